"""Adjacency matrices: an entry that is not zero is a link from its row to its column."""

from collections.abc import Sequence
from typing import Any, Literal

import numpy as np

from ...basics.arrays import Floats, Ints
from ...basics.errors import InputError
from ..files.numpy_files import Sparse
from .absent_links import marked_entries
from .listed_graph import ListedGraph, numbered
from .weights import WeightRequest, Weights

Reading = Literal["matrix", "edges", "either"]


def entries_graph(
    names: Sequence[str],
    rows: Ints,
    columns: Ints,
    values: Any,
    wanted: WeightRequest | None,
    *,
    mirrored: bool = False,
) -> ListedGraph:
    """The graph of a matrix's stored entries; ``mirrored`` if each stands for its reverse too."""
    if len(unclear := np.flatnonzero(np.isnan(values) & (rows != columns))):
        raise InputError(
            f"the entry in row {rows[unclear[0]] + 1}, column {columns[unclear[0]] + 1} of the "
            "matrix is not a finite number. Write 0 for no link and "
            f"{'the weight' if wanted else 1} for a link."
        )
    notes: list[str] = []
    linked = np.isfinite(values) & (values != 0)
    proper = np.flatnonzero((values != 0) & (rows != columns))
    if values.dtype.kind != "c":
        entries = np.repeat(values[proper].astype(np.float64), 1 + mirrored)
        marked = marked_entries(entries, len(names), bool(wanted), notes)[:: 1 + mirrored]
        linked[proper[marked]] = False
    tails, heads = rows[linked].astype(np.int64), columns[linked].astype(np.int64)
    weights = None
    if wanted:
        wanted.refuse_column()
        check_real(values.dtype.kind == "c")
        weights = Weights(tails, heads, values[linked].astype(np.float64), not mirrored)
    elif (values[linked] != 1).any():
        notes.append("ignored the weights")
    if mirrored:
        return ListedGraph(names, tails, heads, False, notes, mirrored=True, weights=weights)
    forward, backward = tails * len(names) + heads, heads * len(names) + tails
    if np.array_equal(_distinct(forward), _distinct(backward)):
        once = tails <= heads
        return ListedGraph(
            names, tails[once], heads[once], False, notes, mirrored=True, weights=weights
        )
    notes.append(
        "the matrix is not symmetric, so directed: rows send to columns "
        "(--transpose makes columns send, the paper's convention)"
    )
    triangular = bool((tails <= heads).all() or (tails >= heads).all())
    return ListedGraph(names, tails, heads, True, notes, weights=weights, triangular=triangular)


def check_real(is_complex: bool) -> None:
    if is_complex:
        raise InputError(
            "its entries are complex, and weights must be real. Save their real parts or their "
            "magnitudes, or leave out --weights given."
        )


def _distinct(keys: Ints) -> Ints:
    keys = np.sort(keys)
    return keys[np.diff(keys, prepend=-1) != 0]


def square_graph(
    matrix: Any, names: Sequence[str], note: str, wanted: WeightRequest | None
) -> ListedGraph:
    """The graph of a dense or ``Sparse`` matrix, with a first note on how it was read."""
    if isinstance(matrix, Sparse):
        graph = entries_graph(names, matrix.rows, matrix.columns, matrix.values, wanted)
        graph.weights = graph.weights and _summed(graph.weights, len(names))
    else:
        rows, columns = np.nonzero(matrix)
        graph = entries_graph(names, rows, columns, matrix[rows, columns], wanted)
    graph.notes.insert(0, note)
    return graph


def _summed(stored: Weights, size: int) -> Weights:
    """A sparse array may store an entry in several parts, which scipy adds up."""
    keys, places = np.unique(stored.tails * size + stored.heads, return_inverse=True)
    sums = np.bincount(places, stored.values).astype(np.float64)
    return Weights(keys // size, keys % size, sums, True)


def bare_graph(matrix: Any, first: int, wanted: WeightRequest | None) -> ListedGraph:
    note = f"read as an adjacency matrix, with agents numbered from {first}"
    return square_graph(matrix, numbered(matrix.shape[0], first), note, wanted)


def is_binary(square: Floats) -> bool:
    return bool(((square == 0) | (square == 1)).all())


def reading_of(square: Floats) -> Reading:
    """Whether a square of numbers is a matrix, or an edge list with as many rows as columns."""
    size, ends = len(square), square[:, :2]
    if is_binary(square):
        return "matrix"
    hollow, symmetric = not square.diagonal().any(), np.array_equal(square, square.T)
    if not ((ends >= 0) & (ends == np.floor(ends)) & np.isfinite(ends)).all():
        # Names may spell any number, so two rows need a sign of being weights or a Laplacian.
        return "matrix" if size > 2 or hollow or square[0, 0] == square[1, 1] else "either"
    unlinked = bool((ends == 0).all(axis=1).any())
    if size > 3:
        return "matrix" if hollow or symmetric or unlinked else "either"
    if hollow:
        return "matrix" if symmetric or unlinked else "either"
    return "either" if size == 3 and (symmetric or unlinked) else "edges"


def clear_reading(square: Floats) -> Reading:
    """As ``reading_of``, but a square that could be either is refused."""
    reading, size = reading_of(square), len(square)
    if reading == "either":
        raise InputError(
            f"this {size}×{size} table could be an adjacency matrix or a list of {size} edges. "
            "For edges, pass --edge-columns 1,2. For a matrix, label its rows and columns, "
            "or write only 0 and 1. For lists of neighbours, name the file *.adjlist."
        )
    return reading
