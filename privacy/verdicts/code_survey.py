"""With no observer named: what each agent learns alone, from one trace of the protocol's code."""

from dataclasses import replace

from ...basics.progress import Progress
from ...basics.text import counted
from ...network.observers import Observer, Visibility
from ..inference.knowledge import Knowledge
from ..results.audit import Audit
from ..results.survey import CodeSurvey
from .from_code import CodeAnalysis, TimeBudget, groups_in, network_is_random


def survey_code(verdict: Audit, analysis: CodeAnalysis) -> None:
    topology, budget = analysis.plan.topology, analysis.budget
    visibilitys = [
        Visibility(topology, [Observer(name="curious", curious=(name,))]) for name in topology.names
    ]
    share = TimeBudget(
        4 * budget.budget_s / len(visibilitys),
        budget.most_s / 4 / len(visibilitys),
        4 * budget.exact_s / len(visibilitys),
    )
    analysis = replace(
        analysis, visibility=visibilitys[int(topology.in_degrees.argmax())], budget=share
    )
    traced_run = analysis.traced_run()
    exposed_to, cut_off, estimates = (
        dict[str, str](),
        dict[str, list[list[str]]](),
        list[tuple[float, str, str]](),
    )
    learnt: list[Knowledge] = []
    with Progress() as line:
        for visibility in visibilitys:
            if line.due:
                line.show(f"examining agent {len(learnt) + 1:,} of {len(visibilitys):,}")
            learnt.append(analysis.knowledge(traced_run, visibility))
    for name, visibility, found in zip(topology.names, visibilitys, learnt, strict=True):
        groups = [
            topology.named(group) for group in groups_in(found.learnt, analysis.plan.dimension)
        ]
        exposed_to = {group[0]: name for group in groups if len(group) == 1} | exposed_to
        if sums := [group for group in groups if 1 < len(group) < topology.agents - 1]:
            cut_off[name] = sums
        spread = replace(analysis, visibility=visibility).spread_of(found.spreads)
        estimates += [
            (ratio, name, other) for other, ratio in spread.items() if [other] not in groups
        ]
    best = min(estimates, default=None)
    exposed_to = {name: exposed_to[name] for name in topology.names if name in exposed_to}
    trace = traced_run.jacobians.trace
    by_chance = trace.chose or trace.first_order or network_is_random(analysis.plan)
    verdict.survey = CodeSurvey(exposed_to, cut_off, best and (*best[1:], best[0]), by_chance)
    verdict.exposed, verdict.sums = (
        list(exposed_to),
        [g for groups in cut_off.values() for g in groups],
    )
    verdict.horizon = trace.rounds
    verdict.method = f"the code of {analysis.plan.deployment.protocol.name}, over {counted(trace.rounds, 'round')}"
    if by_chance:
        verdict.notes.append(
            "this is one draw of the structure. Name an observer to see more of them."
        )
