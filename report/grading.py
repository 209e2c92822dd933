"""A quick graded verdict on one observer of a run, for a page or a comparison.

A quick audit may cover only the run's first rounds, while the attack has read the whole view. So
whatever the attack reached is added to the verdict, which then never claims more privacy than that.
A *spread* is the observer's uncertainty about a value after the run over that before it.
"""

from collections import Counter
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from ..basics.errors import EdgeveilError, message_of
from ..basics.text import counted
from ..privacy.attacks.observer_summary import user_code_or_none
from ..privacy.results.attack import BOUND_DEVIATIONS, RECOVERED_WITHIN, Attack
from ..privacy.results.audit import Audit
from ..privacy.results.grades import (
    ESTIMATED,
    EXPOSED,
    HIDDEN,
    HIDDEN_FROM,
    NO_LEAK_FOUND,
    UNDECIDED,
    WORST_FIRST,
    GradedCase,
)
from ..privacy.verdicts.analysis import TimeBudget
from ..privacy.verdicts.from_code import LATER_ROUNDS
from ..privacy.verdicts.method import reach_verdict
from ..privacy.verdicts.request import prior_deviations, request_for_run
from ..records.storage import DamagedLogError
from ..records.views import View
from ..runtime.run import Run
from .sentences import first_sentence

GRADE_MEANINGS = {
    EXPOSED: "the value can be learnt exactly",
    ESTIMATED: "less than half of the uncertainty remains",
    UNDECIDED: "the audit cannot say, so it may leak",
    NO_LEAK_FOUND: "not every attack was ruled out",
    HIDDEN: "at least half of the uncertainty remains",
}
"""Each grade in a few words, for a legend."""

_QUICKLY = TimeBudget(budget_s=0.05, most_s=2.0, exact_s=1.0)
"""A rough choice. A page or a comparison grades many observers, and should still take seconds."""
_ESTIMATE_BAR_DEVIATIONS = 2
"""The error bar of an attack's estimate is a 95% interval, so about two standard deviations."""


class Grade(NamedTuple):
    """What an audit and the attacks together say of one observer."""

    cases: list[GradedCase]
    """One for each attack. Their spreads leave out the agents that are undecided."""
    verdict: Audit | None
    """None if there could be no audit."""
    caveat: str = ""
    """Why there is no verdict, or what the audit left out."""

    @property
    def best_spread(self) -> float | None:
        """The least spread, for an observer who has only its view. None if that is not known."""
        if EXPOSED in self.cases[0].grades.values():
            return 0.0
        return min(self._all_spreads(), default=None)

    @property
    def mean_spread(self) -> float | None:
        spreads = self._all_spreads()
        return sum(spreads) / len(spreads) if spreads else None

    def _all_spreads(self) -> list[float]:
        """Give every agent's spread in the first case, or none if any agent lacks one."""
        case = self.cases[0]
        spreads = list((case.spread or {}).values())
        return spreads if len(spreads) == len(case.grades) else []


def count_grades(case: GradedCase) -> dict[str, int]:
    """Count the agents of each grade that occurs, the worst grade first."""
    counts = Counter(case.grades.values())
    return {grade: counts[grade] for grade in WORST_FIRST if counts[grade]}


def grade_observer(
    run: Run, view: View, attacks: Sequence[Attack], protocol: Any, *, whole_audit: bool = False
) -> Grade:
    """Audit one view, and merge that with its attacks. If it cannot be audited, say why.

    An eavesdropper who lacks a secret has two ``attacks``: without the secret, and then with it.
    """
    reached = _spreads_reached(attacks, run)
    budget = TimeBudget() if whole_audit else _QUICKLY
    verdict: Audit | None = None
    try:
        request = request_for_run(
            run, view.visibility, user_code_or_none(view, protocol), budget=budget
        )
        verdict = reach_verdict(request)
    except DamagedLogError:
        raise
    except EdgeveilError as error:
        honest = run.topology.named(np.flatnonzero(~view.visibility.curious))
        audited = [GradedCase("", dict.fromkeys(honest, UNDECIDED), None)]
        caveat = f"not judged: {first_sentence(message_of(error))}"
    else:
        if verdict.decided:
            _add_to_verdict(verdict, reached, run.rounds)
        audited = verdict.cases()
        caveat = _describe_gaps(verdict, run.rounds)
    # An audit that gave up has only one case, which then stands for both.
    cases = [
        _worse_of(audited[min(index, len(audited) - 1)], reached[index], attack.condition)
        for index, attack in enumerate(attacks)
    ]
    return Grade(cases, verdict, caveat)


