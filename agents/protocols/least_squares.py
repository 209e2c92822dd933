"""Private least squares: average XᵀX and Xᵀy under masks, and solve.

An agent's rows are (X, y). Round 0 moves sealed masks along the links, as under gupta; afterwards
the masked products are averaged in the open. The state is the solution of XᵀX·w = Xᵀy.
"""

from typing import Any

import numpy as np

from ...basics.arrays import Floats
from ...network.messages import Inbox, Message
from .. import blocks
from ..blocks import Situation, fitting, power_above, total
from ..settings import Settings
from .plain import Plain


class LeastSquares(Plain):
    defaults = {
        **fitting.SETTINGS,
        **blocks.NOISE_SETTINGS,
        "sealed": True,
        **blocks.AVERAGING_SETTINGS,
    }
    scrambling_rounds = 1
    takes_rows = True
    tolerates_change = tolerates_loss = False

    def start(self) -> None:
        features, response = fitting.scaled(self.value, self.settings)
        self.upper = np.triu_indices(features.shape[1], 0, features.shape[1] + 1)
        self.products = (features.T @ np.column_stack((features, response)))[self.upper]
        self.averaging, self.state = blocks.averaging(self.settings), np.zeros(features.shape[1])

    def send(self, round: int) -> Message:
        if round >= self.scrambling_rounds:
            return self.products
        form = self.settings["sigma"], self.settings["distribution"], len(self.products)
        self.masks = {j: self.random.noise(*form) for j in self.out_neighbours}
        return self.masks

    def receive(self, round: int, messages: Inbox) -> None:
        heard = {j: np.asarray(message) for j, message in messages.items()}
        if round < self.scrambling_rounds:
            self.products = self.products + (total(heard.values()) - total(self.masks.values()))
        else:
            self.products = self.averaging.step(self.products, heard, self.weights)
        self.state = fitting.unscaled(self.solved(), self.settings)

    def solved(self) -> Any:
        """By Gauss and Jordan, which an audit's numbers can go through too."""
        (rows, columns), count = self.upper, len(self.state)
        system = np.zeros((count + 1, count + 1), self.products.dtype)
        system[rows, columns] = system[columns, rows] = self.products
        for at in range(count):
            pivot = system[at] / system[at, at]
            system = system - np.outer(system[:, at], pivot)
            system[at] = pivot
        return system[:count, count]

    @classmethod
    def right_answer(cls, values: Any, settings: Settings, round: int) -> Floats:
        return fitting.unscaled(fitting.best_fit(values, settings), settings)

    @classmethod
    def configure(cls, settings: dict[str, Any], situation: Situation) -> None:
        fitting.configure_fitting(settings, situation.rows)
        settings.setdefault("sigma", power_above(fitting.least_mask(situation.rows, settings)))
        blocks.configure_scrambling(settings, situation)
        blocks.configure_averaging(settings, situation.topology)
