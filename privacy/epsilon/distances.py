"""μ: how far a change of the values moves a view, in standard deviations of the view's noise.

In a linear protocol the numbers seen are Vx + Nz, where x holds the values and z the noises as unit
Gaussians. Differential privacy takes the values as fixed, so the view's covariance is NNᵀ. A
*shift* s of the values moves the view's mean by Vs, and μ is the Mahalanobis length of that move:

    μ² = (Vs)ᵀ (NNᵀ)⁻¹ (Vs).

That is also the squared length of the smallest change of z that would make up for the shift. If no
change of z can, the shift is *unmasked*, and μ is infinite. For example, seeing x + n with a noise
of deviation 2 gives μ = 1/2 for a shift of 1, and seeing n as well makes that shift unmasked.

Each column of ``shifts`` is one shift, with a row for each value. The functions give the *Gram
matrix* of the shifts under this length. Its diagonal holds their μ², and its other entries let a
caller find the worst direction for a vector. ``exact_gram`` uses ball arithmetic, and
``filtered_gram`` the Kalman filter's step, which is much faster but may miss a faint leak.
"""

from typing import Any, NamedTuple

import flint
import numpy as np

from ...basics.arrays import Bools, Floats
from ...basics.blas import one_blas_thread
from ..inference.conditioning import (
    NOISE_FLOOR,
    RAISED_FLOOR,
    condition_round,
    input_factor,
    output_floors,
    resolved_innovations,
)
from ..inference.exact import ObservationMatrix
from ..inference.modular import PRIME
from ..tracing.jacobians import Jacobians
from ..tracing.trace import SecretDeviations, SeenNumbers

_flint: Any = flint

_BALL_RELATIVE_ERROR = 1e-13
"""The error allowed in an exact Gram matrix, relative to its diagonal. It is a tenth of the margin
by which μ is rounded up afterwards, so that μ is never too low."""

_BALL_ABSOLUTE_ERROR = 1e-40
"""An entry that is truly 0 has no relative accuracy, so this error is allowed as well. It is a
rough choice, far below a negligible μ² and well within the reach of 256 bits."""

_NEGLIGIBLE_SQUARE = 1e-30
"""Two values of μ² that differ by less count as equal. It stands for a μ of 1e-15, which is what
rounding alone leaves of a shift that the view does not show at all."""

_STABLE_WITHIN = 1e-7
"""The share by which μ² may change when rounded coefficients are nudged. As a rough choice, it
keeps seven digits, and lets the nudge of about 1e-13 be amplified nearly a millionfold."""

_REMAINDER_ABOVE = 1e24
"""A limit on μ² times the variance of the smallest noise. Beyond it, the noise reaches the view
with a coefficient below 1e-12. That is, roughly, small enough to be a remainder of rounding."""

_SAME_WITHIN = 1e-4
"""The share by which μ² may fall under the raised floor, and still count as due to real noise."""

_FLOOR_ALLOWANCE = 1 + _SAME_WITHIN / 100
"""The usual floor is noise too, and lowers μ² by at most a hundredth of what the raised floor does.
The filter's result is multiplied by this to make up for it, so it is good to six digits."""

_LEAST_DEVIATION = 1e-120
"""Even a number that is fully known gets the floor of this deviation, to avoid a division by 0. It
is far below any real noise, and yet the square of a shift divided by it does not overflow."""


def unmasked_shifts(matrix: ObservationMatrix, shifts: Floats) -> Bools:
    """Say which shifts change a combination seen without noise. They must be whole numbers."""
    # Python's integers are needed, since products of residues overflow 64 bits.
    whole_shifts = shifts[matrix.unknown_values].astype(np.int64).astype(np.object_)
    unmasked = np.zeros(shifts.shape[1], np.bool_)
    for residues in matrix.noise_free_rows():
        moves = np.array(residues, np.object_) @ whole_shifts % PRIME
        unmasked |= moves.astype(np.bool_)
    return unmasked


def exact_gram(
    matrix: ObservationMatrix, shifts: Floats, rounded: set[float], most_seconds: float
) -> Floats | None:
    """Give the Gram matrix of shifts that are not unmasked, in ball arithmetic.

    Gives None if that takes too long, or if the result rests on the last bits of coefficients.
    ``rounded`` has the sizes of those that may have been rounded.
    """
    # The shifts move no row that is free of noise, so rows that span the noises' columns are
    # enough.
    nodes = matrix.independent_nodes(matrix.noise_count)
    noise_deviations = matrix.column_deviations[: matrix.noise_count]
    value_deviations = matrix.column_deviations[matrix.noise_count :]
    # The rows in balls weigh each secret divided by its deviation.
    scaled_shifts = shifts[matrix.unknown_values] / value_deviations[:, None]
    for bits in matrix.affordable_precisions(most_seconds, with_nudge=bool(rounded)):
        with _flint.ctx.workprec(bits):
            gram = _ball_gram(matrix.ball_rows(nodes), scaled_shifts)
            nudged_gram = gram
            if rounded:
                nudged_gram = _ball_gram(matrix.ball_rows(nodes, nudged=rounded), scaled_shifts)
        if gram is None or nudged_gram is None:
            continue
        is_stable = np.allclose(
            gram.diagonal(), nudged_gram.diagonal(), rtol=_STABLE_WITHIN, atol=_NEGLIGIBLE_SQUARE
        )
        is_real_noise = (
            gram.max(initial=0) * noise_deviations.min(initial=1) ** 2 < _REMAINDER_ABOVE
        )
        return gram if is_stable and is_real_noise else None
    return None


