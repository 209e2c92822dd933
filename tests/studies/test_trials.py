"""Many trials at once: each must be the run that its seed gives."""

import math
import random
import sys

import numpy as np
import pandas as pd
import pytest

import edgeveil
from edgeveil.protocols import Plain
from edgeveil.runtime.workers import pool
from edgeveil.studies.sweep import batching, running
from edgeveil.studies.trials import running as trials_running
from support import EXAMPLES, U_EDGES, cli

MASKS = f"{EXAMPLES / 'pairwise_masks.py'}:PairwiseMasks"
VECTORS = np.arange(10.0).reshape(5, 2) ** 1.5
ON_ARRAYS = [
    "edge",
    "edge-continuous",
    "edge-flow",
    "plain",
    "mo-murray",
    "scda",
    "huang",
    "nozari",
    "gupta",
    "wang",
]
COMPENSATED = sys.version_info >= (3, 12)


def checked(graph="ring:5", values="normal:50,10", count=9, close=False, **options):
    """Trials, once the last three have been held against real runs."""
    result = edgeveil.trials(graph, values, count=count, seed=1, **options)
    for at in (-3, -2, -1):
        run = edgeveil.simulate(result.network, values, seed=result.seeds[at], **options)
        errors = np.abs(run.trajectory()[1:] - run.answer).reshape(run.rounds, -1).max(axis=1)
        assert result.values[at].tobytes() == run.values.tobytes()
        assert result.states[at] == pytest.approx(run.states, rel=1e-12 * close, abs=0)
        assert (result.rounds[at], result.converged[at]) == (run.rounds, run.converged)
        assert result.errors[at, : run.rounds] == pytest.approx(errors, rel=0, abs=1e-11 * close)
        assert set(result.errors[at, run.rounds - 1 :]) == {result.errors[at, -1]}
    return result


@pytest.mark.parametrize("protocol", ON_ARRAYS)
@pytest.mark.slow
def test_built_in_protocols_run_on_arrays_to_the_bit_and_stop_as_runs_do(protocol):
    assert checked(protocol=protocol, tol=1e-4).notes == []


@pytest.mark.parametrize(
    "options",
    [
        {"values": VECTORS},
        {"values": VECTORS, "protocol": "huang"},
        {"graph": U_EDGES, "weights": "metropolis"},
        {"graph": "erdos:7,0.9", "settings": {"averaging": "momentum", "sealed": True}},
        {"schedule": [["0:1", "2:3"], ["1:2", "3:4", "4:0"]]},
        {"latency": "exp:1", "loss": 0.3, "duplicate": 0.2},
        {"perturbations": {"0:1": 7}},
    ],
)
def test_vectors_weights_schedules_and_healing_faults_run_on_arrays(options):
    assert checked(rounds=15, **options).notes == []


def test_the_example_protocol_runs_unchanged_on_arrays():
    result = checked("karate", protocol=MASKS, rounds=20, count=200, close=COMPENSATED)

    assert result.errors.shape == (200, 20) and result.states.shape == (200, 34)
    assert len(set(result.seeds)) == 200 and "trial by trial" not in str(result)


class EveryDraw(Plain):
    """Also changes its state in place, which must not change a message under way."""

    exact = False

    def receive(self, round, messages):
        draws, first = self.random, self.in_neighbours[0]
        self.state += 0.1 * (messages[first] - self.state) + draws.choice([0.5, -1, 2])
        self.state += draws.pair_noise(first, 2.0, "laplace") * draws.shared(first, round, 0, 1)
        self.state += draws.public.noise() + abs(draws.uniform(-1, 1)) ** 1.5 * (self.state > 50)
        self.state += round_to(self.state) - np.mean([self.state, self.value]) * 1e-3


def round_to(number):
    return (round(number, 2) - math.floor(number)) / 7


def test_every_kind_of_draw_and_of_arithmetic_keeps_its_bits():
    assert checked(protocol=EveryDraw, rounds=6).notes == []


def test_a_right_answer_that_moves_is_followed():
    series = np.random.default_rng(0).normal(size=(5, 4))
    protocol = f"{EXAMPLES / 'tracker.py'}:Tracker"
    result = edgeveil.trials("ring:5", series, protocol=protocol, count=9, tol=1e-4)
    run = edgeveil.simulate("ring:5", series, protocol=protocol, tol=1e-4)

    assert "trial by trial" not in str(result)
    assert set(result.rounds) == {run.rounds}
    assert result.errors[:, -1] == pytest.approx(run.max_error, rel=1e-6)


class Branching(Plain):
    exact = False

    def send(self, round):
        return self.state if self.value > 50 else 0.0


class Gossiping(Plain):
    exact = False

    def send(self, round):
        return {self.random.choice(self.out_neighbours): self.state}


class Knowing(Plain):
    exact = False

    def send(self, round):
        return self.state if hasattr(self.state, "hex") else 2 * self.state


@pytest.mark.parametrize(
    ("options", "why"),
    [
        ({"protocol": Branching}, "branches on a number that differs between trials (test_trials"),
        ({"protocol": Gossiping}, "makes a choice"),
        ({"protocol": Knowing}, "gives other numbers"),
        ({"protocol": "edge-async"}, "has no rounds"),
        ({"loss": 0.2, "retransmit": False}, "lost for good"),
        ({"schedule": 0.5}, "its own schedule"),
    ],
)
@pytest.mark.slow
def test_what_cannot_take_arrays_gives_the_same_results_and_says_why(options, why):
    (note,) = checked(rounds=5, **options).notes

    assert "trial by trial" in note and why in note


