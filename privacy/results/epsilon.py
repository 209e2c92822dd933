"""Each agent's ε, and the result of a calibration."""

import math
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from ...basics.arrays import Floats
from ...basics.text import comma_list, counted
from ...network.observers import Visibility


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


@dataclass(eq=False)
class PrivacyLoss:
    adjacency: Adjacency
    mu: dict[str, float]
    epsilon: dict[str, float]
    basis: str
    """What the figures rest on, or why they are infinite."""
    notes: list[str] = field(default_factory=list[str])

    def heading(self) -> str:
        delta, sensitivity, swap = self.adjacency
        change = "moves between the pair" if swap else "is added to one value"
        return f"ε is at δ = {delta:g}, if {sensitivity:g} {change}; {self.basis}."

    def lines(self) -> list[tuple[str, str]]:
        epsilon, texts = self.epsilon, list[str]()
        finite = sorted(
            (name for name in epsilon if epsilon[name] < math.inf), key=lambda name: -epsilon[name]
        )
        if infinite := [name for name in epsilon if name not in finite]:
            texts.append(f"infinite for {counted(len(infinite), 'agent')}: {comma_list(infinite)}")
        if finite:
            shown = [
                f"{name} has {rounded_up(epsilon[name])} (μ = {rounded_up(self.mu[name])})"
                for name in finite[:5]
            ]
            least = f", down to {rounded_up(epsilon[finite[-1]])} for agent {finite[-1]}"
            texts.append(f"agent {', '.join(shown)}{least * (len(finite) > 5)}")
        return [("" if at else "ε", text) for at, text in enumerate([*texts, self.heading()])]


def rounded_up(number: float) -> str:
    if number == math.inf:
        return "inf"
    unit = 10.0 ** (math.floor(math.log10(number or 1)) - 3)
    return f"{math.ceil(number / unit - 1e-5) * unit:.4g}"


class Calibration(NamedTuple):
    key: str
    epsilon: float
    value: float | None
    """None if no value will do."""
    preventing: list[str]
    average_error: float | None = None
    rounds: int = 0

    def lines(self) -> list[tuple[str, str]]:
        aim = f"ε ≤ {self.epsilon:g}"
        if self.value is None:
            who = f"{counted(len(self.preventing), 'agent')}: {comma_list(self.preventing)}"
            return [("Calibrated", f"no {self.key} gives {aim}. It stays higher for {who}")]
        cost = (
            f"In {self.rounds:,} rounds, it moves the average by {self.average_error or 0:.3g} (sd)"
        )
        return [("Calibrated", f"{self.key} = {self.value:.7g} is the least for {aim}. {cost}")]
