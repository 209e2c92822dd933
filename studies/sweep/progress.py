"""How far a sweep has got, on standard error."""

import datetime
import sys
import time

from ...basics.progress import Progress

PLAIN_INTERVAL_S = 15


class SweepProgress(Progress):
    """A live line on a terminal. A batch job's log or a notebook gets a plain one now and then."""

    def __init__(self, done: int, total: int) -> None:
        super().__init__()
        self._done, self._total, self._failed = done, total, 0
        self._done_before = done
        self._began_s = self._printed_s = time.monotonic()

    def count(self, failed: bool) -> None:
        self._done += 1
        self._failed += failed
        now_s = time.monotonic()
        if self.due:
            self.show(self._text(now_s))
        elif (
            not (self._on_terminal or self._followed)
            and now_s - self._printed_s >= PLAIN_INTERVAL_S
        ):
            self._printed_s = now_s
            print(self._text(now_s), file=sys.stderr, flush=True)

    def _text(self, now_s: float) -> str:
        each_s = (now_s - self._began_s) / (self._done - self._done_before)
        left = datetime.timedelta(seconds=round(each_s * (self._total - self._done)))
        failed = f", {self._failed:,} failed" if self._failed else ""
        return f"{self._done:,} of {self._total:,} trials{failed}, about {left} left"
