"""What attacks by experiment reached."""

from dataclasses import dataclass, field
from typing import Any

from ...basics.text import comma_list, counted
from .grades import HIDDEN_FROM


@dataclass(eq=False)
class Measurement:
    """Attacks that were really carried out. What they did not find may be there all the same."""

    spread: dict[str, float]
    trials: int
    rounds: int
    epsilon_at_least: dict[str, float] | None = None
    error_rates: dict[str, tuple[float, float]] = field(
        default_factory=dict[str, tuple[float, float]]
    )
    """Each agent's test: its shares of false alarms and of misses."""

    def to_dict(self) -> dict[str, Any]:
        return dict(vars(self))

    def lines(self) -> list[tuple[str, str]]:
        ranked = sorted(self.spread, key=self.spread.__getitem__)
        reached = [name for name in ranked if self.spread[name] < HIDDEN_FROM]
        shown = comma_list(
            [f"{name} to {self.spread[name]:.2g}" for name in reached or ranked[:1]], most=5
        )
        found = f"estimated {counted(len(reached), 'agent')}" if reached else "found no leak"
        texts = [f"a learner {found}, in standard deviations: {shown}"]
        if (bounds := self.epsilon_at_least) is not None:
            ranked = sorted(
                (name for name in bounds if bounds[name]), key=lambda name: -bounds[name]
            )
            shown = comma_list(
                [f"{bounds[name] // 0.01 / 100:g} for agent {name}" for name in ranked], most=5
            )
            texts.append(
                f"with 95% confidence, ε exceeds {shown}" if ranked else "no ε above 0 was shown"
            )
        texts.append(
            f"from {counted(self.trials, 'trial')} of {counted(self.rounds, 'round')}, with any "
            "secret settings known. What it did not find may leak all the same."
        )
        return [("" if at else "Measured", text) for at, text in enumerate(texts)]
