"""Each round's Jacobian, on tapes small enough to differentiate by hand."""

import numpy as np

from edgeveil.privacy.tracing import jacobians


def test_slopes_add_up_over_paths_and_absolute_slopes_do_not_cancel(tape):
    x, n = tape.value(), tape.noise()
    tape.send(tape.subtract(tape.times(3, tape.add(x, n)), n))

    (jacobian,) = tape.round_jacobians()

    # 3(x + n) − n = 3x + 2n. Without cancelling, n counts 3 + 1 times. The steps get no rows.
    assert jacobian.slopes.tolist() == [[3, 2]]
    assert jacobian.absolute_slopes.tolist() == [[3, 4]]
    assert (jacobian.seen.tolist(), jacobian.kept.tolist()) == ([2], [])


def test_a_later_round_starts_from_the_live_numbers_and_its_own_draws(tape):
    x, n = tape.value(), tape.noise()
    state = tape.add(x, n)
    tape.next_round()
    halved = tape.times(0.5, state)
    tape.send(tape.subtract(halved, tape.noise()))

    first, second = tape.round_jacobians()

    # Round 0 has the numbers (x, n, state), and keeps the last. Round 1 has (state, m, sent).
    assert (first.slopes.tolist(), first.kept.tolist()) == ([[1, 1]], [2])
    assert (second.slopes.tolist(), second.secrets) == ([[0.5, -1]], slice(2, 3))
    assert tape.jacobians().widths().tolist() == [1, 0]


def test_a_number_sent_twice_counts_once_and_a_constant_not_at_all(tape):
    x, n = tape.value(), tape.noise()
    masked = tape.add(x, n)
    constant = -1
    tape.send(constant, masked, masked, n)

    (jacobian,) = tape.round_jacobians()

    # Of the numbers (x, n, masked), n was sent in row 3, and the masked value first in row 1.
    assert (jacobian.seen.tolist(), jacobian.sent_rows.tolist()) == ([1, 2], [3, 1])
    (unheard,) = tape.jacobians().through(np.zeros(4, bool), 1)
    assert unheard.seen.tolist() == []


def test_long_paths_are_counted_whole_however_the_tape_is_batched(tape, monkeypatch):
    monkeypatch.setattr(jacobians, "_BATCH_NODES", 4)
    state = tape.value()
    for doublings in (10, 3, 7):
        for _ in range(doublings):
            state = tape.add(state, state)
        tape.send(state)
        tape.next_round()

    slopes = [jacobian.slopes.tolist() for jacobian in tape.round_jacobians()[:3]]

    assert slopes == [[[2**10]], [[2**3]], [[2**7]]]
