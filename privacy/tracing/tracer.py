"""Run a plan's agents on traced numbers, round by round, and keep the tape."""

import itertools
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, replace
from types import MappingProxyType
from typing import Any, NamedTuple

import numpy as np

from ...agents.factory import make_agents, seeded_streams
from ...agents.mistakes import ProtocolError, place_of
from ...basics.arrays import Bools, Floats
from ...network.inboxes import TimedInbox
from ...network.links import Wire
from ...network.presence import Presence
from ...runtime.engines.clocks import ClockScheduler, link_kind
from ...runtime.engines.stopping import StoppingRule
from ...runtime.engines.tasks import rare_garbage_collection
from ...runtime.engines.wiring import wire_simulated_links
from ...runtime.lock_step import LockStep
from ...runtime.planning.plan import Plan
from .agents import KnownDraws, SecretRegistry, TracedMessage, TracingAgent, TracingRandomness
from .encryption_rounding import Blurred, Unrounded
from .trace import NOBODY, SETTING, VALUE, SentNumbers, Trace, TracedSecrets
from .traced import TapeOwner, Undecidable

_FLAT = 1e4
"""A secret setting's prior deviation, in units of its size."""

Sendings = Iterable[tuple[int, TracedMessage, bool]]
"""A round's messages, each with its link and whether it arrives."""


class RoundConditions(NamedTuple):
    """What the network does in one round."""

    presence: Presence | None = None
    lost: frozenset[int] = frozenset()


@dataclass(frozen=True, eq=False)
class TracingSetup:
    plan: Plan
    deviations: Floats
    """The prior deviation of each column of the values."""
    script: Callable[[], Iterable[RoundConditions]] | None = None
    """What the network does, and for how long. Unset, all is calm and the referee ends it."""
    blind: bool = False
    """Whether the secret settings are secrets too."""
    known_draws: KnownDraws | None = None
    """In an attack, what the observer knows of the draws."""
    timetable: Callable[[list[TracingAgent]], Iterable[Sendings]] | None = None
    """In an attack without rounds, what drives the agents in place of their secret clocks."""
    rounding: type[Unrounded] = Unrounded
    cut_short: bool = False
    """Whether the script ends before the run would."""


