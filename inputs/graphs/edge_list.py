"""Edge lists: one edge a row, with what comments and a ``Type`` column declare."""

import re
from collections.abc import Sequence

import numpy as np

from ...basics.arrays import Bools, Ints
from ...basics.errors import InputError
from ..cautions import caution
from ..files.numerals import count_of, saved_as_floats, whole_name
from ..files.table import Table, column_label, column_labels, folded
from .absent_links import absence, absent_rows, left_out
from .count_line import hold_to_counts, without_count_line
from .edge_ambiguity import check_names, weighed_ends
from .edge_header import find_layout, named_ends
from .listed_graph import ListedGraph, numbered
from .neighbour_lists import Lists, lists_graph, lists_in_table
from .weight_column import attribute_lines, listed_weights
from .weights import WeightRequest

_KONECT = re.compile(r"%\s*(sym|asym|bip)\b")
_SHORTENED = re.compile(r"[1-9](?:\.[0-9]+)?[eE]\+[0-9]{2}")
_DIRECTION = re.compile(
    r"(?<![a-z])(un|un-|non-?|not |not an? |bi-?)?directed\b(?! by)"
    r"(?:\"?\s*[:=]\s*(false|no|0)\b(?!\.))?",
    re.IGNORECASE,
)
_ONE_WAY = {
    "type": {"directed": True, "undirected": False, "mutual": False},
    "directed": {"true": True, "1": True, "yes": True, "false": False, "0": False, "no": False},
}
_ARROWS = {"->": True, "-->": True, "→": True, "--": False, "<->": False, "-": False}


def edge_list_graph(
    table: Table, chosen: Sequence[str] | None, wanted: WeightRequest | None
) -> ListedGraph:
    table.check_width()
    body, header, ends = find_layout(table, chosen)
    notes = list(body.notes)
    arrows = _arrows(body) if ends is None else None
    agents = None
    if arrows is not None:
        ends = (0, 2)
    elif ends is None or not chosen:
        if ends is None and not header:
            body, agents = without_count_line(body, notes)
        if not (named_ends(header) and body.width > 2) and (
            lists := lists_in_table(body, header, notes)
        ):
            return neighbour_lists_graph(lists, body, wanted, notes)
        ends = weighed_ends(body, header, ends, notes)
    body = _without_repeated_header(body, header, ends, notes)
    tails, heads = (body.column(end) for end in ends)
    _check_rows(body, header, tails, heads)
    if not header and not chosen:
        notes += _doubts_on_first_rows(body, tails, heads)
    if _ends_in_prose(body, tails, heads):
        last = body.where(len(body) - 1)
        notes.append(caution(f"read {last} as an edge; if it is a footer, remove it"))
    types = (1, arrows) if arrows is not None else _type_column(body, header)
    taken = [*ends, types[0]] if types else list(ends)
    if header or body.width > len(taken):
        notes.append(f"edges join columns {column_labels(header, ends)}")
    off, weightless, statuses = absent_rows(body, header, taken, notes)
    off |= _absent_by_attributes(body, header, notes)
    absent = off | weightless
    if chosen and not header:
        notes += _doubts_on_further_names(body, ends)
    weights = None
    if wanted:
        weights = np.zeros(len(body))
        column, weights[~absent] = listed_weights(body.only(~absent), header, taken, wanted, notes)
        taken.append(column)
    if others := [place for place in range(body.width) if place not in taken + statuses]:
        ignored = "other data" if wanted else "weights and other data"
        notes.append(f"ignored {ignored} in column {column_labels(header, others)}")
    graph = _numbered_graph(body, tails, heads, notes)
    if body.delimiter and not chosen:
        check_names(graph, body.delimiter, headed=bool(header))
    graph.one_way = types[1] if types else _declared_direction(body.comments, notes)
    hold_to_counts(graph, body, agents)
    if graph.one_way is None and _has_one_way_zeros(graph, weightless):
        graph.one_way = True
        notes.append(caution("some pairs have weight 0 one way only, so read as directed"))
    if weights is not None:
        graph.weigh(weights)
    if absent.any():
        graph.leave_out(absent)
    return graph


