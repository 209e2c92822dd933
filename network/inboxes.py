"""The receiving side of an agent's in-links.

A message travels with its arrival time, so nobody waits for a clock: an agent goes on once all
that its next step needs is in. What it then gets does not depend on trio's scheduling.

These methods run for every agent in every step, so their loops are kept as plain as can be.
"""

import math
from bisect import bisect_left
from collections.abc import Callable, Sequence

from .messages import Message
from .slots import Slots

Arrival = tuple[float, str, float, Message]
"""The time of arrival, the sender, the time of sending, and the message.

It is a plain tuple because one is made for every message, and it sorts in the order of delivery.
"""


class RoundInbox:
    """Reads the slots of one agent's in-links, and no others, where there are rounds."""

    __slots__ = ("_link_by_sender",)

    def __init__(self, senders: Sequence[str], links: Sequence[int]) -> None:
        self._link_by_sender = dict(zip(senders, links, strict=True))

    async def wait(self, slots: Slots) -> None:
        """Sleep until every in-link has brought this round's message, or is known to bring none."""
        for link in self._link_by_sender.values():
            await slots.wait_until_filled(link)

    def messages(self, slots: Slots) -> dict[str, Message]:
        """Give the round's messages by sender, in link order, whatever order they came in."""
        link_by_sender = self._link_by_sender
        message_by_link = slots.messages
        if slots.silent:
            return {
                sender: message_by_link[link]
                for sender, link in link_by_sender.items()
                if message_by_link[link] is not None
            }
        # Filling a copy takes half as long as growing a new dict.
        messages: dict[str, Message] = link_by_sender.copy()
        for sender, link in link_by_sender.items():
            messages[sender] = message_by_link[link]
        return messages

    def complete_at_s(self, slots: Slots, now_s: float) -> float:
        """Give when the round's last message reaches this agent, or ``now_s`` if that is later."""
        arrivals_s = slots.arrivals_s
        complete_s = now_s
        for link in self._link_by_sender.values():
            if (arrives_s := arrivals_s[link]) > complete_s:
                complete_s = arrives_s
        return complete_s

    def never(self, slots: Slots) -> list[str]:
        """List the senders that this agent would await forever, as no message or notice comes."""
        return [
            sender
            for sender, link in self._link_by_sender.items()
            if link in slots.silent and slots.arrivals_s[link] == math.inf
        ]


class TimedInbox:
    """Holds what is on its way to an agent that has no rounds.

    It takes the arguments of ``RoundInbox`` and ignores them, so that one caller can make either.
    """

    __slots__ = ("on_arrival", "pending")

    def __init__(self, _senders: Sequence[str] = (), _links: Sequence[int] = ()) -> None:
        self.pending: list[Arrival] = []
        """Always the same list, since the senders' outlets hold it."""
        self.on_arrival: Callable[[float], None] | None = None
        """Is told each arrival time when the message is sent, if the agent must be awake then."""

    def take_before(self, time_s: float) -> list[Arrival]:
        """Remove and give what arrives before this time: by time, by sender, and then as sent."""
        pending = self.pending
        pending.sort()
        # Usually all of it is due, which needs no search.
        if pending and pending[-1][0] < time_s:
            due = pending.copy()
            pending.clear()
            return due
        due = pending[: bisect_left(pending, (time_s,))]
        del pending[: len(due)]
        return due
