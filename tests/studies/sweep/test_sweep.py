"""Rows, tables and plots."""

import csv
import errno
import json
import subprocess
import sys
from pathlib import Path

import networkx as nx
import numpy as np
import pyarrow.parquet as pq
import pytest
from scipy import stats

import edgeveil
from edgeveil.runtime.workers.parcel import open_parcel
from edgeveil.studies.sweep import progress
from edgeveil.studies.sweep.design import read_design
from edgeveil.studies.sweep.figure import draw_sweep
from edgeveil.studies.sweep.trial import make_parcel
from support import EXAMPLES, cli

SCENARIO = """
values = "normal:0,1"
tap = "all"
seed = 3
[sweep]
repeats = 3
[sweep.grid]
protocol = ["edge", "plain"]
graph = ["ring:5", "=$_x$.csv", "regular:5,7"]
settings.sigma = [1, 1000]
rounds = [2]
"""


@pytest.fixture(scope="module")
def swept(tmp_path_factory):
    folder = tmp_path_factory.mktemp("sweep")
    (folder / "=$_x$.csv").write_text("source,target\na,b\nb,c\nc,d\nd,a\n")
    (folder / "scenario.toml").write_text(SCENARIO)
    return edgeveil.sweep(folder / "scenario.toml", out=folder / "out", workers=2)


def test_rows_follow_the_grid_and_then_the_repeats(swept):
    keys = [(r["protocol"], r["graph"], r["settings.sigma"], r["repeat"]) for r in swept.rows]

    assert keys == [
        (protocol, graph, sigma, repeat)
        for protocol in ("edge", "plain")
        for graph in ("ring:5", "=$_x$.csv", "regular:5,7")
        for sigma in (1, 1000)
        for repeat in range(3)
    ]
    assert len({tuple(row) for row in swept.rows}) == 1


def test_each_repeat_has_its_own_seed_at_every_point(swept):
    seeds = [row["seed"] for row in swept.rows]

    assert seeds[0] == 3
    assert len(set(seeds)) == 3
    assert seeds == seeds[:3] * 12


def test_a_row_is_what_simulate_gives_with_its_seed(swept):
    row = swept.rows[5]

    run = edgeveil.simulate(
        "ring:5", "normal:0,1", tap="all", rounds=2, settings={"sigma": 1000}, seed=row["seed"]
    )

    scored = edgeveil.score(edgeveil.attack(run.view("eavesdropper")), run)
    assert (row["agents"], row["rounds"], row["messages"]) == (5, 2, run.messages)
    assert row["max_error"] == run.max_error
    assert row["eavesdropper.estimate_ratio"] == scored.estimate_ratio


def test_a_setting_goes_only_to_the_protocols_that_have_it(swept):
    rings = [row for row in swept.rows if row["graph"] == "ring:5"]

    recovered = {(row["protocol"], row["eavesdropper.recovered"]) for row in rings}

    assert recovered == {("edge", 0), ("plain", 5)}


def test_a_failing_trial_is_a_row_with_its_error(swept):
    failed = [row for row in swept.rows if row["error"]]

    assert failed == [row for row in swept.rows if row["graph"] == "regular:5,7"]
    assert all("D must be below N" in row["error"] and row["rounds"] is None for row in failed)
    assert "12 × cannot build 'regular:5,7'" in repr(swept)


def test_the_files_hold_the_rows_and_no_formula(swept):
    with open(swept.out / "results.csv", encoding="utf-8") as file:
        table = list(csv.DictReader(file))

    assert pq.read_table(swept.out / "results.parquet").to_pylist() == swept.rows
    assert list(table[0]) == list(swept.rows[0])
    assert float(table[0]["max_error"]) == swept.rows[0]["max_error"]
    assert table[6]["graph"] == "'=$_x$.csv"
    assert (swept.out / "plot.png").read_bytes().startswith(b"\x89PNG")


