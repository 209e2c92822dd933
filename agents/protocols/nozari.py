"""Nozari, Tallapragada and Cortés (2017): x ← x − hLy + sη.

y = x + η, with Laplace noise η of scale c·qᵏ that is never cancelled. The default, s = 1 and q = 0,
adds noise in round 0 only, which is their most accurate choice.
"""

import math
from typing import Any

from ...network.messages import Inbox, Message
from ...network.topology import Topology
from ..blocks import Euler, Situation, require_between, total
from ..protocol import Protocol
from ..settings import Settings


class Nozari(Protocol):
    """Differentially private averaging whose result is the mean plus noise of mean zero.

    Messages carry Laplace noise, which has the scale ``c`` at first and shrinks by the factor ``q``
    in each round. An agent adds the share ``s`` of it to its own state. ``h`` is the step size.
    """

    defaults = {"s": 1.0, "q": 0.0, "c": 2.0, "h": float}
    needs = "undirected"
    takes_weights = False
    exact = False
    scrambling_rounds = 1

    def send(self, round: int) -> Message:
        scale = self.settings["c"] * self.settings["q"] ** round
        # Laplace noise of scale b has the standard deviation √2·b.
        self.eta: Any = self.random.noise(math.sqrt(2) * scale, "laplace") if scale else 0.0
        return self.state + self.eta

    def receive(self, round: int, messages: Inbox) -> None:
        """Average the noisy states, which keeps the sum, and keep a share of the own noise."""
        slope = total(messages.values(), -len(messages) * (self.state + self.eta))
        self.state = self.state + self.settings["h"] * slope + self.settings["s"] * self.eta

    @classmethod
    def configure(cls, settings: dict[str, Any], situation: Situation) -> None:
        degree = situation.topology.max_degree
        s = settings["s"]
        settings.setdefault("h", 1 / (degree + 1))
        require_between(settings, "h", 0, 1 / degree)
        require_between(settings, "s", 0, 2)
        require_between(settings, "c", 0)
        adds_noise_once = s == 1 and settings["q"] == 0
        if not adds_noise_once:
            # The noise must fade more slowly than a value's trace in the state, or ε is infinite.
            require_between(settings, "q", abs(s - 1), 1, why=f" for s = {s:g}")

    @classmethod
    def decay(cls, settings: Settings, topology: Topology) -> float:
        return max(settings["q"], Euler(settings["h"]).decay(topology))
