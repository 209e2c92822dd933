"""Read a column of answers such as ``yes`` and ``no`` as 1 and 0.

Only pairs whose meaning is plain are read. Nothing says which of ``case`` and ``control``, or of
``M`` and ``F``, the user would count as 1, and the choice decides a coefficient's sign.
"""

import math
from collections import Counter
from collections.abc import Iterable, Sequence

from ..files.numerals import is_number
from .gaps import is_gap

_PAIRS = (
    ("yes", "no"),
    ("y", "n"),
    ("true", "false"),
    ("t", "f"),
    ("on", "off"),
    ("positive", "negative"),
    ("pos", "neg"),
    ("ja", "nein"),
    ("wahr", "falsch"),
    ("oui", "non"),
    ("vrai", "faux"),
    ("sí", "no"),
    ("si", "no"),
    ("verdadero", "falso"),
)
"""The word for 1 and the word for 0. Spreadsheets write true and false in the user's language."""


def yes_no_pair(words: Iterable[str]) -> tuple[str, str] | None:
    """Give the words for 1 and 0, in lower case, if the column holds only those and gaps."""
    answers: set[str] = set()
    for word in words:
        if not is_gap(word):
            answers.add(word.casefold())
        if len(answers) > 2:
            return None
    # One letter without its opposite could mean anything, as F in a study of women does.
    if len("".join(answers)) < 2:
        return None
    return next((pair for pair in _PAIRS if answers.issubset(pair)), None)


def yes_no_numbers(words: Sequence[str], label: str, notes: list[str]) -> list[float] | None:
    """Give 1 or 0 for each answer and NaN for any other word, or None if there are no answers.

    The two commonest words decide, so that a refusal points at a stray ``unknown``.
    """
    if not words or is_number(words[0]):
        return None
    counts = Counter(word.casefold() for word in words if not is_gap(word))
    if not (pair := yes_no_pair(word for word, _ in counts.most_common(2))):
        return None
    yes, no = pair
    notes.append(f"read {label} with 1 for {yes} and 0 for {no}")
    return [{yes: 1.0, no: 0.0}.get(word.casefold(), math.nan) for word in words]
