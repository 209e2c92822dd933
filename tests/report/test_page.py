import os
import shutil
import stat
import struct
import subprocess
import sys

import networkx as nx
import numpy as np
import pytest

import edgeveil
from support import EXAMPLES, cli

MASKS = f"{EXAMPLES / 'pairwise_masks.py'}:PairwiseMasks"


def holds(page, number):
    return struct.pack("<d", number) in page.everything or f"{number:.8g}" in page.words


def test_the_verdict_gives_the_average_and_who_learnt_what(read_page, karate):
    words = read_page(karate).words

    assert f"34 agents agreed on the average, {karate.average:.8g}." in words
    assert f"The largest error is {karate.max_error:.2g}" in words
    assert "attack recovered the value of agent 11 and the sums of 2 groups." in words
    assert "This page holds private values" in words


def test_a_fully_tapped_networks_verdict_carries_the_attacks_notes(read_page, karate):
    words, notes = read_page(karate).words, edgeveil.attack(karate.view("eavesdropper")).notes

    assert "This run's attack estimated 34 values." in words
    assert any("epsilon1" in note for note in notes)
    assert all(note[1:].replace("`", "") in words.replace("`", "") for note in notes)


def test_the_marks_follow_the_component_rule(read_page, karate):
    marks = read_page(karate).data["observers"][0]["marks"]

    assert np.flatnonzero(marks["curious"]).tolist() == [0]
    assert np.flatnonzero(marks["exposed"]).tolist() == [11]
    assert np.flatnonzero(marks["groups"] == 1).tolist() == [4, 5, 6, 10, 16]
    assert (marks["groups"] == 2).sum() == 27
    assert not marks["tapped"].any()


def test_a_small_run_is_kept_whole(read_page, lossy):
    page, logged = read_page(lossy), list(edgeveil.log(lossy))
    messages = page.data["messages"]

    assert page.data["states"].tolist() == lossy.trajectory().ravel().tolist()
    assert messages["values"].tolist() == [row["value"] for row in logged]
    assert np.isnan(messages["delays"]).sum() == lossy.result.lost > 0
    assert "What was thinned" not in page.words
    for bit, view in enumerate(lossy.views.values()):
        seen = messages["values"][messages["seen"] >> bit & 1 == 1]
        assert seen.tolist() == [row["value"] for row in edgeveil.log(view)]


@pytest.mark.parametrize(("name", "entitled"), [("curious", [0]), ("eavesdropper", [])])
def test_a_views_page_holds_nothing_but_that_view(read_page, karate, tmp_path, name, entitled):
    whole, gain = read_page(karate), karate.settings["epsilon1"]
    assert all(holds(whole, value) for value in karate.values)
    assert str(karate.seed).encode() in whole.everything

    page = read_page(karate.view(name))

    found = edgeveil.attack(karate.view(name)).recovered
    shown = [a for a, value in enumerate(karate.values) if holds(page, value)]
    assert [agent for agent in shown if str(agent) not in found] == entitled
    assert str(karate.seed).encode() not in page.everything
    assert (repr(gain).encode() in page.everything or holds(page, gain)) == bool(entitled)
    assert page.data["truth"] is None
    alone = shutil.copytree(karate.view(name).path, tmp_path / "alone")
    assert read_page(alone).text == page.text


def test_finding_nothing_is_never_called_private(read_page):
    run = edgeveil.simulate("ring:5", range(5), tap="all", settings={"sealed": True}, seed=1)
    words = read_page(run.view("eavesdropper")).words

    assert "This run's attack found no single value." in words
    assert "is not thereby hidden" in words
    assert not {"private", "safe", "secure"} & set(words.lower().replace(".", " ").split())


def test_a_users_protocol_is_attacked_only_when_its_code_is_supplied(read_page):
    run = edgeveil.simulate("path:3", [4, 9, 2], protocol=MASKS, curious=[1], seed=1)

    without = read_page(run).words
    assert "Could not attack, so what leaked is unknown." in without
    assert "--protocol" in without
    assert "nobody" not in without
    assert "This run's attack recovered 2 values." in read_page(run, protocol=MASKS).words


@pytest.mark.parametrize(
    ("name", "said"),
    [
        ("async", "s of virtual time"),
        ("continuous", "have not yet agreed"),
        ("vectors", "States show the first 4 of 6 components."),
        ("unrecorded", "This run's attack cannot decide what leaked."),
        ("first rounds", "The log keeps only the first 3 rounds"),
        ("unobserved", "says nothing about leaks"),
        ("inexact", "but the average is -1.2."),
        ("all lost", "The run ended without reaching the average"),
        ("overflowing", "The largest error is not a finite number"),
        ("crashing", "cannot open …/gains.csv"),
        ("interrupted", "The run was interrupted."),
        ("killed", "The run was killed"),
    ],
)
def test_the_verdict_says_what_is_unusual(read_page, odd_runs, name, said):
    assert said in read_page(odd_runs(name)).words


