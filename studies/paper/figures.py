"""The paper's figures: two worlds' trajectories, and their scrambling messages."""

from typing import Any, cast

import numpy as np
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from ...basics.arrays import Floats
from ...basics.plotting import PALETTE, draw_trajectories, new_figure
from ...network.messages import joined_messages
from ...runtime.run import Run

_ROUNDS_SHOWN = 8
_TIME_SHOWN = 4.0
"""How much of a discrete and of a continuous run is drawn. Chosen by eye: in a longer stretch, the
scrambling at the start would be too narrow to see."""
_GREY = "#555555"


def draw_both_trajectories(original: Run, second: Run) -> Figure:
    """Draw the first states of a run as solid lines, and those of its twin as dashed ones."""
    scrambling, stride, round_time = original.plan().timeline
    shown = _ROUNDS_SHOWN if round_time is None else round(_TIME_SHOWN / round_time)
    rounds = np.arange(0, min(shown, original.rounds) + 1, stride)
    times = rounds.astype(np.float64) * (round_time or 1.0)
    figure, (axes,) = new_figure(5.6, 3.3)
    dots: dict[str, Any] = {} if round_time else {"marker": ".", "ms": 5}
    rings: dict[str, Any] = {} if round_time else {"marker": "o", "ms": 6}
    draw_trajectories(axes, times, original.trajectory()[rounds], original.agents, **dots)
    dashed: dict[str, Any] = {"ls": (0, (3, 2)), "mfc": "none", **rings}
    draw_trajectories(axes, times, second.trajectory()[rounds], second.agents, label=None, **dashed)
    axes.axvspan(0, scrambling * (round_time or 1.0), color="#f1f1f1", zorder=0, lw=0)
    axes.axhline(original.average, color="black", lw=0.7, ls=":")
    style_handles = [
        Line2D([], [], color=_GREY, label="original", **dots),
        Line2D([], [], color=_GREY, label="twin", **dashed),
        Line2D([], [], color="black", lw=0.7, ls=":", label="average"),
    ]
    handles = [*axes.get_legend_handles_labels()[0], *style_handles]
    axes.legend(handles=handles, frameon=False, loc="center left", bbox_to_anchor=(1, 0.5))
    if round_time:
        axes.set(xlabel="time $t$ (scrambling shaded)", ylabel="state $x_i(t)$")
    else:
        axes.set(xlabel="round $k$ (scrambling shaded)", ylabel="state $x_i[k]$")
    return figure


def draw_first_messages(original: Run, second: Run) -> Figure:
    """Draw the messages that each link carries while scrambling, in a run and in its twin."""
    topology = original.topology
    round_time = original.manifest.round_time
    labels = ["{}→{}".format(*topology.ends(link)) for link in range(topology.links)]
    in_original = _scrambling_messages(original)
    in_twin = _scrambling_messages(second)
    if round_time is None:
        # In discrete time, scrambling is one message on each link.
        figure, panels = new_figure(5.6, 3.3)
        axes = panels[0]
        axes.plot(labels, in_original[0], "o", color=PALETTE[0], ms=5, label="original")
        axes.plot(labels, in_twin[0], "o", color=PALETTE[3], ms=11, mfc="none", label="twin")
        axes.set(xlabel=r"link $i \to j$", ylabel="first message $y_i^{(j)}[0]$")
        axes.margins(y=0.1)
    else:
        # In continuous time it is a signal, so each of the nine links gets a panel.
        figure, panels = new_figure(6.4, 4.6, 3, 3, sharex=True, sharey=True)
        times = np.arange(len(in_original)) * round_time
        for link, axes in enumerate(panels):
            axes.plot(times, in_original[:, link], color=PALETTE[5], lw=2, label="original")
            axes.plot(times, in_twin[:, link], color=PALETTE[6], lw=0.6, label="twin")
            same = np.allclose(in_original[:, link], in_twin[:, link])
            axes.set_title(labels[link] if same else f"{labels[link]} (differs)", fontsize=10)
        bottom_middle = panels[7]
        middle_left = panels[3]
        bottom_middle.set_xlabel("time $t$")
        middle_left.set_ylabel("message $y_i^{(j)}(t)$")
    entries = panels[0].get_legend_handles_labels()
    cast(Any, figure).legend(*entries, frameon=False, loc="outside upper center", ncols=2)
    return figure


def _scrambling_messages(run: Run) -> Floats:
    """Give the numbers sent while scrambling, with a row for each round and a column for a link."""
    rounds = run.plan().timeline.scrambling
    messages = joined_messages(list(run.record.messages(0, rounds)))
    return messages.values[messages.rounds < rounds, 0].reshape(rounds, -1)
