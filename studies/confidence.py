"""Means with 95% confidence intervals, for repeats that are independent and roughly normal."""

from collections.abc import Sequence

import numpy as np
from scipy import special

_UPPER_QUANTILE = 0.975
"""A two-sided 95% interval leaves out 2.5% at either end."""


def mean_with_margin(values: Sequence[float]) -> tuple[float, float]:
    """Give the mean, and the half-width of Student's 95% interval, which is NaN for one value."""
    count = len(values)
    if count < 2:
        return float(values[0]), np.nan
    with np.errstate(over="ignore", invalid="ignore"):
        standard_error = np.std(values, ddof=1) / np.sqrt(count)
        margin = special.stdtrit(count - 1, _UPPER_QUANTILE) * standard_error
        return float(np.mean(values)), float(margin)
