"""The list of all numbers that a value can be, such as 0 and 1 for a vote."""

import itertools
import re
from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np

from ...agents.settings import finite_number
from ...basics.arrays import Floats
from ...basics.errors import InputError
from ...basics.phrases import option
from ..results.attack import Attack, format_group

_MOST_POSSIBLE = 100_001
"""This allows 0..100000. The low-bits attack tries each on every message, so its time follows."""
_WHOLE_RANGE = re.compile(r"\s*([-+]?\d{1,15})\s*\.\.\s*([-+]?\d{1,15})\s*")
"""Such as ``0..100``. A float holds any whole number of 15 digits exactly."""


def parse_possible_values(possible: Any) -> Floats:
    """Give the sorted, distinct values, from numbers or from text such as ``0,1`` or ``0..100``."""
    # One more than the limit shows that it is exceeded, without building a huge range.
    items = list(itertools.islice(_expand_ranges(possible), _MOST_POSSIBLE + 1))
    if not 2 <= len(items) <= _MOST_POSSIBLE:
        raise InputError(
            option("possible")
            + f" takes from 2 to {_MOST_POSSIBLE:,} values, such as 0,1 or 0..100."
        )
    return np.unique([finite_number("a possible value", item) for item in items])


def _expand_ranges(possible: Any) -> Iterator[Any]:
    """Yield the items one by one, with each range's numbers, both ends included, in its place."""
    items: Iterable[Any]
    if isinstance(possible, str):
        items = possible.split(",")
    else:
        items = possible if hasattr(possible, "__iter__") else [possible]
    for item in items:
        if ends := _WHOLE_RANGE.fullmatch(str(item)):
            yield from range(int(ends[1]), int(ends[2]) + 1)
        else:
            yield item


def unanimous_sum_notes(result: Attack, possible: Floats) -> Iterator[str]:
    """Point out each sum that is as low or as high as it can be, and so tells all its members.

    Four votes that add up to 4 are all 1, however well each of them was masked.
    """
    for group, extreme in itertools.product(result.sums, (possible[0], possible[-1])):
        distance = np.abs(np.ravel(group.value) - extreme * len(group.agents)).max()
        smallest_gap = np.diff(possible).min()
        tells_more = any(name not in result.recovered for name in group.agents)
        if distance + group.error < smallest_gap and tells_more:
            yield f"the sum of {format_group(group.agents)} leaves each of them only {extreme:g}."
