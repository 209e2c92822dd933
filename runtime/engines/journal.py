"""Collect what the task engine's agents report, and pass it on one whole round at a time.

Agents may run ahead of each other, so several rounds can be open at once. When the last agent has
finished a round, the journal logs it and asks the stopping rule. Whatever happens after the round
that ends the run is discarded, exceptions too, so the result does not depend on trio's order.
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
from .ending import Ending
from .stopping import StoppingRule


@dataclass(slots=True)
class RoundReport:
    """What the agents have reported of one round. Lists and dicts go by the agent's number."""

    states: list[Any]
    """The states after the round, with None for an agent that is absent or has not finished."""
    unfinished_agents: int
    time_s: float = 0.0
    """The latest virtual time at which an agent finished."""
    sent: int = 0
    """How many messages were sent, not counting repeats."""
    scrambled: bool = True
    """Without rounds: whether every agent says that it has finished scrambling."""
    presence: Presence | None = None
    """Who took part, or None if the network never changes."""
    draws: dict[int, list[float]] = field(default_factory=dict[int, list[float]])
    public_draws: dict[int, list[float]] = field(default_factory=dict[int, list[float]])
    errors: dict[int, Exception] = field(default_factory=dict[int, Exception])
    stuck: dict[int, list[str]] = field(default_factory=dict[int, list[str]])
    """The agents that can never finish the round, each with the senders that it waits for in vain.
    The list is empty for an agent that has itself stopped."""


@dataclass
class RunTotals:
    """What an engine has done so far. The caller owns it, and so has it even after a crash."""

    states: Floats
    messages: int = 0
    lost: int = 0
    time_s: float = 0.0


