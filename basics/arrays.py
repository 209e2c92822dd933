"""Names for the array types used throughout, and the mean without rounding errors."""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.signedinteger[Any]]
Bools = NDArray[np.bool_]


def average_of(values: Floats) -> Floats:
    """The mean of each column. The sums are exact before rounding, so their order has no effect."""
    return np.array([math.fsum(column.tolist()) for column in values.T]) / len(values)
