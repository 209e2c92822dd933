"""Put users' text into messages, terminals and spreadsheets so that it stays text."""

import difflib
import itertools
import re
from collections.abc import Collection, Iterable

from .phrases import edited

_CONTROL = re.compile("[\x00-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069\ud800-\udfff]")
"""Control characters, line separators, marks that reverse the text's direction, and surrogates."""
_PLAIN_NUMBER = re.compile(r"[+-]?\d+(\.\d+)?")
_MOST_CANDIDATES = 20_000
"""A suggestion compares a word with at most this many others. It is a rough limit, so that a
misspelt name on a network of millions is still refused promptly."""


def printable(text: str) -> str:
    """Escape the characters that would steer a terminal."""
    return edited(text, _escape_controls)


def _escape_controls(text: str) -> str:
    return _CONTROL.sub(lambda control: control[0].encode("unicode_escape").decode(), text)


def shortened(text: str, most: int) -> str:
    """Make text printable, and cut it with an ellipsis to at ``most`` so many letters."""
    text = printable(text)
    return text if len(text) <= most else f"{text[: most - 1]}…"


def spreadsheet_text(text: str) -> str:
    """Guard a CSV cell that a spreadsheet would otherwise run as a formula."""
    is_formula = text.lstrip().startswith(("=", "+", "-", "@")) or text.startswith(("\t", "\r"))
    return f"'{text}" if is_formula and not _PLAIN_NUMBER.fullmatch(text) else text


def comma_list(items: Collection[str], most: int = 8, *, separator: str = ", ") -> str:
    """Join names for a message: ``a, b, c and 5 more``."""
    shown = separator.join(printable(item) for item in itertools.islice(items, most))
    return shown if len(items) <= most else f"{shown} and {len(items) - most:,} more"


def counted(count: int, noun: str) -> str:
    """Write a count with its noun: ``1 link``, or ``1,200 links``."""
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def suggestion(word: str, known: Iterable[str]) -> str:
    """Give `` Did you mean 'x'?`` with its leading space, or nothing when no word is close."""
    close = difflib.get_close_matches(word, list(itertools.islice(known, _MOST_CANDIDATES)), n=1)
    return f" Did you mean {close[0]!r}?" if close else ""
