"""Draw a run or a view as matplotlib figures.

The function for each figure gives None where the source has nothing for it to show.
"""

from collections.abc import Sequence
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from ..basics.arrays import Floats, Ints
from ..basics.errors import InputError
from ..basics.plotting import (
    MARKERS,
    PALETTE,
    checked_formats,
    draw_trajectories,
    figure_label,
    new_figure,
    save_figure,
)
from .attacked_views import attack_guesses
from .contents import (
    MOST_LINES,
    MOST_OBSERVERS,
    ReportContents,
    Source,
    evenly_spaced,
    read_contents,
)
from .network_figure import draw_network
from .palette import MARK_COLOURS, OBSERVER_COLOURS
from .time_diagram import time_diagram
from .traffic import heard_values

_LONG_RUN_STEPS = 20
"""Longer trajectories get a logarithmic time axis, or their first rounds could not be told apart.
Chosen by eye."""
_MOST_LARGE_MARKERS = 100
_MOST_AGENT_TICKS = 12
"""About as many markers and names as a figure of the default size has room for."""
_LARGEST_DRAWN = 1e150
"""Matplotlib's axes overflow well before floats do. The square of this is still finite."""
_OWNER_ONLY = 0o600
_SHADE = "#eef0f4"


def figures(
    source: Source,
    *,
    out: str | PathLike[str] | None = None,
    formats: Sequence[str] = ("png",),
    protocol: Any = None,
) -> dict[str, Figure]:
    """Draw the figures of a run or a view, and save them if asked to.

    Parameters
    ----------
    source
        A ``Run``, a ``View``, or the folder of either.
    out
        A folder to save them in. Files that show private values are readable by their owner only.
    formats
        The formats to save, of ``"png"``, ``"svg"`` and ``"pdf"``.
    protocol
        Your own protocol's class or ``"FILE.py:Class"``. A log holds no code, so without this its
        views cannot be attacked.

    Returns
    -------
    dict
        The matplotlib figures ``network``, ``trajectories``, ``error``, ``estimates`` and
        ``timing``. One is left out where the source has nothing for it: a view has no error, and
        messages that all arrive at once have no timing.

    Examples
    --------
    >>> run = edgeveil.simulate("ring:4", [3, 1, 4, 8], seed=1)
    >>> list(edgeveil.figures(run))
    ['network', 'trajectories', 'error']
    """
    formats = checked_formats(formats)
    contents = read_contents(source, protocol)
    drawn = draw_figures(contents)
    if out is not None:
        save_figures(drawn, Path(out), formats, private=contents.holds_secrets)
    return drawn


@np.errstate(all="ignore")
def draw_figures(contents: ReportContents) -> dict[str, Figure]:
    """Draw every figure that has something to show, and give them by name."""
    drawn = {
        "network": draw_network(contents),
        "trajectories": _draw_states(contents),
        "error": _draw_error(contents),
        "estimates": _draw_estimates(contents),
        "timing": _draw_timing(contents),
    }
    return {name: figure for name, figure in drawn.items() if figure is not None}


def save_figures(
    drawn: dict[str, Figure], folder: Path, formats: Sequence[str], *, private: bool
) -> list[Path]:
    """Save each figure in each format, and list the files. Private ones are the owner's only."""
    formats = checked_formats(formats)
    saved: list[Path] = []
    try:
        folder.mkdir(parents=True, exist_ok=True)
        for name, figure in drawn.items():
            if private:
                # The files are restricted before they get any content.
                for path in (folder / f"{name}.{suffix}" for suffix in formats):
                    path.touch(_OWNER_ONLY)
                    path.chmod(_OWNER_ONLY)
            saved += save_figure(figure, folder / name, formats)
    except OSError as error:
        raise InputError(
            f"cannot save figures in {folder}: {error.strerror}. Choose another folder."
        ) from None
    return saved


def _agent_labels(contents: ReportContents, indices: Ints) -> list[str]:
    """Give short names for the drawn agents at these indices."""
    names = contents.source.topology.named(contents.network.agents[indices])
    return [figure_label(name, 16) for name in names]


