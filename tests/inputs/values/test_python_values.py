"""A value from Python reaches the agent that its label names."""

import pickle

import networkx as nx
import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest

import edgeveil
from edgeveil.basics.errors import EdgeveilWarning, InputError
from edgeveil.runtime.planning import agent_values
from edgeveil.studies.sweep.inputs import portable

COLUMNS = {"who": list("dcba"), "kw": [40.5, 30.5, 20.5, 10.5]}
FRAME = pd.DataFrame(COLUMNS)
LOADS = dict(zip(*COLUMNS.values(), strict=True))
EXPECTED = [10.5, 20.5, 30.5, 40.5]
RING = nx.cycle_graph("abcd")
CARRIER = nx.Graph()
CARRIER.add_nodes_from((name, {"kw": load}) for name, load in LOADS.items())


def read(values, graph=RING, **options):
    summary = edgeveil.graph(graph, values=values, **options).to_dict()
    return [value for _, value in sorted(summary["first_values"].items())]


LABELLED = {
    "series": FRAME.set_index("who")["kw"],
    "named index": FRAME.set_index("who"),
    "unnamed index": FRAME.set_index("who").rename_axis(None),
    "column": FRAME,
    "column and shuffled index": FRAME.iloc[[2, 0, 3, 1]],
    "multi-index": FRAME.assign(year=2024).set_index(["year", "who"]),
    "column for each agent": FRAME.set_index("who").T,
    "polars": pl.DataFrame(COLUMNS),
    "pyarrow": pa.table(COLUMNS),
    "structured array": np.array(list(LOADS.items()), dtype=[("who", "S1"), ("kw", "f4")]),
    "records": FRAME.to_dict("records"),
    "dict of dicts": FRAME.set_index("who").to_dict("index"),
    "items": LOADS.items(),
    "node data": CARRIER.nodes(data="kw"),
    "all node data": CARRIER.nodes(data=True),
    "nodes": CARRIER.nodes,
}


@pytest.mark.parametrize("form", LABELLED)
def test_labels_decide_whose_a_value_is(form):
    assert read(LABELLED[form]) == EXPECTED


@pytest.mark.parametrize("index", [None, [3, 1, 0, 2], [3.0, 1.0, 0.0, 2.0]])
@pytest.mark.filterwarnings("ignore:joined rows by the index")
def test_a_frame_agrees_with_its_column_on_numbered_nodes_in_another_order(index):
    frame = pd.DataFrame({"kw": EXPECTED}, index=index)
    graph = nx.cycle_graph([2, 0, 3, 1])
    assert read(frame, graph) == read(frame["kw"], graph) == frame["kw"].sort_index().tolist()


@pytest.mark.parametrize("frame", [FRAME[["kw"]], pl.DataFrame(COLUMNS)[["kw"]]])
def test_a_frame_without_names_follows_the_networks_order_with_a_warning(frame):
    with pytest.warns(EdgeveilWarning, match="network's order: a, b, c, d"):
        assert read(frame) == COLUMNS["kw"]


@pytest.mark.parametrize(
    ("values", "cause"),
    [
        (FRAME.assign(who=list("dcbx")).set_index("who"), "no value for agent a"),
        (FRAME.assign(who=list("wxyz")), "not the agents'"),
        (FRAME.assign(who=list("wxyz")).set_index("who")[:3], "not the agents'"),
        (FRAME.assign(other=list("abcd")), "could each name the agents"),
        (pd.Series([1, 2, 3, 4, 5], list("abcda")), "several values for agent a"),
        (set(EXPECTED), "a set has no order"),
        (list(LOADS.items()), "give a dict"),
        ({"a": {"p": 1}, "b": {"q": 1}, "c": {"p": 1}, "d": {"p": 1}}, "agent b has the columns q"),
    ],
)
def test_values_whose_agent_is_unclear_are_refused(values, cause):
    with pytest.raises(InputError, match=cause) as refusal:
        read(values)
    assert "0.5" not in str(refusal.value)


def test_columns_of_a_frame_can_be_chosen():
    frame = FRAME.assign(other=list("abcd"), volts=230)
    assert read(frame, name_column="who", value_column="kw") == EXPECTED
    assert read(frame.set_index("who"), name_column="who", value_column="kw") == EXPECTED


def test_numbers_that_may_be_names_get_a_warning_and_the_remedy_works():
    frame = pd.DataFrame({"site": [2, 0, 1], "kw": [7.5, 5.5, 6.5]})
    pairs = list(zip(frame.site, frame.kw, strict=True))
    with pytest.warns(EdgeveilWarning, match="'site'.*name_column"):
        read(frame, "ring:3")
    with pytest.warns(EdgeveilWarning, match="'site'.*name_column"):
        read(frame.assign(id=range(3)), "ring:3")
    with pytest.warns(EdgeveilWarning, match=r"dict\(pairs\)"):
        read(pairs, "ring:3")
    assert read(frame, "ring:3", name_column="site") == [5.5, 6.5, 7.5]
    assert read(dict(pairs), "ring:3") == [5.5, 6.5, 7.5]


