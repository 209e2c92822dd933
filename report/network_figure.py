"""The network as a matplotlib figure, with the same marks as on the page."""

from typing import Any

import numpy as np
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from ..basics.arrays import Bools
from ..basics.plotting import figure_label, new_figure
from .outlook import Marks, marks_of
from .palette import GROUP_COLOURS, MARK_COLOURS
from .scene import Scene
from .story import Story

_MOST_NAMES = 60
_MOST_ARROWS = 200


def draw_network(story: Story) -> Figure:
    scene, marks = story.scene, marks_of(story.outlooks, story.scene)
    figure, (axes,) = new_figure(6.4, 2.2 + 3.6 * float(scene.positions[:, 1].max()))
    axes.set_axis_off()
    axes.set_aspect("equal", adjustable="datalim")
    axes.margins(0.07)
    size = float(np.clip(85 / np.sqrt(len(scene.agents)), 1.6, 18))
    handles = _draw_agents(axes, scene, marks, size) + _draw_links(axes, story, marks, size)
    if len(scene.agents) <= _MOST_NAMES:
        for name, point in zip(scene.names, scene.positions, strict=True):
            lift = 0 if len(name) <= 2 else 0.7 * size + 5
            look = {"ha": "center", "va": "center", "fontsize": min(9, max(6, size / 2))}
            axes.annotate(
                figure_label(name, 16), point, (0, lift), textcoords="offset points", **look
            )
    drawing: Any = figure
    if handles:
        drawing.legend(
            handles=handles, loc="outside lower center", ncols=4, frameon=False, fontsize=9
        )
    if scene.thinned:
        axes.set_title("\n".join(note.partition(". ")[0] for note in scene.thinned), fontsize=8)
    return figure


def _draw_agents(axes: Any, scene: Scene, marks: Marks, size: float) -> list[Line2D]:
    handles: list[Line2D] = []

    def dots(chosen: Bools, diameter: float, label: str = "", **look: Any) -> None:
        if chosen.any():
            look = {"marker": "o", "ls": "", "clip_on": False, **look}
            axes.plot(*scene.positions[chosen].T, ms=diameter, **look)
            if label:
                handles.append(Line2D([], [], ms=9, label=label, **look))

    for place, colour in reversed(list(enumerate(GROUP_COLOURS))):
        members = (marks.groups > 0) & ((marks.groups - 1) % len(GROUP_COLOURS) == place)
        label = "" if place else f"sum learnt by {figure_label(marks.groups_learnt_by)}"
        dots(members, 1.7 * size + 2, label, color=colour, zorder=0.5)
    fill = "white" if len(scene.agents) <= _MOST_NAMES else MARK_COLOURS["unseen"]
    dots(~marks.curious, size, mfc=fill, mec="#39424c", mew=min(size / 15, 0.8))
    bold = max(size, 5)
    square = {"marker": "s", "mec": MARK_COLOURS["curious"], "mfc": "white", "zorder": 2.5}
    dots(marks.curious, bold, "curious", mew=1.8, **square)
    ring = {"mfc": "none", "mec": MARK_COLOURS["exposed"]}
    dots(marks.exposed, 1.25 * size + 3, "exposed", mew=float(np.clip(size / 6, 1.2, 2.4)), **ring)
    if size > 5:
        dots(marks.estimated, 1.25 * size + 2, "estimated", mew=0.6, **ring)
    return handles[::-1]


def _draw_links(axes: Any, story: Story, marks: Marks, size: float) -> list[Line2D]:
    scene, handles = story.scene, list[Line2D]()
    ends = np.stack((scene.positions[scene.senders], scene.positions[scene.receivers]), axis=1)
    directed = not story.source.topology.symmetric
    # Dashes and translucent lines would show where both directions of an edge overlap.
    once = np.ones(len(ends), np.bool_) if directed else scene.senders < scene.receivers
    width = float(np.clip(size / 14, 0.3, 1.0))
    rare = marks.tapped.mean() < 0.25
    kinds = (
        ("sealed", once & story.sealed, 3 * width, "-"),
        ("link", ~marks.tapped, width, "-"),
        ("tapped", marks.tapped & (once | ~marks.tapped.all()), 1.8 if rare else width, "--"),
    )
    for kind, chosen, weight, dashes in kinds:
        look: dict[str, Any] = {"color": MARK_COLOURS[kind], "linestyle": dashes}
        look["alpha"] = 0.45 if kind == "sealed" else 1
        pointed = directed or (kind == "tapped" and not marks.tapped.all())
        if kind != "sealed" and pointed and chosen.sum() <= _MOST_ARROWS:
            arrow = look | {"arrowstyle": "-|>", "lw": weight, "connectionstyle": "arc3,rad=0.08"}
            arrow |= {"shrinkA": 0.7 * size, "shrinkB": 0.7 * size}
            for tail, head in ends[chosen]:
                axes.annotate("", head, tail, arrowprops=arrow, zorder=1)
        else:
            axes.add_collection(LineCollection(list(ends[chosen]), lw=weight, zorder=1, **look))
        if kind != "link" and chosen.any():
            handles.append(Line2D([], [], lw=max(weight, 1.5), label=kind, **look))
    return handles
