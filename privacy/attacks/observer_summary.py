"""What each observer of a run recorded and learnt, for ``run``, ``compare`` and ``sweep``.

These attack every view by itself, and quickly, so ``attack`` may find more.
"""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from ...basics.errors import EdgeveilError, message_of
from ...basics.layout import Lines, Section, labelled, sentences
from ...basics.phrases import option
from ...basics.results import json_numbers
from ...basics.text import counted
from ...records.views import View
from ...runtime.run import Run
from ..results.attack import Attack
from ..results.phrasing import capitalised, name_observers
from ..results.score import Score, score, uncertainty_left
from ..results.verdict import Advice
from ..verdicts.advice import USING_WHOLE_NUMBERS, can_use_whole_numbers
from ..verdicts.decimal_grid import grid_warning
from .conclusions import conclude
from .dispatch import attack_views
from .general.alignment import ContradictionError
from .pooled_views import PooledViews

_MOST_LISTED = 3
"""So many values, and so many sums, keep an observer to a few lines of a run's summary."""
_FEW_DIGITS_WARNING = (
    "these values have few digits, so `edgeveil attack --possible` may read more of them in the "
    "low bits of the messages."
)
_CODE_NEEDED = (
    "a log does not hold the code of your protocol. Pass this view to `attack`, with "
    + option("protocol", "FILE.py:Class")
    + "."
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
    return conclude(result, [pooled], quickly=True)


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

    def advice(self) -> list[Advice]:
        """Say what would stop this observer, where something would."""
        advice = self.found.advice
        if self.warning and USING_WHOLE_NUMBERS not in advice:
            pooled = PooledViews([self.view], user_code_or_none(self.view, self.protocol), know={})
            if can_use_whole_numbers(pooled.deployment, pooled.faults, self.run.value_rows):
                return [*advice, USING_WHOLE_NUMBERS]
        return advice

    def sections(self) -> list[Section]:
        """Say what the observer worked out. An eavesdropper's two cases get a section each."""
        recorded = counted(self.view.manifest.messages, "message")
        source = f"the {recorded} in the view {self.view.name!r}"
        title = f"What {self.found.observers} worked out from {source}"
        if self.with_secret is None:
            return [Section(title, self._case_lines(self.found))]
        without, with_secret = self._case_lines(self.found), self._case_lines(self.with_secret)
        if with_secret == without:
            with_secret = [("", "The same.")]
        return [
            Section(title),
            Section(capitalised(self.found.condition), without, nested=True),
            Section(capitalised(self.with_secret.condition), with_secret, nested=True),
        ]

    def _case_lines(self, found: Attack) -> Lines:
        lines = found.exact_lines(_MOST_LISTED)
        if found.estimates:
            ratio = score(found, self.run).estimate_ratio
            closeness = "" if ratio is None else f": {uncertainty_left(ratio)}"
            lines.append(("Estimated", counted(len(found.estimates), "value") + closeness))
        lines += found.open_lines()
        # Finding nobody must never read as a promise, so it always comes with its reasons. So do
        # an unfinished attack, and one that did without a secret.
        if not found.recovered or not found.decided or found.secrets_lacking:
            lines += labelled("Why", found.notes)
        if self.warning and (found.estimates or found.unestimated):
            lines.append(("Warning", self.warning))
        return lines


def observer_summaries(run: Run, protocol: Any) -> Iterator[ObserverSummary]:
    """Attack each of a run's views by itself, and score the result."""
    return (_summarise(run, view, protocol) for view in run.views.values())


def _summarise(run: Run, view: View, protocol: Any) -> ObserverSummary:
    result = quick_attack(view, protocol)
    some_remain = len(result.recovered) < (~view.visibility.curious).sum()
    warning = _FEW_DIGITS_WARNING if some_remain and _low_bits_may_leak(run) else None
    return ObserverSummary(run, protocol, view, result, score(result, run), warning)


def observer_sections(run: Run) -> list[Section]:
    """Say what each observer of a run learnt, and then what to do. This is part of its text."""
    sections: list[Section] = []
    advice: list[str] = []
    for view in run.views.values():
        try:
            if view.manifest.protocol.code_hash and run.protocol_code is None:
                sections.append(_not_attacked(view, _CODE_NEEDED))
                continue
            summary = _summarise(run, view, run.protocol_code)
            sections += summary.sections()
            advice += [item.text for item in summary.advice()]
        except Exception as error:
            # An attack runs a user's code, which may raise anything. The run must still be shown.
            said = message_of(error) if isinstance(error, EdgeveilError) else repr(error)
            sections.append(_not_attacked(view, "the attack failed: " + said))
    return [*sections, *sentences("What to do", dict.fromkeys(advice))]


def _not_attacked(view: View, reason: str) -> Section:
    title = f"What {name_observers([view.manifest.observer])} can work out (view {view.name})"
    return Section(title, [("Cannot decide", reason)])


def _low_bits_may_leak(run: Run) -> bool:
    """Say whether the run masks values with few digits in floats, which the low bits can betray."""
    # Only a protocol in whole numbers has no tolerance.
    if not run.secrets.tolerance or run.manifest.row_width:
        return False
    return bool(grid_warning(run.value_rows))
