"""One round of averaging on whole arrays, cut into blocks of rows that threads share.

Averaging moves the states x along −Lx, where L is the network's Laplacian. Row i of that is agent
i's *slope*: the weighted sum of its in-neighbours' states, minus its own state times the sum of
those weights. A row thus has one *term* for the agent itself and one for each in-link.

A row is summed as its agent would sum it: its own term first, and then its in-links in order. No
row depends on another's result, so neither blocks nor threads change a bit.
"""

import itertools
import math
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from queue import Empty, SimpleQueue
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse import csr_array

from ...agents.blocks import Euler
from ...basics.arrays import Floats
from ...basics.cores import usable_threads
from ...network.topology import Topology

_BLOCK_TERMS = 300_000
"""The most terms in a block, an empirical choice. With far more, a block's interim results leave
the cache. With far fewer, Python's cost for each block shows."""
_THREAD_TERMS = 200_000
"""The fewest terms for each thread, an empirical choice. With fewer, waking a thread costs what it
saves."""

_KERNEL: Any = getattr(getattr(sparse, "_sparsetools", None), "csr_matvec", None)
"""scipy's private routine that adds a sparse matrix times a vector to an array, or None if it is
gone. Calling it directly skips checks that cost a small network a third of its time."""

SlopeFunction = Callable[[Floats, Floats], Floats]
"""Takes the states of a block's agents and those of all agents, and gives the block's slopes."""


class _RowBlock(NamedTuple):
    rows: slice
    slopes: SlopeFunction
    stepper: Euler


class RowBlocks:
    """Advances all states by one round of averaging, block by block.

    Each block gets a stepper of its own, because one with momentum remembers its rows' past.
    """

    def __init__(
        self, topology: Topology, dimension: int, make_stepper: Callable[[], Euler]
    ) -> None:
        terms = (topology.links + topology.agents) * dimension
        threads = max(1, min(usable_threads(), terms // _THREAD_TERMS))
        blocks_per_thread = math.ceil(terms / threads / _BLOCK_TERMS)
        row_ranges = _split_rows_evenly(topology, threads * blocks_per_thread)
        if _KERNEL and dimension == 1:
            slope_functions = _slopes_by_kernel(topology, row_ranges)
        else:
            slope_functions = _slopes_by_matrix(topology, row_ranges)
        self._blocks = [
            _RowBlock(rows, slopes, make_stepper())
            for rows, slopes in zip(row_ranges, slope_functions, strict=True)
        ]
        self._extra_threads = threads - 1
        # Its threads start with the first round, and end when nothing refers to it.
        self._executor = ThreadPoolExecutor(threads, "edgeveil-rows")

    def advance(self, states: Floats) -> Floats:
        """Give the states after one more round. The calling thread works on blocks too."""
        if len(self._blocks) == 1:
            _, slopes, stepper = self._blocks[0]
            return stepper.advance(states, slopes(states, states))
        # Each thread takes the next block, so one on a busy core holds the others up little.
        waiting = SimpleQueue[_RowBlock]()
        for block in self._blocks:
            waiting.put(block)
        next_states = np.empty(states.shape)
        futures = [
            self._executor.submit(_advance_blocks, waiting, states, next_states)
            for _ in range(self._extra_threads)
        ]
        _advance_blocks(waiting, states, next_states)
        for future in futures:
            # A thread that has not started by now would find no block, so nobody waits for it.
            if not future.cancel():
                future.result()
        return next_states


def _advance_blocks(waiting: SimpleQueue[_RowBlock], states: Floats, next_states: Floats) -> None:
    """Take blocks from the queue until it is empty, and fill in their rows of ``next_states``."""
    # The stopping rule reports an overflow. Each thread has to silence numpy's warning for itself.
    with np.errstate(all="ignore"):
        while True:
            try:
                rows, slopes, stepper = waiting.get_nowait()
            except Empty:
                return
            block_states = states[rows]
            next_states[rows] = stepper.advance(block_states, slopes(block_states, states))


def _split_rows_evenly(topology: Topology, count: int) -> list[slice]:
    """Cut the rows into at most ``count`` ranges, with about the same number of terms in each."""
    terms_before_row = topology.in_links.indptr + np.arange(topology.agents + 1)
    ideal_cuts = np.arange(count + 1) * (topology.links + topology.agents) // count
    bounds: list[int] = np.unique(np.searchsorted(terms_before_row, ideal_cuts)).tolist()
    return [slice(start, stop) for start, stop in itertools.pairwise(bounds)]


def _slopes_by_kernel(topology: Topology, row_ranges: list[slice]) -> list[SlopeFunction]:
    """Make each block's slope function for scalar states, with scipy's bare kernel."""
    # This is a CSR matrix with a row for each receiver. Its data are the links' numbers.
    in_links = topology.in_links
    agents = topology.agents
    link_ranges = [slice(*in_links.indptr[[rows.start, rows.stop]].tolist()) for rows in row_ranges]
    # Without weights, all blocks read one array of ones. It stays in the cache, and so is cheap.
    ones = np.ones(max(links.stop - links.start for links in link_ranges))

    def make_slope_function(rows: slice, links: slice) -> SlopeFunction:
        row_starts = in_links.indptr[rows.start : rows.stop + 1]
        row_starts = row_starts - row_starts[0]
        senders = in_links.indices[links]
        weights = ones if topology.weights is None else topology.weights[in_links.data[links]]
        diagonal = -topology.strengths[rows]
        row_count = len(diagonal)

        def slopes(block_states: Floats, states: Floats) -> Floats:
            # The kernel adds to `sums`, so each agent's own term comes first.
            sums = diagonal * block_states
            _KERNEL(row_count, agents, row_starts, senders, weights, states, sums)
            return sums

        return slopes

    return list(map(make_slope_function, row_ranges, link_ranges))


def _slopes_by_matrix(topology: Topology, row_ranges: list[slice]) -> list[SlopeFunction]:
    """Make each block's slope function from its rows of −L as a sparse matrix.

    The diagonal entry is stored first in each row, so that scipy adds it first.
    """
    in_links = topology.in_links
    first_links = in_links.indptr[:-1]
    if topology.weights is None:
        weights = np.ones(topology.links)
    else:
        weights = topology.weights[in_links.data]
    coefficients = np.insert(weights, first_links, -topology.strengths)
    columns = np.insert(in_links.indices, first_links, np.arange(topology.agents))
    row_starts = (in_links.indptr + np.arange(topology.agents + 1)).astype(in_links.indices.dtype)

    def make_slope_function(rows: slice) -> SlopeFunction:
        bounds = row_starts[rows.start : rows.stop + 1]
        terms = slice(int(bounds[0]), int(bounds[-1]))
        shape = (len(bounds) - 1, topology.agents)
        matrix: Any = csr_array(
            (coefficients[terms], columns[terms], bounds - bounds[0]), shape=shape
        )
        return lambda _, states: matrix @ states

    return list(map(make_slope_function, row_ranges))
