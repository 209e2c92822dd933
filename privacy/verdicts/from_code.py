"""A verdict on any protocol, from traces of its own code.

Where chance decides the structure, several draws are traced, and the worst case counts: an agent is
exposed if it is in any draw, and its spread is the least of them. An eavesdropper also gets a
*blind* verdict, from one more trace in which the secret settings are unknown to it.
"""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from ...agents.inspection import tests_for_floats
from ...basics.phrases import option
from ...basics.progress import Progress
from ...basics.text import counted
from ..inference.knowledge import Knowledge
from ..results.audit import Audit, BlindVerdict
from ..tracing.trace import SETTING
from ..tracing.traced import Undecidable
from ..tracing.traced_run import TooLarge, watched_until
from ..tracing.tracer import traceable_secret_settings
from .analysis import CodeAnalysis, network_is_random
from .groups import learnt_groups, name_places, other_combinations

MOST_DRAWS = 200
"""Enough to see, 19 times in 20, an exposure that happens in 1.5% of runs."""
_MOST_WEIGHT_DRAWS = 5
"""Secret weights change how closely values are estimated, but hardly ever what is learnt exactly.
A few draws show the range."""
_OVERHEAD_A_DRAW_S = 0.01
"""Roughly what setting up a trace costs, however small the network."""
_LEAST_EXACT_SHARE = 20
"""Later draws share the time for exact arithmetic, but each gets at least a twentieth of it."""


def judge_code(verdict: Audit, analysis: CodeAnalysis) -> None:
    """Fill in the verdict, or raise ``Undecidable`` or ``TooLarge``."""
    plan, first = analysis.plan, analysis.first
    trace = first.jacobians.trace
    by_chance = analysis.run is None and (trace.chose or network_is_random(plan))
    by_draw = _knowledge_by_draw(analysis, by_chance)
    _record_what_is_learnt(verdict, analysis, by_draw, by_chance)
    may_skip_a_branch = tests_for_floats(plan.deployment.protocol.kind)
    verdict.certain = all(draw.certain for draw in by_draw) and not may_skip_a_branch
    verdict.horizon = trace.rounds
    verdict.draws = len(by_draw)
    verdict.method = f"the code of {plan.deployment.protocol.name}, over {first.span()}"
    if trace.first_order:
        verdict.method += ", to first order"
    verdict.notes += [*by_draw[0].notes, *_caveats(analysis, by_draw, by_chance)]
    if may_skip_a_branch:
        verdict.notes.append(
            "the code may test for floats. An audit's numbers fail that test, so it may miss a "
            "branch."
        )
    if not analysis.visibility.curious.any():
        _judge_blind(verdict, analysis)


def _knowledge_by_draw(analysis: CodeAnalysis, by_chance: bool) -> list[Knowledge]:
    """What is learnt in each of as many draws as are useful and affordable."""
    first, budget = analysis.first, analysis.budget
    useful = 1
    if by_chance:
        useful = MOST_DRAWS
    elif first.jacobians.trace.first_order and analysis.run is None:
        useful = _MOST_WEIGHT_DRAWS
    # Inference runs the filter about twice over each trace.
    affordable = int(budget.budget_s / (2 * first.seconds + _OVERHEAD_A_DRAW_S))
    count = max(1, min(useful, affordable))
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
    verdict: Audit, analysis: CodeAnalysis, by_draw: list[Knowledge], by_chance: bool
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
    reason = "what is seen fixes it"
    if analysis.first.whole:
        reason += ", exactly or in the limit"
    verdict.reasons = [
        f"in {share:.1%} of the draws" if by_chance and share < 1 else reason
        for share in exposed_share[exposed_share > 0].tolist()
    ]
    verdict.reasons += [reason] * len(verdict.sums)


def _caveats(analysis: CodeAnalysis, by_draw: list[Knowledge], by_chance: bool) -> Iterator[str]:
    first, settings = analysis.first, analysis.plan.deployment.settings
    trace = first.jacobians.trace
    draws = counted(len(by_draw), "draw")
    if by_chance:
        anyone = np.mean([bool(draw.exposed(trace.dimension)) for draw in by_draw])
        shares = (
            f"Someone is exposed in {anyone:.1%} of {draws}, and each spread is the least of them."
        )
        yield "chance decides the structure, which the observer is taken to know. " + (
            shares if len(by_draw) > 1 else "The spreads are those of one draw."
        )
    elif trace.structure.any():
        yield "rounded or compared draws are structure, which the observer is taken to know."
    if trace.first_order:
        least = [draw.spreads[draw.spreads > 0].min(initial=1) for draw in by_draw]
        low, high = f"{min(least):.2g}", f"{max(least):.2g}"
        ranging = f"; the best estimate ran from {low} to {high}" if low != high else ""
        yield f"secrets multiply, so this holds near the {draws} examined{ranging}."
    if first.tracer.encrypts:
        yield "encryption is taken as ideal: it cannot be broken, and rounds nothing."
    still_watching = trace.rounds < watched_until(analysis.visibility)
    if not first.whole and analysis.rounds is None and still_watching:
        yield (
            "the run goes on beyond the rounds of these spreads. "
            + option("horizon")
            + " looks further."
        )
    sigma = f", and sigma = {settings['sigma']:g}" if type(settings.get("sigma")) is float else ""
    deviation = analysis.deviations.max()
    yield f"spreads are for independent Gaussian values of sd {deviation:.4g}{sigma}."


def _judge_blind(verdict: Audit, analysis: CodeAnalysis) -> None:
    """Add the verdict for an eavesdropper who lacks the secret settings, if there are any."""
    plan, deployment = analysis.plan, analysis.plan.deployment
    secret_keys = deployment.protocol.kind.secrets_in_use(deployment.settings)
    if not secret_keys:
        return
    named = ", ".join(secret_keys)
    if not deployment.shortcuts.flow:
        verdict.notes.append(f"this is the case that {named} has got out. Every agent knows it.")
    try:
        if set(secret_keys) - set(traceable_secret_settings(plan)):
            raise Undecidable("only secret settings that are floats are followed")
        traced_run = analysis.traced_run(blind=True)
        trace = traced_run.jacobians.trace
        if trace.structure[trace.secrets.kinds == SETTING].any():
            raise Undecidable("the code compares or rounds a secret setting")
        knowledge = analysis.knowledge(traced_run)
    except (Undecidable, TooLarge) as obstacle:
        verdict.notes.append(f"cannot decide for an observer who lacks {named}: {obstacle}.")
        return
    exposed = plan.topology.named(knowledge.exposed(plan.dimension))
    verdict.blind = BlindVerdict(exposed, analysis.by_honest_agent(knowledge.spreads))
