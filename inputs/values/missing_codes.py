"""Spot the numbers that surveys and instruments write where they have no value.

In ``a,5 / b,-9999 / c,7`` the -9999 is almost surely such a *code*, and would ruin the average.
It might be real, though, so it is used as it is, and the user gets a caution.
"""

import re
from collections.abc import Sequence

import numpy as np

from ...basics.arrays import Floats
from ...basics.text import comma_list
from ..cautions import caution

_CODE = re.compile(
    r"""
      -9{2,}(\.9+)? | -9{2,}[0-8] | -999\.25 | 9{3,}(\.9+)?  # nines: -99, -999.9, -998, 9999
    | -(?P<digit>[1-8])(?P=digit){3,}                        # another repeated digit: -6666
    | -3276[78] | 32767 | 65535                              # the limits of 16-bit integers
    | -?214748364[78] | 4294967295                           # the limits of 32-bit integers
    | -?(1|3\.40\d*|9\.9\d*)e\+[23]\d                        # huge fill values: 1e+20, 3.4e+38
    """,
    re.VERBOSE,
)
_SMALL_CODES = (-1.0, -9.0)
"""Codes that are ordinary numbers too, and so need stronger evidence."""

# Codes are chosen to lie outside the data, so only a column's extremes are tested. These rough
# counts allow for several codes in one column, as surveys have a negative one for each reason.
_LOWEST_TESTED = 6
_HIGHEST_TESTED = 3

_CODE_SIZE_FACTOR = 5
"""A code stands apart if it is over this many times as large as every other value.

A rough choice. Near 1, a price of 999 among others of 850 would be doubted. A much larger factor
would miss 999 among ages.
"""
_SMALL_CODE_GAP_FACTOR = 100
"""A small code stands apart if all other values are positive and over this many times its size.

A rough choice: -1 among incomes is a code, and -1 among temperatures is not.
"""


def caution_about_codes(rows: Floats, owners: Sequence[str]) -> list[str]:
    """Give a caution, or none, that names the agents whose values look like codes for "missing".

    ``owners`` has the agent of each row.
    """
    has_code = np.zeros(len(rows), dtype=np.bool_)
    for column in rows.T:
        has_code |= np.isin(column, _find_codes(column))
    agents = dict.fromkeys(owners[int(row)] for row in np.flatnonzero(has_code))
    if not agents:
        return []
    note = (
        f'the value of agent {comma_list(agents)} looks like a code for "missing", and was used as '
        "it is; if it is one, give the real value, or remove the agent"
    )
    return [caution(note)]


def _find_codes(column: Floats) -> list[float]:
    """List the values that are spelt like a code, and also stand apart from the column's others.

    Spelling alone is not enough, since 999 may be a price. A value stands apart by its size, or by
    being negative where no ordinary value is.
    """
    distinct = np.unique(column)
    extremes: list[float] = [
        *distinct[:_LOWEST_TESTED].tolist(),
        *distinct[-_HIGHEST_TESTED:].tolist(),
    ]
    # Twelve digits spell every 32-bit integer in full, and hide a double's rounding.
    suspects = [value for value in extremes if _CODE.fullmatch(f"{value:.12g}")]
    ordinary = distinct[~np.isin(distinct, suspects)]
    if _starts_with_small_code(ordinary):
        suspects.append(float(ordinary[0]))
        ordinary = ordinary[1:]
    largest_size = float(np.abs(ordinary).max(initial=0))
    has_negatives = bool((ordinary < 0).any())
    return [
        value
        for value in suspects
        if abs(value) > _CODE_SIZE_FACTOR * largest_size or (value < 0 and not has_negatives)
    ]


def _starts_with_small_code(ascending: Floats) -> bool:
    """Tell whether the lowest value is -1 or -9, and two or more others all lie far above it."""
    if len(ascending) <= 2 or ascending[0] not in _SMALL_CODES:
        return False
    return bool(ascending[1] > _SMALL_CODE_GAP_FACTOR * abs(ascending[0]))
