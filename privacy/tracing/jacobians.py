"""Collapse a tape into one small matrix for each round: from what lives on to what is used."""

from collections.abc import Iterator
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
from scipy.sparse import coo_array, csr_array

from ...basics.arrays import Bools, Floats, Ints
from .trace import Trace

_CHUNK_NODES = 300_000


class RoundJacobian(NamedTuple):
    """One round. ``seen`` and ``kept`` count live numbers, fresh secrets, and then those made."""

    secrets: slice
    slopes: Floats
    """A row for each number made, and a column for each input."""
    sizes: Floats
    """The same without any cancelling, which is what rounding follows."""
    seen: Ints
    rows: Ints
    """The row of ``Trace.sent`` for each that is seen."""
    kept: Ints


class Jacobians:
    def __init__(self, trace: Trace) -> None:
        self.trace = trace
        count, sent = len(trace.parents), trace.sent
        self._born = np.repeat(np.arange(trace.rounds, dtype=np.int32), np.diff(trace.starts))
        # Later rounds are written last, so each node is left with the last round that uses it.
        self._last = np.full(count + 1, -1, np.int32)
        self._last[trace.parents.ravel()] = np.repeat(self._born, 2)
        shown = np.full(count + 1, -1, np.int32)
        shown[sent.nodes] = sent.rounds
        self._last = np.maximum(self._last, shown)[:-1]
        self._is_secret = trace.parents[:, 0] < 0
        self._made = np.flatnonzero(
            ((self._last > self._born) | (shown[:-1] >= 0)) & ~self._is_secret
        )
        self._jacobians: tuple[csr_array, csr_array] | None = None

    def widths(self) -> Ints:
        """How many numbers live on after each round."""
        living = np.flatnonzero(self._last > self._born)
        rounds = self.trace.rounds
        changes = np.bincount(self._born[living], None, rounds) - np.bincount(
            self._last[living], None, rounds
        )
        return np.cumsum(changes)

    def _collapsed(self, weights: Floats) -> csr_array:
        """Row k: how the k-th number made depends on the inputs of its round."""
        trace, made, pieces = self.trace, self._made, list[Any]()
        count = len(trace.parents)
        near = trace.starts[np.searchsorted(trace.starts, np.arange(0, count, _CHUNK_NODES))]
        cuts: list[int] = np.unique(np.append(near, count)).tolist()
        for first, stop in pairwise(cuts):
            parents, slopes = trace.parents[first:stop].ravel(), weights[first:stop].ravel()
            children = np.repeat(np.arange(stop - first), 2)
            inner = (
                (parents >= 0)
                & ~self._is_secret[parents]
                & (self._born[parents] == self._born[first + children])
            )
            outer, size = (parents >= 0) & ~inner, stop - first
            within: Any = csr_array(
                (slopes[inner], (children[inner], parents[inner] - first)), shape=(size, size)
            )
            inputs, columns = np.unique(parents[outer], return_inverse=True)
            entering = csr_array(
                (slopes[outer], (children[outer], columns)), shape=(size, len(inputs))
            )
            low, high = map(int, np.searchsorted(made, (first, stop)))
            ones = (np.ones(high - low), (np.arange(high - low), made[low:high] - first))
            reach: Any = csr_array(ones, shape=(high - low, size))
            # Each turn doubles the length of the paths that are counted.
            while (further := reach @ within).nnz:
                reach, within = reach + further, within @ within
            found = (reach @ entering).tocoo()
            pieces.append((found.data, found.row + low, inputs[found.col]))
        data, rows, columns = (
            np.concatenate([each[at] for each in pieces] or [made[:0]]) for at in range(3)
        )
        return coo_array((data, (rows, columns)), shape=(len(made), len(self._last))).tocsr()

    def through(self, seen: Bools, rounds: int) -> Iterator[RoundJacobian]:
        trace, sent = self.trace, self.trace.sent
        if self._jacobians is None:
            self._jacobians = self._collapsed(trace.weights), self._collapsed(np.abs(trace.weights))
        rows = np.flatnonzero(seen & (sent.nodes >= 0))
        rows = rows[
            np.unique(
                sent.rounds[rows].astype(np.int64) * len(self._last) + sent.nodes[rows],
                return_index=True,
            )[1]
        ]
        row_starts: list[int] = np.searchsorted(sent.rounds[rows], np.arange(rounds + 1)).tolist()
        secret_starts: list[int] = np.searchsorted(trace.secrets.nodes, trace.starts).tolist()
        made_starts: list[int] = np.searchsorted(self._made, trace.starts).tolist()
        live = rows[:0]
        for round in range(rounds):
            fresh, made = (
                slice(*secret_starts[round : round + 2]),
                slice(*made_starts[round : round + 2]),
            )
            inputs = np.concatenate((live, trace.secrets.nodes[fresh]))
            nodes = np.concatenate((inputs, self._made[made]))
            order = nodes.argsort()
            own = rows[row_starts[round] : row_starts[round + 1]]
            kept = order[self._last[nodes[order]] > round]
            slopes, sizes = (_dense(each, made, inputs) for each in self._jacobians)
            yield RoundJacobian(
                fresh, slopes, sizes, order[nodes[order].searchsorted(sent.nodes[own])], own, kept
            )
            live = nodes[kept]


def _dense(matrix: csr_array, rows: slice, inputs: Ints) -> Floats:
    starts = matrix.indptr[rows.start : rows.stop + 1]
    dense, entries = np.zeros((len(starts) - 1, len(inputs))), slice(starts[0], starts[-1])
    owners = np.arange(len(starts) - 1).repeat(starts[1:] - starts[:-1])
    dense[owners, inputs.searchsorted(matrix.indices[entries])] = matrix.data[entries]
    return dense
