"""What floating point cannot resolve: the tape in exact arithmetic, and in hundreds of digits.

The rows seen are nearly dependent, and a leak may show only through tiny coefficients. Their rank
is found modulo a 62-bit prime, which errs only if that prime happens to divide a determinant.
"""

import math
import random
from collections.abc import Callable, Iterable
from fractions import Fraction
from functools import cached_property, lru_cache
from typing import Any, NamedTuple

import flint
import numpy as np

from ...basics.arrays import Bools, Floats, Ints
from ..tracing.trace import Trace

_flint: Any = flint
_PRIME = 2**62 - 57
_SIMPLE = 1 << 20
_LIFT = 1e-44
_NUDGE = 2.0**-42
"""By this much, relatively, rounded coefficients are changed to see whether a result survives."""

ExactCombination = dict[int, Fraction | None]
"""A weight for some of the values, by their place; None where it is no simple fraction."""


@lru_cache(maxsize=1 << 16)
def simple_fraction(number: float) -> Fraction | None:
    """What a float stands for, such as 1/3. To the bit, 1 − 2/3 and 1/3 would not cancel."""
    exact = Fraction(number)
    if exact.numerator.bit_length() <= 20:
        return exact
    simple = exact.limit_denominator(100_000)
    close = abs(simple - exact) <= 4e-16 * max(1, abs(number))
    return simple if simple and close and abs(number) < 1e5 else None


class PrecisePosterior(NamedTuple):
    spreads: Floats
    """For each agent, a root of its values' posterior covariance, in prior deviations."""
    survives: bool
    steady: bool
    """Whether even the faintest direction stays, so that none is a rounded cancellation's trace."""


