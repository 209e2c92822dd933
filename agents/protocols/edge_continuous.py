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
from ..blocks import Heun, Situation, perturbation, power_above, require_between, total
from ..settings import Settings
from .plain_continuous import PlainContinuous

_MOST_STEPS = 1e7
"""Longer scrambling is refused. The limit is rough: nobody would wait for thirty million rounds."""
_SMALLEST_GAIN = 0.25
_GAIN_SPAN = 4
"""The default c₁ lies between 0.25 and 1, uniform in its logarithm. The public step follows the
next power of this span, so it is the same for every default, and does not betray the draw."""
_WHOLE_STEPS_SLACK = 1e-12
"""t₀ / step may round to just above a whole number, which must not add a step. This is well above
that rounding, and far below one step in the most that are allowed."""
_LARGEST_EXPONENT = 400
"""e⁴⁰⁰ is far beyond any usable peak, and can still be multiplied without overflow."""


class EdgeContinuous(PlainContinuous):
    """The edge protocol as a differential equation, with a round for each stage of the integrator.

    It scrambles with the secret gain ``c1`` until the time ``t0``, and then averages at the rate
    ``c2``. ``step`` is the integrator's step.
    """

    defaults = {"c1": float, "c2": 1.0, "t0": 1.0, "step": float, **blocks.NOISE_SETTINGS}
    secret = ("c1",)

    def start(self) -> None:
        self.rounds_to_t0 = self.timeline(self.settings).scrambling
        self.scrambling = Heun(self.settings["c1"] * self.settings["step"])
        self.averaging = Heun(self.settings["c2"] * self.settings["step"])

    def send(self, round: int) -> Message:
        """Send each neighbour its own perturbed state until t₀, and then the plain state."""
        if round >= self.rounds_to_t0:
            return self.state
        self.sent = {j: self.state + perturbation(self) for j in self.out_neighbours}
        return self.sent

    def receive(self, round: int, messages: Inbox) -> None:
        """Integrate the net flow until t₀, and then average."""
        if round < self.rounds_to_t0:
            flow = total(messages.values()) - total(self.sent.values())
            self.state = self.scrambling.advance(self.state, flow)
        else:
            self.state = self.averaging.step(self.state, messages)

    @classmethod
    def configure(cls, settings: dict[str, Any], situation: Situation) -> None:
        """Choose a stable step that divides t₀, and draw the secret gain."""
        require_between(settings, "t0", 0)
        require_between(settings, "c2", 0)
        # The step is public, so it follows a coarse bound on c₁ and never c₁ itself.
        gain_bound = power_above(max(abs(settings.get("c1", 1)), 1), base=_GAIN_SPAN)
        rate = max(settings["c2"], gain_bound)
        settings.setdefault("step", 1 / (rate * situation.topology.max_degree))
        require_between(settings, "step", 0)
        steps = settings["t0"] / settings["step"]
        if steps > _MOST_STEPS:
            raise InputError(
                f"scrambling would take {steps:.3g} steps, and the limit is {_MOST_STEPS:g}. "
                "Lower t0, c1 or c2, or raise step."
            )
        # The stability check, and its message, are about the step that was asked for.
        as_asked = dict(settings)
        # Shorten the step until a whole number of steps ends at t₀.
        settings["step"] = settings["t0"] / math.ceil(steps * (1 - _WHOLE_STEPS_SLACK))
        settings.setdefault("c1", _SMALLEST_GAIN * _GAIN_SPAN ** situation.chance("size"))
        blocks.configure_scrambling(settings, situation, gain="c1")
        blocks.require_stable_step(
            as_asked, max(settings["c1"], settings["c2"]), situation.topology
        )

    @classmethod
    def peak(cls, settings: Settings, situation: Situation) -> float:
        """Estimate the states' size at t₀, which depends on the sign of the gain."""
        gain = settings["c1"]
        topology = situation.topology
        size = blocks.scrambling_peak(settings, situation, gain) * settings["t0"]
        if gain > 0:
            # The states stay stable, and the steps' independent perturbations partly cancel.
            return size / math.sqrt(settings["t0"] / settings["step"])
        # A negative gain runs averaging backwards, so the fastest mode grows in every round.
        growth = Heun(gain * settings["step"]).factors(laplacian_eigenvalues(topology)).max()
        exponent = cls.timeline(settings).scrambling * float(np.log(growth))
        return (size / topology.max_degree + situation.scale) * math.exp(
            min(exponent, _LARGEST_EXPONENT)
        )
