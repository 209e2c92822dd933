"""Weigh the readings of a table as edges: refuse where another is better, doubt where as good."""

import itertools
import re
from typing import NamedTuple

import numpy as np
from scipy.sparse import coo_array, csgraph

from ...basics.arrays import Ints
from ...basics.errors import InputError
from ..cautions import caution
from ..files.problems import quoted
from ..files.table import Table, column_labels, counts_rows, folded
from .absent_links import is_branch_matrix
from .edge_header import named_ends
from .listed_graph import ListedGraph
from .positions import coordinate_columns

EDGE_HEADINGS = ("id", "no", "index", "edge", "edgeid", "link", "line", "branch", "time")
_SEPARATED_NUMBERS = re.compile(r"[0-9]+(?:[ \t,;]+[0-9.]+)+")
_SEPARATED_WORDS = re.compile(r"\w[\t,;]\w")
_FORCE = "To read two columns as the ends of edges, name them, as in --edge-columns 1,2."
_MOMENT = re.compile(
    r"[0-9]{4}-[0-9]{2}-[0-9]{2}.*|[0-9]{1,2}/[0-9]{1,2}/[0-9]{2,4}.*|[0-9]{1,2}:[0-9]{2}(:[0-9.]+)?"
)
_NO_AGENTS = re.compile(
    r"t|time|timestamp|round|step|date|day|year|relation|interaction|label|weight"
)
_POSITIONS = "For a table of positions, pass --radius R to link the agents within R of each other."
_LISTS = "For lists of neighbours, name the file *.adjlist."
_MOST_COLUMNS, _MOST_ROWS = 6, 1000


class _Column(NamedTuple):
    codes: Ints
    kind: str
    """``text``, ``whole``, ``measure``, ``moment``, or ``other`` where the heading says so."""
    distinct: int


def _profile(table: Table, header: list[str], place: int) -> _Column:
    codes = table.column(place)
    values = table.numbers(codes[:_MOST_ROWS])
    if _NO_AGENTS.fullmatch(folded("".join(header[place : place + 1]))):
        kind = "other"
    elif all(map(_MOMENT.fullmatch, table.spelled(codes[:20]))):
        kind = "moment"
    elif np.isnan(values).any():
        kind = "text"
    else:
        kind = "whole" if (values == np.floor(values)).all() else "measure"
    return _Column(codes, kind, int(np.count_nonzero(np.bincount(codes))))


def _fit(left: _Column, right: _Column) -> float:
    """From 0 to 1, how much two columns look like ends: the same agents, but not in one row."""
    if left.kind != right.kind or left.kind not in ("text", "whole"):
        return 0
    if not (left.codes.all() and right.codes.all()) or 1 in (left.distinct, right.distinct):
        return 0
    return _overlap(left.codes, right.codes) * float((left.codes != right.codes).mean()) ** 4


def _unclear(table: Table, header: list[str], likely: tuple[int, int] | None = None) -> InputError:
    guess = f" Columns {column_labels(header, likely)} look most like them." if likely else ""
    last = table.numbers(table.column(table.width - 1)[:_MOST_ROWS])
    if not header and np.bincount(table.column(0)).max() == 1 and np.isfinite(last).all():
        listed = np.isin(table.column(table.width - 1), table.column(0)).all()
        guess += f" {_LISTS if listed else _POSITIONS}"
    return InputError(
        "it is unclear which columns hold the ends of the edges. Pass --edge-columns "
        f"with two of {column_labels(header, range(table.width))}.{guess}"
    )


