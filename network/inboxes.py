"""The receiving side of an agent's in-links.

A message travels with its arrival time, so nobody waits for a clock: an agent goes on once all
that its next step needs is in. What it then gets does not depend on trio's scheduling.
"""

import math
from bisect import bisect_left
from collections.abc import Callable, Sequence

from .messages import Message
from .slots import Slots

Arrival = tuple[float, str, float, Message]
"""The time, the sender, the time of sending, and the message."""


class RoundInbox:
    """Reads the slots of one agent's in-links, and no others."""

    __slots__ = ("_links",)

    def __init__(self, senders: Sequence[str], links: Sequence[int]) -> None:
        self._links = dict(zip(senders, links, strict=True))

    async def wait(self, slots: Slots) -> None:
        for link in self._links.values():
            await slots.filled(link)

    def messages(self, slots: Slots) -> dict[str, Message]:
        """They stand in link order, whatever order they came in."""
        links, carried = self._links, slots.messages
        if slots.silent:
            return {j: carried[link] for j, link in links.items() if carried[link] is not None}
        # Filling a copy takes half as long as growing a new dict.
        messages: dict[str, Message] = links.copy()
        for sender, link in links.items():
            messages[sender] = carried[link]
        return messages

    def complete_at_s(self, slots: Slots, now_s: float) -> float:
        """When all is in, and no earlier than now."""
        arrivals_s = slots.arrivals_s
        for link in self._links.values():
            if (arrives_s := arrivals_s[link]) > now_s:
                now_s = arrives_s
        return now_s

    def never(self, slots: Slots) -> list[str]:
        """The senders whose messages will never come, and must be waited for."""
        return [
            sender
            for sender, link in self._links.items()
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
