"""The grid attack: find the gain that puts every initial sum on a decimal grid.

Initial sum i is ``scrambled_sums[i] − gain · inflows[i]`` (see ``ledger.py``). If the values have
few decimals, each such sum is a whole multiple of a *step* such as 0.01.

Call the first sum the *pivot*. Putting it on the grid point m steps from a guess fixes the gain,
and with it every other sum. Counted in steps, sum i then stands at ``start[i] + m · ratio[i]``,
where the ratio is its inflow over the pivot's. The task is to find the whole m that makes all of
these whole numbers, to within their errors. There are too many m to try, but this is a
closest-vector problem in a small lattice, which LLL reduction solves.

A wrong m lands sum i on the grid with a probability of 2 · slack / step, where the *slack* is that
sum's error. The search uses as many sums as it takes to make a fit by chance very unlikely, and
gives up if the lattice shows that a second m would fit too.
"""

import math
from fractions import Fraction
from typing import Any

import flint
import numpy as np

from ....basics.arrays import Floats, Ints
from ...verdicts.decimal_grid import decimals_of

_flint: Any = flint

_MOST_CHANCE_FITS = 1e-9
"""The most gains that may be expected to fit by chance, in one search.

A fit is reported as a recovery, so it must stay right over the many searches of a sweep. A smaller
number takes more sums, which small networks do not have.
"""
_MOST_SUMS = 32
"""This bounds the lattice's dimension, and so the time. Even a poor sum halves the chance fits."""
_MOST_GRIDS = 3
"""A finer grid holds all coarser ones, so one search should do. Two more cover a miss by LLL."""
_LEAST_STEP_IN_SLACKS = 4
"""On a grid this coarse a wrong sum fits half of the time. A finer one would rule out little."""
_PIVOT_STEP = 1 << 40
"""The lattice's length for one step of the pivot: so large that rounding entries does no harm."""


def gain_on_grid(
    scrambled_sums: Floats, inflows: Floats, errors: Floats, guess: float, radius: float
) -> float | None:
    """Give the one gain that leaves all these sums few decimals, or None.

    The sums must be independent of each other. The search covers the gains at which the pivot lies
    within ``radius`` of where the gain ``guess`` puts it.
    """
    order = _most_telling(inflows, errors)
    scrambled_sums = scrambled_sums[order]
    inflows = inflows[order]
    errors = errors[order]
    if len(inflows) < 2 or abs(inflows[0]) <= errors[0]:
        return None
    if decimals_of(inflows, errors) is not None:
        # Flows on a grid of their own let many gains fit, and not by chance.
        return None
    # The pivot's error reaches each other sum through the gain.
    slacks = (errors + errors[0] * np.abs(inflows / inflows[0]))[1:]
    most_decimals = math.floor(-math.log10(_LEAST_STEP_IN_SLACKS * slacks.max()))
    fewest_decimals = math.floor(-math.log10(radius))
    searches = 0
    for decimals in range(most_decimals, fewest_decimals - 1, -1):
        step = Fraction(10) ** -decimals
        most_steps = radius / float(step) + 1
        # Entry k is the number of wrong m expected to survive the test on k other sums.
        chance_fits = np.cumprod(np.append(2.0 * most_steps, 2 * slacks / float(step)))
        if chance_fits[-1] > _MOST_CHANCE_FITS:
            continue
        count = max(int((chance_fits > _MOST_CHANCE_FITS).sum()) + 1, 2)
        gain = _search_grid(
            scrambled_sums[:count], inflows[:count], slacks[: count - 1], guess, step, most_steps
        )
        searches += 1
        if gain is not None or searches == _MOST_GRIDS:
            return gain
    return None


def _most_telling(inflows: Floats, errors: Floats) -> Ints:
    """Choose the sums to use: as pivot the one that fixes the gain best, then the most exact."""
    by_relative_error = np.argsort(errors / np.maximum(np.abs(inflows), errors))
    others = by_relative_error[1:]
    return np.append(by_relative_error[0], others[np.argsort(errors[others])])[:_MOST_SUMS]


def _search_grid(
    scrambled_sums: Floats,
    inflows: Floats,
    slacks: Floats,
    guess: float,
    step: Fraction,
    most_steps: float,
) -> float | None:
    """Give the gain that fits this one grid, or None. Fractions keep the arithmetic exact."""
    pivot_sum, *other_sums = map(Fraction, scrambled_sums.tolist())
    pivot_inflow, *other_inflows = map(Fraction, inflows.tolist())
    guessed_point = round((pivot_sum - Fraction(guess) * pivot_inflow) / step)
    ratios = [inflow / pivot_inflow for inflow in other_inflows]
    starts = [
        (other_sum - (pivot_sum - guessed_point * step) * ratio) / step % 1
        for other_sum, ratio in zip(other_sums, ratios, strict=True)
    ]
    slacks_in_steps = [Fraction(slack) / step for slack in slacks.tolist()]
    shift = _only_whole_shift(starts, ratios, slacks_in_steps, math.ceil(most_steps))
    if shift is None:
        return None
    return float((pivot_sum - (guessed_point + shift) * step) / pivot_inflow)


def _only_whole_shift(
    starts: list[Fraction], ratios: list[Fraction], slacks: list[Fraction], most_steps: int
) -> int | None:
    """Find the one m, up to ``most_steps`` either way, that makes each start + m · ratio whole.

    This is Kannan's embedding. The lattice is spanned by a row of the ratios, a row of the starts,
    and a row for each sum that takes whole numbers off it. The starts' row plus m times the ratios'
    row then reduces to (limit, m, what each sum is off by). Every column is scaled so that the most
    that it may hold is ``limit``, which makes a solution a short vector.
    """
    limit = _PIVOT_STEP * most_steps
    scales = [round(limit / slack) for slack in slacks]

    def scaled(numbers: list[Fraction]) -> list[int]:
        return [round(number * scale) for number, scale in zip(numbers, scales, strict=True)]

    basis = [[0, _PIVOT_STEP, *scaled(ratios)], [limit, 0, *scaled(starts)]]
    for index, scale in enumerate(scales):
        row = [0] * (2 + len(scales))
        row[2 + index] = scale
        basis.append(row)
    reduced = [list(map(int, row)) for row in _flint.fmpz_mat(basis).lll().tolist()]
    # A short vector without the starts could be the difference between two solutions.
    if any(not row[0] and max(map(abs, row)) <= 2 * limit for row in reduced):
        return None
    for row in reduced:
        if abs(row[0]) == limit == max(map(abs, row)):
            sign = row[0] // limit
            return row[1] * sign // _PIVOT_STEP
    return None
