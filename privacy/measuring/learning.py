"""Learn from some simulated views, and score on others."""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from scipy import special

from ...basics.arrays import Floats, Ints
from ...basics.errors import import_extra

_MOST_FITTED, _MOST_BOOSTED, _MOST_COLUMNS = 20_000, 5000, 12


class Split(NamedTuple):
    """Trials to learn from, to choose between what was learnt, and to score the choice."""

    learning: slice
    choosing: slice
    scoring: slice

    @staticmethod
    def of(count: int) -> "Split":
        first = min(count // 3, _MOST_FITTED)
        second = first + count // 5
        return Split(slice(first), slice(first, second), slice(second, count))


class Test(NamedTuple):
    """A threshold on a score, with how often it fires in each of two worlds."""

    promise: float
    """The bound that it gave on the trials that chose it."""
    epsilon: float
    false_alarms: float
    misses: float


def learners() -> Any:
    return import_extra("sklearn.ensemble", "measure", "--measure")


def _trees(views: Floats, targets: Floats) -> Any:
    model = learners().HistGradientBoostingRegressor(
        max_iter=30, learning_rate=0.25, max_leaf_nodes=12, min_samples_leaf=10, random_state=0
    )
    return model.fit(views[:_MOST_BOOSTED], targets[:_MOST_BOOSTED])


def _whitening(views: Floats) -> Floats:
    """Columns that turn these views into independent unit numbers, or nearly constant ones."""
    centred = views - views.mean(axis=0)
    spans, sizes = np.abs(centred).max(axis=0), np.abs(views).max(axis=0)
    scales = np.array(np.where(spans > 1e-13 * sizes, spans, sizes), np.float64)
    scales[scales == 0] = 1
    _, strengths, axes = np.linalg.svd(np.linalg.qr(centred / scales, "r"), full_matrices=True)
    strengths = np.pad(strengths / len(views) ** 0.5, (0, len(axes) - len(strengths)))
    return axes.T / np.maximum(strengths, 1e-10) / scales[:, None]


def _telling(views: Floats, targets: Floats, own: Ints) -> Ints:
    """An agent's own first messages, and the columns whose value or size follows the target."""
    centred, aim = views - np.median(views, axis=0), targets - targets.mean()
    chosen = [own[:_MOST_COLUMNS]]
    for each in (centred, np.abs(centred)):
        strength = np.abs(aim @ each) / np.maximum(each.std(axis=0), 1e-300)
        chosen.append(np.argsort(-strength * (each.std(axis=0) > 0))[: _MOST_COLUMNS // 2])
    return np.unique(np.concatenate(chosen))


def reached_errors(
    views: Floats, values: Floats, own: Callable[[int], Ints]
) -> tuple[Floats, Floats]:
    """The RMS error of each column's best predictor, on the trials that choose and that score."""
    split, errors = Split.of(len(views)), list[list[float]]()
    learning, centre = views[split.learning], values[split.learning].mean(axis=0)
    white = (views - learning.mean(axis=0)) @ _whitening(learning)
    slopes = white[split.learning].T @ (values[split.learning] - centre) / len(learning)
    # A slope that chance could explain would only add to the error.
    clear = slopes * (np.abs(slopes) > 3 * values.std(axis=0) / len(learning) ** 0.5)
    lines = [centre + white @ each for each in (slopes, clear)]
    for at, truth in enumerate(values.T):

        def error(guess: Floats, part: slice, truth: Floats = truth) -> float:
            return float(np.sqrt(np.mean(np.square(guess[part] - truth[part]))))

        guesses = [np.full(len(truth), centre[at]), *(each[:, at] for each in lines)]
        line = min(guesses, key=lambda guess: error(guess, split.choosing))
        inputs = np.column_stack(
            (line, views[:, _telling(learning, truth[split.learning], own(at))])
        )
        guesses.append(_trees(inputs[split.learning], truth[split.learning]).predict(inputs))
        best = min(guesses, key=lambda guess: error(guess, split.choosing))
        errors.append([error(best, split.choosing), error(best, split.scoring)])
    choosing, scoring = np.array(errors).reshape(-1, 2).T
    return choosing, scoring


def best_test(first: Floats, second: Floats, own: Ints, delta: float, risk: float) -> Test:
    """Tell two worlds' views apart. The ε is too high with a chance of at most ``risk``."""
    split = Split.of(len(first))
    ours, theirs = first[split.learning], second[split.learning]
    gap = (theirs - ours).mean(axis=0)
    turning = _whitening(np.vstack((ours, theirs - gap)))
    direction = turning @ (turning.T @ gap)
    lines = [each @ direction for each in (first, second)]
    labels = np.tile([0.0, 1.0], len(ours))
    mixed = np.stack((ours, theirs), axis=1).reshape(len(labels), -1)
    columns = _telling(mixed[: 2 * _MOST_BOOSTED], labels[: 2 * _MOST_BOOSTED], own)
    inputs = [
        np.column_stack((line, each[:, columns]))
        for line, each in zip(lines, (first, second), strict=True)
    ]
    trees = _trees(
        np.stack([each[split.learning] for each in inputs], axis=1).reshape(len(labels), -1), labels
    )
    candidates: list[tuple[float, Any, int, float]] = []
    for score in (_first_column, trees.predict):
        low, high = (score(each[split.choosing]) for each in inputs)
        # Either world may be the one whose rare event gives it away.
        for side, (quiet, loud) in ((1, (low, high)), (-1, (-high, -low))):
            thresholds = np.unique(
                np.append(
                    np.quantile(quiet, 1 - np.geomspace(1e-5, 0.9, 60)),
                    (quiet.max() + loud.min()) / 2,
                )
            )
            fired = [
                len(each) - np.searchsorted(np.sort(each), thresholds, "right")
                for each in (quiet, loud)
            ]
            bounds = epsilon_at_least(fired[0], fired[1], len(quiet), delta, risk)
            candidates.append(
                (float(bounds.max()), score, side, float(thresholds[bounds.argmax()]))
            )
    promise, score, side, threshold = max(candidates, key=lambda each: each[0])
    quiet, loud = (side * score(each[split.scoring]) > threshold for each in inputs[::side])
    bound = float(epsilon_at_least(quiet.sum(), loud.sum(), len(quiet), delta, risk))
    return Test(promise, max(bound, 0), float(quiet.mean()), 1 - float(loud.mean()))


def _first_column(inputs: Floats) -> Floats:
    return inputs[:, 0]


def epsilon_at_least(alarms: Any, hits: Any, count: int, delta: float, risk: float) -> Floats:
    """From Clopper and Pearson's bounds on both rates, since hits ≤ e^ε · alarms + δ."""
    beta: Any = special.betaincinv
    most = np.where(alarms < count, beta(alarms + 1, count - alarms, 1 - risk / 2), 1)
    least = np.where(hits > 0, beta(hits, count - hits + 1, risk / 2), 0)
    return np.log(np.maximum(least - delta, math.ulp(0)) / most)
