"""A seeded part of `make fuzz`, and checks of its oracle against verdicts worked out by hand."""

from collections import Counter

import pytest
from random_protocols import Case, Mask, case_of, check, covers_enough, truth_of

PATH = ((0, 1), (1, 0), (1, 2), (2, 1))
WEIGHTS = (("/", 1, "pi"),) * len(PATH)


@pytest.mark.slow
def test_verdicts_on_random_protocols_agree_with_the_oracle():
    outcomes = {seed: check(case_of(seed), seed) for seed in range(32)}

    assert {seed: wrong for seed, (wrong, _) in outcomes.items() if wrong} == {}
    counts = sum((counts for _, counts in outcomes.values()), Counter())
    assert not counts["undecided"]
    assert counts["bars"] and covers_enough(counts)


@pytest.mark.parametrize("deviation", [0.01, 1.0, 1e8])
def test_the_oracle_leaves_noise_added_once_its_share_of_the_variance(deviation):
    mask = Mask("state", deviation, 0, None, False, (0, 1, 2))

    truth = truth_of(Case(3, PATH, WEIGHTS, taps=PATH, masks=(mask,)), 10)

    assert not truth.exposed
    assert truth.spread[1] == pytest.approx(deviation / (1 + deviation**2) ** 0.5)


def test_the_oracle_gives_the_end_of_a_path_the_sum_behind_pairwise_masks():
    mask = Mask("pair", 1e8, 0, None, False, (0, 1, 2))

    truth = truth_of(Case(3, PATH, WEIGHTS, curious=(0,), masks=(mask,)), 10)

    assert not truth.exposed
    assert truth.learnt.ravel() == pytest.approx([1, 0, 0, 0, 0.5, 0.5, 0, 0.5, 0.5])
