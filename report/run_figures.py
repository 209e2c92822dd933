"""The figures of a run or a view."""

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
from .network_figure import draw_network
from .outlook import guesses_of
from .palette import MARK_COLOURS, OBSERVER_COLOURS
from .story import MOST_LINES, MOST_OBSERVERS, Source, Story, read_story, spaced
from .timing import time_diagram
from .traffic import heard_values

_LONG_RUN_STEPS = 20
_SHADE = "#eef0f4"
# Matplotlib's axes overflow well before floats do.
_LARGEST_DRAWN = 1e150


def figures(
    source: Source,
    *,
    out: str | PathLike[str] | None = None,
    formats: Sequence[str] = ("png",),
    protocol: Any = None,
) -> dict[str, Figure]:
    """Draw ``network``, ``trajectories``, ``error``, ``estimates`` and ``timing``.

    A figure is left out where the source has nothing for it: a view has no error, and messages
    that all arrive at once have no timing. With ``out``, each is saved in that folder in each of
    ``formats`` (png, svg, pdf). ``protocol`` supplies the code of a user's protocol for the attack.
    """
    formats = checked_formats(formats)
    story = read_story(source, protocol)
    drawn = draw_figures(story)
    if out is not None:
        save_figures(drawn, Path(out), formats, story.holds_secrets)
    return drawn


@np.errstate(all="ignore")
def draw_figures(story: Story) -> dict[str, Figure]:
    drawn = {
        "network": draw_network(story),
        "trajectories": _trajectories(story),
        "error": _error(story),
        "estimates": _estimates(story),
        "timing": _timing(story),
    }
    return {name: figure for name, figure in drawn.items() if figure is not None}


def save_figures(
    drawn: dict[str, Figure], folder: Path, formats: Sequence[str], private: bool
) -> list[Path]:
    formats, saved = checked_formats(formats), list[Path]()
    try:
        folder.mkdir(parents=True, exist_ok=True)
        for name, figure in drawn.items():
            for path in [folder / f"{name}.{suffix}" for suffix in formats] if private else []:
                path.touch(0o600)
                path.chmod(0o600)
            saved += save_figure(figure, folder / name, formats)
    except OSError as error:
        raise InputError(
            f"cannot save figures in {folder}: {error.strerror}. Choose another folder."
        ) from None
    return saved


def _labels(story: Story, places: Ints) -> list[str]:
    return [
        figure_label(name, 16) for name in story.source.topology.named(story.scene.agents[places])
    ]


def _drawable(numbers: Floats) -> Floats:
    return np.where(np.abs(numbers) < _LARGEST_DRAWN, numbers, np.nan)


def _over_time(story: Story, steps: Ints, rows: Floats) -> tuple[Floats, Floats]:
    """Times and rows, with a break where the log ends before the run does."""
    gaps = np.flatnonzero(steps > story.source.record.rounds)
    times = np.insert(story.times(steps), gaps, np.nan)
    return times, np.insert(_drawable(rows), gaps, np.nan, axis=0)


def _time_axis(axes: Any, story: Story, stretched: bool) -> None:
    last = int(story.frames.steps[-1])
    unit, scrambled, end = story.times(np.array([1, min(story.scrambling_rounds, last), last]))
    if stretched and last > _LONG_RUN_STEPS:
        axes.set_xscale("symlog", linthresh=10 ** np.ceil(np.log10(unit)), linscale=0.4)
        axes.set_xlim(0, 1.15 * end)
    if scrambled:
        axes.axvspan(0, scrambled, color=_SHADE, zorder=0, label="scrambling")
    axes.set_xlabel(story.axis[0])


def _trajectories(story: Story) -> Figure | None:
    history = story.curves if story.run else story.frames
    states = history.states
    if not story.run and story.messages_are_states:
        heard = heard_values(story.traffic, story.scene, history.steps, story.components)
        states = np.where(np.isnan(states), heard, states)
    columns = spaced(np.flatnonzero(np.isfinite(states).any(axis=(0, 2))), MOST_LINES)
    if not len(columns):
        return None
    names = story.source.topology.named(history.agents[columns])
    figure, panels = new_figure(6, 1.2 + 2.2 * story.components, story.components, sharex=True)
    for component, axes in enumerate(panels):
        times, rows = _over_time(story, history.steps, states[:, columns, component])
        # A point between two gaps would not show as a line.
        draw_trajectories(axes, times, rows, names, marker=".", ms=4, markevery=[0, len(times) - 1])
        if story.run:
            answers = _over_time(story, history.steps, history.answers[:, component])
            look = {"color": "black", "ls": "--", "lw": 0.9, "label": story.run.answer_name}
            if np.ptp(history.answers[:, component]):
                axes.plot(*answers, drawstyle="steps-pre", **look)
            else:
                axes.axhline(answers[1][0], **look)
        _time_axis(axes, story, stretched=True)
        label = "state" if story.run else "own state, or value heard"
        axes.set_ylabel(f"component {component + 1}" if story.width > 1 else label)
        axes.label_outer()
    if len(columns) < story.source.topology.agents:
        panels[0].set_title(f"{len(columns)} of {story.source.topology.agents:,} agents", size=9)
    if panels[0].get_legend_handles_labels()[0]:
        panels[0].legend(frameon=False, fontsize=8, ncols=2)
    return figure