def neighbour_lists_graph(
    lists: Lists, table: Table, wanted: WeightRequest | None, notes: list[str]
) -> ListedGraph:
    graph = lists_graph(lists, wanted, notes)
    graph.one_way = _declared_direction(table.comments, graph.notes)
    return graph


def _absent_by_attributes(body: Table, header: list[str], notes: list[str]) -> Bools:
    reasons = [
        next(filter(None, (absence(str(key), str(value)) for key, value in line.items())), "")
        for line in attribute_lines(body, header)
    ]
    if len(reasons) != len(body) or all(reasons) or not any(reasons):
        return np.zeros(len(body), dtype=np.bool_)
    notes.append(left_out(sum(map(bool, reasons)), dict.fromkeys(filter(None, reasons))))
    return np.array(reasons) != ""


def _has_one_way_zeros(graph: ListedGraph, weightless: Bools) -> bool:
    if not weightless.any():
        return False
    tails, heads = graph.tails.astype(np.int64), graph.heads.astype(np.int64)
    forward, backward = tails * len(graph.names) + heads, heads * len(graph.names) + tails
    kept = forward[~weightless]
    return bool((np.isin(backward[weightless], kept) & ~np.isin(forward[weightless], kept)).any())


def _doubts_on_further_names(body: Table, ends: tuple[int, int]) -> list[str]:
    longer = body.only(body.widths > max(int(body.widths.min()), max(ends) + 1))
    last = longer.cells[longer.starts + longer.widths - 1]
    if not len(last) or not np.isin(last, [body.column(end) for end in ends]).all():
        return []
    note = f"ignored further agents, as on {longer.where(0)}; name lists of neighbours *.adjlist"
    return [caution(note)]


def _arrows(table: Table) -> Bools | None:
    if table.width < 3 or "".join(table.row(0)[1:2]) not in _ARROWS:
        return None
    marks = table.spelled(table.column(1))
    return np.array([_ARROWS[mark] for mark in marks]) if set(marks) <= set(_ARROWS) else None


def _without_repeated_header(
    body: Table, header: list[str], ends: tuple[int, int], notes: list[str]
) -> Table:
    copies = np.ones(len(body), dtype=np.bool_)
    for end in ends:
        if end >= len(header) or header[end] not in body.words:
            return body
        copies &= body.column(end) == body.words.index(header[end])
    if not copies.any() or copies.all():
        return body
    notes.append(f"passed over the header repeated on {body.where(int(copies.argmax()))}")
    return body.only(~copies)


def _check_rows(body: Table, header: list[str], tails: Ints, heads: Ints) -> None:
    if len(lacking := np.flatnonzero((tails == 0) | (heads == 0))):
        raise InputError(
            f"{body.where(int(lacking[0]))} lacks one end of its edge, or uses another "
            "separator. Complete it, remove it, or put # before it."
        )
    usual = max(len(header), body.usual_width)
    if header and body.delimiter and (body.width > usual or body.widths.min() > len(header)):
        row = int((body.widths > len(header)).argmax())
        raise InputError(
            f"{body.where(row)} has more cells than the header. Give every column a heading, "
            "the first too if it numbers the rows, and put quotes around cells that hold the "
            "separator."
        )
    if body.delimiter == " " and body.widths.min() < body.width:
        last = body.cells[(body.starts + body.widths - 1)[body.widths > body.widths.min()]]
        words = body.spelled(last[np.isnan(body.numbers(last))])
        if not header and any(word != "{}" for word in words):
            raise InputError(
                f"{body.where(int(body.widths.argmax()))} has more words than other lines. If "
                "names hold spaces, put quotes around them, or separate them with commas."
            )


