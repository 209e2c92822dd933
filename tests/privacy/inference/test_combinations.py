"""The echelon form of what is learnt, on rows that can be reduced by hand."""

import math

import numpy as np

from edgeveil.privacy.inference.combinations import echelon_form, safe_tolerance, untangle


def reduced(rows, scales=None, tolerance=1e-7):
    rows = np.array(rows, float)
    return echelon_form(rows, np.ones(rows.shape[1]) if scales is None else scales, tolerance)


def test_mixed_and_dependent_rows_become_a_value_and_a_sum():
    # Half the sum of the first two rows is x0, and half their difference is x1 + x2.
    assert reduced([[1, 1, 1], [1, -1, -1], [3, 1, 1]]) == [{0: 1}, {1: 1, 2: 1}]


def test_no_rows_give_no_combinations():
    assert reduced(np.zeros((0, 3))) == []


def test_the_weights_are_on_the_values_and_not_on_their_scaled_forms():
    # x0/2 + x1/6, times 2.
    assert reduced([[1, 1]], scales=np.array([2.0, 6.0])) == [{0: 1, 1: 1 / 3}]


def test_errors_are_dropped_or_rounded_away_and_other_weights_keep_twelve_digits():
    assert reduced([[1e-9, 2, 1 + 1e-9, 2 * math.sqrt(2)]]) == [{1: 1, 2: 0.5, 3: 1.41421356237}]


def test_the_tolerance_falls_until_a_small_weight_that_matters_is_kept():
    learnt = np.array([1, 1e-3]) / math.hypot(1, 1e-3)
    open_direction = np.array([-learnt[1], learnt[0]])
    factor = np.array([1e-4 * learnt, open_direction])

    tolerance = safe_tolerance(learnt[None], factor, 1e-4, 1)

    # It starts at 30 · 1e-4, which drops x1. But x0 alone has a spread of 1e-3, over 5 · 1e-4.
    assert math.isclose(tolerance, 3e-4)
    assert reduced([learnt], tolerance=tolerance) == [{0: 1, 1: 0.001}]


def test_a_columns_total_is_brought_out_of_combinations_that_mix_columns():
    # The values are (a1, a2, b1, b2). The sum of a1 − b2 and b1 + b2 is a1 + b1.
    learnt = [{0: 1.0, 3: -1.0}, {2: 1.0, 3: 1.0}]

    assert untangle(learnt, value_count=4, dimension=2) == [{0: 1, 2: 1}, {2: 1, 3: 1}]


def test_a_combination_that_mixes_both_columns_and_agents_is_kept():
    assert untangle([{0: 1.0, 3: 2.0}], value_count=4, dimension=2) == [{0: 1, 3: 2}]
