"""Find the header of an edge list, and the two columns that it names as the ends.

A table may start with title rows, then a header, and then its *body*, the rows of edges. A header
that is taken for an edge adds two agents, and an edge that is taken for a header loses a link.
The main evidence is that agents' names recur in other rows, whereas headings do not.

Columns are compared by the codes of their words (see ``Table``), in which 0 is the empty cell.
"""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ...basics.errors import InputError
from ...basics.phrases import option
from ..cautions import caution
from ..files.numerals import MISSING, is_number, parse_count
from ..files.table import (
    MAX_TITLE_ROWS,
    Table,
    find_column,
    fold_heading,
    is_row_numbering,
    lacks_corner,
)
from .end_headings import EndColumns, find_end_headings
from .hints import EDGE_COLUMNS
from .neighbour_lists import is_neighbours_heading
from .sampling import MAX_HEADINGS, MEDIUM_SAMPLE_ROWS

_MIN_SHARE_OF_TAILS_THAT_ARE_HEADS = 0.5
"""Two columns pass for ends if half the names in the first recur in the second.

It is a rough midpoint. Ends share most of their names, and an end and a weight share few.
"""


class EdgeListLayout(NamedTuple):
    """How a table of edges is laid out. ``header`` is empty if there is none."""

    body: Table
    header: list[str]
    ends: EndColumns | None
    """The columns of the ends, if the user or the header names them."""


def find_layout(table: Table, edge_columns: Sequence[str] | None) -> EdgeListLayout:
    """Split a table into its header and body. ``edge_columns`` are the user's, if any."""
    if edge_columns is not None and len(edge_columns) != 2:
        raise InputError(EDGE_COLUMNS + " takes two columns, such as 2,3 or from,to.")
    header_row = _find_row_with_headings(table, edge_columns) if edge_columns else None
    if header_row is None:
        header_row = find_clear_header_row(table)
    if header_row is None:
        likely_ends = _provisional_ends(table, edge_columns)
        table = table.below_titles(_count_title_rows(table, likely_ends))
        if _starts_with_header(table, likely_ends):
            header_row = 0
        elif not edge_columns:
            _check_first_row_is_no_header(table)
    if header_row is None:
        body = table
        header = table.commented_header()
        # Any comment might have a word for each column, so it needs more to count as a header.
        if not edge_columns and not find_end_headings(header):
            header = []
    else:
        body = table.below_titles(header_row).below(1)
        header, body = _restore_missing_heading(table.row(header_row), body)
    if not len(body):
        raise InputError("it has a header but no edges. Check that it was saved in full.")
    if not edge_columns:
        return EdgeListLayout(body, header, find_end_headings(header, allow_vague=True))
    tail, head = (find_column(column, header, body.width) for column in edge_columns)
    if tail == head:
        raise InputError(EDGE_COLUMNS + " names one column twice. Name the two ends of an edge.")
    return EdgeListLayout(body, header, EndColumns(tail, head))


def find_clear_header_row(table: Table) -> int | None:
    """Give the row near the top whose headings name the ends, such as ``source,target``.

    A row does not count if its words recur below as agents, or if there are edges above it.
    """
    candidates: list[int] = []
    for row in range(min(MAX_TITLE_ROWS, len(table))):
        ends = find_end_headings(table.row(row))
        if not ends or _shares_an_end(table.below(row), row=0, ends=ends):
            continue
        other_rows = table.only(np.arange(len(table)) != row) if row else table
        if not any(_shares_an_end(other_rows, above, ends) for above in range(row)):
            candidates.append(row)
    if table.delimiter == " ":
        # A title split at its spaces may well say "from" and "to", but seldom fits the columns.
        fitting = [row for row in candidates if table.widths[row] == table.usual_width]
        candidates = fitting or candidates
    return candidates[0] if candidates else None


def _check_first_row_is_no_header(table: Table) -> None:
    """Refuse ``from,to / to,a``, whose first row names the ends but also looks like an edge."""
    cells = table.row(0)
    if ends := find_end_headings(cells):
        raise InputError(
            f"{table.where(0)} could be a header or an edge, as other rows use its words. "
            "For a header, pass "
            + option("edge_columns", f"{cells[ends.tail]},{cells[ends.head]}")
            + "; for an edge, pass "
            + option("edge_columns", f"{ends.tail + 1},{ends.head + 1}")
            + "."
        )


def _restore_missing_heading(header: list[str], body: Table) -> tuple[list[str], Table]:
    """Put an empty heading first, if the header is one short because the rows are numbered.

    R writes ``from to / 1 a b / 2 b c``, which would otherwise give edges from 1 to a and from 2
    to b. If columns 2 and 3 do not look like ends, it is the last column that lacks a heading.
    """
    if not lacks_corner(header, body) or not is_row_numbering(body, column=0):
        return header, body
    if np.isin(body.column(1), body.column(2)).mean() < _MIN_SHARE_OF_TAILS_THAT_ARE_HEADS:
        return header, body
    note = caution("the header is one cell short, so took the first column for row numbers")
    return ["", *header], replace(body, notes=(*body.notes, note))


def _find_row_with_headings(table: Table, edge_columns: Sequence[str]) -> int | None:
    """Give the first row that holds the headings which the user named. Numbers name none."""
    headings = {
        fold_heading(column) for column in edge_columns if parse_count(column.strip()) is None
    }
    if headings:
        for row in range(min(MAX_TITLE_ROWS, len(table))):
            if headings <= set(map(fold_heading, table.row(row))):
                return row
    return None


