"""Gradient tracking with masks, for the squared or the logistic loss f_i of an agent's rows.

w_i ← Σ_j W_ij·w_j − α·y_i, and then y_i ← Σ_j W_ij·y_j + ∇f_i(new w) − ∇f_i(old w). y starts as the
gradient at 0 plus a flow of sealed masks. They hide its offset only, and not how it changes.
"""

from typing import Any

import numpy as np

from ...basics.arrays import Floats
from ...basics.errors import InputError
from ...network.messages import Inbox, Message
from ...network.spectrum import laplacian_eigenvalues
from .. import blocks
from ..blocks import Euler, Situation, fitting, power_above, require_between, total
from ..protocol import Protocol
from ..settings import Settings

_SLOWEST_RATE = 4e-4
"""Below this gain a round, a run would pass its limit of rounds."""


class GradientTracking(Protocol):
    defaults = {
        "loss": ("squared", "logistic"),
        "alpha": float,
        "epsilon2": float,
        **fitting.SETTINGS,
        **blocks.NOISE_SETTINGS,
        "sealed": True,
    }
    needs = "balanced"
    scrambling_rounds = 1
    takes_rows = True
    takes_weights = tolerates_change = tolerates_loss = False

    def start(self) -> None:
        self.features, self.response = fitting.scaled(self.value, self.settings)
        self.state = self.model = np.zeros(self.features.shape[1])
        self.tracked = self.slope = self.gradient()
        self.mixing = Euler(self.settings["epsilon2"])

    def gradient(self) -> Any:
        return fitting.gradient(self.features, self.response, self.model, self.settings["loss"])

    def send(self, round: int) -> Message:
        if round >= self.scrambling_rounds:
            return np.concatenate((self.model, self.tracked))
        form = self.settings["sigma"], self.settings["distribution"], len(self.model)
        self.masks = {j: self.random.noise(*form) for j in self.out_neighbours}
        return self.masks

    def receive(self, round: int, messages: Inbox) -> None:
        heard = {j: np.asarray(message) for j, message in messages.items()}
        if round < self.scrambling_rounds:
            self.tracked = self.tracked + (total(heard.values()) - total(self.masks.values()))
            return
        model, tracked = np.split(self.mixing.step(self.send(round), heard), 2)
        self.model = model - self.settings["alpha"] * self.tracked
        before, self.slope = self.slope, self.gradient()
        self.tracked = tracked + (self.slope - before)
        self.state = fitting.unscaled(self.model, self.settings)

    @classmethod
    def right_answer(cls, values: Any, settings: Settings, round: int) -> Floats:
        return fitting.unscaled(fitting.best_fit(values, settings), settings)

    @classmethod
    def configure(cls, settings: dict[str, Any], situation: Situation) -> None:
        fitting.configure_fitting(settings, situation.rows)
        settings.setdefault("sigma", power_above(fitting.least_mask(situation.rows, settings)))
        # A little laziness, since a mode that swings from round to round allows only tiny steps.
        settings.setdefault("epsilon2", 1 / max(1.6 * situation.topology.max_degree, 2))
        blocks.configure_scrambling(settings, situation)
        blocks.configure_averaging(settings, situation.topology)
        if "alpha" not in settings:
            settings["alpha"] = _best_step(settings, situation)
        require_between(settings, "alpha", 0)


def _best_step(settings: Settings, situation: Situation) -> float:
    """The power of two under which the slowest mode dies fastest, and every agent is stable."""
    best, loss = fitting.best_fit(situation.rows, settings), settings["loss"]
    features = [fitting.scaled(rows, settings)[0] for rows in situation.rows]
    stiffest = max(
        np.linalg.eigvalsh(fitting.curvature(each, 0 * best, loss))[-1] for each in features
    )
    flattest, *_, steepest = np.repeat(
        np.linalg.eigvalsh(fitting.curvature(np.vstack(features), best, loss)) / len(features), 2
    )
    mixing = 1 - settings["epsilon2"] * laplacian_eigenvalues(situation.topology)

    def growth(gain: float) -> float:
        """The largest root of (z − λ)² + gain · (z − 1), over the network's modes λ."""
        half = mixing - gain / 2
        root = np.sqrt(half**2 - mixing**2 + gain)
        return float(np.abs([half + root, half - root]).max())

    steps = [power_above(1 / stiffest, 2) / 2**halvings for halvings in range(1, 40)]
    rates = {
        a: min(a * flattest, 1 - growth(a * steepest))
        for a in steps
        if growth(1.5 * a * stiffest) < 1
    }
    step = max(rates, key=rates.__getitem__, default=0.0)
    if rates.get(step, 0) < _SLOWEST_RATE:
        remedy = "The network or the agents' rows are too uneven: set alpha and --max-rounds"
        if alike := fitting.dependent_columns(np.vstack(features), 0.2):
            remedy = f"Column {alike} nearly follows from other features: centre and scale them"
        raise InputError(
            f"gradient tracking would take over 50,000 rounds. {remedy}, or use least-squares."
        )
    return step
