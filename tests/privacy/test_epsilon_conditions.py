"""An ε names the run that it is for, and is withdrawn where its conditions fail."""

import json
import math
import re
import shlex

import numpy as np
import pytest
from dp_accounting import gaussian_mechanism

import edgeveil
from edgeveil.protocols import Plain
from support import cli

VALUES = [0.123456789123, 9.51234567891, 3.1234567891234, 4.1234567891234, 5.1234567891234]
SWAP = {"delta": 1e-5, "swap": (1, 2)}


def gaussian_epsilon(sigma):
    return gaussian_mechanism.get_epsilon_gaussian(sigma, 1e-5)


def headline(verdict):
    return next(line for line in str(verdict).splitlines() if line.startswith("Differential"))


class NoisyStart(Plain):
    defaults = {**Plain.defaults, "sigma": 7.5}
    exact = False

    def start(self):
        super().start()
        self.state += self.random.noise(self.settings["sigma"])


class FreshNoise(edgeveil.Protocol):
    exact = False

    def send(self, round):
        return self.value + self.random.noise(20.0)

    def receive(self, round, messages):
        self.state += (sum(messages.values()) / len(messages) - self.state) / (round + 1)


@pytest.mark.parametrize(
    ("protocol", "keys"),
    [("gupta", {"sigma"}), ("edge", {"sigma", "epsilon1"}), ("muffliato", set())],
)
def test_the_printed_options_give_a_run_with_the_printed_epsilon(protocol, keys, tmp_path):
    scenario = ["--graph", "ring:5", "--protocol", protocol, "--curious", 0]
    question = ["--delta", 1e-5, "--swap", "1,2"]
    asked = ["audit", *scenario, "--values", ",".join(map(str, VALUES)), *question]
    flags = re.search(r"Differential privacy.*in a run with (.*)", cli(*asked).out)[1]
    before = cli(*asked, "--json").json()

    other_values = ["--values", "normal:0,40", "--seed", 99]
    cli("run", *scenario, *other_values, *shlex.split(flags), "--out", tmp_path / "run")
    after = cli("audit", "--run", tmp_path / "run", *question, "--json").json()

    assert set(before["epsilon_options"].get("settings", ())) == keys
    assert flags in before["assumptions"]["fixed_run"]
    assert 0 < before["epsilon"]["1"] == pytest.approx(after["epsilon"]["1"], rel=1e-5)


def test_a_setting_that_moves_once_another_is_given_is_fixed_too():
    class Dependent(NoisyStart):
        defaults = {**Plain.defaults, "sigma": float, "label": int}

        @classmethod
        def configure(cls, settings, situation):
            super().configure(settings, situation)
            settings.setdefault("label", int("sigma" in settings))
            settings.setdefault("sigma", 3 * situation.scale)

    options = {"protocol": Dependent, "curious": 0, "rounds": 6}
    given = edgeveil.audit("ring:5", values=VALUES, delta=1e-5, **options).epsilon_options

    assert given == {"rounds": 6, "settings": {"sigma": 3 * np.ptp(VALUES), "label": 0}}


def test_a_run_that_stopped_on_agreement_has_no_finite_epsilon_until_the_advice_is_followed():
    options = {"protocol": NoisyStart, "tap": "all"}
    run = edgeveil.simulate("ring:5", VALUES, **options)
    verdict = edgeveil.audit(run, protocol=NoisyStart, delta=1e-5)
    again = edgeveil.simulate("ring:5", VALUES, **options, **verdict.advice[-1].options)

    assert set(verdict.epsilon.values()) == {math.inf} and verdict.epsilon_options is None
    assert "the round in which this run stopped followed the private values" in str(verdict)
    assert edgeveil.audit(again, protocol=NoisyStart, delta=1e-5).epsilon[0] == pytest.approx(
        gaussian_epsilon(7.5), rel=1e-5
    )


