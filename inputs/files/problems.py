"""Word a reader's refusals, and keep other libraries' errors from reaching the user.

Readers speak of their file as "it", as in "it lists no agents". ``naming`` puts the file's name in
front, so that the name need not be passed down to every function.
"""

from collections.abc import Generator
from contextlib import contextmanager

from ...basics.errors import InputError, message_of
from ...basics.text import printable
from ...network.topology import NetworkTooLargeError

_MAX_QUOTED_LENGTH = 40
"""Half a line of a terminal. A cell may be megabytes long, and would bury the message."""


@contextmanager
def naming_source(source: str) -> Generator[None]:
    """Put the name of the file, sheet or variable before any refusal that lacks it."""
    try:
        yield
    except NetworkTooLargeError as error:
        # This refusal already starts with the name of the network's source.
        raise InputError(printable(message_of(error))) from None
    except InputError as error:
        raise InputError(printable(f"{source}: " + message_of(error))) from None


@contextmanager
def refusing_damaged(file_type: str) -> Generator[None]:
    """Refuse a file on which a library fails, whichever error the library picks."""
    try:
        yield
    except InputError:
        raise
    except Exception:
        # The library's own message may quote the file, and so a private value.
        raise InputError(f"this {file_type} is damaged or cut short. Save it again.") from None


def quoted(text: str) -> str:
    """Put quotes around a name from a file, and cut it short enough for a message."""
    if len(text) > _MAX_QUOTED_LENGTH:
        text = text[: _MAX_QUOTED_LENGTH - len("...")] + "..."
    return repr(text)


def line_at(text: str, offset: int) -> int:
    """Give the number, from 1, of the line that holds the character at ``offset``."""
    return text.count("\n", 0, offset) + 1
