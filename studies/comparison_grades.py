"""The observers' part of a comparison's row, as plain data: for one run, and for its repeats."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from ..agents.catalogue import ProtocolChoice
from ..privacy.attacks.observer_summary import observer_summaries
from ..privacy.results.grades import EXPOSED, NO_LEAK_FOUND, UNDECIDED, WORST_FIRST, GradedCase
from ..report.grading import count_grades, grade_observer
from ..runtime.run import Run

Row = dict[str, Any]


def grade_observers(run: Run, choice: ProtocolChoice, whole_audit: bool) -> dict[str, Row]:
    """Attack and audit each view, and give what its observer learnt under the view's name."""
    observers: dict[str, Row] = {}
    for summary in observer_summaries(run, choice):
        attacks = list(filter(None, (summary.found, summary.with_secret)))
        grade = grade_observer(run, summary.view, attacks, choice, whole_audit=whole_audit)
        cases = [_case_data(case) for case in grade.cases]
        observers[summary.view.name] = summary.to_dict(with_secret=True) | {
            "verdict": _describe_verdict(cases, grade.caveat),
            "best_spread": grade.best_spread,
            "mean_spread": grade.mean_spread,
            "secrets_lacking": list(summary.found.secrets_lacking),
            "cases": cases,
            "caveat": grade.caveat,
        }
    return observers


def _case_data(case: GradedCase) -> Row:
    """``remains`` is the least spread of the agents that are neither exposed nor undecided."""
    spread = case.spread or {}
    claimed = [name for name, grade in case.grades.items() if grade not in (EXPOSED, UNDECIDED)]
    is_known = all(name in spread for name in claimed)
    return {
        "condition": case.condition,
        "grades": count_grades(case),
        "remains": min((spread[name] for name in claimed), default=None) if is_known else None,
    }


def merge_grades(repeats: Sequence[Row]) -> Row:
    """Give the keys that sum up one observer's repeats, so that none of their leaks is left out."""
    cases = [_merge_case(same) for same in zip(*(row["cases"] for row in repeats), strict=False)]
    caveat = next((row["caveat"] for row in repeats if row["caveat"]), "")
    best = [row["best_spread"] for row in repeats]
    return {
        "verdict": _describe_verdict(cases, caveat),
        "best_spread": 0.0 if 0 in best else None if None in best else min(best),
        "cases": cases,
        "caveat": caveat,
    }


def _merge_case(repeats: Sequence[Row]) -> Row:
    totals = {grade: sum(case["grades"].get(grade, 0) for case in repeats) for grade in WORST_FIRST}
    spreads = [case["remains"] for case in repeats if case["grades"].keys() - {EXPOSED, UNDECIDED}]
    return {
        "condition": repeats[0]["condition"],
        "grades": {grade: total / len(repeats) for grade, total in totals.items() if total},
        "remains": None if None in spreads else min(spreads, default=None),
    }


def _describe_verdict(cases: Sequence[Row], caveat: str) -> str:
    grades = name_cases((case["condition"], describe_counts(case["grades"])) for case in cases)
    return f"{grades}; {caveat}" if caveat else grades


def name_cases(texts: Iterable[tuple[str, str]]) -> str:
    """Join a text for each case into a line, each after its condition if it has one."""
    return "; ".join(f"{condition}: {text}" if condition else text for condition, text in texts)


def describe_counts(counts: Mapping[str, float]) -> str:
    """Write "1 exposed, 32 hidden". A mean keeps its fraction, so that a rare leak still shows."""
    parts: list[str] = []
    for grade, count in counts.items():
        number = f"{count:.2g}" if count < 1 else f"{count:,.1f}".removesuffix(".0")
        parts.append(f"{number} {'with ' if grade == NO_LEAK_FOUND else ''}{grade}")
    return ", ".join(parts) or "every agent is curious"
