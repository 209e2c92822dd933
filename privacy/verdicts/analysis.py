"""Follow a protocol's code for one observer: trace a run, and infer what its view fixes.

Some runs have *structure* that chance decides: which links are there, which messages are lost, whom
an agent picks. One trace shows one *draw* of that structure, so callers may ask for several.
"""

import warnings
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ...basics.arrays import Floats
from ...basics.errors import EdgeveilWarning
from ...basics.progress import Progress
from ...basics.randomness import derived_seed
from ...network.observers import Visibility
from ...runtime.execution import execute_blocking
from ...runtime.planning.plan import Plan
from ...runtime.run import Run
from ..inference.knowledge import Knowledge, infer_knowledge
from ..inference.problem import InferenceProblem
from ..tracing.traced_run import (
    MOST_SECONDS,
    TracedRun,
    global_random_state,
    least_seconds,
    require_fine_rounding,
    require_repeatable,
    script_from_log,
    trace_run,
)
from ..tracing.tracer import TracingSetup

MOST_DRAWS = 200
"""Enough to see, 19 times in 20, an exposure that happens in 1.5% of runs."""


class TimeBudget(NamedTuple):
    """How much work an analysis may do. The defaults keep an audit to about ten seconds.

    These seconds are estimated from the size of the case and never read off a clock, so one seed
    gives one verdict on every machine.
    """

    budget_s: float = 12.0
    """How long to spend on rounds and draws that the user did not ask for."""
    most_s: float = MOST_SECONDS
    """A case whose necessary rounds would take longer than this is refused."""
    exact_s: float = 12.0
    """How long to spend on confirming the result in exact arithmetic."""


@dataclass(frozen=True, eq=False)
class CodeAnalysis:
    """A plan whose code is to be followed, and the observer for whom."""

    plan: Plan
    visibility: Visibility
    deviations: Floats
    """The prior standard deviation of each column of the values."""
    rounds: int | None = None
    """How many rounds to follow. None means the whole run, as far as the budget goes."""
    run: Run | None = None
    """A stored run. Its own schedule, losses and draws are then judged, and no others."""
    budget: TimeBudget = field(default_factory=TimeBudget)

    @cached_property
    def first(self) -> TracedRun:
        """The trace of the plan's own seed."""
        return self.traced_run()

    def traced_run(self, draw: int = 0, blind: bool = False) -> TracedRun:
        """Trace one draw of the structure. If ``blind``, the secret settings are unknowns too."""
        tracing = self._tracing_setup(draw, blind)
        last_round = None if self.run is None else max(self.run.rounds, self.run.record.rounds, 1)
        random_state = global_random_state()
        budget_s, most_s = self.budget.budget_s, self.budget.most_s
        traced_run = trace_run(tracing, self.visibility, self.rounds, budget_s, most_s, last_round)
        # These checks run the code again. They are about the code, so once is enough.
        if draw == 0 and not blind and not self.plan.deployment.protocol.built_in:
            require_repeatable(tracing, traced_run, random_state)
            if traced_run.tracer.encrypts:
                require_fine_rounding(tracing, traced_run)
        return traced_run

    def knowledge(self, traced_run: TracedRun, visibility: Visibility | None = None) -> Knowledge:
        """What the observer, or another one with this ``visibility``, learns from a trace."""
        rounds = traced_run.tracer.rounds
        with Progress() as progress:

            def on_round(round: int) -> None:
                if progress.due:
                    progress.show(f"conditioning on round {round:,} of {rounds:,}")

            problem = InferenceProblem(
                traced_run.jacobians,
                visibility or self.visibility,
                whole=traced_run.whole and (self.run is None or self.run.converged),
                fewest_rounds=traced_run.fewest_rounds,
                exact_s=self.budget.exact_s,
                settings=self.plan.deployment.settings.values(),
                on_round=on_round,
            )
            return infer_knowledge(problem)

    def by_honest_agent(self, numbers: Floats) -> dict[str, float]:
        """From one number for every agent, those of the agents that are not curious, by name."""
        honest = np.flatnonzero(~self.visibility.curious)
        return dict(zip(self.plan.topology.named(honest), numbers[honest].tolist(), strict=True))

    def _tracing_setup(self, draw: int, blind: bool) -> TracingSetup:
        """The tracer has no links, so a real run must tell it what a faulty network does."""
        plan = self.plan
        if draw:
            plan = replace(plan, seed=seed_of_draw(plan.seed, draw))
        tracing = TracingSetup(plan, self.deviations, blind=blind)
        if not (plan.timing.in_step and _faults_change_messages(plan)):
            return tracing
        run = self.run
        if run is None:
            affordable = int(self.budget.budget_s / min(least_seconds(plan, rounds=1), 1))
            max_rounds = affordable + plan.topology.agents
            run = rehearse(plan, self.rounds, max_rounds)
            tracing = replace(tracing, cut_short=run.rounds >= max_rounds)
        # The script refers to the run, which keeps its temporary log alive.
        scripted_by = run
        return replace(tracing, script=lambda: script_from_log(scripted_by.record, plan))


def seed_of_draw(seed: int, draw: int) -> int:
    """The seed for a further draw of the structure. It has 63 bits, as a scenario's seed may."""
    return derived_seed(seed, f"draw/{draw}") >> 1


def _faults_change_messages(plan: Plan) -> bool:
    """Whether faults change what is sent, and not only when it arrives."""
    return bool(
        plan.deployment.changing
        or plan.timing.misses_messages(plan.faults)
        or plan.faults.first_lasting_fault()
    )


def rehearse(plan: Plan, rounds: int | None, max_rounds: int) -> Run:
    """Really run the plan with a whole log, to see who is present and which messages are lost."""
    rehearsal = replace(
        plan, rounds=rounds, max_rounds=max_rounds, observers=(), recorded_rounds=np.inf
    )
    with warnings.catch_warnings(action="ignore", category=EdgeveilWarning):
        return execute_blocking(rehearsal, out=None)


def network_is_random(plan: Plan) -> bool:
    """Whether the seed decides who hears whom, through clocks, a schedule, or delays and losses."""
    faults = plan.faults
    if not plan.timing.in_step or (faults.schedule and not faults.schedule.turns):
        return True
    timing_matters = plan.deployment.changing or plan.timing.misses_messages(faults)
    return timing_matters and not faults.is_punctual
