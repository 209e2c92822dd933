"""Averaging that agents may leave and join, after flow updating (Jesus, Baquero and Almeida).

x_i = v_i + Σ_j f_ij. A link's flow f_ij starts as the difference of two sealed masks, and then
grows by ε₂(x_j − x_i) each round. Both ends compute it alike, so f_ij = −f_ji and the states add up
to the values of those present. When a neighbour leaves, its link's flow is dropped.
"""

from typing import Any

from ...network.messages import Inbox, Message
from ...network.topology import Topology
from .. import blocks
from ..blocks import Euler, Situation, perturbation, total
from ..protocol import Protocol
from ..settings import Settings


class EdgeFlow(Protocol):
    """Each agent keeps account of what it has gained over each link, so that a link can be undone.

    The state is always the value plus those gains, which are its ``flows``.
    """

    defaults = {**blocks.NOISE_SETTINGS, "sealed": True, "epsilon2": float}
    needs = "undirected"
    scrambling_rounds = 1
    takes_weights = False
    tolerates_loss = False

    def start(self) -> None:
        self.flows: dict[str, Any] = {}

    def send(self, round: int) -> Message:
        """Send a sealed mask to each neighbour that is new, and the state to all others."""
        self.masks = {j: perturbation(self) for j in self.out_neighbours if j not in self.flows}
        if not self.masks:
            return self.state
        sealed = {j: self.seal(mask) for j, mask in self.masks.items()}
        return dict.fromkeys(self.out_neighbours, self.state) | sealed

    def receive(self, round: int, messages: Inbox) -> None:
        """Open each new link's flow with the two masks, and average over the other links."""
        for j, message in messages.items():
            if j in self.masks:
                self.flows[j] = message - self.masks[j]
            else:
                self.flows[j] = self.flows[j] + self.settings["epsilon2"] * (message - self.state)
        self.state = total(self.flows.values(), self.value)

    def neighbour_left(self, name: str) -> None:
        """Take back all that passed over the link, so the leaver's value drops out of the sum."""
        self.flows.pop(name, None)
        self.state = total(self.flows.values(), self.value)

    @classmethod
    def configure(cls, settings: dict[str, Any], situation: Situation) -> None:
        blocks.configure_scrambling(settings, situation)
        blocks.configure_averaging(settings, situation.topology)

    @classmethod
    def decay(cls, settings: Settings, topology: Topology) -> float:
        return Euler(settings["epsilon2"]).decay(topology)

    @classmethod
    def peak(cls, settings: Settings, situation: Situation) -> float:
        return blocks.scrambling_peak(settings, situation)
