"""The receiving side of an agent's in-links.

A message travels with its arrival time, so nobody waits for a clock: an agent goes on once all
that its next step needs is in. What it then gets does not depend on trio's scheduling.
"""

import math
from bisect import bisect_left
from collections.abc import Callable, Sequence
from operator import itemgetter
from typing import Any

from .messages import Message
from .slots import Slots

Arrival = tuple[float, str, float, Message]
"""The time, the sender, the time of sending, and the message."""


class RoundInbox:
    """Reads the slots of one agent's in-links, and no others."""

    __slots__ = ("_links", "_own", "_senders")

    def __init__(self, senders: Sequence[str], links: Sequence[int]) -> None:
        self._senders, self._links = senders, links
        # Given one place, itemgetter gives the bare item, so that takes a slice.
        few = slice(links[0], links[0] + 1) if links else slice(0)
        self._own: Callable[[Sequence[Any]], Sequence[Any]] = (
            itemgetter(*links) if len(links) > 1 else itemgetter(few)
        )

    async def wait(self, slots: Slots) -> None:
        for link in self._links:
            await slots.filled(link)

    def messages(self, slots: Slots) -> dict[str, Message]:
        """They stand in link order, whatever order they came in."""
        pairs = zip(self._senders, self._own(slots.messages))  # noqa: B905
        if slots.silent:
            return {sender: message for sender, message in pairs if message is not None}
        return dict(pairs)

    def complete_at_s(self, slots: Slots) -> float:
        return max(self._own(slots.arrivals_s) or (0.0,))

    def never(self, slots: Slots) -> list[str]:
        """The senders whose messages will never come, and must be waited for."""
        ends = zip(self._senders, self._links, strict=True)
        return [
            sender
            for sender, link in ends
            if link in slots.silent and slots.arrivals_s[link] == math.inf
        ]


class TimedInbox:
    """Holds what is on its way to an agent that has no rounds.

    ``on_arrival`` hears of each arrival time beforehand, for an agent that must be awake then.
    """

    __slots__ = ("on_arrival", "pending")

    def __init__(self, _senders: Sequence[str] = (), _links: Sequence[int] = ()) -> None:
        self.pending: list[Arrival] = []
        """Always the same list, since the senders' outlets hold it."""
        self.on_arrival: Callable[[float], None] | None = None

    def take_before(self, time_s: float) -> list[Arrival]:
        """What has arrived, by time, then by sender, and then in the order sent."""
        pending = self.pending
        pending.sort()
        if pending and pending[-1][0] < time_s:
            due = pending.copy()
            pending.clear()
            return due
        due = pending[: bisect_left(pending, (time_s,))]
        del pending[: len(due)]
        return due
