"""Li, Heusdens and Christensen (2020): PDMM whose dual variables start as large noise.

With b_ij = 1 if i < j, and else −1: x_i = (s_i − Σ_j b_ij·z_ij)/(1 + c·d_i), and then
z_ji ← z_ij + 2c·b_ij·x_i. Round 0 tells each neighbour its first z under seal; then only x is sent.
"""

from typing import Any

from ...network.messages import Inbox, Message
from .. import blocks
from ..blocks import Situation, perturbation, require_between, total
from ..protocol import Protocol
from ..settings import Settings


class Pdmm(Protocol):
    defaults = {"c": 0.4, **blocks.NOISE_SETTINGS, "sealed": True}
    needs = "undirected"
    scrambling_rounds = 1
    takes_weights = tolerates_loss = tolerates_change = False

    def start(self) -> None:
        self.signs = {j: 1.0 if self.name < j else -1.0 for j in self.out_neighbours}
        self.ours = {j: perturbation(self) for j in self.out_neighbours}

    def send(self, round: int) -> Message:
        return self.state if round else self.ours

    def receive(self, round: int, messages: Inbox) -> None:
        c, signs = self.settings["c"], self.signs
        if round:
            self.ours, self.theirs = (
                {j: self.theirs[j] - 2 * c * signs[j] * messages[j] for j in signs},
                {j: self.ours[j] + 2 * c * signs[j] * self.state for j in signs},
            )
        else:
            self.theirs: dict[str, Any] = dict(messages)
        pull = total(signs[j] * self.ours[j] for j in signs)
        self.state = (self.value - pull) / (1 + c * len(signs))

    @classmethod
    def configure(cls, settings: dict[str, Any], situation: Situation) -> None:
        require_between(settings, "c", 0)
        blocks.configure_scrambling(settings, situation)

    @classmethod
    def peak(cls, settings: Settings, situation: Situation) -> float:
        return blocks.scrambling_peak(settings, situation)
