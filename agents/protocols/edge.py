"""Xiong and Li's Algorithm 1.

Round 0: agent i sends y = x_i + p to each out-neighbour, with a fresh p for each, and moves by
ε₁ · (Σ y in − Σ y out). Afterwards: x ← x − ε₂Lx.
"""

from typing import Any

from ...network.messages import Inbox, Message
from .. import blocks
from ..blocks import Situation, perturbation, total
from ..settings import Settings
from .plain import Plain


class Edge(Plain):
    """Hides the values by one round of perturbed messages, and then averages in the open.

    Each link has a perturbation of its own. What an agent sends it subtracts, and its neighbour
    adds, so the sum is kept. The gain ``epsilon1`` is secret from eavesdroppers.
    """

    defaults = {"epsilon1": float, **blocks.NOISE_SETTINGS, **blocks.AVERAGING_SETTINGS}
    secret = ("epsilon1",)
    scrambling_rounds = 1

    def start(self) -> None:
        self.averaging = blocks.averaging(self.settings)

    def send(self, round: int) -> Message:
        """Send each neighbour its own perturbed state while scrambling, and later the true one."""
        if round >= self.scrambling_rounds:
            return self.state
        self.sent = {j: self.state + perturbation(self) for j in self.out_neighbours}
        return self.sent

    def receive(self, round: int, messages: Inbox) -> None:
        """Move by the gain times the net flow while scrambling, and then average."""
        if round < self.scrambling_rounds:
            flow = total(messages.values()) - total(self.sent.values())
            self.state = self.state + self.settings["epsilon1"] * flow
        else:
            self.state = self.averaging.step(self.state, messages, self.weights)

    @classmethod
    def configure(cls, settings: dict[str, Any], situation: Situation) -> None:
        blocks.configure_scrambling(settings, situation, gain="epsilon1")
        blocks.configure_averaging(settings, situation.topology)

    @classmethod
    def peak(cls, settings: Settings, situation: Situation) -> float:
        return blocks.scrambling_peak(settings, situation, settings["epsilon1"])
