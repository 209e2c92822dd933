"""Mark the notes that could change the network or the values, and say them aloud.

Readers only collect notes. The mark is part of the text, so that it survives logs and workers.
"""

import warnings
from collections.abc import Iterable

from ..basics.errors import EdgeveilWarning
from ..basics.text import printable

_MARK = "caution: "


class InputDoubt(EdgeveilWarning):
    """Something in a file was ignored or assumed, whatever the seed."""


def doubt(note: str) -> str:
    return _MARK + printable(note)


def doubts_among(notes: Iterable[str]) -> list[str]:
    return list(dict.fromkeys(note for note in notes if note.startswith(_MARK)))


def announce(notes: Iterable[str], source: str = "") -> None:
    for note in doubts_among(notes):
        message = f"{source}: " * bool(source) + note.removeprefix(_MARK)
        warnings.warn(printable(message), InputDoubt, stacklevel=3)
