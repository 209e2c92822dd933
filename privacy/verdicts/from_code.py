"""A graded verdict on any protocol: a trace for each draw of its structure, and a blind one."""

import warnings
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from ...agents.inspection import tests_for_floats
from ...basics.arrays import Floats
from ...basics.errors import EdgeveilWarning
from ...basics.progress import Progress
from ...basics.randomness import derived_seed
from ...basics.text import counted
from ...network.observers import Visibility
from ...runtime.execution import execute_now
from ...runtime.planning.plan import Plan
from ...runtime.run import Run
from ..inference.combinations import Coefficients
from ..inference.knowledge import InferenceProblem, Knowledge, infer_knowledge
from ..results.audit import Audit, BlindVerdict
from ..tracing.trace import SETTING
from ..tracing.traced import Undecidable
from ..tracing.traced_run import (
    MOST_SECONDS,
    TooLarge,
    TracedRun,
    global_random_state,
    least_seconds,
    require_fine_rounding,
    require_repeatable,
    script_of,
    trace_run,
    watched_until,
)
from ..tracing.tracer import TracingSetup, secret_numbers

_MOST_DRAWS, _MOST_SLOPE_DRAWS = 200, 5


class TimeBudget(NamedTuple):
    """In rough seconds: how far to look unasked, and when to refuse."""

    budget_s: float = 12.0
    most_s: float = MOST_SECONDS
    exact_s: float = 12.0


@dataclass(frozen=True, eq=False)
class CodeAnalysis:
    """With a ``run``, its own schedule, losses and draws are judged, and no others."""

    plan: Plan
    visibility: Visibility
    deviations: Floats
    rounds: int | None = None
    run: Run | None = None
    budget: TimeBudget = TimeBudget()  # noqa: RUF009

    def tracing(self, draw: int = 0, blind: bool = False) -> TracingSetup:
        plan, run = self.plan, self.run
        if draw:
            plan = replace(plan, seed=derived_seed(plan.seed, f"draw/{draw}") >> 1)
        faults, tracing = plan.faults, TracingSetup(plan, self.deviations, blind=blind)
        scripted = (
            plan.deployment.changing
            or plan.timing.misses_messages(faults)
            or faults.first_lasting_fault()
        )
        if not (scripted and plan.timing.in_step):
            return tracing
        if run is None:
            most = int(self.budget.budget_s / min(least_seconds(plan, 1), 1)) + plan.topology.agents
            with warnings.catch_warnings(action="ignore", category=EdgeveilWarning):
                rehearsal = replace(
                    plan, rounds=self.rounds, max_rounds=most, observers=(), recorded_rounds=np.inf
                )
                run = execute_now(rehearsal, None)
            tracing = replace(tracing, cut_short=run.rounds >= most)
        return replace(tracing, script=lambda: script_of(run.record, plan) if run else ())

    def traced_run(self, draw: int = 0, blind: bool = False) -> TracedRun:
        tracing, (budget_s, most_s, _), run = self.tracing(draw, blind), self.budget, self.run
        last = None if run is None else max(run.rounds, run.record.rounds, 1)
        chance = global_random_state()
        found = trace_run(tracing, self.visibility, self.rounds, budget_s, most_s, last)
        if not (draw or blind or self.plan.deployment.protocol.built_in):
            require_repeatable(tracing, found, chance)
            if found.tracer.encrypts:
                require_fine_rounding(tracing, found)
        return found

    @cached_property
    def first(self) -> TracedRun:
        return self.traced_run()

    def knowledge(self, traced_run: TracedRun, visibility: Visibility | None = None) -> Knowledge:
        rounds, settings = traced_run.tracer.rounds, self.plan.deployment.settings.values()
        with Progress() as line:

            def on_round(round: int) -> None:
                if line.due:
                    line.show(f"conditioning on round {round:,} of {rounds:,}")

            at_the_limit = traced_run.whole and (self.run is None or self.run.converged)
            looked = (at_the_limit, traced_run.fewest_rounds, self.budget.exact_s)
            return infer_knowledge(
                InferenceProblem(
                    traced_run.jacobians, visibility or self.visibility, *looked, settings, on_round
                )
            )

    def spread_of(self, spreads: Floats) -> dict[str, float]:
        honest = np.flatnonzero(~self.visibility.curious)
        return dict(zip(self.plan.topology.named(honest), spreads[honest].tolist(), strict=True))


