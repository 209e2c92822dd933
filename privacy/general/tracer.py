"""Run a plan's agents on traced numbers, round by round, and keep the tape."""

import itertools
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, replace
from types import MappingProxyType
from typing import Any, NamedTuple, cast

import numpy as np

from ...agents.ensemble import own_state
from ...agents.mistakes import ProtocolError, place_of
from ...basics.arrays import Bools, Floats
from ...network.inboxes import TimedInbox
from ...network.links import Wire
from ...network.presence import Presence
from ...runtime.engines.clocks import Span, link_kind
from ...runtime.engines.referee import Referee
from ...runtime.engines.seats import live_seats
from ...runtime.engines.tasks import rare_collections
from ...runtime.planning.plan import Plan
from .ideal_rounding import Blurred, Unrounded
from .trace import NOBODY, SETTING, VALUE, Secrets, Sent, Trace
from .traced import Mind, Undecidable
from .tracing_agents import Envelope, Insight, Registry, TracingAgent, TracingRandomness

_FLAT = 1e4
"""A secret setting's prior deviation, in units of its size."""

Sendings = Iterable[tuple[int, Envelope, bool]]
"""A round's messages, each with its link and whether it arrives."""


class Turn(NamedTuple):
    """What the network does in one round."""

    presence: Presence | None = None
    lost: frozenset[int] = frozenset()


@dataclass(frozen=True, eq=False)
class Experiment:
    plan: Plan
    deviations: Floats
    """The prior deviation of each column of the values."""
    script: Callable[[], Iterable[Turn]] | None = None
    """What the network does, and for how long. Unset, all is calm and the referee ends it."""
    blind: bool = False
    """Whether the secret settings are secrets too."""
    insight: Insight | None = None
    """In an attack, what the observer knows of the draws."""
    timetable: Callable[[list[TracingAgent]], Iterable[Sendings]] | None = None
    """In an attack without rounds, what drives the agents in place of their secret clocks."""
    rounding: type[Unrounded] = Unrounded
    cut_short: bool = False
    """Whether the script ends before the run would."""


