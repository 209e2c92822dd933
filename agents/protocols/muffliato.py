"""Cyffers, Even, Bellet and Massoulié (2022): Gaussian noise once, and then fast gossip.

x(1) = Wx(0) and x(k + 1) = γWx(k) + (1 − γ)x(k − 1), with Metropolis weights W. For their spectral
gap g, γ = 2(1 − √(g(1 − g/4)))/(1 − g/2)².
"""

import math
from dataclasses import replace
from functools import lru_cache
from typing import Any

from ...network.messages import Inbox, Message
from ...network.spectrum import laplacian_eigenvalues
from ...network.topology import Topology
from ..blocks import Situation, metropolis, require_between
from ..protocol import Protocol
from ..settings import Settings


class Muffliato(Protocol):
    defaults = {"sigma": 1.0, "gamma": float}
    needs = "undirected"
    exact = takes_weights = tolerates_change = False

    def start(self) -> None:
        self.state = self.before = self.state + self.random.noise(self.settings["sigma"])

    def send(self, round: int) -> Message:
        return self.state

    def receive(self, round: int, messages: Inbox) -> None:
        gamma, mix = (
            self.settings["gamma"] if round else 1.0,
            metropolis(self, self.state, messages),
        )
        self.state, self.before = self.before + gamma * (mix - self.before), self.state

    @classmethod
    def configure(cls, settings: dict[str, Any], situation: Situation) -> None:
        require_between(settings, "sigma", 0)
        if "gamma" not in settings:
            gap = _gap(situation.topology)
            settings["gamma"] = 2 * (1 - math.sqrt(gap * (1 - gap / 4))) / (1 - gap / 2) ** 2
        require_between(settings, "gamma", 0, 2)

    @classmethod
    def decay(cls, settings: Settings, topology: Topology) -> float:
        half, inertia = settings["gamma"] * (1 - _gap(topology)) / 2, settings["gamma"] - 1
        return abs(half + (half**2 - inertia + 0j) ** 0.5)


@lru_cache(maxsize=1)
def _gap(topology: Topology) -> float:
    weighted = replace(topology, weights=topology.metropolis_weights())
    return 1 - float(abs(1 - laplacian_eigenvalues(weighted)).max())
