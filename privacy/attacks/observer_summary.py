"""What each observer of a run recorded and learnt, for ``run``, ``compare`` and ``sweep``.

These attack every view by itself, and quickly, so ``attack`` may find more.
"""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from ...basics.errors import message_of
from ...basics.layout import Lines, Section
from ...basics.phrases import option
from ...basics.results import json_numbers
from ...basics.text import counted
from ...records.views import View
from ...runtime.run import Run
from ..results.attack import Attack, Score, score
from ..results.phrasing import capitalised, percent
from ..verdicts.decimal_grid import grid_warning
from .conclusions import with_attacker
from .dispatch import attack_views
from .general.alignment import ContradictionError
from .pooled_views import PooledViews

_MOST_LISTED = 3
"""So many values, and so many sums, keep an observer to a few lines of a run's summary."""
_FEW_DIGITS_WARNING = (
    "these values have few digits, so `attack --possible` may read more of them in the low bits. "
    + option("protocol", "edge-modular")
    + " repairs this."
)


def quick_attack(view: View, protocol: Any, know: Mapping[str, Any] | None = None) -> Attack:
    """Attack one view quickly. ``protocol`` is whatever the run was given.

    ``know`` has secret settings to give to an eavesdropper. A view that contradicts the code gives
    an undecided result, so that the run is still reported.
    """
    pooled = PooledViews([view], user_code_or_none(view, protocol), know or {})
    try:
        result = attack_views(pooled, known={}, quickly=True)
    except ContradictionError as error:
        result = Attack(notes=["cannot decide, because " + message_of(error)], decided=False)
    return with_attacker(result, [pooled])


def user_code_or_none(view: View, protocol: Any) -> Any:
    """Give the protocol if it is a user's own code, and None if the view names a built-in one."""
    return protocol if view.manifest.protocol.code_hash else None


@dataclass(frozen=True, eq=False)
class ObserverSummary:
    """What one observer of a run found, scored against the truth."""

    run: Run
    protocol: Any
    view: View
    found: Attack
    """What the view gives by itself. For an eavesdropper, that is without the secret settings."""
    score: Score
    warning: str | None = None
    """Why more may leak than was found."""

    @cached_property
    def with_secret(self) -> Attack | None:
        """The same attack with the secret settings that the observer lacks, if it lacks any.

        It is made only when asked for, so that a sweep does not pay for it.
        """
        secrets = {key: self.run.settings[key] for key in self.found.secrets_lacking}
        return quick_attack(self.view, self.protocol, secrets) if secrets else None

    def to_dict(self, *, with_secret: bool = False) -> dict[str, Any]:
        """Give the summary as plain data. It says whose values leak, but not what they are.

        ``with_secret`` adds a key of that name, which holds the same of the second attack, or None.
        A sweep leaves it out, since it has to stay quick and its table flat.
        """
        data = self._case_to_dict(self.found, self.score)
        if with_secret:
            second = self.with_secret
            data["with_secret"] = second and self._case_to_dict(second, score(second, self.run))
        return data

    def _case_to_dict(self, found: Attack, scored: Score) -> dict[str, Any]:
        error = scored.estimate_error
        ratio = scored.estimate_ratio
        notes = [*found.notes, self.warning] if self.warning else found.notes
        return {
            "recovered": list(found.recovered),
            "sums": [group.agents for group in found.sums],
            "estimated": len(found.estimates),
            "estimate_error": None if error is None else json_numbers(error),
            "estimate_ratio": None if ratio is None else json_numbers(ratio),
            "decided": found.decided,
            "notes": [str(note) for note in notes],
        }

    def sections(self) -> list[Section]:
        """Say what the observer worked out. An eavesdropper's two cases get a section each."""
        recorded = counted(self.view.manifest.messages, "message")
        title = f"What {self.found.observers} worked out from {recorded} (view {self.view.name})"
        if self.with_secret is None:
            return [Section(title, self._case_lines(self.found))]
        cases = [
            Section(capitalised(case.condition), self._case_lines(case), nested=True)
            for case in (self.found, self.with_secret)
        ]
        return [Section(title), *cases]

    def lines(self) -> Lines:
        """Give the sections as one list of lines, with each title on a line of its own."""
        return [
            line
            for section in self.sections()
            for line in (("" if section.nested else "Observer", section.title), *section.lines)
        ]

    def _case_lines(self, found: Attack) -> Lines:
        lines = found.findings(_MOST_LISTED, estimates=False)
        if (ratio := score(found, self.run).estimate_ratio) is not None:
            values = counted(len(found.estimates), "value")
            lines.append(
                (
                    "Estimated",
                    f"{values}, typically off by {percent(ratio)} of how much values vary",
                )
            )
        if not found.recovered:
            # Finding nobody must never read as a promise, so it always comes with its reasons.
            lines += [("" if index else "Why", note) for index, note in enumerate(found.notes)]
        if self.warning:
            lines.append(("Warning", self.warning))
        return lines


def observer_summaries(run: Run, protocol: Any) -> Iterator[ObserverSummary]:
    """Attack each of a run's views by itself, and score the result."""
    for view in run.views.values():
        result = quick_attack(view, protocol)
        some_remain = len(result.recovered) < (~view.visibility.curious).sum()
        warning = _FEW_DIGITS_WARNING if some_remain and _low_bits_may_leak(run) else None
        yield ObserverSummary(run, protocol, view, result, score(result, run), warning)


def _low_bits_may_leak(run: Run) -> bool:
    """Say whether the run masks values with few digits in floats, which the low bits can betray."""
    # Only a protocol in whole numbers has no tolerance.
    if not run.secrets.tolerance or run.manifest.row_width:
        return False
    return bool(grid_warning(run.value_rows))
