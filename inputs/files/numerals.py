"""Read single numbers as people write them: ``1234.5``, ``1,234.5``, ``1.234,5`` or ``1'234``.

A *word* is the text of one cell, and a word that is no number gives NaN. Python's ``float`` is
too lenient for this: it would take the names ``nan``, ``infinity`` and ``1_0`` for numbers.
``decimals.py`` decides which decimal mark a whole column has.
"""

import math
import re
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ...basics.arrays import Floats
from ...network.messages import EXACT_INTEGER_LIMIT

MISSING = frozenset({"nan", "na", "n/a", "#n/a", "null", "none", "inf", "-inf", "-", "?"})
"""What programs and people write where they have no number, in lower case."""

_MAX_COUNT_DIGITS = 99
"""Far more than any real count has, and far fewer than the 4,300 at which ``int`` raises."""

_OTHER_GROUP_MARKS = " '’\u00a0\u202f\u2009"
"""Spaces and apostrophes, which may separate thousands under either decimal mark."""
_PLAIN_NUMBER = re.compile(r"[+-]?(?:[0-9]+(?:\.[0-9]*)?|\.[0-9]+)(?:[eE][+-]?[0-9]+)?")
_SAVED_FLOAT = re.compile(r"-?[0-9]\.[0-9]{6,}e[+-][0-9]{2,3}")
"""A number as C's ``%e`` writes it, with six decimals or more: ``3.000000e+00``."""


class _Notation(NamedTuple):
    """How numbers look under one decimal mark."""

    pattern: re.Pattern[str]
    to_python: dict[int, str | None]
    """The table with which ``str.translate`` turns such a number into one that ``float`` reads."""


def _make_notation(decimal_mark: str, group_mark: str) -> _Notation:
    """Describe the numbers that have this decimal mark, and may have their digits in groups.

    The last group has three digits, so ``1,5`` is never fifteen. Earlier ones may have two, as in
    India's ``12,34,567``. A typographic minus and Fortran's exponent ``1d3`` are read too.
    """
    separator = f"[{group_mark}{_OTHER_GROUP_MARKS}]"
    grouped = rf"[1-9][0-9]{{0,2}}(?:{separator}[0-9]{{2,3}})*{separator}[0-9]{{3}}"
    unsigned = rf"(?:[0-9]+|{grouped})(?:[{decimal_mark}][0-9]*)?|[{decimal_mark}][0-9]+"
    pattern = re.compile(rf"[+−-]?(?:{unsigned})(?:[eEdD][+-]?[0-9]+)?")
    removals = dict.fromkeys(group_mark + _OTHER_GROUP_MARKS)
    replacements = {decimal_mark: ".", "−": "-", "d": "e", "D": "e"}
    return _Notation(pattern, str.maketrans(removals | replacements))


_NOTATIONS = {
    ".": _make_notation(decimal_mark=".", group_mark=","),
    ",": _make_notation(decimal_mark=",", group_mark="."),
}


def number(word: str, decimal_mark: str = ".") -> float:
    """Give the number that a word spells with this decimal mark, or NaN."""
    # Nearly all numbers are plain, and those need no translation.
    if decimal_mark == "." and _PLAIN_NUMBER.fullmatch(word):
        return float(word)
    pattern, to_python = _NOTATIONS[decimal_mark]
    return float(word.translate(to_python)) if pattern.fullmatch(word) else math.nan


def numbers(words: Sequence[str], decimal_mark: str) -> Floats:
    return np.array([number(word, decimal_mark) for word in words], dtype=np.float64)


def plain_number(word: str) -> float:
    """Read a number that has no column around it to show its decimal mark.

    A comma could then mark decimals or thousands, and so gives NaN.
    """
    return math.nan if "," in word else number(word)


def any_number(word: str) -> float:
    """Read a word with a decimal point or, failing that, with a decimal comma.

    The result may be off by a factor of a thousand. It serves to tell numbers from text, and
    from zero.
    """
    value = number(word)
    return number(word, ",") if math.isnan(value) else value


def is_number(word: str) -> bool:
    return not math.isnan(any_number(word))


def is_infinite(word: str) -> bool:
    return word.casefold().lstrip("+-") in ("inf", "infinity", "∞")


def parse_count(word: str) -> int | None:
    """Read a count or an index, which must be in plain digits. Any other word gives None."""
    is_count = word.isascii() and word.isdigit() and len(word) <= _MAX_COUNT_DIGITS
    return int(word) if is_count else None


def integer_spelling(word: str) -> str | None:
    """Give ``3`` for ``3.0`` or ``3e+00``, which is how an id looks after a trip through floats.

    pandas and numpy write ids so, and those would match no agent. Any other word gives None,
    ``3`` itself included, and so does a number so large that a float may have rounded it.
    """
    looks_like_float = "e+" in word.lower() or ("." in word and (word[-1] == "0" or "e" in word))
    value = number(word) if looks_like_float else math.nan
    return str(int(value)) if value.is_integer() and abs(value) < EXACT_INTEGER_LIMIT else None


def saved_as_floats(words: Sequence[str]) -> bool:
    """Tell whether all are integers as ``numpy.savetxt`` and MATLAB's ``-ascii`` write them."""
    return all(_SAVED_FLOAT.fullmatch(word) and integer_spelling(word) for word in words)
