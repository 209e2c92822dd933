"""Choose how to reach a verdict: by the protocol's code, by the component rule, or by both.

Following the code works for any linear protocol, but only on small networks. The component rule
works at any size, but only for some built-in protocols, and says only what is learnt exactly. Where
both apply, the rule decides who is exposed, and the code adds how closely the rest are estimated.
"""

from dataclasses import replace
from typing import Any

import numpy as np

from ...basics.errors import InputError, message_of
from ...basics.phrases import option
from ..components.rule import flow_of, follows_rule, taps_end
from ..components.survey import survey_by_rule
from ..results.audit import Audit
from ..results.grades import Withdrawal
from ..results.phrasing import name_observers
from ..tracing.traced import Undecidable
from ..tracing.traced_run import TooLarge
from . import assumptions
from .advice import (
    MEASURING,
    USING_WHOLE_NUMBERS,
    advice_under_the_rule,
    can_use_whole_numbers,
    survey_advice,
)
from .analysis import TimeBudget
from .code_survey import survey_code
from .decimal_grid import few_digits, grid_warning
from .from_code import LATER_ROUNDS, judge_code
from .from_rule import apply_rule
from .on_rows import judge_rows
from .request import AuditRequest
from .whole_numbers import judge_whole_numbers, qualify_survey

_BESIDE_THE_RULE = TimeBudget(budget_s=0.0, most_s=3.0, exact_s=1.0)
"""Where the rule has decided, estimates are a bonus: they get the fewest rounds that make sense,
and are skipped if even those would hold up an otherwise instant answer."""
_GIVEN_NOISE = (
    "some masks were given as `perturbations` or by a twin, and not drawn at random. Nothing says "
    "how well those hide, and whoever guesses them learns more."
)


def reach_verdict(request: AuditRequest, agent: Any = None, spread: bool = False) -> Audit:
    """The verdict for the request's observers, or a survey of the network if there are none.

    A survey says what it takes to expose ``agent``. It has no spreads, so it refuses ``spread``.
    """
    deployment, visibility = request.deployment, request.visibility
    topology = deployment.topology
    verdict = Audit(
        network=topology.summary(),
        observers=name_observers(visibility.observers) or "any one curious agent",
        method=f"tracing the protocol {deployment.protocol.name}",
        any_curious=bool(visibility.curious.any()),
        honest=topology.named(np.flatnonzero(~visibility.curious)),
    )
    if visibility.observers:
        _judge_observers(verdict, request)
    else:
        _survey(verdict, request, agent, spread)
    if verdict.decided:
        _check_assumptions(verdict, request)
    else:
        verdict.assumptions = {}
    verdict.notes[:0] = request.notes
    verdict.assign_grades()
    return verdict


def _check_assumptions(verdict: Audit, request: AuditRequest) -> None:
    """List what every verdict assumes, and withdraw its claims where that is visibly untrue."""
    deployment = request.deployment
    in_floats = not deployment.protocol.in_whole_numbers
    verdict.assumptions = (
        assumptions.protocol_settings(deployment)
        | assumptions.PASSIVE_OBSERVERS
        | (assumptions.REAL_NUMBERS | assumptions.RANGE_UNUSED if in_floats else {})
        | (assumptions.IDEAL_ENCRYPTION if deployment.sealed else {})
        | verdict.assumptions
    )
    if not _promises_privacy(verdict):
        return
    if request.noise_is_given:
        # The spreads were computed for random masks. For given ones, the only sure bound is 0.
        verdict.withdrawals.append(Withdrawal(_GIVEN_NOISE))
        if verdict.spread is not None:
            verdict.spread = dict.fromkeys(verdict.spread, 0.0)
        if verdict.blind is not None:
            verdict.blind = verdict.blind._replace(spread=dict.fromkeys(verdict.honest, 0.0))
        verdict.assumptions.pop("gaussian_values", None)
    if in_floats and (clause := few_digits(request.values, deployment.row_layout)):
        verdict.warning = grid_warning(request.values, deployment.row_layout)
        reason = f"{clause}, and the low bits of the messages can give such values away."
        verdict.withdrawals.append(Withdrawal(reason))
        verdict.assumptions["real_numbers"] = f"The values have many digits. This fails: {clause}."
        if can_use_whole_numbers(deployment, request.faults, request.values):
            verdict.advice.insert(0, USING_WHOLE_NUMBERS)


def _promises_privacy(verdict: Audit) -> bool:
    """Whether the verdict says of anybody, in any of its cases, that they are not exposed."""
    # An eavesdropper who lacks the secret settings exposes the fewest, so that case counts.
    exposed = verdict.exposed if verdict.blind is None else verdict.blind.exposed
    return len(exposed or ()) < len(verdict.honest) or bool(verdict.survey or verdict.exposure)


