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
    """The primal-dual method of multipliers, which treats averaging as an optimisation.

    Each link has two dual variables. They start as noise, part of which never converges and goes on
    hiding the value s_i, but does not affect the result. ``c`` is the method's penalty.
    """

    defaults = {"c": 0.4, **blocks.NOISE_SETTINGS, "sealed": True}
    needs = "undirected"
    scrambling_rounds = 1
    takes_weights = False
    tolerates_loss = False
    tolerates_change = False

    def start(self) -> None:
        self.signs = {j: 1.0 if self.name < j else -1.0 for j in self.out_neighbours}
        """b_ij for each neighbour j."""
        self.ours = {j: perturbation(self) for j in self.out_neighbours}
        """This agent's dual variable z_ij for each neighbour j."""

    def send(self, round: int) -> Message:
        return self.ours if round == 0 else self.state

    def receive(self, round: int, messages: Inbox) -> None:
        """Update both dual variables of every link, and work out the state from this agent's."""
        c = self.settings["c"]
        # Only a link that is gone for good delivers nothing. Without its dual variables, the others
        # lead to the mean of the agents that remain.
        self.signs = signs = {j: sign for j, sign in self.signs.items() if j in messages}
        if round == 0:
            self.theirs: dict[str, Any] = dict(messages)
            """Each neighbour's z_ji. Both ends update both duals, so those are sent just once."""
        else:
            next_ours = {j: self.theirs[j] - 2 * c * signs[j] * messages[j] for j in signs}
            self.theirs = {j: self.ours[j] + 2 * c * signs[j] * self.state for j in signs}
            self.ours = next_ours
        signed_duals = total(signs[j] * self.ours[j] for j in signs)
        self.state = (self.value - signed_duals) / (1 + c * len(signs))

    @classmethod
    def configure(cls, settings: dict[str, Any], situation: Situation) -> None:
        require_between(settings, "c", 0)
        blocks.configure_scrambling(settings, situation)

    @classmethod
    def peak(cls, settings: Settings, situation: Situation) -> float:
        return blocks.scrambling_peak(settings, situation)
