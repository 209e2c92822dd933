"""A square-root Kalman filter over a trace: the posterior of the values, given what is seen.

The secrets (the agents' values and their random draws) are taken for independent Gaussians, and
every number on the tape is linear in them. So the values' posterior is Gaussian too. Its covariance
depends only on which numbers are seen, and is all that an audit needs. An attack also gives what
was really seen of those numbers, and gets the posterior means.

The filter's state is the numbers that are live, together with the values. Each round adds the
secrets that it draws, applies its Jacobian, conditions on the numbers seen, and drops the numbers
that no later round uses. ``conditioning.py`` derives that step, and defines *factor*, *floor* and
*innovation*. The basis never outgrows the state, so the time is linear in the number of rounds.

For example, let a value x and a noise n have deviation 1, and let x + n be seen. Its innovation is
√2, the posterior deviation of x is 1/√2, and the posterior mean of x is half of what was seen.
"""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from ...basics.arrays import Floats
from ...basics.blas import one_blas_thread
from ..tracing.jacobians import Jacobians, RoundJacobian
from ..tracing.trace import SecretDeviations, SeenNumbers
from ..tracing.traced import Undecidable
from .conditioning import (
    NOISE_FLOOR,
    ConditionedRound,
    Rotation,
    condition_round,
    input_factor,
    output_floors,
)

_FLOAT_SPACING = 2.0**-52
"""The relative distance between neighbouring floats, which bounds one operation's rounding."""

_LEAST_FLOOR = 1e-130
"""Added to every floor, so that a number that is fully known causes no division by 0. It is far
below any real deviation, and yet its square does not underflow."""

_MOST_GAIN_ON_PEAK = 64
"""A sum is taken to be at most this many times the round's largest message. It is a rough choice: a
much lower cap understates the rounding in long sums, and a much higher one counts a large gain
twice, which costs an attack its digits."""

_UNTRACED_ROUNDING = 1e-10
"""The tape does not show all rounding, such as that of adding a constant. A misfit below this share
of the largest message is put down to that. The margin is rough and generous: with much less, true
views are refused, and with much more, views of other code pass."""

_EARLIER_SHARE = 0.8
"""The share of the rounds after which ``Posterior.earlier`` is taken. It is a rough choice: late
enough to be past the start of the run, and early enough for a steady decay to show by the end."""

_FIRST_CHECKPOINT = 256
"""Checkpoints let a second run of the filter stop early. As a rough choice, fewer rounds than this
are too cheap to be worth saving."""


@dataclass(frozen=True, eq=False)
class Observations:
    """A real view, set against a trace that was made with every unknown secret at its mean."""

    surprises: Floats
    """For each row of ``Trace.sent``: the number that was seen, minus the one that was traced."""
    offsets: Floats
    """For each secret that the observer knows: its real value, minus the one that was traced."""
    peaks: Floats
    """The size of the largest number sent in each round, as seen or as traced."""
    size: float
    """A bound on the size of the values, for judging the rounding in numbers that are not seen."""


class Misfit(NamedTuple):
    """How far a number seen lies from what the numbers before it predicted."""

    deviations: float
    """The distance in standard deviations. A large one shows that the view contradicts the code."""
    sent_row: int
    """The number's row of ``Trace.sent``."""


@dataclass(eq=False)
class Posterior:
    """What the filter knows of the values, and what it recorded on its way."""

    factor: Floats
    """A column for each value. The values' covariance is factorᵀ · factor."""
    means: Floats
    """Each value's posterior mean minus its traced value. Without observations these are 0."""
    innovations: list[Floats] = field(default_factory=list[Floats])
    """For each round, the standard deviation of each number seen, given all those before it."""
    earlier: Floats | None = None
    """The factor when a fifth of the rounds was still to come, to show what is still shrinking."""
    checkpoints: dict[int, Floats] = field(default_factory=dict[int, Floats])
    """The factor after 256, 512, 1024 and so on rounds."""
    largest_misfit: Misfit = Misfit(deviations=0.0, sent_row=0)  # noqa: RUF009
    """The largest misfit among the observations."""
    rotations: list[tuple[RoundJacobian, Rotation]] = field(
        default_factory=list[tuple[RoundJacobian, Rotation]]
    )
    """Each round's change of basis, if the filter was asked to keep them."""


