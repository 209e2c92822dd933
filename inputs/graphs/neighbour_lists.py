"""Lists of neighbours: in rows, in one cell, or as GAL and METIS lay them out; and TGF.

Each of these would also pass for a list of edges, and give a wrong network.
"""

import re
from collections.abc import Iterable, Sequence

import numpy as np

from ...basics.errors import InputError
from ..cautions import caution
from ..files.delimited import lines_of
from ..files.numerals import MISSING, count_of, is_number
from ..files.table import Table, column_label, folded
from .listed_graph import GraphBuilder, ListedGraph, numbered
from .weights import WeightRequest

Lists = list[tuple[str, list[str]]]

_LIST_HEADING = re.compile(
    r".*(neighbou?r|adjacen|nachbar).*|adj|friends|peers|contacts|links|targets"
)
_AGENT_HEADING = re.compile(r"(node|agent|vertex|bus|sensor|source)?(id|name)?")
_JOINED = re.compile(r"\[?[0-9][0-9,;]*\]?")
_GAL = re.compile(r"\s*(?:([0-9]{1,9})|0 +([0-9]{1,9})(?: +\S+){1,2})[ \t]*\n")
_METIS = re.compile(r"(?:%[^\n]*\n)*+ *([0-9]{1,9}) +([0-9]{1,9})(?: +0+)? *\n")
_TGF_DIVIDER = re.compile(r"\n#[ \t]*\n")


def heads_lists(heading: str) -> bool:
    return bool(_LIST_HEADING.fullmatch(folded(heading[:100])))


def lists_graph(
    lists: Iterable[tuple[str, Sequence[str]]], wanted: WeightRequest | None, notes: Sequence[str]
) -> ListedGraph:
    builder = GraphBuilder(wanted)
    builder.notes += notes
    for agent, neighbours in lists:
        builder.number(agent)
        for neighbour in neighbours:
            builder.connect(agent, neighbour)
    return builder.graph(None)


def laid_out_graph(text: str, suffix: str, wanted: WeightRequest | None) -> ListedGraph | None:
    """These formats have no signature, so their counts and ids must all agree."""
    for name, suffixes, read in (
        ("GAL", (".gal",), _gal),
        ("METIS", (".metis",), _metis),
        ("TGF", (".tgf",), _tgf),
    ):
        if lists := read(text, suffix in suffixes):
            return lists_graph(lists, wanted, [f"read as {name}; agents are named by id"])
        if suffix in suffixes:
            raise InputError(f"its counts or ids do not fit {name}. Export the file again.")
    return None


def _gal(text: str, named: bool) -> Lists | None:
    """A count of agents; then for each a line with its id and degree, and one of neighbours."""
    if not (top := _GAL.match(text)):
        return None
    rows = filter(None, map(str.split, lines_of(text[top.end() :])))
    lists: Lists = []
    for row in rows:
        degree = count_of(row[1]) if len(row) == 2 else None
        neighbours: list[str] = next(rows, list[str]()) if degree else []
        if degree != len(neighbours):
            return None
        lists.append((row[0], neighbours))
    sound = len(lists) == int(top[1] or top[2]) and (named or _is_closed(lists))
    return lists if sound else None


def _metis(text: str, _: bool) -> Lists | None:
    """Counts of agents and edges; then line k lists the neighbours of agent k."""
    top = _METIS.match(text)
    if not top or not 2 < int(top[1]) <= text.count("\n", top.end()) + 1 < int(top[1]) + 20:
        return None
    rows = [line.split() for line in text[top.end() :].split("\n") if line[:1] != "%"]
    lists = list(zip(numbered(int(top[1]), 1), rows, strict=False))
    complete = sum(map(len, rows)) == 2 * int(top[2]) and not any(rows[len(lists) :])
    return lists if complete and _is_closed(lists) and _is_mutual(lists) else None


def _tgf(text: str, named: bool) -> Lists | None:
    """Nodes with labels, a line with only #, and edges with labels."""
    if not (divider := _TGF_DIVIDER.search(text)) or text.lstrip()[:1] == "#":
        return None
    nodes, edges = (
        [line.split() for line in lines_of(part) if line.strip()]
        for part in (text[: divider.start()], text[divider.end() :])
    )
    ids = {row[0] for row in nodes}
    if len(ids) < len(nodes) or not all(row[1:] and ids.issuperset(row[:2]) for row in edges):
        return None
    if not named and any(row[1] in ids and row[1] != row[0] for row in nodes if row[1:]):
        return None
    return [(row[0], list[str]()) for row in nodes] + [(row[0], row[1:2]) for row in edges]


def _is_closed(lists: Lists) -> bool:
    """Whether each agent has one list, of different agents that have lists too."""
    agents = {agent for agent, _ in lists}
    return len(agents) == len(lists) and all(
        agents.issuperset(others) and len({agent, *others}) > len(others) for agent, others in lists
    )


