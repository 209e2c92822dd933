"""Xiong and Li's Algorithm 2.

Up to t₀: agent i sends y(t) = x_i(t) + p(t) on each out-link, and ẋ_i = c₁ · (Σ y in − Σ y out).
Afterwards: ẋ = −c₂Lx. Each p is piecewise linear through a fresh draw at every sample time: bounded
and continuous, but rough, because a smooth signal cancels in differences and gives away c₁.
"""

import math
from typing import Any

import numpy as np

from ...basics.errors import InputError
from ...network.messages import Inbox, Message
from ...network.spectrum import laplacian_eigenvalues
from .. import blocks
from ..blocks import (
    Heun,
    Situation,
    perturbation,
    power_above,
    require_between,
    total,
)
from ..settings import Settings
from .plain_continuous import PlainContinuous

_MOST_STEPS = 1e7


class EdgeContinuous(PlainContinuous):
    defaults = {"c1": float, "c2": 1.0, "t0": 1.0, "step": float, **blocks.NOISE_SETTINGS}
    secret = ("c1",)

    def start(self) -> None:
        self.rounds_to_t0 = self.timeline(self.settings).scrambling
        self.scrambling = Heun(self.settings["c1"] * self.settings["step"])
        self.averaging = Heun(self.settings["c2"] * self.settings["step"])

    def send(self, round: int) -> Message:
        if round >= self.rounds_to_t0:
            return self.state
        self.sent = {j: self.state + perturbation(self) for j in self.out_neighbours}
        return self.sent

    def receive(self, round: int, messages: Inbox) -> None:
        if round < self.rounds_to_t0:
            flow = total(messages.values()) - total(self.sent.values())
            self.state = self.scrambling.advance(self.state, flow)
        else:
            self.state = self.averaging.step(self.state, messages)

    @classmethod
    def configure(cls, settings: dict[str, Any], situation: Situation) -> None:
        require_between(settings, "t0", 0)
        require_between(settings, "c2", 0)
        # The step is public, so it follows a coarse bound on c₁ and never c₁ itself.
        rate = max(settings["c2"], power_above(max(abs(settings.get("c1", 1)), 1), 4))
        settings.setdefault("step", 1 / (rate * situation.topology.max_degree))
        require_between(settings, "step", 0)
        steps = settings["t0"] / settings["step"]
        if steps > _MOST_STEPS:
            raise InputError(
                f"scrambling would take {steps:.3g} steps, and the limit is {_MOST_STEPS:g}. "
                "Lower t0, c1 or c2, or raise step."
            )
        asked = dict(settings)
        # Shorten the step until t₀ falls on a boundary.
        settings["step"] = settings["t0"] / math.ceil(steps * (1 - 1e-12))
        settings.setdefault("c1", 0.25 * 4 ** situation.chance("size"))
        blocks.configure_scrambling(settings, situation, "c1")
        blocks.require_stable_step(asked, max(settings["c1"], settings["c2"]), situation.topology)

    @classmethod
    def peak(cls, settings: Settings, situation: Situation) -> float:
        gain, topology = settings["c1"], situation.topology
        size = blocks.scrambling_peak(settings, situation, gain) * settings["t0"]
        if gain > 0:
            return size / math.sqrt(settings["t0"] / settings["step"])
        growth = Heun(gain * settings["step"]).factors(laplacian_eigenvalues(topology)).max()
        exponent = cls.timeline(settings).scrambling * float(np.log(growth))
        return (size / topology.max_degree + situation.scale) * math.exp(min(exponent, 400))
