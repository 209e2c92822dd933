"""Recognise an adjacency matrix in a table, with labels on both sides, on one or on none.

The *grid* is the table as a rectangle of word codes (see ``Table``), in which 0 is the empty cell.
Its *corner* is the top left cell, and the *square* is its numbers without the labels. A matrix is
recognised from *rough* numbers, which accept either decimal mark in each cell. They are read again
exactly only if weights are asked for. ``matrix_labels`` judges the labels.
"""

import numpy as np

from ...basics.arrays import Floats, Ints
from ...basics.errors import InputError
from ...basics.text import comma_list
from ..files.decimals import exact_numbers
from ..files.numerals import MISSING, is_infinite, is_number
from ..files.table import MAX_TITLE_ROWS, Table
from .adjacency import MAX_SMALL_SQUARE, settle_square, square_graph, unlabelled_graph
from .hints import EDGE_COLUMNS
from .listed_graph import ListedGraph
from .matrix_labels import (
    TableMatrix,
    are_labels,
    check_distinct_labels,
    match_labels_on_both_sides,
    numbers_in_r_labels,
)
from .weights import WeightRequest

_WORD_ENTRIES = {"": 0, "false": 0, "False": 0, "FALSE": 0, "true": 1, "True": 1, "TRUE": 1}
"""The entries that are not written as numerals."""


def matrix_graph(table: Table, weight_request: WeightRequest | None) -> ListedGraph | None:
    """Give the graph of the matrix below any title rows, or None if the table is no matrix."""
    for title_rows in range(min(MAX_TITLE_ROWS, len(table) - 1)):
        below_titles = table.below_titles(title_rows)
        if (matrix := _find_matrix(below_titles)) is not None:
            return _build_graph(below_titles, matrix, weight_request)
        if not _may_be_title(table, title_rows):
            break
    _check_not_a_broken_labelled_matrix(table)
    return None


def _build_graph(
    table: Table, matrix: TableMatrix, weight_request: WeightRequest | None
) -> ListedGraph:
    """Turn a matrix that was recognised in the table into a graph, with the notes of both."""
    square = _mark_lost_cells(matrix.square, matrix.codes)
    notes = list(matrix.notes)
    if weight_request:
        square = _read_exactly(table, square, matrix.codes, notes)
    if matrix.labels is None:
        graph = unlabelled_graph(square, first_number=0, weight_request=weight_request)
    else:
        check_distinct_labels(matrix.labels)
        note = "read as a labelled adjacency matrix"
        graph = square_graph(square, matrix.labels, note, weight_request)
    graph.notes = [*table.notes, *graph.notes, *notes]
    return graph


def _read_exactly(table: Table, rough: Floats, codes: Ints, notes: list[str]) -> Floats:
    """Read the entries again, with one decimal mark for the whole matrix.

    Beside ``0,5``, the entry ``1,125`` is a little over 1, but its rough value is 1125.
    """
    is_numeral = np.array([word not in _WORD_ENTRIES for word in table.words])[codes]
    is_numeral &= np.isfinite(rough)
    words, word_of_numeral = table.distinct(codes[is_numeral])
    label_rows = len(table) - len(codes)

    def locate(word_index: int) -> str:
        """Name the first line that holds this word, for a refusal."""
        row = np.nonzero(is_numeral)[0][(word_of_numeral == word_index).argmax()]
        return table.where(label_rows + int(row))

    word_values = exact_numbers(words, table.delimiter, "the matrix", locate, notes)
    exact = rough.copy()
    exact[is_numeral] = word_values[word_of_numeral]
    return exact


def _check_not_a_broken_labelled_matrix(table: Table) -> None:
    """Refuse ``,a,b,c / a,0,1,0 / b,1,0,1``, a labelled matrix that has lost a row.

    The empty corner, and labels that stand on both sides, give it away.
    """
    corner, *column_names = table.row(0)
    if corner or len(column_names) < 2 or len(table) < 3 or not table.column(0)[1:].all():
        return
    row_names = set(table.spelled(table.column(0)[1:]))
    if len(row_names.intersection(column_names)) > 1:
        unmatched = sorted(row_names.symmetric_difference(column_names))
        raise InputError(
            "it looks like a labelled matrix, but its rows and columns differ in "
            f"{comma_list(unmatched)}. Make it square, or pass "
            + EDGE_COLUMNS
            + " if it lists edges."
        )