def _is_mutual(lists: Lists) -> bool:
    pairs = {(agent, other) for agent, others in lists for other in others}
    return all((other, agent) in pairs for agent, other in pairs)


def row_lists(table: Table, notes: list[str]) -> Lists:
    """Each row is an agent and then its neighbours, as networkx's ``write_adjlist`` has it."""
    lists: Lists = []
    for row in range(len(table)):
        agent, *others = filter(None, table.row(row))
        if table.delimiter != " " and ": " in agent:
            agent, _, first = agent.partition(": ")
            others.insert(0, first.strip())
        if table.delimiter == " ":
            others = [name for other in others for name in _unjoined(other)]
        others = [other for other in others if other not in (":", "->", "")]
        lists.append((agent.removesuffix(":") or agent, others))
    known = {name for agent, others in lists[1:] for name in (agent, *others)}
    first = [lists[0][0], *lists[0][1]]
    if known and known.isdisjoint(first):
        numbers_below = all(map(is_number, known)) and not any(map(is_number, first))
        if numbers_below or any(map(heads_lists, first)):
            notes.append(f"passed over the header on {table.where(0)}")
            return lists[1:]
        if first[1:] or _AGENT_HEADING.fullmatch(folded(first[0])):
            notes.append(
                caution(
                    f"read {table.where(0)} as agents, though no other row has its names; "
                    "if it is a header or a count, put # before it"
                )
            )
    return lists


def _unjoined(word: str) -> list[str]:
    """Between spaces, ``2,4`` and ``b,`` are what is left of a list with commas."""
    return re.findall("[0-9]+", word) if _JOINED.fullmatch(word) else [word.rstrip(",;")]


def interaction_lists(table: Table) -> Lists:
    """Cytoscape's SIF: an agent, the name of a relation, and the agents so related."""
    rows = ([cell for cell in table.row(row) if cell] for row in range(len(table)))
    return [(row[0], row[2:]) for row in rows]


def lists_in_table(body: Table, header: Sequence[str], notes: list[str]) -> Lists | None:
    """The lists, if the table has one row for each agent and its neighbours in the other cells."""
    start = int(header[:1] == [""] and body.width > 2)
    turned = len(header) == 2 and heads_lists(header[0])
    first = body.column(1 if turned else start)
    once = np.bincount(first).max() == 1
    if len(body) < 2 or not first.all() or not (once or any(map(heads_lists, header))):
        return None
    agents = body.spelled(first)
    known = set(agents)
    for column in [0] if turned else range(start + 1, min(body.width, 20)):
        headed = any(map(heads_lists, header[column : column + 1]))
        codes = body.column(column)
        sample = [_items(cell, known, headed) for cell in body.spelled(codes[:200])]
        named = [item in known for items in sample for item in items]
        if any(items[1:] for items in sample) and (
            all(named) or (headed and (any(named) or body.width == 2))
        ):
            cells = (_items(cell, known, headed) for cell in body.spelled(codes))
            lists = list(zip(agents, cells, strict=True))
            if headed or _is_closed(lists):
                notes.append(f"read column {column_label(header, column)} as lists of neighbours")
                return lists
    if body.width < start + 3:
        return None
    sample = (cell for row in range(min(len(body), 50)) for cell in body.row(row)[start:])
    if not all(cell in known or _is_padding(cell) for cell in sample):
        return None
    rows = (body.row(row)[start + 1 :] for row in range(len(body)))
    filled = ([cell for cell in row if cell in known or not _is_padding(cell)] for row in rows)
    lists = list(zip(agents, filled, strict=True))
    if not _is_closed(lists) or not any(others[1:] for _, others in lists):
        return None
    headed = any(map(heads_lists, header))
    if headed or (len(lists) > 3 and _is_mutual(lists)):
        note = "read each row as an agent and its neighbours"
        notes.append(note if headed else caution(f"{note}; for edges, pass --edge-columns"))
        return lists
    if body.width > start + 3 or (header and not folded(header[start + 2]).isalpha()):
        raise InputError(
            "every cell names an agent, so its rows could be lists of neighbours. For lists, name "
            "the file *.adjlist; for edges, pass --edge-columns with the two ends."
        )
    return None


def _is_padding(cell: str) -> bool:
    return cell in ("", "0", "-1") or cell.casefold() in MISSING


def _items(cell: str, known: set[str], headed: bool) -> list[str]:
    """The names in a cell such as ``1,3``, ``a; b`` or ``['a', 'b']``."""
    if cell in known:
        return [cell]
    if headed and cell.casefold() in MISSING:
        return []
    inner = cell.strip("[](){} ")
    items = re.split("[,;|]", inner)
    if len(items) == 1 and inner.strip("'\"") not in known:
        items = inner.split()
    return [name for item in items if (name := item.strip(" '\""))]
