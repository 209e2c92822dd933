"""Run a plan's agents on traced numbers, round by round, and keep the tape.

Agents with rounds are driven in lock step. Those without are driven by their simulated clocks, or
in an attack by a *timetable* read off the view; a "round" is then a span of time. A tracer can be
advanced again and again, so that a caller may look at a few rounds before it pays for more.
"""

import itertools
import math
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field, replace
from types import MappingProxyType
from typing import Any, NamedTuple

import numpy as np

from ...agents.factory import make_agents, seeded_streams
from ...agents.mistakes import ProtocolError, source_location
from ...basics.arrays import Floats
from ...basics.errors import message_of
from ...network.inboxes import TimedInbox
from ...network.links import Wire
from ...network.presence import Presence
from ...runtime.engines.clocks import ClockScheduler, choose_link_maker
from ...runtime.engines.lock_step import LockStep
from ...runtime.engines.stopping import StoppingRule
from ...runtime.engines.tasks import rare_garbage_collection
from ...runtime.engines.wiring import wire_simulated_links
from ...runtime.planning.plan import Plan
from .agents import TracingAgent
from .draws import TracingRandomness
from .encryption_rounding import Blurred, Unrounded
from .recording import Sendings, SentValues, TraceRecorder
from .registry import KnownDraws, SecretRegistry
from .sites import SiteRoles
from .trace import SETTING, VALUE, Trace
from .traced import Undecidable

ENDLESS = 2**62
"""A number of rounds that no run reaches, and that still fits numpy's 64-bit integers."""

_SETTING_PRIOR_WIDTH = 1e4
"""A secret setting's prior deviation, in units of its size.

It is a rough stand-in for knowing nothing. A much narrower prior would hand the observer the
setting, and a much wider one would cost the filter digits.
"""

_REPEAT_TOLERANCE = 1e-11
"""How far two runs of the same code may differ, as a share of the largest number sent.

Traced numbers and floats round differently in places, such as numpy's sums. This rough margin lets
errors of 1e-16 grow by five digits. A much larger one would miss small noise from a foreign
generator.
"""


class RoundConditions(NamedTuple):
    """What the network does in one round. By default, all are present and nothing is lost."""

    presence: Presence | None = None
    lost: frozenset[int] = frozenset()
    """The links whose message does not arrive."""


@dataclass(frozen=True, eq=False)
class TracingSetup:
    """What to trace: a plan, and how this use of it differs from a plain run."""

    plan: Plan
    deviations: Floats
    """The prior deviation of each column of the values."""
    script: Callable[[], Iterable[RoundConditions]] | None = None
    """What the network does in each round, up to the last.

    Without a script, rounds have no faults, and the stopping rule says when the run ends.
    """
    blind: bool = False
    """Whether the observer lacks the secret settings, so that they are traced as secrets too."""
    known_draws: KnownDraws | None = None
    """In an attack, what the observer knows of the draws."""
    timetable: Callable[[list[TracingAgent]], Iterable[Sendings]] | None = None
    """In an attack without rounds, what drives the agents in place of their secret clocks."""
    rounding: type[Unrounded] = Unrounded
    """What stands in for encryption's rounding. An attack always uses ``Blurred``."""
    cut_short: bool = False
    """Whether the script ends before the run would."""
    roles: SiteRoles = field(default_factory=SiteRoles)
    """Which choices are noise. ``trace_run`` finds that out by itself."""


class _TracedRound(NamedTuple):
    """What one round gave: its messages for the trace, and the rest for the stopping rule."""

    sendings: Sendings
    presence: Presence | None
    states: list[Any]
    scrambled: bool = True
    """Whether all agents have finished scrambling, which only those without rounds report."""


