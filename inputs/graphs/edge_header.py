"""Find the header of an edge list, and the two columns that hold the ends."""

import re
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ...basics.errors import InputError
from ..cautions import caution
from ..files.numerals import MISSING, count_of, is_number
from ..files.table import MAX_TITLE_ROWS, Table, counts_rows, find_column, folded, lacks_corner
from .neighbour_lists import heads_lists

_CLEAR_PAIRS = (
    *(("source", head) for head in ("target", "destination", "dest", "sink")),
    *(("src", head) for head in ("dst", "dest", "tgt", "trg", "target")),
    ("from", "to"),
    ("sender", "receiver"),
    ("sender", "recipient"),
    ("sending", "receiving"),
    ("origin", "destination"),
    ("origin", "dest"),
    ("fbus", "tbus"),
    ("tail", "head"),
    ("parent", "child"),
    ("start", "end"),
    ("von", "nach"),
    ("hvbus", "lvbus"),
)
# These could as well be the names of the first two agents.
_VAGUE_PAIRS = (("u", "v"), ("i", "j"), ("1", "2"), ("0", "1"), ("a", "b"))
_IDENTIFIER = re.compile(r"(bus|node|vertex|agent|station|end)?(id|no|nr|num|number|index)?")
_OF_TIME = re.compile(r"valid|time|date|year|day|hour|round|period|active|^t$")


def named_ends(header: Sequence[str], *, vague: bool = False) -> tuple[int, int] | None:
    """Columns such as ``Bus from`` and ``Bus to``, preferring ids to names, times and the like."""
    headings = [folded(heading) for heading in header[:200]]
    found: list[tuple[bool, bool, int, int, int]] = []
    for rank, (tail, head) in enumerate(_CLEAR_PAIRS + (_VAGUE_PAIRS if vague else ())):
        for place, heading in enumerate(headings):
            before, word, after = heading.partition(tail)
            if word and (partner := before + head + after) in headings:
                rest = before + after
                other = not _IDENTIFIER.fullmatch(rest)
                if tail.isdigit() and (not rest.isalpha() or after):
                    continue
                if not other or tail in ("source", "from") or sum(map(bool, header)) == 2:
                    timed = (tail == "start" and not rest) or bool(_OF_TIME.search(rest))
                    found.append((timed, other, rank, place, headings.index(partner)))
    return min(found)[3:] if found else None


def clear_header_row(table: Table) -> int | None:
    """The row near the top whose headings name the ends, unless they are agents' names."""
    found: list[int] = []
    for row in range(min(MAX_TITLE_ROWS, len(table))):
        ends = named_ends(table.row(row))
        if not ends or _is_edge(table.below(row), 0, ends):
            continue
        others = table.only(np.arange(len(table)) != row) if row else table
        if not any(_is_edge(others, above, ends) for above in range(row)):
            found.append(row)
    # A title split at its spaces may well say "from" and "to", but seldom fits the columns.
    spaced = table.delimiter == " "
    fitting = [row for row in found if not spaced or table.widths[row] == table.usual_width]
    return next(iter(fitting or found), None)


def find_layout(
    table: Table, chosen: Sequence[str] | None
) -> tuple[Table, list[str], tuple[int, int] | None]:
    """The rows of edges, the header, and the ends if the header or the user names them."""
    if chosen is not None and len(chosen) != 2:
        raise InputError("--edge-columns takes two columns, such as 2,3 or from,to.")
    row = _chosen_header_row(table, chosen) if chosen else None
    if row is None:
        row = clear_header_row(table)
    if row is None:
        guess = _numbered_ends(table, chosen)
        table = table.below_titles(_title_rows(table, guess))
        row = 0 if _starts_with_header(table, guess) else None
        if row is None and not chosen and (ends := named_ends(first := table.row(0))):
            raise InputError(
                f"{table.where(0)} could be a header or an edge, as other rows use its words. "
                f"For a header, pass --edge-columns {first[ends[0]]},{first[ends[1]]}; for an "
                f"edge, pass --edge-columns {ends[0] + 1},{ends[1] + 1}."
            )
    if row is None:
        header = table.commented_header()
        header = header if chosen or named_ends(header) else []
    else:
        header, table = _with_corner(table.row(row), table.below_titles(row).below(1))
    if not len(table):
        raise InputError("it has a header but no edges. Check that it was saved in full.")
    if not chosen:
        return table, header, named_ends(header, vague=True)
    tail, head = (find_column(wanted, header, table.width) for wanted in chosen)
    if tail == head:
        raise InputError("--edge-columns names one column twice. Name the two ends of an edge.")
    return table, header, (tail, head)


