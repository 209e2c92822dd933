"""μ by both methods, against Mahalanobis distances that are worked out by hand."""

import numpy as np
import pytest

from edgeveil.privacy.epsilon.distances import exact_gram, filtered_gram, unmasked_shifts


def test_two_values_under_a_shared_mask_have_the_inverse_covariance_as_their_gram_matrix(tape):
    x1, x2, shared = tape.value(5), tape.value(7), tape.noise(2)
    tape.send(tape.add(tape.add(x1, shared), tape.noise()))
    tape.next_round()
    tape.send(tape.add(tape.subtract(x2, shared), tape.noise()))
    shifts = np.eye(2)

    # The noise has the covariance [[5, −4], [−4, 5]], whose determinant is 9. Priors do not count.
    expected = np.array([[5, 4], [4, 5]]) / 9
    filtered = filtered_gram(tape.jacobians(), tape.seen, tape.deviations, shifts)
    assert exact_gram(tape.matrix(), shifts, set(), 10) == pytest.approx(expected, rel=1e-14)
    assert filtered.gram == pytest.approx(expected, rel=2e-6)
    assert (filtered.gram >= expected).all()
    assert filtered.all_resolved and not filtered.unmasked.any()


def test_a_mask_that_cancels_covers_a_swap_but_no_change_of_the_sum(tape):
    x1, x2, mask = tape.value(), tape.value(), tape.noise(2)
    tape.send(tape.add(x1, mask), tape.subtract(x2, mask))
    raise_first, swap = [1.0, 0.0], [1.0, -1.0]
    shifts = np.array([raise_first, swap]).T

    # The two numbers add up to x1 + x2. A swap is undone by lowering the mask by 1, or half its sd.
    filtered = filtered_gram(tape.jacobians(), tape.seen, tape.deviations, shifts)
    assert unmasked_shifts(tape.matrix(), shifts).tolist() == [True, False]
    assert filtered.unmasked.tolist() == [True, False]
    assert exact_gram(tape.matrix(), shifts[:, 1:], set(), 10).item() == pytest.approx(1 / 4)
