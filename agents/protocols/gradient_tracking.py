"""Gradient tracking with masks, for the squared or the logistic loss f_i of an agent's rows.

w_i ← Σ_j W_ij·w_j − α·y_i, and then y_i ← Σ_j W_ij·y_j + ∇f_i(new w) − ∇f_i(old w). y starts as the
gradient at 0 plus a flow of sealed masks. They hide its offset only, and not how it changes.
"""

from typing import Any

import numpy as np

from ...basics.arrays import Floats
from ...basics.errors import InputError
from ...basics.phrases import joined, option
from ...network.messages import Inbox, Message
from ...network.spectrum import laplacian_eigenvalues
from .. import blocks
from ..blocks import Euler, Situation, fitting, power_above, require_between, total
from ..protocol import Protocol
from ..settings import Settings

_SLOWEST_RATE = 4e-4
"""The least share by which a round must shrink the error. At this rate, nine digits take about
50,000 rounds."""
_ADVISED_E_FOLDS = 50
"""An advised round limit lets the error shrink by e this many times. Nine digits take 21, and the
rest is a rough margin for the masks and for uneven agents."""
_MOST_ADVISED_ROUNDS = 1e7
"""A longer run is never advised. It is a judgement: so many take an hour on a small network."""
_LAZINESS = 1.6
"""The default mixing step is 1/(this · largest degree), and at most 1/2. That keeps the mixing
matrix's eigenvalues above −1/4, since a mode that flips its sign in every round allows only a tiny
α. The size is a rough choice: more laziness slows the mixing itself."""
_STABILITY_MARGIN = 1.5
"""α must be stable at this many times the largest curvature. The margin is rough, and is there
because the analysis takes all agents' curvatures for equal."""
_MOST_HALVINGS = 40
"""The candidates for α span twelve powers of ten, far past any that is fast enough."""
_NEARLY_DEPENDENT = 0.2
"""Below this ratio of singular values, a refusal blames the features and not the network. The
choice is rough, and affects only the message."""


class GradientTracking(Protocol):
    """Gradient descent in which each agent tracks the mean of all agents' gradients.

    ``model`` is w, in scaled units. ``tracked`` is y, the estimate of the mean gradient, and
    ``slope`` is the agent's own latest gradient. ``alpha`` is the step of the descent, and
    ``epsilon2`` that of the mixing.
    """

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
    takes_weights = False
    tolerates_change = False
    tolerates_loss = False

    def start(self) -> None:
        self.features, self.response = fitting.scaled(self.value, self.settings)
        self.model = np.zeros(self.features.shape[1])
        self.state = self.model
        self.slope = self.gradient()
        self.tracked = self.slope
        self.mixing = Euler(self.settings["epsilon2"])

    def gradient(self) -> Any:
        """Give the gradient of this agent's own loss, at its current model."""
        return fitting.gradient(self.features, self.response, self.model, self.settings["loss"])

    def send(self, round: int) -> Message:
        """Send masks while scrambling, and afterwards w and y in one array."""
        if round >= self.scrambling_rounds:
            return np.concatenate((self.model, self.tracked))
        sigma = self.settings["sigma"]
        distribution = self.settings["distribution"]
        self.masks = {
            j: self.random.noise(sigma, distribution, shape=len(self.model))
            for j in self.out_neighbours
        }
        return self.masks

    def receive(self, round: int, messages: Inbox) -> None:
        """Mask y while scrambling. Afterwards mix w and y, descend, and update y."""
        arrays = {j: np.asarray(message) for j, message in messages.items()}
        if round < self.scrambling_rounds:
            self.tracked = self.tracked + (total(arrays.values()) - total(self.masks.values()))
            return
        own_message = self.send(round)
        mixed_model, mixed_tracked = np.split(self.mixing.step(own_message, arrays), 2)
        self.model = mixed_model - self.settings["alpha"] * self.tracked
        old_slope = self.slope
        self.slope = self.gradient()
        self.tracked = mixed_tracked + (self.slope - old_slope)
        self.state = fitting.unscaled(self.model, self.settings)

    @classmethod
    def right_answer(cls, values: Any, settings: Settings, round: int) -> Floats:
        """The coefficients that a central fit on all agents' rows gives."""
        return fitting.unscaled(fitting.best_fit(values, settings), settings)

    @classmethod
    def configure(cls, settings: dict[str, Any], situation: Situation) -> None:
        fitting.configure_fitting(settings, situation.rows)
        settings.setdefault("sigma", power_above(fitting.least_mask(situation.rows, settings)))
        settings.setdefault("epsilon2", 1 / max(_LAZINESS * situation.topology.max_degree, 2))
        blocks.configure_scrambling(settings, situation)
        blocks.configure_averaging(settings, situation.topology)
        if "alpha" not in settings:
            settings["alpha"] = _fastest_stable_alpha(settings, situation)
        require_between(settings, "alpha", 0)


