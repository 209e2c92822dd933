"""Sabater, Bellet and Ramon (2022): pairwise Gaussian masks that cancel, and own noise that stays.

Of each edge's Δ ~ N(0, σ_Δ²), one end adds it and the other subtracts it. Each agent adds its own
η ~ N(0, σ_η²), and then they average. As in edge-flow, a link's mask and all that was averaged over
it are booked together, so the neighbours of a leaver drop both.
"""

from typing import Any

from ...network.messages import Inbox, Message
from ...network.topology import Topology
from .. import blocks
from ..blocks import Euler, Situation, require_between, total
from ..protocol import Protocol
from ..settings import Settings


class Gopa(Protocol):
    """Hides each value under masks that cancel, and under a little noise that stays in the mean.

    ``sigma_delta`` is the masks' deviation, and ``sigma_eta`` that of the lasting noise. The state
    is always the ``noisy`` value plus the ``flows``, which are its gains over each link.
    """

    defaults = {"sigma_delta": 10.0, "sigma_eta": 1.0, "epsilon2": float}
    needs = "undirected"
    exact = False
    takes_weights = False
    tolerates_loss = False

    def start(self) -> None:
        self.noisy = self.value + self.random.noise(self.settings["sigma_eta"])
        self.flows: dict[str, Any] = {}

    def send(self, round: int) -> Message:
        """Apply the agreed mask of each link that is new, and send the state."""
        if unmasked := [j for j in self.out_neighbours if j not in self.flows]:
            for j in unmasked:
                mask = self.random.pair_noise(j, self.settings["sigma_delta"])
                # The order of their names tells the two ends which of them subtracts.
                self.flows[j] = mask if self.name < j else -mask
            self.state = total(self.flows.values(), self.noisy)
        return self.state

    def receive(self, round: int, messages: Inbox) -> None:
        """Average, and book each neighbour's part of the move to its link."""
        for j, message in messages.items():
            self.flows[j] = self.flows[j] + self.settings["epsilon2"] * (message - self.state)
        self.state = total(self.flows.values(), self.noisy)

    def neighbour_left(self, name: str) -> None:
        """Take back the link's mask, and all that was averaged over it."""
        self.flows.pop(name, None)
        self.state = total(self.flows.values(), self.noisy)

    @classmethod
    def configure(cls, settings: dict[str, Any], situation: Situation) -> None:
        require_between(settings, "sigma_delta", 0)
        require_between(settings, "sigma_eta", 0)
        blocks.configure_averaging(settings, situation.topology)

    @classmethod
    def decay(cls, settings: Settings, topology: Topology) -> float:
        return Euler(settings["epsilon2"]).decay(topology)

    @classmethod
    def peak(cls, settings: Settings, situation: Situation) -> float:
        return settings["sigma_delta"]
