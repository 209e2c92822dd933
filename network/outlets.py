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
from .links import Link, QuietLink, RoundLink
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


class _QuietOutlet(Outlet):
    __slots__ = ("_pendings", "_sender", "_wire")

    def __init__(self, links: Sequence[Link], delays_s: Iterator[float]) -> None:
        super().__init__(links, delays_s)
        self._sender, self._wire = links[0].sender, links[0].wire
        self._pendings = tuple(cast(QuietLink, link).inbox.pending for link in links)

    def send(self, round: int, messages: Sequence[Message | None], now_s: float) -> int:
        sender, sent = self._sender, 0
        for pending, message, delay_s in zip(self._pendings, messages, self.delays_s):  # noqa: B905
            if message is not None:
                pending.append((now_s + delay_s, sender, now_s, message))
                sent += 1
        if round < self._wire.watched_rounds:
            entries = self._wire.entries[round]
            for link, pending, message in zip(self.links, self._pendings, messages, strict=True):
                if message is not None:
                    entries += (link.number, message, now_s, pending[-1][0])
        return sent


_OUTLETS: dict[type[Link], type[Outlet]] = {RoundLink: _RoundOutlet, QuietLink: _QuietOutlet}


def outlet_of(links: Sequence[Link], delays_s: Iterator[float]) -> Outlet:
    kinds = {_OUTLETS.get(type(link), Outlet) for link in links}
    return (kinds.pop() if len(kinds) == 1 else Outlet)(links, delays_s)
