import copy
import csv
import io
import re
from unittest import mock

import numpy as np
import pytest

import edgeveil
from edgeveil.basics.phrases import option
from edgeveil.report.tables import render_table
from edgeveil.studies.comparison_figures import draw_comparison
from edgeveil.studies.comparison_grades import merge_grades
from support import U_EDGES, cli


def bars(axes):
    """Each bar's row, grade and length."""
    return [
        (round(bar[0].get_center()[1]), bar.get_label(), bar[0].get_width())
        for bar in axes.containers
    ]


def title(axes):
    return " ".join(axes.get_title("left").split())


@pytest.fixture(scope="module")
def tapped():
    options = {"protocols": "edge,plain", "curious": 0, "tap": ["1:2", "2:1", "2:3", "3:2"]}
    return edgeveil.compare("ring:5", "normal:0,1", seed=1, workers=1, **options)


def test_the_table_and_the_figure_show_both_of_an_eavesdroppers_cases(tapped):
    found = tapped.rows[0]["observers"]["eavesdropper"]
    without, with_secret = found["cases"]
    # Agent 2 is the only one whose links are all tapped.
    assert (found["recovered"], found["with_secret"]["recovered"]) == ([], ["2"])
    assert ("exposed" in without["grades"], with_secret["grades"]["exposed"]) == (False, 1)

    assert re.search(
        r"\| edge without the secret epsilon1 \| (?!1 exposed)", tapped.table("markdown")
    )
    assert "| edge with the secret epsilon1 | 1 exposed" in tapped.table("markdown")
    line = next(csv.DictReader(io.StringIO(tapped.table("csv"))))
    for column in ("eavesdropper recovers", "eavesdropper verdict"):
        assert re.match("without the secret epsilon1: .*; with the secret epsilon1: ", line[column])

    *_, left, right = tapped.figure().axes
    assert title(left).endswith("without the secret epsilon1")
    assert title(right).endswith("with the secret epsilon1")
    for axes, case in ((left, without), (right, with_secret)):
        drawn = {grade: length for row, grade, length in bars(axes) if row == 0}
        assert drawn == case["grades"]
        assert (1, "exposed", 5) in bars(axes)


def test_in_80_columns_the_table_stays_a_table(tapped, monkeypatch):
    monkeypatch.setenv("COLUMNS", "80")
    lines = tapped.table().splitlines()

    assert max(map(len, lines)) <= 80
    # There is one header for the costs, and one for each of the two observers.
    assert sum(line.startswith("protocol") for line in lines) == 3
    assert "What agent 0 (curious) can learn" in lines


def test_the_table_explains_the_grades_that_it_uses(tapped):
    table = " ".join(tapped.table().split())
    assert "Exposed: the value can be learnt exactly." in table
    assert "Hidden: at least half of the uncertainty remains." in table
    assert not re.search(r"Undecided:|\bsd\b|blind|spread", table)


@pytest.mark.parametrize("count", [2, pytest.param(24, marks=pytest.mark.slow)])
@pytest.mark.parametrize("observed", [True, False])
def test_the_figures_texts_neither_overlap_nor_leave_it(tapped, count, observed):
    rows = [
        copy.deepcopy(tapped.rows[n % 2]) | {"protocol": f"$protocol {n}$"} for n in range(count)
    ]
    rows[0] |= {"max_error": 0.0, "bytes": None, "converged": False}
    observers = {"curious": "agent 0 (curious)", "eavesdropper": "an eavesdropper on all links"}
    figure = draw_comparison(rows, observers if observed else {}, repeats=3)
    figure.draw_without_rendering()

    texts = [*figure.texts, *figure.legends, *figure.axes[0].get_yticklabels()]
    texts += [text for axes in figure.axes for text in (*axes.texts, axes._left_title)]
    boxes = [text.get_window_extent() for text in texts]
    assert all(figure.bbox.contains(*box.min) and figure.bbox.contains(*box.max) for box in boxes)
    assert all(box.count_overlaps(boxes) == 1 for box in boxes)
    width, height = figure.get_size_inches()
    assert width <= 7.2 and height <= 9


def test_a_leak_in_one_repeat_of_many_still_shows():
    def repeat(grades, spread):
        case = {"condition": "", "grades": grades, "remains": 0.8}
        return {"cases": [case], "caveat": "", "best_spread": spread}

    merged = merge_grades(
        [repeat({"hidden": 4}, 0.8)] * 99 + [repeat({"exposed": 1, "hidden": 3}, 0)]
    )
    assert merged["cases"][0]["grades"] == {"exposed": 0.01, "hidden": 3.99}
    assert merged["verdict"].startswith("0.01 exposed, ")
    assert merged["best_spread"] == 0


