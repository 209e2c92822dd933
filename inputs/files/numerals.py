"""Read numbers written with a decimal point or a decimal comma, grouped or not."""

import math
import re
from collections.abc import Sequence

import numpy as np

from ...basics.arrays import Floats

_SPACES = " '’\u00a0\u202f\u2009"
_EXPONENT = r"(?:[eEdD][+-]?[0-9]+)?"
_PLAIN = re.compile(r"[+-]?(?:[0-9]+(?:\.[0-9]*)?|\.[0-9]+)(?:[eE][+-]?[0-9]+)?")
_SAVED_FLOAT = re.compile(r"-?[0-9]\.[0-9]{6,}e[+-][0-9]{2,3}")
MISSING = frozenset({"nan", "na", "n/a", "#n/a", "null", "none", "inf", "-inf", "-", "?"})


def _style(decimal: str, group: str) -> tuple[re.Pattern[str], dict[int, str | None]]:
    whole = rf"(?:[0-9]+|[1-9][0-9]{{0,2}}(?:[{group}{_SPACES}][0-9]{{2,3}})*"
    whole += rf"[{group}{_SPACES}][0-9]{{3}})"
    pattern = rf"[+−-]?(?:{whole}(?:[{decimal}][0-9]*)?|[{decimal}][0-9]+){_EXPONENT}"
    plain = dict.fromkeys(group + _SPACES) | {decimal: ".", "−": "-", "d": "e", "D": "e"}
    return re.compile(pattern), str.maketrans(plain)


_STYLES = {".": _style(".", ","), ",": _style(",", ".")}


def number(word: str, decimal: str = ".") -> float:
    """The number that a word spells with this decimal mark, or NaN."""
    if decimal == "." and _PLAIN.fullmatch(word):
        return float(word)
    pattern, plain = _STYLES[decimal]
    return float(word.translate(plain)) if pattern.fullmatch(word) else math.nan


def plain_number(word: str) -> float:
    """For a number on its own, where a comma could mark decimals or thousands and so gives NaN."""
    return math.nan if "," in word else number(word)


def any_number(word: str) -> float:
    """The number under either decimal mark: enough to tell numbers from text, and from zero."""
    value = number(word)
    return number(word, ",") if math.isnan(value) else value


def is_number(word: str) -> bool:
    return not math.isnan(any_number(word))


def is_infinite(word: str) -> bool:
    return word.casefold().lstrip("+-") in ("inf", "infinity", "∞")


def numbers(words: Sequence[str], decimal: str) -> Floats:
    return np.array([number(word, decimal) for word in words], dtype=np.float64)


def count_of(word: str) -> int | None:
    """A count or an index in plain digits."""
    return int(word) if word.isascii() and word.isdigit() and len(word) < 100 else None


def whole_name(word: str) -> str | None:
    """``3`` for ``3.0`` or ``3e+00``: how an id looks after a trip through floats."""
    floated = "e+" in word.lower() or ("." in word and (word[-1] == "0" or "e" in word))
    value = number(word) if floated else math.nan
    return str(int(value)) if value.is_integer() and abs(value) < 2**53 else None


def saved_as_floats(words: Sequence[str]) -> bool:
    """Whether all are whole numbers as ``numpy.savetxt`` and MATLAB's ``-ascii`` write them."""
    return all(_SAVED_FLOAT.fullmatch(word) and whole_name(word) for word in words)
