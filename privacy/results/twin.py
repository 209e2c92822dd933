"""A second world, and how closely its views match those of the first."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from ...basics.arrays import Floats
from ...basics.errors import RunError
from ...basics.results import Presentable, format_numbers, json_numbers, per_agent
from ...basics.text import comma_list, counted, printable
from ...runtime.run import Run

_UNCHANGED_BELOW = 1e-9
"""A value that moved by less than this share of the largest change moved only by rounding."""
_WHY_DIFFERENT = (
    "this shows nothing either way. Rounding grows with the change and with nearly dependent "
    "messages, and messages lost for good break the construction. Try a nearer value."
)


class NoTwinError(RunError):
    """The agent is exposed: no other value of it fits the views."""


@dataclass(frozen=True, eq=False, repr=False)
class Twin(Presentable):
    """``view_difference`` is the largest difference between any two numbers of the two views."""

    original: Run
    run: Run
    view_difference: float
    matches: bool
    method: str
    warning: str | None = None
    """Why an observer may tell the two apart all the same."""

    @property
    def values(self) -> Floats:
        return self.run.values

    def to_dict(self) -> dict[str, Any]:
        return {
            "log": str(self.run.log),
            "values": per_agent(self.run.topology.names, self.run.value_rows),
            "view_difference": json_numbers(self.view_difference),
            "matches": self.matches,
            "method": self.method,
            "warning": self.warning,
        }

    def lines(self) -> list[tuple[str, str]]:
        before, after = self.original.value_rows, self.run.value_rows
        moved = np.abs(after - before).max(axis=1)
        changed = np.flatnonzero(moved > _UNCHANGED_BELOW * moved.max())
        shown = [
            f"{self.run.topology.names[agent]}: {format_numbers(before[agent], 6)} → "
            f"{format_numbers(after[agent], 6)}"
            for agent in changed[:6].tolist()
        ]
        more = f" and {len(changed) - 6:,} more" if len(changed) > 6 else ""
        same = "the same in real numbers" if self.warning else "the same"
        verdict = same if self.matches else "NOT the same"
        return [
            ("Twin", self.method),
            ("Changed", f"{counted(len(changed), 'value')}; {comma_list(shown)}{more}"),
            ("Views", f"{verdict}: the largest difference is {self.view_difference:.2g}"),
            *([] if self.matches else [("Why", _WHY_DIFFERENT)]),
            *([("Warning", self.warning)] if self.warning else []),
            ("Log", printable(str(self.run.log))),
        ]
