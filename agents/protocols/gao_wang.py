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

_DEFAULT_ETA = 0.05
"""The least share, by default. It is a rough choice: small, so that most of a share is random."""
_ETA_MARGIN = 0.9
"""Where degrees are high, η is this part of an equal share, which leaves a tenth to chance."""
_K_LIMIT = 100
"""A rough limit. The masses grow by a factor in each such round, and soon lose all precision."""


class GaoWang(Protocol):
    """Push-sum whose first rounds move random multiples of the mass, which hides the value.

    ``mass`` is s and ``weight`` is z. In rounds 0 to ``K`` a share lies within ±``amplitude``, and
    afterwards it is at least ``eta``.
    """

    defaults = {"K": 2, "amplitude": 2.0, "eta": float, "sealed": False}
    takes_weights = False

    def start(self) -> None:
        self.mass, self.weight = self.state, 1.0

    def send(self, round: int) -> Message:
        """Give each out-neighbour a random share: of the mass at first, and later of both sums."""
        if round <= self.settings["K"]:
            amplitude = self.settings["amplitude"]
            masses = {
                j: self.random.uniform(-amplitude, amplitude) * self.mass
                for j in self.out_neighbours
            }
            self.mass = self.mass - total(masses.values())
            return masses
        # Everyone, this agent too, gets η. The rest is divided in proportion to uniform draws.
        eta = self.settings["eta"]
        draws = {j: self.random.uniform() for j in self.out_neighbours}
        own_draw = self.random.uniform()
        share_per_draw = (1 - eta * (len(draws) + 1)) / total(draws.values(), own_draw)
        shares = {j: eta + share_per_draw * draw for j, draw in draws.items()}
        messages = {j: (share * self.weight, share * self.mass) for j, share in shares.items()}
        own_share = 1 - total(shares.values())
        self.mass = own_share * self.mass
        self.weight = own_share * self.weight
        return messages

    def receive(self, round: int, messages: Inbox) -> None:
        """Add up the shares that arrive. After round K, a message is a weight and then a mass."""
        for message in messages.values():
            if round <= self.settings["K"]:
                self.mass = self.mass + message
            else:
                self.weight = self.weight + message[0]
                self.mass = self.mass + (message[1:] if np.ndim(self.mass) else message[1])
        self.state = self.mass / self.weight

    @classmethod
    def configure(cls, settings: dict[str, Any], situation: Situation) -> None:
        equal_share = 1 / (1 + int(situation.topology.out_degrees.max()))
        settings.setdefault("eta", min(_DEFAULT_ETA, _ETA_MARGIN * equal_share))
        require_between(settings, "eta", 0, equal_share)
        require_between(settings, "amplitude", 0)
        require_between(settings, "K", -1, _K_LIMIT)

    @classmethod
    def timeline(cls, settings: Settings) -> Timeline:
        return Timeline(scrambling=settings["K"] + 1)

    @classmethod
    def peak(cls, settings: Settings, situation: Situation) -> float:
        """Each early round adds shares of variance amplitude²/3, in and out, to the mass."""
        mean_degree = situation.topology.links / situation.topology.agents
        variance_growth = 1 + 2 * mean_degree * settings["amplitude"] ** 2 / 3
        return situation.scale * variance_growth ** ((settings["K"] + 1) / 2)