@pytest.mark.slow
def test_trials_and_sweeps_say_that_an_eavesdropper_lacked_the_secret(tmp_path):
    options = {"curious": 0, "tap": "all", "count": 2, "rounds": 3, "seed": 1, "workers": 1}
    lines = edgeveil.trials("ring:4", "normal:0,1", **options).lines()
    curious, eavesdropper = (text for label, text in lines if label == "Observer")
    assert "secret" not in curious
    assert "attack without the secret epsilon1 recovers 0 values" in eavesdropper
    assert "with the secret epsilon1 it may learn more" in eavesdropper

    scenario = 'graph = "ring:4"\nvalues = "normal:0,1"\ntap = ["all"]\nseed = 1\n'
    study = '[sweep.grid]\nrounds = [3]\n[sweep.plot]\ny = "eavesdropper.recovered"\n'
    (tmp_path / "sweep.toml").write_text(scenario + study)
    swept = edgeveil.sweep(tmp_path / "sweep.toml", workers=1)
    assert "without the secret" in dict(swept.lines())["Case"]
    assert "without the secret" in swept.figure().axes[0].get_title()
    assert "secret" not in swept.figure(y="rounds").axes[0].get_title()


@pytest.mark.slow
def test_agent_5_recovers_3_and_4_under_rezazadeh_kia_and_neither_under_edge(tmp_path):
    options = ("--graph", "paper", "--curious", 5, "--seed", 1, "--out", tmp_path, "--json")
    result = cli("compare", "--protocol", "edge,rezazadeh-kia", "--protocol", "wang", *options)
    edge, rival, unfit = result.json()["rows"]
    assert edge["observers"]["curious"]["recovered"] == []
    assert rival["observers"]["curious"]["recovered"] == ["3", "4"]
    assert "both ways" in unfit["problem"]
    assert edge["bytes"] == 8 * edge["messages"] == 8 * 9 * edge["rounds"]
    suffixes = {path.suffix for path in tmp_path.iterdir()}
    assert suffixes == {".csv", ".md", ".tex", ".png", ".svg", ".pdf"}
    table = list(csv.DictReader((tmp_path / "comparison.csv").open()))
    assert table[1]["curious recovers"].startswith("agents 3 and 4")


def test_a_setting_reaches_the_protocols_that_have_it():
    options = {"values": "normal:0,1", "protocols": ["edge", "gupta", "plain"]}
    rows = edgeveil.compare(
        U_EDGES, settings={"sealed": True, "gupta.sealed": False}, **options
    ).rows
    assert [row["bytes"] - 8 * row["messages"] for row in rows] == [16 * 10, 0, 0]
    with pytest.raises(edgeveil.InputError, match="none of these protocols"):
        edgeveil.compare(U_EDGES, settings={"phi": 0.5}, **options)


def test_names_stay_text_in_every_table_format():
    cells = [["name"], ["=a|b_$<i>"]]
    assert list(csv.reader(io.StringIO(render_table(cells, "csv"))))[1] == ["'=a|b_$<i>"]
    assert r"=a\|b\_\$\<i\>" in render_table(cells, "markdown")
    assert r"=a\textbar{}b\_\$\textless{}i\textgreater{}" in render_table(cells, "latex")
    assert "<i>" not in render_table(cells, "html")


def test_the_two_undersold_rivals_get_fair_settings_and_the_table_says_so():
    options = {"values": "normal:0,1", "protocols": "rezazadeh-kia,ruan,plain", "seed": 1}
    fair = edgeveil.compare("path:3", tol=1e-3, **options)
    assert [row["fair_settings"] for row in fair.rows] == [{"offsets": True}, {"low": 0.01}, {}]
    for format in ("table", "csv", "markdown", "latex", "html"):
        assert "made fair with offsets=true" in fair.table(format)
        assert "made fair with low=0.01" in fair.table(format)

    own = edgeveil.compare("path:3", tol=1e-3, settings={"offsets": False, "high": 0.99}, **options)
    assert "fair" not in own.table()
    for result, settings in ((fair, [{"offsets": True}, {"low": 0.01}]), (own, [{}, {}])):
        for row, given in zip(result.rows, settings, strict=False):
            keys = {"protocol": row["protocol"], "settings": given, "tol": 1e-3, "seed": 1}
            assert row["max_error"] == edgeveil.simulate("path:3", "normal:0,1", **keys).max_error


