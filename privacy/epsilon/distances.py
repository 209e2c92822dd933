"""μ: how far a change of the values moves a view, in standard deviations of the view's noise.

A change is a column of ``shifts``. Each method gives their Gram matrix in that measure.
"""

from typing import Any

import flint
import numpy as np

from ...basics.arrays import Bools, Floats
from ...basics.blas import one_blas_thread
from ..inference.exact import ObservationMatrix
from ..inference.kalman import NOISE_FLOOR, factored, inputs_of, whitened
from ..tracing.jacobians import Jacobians

_SAME_WITHIN = 1e-4


class ExactDistances(ObservationMatrix):
    """In exact and ball arithmetic, from the numbers seen as rows over the noise and the values."""

    def unmasked(self, shifts: Floats) -> Bools:
        """Which changes no noise can make up for. The shifts are whole numbers."""
        (basis, pivots, _), first = self._reduced, self.width - len(self.values)
        own = shifts[self.values].astype(np.int64).astype(np.object_)
        moved = np.zeros(shifts.shape[1], np.bool_)
        for row in (row for row, pivot in enumerate(pivots) if pivot >= first):
            weights = np.array([int(basis[row, at]) for at in range(first, self.width)], np.object_)
            moved |= (weights @ own % basis.modulus()).astype(np.bool_)
        return moved

    def gram(self, shifts: Floats, rounded: set[float], most_seconds: float) -> Floats | None:
        """None if that takes too long, or rests on the last bits of rounded coefficients."""
        balls: Any = flint
        noises, bits = self.width - len(self.values), 256
        nodes = self._nodes[self._independent(noises)]
        own = shifts[self.values] / self._deviations[noises:, None]
        while self.precise_seconds(bits) * (1 + bool(rounded)) <= most_seconds:
            with balls.ctx.workprec(bits):
                found = [
                    _solved(balls, self._balls(nodes, each), own)
                    for each in (set[float](), rounded)[: 1 + bool(rounded)]
                ]
            if all(each is not None for each in found):
                first, last = found[0], found[-1]
                assert first is not None and last is not None
                steady = np.allclose(first.diagonal(), last.diagonal(), rtol=1e-7, atol=1e-30)
                return (
                    first
                    if steady
                    and first.max(initial=0) * self._deviations[:noises].min(initial=1) ** 2 < 1e24
                    else None
                )
            bits *= 2
        return None


def _solved(balls: Any, rows: Any, shifts: Floats) -> Floats | None:
    height, noises, count = rows.nrows(), rows.ncols() - len(shifts), shifts.shape[1]
    if not height:
        return np.zeros((count, count))
    table = rows.tolist()
    noise = balls.arb_mat([row[:noises] for row in table])
    moves = balls.arb_mat([row[noises:] for row in table]) * balls.arb_mat(shifts.tolist())
    gram = moves.transpose() * (noise * noise.transpose()).solve(moves, nonstop=True)
    entries = gram.entries()
    sizes = [abs(float(gram[at, at].mid())) for at in range(count)]
    allowed = (1e-13 * (one * other) ** 0.5 + 1e-40 for one in sizes for other in sizes)
    if not all(x.is_finite() and x.rad() <= most for x, most in zip(entries, allowed, strict=True)):
        return None
    return np.array([float(each.mid()) for each in entries]).reshape(count, count)


def filtered_gram(
    jacobians: Jacobians, seen: Bools, deviations: Floats, shifts: Floats
) -> tuple[Floats, Bools, list[Bools]]:
    """In floating point. Also which changes are sure, and by round which numbers were resolved."""
    (fine, ours), (coarse, theirs) = (
        _filtered(jacobians, seen, deviations, shifts, floor)
        for floor in (NOISE_FLOOR, 100 * NOISE_FLOOR)
    )
    sure = fine.diagonal() <= coarse.diagonal() * (1 + _SAME_WITHIN) + 1e-30
    resolved = [(b < 1.001 * a) & (a > 1e-100) for a, b in zip(ours, theirs, strict=True)]
    return fine * (1 + _SAME_WITHIN / 100), sure, resolved


@one_blas_thread()
def _filtered(
    jacobians: Jacobians, seen: Bools, deviations: Floats, shifts: Floats, floor: float
) -> tuple[Floats, list[Floats]]:
    """Follow each change, and let the least noise make up for it wherever it is seen."""
    count, innovations = jacobians.trace.value_count, list[Floats]()
    live, left = np.zeros((0, 0)), np.zeros((0, shifts.shape[1]))
    gram = np.zeros((shifts.shape[1],) * 2)
    for round, step in enumerate(jacobians.through(seen, jacobians.trace.rounds)):
        fresh = deviations[step.secrets].copy()
        left = np.vstack((left, np.zeros((len(fresh), shifts.shape[1]))))
        if not round:
            fresh[:count], left[:count] = 0, shifts
        inputs = inputs_of(live, fresh)
        doubts, wanted = (
            floor * np.linalg.norm(inputs, axis=0),
            np.concatenate((step.seen, step.kept)),
        )
        floors = np.concatenate((doubts, step.sizes @ doubts))[wanted] + floor * 1e-120
        if not len(wanted):
            innovations.append(np.zeros(0))
            live, left = np.zeros((0, 0)), left[:0]
            continue
        triangle = factored(floors, np.hstack((inputs, inputs @ step.slopes.T))[:, wanted])[0]
        moved, split = np.vstack((left, step.slopes @ left))[wanted], len(step.seen)
        scores = whitened(triangle[:split, :split], moved[:split]) if split else moved[:0]
        gram += scores.T @ scores
        innovations.append(np.abs(triangle.diagonal()[:split]))
        live, left = triangle[split:, split:], moved[split:] - triangle[:split, split:].T @ scores
    return gram, innovations
