"""A verdict on any protocol, from traces of its own code.

Where chance decides the structure, several draws are traced, and the worst case counts: an agent is
exposed if it is in any draw, and its spread is the least of them. An eavesdropper also gets a
*blind* verdict, from one more trace in which the secret settings are unknown to it.
"""

from dataclasses import replace

import numpy as np

from ...agents.inspection import tests_for_floats
from ...basics.errors import message_of
from ...basics.phrases import option
from ...basics.progress import Progress
from ...basics.text import counted
from ..inference.knowledge import Knowledge
from ..results.phrasing import and_list, name_random_runs, name_secrets
from ..results.verdict import BlindVerdict, Verdict
from ..tracing.trace import SETTING
from ..tracing.traced import Undecidable
from ..tracing.traced_run import TooLarge, TracedRun, watched_until
from ..tracing.tracer import traceable_secret_settings
from . import assumptions
from .analysis import MOST_DRAWS, CodeAnalysis, network_is_random
from .groups import learnt_groups, name_places, other_combinations

LATER_ROUNDS = "later rounds were not examined"
_MOST_WEIGHT_DRAWS = 5
"""Secret weights change how closely values are estimated, but hardly ever what is learnt exactly.
A few draws show the range."""
_OVERHEAD_A_DRAW_S = 0.01
"""Roughly what setting up a trace costs, however small the network."""
_LEAST_EXACT_SHARE = 20
"""Later draws share the time for exact arithmetic, but each gets at least a twentieth of it."""


def judge_code(verdict: Verdict, analysis: CodeAnalysis) -> None:
    """Fill in the verdict, or raise ``Undecidable`` or ``TooLarge``."""
    plan, first = analysis.plan, analysis.first
    trace = first.jacobians.trace
    by_chance = analysis.run is None and (trace.chose or network_is_random(plan))
    by_draw = _knowledge_by_draw(analysis, by_chance)
    _record_what_is_learnt(verdict, analysis, by_draw, by_chance)
    verdict.draws = len(by_draw)
    verdict.notes += by_draw[0].notes
    record_scope(verdict, analysis, first, by_chance)
    if not trace.first_order and not all(draw.certain for draw in by_draw):
        verdict.limits.append("floating point could miss a leak through tiny coefficients")
    if verdict.secret_keys:
        _judge_blind(verdict, analysis)


def record_scope(
    verdict: Verdict, analysis: CodeAnalysis, traced_run: TracedRun, by_chance: bool
) -> None:
    """Say what a verdict from the code covers, what it assumes, and what it has not ruled out."""
    protocol, trace = analysis.plan.deployment.protocol, traced_run.jacobians.trace
    verdict.horizon = trace.rounds
    verdict.method = f"tracing the protocol {protocol.name}, over {traced_run.span()}"
    verdict.assumptions |= assumptions.gaussian_values(analysis.deviations)
    scopes: list[str] = []
    if not traced_run.whole and trace.rounds < watched_until(analysis.visibility):
        scopes.append(f"in the first {counted(trace.rounds, 'round')}")
        if analysis.rounds is None:
            verdict.limits.append(LATER_ROUNDS)
            verdict.assumptions["rounds"] = (
                f"Only the first {counted(trace.rounds, 'round')} matter. The run goes on, and "
                + option("horizon")
                + " examines more of it."
            )
    elif traced_run.whole and analysis.run is None and not by_chance:
        # The agents stop when they agree, and with other values or noise that may be later.
        scopes.append(f"in a run of up to {counted(trace.rounds, 'round')}")
        verdict.assumptions["rounds"] = (
            f"The run ends within {counted(trace.rounds, 'round')}, as this one did. Another seed "
            "may take longer, and " + option("rounds") + " examines any number."
        )
    if by_chance:
        scopes.append(f"{'of' if scopes else 'in'} {name_random_runs(verdict.draws)}")
        verdict.limits.append("a run that was not examined may leak more")
    verdict.scope = " ".join(scopes)
    if trace.chose:
        verdict.scope += f"{', ' if scopes else ''}if it knows the agents' random choices"
    if by_chance or trace.chose:
        verdict.assumptions |= assumptions.KNOWN_STRUCTURE
    if trace.first_order:
        verdict.method += ", to first order"
        verdict.assumptions |= assumptions.FIRST_ORDER
        verdict.limits.append("only small changes of the secrets were considered")
    elif shapes := _shapes_of_unknown_noise(traced_run, analysis):
        verdict.limits.append(
            f"the noise is {and_list(shapes)}, so only linear attacks were ruled out"
        )
    if traced_run.tracer.encrypts:
        verdict.assumptions |= assumptions.IDEAL_ENCRYPTION
    if not protocol.built_in:
        verdict.assumptions |= assumptions.CONSTANTS_ARE_PUBLIC
    if tests_for_floats(protocol.kind):
        verdict.limits.append(
            "the code may test for floats, and so take another branch in an audit"
        )


