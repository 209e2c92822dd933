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

from ..basics.layout import terminal_width, wrapped
from ..basics.progress import ERASE, Progress, live_line

FIRST_S = 2.2
"""The silence before the first line. A rough choice: ordinary commands end sooner, and say nothing,
but nobody should wonder for long whether one hangs."""
_LIVE_INTERVAL_S = 1.0
"""A live line counts whole seconds."""
_PLAIN_INTERVAL_S = 15.0
"""Plain lines pile up in a log, so they come seldom."""
_POLL_S = 0.1
"""How often the thread looks at the clock, which bounds how late a line can be."""


class _Heartbeat:
    """Writes the "working for" line. Other output goes through ``write``, to keep them apart."""

    def __init__(self, stderr: TextIO) -> None:
        self.stopped = threading.Event()
        self._stderr = stderr
        self._on_terminal = stderr.isatty()
        self._live = self._on_terminal
        """Whether each line overwrites the one before."""
        self._line_showing = False
        self._began_s = monotonic()
        self._next_s = self._began_s + FIRST_S
        # The lock is also held while a write blocks, which keeps the line off a pager's screen.
        self._lock = threading.RLock()

    def run(self) -> None:
        """Write a line whenever one is due, until stopped or until standard error is closed."""
        with contextlib.suppress(OSError, ValueError):
            while not self.stopped.wait(_POLL_S):
                with self._lock:
                    if monotonic() >= self._next_s:
                        self._write_line()

    def _write_line(self) -> None:
        """Say how long the command has worked, and how far it has got."""
        line = f"working for {monotonic() - self._began_s:,.0f} s"
        if progress := Progress.latest:
            line += f": {progress}"
        if self._live:
            self._stderr.write(live_line(line))
        else:
            erase = ERASE if self._on_terminal else ""
            self._stderr.write(erase + "\n".join(wrapped(line, terminal_width())) + "\n")
        self._stderr.flush()
        self._line_showing = self._live
        self._postpone()

    def _postpone(self) -> None:
        """Keep the next line at least one interval away."""
        interval_s = _LIVE_INTERVAL_S if self._live else _PLAIN_INTERVAL_S
        self._next_s = max(self._next_s, monotonic() + interval_s)

    def erase(self) -> None:
        """Remove the live line from the terminal, if it is there."""
        if self._line_showing:
            self._line_showing = False
            self._stderr.write(ERASE)
            self._stderr.flush()

    def write(self, stream: TextIO, text: str, visible: bool) -> int:
        """Write the command's own text. If the user sees it, it does as a sign of life."""
        with self._lock:
            self.erase()
            if stream is not self._stderr:
                # Results may reach this terminal through a filter, at moments that we cannot know.
                # A live line could then erase them, so only plain lines follow.
                self._live = False
            if visible:
                self._postpone()
            return stream.write(text)


class _WatchedStream:
    """Stands in for standard output or error, and sends what is written through the heartbeat."""

    def __init__(self, stream: TextIO, beat: _Heartbeat, *, visible: bool) -> None:
        self._stream = stream
        self._beat = beat
        self._visible = visible

    def write(self, text: str) -> int:
        return self._beat.write(self._stream, text, self._visible)

    def writelines(self, lines: Iterable[str]) -> None:
        for line in lines:
            self.write(line)

    def __getattr__(self, name: str) -> Any:
        return getattr(self._stream, name)


@contextlib.contextmanager
def heartbeat() -> Generator[None]:
    """Run the heartbeat's thread for as long as this block lasts."""
    # A program without a console has no standard streams.
    stdout = cast(TextIO | None, sys.stdout)
    stderr = cast(TextIO | None, sys.stderr)
    if stdout is None or stderr is None:
        yield
        return
    beat = _Heartbeat(stderr)
    thread = threading.Thread(target=beat.run, name="edgeveil-heartbeat", daemon=True)
    watched_stdout = _WatchedStream(stdout, beat, visible=stdout.isatty())
    watched_stderr = _WatchedStream(stderr, beat, visible=True)
    with (
        contextlib.redirect_stdout(cast(TextIO, watched_stdout)),
        contextlib.redirect_stderr(cast(TextIO, watched_stderr)),
        Progress.followed(),
    ):
        thread.start()
        try:
            yield
        finally:
            beat.stopped.set()
            thread.join()
            beat.erase()