def _judge_observers(verdict: Audit, request: AuditRequest) -> None:
    deployment, faults, visibility = request.deployment, request.faults, request.visibility
    if not visibility.curious.any():
        verdict.secret_keys = deployment.protocol.kind.secrets_in_use(deployment.settings)
    has_rule = follows_rule(deployment)
    loses_messages = deployment.protocol.timing.misses_messages(faults)
    # A scrambling message that is lost for good hides nothing, so then the rule says nothing.
    rule_bounds = has_rule and not (loses_messages or faults.first_lasting_fault())
    # The rule speaks of a whole run, in which the taps stay to the end.
    rule_is_exact = rule_bounds and not (request.rounds or taps_end(visibility) or faults.changing)
    # A tap that starts late may come after the run has ended, and then it learns nothing.
    sees_enough = rule_is_exact and not any(observer.start for observer in visibility.observers)
    try:
        if has_rule and deployment.protocol.in_whole_numbers:
            judge_whole_numbers(verdict, request, is_exact=sees_enough)
        else:
            _follow_code(verdict, request, briefly=rule_is_exact and not request.must_follow_code)
    except (Undecidable, TooLarge) as obstacle:
        if isinstance(obstacle, TooLarge) and (request.must_follow_code or not has_rule):
            raise obstacle.refusal() from None
        _record_obstacle(verdict, obstacle)
        if not rule_bounds and isinstance(obstacle, Undecidable):
            verdict.advice.append(MEASURING)
    if not verdict.by_rule and (rule_is_exact or (rule_bounds and not verdict.decided)):
        apply_rule(verdict, request, is_exact=sees_enough)
        _note_that_the_rule_covers_later_rounds(verdict)
    if rule_is_exact and not request.noise_is_given:
        verdict.advice += advice_under_the_rule(verdict, request)


def _follow_code(verdict: Audit, request: AuditRequest, briefly: bool) -> None:
    analysis = request.analysis
    if briefly:
        budget = TimeBudget(*map(min, analysis.budget, _BESIDE_THE_RULE))
        analysis = replace(analysis, budget=budget)
    if request.deployment.row_layout:
        judge_rows(verdict, analysis)
    else:
        judge_code(verdict, analysis)


def _record_obstacle(verdict: Audit, obstacle: BaseException) -> None:
    lead = "the code cannot be followed: " if isinstance(obstacle, Undecidable) else ""
    verdict.obstacle = lead + message_of(obstacle) + ". That is no proof of privacy."
    verdict.notes.append(verdict.obstacle)


def _note_that_the_rule_covers_later_rounds(verdict: Audit) -> None:
    """Linear averaging shows all that it ever will within a round for each agent."""
    if LATER_ROUNDS in verdict.limits:
        verdict.limits.remove(LATER_ROUNDS)
        later = "were not examined" if verdict.limits else "add nothing, since they only average"
        verdict.assumptions["rounds"] = (
            f"For the percentages, the rounds after the first {verdict.horizon:,} {later}. "
            + option("spread", True)
            + " examines the whole run."
        )


def _survey(verdict: Audit, request: AuditRequest, agent: Any, spread: bool) -> None:
    """What each agent would learn if it alone were curious."""
    deployment = request.deployment
    loses_messages = deployment.protocol.timing.misses_messages(request.faults)
    by_rule = follows_rule(deployment) and not loses_messages
    _require_surveyable(request, by_rule, agent, spread)
    if by_rule:
        gain_key = flow_of(deployment).gain_key
        survey = replace(
            survey_by_rule(deployment.topology, agent), taps_need=(gain_key,) if gain_key else ()
        )
        if deployment.sealed:
            survey = replace(survey, fewest_taps=[], taps_need=())
        verdict.survey = survey
        verdict.by_rule = True
        verdict.method = "the component rule (who is joined by unseen links)"
        verdict.exposed = list(survey.exposed_to)
        cut_off = (group for groups in survey.cut_off.values() for group in groups)
        verdict.sums = [group for group in cut_off if len(group) > 1]
        verdict.advice += survey_advice(survey)
        if deployment.protocol.in_whole_numbers:
            qualify_survey(verdict, request, survey)
        return
    try:
        survey_code(verdict, request.analysis)
    except Undecidable as obstacle:
        _record_obstacle(verdict, obstacle)
        text = "Name an observer, and attack it by experiment with " + option("measure", True) + "."
        verdict.advice.append(MEASURING._replace(text=text))
    except TooLarge as obstacle:
        raise InputError(
            f"the network is too large to survey: {obstacle} for each. Name an observer."
        ) from None


def _require_surveyable(request: AuditRequest, by_rule: bool, agent: Any, spread: bool) -> None:
    deployment = request.deployment
    if deployment.row_layout:
        raise InputError(
            "there is no survey of rows. Name an observer, or use "
            + option("each_curious", True)
            + "."
        )
    if by_rule and (deployment.changing or request.faults.first_lasting_fault()):
        raise InputError(
            "this survey needs a network that does not change, and whose faults heal. Name an "
            "observer."
        )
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
