"""Links: one directed channel each. Delay, loss and repeats happen here, never in a protocol.

Sending never blocks. A link works out at once what becomes of a message, leaves it for the receiver
with its arrival time, and shows every transmission to the wire for logs and taps.
"""

import math
from collections import Counter, defaultdict
from typing import Any

import numpy as np

from .inboxes import TimedInbox
from .messages import Message, Messages, columns_of
from .slots import Slots


class Wire:
    """Collects the transmissions of all links, round by round, until ``watched_rounds``."""

    def __init__(self, watched_rounds: float, links: int = 0) -> None:
        self.watched_rounds = watched_rounds
        self.slots: defaultdict[int, Slots] = defaultdict(lambda: Slots(links))
        """What is under way in each round that is not over, where there are rounds."""
        # Flat, four entries to a transmission: tuples would keep the garbage collector busy.
        self.entries: defaultdict[int, list[Any]] = defaultdict(list)
        self.repeats: Counter[int] = Counter()
        self.losses: Counter[int] = Counter()

    def take(self, round: int, by_time: bool) -> Messages:
        """A round's transmissions, ordered by link, or first by time where there are no rounds."""
        entries, slots = self.entries.pop(round, []), self.slots.get(round)
        links, payloads = np.array(entries[0::4], dtype=np.int32), entries[1::4]
        sent, delivered = (np.fromiter(entries[at::4], np.float64, len(links)) for at in (2, 3))
        if slots is not None:
            sent_s, arrivals_s = np.frombuffer(slots.sent_s), np.frombuffer(slots.arrivals_s)
            noted = (sent_s == sent_s).nonzero()[0].astype(np.int32)
            if len(noted) == len(sent_s):
                links, payloads, sent, delivered = noted, slots.messages, sent_s, arrivals_s
            elif len(noted):
                links = np.append(links, noted)
                payloads += [slots.messages[link] for link in noted.tolist()]
                sent = np.append(sent, sent_s[noted])
                delivered = np.append(delivered, arrivals_s[noted])
        values, ciphertexts, integers = columns_of(payloads)
        rounds = np.full(len(links), round, dtype=np.int32)
        messages = Messages(rounds, links, values, sent, delivered, ciphertexts, integers)
        if not entries:
            return messages
        return messages[np.lexsort((links, sent)) if by_time else np.argsort(links, kind="stable")]


class Link:
    """A link that delivers every message once, after its delay."""

    __slots__ = ("number", "sender", "wire")

    def __init__(self, number: int, sender: str, wire: Wire) -> None:
        self.number, self.sender, self.wire = number, sender, wire

    def send(self, round: int, message: Message, now_s: float, delay_s: float) -> None:
        raise NotImplementedError

    def give_up(self, round: int, time_s: float) -> None:
        """No message comes in this round. A receiver that waits goes on at ``time_s``, if ever."""


class RoundLink(Link):
    """Carries one message a round, in its slot."""

    __slots__ = ()

    def send(self, round: int, message: Message, now_s: float, delay_s: float) -> None:
        wire, arrives_s = self.wire, now_s + delay_s
        wire.slots[round].fill(self.number, message, arrives_s)
        if round < wire.watched_rounds:
            wire.entries[round] += (self.number, message, now_s, arrives_s)

    def give_up(self, round: int, time_s: float) -> None:
        self.wire.slots[round].fill(self.number, None, time_s)


class TimedLink(Link):
    __slots__ = ("inbox",)

    def __init__(self, number: int, sender: str, wire: Wire, inbox: TimedInbox) -> None:
        super().__init__(number, sender, wire)
        self.inbox = inbox

    def send(self, round: int, message: Message, now_s: float, delay_s: float) -> None:
        arrives_s = now_s + delay_s
        inbox = self.inbox
        inbox.pending.append((arrives_s, self.sender, now_s, message))
        if inbox.on_arrival is not None:
            inbox.on_arrival(arrives_s)
        if round < self.wire.watched_rounds:
            self.wire.entries[round] += (self.number, message, now_s, arrives_s)


class QuietLink(TimedLink):
    """Its receiver never answers, and so need not hear of an arrival beforehand."""

    __slots__ = ()


class EndingLink(TimedLink):
    """Loses what would arrive once its receiver has stopped, or was told that the link is gone."""

    __slots__ = ("until_s",)
    until_s: float

    def send(self, round: int, message: Message, now_s: float, delay_s: float) -> None:
        if now_s + delay_s < self.until_s:
            super().send(round, message, now_s, delay_s)
            return
        self.wire.losses[round] += 1
        if round < self.wire.watched_rounds:
            self.wire.entries[round] += (self.number, message, now_s, math.nan)
