"""Sort and compare the names of agents.

The *natural order* reads digits as numbers: 1, 2, 10 and bus2, bus10. Agents from a file are
numbered in that order, so that a run does not depend on the order of the file's lines.
"""

import re
import unicodedata
from collections import Counter
from collections.abc import Iterable, Sequence
from typing import TypeVar

import numpy as np

KeyT = TypeVar("KeyT")

_DIGITS = re.compile(r"[0-9]+")
_SMALL_INTEGER = re.compile(r"-?[0-9]{1,18}")
"""Eighteen digits always fit a 64-bit integer."""


def natural_order(names: Sequence[str]) -> list[int]:
    """Give the indices that sort the names, reading digits as numbers and ignoring case."""
    if all(map(_SMALL_INTEGER.fullmatch, names)):
        # Large networks mostly have numbered agents, which numpy sorts much faster.
        numbers = np.fromiter(map(int, names), np.int64, len(names))
        order = np.argsort(numbers)
        all_differ = np.diff(numbers[order]).all()
        if all_differ:
            return order.tolist()
        keys: Sequence[int] | Sequence[str] = numbers.tolist()
    else:
        keys = [_DIGITS.sub(_sortable_digits, name.casefold()) for name in names]
    # 7 and 007 tie, and their order must not depend on which the file lists first.
    by_spelling = sorted(range(len(names)), key=names.__getitem__)
    return sorted(by_spelling, key=lambda index: keys[index])


def is_in_natural_order(names: Sequence[str]) -> bool:
    return natural_order(names) == list(range(len(names)))


def _sortable_digits(digits: re.Match[str]) -> str:
    """Put a number's length before it, so that a shorter number sorts first as text too.

    2 becomes ``0000000012``, and 10 becomes ``00000000210``. Nine digits hold any length.
    """
    number = digits[0].lstrip("0")
    return f"{len(number):09}{number}"


def repeated_names(names: Iterable[str]) -> list[str]:
    """List the names that occur more than once."""
    return [name for name, count in Counter(names).items() if count > 1]


def compose_accents(text: str) -> str:
    """Join accents to their letters (Unicode's form NFC).

    macOS may store ``é`` as ``e`` and an accent. A name would then look alike in two files, and
    yet not match.
    """
    return unicodedata.normalize("NFC", text)


def keys_in_order(records: Sequence[Iterable[KeyT]]) -> list[KeyT]:
    """List the keys of some records, in the order of the first that has the most.

    A fit's response is the last column, so a record that lacks a key must not decide the order.
    """
    fullest = max(map(list, records), key=len, default=list[KeyT]())
    return list(dict.fromkeys([*fullest, *(key for record in records for key in record)]))
