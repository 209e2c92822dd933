"""What was ignored or assumed reaches the user, whichever way they came."""

import pytest

import edgeveil
import random_files
from support import cli

FILES = ["--graph", "lines.csv", "--values", "loads.csv", "--seed", "1"]


@pytest.fixture(autouse=True)
def files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "lines.csv").write_text("from,to,status\na,b,1\nb,c,1\nc,a,0\n")
    (tmp_path / "loads.csv").write_text("name,kW\na,5\nb,-9999\nc,7\n")
    (tmp_path / "plan.toml").write_text(
        'graph = "lines.csv"\nvalues = "loads.csv"\nprotocol = "plain"\nrounds = 2\nseed = 1\n'
    )


@pytest.mark.parametrize(
    "command",
    [
        ["graph", *FILES],
        ["graph", "lines.csv", "--values", "loads.csv"],
        ["graph", "plan.toml"],
        ["run", *FILES, "--rounds", "2"],
        ["audit", *FILES, "--curious", "b"],
        ["compare", *FILES, "--rounds", "2", "--protocols", "plain"],
        ["trials", "plan.toml", "--count", "2", "--workers", "1"],
        ["sweep", "plan.toml", "--repeats", "16", "--workers", "1"],
    ],
)
@pytest.mark.slow
def test_every_command_says_each_caution_once_and_has_it_in_its_notes(command):
    result = cli(*command, "--json")

    assert result.status == 0
    for cause in ("out of service", "agent b looks like a code"):
        assert result.err.count(cause) == 1
        assert cause in " ".join(result.json()["notes"])
    assert "9999" not in result.err


def test_python_warns_and_the_log_keeps_the_cautions():
    with pytest.warns(edgeveil.EdgeveilWarning) as caught:
        edgeveil.simulate(scenario="plan.toml", out="log")

    assert [str(warning.message).partition(":")[0] for warning in caught] == [
        "lines.csv",
        "loads.csv",
    ]
    assert sum(note.startswith("caution") for note in edgeveil.Run("log").to_dict()["notes"]) == 2


def test_graph_shows_the_first_links_and_values():
    shown = cli("graph", "lines.csv", "--values", "1,2,3").out
    assert "a → b, b → a" in shown
    assert "a = 1, b = 2, c = 3" in shown


def test_the_new_keys_reach_trials_that_run_alone(tmp_path):
    (tmp_path / "motes").write_bytes(
        "node,id,x,y,t\nя,1,0,0,2\nю,2,1,0,4\nэ,3,2,0,6\n".encode("cp1251")
    )
    keys = {"radius": 1, "encoding": "cp1251", "name_column": "node", "value_column": "t"}

    trials = edgeveil.trials("motes", "motes", count=2, workers=1, protocol="edge-async", **keys)

    assert trials.to_dict()["failed"] == 0


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        (["--graph", "karate", "--radius", "1"], "file of positions"),
        (["lines.csv", "--radius", "0"], "above 0"),
        (["lines.csv", "--encoding", "rot13"], "no encoding"),
        (["lines.csv", "--values", "1,2,3", "--name-column", "1"], "picks from a file"),
        (["lines.csv", "--graph", "karate"], "two networks"),
    ],
)
def test_an_option_that_cannot_apply_is_refused(options, cause):
    result = cli("graph", *options)
    assert (result.status, cause in result.err) == (2, True)


def test_mutated_files_give_a_result_or_a_refusal(tmp_path):
    for seed in range(40):
        random_files.check(seed, tmp_path)
