"""Put an audit's verdict into words: who learns what, what that assumes, and what to do about it.

Each line must be true by itself. So a limit on a claim stands in that line or in its title, and an
agent whose claim was withdrawn is never described by its spread.
"""

from collections.abc import Iterator, Sequence

from ...basics.layout import Lines, Section, labelled, sentences
from ...basics.phrases import joined
from ...basics.text import counted, printable, shortened
from .attack import explain_combinations, format_combination
from .epsilon_wording import epsilon_sections
from .grades import ESTIMATED, EXPOSED, HIDDEN, NO_LEAK_FOUND, UNDECIDED, GradedCase
from .phrasing import and_list, capitalised, name_agents, percent, percent_range
from .verdict import Verdict

_MOST_LINES = 8
"""So many sums, and so many combinations, keep a verdict to one screen."""
_MOST_EXPLAINED = 3
"""Up to this many agents get a line each, with their own reason or figure."""
_MOST_NAME_LETTERS = 40


def audit_sections(verdict: Verdict) -> list[Section]:
    """The whole of what ``edgeveil audit`` prints."""
    details = [("Network", verdict.network), ("Method", verdict.method)]
    details += [("Note", note) for note in verdict.notes if note is not verdict.obstacle]
    return [
        *learnt_sections(verdict),
        *epsilon_sections(verdict),
        *sentences("This assumes", _assumptions(verdict)),
        *sentences("What to do", (advice.text for advice in verdict.advice)),
        Section("Details", details),
    ]


def learnt_sections(verdict: Verdict) -> list[Section]:
    """Who learns what. An eavesdropper's two cases get a nested section each."""
    title = f"What {verdict.observers} can learn"
    if verdict.scope:
        title += f" {verdict.scope}"
    if verdict.table is not None:
        return verdict.table.sections(title)
    if verdict.survey is not None:
        return [Section(title, _survey_lines(verdict))]
    if not verdict.decided:
        return [Section(title, [("Cannot decide", capitalised(verdict.obstacle or ""))])]
    cases = verdict.cases()
    lines = _exact_lines(verdict)
    lines += _estimate_lines(verdict, cases[-1], verdict.limits)
    if len(cases) == 1:
        return [Section(title, lines)]
    return [
        Section(title),
        Section(
            f"{capitalised(cases[0].condition)}, which all agents share",
            _blind_lines(verdict, cases[0]),
            nested=True,
        ),
        Section(capitalised(cases[1].condition), lines, nested=True),
    ]


def _with_grade(case: GradedCase, grade: str) -> list[str]:
    return [name for name, given in case.grades.items() if given == grade]


def _blind_lines(verdict: Verdict, case: GradedCase) -> Lines:
    if verdict.blind is None:
        return [("Cannot decide", capitalised(verdict.blind_obstacle or verdict.obstacle or ""))]
    exposed = _with_grade(case, EXPOSED)
    lines = [("Exposed", _learns_exactly(exposed, verdict))] if exposed else []
    limits = ["an eavesdropper who can roughly guess the secret may do better"]
    return lines + _estimate_lines(verdict, case, [*limits, *verdict.limits])


def _learns_exactly(names: Sequence[str], verdict: Verdict) -> str:
    """``agent 3: its value is learnt exactly``, or the same of several agents or of rows."""
    whose = "its" if len(names) == 1 else "their"
    what = "value is" if len(names) == 1 else "values are"
    if verdict.functions is not None:
        what = "rows are"
    everyone = len(names) == len(verdict.honest) > _MOST_EXPLAINED
    return (
        f"{_everyone(verdict) if everyone else name_agents(names)}: {whose} {what} learnt exactly"
    )


def _everyone(verdict: Verdict) -> str:
    return f"all {len(verdict.honest):,} {'other agents' if verdict.any_curious else 'agents'}"


def _assumptions(verdict: Verdict) -> list[str]:
    """Those about percentages are left out where the verdict shows none."""
    with_a_percentage = {ESTIMATED, NO_LEAK_FOUND, HIDDEN}
    shows_percentages = any(
        case.spread and not with_a_percentage.isdisjoint(case.grades.values())
        for case in verdict.cases()
    )
    idle = set[str]() if shows_percentages else {"gaussian_values"}
    if verdict.by_rule and not shows_percentages:
        idle.add("rounds")
    return [text for key, text in verdict.assumptions.items() if key not in idle]


def _exact_lines(verdict: Verdict) -> Lines:
    """Who is exposed, and what is learnt exactly of several agents together."""
    if not verdict.honest:
        return [("Exposed", "nobody, since every agent is curious")]
    at_worst = " at worst" if verdict.at_most else ""
    exposed = _exposed_findings(verdict)
    if not exposed and not verdict.withdrawals:
        exposed = ["nobody"]
    together = [*_sum_findings(verdict), *_combination_findings(verdict)]
    return labelled(f"Exposed{at_worst}", exposed) + labelled(f"Learnt{at_worst}", together)


def _exposed_findings(verdict: Verdict) -> list[str]:
    exposed = verdict.exposed or []
    if verdict.exposure is not None and exposed:
        shares = [verdict.exposure[name] for name in exposed]
        if min(shares) < 1:
            each = ", each" if exposed[1:] else ""
            how_often = f"{each} in {percent_range(shares)} of those runs"
            return [_learns_exactly(exposed, verdict) + how_often]
    if verdict.by_rule and len(exposed) <= _MOST_EXPLAINED:
        return [
            f"{_learns_exactly([name], verdict)}, because {reason}"
            for name, reason in zip(exposed, verdict.reasons, strict=False)
        ]
    return [_learns_exactly(exposed, verdict)] if exposed else []


