"""Ruan, Gao and Wang (2019): neighbours learn only a randomly weighted difference, by Paillier.

A step takes two rounds. First i sends E_i(−X_i), where X = round(x / quantum). Then j answers
E_i(C_ji·(X_j − X_i)) with a private factor C_ji. Agent i decrypts, multiplies by its own C_ij, and
moves by ε times that. The default key length protects nothing real.
"""

from typing import Any

from ...basics.errors import import_extra
from ...network.messages import Inbox, Message
from ...network.topology import Topology
from ..blocks import Euler, Paillier, Situation, Timeline, power_above, require_between
from ..protocol import Protocol
from ..settings import Settings

_DEFAULT_LOW = 0.5
_DEFAULT_HIGH = 0.99
"""The default range of the private factors. Below 1 they keep the averaging stable. A lower range
hides more, and takes more rounds."""
_FACTOR_SLACK = 1e-9
"""Range checks exclude their bounds, and this lets ``high`` be exactly 1."""
_DEFAULT_QUANTUM = 1e-16
"""States are rounded to this share of the values' range, which is about a float's own precision."""
_FINEST_QUANTUM = 1e-30
_FEWEST_KEY_BITS = 192
"""At the finest quantum a difference takes 100 bits, and a factor takes 40 more. A key of this
length holds that, with room to spare."""
_MOST_KEY_BITS = 8192
"""A rough limit, beyond which finding the primes and encrypting take too long."""
_FORECAST_MARGIN = 0.99
"""The forecast takes the typical weight as a little below its mean. It is a rough allowance for
weights that vary."""


class _PaillierWithoutBlinding(Paillier):
    """Saves one encryption in every answer, where this protocol does not need it."""

    def _blind(self, key: Any, ciphertext: int) -> int:
        """Do nothing. Adding the state has just brought fresh randomness, and no factor is 0."""
        return ciphertext


class Ruan(Protocol):
    """Neighbours work out their weighted difference under encryption, so no state is ever sent.

    A link's weight is the product of two private factors between ``low`` and ``high``, so neither
    end knows it. States are rounded to multiples of ``quantum``, and keys have ``bits`` bits.
    """

    defaults = {"bits": 256, "quantum": float, "low": float, "high": float}
    needs = "undirected"
    takes_vectors = False
    takes_weights = False
    tolerates_loss = False
    tolerates_change = False

    def start(self) -> None:
        self.keys = _PaillierWithoutBlinding(self, self.settings["bits"])
        self.requests: Inbox = {}
        """The last round's messages. After an even round, these are the neighbours' E_j(−X_j)."""
        self.inflows: dict[str, float] = {}
        """What each neighbour added to this agent's state in the last round."""

    def send(self, round: int) -> Message:
        """Send the encrypted state in even rounds, and answer the neighbours' in odd ones."""
        quanta = self.state / self.settings["quantum"]
        if round % 2 == 0:
            return self.keys.encrypt(-quanta)
        low, high = factor_range(self.settings)
        self.factors = {j: self.random.uniform(low, high) for j in self.requests}
        return {
            j: self.keys.answer(self.keys.add(self.requests[j], quanta), factor)
            for j, factor in self.factors.items()
        }

    def receive(self, round: int, messages: Inbox) -> None:
        """Keep the requests in even rounds, and move by the decrypted answers in odd ones."""
        self.requests = messages
        self.inflows = {}
        if round % 2 == 0:
            return
        step = self.settings["quantum"] / (self.max_degree + 1)
        for j, answer in messages.items():
            # A neighbour that got no answer from this agent does not move, so neither may this one.
            self.inflows[j] = step * self.keys.decrypt(answer, self.factors.get(j, 0.0))
            self.state = self.state + self.inflows[j]

    @classmethod
    def configure(cls, settings: dict[str, Any], situation: Situation) -> None:
        for module in ("phe", "gmpy2"):
            import_extra(module, "crypto", "ruan")
        low, high = factor_range(settings)
        require_between({"high": high}, "high", 0, 1 + _FACTOR_SLACK)
        require_between({"low": low}, "low", 0, high)
        require_between(settings, "bits", _FEWEST_KEY_BITS - 1, _MOST_KEY_BITS + 1)
        settings.setdefault("quantum", power_above(situation.scale) * _DEFAULT_QUANTUM)
        require_between(settings, "quantum", power_above(situation.scale) * _FINEST_QUANTUM)

    @classmethod
    def timeline(cls, settings: Settings) -> Timeline:
        return Timeline(stride=2)

    @classmethod
    def decay(cls, settings: Settings, topology: Topology) -> float:
        """Average with a typical product of two factors. A step is two rounds, hence the root."""
        mean_factor = sum(factor_range(settings)) / 2
        typical_weight = _FORECAST_MARGIN * mean_factor**2
        return Euler(typical_weight / (topology.max_degree + 1)).decay(topology) ** 0.5


def factor_range(settings: Settings) -> tuple[float, float]:
    """Give the lowest and the highest private factor. The settings hold them only if given."""
    return settings.get("low", _DEFAULT_LOW), settings.get("high", _DEFAULT_HIGH)
