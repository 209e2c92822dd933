"""Attacks by experiment, on code that no audit can follow, and beside the exact figures."""

import json
import os
import subprocess
import sys
import threading

import numpy as np
import pytest
import random_mechanisms
from leaky_protocols import Masked
from scipy import stats
from threadpoolctl import threadpool_info, threadpool_limits

import edgeveil
from edgeveil.basics.blas import one_blas_thread
from edgeveil.protocols import Plain
from support import EXAMPLES, cli


def measured(protocol, graph="complete:3", **options):
    options = {"curious": 0, "count": 600, "horizon": 3} | options
    return edgeveil.audit(graph, protocol=protocol, measure=True, **options)


def test_quantised_consensus_is_exposed_and_cannot_decide_points_the_way():
    line = ["audit", "--graph", "ring:5", "--protocol", f"{EXAMPLES / 'quantised.py'}:Quantised"]
    line += ["--values", "normal:50,10", "--tap", "all"]

    assert "--measure" in cli(*line).out
    verdict = cli(*line, "--measure", "--count", 1000, "--json").json()
    assert max(verdict["measured"]["spread"].values()) < 0.05 and not verdict["decided"]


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
@pytest.mark.slow
def test_a_leak_through_a_sign_a_partner_or_without_rounds_is_found(protocol, most):
    # A sign leaves √(1 − 2/π) = 0.6 of a normal value's deviation.
    measurement = measured(protocol, delta=1e-5, count=300, horizon=2).measured

    assert max(measurement.spread.values()) < most
    assert min(measurement.epsilon_at_least.values()) > 2.5


@pytest.mark.parametrize("protocol", ["gupta", "edge-flow", "edge-modular"])
def test_what_is_sealed_stays_unseen_and_nothing_is_called_private(protocol):
    verdict = measured(protocol, "ring:6", curious=None, tap="all", count=300)

    assert min(verdict.measured.spread.values()) > 0.7
    assert "may leak all the same" in str(verdict)


def test_the_measured_spread_is_the_posteriors():
    verdict = measured("gopa", "path:4", curious=1, count=6000, horizon=5)

    assert verdict.measured.spread == pytest.approx(verdict.spread, abs=0.03)


@pytest.mark.slow
def test_the_measured_epsilon_stays_below_the_exact_one():
    assert sum(random_mechanisms.exceeds(seed, 500) for seed in range(6)) == 0


@pytest.mark.slow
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


def test_pure_noise_shows_no_epsilon_although_only_one_world_can_run_in_batches():
    class PureNoise(Chatty):
        exact = False

        def send(self, round):
            # Only at a value of 11 does this branch differ between the trials of a batch.
            if self.value + 0.01 * self.random.noise(1.0) > 11:
                pass
            return self.random.noise(1.0)

    options = {"values": [10, 0, 5], "curious": None, "tap": "all", "count": 200, "horizon": 1}
    measurement = measured(PureNoise, "path:3", delta=1e-5, **options).measured

    assert measurement.epsilon_at_least == {"0": 0, "1": 0, "2": 0}
    assert measurement.epsilon_at_least[0] == 0
    assert measurement.spread[0] > 0.8 and len(measurement.error_rates[0]) == 2


FITS_AFTER_AN_EARLIER_AUDIT = """
import json, sys
from threadpoolctl import threadpool_info
import edgeveil
from edgeveil.privacy.measuring import learning

def openmp_threads():
    return [pool["num_threads"] for pool in threadpool_info() if pool["user_api"] == "openmp"]

def watched_fit(inputs, targets, fit=learning.fit_trees):
    model = fit(inputs, targets)
    while_fitting.extend(openmp_threads())
    return model

while_fitting = []
learning.fit_trees = watched_fit
edgeveil.audit("path:3", protocol="gopa", curious=0, horizon=2)
assert "sklearn" not in sys.modules
edgeveil.audit("path:3", protocol="gopa", curious=0, horizon=2, measure=True, count=100)
print(json.dumps([while_fitting, openmp_threads()]))
"""


@pytest.mark.slow
def test_learners_fit_on_one_openmp_thread_though_they_load_after_an_earlier_audit(tmp_path):
    # Only a fresh process is sure not to have loaded scikit-learn yet.
    finished = subprocess.run(
        [sys.executable, "-c", FITS_AFTER_AN_EARLIER_AUDIT],
        env=os.environ | {"OMP_NUM_THREADS": "3"},
        cwd=tmp_path,
        capture_output=True,
        text=True,
    )

    assert finished.returncode == 0, finished.stderr
    while_fitting, afterwards = json.loads(finished.stdout)
    assert set(while_fitting) == {1}
    assert set(afterwards) == {3}


def blas_threads():
    return {pool["num_threads"] for pool in threadpool_info() if pool["user_api"] == "blas"}


def test_overlapping_blocks_in_two_threads_give_the_users_blas_limit_back():
    entered = threading.Event()
    may_leave = threading.Event()

    def enter_second_and_leave_last():
        with one_blas_thread():
            entered.set()
            may_leave.wait(60)

    other = threading.Thread(target=enter_second_and_leave_last)
    with threadpool_limits(limits=3, user_api="blas"):
        if blas_threads() != {3}:
            pytest.skip("this BLAS has no limit that can be set")
        with one_blas_thread():
            other.start()
            assert entered.wait(60)
        while_the_other_works = blas_threads()
        may_leave.set()
        other.join()

        assert while_the_other_works == {1}
        assert blas_threads() == {3}
