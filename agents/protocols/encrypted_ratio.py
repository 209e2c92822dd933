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
from ...network.topology import Topology
from ..blocks import Paillier, Situation, Timeline, power_above
from ..protocol import Protocol
from ..settings import Settings

_MIXED_WITHIN = 1e-10
"""Mixing ends when all values' weights at the holder agree to this share. That is a tenth of a
run's default tolerance."""
_DEFAULT_QUANTUM = 1e-13
"""Values are rounded to this share of their range, far below the error that mixing leaves."""
_COARSEST_QUANTUM = 10
"""A user's quantum may be this many times the default. The bound is rough: on a much coarser grid,
the last digits of the announced result give values away."""
_VALUE_BITS = 160
"""The bits of the key that are kept for a rounded value. Its range takes about 43, and the rest is
generous room for values that lie far from zero."""
_USUAL_KEY_BITS = 256
"""The key's length if no more is needed. It is a toy length, for speed."""
_MOST_KEY_BITS = 8192
"""A rough limit, beyond which finding the primes and encrypting take too long."""
_KEY_BITS_MULTIPLE = 16
"""A key's length is a multiple of this, so that each of its two primes fills whole bytes."""


class EncryptedRatio(Protocol):
    """Agents mix encrypted values, and one trusted agent decrypts the result and announces it.

    A run has three phases. For ``depth`` rounds the key of the ``holder`` spreads, inside an
    encrypted zero. For ``steps`` rounds the agents mix. Then the result spreads. Values are rounded
    to multiples of ``quantum``, and the key has ``bits`` bits. ``configure`` works out ``depth``,
    ``c`` and ``z`` from the network.
    """

    defaults = {
        "holder": str,
        "quantum": float,
        "depth": int,
        "steps": int,
        "c": int,
        "z": float,
        "bits": int,
    }
    takes_vectors = False
    takes_weights = False
    tolerates_loss = False
    tolerates_change = False

    def start(self) -> None:
        self.holds = self.name == self.settings["holder"]
        """Whether this agent holds the private key."""
        self.keys = Paillier(self, self.settings["bits"], own=self.holds)
        self.news: Any = self.keys.encrypt(0) if self.holds else None
        """What to pass on once, in the next round: first the key, and at the end the result."""
        self.locked: Any = None
        """This agent's encrypted y, from the time that the key has reached it."""
        self.told = False
        """Whether it has the result."""

    def send(self, round: int) -> Message:
        """Send the encrypted y while mixing. Before and after, pass on any news."""
        if self.locked is None and self.news is not None:
            # The key has just arrived, and adding the value to its zero encrypts the value.
            self.locked = self.keys.add(self.news, self.value / self.settings["quantum"])
        if 0 <= round - self.settings["depth"] < self.settings["steps"]:
            return self.locked
        news = self.news
        self.news = None
        return news

    def receive(self, round: int, messages: Inbox) -> None:
        """Mix the ciphertexts, or outside that phase note the key or the result when it comes."""
        settings = self.settings
        step = round - settings["depth"]
        if 0 <= step < settings["steps"]:
            if self.locked is None:
                return  # The key never came, since an agent or a link on its way has gone.
            # Of c equal shares, each out-neighbour has taken one, and this agent keeps the rest.
            kept_shares = settings["c"] - len(self.out_neighbours)
            terms = [(kept_shares, self.locked), *((1, y) for y in messages.values())]
            self.locked = self.keys.mixed(terms, among=settings["c"])
            self.news = None
            if self.holds and step + 1 == settings["steps"]:
                numerator = self.keys.decrypt(self.locked) * settings["quantum"]
                self.state = numerator / settings["z"]
                self.news = self.state
                self.told = True
        elif messages and step < 0 and self.locked is None:
            self.news = next(iter(messages.values()))
        elif messages and step > 0 and not self.told:
            self.state = next(iter(messages.values()))
            self.news = self.state
            self.told = True

    @classmethod
    def configure(cls, settings: dict[str, Any], situation: Situation) -> None:
        """Work out from the public network how long each phase takes, and how long the key is."""
        for module in ("phe", "gmpy2"):
            import_extra(module, "crypto", "encrypted-ratio")
        topology = situation.topology
        holder = topology.agent(settings.setdefault("holder", topology.names[0]))
        settings["holder"] = topology.names[holder]
        settings["c"] = int(topology.out_degrees.max()) + 1
        distances = csgraph.shortest_path(topology.matrix(None), unweighted=True, indices=holder)
        settings["depth"] = int(np.max(distances))
        _configure_quantum(settings, situation.scale)
        steps, z = _rehearse_mixing(topology, holder, settings["c"], settings.get("steps"))
        multiples = math.ceil(_bits_needed(steps, settings["c"]) / _KEY_BITS_MULTIPLE)
        bits = max(settings.get("bits", _USUAL_KEY_BITS), _KEY_BITS_MULTIPLE * multiples)
        settings["bits"] = min(bits, _MOST_KEY_BITS) // _KEY_BITS_MULTIPLE * _KEY_BITS_MULTIPLE
        settings["steps"] = max(steps, 1)
        settings["z"] = z

    @classmethod
    def timeline(cls, settings: Settings) -> Timeline:
        return Timeline(scrambling=settings["depth"] + settings["steps"])


def _configure_quantum(settings: dict[str, Any], scale: float) -> None:
    """Fill in the step to which values are rounded, and refuse one that is too coarse."""
    default = power_above(scale) * _DEFAULT_QUANTUM
    quantum = settings.setdefault("quantum", default)
    # The bound is a little above the one in the message, so that rounding cannot refuse that one.
    if not 0 < quantum < (_COARSEST_QUANTUM + 1) * default:
        raise InputError(
            f"quantum must be above 0 and at most {_COARSEST_QUANTUM * default:g} for these "
            "values. On a coarser grid, the last digits of the announced result give values away."
        )


def _rehearse_mixing(
    topology: Topology, holder: int, c: int, given_steps: int | None
) -> tuple[int, float]:
    """Mix in plain floats, and give the number of steps and the holder's denominator z.

    The holder ends with Σ weight · value, and z is the sum of those weights. Unless the steps are
    given, mixing goes on until the weights are all but equal, so that the ratio is the mean.
    """
    adjacency = topology.matrix(None)
    weights = (np.arange(topology.agents) == holder).astype(np.float64)
    steps = 0

    def is_finished() -> bool:
        if given_steps is not None:
            return steps >= given_steps
        return steps >= 1 and bool(np.ptp(weights) <= _MIXED_WITHIN * weights.mean())

    while not is_finished():
        weights = (adjacency @ weights + (c - topology.out_degrees) * weights) / c
        steps += 1
        if _bits_needed(steps, c) > _MOST_KEY_BITS:
            raise InputError(
                f"encrypted-ratio would need keys of over {_MOST_KEY_BITS:,} bits, since its "
                "numbers grow with every round. Use a smaller or better connected network."
            )
    return steps, float(weights.sum())


def _bits_needed(steps: int, c: int) -> float:
    """The key length that holds a value after so many steps, each of which multiplies it by c."""
    return steps * math.log2(c) + _VALUE_BITS
