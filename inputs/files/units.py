"""Recognise numbers that come with a currency sign, a unit or a per cent sign.

An *amount* is a number with such a unit, as in ``$1,500``, ``3 kW`` or ``12%``. A *quantity* is
any cell that is meant as a number: a plain one, an amount, or a spreadsheet's formula. Units are
only ever dropped, never converted.
"""

import re
from collections.abc import Sequence
from typing import NamedTuple

from .numerals import MISSING, is_number

UNCOMPUTED = "=(no saved result)"
"""Stands in a sheet's cell for a formula that was never calculated."""

_MAX_AMOUNT_LENGTH = 59
"""A rough bound, well above any real amount. It keeps the pattern from searching long text."""

_CURRENCY = (
    r"[A-Z]{0,2}[$¢£¤¥\u20a0-\u20bf]|USD|EUR|GBP|CHF|JPY|CNY|INR|CAD|AUD|SEK|NOK|DKK|PLN|BRL"
    r"|R[sp]\.?|RM|zł|Kč|Ft|kr\.?|Fr\.|[A-Z]{3}(?=\s)"
)
"""What may stand before a number. Any other letters there make a name, such as ``bus12``."""
_AMOUNT = re.compile(
    rf"(?P<sign>[+−-]?)\s?(?P<currency>{_CURRENCY})?\s*"
    r"(?P<digits>[+−-]?[.,]?[0-9](?:[0-9.,'’\s]*[0-9])?(?:[eE][+-]?[0-9]+)?)\s*"
    # A unit is one short word that starts with a letter or a symbol.
    r"(?P<unit>(?:[^\W\d_]|[%‰°$¢£¤¥\u20a0-\u20bf℃℉])[^\s,;:]{0,11})?"
)
_FORMULA_OR_ITS_ERROR = re.compile(r"=.|#(?:REF!|DIV/0!|VALUE!|NAME\?|NUM!)")


class Amount(NamedTuple):
    digits: str
    """The number with its sign, still as text, since its decimal mark is not yet known."""
    unit: str


def parse_amount(word: str) -> Amount | None:
    """Split a word such as ``-$1,500`` into ``-1,500`` and ``$``. A bare number gives None."""
    if len(word) > _MAX_AMOUNT_LENGTH:
        return None
    # Accountants put brackets around what is negative.
    in_brackets = word[:1] == "(" and word[-1:] == ")"
    match = _AMOUNT.fullmatch(word[1:-1] if in_brackets else word)
    if not match:
        return None
    digits = match["sign"] + match["digits"]
    if in_brackets:
        digits = "-" + digits
    unit = " ".join(filter(None, (match["currency"], match["unit"])))
    if not unit or not is_number(digits):
        return None
    # Digits in a unit would be part of the value, as in 5ft11, and must not reach a message.
    # Square and cubic metres are the exception.
    if re.search(r"[0-9]", re.sub("m[23]", "", unit)):
        return None
    return Amount(digits, unit)


def is_quantity(word: str) -> bool:
    """Tell whether a cell is meant as a number, though it may not be readable as one."""
    return (
        is_number(word) or parse_amount(word) is not None or bool(_FORMULA_OR_ITS_ERROR.match(word))
    )


def without_unit(words: Sequence[str]) -> tuple[Sequence[str], str]:
    """Give the bare numbers and their unit, if all words but the missing ones share a unit.

    Otherwise give the words as they are, and no unit. So ``5 kW`` beside ``2 MW`` or a bare ``2``
    stays unreadable, and is refused rather than averaged with it.
    """
    bare_numbers: list[str] = []
    units: set[str] = set()
    for word in words:
        digits, unit = parse_amount(word) or (word, "")
        if word and word.casefold() not in MISSING:
            units.add(unit)
        if "" in units or len(units) > 1:
            return words, ""
        bare_numbers.append(digits)
    return bare_numbers, units.pop() if units else ""
