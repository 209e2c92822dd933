"""Exact ranks, learnt combinations and ball arithmetic, on rows that can be reduced by hand."""

import math
from fractions import Fraction

import flint
import pytest

from edgeveil.privacy.inference.modular import (
    PRIME,
    independent_rows,
    recover_fraction,
    reduce_rows,
    simple_fraction,
    to_residue,
)
from edgeveil.privacy.inference.precise import precise_posterior

ROOT_2 = math.sqrt(2)


def residue_rows(*rows):
    return [flint.nmod_mat([row], PRIME) for row in rows]


@pytest.mark.parametrize(
    ("number", "fraction"),
    [
        (1 / 3, Fraction(1, 3)),
        (1 - 2 / 3, Fraction(1, 3)),
        (0.1 + 0.2, Fraction(3, 10)),
        (2.0**-100, Fraction(1, 2**100)),
        (ROOT_2, None),
        (1e-20, None),
    ],
)
def test_a_float_stands_for_the_simple_fraction_within_its_rounding(number, fraction):
    assert simple_fraction(number) == fraction


def test_a_simple_fraction_comes_back_from_its_residue_and_no_other_does():
    # 2 · (p + 1)/2 = p + 1 ≡ 1, so (p + 1)/2 is the residue of one half.
    assert int(to_residue(0.5)) == (PRIME + 1) // 2
    assert recover_fraction((PRIME + 1) // 2) == Fraction(1, 2)
    assert recover_fraction(int(to_residue(-22 / 7))) == Fraction(-22, 7)
    assert recover_fraction(int(to_residue(ROOT_2))) is None


def test_rows_reduce_to_their_echelon_form():
    rows = residue_rows([1, 2, 3], [2, 4, 6], [1, 2, 4])

    basis, pivots, _ = reduce_rows(rows, 3)

    # The second row is twice the first, and the third minus the first is (0, 0, 1).
    assert [int(entry) for entry in basis.entries()[:6]] == [1, 2, 0, 0, 0, 1]
    assert pivots == [0, 2]
    assert (independent_rows(rows, 3), independent_rows(rows, 2)) == ([0, 2], [0])


def test_a_new_row_is_found_after_many_that_bring_nothing():
    rows = residue_rows(*([k, k, 0] for k in range(1, 200)), [0, 1, 0], [5, 5, 0])

    _, pivots, spanning_rows = reduce_rows(rows, 3)

    # Only the first batch, of 64 rows, is taken unseen.
    assert (pivots, spanning_rows) == ([0, 1], [*range(64), 199])


def test_a_masked_sum_is_learnt_once_its_mask_is_seen(tape):
    x1, x2, n = tape.value(), tape.value(), tape.noise()
    tape.send(tape.add(tape.add(x1, x2), n))
    tape.next_round()
    tape.send(n)

    # Over (n, x1, x2), the rows (1, 1, 1) and (1, 0, 0) reduce to (1, 0, 0) and (0, 1, 1).
    assert (tape.matrix(rounds=1).rank, tape.matrix(rounds=1).learnt()) == (1, [])
    assert (tape.matrix().rank, tape.matrix().learnt()) == (2, [{0: 1, 1: 1}])


def test_weights_are_fractions_where_they_can_be_and_known_secrets_drop_out(tape):
    x1, x2, x3, known = tape.value(), tape.value(), tape.value(), tape.noise(deviation=0)
    tape.send(
        tape.add(tape.subtract(tape.times(3, x1), x2), tape.add(tape.times(ROOT_2, x3), known))
    )

    # 3·x1 − x2 + √2·x3, divided by 3.
    assert tape.matrix().learnt() == [{0: 1, 1: Fraction(-1, 3), 2: None}]


def test_a_leak_far_below_the_filters_floor_is_found(tape):
    x, n = tape.value(), tape.noise()
    tape.send(n, tape.add(n, tape.times(2.0**-80, x)))

    # The difference of the two numbers is x/2⁸⁰.
    assert tape.matrix().learnt() == [{0: 1}]
    assert (tape.posterior().factor ** 2).sum() == pytest.approx(1)
    assert precise_posterior(tape.matrix(), set(), 10).agent_factors.item() < 1e-20


def test_only_coefficients_that_could_break_a_cancellation_count_as_rounded(tape):
    x = tape.value()
    masked = tape.add(x, tape.times(math.e, tape.noise()))
    tape.send(*(tape.times(weight, masked) for weight in (1 / 3, -ROOT_2, math.pi)))

    # e only sizes a draw, 1/3 is a simple fraction, and π is given as a setting.
    assert tape.matrix().rounded_coefficients([math.pi, "normal"]) == {ROOT_2}


def test_ball_arithmetic_gives_the_textbook_spread_unless_it_has_no_time(tape):
    tape.send(tape.add(tape.value(3), tape.noise(4)))

    # The variance 9 falls to 9 − 9²/25, so the spread is √(16/25).
    factors = precise_posterior(tape.matrix(), set(), most_seconds=10).agent_factors
    assert abs(factors.item()) == pytest.approx(0.8)
    assert precise_posterior(tape.matrix(), set(), most_seconds=0) is None


def test_a_row_that_is_independent_only_by_rounding_is_not_stable(tape):
    x, n = tape.value(), tape.noise()
    tape.send(tape.add(x, tape.times(2, n)), tape.add(x, tape.times(ROOT_2, tape.times(ROOT_2, n))))
    matrix = tape.matrix()

    # In real numbers both are x + 2n. The float √2 squared is not 2, which seems to give x away.
    assert matrix.learnt() == [{0: 1}]
    assert not precise_posterior(matrix, {ROOT_2}, 10).rows_are_stable


def test_a_value_that_is_hidden_only_by_rounding_is_not_stable(tape):
    x, n = tape.value(), tape.noise()
    tape.send(
        tape.subtract(tape.add(x, tape.times(2, n)), tape.times(ROOT_2, tape.times(ROOT_2, n)))
    )
    matrix = tape.matrix()

    # In real numbers this is x. In floats, about 3e-16 of n remains on it.
    precise = precise_posterior(matrix, {ROOT_2}, 10)
    assert matrix.learnt() == []
    assert precise.rows_are_stable and not precise.posterior_is_stable
    assert 1e-16 < abs(precise.agent_factors.item()) < 1e-15
