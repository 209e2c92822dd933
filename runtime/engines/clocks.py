"""Agents without rounds: each ticks by its own clock, and may answer a message as it arrives.

An agent books the next moment at which it may send, and the earliest booking acts first. It then
takes all that arrived strictly before, so those who act at one moment cannot affect each other.
"""

import heapq
import itertools
import math
from collections.abc import Callable

import numpy as np
import trio

from ...agents.agent import Neighbourhood
from ...agents.inspection import returning_lines
from ...agents.mistakes import InterfaceMisuse
from ...basics.randomness import stream_keys, uniform_draw
from ...network.faults import end_of_window
from ...network.inboxes import TimedInbox
from ...network.links import EndingLink, Link, QuietLink, TimedLink, Wire
from ...network.messages import Message
from ...network.presence import Presence, Roster
from ...network.task_waker import TaskWaker
from ..planning.plan import Plan
from .journal import Journal, RoundReport
from .wiring import WiredAgent, wire_simulated_links

_MOST_ANSWERS, _MOST_ANSWERS_A_LINK = 20_000, 100


class Clock(TaskWaker):
    """When one agent acts, and what it does then."""

    __slots__ = (
        "_frail",
        "_notices",
        "_period_s",
        "_sent_s",
        "_span",
        "_tick_s",
        "booked_s",
        "has_turn",
        "wired",
    )

    def __init__(self, wired: WiredAgent[TimedInbox], key: int, span: "ClockScheduler") -> None:
        super().__init__()
        self.wired, self._span, self.has_turn = wired, span, False
        self._period_s = wired.step_s * (0.5 + uniform_draw(key, 0))
        self._tick_s = self._awake(wired.start_s + self._period_s * uniform_draw(key, 1))
        self._frail = bool(wired.pauses) or wired.stop_s < math.inf
        self.booked_s, self._sent_s = math.inf, -1.0
        self._notices: list[tuple[float, Neighbourhood]] = []
        self._book(self._tick_s)
        # An agent that never answers can sleep through its arrivals, and take them when it ticks.
        if span.may_answer:
            wired.inbox.on_arrival = self._expect

    def _awake(self, time_s: float) -> float:
        if self.wired.pauses:
            time_s = end_of_window(self.wired.pauses, time_s)
        return time_s if time_s < self.wired.stop_s else math.inf

    def _book(self, time_s: float) -> None:
        if time_s < self.booked_s:
            self.booked_s = time_s
            heapq.heappush(self._span.bookings, (time_s, self.wired.number))

    def _expect(self, arrives_s: float) -> None:
        self._book(self._awake(math.nextafter(arrives_s, math.inf)))

    def tell(self, time_s: float, around: Neighbourhood) -> None:
        """The network changes at that time. An agent starts on time, even in a pause."""
        self._notices.append((time_s, around))
        self._book(time_s if time_s == self.wired.start_s else self._awake(time_s))

    def act(self) -> None:
        now_s, self.booked_s, wired = self.booked_s, math.inf, self.wired
        try:
            if self._notices:
                self._heed_notices(now_s)
            self.listen(now_s, now_s)
            if now_s == self._tick_s:
                if (outgoing := wired.agent.protocol.tick()) is not None:
                    self._send(outgoing, now_s, "tick")
                self._tick_s = now_s + self._period_s
                if self._frail:
                    self._tick_s = self._awake(self._tick_s)
        except Exception as error:
            self._span.report.errors[wired.number] = error
        if wired.inbox.on_arrival and wired.inbox.pending:
            self._expect(wired.inbox.pending[0][0])
        self._book(self._tick_s)

    def _heed_notices(self, now_s: float) -> None:
        notices = self._notices
        while notices and notices[0][0] <= now_s:
            time_s, around = notices.pop(0)
            self.listen(time_s, now_s)
            self.wired.agent.meet(around)
        if notices:
            self._book(self._awake(notices[0][0]))

    def listen(self, before_s: float, now_s: float) -> None:
        hear = self.wired.agent.hearing()
        for _, sender, _, message in self.wired.inbox.take_before(before_s):
            if (answer := hear(sender, message)) is not None:
                self._send(answer, now_s, "receive")
                self._span.count_answer()

    def catch_up(self, time_s: float) -> None:
        """Take what an agent that was awake for each arrival would have taken by now."""
        for start_s, end_s in reversed(self.wired.pauses):
            time_s = start_s if start_s < time_s <= end_s else time_s
        self.listen(math.nextafter(min(time_s, self.wired.stop_s), -math.inf), time_s)

    def _send(self, outgoing: Message, now_s: float, method: str) -> None:
        # No two sendings share a moment, so that a log tells a duplicate from a second message.
        self._sent_s = now_s if now_s > self._sent_s else math.nextafter(self._sent_s, math.inf)
        span, wired = self._span, self.wired
        span.report.sent += wired.outlet.send(
            span.round, wired.agent.addressed(outgoing, 0, method), self._sent_s
        )


