"""Read Matrix Market files. scipy's reader would allocate whatever size the header claims.

A file has a *banner*, a line of sizes, and then one entry a line, with rows and columns from 1::

    %%MatrixMarket matrix coordinate real symmetric
    3 3 2
    2 1 0.5
    3 2 4

An ``array`` file gives only the values, column by column. A ``pattern`` file gives only the rows
and columns. A symmetric file gives only the lower triangle.
"""

from typing import NamedTuple

import numpy as np

from ...basics.arrays import Floats, Ints
from ...basics.errors import InputError
from ...basics.limits import check_size
from ..files.decimals import column_numbers
from ..files.delimited import iterate_lines
from ..files.numerals import parse_count
from ..files.table import Table, build_table
from .adjacency import complex_weights_error, entries_graph
from .listed_graph import ListedGraph, numbered_names
from .weights import ListedWeights, WeightRequest, no_weights_error


class _Banner(NamedTuple):
    """What the first line of the file declares."""

    is_dense: bool
    is_pattern: bool
    is_complex: bool
    is_mirrored: bool
    """Only one triangle is stored."""
    is_skew: bool
    """The other triangle has the opposite sign, and the diagonal is not stored."""


def matrix_market_graph(text: str, weight_request: WeightRequest | None) -> ListedGraph:
    """Read the matrix as an adjacency matrix, with agents numbered from 1."""
    banner = _read_banner(text)
    lines = (line.partition("%")[0].split() for line in iterate_lines(text))
    table = build_table(enumerate(lines, 1), " ")
    size = _read_size(table, banner)
    body = table.below(1)
    rows, columns = _entry_positions(body, size, banner)
    value_column = 0 if banner.is_dense else 2
    has_values = not banner.is_pattern and body.width > value_column
    values = _rough_values(body, value_column, banner) if has_values else np.ones(len(body))
    notes: list[str] = []
    if weight_request:
        if len(body) and not has_values:
            raise no_weights_error("its matrix is only a pattern, and")
        if banner.is_complex:
            raise complex_weights_error()
        off_diagonal = rows != columns
        values[off_diagonal] = column_numbers(
            body.only(off_diagonal), value_column, range(value_column), notes
        )
    names = numbered_names(size, first=1)
    graph = entries_graph(names, rows, columns, values, weight_request, mirrored=banner.is_mirrored)
    graph.notes += notes
    if banner.is_skew and graph.weights:
        graph.weights = _add_negated_mirror_image(graph.weights)
    if not banner.is_dense and (zeros := int((values == 0).sum())):
        graph.notes.append(f"stored zeros are no links; passed over {zeros:,}")
    return graph


def _read_banner(text: str) -> _Banner:
    words = next(line for line in iterate_lines(text) if line.strip()).casefold().split()
    return _Banner(
        is_dense="array" in words,
        is_pattern="pattern" in words,
        is_complex="complex" in words,
        is_mirrored=any(word in words for word in ("symmetric", "skew-symmetric", "hermitian")),
        is_skew="skew-symmetric" in words,
    )


def _read_size(table: Table, banner: _Banner) -> int:
    """Give the number of agents from the line of sizes, once the entries are known to match it."""
    cells = table.row(0) if len(table) else []
    counts = [count for count in map(parse_count, cells) if count is not None]
    if len(counts) != len(cells) or len(counts) != (2 if banner.is_dense else 3):
        raise InputError("its line of sizes is missing. Give the rows, columns and entries.")
    rows, columns = counts[:2]
    check_size("it", max(rows, columns), counts[-1])
    if rows != columns:
        raise InputError(f"its matrix is {rows:,}×{columns:,}. An adjacency matrix must be square.")
    if not banner.is_dense:
        promised = counts[2]
    elif banner.is_skew:
        promised = rows * (rows - 1) // 2
    elif banner.is_mirrored:
        promised = rows * (rows + 1) // 2
    else:
        promised = rows * rows
    if len(table) - 1 != promised:
        raise InputError(
            f"its header promises {promised:,} entries, but {len(table) - 1:,} follow. "
            "Fetch the file again, or correct the header."
        )
    return rows


def _entry_positions(body: Table, size: int, banner: _Banner) -> tuple[Ints, Ints]:
    """Give the row and the column of each entry, counted from 0."""
    if not banner.is_dense:
        return _read_indices(body, column=0, size=size), _read_indices(body, column=1, size=size)
    if banner.is_mirrored:
        # The lower triangle by columns is the transpose of the upper triangle by rows.
        columns, rows = np.triu_indices(size, 1 if banner.is_skew else 0)
    else:
        columns, rows = np.divmod(np.arange(len(body)), max(size, 1))
    return rows, columns


def _read_indices(body: Table, column: int, size: int) -> Ints:
    """Read a column of whole numbers from 1 to ``size``, and count them from 0."""
    values = body.numbers(body.column(column))
    is_valid = (values >= 1) & (values <= size) & (values == np.floor(values))
    if len(bad_rows := np.flatnonzero(~is_valid)):
        raise InputError(
            f"{body.where(int(bad_rows[0]))} is not a row and a column from 1 to {size:,}. "
            "Correct it, or the header."
        )
    return values.astype(np.int64).ravel() - 1


def _rough_values(body: Table, value_column: int, banner: _Banner) -> Floats:
    """Read the entries well enough to tell links from zeros. Complex ones give their magnitudes."""
    values = body.numbers(body.column(value_column))
    if banner.is_complex:
        return np.hypot(values, body.numbers(body.column(value_column + 1)))
    return values


def _add_negated_mirror_image(triangle: ListedWeights) -> ListedWeights:
    """Complete a skew-symmetric matrix, in which each link's reverse has the opposite weight."""
    return ListedWeights(
        np.append(triangle.tails, triangle.heads),
        np.append(triangle.heads, triangle.tails),
        np.append(triangle.values, -triangle.values),
        one_way=True,
    )
