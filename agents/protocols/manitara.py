"""Manitara and Hadjicostis (2013): broadcast y = x + w, and then x ← y − Ly/(Δ + 1).

w is a uniform offset for a private number of rounds, then minus their sum, and then zero.
"""

import math
from typing import Any

from ...network.messages import Inbox, Message
from ...network.topology import Topology
from ..blocks import Euler, Situation, Timeline, mixed, require_between
from ..protocol import Protocol
from ..settings import Settings

_LONGEST_LIMIT = 10_000
"""A rough limit on ``longest``, since no run can stop before that many rounds."""


class Manitara(Protocol):
    """Each agent adds random offsets for a secret number of rounds, and then takes them all back.

    An offset lies within ±``amplitude``. The number of rounds, ``length``, is at most ``longest``.
    """

    defaults = {"longest": 10, "amplitude": 10.0}
    needs = "balanced"
    takes_weights = False

    def start(self) -> None:
        self.length = int(self.random.uniform(1, self.settings["longest"] + 1))
        self.so_far: Any = 0.0
        """The sum of all the noise that this agent has added."""

    def send(self, round: int) -> Message:
        """Send the state plus a new offset, or when the time is up, less all earlier offsets."""
        so_far = 0.0
        if round < self.length:
            # Uniform noise within ±a has the standard deviation a/√3.
            deviation = self.settings["amplitude"] / math.sqrt(3)
            so_far = self.so_far + self.random.noise(deviation, "uniform")
        self.sent = self.state + (so_far - self.so_far)
        self.so_far = so_far
        return self.sent

    def receive(self, round: int, messages: Inbox) -> None:
        self.state = mixed(self.sent, messages, 1 / (self.max_degree + 1))

    @classmethod
    def configure(cls, settings: dict[str, Any], situation: Situation) -> None:
        require_between(settings, "longest", 0, _LONGEST_LIMIT)
        require_between(settings, "amplitude", 0)

    @classmethod
    def timeline(cls, settings: Settings) -> Timeline:
        return Timeline(scrambling=settings["longest"] + 1)

    @classmethod
    def decay(cls, settings: Settings, topology: Topology) -> float:
        return Euler(1 / (topology.max_degree + 1)).decay(topology)

    @classmethod
    def peak(cls, settings: Settings, situation: Situation) -> float:
        return settings["amplitude"]
