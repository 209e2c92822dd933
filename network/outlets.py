"""An *outlet* holds the sending ends of one agent's links, and sends on all of them in one call.

The plain outlet asks each link to send its message. Where all links are sound, a call for each
costs more than the delivery itself. So two faster outlets do at once what each link's own ``send``
would do, and a test checks that they leave the same state behind.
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

_DOUBLE_BYTES = 8


class Outlet:
    """Sends on links of any class, one by one.

    ``delays_s`` gives each link's next delay in turn, without end. It stands last in each ``zip``
    and ``map``, which then stop before they take a delay too many.
    """

    __slots__ = ("delays_s", "links")

    def __init__(self, links: Sequence[Link], delays_s: Iterator[float]) -> None:
        self.links = links
        self.delays_s = delays_s

    def send(self, round: int, messages: Sequence[Message | None], now_s: float) -> int:
        """Put a message, or None for silence, on each link, and give the number of messages."""
        sent = len(messages)
        for link, message, delay_s in zip(self.links, messages, self.delays_s):  # noqa: B905
            if message is None:
                # Chosen silence keeps nobody waiting, so it counts as known from time 0.
                link.give_up(round, 0.0)
                sent -= 1
            else:
                link.send(round, message, now_s, delay_s)
        return sent


class _RoundOutlet(Outlet):
    """Sends on sound links where there are rounds.

    An agent's links have consecutive numbers, so their slots can be filled as one slice.
    """

    __slots__ = ("_byte_offset", "_link_count", "_link_slice", "_wire", "_write_times")

    def __init__(self, links: Sequence[Link], delays_s: Iterator[float]) -> None:
        super().__init__(links, delays_s)
        first_link = links[0].number
        self._link_count = len(links)
        self._wire = links[0].wire
        self._link_slice = slice(first_link, first_link + len(links))
        self._byte_offset = _DOUBLE_BYTES * first_link
        self._write_times = _float_writer(len(links))

    def send(self, round: int, messages: Sequence[Message | None], now_s: float) -> int:
        """Do what ``Slots.fill`` does, for all links at once. Silence takes the slow way."""
        # "None in messages" would compare None with arrays, entry by entry.
        for message in messages:
            if message is None:
                return super().send(round, messages, now_s)
        wire = self._wire
        link_count = self._link_count
        slots = wire.slots[round]
        sent_s = (now_s,) * link_count
        slots.messages[self._link_slice] = messages
        slots.missing -= link_count
        if self.delays_s is NO_DELAYS:
            self._write_times(slots.arrivals_s, self._byte_offset, *sent_s)
            if now_s > slots.latest_s:
                slots.latest_s = now_s
        else:
            self._write_times(slots.arrivals_s, self._byte_offset, *map(add, sent_s, self.delays_s))
            # This is only an upper bound, and finding the true one would take another pass.
            slots.latest_s = math.inf
        if round < wire.watched_rounds:
            self._write_times(slots.sent_s, self._byte_offset, *sent_s)
        if slots.sleepers:
            for link in self.links:
                slots.wake(link.number)
        return link_count


@cache
def _float_writer(count: int) -> Callable[..., None]:
    """Give a function ``write(array, byte_offset, *floats)`` for this many floats.

    Assigning to a slice would need a second array to be made for them first.
    """
    return Struct(f"{count}d").pack_into


class _QuietOutlet(Outlet):
    """Sends on ``QuietLink``s, by appending straight to the lists in their receivers' inboxes."""

    __slots__ = ("_queues", "_sender", "_wire")

    def __init__(self, links: Sequence[Link], delays_s: Iterator[float]) -> None:
        super().__init__(links, delays_s)
        self._sender = links[0].sender
        self._wire = links[0].wire
        self._queues = tuple(cast(QuietLink, link).inbox.pending for link in links)

    def send(self, round: int, messages: Sequence[Message | None], now_s: float) -> int:
        """Do what ``TimedLink.send`` does. Recording has its own loop, which most rounds skip."""
        sender = self._sender
        sent = 0
        for queue, message, delay_s in zip(self._queues, messages, self.delays_s):  # noqa: B905
            if message is not None:
                queue.append((now_s + delay_s, sender, now_s, message))
                sent += 1
        if round < self._wire.watched_rounds:
            entries = self._wire.entries[round]
            for link, queue, message in zip(self.links, self._queues, messages, strict=True):
                if message is not None:
                    # The arrival that was just appended starts with its time.
                    entries += (link.number, message, now_s, queue[-1][0])
        return sent


_FAST_OUTLETS: dict[type[Link], type[Outlet]] = {RoundLink: _RoundOutlet, QuietLink: _QuietOutlet}


def make_outlet_for(links: Sequence[Link], delays_s: Iterator[float]) -> Outlet:
    """Make the outlet for one agent's links: a fast one if they all suit it, else the plain one."""
    outlet_classes = {_FAST_OUTLETS.get(type(link), Outlet) for link in links}
    outlet_class = outlet_classes.pop() if len(outlet_classes) == 1 else Outlet
    return outlet_class(links, delays_s)
