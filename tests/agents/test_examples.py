"""The examples of the how-to, each against an answer worked out here."""

import ast

import numpy as np
import pytest

import edgeveil
from support import EXAMPLES, ROOT, cli, rows

CLASSES = {
    "push_sum_gossip": "PushSumGossip",
    "push_sum": "PushSum",
    "tracker": "Tracker",
    "quantised": "Quantised",
    "own_weights": "Mixing",
    "drop_out": "MasksWithDropOut",
}


def code(name):
    return f"{EXAMPLES / name}.py:{CLASSES[name]}"


def checked(name, *arguments, **options):
    """A run that replays, and of which a report can be made."""
    run = edgeveil.simulate(*arguments, protocol=code(name), seed=1, tap="all", **options)
    assert run.failure is None
    assert edgeveil.replay(run, protocol=code(name), curious=run.agents[0]).verified
    assert edgeveil.write_report(run, protocol=code(name)).is_file()
    return run


@pytest.mark.parametrize("name", CLASSES)
def test_an_example_is_short_has_no_globals_and_is_linked_in_the_how_to(name):
    text = (EXAMPLES / f"{name}.py").read_text("utf-8")
    assert len([line for line in text.splitlines() if line.strip()]) <= 20
    assert {type(node) for node in ast.parse(text).body} == {ast.Expr, ast.Import, ast.ClassDef}
    assert f"../examples/{name}.py" in (ROOT / "docs" / "own-protocol.md").read_text("utf-8")


@pytest.mark.slow
def test_push_sum_with_random_partners_needs_no_rounds():
    run = checked("push_sum_gossip", "karate", range(34), latency="exp:1")
    assert run.states == pytest.approx([16.5] * 34, abs=4e-8)
    ticks = [(row["sender"], row["sent_at"]) for row in rows(run)]
    assert len(set(ticks)) == len(ticks)


def test_push_sum_averages_on_a_directed_network_that_switches():
    run = checked("push_sum", scenario=EXAMPLES / "switching.toml")
    assert run.states == pytest.approx([3] * 5, abs=6e-9)
    assert [(row["sender"], row["receiver"]) for row in rows(run, round=4)] == [
        ("1", "2"),
        ("3", "4"),
    ]


def test_the_tracker_follows_the_mean_of_the_readings():
    readings = np.random.default_rng(1).normal(size=(5, 200)).cumsum(axis=1)
    readings[:, :100] = 3
    run = checked("tracker", "ring:5", readings)
    assert run.trajectory()[1:201].mean(axis=1) == pytest.approx(readings.mean(axis=0))
    assert (run.converged, run.answer) == (True, pytest.approx(readings[:, -1].mean()))
    assert checked("tracker", "ring:5", readings, rounds=150).answer == pytest.approx(
        readings[:, 149].mean()
    )


def test_quantised_consensus_stalls_within_a_step_and_that_is_no_failure(tmp_path):
    run = checked("quantised", "karate", "normal:50,10")
    assert run.stalled_at is not None
    assert run.states.mean() == pytest.approx(run.values.mean())
    assert 1e-3 < run.max_error < 1
    options = ("--graph", "karate", "--values", "normal:50,10", "--seed", 1, "--out", tmp_path)
    result = cli("run", *options, "--protocol", code("quantised"))
    assert (result.status, result.err) == (0, "")
    assert "Stalled" in result.out


def test_a_weight_matrix_of_ones_own_is_applied_as_it_stands():
    run = checked("own_weights", scenario=EXAMPLES / "own_weights.toml")
    matrix = np.loadtxt(
        EXAMPLES / "own_weights.csv", delimiter=",", skiprows=1, usecols=(1, 2, 3, 4)
    )
    assert run.trajectory()[3] == pytest.approx(np.linalg.matrix_power(matrix, 3) @ [8, 0, 4, 0])
    assert run.states == pytest.approx([3] * 4)


def test_masks_are_taken_back_from_one_who_drops_out():
    run = checked("drop_out", scenario=EXAMPLES / "drop_out.toml")
    assert run.states[:5] == pytest.approx([2.8] * 5)
    assert abs(rows(run, round=0, link="0:1")[0]["value"] - 3) > 1
