"""Mark the notes that the user must not miss, and turn them into warnings.

A *note* is a line of text in which a reader says what it merged, ignored or assumed. A *caution*
is a note about a guess that, if wrong, changes the network or the values. Readers only collect
notes, and the caller warns of the cautions once the reading has succeeded.

A caution is a note that starts with ``caution: ``. That mark is part of the stored format: logs
and JSON results hold notes as plain text, and a run that is opened later warns of them again.
"""

import warnings
from collections.abc import Iterable

from ..basics.errors import EdgeveilWarning
from ..basics.phrases import edited
from ..basics.text import printable

_MARK = "caution: "


class InputCaution(EdgeveilWarning):
    """Something in a file was ignored or assumed, whatever the seed."""


def caution(note: str) -> str:
    """Mark a note as a caution. A ``Phrase`` keeps both of its wordings."""
    return _MARK + printable(note)


def cautions_among(notes: Iterable[str]) -> list[str]:
    """Pick out the cautions, each once and in their order, with their marks."""
    return list(dict.fromkeys(note for note in notes if note.startswith(_MARK)))


def warn_of_cautions(notes: Iterable[str], source: str = "") -> None:
    """Issue an ``InputCaution`` for each caution, after the name of its file if one is given."""
    for note in cautions_among(notes):
        message = edited(note, lambda text: text.removeprefix(_MARK))
        if source:
            message = f"{source}: " + message
        warnings.warn(printable(message), InputCaution, stacklevel=3)
