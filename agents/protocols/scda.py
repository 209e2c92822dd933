"""He, Cai and colleagues' SCDA: broadcast y = x + w, and then x ← Wy with Metropolis weights.

w(k) = δ(k) − δ(k − 1), with δ(k) uniform on ±αρᵏ⁺¹/2.
"""

import math
from typing import Any

from ...network.messages import Inbox, Message
from ...network.topology import Topology
from ..blocks import (
    Euler,
    Situation,
    metropolis,
    require_between,
)
from ..protocol import Protocol
from ..settings import Settings


class Scda(Protocol):
    defaults = {"alpha": 5.0, "rho": 0.4}
    needs = "undirected"
    takes_weights = False

    def start(self) -> None:
        self.delta: Any = 0.0

    def send(self, round: int) -> Message:
        bound = self.settings["alpha"] * self.settings["rho"] ** (round + 1) / 2
        delta = bound * self.random.noise(1 / math.sqrt(3), "uniform")
        self.sent, self.delta = self.state + (delta - self.delta), delta
        return self.sent

    def receive(self, round: int, messages: Inbox) -> None:
        self.state = metropolis(self, self.sent, messages)

    @classmethod
    def configure(cls, settings: dict[str, Any], situation: Situation) -> None:
        require_between(settings, "alpha", 0)
        require_between(settings, "rho", 0, 1)

    @classmethod
    def decay(cls, settings: Settings, topology: Topology) -> float:
        return max(settings["rho"], Euler(1 / (topology.max_degree + 1)).decay(topology))

    @classmethod
    def peak(cls, settings: Settings, situation: Situation) -> float:
        return settings["alpha"]