class Tracer:
    """``ended`` once the run would have: by the referee's word, or at the end of the script."""

    def __init__(self, tracing: TracingSetup, traces: bool = True) -> None:
        self.plan = plan = tracing.plan
        self.registry = SecretRegistry(plan.topology.agent, traces, tracing.known_draws)
        self.registry.tape.smooth = plan.deployment.rows is not None
        self.agents = self._agents(tracing)
        self.rounds, self.ended = 0, False
        self._presence: Presence | None = None
        self._starts, self._nodes, self._sent = [0], list[Floats](), list[Floats]()
        self._stopping_rule = StoppingRule(replace(plan, rounds=None), 2**62, _unheard)
        self._refereed = tracing.script is None
        script = tracing.script() if tracing.script else itertools.repeat(RoundConditions())
        self._turns = self._in_rounds(script) if plan.timing.in_step else self._by_clocks()
        if tracing.timetable:
            self._turns = self._by_timetable(tracing.timetable(self.agents))

    def _agents(self, tracing: TracingSetup) -> list[TracingAgent]:
        plan, registry, deployment = tracing.plan, self.registry, tracing.plan.deployment
        streams = seeded_streams(deployment, plan.seed, plan.dimension, TracingRandomness)
        values: list[list[Any]] = []
        for number, random in enumerate(streams):
            random.registry, random.number, random.tape_owner = (
                registry,
                number,
                TapeOwner(registry.tape),
            )
            random.ideal = (
                Blurred(random.rounding_error) if tracing.known_draws else tracing.rounding()
            )
            if (known_draws := tracing.known_draws) and number in known_draws.draws:
                random.dictate(known_draws.draws[number])
                random.dictating = True
            for public in known_draws.public if known_draws else ():
                random.public.dictate(public.values[public.agents == number, 0].tolist())
            columns = zip(plan.values[number].tolist(), tracing.deviations.tolist(), strict=True)
            row = [
                registry.secret(random.tape_owner, VALUE, *each, (number, NOBODY))
                for each in columns
            ]
            values.append(row)
        agents = make_agents(deployment, values, streams, TracingAgent, draws=plan.draws)
        for agent in agents:
            agent.phase = deployment.sealed_rounds
        for key in secret_numbers(plan) if tracing.blind and registry.traces else ():
            value = deployment.settings[key]
            made = registry.secret(
                agents[0].tape_owner, SETTING, value, _FLAT * (abs(value) or 1), (NOBODY, NOBODY)
            )
            for agent in agents:
                agent.protocol.settings = MappingProxyType(
                    agent.protocol.settings | {key: agent.adopted(made)}
                )
        return agents

    @rare_garbage_collection()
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
                    f"{obstacle}{place_of(self.plan.deployment.protocol.kind, obstacle)}"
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
        target, shape = self._stopping_rule.target, np.shape(states[0]) if states else ()
        if states and (target.moves or presence is not None or self.rounds == 1):
            target.update(self.rounds - 1, shape, presence)
        rows = np.array(states).reshape(len(states), -1) if states else np.zeros((0, 1))
        return self._stopping_rule.is_over(
            rows, self.rounds * self.plan.faults.faults.pace, scrambled
        )

    def _note(self, sendings: Sendings) -> None:
        rows: list[float] = []
        for number, (link, envelope, delivered) in enumerate(sendings):
            for row in envelope.rows:
                rows += (self.rounds, link, *row, delivered, number)
        self._sent.append(np.array(rows).reshape(-1, 8))

    def _in_rounds(
        self, script: Iterable[RoundConditions]
    ) -> Iterator[tuple[Presence | None, list[Any], bool]]:
        lock_step = LockStep(self.plan.deployment, self.agents)
        for round, (presence, lost) in enumerate(script):
            try:
                sent: list[Any] = lock_step.run_round(round, presence, lost)
                states = lock_step.states(presence)
            except Exception as error:
                raise self._failure(lock_step.acting, error) from error
            self._note(
                (link, message, link not in lost) for link, message in enumerate(sent) if message
            )
            yield presence, states, True

    def _by_clocks(self) -> Iterator[tuple[Presence | None, list[Any], bool]]:
        wire = Wire(np.inf)
        span = ClockScheduler(
            self.plan,
            wire_simulated_links(self.plan, wire, TimedInbox, link_kind(self.plan), [*self.agents]),
        )
        for round in itertools.count():
            span.run_through(round)
            if errors := span.report.errors:
                raise self._failure(min(errors), errors[min(errors)])
            entries = wire.entries.pop(round, [])
            arrived = (time_s == time_s for time_s in entries[3::4])
            self._note(zip(entries[0::4], entries[1::4], arrived, strict=True))
            states = [state for state in span.report.states if state is not None]
            yield span.report.presence, states, span.report.scrambled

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
        kind = self.plan.deployment.protocol.kind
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
        secrets = TracedSecrets(whole[:, 0], whole[:, 1], rows[:, 2], whole[:, 3:5], rows[:, 5])
        rounds, links, sent_nodes, locks, places, messages = sent[:, [0, 1, 2, 4, 5, 7]].T.astype(
            np.int32
        )
        structure = _ancestors(parents, registry.tape.settled)[secrets.nodes]
        drew_publicly = not registry.known_draws and any(
            agent.random.opened for agent in self.agents
        )
        return Trace(
            parents,
            nodes[:, 1::2].copy(),
            np.array(self._starts),
            secrets,
            SentNumbers(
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
    settings = plan.deployment.settings
    return [key for key in plan.deployment.protocol.kind.secret if type(settings.get(key)) is float]


def _ancestors(parents: Any, nodes: list[int]) -> Bools:
    reached, front = np.zeros(len(parents) + 1, np.bool_), np.array(nodes, np.int64)
    reached[-1] = True
    while len(front := np.unique(front[~reached[front]])):
        reached[front] = True
        front = parents[front].ravel()
    return reached[:-1]
