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


class Altafini(Protocol):
    defaults = {"sigma": 5.0, "low": 0.5, "high": 2.0, "step": float}
    needs = "balanced"
    takes_weights = False

    def start(self) -> None:
        span = self.settings["low"], self.settings["high"]
        self.phi, self.fading, self.delta = (self.random.uniform(*span) for _ in range(3))
        self.gamma = self.random.noise(self.settings["sigma"])
        self.stepper = Heun(self.settings["step"])

    def send(self, round: int) -> Message:
        time = round * self.settings["step"] / 3
        gain = 1 + self.phi * math.e ** (-self.fading * time)
        self.sent = gain * (self.state + self.gamma * math.e ** (-self.delta * time))
        return self.sent

    def receive(self, round: int, messages: Inbox) -> None:
        slope = total(messages.values(), -len(messages) * self.sent)
        self.state = self.stepper.advance(self.state, slope)

    @classmethod
    def configure(cls, settings: dict[str, Any], situation: Situation) -> None:
        require_between(settings, "sigma", 0)
        require_between(settings, "high", 0)
        require_between(settings, "low", 0, settings["high"])
        gain = 1 + settings["high"]
        settings.setdefault("step", 1.2 / (gain * situation.topology.max_degree))
        blocks.require_stable_step(settings, gain, situation.topology)

    @classmethod
    def timeline(cls, settings: Settings) -> Timeline:
        return Timeline(0, 3, settings["step"] / 3)

    @classmethod
    def decay(cls, settings: Settings, topology: Topology) -> float:
        masks = math.exp(-settings["low"] * settings["step"] / 3)
        return max(masks, Heun(settings["step"]).decay(topology))

    @classmethod
    def peak(cls, settings: Settings, situation: Situation) -> float:
        return settings["sigma"]
