"""Gao and Wang's push-sum with secret weights. The state is s/z, from s = x and z = 1.

In rounds 0 to K an agent gives each out-neighbour any real share of s, and z stays. Afterwards s
and z are split alike, by random weights of at least η that sum to one.
"""

from typing import Any

import numpy as np

from ...network.messages import Inbox, Message
from ..blocks import Situation, Timeline, require_between, total
from ..protocol import Protocol
from ..settings import Settings


class GaoWang(Protocol):
    defaults = {"K": 2, "amplitude": 2.0, "eta": float, "sealed": False}
    takes_weights = False

    def start(self) -> None:
        self.mass, self.weight = self.state, 1.0

    def send(self, round: int) -> Message:
        draw, size, eta = self.random.uniform, self.settings["amplitude"], self.settings["eta"]
        if round <= self.settings["K"]:
            sent = {j: draw(-size, size) * self.mass for j in self.out_neighbours}
            self.mass = self.mass - total(sent.values())
            return sent
        parts = {j: draw() for j in self.out_neighbours}
        spare = (1 - eta * (len(parts) + 1)) / total(parts.values(), draw())
        shares = {j: eta + spare * part for j, part in parts.items()}
        given = {j: (share * self.weight, share * self.mass) for j, share in shares.items()}
        kept = 1 - total(shares.values())
        self.mass, self.weight = kept * self.mass, kept * self.weight
        return given

    def receive(self, round: int, messages: Inbox) -> None:
        for message in messages.values():
            if round <= self.settings["K"]:
                self.mass = self.mass + message
            else:
                self.weight = self.weight + message[0]
                self.mass = self.mass + (message[1:] if np.ndim(self.mass) else message[1])
        self.state = self.mass / self.weight

    @classmethod
    def configure(cls, settings: dict[str, Any], situation: Situation) -> None:
        most = 1 / (1 + int(situation.topology.out_degrees.max()))
        settings.setdefault("eta", min(0.05, 0.9 * most))
        require_between(settings, "eta", 0, most)
        require_between(settings, "amplitude", 0)
        require_between(settings, "K", -1, 100)

    @classmethod
    def timeline(cls, settings: Settings) -> Timeline:
        return Timeline(settings["K"] + 1)

    @classmethod
    def peak(cls, settings: Settings, situation: Situation) -> float:
        degree = situation.topology.links / situation.topology.agents
        growth = 1 + 2 * degree * settings["amplitude"] ** 2 / 3
        return situation.scale * growth ** ((settings["K"] + 1) / 2)
