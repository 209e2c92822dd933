"""The network as a matplotlib figure, with the same marks as on the page."""

import textwrap
from typing import Any, cast

import numpy as np
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from ..basics.arrays import Bools
from ..basics.plotting import figure_label, new_figure
from .attacked_views import ObserverMarks, mark_observers
from .contents import ReportContents
from .drawn_network import DrawnNetwork
from .palette import GROUP_COLOURS, MARK_COLOURS

_MOST_NAMES = 60
"""With more agents than this, their names would cover each other. Chosen by eye."""
_MOST_ARROWS = 200
"""More links of one kind are drawn as plain lines, since matplotlib draws arrows one by one."""
_CAPTION_LETTERS = 105
"""So many small letters fit the width of the figure."""
_RARE_TAP_SHARE = 0.25
"""If a smaller share of the links is tapped, those are drawn bold so that they can be found."""


def draw_network(contents: ReportContents) -> Figure:
    """Draw the agents and links, with the marks of all observers together."""
    network = contents.network
    marks = mark_observers(contents.attacked_views, network)
    figure, (axes,) = new_figure(6.4, 2.2 + 3.6 * float(network.positions[:, 1].max()))
    axes.set_axis_off()
    axes.set_aspect("equal", adjustable="datalim")
    axes.margins(0.07)
    # An agent's diameter, in points, shrinks with the room that each agent has.
    size = float(np.clip(85 / np.sqrt(len(network.agents)), 1.6, 18))
    handles = _draw_agents(axes, network, marks, size) + _draw_links(axes, contents, marks, size)
    if len(network.agents) <= _MOST_NAMES:
        _draw_names(axes, network, size)
    if handles:
        cast(Any, figure).legend(
            handles=handles, loc="outside lower center", ncols=4, frameon=False, fontsize=9
        )
    captions = [omission.caption for omission in network.omissions]
    note_lines = textwrap.wrap(marks.case_note, _CAPTION_LETTERS)
    captions += [figure_label(line, len(line)) for line in note_lines]
    if captions:
        axes.set_title("\n".join(captions), fontsize=8)
    return figure


def _draw_names(axes: Any, network: DrawnNetwork, size: float) -> None:
    """Write names of up to two letters inside their agents, and longer ones above them."""
    style = {"ha": "center", "va": "center", "fontsize": min(9, max(6, size / 2))}
    for name, point in zip(network.names, network.positions, strict=True):
        lift = 0 if len(name) <= 2 else 0.7 * size + 5
        axes.annotate(figure_label(name, 16), point, (0, lift), textcoords="offset points", **style)


def _draw_agents(
    axes: Any, network: DrawnNetwork, marks: ObserverMarks, size: float
) -> list[Line2D]:
    """Draw the agents, and give the legend's entries.

    A learnt sum is a coloured halo, a curious agent a square, and a leak a ring around its agent.
    """
    handles: list[Line2D] = []

    def draw_dots(agents: Bools, diameter: float, label: str = "", **style: Any) -> None:
        if agents.any():
            style = {"marker": "o", "ls": "", "clip_on": False, **style}
            axes.plot(*network.positions[agents].T, ms=diameter, **style)
            if label:
                handles.append(Line2D([], [], ms=9, label=label, **style))

    for index, colour in reversed(list(enumerate(GROUP_COLOURS))):
        members = (marks.groups > 0) & ((marks.groups - 1) % len(GROUP_COLOURS) == index)
        label = f"sum learnt by {figure_label(marks.groups_learnt_by)}" if index == 0 else ""
        draw_dots(members, 1.7 * size + 2, label, color=colour, zorder=0.5)
    fill = "white" if len(network.agents) <= _MOST_NAMES else MARK_COLOURS["unseen"]
    draw_dots(~marks.curious, size, mfc=fill, mec="#39424c", mew=min(size / 15, 0.8))
    square = {"marker": "s", "mec": MARK_COLOURS["curious"], "mfc": "white", "zorder": 2.5}
    draw_dots(marks.curious, max(size, 5), "curious", mew=1.8, **square)
    ring = {"mfc": "none", "mec": MARK_COLOURS["exposed"]}
    ring_width = float(np.clip(size / 6, 1.2, 2.4))
    draw_dots(marks.exposed, 1.25 * size + 3, "recovered", mew=ring_width, **ring)
    # Around smaller dots, a thin ring could not be told from a thick one.
    if size > 5:
        draw_dots(marks.estimated, 1.25 * size + 2, "estimated", mew=0.6, **ring)
    return handles[::-1]


def _draw_links(
    axes: Any, contents: ReportContents, marks: ObserverMarks, size: float
) -> list[Line2D]:
    """Draw sealed, untapped and tapped links as three layers, and give the legend's entries."""
    network = contents.network
    positions = network.positions
    ends = np.stack((positions[network.senders], positions[network.receivers]), axis=1)
    directed = not contents.source.topology.symmetric
    # Dashes and translucent lines would show where both directions of an edge overlap.
    one_per_edge = np.ones(len(ends), np.bool_) if directed else network.senders < network.receivers
    width = float(np.clip(size / 14, 0.3, 1.0))
    handles: list[Line2D] = []

    def draw_layer(
        mark: str, links: Bools, width: float, *, arrows: bool, dashes: str = "-", alpha: float = 1
    ) -> None:
        style: dict[str, Any] = {"color": MARK_COLOURS[mark], "linestyle": dashes, "alpha": alpha}
        if arrows and links.sum() <= _MOST_ARROWS:
            arrow = style | {"arrowstyle": "-|>", "lw": width, "connectionstyle": "arc3,rad=0.08"}
            arrow |= {"shrinkA": 0.7 * size, "shrinkB": 0.7 * size}
            for tail, head in ends[links]:
                axes.annotate("", head, tail, arrowprops=arrow, zorder=1)
        else:
            axes.add_collection(LineCollection(list(ends[links]), lw=width, zorder=1, **style))
        if mark != "link" and links.any():
            handles.append(Line2D([], [], lw=max(width, 1.5), label=mark, **style))

    draw_layer("sealed", one_per_edge & contents.sealed, 3 * width, arrows=False, alpha=0.45)
    draw_layer("link", ~marks.tapped, width, arrows=directed)
    tap_width = 1.8 if marks.tapped.mean() < _RARE_TAP_SHARE else width
    if marks.tapped.all():
        draw_layer("tapped", one_per_edge, tap_width, arrows=directed, dashes="--")
    else:
        # A single tap hears one direction only, even where links run both ways.
        draw_layer("tapped", marks.tapped, tap_width, arrows=True, dashes="--")
    return handles