def judge_code(verdict: Audit, analysis: CodeAnalysis) -> None:
    """Fill in the verdict, or raise ``Undecidable`` or ``TooLarge``."""
    plan, topology, first = analysis.plan, analysis.plan.topology, analysis.first
    trace = first.jacobians.trace
    by_chance = analysis.run is None and (trace.chose or network_is_random(plan))
    most = (
        _MOST_DRAWS
        if by_chance
        else _MOST_SLOPE_DRAWS
        if trace.first_order and not analysis.run
        else 1
    )
    count = max(1, min(most, int(analysis.budget.budget_s / (2 * first.seconds + 0.01))))
    lighter = replace(
        analysis, budget=analysis.budget._replace(exact_s=analysis.budget.exact_s / min(count, 20))
    )
    found = [analysis.knowledge(first)]
    with Progress() as line:
        for draw in range(1, count):
            if line.due:
                line.show(f"examining draw {draw + 1} of {count}")
            found.append(lighter.knowledge(analysis.traced_run(draw)))
    shares = np.zeros(topology.agents)
    for each in found:
        shares[each.exposed(plan.dimension)] += 1
    shares /= count
    verdict.exposed, verdict.horizon, verdict.draws = (
        topology.named(np.flatnonzero(shares)),
        trace.rounds,
        count,
    )
    verdict.spread = analysis.spread_of(np.min([each.spreads for each in found], axis=0))
    doubtful = tests_for_floats(plan.deployment.protocol.kind)
    verdict.certain = all(each.certain for each in found) and not doubtful
    always = [each for each in found[0].learnt if all(each in other.learnt for other in found)]
    size = plan.dimension
    verdict.sums = [topology.named(group) for group in groups_in(always, size) if len(group) > 1]
    verdict.combinations = [by_name(w, topology.names, size) for w in beyond_groups(always, size)]
    reason = "what is seen fixes it" + (", exactly or in the limit" if first.whole else "")
    verdict.reasons = [
        reason if share == 1 or not by_chance else f"in {share:.1%} of the draws"
        for share in shares[shares > 0].tolist()
    ] + [reason] * len(verdict.sums)
    order = ", to first order" if trace.first_order else ""
    verdict.method = f"the code of {plan.deployment.protocol.name}, over {first.span()}{order}"
    verdict.notes += [*found[0].notes, *_caveats(analysis, first, found, by_chance)]
    if doubtful:
        verdict.notes.append(
            "the code may test for floats. An audit's numbers fail that test, so it may miss a "
            "branch."
        )
    if by_chance:
        verdict.exposure = analysis.spread_of(shares)
    if not analysis.visibility.curious.any():
        _judge_blind(verdict, analysis)


def network_is_random(plan: Plan) -> bool:
    faults, schedule = plan.faults, plan.faults.schedule
    timing_matters = plan.deployment.changing or plan.timing.misses_messages(faults)
    timed = timing_matters and not faults.is_punctual
    return timed or not plan.timing.in_step or bool(schedule and not schedule.turns)


def _caveats(
    analysis: CodeAnalysis, first: TracedRun, found: list[Knowledge], by_chance: bool
) -> Iterator[str]:
    trace, settings = first.jacobians.trace, analysis.plan.deployment.settings
    draws = counted(len(found), "draw")
    if by_chance:
        anyone = np.mean([bool(each.exposed(trace.dimension)) for each in found])
        shares = (
            f"Someone is exposed in {anyone:.1%} of {draws}, and each spread is the least of them."
        )
        yield "chance decides the structure, which the observer is taken to know. " + (
            shares if len(found) > 1 else "The spreads are those of one draw."
        )
    elif trace.structure.any():
        yield "rounded or compared draws are structure, which the observer is taken to know."
    if trace.first_order:
        least = [each.spreads[each.spreads > 0].min(initial=1) for each in found]
        low, high = f"{min(least):.2g}", f"{max(least):.2g}"
        ranging = f"; the best estimate ran from {low} to {high}" if low != high else ""
        yield f"secrets multiply, so this holds near the {draws} examined{ranging}."
    if first.tracer.encrypts:
        yield "encryption is taken as ideal: it cannot be broken, and rounds nothing."
    if (
        not first.whole
        and analysis.rounds is None
        and trace.rounds < watched_until(analysis.visibility)
    ):
        yield "the run goes on beyond the rounds of these spreads. --horizon looks further."
    sigma = f", and sigma = {settings['sigma']:g}" if type(settings.get("sigma")) is float else ""
    yield (
        f"spreads are for independent Gaussian values of sd {analysis.deviations.max():.4g}{sigma}."
    )


def _judge_blind(verdict: Audit, analysis: CodeAnalysis) -> None:
    deployment = analysis.plan.deployment
    secrets = deployment.protocol.kind.secrets_in_use(deployment.settings)
    if not (keys := ", ".join(secrets)):
        return
    if not deployment.shortcuts.flow:
        verdict.notes.append(f"this is the case that {keys} has got out. Every agent knows it.")
    try:
        if set(secrets) - set(secret_numbers(analysis.plan)):
            raise Undecidable("only secret settings that are floats are followed")
        traced_run = analysis.traced_run(blind=True)
        trace = traced_run.jacobians.trace
        if trace.structure[trace.secrets.kinds == SETTING].any():
            raise Undecidable("the code compares or rounds a secret setting")
        found = analysis.knowledge(traced_run)
    except (Undecidable, TooLarge) as obstacle:
        verdict.notes.append(f"cannot decide for an observer who lacks {keys}: {obstacle}.")
        return
    verdict.blind = BlindVerdict(
        analysis.plan.topology.named(found.exposed(analysis.plan.dimension)),
        analysis.spread_of(found.spreads),
    )


def groups_in(learnt: list[Coefficients], dimension: int) -> list[list[int]]:
    """The groups, also of one, whose sum is learnt in every column. The smallest come first."""
    columns: dict[tuple[int, ...], int] = {}
    for each in learnt:
        if set(each.values()) == {1} and len({place % dimension for place in each}) == 1:
            group = tuple(place // dimension for place in each)
            columns[group] = columns.get(group, 0) + 1
    return sorted((list(group) for group, count in columns.items() if count == dimension), key=len)


def beyond_groups(learnt: list[Coefficients], size: int) -> list[Coefficients]:
    """What is learnt besides whole values and whole sums."""
    whole = [
        {agent * size + column: 1 for agent in group}
        for group in groups_in(learnt, size)
        for column in range(size)
    ]
    return [each for each in learnt if each not in whole]


def by_name(weights: Coefficients, names: Sequence[str], size: int) -> dict[str, Any]:
    """A column of a vector is written ``agent#2``, counting from 1."""
    return {names[at // size] + f"#{at % size + 1}" * (size > 1): w for at, w in weights.items()}
