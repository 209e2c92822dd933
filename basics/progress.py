"""One line of progress on a terminal. Short work, pipes and notebooks get none from here."""

import sys
from collections.abc import Generator
from contextlib import contextmanager
from time import monotonic
from typing import ClassVar

ERASE = "\r\x1b[K"


class Progress:
    latest: ClassVar[str] = ""
    """How far the work in hand has got, for a command's heartbeat to repeat."""
    _followed: ClassVar[bool] = False

    def __init__(self) -> None:
        self._on_terminal = sys.stderr is not None and sys.stderr.isatty()
        self._next_s = monotonic() + 1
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
        """Keep ``latest`` up to date, even without a terminal."""
        Progress._followed, Progress.latest = True, ""
        try:
            yield
        finally:
            Progress._followed = False

    @property
    def due(self) -> bool:
        return (self._on_terminal or self._followed) and monotonic() >= self._next_s

    def show(self, text: str) -> None:
        Progress.latest, self._next_s = text, monotonic() + 0.2
        if self._on_terminal:
            print(ERASE + text, end="", file=sys.stderr, flush=True)
            self._shown = True
