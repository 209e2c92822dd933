"""Attacks by experiment, on code that no audit can follow, and beside the exact figures."""

import numpy as np
import pytest
import random_mechanisms
from leaky_protocols import Masked
from scipy import stats

import edgeveil
from edgeveil.protocols import Plain
from support import EXAMPLES, cli


def measured(protocol, graph="complete:3", **options):
    options = {"curious": 0, "count": 600, "horizon": 3} | options
    return edgeveil.audit(graph, protocol=protocol, measure=True, **options)


def test_quantised_consensus_is_exposed_and_cannot_decide_points_the_way():
    line = ["audit", "--graph", "ring:5", "--protocol", f"{EXAMPLES / 'quantised.py'}:Quantised"]
    line += ["--values", "normal:50,10", "--tap", "all"]

    assert "--measure" in cli(*line).out
    found = cli(*line, "--measure", "--count", 1000, "--json").json()
    assert max(found["measured"]["spread"].values()) < 0.05 and not found["decided"]


class Signed(Masked):
    """Huge masks, whose sign is the value's."""

    def mask(self):
        return abs(super().mask()) * (2 * (self.value > 0) - 1)


class Chatty(Masked):
    """Says nothing of its value, but talks to its first neighbour if that is positive."""

    def send(self, round):
        return {self.out_neighbours[int(self.value < 0)]: 0.0}

    def receive(self, round, messages):
        pass


class Ticking(edgeveil.AsyncProtocol):
    def tick(self):
        return round(self.value, 1)

    def receive(self, sender, message):
        pass


@pytest.mark.parametrize(("protocol", "most"), [(Signed, 0.7), (Chatty, 0.7), (Ticking, 0.2)])
def test_a_leak_through_a_sign_a_partner_or_without_rounds_is_found(protocol, most):
    # A sign leaves √(1 − 2/π) = 0.6 of a normal value's deviation.
    found = measured(protocol, delta=1e-5, count=300, horizon=2).measured

    assert max(found.spread.values()) < most
    assert min(found.epsilon_at_least.values()) > 2.5


@pytest.mark.parametrize("protocol", ["gupta", "edge-flow", "edge-modular"])
def test_what_is_sealed_stays_unseen_and_nothing_is_called_private(protocol):
    verdict = measured(protocol, "ring:6", curious=None, tap="all", count=300)

    assert min(verdict.measured.spread.values()) > 0.7
    assert "may leak all the same" in str(verdict)


def test_the_measured_spread_is_the_posteriors():
    verdict = measured("gopa", "path:4", curious=1, count=6000, horizon=5)

    assert verdict.measured.spread == pytest.approx(verdict.spread, abs=0.03)


def test_the_measured_epsilon_stays_below_the_exact_one():
    assert sum(random_mechanisms.exceeds(seed, 500) for seed in range(6)) == 0


def test_errors_lie_on_the_exact_curve_and_half_the_noise_is_caught():
    class Halved(Plain):
        """Claims a deviation of 2, which would give ε = 1.99."""

        exact = False

        def send(self, round):
            return self.state + self.random.noise(2.0) / 2

    verdict = measured(Halved, "path:3", delta=1e-5, count=100_000, horizon=1)
    alarms, misses = verdict.measured.error_rates["1"]

    # Of 46,667 scored trials, within four standard errors at each end.
    bounds = [stats.binomtest(round(alarms * 46_667), 46_667).proportion_ci(0.9999)]
    low, high = stats.norm.cdf(stats.norm.isf(np.ravel(bounds)[::-1]) - 1)
    assert low - 0.004 < misses < high + 0.004
    assert 1.99309 < verdict.measured.epsilon_at_least["1"] < verdict.epsilon["1"]


@pytest.mark.parametrize(
    "message",
    [
        lambda x: f"{x:.2f}".encode(),
        lambda x: b"yes" if x > 0 else b"no",
        lambda x: 2**60 + (x > 0),
        lambda x: (1.0, 0.0) if x > 0 else 1.0,
    ],
)
def test_bytes_lengths_and_low_bits_reach_the_learner(message):
    class Odd(Chatty):
        def send(self, round):
            return message(self.value)

    assert max(measured(Odd, count=150, horizon=1).measured.spread.values()) < 0.8
