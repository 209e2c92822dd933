"""Gupta, Katz and Chopra (2017): pairwise masks over private channels, then any exact averaging.

Round 0: agent i sends each neighbour a mask r_ij, and takes x_i + Σ_j (r_ji − r_ij) as its value.
The private channels are sealed links here, so ``sealed`` is on by default.
"""

from typing import Any

from ...network.messages import Inbox, Message
from .. import blocks
from ..blocks import Situation, perturbation, total
from ..settings import Settings
from .plain import Plain


class Gupta(Plain):
    """Neighbours exchange sealed masks that cancel in the sum, and then average in the open.

    Unlike ``Edge``, a first message is the mask alone, and there is no secret gain.
    """

    defaults = {**blocks.NOISE_SETTINGS, "sealed": True, **blocks.AVERAGING_SETTINGS}
    needs = "undirected"
    scrambling_rounds = 1

    def start(self) -> None:
        self.averaging = blocks.averaging(self.settings)

    def send(self, round: int) -> Message:
        """Send each neighbour a mask while scrambling, and then the state."""
        if round >= self.scrambling_rounds:
            return self.state
        self.masks = {j: perturbation(self) for j in self.out_neighbours}
        return self.masks

    def receive(self, round: int, messages: Inbox) -> None:
        """Add the masks that came in and subtract those sent, and in later rounds average."""
        if round < self.scrambling_rounds:
            self.state = self.state + (total(messages.values()) - total(self.masks.values()))
        else:
            self.state = self.averaging.step(self.state, messages, self.weights)

    @classmethod
    def configure(cls, settings: dict[str, Any], situation: Situation) -> None:
        blocks.configure_scrambling(settings, situation)
        blocks.configure_averaging(settings, situation.topology)

    @classmethod
    def peak(cls, settings: Settings, situation: Situation) -> float:
        return blocks.scrambling_peak(settings, situation)
