"""Decide whether the first row or column of a table labels a matrix, and name the agents by it.

An edge list can have the same shape: ``p,q,km`` above three rows of numbers is a square with a row
of words on top. So the weaker the labels, the more the numbers must look like a matrix. The terms
*grid*, *corner* and *square* are those of ``matrix_table``.
"""

import re
from typing import NamedTuple

import numpy as np

from ...basics.arrays import Floats, Ints
from ...basics.errors import InputError
from ...basics.text import comma_list
from ..cautions import caution
from ..files.names import repeated_names
from ..files.numerals import MISSING, is_number
from ..files.table import Table
from .adjacency import MAX_SMALL_SQUARE, classify_square, is_binary, settle_square
from .listed_graph import numbered_names

_R_LABEL = re.compile(r"[VX]([0-9]+)")
"""What R calls columns that have no names (``V1``), or whose names are numbers (``X1``)."""


class TableMatrix(NamedTuple):
    """A matrix in the last rows of a table, without the cells of its labels."""

    square: Floats
    """The entries as rough numbers. ``codes`` holds the same cells as the table's words."""
    codes: Ints
    labels: list[str] | None = None
    notes: tuple[str, ...] = ()


def are_labels(cells: list[str], square: Floats) -> bool:
    """Tell whether the one row or column beside a square of numbers labels it.

    Words do, as in ``a,b / 0,1 / 1,0``, if the square is a matrix by itself. Numbers, as in
    ``0,1,2 / 0,1,0 / 1,0,1 / 0,1,0``, could be one more edge. They must count up or all differ.
    """
    if not all(cells) or np.isnan(square).any():
        return False
    size = len(square)
    if size > 2 and _counts_up(numbers_in_r_labels(cells) or cells) and _is_unlike_edges(square):
        return True
    if not any(map(is_number, cells)):
        return settle_square(square) == "matrix" and (size > 2 or is_binary(square))
    may_be_ids = _counts_up(cells) or (size > MAX_SMALL_SQUARE and len(set(cells)) == len(cells))
    if size <= 2 or not may_be_ids:
        return False
    is_undirected_without_loops = not square.diagonal().any() and np.array_equal(square, square.T)
    # Fractions are no ids, so beside labels that are, they must be weights.
    has_fractions_for_ends = all(map(str.isdigit, cells)) and all(
        (column % 1).any() for column in np.nan_to_num(square[:, :2].T)
    )
    return is_binary(square) or is_undirected_without_loops or has_fractions_for_ends


def _counts_up(labels: list[str]) -> bool:
    """Tell whether the labels are 0, 1, 2, ... or 1, 2, 3, ..."""
    return any(labels == numbered_names(len(labels), first=first) for first in (0, 1))


def numbers_in_r_labels(labels: list[str]) -> list[str]:
    """Turn ``V1``, ``V2`` into ``1``, ``2``. The list is empty unless every label is like that."""
    numbers = [match[1] for label in labels if (match := _R_LABEL.fullmatch(label))]
    return numbers if len(numbers) == len(labels) else []


def _is_unlike_edges(square: Floats) -> bool:
    """Tell whether numbers under default labels, such as ``V1``, look like a matrix.

    pandas and R put such labels above any table, so the numbers must decide. Fractions in the first
    column, only zeros and ones, or a diagonal of zeros are enough. Otherwise it takes a large
    square whose zeros lie symmetrically.
    """
    first_column = square[:, 0]
    is_link = square != 0
    has_fractions = (first_column != np.floor(first_column)).any()
    if has_fractions or is_binary(square) or not is_link.diagonal().any():
        return True
    # This rules out a table of neighbours, in which no agent leads two rows.
    first_column_repeats = len(np.unique(first_column)) < len(square)
    return (
        len(square) > MAX_SMALL_SQUARE
        and first_column_repeats
        and np.array_equal(is_link, is_link.T)
        and not is_link.all()
    )


