"""Tables that are one slip away from another reading are read rightly, or give a warning."""

import json
from fractions import Fraction

import networkx as nx
import numpy as np
import pandas as pd
import pytest

import edgeveil
from edgeveil import EdgeveilWarning, InputError

METERS = [[1, 2], [2, 3], [3, 4], [4, 1]]
AGES = [70, 34, 38, 51, 66, 45, 29, 58, 62, 41, 55, 48]
PATIENTS = pd.DataFrame({"site": list("abc") * 4, "one": 1, "age": AGES, "y": np.sqrt(AGES)})


def read(values, graph=METERS, **options):
    summary = edgeveil.graph(graph, values=values, **options).to_dict()
    return [value for _, value in sorted(summary["first_values"].items())]


def fit(values, **options):
    return edgeveil.simulate(nx.cycle_graph("abc"), values, protocol="least-squares", **options)


@pytest.mark.parametrize("as_file", [False, True])
def test_a_first_record_that_lacks_a_key_does_not_change_the_response(saved, as_file):
    records = PATIENTS.to_dict("records")
    del records[0]["age"]
    with pytest.warns(EdgeveilWarning, match="left out 1 row"):
        run = fit(saved(json.dumps(records)) if as_file else records, missing="drop")
    assert run.answer == pytest.approx(np.polyfit(AGES[1:], np.sqrt(AGES[1:]), 1)[::-1])


@pytest.mark.parametrize("second_meter", [3, 44])
def test_a_short_list_with_a_wrong_name_is_not_joined_by_another_column(saved, second_meter):
    file = saved(f"meter,phase,kw\n3,1,10.5\n{second_meter},2,20.5\n")
    with pytest.raises(InputError, match="could each name the agents"):
        read(file, value_column="kw", missing="zero")


def test_a_frame_with_one_mistyped_name_is_not_taken_in_order_in_silence():
    frame = pd.DataFrame({"meter": [4, 3, 2, 11], "kw": [10, 20, 30, 40]})
    with pytest.warns(EdgeveilWarning, match="'meter'.*names the agents"):
        read(frame, value_column="kw")


def test_a_square_table_headed_by_the_agents_warns_and_its_transpose_is_right(saved):
    frame = pd.DataFrame(np.arange(16.0).reshape(4, 4), columns=[4, 3, 2, 1])
    with pytest.warns(EdgeveilWarning, match="transpose"):
        read(frame)
    assert read(frame.T) == [frame[meter].tolist() for meter in (1, 2, 3, 4)]
    hours = "".join(f"{hour},5.5,6.5,7.5,8.5\n" for hour in (1, 2, 3, 4))
    with pytest.warns(EdgeveilWarning, match="transpose"):
        read(saved("hour,4,3,2,1\n" + hours), value_column=2)


def test_the_rows_of_a_frame_keep_their_agents_in_a_list():
    frame = pd.DataFrame({"p": [4, 3, 2, 1], "q": [40, 30, 20, 10]}, list("dcba"))
    rows = [row for _, row in frame.iterrows()]
    assert read(rows, nx.cycle_graph("abcd")) == [[1, 10], [2, 20], [3, 30], [4, 40]]


def test_a_default_index_warns_where_the_nodes_have_another_order():
    frame = pd.DataFrame({"kw": [0, 10, 20, Fraction(61, 2)]})
    with pytest.warns(EdgeveilWarning, match="joined rows by the index"):
        assert read(frame, nx.Graph([(2, 0), (0, 3), (3, 1)])) == [0, 10, 20, 30.5]


@pytest.mark.parametrize(
    ("heading", "ids"),
    [("patient_no", [1001 + 7 * n % 36 for n in range(12)]), ("k", [*range(5), *range(6, 13)])],
)
def test_ids_with_gaps_between_them_warn(heading, ids):
    with pytest.warns(EdgeveilWarning, match=f"'{heading}'.*as an id does"):
        fit(pd.concat([pd.DataFrame({heading: ids}), PATIENTS], axis=1))


def test_the_refusal_points_at_the_one_answer_that_is_neither_yes_nor_no(saved):
    file = saved("bus,vote\n1,yes\n2,no\n3,yes\n4,unknown\n")
    with pytest.raises(InputError, match=r"agent 4 .*\(line 5, column 2 \('vote'\)\)"):
        read(file, value_column="vote")
