"""What one link does to the messages that it carries: it delays, loses or duplicates them."""

import math
from collections.abc import Iterable
from dataclasses import dataclass

from .latency import Latency

Window = tuple[float, float]
"""A span of virtual time, from its start up to but not including its end, which may be infinite."""


@dataclass(frozen=True, slots=True)
class Conditions:
    """The faults of one link, once the network's and the link's own have been merged."""

    latency: Latency
    loss: float
    """The share of transmissions that is lost in the long run."""
    burst: float | None
    """The mean length of a run of losses, or None if losses are independent."""
    duplicate: float
    """The probability that a message arrives twice."""
    outages: tuple[Window, ...] = ()
    """They are sorted, and may overlap."""
    dropped_rounds: frozenset[int] = frozenset()
    """The rounds whose first transmission is lost, by the scenario's order."""

    @property
    def can_lose(self) -> bool:
        return bool(self.loss or self.outages or self.dropped_rounds)

    @property
    def down(self) -> tuple[Window, ...]:
        """When the link carries nothing: in its outages, or always if it loses everything."""
        return ((0.0, math.inf),) if self.loss == 1 else self.outages

    @property
    def dead_s(self) -> float:
        """The time from which the link never carries anything again, or infinity.

        An outage that ends counts too, if it runs into one that does not.
        """
        starts = (start for start, _ in self.down if end_of_window(self.down, start) == math.inf)
        return min(starts, default=math.inf)

    def loss_after(self, lost: bool) -> float:
        """Give the probability of a loss, given whether the last transmission was lost.

        Bursts follow Gilbert's model, a Markov chain with two states. A burst ends with probability
        1 / burst, which gives it its mean length. Bursts start just often enough to balance that,
        when a share ``loss`` of all transmissions is lost.
        """
        if self.burst is None or self.loss == 1:
            return self.loss
        return 1 - 1 / self.burst if lost else self.loss / (self.burst * (1 - self.loss))


def end_of_window(windows: Iterable[Window], time_s: float) -> float:
    """Give the first moment from ``time_s`` on that lies in none of the sorted windows.

    With the windows (1, 3) and (2, 5), time 1.5 gives 5, and time 0 gives 0.
    """
    for start, end in windows:
        if start <= time_s < end:
            time_s = end
    return time_s
