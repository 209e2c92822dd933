"""The network of a MATPOWER case: every bus, and the branches that are in service."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from ...basics.text import comma_list, counted
from ..cautions import caution, cautions_among
from ..files.table import Table
from .edge_list import edge_list_graph
from .listed_graph import ListedGraph
from .weights import WeightRequest

_ISOLATED_TYPE = 4


def case_graph(
    case: Mapping[str, Table], columns: Sequence[str] | None, wanted: WeightRequest | None
) -> ListedGraph:
    branches = case["branch"]
    if wanted and not cautions_among(branches.notes):
        branches = replace(branches, notes=tuple(map(caution, branches.notes)))
    graph = edge_list_graph(branches, columns or ["fbus", "tbus"], wanted)
    graph.one_way = False
    graph.notes.insert(0, "read as a MATPOWER case")
    if "bus" in case:
        buses = case["bus"].below(1)
        names = buses.spelled(buses.column(0))
        if unknown := sorted(set(graph.names).difference(names)):
            graph.notes.append(
                caution(f"added buses that only branches name: {comma_list(unknown)}")
            )
        graph.include(names)
        isolated = set(
            buses.spelled(buses.column(0)[buses.numbers(buses.column(1)) == _ISOLATED_TYPE])
        )
        cut = np.array([name in isolated for name in graph.names])
        if (lost := cut[graph.tails] | cut[graph.heads]).any():
            graph.leave_out(lost)
            graph.notes.append(
                caution("left out the branches of buses of type 4, which is isolated")
            )
    if lines := len(case.get("dcline", [None])) - 1:
        graph.notes.append(caution(f"ignored {counted(lines, 'DC line')}; only branches are links"))
    return graph