def _ball_gram(rows: Any, shifts: Floats) -> Floats | None:
    """Compute (VS)ᵀ(NNᵀ)⁻¹(VS) from the rows [N V], or give None if it needs more bits."""
    value_count, shift_count = shifts.shape
    if not rows.nrows():
        return np.zeros((shift_count, shift_count))
    noise_count = rows.ncols() - value_count
    table = rows.tolist()
    on_noises = _flint.arb_mat([row[:noise_count] for row in table])
    on_values = _flint.arb_mat([row[noise_count:] for row in table])
    moves = on_values * _flint.arb_mat(shifts.tolist())
    gram = moves.transpose() * (on_noises * on_noises.transpose()).solve(moves, nonstop=True)

    entries = gram.entries()
    diagonal = [abs(float(gram[index, index].mid())) for index in range(shift_count)]
    allowed_errors = (
        _BALL_RELATIVE_ERROR * (of_row * of_column) ** 0.5 + _BALL_ABSOLUTE_ERROR
        for of_row in diagonal
        for of_column in diagonal
    )
    for entry, allowed_error in zip(entries, allowed_errors, strict=True):
        if not (entry.is_finite() and entry.rad() <= allowed_error):
            return None
    return np.array([float(entry.mid()) for entry in entries]).reshape(shift_count, shift_count)


class FilteredGram(NamedTuple):
    """The shifts' Gram matrix in floating point, and how far it can be trusted."""

    gram: Floats
    unmasked: Bools
    """The shifts whose μ depends on the floor, so that no real noise is known to cover them."""
    all_resolved: bool
    """Whether every number seen stood clear of the floor, so that the floor buried no leak."""


def filtered_gram(
    jacobians: Jacobians, seen: SeenNumbers, deviations: SecretDeviations, shifts: Floats
) -> FilteredGram:
    """Give the shifts' Gram matrix in floating point, from runs under two floors.

    ``seen`` marks rows of ``Trace.sent``, and ``deviations`` are 0 for the secrets that are known.
    """
    gram, innovations = _filter_shifts(jacobians, seen, deviations, shifts, NOISE_FLOOR)
    raised_gram, raised_innovations = _filter_shifts(
        jacobians, seen, deviations, shifts, RAISED_FLOOR
    )
    masked = gram.diagonal() <= raised_gram.diagonal() * (1 + _SAME_WITHIN) + _NEGLIGIBLE_SQUARE
    return FilteredGram(
        gram * _FLOOR_ALLOWANCE,
        unmasked=~masked,
        all_resolved=bool(resolved_innovations(innovations, raised_innovations).all()),
    )


@one_blas_thread()
def _filter_shifts(
    jacobians: Jacobians,
    seen: SeenNumbers,
    deviations: SecretDeviations,
    shifts: Floats,
    floor: float,
) -> tuple[Floats, list[Floats]]:
    """Follow the shifts through the run, and give their Gram matrix and each round's innovations.

    Wherever a shift moves a number seen, the smallest change of the noises makes up for it, and the
    square of that change adds to μ². The change moves the live numbers too, and the next round
    starts from their net moves. It is the Kalman filter's update of the means, with moves for
    surprises.
    """
    value_count, shift_count = shifts.shape
    gram = np.zeros((shift_count, shift_count))
    innovations: list[Floats] = []
    live_factor = np.zeros((0, 0))
    live_moves = np.zeros((0, shift_count))
    for round, jacobian in enumerate(jacobians.through(seen, jacobians.trace.rounds)):
        if not len(jacobian.outputs):
            # Nothing is seen and nothing stays live, and LAPACK refuses an empty matrix.
            innovations.append(np.zeros(0))
            live_factor = np.zeros((0, 0))
            live_moves = np.zeros((0, shift_count))
            continue
        fresh_deviations = deviations[jacobian.secrets].copy()
        input_moves = np.vstack((live_moves, np.zeros((len(fresh_deviations), shift_count))))
        if round == 0:
            # The values are not random here: they only move by the shifts.
            fresh_deviations[:value_count] = 0
            input_moves[:value_count] = shifts
        inputs = input_factor(live_factor, fresh_deviations)
        floors = output_floors(jacobian, floor * np.linalg.norm(inputs, axis=0))
        conditioned = condition_round(jacobian, inputs, floors + floor * _LEAST_DEVIATION)

        moves = np.vstack((input_moves, jacobian.slopes @ input_moves))[jacobian.outputs]
        seen_count = len(jacobian.seen)
        noise_changes = conditioned.whiten(moves[:seen_count])
        gram += noise_changes.T @ noise_changes
        innovations.append(conditioned.innovations())
        live_factor = conditioned.remaining_factor
        live_moves = moves[seen_count:] - conditioned.cross_factor.T @ noise_changes
    return gram, innovations
