"""Scrambling along edges and then ratio consensus with running sums, without rounds.

Every message carries the link's scrambling value, a sequence number, and the totals of all shares
of mass and of weight that its sender has released. A receiver takes the growth of those totals, so
loss, repeats and reordering only delay a share. The state is mass / weight.
"""

from typing import Any, NamedTuple

import numpy as np

from ...network.messages import Message
from .. import blocks
from ..blocks import Situation, perturbation, total
from ..protocol import AsyncProtocol
from ..settings import Settings

# An agent that hears nobody would halve its weight to zero, and lose its state with it.
WEIGHT_FLOOR = 2.0**-80


class EdgeAsync(AsyncProtocol):
    defaults = {"epsilon1": float, **blocks.NOISE_SETTINGS}
    secret = ("epsilon1",)
    scrambling_rounds = 1
    takes_weights = tolerates_change = False

    def start(self) -> None:
        zero = 0.0 * self.state + 0.0
        self.scrambled = False
        self.mass, self.weight = self.state, 1.0
        self.sent = {j: self.state + perturbation(self) for j in self.out_neighbours}
        self.heads = {j: self.seal(value) for j, value in self.sent.items()}
        self.released: tuple[Any, ...] = (0.0, zero, zero, 0.0, 0.0)
        """The sequence number and the totals, as every out-neighbour is told them."""
        self.heard: dict[str, Any] = {}
        """The latest packet from each in-neighbour."""
        self.batch: set[str] = set()
        """Until the move: who was heard since the last look at whether all have been."""
        self.moved = self.has_news = False
        self.dimension = int(np.size(self.state))

    def tick(self) -> Message:
        if self.has_news:
            if not self.moved:
                self.scramble()
            self.state, self.scrambled, self.has_news = self.mass / self.weight, self.moved, False
        sequence, mass, mass_rest, weight, weight_rest = self.released
        # A share released before scrambling would be a known fraction of the private value.
        if self.scrambled and self.weight > WEIGHT_FLOOR:
            shares = len(self.out_neighbours) + 1
            self.mass, self.weight = self.mass / shares, self.weight / shares
            mass, mass_rest = _widely_added(mass, mass_rest, self.mass)
            weight, weight_rest = _widely_added(weight, weight_rest, self.weight)
        sequence += 1
        self.released = (sequence, mass, mass_rest, weight, weight_rest)
        # A comprehension would put these five in cells, which slows the whole method.
        packets: dict[str, Message] = {}
        for j, head in self.heads.items():
            packets[j] = (head, sequence, mass, mass_rest, weight, weight_rest)
        return packets

    def receive(self, sender: str, message: Message) -> None:
        if not self.moved:
            if sender in self.batch:
                self.scramble()
            self.batch.add(sender)
        self.has_news = True
        packet = message if self.dimension == 1 else unpacked(message, self.dimension)
        _, sequence, mass, mass_rest, weight, weight_rest = packet
        _, last, had_mass, had_mass_rest, had_weight, had_weight_rest = self.heard.get(
            sender, _NONE
        )
        if sequence > last:
            self.heard[sender] = packet
            self.mass = self.mass + ((mass - had_mass) + (mass_rest - had_mass_rest))
            self.weight = self.weight + ((weight - had_weight) + (weight_rest - had_weight_rest))

    def scramble(self) -> None:
        """Move by the flow, once, when every in-neighbour has been heard."""
        self.batch.clear()
        if all(j in self.heard for j in self.in_neighbours):
            flow = total(self.heard[j][0] for j in self.in_neighbours) - total(self.sent.values())
            self.mass, self.moved = self.mass + self.settings["epsilon1"] * flow, True

    @classmethod
    def configure(cls, settings: dict[str, Any], situation: Situation) -> None:
        blocks.configure_scrambling(settings, situation, "epsilon1")

    @classmethod
    def peak(cls, settings: Settings, situation: Situation) -> float:
        return blocks.scrambling_peak(settings, situation, settings["epsilon1"])


class Packet(NamedTuple):
    """The numbers of a message. Each total is the sum of two floats, for twice the digits."""

    scrambling: Any
    sequence: Any
    mass: Any
    mass_rest: Any
    weight: Any
    weight_rest: Any


_NONE = (0.0,) * 6


def unpacked(numbers: Any, dimension: int) -> Packet:
    """One message with vector states, or many messages in rows."""
    ends = np.cumsum([dimension, 1, dimension, dimension, 1])
    return Packet(*np.split(numbers, ends, axis=-1))


def _widely_added(held: Any, rest: Any, term: Any) -> tuple[Any, Any]:
    """Knuth's two-sum. In plain floats, a light agent's shares would vanish in a heavy total."""
    rounded = held + term
    taken = rounded - held
    rest = rest + ((held - (rounded - taken)) + (term - taken))
    held = rounded + rest
    return held, rest - (held - rounded)
