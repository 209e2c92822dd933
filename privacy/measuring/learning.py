"""Learn to predict the agents' values from some simulated views, and score that on others.

The learners are linear regression, which is the best there is where all is linear and Gaussian, and
boosted trees for the rest. The trials are split in three, so that the score is taken on trials that
had no part in fitting a learner or in choosing one.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from ...basics.arrays import Floats, Ints
from ...basics.errors import import_extra
from ...basics.phrases import option

_MOST_LEARNING_TRIALS = 20_000
"""A rough cap. It is plenty for a few hundred slopes, and further trials serve the score better."""
MOST_TREE_ROWS = 5000
"""Trees are fitted on at most so many rows. It is a rough choice: more would mainly cost time."""
_MOST_TREE_COLUMNS = 12
"""Trees get so many columns of an agent's own messages, and as many others that look promising.

It is a rough choice. With many more, the trees would be slow and would fit noise.
"""
_TREE_SETTINGS = {
    "max_iter": 30,
    "learning_rate": 0.25,
    "max_leaf_nodes": 12,
    "min_samples_leaf": 10,
    "random_state": 0,
}
"""Fewer, smaller and bolder trees than scikit-learn's default, since each value needs its own fit.

These are rough choices. Weaker trees can only miss a leak, and never report one that is not there.
"""

_CONSTANT_BELOW = 1e-13
"""A column that varies by less than this share of its size, some hundred roundings, is constant."""
_LEAST_DEVIATION = 1e-10
"""Whitening magnifies no direction by more than the inverse of this.

It is a rough choice between rounding, at 1e-16, which must not be blown up into an input, and a
value that is left when much larger masks cancel, which must.
"""
_SIGNIFICANT_ERRORS = 3
"""A slope counts if it exceeds so many standard errors. Chance does that for about 1 in 400."""
TINY = 1e-300
"""A floor for divisors, near the smallest float, which only keeps 0 / 0 away."""


class Split(NamedTuple):
    """The trials to learn from, those to choose between what was learnt, and those to score on."""

    learning: slice
    choosing: slice
    scoring: slice


def split_trials(trials: int) -> Split:
    """Give a third of the trials to learning, a fifth to choosing, and the rest to scoring.

    The shares are rough. Scoring gets the most, since its count limits the ε that can be shown.
    """
    learning_end = min(trials // 3, _MOST_LEARNING_TRIALS)
    choosing_end = learning_end + trials // 5
    return Split(
        learning=slice(learning_end),
        choosing=slice(learning_end, choosing_end),
        scoring=slice(choosing_end, trials),
    )


def import_learners() -> Any:
    """Import scikit-learn's ensembles, or say how to install them."""
    return import_extra("sklearn.ensemble", "measure", option("measure", True))


def fit_trees(inputs: Floats, targets: Floats) -> Any:
    """Fit boosted regression trees on the first rows, and give the model."""
    model = import_learners().HistGradientBoostingRegressor(**_TREE_SETTINGS)
    return model.fit(inputs[:MOST_TREE_ROWS], targets[:MOST_TREE_ROWS])


def whitening_matrix(views: Floats) -> Floats:
    """The matrix that turns centred views into uncorrelated columns of deviation 1.

    A direction in which the views hardly vary is scaled up only so far, and stays nearly constant.
    """
    centred = views - views.mean(axis=0)
    # Columns are first brought to one scale, since masks may be far larger than values.
    spans = np.abs(centred).max(axis=0)
    sizes = np.abs(views).max(axis=0)
    scales = np.array(np.where(spans > _CONSTANT_BELOW * sizes, spans, sizes), np.float64)
    scales[scales == 0] = 1
    # The triangular factor has the same singular values and axes as the table, and is far smaller.
    triangle = np.linalg.qr(centred / scales, "r")
    _, singular_values, axes = np.linalg.svd(triangle, full_matrices=True)
    # With fewer trials than columns, the last axes have no singular value, and do not vary.
    deviations = np.pad(singular_values / len(views) ** 0.5, (0, len(axes) - len(singular_values)))
    return axes.T / np.maximum(deviations, _LEAST_DEVIATION) / scales[:, None]


def promising_columns(views: Floats, targets: Floats, own_columns: Ints) -> Ints:
    """Pick the few columns that the trees get.

    They are the first of ``own_columns``, which describe the attacked agent's messages, and those
    whose value or size is most correlated with the target.
    """
    centred = views - np.median(views, axis=0)
    centred_targets = targets - targets.mean()
    picks = [own_columns[:_MOST_TREE_COLUMNS]]
    for features in (centred, np.abs(centred)):
        deviations = features.std(axis=0)
        correlations = np.abs(centred_targets @ features) / np.maximum(deviations, TINY)
        varies = deviations > 0
        picks.append(np.argsort(-correlations * varies)[: _MOST_TREE_COLUMNS // 2])
    return np.unique(np.concatenate(picks))


class PredictionErrors(NamedTuple):
    """For each target, the RMS error of its best predictor on two parts of the trials."""

    choosing: Floats
    """On the trials that chose the predictor, which flatter it."""
    scoring: Floats


def prediction_errors(
    views: Floats, targets: Floats, own_columns: Callable[[int], Ints]
) -> PredictionErrors:
    """Predict each column of ``targets`` from the views as well as we can, and give the errors.

    ``own_columns`` gives, for a target's index, the view's columns for its agent's messages.
    """
    split = split_trials(len(views))
    means = targets[split.learning].mean(axis=0)
    regressions = _linear_predictions(views, targets, means, split.learning)
    choosing_errors: list[float] = []
    scoring_errors: list[float] = []
    for index, truth in enumerate(targets.T):
        candidates = [np.full(len(truth), means[index])]
        candidates += [regression[:, index] for regression in regressions]
        best_linear = _best_prediction(candidates, truth, split.choosing)
        # Trees cannot add up many columns, so they get the best linear prediction as an input.
        columns = promising_columns(
            views[split.learning], truth[split.learning], own_columns(index)
        )
        inputs = np.column_stack((best_linear, views[:, columns]))
        candidates.append(fit_trees(inputs[split.learning], truth[split.learning]).predict(inputs))
        best = _best_prediction(candidates, truth, split.choosing)
        choosing_errors.append(_rms_error(best, truth, split.choosing))
        scoring_errors.append(_rms_error(best, truth, split.scoring))
    return PredictionErrors(np.array(choosing_errors), np.array(scoring_errors))


def _linear_predictions(
    views: Floats, targets: Floats, means: Floats, learning: slice
) -> list[Floats]:
    """Predict all targets in all trials by least squares: with all slopes, and with clear ones.

    A slope that chance could explain mostly adds to the error, but many small ones may be real.
    """
    learning_views = views[learning]
    trials = len(learning_views)
    whitened = (views - learning_views.mean(axis=0)) @ whitening_matrix(learning_views)
    # On whitened columns, each least-squares slope is just a covariance.
    slopes = whitened[learning].T @ (targets[learning] - means) / trials
    is_significant = np.abs(slopes) > _SIGNIFICANT_ERRORS * targets.std(axis=0) / trials**0.5
    return [means + whitened @ slopes, means + whitened @ (slopes * is_significant)]


def _best_prediction(candidates: list[Floats], truth: Floats, trials: slice) -> Floats:
    """The candidate with the smallest error on these trials."""
    return min(candidates, key=lambda prediction: _rms_error(prediction, truth, trials))


def _rms_error(prediction: Floats, truth: Floats, trials: slice) -> float:
    return float(np.sqrt(np.mean(np.square(prediction[trials] - truth[trials]))))
