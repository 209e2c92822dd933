"""The Kalman filter, against Gaussian posteriors that are worked out by hand."""

import numpy as np
import pytest

from edgeveil.privacy.inference.conditioning import (
    NOISE_FLOOR,
    RAISED_FLOOR,
    resolved_innovations,
)
from edgeveil.privacy.inference.kalman import Observations, secret_changes


def covariance(posterior):
    return posterior.factor.T @ posterior.factor


def view(tape, numbers, offsets=None):
    """The numbers seen, against a trace in which every secret was 0."""
    offsets = np.zeros(len(tape.deviations)) if offsets is None else np.array(offsets, float)
    peaks = np.full(tape.trace().rounds, max(map(abs, numbers)), float)
    return Observations(np.array(numbers, float), offsets, peaks, 10.0)


def test_seeing_a_value_under_noise_gives_the_textbook_posterior(tape):
    tape.send(tape.add(tape.value(3), tape.noise(4)))

    posterior = tape.posterior(evidence=view(tape, [10]))

    # x + n has the variance 9 + 16 = 25. The mean of x is 9/25 · 10, and its variance 9 − 9²/25.
    assert posterior.innovations[0] == pytest.approx([5])
    assert posterior.means == pytest.approx([3.6])
    assert covariance(posterior).item() == pytest.approx(5.76)
    assert posterior.largest_misfit.deviations == pytest.approx(10 / 5)


def test_seeing_the_mask_in_a_later_round_gives_the_sum_and_nothing_else(tape):
    x1, x2, n = tape.value(), tape.value(), tape.noise()
    tape.send(tape.add(tape.add(x1, x2), n))
    tape.next_round()
    tape.send(n)

    posterior = tape.posterior(evidence=view(tape, [7, 1]))

    # The first number has the variance 3, and leaves n the variance 1 − 1/3. Then x1 + x2 = 6 is
    # known, and x1 − x2 keeps its variance 2, so each value is 3 ± (x1 − x2)/2.
    assert np.concatenate(posterior.innovations) ** 2 == pytest.approx([3, 2 / 3])
    assert posterior.means == pytest.approx([3, 3])
    assert covariance(posterior) == pytest.approx(np.array([[0.5, -0.5], [-0.5, 0.5]]))


def test_fresh_noise_in_every_round_averages_out(tape):
    x = tape.value()
    for _ in range(600):
        tape.send(tape.add(x, tape.noise()))
        tape.next_round()

    posterior = tape.posterior()

    # Precisions add: after k looks with a unit noise, the variance is 1/(1 + k). With the empty
    # last round there are 601 rounds, and four fifths of those are 480.
    assert covariance(posterior).item() == pytest.approx(1 / 601)
    assert np.square(posterior.earlier).sum() == pytest.approx(1 / 481)
    variances = {k: np.square(factor).sum() for k, factor in posterior.checkpoints.items()}
    assert variances == pytest.approx({256: 1 / 257, 512: 1 / 513})


def test_a_noise_that_the_observer_knows_is_subtracted(tape):
    tape.send(tape.add(tape.value(), tape.noise(deviation=0)))

    posterior = tape.posterior(evidence=view(tape, [10], offsets=[0, 4]))

    assert posterior.means == pytest.approx([10 - 4])


@pytest.mark.parametrize("floor", [NOISE_FLOOR, RAISED_FLOOR])
def test_a_value_sent_bare_keeps_just_the_floor_as_its_deviation(tape, floor):
    tape.send(tape.value())

    # Under a noise of deviation f, the posterior deviation is f/√(1 + f²).
    assert np.linalg.norm(tape.posterior(floor=floor).factor) / floor == pytest.approx(1, rel=1e-2)


def test_a_repeat_that_differs_only_by_rounding_is_no_leak_and_is_not_resolved(tape):
    x, n = tape.value(), tape.noise()
    tape.send(tape.add(x, tape.times(0.3, n)), tape.add(x, tape.times(0.1 + 0.2, n)))

    usual, raised = tape.posterior(), tape.posterior(floor=RAISED_FLOOR)

    # Taken literally, the difference of the two gives n. One look leaves x with 0.09/1.09.
    assert covariance(usual).item() == pytest.approx(0.09 / 1.09, rel=1e-4)
    assert resolved_innovations(usual.innovations, raised.innovations).tolist() == [True, False]


def test_a_view_that_contradicts_the_code_has_a_huge_misfit_at_that_number(tape):
    masked = tape.add(tape.value(), tape.noise())
    tape.send(masked, tape.times(2, masked))

    assert tape.posterior(evidence=view(tape, [1, 2])).largest_misfit.deviations < 1
    misfit = tape.posterior(evidence=view(tape, [1, 3])).largest_misfit
    assert misfit.deviations > 1e6 and misfit.sent_row == 1


def test_the_smallest_invisible_change_is_shared_among_the_masks_by_their_variances(tape):
    masked = tape.add(tape.value(), tape.noise(1))
    tape.next_round()
    tape.send(tape.add(masked, tape.noise(2)))
    posterior = tape.posterior(keep_rotations=True)

    direction = np.linalg.lstsq(posterior.factor.T, [5.0], rcond=None)[0]

    # Raising x by 5 needs n + m to fall by 5, and n² + m²/4 is then least at (−1, −4).
    assert secret_changes(posterior, direction, tape.deviations) == pytest.approx([5, -1, -4])