class ClockScheduler:
    """All the clocks, one pace of time after another. Such a span is the log's "round"."""

    def __init__(self, plan: Plan, wired_agents: list[WiredAgent[TimedInbox]]) -> None:
        self.wired_agents, self.bookings = wired_agents, list[tuple[float, int]]()
        self.may_answer = _may_answer(plan)
        keys: list[int] = stream_keys(plan.seed, "clocks", len(wired_agents)).tolist()
        self.clocks = [
            Clock(wired, key, self) for wired, key in zip(wired_agents, keys, strict=True)
        ]
        heard = plan.topology.in_links
        # One object for each agent's number, so that these stay in the cache.
        senders = [wired_agents[each].number for each in heard.indices.tolist()]
        bounds = itertools.pairwise(heard.indptr.tolist())
        self._senders = [(*senders[first:stop],) for first, stop in bounds]
        self._eager = not plan.deployment.shortcuts.moves_at_ticks
        self._plan, self._presence = plan, None
        self._roster = (
            Roster(plan.faults, plan.topology, plan.seed) if plan.deployment.changing else None
        )
        self.round, self.report, self._answers = 0, RoundReport([], 0), 0

    def open(self, round: int) -> None:
        pace_s, count = self._plan.faults.faults.pace, len(self.clocks)
        self.round, self.report = round, RoundReport([None] * count, 0, (round + 1) * pace_s)
        self._answers = 0
        if self._roster is not None:
            for time_s in self._roster.times_within(round * pace_s, self.report.time_s):
                self._tell(time_s, self._roster.at(time_s, round))
        elif not round:
            for clock in self.clocks:
                try:
                    clock.wired.agent.start()
                except Exception as error:
                    self.report.errors[clock.wired.number] = error

    def _tell(self, time_s: float, presence: Presence) -> None:
        if presence is not self._presence:
            for number in np.flatnonzero(presence.agents).tolist():
                self.clocks[number].tell(
                    time_s, self._plan.deployment.neighbourhood(number, presence)
                )
        self._presence = self.report.presence = presence

    def count_answer(self) -> None:
        """Answers take no time, so without latency a chain of them could hold the clock forever."""
        self._answers += 1
        if self._answers > _MOST_ANSWERS + _MOST_ANSWERS_A_LINK * self._plan.topology.links:
            raise InterfaceMisuse(
                f"receive() has answered {self._answers - 1:,} times within one pace, so "
                "answers seem to be answered without end. Return None for those, or give the "
                "links a latency."
            ).found_in("receive")

    def next_turn(self) -> list[Clock]:
        """The next to act in this span, and those after it whom none of them can reach."""
        bookings, clocks, senders, turn = self.bookings, self.clocks, self._senders, list[Clock]()
        end_s = -math.inf if self.report.errors else self.report.time_s
        # An answer can pass news on at once, so nobody is out of reach.
        alone = self.may_answer or self._roster is not None
        chosen: set[int] = set()
        while bookings:
            time_s, number = bookings[0]
            if time_s >= end_s or not chosen.isdisjoint(senders[number]):
                break
            heapq.heappop(bookings)
            if time_s == clocks[number].booked_s:
                turn.append(clocks[number])
                if alone:
                    break
                chosen.add(number)
        return turn

    def run_through(self, round: int) -> None:
        """A whole span, without tasks."""
        self.open(round)
        while turn := self.next_turn():
            for clock in turn:
                clock.act()
        self.close()

    def close(self) -> None:
        report = self.report
        numbers = (
            range(len(self.clocks))
            if report.presence is None
            else np.flatnonzero(report.presence.agents)
        )
        for clock in map(self.clocks.__getitem__, () if report.errors else numbers):
            wired = clock.wired
            try:
                if self._eager and wired.inbox.pending:
                    clock.catch_up(report.time_s)
                report.states[wired.number] = wired.agent.state()
                report.scrambled &= wired.agent.protocol.scrambled
            except Exception as error:
                report.errors[wired.number] = error


def _may_answer(plan: Plan) -> bool:
    return bool(returning_lines(plan.deployment.protocol.kind.receive))


def link_kind(plan: Plan) -> Callable[[int, str, Wire, TimedInbox], Link]:
    if not plan.deployment.changing:
        return TimedLink if _may_answer(plan) else QuietLink
    roster = Roster(plan.faults, plan.topology, plan.seed)
    ends_s = np.minimum(roster.told_s, roster.stop_s[plan.topology.receivers])

    def ending_link(number: int, sender: str, wire: Wire, inbox: TimedInbox) -> Link:
        link = EndingLink(number, sender, wire, inbox)
        link.until_s = float(ends_s[number])
        return link

    return ending_link


def start_clocks(plan: Plan, journal: Journal, nursery: trio.Nursery) -> None:
    span, keeper = (
        ClockScheduler(plan, wire_simulated_links(plan, journal.wire, TimedInbox, link_kind(plan))),
        TaskWaker(),
    )
    acting = 0

    def pass_turn() -> None:
        nonlocal acting
        acting = len(turn := span.next_turn())
        for clock in turn:
            clock.has_turn = True
            clock.wake()
        if not acting:
            keeper.wake()

    async def live(clock: Clock) -> None:
        nonlocal acting
        while True:
            if not clock.has_turn:
                await clock.sleep()
            clock.has_turn = False
            clock.act()
            acting -= 1
            if not acting:
                pass_turn()

    async def keep_journal() -> None:
        for round in itertools.count():
            span.open(round)
            pass_turn()
            await (keeper.sleep() if acting else trio.lowlevel.checkpoint())
            span.close()
            for wired in span.wired_agents:
                if wired.agent.random.fresh or wired.agent.random.opened:
                    wired.hand_in_draws(span.report)
            journal.complete(round, span.report)
            if journal.ended:
                return

    for each in span.clocks:
        nursery.start_soon(live, each, name="agent")
    nursery.start_soon(keep_journal)
