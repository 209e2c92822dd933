"""How far a sweep has got, on standard error."""

import datetime
import sys
import time

from ...basics.progress import Progress

PLAIN_INTERVAL_S = 15
"""Often enough to show life, and seldom enough that a night's log stays readable."""


class SweepProgress(Progress):
    """A live line on a terminal. A batch job's log or a notebook gets a plain one now and then."""

    def __init__(self, done: int, total: int) -> None:
        super().__init__()
        self._done = done
        self._total = total
        self._failed = 0
        self._done_at_start = done
        self._began_s = time.monotonic()
        self._printed_s = self._began_s

    def count(self, failed: bool) -> None:
        """Count one finished trial, and show the progress if it is time to."""
        self._done += 1
        self._failed += failed
        now_s = time.monotonic()
        # On the command line, the heartbeat follows this object and prints the plain lines.
        shown_otherwise = self._on_terminal or self._followed
        if self.due:
            self.show(self._describe(now_s))
        elif not shown_otherwise and now_s - self._printed_s >= PLAIN_INTERVAL_S:
            self._printed_s = now_s
            print(self._describe(now_s), file=sys.stderr, flush=True)

    def _describe(self, now_s: float) -> str:
        """Say how many trials are done, and estimate the time left from the pace so far."""
        per_trial_s = (now_s - self._began_s) / (self._done - self._done_at_start)
        time_left = datetime.timedelta(seconds=round(per_trial_s * (self._total - self._done)))
        failed = f", {self._failed:,} failed" if self._failed else ""
        return f"{self._done:,} of {self._total:,} trials{failed}, about {time_left} left"
