"""Huang, Mitra and Dullerud (2012): x_i ← (1 − s)·x_i + s·(mean of y over i and its neighbours).

y = x + η, with Laplace noise η of scale c·qᵏ that is never cancelled. The limit weighs each value
by its agent's degree plus one, so it is biased on irregular networks.
"""

import math
from typing import Any

from ...network.messages import Inbox, Message
from ..blocks import Situation, require_between, total
from ..protocol import Protocol


class Huang(Protocol):
    """Differentially private averaging: every message carries Laplace noise, which fades.

    The noise has the scale ``c`` at first, and shrinks by the factor ``q`` in each round. ``s`` is
    the share of the way that an agent moves towards its neighbourhood's noisy mean.
    """

    defaults = {"s": 0.8, "q": 0.5, "c": 2.0}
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
        mean = total(messages.values(), self.state + self.eta) / (len(messages) + 1)
        self.state = self.state + self.settings["s"] * (mean - self.state)

    @classmethod
    def configure(cls, settings: dict[str, Any], situation: Situation) -> None:
        require_between(settings, "s", 0, 1)
        require_between(settings, "c", 0)
        # The noise must fade more slowly than a value's trace in the state, or ε is infinite.
        require_between(settings, "q", 1 - settings["s"], 1, why=f" for s = {settings['s']:g}")
