"""He, Cai and colleagues' SCDA: broadcast y = x + w, and then x ← Wy with Metropolis weights.

w(k) = δ(k) − δ(k − 1), with δ(k) uniform on ±αρᵏ⁺¹/2.
"""

import math
from typing import Any

from ...network.messages import Inbox, Message
from ...network.topology import Topology
from ..blocks import Euler, Situation, metropolis, require_between
from ..protocol import Protocol
from ..settings import Settings


class Scda(Protocol):
    """Each round's uniform noise takes back the last and adds a smaller one, so the total fades.

    ``alpha`` sets the noise's size, and it fades by the factor ``rho`` in each round.
    """

    defaults = {"alpha": 5.0, "rho": 0.4}
    needs = "undirected"
    takes_weights = False

    def start(self) -> None:
        self.delta: Any = 0.0
        """The sum of all the noise that this agent has added."""

    def send(self, round: int) -> Message:
        """Send the state, with the last round's noise replaced by a fresh and smaller draw."""
        bound = self.settings["alpha"] * self.settings["rho"] ** (round + 1) / 2
        # Uniform noise within ±1 has the standard deviation 1/√3.
        delta = bound * self.random.noise(1 / math.sqrt(3), "uniform")
        self.sent = self.state + (delta - self.delta)
        self.delta = delta
        return self.sent

    def receive(self, round: int, messages: Inbox) -> None:
        self.state = metropolis(self, self.sent, messages)

    @classmethod
    def configure(cls, settings: dict[str, Any], situation: Situation) -> None:
        require_between(settings, "alpha", 0)
        require_between(settings, "rho", 0, 1)

    @classmethod
    def decay(cls, settings: Settings, topology: Topology) -> float:
        """The error shrinks no faster than the noise fades, or the network mixes.

        Metropolis weights are at least 1/(Δ + 1), so that weight gives a cautious forecast.
        """
        return max(settings["rho"], Euler(1 / (topology.max_degree + 1)).decay(topology))

    @classmethod
    def peak(cls, settings: Settings, situation: Situation) -> float:
        return settings["alpha"]
