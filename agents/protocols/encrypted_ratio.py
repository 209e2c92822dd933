"""Hadjicostis and Domínguez-García (2020): ratio consensus on ciphertexts under one agent's key.

The holder's public key is passed on first. Then each agent gives 1/c of its encrypted y to each
out-neighbour, in whole numbers. At the end the holder decrypts, divides by its z, and announces the
result. z follows from the public network alone, so it is a setting here, and is not sent.
"""

import math
from typing import Any

import numpy as np
from scipy.sparse import csgraph

from ...basics.errors import InputError, import_extra
from ...network.messages import Inbox, Message
from ..blocks import Paillier, Situation, Timeline, power_above
from ..protocol import Protocol
from ..settings import Settings

_WITHIN, _VALUE_BITS, _MOST_BITS = 1e-10, 160, 8192


class EncryptedRatio(Protocol):
    defaults = {
        "holder": str,
        "quantum": float,
        "depth": int,
        "steps": int,
        "c": int,
        "z": float,
        "bits": int,
    }
    takes_vectors = takes_weights = tolerates_loss = tolerates_change = False

    def start(self) -> None:
        self.holds = self.name == self.settings["holder"]
        self.keys = Paillier(self, self.settings["bits"], own=self.holds)
        self.news: Any = self.keys.encrypt(0) if self.holds else None
        self.locked: Any = None
        self.told = False

    def send(self, round: int) -> Message:
        if self.locked is None and self.news is not None:
            self.locked = self.keys.add(self.news, self.value / self.settings["quantum"])
        if 0 <= round - self.settings["depth"] < self.settings["steps"]:
            return self.locked
        news, self.news = self.news, None
        return news

    def receive(self, round: int, messages: Inbox) -> None:
        settings, step = self.settings, round - self.settings["depth"]
        if 0 <= step < settings["steps"]:
            terms = [(settings["c"] - len(self.out_neighbours), self.locked)]
            self.locked = self.keys.mixed(
                terms + [(1, y) for y in messages.values()], settings["c"]
            )
            self.news = None
            if self.holds and step + 1 == settings["steps"]:
                total = self.keys.decrypt(self.locked) * settings["quantum"]
                self.state = self.news = total / settings["z"]
                self.told = True
        elif messages and step < 0 and self.locked is None:
            self.news = next(iter(messages.values()))
        elif messages and step > 0 and not self.told:
            self.state = self.news = next(iter(messages.values()))
            self.told = True

    @classmethod
    def configure(cls, settings: dict[str, Any], situation: Situation) -> None:
        for module in ("phe", "gmpy2"):
            import_extra(module, "crypto", "encrypted-ratio")
        topology = situation.topology
        holder = topology.agent(settings.setdefault("holder", topology.names[0]))
        links, c = topology.matrix(None), int(topology.out_degrees.max()) + 1
        settings["holder"], settings["c"] = topology.names[holder], c
        settings["depth"] = int(
            np.max(csgraph.shortest_path(links, unweighted=True, indices=holder))
        )
        usual = power_above(situation.scale) * 1e-13
        if not 0 < settings.setdefault("quantum", usual) < 11 * usual:
            raise InputError(
                f"quantum must be above 0 and at most {10 * usual:g} for these values. On a "
                "coarser grid, the last digits of the announced result give values away."
            )
        # How much of each agent's value has reached the holder.
        shares, steps = 1.0 * (np.arange(topology.agents) == holder), 0
        while steps < settings.get("steps", 1) or (
            "steps" not in settings and np.ptp(shares) > _WITHIN * shares.mean()
        ):
            shares, steps = (links @ shares + (c - topology.out_degrees) * shares) / c, steps + 1
            if steps * math.log2(c) + _VALUE_BITS > _MOST_BITS:
                raise InputError(
                    f"encrypted-ratio would need keys of over {_MOST_BITS:,} bits, since its "
                    "numbers grow with every round. Use a smaller or better connected network."
                )
        bits = 16 * math.ceil((steps * math.log2(c) + _VALUE_BITS) / 16)
        settings["bits"] = min(max(settings.get("bits", 256), bits), _MOST_BITS) // 16 * 16
        settings["steps"], settings["z"] = max(steps, 1), float(shares.sum())

    @classmethod
    def timeline(cls, settings: Settings) -> Timeline:
        return Timeline(settings["depth"] + settings["steps"])
