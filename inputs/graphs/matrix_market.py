"""Matrix Market files. scipy's reader allocates whatever size the header claims."""

import numpy as np

from ...basics.arrays import Ints
from ...basics.errors import InputError
from ...basics.limits import check_size
from ..files.decimals import column_numbers
from ..files.delimited import lines_of
from ..files.numerals import count_of
from ..files.table import Table, table_of
from .adjacency import check_real, entries_graph
from .listed_graph import ListedGraph, numbered
from .weights import WeightRequest, Weights, no_weights_error


def matrix_market_graph(text: str, wanted: WeightRequest | None) -> ListedGraph:
    banner = next(line for line in lines_of(text) if line.strip()).casefold().split()
    rows = (line.partition("%")[0].split() for line in lines_of(text))
    table = table_of(enumerate(rows, 1), " ")
    dense = "array" in banner
    sizes = [count_of(cell) for cell in table.row(0)] if len(table) else []
    counts = [size for size in sizes if size is not None]
    if len(sizes) != len(counts) or len(counts) != (2 if dense else 3):
        raise InputError("its line of sizes is missing. Give the rows, columns and entries.")
    check_size("it", max(counts[:2]), counts[-1])
    if counts[0] != counts[1]:
        raise InputError(
            f"its matrix is {counts[0]:,}×{counts[1]:,}. An adjacency matrix must be square."
        )
    size, body = counts[0], table.below(1)
    mirrored = any(word in banner for word in ("symmetric", "skew-symmetric", "hermitian"))
    hollow = int("skew-symmetric" in banner)
    triangle = size * (size + 1) // 2 - hollow * size
    expected = counts[2] if not dense else triangle if mirrored else size * size
    if len(body) != expected:
        raise InputError(
            f"its header promises {expected:,} entries, but {len(body):,} follow. "
            "Fetch the file again, or correct the header."
        )
    if not dense:
        tails, heads = (_indices(body, column, size) for column in (0, 1))
    elif mirrored:
        heads, tails = np.triu_indices(size, hollow)
    else:
        heads, tails = np.divmod(np.arange(expected), max(size, 1))
    first = 0 if dense else 2
    values = np.ones(expected)
    valued = "pattern" not in banner and body.width > first
    notes: list[str] = []
    if valued:
        values = body.numbers(body.column(first))
        if "complex" in banner:
            values = np.hypot(values, body.numbers(body.column(first + 1)))
    if wanted:
        if expected and not valued:
            raise no_weights_error("its matrix is only a pattern, and")
        check_real("complex" in banner)
        proper = tails != heads
        values[proper] = column_numbers(body.only(proper), first, range(first), notes)
    graph = entries_graph(numbered(size, 1), tails, heads, values, wanted, mirrored=mirrored)
    graph.notes += notes
    if hollow and (half := graph.weights):
        # In a skew-symmetric matrix, the mirror image of an entry has the other sign.
        ends = np.append(half.tails, half.heads), np.append(half.heads, half.tails)
        graph.weights = Weights(*ends, np.append(half.values, -half.values), True)
    if not dense and (zeros := int((values == 0).sum())):
        graph.notes.append(f"stored zeros are no links; passed over {zeros:,}")
    return graph


def _indices(body: Table, column: int, size: int) -> Ints:
    values = body.numbers(body.column(column))
    if len(
        wrong := np.flatnonzero(~((values >= 1) & (values <= size) & (values == np.floor(values))))
    ):
        raise InputError(
            f"{body.where(int(wrong[0]))} is not a row and a column from 1 to {size:,}. "
            "Correct it, or the header."
        )
    return values.astype(np.int64).ravel() - 1
