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

WEIGHT_FLOOR = 2.0**-80
"""An agent stops releasing shares below this weight. One that hears nobody would otherwise divide
its weight down to zero, and lose its state with it. The size is rough: the running totals hold
about 106 bits, so a share this small still registers in them."""


class EdgeAsync(AsyncProtocol):
    """The edge protocol for any strongly connected network, with no rounds and no retransmission.

    An agent first waits for every in-neighbour's perturbed value, and moves its mass by the flow.
    From then on, each tick splits its mass and weight equally between itself and its out-neighbours
    (push-sum). Every message is a ``Packet``.
    """

    defaults = {"epsilon1": float, **blocks.NOISE_SETTINGS}
    secret = ("epsilon1",)
    scrambling_rounds = 1
    takes_weights = False
    tolerates_change = False

    def start(self) -> None:
        # This has the state's shape. Adding 0.0 turns the −0.0 of a negative value into 0.0, whose
        # sign would otherwise be sent.
        zero = 0.0 * self.state + 0.0
        self.scrambled = False
        self.mass = self.state
        self.weight = 1.0
        self.sent = {j: self.state + perturbation(self) for j in self.out_neighbours}
        self.heads = {j: self.seal(value) for j, value in self.sent.items()}
        """The first item of every packet to each out-neighbour: its perturbed value."""
        self.released: tuple[Any, ...] = (0.0, zero, zero, 0.0, 0.0)
        """The other items of the latest packet, which are the same for all out-neighbours."""
        self.heard: dict[str, Any] = {}
        """The latest packet from each in-neighbour."""
        self.batch: set[str] = set()
        """Who has been heard since the last call of ``scramble``."""
        self.moved = False
        """Whether the mass has been moved by the flow."""
        self.has_news = False
        """Whether a packet has arrived since the last tick."""
        self.dimension = int(np.size(self.state))

    def tick(self) -> Message:
        """Update the state from what has arrived, release a share, and send the running totals."""
        if self.has_news:
            if not self.moved:
                self.scramble()
            self.state = self.mass / self.weight
            self.scrambled = self.moved
            self.has_news = False
        sequence, mass, mass_rest, weight, weight_rest = self.released
        # A share released before scrambling would be a known fraction of the private value.
        if self.scrambled and self.weight > WEIGHT_FLOOR:
            shares = len(self.out_neighbours) + 1
            self.mass = self.mass / shares
            self.weight = self.weight / shares
            mass, mass_rest = _add_to_two_floats(mass, mass_rest, self.mass)
            weight, weight_rest = _add_to_two_floats(weight, weight_rest, self.weight)
        sequence += 1
        self.released = (sequence, mass, mass_rest, weight, weight_rest)
        # A comprehension would make closure variables of these five, which slows the whole method.
        packets: dict[str, Message] = {}
        for j, head in self.heads.items():
            packets[j] = (head, sequence, mass, mass_rest, weight, weight_rest)
        return packets

    def receive(self, sender: str, message: Message) -> None:
        """Take in what the sender has released since its last packet, unless this one is stale."""
        if not self.moved:
            # Between ticks, a sender's second packet is the cue to check whether all have been
            # heard. Checking on every arrival would take time quadratic in the degree.
            if sender in self.batch:
                self.scramble()
            self.batch.add(sender)
        self.has_news = True
        packet = message if self.dimension == 1 else unpacked(message, self.dimension)
        _, sequence, mass, mass_rest, weight, weight_rest = packet
        previous = self.heard.get(sender, _NOTHING_HEARD)
        _, old_sequence, old_mass, old_mass_rest, old_weight, old_weight_rest = previous
        if sequence > old_sequence:
            self.heard[sender] = packet
            self.mass = self.mass + ((mass - old_mass) + (mass_rest - old_mass_rest))
            self.weight = self.weight + ((weight - old_weight) + (weight_rest - old_weight_rest))

    def scramble(self) -> None:
        """Move the mass by the flow, if every in-neighbour's perturbed value has arrived."""
        self.batch.clear()
        if all(j in self.heard for j in self.in_neighbours):
            flow = total(self.heard[j][0] for j in self.in_neighbours) - total(self.sent.values())
            self.mass = self.mass + self.settings["epsilon1"] * flow
            self.moved = True

    @classmethod
    def configure(cls, settings: dict[str, Any], situation: Situation) -> None:
        blocks.configure_scrambling(settings, situation, gain="epsilon1")

    @classmethod
    def peak(cls, settings: Settings, situation: Situation) -> float:
        return blocks.scrambling_peak(settings, situation, settings["epsilon1"])


class Packet(NamedTuple):
    """The numbers of a message: the link's perturbed value, the tick's count, and two totals.

    The totals are of all the mass and weight that the sender has released to each out-neighbour.
    Each is the sum of a float and a small ``rest``, for twice the digits. Agents send plain tuples
    in this order, which is faster.
    """

    scrambling: Any
    sequence: Any
    mass: Any
    mass_rest: Any
    weight: Any
    weight_rest: Any


_NOTHING_HEARD = (0.0,) * len(Packet._fields)


def unpacked(numbers: Any, dimension: int) -> Packet:
    """Split one message with vector states, or many messages in rows, into a packet's fields."""
    field_ends = np.cumsum([dimension, 1, dimension, dimension, 1])
    return Packet(*np.split(numbers, field_ends, axis=-1))


def _add_to_two_floats(leading: Any, rest: Any, term: Any) -> tuple[Any, Any]:
    """Add a term to the total ``leading + rest``, and give the new total in the same form.

    In one float, a small share would be rounded away in a large total. Knuth's two-sum finds
    exactly what the addition rounded off, and that goes into the rest.
    """
    rounded_sum = leading + term
    term_as_added = rounded_sum - leading
    rest = rest + ((leading - (rounded_sum - term_as_added)) + (term - term_as_added))
    # Move as much of the rest as fits into the leading float, so that the rest stays small.
    leading = rounded_sum + rest
    return leading, rest - (leading - rounded_sum)
