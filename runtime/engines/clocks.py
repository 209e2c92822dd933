"""Agents without rounds: each ticks by its own clock, and may answer a message as it arrives.

This is a discrete-event simulation. An agent *books* the next moment at which it may send, and the
earliest booking acts first. It then takes all that arrived strictly before that moment, so agents
that act at the same moment cannot affect each other.

Time is cut into *spans* of one pace each, the pace being the usual time between two ticks. The log
and the stopping rule treat a span as a round, but the agents know nothing of spans.
"""

import heapq
import itertools
import math
from collections.abc import Callable

import numpy as np

from ...agents.agent import Neighbourhood
from ...agents.inspection import returning_lines
from ...agents.mistakes import InterfaceMisuse
from ...basics.randomness import stream_keys, uniform_draw
from ...network.conditions import end_of_window
from ...network.inboxes import TimedInbox
from ...network.links import EndingLink, Link, QuietLink, TimedLink, Wire
from ...network.messages import Message
from ...network.presence import Presence, Roster
from ...network.task_waker import TaskWaker
from ..planning.plan import Plan
from .journal import RoundReport
from .wiring import WiredAgent

_MAX_ANSWERS = 20_000
_MAX_ANSWERS_PER_LINK = 100
"""A span may hold ``_MAX_ANSWERS``, and this many more for each link. Both are rough. They are far
above the few answers to a message that a protocol needs, and still stop an endless chain soon."""


class Clock(TaskWaker):
    """Decides when one agent acts, and makes it receive and tick then. Its task sleeps here."""

    __slots__ = (
        "_changes",
        "_last_sent_s",
        "_next_tick_s",
        "_pauses_or_stops",
        "_period_s",
        "_scheduler",
        "booked_s",
        "has_turn",
        "wired",
    )

    def __init__(
        self, wired: WiredAgent[TimedInbox], key: int, scheduler: "ClockScheduler"
    ) -> None:
        super().__init__()
        self.wired = wired
        self._scheduler = scheduler
        self.has_turn = False
        # The period is 0.5 to 1.5 steps and the phase is random, so no two agents keep in step.
        self._period_s = wired.step_s * (0.5 + uniform_draw(key, 0))
        self._next_tick_s = self._first_awake(wired.start_s + self._period_s * uniform_draw(key, 1))
        self._pauses_or_stops = bool(wired.pauses) or wired.stop_s < math.inf
        self.booked_s = math.inf
        self._last_sent_s = -1.0
        self._changes: list[tuple[float, Neighbourhood]] = []
        """Changes that the agent has yet to hear of: a time, and its neighbours from then on."""
        self._book(self._next_tick_s)
        # An agent that never answers can sleep through its arrivals, and take them when it ticks.
        if scheduler.may_answer:
            wired.inbox.on_arrival = self._book_after_arrival

    def _first_awake(self, time_s: float) -> float:
        """Give the first moment from then on that is in no pause, or infinity after a stop."""
        if self.wired.pauses:
            time_s = end_of_window(self.wired.pauses, time_s)
        return time_s if time_s < self.wired.stop_s else math.inf

    def _book(self, time_s: float) -> None:
        """Ask to act at that time, unless an earlier one is booked.

        A later booking stays in the heap. The scheduler skips it, as it differs from ``booked_s``.
        """
        if time_s < self.booked_s:
            self.booked_s = time_s
            heapq.heappush(self._scheduler.bookings, (time_s, self.wired.number))

    def _book_after_arrival(self, arrives_s: float) -> None:
        """Book the next float after an arrival, since only earlier messages can be taken."""
        self._book(self._first_awake(math.nextafter(arrives_s, math.inf)))

    def schedule_change(self, time_s: float, neighbourhood: Neighbourhood) -> None:
        """Have the agent learn of its new neighbours at that time, or after its pause.

        Its first neighbours are an exception: an agent starts on time, even in a pause.
        """
        self._changes.append((time_s, neighbourhood))
        self._book(time_s if time_s == self.wired.start_s else self._first_awake(time_s))

    def act(self) -> None:
        """At the booked time, take in changes and messages, tick if it is due, and book again."""
        now_s = self.booked_s
        self.booked_s = math.inf
        wired = self.wired
        try:
            if self._changes:
                self._apply_changes(now_s)
            self._receive_before(now_s, now_s)
            if now_s == self._next_tick_s:
                if (outgoing := wired.agent.protocol.tick()) is not None:
                    self._send(outgoing, now_s, "tick")
                self._next_tick_s = now_s + self._period_s
                if self._pauses_or_stops:
                    self._next_tick_s = self._first_awake(self._next_tick_s)
        except Exception as error:
            self._scheduler.report.errors[wired.number] = error
        if wired.inbox.on_arrival and wired.inbox.pending:
            # Receiving has sorted the inbox, so this is the time of the next arrival.
            self._book_after_arrival(wired.inbox.pending[0][0])
        self._book(self._next_tick_s)

    def _apply_changes(self, now_s: float) -> None:
        """Tell the agent of each change that is due, after the messages that came before it."""
        changes = self._changes
        while changes and changes[0][0] <= now_s:
            time_s, neighbourhood = changes.pop(0)
            self._receive_before(time_s, now_s)
            self.wired.agent.update_neighbours(neighbourhood)
        if changes:
            next_change_s, _ = changes[0]
            self._book(self._first_awake(next_change_s))

    def _receive_before(self, before_s: float, now_s: float) -> None:
        """Hand the agent what arrived before ``before_s``, and send its answers at ``now_s``."""
        receive = self.wired.agent.message_handler()
        for _, sender, _, message in self.wired.inbox.take_before(before_s):
            if (answer := receive(sender, message)) is not None:
                self._send(answer, now_s, "receive")
                self._scheduler.count_answer()

    def catch_up(self, time_s: float) -> None:
        """Hand the agent the messages that it slept through, so that its state is up to date.

        It gets those that an agent woken by each arrival would have by ``time_s``. That leaves out
        any that came during a pause that still lasts, or after it stopped.
        """
        for start_s, end_s in reversed(self.wired.pauses):
            if start_s < time_s <= end_s:
                time_s = start_s
        self._receive_before(math.nextafter(min(time_s, self.wired.stop_s), -math.inf), time_s)

    def _send(self, outgoing: Message, now_s: float, method: str) -> None:
        """Send what the protocol's ``method`` returned. An error message would name that method."""
        # No two sendings share a moment, so that a log tells a duplicate from a second message.
        if now_s <= self._last_sent_s:
            now_s = math.nextafter(self._last_sent_s, math.inf)
        self._last_sent_s = now_s
        scheduler = self._scheduler
        wired = self.wired
        scheduler.report.sent += wired.outlet.send(
            scheduler.round, wired.agent.address_messages(outgoing, 0, method), now_s
        )