class Journal:
    """Turns finished rounds into segments for ``record``, and ends the run when it is over.

    The agents' tasks run inside ``scope``, fill in ``reports``, and send over ``wire``.
    """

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
        """Is called with each finished round after which the run goes on."""
        self._state_shape = stopping_rule.target.shape
        self._plan = plan
        self._totals = totals
        self._record = record
        agents = plan.topology.agents
        self.reports: dict[int, RoundReport] = defaultdict(
            lambda: RoundReport([None] * agents, unfinished_agents=agents)
        )

    def agent_finished(self, round: int, report: RoundReport, time_s: float) -> None:
        """Count one more agent as done with the round, or failed in it. The last completes it."""
        if time_s > report.time_s:
            report.time_s = time_s
        report.unfinished_agents -= 1
        if not report.unfinished_agents and not self.ended:
            self.complete(round, self.reports.pop(round))

    def complete(self, round: int, report: RoundReport) -> None:
        """Count and log a round that every agent is done with, and decide whether the run goes on.

        A round that failed is logged too, without states, so that a replay can check its messages.
        """
        totals = self._totals
        totals.messages += report.sent + self.wire.repeats.pop(round, 0)
        totals.lost += self.wire.losses.pop(round, 0)
        totals.time_s = max(report.time_s, totals.time_s)
        present_states = self._stack_present_states(report)
        failed = bool(report.errors or report.stuck)
        extras = self._public_tables(round, report)
        if not failed:
            self._update_target(round, report, extras)
            totals.states = present_states
            if report.presence is not None:
                shape = (self._plan.topology.agents, present_states.shape[1])
                totals.states = np.full(shape, np.nan)
                totals.states[report.presence.agents] = present_states
        if round < self._plan.logged_rounds:
            messages = self.wire.take(round, by_time=not self._plan.timing.in_step)
            states = state_samples(round, totals.states[:0] if failed else totals.states)
            draws = _draw_samples(round, report.draws)
            self._record(Segment(round, round + 1, messages, states, draws, extras))
        self.wire.slots.pop(round, None)
        if failed:
            self._end_in_failure(round, report)
        elif self.stopping_rule.is_over(present_states, report.time_s, report.scrambled):
            self._end()
        elif self.on_complete is not None:
            self.on_complete(round)

    def _public_tables(self, round: int, report: RoundReport) -> dict[str, Samples]:
        """Give the round's rows for the tables that all observers see: changes and public draws."""
        tables: dict[str, Samples] = {}
        if report.presence is not None:
            before = self.stopping_rule.target.presence or Presence.whole(self._plan.topology)
            tables = report.presence.changes_from(before, round)
        if report.public_draws:
            tables[PUBLIC_DRAWS] = _draw_samples(round, report.public_draws)
        return tables

    def _update_target(self, round: int, report: RoundReport, extras: dict[str, Samples]) -> None:
        """Bring the right answer up to this round, and add it to ``extras`` if it is new."""
        target = self.stopping_rule.target
        # A fixed answer is updated once too, since that checks the shape of the states.
        if target.moves or round == 0:
            changed = target.update(round, self._state_shape, report.presence)
            if changed and target.moves:
                extras[ANSWERS] = samples_in(round, np.zeros(1, np.int32), target.row[None])

    def _end(self) -> None:
        self.ended = True
        self.scope.cancel()

    def _end_in_failure(self, round: int, report: RoundReport) -> None:
        """End the run: raise a protocol's exception, or else give stuck agents as the failure."""
        self._end()
        if report.errors:
            # The lowest number is blamed, since who failed first depends on trio's order.
            agent = min(report.errors)
            name = self._plan.topology.names[agent]
            protocol_class = self._plan.deployment.protocol.kind
            raise ProtocolError(name, round, report.errors[agent], protocol_class)
        self.stopping_rule.ending = Ending.failed(self._describe_stuck_agents(round, report))

    def _stack_present_states(self, report: RoundReport) -> Floats:
        """Give a flat row for each present agent's state, or no rows if the round failed.

        The first state of the first round sets the shape. A state of another shape fails the round.
        """
        states = [] if report.errors or report.stuck else report.states
        if report.presence is not None:
            states = [state for state in states if state is not None]
        if states and not self.stopping_rule.rounds:
            self._state_shape = np.shape(states[0])
        # numpy raises ValueError for states of unequal shapes.
        with contextlib.suppress(ValueError):
            rows = np.array(states, np.float64)
            if not states or rows.shape[1:] == self._state_shape:
                return rows.reshape(len(states), math.prod(self._state_shape))
        self._blame_misshapen_state(report)
        return np.zeros((0, 1))

    def _blame_misshapen_state(self, report: RoundReport) -> None:
        """Put an error in the report for the first agent whose state has the wrong shape."""
        agent = next(
            number
            for number, state in enumerate(report.states)
            if state is not None and np.shape(state) != self._state_shape
        )
        report.errors[agent] = InterfaceMisuse(
            f"its self.state is {describe_shape(np.shape(report.states[agent]))}, and another "
            f"agent's is {describe_shape(self._state_shape)}. Give all the same shape."
        ).found_in("state")

    def _describe_stuck_agents(self, round: int, report: RoundReport) -> str:
        """Say who waits for whom in a round that can never finish, and why."""
        names = self._plan.topology.names
        waits: list[str] = []
        stopped: list[str] = []
        for agent, senders in sorted(report.stuck.items()):
            if senders:
                awaited = comma_list([repr(sender) for sender in senders], 3)
                waits.append(f"{names[agent]!r} waits for {awaited}")
            else:
                stopped.append(repr(names[agent]))
        cause = f"Agent {comma_list(stopped)} has stopped" if stopped else "A link never heals"
        return (
            f"round {round} can never finish: agent {comma_list(waits, 5)}. {cause}; "
            "give the fault an end, or set `detect`, for the run to go on."
        )


def state_samples(round: int, states: Floats) -> Samples:
    """Turn a row for each agent into one round of the log's table of states."""
    return samples_in(round, np.arange(len(states)), states)


def _draw_samples(round: int, draws: dict[int, list[float]]) -> Samples:
    """Turn each agent's draws into one round of a table, by agent and then in the order drawn."""
    agents = sorted(draws)
    owners = np.repeat(np.array(agents, dtype=np.int32), [len(draws[agent]) for agent in agents])
    values = np.array([value for agent in agents for value in draws[agent]], dtype=np.float64)
    return samples_in(round, owners, values[:, None])
