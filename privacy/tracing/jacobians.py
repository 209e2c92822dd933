"""Collapse a tape into one small Jacobian matrix for each round.

A tape has a node for every addition and multiplication, and most nodes serve only as steps within
one round. Inference needs much less: how the numbers that are sent, or that later rounds use,
depend on the numbers with which the round began. These are the terms:

- A number is *live* after a round if a later round uses it or sends it.
- A round's *inputs* are the numbers that were live before it, and then the secrets that it draws.
- Its *results* are the numbers that it computes and that are sent or stay live.

Each node is a weighted sum of at most two earlier ones. By the chain rule, a result's slope with
respect to an input is the sum, over all paths between them, of the product of the weights on the
path. Let W hold the weights between the computed nodes of one round, and E those from its inputs.
Then the slopes are the results' rows of (I + W + W² + ...) E. The series ends, since a tape has no
cycles. The slopes do not depend on the observer, so they are computed once for a trace.
"""

from collections.abc import Iterator
from functools import cached_property
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
from scipy.sparse import coo_array, csr_array

from ...basics.arrays import Floats, Ints
from .trace import SeenNumbers, Trace

_BATCH_NODES = 300_000
"""Whole rounds are collapsed together, in batches of about this many nodes. The size is a rough
choice: much smaller batches spend their time in scipy's overhead, and much larger ones need much
memory for the powers of W."""


class RoundJacobian(NamedTuple):
    """How one round's results depend on its inputs, and which numbers matter to an observer.

    ``seen``, ``kept`` and ``outputs`` are positions in the list of the round's numbers, which holds
    the inputs and then the results. With two inputs, position 2 is the first row of ``slopes``.
    """

    secrets: slice
    """The part of ``Trace.secrets`` that this round draws. Round 0 has the values first."""
    slopes: Floats
    """A row for each result, and a column for each input."""
    absolute_slopes: Floats
    """The slopes if every weight were positive. Terms that cancel still leave their rounding
    errors behind, so these say how rounding errors grow."""
    seen: Ints
    """The numbers that the observer reads in this round, each once."""
    sent_rows: Ints
    """The row of ``Trace.sent`` for each number seen."""
    kept: Ints
    """The numbers that stay live, in the order in which the next round takes them as inputs."""
    outputs: Ints
    """``seen`` and then ``kept``. A number may be in both."""


class _Entries(NamedTuple):
    """The entries of a sparse matrix with a row for each result and a column for each node."""

    slopes: Floats
    results: Ints
    input_nodes: Ints


