"""What each observer of a run recorded and learnt, for ``run``, ``compare`` and ``sweep``.

These attack every view by itself, and quickly, so ``attack`` may find more.
"""

from collections.abc import Iterator
from typing import Any, NamedTuple

from ...basics.errors import message_of
from ...basics.phrases import option
from ...basics.results import json_numbers
from ...basics.text import counted
from ...records.views import View
from ...runtime.run import Run
from ..results.attack import Attack, Score, score
from ..verdicts.decimal_grid import grid_warning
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


def quick_attack(view: View, protocol: Any) -> Attack:
    """Attack one view quickly. ``protocol`` is whatever the run was given.

    A view that contradicts the code gives an undecided result, so that the run is still reported.
    """
    try:
        pooled = PooledViews([view], user_code_or_none(view, protocol), know={})
        return attack_views(pooled, known={}, quickly=True)
    except ContradictionError as error:
        return Attack(notes=["cannot decide, because " + message_of(error)], decided=False)


def user_code_or_none(view: View, protocol: Any) -> Any:
    """Give the protocol if it is a user's own code, and None if the view names a built-in one."""
    return protocol if view.manifest.protocol.code_hash else None


class ObserverSummary(NamedTuple):
    """What one observer of a run found, scored against the truth."""

    view: View
    found: Attack
    score: Score
    warning: str | None = None
    """Why more may leak than was found."""

    def to_dict(self) -> dict[str, Any]:
        """Give the summary as plain data. It says whose values leak, but not what they are."""
        error = self.score.estimate_error
        ratio = self.score.estimate_ratio
        notes = [*self.found.notes, self.warning] if self.warning else self.found.notes
        return {
            "recovered": list(self.found.recovered),
            "sums": [group.agents for group in self.found.sums],
            "estimated": len(self.found.estimates),
            "estimate_error": None if error is None else json_numbers(error),
            "estimate_ratio": None if ratio is None else json_numbers(ratio),
            "decided": self.found.decided,
            "notes": [str(note) for note in notes],
        }

    def lines(self) -> list[tuple[str, str]]:
        """Give a line on the view, and below it indented lines on what its observer learnt."""
        findings = self.found.findings(_MOST_LISTED, estimates=False)
        texts = [f"{label.lower()} {text}" for label, text in findings]
        if (ratio := self.score.estimate_ratio) is not None:
            texts.append(
                f"estimated {counted(len(self.found.estimates), 'value')}, with an RMS error of "
                f"{ratio:.2g} of their standard deviation"
            )
        if not self.found.recovered:
            # Finding nobody must never read as a promise, so it always comes with its reasons.
            texts += self.found.notes
        if self.warning:
            texts.append(self.warning)
        return [("Observer", self.view.summary()), *(("", "  " + text) for text in texts)]


def observer_summaries(run: Run, protocol: Any) -> Iterator[ObserverSummary]:
    """Attack each of a run's views by itself, and score the result."""
    for view in run.views.values():
        result = quick_attack(view, protocol)
        some_remain = len(result.recovered) < (~view.visibility.curious).sum()
        warning = _FEW_DIGITS_WARNING if some_remain and _low_bits_may_leak(run) else None
        yield ObserverSummary(view, result, score(result, run), warning)


def _low_bits_may_leak(run: Run) -> bool:
    """Say whether the run masks values with few digits in floats, which the low bits can betray."""
    # Only a protocol in whole numbers has no tolerance.
    if not run.secrets.tolerance or run.manifest.row_width:
        return False
    return bool(grid_warning(run.value_rows))
