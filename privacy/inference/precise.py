"""The values' posterior in ball arithmetic, for the cases that floating point cannot resolve.

Let R be independent rows of the observation matrix, scaled so that every secret is a unit Gaussian,
and let V be its columns for the values. The numbers seen have the covariance G = RRᵀ, and their
covariance with the values is V. By the formula for a conditional Gaussian, the values' posterior
covariance is I − VᵀG⁻¹V. For x + n with a unit noise, G = 2 and V = 1, which leaves 1/2.

G is very badly conditioned, so the precision is doubled until the error bounds are small enough.

Where rounded coefficients broke a cancellation, some row is independent only by its last bits. The
volume that the rows span, √det G, then changes about a thousandfold when those coefficients are
nudged (see ``exact.py``). In the same way, the determinant of the posterior covariance changes if
some combination of values is hidden only by such a remainder.
"""

from typing import Any, NamedTuple

import flint
import numpy as np

from ...basics.arrays import Floats
from .exact import ObservationMatrix

_flint: Any = flint

_VARIANCE_LIFT = 1e-44
"""Added to each posterior variance, so that the determinant is not 0 where a value is known. It is
a spread of 1e-22, well below both the limit for exposure and the 1e-16 that rounding leaves. A much
smaller lift would need more bits."""

_MOST_RELATIVE_ERROR = 1e-6
"""A ball is accurate enough once its radius is this share of what it measures. Six digits are more
than a spread is printed with, and three more than the comparison under a nudge needs."""

_UNCHANGED_WITHIN = 1e-3
"""A determinant counts as unchanged by the nudge if it moves by less than this share. The choice is
rough, in the wide gap between a real quantity's tiny change and a remainder's thousandfold one."""


class PrecisePosterior(NamedTuple):
    """Each unknown agent's posterior, and whether rounded coefficients have spoilt it."""

    agent_factors: Floats
    """For each agent, a square factor F of its values' covariance FᵀF, in prior deviations."""
    rows_are_stable: bool
    """Whether the nudge left the rows' volume alone, so that no row is a remainder of rounding.
    Otherwise the posterior credits the observer with knowledge that it does not have."""
    posterior_is_stable: bool
    """Whether it left the posterior's volume alone, so that no such remainder hides a value."""


def precise_posterior(
    matrix: ObservationMatrix, rounded: set[float], most_seconds: float
) -> PrecisePosterior | None:
    """Compute the posterior in ball arithmetic, or give None if the bits needed take too long.

    ``rounded`` has the sizes of the coefficients that may have been rounded.
    """
    nodes = matrix.independent_nodes(matrix.width)
    for bits in matrix.affordable_precisions(most_seconds, with_nudge=bool(rounded)):
        with _flint.ctx.workprec(bits):
            rows = matrix.ball_rows(nodes)
            gram = rows * rows.transpose()
            covariance = _value_covariance(rows, gram, matrix.noise_count)
            factors = _agent_factors(covariance, matrix.trace.dimension)
            if factors is None:
                continue
            if not rounded:
                return PrecisePosterior(factors, rows_are_stable=True, posterior_is_stable=True)

            nudged_rows = matrix.ball_rows(nodes, nudged=rounded)
            nudged_gram = nudged_rows * nudged_rows.transpose()
            gram_ratio = nudged_gram.det() / gram.det()
            if not _is_accurate(gram_ratio, scale=abs(gram_ratio.mid())):
                continue
            nudged_covariance = _value_covariance(nudged_rows, nudged_gram, matrix.noise_count)
            covariance_ratio = nudged_covariance.det() / covariance.det()
            # A comparison of balls is true only if it holds for every number in them.
            return PrecisePosterior(
                factors,
                rows_are_stable=bool(abs(gram_ratio.mid() - 1) < _UNCHANGED_WITHIN),
                posterior_is_stable=bool(abs(covariance_ratio - 1) < _UNCHANGED_WITHIN),
            )
    return None


def _is_accurate(ball: Any, scale: Any) -> bool:
    """Say whether a ball's error is negligible beside a number of this size."""
    return ball.is_finite() and ball.rad() < _MOST_RELATIVE_ERROR * scale


def _value_covariance(rows: Any, gram: Any, noise_count: int) -> Any:
    """Give the values' posterior covariance, I − VᵀG⁻¹V, with the lift on its diagonal.

    V is the rows without their first ``noise_count`` columns, and G is ``gram``. If the precision
    is too low to invert G, the entries are not finite.
    """
    value_columns = range(noise_count, rows.ncols())
    value_count = len(value_columns)
    entries = [rows[row, column] for row in range(rows.nrows()) for column in value_columns]
    on_values = _flint.arb_mat(rows.nrows(), value_count, entries)
    identity = _flint.arb_mat(value_count, value_count, 1)
    prior = identity * (1 + _flint.arb(_VARIANCE_LIFT))
    return prior - on_values.transpose() * gram.solve(on_values, nonstop=True)


def _agent_factors(covariance: Any, dimension: int) -> Floats | None:
    """Factor each agent's diagonal block of the covariance, or give None if it needs more bits."""
    entries = [
        covariance[first + row, first + column]
        for first in range(0, covariance.nrows(), dimension)
        for row in range(dimension)
        for column in range(dimension)
    ]
    if not all(_is_accurate(entry, scale=_VARIANCE_LIFT) for entry in entries):
        return None
    blocks = np.array([float(entry.mid()) for entry in entries]).reshape(-1, dimension, dimension)
    variances, axes = np.linalg.eigh(blocks)
    return np.sqrt(np.maximum(variances, 0))[:, :, None] * axes.transpose(0, 2, 1)