@one_blas_thread()
def run_filter(
    jacobians: Jacobians,
    seen: SeenNumbers,
    deviations: SecretDeviations,
    rounds: int,
    floor: float = NOISE_FLOOR,
    evidence: Observations | None = None,
    keep_rotations: bool = False,
    on_round: Callable[[int], None] = lambda round: None,
) -> Posterior:
    """Give the values' posterior, once the observer has seen the first ``rounds`` rounds.

    ``seen`` says which rows of ``Trace.sent`` it reads. ``deviations`` has each secret's prior
    standard deviation, with 0 for those that it knows. The means are computed only if a real view
    is given as ``evidence``. ``secret_changes`` needs ``keep_rotations``, which costs much memory.
    """
    value_count = jacobians.trace.value_count
    posterior = Posterior(factor=np.zeros((0, value_count)), means=np.zeros(value_count))
    live_factor = np.zeros((0, 0))
    live_means = np.zeros(0)
    for round, jacobian in enumerate(jacobians.through(seen, rounds)):
        inputs = input_factor(live_factor, deviations[jacobian.secrets])
        values = _value_columns(posterior.factor, inputs, round)
        input_deviations = np.sqrt(np.einsum("ij,ij->j", inputs, inputs))
        if evidence is None:
            floors = output_floors(jacobian, floor * input_deviations) + _LEAST_FLOOR
            conditioned = condition_round(jacobian, inputs, floors, values)
        else:
            input_means = np.concatenate((live_means, evidence.offsets[jacobian.secrets]))
            input_rounding = _input_rounding(input_means, input_deviations, evidence.size)
            floors = output_floors(jacobian, floor * input_deviations + input_rounding)
            floors += _LEAST_FLOOR
            floors += _output_rounding(jacobian, evidence.peaks[round], evidence.size)
            conditioned = condition_round(jacobian, inputs, floors, values)
            live_means = _update_means(posterior, jacobian, conditioned, evidence, input_means)
        kept_count = len(jacobian.kept)
        live_factor = conditioned.remaining_factor[:, :kept_count]
        posterior.factor = conditioned.remaining_factor[:, kept_count:]

        posterior.innovations.append(conditioned.innovations())
        if keep_rotations:
            posterior.rotations.append((jacobian, conditioned.rotation))
        if round <= _EARLIER_SHARE * rounds - 1:
            posterior.earlier = posterior.factor
        if _is_checkpoint(round + 1):
            posterior.checkpoints[round + 1] = posterior.factor
        on_round(round)
    if not np.isfinite(posterior.factor).all():
        raise Undecidable("its numbers grow too large to compute with")
    return posterior


def _is_checkpoint(rounds_done: int) -> bool:
    """Say whether this is a power of two from the first checkpoint on."""
    return rounds_done >= _FIRST_CHECKPOINT and rounds_done.bit_count() == 1


def _value_columns(value_factor: Floats, inputs: Floats, round: int) -> Floats:
    """Express the values' factor in the basis of a round's inputs.

    In round 0 the values are the first inputs themselves. Later they do not depend on the secrets
    that the round draws, so those rows are 0.
    """
    old_rows, value_count = value_factor.shape
    columns = np.zeros((len(inputs), value_count))
    if round == 0:
        columns[:value_count] = inputs[:value_count, :value_count]
    else:
        columns[:old_rows] = value_factor
    return columns


def _input_rounding(means: Floats, deviations: Floats, value_bound: float) -> Floats:
    """Estimate the rounding error that a real run left in each input of a round.

    It follows the number's size, which is about its mean plus its deviation. An attack's prior is
    far wider than the values really are, so the deviation counts only up to their bound.
    """
    return _FLOAT_SPACING * (np.abs(means) + np.minimum(deviations, value_bound))


def _output_rounding(jacobian: RoundJacobian, peak: float, value_bound: float) -> Floats:
    """Estimate the rounding error that a real run adds to each number seen or kept in a round.

    A number's *gain* is the sum of its absolute slopes. Its terms may be as large as the ``peak``,
    the round's largest message, so it may be as large as peak × gain. But a huge gain is probably
    what made the peak so large, and is then applied only to terms of the values' size.
    """
    input_gains = np.ones(jacobian.absolute_slopes.shape[1])
    gains = np.concatenate((input_gains, jacobian.absolute_slopes.sum(axis=1)))
    from_messages = peak * np.minimum(gains, _MOST_GAIN_ON_PEAK)
    from_values = min(peak, value_bound) * gains
    return (_FLOAT_SPACING * np.maximum(from_messages, from_values))[jacobian.outputs]


def _update_means(
    posterior: Posterior,
    jacobian: RoundJacobian,
    conditioned: ConditionedRound,
    evidence: Observations,
    input_means: Floats,
) -> Floats:
    """Correct the means by what a round shows, and give those of the numbers that stay live.

    The values' means, and the largest misfit so far, are updated in ``posterior``.
    """
    predicted = np.concatenate((input_means, jacobian.slopes @ input_means))[jacobian.outputs]
    seen_count = len(jacobian.seen)
    if not seen_count:
        return predicted
    scores = conditioned.whiten(evidence.surprises[jacobian.sent_rows] - predicted[:seen_count])

    innovations = conditioned.innovations()
    allowance = _UNTRACED_ROUNDING * evidence.peaks.max()
    misfits = np.abs(scores) * innovations / (innovations + allowance)
    worst = Misfit(float(misfits.max()), int(jacobian.sent_rows[misfits.argmax()]))
    posterior.largest_misfit = max(posterior.largest_misfit, worst)

    corrections = scores @ conditioned.cross_factor
    kept_count = len(jacobian.kept)
    posterior.means = posterior.means + corrections[kept_count:]
    return predicted[seen_count:] + corrections[:kept_count]


@one_blas_thread()
def secret_changes(posterior: Posterior, direction: Floats, deviations: SecretDeviations) -> Floats:
    """Give the change of every secret that a direction in the posterior's basis stands for.

    The change moves the values by ``direction @ posterior.factor``, and moves no number seen. It is
    found by undoing the filter's rotations, from the last round to the first. ``deviations`` are
    the priors that the filter was given.
    """
    standard_changes = np.zeros(len(deviations))
    for jacobian, rotation in reversed(posterior.rotations):
        # The first Gaussians of the rotated basis decide the numbers seen, so they stay at 0.
        on_inputs = rotation.undo(np.concatenate((np.zeros(len(jacobian.seen)), direction)))
        fresh_count = jacobian.secrets.stop - jacobian.secrets.start
        old_rows = len(on_inputs) - fresh_count
        standard_changes[jacobian.secrets] = on_inputs[old_rows:]
        direction = on_inputs[:old_rows]
    return standard_changes * deviations