class ClockScheduler:
    """Lets all clocks act in the order of their bookings, one span after another.

    For each span, call ``open_span``, let the clocks from ``next_turn`` act until there are none,
    and call ``close_span``. Then ``report`` holds the span's states and errors.
    """

    def __init__(self, plan: Plan, wired_agents: list[WiredAgent[TimedInbox]]) -> None:
        self.wired_agents = wired_agents
        self.bookings: list[tuple[float, int]] = []
        """A heap of times, each with the number of the agent that booked it."""
        self.may_answer = _may_answer(plan)
        keys: list[int] = stream_keys(plan.seed, "clocks", len(wired_agents)).tolist()
        self.clocks = [
            Clock(wired, key, self) for wired, key in zip(wired_agents, keys, strict=True)
        ]
        in_links = plan.topology.in_links
        # Reusing one int object for each agent's number keeps these in the processor's cache.
        senders = [wired_agents[sender].number for sender in in_links.indices.tolist()]
        bounds = itertools.pairwise(in_links.indptr.tolist())
        self._in_neighbours = [tuple(senders[start:stop]) for start, stop in bounds]
        self._messages_move_states = not plan.deployment.shortcuts.moves_at_ticks
        self._plan = plan
        self._presence: Presence | None = None
        self._roster: Roster | None = None
        if plan.deployment.changing:
            self._roster = Roster(plan.faults, plan.topology, plan.seed)
        self.round = 0
        self.report = RoundReport([], unfinished_agents=0)
        self._answers_in_span = 0

    def open_span(self, round: int) -> None:
        """Begin a span's report, and schedule the network's changes that fall into the span."""
        pace_s = self._plan.faults.faults.pace
        end_s = (round + 1) * pace_s
        self.round = round
        self.report = RoundReport([None] * len(self.clocks), unfinished_agents=0, time_s=end_s)
        self._answers_in_span = 0
        if self._roster is not None:
            # Here each agent starts when it first learns of its neighbours.
            for time_s in self._roster.times_within(round * pace_s, end_s):
                self._schedule_change(time_s, self._roster.at(time_s, round))
        elif round == 0:
            for clock in self.clocks:
                try:
                    clock.wired.agent.start()
                except Exception as error:
                    self.report.errors[clock.wired.number] = error

    def _schedule_change(self, time_s: float, presence: Presence) -> None:
        """If the network differs from then on, tell each present agent who its neighbours are."""
        if presence is not self._presence:
            for number in np.flatnonzero(presence.agents).tolist():
                neighbourhood = self._plan.deployment.neighbourhood(number, presence)
                self.clocks[number].schedule_change(time_s, neighbourhood)
        self._presence = presence
        self.report.presence = presence

    def count_answer(self) -> None:
        """Count an answer to a message, and raise an error if this span has had too many.

        Answers take no time, so without latency a chain of them could keep a span from ending.
        """
        self._answers_in_span += 1
        if self._answers_in_span > _MAX_ANSWERS + _MAX_ANSWERS_PER_LINK * self._plan.topology.links:
            raise InterfaceMisuse(
                f"receive() has answered {self._answers_in_span - 1:,} times within one pace, so "
                "answers seem to be answered without end. Return None for those, or give the "
                "links a latency."
            ).found_in("receive")

    def next_turn(self) -> list[Clock]:
        """Give the next clocks to act, which may do so in any order, or none if the span is over.

        A turn takes the earliest bookings, up to the first agent that one of them sends to. Waking
        several tasks at once is cheaper than waking them one by one. An error ends the span.
        """
        bookings = self.bookings
        clocks = self.clocks
        in_neighbours = self._in_neighbours
        end_s = -math.inf if self.report.errors else self.report.time_s
        # An answer can pass news on at once, so then any agent may affect any other.
        one_at_a_time = self.may_answer or self._roster is not None
        turn: list[Clock] = []
        numbers_in_turn: set[int] = set()
        while bookings:
            time_s, number = bookings[0]
            if time_s >= end_s or not numbers_in_turn.isdisjoint(in_neighbours[number]):
                break
            heapq.heappop(bookings)
            # Any other booking has been replaced by an earlier one.
            if time_s == clocks[number].booked_s:
                turn.append(clocks[number])
                if one_at_a_time:
                    break
                numbers_in_turn.add(number)
        return turn

    def run_span(self, round: int) -> None:
        """Run a whole span in a plain loop, with no tasks, as a replay or an audit does."""
        self.open_span(round)
        while turn := self.next_turn():
            for clock in turn:
                clock.act()
        self.close_span()

    def close_span(self) -> None:
        """Put each present agent's state at the span's end in the report, unless one has failed."""
        report = self.report
        if report.errors:
            return
        clocks = self.clocks
        if report.presence is not None:
            clocks = [clocks[number] for number in np.flatnonzero(report.presence.agents).tolist()]
        for clock in clocks:
            wired = clock.wired
            try:
                if self._messages_move_states and wired.inbox.pending:
                    clock.catch_up(report.time_s)
                report.states[wired.number] = wired.agent.state()
                report.scrambled &= wired.agent.protocol.scrambled
            except Exception as error:
                report.errors[wired.number] = error


def _may_answer(plan: Plan) -> bool:
    """Say whether the code of the protocol's ``receive`` can return a message."""
    return bool(returning_lines(plan.deployment.protocol.kind.receive))


def choose_link_maker(plan: Plan) -> Callable[[int, str, Wire, TimedInbox], Link]:
    """Give the function that makes this plan's links, for agents without rounds.

    Where the network changes, a link delivers only until its receiver stops or is told it is gone.
    """
    if not plan.deployment.changing:
        return TimedLink if _may_answer(plan) else QuietLink
    roster = Roster(plan.faults, plan.topology, plan.seed)
    ends_s = np.minimum(roster.told_s, roster.stop_s[plan.topology.receivers])

    def make_ending_link(number: int, sender: str, wire: Wire, inbox: TimedInbox) -> Link:
        link = EndingLink(number, sender, wire, inbox)
        link.until_s = float(ends_s[number])
        return link

    return make_ending_link