class ObservationMatrix:
    """The numbers seen in the first rounds, as rows over the secrets that are not known."""

    def __init__(self, trace: Trace, seen: Bools, deviations: Floats, rounds: int) -> None:
        self._trace, self._count, sent = trace, int(trace.starts[rounds]), trace.sent
        self._nodes = np.unique(sent.nodes[seen & (sent.rounds < rounds) & (sent.nodes >= 0)])
        unknown = np.flatnonzero((deviations > 0) & (trace.secrets.nodes < self._count))
        self.values = unknown[unknown < trace.value_count]
        # With the values last, a reduced row that starts among them holds nothing else.
        self._columns = np.roll(unknown, -len(self.values))
        self._deviations, self.width = deviations[self._columns], len(unknown)
        height = len(self._nodes)
        self.seconds = self._count * (3e-6 + 4e-9 * self.width) + 4e-7 * self.width * min(
            height, 2 * self.width
        )
        self.seconds += 1e-9 * min(height, self.width) ** 2 * self.width

    def _evaluated(
        self,
        nodes: Ints,
        matrix: Callable[[], Any],
        units: list[Any],
        scalar: Callable[[float], Any],
    ) -> list[Any]:
        trace, zero, count = self._trace, matrix(), int(nodes.max(initial=-1)) + 1
        vectors: list[Any] = [zero] * (count + 1)
        for column, node in enumerate(trace.secrets.nodes[self._columns].tolist()):
            if node < count:
                vectors[node] = matrix()
                vectors[node][0, column] = units[column]
        last = np.full(count + 1, -1)
        last[trace.parents[:count].ravel()] = np.arange(count).repeat(2)
        last[nodes] = last[-1] = count
        lasts: list[int] = last.tolist()
        entries = zip(trace.parents[:count].tolist(), trace.weights[:count].tolist(), strict=True)
        for node, ((left, right), (times, right_times)) in enumerate(entries):
            if left < 0:
                continue
            vector = vectors[left] if times == 1 else vectors[left] * scalar(times)
            if right >= 0:
                vector = vector + vectors[right] if right_times == 1 else vector - vectors[right]
            vectors[node] = vector if lasts[node] >= 0 else zero
            for parent in (left, right):
                if lasts[parent] == node:
                    vectors[parent] = zero
        return [vectors[node] for node in nodes.tolist()]

    @cached_property
    def _residues(self) -> list[Any]:
        return self._evaluated(
            self._nodes, lambda: _flint.nmod_mat(1, self.width, _PRIME), [1] * self.width, _residue
        )

    @cached_property
    def _reduced(self) -> tuple[Any, list[int], list[int]]:
        basis, spanning = _echelon(self._residues, self.width)
        return basis, _pivots(basis), spanning

    @property
    def rank(self) -> int:
        return len(self._reduced[1])

    def learnt(self) -> list[ExactCombination]:
        """A basis of the combinations of values that lie in the rows' span."""
        (basis, pivots, _), first = self._reduced, self.width - len(self.values)
        rows = [row for row, pivot in enumerate(pivots) if pivot >= first]
        places = list(enumerate(map(int, self.values), first))
        return [
            {value: _fraction(int(basis[row, at])) for at, value in places if int(basis[row, at])}
            for row in rows
        ]

    def rounded(self, given: Iterable[Any]) -> set[float]:
        """The coefficients that may have been rounded: no simple fraction, and no setting."""
        parents, weights = self._trace.parents[: self._count], self._trace.weights[: self._count, 0]
        uses = np.bincount(parents[parents >= 0], minlength=self._count)
        uses[self._nodes] += 1
        # A factor on a draw that serves nothing else only sets that draw's size.
        sizing = (parents[parents[:, 0], 0] < 0) & (uses[parents[:, 0]] == 1)
        exact = {abs(each) for each in given if type(each) is float}
        return {
            w
            for w in np.unique(np.abs(weights[~sizing])).tolist()
            if w not in exact and simple_fraction(w) is None
        }

    def precise_seconds(self, bits: int) -> float:
        work = self.rank**2 * (self.width + 3 * self.rank) * 4e-8 + self._count * self.width * 4e-8
        return (work + self.rank * self.width * 1e-6) * max(bits / 256, 1) ** 1.3

    def precisely(self, rounded: set[float], most_seconds: float) -> PrecisePosterior | None:
        """None if that needs too many digits.

        Where rounding broke a cancellation, some row is independent only by its last bits. The
        volume that the rows span then changes a thousandfold when those bits do.
        """
        nodes, bits = self._nodes[self._independent(self.width)], 256
        while self.precise_seconds(bits) * (1 + bool(rounded)) <= most_seconds:
            with _flint.ctx.workprec(bits):
                rows = self._balls(nodes, set())
                gram = rows * rows.transpose()
                covariance = self._covariance(rows, gram)
                if (spreads := self._spreads(covariance)) is not None:
                    if not rounded:
                        return PrecisePosterior(spreads, True, True)
                    nudged = self._balls(nodes, rounded)
                    other = nudged * nudged.transpose()
                    ratio = other.det() / gram.det()
                    if ratio.is_finite() and ratio.rad() < 1e-6 * abs(ratio.mid()):
                        change = self._covariance(nudged, other).det() / covariance.det()
                        steady = bool(abs(change - 1) < 1e-3)
                        return PrecisePosterior(spreads, abs(ratio.mid() - 1) < 1e-3, steady)
            bits *= 2
        return None

    def _independent(self, width: int) -> list[int]:
        """Rows that are a basis in the first ``width`` columns."""
        candidates = self._reduced[2]
        if width == self.width and len(candidates) == self.rank:
            return candidates
        entries = [entry for row in candidates for entry in self._residues[row].entries()[:width]]
        matrix = _flint.nmod_mat(len(candidates), width, entries, _PRIME)
        return [candidates[pivot] for pivot in _pivots(matrix.transpose().rref()[0])]

    def _balls(self, nodes: Ints, nudged: set[float]) -> Any:
        @lru_cache(maxsize=1 << 16)
        def scalar(number: float) -> Any:
            fraction = simple_fraction(number) or Fraction(number)
            nudge = random.Random(abs(number)).uniform(1, 3) * _NUDGE * (abs(number) in nudged)
            return _flint.arb(fraction.numerator) / fraction.denominator * (1 + _flint.arb(nudge))

        rows = self._evaluated(
            nodes, lambda: _flint.arb_mat(1, self.width), self._deviations.tolist(), scalar
        )
        return _flint.arb_mat(
            len(rows), self.width, [entry for row in rows for entry in row.entries()]
        )

    def _covariance(self, rows: Any, gram: Any) -> Any:
        """The values' posterior, lifted a little so that its determinant is never 0."""
        count = len(self.values)
        entries = [
            rows[row, at]
            for row in range(rows.nrows())
            for at in range(self.width - count, self.width)
        ]
        values = _flint.arb_mat(rows.nrows(), count, entries)
        prior = _flint.arb_mat(count, count, 1) * (1 + _flint.arb(_LIFT))
        return prior - values.transpose() * gram.solve(values, nonstop=True)

    def _spreads(self, covariance: Any) -> Floats | None:
        count, size = len(self.values), self._trace.dimension
        blocks = [
            covariance[first + row, first + column]
            for first in range(0, count, size)
            for row in range(size)
            for column in range(size)
        ]
        if not all(each.is_finite() and each.rad() < 1e-6 * _LIFT for each in blocks):
            return None
        variances, axes = np.linalg.eigh(
            np.array([float(each.mid()) for each in blocks]).reshape(-1, size, size)
        )
        return np.sqrt(np.maximum(variances, 0))[:, :, None] * axes.transpose(0, 2, 1)


