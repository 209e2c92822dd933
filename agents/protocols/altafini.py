"""Altafini's output masks, in continuous time: ẋ = −Ly.

y = (1 + φ·e^(−σt))·(x + γ·e^(−δt)), where φ, σ, δ and γ are the agent's own secrets.
"""

import math
from typing import Any

from ...network.messages import Inbox, Message
from ...network.topology import Topology
from .. import blocks
from ..blocks import Heun, Situation, Timeline, require_between, total
from ..protocol import Protocol
from ..settings import Settings

_ROUNDS_PER_STEP = 3
"""A step of Heun's method has three stages, and each needs a round of messages."""
_DEFAULT_STEP_RADIUS = 1.2
"""The default step makes step · gain · (largest degree) this large. That is just within the 1.25
at which Heun's method is stable on every network."""


class Altafini(Protocol):
    """Each agent sends its state through a secret gain and offset, both of which fade away.

    ``sigma`` is the deviation of the offset γ. The agent draws φ, σ and δ between ``low`` and
    ``high``, and holds σ as ``fading``. ``step`` is the integrator's step.
    """

    defaults = {"sigma": 5.0, "low": 0.5, "high": 2.0, "step": float}
    needs = "balanced"
    takes_weights = False

    def start(self) -> None:
        low = self.settings["low"]
        high = self.settings["high"]
        self.phi = self.random.uniform(low, high)
        self.fading = self.random.uniform(low, high)
        self.delta = self.random.uniform(low, high)
        self.gamma = self.random.noise(self.settings["sigma"])
        self.stepper = Heun(self.settings["step"])

    def send(self, round: int) -> Message:
        time = round * self.settings["step"] / _ROUNDS_PER_STEP
        gain = 1 + self.phi * math.e ** (-self.fading * time)
        self.sent = gain * (self.state + self.gamma * math.e ** (-self.delta * time))
        return self.sent

    def receive(self, round: int, messages: Inbox) -> None:
        """Advance along Σ(neighbour's masked state − own masked state), which keeps the sum."""
        slope = total(messages.values(), -len(messages) * self.sent)
        self.state = self.stepper.advance(self.state, slope)

    @classmethod
    def configure(cls, settings: dict[str, Any], situation: Situation) -> None:
        require_between(settings, "sigma", 0)
        require_between(settings, "high", 0)
        require_between(settings, "low", 0, settings["high"])
        largest_gain = 1 + settings["high"]
        settings.setdefault(
            "step", _DEFAULT_STEP_RADIUS / (largest_gain * situation.topology.max_degree)
        )
        blocks.require_stable_step(settings, largest_gain, situation.topology)

    @classmethod
    def timeline(cls, settings: Settings) -> Timeline:
        return Timeline(stride=_ROUNDS_PER_STEP, round_time=settings["step"] / _ROUNDS_PER_STEP)

    @classmethod
    def decay(cls, settings: Settings, topology: Topology) -> float:
        """The error shrinks no faster than the slowest mask fades, or the network mixes."""
        slowest_mask = math.exp(-settings["low"] * settings["step"] / _ROUNDS_PER_STEP)
        return max(slowest_mask, Heun(settings["step"]).decay(topology))

    @classmethod
    def peak(cls, settings: Settings, situation: Situation) -> float:
        return settings["sigma"]