def _may_be_title(table: Table, row: int) -> bool:
    """Tell whether a row may be a title above a matrix.

    One cell always may. ``Links in 2024`` and ``Year,2024`` may if they do not fit the columns, and
    if the table ends in a number, as a matrix does.
    """
    cells = [cell for cell in table.row(row) if cell]
    if len(cells) == 1:
        return True
    is_prose = not any(map(is_number, cells[:2])) and len(cells) != table.usual_width
    # A row that is only one cell short may be a header without its corner.
    is_key_and_value = (
        len(cells) == 2 and len(cells) < table.usual_width - 1 and not is_number(cells[0])
    )
    last_cell = table.row(len(table) - 1)[-1]
    return (is_prose or is_key_and_value) and is_number(last_cell)


def _find_matrix(table: Table) -> TableMatrix | None:
    """Give the matrix that fills the table, trying labels on both sides, on one, and on none."""
    # Labels add one row at most. A sheet may have as wide a margin of empty columns as of titles.
    if not table.width - MAX_TITLE_ROWS <= len(table) <= table.width + 1 or table.lopsided:
        return None
    grid = np.column_stack([table.column(column) for column in range(table.width)])
    first_filled_column = int(grid.any(axis=0).argmax())
    grid = grid[:, first_filled_column:]
    _restore_missing_corner(table, grid)
    values = _rough_entries(table, grid)
    rows, columns = grid.shape
    # Labels need at least two agents beside them, and so three rows or columns.
    if rows == columns > 2 and (matrix := match_labels_on_both_sides(table, grid, values)):
        return matrix
    if rows == columns + 1 > 2 and are_labels(top := table.spelled(grid[0]), values[1:]):
        return TableMatrix(values[1:], grid[1:], top)
    if columns == rows + 1 > 2 and are_labels(left := table.spelled(grid[:, 0]), values[:, 1:]):
        return TableMatrix(values[:, 1:], grid[:, 1:], left)
    if rows == columns > 1 and _holds_only_entries(table, grid, values):
        # Spaces cannot mark an empty cell, and in two rows it is an edge that lacks an end.
        if not grid.all() and (table.delimiter == " " or rows == 2):
            return None
        if settle_square(values) == "matrix":
            return TableMatrix(values, grid)
    return None


def _restore_missing_corner(table: Table, grid: Ints) -> None:
    """Shift the grid's first row one cell to the right, if it holds labels but no corner.

    R writes ``a b / a 0 1 / b 1 0``, and so does any table that is aligned with spaces. Unshifted,
    each label would stand one column too far left.
    """
    rows, columns = grid.shape
    if not (rows == columns > 2 and grid[0, 0] and not grid[0, -1]):
        return
    shifted_row = np.roll(grid[0], 1)
    labels = shifted_row[1:]
    same_as_row_labels = set(labels.tolist()) == set(grid[1:, 0].tolist())
    if labels.all() and (same_as_row_labels or numbers_in_r_labels(table.spelled(labels))):
        grid[0] = shifted_row


def _rough_entries(table: Table, grid: Ints) -> Floats:
    """Give each cell's number, or NaN for text. An empty cell is 0.

    ``true``, ``false`` and ``inf`` count as numbers too, except in two rows, which may be edges
    between agents of those names.
    """
    values = table.numbers(grid)
    allow_words = len(grid) > 2
    for code, word in enumerate(table.words):
        if word in _WORD_ENTRIES and (allow_words or not word):
            values[grid == code] = _WORD_ENTRIES[word]
        elif allow_words and is_infinite(word):
            values[grid == code] = np.inf
    return values


def _mark_lost_cells(square: Floats, codes: Ints) -> Floats:
    """Put NaN, which is refused later, in the empty cells of a matrix that also has zeros.

    Either may be the file's way to write "no link". But with both, as in ``0,1,0 / 1,1 / 0,1,0``, a
    row has lost a cell and may have shifted. An empty diagonal or a whole empty triangle is fine.
    """
    is_blank = codes == 0
    np.fill_diagonal(is_blank, val=False)
    if not is_blank.any():
        return square
    upper = np.triu(np.ones_like(is_blank), 1)
    lower = upper.T
    has_written_zeros = ((square == 0) & ~is_blank & (upper | lower)).any()
    is_triangular = np.array_equal(is_blank, upper) or np.array_equal(is_blank, lower)
    if has_written_zeros and not is_triangular:
        return np.where(is_blank, np.nan, square)
    return square


def _holds_only_entries(table: Table, grid: Ints, values: Floats) -> bool:
    """Tell whether every cell is a number, or a gap such as ``NA``.

    A matrix with gaps must still be recognised, or ``NA`` would become an agent. But a small square
    with gaps may be edges that lack weights, so it counts only if they fill its diagonal.
    """
    is_text = np.isnan(values)
    if not is_text.any():
        return True
    if len(grid) <= 2 or (len(grid) <= MAX_SMALL_SQUARE and not is_text.diagonal().all()):
        return False
    return all(word.casefold() in MISSING for word in table.spelled(np.unique(grid[is_text])))
