"""Tell the views of two adjacent worlds apart, and turn the success into a lower bound on ε.

A *test* gives each view a score, and fires if that is above a threshold. It should stay silent in
one world, where firing is a *false alarm*, and fire in the other, where that is a *hit*. If a
protocol is (ε, δ)-private, every test has P(hit) ≤ e^ε · P(false alarm) + δ. So a test with many
hits and few false alarms shows that ε is large.
"""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from scipy import special

from ...basics.arrays import Floats, Ints
from .learning import MOST_TREE_ROWS, fit_trees, promising_columns, split_trials, whitening_matrix

_FALSE_ALARM_RATES = np.geomspace(1e-5, 0.9, 60)
"""Thresholds are tried at these rates, about twelve for each power of ten.

The best bound usually lies far out in a tail. The lowest rate is about one in the most trials that
are ever run, and a finer grid would hardly change the bound.
"""


class ScoredTest(NamedTuple):
    """How the best test fared on the trials that were kept for scoring."""

    choosing_epsilon: float
    """The bound on the trials that chose the test. It flatters, and only serves to rank tests."""
    epsilon: float
    false_alarm_rate: float
    miss_rate: float


class _ThresholdTest(NamedTuple):
    """A test that fires where ``sign`` times the score exceeds the threshold."""

    score: Callable[[Floats], Floats]
    sign: int
    """1 if it should fire in the second world, and −1 if in the first."""
    threshold: float
    choosing_epsilon: float

    def fires(self, inputs: Floats) -> Any:
        """Whether it fires, for each row."""
        return self.sign * self.score(inputs) > self.threshold


def best_test(
    first: Floats, second: Floats, own_columns: Ints, delta: float, risk: float
) -> ScoredTest:
    """Find the test that best tells two worlds' views apart, and score it on fresh trials.

    Its ε is too high with a chance of at most ``risk``. ``own_columns`` describe the messages of
    the agent whose value differs.
    """
    split = split_trials(len(first))
    first_inputs, second_inputs = _score_inputs(first, second, own_columns, split.learning)
    trees = fit_trees(*_labelled(first_inputs[split.learning], second_inputs[split.learning]))
    candidates: list[_ThresholdTest] = []
    for score in (_linear_score, trees.predict):
        first_scores = score(first_inputs[split.choosing])
        second_scores = score(second_inputs[split.choosing])
        # Either world may be the one whose rare event gives it away.
        for sign, silent, firing in (
            (1, first_scores, second_scores),
            (-1, -second_scores, -first_scores),
        ):
            threshold, epsilon = _best_threshold(silent, firing, delta, risk)
            candidates.append(_ThresholdTest(score, sign, threshold, epsilon))
    test = max(candidates, key=lambda candidate: candidate.choosing_epsilon)
    in_first = test.fires(first_inputs[split.scoring])
    in_second = test.fires(second_inputs[split.scoring])
    false_alarms, hits = (in_first, in_second) if test.sign > 0 else (in_second, in_first)
    epsilon = float(epsilon_at_least(false_alarms.sum(), hits.sum(), len(hits), delta, risk))
    return ScoredTest(
        choosing_epsilon=test.choosing_epsilon,
        epsilon=max(epsilon, 0),
        false_alarm_rate=float(false_alarms.mean()),
        miss_rate=1 - float(hits.mean()),
    )


def _score_inputs(
    first: Floats, second: Floats, own_columns: Ints, learning: slice
) -> tuple[Floats, Floats]:
    """Reduce each world's views to a linear score, followed by a few promising columns."""
    direction = _discriminant(first[learning], second[learning])
    views, labels = _labelled(first[learning], second[learning])
    rows = slice(2 * MOST_TREE_ROWS)
    columns = promising_columns(views[rows], labels[rows], own_columns)
    return (
        np.column_stack((first @ direction, first[:, columns])),
        np.column_stack((second @ direction, second[:, columns])),
    )


def _linear_score(inputs: Floats) -> Floats:
    """The linear score, which ``_score_inputs`` puts in the first column."""
    return inputs[:, 0]


def _discriminant(first: Floats, second: Floats) -> Floats:
    """Fisher's linear discriminant: the gap between the means, times the inverse covariance."""
    gap = (second - first).mean(axis=0)
    whitening = whitening_matrix(np.vstack((first, second - gap)))
    return whitening @ (whitening.T @ gap)


def _labelled(first: Floats, second: Floats) -> tuple[Floats, Floats]:
    """Give both worlds' rows, and a label of 0 or 1 for each.

    The worlds take turns, so that a learner that uses only the first rows sees both alike.
    """
    labels = np.tile([0.0, 1.0], len(first))
    return np.stack((first, second), axis=1).reshape(len(labels), -1), labels


def _best_threshold(
    silent: Floats, firing: Floats, delta: float, risk: float
) -> tuple[float, float]:
    """Give the threshold with the highest bound on ε, and that bound.

    ``silent`` are the scores in the world where the test should not fire, ``firing`` the others.
    """
    # If the two worlds' scores do not overlap, the middle of the gap is the safest threshold.
    middle = (silent.max() + firing.min()) / 2
    thresholds = np.unique(np.append(np.quantile(silent, 1 - _FALSE_ALARM_RATES), middle))
    false_alarms = _count_above(silent, thresholds)
    hits = _count_above(firing, thresholds)
    bounds = epsilon_at_least(false_alarms, hits, len(silent), delta, risk)
    return float(thresholds[bounds.argmax()]), float(bounds.max())


def _count_above(scores: Floats, thresholds: Floats) -> Ints:
    """How many of the scores exceed each threshold."""
    return len(scores) - np.searchsorted(np.sort(scores), thresholds, "right")


def epsilon_at_least(
    false_alarms: Any, hits: Any, trials: int, delta: float, risk: float
) -> Floats:
    """Bound ε from below, given how often a test fired in ``trials`` trials of each world.

    It solves P(hit) ≤ e^ε · P(false alarm) + δ for ε. Each rate is replaced by Clopper and
    Pearson's bound on its cautious side, which is wrong with a chance of at most half the ``risk``.
    """
    beta_quantile: Any = special.betaincinv
    most_alarm_rate = np.where(
        false_alarms < trials,
        beta_quantile(false_alarms + 1, trials - false_alarms, 1 - risk / 2),
        1,
    )
    least_hit_rate = np.where(hits > 0, beta_quantile(hits, trials - hits + 1, risk / 2), 0)
    # The floor at the smallest float keeps the logarithm finite.
    return np.log(np.maximum(least_hit_rate - delta, math.ulp(0)) / most_alarm_rate)
