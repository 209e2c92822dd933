import csv
import io
import json
import re
import shlex
import subprocess

import pytest

from support import COMMAND, EXAMPLES, INPUTS, ROOT, cli, needs_inputs

QUANTISED = f"{EXAMPLES}/quantised.py:Quantised"
DEMO = (
    "--graph",
    "karate",
    "--values",
    "normal:50,10",
    "--curious",
    0,
    "--tap",
    "all",
    "--seed",
    1,
)
RING = ("--graph", "ring:4", "--values", "1,2,3,6")


@pytest.fixture(autouse=True)
def in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def test_the_demo_tells_who_learnt_what_and_is_quoted_in_the_readme(tmp_path):
    result = cli("run", *DEMO)
    (log,) = (tmp_path / "logs").iterdir()
    assert (result.status, result.err) == (0, "")
    for words in (
        "34 agents",
        "agent 11 = 41.0",
        "4, 5, 6, 10 and 16",
        "Without the secret epsilon1",
        "With the secret epsilon1",
    ):
        assert words in result.out
    assert log.name in result.out
    quoted = re.search(r"```text\n(.*?)```", (ROOT / "README.md").read_text("utf-8"), re.DOTALL)
    assert all(line in result.out for line in quoted[1].splitlines())


def test_json_has_the_documented_keys():
    run = cli("run", *RING, "--curious", "0,2", "--out", "run", "--json").json()
    assert run["states"] == pytest.approx(dict.fromkeys("0123", 3))
    assert {"converged", "rounds", "messages", "average", "max_error", "engine", "seed"} < set(run)
    replay = cli("replay", run["log"], "--tap", "0:1", "--tap", "1:2", "--json").json()
    assert [replay[key] for key in ("verified", "complete", "messages", "states")] == [
        True,
        True,
        run["messages"],
        run["states"],
    ]
    attack = cli("attack", "run/views/curious", "--score", "run", "--json").json()
    assert (attack["recovered"], attack["sums"]) == (pytest.approx({"1": 2, "3": 6}), [])
    assert attack["score"]["recovered_error"] < 1e-11
    twin = cli(
        "twin", "run", "--view", "eavesdropper", "--agent", 1, "--value", -4, "--json"
    ).json()
    assert (twin["values"]["1"], twin["view_difference"]) == pytest.approx((-4, 0), abs=1e-10)
    audit = cli("audit", "--graph", "ring:4", "--curious", 0, "--spread", "--json").json()
    assert (audit["exposed"], audit["sums"], list(audit["spread"])) == (
        [],
        [list("123")],
        list("123"),
    )
    graph = cli("graph", "--graph", "cycle:4", "--json").json()
    assert [graph[key] for key in ("agents", "links", "directed", "connected", "balanced")] == [
        *(4, 4),
        *[True] * 3,
    ]


@pytest.mark.parametrize(
    ("arguments", "status", "words"),
    [
        (("run", *RING, "--rounds", 2), 0, ""),
        (("run", *RING, "--max-rounds", 3), 1, "no convergence within 3 rounds"),
        (("run", *RING, "--loss", 0.3, "--no-retransmit"), 1, "drift"),
        (("run", *RING, "--set", "sigma"), 2, "NAME=VALUE"),
        (("run", *RING, "--curious", 7), 2, "no agent '7'"),
        (("run", "absent.toml"), 2, "absent.toml"),
        (("run", EXAMPLES / "village.csv"), 2, "use --graph"),
        (("replay", "."), 2, "not a run's folder"),
        (("audit", "--graph", "ring:4", "--curious", 0, "--protocol", "ruan"), 0, ""),
        (("audit", "--graph", "ring:4", "--curious", 0, "--protocol", QUANTISED), 1, ""),
    ],
)
def test_exit_statuses_tell_done_from_failed_from_bad_input(arguments, status, words):
    result = cli(*arguments)
    assert result.status == status
    assert words in result.err
    assert "Traceback" not in result.err


def test_log_filters_and_formats_agree():
    cli("run", *RING, "--loss", 0.3, "--seed", 1, "--out", "run")
    filters = ("log", "run", "--round", "1-3", "--agent", 1, "--link", "0:1", "--link", "2:3")
    listed = [json.loads(line) for line in cli(*filters, "--format", "jsonl").out.splitlines()]
    assert {(row["round"], row["sender"], row["receiver"]) for row in listed} == {
        (round, "0", "1") for round in (1, 2, 3)
    }
    table = list(csv.DictReader(io.StringIO(cli(*filters, "--format", "csv").out)))
    assert [float(row["value"]) for row in table] == [row["value"] for row in listed]
    assert cli(*filters, "--json").json() == {"rows": listed}
    assert " lost " in cli("log", "run").out


def test_names_stay_text_in_terminals_and_spreadsheets(tmp_path):
    names = ["=1+1", "[red]{x}", "\x1b[2J"]
    edges = json.dumps([[a, b] for a, b in zip(names, names[1:] + names[:1], strict=True)])
    (tmp_path / "s.toml").write_text(f"graph = {edges}\nvalues = [1, 2, 3]\ntap = 'all'")
    shown = (
        cli("run", "s.toml", "--out", "run").out
        + cli("log", "run").out
        + cli("graph", "s.toml").out
    )
    assert "[red]{x}" in shown
    assert "\x1b" not in shown
    table = csv.DictReader(io.StringIO(cli("log", "run", "--format", "csv").out))
    assert "'=1+1" in {row["sender"] for row in table}


def test_a_closed_pipe_is_no_error():
    cli("run", *DEMO, "--rounds", 50, "--out", "run")
    piped = f"{shlex.join(COMMAND)} log run | head -n 1"
    result = subprocess.run(piped, shell=True, capture_output=True, text=True, check=True)
    complaints = [line for line in result.stderr.splitlines() if not line.startswith("working for")]
    assert (result.stdout.split()[0], complaints) == ("round", [])


@needs_inputs
def test_public_files_go_through_the_command_line():
    files = ("--graph", INPUTS / "nrel118_Lines.csv", "--values", INPUTS / "nrel118_Buses.csv")
    run = cli("run", *files, "--set", "averaging=momentum", "--json").json()
    assert (run["converged"], run["average"]) == (True, pytest.approx(0.025423728805, abs=1e-12))


def test_the_tutorials_commands_run_and_print_what_it_shows():
    page = (ROOT / "docs" / "tutorial.md").read_text("utf-8")
    steps = re.findall(r"^\$ edgeveil (.*)\n((?:(?!\$ |```).*\n)*)", page, re.MULTILINE)
    assert len(steps) >= 10
    for command, shown in steps:
        result = cli(*shlex.split(command))
        assert result.status == 0, result.err
        assert [line for line in shown.splitlines() if line not in result.out] == []
