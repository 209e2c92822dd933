"""A link that may lose messages, duplicate them or go down.

Where there are rounds, the receiver waits for a message, so a lost one is retransmitted after a
timeout, unless the scenario says otherwise. Without rounds, a lost message stays lost.
Acknowledgements are not modelled: the link simply knows which transmissions were lost.
"""

import math

from ..basics.randomness import UINT64_MASK
from .conditions import Conditions, end_of_window
from .faults import Faults
from .links import Link, RoundLink
from .messages import Message


class FaultyLink(Link):
    """Decides the fate of each transmission, and hands those that get through to a sound link."""

    __slots__ = (
        "_carrier",
        "_conditions",
        "_detect_s",
        "_last_round",
        "_last_was_lost",
        "_leaves_s",
        "_random_state",
        "_retransmit",
        "_timeout_s",
    )

    def __init__(
        self, carrier: Link, conditions: Conditions, faults: Faults, key: int, leaves_s: float
    ) -> None:
        """``carrier`` is the sound link, and ``key`` seeds this link's own random stream.

        ``leaves_s`` is when the sender stops, if the run is to go on without it.
        """
        super().__init__(carrier.number, carrier.sender, carrier.wire)
        self._carrier = carrier
        self._conditions = conditions
        self._random_state = key
        self._retransmit = faults.retransmit
        # A sender would wait for one round trip, and for the receiver's step.
        self._timeout_s = faults.pace + 2 * conditions.latency.mean_s
        # A run may start in the middle of a burst, so that early rounds lose as much as late ones.
        self._last_was_lost = self._draw_uniform() < conditions.loss
        self._last_round = -1
        self._leaves_s = leaves_s
        self._detect_s = math.inf if faults.detect is None else faults.detect

    def give_up(self, round: int, time_s: float) -> None:
        self._carrier.give_up(round, time_s)

    def send(self, round: int, message: Message, now_s: float, delay_s: float) -> None:
        """Transmit a message until it gets through or is given up, and perhaps duplicate it.

        All attempts are worked out in this one call, with ``now_s`` moving on to each in turn.
        """
        conditions = self._conditions
        wait_s = self._timeout_s
        in_rounds = isinstance(self._carrier, RoundLink)
        while self._loses_transmission(round, now_s):
            self._record(round, message, now_s, math.nan)
            self.wire.losses[round] += 1
            if not in_rounds:
                return
            heals_s = end_of_window(conditions.down, now_s)
            if heals_s == math.inf:
                # The link is down for good. The receiver waits until it is told so, if it ever is.
                self.give_up(round, conditions.dead_s + self._detect_s)
                return
            if not self._retransmit:
                self.give_up(round, now_s + wait_s)
                return
            # Back off while the link is down, or a long outage would flood the log.
            wait_s = max(self._timeout_s, min(2 * wait_s, heals_s - now_s))
            now_s += wait_s
            if now_s >= self._leaves_s:
                # The sender has left before its next attempt.
                self.give_up(round, self._leaves_s + self._detect_s)
                return
            self.wire.repeats[round] += 1
        if conditions.duplicate and self._draw_uniform() < conditions.duplicate:
            self._deliver_twice(round, message, now_s, delay_s)
        else:
            self._carrier.send(round, message, now_s, delay_s)

    def _deliver_twice(self, round: int, message: Message, now_s: float, delay_s: float) -> None:
        """Deliver a message and a copy of it, which has a delay of its own and may come first."""
        self.wire.repeats[round] += 1
        copy_delay_s = float(self._conditions.latency.delay_s(self._draw_uniform()))
        sooner_s, later_s = sorted((delay_s, copy_delay_s))
        self._carrier.send(round, message, now_s, sooner_s)
        # A round needs the first copy only; without rounds, the protocol meets every copy.
        if isinstance(self._carrier, RoundLink):
            self._record(round, message, now_s, now_s + later_s)
        else:
            self._carrier.send(round, message, now_s, later_s)

    def _loses_transmission(self, round: int, now_s: float) -> bool:
        """Decide whether one transmission is lost: by the scenario's order, chance or an outage.

        The draw is made in any case, so that a scripted drop does not skip a step of the bursts.
        """
        conditions = self._conditions
        # A scripted drop takes only the first transmission of its round.
        dropped = round != self._last_round and round in conditions.dropped_rounds
        self._last_round = round
        if conditions.loss:
            self._last_was_lost = self._draw_uniform() < conditions.loss_after(self._last_was_lost)
        return dropped or self._last_was_lost or end_of_window(conditions.outages, now_s) > now_s

    def _draw_uniform(self) -> float:
        """Draw a number strictly between 0 and 1 from this link's own stream.

        This is Knuth's 64-bit linear congruential generator, which needs one integer of state for
        each link, and few operations. Its low bits are poor, so only the top 52 are used.
        """
        state = (self._random_state * 6364136223846793005 + 1442695040888963407) & UINT64_MASK
        self._random_state = state
        return ((state >> 12) + 0.5) * 2.0**-52

    def _record(self, round: int, message: Message, sent_s: float, arrives_s: float) -> None:
        """Show logs and taps a transmission that the receiver does not get. NaN marks a loss."""
        if round < self.wire.watched_rounds:
            self.wire.entries[round] += (self.number, message, sent_s, arrives_s)
