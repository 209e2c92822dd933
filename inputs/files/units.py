"""Numbers with a currency sign, a unit or a per cent sign."""

import re
from collections.abc import Sequence

from .numerals import MISSING, is_number

UNCOMPUTED = "=(no saved result)"
"""Stands in a sheet's cell for a formula that was never calculated."""

_CURRENCY = (
    r"[A-Z]{0,2}[$¢£¤¥\u20a0-\u20bf]|USD|EUR|GBP|CHF|JPY|CNY|INR|CAD|AUD|SEK|NOK|DKK|PLN|BRL"
    r"|R[sp]\.?|RM|zł|Kč|Ft|kr\.?|Fr\.|[A-Z]{3}(?=\s)"
)
_AMOUNT = re.compile(
    rf"([+−-]?)\s?({_CURRENCY})?\s*([+−-]?[.,]?[0-9](?:[0-9.,'’\s]*[0-9])?(?:[eE][+-]?[0-9]+)?)"
    r"\s*((?:[^\W\d_]|[%‰°$¢£¤¥\u20a0-\u20bf℃℉])[^\s,;:]{0,11})?"
)
_FORMULA = re.compile(r"=.|#(?:REF!|DIV/0!|VALUE!|NAME\?|NUM!)")


def amount(word: str) -> tuple[str, str] | None:
    """The number as written, and its sign or unit."""
    # Accountants put brackets around what is negative.
    owed = word[:1] == "(" and word[-1:] == ")"
    found = _AMOUNT.fullmatch(word[1:-1] if owed else word) if len(word) < 60 else None
    if not found or not is_number(digits := "-" * owed + found[1] + found[3]):
        return None
    unit = " ".join(filter(None, (found[2], found[4])))
    # Digits in a unit would be part of the value, as in 5ft11, and must not reach a message.
    return (digits, unit) if unit and not re.search(r"[0-9]", re.sub("m[23]", "", unit)) else None


def is_quantity(word: str) -> bool:
    """Whether a cell is meant as a number, though it may not be readable as one."""
    return is_number(word) or amount(word) is not None or bool(_FORMULA.match(word))


def without_unit(words: Sequence[str]) -> tuple[Sequence[str], str]:
    """The bare numbers and their unit, if all share one; otherwise the words as they are."""
    bare: list[str] = []
    units: set[str] = set()
    for word in words:
        digits, unit = amount(word) or (word, "")
        if word and word.casefold() not in MISSING:
            units.add(unit)
        if "" in units or len(units) > 1:
            return words, ""
        bare.append(digits)
    return bare, "".join(units)