def _drawable(numbers: Floats) -> Floats:
    """Replace numbers that are too large to draw by NaN, which matplotlib skips."""
    return np.where(np.abs(numbers) < _LARGEST_DRAWN, numbers, np.nan)


def _over_time(contents: ReportContents, steps: Ints, rows: Floats) -> tuple[Floats, Floats]:
    """Give times and rows to plot, with a gap where the log ends before the run does."""
    gaps = np.flatnonzero(steps > contents.source.record.rounds)
    times = np.insert(contents.times(steps), gaps, np.nan)
    return times, np.insert(_drawable(rows), gaps, np.nan, axis=0)


def _set_time_axis(axes: Any, contents: ReportContents, *, stretch_start: bool) -> None:
    """Label the time axis and shade the scrambling. A long run's start may be stretched."""
    last_step = int(contents.frames.steps[-1])
    steps = np.array([1, min(contents.scrambling_rounds, last_step), last_step])
    round_duration, scrambling_end, end = contents.times(steps)
    if stretch_start and last_step > _LONG_RUN_STEPS:
        # The axis is linear for about the first round, so that it can show time 0.
        axes.set_xscale("symlog", linthresh=10 ** np.ceil(np.log10(round_duration)), linscale=0.4)
        axes.set_xlim(0, 1.15 * end)
    if scrambling_end:
        axes.axvspan(0, scrambling_end, color=_SHADE, zorder=0, label="masking")
    label, _ = contents.time_axis
    axes.set_xlabel(label)


def _draw_states(contents: ReportContents) -> Figure | None:
    """Draw states over time, with a panel for each component.

    A view holds only its own agents' states, so it also shows what it heard the others send.
    """
    topology = contents.source.topology
    components = contents.components
    history = contents.curves if contents.run else contents.frames
    states = history.states
    if not contents.run and contents.messages_are_states:
        heard = heard_values(contents.traffic, contents.network, history.steps, components)
        states = np.where(np.isnan(states), heard, states)
    columns = evenly_spaced(np.flatnonzero(np.isfinite(states).any(axis=(0, 2))), MOST_LINES)
    if not len(columns):
        return None
    names = topology.named(history.agents[columns])
    figure, panels = new_figure(6, 1.2 + 2.2 * components, components, sharex=True)
    for component, axes in enumerate(panels):
        times, rows = _over_time(contents, history.steps, states[:, columns, component])
        # The ends get markers, since a final state after a gap would not show as a line.
        draw_trajectories(axes, times, rows, names, marker=".", ms=4, markevery=[0, len(times) - 1])
        if contents.run:
            answers = history.answers[:, component]
            answer_times, heights = _over_time(contents, history.steps, answers)
            style = {"color": "black", "ls": "--", "lw": 0.9, "label": contents.run.answer_name}
            if np.ptp(answers):
                axes.plot(answer_times, heights, drawstyle="steps-pre", **style)
            else:
                axes.axhline(heights[0], **style)
        _set_time_axis(axes, contents, stretch_start=True)
        label = "state" if contents.run else "own state, or value heard"
        axes.set_ylabel(f"component {component + 1}" if contents.state_width > 1 else label)
        axes.label_outer()
    if len(columns) < topology.agents:
        panels[0].set_title(f"{len(columns)} of {topology.agents:,} agents", size=9)
    handles, _ = panels[0].get_legend_handles_labels()
    if handles:
        panels[0].legend(frameon=False, fontsize=8, ncols=2)
    return figure


def _draw_error(contents: ReportContents) -> Figure | None:
    """Draw the largest error over time, on a logarithmic scale."""
    times, errors = _over_time(contents, contents.curves.steps, contents.curves.errors)
    if not (errors > 0).any():
        return None
    figure, (axes,) = new_figure()
    axes.semilogy(times, errors, marker=".", markevery=[0, len(times) - 1])
    # Steady convergence is a straight line in linear time. Only a log that ends early is stretched.
    _set_time_axis(axes, contents, stretch_start=bool(np.isnan(times).any()))
    axes.set_ylabel("largest error")
    return figure


