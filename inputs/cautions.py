"""Mark the notes that could change the network or the values, and say them aloud.

Readers only collect notes. The mark is part of the text, so that it survives logs and workers.
"""

import warnings
from collections.abc import Iterable

from ..basics.errors import EdgeveilWarning
from ..basics.text import printable

_MARK = "caution: "


class InputCaution(EdgeveilWarning):
    """Something in a file was ignored or assumed, whatever the seed."""


def caution(note: str) -> str:
    return _MARK + printable(note)


def cautions_among(notes: Iterable[str]) -> list[str]:
    return list(dict.fromkeys(note for note in notes if note.startswith(_MARK)))


def warn_of_cautions(notes: Iterable[str], source: str = "") -> None:
    for note in cautions_among(notes):
        message = f"{source}: " * bool(source) + note.removeprefix(_MARK)
        warnings.warn(printable(message), InputCaution, stacklevel=3)
