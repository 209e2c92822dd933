"""The counts of agents and edges with which some collections start a list of edges."""

import re

import numpy as np

from ...basics.errors import InputError
from ...basics.text import counted
from ..cautions import caution
from ..files.numerals import count_of
from ..files.table import Table
from .listed_graph import ListedGraph, numbered

_KONECT_SIZES = re.compile(r"%\s*(\d{1,18})\s+\d+\s+\d+$")
_SNAP_SIZES = re.compile(r"Nodes:\s*(\d{1,18})\s+Edges:\s*(\d{1,18})", re.IGNORECASE)
_COMMENTED = re.compile(r"#\s*([0-9]{1,9})[\s,;]+([0-9]{1,9})")
_MOST_AGENTS_AN_EDGE = 10


def without_count_line(table: Table, notes: list[str]) -> tuple[Table, int | None]:
    """The rows of edges, and the number of agents if the first line gives it."""
    counts = [count_of(cell) for cell in table.row(0)]
    rest = table.below(1)
    if len(counts) == 4 and counts[0] == 0 and counts[1] and counts[3] is None and rest.width == 3:
        notes.append(f"passed over {table.where(0)}, the header of GeoDa's GWT")
        return rest, counts[1]
    if len(counts) not in (2, 3) or None in counts or counts[-1] != len(rest) or len(rest) < 2:
        return table, None
    agents, claimed = np.union1d(rest.column(0), rest.column(1)), counts[0] or 0
    if claimed < len(agents) or (len(counts) == 3 and claimed != counts[1]):
        return table, None
    note = f"passed over {table.where(0)}, which counts the agents and edges"
    if len(counts) == 3 or (rest.widths > 2).all():
        notes.append(note)
        return rest, claimed
    if claimed == len(agents):
        raise InputError(
            f"{table.where(0)} could be an edge, or count the agents and edges. "
            "If it counts them, put # before it; if it is an edge, pass --edge-columns 1,2."
        )
    if not (table.numbers(agents) <= claimed).all():
        return table, None
    if np.isin([table.column(0)[0], table.column(1)[0]], agents).any():
        note = f"read {table.where(0)} as an edge; if it counts agents and edges, put # before it"
        notes.append(caution(note))
        return table, None
    notes.append(caution(f"{note}; if it is an edge, pass --edge-columns 1,2"))
    return rest, claimed


def hold_to_counts(graph: ListedGraph, body: Table, agents: int | None) -> None:
    """Add the agents that are counted but have no edge, and doubt the counts that do not fit."""
    notes: list[str] = []
    named = len(graph.names)
    for comment in body.comments:
        snap, konect = _SNAP_SIZES.search(comment), _KONECT_SIZES.match(comment)
        edges = int(snap[2]) if snap else int(konect[1]) if konect else len(body)
        if len(body) not in (edges, 2 * edges):
            notes.append(f"the header counts {counted(edges, 'edge')}, but {len(body):,} follow")
        lone = int(snap[1]) if snap else count_of(comment)
        if lone is not None and lone != named and (snap or lone != len(body)):
            notes.append(f"the header counts {lone:,} agents, but edges name {named:,}")
        if (both := _COMMENTED.fullmatch(comment)) and int(both[2]) == len(body):
            agents = int(both[1])
    if agents and agents > named:
        plausible = agents <= _MOST_AGENTS_AN_EDGE * len(body)
        everyone = numbered(agents, int("0" not in graph.names)) if plausible else []
        if set(everyone).issuperset(graph.names):
            graph.include(everyone)
            notes.append(f"added {counted(agents - named, 'agent')} that only the count implies")
        else:
            notes.append(f"the header counts {agents:,} agents, but edges name {named:,}")
    graph.notes += map(caution, notes[:2])