def test_finding_nobody_comes_with_the_best_estimate():
    result = edgeveil.compare("ring:5", "normal:0,1", protocols="edge", curious=0, seed=1)
    # Of four independent values only the sum is learnt, which leaves 3/4 of each one's variance.
    found = result.rows[0]["observers"]["curious"]
    assert found["best_spread"] == pytest.approx(0.75**0.5, abs=0.005)
    assert found["verdict"].startswith("4 hidden")
    assert "| edge | 4 hidden | 86% | no single value |" in result.table("markdown")
    (line,) = csv.DictReader(io.StringIO(result.table("csv")))
    assert list(line)[-3:] == ["curious recovers", "note", "curious verdict"]
    assert line["curious recovers"] == "no single value"
    assert line["curious verdict"] == found["verdict"]


def test_a_short_look_still_counts_whom_the_attack_recovers_in_the_limit():
    options = {"protocols": "mo-murray", "settings": {"phi": 0.98}, "tap": "all", "seed": 1}
    (row,) = edgeveil.compare(U_EDGES, range(5), **options).rows
    assert row["observers"]["eavesdropper"]["verdict"].startswith("5 exposed; looked at ")


def test_an_eavesdropper_without_alpha_and_beta_is_graded_both_ways_and_not_called_harmless():
    result = edgeveil.compare("paper", "normal:0,1", protocols="rezazadeh-kia", tap="all", seed=1)
    found = result.rows[0]["observers"]["eavesdropper"]
    assert found["recovered"] == []
    assert found["verdict"].startswith("without the secrets alpha and beta: ")
    assert "; with the secrets alpha and beta: 5 exposed" in found["verdict"]
    assert "no single value" not in result.table()
    assert 1 - found["mean_spread"] > 0.3
    assert bars(result.figure().axes[-1]) == [(0, "exposed", 5)]


def test_code_that_cannot_be_followed_is_never_shown_as_private():
    class Clipped(edgeveil.protocols.Plain):
        def send(self, round):
            return self.state if self.state < 1e9 else 1e9

    result = edgeveil.compare("ring:4", range(4), protocols=[Clipped], curious=0, seed=1)
    assert (
        result.rows[0]["observers"]["curious"]["verdict"] == "3 undecided; the audit cannot decide"
    )
    assert not re.search("none|nobody|hidden|no leak", result.table())
    assert bars(result.figure().axes[-1]) == [(0, "undecided", 3)]


@pytest.mark.slow
def test_a_network_too_large_to_follow_says_so():
    options = {"protocols": "gupta,nozari", "curious": 0, "rounds": 2, "seed": 1}
    result = edgeveil.compare("ring:2001", "normal:0,1", **options)
    by_rule, by_code = (row["observers"]["curious"] for row in result.rows)
    assert by_rule["verdict"] == "2,000 with no leak found; estimates not looked for"
    assert by_code["verdict"].startswith(
        "2,000 undecided; not judged: an audit can follow the code for up to 2,000 values"
    )
    assert by_rule["best_spread"] is by_code["best_spread"] is None


@pytest.mark.slow
def test_repeats_give_means_with_intervals_and_users_protocols_stand_beside_ours():
    own = type("Own", (edgeveil.protocols.Nozari,), {})
    options = {"graph": "ring:5", "values": "normal:0,1", "curious": 0}
    result = edgeveil.compare(protocols=["plain", own], repeats=4, seed=1, **options)
    rounds = edgeveil.trials(protocol=own, count=4, seed=1, **options).rounds

    row = result.rows[1]
    margin = 3.182446 * rounds.std(ddof=1) / 2
    assert row["intervals"]["rounds"] == pytest.approx(rounds.mean() + np.array([-margin, margin]))
    assert " ± " in result.table() and result.rows[0]["observers"]["curious"]["mean_spread"] == 0
    assert [text.get_text() for text in result.figure().axes[0].get_yticklabels()] == [
        "plain",
        "Own",
    ]


def test_a_refusal_names_a_keyword_in_python_and_a_flag_on_the_command_line():
    refusal = edgeveil.InputError("no. Give " + option("rounds", 5) + ".")
    with mock.patch("edgeveil.studies.compare.make_plan", side_effect=refusal):
        (in_python,) = edgeveil.compare("paper", protocols="edge").rows
        (with_flags,) = cli("compare", "--graph", "paper", "--protocol", "edge", "--json").json()[
            "rows"
        ]
    assert in_python["problem"] == "no. Give rounds=5."
    assert with_flags["problem"] == "no. Give --rounds 5."
