"""Recognise an adjacency matrix in a table, with labels on both sides, on one or on none."""

import re
from typing import NamedTuple

import numpy as np

from ...basics.arrays import Floats, Ints
from ...basics.errors import InputError
from ...basics.text import comma_list
from ..cautions import caution
from ..files.decimals import exact_numbers
from ..files.names import repeated
from ..files.numerals import MISSING, is_infinite, is_number
from ..files.table import MAX_TITLE_ROWS, Table
from .adjacency import bare_graph, clear_reading, is_binary, reading_of, square_graph
from .listed_graph import ListedGraph, numbered
from .weights import WeightRequest

_TRUTH = {"": 0, "false": 0, "False": 0, "FALSE": 0, "true": 1, "True": 1, "TRUE": 1}
# What R calls columns that have no names, or whose names are numbers.
_MADE_UP = re.compile(r"[VX]([0-9]+)")


class _Matrix(NamedTuple):
    """The last rows of a table, as rough numbers and as cells."""

    square: Floats
    codes: Ints
    labels: list[str] | None = None
    notes: tuple[str, ...] = ()


def matrix_graph(table: Table, wanted: WeightRequest | None) -> ListedGraph | None:
    """The matrix's graph, or None if the table is no matrix."""
    for titles in range(min(MAX_TITLE_ROWS, len(table) - 1)):
        rest = table.below_titles(titles)
        if (matrix := _matrix(rest)) is not None:
            return _graph(rest, matrix, wanted)
        if not _may_be_title(table, titles):
            break
    _check_no_stray_labels(table)
    return None


def _graph(table: Table, matrix: _Matrix, wanted: WeightRequest | None) -> ListedGraph:
    square, notes = _checked(matrix.square, matrix.codes), list(matrix.notes)
    if wanted:
        square = _exact(table, square, matrix.codes, notes)
    if matrix.labels is None:
        graph = bare_graph(square, 0, wanted)
    else:
        _check_distinct(matrix.labels)
        graph = square_graph(square, matrix.labels, "read as a labelled adjacency matrix", wanted)
    graph.notes = [*table.notes, *graph.notes, *notes]
    return graph


def _exact(table: Table, rough: Floats, codes: Ints, notes: list[str]) -> Floats:
    """Rough numbers take the 1,125 beside a 0,5 for a thousand and more."""
    numerals = np.array([word not in _TRUTH for word in table.words])[codes] & np.isfinite(rough)
    words, places = table.distinct(codes[numerals])

    def where(word: int) -> str:
        row = np.nonzero(numerals)[0][(places == word).argmax()]
        return table.where(len(table) - len(codes) + int(row))

    exact = rough.copy()
    exact[numerals] = exact_numbers(words, table.delimiter, "the matrix", where, notes)[places]
    return exact


def _check_no_stray_labels(table: Table) -> None:
    """An empty corner and shared labels mark a matrix, though a row or a column is astray."""
    corner, *across = table.row(0)
    if not corner and len(across) > 1 and len(table) > 2 and table.column(0)[1:].all():
        down = set(table.spelled(table.column(0)[1:]))
        if len(down.intersection(across)) > 1:
            raise InputError(
                "it looks like a labelled matrix, but its rows and columns differ in "
                f"{comma_list(sorted(down.symmetric_difference(across)))}. Make it square, or pass "
                "--edge-columns if it lists edges."
            )


def _may_be_title(table: Table, row: int) -> bool:
    cells = [cell for cell in table.row(row) if cell]
    prose = not any(map(is_number, cells[:2])) and len(cells) != table.usual_width
    prose |= len(cells) == 2 < table.usual_width - 1 and not is_number(cells[0])
    return len(cells) == 1 or (prose and is_number(table.row(len(table) - 1)[-1]))


def _matrix(table: Table) -> _Matrix | None:
    if not table.width - MAX_TITLE_ROWS <= len(table) <= table.width + 1 or table.lopsided:
        return None
    grid = np.column_stack([table.column(place) for place in range(table.width)])
    grid = grid[:, int(grid.any(axis=0).argmax()) :]
    rows, columns = grid.shape
    if rows == columns > 2 and not grid[0, -1] and grid[0, 0]:
        # R, and any table aligned with spaces, leaves out the corner.
        shifted = np.roll(grid[0], 1)
        alike = set(shifted[1:].tolist()) == set(grid[1:, 0].tolist())
        if shifted[1:].all() and (alike or _made_up(table.spelled(shifted[1:]))):
            grid[0] = shifted
    values = table.numbers(grid)
    for code, word in enumerate(table.words):
        if word in _TRUTH and (rows > 2 or not word):
            values[grid == code] = _TRUTH[word]
        elif is_infinite(word) and rows > 2:
            values[grid == code] = np.inf
    if rows == columns > 2 and (matrix := _labelled_twice(table, grid, values)):
        return matrix
    if rows == columns + 1 > 2 and _labels(table, grid[0], values[1:]):
        return _Matrix(values[1:], grid[1:], table.spelled(grid[0]))
    if columns == rows + 1 > 2 and _labels(table, grid[:, 0], values[:, 1:]):
        return _Matrix(values[:, 1:], grid[:, 1:], table.spelled(grid[:, 0]))
    if rows == columns > 1 and _holds_numbers(table, grid, values):
        if not grid.all() and (table.delimiter == " " or rows == 2):
            return None
        if clear_reading(values) == "matrix":
            return _Matrix(values, grid)
    return None


