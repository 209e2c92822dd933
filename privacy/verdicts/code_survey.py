"""With no observer named: what each agent learns alone, from one trace of the protocol's code."""

from dataclasses import replace

from ...basics.progress import Progress
from ...basics.text import counted
from ...network.observers import Observer, Visibility
from ..inference.knowledge import Knowledge
from ..results.audit import Audit
from ..results.survey import CodeSurvey
from ..tracing.traced_run import TracedRun
from .analysis import CodeAnalysis, TimeBudget, network_is_random
from .groups import learnt_groups

_PATIENCE = 4
"""A survey answers for every agent, so it may take this many times as long as one audit. Nobody
asked for it in particular, so it is refused this many times sooner."""


def survey_code(verdict: Audit, analysis: CodeAnalysis) -> None:
    """Fill in the verdict's survey, or raise ``Undecidable`` or ``TooLarge``."""
    plan, topology = analysis.plan, analysis.plan.topology
    alone = {
        name: Visibility(topology, [Observer(name="curious", curious=(name,))])
        for name in topology.names
    }
    # The agent that hears the most costs the most, so it decides how many rounds are affordable.
    busiest = topology.names[int(topology.in_degrees.argmax())]
    budget = _share_of(analysis.budget, topology.agents)
    analysis = replace(analysis, visibility=alone[busiest], budget=budget)
    traced_run = analysis.traced_run()
    exposed_to: dict[str, str] = {}
    cut_off: dict[str, list[list[str]]] = {}
    estimates: list[tuple[float, str, str]] = []
    for observer, knowledge in _knowledge_by_observer(analysis, traced_run, alone).items():
        groups = [
            topology.named(group) for group in learnt_groups(knowledge.learnt, plan.dimension)
        ]
        for group in groups:
            if len(group) == 1:
                exposed_to.setdefault(group[0], observer)
            elif len(group) < topology.agents - 1:
                # The sum of all others is left out, since the average itself gives it.
                cut_off.setdefault(observer, []).append(group)
        estimates += [
            (spread, observer, agent)
            for agent, spread in zip(topology.names, knowledge.spreads.tolist(), strict=True)
            if agent != observer and [agent] not in groups
        ]
    best_estimate = None
    if estimates:
        spread, observer, agent = min(estimates)
        best_estimate = observer, agent, spread
    exposed_to = {name: exposed_to[name] for name in topology.names if name in exposed_to}
    trace = traced_run.jacobians.trace
    by_chance = trace.chose or trace.first_order or network_is_random(plan)
    verdict.survey = CodeSurvey(exposed_to, cut_off, best_estimate, by_chance)
    verdict.exposed = list(exposed_to)
    verdict.sums = [group for groups in cut_off.values() for group in groups]
    verdict.horizon = trace.rounds
    rounds = counted(trace.rounds, "round")
    verdict.method = f"the code of {plan.deployment.protocol.name}, over {rounds}"
    if by_chance:
        verdict.notes.append(
            "this is one draw of the structure. Name an observer to see more of them."
        )


def _share_of(budget: TimeBudget, observers: int) -> TimeBudget:
    return TimeBudget(
        budget_s=_PATIENCE * budget.budget_s / observers,
        most_s=budget.most_s / _PATIENCE / observers,
        exact_s=_PATIENCE * budget.exact_s / observers,
    )


def _knowledge_by_observer(
    analysis: CodeAnalysis, traced_run: TracedRun, observers: dict[str, Visibility]
) -> dict[str, Knowledge]:
    knowledge: dict[str, Knowledge] = {}
    with Progress() as progress:
        for name, visibility in observers.items():
            if progress.due:
                progress.show(f"examining agent {len(knowledge) + 1:,} of {len(observers):,}")
            knowledge[name] = analysis.knowledge(traced_run, visibility)
    return knowledge