def _error(story: Story) -> Figure | None:
    times, errors = _over_time(story, story.curves.steps, story.curves.errors)
    if not (errors > 0).any():
        return None
    figure, (axes,) = new_figure()
    axes.semilogy(times, errors, marker=".", markevery=[0, len(times) - 1])
    _time_axis(axes, story, stretched=bool(np.isnan(times).any()))
    axes.set_ylabel("largest error")
    return figure


def _estimates(story: Story) -> Figure | None:
    figure, (axes,) = new_figure()
    truth = story.values[:, 0]
    for place, outlook in enumerate(story.outlooks[:MOST_OBSERVERS]):
        guesses, bars = map(_drawable, guesses_of(outlook, story.scene, 1))
        guessed = np.flatnonzero(np.isfinite(guesses[:, 0]))
        if not len(guessed):
            continue
        across = truth[guessed] if story.run else np.arange(len(guessed))
        look: dict[str, Any] = {"fmt": MARKERS[place], "ms": 4 if len(guessed) <= 100 else 1.5}
        look |= {"color": OBSERVER_COLOURS[place], "zorder": 3 + 1 / len(guessed)}
        look |= {"elinewidth": 0.7 if len(guessed) <= 100 else 0.2}
        axes.errorbar(
            across,
            guesses[guessed, 0],
            bars[guessed],
            label=figure_label(outlook.view.name),
            **look,
        )
        if not story.run:
            ticks = spaced(np.arange(len(guessed)), 12)
            labels = _labels(story, guessed[ticks])
            axes.set_xticks(ticks, labels, rotation=45 * (max(map(len, labels)) > 4))
    if not axes.containers:
        return None
    if story.run:
        ends = [truth.min(), truth.max()]
        axes.plot(ends, ends, color="black", ls="--", lw=0.9, label="exactly right")
    which = ", component 1" * (story.source.manifest.dimension > 1)
    axes.set(xlabel="true value" if story.run else "agent", ylabel=f"the attack's value{which}")
    axes.legend(frameon=False, fontsize=8)
    return figure


def _timing(story: Story) -> Figure | None:
    diagram = time_diagram(story.traffic, story.scene)
    if diagram is None:
        return None
    arrows, lost = diagram.arrows, ~story.traffic.messages[diagram.rows].delivered
    figure, (axes,) = new_figure(6.4, 3.3)
    axes.update_datalim(arrows.reshape(-1, 2))
    axes.autoscale_view()
    for row, arrow in enumerate(arrows):
        look: dict[str, Any] = {"arrowstyle": "->", "color": PALETTE[0]}
        if lost[row]:
            look = {"arrowstyle": "-", "color": MARK_COLOURS["lost"], "ls": ":"}
        look |= {"shrinkA": 0, "shrinkB": 0, "lw": 0.8}
        axes.annotate("", arrow[2:], arrow[:2], arrowprops=look)
    if lost.any():
        axes.plot(*arrows[lost, 2:].T, "x", color=MARK_COLOURS["lost"], label="lost")
        axes.legend(frameon=False, fontsize=8, loc="lower right", bbox_to_anchor=(1, 1))
    label = "virtual time (s)"
    if len(bursts := diagram.bursts):
        axes.set_xticks(bursts[:, 0], [f"{start:.4g}" for start in bursts[:, 2]])
        for start, end in zip(bursts[:-1, 1], bursts[1:, 0], strict=True):
            axes.axvspan(start, end, color=_SHADE, zorder=0)
        label += "; idle time is cut short and shaded"
    names = _labels(story, diagram.lanes)
    axes.set_yticks(range(len(names)), names)
    axes.set(xlabel=label, ylabel="agent", ylim=(len(names) - 0.6, -0.4))
    return figure