def _checked(square: Floats, codes: Ints) -> Floats:
    """Blanks mean no link, unless zeros do: then a row has lost a cell, and may have shifted."""
    blank = codes == 0
    np.fill_diagonal(blank, False)
    if not blank.any():
        return square
    upper = np.triu(np.ones_like(blank), 1)
    zeros = (square == 0) & ~blank & (upper | upper.T)
    if zeros.any() and not any(np.array_equal(blank, half) for half in (upper, upper.T)):
        return np.where(blank, np.nan, square)
    return square


def _holds_numbers(table: Table, grid: Ints, values: Floats) -> bool:
    """Gaps such as NaN still make a matrix, so that they are refused rather than made agents."""
    gaps = np.isnan(values)
    if not gaps.any():
        return True
    words = table.spelled(np.unique(grid[gaps]))
    gapped = len(grid) > 3 or bool(gaps.diagonal().all())
    return gapped and len(grid) > 2 and all(word.casefold() in MISSING for word in words)


def _counts_up(labels: list[str]) -> bool:
    return labels in (numbered(len(labels), 0), numbered(len(labels), 1))


def _made_up(labels: list[str]) -> list[str]:
    """The numbers in labels such as V1 and V2, if all are such."""
    numbers = [found[1] for label in labels if (found := _MADE_UP.fullmatch(label))]
    return numbers if len(numbers) == len(labels) else []


def _is_like_a_matrix(square: Floats) -> bool:
    """Whether numbers under made-up labels are no edges, whose first two columns would be ids."""
    first, linked = square[:, 0], square != 0
    if (first != np.floor(first)).any() or is_binary(square) or not linked.diagonal().any():
        return True
    # In a table of neighbours, no agent leads two rows.
    repeats = len(np.unique(first)) < len(square)
    return len(square) > 3 and repeats and np.array_equal(linked, linked.T) and not linked.all()


def _labels(table: Table, codes: Ints, square: Floats) -> bool:
    """Whether one side of a square of numbers labels it."""
    labels = table.spelled(codes)
    if not all(labels) or np.isnan(square).any():
        return False
    if len(square) > 2 and _counts_up(_made_up(labels) or labels) and _is_like_a_matrix(square):
        return True
    if not any(map(is_number, labels)):
        return clear_reading(square) == "matrix" and (len(square) > 2 or is_binary(square))
    hollow = not square.diagonal().any() and np.array_equal(square, square.T)
    # Fractions are no ids, so with labels that are, this is a matrix of weights.
    hollow |= all(map(str.isdigit, labels)) and all(
        (end % 1).any() for end in np.nan_to_num(square[:, :2].T)
    )
    named = _counts_up(labels) or (len(square) > 3 and len(set(labels)) == len(labels))
    return len(square) > 2 and named and (is_binary(square) or hollow)


def _labelled_twice(table: Table, grid: Ints, values: Floats) -> _Matrix | None:
    corner = table.words[int(grid[0, 0])]
    across, down = table.spelled(grid[0, 1:]), table.spelled(grid[1:, 0])
    square = values[1:, 1:]
    if not (all(across) and all(down)):
        return None
    if (corner and not np.isnan(values[0, 0])) or (
        corner.casefold() in MISSING and is_number(across[0])
    ):
        if not (across == down and len(down) > 2 and _counts_up(down) and is_binary(square)):
            return None
    elif not corner and set(across) <= {"0", "1"} and len(across) > 2:
        return None
    if not corner and set(across) != set(down):
        # R makes labels into names of variables when it reads them.
        mangled = {re.sub(r"[^\w.]", ".", label): label for label in down}
        if set(_made_up(across)) == set(down) and len(down) > 2 and _is_like_a_matrix(square):
            across = _made_up(across)
        elif set(mangled) == set(across):
            across = [mangled[label] for label in across]
    if set(across) == set(down):
        if corner and np.isnan(square).all():
            return None
        _check_distinct(across)
        places = {label: place for place, label in enumerate(across)}
        aligned = [places[label] for label in down]
        return _Matrix(square[:, aligned], grid[1:, 1:][:, aligned], down)
    if np.isnan(square).any() or len(square) < 3 or reading_of(square) != "matrix":
        return None
    framed = not corner and _counts_up(down) and np.array_equal(square != 0, square.T != 0)
    if not is_binary(square) and square.diagonal().any() and not (framed and not square.all()):
        return None
    if set(across) & set(down):
        raise InputError(
            "the rows and columns of the matrix have different labels: "
            f"{comma_list(sorted(set(across) ^ set(down)))}. Use the same labels for both."
        )
    if not corner and _counts_up(down) and not any(map(is_number, across)) and not _made_up(across):
        note = "the rows are only numbered; named them as the columns, in their order"
        return _Matrix(square, grid[1:, 1:], across, (caution(note),))
    note = caution("the columns have other labels; took them in the order of the rows")
    return _Matrix(square, grid[1:, 1:], down, (note,))


def _check_distinct(labels: list[str]) -> None:
    if clashes := repeated(labels):
        raise InputError(
            f"the matrix uses the label {comma_list(clashes)} more than once. Give each agent its own."
        )
