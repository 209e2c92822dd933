import copy
import json
import pickle

import numpy as np
import pytest

from edgeveil.basics.by_agent import AgentNames, ByAgent

COPIES = [copy.copy, copy.deepcopy, lambda x: pickle.loads(pickle.dumps(x))]


@pytest.mark.parametrize("node", [6, "6", np.int64(6)])
def test_a_node_finds_the_agent_of_that_name(node):
    values = ByAgent({"6": 1.5})
    assert (values[node], values.get(node), node in values) == (1.5, 1.5, True)
    assert node in AgentNames(["6"])


def test_a_node_that_is_no_agent_is_missing_as_in_any_dict():
    values = ByAgent({"6": 1.5})
    assert (values.get(7), values.get(7, 0), 7 in values) == (None, 0, False)
    assert 7 not in AgentNames(["6"])
    with pytest.raises(KeyError, match="7"):
        values[7]


@pytest.mark.parametrize("copied", COPIES)
def test_copies_and_pickles_still_answer_to_nodes(copied):
    values, names = copied(ByAgent({"(0, 1)": 1.5})), copied(AgentNames(["6"]))
    assert (values[0, 1], 6 in names) == (1.5, True)


def test_they_equal_plain_containers_and_are_written_to_json_as_those():
    both = [ByAgent({"6": 1.5}), AgentNames(["6"])]
    assert both == [{"6": 1.5}, ["6"]]
    assert json.dumps(both) == '[{"6": 1.5}, ["6"]]'
