"""The grid attack: find the gain g that puts every ``after − g · flow`` on a decimal grid.

One sum's place on the grid fixes g, and with it all others. Lattice reduction finds the place at
which they land on the grid too. It counts only if chance could hardly have done that.
"""

import math
from fractions import Fraction
from typing import Any

import flint
import numpy as np

from ....basics.arrays import Floats
from ...verdicts.decimal_grid import decimals_of

_flint: Any = flint
_BY_CHANCE = 1e-9
"""The most gains that may be expected to fit by chance, in one search."""
_MOST_SUMS, _GRIDS = 32, 3
_ONE = 1 << 40


def gain_on_grid(
    after: Floats, flow: Floats, errors: Floats, guess: float, reach: float
) -> float | None:
    """The sums are independent. None of them is further than ``reach`` from that of the guess."""
    telling = np.argsort(errors / np.maximum(np.abs(flow), errors))
    order = [telling[0], *telling[1:][np.argsort(errors[telling[1:]])]][:_MOST_SUMS]
    after, flow, errors = after[order], flow[order], errors[order]
    # Flows on a grid of their own let many gains fit, and not by chance.
    if len(flow) < 2 or abs(flow[0]) <= errors[0] or decimals_of(flow, errors) is not None:
        return None
    slack = (errors + errors[0] * np.abs(flow / flow[0]))[1:]
    finest, tried = math.floor(-math.log10(4 * slack.max())), 0
    # A finer grid holds all coarser ones, so the finest that can be told from chance will do.
    for decimals in range(finest, math.floor(-math.log10(reach)) - 1, -1):
        step = Fraction(10) ** -decimals
        places = reach / float(step) + 1
        fits = np.cumprod(np.append(2.0 * places, 2 * slack / float(step)))
        if fits[-1] > _BY_CHANCE:
            continue
        count = max(int((fits > _BY_CHANCE).sum()) + 1, 2)
        gain = _search(after[:count], flow[:count], slack[: count - 1], guess, step, places)
        if gain is not None or (tried := tried + 1) == _GRIDS:
            return gain
    return None


def _search(
    after: Floats, flow: Floats, slack: Floats, guess: float, step: Fraction, places: float
) -> float | None:
    """Move the first sum by m steps from its guess. Sum i then stands at start + m · ratio."""
    sums, flows = ([Fraction(x) for x in each.tolist()] for each in (after, flow))
    centre = round((sums[0] - Fraction(guess) * flows[0]) / step)
    ratios = [each / flows[0] for each in flows[1:]]
    starts = [
        (each - (sums[0] - centre * step) * ratio) / step % 1
        for each, ratio in zip(sums[1:], ratios, strict=True)
    ]
    # In these units whatever may be left over is at most `one`.
    one = _ONE * math.ceil(places)
    scales = [round(one * step / Fraction(each)) for each in slack.tolist()]

    def scaled(numbers: list[Fraction]) -> list[int]:
        return [round(each * scale) for each, scale in zip(numbers, scales, strict=True)]

    rows = [[0, _ONE, *scaled(ratios)], [one, 0, *scaled(starts)]]
    rows += [
        [0, 0, *(scale * (at == row) for at in range(len(scales)))]
        for row, scale in enumerate(scales)
    ]
    reduced = [list(map(int, row)) for row in _flint.fmpz_mat(rows).lll().tolist()]
    if any(not row[0] and max(map(abs, row)) <= 2 * one for row in reduced):
        # Then a second gain would fit as well.
        return None
    for row in reduced:
        if abs(row[0]) == one == max(map(abs, row)):
            return float((sums[0] - (centre + row[1] * (row[0] // one) // _ONE) * step) / flows[0])
    return None