def test_a_run_whose_default_sigma_followed_the_values_has_no_finite_epsilon():
    options = {"protocol": "gupta", "curious": 0, "rounds": 20}
    run = edgeveil.simulate("ring:5", VALUES, **options)
    neighbour = edgeveil.simulate("ring:5", np.add(VALUES, [0, 1, -1, 0, 0]), **options)
    verdict = edgeveil.audit(run, **SWAP)
    again = edgeveil.simulate("ring:5", VALUES, **options | verdict.advice[-1].options)

    assert run.settings["sigma"] != neighbour.settings["sigma"]
    assert verdict.epsilon == {"1": math.inf}
    assert "the default sigma followed the private values" in str(verdict)
    assert edgeveil.audit(again, **SWAP).epsilon[1] < 1


def test_a_default_that_follows_only_the_seed_costs_a_stored_run_nothing():
    run = edgeveil.simulate("ring:5", VALUES, curious=0, rounds=9, settings={"sigma": 100})

    assert edgeveil.audit(run, **SWAP).epsilon[1] < 1


def test_an_older_log_has_no_finite_epsilon_and_says_why():
    run = edgeveil.simulate("ring:5", VALUES, protocol="muffliato", curious=0, rounds=9)
    path = run.log / "private" / "secrets.json"
    secrets = json.loads(path.read_text())
    del secrets["fixed_rounds"], secrets["given_settings"]
    path.write_text(json.dumps(secrets))
    verdict = edgeveil.audit(run.log, delta=1e-5)

    assert set(verdict.epsilon.values()) == {math.inf}
    assert "this log does not say whether" in str(verdict)


def test_a_run_of_fixed_rounds_that_ended_early_has_no_finite_epsilon(tmp_path):
    class Brittle(NoisyStart):
        last_round = 4

        def send(self, round):
            assert round < self.last_round
            return super().send(round)

    with pytest.raises(edgeveil.RunError):
        edgeveil.simulate(
            "ring:5", VALUES, protocol=Brittle, curious=0, rounds=9, out=tmp_path / "a"
        )
    Brittle.last_round = 99
    verdict = edgeveil.audit(tmp_path / "a", protocol=Brittle, delta=1e-5, horizon=3)

    assert set(verdict.epsilon.values()) == {math.inf} and "ended early" in str(verdict)


def test_a_configure_that_overrides_a_given_setting_gets_no_finite_epsilon():
    class Stubborn(NoisyStart):
        @classmethod
        def configure(cls, settings, situation):
            super().configure(settings, situation)
            settings["sigma"] = max(settings["sigma"], situation.scale)

    asked = {"protocol": Stubborn, "curious": 0, "delta": 1e-5, "rounds": 5}
    verdict = edgeveil.audit("ring:4", **asked)

    assert set(verdict.epsilon.values()) == {math.inf} and "changes sigma" in str(verdict)
    assert edgeveil.audit("ring:4", calibrate="sigma", epsilon=1, **asked).calibrated is None


@pytest.mark.slow
def test_epsilon_under_fresh_noise_names_the_rounds_that_it_covers():
    options = {"protocol": FreshNoise, "delta": 1e-5}
    verdict = edgeveil.audit("complete:3", tap="all", tol=0.5, **options)
    rounds = verdict.epsilon_options["rounds"]
    run = edgeveil.simulate("complete:3", "normal:0,1", protocol=FreshNoise, tap="all", rounds=30)
    partial = edgeveil.audit(run, horizon=4, **options)

    assert headline(verdict).endswith(f"in a run with rounds={rounds}")
    assert verdict.epsilon[0] == pytest.approx(gaussian_epsilon(20 / rounds**0.5), rel=1e-5)
    assert "in only the first 4 of this run's 30 rounds" in headline(partial)
    assert partial.epsilon[0] == pytest.approx(gaussian_epsilon(10), rel=1e-5)


def test_a_calibration_names_a_run_that_meets_its_target():
    options = {"protocol": "muffliato", "tap": "all"}
    verdict = edgeveil.audit("ring:4", delta=1e-5, epsilon=1, calibrate="sigma", **options)
    run = edgeveil.simulate("ring:4", "normal:0,9", **options, **verdict.epsilon_options)

    assert run.settings["sigma"] == verdict.calibrated and run.rounds == verdict.calibration.rounds
    assert edgeveil.audit(run, delta=1e-5).epsilon[0] == pytest.approx(1, rel=1e-5)


