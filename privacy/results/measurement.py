"""What attacks by experiment reached."""

from dataclasses import dataclass, field
from typing import Any

from ...basics.by_agent import ByAgent


@dataclass(eq=False)
class Measurement:
    """Attacks that were really carried out. What they did not find may be there all the same.

    The dicts are by agent, and your own nodes will do as keys.

    Attributes
    ----------
    spread
        The share of the observer's uncertainty that the best attack left, from 0 to 1.
    trials, rounds
        How many runs were simulated for the spreads, and how many rounds of each were watched.
    epsilon_at_least
        With ``delta``, a figure that ε exceeds. With 95% confidence, all of them hold together.
    error_rates
        For the test behind each of those figures, its shares of false alarms and of misses.
    """

    spread: dict[str, float]
    trials: int
    rounds: int
    epsilon_at_least: dict[str, float] | None = None
    error_rates: dict[str, tuple[float, float]] = field(
        default_factory=dict[str, tuple[float, float]]
    )

    def __post_init__(self) -> None:
        self.spread = ByAgent(self.spread)
        self.error_rates = ByAgent(self.error_rates)
        if self.epsilon_at_least is not None:
            self.epsilon_at_least = ByAgent(self.epsilon_at_least)

    def to_dict(self) -> dict[str, Any]:
        """Give the attributes as plain data, as ``--json`` prints them."""
        return dict(vars(self))
