"""Replay a run without rounds: the same clocks, on links that do what the log says."""

import math
from functools import partial

import numpy as np

from ...network.inboxes import TimedInbox
from ...network.latency import NO_DELAYS
from ...network.links import Link
from ...network.messages import Message, Messages
from ...network.segments import Segment
from ..planning.plan import Plan
from .clocks import ClockScheduler
from .verification import AgentVerifier
from .wiring import wire_agents


class ClockVerifier(AgentVerifier):
    """The clocks tick as the seed has it, and the log says what became of each message."""

    def __init__(self, plan: Plan) -> None:
        super().__init__(plan)
        self._notes = _Notes()
        wired_agents = wire_agents(plan, self.agents, TimedInbox, partial(_LoggedLink, self._notes))
        for wired in wired_agents:
            wired.outlet.delays_s = NO_DELAYS
        self._span = ClockScheduler(plan, wired_agents)

    def _drive(self, logged: Segment, finished: bool) -> None:
        span, messages = self._span, logged.messages
        self._notes.begin(messages, self._topology.links)
        span.run_through(logged.start)
        if finished and span.report.errors:
            self._acting = min(span.report.errors)
            raise span.report.errors[self._acting]
        self._compare(messages, self._notes.sent)
        self._require_logged(logged, self._notes.unlogged)


class _Notes:
    """A span's rows in the log, chained by link, and what the agents have sent for each."""

    def begin(self, messages: Messages, links: int) -> None:
        order = np.argsort(messages.links, kind="stable")
        following, firsts = np.full(len(order), -1), np.full(links, -1)
        same = messages.links[order[1:]] == messages.links[order[:-1]]
        following[order[:-1][same]] = order[1:][same]
        firsts[messages.links[::-1]] = np.arange(len(order))[::-1]
        self.next_rows: list[int] = firsts.tolist()
        self.following: list[int] = following.tolist()
        self.sent_s: list[float] = [*messages.sent_at.tolist(), math.nan]
        self.arrives_s: list[float] = messages.delivered_at.tolist()
        self.sent: list[Message] = [None] * len(order)
        self.unlogged: list[int] = []


class _LoggedLink(Link):
    __slots__ = ("_inbox", "_notes")

    def __init__(self, notes: _Notes, number: int, sender: str, inbox: TimedInbox) -> None:
        self.number, self.sender, self._notes, self._inbox = number, sender, notes, inbox

    def send(self, round: int, message: Message, now_s: float, delay_s: float) -> None:
        notes, inbox = self._notes, self._inbox
        row = notes.next_rows[self.number]
        if notes.sent_s[row] != now_s:
            notes.unlogged.append(self.number)
        while notes.sent_s[row] == now_s:
            notes.sent[row] = message
            if (arrives_s := notes.arrives_s[row]) >= now_s:
                inbox.pending.append((arrives_s, self.sender, now_s, message))
                if inbox.on_arrival is not None:
                    inbox.on_arrival(arrives_s)
            row = notes.next_rows[self.number] = notes.following[row]
