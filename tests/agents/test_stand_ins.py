"""The two stand-ins for a float take the same operations, and give what a float gives."""

import copy
import math
from numbers import Real

import numpy as np
import pytest

import edgeveil
from edgeveil.agents.stand_in import flatten
from edgeveil.privacy.tracing.traced import Tape, TapeOwner, Traced, Undecidable, plain_value
from edgeveil.protocols import Plain
from edgeveil.runtime.batches.trial_array import TrialArray, Unbatchable, entries_by_trial

# Each operation is the text of an expression in x and y, which also names its test.
LINEAR = ["x + y", "x + 2", "2 + x", "x - y", "x - 2.5", "2.5 - x", "3 * x", "x / 4", "-x", "+x"]
LINEAR += ["np.float64(3) * x", "sum([x, y])", "copy.copy(x)", "copy.deepcopy([x])[0]"]
SMOOTH = ["x * y", "x / y", "4 / x", "x ** 3", "x ** 0", "2 ** x", "np.exp(x)", "np.log(x)"]
SMOOTH += ["np.sqrt(x)", "np.sin(x)", "np.cos(x)", "np.tanh(x)"]
STEPPED = ["x // y", "x // 0.5", "7 // x", "x % y", "x % 0.5", "-7 % x", "abs(-x)", "x ** y"]
STEPPED += ["round(x)", "round(x, 1)", "np.rint(x)", "math.floor(x)", "math.ceil(x)"]
STEPPED += ["math.trunc(-x)", "x < y", "x <= 2", "x > y", "2 >= x", "x == y", "x != y"]
CONVERSIONS = ["float(x)", "int(x)", "bool(x)", "hash(x)", "math.atan(x)"]

X, OTHER_X, Y = 2.71, 0.37, 1.3


def evaluate(operation, x, y):
    return eval(operation, {"np": np, "math": math, "copy": copy, "x": x, "y": y})


def secrets(is_weight, x=X):
    owner = TapeOwner(Tape())
    return owner.new_secret(x, is_weight), owner.new_secret(Y, is_weight)


def slope_towards_x(result):
    """The derivative that the tape records, by the chain rule from the first node on."""
    slopes = {-1: 0.0, 0: 1.0, 1: 0.0}
    nodes = np.reshape(result.tape_owner.tape.entries, (-1, 4))
    for node, (parent, factor, other_parent, other_factor) in enumerate(nodes[2:], 2):
        slopes[node] = factor * slopes[parent] + other_factor * slopes[other_parent]
    return slopes[result.node]


@pytest.mark.parametrize("operation", LINEAR + SMOOTH + STEPPED + CONVERSIONS)
def test_a_traced_weight_and_a_trial_array_give_what_a_float_gives(operation):
    # A conversion needs a number that is the same in all trials.
    xs = [X, X] if operation in CONVERSIONS else [X, OTHER_X]
    expected = [float(evaluate(operation, x, Y)) for x in xs]

    traced = evaluate(operation, *secrets(is_weight=True))
    batched = evaluate(operation, TrialArray(np.array(xs)), TrialArray(np.full(2, Y)))

    # Python's and numpy's functions may differ in the last bits.
    tolerance = 1e-15 if operation in SMOOTH else 0
    assert float(plain_value(traced)) == pytest.approx(expected[0], rel=tolerance, abs=0)
    assert entries_by_trial(batched, 2) == pytest.approx(expected, rel=tolerance, abs=0)


@pytest.mark.parametrize("operation", LINEAR + SMOOTH)
def test_the_tape_holds_the_derivative(operation):
    rise = evaluate(operation, X + 1e-6, Y) - evaluate(operation, X - 1e-6, Y)

    result = evaluate(operation, *secrets(is_weight=True))

    assert slope_towards_x(result) == pytest.approx(rise / 2e-6, rel=1e-6)
    assert result.tape_owner.tape.first_order == (operation in SMOOTH)


@pytest.mark.parametrize("operation", STEPPED + CONVERSIONS)
def test_a_step_without_a_slope_settles_a_weight(operation):
    x, y = secrets(is_weight=True)

    evaluate(operation, x, y)

    assert x.tape_owner.tape.settled


@pytest.mark.parametrize("operation", SMOOTH + STEPPED + CONVERSIONS)
def test_a_traced_value_refuses_all_that_is_not_linear(operation):
    with pytest.raises(Undecidable, match=r"not linear|depends on values or noise"):
        evaluate(operation, *secrets(is_weight=False, x=-X))


@pytest.mark.parametrize("operation", CONVERSIONS)
def test_a_trial_array_refuses_to_become_one_number_if_the_trials_differ(operation):
    with pytest.raises(Unbatchable, match="differs between trials"):
        evaluate(operation, TrialArray(np.array([X, 0.0])), Y)


def test_both_print_alike_and_only_a_trial_array_passes_for_a_real_number():
    traced, _ = secrets(is_weight=False)
    batched = TrialArray(np.array([X, OTHER_X]))

    assert f"{traced:.1f}" == f"{batched:.1f}" == "≈2.7"
    assert isinstance(batched, Real) and not issubclass(Traced, Real)


def test_flattening_keeps_stand_ins_and_hands_over_every_other_part():
    traced, _ = secrets(is_weight=False)
    batched = TrialArray(np.array([X, OTHER_X]))
    message = (1, [traced, np.array([[batched, 2]], object)], np.array([3.0]))

    numbers = flatten(message, lambda part: [-part])

    assert numbers[1] is traced and numbers[2] is batched
    assert [numbers[0], *numbers[3:]] == [-1, -2, -3.0]


def test_an_audit_follows_the_logarithm_of_a_secret_weight():
    class Logarithmic(Plain):
        exact = False

        def send(self, round):
            return self.state + 0 * np.log(self.random.uniform(1, 2))

    verdict = edgeveil.audit("path:3", protocol=Logarithmic, tap="all", horizon=2)

    assert verdict.decided and sorted(verdict.exposed) == ["0", "1", "2"]