def match_labels_on_both_sides(table: Table, grid: Ints, values: Floats) -> TableMatrix | None:
    """Give the matrix if the first row and the first column label it, as in ``,a,b / a,0,1 / …``.

    If both sides have the same labels, the columns are put in the order of the rows.
    """
    corner = table.words[int(grid[0, 0])]
    column_names = table.spelled(grid[0, 1:])
    row_names = table.spelled(grid[1:, 0])
    square = values[1:, 1:]
    codes = grid[1:, 1:]
    if not (all(column_names) and all(row_names)):
        return None
    corner_is_number = bool(corner) and not np.isnan(values[0, 0])
    if corner_is_number or (corner.casefold() in MISSING and is_number(column_names[0])):
        # Any symmetric matrix has its first row equal to its first column, so more is needed.
        is_numbered = column_names == row_names and len(row_names) > 2 and _counts_up(row_names)
        if not (is_numbered and is_binary(square)):
            return None
    elif not corner and set(column_names) <= {"0", "1"} and len(column_names) > 2:
        # These are the entries of an unlabelled matrix whose diagonal is left empty.
        return None
    if not corner and set(column_names) != set(row_names):
        column_names = _undo_r_renaming(column_names, row_names, square)
    if set(column_names) != set(row_names):
        return _matrix_with_unlike_labels(square, codes, corner, row_names, column_names)
    if corner and np.isnan(square).all():
        # A square of names holds no entries. It may list neighbours.
        return None
    check_distinct_labels(column_names)
    column_by_name = {name: column for column, name in enumerate(column_names)}
    order = [column_by_name[name] for name in row_names]
    return TableMatrix(square[:, order], codes[:, order], row_names)


def _undo_r_renaming(column_names: list[str], row_names: list[str], square: Floats) -> list[str]:
    """Give the columns the rows' spelling, if they differ only as R would have changed them.

    R makes the columns' labels into names of variables: ``7`` becomes ``X7``, and ``New York``
    becomes ``New.York``. It leaves the rows' labels alone.
    """
    numbers = numbers_in_r_labels(column_names)
    if set(numbers) == set(row_names) and len(row_names) > 2 and _is_unlike_edges(square):
        return numbers
    original_names = {re.sub(r"[^\w.]", ".", name): name for name in row_names}
    if set(original_names) == set(column_names):
        return [original_names[name] for name in column_names]
    return column_names


def _matrix_with_unlike_labels(
    square: Floats, codes: Ints, corner: str, row_names: list[str], column_names: list[str]
) -> TableMatrix | None:
    """Give the matrix if its numbers leave no doubt, although its two sides have other labels.

    pandas writes ``,a,b,c / 0,0,1,0 / 1,1,0,1 / 2,0,1,0`` if only the columns were named. Row k and
    column k are taken for one agent, with a caution. Labels that partly agree are refused.
    """
    if np.isnan(square).any() or len(square) < 3 or classify_square(square) != "matrix":
        return None
    rows_are_only_numbered = not corner and _counts_up(row_names)
    has_symmetric_zeros = np.array_equal(square != 0, square.T != 0) and not square.all()
    is_convincing = (
        is_binary(square)
        or not square.diagonal().any()
        or (rows_are_only_numbered and has_symmetric_zeros)
    )
    if not is_convincing:
        return None
    if set(column_names) & set(row_names):
        raise InputError(
            "the rows and columns of the matrix have different labels: "
            f"{comma_list(sorted(set(column_names) ^ set(row_names)))}. "
            "Use the same labels for both."
        )
    columns_are_named = not (any(map(is_number, column_names)) or numbers_in_r_labels(column_names))
    if rows_are_only_numbered and columns_are_named:
        note = "the rows are only numbered; named them as the columns, in their order"
        return TableMatrix(square, codes, column_names, (caution(note),))
    note = "the columns have other labels; took them in the order of the rows"
    return TableMatrix(square, codes, row_names, (caution(note),))


def check_distinct_labels(labels: list[str]) -> None:
    """Refuse a label that is used twice, since agents are known by their labels."""
    if clashes := repeated_names(labels):
        raise InputError(
            f"the matrix uses the label {comma_list(clashes)} more than once. "
            "Give each agent its own."
        )
