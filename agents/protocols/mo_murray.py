"""Mo and Murray (2017): broadcast y = x + w, and then x ← y − Ly/(Δ + 1).

w(k) = φᵏv(k) − φᵏ⁻¹v(k − 1) with independent Gaussian v, so the noise so far is φᵏv(k).
"""

from typing import Any

from ...network.messages import Inbox, Message
from ...network.topology import Topology
from ..blocks import Euler, Situation, mixed, require_between
from ..protocol import Protocol
from ..settings import Settings


class MoMurray(Protocol):
    """Each round's noise takes back the last and adds a smaller one, so the total fades to zero.

    The Gaussian draws have the deviation ``sigma``, and fade by the factor ``phi`` in each round.
    """

    defaults = {"phi": 0.9, "sigma": 1.0}
    needs = "undirected"
    takes_weights = False

    def start(self) -> None:
        self.so_far: Any = 0.0
        """The sum of all the noise that this agent has added."""

    def send(self, round: int) -> Message:
        """Send the state, with the last round's noise replaced by a fresh and smaller draw."""
        so_far = self.settings["phi"] ** round * self.random.noise(self.settings["sigma"])
        self.sent = self.state + (so_far - self.so_far)
        self.so_far = so_far
        return self.sent

    def receive(self, round: int, messages: Inbox) -> None:
        self.state = mixed(self.sent, messages, 1 / (self.max_degree + 1))

    @classmethod
    def configure(cls, settings: dict[str, Any], situation: Situation) -> None:
        require_between(settings, "phi", 0, 1)
        require_between(settings, "sigma", 0)

    @classmethod
    def decay(cls, settings: Settings, topology: Topology) -> float:
        """The error shrinks no faster than the noise fades, or the network mixes."""
        return max(settings["phi"], Euler(1 / (topology.max_degree + 1)).decay(topology))

    @classmethod
    def peak(cls, settings: Settings, situation: Situation) -> float:
        return settings["sigma"]
