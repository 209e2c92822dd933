"""The list of all numbers that a value can be, such as 0 and 1 for a vote."""

import itertools
import re
from collections.abc import Iterable, Iterator
from fractions import Fraction
from typing import Any

import numpy as np

from ...agents.settings import finite_number
from ...basics.arrays import Floats
from ...basics.errors import InputError
from ...basics.phrases import option

_MOST_POSSIBLE = 100_001
"""This allows 0..100000. The low-bits attack tries each on every message, so its time follows."""
_DECIMAL = r"\s*([-+]?\d{1,15}(?:\.\d{1,15})?)\s*"
"""A float holds any whole number of 15 digits exactly."""
_RANGE = re.compile(rf"{_DECIMAL}\.\.{_DECIMAL}(?::{_DECIMAL})?")
"""Such as ``0..100`` or ``0..10:0.1``."""
_EXAMPLES = "such as 0,1 or 0..100, or 0..10:0.1 for steps of 0.1"


def parse_possible_values(possible: Any) -> Floats:
    """Give the sorted, distinct values, from numbers or from text such as ``0,1`` or ``0..100``."""
    # One more than the limit shows that it is exceeded, without building a huge range.
    items = list(itertools.islice(_expand_ranges(possible), _MOST_POSSIBLE + 1))
    values = np.unique([finite_number("a possible value", item) for item in items])
    if len(values) < 2 or len(items) > _MOST_POSSIBLE:
        raise InputError(
            option("possible")
            + f" takes from 2 to {_MOST_POSSIBLE:,} different values, {_EXAMPLES}. List every "
            "number that a value can be, and not each agent's value."
        )
    return values


def _expand_ranges(possible: Any) -> Iterator[Any]:
    """Yield the items one by one, with each range's numbers in its place."""
    items: Iterable[Any]
    if isinstance(possible, str):
        items = possible.split(",")
    else:
        items = possible if hasattr(possible, "__iter__") else [possible]
    for item in items:
        if isinstance(item, str) and ".." in item:
            yield from _numbers_in_range(item)
        else:
            yield item


def _numbers_in_range(text: str) -> Iterator[float]:
    """Yield a range's numbers, both ends included. The default step is the ends' last digit.

    The steps are added as fractions. In floats, three steps of 0.1 miss the reading 0.3 by one bit,
    and the attack on the low bits would then rule the true value out.
    """
    parts = _RANGE.fullmatch(text)
    if parts is None:
        raise InputError(
            f"{text!r} is no range. " + option("possible") + f" takes values {_EXAMPLES}."
        )
    first = Fraction(parts[1])
    last = Fraction(parts[2])
    decimals = max(len(end.partition(".")[2]) for end in (parts[1], parts[2]))
    step = Fraction(parts[3]) if parts[3] else Fraction(1, 10**decimals)
    if step <= 0 or last < first or (last - first) % step:
        raise InputError(
            f"the range {text!r} does not lead from its first number up to its last in whole "
            "steps. " + option("possible") + f" takes values {_EXAMPLES}."
        )
    for index in range((last - first) // step + 1):
        yield float(first + index * step)
