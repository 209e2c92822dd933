"""Turn an adjacency matrix into a graph: an entry that is not 0 links its row to its column.

A matrix is undirected if every link has its reverse, whatever their weights. This module also tells
a square of numbers that is a matrix from an edge list that has as many rows as columns by chance.
"""

from collections.abc import Sequence
from typing import Any, Literal

import numpy as np

from ...basics.arrays import Bools, Floats, Ints
from ...basics.errors import InputError
from ...basics.phrases import option
from ..files.numpy_files import Sparse
from .absent_entries import find_no_link_entries
from .hints import FIRST_TWO_COLUMNS_OPTION, HOW_TO_READ_LISTS, WEIGHTS_GIVEN
from .listed_graph import ListedGraph, numbered_names
from .weights import ListedWeights, WeightRequest

SquareReading = Literal["matrix", "edges", "either"]

MAX_SMALL_SQUARE = 3
"""Most edge lists have two or three columns, so up to this size a square may well be one.

Such a square also has so few entries that it can be symmetric, say, by chance.
"""


def entries_graph(
    names: Sequence[str],
    rows: Ints,
    columns: Ints,
    values: Any,
    weight_request: WeightRequest | None,
    *,
    mirrored: bool = False,
) -> ListedGraph:
    """Build the graph of a matrix that is given as the row, column and value of its entries.

    With ``mirrored``, only one triangle is given, and each entry stands for its reverse too.
    """
    # An infinite entry passes, since tables of distances write that for "no link".
    if len(nan_entries := np.flatnonzero(np.isnan(values) & (rows != columns))):
        first = nan_entries[0]
        raise InputError(
            f"the entry in row {rows[first] + 1}, column {columns[first] + 1} of the "
            "matrix is not a finite number. Write 0 for no link and "
            f"{'the weight' if weight_request else 1} for a link."
        )
    notes: list[str] = []
    is_link = _find_links(
        values, rows != columns, len(names), notes, mirrored=mirrored, weighted=bool(weight_request)
    )
    tails = rows[is_link].astype(np.int64)
    heads = columns[is_link].astype(np.int64)
    weights = None
    if weight_request:
        weight_request.require_no_column()
        if values.dtype.kind == "c":
            raise complex_weights_error()
        link_values = values[is_link].astype(np.float64)
        weights = ListedWeights(tails, heads, link_values, one_way=not mirrored)
    elif (values[is_link] != 1).any():
        notes.append("ignored the weights")
    symmetric = mirrored or _has_every_reverse(tails, heads, len(names))
    if symmetric and not mirrored:
        # One triangle is enough for the edges. The weights keep both, as they may differ.
        in_upper_triangle = tails <= heads
        tails = tails[in_upper_triangle]
        heads = heads[in_upper_triangle]
    graph = ListedGraph(
        names, tails, heads, one_way=not symmetric, notes=notes, mirrored=symmetric, weights=weights
    )
    if not symmetric:
        graph.notes.append(
            "the matrix is not symmetric, so directed: rows send to columns ("
            + option("transpose", True)
            + " makes columns send, as Xiong and Li have it)"
        )
        # A single triangle may be meant as an undirected network, which earns a caution later.
        graph.triangular = bool((tails <= heads).all() or (tails >= heads).all())
    return graph


def _find_links(
    values: Any, off_diagonal: Bools, size: int, notes: list[str], *, mirrored: bool, weighted: bool
) -> Bools:
    """Mark the entries that are links: neither 0 nor a stand-in for "no link", such as 9999."""
    is_link = np.isfinite(values) & (values != 0)
    if values.dtype.kind != "c":
        candidates = np.flatnonzero((values != 0) & off_diagonal)
        # The search counts entries to see whether any is 0, so it needs both triangles.
        copies = 2 if mirrored else 1
        entries = np.repeat(values[candidates].astype(np.float64), copies)
        no_link = find_no_link_entries(entries, size, notes, weighted=weighted)[::copies]
        is_link[candidates[no_link]] = False
    return is_link


def _has_every_reverse(tails: Ints, heads: Ints, size: int) -> bool:
    """Tell whether the links are symmetric, by packing each pair into one integer."""
    keys = _sorted_distinct(tails * size + heads)
    reverse_keys = _sorted_distinct(heads * size + tails)
    return np.array_equal(keys, reverse_keys)


