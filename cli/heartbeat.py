"""No command is silent for long, whatever it is busy with.

A thread speaks up on standard error when nothing else has: in a live line on a terminal, and in a
plain line now and then elsewhere. It repeats the latest ``Progress``, if there is any.
"""

import contextlib
import sys
import threading
from collections.abc import Generator, Iterable
from time import monotonic
from typing import Any, TextIO, cast

from ..basics.progress import ERASE, Progress

FIRST_S, LIVE_S, PLAIN_S = 2.2, 1.0, 15.0
_LOOK_S = 0.1


class _Heart:
    def __init__(self, screen: TextIO) -> None:
        self.stopped = threading.Event()
        self._screen, self._on_terminal = screen, screen.isatty()
        self._live, self._drawn = self._on_terminal, False
        self._began_s = monotonic()
        self._next_s = self._began_s + FIRST_S
        # Held while a write blocks too, which keeps the line off a pager's screen.
        self._lock = threading.RLock()

    def beat(self) -> None:
        with contextlib.suppress(OSError, ValueError):
            while not self.stopped.wait(_LOOK_S):
                with self._lock:
                    if monotonic() >= self._next_s:
                        self._speak()

    def _speak(self) -> None:
        doing = f": {text}" if (text := Progress.latest) else ""
        line = f"working for {monotonic() - self._began_s:,.0f} s{doing}"
        self._screen.write(ERASE * self._on_terminal + line + "\n" * (not self._live))
        self._screen.flush()
        self._drawn = self._live
        self._hold()

    def _hold(self) -> None:
        self._next_s = max(self._next_s, monotonic() + (LIVE_S if self._live else PLAIN_S))

    def erase(self) -> None:
        if self._drawn:
            self._drawn = False
            self._screen.write(ERASE)
            self._screen.flush()

    def write(self, stream: TextIO, text: str, seen: bool) -> int:
        with self._lock:
            self.erase()
            # Results may reach this terminal through a filter, at moments that we cannot know.
            self._live &= stream is self._screen
            if seen:
                self._hold()
            return stream.write(text)


class _Watched:
    """A stream whose writes get the line out of their way. ``seen`` ones are a sign of life."""

    def __init__(self, stream: TextIO, heart: _Heart, seen: bool) -> None:
        self._stream, self._heart, self._seen = stream, heart, seen

    def write(self, text: str) -> int:
        return self._heart.write(self._stream, text, self._seen)

    def writelines(self, lines: Iterable[str]) -> None:
        for line in lines:
            self.write(line)

    def __getattr__(self, name: str) -> Any:
        return getattr(self._stream, name)


@contextlib.contextmanager
def heartbeat() -> Generator[None]:
    out, err = cast(tuple[TextIO | None, TextIO | None], (sys.stdout, sys.stderr))
    if out is None or err is None:
        yield
        return
    heart = _Heart(err)
    thread = threading.Thread(target=heart.beat, name="edgeveil-heartbeat", daemon=True)
    with (
        contextlib.redirect_stdout(cast(TextIO, _Watched(out, heart, out.isatty()))),
        contextlib.redirect_stderr(cast(TextIO, _Watched(err, heart, True))),
        Progress.followed(),
    ):
        thread.start()
        try:
            yield
        finally:
            heart.stopped.set()
            thread.join()
            heart.erase()
