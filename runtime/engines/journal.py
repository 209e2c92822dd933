"""Collects what free-running agents report, and passes it on one whole round at a time.

Agents may run ahead of each other. Whatever happens after the round that ends the run is discarded,
exceptions too, so the result does not depend on trio's order.
"""

import contextlib
import math
from collections import defaultdict
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import trio

from ...agents.mistakes import InterfaceMisuse, ProtocolError
from ...agents.sending import describe_shape
from ...basics.arrays import Floats
from ...basics.text import comma_list
from ...network.links import Wire
from ...network.presence import Presence
from ...network.segments import ANSWERS, PUBLIC_DRAWS, Samples, Segment, samples_in
from ..planning.plan import Plan
from .stopping import Ending, StoppingRule


@dataclass(slots=True)
class RoundReport:
    """One round."""

    states: list[Any]
    missing: int
    time_s: float = 0.0
    sent: int = 0
    scrambled: bool = True
    presence: Presence | None = None
    draws: dict[int, list[float]] = field(default_factory=dict[int, list[float]])
    public: dict[int, list[float]] = field(default_factory=dict[int, list[float]])
    errors: dict[int, Exception] = field(default_factory=dict[int, Exception])
    waits: dict[int, list[str]] = field(default_factory=dict[int, list[str]])


@dataclass
class RunTotals:
    """What an engine has done so far."""

    states: Floats
    messages: int = 0
    lost: int = 0
    time_s: float = 0.0


class Journal:
    def __init__(
        self,
        plan: Plan,
        stopping_rule: StoppingRule,
        totals: RunTotals,
        record: Callable[[Segment], None],
    ) -> None:
        self.wire = Wire(plan.logged_rounds, plan.topology.links)
        self.scope = trio.CancelScope()
        self.ended = False
        """Whether it has cancelled ``scope``. Asking the scope is too slow for every step."""
        self.stopping_rule = stopping_rule
        self.on_complete: Callable[[int], None] | None = None
        """Hears of each round after which the run goes on."""
        self._shape = stopping_rule.target.shape
        self._plan, self._totals, self._record = plan, totals, record
        agents = plan.topology.agents
        self.reports: dict[int, RoundReport] = defaultdict(
            lambda: RoundReport([None] * agents, agents)
        )

    def sign(self, round: int, report: RoundReport, time_s: float) -> None:
        """One more agent has finished the round, or has failed in it."""
        if time_s > report.time_s:
            report.time_s = time_s
        report.missing -= 1
        if not report.missing and not self.ended:
            self.complete(round, self.reports.pop(round))

    def complete(self, round: int, report: RoundReport) -> None:
        plan, totals, target = self._plan, self._totals, self.stopping_rule.target
        totals.messages += report.sent + self.wire.repeats.pop(round, 0)
        totals.lost += self.wire.losses.pop(round, 0)
        totals.time_s = max(report.time_s, totals.time_s)
        present = self._present_states(report)
        failed, extras = bool(report.errors or report.waits), dict[str, Samples]()
        if report.presence is not None:
            extras = report.presence.changes_from(
                target.presence or Presence.whole(plan.topology), round
            )
        if report.public:
            extras[PUBLIC_DRAWS] = _draws_of(round, report.public)
        if not failed:
            changed = (target.moves or not round) and target.update(
                round, self._shape, report.presence
            )
            if changed and target.moves:
                extras[ANSWERS] = samples_in(round, np.zeros(1, np.int32), target.row[None])
            totals.states = present
            if report.presence is not None:
                totals.states = np.full((plan.topology.agents, present.shape[1]), np.nan)
                totals.states[report.presence.agents] = present
        if round < plan.logged_rounds:
            messages = self.wire.take(round, by_time=not plan.timing.in_step)
            states = states_of(round, totals.states[: 0 if failed else None])
            self._record(
                Segment(round, round + 1, messages, states, _draws_of(round, report.draws), extras)
            )
        self.wire.slots.pop(round, None)
        if report.errors:
            agent = min(report.errors)
            self._end()
            kind = plan.deployment.protocol.kind
            raise ProtocolError(plan.topology.names[agent], round, report.errors[agent], kind)
        if report.waits:
            self.stopping_rule.ending = Ending(False, self._stranded(round, report))
        if failed or self.stopping_rule.is_over(present, report.time_s, report.scrambled):
            self._end()
        elif self.on_complete is not None:
            self.on_complete(round)

    def _end(self) -> None:
        self.ended = True
        self.scope.cancel()

    def _present_states(self, report: RoundReport) -> Floats:
        """A flat row for each agent that is there. States of unequal shapes are an error."""
        states = [] if report.errors or report.waits else report.states
        if report.presence is not None:
            states = [state for state in states if state is not None]
        if states and not self.stopping_rule.rounds:
            self._shape = np.shape(states[0])
        with contextlib.suppress(ValueError):
            rows = np.array(states, np.float64)
            if not states or rows.shape[1:] == self._shape:
                return rows.reshape(len(states), math.prod(self._shape))
        odd = next(
            n
            for n, each in enumerate(report.states)
            if each is not None and np.shape(each) != self._shape
        )
        shapes = describe_shape(np.shape(report.states[odd])), describe_shape(self._shape)
        problem = "its self.state is {}, and another agent's is {}. Give all the same shape."
        report.errors[odd] = InterfaceMisuse(problem.format(*shapes)).found_in("state")
        return np.zeros((0, 1))

    def _stranded(self, round: int, report: RoundReport) -> str:
        names = self._plan.topology.names
        waits = [
            f"{names[agent]!r} waits for {comma_list([repr(name) for name in awaited], 3)}"
            for agent, awaited in sorted(report.waits.items())
            if awaited
        ]
        stopped = [repr(names[agent]) for agent in sorted(report.waits) if not report.waits[agent]]
        cause = f"Agent {comma_list(stopped)} has stopped" if stopped else "A link never heals"
        return (
            f"round {round} can never finish: agent {comma_list(waits, 5)}. {cause}; "
            "give the fault an end, or set `detect`, for the run to go on."
        )


def states_of(round: int, states: Floats) -> Samples:
    return samples_in(round, np.arange(len(states)), states)


def _draws_of(round: int, draws: dict[int, list[float]]) -> Samples:
    drawers = sorted(draws)
    agents = np.repeat(np.array(drawers, dtype=np.int32), [len(draws[each]) for each in drawers])
    values = np.array([value for each in drawers for value in draws[each]], dtype=np.float64)
    return samples_in(round, agents, values[:, None])