class Tracer:
    """``ended`` once the run would have: by the referee's word, or at the end of the script."""

    def __init__(self, experiment: Experiment, traces: bool = True) -> None:
        self.plan = plan = experiment.plan
        self.registry = Registry(plan.topology.agent, traces, experiment.insight)
        self.registry.tape.smooth = plan.ensemble.rows is not None
        self.agents = self._agents(experiment)
        self.rounds, self.ended = 0, False
        self._presence: Presence | None = None
        self._starts, self._nodes, self._sent = [0], list[Floats](), list[Floats]()
        self._referee = Referee(replace(plan, rounds=None), 2**62, _unheard)
        self._refereed = experiment.script is None
        script = experiment.script() if experiment.script else itertools.repeat(Turn())
        self._turns = self._in_rounds(script) if plan.timing.in_step else self._by_clocks()
        if experiment.timetable:
            self._turns = self._by_timetable(experiment.timetable(self.agents))

    def _agents(self, experiment: Experiment) -> list[TracingAgent]:
        plan, registry, ensemble = experiment.plan, self.registry, experiment.plan.ensemble
        streams = cast(
            list[TracingRandomness], ensemble.streams(plan.seed, plan.dimension, TracingRandomness)
        )
        agents: list[TracingAgent] = []
        for number, random in enumerate(streams):
            random.registry, random.number, random.mind = registry, number, Mind(registry.tape)
            random.ideal = (
                Blurred(random.rounding_error) if experiment.insight else experiment.rounding()
            )
            if plan.draws is not None:
                random.dictate(plan.draws.of(number))
            if (insight := experiment.insight) and number in insight.draws:
                random.dictate(insight.draws[number])
                random.dictating = True
            for public in insight.public if insight else ():
                random.public.dictate(public.values[public.agents == number, 0].tolist())
            columns = zip(plan.values[number].tolist(), experiment.deviations.tolist(), strict=True)
            row = [registry.secret(random.mind, VALUE, *each, (number, NOBODY)) for each in columns]
            value = row[0] if len(row) == 1 else own_state(np.array(row))
            agents.append(ensemble.agent(number, value, random, TracingAgent))
            agents[-1].phase = plan.timing.phase(plan.timeline.scrambling) * ensemble.sealed
        for key in secret_numbers(plan) if experiment.blind and registry.traces else ():
            value = ensemble.settings[key]
            made = registry.secret(
                agents[0].mind, SETTING, value, _FLAT * (abs(value) or 1), (NOBODY, NOBODY)
            )
            for agent in agents:
                agent.protocol.settings = MappingProxyType(
                    agent.protocol.settings | {key: agent.adopted(made)}
                )
        return agents

    @rare_collections()
    def advance(self, rounds: float, past_the_end: bool) -> bool:
        """Go on up to that many rounds, and say whether any was taken."""
        before = self.rounds
        while self.rounds < rounds and (past_the_end or not self.ended):
            try:
                turn = next(self._turns, None)
                if self.registry.tape.obstacle:
                    raise self.registry.tape.obstacle
            except Undecidable as obstacle:
                raise Undecidable(
                    f"{obstacle}{place_of(self.plan.ensemble.protocol.kind, obstacle)}"
                ) from None
            if turn is None:
                self.ended = True
                break
            tape = self.registry.tape
            self._nodes.append(np.array(tape.entries).reshape(-1, 4))
            self._starts.append(tape.count)
            tape.entries.clear()
            self.rounds, self._presence = self.rounds + 1, turn[0]
            self.ended = self.ended or (self._refereed and self._is_over(*turn))
        return self.rounds > before

    def _is_over(self, presence: Presence | None, states: list[Any], scrambled: bool) -> bool:
        target, shape = self._referee.target, np.shape(states[0]) if states else ()
        if states and (target.moves or presence is not None or self.rounds == 1):
            target.update(self.rounds - 1, shape, presence)
        rows = np.array(states).reshape(len(states), -1) if states else np.zeros((0, 1))
        return self._referee.is_over(rows, self.rounds * self.plan.faults.faults.pace, scrambled)

    def _note(self, sendings: Sendings) -> None:
        rows: list[float] = []
        for number, (link, envelope, delivered) in enumerate(sendings):
            for row in envelope.rows:
                rows += (self.rounds, link, *row, delivered, number)
        self._sent.append(np.array(rows).reshape(-1, 8))

    def _in_rounds(
        self, script: Iterable[Turn]
    ) -> Iterator[tuple[Presence | None, list[Any], bool]]:
        ensemble, topology, agents = self.plan.ensemble, self.plan.topology, self.agents
        firsts, names = topology.first_out_link.tolist(), topology.named(topology.senders)
        receivers: list[int] = topology.receivers.tolist()
        before, number = None, 0
        for round, (presence, lost) in enumerate(script):
            present = (
                range(len(agents)) if presence is None else np.flatnonzero(presence.agents).tolist()
            )
            sent: list[Any] = [None] * topology.links
            inboxes: list[dict[str, Any]] = [{} for _ in agents]
            try:
                for number in present:
                    if presence is not before:
                        agents[number].meet(ensemble.neighbourhood(number, presence))
                    if not agents[number].started:
                        agents[number].start()
                    sent[firsts[number] : firsts[number + 1]] = agents[number].send(round)
                sendings = [
                    (link, each, link not in lost) for link, each in enumerate(sent) if each
                ]
                for link, envelope, delivered in sendings:
                    if delivered:
                        inboxes[receivers[link]][names[link]] = agents[receivers[link]].adopted(
                            envelope.message
                        )
                states: list[Any] = []
                for number in present:
                    agents[number].receive(round, inboxes[number])
                    states.append(agents[number].state())
            except Exception as error:
                raise self._failure(number, error) from error
            self._note(sendings)
            before = presence
            yield presence, states, True

    def _by_clocks(self) -> Iterator[tuple[Presence | None, list[Any], bool]]:
        wire = Wire(np.inf)
        span = Span(
            self.plan,
            live_seats(self.plan, wire, TimedInbox, link_kind(self.plan), [*self.agents]),
        )
        for round in itertools.count():
            span.run_through(round)
            if errors := span.page.errors:
                raise self._failure(min(errors), errors[min(errors)])
            entries = wire.entries.pop(round, [])
            arrived = (time_s == time_s for time_s in entries[3::4])
            self._note(zip(entries[0::4], entries[1::4], arrived, strict=True))
            states = [state for state in span.page.states if state is not None]
            yield span.page.presence, states, span.page.scrambled

    def _by_timetable(
        self, timetable: Iterable[Sendings]
    ) -> Iterator[tuple[Presence | None, list[Any], bool]]:
        try:
            for sendings in timetable:
                self._note(sendings)
                yield None, [], True
        except Exception as error:
            raise self._failure(0, error) from error

    def _failure(self, number: int, error: Exception) -> BaseException:
        kind = self.plan.ensemble.protocol.kind
        if self.registry.traces:
            what = f"{type(error).__name__}: {error}{place_of(kind, error)}"
            return Undecidable(f"it does something that cannot be followed: {what}")
        return ProtocolError(self.plan.topology.names[number], self.rounds, error, kind)

    @property
    def present(self) -> list[TracingAgent]:
        there = self._presence
        return [each for at, each in enumerate(self.agents) if there is None or there.agents[at]]

    @property
    def encrypts(self) -> bool:
        return any(agent.random.ideal.used for agent in self.agents)

    def sent_values(self, rounds: int) -> Floats:
        """For each number: its round, its link, its value and its lock."""
        return np.concatenate(self._sent[:rounds])[:, [0, 1, 3, 4]]

    def trace(self) -> Trace:
        registry, nodes, sent = (
            self.registry,
            np.concatenate(self._nodes),
            np.concatenate(self._sent),
        )
        rows, parents = np.array(registry.rows), nodes[:, 0::2].astype(np.int32)
        whole = rows.astype(np.int64)
        secrets = Secrets(whole[:, 0], whole[:, 1], rows[:, 2], whole[:, 3:5], rows[:, 5])
        rounds, links, sent_nodes, locks, places, messages = sent[:, [0, 1, 2, 4, 5, 7]].T.astype(
            np.int32
        )
        structure = _ancestors(parents, registry.tape.settled)[secrets.nodes]
        drew_publicly = not registry.insight and any(agent.random.opened for agent in self.agents)
        return Trace(
            parents,
            nodes[:, 1::2].copy(),
            np.array(self._starts),
            secrets,
            Sent(
                rounds,
                links,
                sent_nodes,
                sent[:, 3].copy(),
                locks,
                places,
                sent[:, 6] > 0,
                messages,
            ),
            self.plan.dimension,
            registry.tape.first_order,
            structure,
            registry.chose or drew_publicly or bool(structure.any()),
        )


def _unheard(*_: object) -> None:
    """An audit shows its own progress."""


def secret_numbers(plan: Plan) -> list[str]:
    settings = plan.ensemble.settings
    return [key for key in plan.ensemble.protocol.kind.secret if type(settings.get(key)) is float]


def _ancestors(parents: Any, nodes: list[int]) -> Bools:
    reached, front = np.zeros(len(parents) + 1, np.bool_), np.array(nodes, np.int64)
    reached[-1] = True
    while len(front := np.unique(front[~reached[front]])):
        reached[front] = True
        front = parents[front].ravel()
    return reached[:-1]
