"""Choose how to reach a verdict: by the protocol's code, by the component rule, or by both.

Following the code works for any linear protocol, but only on small networks. The component rule
works at any size, but only for some built-in protocols, and says only what is learnt exactly. Where
both apply, the rule decides who is exposed, and the code adds how closely the rest are estimated.
"""

from dataclasses import replace
from typing import Any

from ...basics.errors import InputError, message_of
from ...basics.phrases import option
from ...network.presence import initial_presence
from ..components.rule import follows_rule, taps_end
from ..components.survey import survey_by_rule
from ..results.audit import Audit
from ..tracing.traced import Undecidable
from ..tracing.traced_run import TooLarge
from .analysis import TimeBudget
from .code_survey import survey_code
from .decimal_grid import grid_warning
from .from_code import judge_code
from .from_rule import apply_rule, rule_notes
from .on_rows import judge_rows
from .request import AuditRequest

_BESIDE_THE_RULE = TimeBudget(budget_s=0.0, most_s=3.0, exact_s=1.0)
"""Where the rule has decided, estimates are a bonus: they get the fewest rounds that make sense,
and are skipped if even those would hold up an otherwise instant answer."""
TRY_MEASURING = option("measure", True) + " attacks any protocol by experiment."


def reach_verdict(request: AuditRequest, agent: Any = None, spread: bool = False) -> Audit:
    """The verdict for the request's observers, or a survey of the network if there are none.

    A survey says what it takes to expose ``agent``. It has no spreads, so it refuses ``spread``.
    The verdict gets a warning if the values have so few digits that the messages' low bits could
    give them away. A protocol in whole numbers needs none, since it adds no noise in floats.
    """
    if request.visibility.observers:
        verdict = _judge_observers(request)
    else:
        verdict = _survey(request, agent, spread)
    verdict.notes[:0] = request.notes
    if _promises_privacy(verdict, request) and not request.deployment.protocol.in_whole_numbers:
        verdict.warning = grid_warning(request.values, request.deployment.row_layout)
    return verdict


def _promises_privacy(verdict: Audit, request: AuditRequest) -> bool:
    """Whether the verdict says of anybody, in any of its cases, that they are not exposed."""
    # An eavesdropper who lacks the secret settings exposes the fewest, so that case counts.
    exposed = verdict.exposed if verdict.blind is None else verdict.blind.exposed
    honest_count = int((~request.visibility.curious).sum())
    some_not_exposed = exposed is not None and len(exposed) < honest_count
    return some_not_exposed or bool(verdict.survey or verdict.exposure)


def _judge_observers(request: AuditRequest) -> Audit:
    deployment, faults, visibility = request.deployment, request.faults, request.visibility
    observers = "; ".join(observer.describe() for observer in visibility.observers)
    method = f"the code of {deployment.protocol.name}"
    verdict = Audit(deployment.topology.summary(), observers, method)
    has_rule = follows_rule(deployment)
    loses_messages = deployment.protocol.timing.misses_messages(faults)
    # The rule speaks of a whole run, in which every message arrives and the taps stay.
    rule_is_exact = has_rule and not (
        request.rounds or loses_messages or taps_end(visibility) or faults.first_lasting_fault()
    )
    if has_rule and deployment.protocol.in_whole_numbers:
        first_round = initial_presence(faults, deployment.topology, request.seed)
        apply_rule(verdict, deployment, visibility, rule_is_exact, loses_messages, first_round)
        return verdict
    _follow_code(verdict, request, has_rule, briefly=rule_is_exact and not request.must_follow_code)
    if rule_is_exact or (has_rule and not verdict.decided):
        apply_rule(verdict, deployment, visibility, rule_is_exact, loses_messages)
    if has_rule:
        verdict.notes[:0] = rule_notes(verdict, deployment, visibility)
    return verdict


def _follow_code(verdict: Audit, request: AuditRequest, has_rule: bool, briefly: bool) -> None:
    """Fill in the verdict from the code, or note why that cannot be done."""
    try:
        analysis = request.analysis
        if briefly:
            budget = TimeBudget(*map(min, analysis.budget, _BESIDE_THE_RULE))
            analysis = replace(analysis, budget=budget)
        if request.deployment.row_layout:
            judge_rows(verdict, analysis)
        else:
            judge_code(verdict, analysis)
    except Undecidable as obstacle:
        name = request.deployment.protocol.name
        outcome = "no estimates" if has_rule else f"cannot decide for {name}"
        verdict.notes.append(
            f"{outcome}: " + message_of(obstacle) + ". That is no proof of privacy."
        )
        if not has_rule:
            verdict.notes.append(TRY_MEASURING)
    except TooLarge as obstacle:
        if request.must_follow_code or not has_rule:
            raise obstacle.refusal() from None
        verdict.notes.append("estimates were not looked for, since " + message_of(obstacle) + ".")


def _survey(request: AuditRequest, agent: Any, spread: bool) -> Audit:
    """What each agent would learn if it alone were curious."""
    deployment = request.deployment
    verdict = Audit(deployment.topology.summary(), "none named, so a survey", "component rule")
    loses_messages = deployment.protocol.timing.misses_messages(request.faults)
    by_rule = follows_rule(deployment) and not loses_messages
    _require_surveyable(request, by_rule, agent, spread)
    if by_rule:
        verdict.survey = survey = survey_by_rule(deployment.topology, agent)
        verdict.exposed = list(survey.exposed_to)
        cut_off = (group for groups in survey.cut_off.values() for group in groups)
        verdict.sums = [group for group in cut_off if len(group) > 1]
        verdict.notes.append("estimates were not looked for. Name an observer to get them.")
        return verdict
    try:
        survey_code(verdict, request.analysis)
    except Undecidable as obstacle:
        verdict.method = f"the code of {deployment.protocol.name}"
        verdict.notes.append(f"cannot decide: {obstacle}. That is no proof of privacy.")
        verdict.notes.append("with an observer, " + TRY_MEASURING)
    except TooLarge as obstacle:
        raise InputError(
            f"the network is too large to survey: {obstacle} for each. Name an observer."
        ) from None
    return verdict


def _require_surveyable(request: AuditRequest, by_rule: bool, agent: Any, spread: bool) -> None:
    deployment = request.deployment
    if deployment.row_layout:
        raise InputError(
            "there is no survey of rows. Name an observer, or use "
            + option("each_curious", True)
            + "."
        )
    if by_rule and deployment.changing:
        raise InputError("this survey needs a network that does not change. Name an observer.")
    if follows_rule(deployment) and not by_rule and agent is not None:
        raise InputError(
            option("agent")
            + " needs every message to arrive. Leave out "
            + option("retransmit", False)
            + "."
        )
    if spread or (agent is not None and not by_rule):
        raise InputError(
            "this survey has no spreads and no "
            + option("agent")
            + ". Name an observer with "
            + option("curious")
            + " or "
            + option("tap")
            + "."
        )
