"""The numbers that an observer sees, as an exact matrix over the secrets that it does not know.

Every number seen is a linear combination of the secrets, and so a row of coefficients. The observer
can compute any combination of the rows, and nothing else. So it learns a combination of values
exactly if that lies in the rows' span, with a coefficient of 0 on every noise.

The columns of the noises come first, and those of the values last. In the reduced row echelon form,
a row whose pivot is among the values then holds no noise, and those rows are a basis of what is
learnt. For example, with the columns (n, x₁, x₂), seeing x₁ + x₂ + n and n gives the rows (1, 1, 1)
and (1, 0, 0). They reduce to (1, 0, 0) and (0, 1, 1), so the observer learns x₁ + x₂.

The rows of a long run are nearly dependent, and a leak may show only through coefficients that the
Kalman filter's floor buries. So the tape is evaluated again without rounding: modulo a prime for
ranks (``modular.py``), and in *ball arithmetic* for sizes. A ball is a number of hundreds of bits
with a rigorous bound on its error, so a result shows by itself whether it needed more bits.

Exactness has its own trap. If the code computed a coefficient such as 1/√2, the tape holds it
rounded, and terms that cancel in real numbers leave a remainder. Callers therefore *nudge* such
coefficients in their last bits, and trust only a result that stays the same.

The trace must be linear, and not only to first order: a node's second weight is then 1 or −1.
"""

import random
from collections.abc import Callable, Collection, Iterable, Iterator
from fractions import Fraction
from functools import cached_property, lru_cache
from typing import Any

import flint
import numpy as np

from ...basics.arrays import Ints
from ..tracing.trace import SecretDeviations, SeenNumbers, Trace
from .modular import (
    CACHED_COEFFICIENTS,
    PRIME,
    RowReduction,
    independent_rows,
    intended_fraction,
    recover_fraction,
    reduce_rows,
    simple_fraction,
    to_residue,
)

_flint: Any = flint

_NUDGE = 2.0**-42
"""A rounded coefficient is nudged by one to three times this share of itself. That is about a
thousand times its rounding error, so a remainder of rounding changes beyond recognition, while a
real quantity typically changes only in its thirteenth digit."""

_FIRST_BITS = 256
"""The precision at which ball arithmetic starts. Its 77 digits are the first power of two in bits
that can give the 50 decimal places to which a variance is wanted."""

# These are rough costs in seconds on one core. They decide what is attempted, in place of a clock,
# so that a verdict does not depend on the machine. If they are too low an audit overruns its
# budget, and if they are too high it gives up on exact arithmetic too soon.
_NODE_S = 3e-6
"""Python's overhead for one node of the tape."""
_RESIDUE_ENTRY_S = 4e-9
"""Computing one entry of a node's row modulo the prime."""
_RESIDUE_COPY_S = 4e-7
"""Passing one residue through a Python list."""
_ELIMINATION_S = 1e-9
"""One multiplication and addition in the row reduction."""
_BALL_OPERATION_S = 4e-8
"""One multiplication and addition of balls, at the first precision."""
_BALL_COPY_S = 1e-6
"""Passing one ball through a Python list."""
_PRECISION_EXPONENT = 1.3
"""The cost of balls grows about as this power of their bits: between addition's 1 and long
multiplication's 2."""

ExactCombination = dict[int, Fraction | None]
"""The weights of some values, by their index. A weight is None if it is no simple fraction."""


