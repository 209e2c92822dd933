"""Links: one directed channel each. Delay, loss and repeats happen here, never in a protocol.

Sending never blocks. A link works out at once what becomes of a message, and leaves it for the
receiver with its arrival time. A *transmission* is one attempt to carry a message, lost or not.
Links show every transmission to the *wire*, which all of them share, and from which logs and taps
take their record.

``send`` runs for every message of a run, so each class spells it out and calls no helpers.
"""

import math
from collections import Counter, defaultdict
from typing import Any

import numpy as np

from .inboxes import TimedInbox
from .messages import Message, Messages, payload_columns
from .slots import Slots


class Wire:
    """Collects the transmissions of all links, round by round.

    Only the rounds before ``watched_rounds`` are recorded, as nobody would read the later ones.
    """

    def __init__(self, watched_rounds: float, links: int = 0) -> None:
        self.watched_rounds = watched_rounds
        self.slots: defaultdict[int, Slots] = defaultdict(lambda: Slots(links))
        """What is under way in each round that is not over, where there are rounds."""
        self.entries: defaultdict[int, list[Any]] = defaultdict(list)
        """For each round, a flat list with four entries to a transmission.

        They are the link, the message, the time of sending, and that of arrival or NaN. Tuples
        would keep the garbage collector busy.
        """
        self.repeats: Counter[int] = Counter()
        """How many retransmissions and duplicates each round had, watched or not."""
        self.losses: Counter[int] = Counter()
        """How many transmissions each round lost, watched or not."""

    def take(self, round: int, by_time: bool) -> Messages:
        """Hand over a round's transmissions, sorted by link, or ``by_time`` and then by link.

        They come from two places. A link that sends by itself adds to ``entries``. An outlet that
        fills many slots at once only notes the time of sending in those slots.
        """
        entries = self.entries.pop(round, [])
        links = np.array(entries[0::4], dtype=np.int32)
        payloads = entries[1::4]
        sent_s = np.fromiter(entries[2::4], np.float64, len(links))
        arrivals_s = np.fromiter(entries[3::4], np.float64, len(links))

        slots = self.slots.get(round)
        if slots is not None:
            slot_sent_s = np.frombuffer(slots.sent_s)
            slot_arrivals_s = np.frombuffer(slots.arrivals_s)
            # Only NaN differs from itself, and it marks a slot that is not to be recorded.
            slot_links = (slot_sent_s == slot_sent_s).nonzero()[0].astype(np.int32)
            if len(slot_links) == len(slot_sent_s):
                # The slots hold the whole round, so nothing needs copying.
                links = slot_links
                payloads = slots.messages
                sent_s = slot_sent_s
                arrivals_s = slot_arrivals_s
            elif len(slot_links):
                links = np.append(links, slot_links)
                payloads += [slots.messages[link] for link in slot_links.tolist()]
                sent_s = np.append(sent_s, slot_sent_s[slot_links])
                arrivals_s = np.append(arrivals_s, slot_arrivals_s[slot_links])

        values, ciphertexts, integers = payload_columns(payloads)
        rounds = np.full(len(links), round, dtype=np.int32)
        messages = Messages(rounds, links, values, sent_s, arrivals_s, ciphertexts, integers)
        if not entries:
            # Slots are in link order already. Entries are in whatever order trio ran the agents.
            return messages
        order = np.lexsort((links, sent_s)) if by_time else np.argsort(links, kind="stable")
        return messages[order]


class Link:
    """The sending end of one link. ``sender`` is the name of the agent that uses it."""

    __slots__ = ("number", "sender", "wire")

    def __init__(self, number: int, sender: str, wire: Wire) -> None:
        self.number = number
        self.sender = sender
        self.wire = wire

    def send(self, round: int, message: Message, now_s: float, delay_s: float) -> None:
        """Send a message at ``now_s``. A sound link delivers it once, ``delay_s`` later."""
        raise NotImplementedError

    def give_up(self, round: int, time_s: float) -> None:
        """Say that no message comes in this round.

        A receiver that waits for one goes on at ``time_s``, or never if that is infinite. Without
        rounds nobody waits, so there is nothing to do.
        """


class RoundLink(Link):
    """A sound link where there are rounds. It carries one message a round, in its slot."""

    __slots__ = ()

    def send(self, round: int, message: Message, now_s: float, delay_s: float) -> None:
        wire = self.wire
        arrives_s = now_s + delay_s
        wire.slots[round].fill(self.number, message, arrives_s)
        if round < wire.watched_rounds:
            wire.entries[round] += (self.number, message, now_s, arrives_s)

    def give_up(self, round: int, time_s: float) -> None:
        self.wire.slots[round].fill(self.number, None, time_s)


class TimedLink(Link):
    """A sound link where there are no rounds. It puts each message in the receiver's inbox."""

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
    """A timed link whose receiver never answers a message, and so need not wake when one arrives.

    It adds no behaviour. Its class tells ``outlet_of`` that a faster outlet will do.
    """

    __slots__ = ()


class EndingLink(TimedLink):
    """A timed link that loses whatever would arrive from ``until_s`` on.

    That is when its receiver stops, or is told that the link is gone. Its maker sets the time.
    """

    __slots__ = ("until_s",)
    until_s: float

    def send(self, round: int, message: Message, now_s: float, delay_s: float) -> None:
        if now_s + delay_s < self.until_s:
            super().send(round, message, now_s, delay_s)
            return
        self.wire.losses[round] += 1
        if round < self.wire.watched_rounds:
            self.wire.entries[round] += (self.number, message, now_s, math.nan)
