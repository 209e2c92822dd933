"""Verify the log of a run without rounds: the same clocks, on links that do what the log says."""

import math
from functools import partial

import numpy as np

from ...network.inboxes import TimedInbox
from ...network.latency import NO_DELAYS
from ...network.links import Link
from ...network.messages import Message, Messages
from ...network.segments import Segment
from ..planning.plan import Plan
from .agent_verifier import AgentVerifier
from .clocks import ClockScheduler
from .wiring import wire_agents

_NO_ROW = -1


class ClockVerifier(AgentVerifier):
    """Replays one span at a time. The seed sets the ticks, and the log each message's fate."""

    def __init__(self, plan: Plan) -> None:
        super().__init__(plan)
        self._rows = _SpanRows()
        wired_agents = wire_agents(plan, self.agents, TimedInbox, partial(_LoggedLink, self._rows))
        for wired in wired_agents:
            # The log has the arrival times, so drawing delays would be wasted work.
            wired.outlet.delays_s = NO_DELAYS
        self._scheduler = ClockScheduler(plan, wired_agents)

    def _replay_round(self, logged: Segment, *, finished: bool) -> None:
        self._rows.load(logged.messages, self._topology.links)
        self._scheduler.run_span(logged.start)
        errors = self._scheduler.report.errors
        if finished and errors:
            self._acting = min(errors)
            raise errors[self._acting]
        self._compare_messages(logged.messages, self._rows.sent)
        self._refuse_unlogged(logged, self._rows.unlogged_links)


class _SpanRows:
    """The log's rows for one span, as a queue for each link, and what the agents sent for them.

    The queues are linked lists in flat Python lists, which are quick to read one entry at a time.
    """

    next_row: list[int]
    """For each link, its first row that no message has matched yet, or ``_NO_ROW``."""
    following_row: list[int]
    """For each row, the next row of the same link, or ``_NO_ROW``."""
    sent_s: list[float]
    """Each row's time of sending. A last entry of NaN makes ``_NO_ROW`` match no time."""
    arrives_s: list[float]
    """Each row's time of arrival, or NaN if it was lost."""
    sent: list[Message]
    """For each row, the message that matched it, or None."""
    unlogged_links: list[int]
    """The links on which an agent sent at a time that the log has no row for."""

    def load(self, messages: Messages, link_count: int) -> None:
        """Start on a span's messages, which must be in the order in which they were sent."""
        row_count = len(messages)
        rows_by_link = np.argsort(messages.links, kind="stable")
        earlier_rows = rows_by_link[:-1]
        later_rows = rows_by_link[1:]
        same_link = messages.links[later_rows] == messages.links[earlier_rows]
        following_row = np.full(row_count, _NO_ROW)
        following_row[earlier_rows[same_link]] = later_rows[same_link]
        # The rows are assigned backwards, so that each link is left with its first.
        first_row = np.full(link_count, _NO_ROW)
        first_row[messages.links[::-1]] = np.arange(row_count)[::-1]
        self.next_row = first_row.tolist()
        self.following_row = following_row.tolist()
        self.sent_s = [*messages.sent_at.tolist(), math.nan]
        self.arrives_s = messages.delivered_at.tolist()
        self.sent = [None] * row_count
        self.unlogged_links = []


class _LoggedLink(Link):
    """A link that loses, delays and repeats each message as the log says that it did."""

    __slots__ = ("_inbox", "_rows")

    def __init__(self, rows: _SpanRows, number: int, sender: str, inbox: TimedInbox) -> None:
        self.number = number
        self.sender = sender
        self._rows = rows
        self._inbox = inbox

    def send(self, round: int, message: Message, now_s: float, delay_s: float) -> None:
        """Match the message with this link's rows that were sent now, and deliver those that came.

        There are several such rows if the message was duplicated.
        """
        rows = self._rows
        inbox = self._inbox
        row = rows.next_row[self.number]
        if rows.sent_s[row] != now_s:
            rows.unlogged_links.append(self.number)
        while rows.sent_s[row] == now_s:
            rows.sent[row] = message
            # This is false for NaN, which marks a lost message.
            if (arrives_s := rows.arrives_s[row]) >= now_s:
                inbox.pending.append((arrives_s, self.sender, now_s, message))
                if inbox.on_arrival is not None:
                    inbox.on_arrival(arrives_s)
            row = rows.following_row[row]
            rows.next_row[self.number] = row
