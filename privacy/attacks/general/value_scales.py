"""Judge how large the values are, and how far apart, from what the observer has of them.

An attack never sees the true values, but needs their scale to tell a useful estimate from a useless
one. It takes that from its own agents' values and its estimates, and discounts the estimates'
noise. Without that discount, a wide bar would be shown just when its estimate is far off.
"""

from typing import NamedTuple

import numpy as np

from ....basics.arrays import Floats
from ..pooled_views import PooledViews

_RANGE_MARGIN_DEVIATIONS = 2
"""Each estimate is moved towards the others by about its 95% bar, before their range is taken."""
_SIZE_MARGINS = 2.5
"""For the size it is moved towards 0 by five deviations, which noise alone hardly ever reaches."""
_EQUAL_WITHIN = 1e-12
"""A range below this share of the size is rounding, so the values count as equal."""
_USEFUL_SHARE_OF_RANGE = 0.5
"""An estimate with a larger error than half the range says no more than the range's middle does."""


class ValueScales(NamedTuple):
    """What the values are known at least to span, and at least to reach. Either may be 0."""

    range: float
    size: float

    @property
    def useful_error(self) -> float:
        """The largest error at which an estimate still tells its agent from the others."""
        return self.range * _USEFUL_SHARE_OF_RANGE


def own_rows(pooled: PooledViews) -> Floats:
    """Give the curious agents' values as a matrix, which has no rows if there are none."""
    return np.array(list(pooled.own_values.values())).reshape(-1, pooled.dimension)


def value_scales(exact_rows: Floats, estimates: Floats, deviations: Floats) -> ValueScales:
    """Give the range and the size of the values, beyond what the estimates' noise explains."""
    sharpest_first = np.argsort(deviations)
    rows = np.vstack((exact_rows, estimates[sharpest_first]))
    estimate_margins = _RANGE_MARGIN_DEVIATIONS * deviations[sharpest_first]
    margins = np.append(np.zeros(len(exact_rows)), estimate_margins)[:, None]
    size = float((np.abs(rows) - _SIZE_MARGINS * margins).max(initial=0))
    if len(rows) < 2:
        # One value has no range, so its size stands in.
        return ValueScales(range=size, size=size)
    # An estimate counts only if it and the sharper ones span more than its own margin.
    spans = np.maximum.accumulate(rows - margins) - np.minimum.accumulate(rows + margins)
    widest = float(spans[spans >= margins].max(initial=0))
    return ValueScales(range=widest if widest > _EQUAL_WITHIN * size else 0.0, size=size)