def test_the_band_is_students_interval_for_the_mean(swept):
    ratios = [row["eavesdropper.estimate_ratio"] for row in swept.rows[:3]]

    (axes,) = swept.figure(x="settings.sigma").axes

    band = axes.collections[0].get_paths()[0].vertices
    edges = band[band[:, 0] == 1, 1]
    expected = stats.t.interval(0.95, 2, np.mean(ratios), stats.sem(ratios))
    assert (edges.min(), edges.max()) == pytest.approx(expected)
    assert axes.lines[0].get_ydata()[0] == pytest.approx(np.mean(ratios))
    assert axes.get_ylabel() == "eavesdropper.estimate_ratio"
    assert "12 trials failed" in axes.get_title()


def test_a_users_text_is_no_mathematics_in_the_plot(swept):
    (axes,) = swept.figure(x="graph", y="messages").axes

    assert axes.get_xticklabels()[1].get_text() == r"=\$_x\$.csv"


def test_two_graphs_of_one_size_are_never_averaged_together():
    graphs = ["ring:5", "star:5"]
    rows = [
        {"graph": graph, "agents": 5, "rounds": rounds, "error": None}
        for graph, rounds in zip(graphs, (10, 30), strict=True)
    ]

    (axes,) = draw_sweep(rows, {"graph": graphs}, {"x": "agents", "y": "rounds"}).axes

    assert [bars[0].get_ydata()[0] for bars in axes.containers] == [10, 30]


def test_the_command_prints_the_same_rows_as_json(swept):
    result = cli("sweep", swept.out.parent / "scenario.toml", "--out", swept.out, "--json")

    assert result.status == 0
    assert (result.json()["failed"], result.json()["rows"]) == (12, swept.rows)


@pytest.mark.slow
def test_the_command_fails_if_every_trial_does(tmp_path):
    (tmp_path / "s.toml").write_text('graph = "paper"\ncurious = "nobody"\nout = "here"')

    result = cli("sweep", tmp_path / "s.toml")

    assert result.status == 1
    assert "nobody" in (tmp_path / "here" / "results.csv").read_text()


UNGUARDED_SCRIPT = """
import asyncio, json, os
import networkx as nx, numpy as np
import edgeveil

class Chatty(edgeveil.Protocol):
    def send(self, round):
        print("sending")
        return self.state
    def receive(self, round, messages):
        raise ValueError("threads: " + os.environ["OPENBLAS_NUM_THREADS"])

async def notebook_cell():
    return edgeveil.sweep(
        values=np.arange(4.0), workers=1, rounds=np.int64(3),
        grid={"graph": [nx.cycle_graph(4), nx.path_graph(4)], "protocol": ["edge", Chatty]},
    )

print(json.dumps(asyncio.run(notebook_cell()).to_dict()))
"""


@pytest.mark.slow
def test_an_unguarded_script_sweeps_its_own_objects_from_inside_a_loop(tmp_path, monkeypatch):
    monkeypatch.setenv("OPENBLAS_NUM_THREADS", "2")
    (tmp_path / "script.py").write_text(UNGUARDED_SCRIPT)

    ran = subprocess.run(
        [sys.executable, "script.py"], cwd=tmp_path, capture_output=True, text=True, timeout=120
    )

    assert ran.returncode == 0, ran.stderr
    rows = json.loads(ran.stdout)["rows"]
    assert [(row["graph"], row["messages"]) for row in rows[::2]] == [
        ("Graph #1", 24),
        ("Graph #2", 18),
    ]
    assert all(row["protocol"] == "Chatty" and "threads: 1" in row["error"] for row in rows[1::2])
    assert [path.name for path in tmp_path.iterdir()] == ["script.py"]


@pytest.mark.parametrize(
    "form", ['"settings.sigma" = [1, 2]', "settings.sigma = [1, 2]", "settings = {sigma = [1, 2]}"]
)
def test_every_toml_form_of_a_setting_joins_the_fixed_settings(tmp_path, form):
    (tmp_path / "s.toml").write_text(
        f'graph = "paper"\nsettings.epsilon1 = 2\n[sweep.grid]\n{form}'
    )

    design = read_design(tmp_path / "s.toml", None, None, {})

    assert design.trial_keys(1, 0)["settings"] == {"epsilon1": 2, "sigma": 2}


