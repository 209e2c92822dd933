"""With no observer named: what each agent learns alone, from one trace of the protocol's code."""

from dataclasses import replace

from ...basics.by_agent import ByAgent
from ...basics.progress import Progress
from ...network.observers import Observer, Visibility
from ...network.topology import Topology
from ..inference.knowledge import Knowledge
from ..results.survey import CodeSurvey
from ..results.verdict import Verdict
from ..tracing.traced_run import TracedRun
from .analysis import MOST_DRAWS, CodeAnalysis, TimeBudget, network_is_random
from .from_code import affordable_draws, record_scope
from .groups import learnt_groups

_PATIENCE = 4
"""A survey answers for every agent, so it may take this many times as long as one audit. Nobody
asked for it in particular, so it is refused this many times sooner."""


def survey_code(verdict: Verdict, analysis: CodeAnalysis) -> None:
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
    first = analysis.first
    trace = first.jacobians.trace
    structure_is_random = trace.chose or network_is_random(plan)
    verdict.draws = affordable_draws(analysis, MOST_DRAWS if structure_is_random else 1)
    findings = _Findings(topology, plan.dimension)
    for draw in range(verdict.draws):
        traced_run = analysis.traced_run(draw) if draw else first
        for observer, knowledge in _knowledge_by_observer(analysis, traced_run, alone).items():
            findings.add(observer, knowledge)
    verdict.survey = survey = findings.survey(by_chance=structure_is_random or trace.first_order)
    verdict.exposed = list(survey.exposed_to)
    verdict.sums = [group for groups in survey.cut_off.values() for group in groups]
    verdict.spread = findings.least_spreads
    record_scope(verdict, analysis, first, structure_is_random)
    verdict.limits.append("a survey gives each observer only a short look")


class _Findings:
    """The worst that any single observer learns, in any of the draws examined."""

    def __init__(self, topology: Topology, dimension: int) -> None:
        self._topology = topology
        self._dimension = dimension
        self._exposed_to: dict[str, str] = {}
        self._cut_off = ByAgent[list[list[str]]]()
        self._estimates: list[tuple[float, str, str]] = []
        self.least_spreads = dict.fromkeys(topology.names, 1.0)

    def add(self, observer: str, knowledge: Knowledge) -> None:
        topology = self._topology
        groups = list(map(topology.named, learnt_groups(knowledge.learnt, self._dimension)))
        for group in groups:
            if len(group) == 1:
                self._exposed_to.setdefault(group[0], observer)
            # The sum of all others is left out, since the average itself gives it.
            elif len(group) < topology.agents - 1 and group not in self._cut_off.get(observer, ()):
                self._cut_off.setdefault(observer, []).append(group)
        for agent, spread in zip(topology.names, knowledge.spreads.tolist(), strict=True):
            if agent != observer:
                self.least_spreads[agent] = min(self.least_spreads[agent], spread)
                if [agent] not in groups:
                    self._estimates.append((spread, observer, agent))

    def survey(self, by_chance: bool) -> CodeSurvey:
        best_estimate = None
        if self._estimates:
            spread, observer, agent = min(self._estimates)
            best_estimate = observer, agent, spread
        exposed = (name for name in self._topology.names if name in self._exposed_to)
        exposed_to = ByAgent({name: self._exposed_to[name] for name in exposed})
        return CodeSurvey(exposed_to, self._cut_off, best_estimate, by_chance)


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