def test_randomness_from_elsewhere_is_not_shared_by_all_trials():
    class Outside(Plain):
        def send(self, round):
            return self.state + random.random()

    result = edgeveil.trials("ring:4", range(4), protocol=Outside, rounds=2, count=9)

    assert len(set(result.states[:, 0])) == 9


@pytest.mark.slow
def test_a_trial_that_divides_by_zero_fails_alone():
    class Fragile(Plain):
        def start(self):
            super().start()
            self.state = self.state + 0 / (self.value < 70)

    options = {"protocol": Fragile, "count": 40, "seed": 1, "rounds": 3}
    with pytest.warns(edgeveil.EdgeveilWarning, match="failed.*ZeroDivisionError"):
        result = edgeveil.trials("ring:4", "normal:50,10", **options)

    failed = [row["error"] is not None for row in result.rows]
    assert failed == (result.values.max(axis=1) >= 70).tolist()
    assert np.isnan(result.states[:, 0]).tolist() == failed


def test_trials_that_do_not_converge_get_the_words_of_an_ordinary_run():
    with pytest.warns(edgeveil.EdgeveilWarning, match="no convergence within 41 rounds"):
        result = edgeveil.trials("ring:5", "normal:50,10", count=30, seed=1, max_rounds=41)

    assert 0 < result.converged.sum() < 30


@pytest.mark.slow
def test_workers_give_each_trials_attack_error(monkeypatch):
    monkeypatch.setattr(pool, "_WORTH_WORKERS_S", 0)
    options = {"tap": "all", "rounds": 3}
    result = edgeveil.trials("regular:12,4", "normal:0,1", count=6, seed=1, workers=2, **options)

    run = edgeveil.simulate(result.network, "normal:0,1", seed=result.seeds[4], **options)
    scored = edgeveil.score(edgeveil.attack(run.view("eavesdropper")), run)
    assert result.attack_errors["eavesdropper"][4] == pytest.approx(scored.estimate_error)
    assert result.states[4].tolist() == run.states.tolist()


def test_the_size_of_a_batch_changes_nothing(monkeypatch):
    whole = edgeveil.trials("ring:5", "normal:0,1", count=25, seed=1)
    monkeypatch.setattr(trials_running, "batch_size", lambda plan: 8)
    parts = edgeveil.trials("ring:5", "normal:0,1", count=25, seed=1)

    assert np.array_equal(whole.errors, parts.errors) and parts.notes == []
    assert whole.states.tobytes() == parts.states.tobytes()


def test_the_command_leaves_a_table_a_figure_and_the_network_to_open_a_trial_on(tmp_path):
    out, line = tmp_path / "out", ["--values", "normal:0,1", "--rounds", "9"]
    result = cli("trials", "--graph", "regular:12,4", *line, "--count", 20, "--out", out, "--json")
    table = pd.read_csv(out / "trials.csv", converters={"max_error": float})

    assert table["max_error"].tolist() == [row["max_error"] for row in result.json()["rows"]]
    assert pd.read_parquet(out / "trials.parquet")["seed"].equals(table["seed"])
    assert pd.read_csv(out / "errors.csv")["mean"][8] == pytest.approx(table["max_error"].mean())
    assert (out / "errors.png").stat().st_size
    line += ["--seed", table["seed"][7], "--out", tmp_path / "run", "--json"]
    again = cli("run", "--graph", out / "network.graphml", *line).json()
    assert again["max_error"] == table["max_error"][7]
    assert cli("trials", "--graph", "ring:5", *line[:2], "--count", 0).status == 2


@pytest.mark.slow
def test_a_sweep_runs_repeats_at_once_and_gets_the_same_rows(monkeypatch):
    grid = {"protocol": ["edge", "huang", "manitara"], "max_rounds": [41, None]}
    options = {"graph": "ring:5", "values": "normal:50,10", "grid": grid, "repeats": 16, "seed": 1}
    alone, locally = [], running.run_locally

    def watched(cores, parcel, jobs, keep):
        alone.extend(job for job in jobs if isinstance(job, int))
        locally(cores, parcel, jobs, keep)

    monkeypatch.setattr(running, "run_locally", watched)
    rows = edgeveil.sweep(**options).rows
    assert not set(alone) & {*range(16, 32), *range(48, 64)}
    monkeypatch.setattr(batching, "_FEWEST_REPEATS", 99)
    assert edgeveil.sweep(**options).rows == rows


@pytest.mark.parametrize(
    ("rare", "why"),
    [
        (lambda x: (np.abs(x) > 68) + (np.abs(x) > 69), "adds two comparisons"),
        (lambda x: round(x * 3000) * round(x * 3000) * round(x * 3000) % 7, "integers"),
        (lambda x: (x > 68) * (2 if np.isscalar(x) else 3), ""),
    ],
)
@pytest.mark.slow
def test_a_path_that_the_first_trial_does_not_take_is_right_too(rare, why):
    class Rare(Plain):
        exact = False

        def send(self, round):
            return self.state + rare(self.value)

    options = {"protocol": Rare, "rounds": 2}
    result = edgeveil.trials("ring:4", "normal:50,10", count=30, seed=1, **options)
    odd = int(result.values.max(axis=1).argmax())
    run = edgeveil.simulate("ring:4", "normal:50,10", seed=result.seeds[odd], **options)

    assert result.values.max() > 70 and result.states[odd].tolist() == run.states.tolist()
    assert why in "".join(result.notes) and bool(why) == bool(result.notes)
