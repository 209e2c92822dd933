"""What a page says of each observer: a summary beside the network, and a card below it.

A card keeps two things apart: what an audit says that the observer *can* learn, and what the attack
*did* compute in this run. Both are in the terminal's words. Finding nothing is never a promise.
"""

from itertools import zip_longest
from typing import NamedTuple

from ..basics.layout import Section, sentences
from ..basics.text import counted, printable
from ..privacy.results.attack import Attack
from ..privacy.results.audit_wording import audit_sections
from ..privacy.results.grades import EXPOSED, GradedCase
from ..privacy.results.phrasing import capitalised, name_secrets
from ..privacy.results.score import score
from .attacked_views import AttackedView
from .contents import MOST_OBSERVERS, ReportContents
from .grading import count_grades, grade_observer
from .sentences import as_sentence, introduce

_NO_PROMISE = "What an attack did not find is not thereby hidden."


class CaseSummary(NamedTuple):
    """One of an observer's cases, in a line or two."""

    condition: str
    """Such as "Without the secret epsilon1", or empty if the observer has only one case."""
    graded: GradedCase | None
    """None if the page has no audit of this observer."""
    attack: str


class ObserverCard(NamedTuple):
    """All the words on one observer."""

    who: str
    """The observer as the subject of a sentence, with its name if that says more."""
    cases: list[CaseSummary]
    audit: list[Section]
    audit_note: str
    """How far the audit went, or why there is none."""
    attack: list[Section]


def observer_card(attacked: AttackedView, contents: ReportContents) -> ObserverCard:
    """Audit one observer, and word that and its attacks."""
    who = introduce(attacked.view.manifest.observer)
    if attacked.obstacle is not None:
        unknown = CaseSummary("", None, "Could not attack, so what leaked is unknown.")
        why = sentences("", [as_sentence(attacked.obstacle)])
        return ObserverCard(who, [unknown], [], "Not judged.", why)
    graded, audit, audit_note = _audit(attacked, contents)
    cases = [
        CaseSummary(capitalised(attack.condition), case, _attack_headline(attacked, attack, case))
        for attack, case in zip_longest(attacked.attacks, graded)
    ]
    if attacked.attack.secrets_lacking and attacked.with_secret is None:
        condition = f"With {name_secrets(attacked.attack.secrets_lacking)}"
        cases.append(
            CaseSummary(condition, None, "It may learn more. A view alone cannot show that.")
        )
    return ObserverCard(who, cases, audit, audit_note, _attack_sections(attacked, contents))


def _audit(
    attacked: AttackedView, contents: ReportContents
) -> tuple[list[GradedCase], list[Section], str]:
    """Give a quick audit's grades, its words, and a note on how far it went."""
    if contents.run is None:
        return [], [], "Not judged: that takes the whole run, and this page holds one view."
    if attacked not in contents.attacked_views[:MOST_OBSERVERS]:
        return [], [], f"Not judged: a page judges its first {MOST_OBSERVERS} observers."
    grade = grade_observer(contents.run, attacked.view, attacked.attacks, contents.protocol)
    if grade.verdict is None:
        return grade.cases, [], as_sentence(grade.caveat)
    # The details name the network and the protocol, as the page does already.
    *sections, _details = audit_sections(grade.verdict)
    gaps = f" ({grade.caveat})" if grade.caveat else ""
    note = f"A quick audit{gaps}, plus what the attack found. `edgeveil audit` goes further."
    return grade.cases, sections, note


def _attack_sections(attacked: AttackedView, contents: ReportContents) -> list[Section]:
    """Give each case's findings, checked against the true values if the page has them."""
    sections: list[Section] = []
    for attack in attacked.attacks:
        findings, *reasons = attack.sections()
        lines = list(findings.lines)
        if contents.run is not None and (attack.recovered or attack.sums or attack.estimates):
            lines += score(attack, contents.run).lines()
        sections.append(findings._replace(lines=lines))
        sections += [section._replace(nested=True) for section in reasons]
    return sections + sentences("", [_NO_PROMISE])


def _attack_headline(attacked: AttackedView, attack: Attack, case: GradedCase | None) -> str:
    """Say in one sentence what the attack computed exactly, and what it estimated."""
    learnt: list[str] = []
    if attack.recovered:
        learnt.append(_name_values(attack.recovered))
    if groups := len(attacked.groups_of(attack)):
        learnt.append(f"the {'sums' if groups > 1 else 'sum'} of {counted(groups, 'group')}")
    if attack.combinations:
        learnt.append(f"{counted(len(attack.combinations), 'combination')} of values or columns")
    claims = [f"recovered {' and '.join(learnt)}"] if learnt else []
    if attack.estimates:
        claims.append(f"estimated {_name_values(attack.estimates)}")
    if not claims:
        claims = ["found no single value" if attack.decided else "cannot decide what leaked"]
    headline = f"This run's attack {', and '.join(claims)}."
    if case is not None and count_grades(case).get(EXPOSED, 0) > len(attack.recovered):
        # Without this, "5 exposed" and "found no single value" would seem to contradict each other.
        headline += " It is a quick one, and the audit shows that more can be learnt."
    return headline


def _name_values(by_agent: dict[str, object]) -> str:
    """Give "the value of agent 3" for one agent, and "5 values" for several."""
    if len(by_agent) == 1:
        return f"the value of agent {printable(next(iter(by_agent)))}"
    return counted(len(by_agent), "value")