def _provisional_ends(table: Table, edge_columns: Sequence[str] | None) -> EndColumns:
    """Give the ends to assume in the search for a header: the user's numbers, or the first two."""
    if edge_columns:
        tail, head = (parse_count(column.strip()) or 0 for column in edge_columns)
        if 1 <= tail <= table.width and 1 <= head <= table.width:
            return EndColumns(tail - 1, head - 1)
    filled = table.filled_columns(2)
    # A table of one column is refused later, so any second column will do until then.
    while len(filled) < 2:
        filled.append(1)
    return EndColumns(*filled)


def _shares_an_end(table: Table, row: int, ends: EndColumns) -> bool:
    """Tell whether one of this row's ends recurs in another row, which makes it look like an edge.

    Copies of the row do not count, since files that were joined repeat their header.
    """
    tails = table.column(ends.tail)
    heads = table.column(ends.head)
    row_ends = [code for code in (tails[row], heads[row]) if code]
    other_rows = (tails != tails[row]) | (heads != heads[row])
    return bool(
        np.isin(tails[other_rows], row_ends).any() or np.isin(heads[other_rows], row_ends).any()
    )


def _count_title_rows(table: Table, ends: EndColumns) -> int:
    """Count the rows above the header or the first edge, as in ``Roads, 2024 / a,b / b,c``."""
    most_titles = min(MAX_TITLE_ROWS, len(table) - 1)
    for row in range(most_titles):
        if not _is_title(table, row, ends):
            return row
    return most_titles


def _is_title(table: Table, row: int, ends: EndColumns) -> bool:
    """Tell whether a row is a title: a lone cell, prose, or text that has a header below it."""
    cells = [cell for cell in table.row(row) if cell]
    # A lone number is a count. A lone name that recurs is an edge that has lost an end.
    if len(cells) == 1:
        return is_number(cells[0]) or not _shares_an_end(table, row, ends)
    if is_number(cells[0]) or _shares_an_end(table, row, ends):
        return False
    # R's header is one cell short, which must not make it prose.
    if lacks_corner(cells, table.below(row + 1)) and find_end_headings(cells, allow_vague=True):
        return False
    # A sentence that is split at its spaces seldom has as many words as there are columns.
    if table.delimiter == " " and table.widths[row] != table.usual_width:
        return True
    if table.widths[row] < table.usual_width:
        next_full_row = row + int((table.widths[row:] >= table.usual_width).argmax())
        if _starts_with_header(table.below(next_full_row), ends):
            return True
    return _starts_with_header(table.below(row + 1), ends)


def _starts_with_header(table: Table, ends: EndColumns) -> bool:
    """Tell whether the first row is a header, though it has no clear pair such as ``from,to``.

    It is one if it differs from the rows below in one of the ways that are tested here in turn.
    ``who,whom / ann,bob`` differs in none, and is read as two edges.
    """
    cells = table.row(0)
    sample = table.only(slice(1, MEDIUM_SAMPLE_ROWS))
    if len(table) < 2 or len(cells) <= max(ends):
        return False
    if not cells[0] and len(cells) > 2 and sample.column(0).all():
        # Data frames are saved with a column of row numbers that has no heading.
        return True
    if lacks_corner(cells, table.below(1)) and find_end_headings(cells, allow_vague=True):
        # R leaves even that empty heading out: u v / 1 a b / 2 b c.
        return is_row_numbering(table.below(1), column=0)
    if cells[:2] == ["0", "1"] and _has_no_numbers(sample, column=1):
        # pandas numbers the columns that have no names, and 0 to 1 is no edge among words.
        return _has_no_numbers(sample, column=0)
    if any(is_number(cells[end]) for end in ends):
        return False
    ends_recur = _shares_an_end(table, row=0, ends=ends)
    if not ends_recur and any(map(is_neighbours_heading, cells)):
        return True
    if not all(cells[end] for end in ends):
        # A header may leave a heading out, but an edge needs both its ends.
        return len(cells) > 2 and not ends_recur
    if _has_word_above_numbers(cells, sample, skipped_columns=ends if ends_recur else ()):
        return True
    return not ends_recur and _ends_are_spelt_unlike_agents(cells, sample, ends)


def _has_no_numbers(table: Table, column: int) -> bool:
    return bool(np.isnan(table.numbers(table.column(column))).all())


def _has_word_above_numbers(
    cells: list[str], sample: Table, *, skipped_columns: Sequence[int]
) -> bool:
    """Tell whether a word tops a column of numbers, as ``km`` does in ``p,q,km / a,b,3``."""
    for column, cell in enumerate(cells[:MAX_HEADINGS]):
        is_word = any(map(str.isalpha, cell)) and cell.casefold() not in MISSING
        if is_word and not is_number(cell) and column not in skipped_columns:
            codes = sample.column(column)
            if codes.any() and not np.isnan(sample.numbers(codes[codes != 0])).any():
                return True
    return False


def _ends_are_spelt_unlike_agents(cells: list[str], sample: Table, ends: EndColumns) -> bool:
    """Tell whether the first row's ends break the pattern of the names below them.

    They do in ``left,right / n1,n2 / n2,n3`` and in ``node1,node2 / ann,bob``. They do not in
    ``node1,node2 / node3,node4``, which is two edges.
    """
    names_below = [name for end in ends for name in sample.spelled(sample.column(end))]
    only_letters = all(cells[end].isalpha() for end in ends)
    if only_letters and all(name[-1:].isdigit() for name in names_below):
        # One row is too little to show a pattern.
        return len(sample) > 1
    if vague_ends := find_end_headings(cells, allow_vague=True):
        stem = fold_heading(cells[vague_ends.tail])[:-1]
        return not any(fold_heading(cell).startswith(stem) for cell in sample.row(0))
    return False
