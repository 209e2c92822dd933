"""Votes, counts and rounded readings lie on a decimal grid, where real-number verdicts fail."""

import math

import numpy as np

from ...basics.arrays import Floats
from ...basics.rows import RowLayout
from ...basics.text import counted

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


def _short(column: Floats) -> Floats:
    """Those with up to nine significant digits, which one float in a million has by chance."""
    with np.errstate(all="ignore"):
        digits = column / 10.0 ** (np.floor(np.log10(np.abs(column))) - 8)
    return column[(column == 0) | (np.abs(digits - np.rint(digits)) < 5e-7)]


def grid_warning(values: Floats, rows: RowLayout | None = None) -> str | None:
    """What must stand beside a real-number verdict on these values, if anything."""
    values = values if rows is None else rows.pooled(values)
    found = [decimals_of(column) for column in values.T]
    if None not in found:
        which = f"these values {written_with(max(each or 0 for each in found))}"
    elif set(found) != {None} or any(
        len(_short(each)) >= 2 + len(each) // 10_000 for each in values.T
    ):
        which = "some of these values have few digits"
    else:
        return None
    return (
        f"{which}, so the real-number verdict does not hold: the bits of the messages can give "
        "them away."
    ) + " --protocol edge-modular repairs this." * (rows is None)
