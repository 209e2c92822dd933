"""Clocks and choices of partner are secret, but whoever hears every link sees them act."""

import heapq
from collections import deque
from collections.abc import Iterator
from dataclasses import replace
from typing import Any, NamedTuple, cast

import numpy as np

from ....network.messages import Messages
from ...tracing.agents import TracedMessage, TracingAgent
from ...tracing.traced import Undecidable
from ...tracing.tracer import Sendings, Tracer, TracingSetup
from ..pooled_views import PooledViews


class Sending(NamedTuple):
    """What one agent sent at one moment: for each link, when its copies arrived."""

    round: int
    time_s: float
    arrivals_s: dict[int, list[float]]


def sendings_in(pooled: PooledViews, rounds: int) -> list[list[Sending]]:
    """Each agent's, in order, from the view that has every link."""
    view = max(
        pooled.views, key=lambda each: (each.visibility.tapped_in(0).all(), each.record.rounds)
    )
    found: list[list[Sending]] = [[] for _ in pooled.topology.names]
    for round, messages in view.by_round(rounds):
        for sender, link, sent_s, arrived_s in _in_order(pooled, messages):
            own = found[sender]
            if not own or own[-1][:2] != (round, sent_s):
                own.append(Sending(round, sent_s, {}))
            own[-1].arrivals_s.setdefault(link, []).extend([arrived_s] * (arrived_s >= 0))
    return found


def _in_order(pooled: PooledViews, messages: Messages) -> Iterator[tuple[int, int, float, float]]:
    # In a round, a message that is sent again is still the same one.
    times = messages.sent_at * (not pooled.timing.in_step)
    columns = (
        pooled.topology.senders[messages.links],
        messages.links,
        times,
        messages.delivered_at,
    )
    order = np.argsort(times, kind="stable")
    return zip(*(column[order].tolist() for column in columns), strict=True)


def receivers_of(pooled: PooledViews, sendings: list[list[Sending]]) -> list[list[list[str]]]:
    ends = pooled.topology.named(pooled.topology.receivers)
    return [[[ends[link] for link in each.arrivals_s] for each in own] for own in sendings]


def timetable(
    pooled: PooledViews, sendings: list[list[Sending]], agents: list[TracingAgent]
) -> Iterator[Sendings]:
    """Hand over each message when it arrived. A sending that answers none was a tick."""
    topology, waiting = pooled.topology, [deque(own) for own in sendings]
    # At one moment an agent acts before it hears, and it hears by the senders' names.
    events: list[tuple[Any, ...]] = [
        (each.time_s, "", each.time_s, number, None)
        for number, own in enumerate(sendings)
        for each in own
    ]
    heapq.heapify(events)
    left = np.bincount([each.round for own in sendings for each in own], minlength=pooled.rounds)
    noted: list[list[tuple[int, TracedMessage, bool]]] = [[] for _ in left]

    def send(number: int, outgoing: Any, method: str) -> None:
        messages = agents[number].addressed(outgoing, 0, method)
        sent = {
            at: each for at, each in enumerate(messages, topology.first_out_link[number]) if each
        }
        if not waiting[number] or not (sent or method == "tick"):
            return
        round, time_s, arrivals_s = waiting[number].popleft()
        if sent.keys() != arrivals_s.keys():
            raise Undecidable(f"at {time_s:g} s the code sends to others than the views show")
        left[round] -= 1
        for link, envelope in sent.items():
            noted[round].append((link, envelope, bool(arrivals_s[link])))
            for arrived_s in arrivals_s[link]:
                arrival = (arrived_s, topology.names[number], time_s, topology.receivers[link])
                heapq.heappush(events, (*arrival, envelope))

    for agent in agents:
        agent.start()
    for round in range(len(left)):
        while left[round]:
            time_s, sender, _, owner, envelope = heapq.heappop(events)
            number = int(owner)
            if envelope is not None:
                send(number, agents[number].hearing()(sender, envelope), "receive")
            elif waiting[number] and waiting[number][0].time_s == time_s:
                send(number, agents[number].protocol.tick(), "tick")
        yield noted[round]


def require_nothing_unseen(tracing: TracingSetup, rounds: int) -> None:
    """Rehearse with other clocks and choices, to see whether the messages would show them all."""
    tracer = Tracer(replace(tracing, known_draws=None, timetable=None), traces=False)
    for agent in tracer.agents if tracing.timetable else ():
        agent.protocol.tick = _never_silent(agent.protocol.tick)
    tracer.advance(rounds, past_the_end=True)
    if not tracer.registry.choices_show:
        raise Undecidable("the formulas need the agents' secret choices, which no view holds")


def _never_silent(tick: Any) -> Any:
    def watched() -> Any:
        outgoing: Any = tick()
        if outgoing is None or (isinstance(cast(object, outgoing), dict) and not outgoing):
            raise Undecidable("the formulas need the ticks that send nothing, which no view holds")
        return outgoing

    return watched
