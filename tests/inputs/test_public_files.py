"""Files from public collections, which may not be redistributed and so lie outside the checkout."""

import csv
import json
from pathlib import Path

import networkx as nx
import pytest

from edgeveil.basics.errors import InputError
from edgeveil.inputs.graphs.graph_file import read_topology
from edgeveil.inputs.graphs.source import load_topology
from edgeveil.inputs.values.request import ValueRequest
from edgeveil.inputs.values.value_file import read_values

FOLDER = Path(__file__).resolve().parents[3] / "shared" / "inputs"
if not (FOLDER / "expected.json").is_file():
    pytest.skip("the public files are not beside the checkout", allow_module_level=True)
EXPECTED = json.loads((FOLDER / "expected.json").read_text())


@pytest.mark.parametrize("name", EXPECTED)
def test_a_public_topology_is_read_with_no_option(name):
    topology = read_topology(FOLDER / name)

    assert EXPECTED[name] == {
        "nodes": topology.agents,
        "directed_links": topology.links,
        "directed": topology.directed,
        "connected": topology.connected,
        "balanced": topology.balanced,
        "largest_component_nodes": len(topology.components()[0]),
    }


def test_the_weights_of_a_gephi_table_are_those_in_its_rows():
    path = FOLDER / "asoiaf-book1-edges.csv"
    rows = list(csv.reader(path.read_text().splitlines()))[1:]
    graph = nx.Graph((row[0], row[1], {"weight": float(row[3])}) for row in rows)

    topology = load_topology(path, 0, weighted=True)

    expected = nx.to_numpy_array(graph, topology.names)
    assert (topology.matrix(topology.weights).toarray() == expected).all()


def test_each_load_of_the_118_bus_system_is_on_its_bus():
    names = read_topology(FOLDER / "nrel118_Lines.csv").names
    rows = list(csv.reader((FOLDER / "nrel118_Buses.csv").read_text().splitlines()))[1:]

    table, _ = read_values(FOLDER / "nrel118_Buses.csv", ValueRequest(names))

    assert dict(zip(names, table[:, 0], strict=True)) == {row[0]: float(row[2]) for row in rows}
    assert table.mean() == pytest.approx(0.025423728805, abs=1e-12)


def test_the_feeder_needs_its_value_column_named():
    names = read_topology(FOLDER / "feeder33_Line.txt").names
    with pytest.raises(InputError, match="2, 3, 4, 5, 6, 7, 8"):
        read_values(FOLDER / "feeder33_Bus.txt", ValueRequest(names))

    table, _ = read_values(FOLDER / "feeder33_Bus.txt", ValueRequest(names, value_columns=["5"]))

    assert table.mean() == pytest.approx(0.112575757576, abs=1e-12)
