"""A second world, and how closely its views match those of the first."""

from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass
from functools import cached_property
from typing import Any

import numpy as np

from ...basics.arrays import Floats, Ints
from ...basics.errors import RunError
from ...basics.layout import Section, sentences
from ...basics.results import Presentable, format_numbers, json_numbers, per_agent
from ...basics.text import counted, printable
from ...runtime.run import Run
from .phrasing import and_list, capitalised, name_secrets
from .verdict import Advice

_UNCHANGED_BELOW = 1e-9
"""A value that moved by less than this share of the largest change is not listed as changed. The
margin is rough: the filter's floor of 1e-13 moves every value a little, and may be amplified."""

_MOST_LISTED = 6
"""The summary lists this many changed values, which is about what fits on a line or two."""

_SHOWN_DIGITS = 6
"""The digits of each value in that list, enough to recognise it. ``values`` has them all."""

_WHY_DIFFERENT = (
    "This shows nothing either way. Rounding grows with the size of the change, so a nearer value "
    "may match. Messages that were lost for good can spoil a twin at any size."
)
_ASSUMPTIONS = (
    "The observer knows nothing else that rules these changes out. A twin shows that they are "
    "possible, and not that they are likely.",
    "The observer makes no use of the run's length and default settings, which can reveal the "
    "values' range.",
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
    _: KW_ONLY
    observers: str
    """Whose views were compared, as the subject of a sentence."""
    agent: int
    """The number of the agent whose value was to change."""
    objections: Sequence[str] = ()
    """How the observer may tell the worlds apart although the views match. Each follows "but"."""
    advice: Sequence[Advice] = ()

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
            "objections": list(self.objections),
            "changed_secrets": self._changed_secrets,
        }

    def sections(self) -> list[Section]:
        """Say what the twin shows, what that assumes and what to do, and then how it was made."""
        secrets = self._changed_secrets
        remarks = [] if self.matches else [_WHY_DIFFERENT]
        if self.matches and secrets:
            remarks.append(f"With {name_secrets(secrets)}, it tells the two runs apart.")
        return [
            Section(self._headline(), [("", remark) for remark in remarks]),
            *sentences("This assumes", _ASSUMPTIONS if self.matches else ()),
            *sentences("What to do", (advice.text for advice in self.advice)),
            Section("Details", self.lines()),
        ]

    def lines(self) -> list[tuple[str, str]]:
        """Give a label and a text for each line of the details."""
        return [
            ("Changed", self._describe_changes()),
            ("Method", self.method),
            ("Views", f"the largest difference between the two runs is {self.view_difference:.2g}"),
            ("Log", printable(str(self.run.log))),
        ]

    def _headline(self) -> str:
        """One sentence that is true by itself, so it holds every condition and objection."""
        supposed = f"if {self._supposition()}"
        if self._changed_secrets:
            supposed += ", under another secret"
        if not self.matches:
            return f"Cannot decide whether {self.observers} would see the same {supposed}."
        subject = self.observers
        if self._changed_secrets:
            subject = f"without {name_secrets(self._changed_secrets)}, {subject}"
        same = "the same"
        if self.view_difference:
            same += f", to within {self.view_difference:.2g},"
        if not self.original.complete:
            same += f" in the {counted(self.original.record.rounds, 'round')} recorded"
        objections = f"; but {', and '.join(self.objections)}" if self.objections else ""
        return capitalised(f"{subject} would see {same} {supposed}{objections}.")

    def _supposition(self) -> str:
        """Say what is different in the second world, in words that follow "if"."""
        others = [agent for agent in self._changed_agents.tolist() if agent != self.agent]
        text = f"{self._name(self.agent)} had the value {_shown(self.run, self.agent)}"
        if len(others) == 1:
            return f"{text} and {self._name(others[0])} had {_shown(self.run, others[0])}"
        return f"{text} and {len(others):,} other values changed too" if others else text

    def _name(self, agent: int) -> str:
        return f"agent {printable(self.run.topology.names[agent])}"

    @cached_property
    def _changed_agents(self) -> Ints:
        distances = np.abs(self.run.value_rows - self.original.value_rows).max(axis=1)
        return np.flatnonzero(distances > _UNCHANGED_BELOW * distances.max())

    @property
    def _changed_secrets(self) -> list[str]:
        before = self.original.secrets.settings
        return [key for key, value in self.run.secrets.settings.items() if value != before[key]]

    def _describe_changes(self) -> str:
        """List the first few values that differ between the two worlds, and count the others."""
        listed = [
            f"{self._name(agent)} from {_shown(self.original, agent)} to {_shown(self.run, agent)}"
            for agent in self._changed_agents[:_MOST_LISTED].tolist()
        ]
        if (unlisted := len(self._changed_agents) - _MOST_LISTED) > 0:
            listed.append(f"{unlisted:,} more")
        return and_list(listed) if listed else "no value"


def _shown(run: Run, agent: int) -> str:
    return format_numbers(run.value_rows[agent], _SHOWN_DIGITS)
