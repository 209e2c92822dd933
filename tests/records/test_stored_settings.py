"""Settings come back from a log as they were, or are refused before the run."""

import json
import math
from fractions import Fraction

import numpy as np
import pyarrow.dataset
import pytest

import edgeveil
from edgeveil.protocols import Plain


class Clipping(Plain):
    """Uses its settings in ways that show whether they came back unchanged."""

    defaults = {**Plain.defaults, "limit": math.inf, "offsets": {0: 1.0, 1: -1.0}, "extra": None}

    def start(self):
        super().start()
        offset = self.settings["offsets"].get(int(self.name), 0.0)
        self.state += min(offset, self.settings["limit"])


def run_with(extra, **options):
    settings = {"extra": extra}
    return edgeveil.simulate("ring:3", [1, 2, 3], protocol=Clipping, settings=settings, **options)


def test_a_run_with_an_infinite_setting_and_integer_keys_replays():
    run = run_with(None, seed=1)
    assert edgeveil.replay(run.log, protocol=Clipping).verified
    printed = json.loads(json.dumps(run.to_dict(), allow_nan=False))["settings"]
    assert (printed["limit"], printed["offsets"]) == (None, {"0": 1.0, "1": -1.0})


@pytest.mark.parametrize(
    "extra",
    [
        [-math.inf, math.nan, -0.0, 1, 1.0, True],
        {(0, 1): (2, [3]), "1": 1, 1: "1"},
        [{1, 2}, frozenset({"a"}), b"\x00\xff", ()],
        {"python tuple": [1]},
        {"hexadecimal integer": "0x1"},
    ],
    ids=repr,
)
def test_a_setting_comes_back_with_its_types_in_the_run_and_its_views(extra):
    run = run_with(extra, curious=0, tap="all", rounds=3)
    assert repr(edgeveil.Run(run.log).settings["extra"]) == repr(extra)
    assert repr(run.view("curious").manifest.settings["extra"]) == repr(extra)
    json.dumps(run.to_dict(), allow_nan=False)
    result = edgeveil.attack(*run.views.values(), protocol=Clipping)
    assert result.recovered == pytest.approx({"1": 2, "2": 3})


def test_a_huge_integer_inside_a_list_comes_back():
    run = run_with([7**6000], rounds=1)
    assert edgeveil.Run(run.log).settings["extra"] == [7**6000]


@pytest.mark.parametrize("extra", [Fraction(1, 3), [np.arange(2)], {"a": len}, "\ud800"], ids=ascii)
def test_any_other_setting_is_refused_before_a_file_is_written(extra, tmp_path):
    with pytest.raises(edgeveil.InputError, match="'extra' cannot be stored"):
        run_with(extra, out=tmp_path / "run")
    assert not list(tmp_path.glob("run/*"))


@pytest.mark.slow
def test_trials_with_an_empty_column_are_read_together_with_others(tmp_path):
    for name, graph in (("a", "complete:4"), ("b", "path:4")):
        options = {"count": 2, "curious": 1, "rounds": 5, "workers": 1, "out": tmp_path / name}
        edgeveil.trials(graph, "normal:0,1", **options)
    files = [str(tmp_path / name / "trials.parquet") for name in "ab"]
    errors = pyarrow.dataset.dataset(files).to_table()["curious.attack_error"].to_pylist()
    assert errors[:2] == [None, None] and max(errors[2:]) < 1e-9