def _sorted_distinct(keys: Ints) -> Ints:
    """Do what ``np.unique`` does, with one plain sort. No key may be negative."""
    keys = np.sort(keys)
    return keys[np.diff(keys, prepend=-1) != 0]


def complex_weights_error() -> InputError:
    """Word the refusal for weights that are asked of a complex matrix."""
    return InputError(
        "its entries are complex, and weights must be real. Save their real parts or their "
        "magnitudes, or leave out " + WEIGHTS_GIVEN + "."
    )


def square_graph(
    matrix: Any, names: Sequence[str], note: str, weight_request: WeightRequest | None
) -> ListedGraph:
    """Build the graph of a dense or ``Sparse`` matrix, with a first note on how it was read."""
    if isinstance(matrix, Sparse):
        graph = entries_graph(names, matrix.rows, matrix.columns, matrix.values, weight_request)
        if graph.weights:
            graph.weights = _sum_repeated_entries(graph.weights, len(names))
    else:
        rows, columns = np.nonzero(matrix)
        graph = entries_graph(names, rows, columns, matrix[rows, columns], weight_request)
    graph.notes.insert(0, note)
    return graph


def _sum_repeated_entries(stored: ListedWeights, size: int) -> ListedWeights:
    """Add up the parts in which a sparse array may store one entry, as scipy does."""
    keys, entry_of_part = np.unique(stored.tails * size + stored.heads, return_inverse=True)
    sums = np.bincount(entry_of_part, stored.values).astype(np.float64)
    return ListedWeights(keys // size, keys % size, sums, one_way=True)


def unlabelled_graph(
    matrix: Any, first_number: int, weight_request: WeightRequest | None
) -> ListedGraph:
    """Build the graph of a matrix without labels, whose agents are named by their row numbers."""
    note = f"read as an adjacency matrix, with agents numbered from {first_number}"
    names = numbered_names(matrix.shape[0], first=first_number)
    return square_graph(matrix, names, note, weight_request)


def is_binary(values: Floats) -> bool:
    """Tell whether every value is 0 or 1."""
    return bool(((values == 0) | (values == 1)).all())


def classify_square(square: Floats) -> SquareReading:
    """Tell whether a square of numbers is a matrix, an edge list, or could be either.

    ``0 1 / 1 0`` is a matrix, ``1 2 / 2 3`` is two edges, and ``0 1 2 / 2 0 1 / 1 2 0`` is either.
    The signs of a matrix are a diagonal of zeros, symmetry, and a row that starts ``0 0``, which as
    an edge would be a self-loop. A small square needs two signs, and a larger one needs one.
    """
    if is_binary(square):
        return "matrix"
    size = len(square)
    ends = square[:, :2]
    zero_diagonal = not square.diagonal().any()
    ends_may_be_ids = ((ends >= 0) & (ends == np.floor(ends)) & np.isfinite(ends)).all()
    if not ends_may_be_ids:
        # Names may spell any number, so two rows need a sign of being weights or a Laplacian.
        if size > 2 or zero_diagonal or square[0, 0] == square[1, 1]:
            return "matrix"
        return "either"
    has_further_sign = np.array_equal(square, square.T) or bool((ends == 0).all(axis=1).any())
    if size > MAX_SMALL_SQUARE:
        return "matrix" if zero_diagonal or has_further_sign else "either"
    if zero_diagonal:
        return "matrix" if has_further_sign else "either"
    # The path 1 2 / 2 3 is symmetric as a square, so symmetry means nothing at size 2.
    return "either" if size == MAX_SMALL_SQUARE and has_further_sign else "edges"


def settle_square(square: Floats) -> SquareReading:
    """Tell whether a square of numbers is a matrix or edges. Refuse it if it could be either."""
    reading = classify_square(square)
    if reading == "either":
        size = len(square)
        raise InputError(
            f"this {size}×{size} table could be an adjacency matrix or a list of {size} edges. "
            "For edges, pass "
            + FIRST_TWO_COLUMNS_OPTION
            + ". For a matrix, label its rows and columns, "
            "or write only 0 and 1. " + HOW_TO_READ_LISTS
        )
    return reading