class Jacobians:
    """The Jacobians of all the rounds of a trace, which ``through`` gives one by one."""

    def __init__(self, trace: Trace) -> None:
        self.trace = trace
        node_count = len(trace.parents)
        self._birth_round = np.repeat(
            np.arange(trace.rounds, dtype=np.int32), np.diff(trace.starts)
        )
        # Where an index repeats, numpy keeps the last assignment, which is the latest round. The
        # spare entry at the end takes the index −1 of a missing parent or of a constant.
        last_read = np.full(node_count + 1, -1, np.int32)
        last_read[trace.parents.ravel()] = np.repeat(self._birth_round, 2)
        last_sent = np.full(node_count + 1, -1, np.int32)
        last_sent[trace.sent.nodes] = trace.sent.rounds
        self._last_round = np.maximum(last_read, last_sent)[:-1]
        """For each node, the last round that uses it or sends it, or else −1."""
        self._is_secret = trace.parents[:, 0] < 0
        is_needed = (self._last_round > self._birth_round) | (last_sent[:-1] >= 0)
        self._result_nodes = np.flatnonzero(is_needed & ~self._is_secret)

    def widths(self) -> Ints:
        """Count the numbers that are live after each round. The filter's cost depends on them."""
        live_nodes = np.flatnonzero(self._last_round > self._birth_round)
        births = np.bincount(self._birth_round[live_nodes], minlength=self.trace.rounds)
        deaths = np.bincount(self._last_round[live_nodes], minlength=self.trace.rounds)
        return np.cumsum(births - deaths)

    def through(self, seen: SeenNumbers, rounds: int) -> Iterator[RoundJacobian]:
        """Give the Jacobian of each of the first ``rounds`` rounds, for one observer.

        ``seen`` says which rows of ``Trace.sent`` the observer reads.
        """
        trace = self.trace
        slopes = self._slopes
        absolute_slopes = self._absolute_slopes
        seen_rows = self._distinct_rows(seen)
        # Each of these lists says where each round starts in one of the sorted arrays.
        row_starts: list[int] = np.searchsorted(
            trace.sent.rounds[seen_rows], np.arange(rounds + 1)
        ).tolist()
        secret_starts: list[int] = np.searchsorted(trace.secrets.nodes, trace.starts).tolist()
        result_starts: list[int] = np.searchsorted(self._result_nodes, trace.starts).tolist()

        live_nodes = np.zeros(0, np.int64)
        for round in range(rounds):
            secrets = slice(secret_starts[round], secret_starts[round + 1])
            results = slice(result_starts[round], result_starts[round + 1])
            sent_rows = seen_rows[row_starts[round] : row_starts[round + 1]]
            input_nodes = np.concatenate((live_nodes, trace.secrets.nodes[secrets]))
            nodes = np.concatenate((input_nodes, self._result_nodes[results]))
            # Secrets and results are mixed on the tape, so the list must be sorted for searching.
            order = nodes.argsort()
            sorted_nodes = nodes[order]
            seen_positions = order[sorted_nodes.searchsorted(trace.sent.nodes[sent_rows])]
            kept_positions = order[self._last_round[sorted_nodes] > round]
            yield RoundJacobian(
                secrets=secrets,
                slopes=_dense_block(slopes, results, input_nodes),
                absolute_slopes=_dense_block(absolute_slopes, results, input_nodes),
                seen=seen_positions,
                sent_rows=sent_rows,
                kept=kept_positions,
                outputs=np.concatenate((seen_positions, kept_positions)),
            )
            live_nodes = nodes[kept_positions]

    def _distinct_rows(self, seen: SeenNumbers) -> Ints:
        """Pick the rows of ``Trace.sent`` that can tell something, ordered by round and node.

        A constant tells nothing, and a number that goes to several neighbours counts once.
        """
        sent = self.trace.sent
        rows = np.flatnonzero(seen & (sent.nodes >= 0))
        keys = sent.rounds[rows].astype(np.int64) * len(self.trace.parents) + sent.nodes[rows]
        _, first_occurrences = np.unique(keys, return_index=True)
        return rows[first_occurrences]

    @cached_property
    def _slopes(self) -> csr_array:
        return self._collapse(self.trace.weights)

    @cached_property
    def _absolute_slopes(self) -> csr_array:
        return self._collapse(np.abs(self.trace.weights))

    def _collapse(self, weights: Floats) -> csr_array:
        """Give the slope of every result (a row) on the inputs of its round (columns, by node)."""
        starts = self.trace.starts
        node_count = len(self.trace.parents)
        shape = (len(self._result_nodes), node_count)
        # A batch must begin where a round does, or paths within that round would be cut.
        batch_starts = starts[np.searchsorted(starts, np.arange(0, node_count, _BATCH_NODES))]
        bounds: list[int] = np.unique(np.append(batch_starts, node_count)).tolist()
        batches = [self._collapse_batch(weights, first, stop) for first, stop in pairwise(bounds)]
        if not batches:
            return csr_array(shape)
        slopes = np.concatenate([batch.slopes for batch in batches])
        results = np.concatenate([batch.results for batch in batches])
        input_nodes = np.concatenate([batch.input_nodes for batch in batches])
        return coo_array((slopes, (results, input_nodes)), shape=shape).tocsr()

    def _collapse_batch(self, weights: Floats, first: int, stop: int) -> _Entries:
        """Give the slopes of the results among the nodes from ``first`` up to ``stop``."""
        size = stop - first
        # These arrays have an entry for each edge of the tape, from a parent to its child.
        parents = self.trace.parents[first:stop].ravel()
        children = np.repeat(np.arange(size), 2)
        edge_weights = weights[first:stop].ravel()
        same_round = self._birth_round[parents] == self._birth_round[first + children]
        inner = (parents >= 0) & ~self._is_secret[parents] & same_round
        entering = (parents >= 0) & ~inner

        inner_weights = csr_array(
            (edge_weights[inner], (children[inner], parents[inner] - first)), shape=(size, size)
        )
        input_nodes, input_columns = np.unique(parents[entering], return_inverse=True)
        entering_weights = csr_array(
            (edge_weights[entering], (children[entering], input_columns)),
            shape=(size, len(input_nodes)),
        )
        first_result, stop_result = map(int, np.searchsorted(self._result_nodes, (first, stop)))
        result_nodes = self._result_nodes[first_result:stop_result] - first
        slopes = (_path_sums(inner_weights, result_nodes) @ entering_weights).tocoo()
        return _Entries(slopes.data, slopes.row + first_result, input_nodes[slopes.col])


def _path_sums(weights: csr_array, nodes: Ints) -> Any:
    """Give these nodes' rows of I + W + W² + ..., where W holds the weights of a tape's edges.

    The series equals (I + W)(I + W²)(I + W⁴)..., so each step doubles the length of the paths that
    are counted, and a sum of a thousand terms takes ten steps.
    """
    count = len(nodes)
    power: Any = weights
    sums: Any = csr_array(
        (np.ones(count), (np.arange(count), nodes)), shape=(count, power.shape[0])
    )
    while (longer_paths := sums @ power).nnz:
        sums = sums + longer_paths
        power = power @ power
    return sums


def _dense_block(matrix: csr_array, rows: slice, columns: Ints) -> Floats:
    """Give ``matrix[rows, columns]`` as a dense array.

    The columns must be sorted, and hold all the entries of those rows. This runs in every round, so
    it reads the CSR arrays directly and avoids the overhead of scipy's indexing.
    """
    row_starts = matrix.indptr[rows.start : rows.stop + 1]
    row_count = len(row_starts) - 1
    entries = slice(row_starts[0], row_starts[-1])
    entry_rows = np.arange(row_count).repeat(row_starts[1:] - row_starts[:-1])
    block = np.zeros((row_count, len(columns)))
    block[entry_rows, columns.searchsorted(matrix.indices[entries])] = matrix.data[entries]
    return block
