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
    """Adds fading noise that sums to zero, and once an offset that cancels only across the network.

    The noise has the deviation ``sigma``, and fades by the factor ``phi`` in each round. The pairs'
    secrets have the deviation ``pair_sigma``. Their offset stays hidden from an observer who adds
    up an agent's noise.
    """

    defaults = {"phi": 0.9, "sigma": 1.0, "pair_sigma": 5.0}
    needs = "undirected"
    scrambling_rounds = 2
    takes_weights = False
    tolerates_change = False

    def start(self) -> None:
        self.so_far: Any = 0.0
        """The sum of all the fading noise that this agent has added."""
        self.offset = total(map(self.agreed_difference, self.out_neighbours))

    def agreed_difference(self, neighbour: str) -> Any:
        """Draw the pair's two secrets, and give F_ij − F_ji. The neighbour gets its negative."""
        first = self.random.pair_noise(neighbour, self.settings["pair_sigma"])
        second = self.random.pair_noise(neighbour, self.settings["pair_sigma"])
        return first - second if self.name < neighbour else second - first

    def send(self, round: int) -> Message:
        """Send the state with a fresh draw in place of the last, and in round 1 the offset too."""
        fading = self.settings["phi"] ** round
        so_far = fading * self.random.noise(self.settings["sigma"], "uniform")
        self.sent = self.state + (so_far - self.so_far)
        self.so_far = so_far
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
        """The error shrinks no faster than the noise fades, or the network mixes.

        Metropolis weights are at least 1/(Δ + 1), so that weight gives a cautious forecast.
        """
        return max(settings["phi"], Euler(1 / (topology.max_degree + 1)).decay(topology))

    @classmethod
    def peak(cls, settings: Settings, situation: Situation) -> float:
        return settings["sigma"] + settings["pair_sigma"]
