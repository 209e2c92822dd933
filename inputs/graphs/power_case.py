"""Read the network of a MATPOWER case: every bus is an agent, and each branch in service an edge.

The case comes as tables by name, such as ``bus`` and ``branch``, each with a first row of headings.
"""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from ...basics.text import comma_list, counted
from ..cautions import caution, cautions_among
from ..files.table import Table
from .edge_list import edge_list_graph
from .listed_graph import ListedGraph
from .weights import WeightRequest

_ISOLATED_BUS_TYPE = 4
"""MATPOWER's code for a bus that is cut off, whatever the status of its branches."""


def case_graph(
    case: Mapping[str, Table],
    edge_columns: Sequence[str] | None,
    weight_request: WeightRequest | None,
) -> ListedGraph:
    """Read the branches as an undirected edge list, and add the buses that have none."""
    branches = case["branch"]
    if weight_request and not cautions_among(branches.notes):
        # The notes tell of statements that were not run, such as a change of units. Those seldom
        # matter to the links, but they do to the weights.
        branches = replace(branches, notes=tuple(map(caution, branches.notes)))
    graph = edge_list_graph(branches, edge_columns or ["fbus", "tbus"], weight_request)
    graph.one_way = False
    graph.notes.insert(0, "read as a MATPOWER case")
    if "bus" in case:
        buses = case["bus"].below(1)
        _add_buses(graph, buses)
        _disconnect_isolated_buses(graph, buses)
    if "dcline" in case and (dc_lines := len(case["dcline"]) - 1):
        graph.notes.append(
            caution(f"ignored {counted(dc_lines, 'DC line')}; only branches are links")
        )
    return graph


def _add_buses(graph: ListedGraph, buses: Table) -> None:
    """Make every bus an agent, and warn of any that branches name but the table of buses lacks."""
    names = buses.spelled(buses.column(0))
    if unlisted := sorted(set(graph.names).difference(names)):
        graph.notes.append(caution(f"added buses that only branches name: {comma_list(unlisted)}"))
    graph.add_agents(names)


def _disconnect_isolated_buses(graph: ListedGraph, buses: Table) -> None:
    """Remove the branches of the buses whose type, in the second column, marks them as isolated."""
    bus_types = buses.numbers(buses.column(1))
    isolated_names = set(buses.spelled(buses.column(0)[bus_types == _ISOLATED_BUS_TYPE]))
    is_isolated = np.array([name in isolated_names for name in graph.names])
    is_cut = is_isolated[graph.tails] | is_isolated[graph.heads]
    if is_cut.any():
        graph.remove_edges(is_cut)
        graph.notes.append(caution("left out the branches of buses of type 4, which is isolated"))
