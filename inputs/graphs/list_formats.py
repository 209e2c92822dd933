"""Read the plain formats that have no signature: GAL, METIS, TGF, ``*.adjlist`` and ``*.sif``.

Each would pass for an edge list too, and give a wrong network. The first three are recognised in
any file whose counts and ids all agree with the format. The last two need their suffix. All give
lists of neighbours, which may be *closed* or *mutual* as ``neighbour_lists`` defines it.
"""

import re

from ...basics.errors import InputError
from ..cautions import caution
from ..files.delimited import iterate_lines
from ..files.numerals import is_number, parse_count
from ..files.table import Table, fold_heading
from .listed_graph import ListedGraph, numbered_names
from .neighbour_lists import (
    NeighbourLists,
    are_closed,
    are_mutual,
    is_neighbours_heading,
    neighbour_lists_graph,
)
from .weights import WeightRequest

_AGENT_HEADING = re.compile(r"(node|agent|vertex|bus|sensor|source)?(id|name)?")
_JOINED_NUMBERS = re.compile(r"\[?[0-9][0-9,;]*\]?")
_GAL_HEADER = re.compile(r"\s*(?:([0-9]{1,9})|0 +([0-9]{1,9})(?: +\S+){1,2})[ \t]*\n")
"""The count of agents, alone or as in GeoDa's ``0 49 columbus POLYID``."""
_METIS_HEADER = re.compile(
    r"(?:%[^\n]*\n)*+ *(?P<agents>[0-9]{1,9}) +(?P<edges>[0-9]{1,9})(?: +0+)? *\n"
)
"""The two counts below any comments. A third number other than 0 would announce weights."""
_TGF_DIVIDER = re.compile(r"\n#[ \t]*\n")

_MIN_METIS_AGENTS = 3
"""With fewer agents, too few counts have to agree for a match to mean anything."""
_MAX_SPARE_METIS_LINES = 19
"""The comments and blank lines allowed beside the agents' lines. It is a rough choice.

The bound spares a large edge list from being split into words only to be ruled out.
"""


def list_format_graph(
    text: str, suffix: str, weight_request: WeightRequest | None
) -> ListedGraph | None:
    """Read text that fits GAL, METIS or TGF. Refuse text that has the suffix but does not fit."""
    readers = {
        "GAL": lambda: _read_gal(text, has_suffix=suffix == ".gal"),
        "METIS": lambda: _read_metis(text),
        "TGF": lambda: _read_tgf(text, has_suffix=suffix == ".tgf"),
    }
    for name, read in readers.items():
        if lists := read():
            notes = [f"read as {name}; agents are named by id"]
            return neighbour_lists_graph(lists, weight_request, notes)
        if suffix == f".{name.lower()}":
            raise InputError(f"its counts or ids do not fit {name}. Export the file again.")
    return None


def _read_gal(text: str, *, has_suffix: bool) -> NeighbourLists | None:
    """Read a count of agents, and for each a line with its id and degree and one of neighbours.

    ``3 / a 1 / b / b 2 / a c / c 1 / b`` is a path. Without the suffix, the lists must be closed.
    """
    if not (header := _GAL_HEADER.match(text)):
        return None
    rows = filter(None, map(str.split, iterate_lines(text[header.end() :])))
    lists: NeighbourLists = []
    for row in rows:
        degree = parse_count(row[1]) if len(row) == 2 else None
        neighbours: list[str] = next(rows, list[str]()) if degree else []
        if degree != len(neighbours):
            return None
        lists.append((row[0], neighbours))
    agent_count = int(header[1] or header[2])
    return lists if len(lists) == agent_count and (has_suffix or are_closed(lists)) else None


def _read_metis(text: str) -> NeighbourLists | None:
    """Read counts of agents and edges, below which line k lists the neighbours of agent k.

    ``3 2 / 2 / 1 3 / 2`` is a path. The format lists every edge from both its ends.
    """
    if not (header := _METIS_HEADER.match(text)):
        return None
    agent_count = int(header["agents"])
    spare_lines = text.count("\n", header.end()) + 1 - agent_count
    if agent_count < _MIN_METIS_AGENTS or not 0 <= spare_lines <= _MAX_SPARE_METIS_LINES:
        return None
    # Blank lines count here, as each is an agent without neighbours.
    rows = [line.split() for line in text[header.end() :].split("\n") if line[:1] != "%"]
    lists = list(zip(numbered_names(agent_count, first=1), rows, strict=False))
    counts_agree = sum(map(len, rows)) == 2 * int(header["edges"]) and not any(rows[len(lists) :])
    return lists if counts_agree and are_closed(lists) and are_mutual(lists) else None


