"""Masks along the edges in whole numbers, which hide the bits that are sent too.

X_i = round(x_i / resolution). Round 0: agent i sends each out-neighbour a mask, uniform modulo M,
and takes u_i = X_i + Σ masks in − Σ masks out (mod M). Afterwards the digits of u are averaged in
the open. n times a digit's mean rounds to its exact sum, and the digits give ΣX (mod M).
"""

from functools import lru_cache
from typing import Any

import numpy as np

from ...basics.arrays import Floats
from ...basics.results import squeeze_scalars
from ...network.messages import Inbox, Message
from .. import blocks
from ..blocks import Residues, Situation
from ..settings import Settings
from .plain import Plain


class EdgeModular(Plain):
    """Masks the values modulo a large number, and recovers their exact mean from averaged digits.

    A mask that is uniform modulo M hides a value perfectly, which no real-valued noise does.
    ``blocks/residues.py`` explains counts and digits.
    """

    # These defaults are constants. Public settings that followed the values would tell more than
    # their sum. Together they allow sums up to about 4e19, to nine decimal places.
    defaults = {"resolution": 1e-9, "modulus": 2**96, "sealed": True, **blocks.AVERAGING_SETTINGS}
    scrambling_rounds = 1
    tolerates_loss = False

    def start(self) -> None:
        self.averaging = blocks.averaging(self.settings)
        self.residues = Residues.of(self.settings)
        self.masked = self.residues.counts(self.value)
        self.digits = self.residues.digits(self.masked)

    def send(self, round: int) -> Message:
        """Send masks and subtract them while scrambling, and afterwards send the digits."""
        if round >= self.scrambling_rounds:
            return tuple(self.digits.tolist())
        modulus = self.residues.modulus
        masks = {
            j: tuple(self.random.residue(modulus) for _ in self.masked) for j in self.out_neighbours
        }
        for mask in masks.values():
            self.masked = self.masked - np.array(mask, np.object_)
        return masks

    def receive(self, round: int, messages: Inbox) -> None:
        """Add the masks or average the digits, and then read the state off the digits."""
        if round < self.scrambling_rounds:
            for mask in messages.values():
                self.masked = self.masked + np.array(mask, np.object_)
            self.digits = self.residues.digits(self.masked)
        else:
            neighbours_digits = {j: np.asarray(digits) for j, digits in messages.items()}
            self.digits = self.averaging.step(self.digits, neighbours_digits, self.weights)
        self.state = squeeze_scalars(self.residues.mean_from(self.digits, self.agent_count))

    @classmethod
    def right_answer(cls, values: Any, settings: Settings, round: int) -> Any:
        """The mean of the values as they are after rounding to the resolution."""
        rows = np.reshape(values, (len(values), -1))
        return squeeze_scalars(_rounded_mean(Residues.of(settings), rows.tobytes(), len(rows)))

    @classmethod
    def configure(cls, settings: dict[str, Any], situation: Situation) -> None:
        Residues.check(settings)
        blocks.configure_averaging(settings, situation.topology)

    @classmethod
    def _counted_exactly(cls, values: Floats, settings: Settings) -> None:
        """Refuse values whose sums would not fit. Having this marks a protocol in whole numbers."""
        Residues.of(settings).require_room(values)


@lru_cache(maxsize=4)
def _rounded_mean(residues: Residues, value_bytes: bytes, agents: int) -> Floats:
    """The exact mean of the rounded values. They come as bytes, which a cache can hash."""
    totals = residues.counts(np.frombuffer(value_bytes)).reshape(agents, -1).sum(axis=0)
    return residues.amounts(totals, among=agents)