class ObservationMatrix:
    """A row for each number seen in the first ``rounds``, and a column for each unknown secret.

    ``seen`` marks rows of ``Trace.sent``. ``deviations`` has each secret's prior standard
    deviation, with 0 for those that are known. Making the object is cheap, so that callers can look
    at ``seconds`` before they ask for anything else.
    """

    def __init__(
        self, trace: Trace, seen: SeenNumbers, deviations: SecretDeviations, rounds: int
    ) -> None:
        self.trace = trace
        self.rounds = rounds
        self._node_count = int(trace.starts[rounds])
        sent = trace.sent
        self._seen_nodes = np.unique(sent.nodes[seen & (sent.rounds < rounds) & (sent.nodes >= 0)])

        unknown = np.flatnonzero((deviations > 0) & (trace.secrets.nodes < self._node_count))
        self.unknown_values = unknown[unknown < trace.value_count]
        """The index of the value in each of the last columns."""
        self.width = len(unknown)
        self.noise_count = self.width - len(self.unknown_values)
        """The number of columns before the values. Every other secret counts as noise."""
        # The trace lists the values first, and rolling moves them to the end.
        self._column_secrets = np.roll(unknown, -len(self.unknown_values))
        self.column_deviations = deviations[self._column_secrets]

    @property
    def seconds(self) -> float:
        """Estimate the time that it takes to build the rows modulo the prime and reduce them."""
        height = len(self._seen_nodes)
        evaluating = self._node_count * (_NODE_S + _RESIDUE_ENTRY_S * self.width)
        copying = _RESIDUE_COPY_S * self.width * min(height, 2 * self.width)
        eliminating = _ELIMINATION_S * min(height, self.width) ** 2 * self.width
        return evaluating + copying + eliminating

    @property
    def rank(self) -> int:
        """The number of independent numbers seen."""
        return len(self._reduction.pivots)

    def noise_free_rows(self) -> list[list[int]]:
        """Give the reduced rows that hold no noise, each as residues on ``unknown_values``."""
        basis = self._reduction.basis
        return [
            [int(basis[row, column]) for column in range(self.noise_count, self.width)]
            for row, pivot in enumerate(self._reduction.pivots)
            if pivot >= self.noise_count
        ]

    def learnt(self) -> list[ExactCombination]:
        """Give a basis of the combinations of values that the observer can compute exactly."""
        values: list[int] = self.unknown_values.tolist()
        return [
            {
                value: recover_fraction(residue)
                for value, residue in zip(values, row, strict=True)
                if residue
            }
            for row in self.noise_free_rows()
        ]

    def rounded_coefficients(self, settings: Iterable[Any]) -> set[float]:
        """Give the sizes of the tape's coefficients that may be the rounded results of a formula.

        A simple fraction is taken as exact, and so is the value of one of the protocol's settings.
        """
        parents = self.trace.parents[: self._node_count]
        first_parents = parents[:, 0]
        first_weights = self.trace.weights[: self._node_count, 0]
        use_counts = np.bincount(parents[parents >= 0], minlength=self._node_count)
        use_counts[self._seen_nodes] += 1
        # A factor on a secret that has no other use only sets that secret's size. It takes part in
        # no cancellation, so its rounding is harmless.
        parent_is_secret = parents[first_parents, 0] < 0
        only_scales = parent_is_secret & (use_counts[first_parents] == 1)
        sizes: list[float] = np.unique(np.abs(first_weights[~only_scales])).tolist()
        setting_sizes = {abs(setting) for setting in settings if type(setting) is float}
        return {
            size for size in sizes if size not in setting_sizes and simple_fraction(size) is None
        }

    def independent_nodes(self, width: int) -> Ints:
        """Give the nodes of numbers seen whose rows are a basis in the first ``width`` columns.

        Ball arithmetic can never prove that a pivot is 0, so it must be given independent rows.
        """
        candidates = self._reduction.spanning_rows
        if width == self.width and len(candidates) == self.rank:
            return self._seen_nodes[candidates]
        independent = independent_rows([self._residue_rows[row] for row in candidates], width)
        return self._seen_nodes[[candidates[index] for index in independent]]

    def affordable_precisions(self, most_seconds: float, with_nudge: bool) -> Iterator[int]:
        """Give ever doubled numbers of bits, while one attempt in ball arithmetic fits the time.

        An attempt ``with_nudge`` does all its work twice.
        """
        passes = 2 if with_nudge else 1
        bits = _FIRST_BITS
        while self._ball_seconds(bits) * passes <= most_seconds:
            yield bits
            bits *= 2

    def ball_rows(self, nodes: Ints, nudged: Collection[float] = ()) -> Any:
        """Give the rows of these nodes as a matrix of balls, at FLINT's current precision.

        Each column is multiplied by its secret's deviation, so that it belongs to a unit Gaussian.
        The coefficients whose sizes are in ``nudged`` are changed in their last bits.
        """

        @lru_cache(maxsize=CACHED_COEFFICIENTS)
        def to_ball(coefficient: float) -> Any:
            fraction = intended_fraction(coefficient)
            nudge = 0.0
            if abs(coefficient) in nudged:
                # The size is the seed, so that w and −w still cancel after the nudge.
                nudge = random.Random(abs(coefficient)).uniform(1, 3) * _NUDGE
            return _flint.arb(fraction.numerator) / fraction.denominator * (1 + _flint.arb(nudge))

        rows = self._evaluate_tape(
            nodes,
            make_zero_row=lambda: _flint.arb_mat(1, self.width),
            secret_scales=self.column_deviations.tolist(),
            to_scalar=to_ball,
        )
        entries = [entry for row in rows for entry in row.entries()]
        return _flint.arb_mat(len(rows), self.width, entries)

    def _ball_seconds(self, bits: int) -> float:
        """Estimate the time to build the independent rows in balls, and solve a system in them."""
        solving = self.rank**2 * (self.width + 3 * self.rank) * _BALL_OPERATION_S
        evaluating = self._node_count * self.width * _BALL_OPERATION_S
        copying = self.rank * self.width * _BALL_COPY_S
        return (solving + evaluating + copying) * (bits / _FIRST_BITS) ** _PRECISION_EXPONENT

    @cached_property
    def _residue_rows(self) -> list[Any]:
        """The rows modulo the prime. The deviations are left out, since they change no rank."""
        return self._evaluate_tape(
            self._seen_nodes,
            make_zero_row=lambda: _flint.nmod_mat(1, self.width, PRIME),
            secret_scales=[1] * self.width,
            to_scalar=to_residue,
        )

    @cached_property
    def _reduction(self) -> RowReduction:
        return reduce_rows(self._residue_rows, self.width)

    def _evaluate_tape(
        self,
        nodes: Ints,
        make_zero_row: Callable[[], Any],
        secret_scales: list[Any],
        to_scalar: Callable[[float], Any],
    ) -> list[Any]:
        """Run the tape forward on rows of coefficients, and give the rows of these nodes.

        An unknown secret's row has its scale in its own column, and a known secret's row is 0. The
        two functions choose the arithmetic: one makes a row, and the other converts a weight.
        """
        trace = self.trace
        node_count = int(nodes.max(initial=-1)) + 1
        zero_row = make_zero_row()
        rows: list[Any] = [zero_row] * (node_count + 1)
        for column, node in enumerate(trace.secrets.nodes[self._column_secrets].tolist()):
            if node < node_count:
                rows[node] = make_zero_row()
                rows[node][0, column] = secret_scales[column]

        last_uses = _last_uses(trace.parents[:node_count], nodes)
        tape = zip(
            trace.parents[:node_count].tolist(), trace.weights[:node_count].tolist(), strict=True
        )
        for node, ((left, right), (left_weight, right_weight)) in enumerate(tape):
            if left < 0:
                continue
            row = rows[left] if left_weight == 1 else rows[left] * to_scalar(left_weight)
            if right >= 0:
                row = row + rows[right] if right_weight == 1 else row - rows[right]
            # Rows are freed after their last use, since all of them would not fit in memory.
            rows[node] = row if last_uses[node] >= 0 else zero_row
            for parent in (left, right):
                if last_uses[parent] == node:
                    rows[parent] = zero_row
        return [rows[node] for node in nodes.tolist()]


def _last_uses(parents: Ints, kept_nodes: Ints) -> list[int]:
    """Give, for each node, the last node that reads it, or −1 if none does.

    The ``kept_nodes`` count as read after the tape's end. So does a spare last entry, which a
    missing parent's index of −1 finds.
    """
    node_count = len(parents)
    last_uses = np.full(node_count + 1, -1)
    # Where an index repeats, numpy keeps the last assignment.
    last_uses[parents.ravel()] = np.arange(node_count).repeat(2)
    last_uses[kept_nodes] = node_count
    last_uses[-1] = node_count
    return last_uses.tolist()
