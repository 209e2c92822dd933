"""Draw the matrix of who learns what as a heat map, with numbers in its cells where they fit."""

import math
import textwrap
from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from ...basics.arrays import Floats
from ...basics.plotting import PALETTE, figure_label, new_figure
from .epsilon import rounded_up
from .phrasing import percent

_CELL_INCHES = 0.55
_SIDE_INCHES = (2.6, 8.0)
"""Cells get their full size until the matrix is as wide as a page. Then they shrink."""
_MARGIN_INCHES = (1.9, 0.9)
"""Room across and down for the axes' labels and the colour bar."""
_POINTS_AN_INCH = 72
_LARGEST_POINTS = 9.0
_SMALLEST_POINTS = 5.5
"""Smaller print than this cannot be read on paper, so numbers that would need it are left out."""
_LETTER_WIDTH = 0.7
"""The width of a digit with a little space around it, as a share of the font's size."""
_LINE_HEIGHT = 1.3
"""The height of a line of text, as a share of the font's size."""
_MOST_LABEL_LETTERS = 14
_EPSILON_DIGITS = 2
_NO_FIGURE_COLOUR = "#e6e6e6"


def draw_matrix(cells: Floats, names: Sequence[str], caption: str, *, of_epsilon: bool) -> Figure:
    """Draw spreads as percentages, or ε. In both, a darker cell means that more is learnt."""
    side = float(np.clip(_CELL_INCHES * len(names), *_SIDE_INCHES))
    cell_points = side * _POINTS_AN_INCH / len(names)
    labels = [figure_label(name, _MOST_LABEL_LETTERS) for name in names]
    label_inches = max(map(len, labels)) * _LETTER_WIDTH * _LARGEST_POINTS / _POINTS_AN_INCH
    width = side + _MARGIN_INCHES[0] + label_inches
    title = textwrap.wrap(caption, int(width * _POINTS_AN_INCH / (_LETTER_WIDTH * _LARGEST_POINTS)))
    title_inches = len(title) * _LINE_HEIGHT * _LARGEST_POINTS / _POINTS_AN_INCH
    figure, (axes,) = new_figure(width, side + _MARGIN_INCHES[1] + title_inches)
    whole: Any = figure
    whole.suptitle("\n".join(title), fontsize=_LARGEST_POINTS, parse_math=False)
    image = _paint_cells(axes, cells if of_epsilon else 100 * cells, of_epsilon)
    _write_numbers(axes, image, cells, cell_points, of_epsilon)
    _label_axes(axes, labels, cell_points)
    return figure


def _paint_cells(axes: Any, cells: Floats, of_epsilon: bool) -> Any:
    """Colour the cells, and add the colour bar. An infinite ε gets a colour beyond the scale."""
    top = 100.0
    label = "uncertainty that remains (%)"
    has_infinite = bool(np.isinf(cells).any())
    if of_epsilon:
        top = float(cells[np.isfinite(cells)].max(initial=0)) or 1.0
        label = "ε (orange: no finite ε)" if has_infinite else "ε"
    shown = np.where(np.isinf(cells), 2 * top, cells)
    image = axes.imshow(shown, cmap="viridis_r" if of_epsilon else "viridis", vmin=0, vmax=top)
    image.set_cmap(image.get_cmap().with_extremes(over=PALETTE[3], bad=_NO_FIGURE_COLOUR))
    extend = "max" if has_infinite else "neither"
    axes.figure.colorbar(image, ax=axes, label=label, shrink=0.8, extend=extend)
    axes.grid(visible=False)
    return image


def _write_numbers(
    axes: Any, image: Any, cells: Floats, cell_points: float, of_epsilon: bool
) -> None:
    """Write each cell's number, rounded towards less privacy, unless the longest would not fit."""
    if _fitting_points(cell_points, letters=1) < _SMALLEST_POINTS:
        return
    texts = {
        place: rounded_up(cell, _EPSILON_DIGITS) if of_epsilon else percent(cell).removesuffix("%")
        for place, cell in np.ndenumerate(cells)
        if not math.isnan(cell)
    }
    points = _fitting_points(cell_points, max(map(len, texts.values()), default=1))
    if points < _SMALLEST_POINTS:
        return
    brightness = image.to_rgba(image.get_array())[..., :3] @ (0.299, 0.587, 0.114)
    for (row, column), text in texts.items():
        colour = "black" if brightness[row, column] > 0.5 else "white"
        style = {"ha": "center", "va": "center", "fontsize": points, "color": colour}
        axes.text(column, row, text, in_layout=False, **style)


def _fitting_points(room_points: float, letters: int) -> float:
    """The size of print at which so many letters fill this width, up to the usual size."""
    return min(room_points / (_LETTER_WIDTH * letters), _LARGEST_POINTS)


def _label_axes(axes: Any, labels: Sequence[str], cell_points: float) -> None:
    """Name the rows and the columns in upright print.

    Names that are too long for a column are numbered instead, and their rows give the key.
    """
    column_labels = labels
    numbers = [f"#{number}" for number in range(1, len(labels) + 1)]
    letters = max(map(len, labels))
    if _fitting_points(cell_points, letters) < _SMALLEST_POINTS and letters > len(numbers[-1]):
        column_labels = numbers
        labels = [f"{label} {number}" for label, number in zip(labels, numbers, strict=True)]
    _set_labels(
        axes.set_xticks, column_labels, cell_points, _LETTER_WIDTH * max(map(len, column_labels))
    )
    _set_labels(axes.set_yticks, labels, cell_points, _LINE_HEIGHT)
    axes.set(xlabel="agent whose value is at stake", ylabel="curious agent")


def _set_labels(set_ticks: Any, labels: Sequence[str], cell_points: float, extent: float) -> None:
    """Label one axis, and skip some cells if labels would touch even in the smallest print.

    ``extent`` is the room that a label takes along the axis, as a multiple of the font's size.
    """
    stride = math.ceil(extent * _SMALLEST_POINTS / cell_points)
    points = min(stride * cell_points / extent, _LARGEST_POINTS)
    set_ticks(range(0, len(labels), stride), labels[::stride], fontsize=points)
