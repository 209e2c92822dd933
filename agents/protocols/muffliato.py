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
    """Adds Gaussian noise to each value once, and then averages with momentum.

    The noise has the deviation ``sigma``, and stays in the result. ``gamma`` sets the momentum.
    """

    defaults = {"sigma": 1.0, "gamma": float}
    needs = "undirected"
    exact = False
    takes_weights = False
    tolerates_change = False

    def start(self) -> None:
        self.state = self.state + self.random.noise(self.settings["sigma"])
        self.before = self.state
        """The state one round earlier."""

    def send(self, round: int) -> Message:
        return self.state

    def receive(self, round: int, messages: Inbox) -> None:
        """Go from the previous state past the Metropolis average. Round 0 has no momentum yet."""
        gamma = self.settings["gamma"] if round else 1.0
        average = metropolis(self, self.state, messages)
        next_state = self.before + gamma * (average - self.before)
        self.before = self.state
        self.state = next_state

    @classmethod
    def configure(cls, settings: dict[str, Any], situation: Situation) -> None:
        require_between(settings, "sigma", 0)
        if "gamma" not in settings:
            gap = _spectral_gap(situation.topology)
            settings["gamma"] = 2 * (1 - math.sqrt(gap * (1 - gap / 4))) / (1 - gap / 2) ** 2
        require_between(settings, "gamma", 0, 2)

    @classmethod
    def decay(cls, settings: Settings, topology: Topology) -> float:
        """The slowest mode shrinks by the larger root of z² − γ(1 − g)z + (γ − 1)."""
        midpoint = settings["gamma"] * (1 - _spectral_gap(topology)) / 2
        inertia = settings["gamma"] - 1
        return abs(midpoint + (midpoint**2 - inertia + 0j) ** 0.5)


@lru_cache(maxsize=1)
def _spectral_gap(topology: Topology) -> float:
    """One less the factor by which a round with Metropolis weights shrinks the slowest mode."""
    weighted = replace(topology, weights=topology.metropolis_weights())
    return 1 - float(abs(1 - laplacian_eigenvalues(weighted)).max())
