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
    """Fits a linear model by averaging the normal equations, which each agent then solves.

    ``products`` holds the upper triangle of [XᵀX | Xᵀy] in a row, and ``upper`` holds the positions
    of those entries. The mean of the equations has the same solution as their sum.
    """

    defaults = {
        **fitting.SETTINGS,
        **blocks.NOISE_SETTINGS,
        "sealed": True,
        **blocks.AVERAGING_SETTINGS,
    }
    scrambling_rounds = 1
    takes_rows = True
    tolerates_change = False
    tolerates_loss = False

    def start(self) -> None:
        features, response = fitting.scaled(self.value, self.settings)
        feature_count = features.shape[1]
        self.upper = np.triu_indices(feature_count, m=feature_count + 1)
        self.products = (features.T @ np.column_stack((features, response)))[self.upper]
        self.averaging = blocks.averaging(self.settings)
        self.state = np.zeros(feature_count)

    def send(self, round: int) -> Message:
        """Send masks while scrambling, and afterwards the masked products."""
        if round >= self.scrambling_rounds:
            return self.products
        sigma = self.settings["sigma"]
        distribution = self.settings["distribution"]
        self.masks = {
            j: self.random.noise(sigma, distribution, shape=len(self.products))
            for j in self.out_neighbours
        }
        return self.masks

    def receive(self, round: int, messages: Inbox) -> None:
        """Mask or average the products, and solve them for the current estimate."""
        arrays = {j: np.asarray(message) for j, message in messages.items()}
        if round < self.scrambling_rounds:
            self.products = self.products + (total(arrays.values()) - total(self.masks.values()))
        else:
            self.products = self.averaging.step(self.products, arrays, self.weights)
        self.state = fitting.unscaled(self.solved(), self.settings)

    def solved(self) -> Any:
        """Solve the normal equations in ``products``, and give the scaled coefficients.

        This is Gauss–Jordan elimination, written out because an audit's traced numbers cannot go
        through numpy's solver. The true XᵀX is positive definite, so it needs no row swaps.
        """
        rows, columns = self.upper
        unknowns = len(self.state)
        # Mirroring the triangle also fills a last row with Xᵀy, which does no harm.
        system = np.zeros((unknowns + 1, unknowns + 1), self.products.dtype)
        system[rows, columns] = self.products
        system[columns, rows] = self.products
        for pivot in range(unknowns):
            pivot_row = system[pivot] / system[pivot, pivot]
            system = system - np.outer(system[:, pivot], pivot_row)
            system[pivot] = pivot_row
        return system[:unknowns, unknowns]

    @classmethod
    def right_answer(cls, values: Any, settings: Settings, round: int) -> Floats:
        """The coefficients that a central fit on all agents' rows gives."""
        return fitting.unscaled(fitting.best_fit(values, settings), settings)

    @classmethod
    def configure(cls, settings: dict[str, Any], situation: Situation) -> None:
        fitting.configure_fitting(settings, situation.rows)
        settings.setdefault("sigma", power_above(fitting.least_mask(situation.rows, settings)))
        blocks.configure_scrambling(settings, situation)
        blocks.configure_averaging(settings, situation.topology)