def _fastest_stable_alpha(settings: Settings, situation: Situation) -> float:
    """Choose the power of two at which the error shrinks fastest, and every agent stays stable.

    Two things limit the rate. The agents' mean descends at α times the least curvature of the mean
    loss, which asks for a large α. Their disagreement dies more slowly as α times the largest
    curvature grows, which asks for a small one.
    """
    loss = settings["loss"]
    optimum = fitting.best_fit(situation.rows, settings)
    features_by_agent = [fitting.scaled(rows, settings)[0] for rows in situation.rows]
    pooled_features = np.vstack(features_by_agent)
    # The logistic loss is most curved at zero, which is also where the agents start.
    largest_local_curvature = max(
        np.linalg.eigvalsh(fitting.curvature(features, np.zeros_like(optimum), loss))[-1]
        for features in features_by_agent
    )
    pooled_hessian = fitting.curvature(pooled_features, optimum, loss)
    mean_curvatures = np.linalg.eigvalsh(pooled_hessian) / len(features_by_agent)
    mixing_eigenvalues = 1 - settings["epsilon2"] * laplacian_eigenvalues(situation.topology)

    rates: dict[float, float] = {}
    for halvings in range(1, _MOST_HALVINGS):
        alpha = power_above(1 / largest_local_curvature, 2) / 2**halvings
        worst_gain = _STABILITY_MARGIN * alpha * largest_local_curvature
        if _disagreement_factor(mixing_eigenvalues, worst_gain) < 1:
            descent_rate = alpha * mean_curvatures[0]
            agreement_rate = 1 - _disagreement_factor(
                mixing_eigenvalues, alpha * mean_curvatures[-1]
            )
            rates[alpha] = min(descent_rate, agreement_rate)
    if not rates or max(rates.values()) < _SLOWEST_RATE:
        raise _too_slow(pooled_features, rates, loss)
    return max(rates, key=lambda alpha: rates[alpha])


def _disagreement_factor(mixing_eigenvalues: Any, gain: float) -> float:
    """Give the factor by which a round multiplies the agents' disagreement, at worst.

    ``gain`` is α times a curvature. If all agents had that curvature, the mode with the mixing
    eigenvalue λ would grow by the roots z of (z − λ)² + gain · (z − 1).
    """
    midpoint = mixing_eigenvalues - gain / 2
    half_gap = np.sqrt(midpoint**2 - mixing_eigenvalues**2 + gain)
    return float(np.abs([midpoint + half_gap, midpoint - half_gap]).max())


def _too_slow(pooled_features: Floats, rates: dict[float, float], loss: str) -> InputError:
    """The refusal for a problem that no α solves in time. It names the columns, if they are why.

    ``rates`` has the rate of each stable α. With the best, the user may choose to wait.
    """
    if columns := fitting.dependent_columns(pooled_features, _NEARLY_DEPENDENT):
        cause = f"Column {columns} nearly follows from other features: "
        remedies = ["centre and scale them", "leave one out"]
    else:
        cause = "The network or the agents' rows are too uneven: "
        remedies = ["add links", "share the rows more evenly"]
    if loss == "squared":
        remedies.append("use " + option("protocol", "least-squares"))
    if rates and max(rates.values()) > _ADVISED_E_FOLDS / _MOST_ADVISED_ROUNDS:
        alpha = max(rates, key=lambda alpha: rates[alpha])
        round_limit = int(power_above(_ADVISED_E_FOLDS / rates[alpha]))
        step = option("settings", {"alpha": alpha})
        remedies.append("wait for it with " + step + " and " + option("max_rounds", round_limit))
    return InputError(
        "gradient tracking would take over 50,000 rounds. "
        + cause
        + joined(", or ", remedies)
        + "."
    )