def _doubts_on_first_rows(body: Table, tails: Ints, heads: Ints) -> list[str]:
    notes: list[str] = []
    if len(body) == body.width and not np.isnan(body.numbers(np.append(tails, heads))).any():
        notes.append("read the square table as a list of edges, not as a matrix")
    if body.delimiter == "," and body.width > 2 and body.row(0) == numbered(body.width, 0):
        note = f"read {body.where(0)} as an edge; if it numbers the columns, put # before it"
        notes.append(caution(note))
    first = [tails[0], heads[0]]
    alone = len(body) > 1 and not np.isin(np.append(tails[1:], heads[1:]), first).any()
    if alone:
        note = (
            f"read {body.where(0)} as an edge, though no other row has its names; "
            "if it is a header or a count, put # before it"
        )
        notes.append(caution(note))
    return notes


def _ends_in_prose(body: Table, tails: Ints, heads: Ints) -> bool:
    """Whether the last row has words where the rows above it have numbers."""
    numeric = ~(np.isnan(body.numbers(tails[-50:])) | np.isnan(body.numbers(heads[-50:])))
    return len(body) > 2 and bool(numeric[:-1].all() and not numeric[-1])


def _type_column(body: Table, header: list[str]) -> tuple[int, Bools] | None:
    for column, heading in enumerate(header):
        if (meanings := _ONE_WAY.get(folded(heading))) is not None:
            codes, places = np.unique(body.column(column), return_inverse=True)
            ways = [meanings.get(word.casefold()) for word in body.spelled(codes)]
            if None not in ways:
                return column, np.array(ways, dtype=np.bool_)[places]
            if any(way is not None for way in ways):
                row = int((places == ways.index(None)).argmax())
                raise InputError(
                    f"{body.where(row)} does not say in column {column_label(header, column)} "
                    "whether its edge is directed, though other rows do. Fill it in."
                )
    return None


def _numbered_graph(body: Table, tails: Ints, heads: Ints, notes: list[str]) -> ListedGraph:
    konect = _KONECT.match("".join(body.comments[:1]))
    if konect and konect[1] == "bip":
        # Each side of a KONECT bipartite network counts from 1.
        (left, tails), (right, heads) = body.distinct(tails), body.distinct(heads)
        notes.append("bipartite: named the agents of the two sides L1, L2, ... and R1, R2, ...")
        names = [f"L{name}" for name in left] + [f"R{name}" for name in right]
        return ListedGraph(names, tails, heads + len(left), None, notes)
    names, ends = body.distinct(np.append(tails, heads))
    wholes = [whole_name(name) or name for name in names]
    if saved_as_floats(names) and len(set(wholes)) == len(names):
        names = wholes
        notes.append("read names such as 1.000000e+00 as whole numbers")
    elif len(set(wholes)) < len(names) and all(
        count_of(name) is not None or _SHORTENED.fullmatch(name) for name in names
    ):
        # R shortens a round number in a column of floats, but not in one of integers.
        short = next(name for name, whole in zip(names, wholes, strict=True) if name != whole)
        notes.append(caution(f"read names such as {short} as the whole numbers that they spell"))
        places = {name: place for place, name in enumerate(dict.fromkeys(wholes))}
        names, ends = list(places), np.array([places[name] for name in wholes])[ends]
    return ListedGraph(names, ends[: len(body)], ends[len(body) :], None, notes)


def _declared_direction(comments: Sequence[str], notes: list[str]) -> bool | None:
    """The first clear comment counts: later ones describe where the data came from."""
    for comment in comments:
        if konect := _KONECT.match(comment):
            one_way = konect[1] == "asym"
        elif len(said := {bool(un) == bool(no) for un, no in _DIRECTION.findall(comment)}) == 1:
            one_way = said.pop()
        else:
            continue
        notes.append(f"{'directed' if one_way else 'undirected'}, as a comment in the file says")
        return one_way
    return None
