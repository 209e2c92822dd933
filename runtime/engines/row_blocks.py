"""A round of averaging on whole arrays, in blocks of rows that threads share out.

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
"""With far more, a block's interim results leave the cache."""
_THREAD_TERMS = 200_000
"""With fewer, waking a thread costs what it saves."""

# scipy's kernel itself adds to what it is given, and skips checks that cost small networks a third.
_KERNEL: Any = getattr(getattr(sparse, "_sparsetools", None), "csr_matvec", None)

Slopes = Callable[[Floats, Floats], Floats]
"""From a block's own states and all states, the block's rows of −Lx."""


class _Block(NamedTuple):
    rows: slice
    slopes: Slopes
    stepper: Euler


class RowBlocks:
    """``stepper`` makes one for each block, since a stepper may remember its rows' past."""

    def __init__(self, topology: Topology, dimension: int, stepper: Callable[[], Euler]) -> None:
        terms = (topology.links + topology.agents) * dimension
        threads = max(1, min(usable_threads(), terms // _THREAD_TERMS))
        rows = _even_blocks(topology, threads * math.ceil(terms / threads / _BLOCK_TERMS))
        slopes = (_by_kernel if _KERNEL and dimension == 1 else _by_matrix)(topology, rows)
        self._blocks = [_Block(*each, stepper()) for each in zip(rows, slopes, strict=True)]
        self._helpers = threads - 1
        # Its threads start with the first round, and end when nothing refers to it.
        self._pool = ThreadPoolExecutor(threads, "edgeveil-rows")

    def advance(self, states: Floats) -> Floats:
        if len(self._blocks) == 1:
            _, slopes, stepper = self._blocks[0]
            return stepper.advance(states, slopes(states, states))
        # Each thread takes the next block, so one on a busy core holds the others up little.
        waiting, after = SimpleQueue[_Block](), np.empty(states.shape)
        for block in self._blocks:
            waiting.put(block)
        helping = [self._pool.submit(_work, waiting, states, after) for _ in range(self._helpers)]
        _work(waiting, states, after)
        for helper in helping:
            if not helper.cancel():
                helper.result()
        return after


def _work(waiting: SimpleQueue[_Block], states: Floats, after: Floats) -> None:
    # Overflow is the referee's to report, and each thread has an error state of its own.
    with np.errstate(all="ignore"):
        while True:
            try:
                rows, slopes, stepper = waiting.get_nowait()
            except Empty:
                return
            own = states[rows]
            after[rows] = stepper.advance(own, slopes(own, states))


def _even_blocks(topology: Topology, count: int) -> list[slice]:
    """Up to that many, with about as many terms each."""
    terms_before = topology.in_links.indptr + np.arange(topology.agents + 1)
    shares = np.arange(count + 1) * (topology.links + topology.agents) // count
    bounds: list[int] = np.unique(np.searchsorted(terms_before, shares)).tolist()
    return [slice(first, stop) for first, stop in itertools.pairwise(bounds)]


def _by_kernel(topology: Topology, blocks: list[slice]) -> list[Slopes]:
    heard, agents = topology.in_links, topology.agents
    stretches = [slice(*heard.indptr[[rows.start, rows.stop]].tolist()) for rows in blocks]
    # Without weights all blocks read the same ones, which leaves a third of the bytes to fetch.
    ones = np.ones(max(links.stop - links.start for links in stretches))

    def slopes_of(rows: slice, links: slice) -> Slopes:
        starts, columns = heard.indptr[rows.start : rows.stop + 1], heard.indices[links]
        weights = ones if topology.weights is None else topology.weights[heard.data[links]]
        diagonal, starts = -topology.strengths[rows], starts - starts[0]
        size = len(diagonal)

        def slopes(own: Floats, states: Floats) -> Floats:
            sums = diagonal * own
            _KERNEL(size, agents, starts, columns, weights, states, sums)
            return sums

        return slopes

    return list(map(slopes_of, blocks, stretches))


def _by_matrix(topology: Topology, blocks: list[slice]) -> list[Slopes]:
    heard = topology.in_links
    firsts = heard.indptr[:-1]
    weights = np.ones(topology.links) if topology.weights is None else topology.weights[heard.data]
    terms = np.insert(weights, firsts, -topology.strengths)
    columns = np.insert(heard.indices, firsts, np.arange(topology.agents))
    starts = (heard.indptr + np.arange(topology.agents + 1)).astype(heard.indices.dtype)

    def slopes_of(rows: slice) -> Slopes:
        bounds = starts[rows.start : rows.stop + 1]
        held = slice(int(bounds[0]), int(bounds[-1]))
        shape = (len(bounds) - 1, topology.agents)
        matrix: Any = csr_array((terms[held], columns[held], bounds - bounds[0]), shape=shape)
        return lambda _, states: matrix @ states

    return list(map(slopes_of, blocks))
