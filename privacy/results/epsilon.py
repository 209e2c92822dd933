"""Each agent's ε, the run that it is for, and the result of a calibration."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from ...basics.arrays import Floats
from ...basics.phrases import Phrase, joined, option
from ...network.observers import Visibility

_PRINTED_DIGITS = 4
_ROUNDING_ALLOWANCE = 1e-5
"""An excess of this share of the last printed digit is rounding, and does not raise that digit."""


class Adjacency(NamedTuple):
    """Two worlds differ by ``sensitivity`` at one agent, or by that much moved within ``swap``."""

    delta: float
    sensitivity: float
    swap: tuple[int, int] | None

    def changes(self, visibility: Visibility) -> dict[int, Floats]:
        """For each agent that is reported, how much each agent's value changes."""
        agents = np.arange(visibility.topology.agents)
        if self.swap is not None:
            return {self.swap[0]: (agents == self.swap[0]) - 1.0 * (agents == self.swap[1])}
        return {agent: 1.0 * (agents == agent) for agent in agents[~visibility.curious].tolist()}


class FixedRun(NamedTuple):
    """What a run must be given, so that neither its length nor its settings follow the values."""

    rounds: int | None
    """None if the run may stop when the agents agree."""
    settings: dict[str, Any]
    any_length: bool = False
    """Whether any other fixed number of rounds would do as well."""

    def options(self) -> dict[str, Any]:
        """The keywords for ``simulate``. They are empty if any run will do."""
        options = {"rounds": self.rounds, "settings": self.settings}
        return {keyword: value for keyword, value in options.items() if value}

    def flags(self) -> str:
        """The same for a message, such as ``--rounds 102 --set sigma=1000``."""
        options = [option(keyword, value) for keyword, value in self.options().items()]
        return Phrase(str(joined(" ", options)), joined(", ", options).python)


@dataclass(eq=False)
class PrivacyLoss:
    """Each agent's ε and μ by name, with all that a true sentence about them has to mention."""

    adjacency: Adjacency
    mu: dict[str, float] = field(default_factory=dict[str, float])
    epsilon: dict[str, float] = field(default_factory=dict[str, float])
    obstacle: str | None = None
    """Why there are no figures at all."""
    accuracy: str = ""
    """A sentence on how the figures were computed."""
    why_infinite: str = "no noise hides the change from the observer."
    at_worst: bool = False
    """Whether an infinite ε is only an upper bound, so that the true one may be finite."""
    swapping: Sequence[str] = ()
    """The names of the two agents of a swap."""
    step: float | None = None
    """If values are rounded, the figures are for changes by whole steps of this size."""
    given_structure: bool = False
    """Whether the figures hold only for who happened to hear whom in a stored run."""

    rounds: int | None = None
    """How many rounds the figures cover, or None if more rounds would not raise them."""
    ends_early: bool = False
    """Whether the audit's time ran out before the agents agreed."""
    fixed_run: FixedRun | None = None
    """The run that finite figures, or a published bound, are for."""
    stored_rounds: int | None = None
    """The length of the stored run that was audited, if one was."""

    @property
    def has_finite(self) -> bool:
        """Whether any agent has a finite ε."""
        return any(map(math.isfinite, self.epsilon.values()))

    def assumptions(self) -> dict[str, str]:
        """What a finite ε rests on, beyond the assumptions of its verdict."""
        if (run := self.fixed_run) is None:
            return {}
        assumptions = {
            "fixed_network": (
                "For ε, the network is this very one. If it is generated at random, another seed "
                "gives another."
            )
        }
        if not run.options():
            return assumptions
        sentence = "For ε, the run is given " + run.flags() + " whatever the values are"
        if run.rounds is not None:
            sentence += ", and is not cut short. "
            sentence += (
                "Any other fixed number of rounds will do."
                if run.any_length
                else "A longer run may have a larger ε."
            )
        else:
            sentence += "."
        return {"fixed_run": sentence} | assumptions


def rounded_up(number: float, digits: int = _PRINTED_DIGITS) -> str:
    """Write an ε with a few digits, rounded up so that "at most" stays true."""
    if number == math.inf:
        return "∞"
    unit = 10.0 ** (math.floor(math.log10(number or 1)) - (digits - 1))
    return f"{math.ceil(number / unit - _ROUNDING_ALLOWANCE) * unit:.{_PRINTED_DIGITS}g}"


class Calibration(NamedTuple):
    """The least ``value`` of the setting ``key`` that gives every agent the target ``epsilon``."""

    key: str
    epsilon: float
    value: float | None
    """None if no value will do."""
    preventing: list[str]
    """The agents whose ε stays above the target, whatever the value is."""
    average_error: float | None = None
    """The standard deviation that the noise gives the average, in a run of so many ``rounds``."""
    rounds: int = 0