class _Reached(NamedTuple):
    """Whom the attacks recovered in one case, and the spreads that they left of others."""

    recovered: list[str]
    spread: dict[str, float]

    def lowered(self, spread: Mapping[str, float]) -> dict[str, float]:
        """Give these spreads, but none above what the attacks reached."""
        reached = self.spread | dict.fromkeys(self.recovered, 0.0)
        return {name: min(left, reached.get(name, left)) for name, left in spread.items()}


def _spreads_reached(attacks: Sequence[Attack], run: Run) -> list[_Reached]:
    """Whatever is reached without the secret can be reached with it, so the cases add up."""
    recovered: dict[str, Any] = {}
    spread: dict[str, float] = {}
    reached: list[_Reached] = []
    for attack in attacks:
        recovered |= attack.recovered
        for name, left in _attack_spreads(attack, run):
            spread[name] = min(left, spread.get(name, left))
        reached.append(_Reached(list(recovered), dict(spread)))
    return reached


def _attack_spreads(attack: Attack, run: Run) -> list[tuple[str, float]]:
    """Turn the attack's error bars into spreads, and give each with its agent's name."""
    prior_deviation = float(prior_deviations(run.value_rows).max())
    spreads = [
        (name, attack.errors[name] / _ESTIMATE_BAR_DEVIATIONS / prior_deviation)
        for name in attack.estimates
    ]
    if run.value_rows.shape[1] == 1:
        return spreads
    # A vector's components are named AGENT#K. A combination of one agent's is a part of its value.
    for combination in attack.combinations:
        owners = {component.rpartition("#")[0] for component in combination.weights}
        if len(owners) == 1:
            spread = combination.error / BOUND_DEVIATIONS / prior_deviation
            spreads.append((owners.pop(), 0.0 if spread <= RECOVERED_WITHIN else spread))
    return spreads


def _add_to_verdict(verdict: Audit, reached: Sequence[_Reached], rounds: int) -> None:
    """Add what the attacks reached. A short audit misses, say, what leaks only in the limit."""
    assert verdict.exposed is not None
    findings_before = [(case.grades, case.spread) for case in verdict.cases()]
    audited = set(verdict.exposed)
    missed = [name for name in reached[-1].recovered if name not in audited]
    verdict.exposed = [*missed, *verdict.exposed]
    verdict.reasons[:0] = ["the attack computed it in this run"] * len(missed)
    verdict.spread = verdict.spread and reached[-1].lowered(verdict.spread)
    if (blind := verdict.blind) is not None:
        exposed = list(dict.fromkeys([*blind.exposed, *reached[0].recovered]))
        verdict.blind = blind._replace(exposed=exposed, spread=reached[0].lowered(blind.spread))
    if _is_cut_short(verdict, rounds) and not verdict.by_rule:
        verdict.limits = list(dict.fromkeys([*verdict.limits, LATER_ROUNDS]))
    verdict.assign_grades()
    findings = [(case.grades, case.spread) for case in verdict.cases()]
    if verdict.scope and findings != findings_before:
        # The attack read every round, so "in the first rounds" alone would no longer be true.
        verdict.scope += ", or by the attack on the whole run"


def _is_cut_short(verdict: Audit, rounds: int) -> bool:
    return verdict.horizon is not None and verdict.horizon < rounds


def _describe_gaps(verdict: Audit, rounds: int) -> str:
    if not verdict.decided:
        return "the audit cannot decide"
    if not verdict.spread and NO_LEAK_FOUND in verdict.grades.values():
        return "estimates not looked for"
    if _is_cut_short(verdict, rounds):
        return f"looked at {verdict.horizon:,} of {counted(rounds, 'round')}"
    return ""


def _worse_of(audited: GradedCase, reached: _Reached, condition: str) -> GradedCase:
    """Grade each agent by the audit or by the attack, whichever learnt more."""
    grades = dict(audited.grades)
    spread = {
        name: left for name, left in (audited.spread or {}).items() if grades[name] != UNDECIDED
    }
    for name, left in reached.spread.items():
        if left < HIDDEN_FROM and grades.get(name, EXPOSED) != EXPOSED:
            grades[name] = ESTIMATED
    grades |= dict.fromkeys(reached.recovered, EXPOSED)
    spread |= {name: 0.0 for name, grade in grades.items() if grade == EXPOSED}
    return GradedCase(condition, grades, spread)
