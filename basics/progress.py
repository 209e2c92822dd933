"""One line of progress on a terminal. Short work, pipes and notebooks get none from here."""

import sys
from collections.abc import Generator
from contextlib import contextmanager
from time import monotonic
from typing import ClassVar

from .layout import terminal_width, wrapped

ERASE = "\r\x1b[K"
"""Moves a terminal's cursor to the start of the line, and clears the line."""
_FIRST_DELAY_S = 1
"""Work that ends within this time shows no progress, since nobody has begun to wonder yet."""
_REDRAW_INTERVAL_S = 0.2
"""Five updates a second look alive, and cost no noticeable time."""


def live_line(text: str) -> str:
    """Give what replaces a terminal's current line with as many words of the text as fit on it.

    A line that reached the last column could wrap, and ``ERASE`` would leave its first part behind.
    """
    width = terminal_width()
    return ERASE + wrapped(text, width and width - 1)[0]


class Progress:
    """A line of progress on standard error, which is erased when its ``with`` block ends.

    In a loop, write ``if progress.due: progress.show(text)``, so that the text is seldom built.
    """

    latest: ClassVar[str] = ""
    """How far the work in hand has got, for a command's heartbeat to repeat."""
    _followed: ClassVar[bool] = False
    """Whether a heartbeat is reading ``latest``."""

    def __init__(self) -> None:
        self._on_terminal = sys.stderr is not None and sys.stderr.isatty()
        self._next_s = monotonic() + _FIRST_DELAY_S
        self._shown = False

    def __enter__(self) -> "Progress":
        return self

    def __exit__(self, *_: object) -> None:
        Progress.latest = ""
        if self._shown:
            print(ERASE, end="", file=sys.stderr, flush=True)

    @staticmethod
    @contextmanager
    def followed() -> Generator[None]:
        """Keep ``latest`` up to date within this block, even without a terminal."""
        Progress._followed = True
        Progress.latest = ""
        try:
            yield
        finally:
            Progress._followed = False

    @property
    def due(self) -> bool:
        """Whether someone is watching, and it is time for an update."""
        return (self._on_terminal or self._followed) and monotonic() >= self._next_s

    def show(self, text: str) -> None:
        """Replace the line with this text."""
        Progress.latest = text
        self._next_s = monotonic() + _REDRAW_INTERVAL_S
        if self._on_terminal:
            print(live_line(text), end="", file=sys.stderr, flush=True)
            self._shown = True
