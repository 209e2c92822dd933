"""Opening, resuming and refusing a stored sweep."""

import json
import shutil

import networkx as nx
import numpy as np
import pytest

import edgeveil
from edgeveil.studies.sweep.design import read_design
from support import ROOT, files_of


@pytest.fixture
def copy(tmp_path):
    return shutil.copytree(ROOT / "tests" / "fixtures" / "sweep-v1", tmp_path / "copy")


def resume(copy, **options):
    return edgeveil.sweep(copy / "scenario.toml", out=copy / "stored", **options)


def edit(path, old, new):
    assert old in path.read_text()
    path.write_text(path.read_text().replace(old, new, 1))


def test_a_version_1_sweep_opens_with_and_without_its_scenario(copy):
    before = files_of(copy)

    opened = edgeveil.sweep(out=copy / "stored")

    assert files_of(copy) == before
    assert len(opened.rows) == 8
    assert resume(copy).rows == opened.rows
    after = files_of(copy)
    assert "stored/plot.png" in after
    assert all(after[name] == before[name] for name in before)


def test_a_finished_sweep_just_opens_and_only_a_new_plot_redraws(copy):
    resume(copy)
    plot = copy / "stored" / "plot.png"
    plot.write_text("untouched")

    resume(copy)
    assert plot.read_text() == "untouched"

    changed = resume(copy, sweep={"plot": {"y": "messages"}})
    assert plot.read_bytes().startswith(b"\x89PNG")
    assert changed.figure().axes[0].get_ylabel() == "messages"


@pytest.mark.slow
def test_only_torn_and_damaged_lines_run_again(copy):
    journal = copy / "stored" / "trials.jsonl"
    expected = edgeveil.sweep(out=copy / "stored").rows
    edit(journal, '"rounds":2', '"rounds":3')
    journal.write_bytes(journal.read_bytes()[:-40])
    with pytest.raises(edgeveil.InputError, match="finished 6 of 8"):
        edgeveil.sweep(out=copy / "stored")

    with pytest.warns(edgeveil.EdgeveilWarning, match=r"edgeveil 0\.1\.0 began this sweep"):
        rows = resume(copy, workers=1).rows

    assert [(row["seed"], row["rounds"]) for row in rows] == [(r["seed"], 2) for r in expected]
    assert len(journal.read_text().splitlines()) == 10
    assert edgeveil.sweep(out=copy / "stored").rows == rows


@pytest.mark.parametrize(
    ("file", "old", "new", "message"),
    [
        ("scenario.toml", "rounds = 2", "rounds = 3", "names: rounds"),
        ("scenario.toml", 'tap = "all"', "", "names: tap"),
        ("scenario.toml", "seed = 7", "seed = 8", r"seed \(it was 7\)"),
        ("scenario.toml", "repeats = 2", "repeats = 3", r"repeats \(it was 2\)"),
        ("scenario.toml", "100.0", "10.0", "the grid's settings.sigma"),
        ("square.csv", "d,a", "d,b", "the grid's graph"),
        ("stored/sweep.json", '"format_version": 1', '"format_version": 99', "version 99"),
    ],
)
def test_a_change_is_refused_by_name(copy, file, old, new, message):
    edit(copy / file, old, new)
    before = files_of(copy)

    with pytest.raises(edgeveil.InputError, match=message):
        resume(copy)

    assert files_of(copy) == before


@pytest.mark.parametrize("name", ["results.csv", "sweep.json"])
def test_a_folder_that_holds_something_else_is_never_touched(tmp_path, name):
    (tmp_path / name).write_text(json.dumps({"mine": True}))
    before = files_of(tmp_path)

    with pytest.raises(edgeveil.InputError, match="Choose a new"):
        edgeveil.sweep(graph="paper", out=tmp_path)

    assert files_of(tmp_path) == before


def notebook_class(source):
    names = {"__name__": "__main__", "edgeveil": edgeveil}
    exec(source, names)
    return names["Mine"]


CELL = """
STEP = 0.1
class Mine(edgeveil.Protocol):
    def start(self):
        super().start()
    def send(self, round):
        return self.state
    def receive(self, round, messages):
        self.state += 0.5 * sum(STEP * (each - self.state) for each in messages.values())
"""


@pytest.mark.parametrize(
    ("key", "make", "other"),
    [
        ("graph", lambda: nx.cycle_graph(5), nx.path_graph(5)),
        (
            "values",
            lambda: np.arange(5000.0),
            np.where(np.arange(5000) == 99, 0, np.arange(5000.0)),
        ),
        ("protocol", lambda: notebook_class(CELL), notebook_class(CELL.replace("0.5", "0.6"))),
        ("protocol", lambda: notebook_class(CELL)(), notebook_class(CELL.replace("0.1", "0.2"))()),
        ("perturbations", lambda: {"1:2": lambda t: 2 * t}, {"1:2": lambda t: 3 * t}),
    ],
)
def test_python_objects_are_compared_by_content(key, make, other):
    def fingerprints(value):
        options = {"graph": "paper", "values": "normal:0,1", key: value}
        return read_design(None, None, 1, options).fingerprints()

    assert fingerprints(make()) == fingerprints(make())
    assert fingerprints(make()) != fingerprints(other)


@pytest.mark.slow
def test_resuming_under_another_numpy_is_warned_of(copy):
    edit(copy / "stored" / "sweep.json", '"seed"', '"made_with": {"numpy": "1.0"}, "seed"')
    (copy / "stored" / "trials.jsonl").write_text("")
    with pytest.warns(edgeveil.EdgeveilWarning, match=r"numpy 1\.0, .* began this sweep"):
        assert len(resume(copy, workers=1).rows) == 8