def _shapes_of_unknown_noise(traced_run: TracedRun, analysis: CodeAnalysis) -> list[str]:
    """The distributions, other than the normal one, of the draws that the observer does not know.

    Against such noise the best attack is not linear. Uniform noise, for one, gives way to the
    midpoint of the extremes much faster than to a mean.
    """
    unknown = traced_run.jacobians.trace.unknown_to(analysis.visibility)
    draws = traced_run.tracer.registry.draws
    return sorted({draw.distribution for draw in draws if unknown[draw.secret]} - {"normal"})


def affordable_draws(analysis: CodeAnalysis, useful: int) -> int:
    """How many of the ``useful`` draws the budget pays for. It is at least one."""
    # Inference runs the filter about twice over each trace.
    draw_s = 2 * analysis.first.seconds + _OVERHEAD_A_DRAW_S
    return max(1, min(useful, int(analysis.budget.budget_s / draw_s)))


def _knowledge_by_draw(analysis: CodeAnalysis, by_chance: bool) -> list[Knowledge]:
    """What is learnt in each of as many draws as are useful and affordable."""
    first, budget = analysis.first, analysis.budget
    useful = 1
    if by_chance:
        useful = MOST_DRAWS
    elif first.jacobians.trace.first_order and analysis.run is None:
        useful = _MOST_WEIGHT_DRAWS
    count = affordable_draws(analysis, useful)
    exact_s = budget.exact_s / min(count, _LEAST_EXACT_SHARE)
    for_later_draws = replace(analysis, budget=budget._replace(exact_s=exact_s))
    by_draw = [analysis.knowledge(first)]
    with Progress() as progress:
        for draw in range(1, count):
            if progress.due:
                progress.show(f"examining draw {draw + 1} of {count}")
            by_draw.append(for_later_draws.knowledge(analysis.traced_run(draw)))
    return by_draw


def _record_what_is_learnt(
    verdict: Verdict, analysis: CodeAnalysis, by_draw: list[Knowledge], by_chance: bool
) -> None:
    """Agents exposed in any draw, the least spreads, and the sums that every draw gives away."""
    topology, dimension = analysis.plan.topology, analysis.plan.dimension
    exposed_share = np.zeros(topology.agents)
    for draw in by_draw:
        exposed_share[draw.exposed(dimension)] += 1
    exposed_share /= len(by_draw)
    verdict.exposed = topology.named(np.flatnonzero(exposed_share))
    verdict.spread = analysis.by_honest_agent(np.min([draw.spreads for draw in by_draw], axis=0))
    if by_chance:
        verdict.exposure = analysis.by_honest_agent(exposed_share)
    always_learnt = [
        combination
        for combination in by_draw[0].learnt
        if all(combination in draw.learnt for draw in by_draw)
    ]
    groups = learnt_groups(always_learnt, dimension)
    verdict.sums = [topology.named(group) for group in groups if len(group) > 1]
    verdict.combinations = [
        name_places(combination, topology.names, dimension)
        for combination in other_combinations(always_learnt, dimension)
    ]
    reason = "the messages seen fix it"
    if analysis.first.whole:
        reason += ", exactly or in the limit"
    verdict.reasons = [
        f"in {share:.1%} of the runs examined" if by_chance and share < 1 else reason
        for share in exposed_share[exposed_share > 0].tolist()
    ]
    verdict.reasons += [reason] * len(verdict.sums)


def _judge_blind(verdict: Verdict, analysis: CodeAnalysis) -> None:
    """Add the verdict for an eavesdropper who lacks the secret settings, or the obstacle."""
    plan = analysis.plan
    try:
        if set(verdict.secret_keys) - set(traceable_secret_settings(plan)):
            raise Undecidable("only secret settings that are floats can be followed")
        traced_run = analysis.traced_run(blind=True)
        trace = traced_run.jacobians.trace
        if trace.structure[trace.secrets.kinds == SETTING].any():
            raise Undecidable(f"the code compares or rounds {name_secrets(verdict.secret_keys)}")
        knowledge = analysis.knowledge(traced_run)
    except (Undecidable, TooLarge) as obstacle:
        verdict.blind_obstacle = message_of(obstacle) + "."
        return
    exposed = plan.topology.named(knowledge.exposed(plan.dimension))
    verdict.blind = BlindVerdict(exposed, analysis.by_honest_agent(knowledge.spreads))
