"""The sending ends of one agent's links.

Any link can be asked to send a message. Where all are sound, a call for each costs more than the
delivery itself, so their outlet does at once what each link's own ``send`` would do.
"""

import math
from collections.abc import Callable, Iterator, Sequence
from functools import cache
from operator import add
from struct import Struct
from typing import cast

from .latency import NO_DELAYS
from .links import Link, RoundLink, TimedLink
from .messages import Message


class Outlet:
    """``delays_s`` gives each link's next delay in turn.

    It stands last in each ``zip`` and ``map``, which then take one delay for each link, no more.
    """

    __slots__ = ("delays_s", "links")

    def __init__(self, links: Sequence[Link], delays_s: Iterator[float]) -> None:
        self.links, self.delays_s = links, delays_s

    def send(self, round: int, messages: Sequence[Message | None], now_s: float) -> int:
        """Put a message or silence on each link, and give the number of messages."""
        sent = len(messages)
        for link, message, delay_s in zip(self.links, messages, self.delays_s):  # noqa: B905
            if message is None:
                link.give_up(round, 0.0)
                sent -= 1
            else:
                link.send(round, message, now_s, delay_s)
        return sent


class _RoundOutlet(Outlet):
    """An agent's links have consecutive numbers, so it fills one stretch of slots."""

    __slots__ = ("_count", "_offset", "_pack", "_stretch", "_wire")

    def __init__(self, links: Sequence[Link], delays_s: Iterator[float]) -> None:
        super().__init__(links, delays_s)
        first, self._count, self._wire = links[0].number, len(links), links[0].wire
        self._stretch, self._offset = slice(first, first + self._count), 8 * first
        self._pack = _packer(self._count)

    def send(self, round: int, messages: Sequence[Message | None], now_s: float) -> int:
        for message in messages:
            if message is None:
                return super().send(round, messages, now_s)
        wire, count = self._wire, self._count
        slots, sent_s = wire.slots[round], (now_s,) * count
        slots.messages[self._stretch] = messages
        slots.missing -= count
        if self.delays_s is NO_DELAYS:
            self._pack(slots.arrivals_s, self._offset, *sent_s)
            if now_s > slots.latest_s:
                slots.latest_s = now_s
        else:
            self._pack(slots.arrivals_s, self._offset, *map(add, sent_s, self.delays_s))
            slots.latest_s = math.inf
        if round < wire.watched_rounds:
            self._pack(slots.sent_s, self._offset, *sent_s)
        if slots.sleepers:
            for link in self.links:
                slots.wake(link.number)
        return count


@cache
def _packer(count: int) -> Callable[..., None]:
    """Writes that many floats into an array, with no array made for them first."""
    return Struct(f"{count}d").pack_into


class _TimedOutlet(Outlet):
    __slots__ = ("_inboxes", "_numbers", "_sender", "_wire")

    def __init__(self, links: Sequence[Link], delays_s: Iterator[float]) -> None:
        super().__init__(links, delays_s)
        self._sender, self._wire = links[0].sender, links[0].wire
        self._numbers = range(links[0].number, links[0].number + len(links))
        self._inboxes = tuple(cast(TimedLink, link).inbox for link in links)

    def send(self, round: int, messages: Sequence[Message | None], now_s: float) -> int:
        sender, wire, sent = self._sender, self._wire, 0
        entries = wire.entries[round] if round < wire.watched_rounds else None
        ends = zip(self._numbers, self._inboxes, messages, self.delays_s)  # noqa: B905
        for number, inbox, message, delay_s in ends:
            if message is not None:
                sent += 1
                arrives_s = now_s + delay_s
                inbox.pending.append((arrives_s, sender, now_s, message))
                if inbox.on_arrival is not None:
                    inbox.on_arrival(arrives_s)
                if entries is not None:
                    entries += (number, message, now_s, arrives_s)
        return sent


def outlet_of(links: Sequence[Link], delays_s: Iterator[float]) -> Outlet:
    kinds = set(map(type, links))
    kind = (
        _RoundOutlet if kinds == {RoundLink} else _TimedOutlet if kinds == {TimedLink} else Outlet
    )
    return kind(links, delays_s)
