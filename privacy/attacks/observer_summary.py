"""What each observer of a run recorded and learnt, for ``run``, ``compare`` and ``sweep``."""

from collections.abc import Iterator
from typing import Any, NamedTuple

from ...basics.results import json_numbers
from ...basics.text import counted
from ...records.views import View
from ...runtime.run import Run
from ..results.attack import Attack, Score, score
from ..verdicts.decimal_grid import grid_warning
from .dispatch import attack_views
from .general.alignment import ContradictionError
from .pooled_views import PooledViews

_ON_GRID = (
    "these values have few digits, so `attack --possible` may read more of them in the low bits. "
    "--protocol edge-modular repairs this."
)


def attack_view(view: View, protocol: Any) -> Attack:
    """``protocol`` is whatever the run was given; only a user's own code needs passing on."""
    try:
        return attack_views(PooledViews([view], own_code(view, protocol), {}), {}, quickly=True)
    except ContradictionError as error:
        return Attack(notes=[f"cannot decide, because {error}"], decided=False)


def own_code(view: View, protocol: Any) -> Any:
    return protocol if view.manifest.protocol.code_hash else None


class ObserverSummary(NamedTuple):
    """What one observer of a run found, scored against the truth."""

    view: View
    found: Attack
    scored: Score
    warning: str | None = None
    """Why more may leak than was found."""

    def to_dict(self) -> dict[str, Any]:
        found, error, ratio = self.found, self.scored.estimate_error, self.scored.estimate_ratio
        return {
            "recovered": list(found.recovered),
            "sums": [each.agents for each in found.sums],
            "estimated": len(found.estimates),
            "estimate_error": error and json_numbers(error),
            "estimate_ratio": ratio and json_numbers(ratio),
            "decided": found.decided,
            "notes": found.notes + [self.warning] * bool(self.warning),
        }

    def lines(self) -> list[tuple[str, str]]:
        found = self.found
        texts = [f"{label.lower()} {text}" for label, text in found.findings(3, estimates=False)]
        if (ratio := self.scored.estimate_ratio) is not None:
            texts.append(
                f"estimated {counted(len(found.estimates), 'value')}, with an RMS error of "
                f"{ratio:.2g} of their standard deviation"
            )
        # Finding nobody must never read as a promise, so it always comes with its reasons.
        texts += [] if found.recovered else found.notes
        texts += [self.warning] if self.warning else []
        return [("Observer", self.view.summary()), *(("", f"  {text}") for text in texts)]


def observer_summaries(run: Run, protocol: Any) -> Iterator[ObserverSummary]:
    for view in run.views.values():
        found = attack_view(view, protocol)
        left = len(found.recovered) < (~view.visibility.curious).sum()
        # Only a protocol in whole numbers has no tolerance.
        on_grid = (
            left
            and run.secrets.tolerance
            and not run.manifest.row_width
            and grid_warning(run.value_rows)
        )
        yield ObserverSummary(view, found, score(found, run), _ON_GRID if on_grid else None)
