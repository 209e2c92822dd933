"""A verdict in real numbers: by the protocol's code, by the component rule, or by both."""

from dataclasses import replace
from typing import Any

from ...basics.errors import InputError
from ...network.presence import opening_of
from ..components.rule import follows_rule, taps_end
from ..components.survey import survey
from ..results.audit import Audit
from ..tracing.traced import Undecidable
from ..tracing.traced_run import TooLarge
from .code_survey import survey_code
from .decimal_grid import grid_warning
from .from_code import TimeBudget, judge_code
from .from_rule import apply_rule, rule_notes
from .on_rows import judge_rows
from .request import AuditRequest

BRIEFLY = TimeBudget(budget_s=0.0, most_s=3.0, exact_s=1.0)
"""Where the component rule has decided, and estimates are only wanted beside it."""
TRY_MEASURING = "--measure attacks any protocol by experiment."


def reach_verdict(request: AuditRequest, agent: Any = None, spread: bool = False) -> Audit:
    """``agent`` and ``spread`` are for a survey, which is made where there is no observer."""
    visibility = request.visibility
    verdict = _verdict(request) if visibility.observers else _survey(request, agent, spread)
    verdict.notes[:0] = request.notes
    exposed = (verdict.blind or verdict).exposed
    promises = exposed is not None and len(exposed) < (~visibility.curious).sum()
    if (
        promises or verdict.survey or verdict.exposure
    ) and not request.deployment.protocol.counting:
        verdict.warning = grid_warning(request.values, request.deployment.rows)
    return verdict


def _verdict(request: AuditRequest) -> Audit:
    deployment, faults, visibility = request.deployment, request.faults, request.visibility
    rounds, insisted = request.rounds, request.insisted
    described = "; ".join(observer.describe() for observer in visibility.observers)
    verdict = Audit(
        deployment.topology.summary(), described, f"the code of {deployment.protocol.name}"
    )
    by_rule, losing = follows_rule(deployment), deployment.protocol.timing.misses_messages(faults)
    # The rule speaks of a whole run, in which every message arrives and the taps stay.
    rule_is_exact = by_rule and not (
        rounds or losing or taps_end(visibility) or faults.first_lasting_fault()
    )
    if by_rule and deployment.protocol.counting:
        opening = opening_of(faults, deployment.topology, request.seed)
        apply_rule(verdict, deployment, visibility, rule_is_exact, losing, opening)
        return verdict
    try:
        judged = request.analysis
        if rule_is_exact and not insisted:
            judged = replace(judged, budget=TimeBudget(*map(min, judged.budget, BRIEFLY)))
        (judge_rows if deployment.rows else judge_code)(verdict, judged)
    except Undecidable as obstacle:
        what = "no estimates" if by_rule else f"cannot decide for {deployment.protocol.name}"
        verdict.notes.append(f"{what}: {obstacle}. That is no proof of privacy.")
        verdict.notes += [TRY_MEASURING] * (not by_rule)
    except TooLarge as obstacle:
        if insisted or not by_rule:
            raise obstacle.refusal() from None
        verdict.notes.append(f"estimates were not looked for, since {obstacle}.")
    if rule_is_exact or (by_rule and not verdict.decided):
        apply_rule(verdict, deployment, visibility, rule_is_exact, losing)
    if by_rule:
        verdict.notes = rule_notes(verdict, deployment, visibility) + verdict.notes
    return verdict


def _survey(request: AuditRequest, agent: Any, spread: bool) -> Audit:
    deployment, faults = request.deployment, request.faults
    verdict = Audit(deployment.topology.summary(), "none named, so a survey", "component rule")
    by_rule = follows_rule(deployment) and not deployment.protocol.timing.misses_messages(faults)
    if deployment.rows:
        raise InputError("there is no survey of rows. Name an observer, or use --each-curious.")
    if by_rule and deployment.changing:
        raise InputError("this survey needs a network that does not change. Name an observer.")
    if follows_rule(deployment) and not by_rule and agent is not None:
        raise InputError("--agent needs every message to arrive. Leave out --no-retransmit.")
    if spread or (agent is not None and not by_rule):
        raise InputError(
            "this survey has no spreads and no --agent. Name an observer with --curious or --tap."
        )
    if by_rule:
        verdict.survey = found = survey(deployment.topology, agent)
        verdict.exposed = list(found.exposed_to)
        verdict.sums = [g for groups in found.cut_off.values() for g in groups if len(g) > 1]
        verdict.notes.append("estimates were not looked for. Name an observer to get them.")
        return verdict
    try:
        survey_code(verdict, request.analysis)
    except Undecidable as obstacle:
        verdict.method = f"the code of {deployment.protocol.name}"
        verdict.notes.append(f"cannot decide: {obstacle}. That is no proof of privacy.")
        verdict.notes.append(f"with an observer, {TRY_MEASURING}")
    except TooLarge as obstacle:
        raise InputError(
            f"the network is too large to survey: {obstacle} for each. Name an observer."
        ) from None
    return verdict