def test_an_option_pins_a_key_that_the_file_varies():
    design = read_design(EXAMPLES / "eavesdropper_sweep.toml", None, 1, {"graph": "karate"})

    assert design.labels == {"settings.sigma": [1, 10, 1000]}
    assert design.trial_keys(0, 0)["graph"] == "karate"


def test_a_grid_of_seeds_runs_those_seeds():
    design = read_design(None, {"seed": np.array([4, 9])}, None, {"graph": "paper"})

    assert [design.trial_keys(trial, 0)["seed"] for trial in (0, 1)] == [4, 9]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"grid": {"los": [0.1]}}, "Did you mean 'loss'"),
        ({"grid": {"settings.sigam": [1]}}, "Did you mean 'sigma'"),
        ({"grid": {"sigma": [1]}}, "under `settings`"),
        ({"grid": {"settings.sigma": [1, "wide"]}}, "finite number"),
        (
            {"grid": {"settings.sigma": ["wide"], "protocol": ["edge", "edge-async"]}},
            "finite number",
        ),
        ({"grid": {"protocol": ["egde"]}}, "Did you mean 'edge'"),
        ({"grid": {"graph": ["karat"]}}, "Did you mean 'karate'"),
        ({"grid": {"graph": ["absent.csv"]}}, "no file"),
        ({"grid": {"values": ["absent.csv"]}}, "no file"),
        ({"grid": {"loss": [0, 2]}}, "cannot use loss"),
        ({"grid": {"loss": 0.1}}, "needs a list"),
        ({"grid": {"loss": []}}, "needs a list"),
        ({"grid": {"loss": [0.1, 0.1]}}, "twice"),
        ({"grid": {"out": ["a"]}}, "cannot vary"),
        ({"grid": [1]}, "must be a table"),
        ({"grid": {"rounds": range(1, 10**15)}}, "more than 1,000,000 trials"),
        ({"grid": dict.fromkeys("abcdefgh", range(100))}, "more than 1,000,000 trials"),
        ({"repeats": 10**12}, "more than 1,000,000 trials"),
        ({"repeats": 0}, "whole number"),
        ({"workers": 0}, "whole number"),
        ({"workers": 1, "scheduler": ""}, "not both"),
        ({"sweep": {"repeat": 2}}, "Did you mean 'repeats'"),
        ({"sweep": {"plot": {"y": "round"}}}, "Did you mean 'rounds'"),
        ({"sweep": {"plot": {"x": "loss"}}}, "x cannot be 'loss'"),
        ({"graph": nx.path_graph(3)}, "no values"),
        ({"graph": None, "values": [1]}, "no network"),
    ],
)
def test_a_mistake_is_refused_before_anything_is_written(tmp_path, arguments, message):
    with pytest.raises(edgeveil.InputError, match=message):
        edgeveil.sweep(out=tmp_path / "out", **{"graph": "paper", **arguments})

    assert not (tmp_path / "out").exists()


def test_a_full_disk_stops_the_sweep_and_makes_no_row(monkeypatch):
    def full(*_, **__):
        raise OSError(errno.ENOSPC, "No space left on device")

    parcel = make_parcel(read_design(None, None, 1, {"graph": "paper"}), 1)
    monkeypatch.setattr(Path, "replace", full)

    with pytest.raises(OSError, match="no space is left"):
        open_parcel(parcel)(0)


def test_a_batch_jobs_log_gets_plain_lines_of_progress(monkeypatch, capsys):
    monkeypatch.setattr(progress, "PLAIN_INTERVAL_S", 0)

    progress.SweepProgress(4, 9).count(failed=True)

    assert capsys.readouterr().err.startswith("5 of 9 trials, 1 failed, about ")
