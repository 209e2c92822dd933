"""Recognise lists of neighbours in an ordinary table, and turn any such lists into a graph.

A table with one row for each agent would pass for an edge list too, and lose every neighbour but
the first. Without a heading that says so, the evidence is in the lists. They are *closed* if every
neighbour has a list of its own, and *mutual* if each agent is listed by those that it lists.
"""

import re
from collections.abc import Iterable, Sequence

import numpy as np

from ...basics.errors import InputError
from ..cautions import caution
from ..files.numerals import MISSING
from ..files.table import Table, column_label, fold_heading
from .graph_builder import GraphBuilder
from .hints import EDGE_COLUMNS
from .listed_graph import ListedGraph
from .sampling import MEDIUM_SAMPLE_ROWS, SMALL_SAMPLE_ROWS
from .weights import WeightRequest

NeighbourLists = list[tuple[str, list[str]]]
"""Pairs of an agent and its neighbours."""

_NEIGHBOURS_HEADING = re.compile(
    r".*(neighbou?r|adjacen|nachbar).*|adj|friends|peers|contacts|links|targets"
)
_MAX_HEADING_LENGTH = 100
"""Only this much of a cell is matched. It is a rough bound, lest a huge cell be slow."""

_MAX_LIST_COLUMNS = 20
"""The columns that are searched for lists. It is a rough bound, as each costs a sample of rows."""

_MIN_AGENTS_FOR_MUTUAL_LISTS = 4
"""Three edges with small whole weights, as in ``1 2 3 / 2 3 1 / 3 1 2``, are mutual by chance."""


def is_neighbours_heading(heading: str) -> bool:
    """Tell whether a heading such as ``neighbors`` or ``friends`` announces lists."""
    return bool(_NEIGHBOURS_HEADING.fullmatch(fold_heading(heading[:_MAX_HEADING_LENGTH])))


def neighbour_lists_graph(
    lists: Iterable[tuple[str, Sequence[str]]],
    weight_request: WeightRequest | None,
    notes: Sequence[str],
) -> ListedGraph:
    """Make an edge from each agent to each of its neighbours, with no direction declared."""
    builder = GraphBuilder(weight_request)
    builder.notes += notes
    for agent, neighbours in lists:
        builder.add_agent(agent)
        for neighbour in neighbours:
            builder.add_edge(agent, neighbour)
    return builder.build(one_way=None)


def are_closed(lists: NeighbourLists) -> bool:
    """Tell whether each agent has one list, of distinct other agents that have lists too."""
    agents = {agent for agent, _ in lists}
    return len(agents) == len(lists) and all(
        agents.issuperset(neighbours) and len({agent, *neighbours}) == 1 + len(neighbours)
        for agent, neighbours in lists
    )


def are_mutual(lists: NeighbourLists) -> bool:
    """Tell whether every link is listed from both of its ends."""
    pairs = {(agent, neighbour) for agent, neighbours in lists for neighbour in neighbours}
    return all((neighbour, agent) in pairs for agent, neighbour in pairs)


def find_lists_in_table(
    body: Table, header: Sequence[str], notes: list[str]
) -> NeighbourLists | None:
    """Give the lists, if each row holds an agent and its neighbours: in one cell, or in many.

    Give None for any other table, and raise ``InputError`` for one that could be either.
    """
    # Data frames are saved with a column of row numbers that has no heading.
    first_column = 1 if header[:1] == [""] and body.width > 2 else 0
    lists_come_first = len(header) == 2 and is_neighbours_heading(header[0])
    agent_codes = body.column(1 if lists_come_first else first_column)
    # A table holds each distinct text as a code, and the code of a blank cell is 0.
    if len(body) < 2 or not agent_codes.all():
        return None
    has_one_row_per_agent = np.bincount(agent_codes).max() == 1
    if not has_one_row_per_agent and not any(map(is_neighbours_heading, header)):
        return None
    agents = body.spelled(agent_codes)
    known_agents = set(agents)
    later_columns = range(first_column + 1, min(body.width, _MAX_LIST_COLUMNS))
    list_columns = [0] if lists_come_first else later_columns
    for column in list_columns:
        if lists := _lists_in_column(body, header, column, agents, known_agents):
            notes.append(f"read column {column_label(header, column)} as lists of neighbours")
            return lists
    return _lists_across_columns(body, header, first_column, agents, notes)


