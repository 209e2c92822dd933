"""One round of a square-root Kalman filter: condition what stays live on what is seen.

Every unknown number is a linear function of some independent unit Gaussians, the *basis*. A
*factor* F has a row for each of these and a column for each number, so the numbers' covariance is
FᵀF. Working with F keeps twice as many digits of a small deviation as the covariance would.

A round puts the columns of the numbers seen before those of the numbers kept. A QR factorisation
then rotates the basis until the factor is upper triangular:

         seen  kept
        [ A     B ]
        [ 0     C ]

The numbers seen depend on the first Gaussians alone. If they lie s away from what was expected,
those Gaussians are z = A⁻ᵀs. So the means of the numbers kept move by Bᵀz, and C is the factor of
what remains unknown. The diagonal of A holds the deviations of the *innovations*: how uncertain
each number seen still was, given all the numbers seen before it.

In floating point, a noise that should cancel leaves a remainder of about 1e-16 of its size, and an
exact observation of that remainder would seem to reveal the noise. So every number gets a tiny
independent noise of its own, its *floor*, which buries such remainders. The floors are a diagonal
block above the factor, and they also keep A invertible. To tell the effect of the floor from that
of real noise, callers run the filter again with another floor and see what changes.
"""

from typing import Any, NamedTuple

import numpy as np
from scipy.linalg import lapack

from ...basics.arrays import Bools, Floats
from ..tracing.jacobians import RoundJacobian

NOISE_FLOOR = 1e-13
"""A number's floor, as a share of the uncertainty of its terms. This is about 450 times the spacing
of floats, an empirical margin for rounding errors that add up. With a much lower floor, rounding
passes for a leak. A much higher one hides real leaks through small coefficients."""

FLOOR_RATIO = 100
"""A second run of the filter raises or lowers the floor by this factor. It is a rough choice: large
enough to make the floor's effect plain, while the lowered floor stays above the spacing of
floats."""

RAISED_FLOOR = FLOOR_RATIO * NOISE_FLOOR
LOWERED_FLOOR = NOISE_FLOOR / FLOOR_RATIO

_RESOLVED_GROWTH = 1.001
"""The most that a resolved innovation grows under the raised floor. Deviations add in squares, so
it is then over twenty times that floor. A looser limit would trust what is partly floor."""

_RESOLVED_ABOVE = 1e-100
"""A number that is fully known has only the constant that keeps its floor above 0, near 1e-130.
That need not grow with the floor, so it is told from a real innovation by lying far below this."""

_QR_BLOCK_COLUMNS = 32
"""LAPACK factors this many columns at a time, which is its usual block size for QR. Another size
would change the speed and the last bits, and nothing else."""

_lapack: Any = lapack


class Rotation(NamedTuple):
    """The orthogonal matrix Q of a round's factorisation, in LAPACK's compact form."""

    reflectors: Floats
    block_factors: Floats

    def undo(self, direction: Floats) -> Floats:
        """Express a direction of the rotated basis in the basis of the round's inputs.

        The part of it that falls on the floors is dropped, since no real draw stands behind them.
        """
        padding = np.zeros((len(self.reflectors), 1))
        _, on_inputs, _ = _lapack.dtpmqrt(
            0, self.reflectors, self.block_factors, direction[:, None], padding
        )
        return on_inputs[:, 0]


class ConditionedRound(NamedTuple):
    """The blocks of a round's triangular factor, which the module's docstring calls A, B and C."""

    seen_factor: Floats
    """A, the factor of the numbers seen."""
    cross_factor: Floats
    """B, which says how the other numbers move with the numbers seen."""
    remaining_factor: Floats
    """C, the factor of the other numbers once the numbers seen are known."""
    rotation: Rotation

    def innovations(self) -> Floats:
        """Give the standard deviation of each number seen, given all those before it."""
        return np.abs(self.seen_factor.diagonal())

    def whiten(self, surprises: Floats) -> Floats:
        """Turn the errors in predicting the numbers seen into independent standard scores, A⁻ᵀs."""
        if not len(surprises):
            return surprises
        return _lapack.dtrtrs(self.seen_factor, surprises, trans=1)[0]


def input_factor(live_factor: Floats, fresh_deviations: Floats) -> Floats:
    """Give the factor of a round's inputs, in which each fresh secret has a Gaussian of its own.

    It is block diagonal: the live numbers' factor, and then the secrets' deviations.
    """
    old_rows, old_columns = live_factor.shape
    fresh_count = len(fresh_deviations)
    factor = np.zeros((old_rows + fresh_count, old_columns + fresh_count))
    factor[:old_rows, :old_columns] = live_factor
    # Every (n + 1)-th entry of an n × n block is on its diagonal.
    factor[old_rows:, old_columns:].flat[:: fresh_count + 1] = fresh_deviations
    return factor


def output_floors(jacobian: RoundJacobian, input_floors: Floats) -> Floats:
    """Give the floors of the numbers seen and kept. A result adds up those of its terms."""
    result_floors = jacobian.absolute_slopes @ input_floors
    return np.concatenate((input_floors, result_floors))[jacobian.outputs]


def condition_round(
    jacobian: RoundJacobian, inputs: Floats, floors: Floats, values: Floats | None = None
) -> ConditionedRound:
    """Condition the numbers that a round keeps on those that the observer sees in it.

    ``inputs`` is the factor of the round's inputs, and ``floors`` has an entry for each output.
    ``values`` are further columns in the same basis. They are conditioned too, get no floor, and
    come last in the result.
    """
    columns = np.hstack((inputs, inputs @ jacobian.slopes.T))[:, jacobian.outputs]
    if values is not None:
        columns = np.hstack((columns, values))
    width = columns.shape[1]
    floor_block = np.zeros((width, width), order="F")
    floor_block[np.diag_indices(len(floors))] = floors
    # This routine factors a triangle stacked on a rectangle, and skips the triangle's zeros.
    triangle, reflectors, block_factors, _ = _lapack.dtpqrt(
        0, min(_QR_BLOCK_COLUMNS, width), floor_block, columns, overwrite_a=1, overwrite_b=1
    )
    seen_count = len(jacobian.seen)
    return ConditionedRound(
        seen_factor=triangle[:seen_count, :seen_count],
        cross_factor=triangle[:seen_count, seen_count:],
        remaining_factor=triangle[seen_count:, seen_count:],
        rotation=Rotation(reflectors, block_factors),
    )


def resolved_innovations(usual: list[Floats], raised: list[Floats]) -> Bools:
    """Say which numbers seen bring news that floating point *resolves*.

    The arguments are each round's innovations under the usual floor and under the raised one. A
    resolved innovation is the same in both. Any other number either follows from those before it,
    or differs from them by so little that the floor buries the difference.
    """
    at_usual = np.concatenate(usual)
    at_raised = np.concatenate(raised)
    return (at_raised < _RESOLVED_GROWTH * at_usual) & (at_usual > _RESOLVED_ABOVE)