def weighed_ends(
    table: Table, header: list[str], named: tuple[int, int] | None, notes: list[str]
) -> tuple[int, int]:
    """The columns that the header names, or else the first two, unless others fit better."""
    places = table.filled_columns(_MOST_COLUMNS)
    if header[:1] == [""] and len(places) > 2 and 0 not in (named or ()) and counts_rows(table, 0):
        places = [place for place in places if place]
    if named is None:
        _check_may_be_edges(table, header, places, notes)
    ends = named or (places[0], places[1])
    if not header and is_branch_matrix(table):
        return ends
    columns = {place: _profile(table, header, place) for place in (*places, *ends)}
    tails, heads = (columns[end] for end in ends)
    # Headings are believed against all but whole other pairs that stand before them.
    rivals = {
        pair: _fit(columns[pair[0]], columns[pair[1]])
        for pair in itertools.combinations(places, 2)
        if pair != ends and (not named or pair[1] < min(ends))
    }
    best = max(rivals, key=rivals.__getitem__) if any(rivals.values()) else None
    if "moment" in (tails.kind, heads.kind) and table.width > 2:
        raise _unclear(table, header, best)
    shared = _overlap(tails.codes, heads.codes) > 0
    if named:
        if not named_ends(header):
            _check_not_measurements(table, tails, heads, shared)
        rising = table.numbers(tails.codes[:_MOST_ROWS]) <= table.numbers(heads.codes[:_MOST_ROWS])
        if best and rising.all() and folded(header[ends[0]]) == "start":
            raise _unclear(table, header, best)
        close = rising.all()
    else:
        if len(places) > 2 and _ends_may_lie_further(table, header, ends, columns, places[2]):
            raise _unclear(table, header, best)
        _check_not_measurements(table, tails, heads, shared)
        if "measure" in (tails.kind, heads.kind):
            labels = column_labels(header, ends)
            notes.append(caution(f"read the fractions in columns {labels} as the names of agents"))
        fit = _fit(tails, heads)
        if best and _is_far_better(columns, ends, best, fit, rivals[best]):
            raise _unclear(table, header, best)
        close = best is not None and rivals[best] > fit and (best[0] != ends[0] or not shared)
        if (
            not shared
            and not close
            and _is_two_kinds(tails, heads, [columns[at] for at in places[2:3]])
        ):
            notes.append(
                caution(
                    f"no name is in both of columns {column_labels(header, ends)}, so one may "
                    "hold labels, times or coordinates; --edge-columns names the two ends"
                )
            )
    if best and close:
        notes.append(
            caution(
                f"took columns {column_labels(header, ends)} for the ends, though "
                f"{column_labels(header, best)} fit too; --edge-columns settles it"
            )
        )
    return ends


def _is_far_better(
    columns: dict[int, _Column],
    ends: tuple[int, int],
    best: tuple[int, int],
    fit: float,
    rival: float,
) -> bool:
    """Rounds and times meet agents' numbers by chance, which shows as self-loops."""
    looped = [bool((columns[a].codes == columns[b].codes).any()) for a, b in (ends, best)]
    if looped == [True, False] and ends[0] not in best:
        return rival > max(2 * fit, 0.4)
    return (
        not fit
        and rival > 0.4
        and set(ends).isdisjoint(best)
        and columns[ends[0]].kind != columns[ends[1]].kind
    )


def _is_two_kinds(tails: _Column, heads: _Column, further: list[_Column]) -> bool:
    """Columns without a common name are sound for a star or for two sides that hang together."""
    rival = any(each.kind == tails.kind and each.distinct > heads.distinct for each in further)
    return rival or not _connected(tails.codes, heads.codes)


def _check_may_be_edges(
    table: Table, header: list[str], places: list[int], notes: list[str]
) -> None:
    if len(places) < 2:
        raise InputError(
            "it has one column, and an edge needs two names. "
            "Separate them with a comma, a semicolon, a tab or a space."
        )
    tails, heads = table.column(places[0]), table.column(places[1])
    if all(": " in f"{word} " for word in table.spelled(tails[:20])) and not _overlap(tails, heads):
        raise InputError("its rows look like lists of neighbours. Name the file *.adjlist.")
    axes = coordinate_columns(header or table.commented_header())[0]
    if set(axes) & set(places[:2]):
        measured = _profile(table, header, axes[0]).kind == "measure"
        if measured or len(places) > 2 or not _overlap(tails, heads):
            raise InputError(f"its columns hold coordinates, not edges. {_POSITIONS} {_FORCE}")
        notes.append(caution("read x and y as the ends of edges; for positions, pass --radius"))
    if len(places) > 2 and (header or not is_branch_matrix(table)):
        _check_not_a_matrix(table)
        if not header:
            _check_not_neighbour_lists(table, tails, heads, places[2])


def _check_not_measurements(table: Table, tails: _Column, heads: _Column, shared: bool) -> None:
    mostly = not shared and any(_mostly_fractions(table, end.codes) for end in (tails, heads))
    beside_ids = heads.kind == "measure" != tails.kind and tails.distinct == len(table) > 2
    if mostly or beside_ids:
        raise InputError(
            f"its first columns look like measurements, not like agents. {_POSITIONS} {_FORCE}"
        )


def check_names(graph: ListedGraph, delimiter: str, *, headed: bool) -> None:
    """Refuse names that show the lines were cut in the wrong places. A header vouches for that."""
    # Were the lines cut at the wrong separator, no sender would also be a receiver.
    apart = not _overlap(graph.tails, graph.heads)
    unusual = list(itertools.filterfalse(str.isalnum, graph.names))
    closed = any(")" in name.partition("(")[0] for name in unusual)
    for name in unusual:
        if "\n" in name:
            raise InputError(f"the name {quoted(name)} spans lines. Check the quotes around it.")
        if headed or delimiter in name:
            continue
        if closed and name.startswith("(") and ")" not in name:
            raise InputError(
                f"{quoted(name)} looks like a piece of a name in brackets. "
                "Put quotes around such names, and no brackets around an edge."
            )
        if _SEPARATED_NUMBERS.fullmatch(name) or (apart and _SEPARATED_WORDS.search(name)):
            raise InputError(
                f"{quoted(name)} looks like several cells, so the file may mix separators. "
                "Use one throughout; head the column neighbours if it lists them; or pass "
                "--edge-columns if this is a name."
            )


