"""Clocks and choices of partner are secret, but whoever hears every link sees them act.

A *sending* is what one agent sent at one moment. Its receivers tell whom the agent chose. Without
rounds, its time tells when the agent's clock ticked, unless it answered a message. This holds only
if every tick sends something and every choice names the next receiver, which is checked.
"""

import heapq
from collections import deque
from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import Any, NamedTuple, cast

import numpy as np

from ....basics.arrays import Floats
from ....network.messages import Messages
from ...tracing.agents import TracedMessage, TracingAgent
from ...tracing.traced import Undecidable
from ...tracing.tracer import Sendings, Tracer, TracingSetup
from ..pooled_views import PooledViews

SECRET_CHOICES = "the agents make random choices that the views do not show"


class Sending(NamedTuple):
    """What one agent sent at one moment."""

    round: int
    time_s: float
    arrivals_s: dict[int, list[float]]
    """For each link that it sent on, when the copies arrived. A lost message has none."""


def observed_sendings(pooled: PooledViews, rounds: int) -> list[list[Sending]]:
    """List each agent's sendings in order, from the longest view that taps every link."""
    fullest_view = max(
        pooled.views, key=lambda view: (view.visibility.tapped_in(0).all(), view.record.rounds)
    )
    by_agent: list[list[Sending]] = [[] for _ in pooled.topology.names]
    for round, messages in fullest_view.by_round(rounds):
        for sender, link, sent_s, arrived_s in _in_order_of_sending(pooled, messages):
            sendings = by_agent[sender]
            if not sendings or (sendings[-1].round, sendings[-1].time_s) != (round, sent_s):
                sendings.append(Sending(round, sent_s, arrivals_s={}))
            arrivals_s = sendings[-1].arrivals_s.setdefault(link, [])
            was_delivered = arrived_s >= 0
            if was_delivered:
                arrivals_s.append(arrived_s)
    return by_agent


def sending_times(pooled: PooledViews, messages: Messages) -> Floats:
    """Give the times that tell one link's messages apart within a round of the log.

    In step they are all 0, because a message that is sent again is still the same one.
    """
    return np.zeros_like(messages.sent_at) if pooled.timing.in_step else messages.sent_at


def _in_order_of_sending(
    pooled: PooledViews, messages: Messages
) -> Iterator[tuple[int, int, float, float]]:
    """Yield each message's sender, link, time of sending and time of arrival."""
    times = sending_times(pooled, messages)
    senders = pooled.topology.senders[messages.links]
    columns = (senders, messages.links, times, messages.delivered_at)
    order = np.argsort(times, kind="stable")
    return zip(*(column[order].tolist() for column in columns), strict=True)


def receiver_names(pooled: PooledViews, by_agent: list[list[Sending]]) -> list[list[list[str]]]:
    """For each agent, and each of its sendings, name those whom it went to."""
    receivers = pooled.topology.named(pooled.topology.receivers)
    return [
        [[receivers[link] for link in sending.arrivals_s] for sending in sendings]
        for sendings in by_agent
    ]


def replay_timetable(
    pooled: PooledViews, by_agent: list[list[Sending]], agents: list[TracingAgent]
) -> Iterator[Sendings]:
    """Drive traced agents by the times that were seen, and yield what they send in each round."""
    yield from _TimetableReplay(pooled, by_agent, agents).rounds()


class _TimetableEvent(NamedTuple):
    """A message's arrival, or a moment at which an agent was seen to send.

    Events sort by their fields. So at one moment an agent acts before it hears, and it hears in the
    order of the senders' names, as in the run.
    """

    time_s: float
    sender: str
    """Empty unless a message arrives."""
    sent_s: float
    agent: int
    message: TracedMessage | None


class _TimetableReplay:
    """Hands over each message when it arrived. A sending that answers none was a tick."""

    def __init__(
        self, pooled: PooledViews, by_agent: list[list[Sending]], agents: list[TracingAgent]
    ) -> None:
        self._topology = pooled.topology
        self._agents = agents
        self._unsent = [deque(sendings) for sendings in by_agent]
        self._events = [
            _TimetableEvent(
                sending.time_s, sender="", sent_s=sending.time_s, agent=number, message=None
            )
            for number, sendings in enumerate(by_agent)
            for sending in sendings
        ]
        heapq.heapify(self._events)
        rounds = [sending.round for sendings in by_agent for sending in sendings]
        self._unsent_in_round = np.bincount(rounds, minlength=pooled.rounds)
        self._sent_in_round: list[list[tuple[int, TracedMessage, bool]]] = [
            [] for _ in self._unsent_in_round
        ]

    def rounds(self) -> Iterator[Sendings]:
        """Handle the events in order, and yield each round once all its sendings have been made."""
        for agent in self._agents:
            agent.start()
        for round, sent in enumerate(self._sent_in_round):
            while self._unsent_in_round[round]:
                self._handle(heapq.heappop(self._events))
            yield sent

    def _handle(self, event: _TimetableEvent) -> None:
        """Deliver the event's message, or tick unless an answer has already made this sending."""
        agent = self._agents[event.agent]
        unsent = self._unsent[event.agent]
        if event.message is not None:
            self._send(event.agent, agent.message_handler()(event.sender, event.message), "receive")
        elif unsent and unsent[0].time_s == event.time_s:
            self._send(event.agent, agent.protocol.tick(), "tick")

    def _send(self, number: int, outgoing: Any, method: str) -> None:
        """Match what an agent's ``method`` returned with its next sending, and queue arrivals."""
        topology = self._topology
        messages = self._agents[number].address_messages(outgoing, 0, method)
        first_link = topology.first_out_link[number]
        sent = {link: message for link, message in enumerate(messages, first_link) if message}
        if not self._unsent[number] or (not sent and method == "receive"):
            return
        round, time_s, arrivals_s = self._unsent[number].popleft()
        if sent.keys() != arrivals_s.keys():
            raise Undecidable(f"at {time_s:g} s the code sends to others than the views show")
        self._unsent_in_round[round] -= 1
        sender = topology.names[number]
        for link, message in sent.items():
            self._sent_in_round[round].append((link, message, bool(arrivals_s[link])))
            for arrived_s in arrivals_s[link]:
                event = _TimetableEvent(
                    arrived_s, sender, time_s, topology.receivers[link], message
                )
                heapq.heappush(self._events, event)


def require_nothing_unseen(setup: TracingSetup, rounds: int) -> None:
    """Rehearse with other clocks and choices, and give up unless the messages show them all."""
    tracer = Tracer(replace(setup, known_draws=None, timetable=None), traces=False)
    if setup.timetable:
        for agent in tracer.agents:
            agent.protocol.tick = _refusing_silence(agent.protocol.tick)
    tracer.advance(rounds, past_the_end=True)
    if not tracer.registry.choices_are_visible:
        raise Undecidable(SECRET_CHOICES)


def _refusing_silence(tick: Callable[[], Any]) -> Any:
    """Wrap a protocol's ``tick``, so that one which sends nothing makes the attack give up."""

    def checked_tick() -> Any:
        outgoing: Any = tick()
        if outgoing is None or (isinstance(cast(object, outgoing), dict) and not outgoing):
            raise Undecidable("agents sometimes act without sending anything, which no view shows")
        return outgoing

    return checked_tick