def _read_tgf(text: str, *, has_suffix: bool) -> NeighbourLists | None:
    """Read the Trivial Graph Format: nodes with labels, a line with only ``#``, and then edges.

    As an edge list, ``1 Ann / 2 Bob / # / 1 2`` would link each id to its label.
    """
    divider = _TGF_DIVIDER.search(text)
    # In a file that starts with comments, a lone # is only an empty one.
    if not divider or text.lstrip()[:1] == "#":
        return None
    nodes = _split_into_words(text[: divider.start()])
    edges = _split_into_words(text[divider.end() :])
    ids = {node[0] for node in nodes}
    edges_join_nodes = all(len(edge) > 1 and ids.issuperset(edge[:2]) for edge in edges)
    if len(ids) < len(nodes) or not edges_join_nodes:
        return None
    # A label that is another node's id suggests that the lines above the # are edges too.
    if not has_suffix and any(
        node[1] in ids and node[1] != node[0] for node in nodes if len(node) > 1
    ):
        return None
    lists: NeighbourLists = [(node[0], []) for node in nodes]
    return lists + [(edge[0], [edge[1]]) for edge in edges]


def _split_into_words(text: str) -> list[list[str]]:
    return [line.split() for line in iterate_lines(text) if line.strip()]


def read_adjlist(table: Table, notes: list[str]) -> NeighbourLists:
    """Read each row as an agent and its neighbours, as networkx's ``write_adjlist`` has it.

    A first row whose words occur nowhere else may be a header. It is passed over if it has words
    above numbers, or a heading such as ``neighbours``. Otherwise it is kept, with a caution.
    """
    lists = [_read_adjlist_row(table.row(row), table.delimiter) for row in range(len(table))]
    names_below = {name for agent, neighbours in lists[1:] for name in (agent, *neighbours)}
    first_agent, first_neighbours = lists[0]
    first_row = [first_agent, *first_neighbours]
    if not names_below or not names_below.isdisjoint(first_row):
        return lists
    words_above_numbers = all(map(is_number, names_below)) and not any(map(is_number, first_row))
    if words_above_numbers or any(map(is_neighbours_heading, first_row)):
        notes.append(f"passed over the header on {table.where(0)}")
        return lists[1:]
    # One ordinary name on its own is simply an agent without neighbours.
    if first_neighbours or _AGENT_HEADING.fullmatch(fold_heading(first_agent)):
        notes.append(
            caution(
                f"read {table.where(0)} as agents, though no other row has its names; "
                "if it is a header or a count, put # before it"
            )
        )
    return lists


def _read_adjlist_row(cells: list[str], delimiter: str) -> tuple[str, list[str]]:
    """Give the agent and the neighbours in a row such as ``a b c``, ``a: b, c`` or ``a -> b c``."""
    agent, *neighbours = filter(None, cells)
    if delimiter == " ":
        neighbours = [name for word in neighbours for name in _strip_list_punctuation(word)]
    elif ": " in agent:
        # Cut at its commas, "a: b, c" has the first neighbour in the agent's cell.
        agent, _, first_neighbour = agent.partition(": ")
        neighbours.insert(0, first_neighbour.strip())
    neighbours = [name for name in neighbours if name not in (":", "->", "")]
    return agent.removesuffix(":") or agent, neighbours


def _strip_list_punctuation(word: str) -> list[str]:
    """Give the names in ``[2,4]`` or ``b,``, which are left when a list is cut at its spaces."""
    if _JOINED_NUMBERS.fullmatch(word):
        return re.findall("[0-9]+", word)
    return [word.rstrip(",;")]


def read_sif(table: Table) -> NeighbourLists:
    """Read Cytoscape's SIF, in which ``a likes b c`` links a to b and to c."""
    rows = ([cell for cell in table.row(row) if cell] for row in range(len(table)))
    return [(cells[0], cells[2:]) for cells in rows]