def _mostly_fractions(table: Table, codes: Ints) -> bool:
    values = table.numbers(codes[:1000])
    return bool(np.isfinite(values).all() and (values != np.floor(values)).mean() >= 0.5)


def _check_not_a_matrix(table: Table) -> None:
    """A matrix that lost a row or a column would read as edges between agents 0 and 1."""
    sample, places = table.only(slice(1000)), (*table.filled_columns(2), table.width - 1)
    first, second, last = (sample.numbers(sample.column(place)) for place in places)
    binary = [bool(np.isin(column, (0, 1)).all()) for column in (first, second, last)]
    weighed = all(((column > 0) & (column < 1)).any() for column in (first, second))
    unlinked = int(((first == 0) & (second == 0)).sum())
    if len(table) > 1 and (
        unlinked > 1
        or (abs(len(table) - table.width) < 3 < table.width and weighed and (first == 0).any())
        or {cell.casefold() for cell in table.row(0) + table.row(1)} == {"true", "false"}
        or (binary[0] and binary[1] and (binary[2] or len(table) > 2))
        or (binary[1] and binary[2] and table.width > 4)
        or (table.width > 2 * len(table) and all(map(str.isdigit, table.row(0) + table.row(1))))
    ):
        narrowest = int(table.widths.min())
        span = f"{narrowest} to {table.width}" if narrowest < table.width else table.width
        raise InputError(
            f"it looks like an adjacency matrix, but has {len(table):,} rows of {span} cells. "
            f"Make it square, with a number in every cell. {_FORCE}"
        )


def _check_not_neighbour_lists(table: Table, tails: Ints, heads: Ints, third: int) -> None:
    extra = table.column(third)
    ragged = table.widths.min() < table.width
    if ragged and not _overlap(tails, heads) and _overlap(tails, extra):
        raise InputError(
            "its rows differ in length, and column 2 may name a relation, as in SIF. If so, name "
            "the file *.sif; otherwise quote names that hold spaces, or pass --edge-columns."
        )
    if ragged and np.isin(extra[extra != 0], np.append(tails, heads)).any():
        raise InputError(
            "its rows differ in length, and could be lists of neighbours. For lists, name the "
            "file *.adjlist; for edges, quote names that hold spaces, or pass --edge-columns 1,2."
        )


def _ends_may_lie_further(
    table: Table, header: list[str], ends: tuple[int, int], columns: dict[int, _Column], after: int
) -> bool:
    """Whether the first column may number or time the edges, or the second tell their kind."""
    left, middle, right = (columns[place] for place in (*ends, after))
    first, second, third = left.codes, middle.codes, right.codes
    early, late = _overlap(first, second), _overlap(second, third)
    if header and (not early or "other" in (left.kind, middle.kind)):
        return True
    if folded("".join(header[ends[0] : ends[1]])) in EDGE_HEADINGS:
        return True
    if len(table) < 2 or not third.all():
        return False
    if not early and middle.kind == "text" and left.kind == right.kind != "measure":
        fewer = middle.distinct < right.distinct + (left.kind == "whole")
        return (fewer and left.distinct < len(table)) or late > 0 or _overlap(first, third) > 0
    if not early and right.kind == "text" and _overlap(first, third):
        return True
    if not late or any(
        same.all() for same in (third == third[0], first == first[0], first == third)
    ):
        return False
    if late > 2 * early and (late > 0.4 or not early):
        return True
    counted = table.numbers(first[:1000])
    if not (counted[1:] == counted[:-1] + 1).all() or (second == third).any():
        return False
    return bool((first == second).any()) or (len(table) > 3 and _connected(second, third))


def _overlap(left: Ints, right: Ints) -> float:
    """The share of two columns' words that are in both."""
    size = int(max(left.max(), right.max())) + 1
    in_left, in_right = (np.bincount(codes, minlength=size) > 0 for codes in (left, right))
    return int((in_left & in_right).sum()) / int((in_left | in_right).sum())


def _connected(tails: Ints, heads: Ints) -> bool:
    agents, ends = np.unique(np.append(tails, heads), return_inverse=True)
    pairs = ends[: len(tails)], ends[len(tails) :]
    matrix = coo_array((np.ones(len(tails)), pairs), shape=(len(agents), len(agents)))
    return csgraph.connected_components(matrix.tocsr(), directed=False)[0] == 1