class Tracer:
    """A run on traced numbers that is under way.

    With ``traces=False`` the same agents run on plain floats, which gives a run to compare with.
    """

    def __init__(self, tracing: TracingSetup, traces: bool = True) -> None:
        self.plan = plan = tracing.plan
        self.registry = SecretRegistry(
            plan.topology.agent, traces, tracing.known_draws, tracing.roles
        )
        self.registry.tape.draws_at_means = bool(
            tracing.known_draws and tracing.known_draws.centred
        )
        self.registry.tape.allows_smooth = plan.deployment.row_layout is not None
        self.agents = _make_tracing_agents(tracing, self.registry)
        self.rounds = 0
        """How many rounds have been traced."""
        self.ended = False
        """Whether a real run would have ended: by the stopping rule, or with the script."""
        self._presence: Presence | None = None
        self._recorder = TraceRecorder(self.registry)
        # The caller limits the rounds and shows the progress, so the rule does neither.
        self._stopping_rule = StoppingRule(
            replace(plan, rounds=None), ENDLESS, lambda rounds, error, time_s: None
        )
        self._is_scripted = tracing.script is not None
        script = tracing.script() if tracing.script else itertools.repeat(RoundConditions())
        if tracing.timetable:
            self._coming_rounds = self._by_timetable(tracing.timetable(self.agents))
        elif plan.timing.in_step:
            self._coming_rounds = self._in_lock_step(script)
        else:
            self._coming_rounds = self._by_clocks()

    @rare_garbage_collection()
    def advance(self, rounds: float, past_the_end: bool) -> bool:
        """Trace on until there are ``rounds`` in all, and say whether any round was added.

        ``past_the_end`` goes on after the stopping rule is met. A script's end is always final.
        """
        rounds_before = self.rounds
        while self.rounds < rounds and (past_the_end or not self.ended):
            traced_round = self._next_round()
            if traced_round is None:
                self.ended = True
                break
            self._recorder.add_round(traced_round.sendings)
            self.rounds += 1
            self._presence = traced_round.presence
            if not (self.ended or self._is_scripted):
                self.ended = self._is_over(traced_round)
        return self.rounds > rounds_before

    def _next_round(self) -> _TracedRound | None:
        """Run one more round, if there is one. A refusal is given the line of the user's code."""
        try:
            traced_round = next(self._coming_rounds, None)
            if self.registry.tape.obstacle:
                raise self.registry.tape.obstacle
        except Undecidable as obstacle:
            place = source_location(self.plan.deployment.protocol.kind, obstacle)
            raise Undecidable(message_of(obstacle) + place) from None
        return traced_round

    def _is_over(self, latest: _TracedRound) -> bool:
        """Show the stopping rule the latest round as an engine would, and give its answer."""
        target = self._stopping_rule.target
        state_rows = np.zeros((0, 1))
        if states := latest.states:
            if target.moves or latest.presence is not None or self.rounds == 1:
                target.update(self.rounds - 1, np.shape(states[0]), latest.presence)
            state_rows = np.array(states).reshape(len(states), -1)
        time_s = self.rounds * self.plan.faults.faults.pace
        return self._stopping_rule.is_over(state_rows, time_s, latest.scrambled)

    def _in_lock_step(self, script: Iterable[RoundConditions]) -> Iterator[_TracedRound]:
        """Drive agents that have rounds, through one round for each entry of the script."""
        lock_step = LockStep(self.plan.deployment, self.agents)
        for round, (presence, lost) in enumerate(script):
            try:
                sent: list[Any] = lock_step.run_round(round, presence, lost)
                states = lock_step.states(presence)
            except Exception as error:
                raise self._failure(error, lock_step.acting) from error
            sendings = (
                (link, message, link not in lost) for link, message in enumerate(sent) if message
            )
            yield _TracedRound(sendings, presence, states)

    def _by_clocks(self) -> Iterator[_TracedRound]:
        """Drive agents without rounds as a real run does, by their clocks over simulated links."""
        plan = self.plan
        wire = Wire(np.inf)
        wired_agents = wire_simulated_links(
            plan, wire, TimedInbox, choose_link_maker(plan), [*self.agents]
        )
        scheduler = ClockScheduler(plan, wired_agents)
        for round in itertools.count():
            scheduler.run_span(round)
            report = scheduler.report
            if report.errors:
                agent = min(report.errors)
                raise self._failure(report.errors[agent], agent)
            sendings = _transmissions(wire.entries.pop(round, []))
            states = [state for state in report.states if state is not None]
            yield _TracedRound(sendings, report.presence, states, report.scrambled)

    def _by_timetable(self, timetable: Iterable[Sendings]) -> Iterator[_TracedRound]:
        """Let an attack's timetable drive the agents. It gives no states, and no agent to blame."""
        try:
            for sendings in timetable:
                yield _TracedRound(sendings, presence=None, states=[])
        except Exception as error:
            raise self._failure(error, agent=0) from error

    def _failure(self, error: Exception, agent: int) -> BaseException:
        """The exception to raise for one that the protocol's code raised.

        On traced numbers it may only mean that they lack an operation. On floats it is a mistake.
        """
        protocol_class = self.plan.deployment.protocol.kind
        if self.registry.traces:
            cause = f"{type(error).__name__}: {error}{source_location(protocol_class, error)}"
            return Undecidable(f"it does something that an audit cannot follow: {cause}")
        return ProtocolError(self.plan.topology.names[agent], self.rounds, error, protocol_class)

    @property
    def present(self) -> list[TracingAgent]:
        """The agents that took part in the latest round."""
        if self._presence is None:
            return list(self.agents)
        return list(itertools.compress(self.agents, self._presence.agents))

    @property
    def encrypts(self) -> bool:
        """Whether any agent has encrypted a number that a real run would have rounded."""
        return any(agent.random.ideal.used for agent in self.agents)

    def sent_values(self, rounds: int) -> SentValues:
        """What was sent in so many first rounds, for comparing two runs."""
        return self._recorder.sent_values(rounds)

    def repeats(self, other: "Tracer") -> bool:
        """Whether this run has sent what the other one sent in as many rounds, up to rounding."""
        own = self.sent_values(self.rounds)
        others = other.sent_values(self.rounds)
        largest = float(np.abs(np.nan_to_num(others.values)).max(initial=0))
        return len(own.values) == len(others.values) and np.allclose(
            own, others, rtol=0, atol=_REPEAT_TOLERANCE * largest, equal_nan=True
        )

    def trace(self) -> Trace:
        """The trace of the rounds so far."""
        # Public draws are constants on the tape, so other ones would give another tape. An attack
        # has the real ones from its view.
        drew_publicly = not self.registry.known_draws and any(
            agent.random.public_stream for agent in self.agents
        )
        return self._recorder.trace(self.plan.dimension, drew_publicly)


