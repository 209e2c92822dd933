"""Decide in floating point which combinations of values an observer has learnt.

Divide the posterior's factor by the values' prior deviations, and take its singular value
decomposition. Each singular vector is a *direction*, a combination of the values. Its singular
value is its *spread*: the observer's uncertainty about it after the run, divided by that before. A
direction is *fixed* if the observer knows it in real numbers, and *open* otherwise.

A fixed direction's spread would be 0, but for the floor of noise that the filter adds to every
number. Large masks amplify that floor, so the spread's size alone does not settle the matter. The
filter is therefore run again with the floor raised a hundredfold. If a direction's spread rises
about as much, nothing but the floor was hiding it, and it is fixed. If its spread stays, real noise
hides it. The two runs' spreads are paired in order of size.

Where the trace covers the whole run, a direction is also fixed if its spread tends to 0, as it does
when a protocol's noise fades away. That is called learning it *in the limit*.
"""

from typing import NamedTuple

import numpy as np

from ...basics.arrays import Bools, Floats
from .conditioning import FLOOR_RATIO, LOWERED_FLOOR, RAISED_FLOOR
from .kalman import Posterior
from .problem import InferenceProblem

EXPOSED_BELOW = 1e-9
"""A smaller spread counts as 0, unless real noise is shown to cause it. This is the default
tolerance at which a run stops, and 10,000 times the floor. With a much larger limit faint noise
would pass for none, and with a much smaller one a run would end before its leaks in the limit
reached it."""

_IN_THE_LIMIT_BELOW = 1e-5
"""A smaller spread that is still falling at the run's end is taken to tend to 0. The choice is
rough: a higher limit would expose values whose spread is about to level off, and a lower one would
miss noise that fades more slowly than the run converges."""

_STILL_FALLING_RATIO = 2
"""A spread is still falling if the last fifth of the rounds divided it by more than this. A steady
decay from 1 to 1e-5 divides it by ten in that time, so this leaves a margin."""

_FAINT_BELOW = 1e-2
"""Only smaller spreads are tested against the floor. A larger one would need the floor amplified
1e11 times, and could not rise a hundredfold anyway, since no spread exceeds 1."""

_FAINT_ABOVE = 1e-15
"""A smaller spread is within the rounding of the decomposition itself, a few times 2e-16, so its
response to the floor means nothing."""

_FOLLOWS_FLOOR_RATIO = FLOOR_RATIO / 4
"""A spread follows the floor if it changes by more than this factor when the floor changes a
hundredfold. The quarter is a rough margin for spreads that level off as they near 1."""

_IGNORES_FLOOR_RATIO = 1.5
"""A spread ignores the floor if raising the floor multiplies it by no more than this. Deviations
add in squares, so its real noise is then roughly as large as the raised floor, or larger."""

_PURE_FLOOR_RATIO = 0.9 * FLOOR_RATIO
"""A spread that is all floor rises by the full ratio. One that falls short by over a tenth, a rough
margin, may hold real noise too, and is worth a third run of the filter."""

_SETTLED_WITHIN = 0.1
"""An open spread has settled once it is within this share of its final size. That is rough, but
ample for a test that looks for a factor of 25."""


class FixedDirections(NamedTuple):
    """The directions that floating point finds fixed, and how well they stand out from the rest."""

    rows: Floats
    """Orthonormal rows, with a column for each value, in units of its prior deviation."""
    largest_fixed_spread: float
    smallest_open_spread: float
    raised_posterior: Posterior | None
    """The filter's result under the raised floor, if that was needed. It may have fewer rounds."""


def find_fixed_directions(problem: InferenceProblem, posterior: Posterior) -> FixedDirections:
    """Find the directions whose spread is 0 in real numbers, or tends to 0."""
    relative_factor = problem.relative_factor(posterior.factor)
    _, spreads, directions = np.linalg.svd(relative_factor, full_matrices=False)
    fixed = spreads < EXPOSED_BELOW
    if problem.whole and posterior.earlier is not None:
        earlier_spreads = _direction_spreads(problem, posterior.earlier)
        still_falling = _STILL_FALLING_RATIO * spreads < earlier_spreads
        fixed |= (spreads < _IN_THE_LIMIT_BELOW) & still_falling

    faint = (spreads > _FAINT_ABOVE) & (spreads < _FAINT_BELOW)
    # At the run's end a tiny spread counts whatever causes it, so it needs no test.
    needs_test = faint & ~fixed if problem.whole else faint
    raised_posterior = None
    if needs_test.any():
        rounds = _rounds_to_repeat(problem, posterior, spreads, fixed)
        raised_posterior = problem.rerun_filter(rounds, RAISED_FLOOR)
        raised_spreads = _direction_spreads(problem, raised_posterior.factor)
        fixed |= faint & (raised_spreads > _FOLLOWS_FLOOR_RATIO * spreads)
        if not problem.whole:
            # Short of the limit, real noise keeps a direction open, however faint it is.
            fixed &= ~faint | (raised_spreads > _IGNORES_FLOOR_RATIO * spreads)
            fixed = _confirm_under_lowered_floor(problem, fixed, spreads, raised_spreads)

    rows = np.zeros((int(fixed.sum()), problem.trace.value_count))
    rows[:, np.flatnonzero(problem.value_priors)] = directions[fixed]
    return FixedDirections(
        rows,
        largest_fixed_spread=spreads[fixed].max(initial=0),
        smallest_open_spread=spreads[~fixed].min(initial=1),
        raised_posterior=raised_posterior,
    )


def _direction_spreads(problem: InferenceProblem, factor: Floats) -> Floats:
    """Give the spreads of a posterior's directions, from the largest to the smallest."""
    return np.asarray(np.linalg.svd(problem.relative_factor(factor), compute_uv=False), np.float64)


def _rounds_to_repeat(
    problem: InferenceProblem, posterior: Posterior, spreads: Floats, fixed: Bools
) -> int:
    """Choose how many rounds to filter under the raised floor. A long run often settles early.

    A checkpoint will do if the open spreads had reached their final sizes by then. The fixed ones
    must also have been so far below them that raising the floor cannot change their order.
    """
    if problem.whole:
        for rounds, factor in posterior.checkpoints.items():
            early_spreads = _direction_spreads(problem, factor)
            well_apart = FLOOR_RATIO * early_spreads[fixed].max(initial=0) < spreads[~fixed].min()
            if well_apart and np.allclose(
                early_spreads[~fixed], spreads[~fixed], rtol=_SETTLED_WITHIN, atol=0
            ):
                return rounds
    return problem.trace.rounds


def _confirm_under_lowered_floor(
    problem: InferenceProblem, fixed: Bools, spreads: Floats, raised_spreads: Floats
) -> Bools:
    """Give ``fixed`` without the directions that real noise just under the floor keeps open.

    Such a spread rises with the floor, though by less than the full ratio. When the floor is
    lowered it does not follow, since the real noise remains.
    """
    suspect = fixed & (spreads > EXPOSED_BELOW) & (raised_spreads < _PURE_FLOOR_RATIO * spreads)
    if not suspect.any():
        return fixed
    lowered_posterior = problem.rerun_filter(problem.trace.rounds, LOWERED_FLOOR)
    lowered_spreads = _direction_spreads(problem, lowered_posterior.factor)
    follows_floor = spreads > _FOLLOWS_FLOOR_RATIO * lowered_spreads
    return fixed & (~suspect | follows_floor)