def test_the_page_holds_no_path_of_the_machine(read_page, odd_runs):
    run = odd_runs("crashing")
    assert "/home/someone" in run.failure

    everything = read_page(run).everything

    assert b"someone" not in everything
    assert str(run.log.parent).encode() not in everything


def test_names_are_escaped_and_the_policy_forbids_requests(read_page, awkward, awkward_names):
    page = read_page(awkward)

    assert sorted(page.data["names"]) == sorted(awkward_names)
    assert awkward_names[1] in page.words
    assert "<img" not in page.text
    assert page.text.count("</script>") == 2
    assert "content=\"default-src 'none'; script-src 'sha256-" in page.text


def test_a_files_coordinates_are_used(read_page):
    graph = nx.path_graph(3)
    nx.set_node_attributes(graph, {0: (10, 10), 1: (30, 10), 2: (30, 20)}, "pos")

    data = read_page(edgeveil.simulate(graph, [1, 2, 3], rounds=1, seed=1)).data

    assert data["positions"].tolist() == [0, 0, 1, 0, 1, 0.5]


def test_secret_pages_stay_in_secret_folders_and_are_owner_only(tmp_path):
    options = {"curious": [0], "tap": "all", "out": tmp_path / "run"}
    run = edgeveil.simulate("ring:4", [1, 2, 3, 4], seed=1, **options)

    paths = [edgeveil.write_report(source) for source in (run.log, run.view("curious"))]

    assert paths == [run.log / "private/report.html", run.log / "views/curious/report.html"]
    if os.name == "posix":
        assert {stat.S_IMODE(path.stat().st_mode) for path in paths} == {0o600}
    assert cli("replay", run.log).status == 0


def test_only_an_earlier_report_is_overwritten(tmp_path, lossy):
    thesis = tmp_path / "thesis.html"
    thesis.write_text("<p>three years of work")

    with pytest.raises(edgeveil.InputError, match="is not an edgeveil report"):
        edgeveil.write_report(lossy, thesis)
    with pytest.raises(edgeveil.InputError, match="is a folder"):
        edgeveil.write_report(lossy, tmp_path)
    with pytest.raises(edgeveil.InputError, match="cannot write"):
        edgeveil.write_report(lossy, thesis / "report.html")

    assert thesis.read_text() == "<p>three years of work"
    page = edgeveil.write_report(lossy, tmp_path / "new" / "page.html")
    assert "as curious sees it" in edgeveil.write_report(lossy.view("curious"), page).read_text()


def test_a_run_without_its_private_folder_is_refused_with_a_remedy(tmp_path, lossy):
    shared = shutil.copytree(lossy.log, tmp_path / "run", ignore=shutil.ignore_patterns("private"))

    with pytest.raises(edgeveil.InputError, match="no private/ folder"):
        edgeveil.write_report(shared)
    assert not (shared / "private").exists()


@pytest.mark.slow
def test_the_command_names_the_page_and_the_figures(tmp_path, lossy):
    page, folder = tmp_path / "page.html", tmp_path / "figures"
    plain = cli("report", lossy.log, "--out", page)
    assert (plain.status, plain.out.split()[:2]) == (0, ["Report", str(page)])
    assert "private values" in plain.out

    view = lossy.view("eavesdropper").path
    formats = ["--format", "svg", "--format", "pdf"]
    told = cli("report", view, "--out", page, "--figures", folder, *formats, "--json").json()

    assert (told["report"], told["private"], told["thinned"]) == (str(page), False, [])
    assert sorted(told["figures"]) == sorted(map(str, folder.iterdir()))
    assert {path.suffix for path in folder.iterdir()} == {".svg", ".pdf"}


@pytest.mark.parametrize(
    ("arguments", "remedy"),
    [(["--format", "svg"], "Add --figures"), (["--figures", "f", "--format", "gif"], "png, svg")],
)
def test_a_bad_format_writes_nothing(tmp_path, monkeypatch, lossy, arguments, remedy):
    monkeypatch.chdir(tmp_path)
    result = cli("report", lossy.log, "--out", "page.html", *arguments)

    assert (result.status, remedy in result.err, os.listdir()) == (2, True, [])


def test_the_commands_help_needs_no_numpy():
    check = "import sys, edgeveil.cli.report_command; sys.exit('numpy' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", check], check=False).returncode == 0
