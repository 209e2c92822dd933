"""Results as tables, the inline player, and errors that speak Python."""

import html
import re
import sys

import numpy as np
import pandas as pd
import pytest

import edgeveil
from support import PAPER_VALUES, cli

MARKUP = "<img src=x onerror=alert(1)>"


def test_a_runs_frame_has_a_row_for_each_agent():
    frame = edgeveil.simulate("paper", seed=1).to_frame()
    assert frame["agent"].tolist() == list("12345")
    assert frame["value"].tolist() == PAPER_VALUES
    assert np.allclose(frame["error"], abs(frame["state"] - np.mean(PAPER_VALUES)), atol=1e-15)


def test_a_verdicts_frame_never_calls_hidden_whom_it_did_not_look_at():
    frame = edgeveil.audit("path:4", curious=1, spread=True).to_frame().set_index("agent")
    assert frame["verdict"].to_dict() == {"0": "exposed", "2": "hidden", "3": "hidden"}
    # Of two values with a known sum, half the variance is left.
    assert frame.loc["3", "spread"] == pytest.approx(0.5**0.5, abs=0.01)
    verdict = edgeveil.audit("path:3000", curious=1)
    assert verdict.to_frame()["verdict"].tolist() == ["exposed"] + ["no leak found"] * 2998
    assert "Not checked  how closely it estimates 2,998 agents" in str(verdict)


@pytest.mark.slow
def test_studies_give_frames_of_their_rows(tmp_path):
    compared = edgeveil.compare("ring:4", range(4), protocols="plain", curious=0, workers=1)
    assert compared.to_frame().loc[0, "curious.recovered"] == ["1", "2", "3"]
    trials = edgeveil.trials("ring:4", "normal:0,1", count=3, rounds=5, seed=1)
    pd.testing.assert_frame_equal(trials.to_frame(), pd.DataFrame(trials.rows))
    (tmp_path / "sweep.toml").write_text('graph = "paper"\n[sweep.grid]\nrounds = [2, 3]\n')
    swept = edgeveil.sweep(tmp_path / "sweep.toml", workers=1)
    assert swept.to_frame()["rounds"].tolist() == [2, 3]
    for result in (compared, trials, swept):
        assert re.search("<th>(seed|protocol)</th>", result._repr_html_())


def test_without_pandas_the_remedy_is_named_and_tables_still_show(monkeypatch):
    run = edgeveil.simulate("ring:50", range(50), rounds=1)
    monkeypatch.setitem(sys.modules, "pandas", None)
    with pytest.raises(edgeveil.InputError, match=r"pip install .*\[notebook\]"):
        run.to_frame()
    assert "to_frame() has the other rows" in run._repr_html_()


def test_names_stay_text_in_tables_and_in_the_player():
    run = edgeveil.simulate([(MARKUP, "b"), ("b", "c")], [1, 2, 3], rounds=3, curious="b")
    assert html.escape(MARKUP) in run._repr_html_()
    frame = edgeveil.player(run)._repr_html_()
    assert re.findall(r"<(\w+)", frame) == ["iframe"]
    assert 'sandbox="allow-scripts"' in frame
    page = html.unescape(re.search(r'srcdoc="([^"]*)"', frame)[1])
    assert page == edgeveil.write_report(run).read_text("utf-8")
    assert MARKUP not in run._repr_html_() + page


def test_one_error_names_a_keyword_in_python_and_a_flag_on_the_command_line():
    with pytest.raises(edgeveil.InputError, match="largest_component=True") as refused:
        edgeveil.simulate([(1, 2), (2, 3), (4, 5)], range(5))
    assert "--" not in str(refused.value)
    assert "--values" in cli("run", "--graph", "ring:4").err


def test_a_users_text_that_looks_like_a_flag_stays_as_it_is():
    with pytest.raises(edgeveil.InputError, match="no agent '--seed'"):
        edgeveil.simulate("paper", curious="--seed")
