import io
import os
import stat

import matplotlib
import numpy as np
import pytest

import edgeveil


def line_named(figure, label):
    return next(line for line in figure.axes[0].lines if line.get_label() == label)


def test_a_source_gets_the_figures_that_it_has_something_for(karate, lossy):
    assert list(edgeveil.figures(karate)) == ["network", "trajectories", "error", "estimates"]
    assert list(edgeveil.figures(lossy.view("eavesdropper"))) == [
        "network",
        "trajectories",
        "timing",
    ]


def test_the_curves_are_the_runs_states_and_their_error(odd_runs):
    run = odd_runs("unobserved")
    drawn, states = edgeveil.figures(run), run.trajectory()

    assert line_named(drawn["trajectories"], "agent 3").get_ydata().tolist() == list(states[:, 3])
    axes = drawn["error"].axes[0]
    assert axes.get_yscale() == "log"
    assert axes.lines[0].get_ydata().tolist() == list(np.abs(states - run.average).max(axis=1))


def test_continuous_time_is_drawn_in_time_and_without_the_stages(odd_runs):
    run = odd_runs("continuous")
    axes = edgeveil.figures(run)["error"].axes[0]

    assert axes.get_xlabel() == "time"
    assert axes.lines[0].get_xdata()[:3] == pytest.approx(np.arange(3) * run.settings["step"])


def test_the_estimates_stand_against_the_truth(karate):
    _, tapped = edgeveil.figures(karate)["estimates"].axes[0].containers
    found = edgeveil.attack(karate.view("eavesdropper"))

    assert list(tapped.lines[0].get_xdata()) == list(karate.values)
    assert list(tapped.lines[0].get_ydata()) == [found.estimates[name] for name in karate.agents]


def test_a_tap_draws_only_what_it_heard(lossy):
    view = lossy.view("eavesdropper")
    (line,) = edgeveil.figures(view)["trajectories"].axes[0].lines

    heard = {row["round"]: row["value"] for row in edgeveil.log(view)}
    assert (line.get_label(), list(line.get_ydata()[:-1])) == ("agent 5", list(heard.values()))


def test_the_time_diagram_cuts_idle_time_but_keeps_each_delay(lossy):
    axes = edgeveil.figures(lossy)["timing"].axes[0]
    crosses = line_named(axes.figure, "lost").get_xydata().tolist()
    arrived = [arrow for arrow in axes.texts if list(arrow.xy) not in crosses]

    assert crosses and arrived
    assert all(0.01 <= arrow.xy[0] - arrow.xyann[0] <= 0.05 for arrow in arrived)
    assert axes.get_xlim()[1] < 1 < float(axes.get_xticklabels()[-1].get_text())
    assert "idle time is cut" in axes.get_xlabel()


def test_names_stay_text_in_labels(awkward):
    drawn = edgeveil.figures(awkward)
    for name in ("network", "trajectories", "timing"):
        text = io.StringIO()
        with matplotlib.rc_context({"svg.fonttype": "none"}):
            drawn[name].savefig(text, format="svg")
        assert "$x^$</text>" in text.getvalue()
        assert "_a</text>" in text.getvalue()
        assert "<img" not in text.getvalue()


@pytest.mark.slow
def test_figures_are_saved_in_each_format_for_their_owner_only(tmp_path, odd_runs):
    drawn = edgeveil.figures(odd_runs("unobserved"), out=tmp_path, formats=["png", "svg", "pdf"])

    for name in drawn:
        for suffix, start in (("png", b"\x89PNG"), ("svg", b"<?xml"), ("pdf", b"%PDF")):
            path = tmp_path / f"{name}.{suffix}"
            assert path.read_bytes().startswith(start)
            assert os.name != "posix" or stat.S_IMODE(path.stat().st_mode) == 0o600
    assert drawn["error"]._repr_png_().startswith(b"\x89PNG")


# An old matplotlib calls pyparsing by names that a new one warns of.
@pytest.mark.filterwarnings("error", "ignore::pyparsing.PyparsingDeprecationWarning")
@pytest.mark.slow
def test_every_kind_of_run_can_be_drawn(odd_run):
    drawn = edgeveil.figures(odd_run)

    assert {"network", "trajectories"} <= set(drawn)
    for figure in drawn.values():
        figure.draw_without_rendering()