def test_a_published_bound_is_only_for_a_run_of_fixed_rounds():
    options = {"protocol": "huang", "tap": "all", "tol": 1e-3}
    verdict = edgeveil.audit(edgeveil.simulate("ring:4", VALUES[:4], **options), delta=1e-5)
    again = edgeveil.simulate("ring:4", VALUES[:4], **options, **verdict.advice[-1].options)

    assert verdict.published_epsilon is None and set(verdict.epsilon.values()) == {math.inf}
    assert edgeveil.audit(again, delta=1e-5).published_epsilon == pytest.approx(5 / 6)


def test_given_masks_get_no_epsilon():
    tiny = {f"{a}:{(a + step) % 5}": 0.001 for a in range(5) for step in (1, -1)}
    options = {"curious": 0, "perturbations": tiny, "rounds": 9, "settings": {"sigma": 100}}
    run = edgeveil.simulate("ring:5", VALUES, **options)

    for verdict in (edgeveil.audit(run, **SWAP), edgeveil.audit("ring:5", **options, **SWAP)):
        assert verdict.epsilon is None and "Some masks were given" in str(verdict)


def in_whole_numbers(values, **options):
    options = {"protocol": "edge-modular", "curious": 0, "settings": {"resolution": 1}} | options
    return edgeveil.audit("ring:4", values=values, **options, **SWAP)


@pytest.mark.parametrize(("values", "amount"), [([70, 1.2, 3.1, 50], 0.5), ([70, 0.5, 3, 50], 1)])
def test_a_swap_whose_rounding_alters_the_total_has_no_finite_epsilon(values, amount):
    moved = np.add(values, [0, amount, -amount, 0])

    assert np.rint(moved).sum() != np.rint(values).sum()
    assert in_whole_numbers(values, sensitivity=amount).epsilon == {"1": math.inf}


def test_whole_steps_have_an_epsilon_of_zero_even_if_the_run_stopped_on_agreement():
    verdict = in_whole_numbers([7, 1, 3, 5], sensitivity=2)
    run = edgeveil.simulate("ring:4", [7, 1, 3, 5], protocol="edge-modular", curious=0)

    assert verdict.epsilon == edgeveil.audit(run, **SWAP).epsilon == {"1": 0}
    assert "for changes of the rounded values by whole steps of 1" in headline(verdict)


@pytest.mark.parametrize("swap", [None, (1, 2)])
def test_a_random_schedule_never_gets_an_epsilon_of_zero_from_some_runs(swap, monkeypatch):
    monkeypatch.setattr("edgeveil.privacy.verdicts.whole_numbers.MOST_DRAWS", 3, raising=False)
    options = {"protocol": "edge-modular", "curious": 0, "schedule": 0.99}

    assert edgeveil.audit("complete:4", delta=1e-5, swap=swap, **options).epsilon is None


def test_an_infinite_epsilon_that_is_only_an_upper_bound_says_so():
    options = {"protocol": "edge-modular", "curious": [0, 2], "rounds": 1}

    assert "At worst, no finite ε" in str(edgeveil.audit("ring:5", **options, delta=1e-5))


def test_the_headline_names_the_secret_and_says_that_few_digits_are_not_covered():
    verdict = edgeveil.audit("ring:5", values=[0, 1, 1, 0, 1], tap="0:1", rounds=6, **SWAP)

    assert "with the secret epsilon1, for real numbers only" in headline(verdict)


def test_a_swap_is_advised_only_where_it_has_a_finite_epsilon():
    def swaps(graph, **options):
        verdict = edgeveil.audit(graph, curious=0, delta=1e-5, **options)
        return [advice.options for advice in verdict.advice if "swap" in advice.options]

    (advised,) = swaps("ring:5")
    assert max(edgeveil.audit("ring:5", curious=0, delta=1e-5, **advised).epsilon.values()) < 1
    assert swaps("star:4") == swaps("ring:5", settings={"distribution": "laplace"}) == []
