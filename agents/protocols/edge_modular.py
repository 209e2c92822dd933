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
    # Constants, since whatever followed the values would tell worlds with equal sums apart.
    defaults = {"resolution": 1e-9, "modulus": 2**96, "sealed": True, **blocks.AVERAGING_SETTINGS}
    scrambling_rounds = 1
    tolerates_loss = False

    def start(self) -> None:
        self.averaging, self.residues = blocks.averaging(self.settings), Residues.of(self.settings)
        self.masked = self.residues.counts(self.value)
        self.digits = self.residues.digits(self.masked)

    def send(self, round: int) -> Message:
        if round >= self.scrambling_rounds:
            return tuple(self.digits.tolist())
        draw, modulus = self.random.residue, self.residues.modulus
        masks = {j: tuple(draw(modulus) for _ in self.masked) for j in self.out_neighbours}
        for mask in masks.values():
            self.masked = self.masked - np.array(mask, np.object_)
        return masks

    def receive(self, round: int, messages: Inbox) -> None:
        if round < self.scrambling_rounds:
            for mask in messages.values():
                self.masked = self.masked + np.array(mask, np.object_)
            self.digits = self.residues.digits(self.masked)
        else:
            heard = {j: np.asarray(digits) for j, digits in messages.items()}
            self.digits = self.averaging.step(self.digits, heard, self.weights)
        self.state = squeeze_scalars(self.residues.mean_from(self.digits, self.agent_count))

    @classmethod
    def right_answer(cls, values: Any, settings: Settings, round: int) -> Any:
        rows = np.reshape(values, (len(values), -1))
        return squeeze_scalars(_rounded_mean(Residues.of(settings), rows.tobytes(), len(rows)))

    @classmethod
    def configure(cls, settings: dict[str, Any], situation: Situation) -> None:
        Residues.check(settings)
        blocks.configure_averaging(settings, situation.topology)

    @classmethod
    def _counted_exactly(cls, values: Floats, settings: Settings) -> None:
        Residues.of(settings).require_room(values)


@lru_cache(maxsize=4)
def _rounded_mean(residues: Residues, values: bytes, count: int) -> Floats:
    totals = residues.counts(np.frombuffer(values)).reshape(count, -1).sum(axis=0)
    return residues.amounts(totals, count)