def _with_corner(header: list[str], body: Table) -> tuple[list[str], Table]:
    """A missing heading is that of unquoted row numbers from R, or else of the last column."""
    if not lacks_corner(header, body):
        return header, body
    second, third = body.column(1), body.column(2)
    if counts_rows(body, 0) and np.isin(second, third).mean() >= 0.5:
        note = caution("the header is one cell short, so took the first column for row numbers")
        return ["", *header], replace(body, notes=(*body.notes, note))
    return header, body


def _chosen_header_row(table: Table, chosen: Sequence[str]) -> int | None:
    if words := {folded(wanted) for wanted in chosen if count_of(wanted.strip()) is None}:
        for row in range(min(MAX_TITLE_ROWS, len(table))):
            if words <= set(map(folded, table.row(row))):
                return row
    return None


def _numbered_ends(table: Table, chosen: Sequence[str] | None) -> tuple[int, int]:
    places = [count_of(wanted.strip()) or 0 for wanted in chosen or ()]
    if places and all(1 <= place <= table.width for place in places):
        return places[0] - 1, places[1] - 1
    first, second = (*table.filled_columns(2), 1, 1)[:2]
    return first, second


def _is_edge(table: Table, row: int, ends: tuple[int, int]) -> bool:
    """Whether another row, other than a copy of this one, names one of its ends."""
    tails, heads = (table.column(end) for end in ends)
    own = [code for code in (tails[row], heads[row]) if code]
    others = (tails != tails[row]) | (heads != heads[row])
    return bool(np.isin(tails[others], own).any() or np.isin(heads[others], own).any())


def _title_rows(table: Table, ends: tuple[int, int]) -> int:
    for row in range(min(MAX_TITLE_ROWS, len(table) - 1)):
        cells = [cell for cell in table.row(row) if cell]
        if len(cells) == 1 and (is_number(cells[0]) or not _is_edge(table, row, ends)):
            continue
        if is_number(cells[0]) or _is_edge(table, row, ends):
            return row
        if lacks_corner(cells, table.below(row + 1)) and named_ends(cells, vague=True):
            return row
        prose = table.delimiter == " " and table.widths[row] != table.usual_width
        if table.widths[row] < table.usual_width:
            full = row + int((table.widths[row:] >= table.usual_width).argmax())
            prose |= _starts_with_header(table.below(full), ends)
        if not prose and not _starts_with_header(table.below(row + 1), ends):
            return row
    return min(MAX_TITLE_ROWS, len(table) - 1)


def _starts_with_header(table: Table, ends: tuple[int, int]) -> bool:
    """Whether the first row has words above numbers, or headings such as node1 and node2."""
    first, sample = table.row(0), table.only(slice(1, 200))
    if len(table) < 2 or len(first) <= max(ends):
        return False
    if not first[0] and len(first) > 2 and sample.column(0).all():
        # Data frames are saved with a column of row numbers that has no heading.
        return True
    if lacks_corner(first, table.below(1)) and named_ends(first, vague=True):
        return counts_rows(table.below(1), 0)
    if first[:2] == ["0", "1"] and np.isnan(sample.numbers(sample.column(1))).all():
        # pandas numbers the columns that have no names, and 0 to 1 is no edge among words.
        return bool(np.isnan(sample.numbers(sample.column(0))).all())
    if any(is_number(first[end]) for end in ends):
        return False
    known = _is_edge(table, 0, ends)
    if not known and any(map(heads_lists, first)):
        return True
    if not all(first[end] for end in ends):
        return len(first) > 2 and not known
    for column, cell in enumerate(first[:200]):
        wordy = any(map(str.isalpha, cell)) and cell.casefold() not in MISSING
        if wordy and not is_number(cell) and not (known and column in ends):
            codes = sample.column(column)
            if codes.any() and not np.isnan(sample.numbers(codes[codes != 0])).any():
                return True
    below = [name for end in ends for name in sample.spelled(sample.column(end))]
    if (
        not known
        and all(first[end].isalpha() for end in ends)
        and all(name[-1:].isdigit() for name in below)
    ):
        return len(sample) > 1
    if not known and (vague := named_ends(first, vague=True)):
        stem = folded(first[vague[0]])[:-1]
        return not any(folded(cell).startswith(stem) for cell in sample.row(0))
    return False
