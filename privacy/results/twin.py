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
"""A value that moved by less than this share of the largest change is not listed as changed. The
margin is rough: the filter's floor of 1e-13 moves every value a little, and may be amplified."""

_MOST_LISTED = 6
"""The summary lists this many changed values, which is about what fits on a line or two."""

_SHOWN_DIGITS = 6
"""The digits of each value in that list, enough to recognise it. ``values`` has them all."""

_WHY_DIFFERENT = (
    "this shows nothing either way. Rounding grows with the change and with nearly dependent "
    "messages, and messages lost for good break the construction. Try a nearer value."
)


class NoTwinError(RunError):
    """The agent is exposed: no other value of it fits the views."""


@dataclass(frozen=True, eq=False, repr=False)
class Twin(Presentable):
    """A second world that ``twin`` has run, and how closely its views match those of the first.

    Attributes
    ----------
    run : Run
        The second world's run, with its own log and views.
    values : numpy.ndarray
        The agents' values in the second world.
    view_difference : float
        The largest difference between a number in the first world's views and the same number in
        the second's. It is infinite if anything else differs, such as who sent a message.
    matches : bool
        Whether that difference is small enough to be rounding.
    method : str
        How the second world was made, and whether its draws are plausible.
    warning : str or None
        Why an observer may tell the two worlds apart all the same.

    Methods
    -------
    to_dict()
        Give the result as plain data, as ``--json`` prints it.

    Other members are internal, and may change.
    """

    original: Run
    run: Run
    view_difference: float
    matches: bool
    method: str
    warning: str | None = None

    @property
    def values(self) -> Floats:
        """The agents' values in the second world."""
        return self.run.values

    def to_dict(self) -> dict[str, Any]:
        """Give the result as plain data, as ``--json`` prints it."""
        return {
            "log": str(self.run.log),
            "values": per_agent(self.run.topology.names, self.run.value_rows),
            "view_difference": json_numbers(self.view_difference),
            "matches": self.matches,
            "method": self.method,
            "warning": self.warning,
        }

    def lines(self) -> list[tuple[str, str]]:
        """Give a label and a text for each line of the printed summary."""
        lines = [
            ("Twin", self.method),
            ("Changed", self._describe_changes()),
            ("Views", self._describe_match()),
        ]
        if not self.matches:
            lines.append(("Why", _WHY_DIFFERENT))
        if self.warning:
            lines.append(("Warning", self.warning))
        lines.append(("Log", printable(str(self.run.log))))
        return lines

    def _describe_changes(self) -> str:
        """Count the values that differ between the two worlds, and list the first few."""
        before = self.original.value_rows
        after = self.run.value_rows
        distances = np.abs(after - before).max(axis=1)
        changed = np.flatnonzero(distances > _UNCHANGED_BELOW * distances.max())
        listed = [
            f"{self.run.topology.names[agent]}: {format_numbers(before[agent], _SHOWN_DIGITS)} → "
            f"{format_numbers(after[agent], _SHOWN_DIGITS)}"
            for agent in changed[:_MOST_LISTED].tolist()
        ]
        text = f"{counted(len(changed), 'value')}; {comma_list(listed)}"
        if len(changed) > _MOST_LISTED:
            text += f" and {len(changed) - _MOST_LISTED:,} more"
        return text

    def _describe_match(self) -> str:
        """Say whether the views are the same. Under a warning, that holds only in real numbers."""
        if not self.matches:
            verdict = "NOT the same"
        elif self.warning:
            verdict = "the same in real numbers"
        else:
            verdict = "the same"
        return f"{verdict}: the largest difference is {self.view_difference:.2g}"