@pytest.mark.parametrize("kind", [dict, pd.Series, lambda row: pd.DataFrame([row])])
def test_the_entries_of_vectors_are_joined_by_label(kind):
    values = {0: kind({"p": 1, "q": 2}), 1: kind({"q": 4, "p": 3}), 2: kind({"p": 5, "q": 6})}
    assert read(values, "ring:3") == [[1, 2], [3, 4], [5, 6]]


def test_slices_of_one_series_stay_vectors():
    series = pd.Series(range(6))
    slices = {agent: series[2 * agent : 2 * agent + 2] for agent in range(3)}
    assert read(slices, "ring:3") == [[0, 1], [2, 3], [4, 5]]


def test_keys_may_be_floats_and_numpy_numbers():
    assert read({2.0: 7, np.int64(0): 5, np.float32(1): 6}, "ring:3") == [5, 6, 7]
    grid = nx.grid_2d_graph(2, 2)
    by_point = {tuple(np.array(node)): 2 * node[0] + node[1] for node in reversed(list(grid))}
    assert read(by_point, grid) == [0, 1, 2, 3]
    assert read(pd.Series(by_point).to_frame(), grid) == [0, 1, 2, 3]
    assert read(nx.path_graph([2, 0, 1]).degree, "ring:3") == [2, 1, 1]


@pytest.mark.parametrize("part", [7, {"kw": 7}])
def test_keys_that_are_the_same_as_text_are_refused(part):
    with pytest.raises(InputError, match="several values for agent 1"):
        read(dict.fromkeys([0, 1, "1", 2], part), "ring:3")


@pytest.mark.parametrize("index", [list("wxyz"), [9, 7, 8, 6], pd.date_range("2026", periods=4)])
@pytest.mark.parametrize("graph", [RING, "ring:4"])
def test_a_frame_whose_index_names_no_agent_is_still_taken_in_order_but_warns(index, graph):
    with pytest.warns(EdgeveilWarning, match="names no agents"):
        assert read(pd.DataFrame({"kw": EXPECTED}, index), graph) == EXPECTED


@pytest.mark.parametrize("form", [list, np.array])
def test_bare_values_warn_if_numbered_nodes_were_added_out_of_order(form):
    with pytest.warns(EdgeveilWarning, match="order, which is 2, 0, 1"):
        assert read(form([10, 20, 30]), nx.Graph([(2, 0), (0, 1)])) == [20, 30, 10]


@pytest.mark.filterwarnings("error")
def test_values_by_name_do_not_warn_of_the_order_when_a_study_hands_them_on():
    options = {"graph": nx.Graph([(2, 0), (0, 1)]), "values": {0: 1.0, 1: 2.0, 2: 4.0}, "rounds": 3}
    assert edgeveil.trials(count=2, workers=1, **options).values[1].tolist() == [4, 1, 2]
    (row,) = edgeveil.compare(protocols="plain", workers=1, **options).rows
    assert row["rounds"] == 3
    assert edgeveil.audit(curious=0, **options).exposed == ["2", "1"]


@pytest.mark.slow
def test_a_sweep_on_a_polars_frame_is_stored_and_resumes(tmp_path):
    options = {"graph": RING, "grid": {"rounds": [2]}, "workers": 1, "out": tmp_path / "sweep"}
    rows = edgeveil.sweep(values=pl.DataFrame(COLUMNS), **options).rows
    assert edgeveil.sweep(values=pl.DataFrame(COLUMNS), **options).rows == rows
    with pytest.raises(InputError, match="another scenario"):
        edgeveil.sweep(values=pl.DataFrame(COLUMNS | {"who": list("abcd")}), **options)


def test_a_sweep_refuses_a_set_as_a_run_does():
    with pytest.raises(InputError, match="a set has no order"):
        edgeveil.sweep(graph=RING, values=set(EXPECTED), grid={"loss": [0]}, workers=1)


@pytest.mark.parametrize("form", LABELLED)
def test_a_sweeps_workers_get_the_values_with_their_labels(form):
    assert read(pickle.loads(pickle.dumps(portable("values", LABELLED[form])))) == EXPECTED


@pytest.mark.slow
@pytest.mark.parametrize("form", ["named index", "node data"])
def test_studies_give_each_agent_the_value_that_a_run_does(form, monkeypatch):
    loaded = []
    monkeypatch.setattr(agent_values, "_require_moderate_size", loaded.append)
    options = {"graph": RING, "values": LABELLED[form], "seed": 1}
    for study in (
        lambda: edgeveil.trials(count=2, workers=1, **options),
        lambda: edgeveil.compare(protocols=["edge"], repeats=1, workers=1, **options),
        lambda: edgeveil.audit(curious="a", **options),
    ):
        loaded.clear()
        study()
        assert {tuple(values.ravel()) for values in loaded} == {tuple(EXPECTED)}