def _combination_findings(verdict: Verdict) -> list[str]:
    if verdict.functions is not None:
        return _function_findings(verdict.functions)
    listed = verdict.combinations[:_MOST_LINES]
    findings = [format_combination(terms) for terms in listed]
    if (unlisted := len(verdict.combinations) - _MOST_LINES) > 0:
        findings.append(f"and {counted(unlisted, 'more combination')}, which --json lists")
    return findings + explain_combinations(listed)


def _sum_findings(verdict: Verdict) -> Iterator[str]:
    groups = verdict.sums or []
    listed = set(verdict.exposed or ())
    for group in groups[:_MOST_LINES]:
        is_the_rest = listed.isdisjoint(group) and len(listed) + len(group) == len(verdict.honest)
        if len(group) == len(verdict.honest):
            yield f"the total of the {len(group):,} values, which the average itself reveals"
        elif is_the_rest and len(group) > _MOST_EXPLAINED:
            yield f"the sum of the other {len(group):,} values"
        else:
            yield f"the sum of the values of {name_agents(group)}"
        listed.update(group)
    if (unlisted := len(groups) - _MOST_LINES) > 0:
        yield f"and {counted(unlisted, 'more sum')}, which --json lists"


def _function_findings(functions: dict[str, list[str]]) -> list[str]:
    """Agents of whom the same is learnt share a line. A key in braces is a group."""
    owners_by_finding: dict[str, list[str]] = {}
    for owner, learnt in functions.items():
        owners = owners_by_finding.setdefault("; ".join(learnt), [])
        owners.append(shortened(owner, _MOST_NAME_LETTERS))
    return [f"of {and_list(owners)}: {finding}" for finding, owners in owners_by_finding.items()]


def _estimate_lines(verdict: Verdict, case: GradedCase, limits: Sequence[str]) -> Lines:
    """What is learnt of the agents that are not exposed, grade by grade."""
    scope = f" ({verdict.spread_scope})" if verdict.spread_scope else ""
    spread = case.spread or {}
    lines = labelled(
        "Estimated", _close_findings(verdict, _with_grade(case, ESTIMATED), case, scope)
    )
    if undecided := _with_grade(case, UNDECIDED):
        lines += labelled("Undecided", _withdrawn_findings(verdict, undecided, case))
    for grade, label in ((NO_LEAK_FOUND, "No leak found"), (HIDDEN, "Hidden")):
        if not (names := _with_grade(case, grade)):
            continue
        about = _some_agents(names, verdict)
        if not spread:
            why = verdict.obstacle or "estimates were not looked for"
            lines.append(
                ("Not checked", f"how closely it estimates {_some_agents(names, verdict)}: " + why)
            )
            continue
        least = percent(min(spread[name] for name in names))
        remains = f"at least {least} of the uncertainty about {_each(names)} remains{scope}"
        if grade == HIDDEN:
            lines.append((label, f"{about}: {remains}"))
        else:
            caveat = ". That is no proof: " + joined("; ", limits) + "."
            lines.append((label, f"{about}: under the attacks tried, {remains}" + caveat))
    return lines


def _each(names: Sequence[str]) -> str:
    return "that value" if len(names) == 1 else "each value"


def _some_agents(names: Sequence[str], verdict: Verdict) -> str:
    """A few agents by name, and many by their number."""
    if len(names) <= _MOST_LINES:
        return name_agents(names)
    if len(names) == len(verdict.honest):
        return _everyone(verdict)
    return f"{len(names):,} agents ({and_list(names, _MOST_EXPLAINED)})"


def _close_findings(verdict: Verdict, names: list[str], case: GradedCase, scope: str) -> list[str]:
    spread = case.spread or {}
    in_part = [name for name in names if not spread[name]]
    closest_first = sorted((name for name in names if spread[name]), key=spread.__getitem__)
    findings: list[str] = []
    if in_part:
        findings.append(f"{_some_agents(in_part, verdict)}: a part of the data is learnt exactly")
    if len(closest_first) > _MOST_EXPLAINED:
        shares = percent_range([spread[name] for name in closest_first])
        findings.append(
            f"{_some_agents(closest_first, verdict)}: {shares} of the uncertainty about each "
            f"value remains{scope}"
        )
        return findings
    return findings + [
        f"agent {printable(name)}: only {percent(spread[name])} of the uncertainty about that "
        f"value remains{scope}"
        for name in closest_first
    ]


def _withdrawn_findings(verdict: Verdict, undecided: list[str], case: GradedCase) -> list[str]:
    findings: list[str] = []
    for reason, agents in verdict.withdrawals:
        affected = undecided
        if agents is not None:
            affected = [name for name in agents if case.grades[name] == UNDECIDED]
        if affected:
            findings.append(f"{_some_agents(affected, verdict)} may be exposed: " + reason)
    return findings


def _survey_lines(verdict: Verdict) -> Lines:
    """Under a broken assumption, only the leaks that a survey found still stand."""
    if not verdict.withdrawals:
        return verdict.survey.lines()
    reasons = ["more may leak: " + reason for reason, _ in verdict.withdrawals]
    return verdict.survey.leak_lines() + labelled("Undecided", reasons)