def _lists_in_column(
    body: Table, header: Sequence[str], column: int, agents: list[str], known_agents: set[str]
) -> NeighbourLists | None:
    """Read a column whose cells hold lists, as in ``node,neighbors / 0,"1,2" / 1,0 / 2,0``.

    As an edge list, that would have an agent named ``1,2``. Some cell must hold several names.
    Unless the heading announces them, the lists must be closed too.
    """
    is_announced = column < len(header) and is_neighbours_heading(header[column])
    codes = body.column(column)

    def split(cells: list[str]) -> list[list[str]]:
        return [_split_cell(cell, known_agents, is_announced=is_announced) for cell in cells]

    sample = split(body.spelled(codes[:MEDIUM_SAMPLE_ROWS]))
    if not any(len(names) > 1 for names in sample):
        return None
    is_agent = [name in known_agents for names in sample for name in names]
    if not (all(is_agent) or (is_announced and (any(is_agent) or body.width == 2))):
        return None
    lists = list(zip(agents, split(body.spelled(codes)), strict=True))
    return lists if is_announced or are_closed(lists) else None


def _lists_across_columns(
    body: Table, header: Sequence[str], first_column: int, agents: list[str], notes: list[str]
) -> NeighbourLists | None:
    """Read rows with a cell for each neighbour, as in ``0 1 3 / 1 0 2 / 2 1 3 / 3 0 2``.

    That could be edges with whole weights too. So the lists must be closed, and either mutual or
    announced by a heading. If they are only closed, the table is refused, unless it has the three
    columns of a weighted edge list.
    """
    width = body.width - first_column
    if width < 3:
        return None
    known_agents = set(agents)
    sample_rows = range(min(len(body), SMALL_SAMPLE_ROWS))
    sample = (cell for row in sample_rows for cell in body.row(row)[first_column:])
    if not all(cell in known_agents or _is_padding(cell) for cell in sample):
        return None
    lists: NeighbourLists = []
    for row, agent in enumerate(agents):
        cells = body.row(row)[first_column + 1 :]
        neighbours = [cell for cell in cells if cell in known_agents or not _is_padding(cell)]
        lists.append((agent, neighbours))
    if not are_closed(lists) or not any(len(neighbours) > 1 for _, neighbours in lists):
        return None
    note = "read each row as an agent and its neighbours"
    if any(map(is_neighbours_heading, header)):
        notes.append(note)
        return lists
    if len(lists) >= _MIN_AGENTS_FOR_MUTUAL_LISTS and are_mutual(lists):
        notes.append(caution(f"{note}; for edges, pass " + EDGE_COLUMNS))
        return lists
    # A third heading such as n2 numbers the neighbours, whereas a plain word may name a weight.
    if width > 3 or (header and not fold_heading(header[first_column + 2]).isalpha()):
        raise InputError(
            "every cell names an agent, so its rows could be lists of neighbours. For lists, name "
            "the file *.adjlist; for edges, pass " + EDGE_COLUMNS + " with the two ends."
        )
    return None


def _is_padding(cell: str) -> bool:
    """Tell whether a cell may only fill up the row of an agent that has fewer neighbours."""
    return cell in ("", "0", "-1") or cell.casefold() in MISSING


def _split_cell(cell: str, known_agents: set[str], *, is_announced: bool) -> list[str]:
    """Give the names in a cell such as ``1,3``, ``a; b``, ``a b`` or ``['a', 'b']``.

    An agent's own name, such as ``New York``, stays whole. Under a heading that announces lists, a
    gap such as ``NA`` is the empty list.
    """
    if cell in known_agents:
        return [cell]
    if is_announced and cell.casefold() in MISSING:
        return []
    inside_brackets = cell.strip("[](){} ")
    items = re.split("[,;|]", inside_brackets)
    if len(items) == 1 and inside_brackets.strip("'\"") not in known_agents:
        items = inside_brackets.split()
    return [name for item in items if (name := item.strip(" '\""))]
