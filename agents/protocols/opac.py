"""He, Cai and colleagues' OPAC: broadcast y = x + w, and then x ← Wy with Metropolis weights.

w(k) = φᵏv(k) − φᵏ⁻¹v(k − 1), with v uniform. Each pair of neighbours has agreed on two secret
numbers, and agent i adds Σ_j (F_ij − F_ji) to w(1), so its own noise no longer sums to zero.
"""

from typing import Any

from ...network.messages import Inbox, Message
from ...network.topology import Topology
from ..blocks import Euler, Situation, metropolis, require_between, total
from ..protocol import Protocol
from ..settings import Settings


class Opac(Protocol):
    defaults = {"phi": 0.9, "sigma": 1.0, "pair_sigma": 5.0}
    needs = "undirected"
    scrambling_rounds = 2
    takes_weights = tolerates_change = False

    def start(self) -> None:
        self.so_far: Any = 0.0
        self.offset = total(map(self.agreed_difference, self.out_neighbours))

    def agreed_difference(self, neighbour: str) -> Any:
        first, second = (
            self.random.pair_noise(neighbour, self.settings["pair_sigma"]) for _ in range(2)
        )
        return first - second if self.name < neighbour else second - first

    def send(self, round: int) -> Message:
        so_far = self.settings["phi"] ** round * self.random.noise(
            self.settings["sigma"], "uniform"
        )
        self.sent, self.so_far = self.state + (so_far - self.so_far), so_far
        if round == 1:
            self.sent = self.sent + self.offset
        return self.sent

    def receive(self, round: int, messages: Inbox) -> None:
        self.state = metropolis(self, self.sent, messages)

    @classmethod
    def configure(cls, settings: dict[str, Any], situation: Situation) -> None:
        require_between(settings, "phi", 0, 1)
        require_between(settings, "sigma", 0)
        require_between(settings, "pair_sigma", 0)

    @classmethod
    def decay(cls, settings: Settings, topology: Topology) -> float:
        return max(settings["phi"], Euler(1 / (topology.max_degree + 1)).decay(topology))

    @classmethod
    def peak(cls, settings: Settings, situation: Situation) -> float:
        return settings["sigma"] + settings["pair_sigma"]