def _draw_estimates(contents: ReportContents) -> Figure | None:
    """Draw the attacks' values with error bars: against the truth, or for a view by agent."""
    figure, (axes,) = new_figure()
    truth = contents.values[:, 0]
    for number, attacked in enumerate(contents.attacked_views[:MOST_OBSERVERS]):
        guesses, bars = map(_drawable, attack_guesses(attacked, contents.network, components=1))
        guessed = np.flatnonzero(np.isfinite(guesses[:, 0]))
        if not len(guessed):
            continue
        crowded = len(guessed) > _MOST_LARGE_MARKERS
        axes.errorbar(
            truth[guessed] if contents.run else np.arange(len(guessed)),
            guesses[guessed, 0],
            bars[guessed],
            label=figure_label(f"{attacked.view.name} {attacked.attack.condition}".rstrip(), 60),
            fmt=MARKERS[number],
            color=OBSERVER_COLOURS[number],
            ms=1.5 if crowded else 4,
            elinewidth=0.2 if crowded else 0.7,
            # An observer with few guesses goes on top, where many cannot hide them.
            zorder=3 + 1 / len(guessed),
        )
        if not contents.run:
            ticks = evenly_spaced(np.arange(len(guessed)), _MOST_AGENT_TICKS)
            labels = _agent_labels(contents, guessed[ticks])
            axes.set_xticks(ticks, labels, rotation=45 if max(map(len, labels)) > 4 else 0)
    if not axes.containers:
        return None
    if contents.run:
        ends = [truth.min(), truth.max()]
        axes.plot(ends, ends, color="black", ls="--", lw=0.9, label="exactly right")
    which = ", component 1" if contents.source.manifest.dimension > 1 else ""
    axes.set(xlabel="true value" if contents.run else "agent", ylabel=f"the attack's value{which}")
    axes.legend(frameon=False, fontsize=8)
    return figure


def _draw_timing(contents: ReportContents) -> Figure | None:
    """Draw the time diagram: the first messages, as arrows between the agents' lanes."""
    diagram = time_diagram(contents.traffic, contents.network)
    if diagram is None:
        return None
    arrows = diagram.arrows
    lost = ~contents.traffic.messages[diagram.rows].delivered
    figure, (axes,) = new_figure(6.4, 3.3)
    # Annotations do not set an axis's limits by themselves.
    axes.update_datalim(arrows.reshape(-1, 2))
    axes.autoscale_view()
    for (tail, tip), is_lost in zip(arrows.reshape(-1, 2, 2), lost, strict=True):
        style: dict[str, Any] = {"arrowstyle": "->", "color": PALETTE[0]}
        if is_lost:
            style = {"arrowstyle": "-", "color": MARK_COLOURS["lost"], "ls": ":"}
        style |= {"shrinkA": 0, "shrinkB": 0, "lw": 0.8}
        axes.annotate("", tip, tail, arrowprops=style)
    if lost.any():
        axes.plot(*arrows[lost, 2:].T, "x", color=MARK_COLOURS["lost"], label="lost")
        axes.legend(frameon=False, fontsize=8, loc="lower right", bbox_to_anchor=(1, 1))
    label = "virtual time (s)"
    if len(diagram.bursts):
        starts, ends, true_starts = diagram.bursts.T
        axes.set_xticks(starts, [f"{start:.4g}" for start in true_starts])
        for idle_start, idle_end in zip(ends[:-1], starts[1:], strict=True):
            axes.axvspan(idle_start, idle_end, color=_SHADE, zorder=0)
        label += "; idle time is cut short and shaded"
    names = _agent_labels(contents, diagram.lanes)
    axes.set_yticks(range(len(names)), names)
    axes.set(xlabel=label, ylabel="agent", ylim=(len(names) - 0.6, -0.4))
    return figure
