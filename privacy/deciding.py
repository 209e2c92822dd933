"""A verdict in real numbers: by the protocol's code, by the component rule, or by both."""

from dataclasses import replace
from typing import Any

from ..basics.errors import InputError
from ..network.presence import opening_of
from .general.examination import TooLarge
from .general.functions import judge_rows
from .general.judging import Effort, judge
from .general.survey import survey_code
from .general.traced import Undecidable
from .grids import grid_warning
from .question import Question
from .shortcuts.components import follows_rule, taps_end
from .shortcuts.rule_verdict import apply_rule, rule_notes
from .shortcuts.survey import survey
from .verdict import Audit

BRIEFLY = Effort(budget_s=0.0, most_s=3.0, exact_s=1.0)
"""Where the component rule has decided, and estimates are only wanted beside it."""
TRY_MEASURING = "--measure attacks any protocol by experiment."


def decide(question: Question, agent: Any = None, spread: bool = False) -> Audit:
    """``agent`` and ``spread`` are for a survey, which is made where there is no observer."""
    sight = question.sight
    verdict = _verdict(question) if sight.observers else _survey(question, agent, spread)
    verdict.notes[:0] = question.notes
    exposed = (verdict.blind or verdict).exposed
    promises = exposed is not None and len(exposed) < (~sight.curious).sum()
    if (promises or verdict.survey or verdict.exposure) and not question.ensemble.protocol.counting:
        verdict.warning = grid_warning(question.values, question.ensemble.rows)
    return verdict


def _verdict(question: Question) -> Audit:
    ensemble, faults, sight = question.ensemble, question.faults, question.sight
    rounds, insisted = question.rounds, question.insisted
    described = "; ".join(observer.describe() for observer in sight.observers)
    verdict = Audit(ensemble.topology.summary(), described, f"the code of {ensemble.protocol.name}")
    by_rule, losing = follows_rule(ensemble), ensemble.protocol.timing.misses_messages(faults)
    # The rule speaks of a whole run, in which every message arrives and the taps stay.
    rule_is_exact = by_rule and not (
        rounds or losing or taps_end(sight) or faults.first_lasting_fault()
    )
    if by_rule and ensemble.protocol.counting:
        opening = opening_of(faults, ensemble.topology, question.seed)
        apply_rule(verdict, ensemble, sight, rule_is_exact, losing, opening)
        return verdict
    try:
        judged = question.case
        if rule_is_exact and not insisted:
            judged = replace(judged, effort=Effort(*map(min, judged.effort, BRIEFLY)))
        (judge_rows if ensemble.rows else judge)(verdict, judged)
    except Undecidable as obstacle:
        what = "no estimates" if by_rule else f"cannot decide for {ensemble.protocol.name}"
        verdict.notes.append(f"{what}: {obstacle}. That is no proof of privacy.")
        verdict.notes += [TRY_MEASURING] * (not by_rule)
    except TooLarge as obstacle:
        if insisted or not by_rule:
            raise obstacle.refusal() from None
        verdict.notes.append(f"estimates were not looked for, since {obstacle}.")
    if rule_is_exact or (by_rule and not verdict.decided):
        apply_rule(verdict, ensemble, sight, rule_is_exact, losing)
    if by_rule:
        verdict.notes = rule_notes(verdict, ensemble, sight) + verdict.notes
    return verdict


def _survey(question: Question, agent: Any, spread: bool) -> Audit:
    ensemble, faults = question.ensemble, question.faults
    verdict = Audit(ensemble.topology.summary(), "none named, so a survey", "component rule")
    by_rule = follows_rule(ensemble) and not ensemble.protocol.timing.misses_messages(faults)
    if ensemble.rows:
        raise InputError("there is no survey of rows. Name an observer, or use --each-curious.")
    if by_rule and ensemble.changing:
        raise InputError("this survey needs a network that does not change. Name an observer.")
    if follows_rule(ensemble) and not by_rule and agent is not None:
        raise InputError("--agent needs every message to arrive. Leave out --no-retransmit.")
    if spread or (agent is not None and not by_rule):
        raise InputError(
            "this survey has no spreads and no --agent. Name an observer with --curious or --tap."
        )
    if by_rule:
        verdict.survey = found = survey(ensemble.topology, agent)
        verdict.exposed = list(found.exposed_to)
        verdict.sums = [g for groups in found.cut_off.values() for g in groups if len(g) > 1]
        verdict.notes.append("estimates were not looked for. Name an observer to get them.")
        return verdict
    try:
        survey_code(verdict, question.case)
    except Undecidable as obstacle:
        verdict.method = f"the code of {ensemble.protocol.name}"
        verdict.notes.append(f"cannot decide: {obstacle}. That is no proof of privacy.")
        verdict.notes.append(f"with an observer, {TRY_MEASURING}")
    except TooLarge as obstacle:
        raise InputError(
            f"the network is too large to survey: {obstacle} for each. Name an observer."
        ) from None
    return verdict