def _transmissions(entries: list[Any]) -> Sendings:
    """Read a wire's flat list of link, message, time sent and time of arrival (NaN if lost)."""
    arrived = (not math.isnan(arrival_s) for arrival_s in entries[3::4])
    return zip(entries[0::4], entries[1::4], arrived, strict=True)


def _make_tracing_agents(tracing: TracingSetup, registry: SecretRegistry) -> list[TracingAgent]:
    """Set the agents up with traced values and streams. The values become the first secrets."""
    plan = tracing.plan
    streams = seeded_streams(plan.deployment, plan.seed, plan.dimension, TracingRandomness)
    values: list[list[Any]] = []
    for number, stream in enumerate(streams):
        stream.attach(registry, number)
        stream.ideal = Blurred(stream.rounding_error) if tracing.known_draws else tracing.rounding()
        columns = zip(plan.values[number].tolist(), tracing.deviations.tolist(), strict=True)
        values.append(
            [
                registry.add_secret(stream.tape_owner, VALUE, value, deviation, knower=number)
                for value, deviation in columns
            ]
        )
    agents = make_agents(plan.deployment, values, streams, TracingAgent, draws=plan.draws)
    for agent in agents:
        agent.sealed_rounds = plan.deployment.sealed_rounds
    if tracing.blind and registry.traces:
        _trace_secret_settings(plan, registry, agents)
    return agents


def _trace_secret_settings(
    plan: Plan, registry: SecretRegistry, agents: list[TracingAgent]
) -> None:
    """Replace each secret setting by one secret, which all agents use and no observer knows."""
    for key in traceable_secret_settings(plan):
        value = plan.deployment.settings[key]
        deviation = _SETTING_PRIOR_WIDTH * (abs(value) or 1)
        setting = registry.add_secret(agents[0].tape_owner, SETTING, value, deviation)
        for agent in agents:
            settings = agent.protocol.settings | {key: agent.adopted(setting)}
            agent.protocol.settings = MappingProxyType(settings)


def traceable_secret_settings(plan: Plan) -> list[str]:
    """The names of the protocol's secret settings that can be traced, which are the floats."""
    settings = plan.deployment.settings
    return [key for key in plan.deployment.protocol.kind.secret if type(settings.get(key)) is float]
