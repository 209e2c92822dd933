"""A square-root Kalman filter over a trace: what is left of each value, given what is seen.

Each live number has a gradient with respect to independent unit Gaussians. A round stacks those of
the numbers seen before those of the numbers that live on, and one QR factorisation conditions the
second on the first. The basis never outgrows the live numbers, so time is linear in rounds.

Every number gets a little noise of its own, in proportion to what is still unknown of its terms.
That buries the rounding of coefficients and of the filter, which would otherwise pass for leaks.
"""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from scipy.linalg import lapack

from ...basics.arrays import Bools, Floats
from ...basics.blas import one_blas_thread
from ..tracing.jacobians import Jacobians, RoundJacobian
from ..tracing.traced import Undecidable

NOISE_FLOOR = 1e-13
_ROUNDING = 2.0**-52
_TINY = 1e-130
_BLOCK = 32
_lapack: Any = lapack


@dataclass(frozen=True, eq=False)
class Observations:
    """A real view, against a trace that was made with every unknown at its mean."""

    surprises: Floats
    """For each number sent: what was seen of it, minus what was traced."""
    offsets: Floats
    """The same for each secret that is known."""
    peaks: Floats
    """The largest number sent in each round, as seen or as traced."""
    size: float
    """A bound on the values, for the rounding in numbers that are not known."""


@dataclass(eq=False)
class Posterior:
    factor: Floats
    """A column for each value. The covariance is factorᵀ · factor."""
    means: Floats
    innovations: list[Floats] = field(default_factory=list[Floats])
    """For each round, the deviation of each number seen, given all before it."""
    earlier: Floats | None = None
    """The factor when a fifth of the rounds was still to come."""
    checkpoints: dict[int, Floats] = field(default_factory=dict[int, Floats])
    """The factor after 256, 512 and so on rounds."""
    oddest: tuple[float, int] = (0.0, 0)
    """The largest surprise in deviations, and its row of ``Trace.sent``."""
    turns: list[tuple[RoundJacobian, Any, Any]] = field(default_factory=list[Any])


@one_blas_thread()
def run_filter(
    jacobians: Jacobians,
    seen: Bools,
    deviations: Floats,
    rounds: int,
    floor: float = NOISE_FLOOR,
    evidence: Observations | None = None,
    keep_turns: bool = False,
    on_round: Callable[[int], None] = lambda round: None,
) -> Posterior:
    """``deviations`` has the prior of each secret, and 0 for those that the observer knows."""
    count = jacobians.trace.value_count
    live, live_means = np.zeros((0, 0)), np.zeros(0)
    found = Posterior(np.zeros((0, count)), np.zeros(count))
    for round, step in enumerate(jacobians.through(seen, rounds)):
        fresh, old = deviations[step.secrets], len(live)
        inputs = inputs_of(live, fresh)
        values = np.zeros((len(inputs), count))
        values[:old] = found.factor
        if not round:
            values[:count] = inputs[:count, :count]
        sizes = np.sqrt(np.einsum("ij,ij->j", inputs, inputs))
        doubts, wanted = floor * sizes, np.concatenate((step.seen, step.kept))
        means = live_means
        if evidence is not None:
            means = np.concatenate((live_means, evidence.offsets[step.secrets]))
            doubts += _ROUNDING * (np.abs(means) + np.minimum(sizes, evidence.size))
        floors = np.concatenate((doubts, step.sizes @ doubts))[wanted] + _TINY
        if evidence is not None:
            floors += _rounding(step, evidence.peaks[round], evidence.size)[wanted]
        gradients = np.hstack((inputs, inputs @ step.slopes.T))[:, wanted]
        triangle, *reflections = factored(floors, np.hstack((gradients, values)))
        split = len(step.seen)
        found.innovations.append(np.abs(triangle.diagonal()[:split]))
        if evidence is not None:
            expected = np.concatenate((means, step.slopes @ means))[wanted]
            live_means = _updated(found, step, triangle, evidence, expected)
        live, found.factor = np.hsplit(triangle[split:, split:], [len(step.kept)])
        if keep_turns:
            found.turns.append((step, *reflections))
        if round <= 0.8 * rounds - 1:
            found.earlier = found.factor
        if round >= 255 and not round & (round + 1):
            found.checkpoints[round + 1] = found.factor
        on_round(round)
    if not np.isfinite(found.factor).all():
        raise Undecidable("its numbers grow too large for floating point")
    return found


def inputs_of(live: Floats, fresh: Floats) -> Floats:
    """The live numbers' gradients, and a new direction for each fresh secret."""
    old, width = live.shape
    inputs = np.zeros((old + len(fresh), width + len(fresh)))
    inputs[:old, :width] = live
    inputs[old:, width:].flat[:: len(fresh) + 1] = fresh
    return inputs


def _rounding(step: RoundJacobian, peak: float, size: float) -> Floats:
    """Terms may be as large as the largest message, unless a large gain is what made that one."""
    gains = np.concatenate((np.ones(step.sizes.shape[1]), step.sizes.sum(axis=1)))
    return _ROUNDING * np.maximum(peak * np.minimum(gains, 64), min(peak, size) * gains)


def factored(floors: Floats, gradients: Floats) -> tuple[Floats, Any, Any]:
    """The QR factorisation of the floors, as a diagonal, above the gradients."""
    width = gradients.shape[1]
    top = np.zeros((width, width), order="F")
    top[np.diag_indices(len(floors))] = floors
    return _lapack.dtpqrt(0, min(_BLOCK, width), top, gradients, overwrite_a=1, overwrite_b=1)[:3]


def whitened(triangle: Floats, surprises: Floats) -> Floats:
    """In standard deviations, each given those before it."""
    return _lapack.dtrtrs(triangle, surprises, trans=1)[0]


def _updated(
    found: Posterior,
    step: RoundJacobian,
    triangle: Floats,
    evidence: Observations,
    expected: Floats,
) -> Floats:
    """Move the values' means, and give those of the live numbers."""
    split, seen = len(step.seen), evidence.surprises[step.rows]
    if not split:
        return expected
    scores = whitened(triangle[:split, :split], seen - expected[:split])
    # The tape does not show all rounding, so the last digits alone contradict nothing.
    deviations = found.innovations[-1]
    odd = np.abs(scores) * deviations / (deviations + 1e-10 * evidence.peaks.max())
    found.oddest = max(found.oddest, (float(odd.max()), int(step.rows[odd.argmax()])))
    moves = scores @ triangle[:split, split:]
    found.means = found.means + moves[len(step.kept) :]
    return expected[split:] + moves[: len(step.kept)]


@one_blas_thread()
def secrets_behind(found: Posterior, direction: Floats, deviations: Floats) -> Floats:
    """The change of every secret that a direction in the last basis stands for."""
    changes = np.zeros(len(deviations))
    for step, vectors, blocks in reversed(found.turns):
        turned = np.concatenate((np.zeros(len(step.seen)), direction))[:, None]
        before = _lapack.dtpmqrt(0, vectors, blocks, turned, np.zeros((len(vectors), 1)))[1][:, 0]
        old = len(before) - (step.secrets.stop - step.secrets.start)
        direction, changes[step.secrets] = before[:old], before[old:]
    return changes * deviations
