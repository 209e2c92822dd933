"""Recognise values with few digits: votes, counts and rounded readings.

Such values lie on a decimal grid, and verdicts about real numbers fail there. A message that could
come from any real value may fit only one value on the grid.
"""

import math

import numpy as np

from ...basics.arrays import Floats
from ...basics.rows import RowLayout
from ...basics.text import counted

_MOST_DIGITS = 12
"""A float has about 16 significant digits, and the last few must stay unused to show a grid."""
_STEP_OVER_ERROR = 30
"""A grid counts only if its step is this many errors wide. Any number fits a finer one, while a
random number fits this one only once in 15 times."""
_SHORT_DIGITS = 9
_SHORT_WITHIN = 5e-7
"""A random float is this near to a number of nine digits once in a million times. Scaling to nine
digits rounds by about 1e-7, so a smaller allowance would miss real ones."""
_VALUES_PER_CHANCE_HIT = 10_000
"""One short value is allowed for among this many, which is a hundred times what chance gives."""


def decimals_of(numbers: Floats, errors: Floats | float = 0.0) -> int | None:
    """The fewest decimals that write all the numbers to within their errors, or None.

    It is 2 for 0.25 and 1.5, and −2 for 300 and 1,200.
    """
    allowed = np.maximum(errors, 2 * np.spacing(np.abs(numbers)))
    largest = float(np.abs(numbers).max())
    if largest <= allowed.max():
        return 0
    fewest = -math.floor(math.log10(largest))
    for decimals in range(fewest, fewest + _MOST_DIGITS):
        step = 10.0**-decimals
        if step < _STEP_OVER_ERROR * allowed.max():
            break
        if (np.abs(numbers - np.rint(numbers / step) * step) <= allowed).all():
            return decimals
    return None


def _has_short_values(column: Floats) -> bool:
    """Whether more of the values have few digits than chance explains, even if not all do."""
    with np.errstate(all="ignore"):
        digits = column / 10.0 ** (np.floor(np.log10(np.abs(column))) - (_SHORT_DIGITS - 1))
    is_short = (column == 0) | (np.abs(digits - np.rint(digits)) < _SHORT_WITHIN)
    return int(is_short.sum()) >= 2 + len(column) // _VALUES_PER_CHANCE_HIT


def few_digits(values: Floats, rows: RowLayout | None = None) -> str | None:
    """A clause that says how the values have few digits, or None if they have many."""
    columns = (values if rows is None else rows.pooled(values)).T
    on_a_grid = [decimals for decimals in map(decimals_of, columns) if decimals is not None]
    if len(on_a_grid) == len(columns):
        if max(on_a_grid) <= 0:
            return "these values are whole numbers"
        return f"these values have at most {counted(max(on_a_grid), 'decimal')}"
    if on_a_grid or any(map(_has_short_values, columns)):
        return "some of these values have few digits"
    return None


def grid_warning(values: Floats, rows: RowLayout | None = None) -> str | None:
    """What must stand beside a real-number verdict on these values, if anything."""
    if (clause := few_digits(values, rows)) is None:
        return None
    return (
        f"{clause}, and the low bits of the messages can give such values away. What holds for "
        "real numbers does not hold for them."
    )
