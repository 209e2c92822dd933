"""A slow run is not taken for a wrong one, and a wrong one is still stopped early."""

import re

import numpy as np
import pytest
from scipy import optimize, special

import edgeveil
from edgeveil.agents.protocols import gradient_tracking

VALUES = [1.0, 2.0, 3.0, 6.0]
LOGISTIC = {"protocol": "gradient-tracking", "settings": {"loss": "logistic"}}


def simulate(graph, values=VALUES, **options):
    return edgeveil.simulate(graph, values, seed=1, record="none", **options)


def failed_run(graph, values=VALUES, **options):
    with pytest.warns(edgeveil.EdgeveilWarning):
        return simulate(graph, values, **options)


def uneven_sites(seed):
    """Four sites that differ in size, in their patients' age and pulse, and in how many are ill."""
    random = np.random.default_rng(seed)
    sizes = random.permutation([6, 12, 25, 60])
    sites = []
    for size, shift, risk in zip(
        sizes, random.normal(0, 10, 4), random.normal(0, 1, 4), strict=True
    ):
        age = np.round(random.normal(55 + shift, 8, size))
        pulse = np.round(random.normal(140 - shift, 15, size))
        ill = random.random(size) < special.expit(risk + 0.08 * (age - 55) + 0.02 * (pulse - 140))
        sites.append(np.column_stack([np.ones(size), age, pulse, ill]))
    return sites


def pooled_logistic_fit(sites):
    rows = np.vstack(sites)
    features, response = rows[:, :-1], rows[:, -1]
    return optimize.root(
        lambda weights: features.T @ (special.expit(features @ weights) - response),
        np.zeros(3),
        tol=1e-14,
    ).x


@pytest.mark.slow
@pytest.mark.parametrize("seed", [0, 2, 4, 6, 10, 13, 15, 16])
def test_a_logistic_fit_on_uneven_sites_reaches_the_pooled_fit(seed):
    sites = uneven_sites(seed)
    run = simulate("ring:4", sites, **LOGISTIC)
    expected = pooled_logistic_fit(sites)
    assert run.converged
    assert np.abs(run.states - expected).max() < 1.01e-9 * np.abs(expected).max()


@pytest.mark.slow
def test_a_fit_that_is_refused_as_too_slow_is_reached_with_the_advised_options(monkeypatch):
    # A stricter bar refuses a fit that takes only seconds to wait for.
    monkeypatch.setattr(gradient_tracking, "_SLOWEST_RATE", 0.1)
    sites = uneven_sites(3)
    with pytest.raises(edgeveil.InputError, match="wait for it") as refusal:
        simulate("ring:4", sites, **LOGISTIC)
    alpha, limit = re.findall(r'"alpha": (.+)} and max_rounds=(\d+)', str(refusal.value))[0]
    assert "least-squares" not in str(refusal.value)
    settings = {"loss": "logistic", "alpha": float(alpha)}
    run = simulate("ring:4", sites, **LOGISTIC | {"settings": settings}, max_rounds=int(limit))
    assert run.states[0] == pytest.approx(pooled_logistic_fit(sites), abs=1e-7)


class Creeping(edgeveil.Protocol):
    """On a complete network it agrees at once, on the mean plus an offset that fades slowly."""

    def offset(self, round):
        return 0.02 * 0.998**round

    def send(self, round):
        return self.value

    def receive(self, round, messages):
        self.state = sum(messages.values(), self.value) / self.agent_count + self.offset(round)


class Overshooting(Creeping):
    """Its two entries circle in on the mean, so that the largest error rises at times."""

    def offset(self, round):
        angle = round / 100
        return 0.02 * 0.998**round * np.array([np.cos(angle), np.sin(angle)])


class Biased(Creeping):
    def offset(self, round):
        return 1e-7


class Drifting(Creeping):
    def offset(self, round):
        return 1e-7 + 1e-11 * round


class CreepingWithoutRounds(edgeveil.AsyncProtocol):
    def start(self):
        self.heard = {}
        self.offset = 0.007

    def tick(self):
        self.offset *= 0.9995
        self.state = sum(self.heard.values(), self.value) / self.agent_count + self.offset
        return self.value

    def receive(self, sender, message):
        self.heard[sender] = message


class ThrownLate(edgeveil.Protocol):
    """An inexact protocol that adds its noise after some rounds, and then averages slowly."""

    exact = False

    def send(self, round):
        return self.state

    def receive(self, round, messages):
        pull = sum(other - self.state for other in messages.values())
        self.state += 0.002 * pull + (self.random.noise(300) if round == 5 else 0)


@pytest.mark.parametrize(
    ("protocol", "values"),
    [
        (Creeping, VALUES),
        (CreepingWithoutRounds, VALUES),
        (Overshooting, np.column_stack([VALUES, VALUES])),
    ],
)
def test_agents_that_agree_while_they_creep_to_the_answer_are_left_to_arrive(protocol, values):
    run = simulate("complete:4", values, protocol=protocol, tol=1e-3)
    assert run.converged
    assert np.abs(run.states - 3).max() <= 5e-3


def test_a_batch_takes_creeping_trials_as_far_as_a_single_run_goes():
    result = edgeveil.trials("complete:4", VALUES, protocol=Creeping, tol=1e-3, count=20, seed=1)
    # The offset is within the tolerance from this round on, and rounds count from 0.
    last_round = np.ceil(np.log(5e-3 / 0.02) / np.log(0.998))
    assert set(result.rounds.tolist()) == {last_round + 1}
    assert not any("alone" in note for note in result.notes)


def test_an_error_that_falls_back_from_a_throw_has_not_stalled():
    run = simulate("complete:4", protocol=ThrownLate, tol=1e-2)
    assert (run.converged, run.stalled_at) == (True, None)


def test_noise_that_fades_slowly_has_not_stalled():
    run = simulate("ring:4", protocol="nozari", settings={"q": 0.999}, tol=1e-2)
    assert (run.converged, run.stalled_at) == (True, None)


@pytest.mark.parametrize(("protocol", "rounds"), [(Biased, 64), (Drifting, 320)])
def test_a_small_bias_is_stopped_early_and_not_blamed_on_rounding(protocol, rounds):
    run = failed_run("complete:4", protocol=protocol)
    assert run.rounds == rounds
    assert "does not keep the sum" in run.failure


def test_a_run_that_is_cut_short_names_a_round_limit_that_is_enough():
    options = {"protocol": Creeping, "tol": 1e-3}
    failure = failed_run("complete:4", max_rounds=600, **options).failure
    limit = int(re.findall(r"--max-rounds (\d+)", failure)[0])
    assert simulate("complete:4", max_rounds=limit, **options).converged


@pytest.mark.parametrize(
    ("protocol", "settings", "is_rounding"),
    [
        ("least-squares", {"sigma": 1e11}, True),
        pytest.param("gradient-tracking", {"sigma": 1e11}, True, marks=pytest.mark.slow),
        pytest.param("ruan", {"quantum": 1e-3}, False, marks=pytest.mark.slow),
    ],
)
def test_rounding_is_blamed_only_at_its_own_size_and_the_advised_tolerance_is_reached(
    protocol, settings, is_rounding
):
    rows = list(np.random.default_rng(0).normal(size=(4, 6, 3)))
    values = rows if is_rounding else VALUES
    failure = failed_run("ring:4", values, protocol=protocol, settings=settings).failure
    assert ("Rounding" in failure) == is_rounding
    tol = float(re.findall(r"--tol (\S+)\.$", failure)[0])
    assert simulate("ring:4", values, protocol=protocol, settings=settings, tol=tol).converged