@lru_cache(maxsize=1 << 16)
def _residue(number: float) -> Any:
    fraction = simple_fraction(number) or Fraction(number)
    return _flint.nmod(fraction.numerator, _PRIME) / fraction.denominator


def _echelon(rows: list[Any], width: int) -> tuple[Any, list[int]]:
    """The reduced basis, and some of the rows that span as much as all do.

    Most rows bring nothing new. One product with a random null vector of the basis shows that.
    """
    chance = random.Random(0)
    basis: Any = _flint.nmod_mat(0, width, _PRIME)
    probe, rank = _null_vector(basis, chance), 0
    spanning: list[int] = []
    waiting: list[Any] = []
    for number, row in enumerate(rows):
        if int((row * probe)[0, 0]):
            spanning.append(number)
            waiting += row.entries()
        if waiting and (len(waiting) >= max(64, 2 * rank) * width or number == len(rows) - 1):
            entries = basis.entries()[: rank * width] + waiting
            basis, rank = _flint.nmod_mat(len(entries) // width, width, entries, _PRIME).rref()
            probe, waiting = _null_vector(basis, chance), []
    return basis, spanning


def _pivots(reduced: Any) -> list[int]:
    pivots: list[int] = []
    for column in range(reduced.ncols()):
        if len(pivots) < reduced.nrows() and int(reduced[len(pivots), column]):
            pivots.append(column)
    return pivots


def _null_vector(reduced: Any, chance: random.Random) -> Any:
    width = reduced.ncols()
    vector = _flint.nmod_mat(width, 1, [chance.randrange(_PRIME) for _ in range(width)], _PRIME)
    image = reduced * vector
    for row, pivot in enumerate(_pivots(reduced)):
        vector[pivot, 0] -= image[row, 0]
    return vector


def _fraction(residue: int) -> Fraction | None:
    """The simple fraction with this residue, by the extended Euclidean algorithm."""
    before, now = (_PRIME, 0), (residue, 1)
    while now[0] > _SIMPLE:
        times = before[0] // now[0]
        before, now = now, (before[0] - times * now[0], before[1] - times * now[1])
    return Fraction(*now) if abs(now[1]) <= _SIMPLE and math.gcd(*now) == 1 else None
