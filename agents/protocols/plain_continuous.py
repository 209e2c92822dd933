"""The unprotected rule in continuous time: ẋ = −c₂Lx, with a round for each Runge–Kutta stage."""

from typing import Any

from ...network.messages import Inbox, Message
from ...network.topology import Topology
from .. import blocks
from ..blocks import Heun, Situation, Timeline, require_between
from ..protocol import Protocol
from ..settings import Settings

_ROUNDS_PER_STEP = 3
"""A step of Heun's method has three stages, and each needs a round of messages."""


class PlainContinuous(Protocol):
    """Ordinary average consensus at the rate ``c2``, integrated in steps of ``step``."""

    defaults = {"c2": 1.0, "step": float}
    needs = "balanced"
    takes_weights = False

    def start(self) -> None:
        self.averaging = Heun(self.settings["c2"] * self.settings["step"])

    def send(self, round: int) -> Message:
        return self.state

    def receive(self, round: int, messages: Inbox) -> None:
        self.state = self.averaging.step(self.state, messages)

    @classmethod
    def configure(cls, settings: dict[str, Any], situation: Situation) -> None:
        require_between(settings, "c2", 0)
        settings.setdefault("step", 1 / (settings["c2"] * situation.topology.max_degree))
        blocks.require_stable_step(settings, settings["c2"], situation.topology)

    @classmethod
    def timeline(cls, settings: Settings) -> Timeline:
        """A step takes three rounds. A subclass with a setting ``t0`` scrambles until that time."""
        scrambling_steps = round(settings.get("t0", 0) / settings["step"])
        return Timeline(
            scrambling=_ROUNDS_PER_STEP * scrambling_steps,
            stride=_ROUNDS_PER_STEP,
            round_time=settings["step"] / _ROUNDS_PER_STEP,
        )

    @classmethod
    def decay(cls, settings: Settings, topology: Topology) -> float:
        return Heun(settings["c2"] * settings["step"]).decay(topology)
