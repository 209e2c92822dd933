"""Handle the counts of agents and edges with which some collections start an edge list.

A *count line* such as the first of ``4 3 / 1 2 / 2 3 / 3 4`` looks like an edge, and would add a
link from 4 to 3. Counts also reveal agents that have no edge, and files that were cut short.
"""

import re

import numpy as np

from ...basics.errors import InputError
from ...basics.text import counted
from ..cautions import caution
from ..files.numerals import parse_count
from ..files.table import Table
from .hints import FIRST_TWO_COLUMNS_OPTION
from .listed_graph import ListedGraph, numbered_names

# The bounds on digits exceed any real count, and keep int() from a huge numeral.
_KONECT_COUNTS = re.compile(r"%\s*(?P<edges>\d{1,18})\s+\d+\s+\d+$")
_SNAP_COUNTS = re.compile(
    r"Nodes:\s*(?P<agents>\d{1,18})\s+Edges:\s*(?P<edges>\d{1,18})", re.IGNORECASE
)
_COMMENTED_COUNTS = re.compile(r"#\s*(?P<agents>[0-9]{1,9})[\s,;]+(?P<edges>[0-9]{1,9})")

_MAX_AGENTS_PER_EDGE = 10
"""A count of more agents than this for each edge is not believed, and adds none.

It is a rough choice. An edge names two agents, so at ten, four in five agents would have no link.
With no bound, one wrong number could add millions of agents.
"""

_MAX_CAUTIONS = 2
"""Two leave room for the edges and the agents. A file of many comments could give hundreds."""


def strip_count_line(table: Table, notes: list[str]) -> tuple[Table, int | None]:
    """Give the rows of edges, and the number of agents if the first row is a count line.

    The row may be one if it reads ``agents edges`` or ``agents agents edges``, with the number of
    rows that follow, and with no fewer agents than those rows name.
    """
    counts = [parse_count(cell) for cell in table.row(0)]
    rest = table.below(1)
    if _is_gwt_header(counts, rest):
        notes.append(f"passed over {table.where(0)}, the header of GeoDa's GWT")
        return rest, counts[1]
    if len(counts) not in (2, 3) or None in counts or counts[-1] != len(rest) or len(rest) < 2:
        return table, None
    agent_codes = np.union1d(rest.column(0), rest.column(1))
    agent_count = counts[0] or 0
    if agent_count < len(agent_codes) or (len(counts) == 3 and agent_count != counts[1]):
        return table, None
    passed_over = f"passed over {table.where(0)}, which counts the agents and edges"
    # As an edge, the row would be a self-loop, or the only one without a weight.
    if len(counts) == 3 or (rest.widths > 2).all():
        notes.append(passed_over)
        return rest, agent_count
    if agent_count == len(agent_codes):
        raise InputError(
            f"{table.where(0)} could be an edge, or count the agents and edges. "
            "If it counts them, put # before it; if it is an edge, pass "
            + FIRST_TWO_COLUMNS_OPTION
            + "."
        )
    # The count would imply agents without edges. That needs agents numbered within the count.
    if not (table.numbers(agent_codes) <= agent_count).all():
        return table, None
    # A row that shares a name with other rows is more likely an edge than a count.
    if np.isin([table.column(0)[0], table.column(1)[0]], agent_codes).any():
        note = f"read {table.where(0)} as an edge; if it counts agents and edges, put # before it"
        notes.append(caution(note))
        return table, None
    notes.append(caution(f"{passed_over}; if it is an edge, pass " + FIRST_TWO_COLUMNS_OPTION))
    return rest, agent_count


def _is_gwt_header(counts: list[int | None], rest: Table) -> bool:
    """Recognise ``0 49 columbus POLYID`` above rows of three: a 0, the agents, and two names.

    ``counts`` has the first row's cells as whole numbers, with None for the others.
    """
    if len(counts) != 4 or rest.width != 3:
        return False
    zero, agent_count, _, id_variable = counts
    return zero == 0 and bool(agent_count) and id_variable is None


def apply_counts(graph: ListedGraph, body: Table, agent_count: int | None) -> None:
    """Add the agents that are counted but have no edge, and warn of counts that do not fit.

    ``agent_count`` comes from a count line. A comment such as ``# 5 3`` serves as one too.
    """
    notes: list[str] = []
    named_count = len(graph.names)
    for comment in body.comments:
        notes += _count_mismatches(comment, agents=named_count, rows=len(body))
        counts = _COMMENTED_COUNTS.fullmatch(comment)
        if counts and int(counts["edges"]) == len(body):
            agent_count = int(counts["agents"])
    if agent_count and agent_count > named_count:
        all_names: list[str] = []
        if agent_count <= _MAX_AGENTS_PER_EDGE * len(body):
            all_names = numbered_names(agent_count, first=0 if "0" in graph.names else 1)
        if set(all_names).issuperset(graph.names):
            graph.add_agents(all_names)
            added = counted(agent_count - named_count, "agent")
            notes.append(f"added {added} that only the count implies")
        else:
            notes.append(_agent_count_mismatch(agent_count, named_count))
    graph.notes += map(caution, notes[:_MAX_CAUTIONS])


def _count_mismatches(comment: str, *, agents: int, rows: int) -> list[str]:
    """Say where the counts in a comment differ from the agents and rows that were read.

    SNAP writes ``# Nodes: 4 Edges: 3``, and KONECT ``% 3 4 4`` with the edges first. A title row
    that is one bare number may count either.
    """
    notes: list[str] = []
    snap = _SNAP_COUNTS.search(comment)
    if counts := snap or _KONECT_COUNTS.match(comment):
        edge_count = int(counts["edges"])
        # An undirected edge may be listed once each way.
        if rows not in (edge_count, 2 * edge_count):
            notes.append(f"the header counts {counted(edge_count, 'edge')}, but {rows:,} follow")
    agent_count = int(snap["agents"]) if snap else parse_count(comment)
    if agent_count is not None and agent_count != agents and (snap or agent_count != rows):
        notes.append(_agent_count_mismatch(agent_count, agents))
    return notes


def _agent_count_mismatch(agent_count: int, named_count: int) -> str:
    return f"the header counts {agent_count:,} agents, but edges name {named_count:,}"
