"""Votes, counts and rounded readings lie on a decimal grid, where real-number verdicts fail."""

import math

import numpy as np

from ..basics.arrays import Floats
from ..basics.text import counted

_MOST_DIGITS = 12


def decimals_of(numbers: Floats, errors: Floats | float = 0.0) -> int | None:
    """The fewest decimals that write them all, if that leaves well over their errors unused."""
    doubts = np.maximum(errors, 2 * np.spacing(np.abs(numbers)))
    size = float(np.abs(numbers).max())
    if size <= doubts.max():
        return 0
    first = -math.floor(math.log10(size))
    for decimals in range(first, first + _MOST_DIGITS):
        step = 10.0**-decimals
        if step < 30 * doubts.max():
            break
        if (np.abs(numbers - np.rint(numbers / step) * step) <= doubts).all():
            return decimals
    return None


def written_with(decimals: int) -> str:
    return f"have at most {counted(decimals, 'decimal')}" if decimals > 0 else "are whole numbers"


def grid_warning(values: Floats) -> str | None:
    """What must stand beside a real-number verdict on these values, if anything."""
    found = [decimals_of(column) for column in values.T]
    if not (decimals := [each for each in found if each is not None]):
        return None
    which = "these values" if len(decimals) == len(found) else "the values of some column"
    return (
        f"{which} {written_with(max(decimals))}, so the real-number verdict does not hold: the "
        "bits of the messages can give them away. --protocol edge-modular repairs this."
    )
