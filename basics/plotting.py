"""The look of every figure, and the drawings that several commands share."""

import io
import warnings
from collections.abc import Sequence
from pathlib import Path
from typing import Any, cast

import matplotlib
import numpy as np
from matplotlib.figure import Figure

from .arrays import Floats
from .errors import InputError
from .text import shortened

FORMATS = ("png", "svg", "pdf")
PALETTE = ("#0072B2", "#E69F00", "#009E73", "#D55E00", "#CC79A7", "#56B4E9", "#000000", "#999999")
"""Okabe and Ito's colours, which stay apart under colour blindness, and a grey."""
MARKERS = "os^Dv<>P"
"""A marker of matplotlib's for each colour, so that series stay apart in black and white too."""

_NOTEBOOK_DPI = 120
"""At this resolution a figure of the default width is 600 pixels wide, and fits into a cell."""
_FILE_DPI = 200
"""Saved images get more pixels, to stay sharp in print or on a dense screen."""
_TRUETYPE_FONTS = 42
"""matplotlib's code for TrueType fonts in a PDF. Its default is Type 3, which journals refuse."""
_FAINTEST_LINE = 0.15
_STRONGEST_LINE = 0.7
"""The range of opacity for lines that share a colour. It is a matter of taste: a single line
should stay visible, and a bundle should look darker."""


class NotebookFigure(Figure):
    """A figure that shows itself in a notebook. pyplot would too, but changes global state."""

    def _repr_png_(self) -> bytes:
        buffer = io.BytesIO()
        figure: Any = self
        figure.savefig(buffer, format="png", dpi=_NOTEBOOK_DPI)
        return buffer.getvalue()


def new_figure(
    width: float = 5.0, height: float = 3.3, rows: int = 1, columns: int = 1, **sharing: Any
) -> tuple[Figure, list[Any]]:
    """Make a figure of this size in inches, and give it with its axes, row by row.

    ``sharing`` goes to matplotlib's ``subplots``, as in ``sharex=True``.
    """
    figure: Any = NotebookFigure(figsize=(width, height), layout="constrained")
    panels: list[Any] = list(figure.subplots(rows, columns, squeeze=False, **sharing).flat)
    for axes in panels:
        axes.spines[["top", "right"]].set_visible(False)
        axes.set_prop_cycle(color=PALETTE)
        axes.grid(color="#e6e6e6", linewidth=0.6)
        axes.set_axisbelow(True)
    return figure, panels


def figure_label(text: str, most: int = 28) -> str:
    """Make a user's text safe as a label, and cut it to at ``most`` so many letters."""
    label = shortened(text, most)
    # matplotlib leaves a label with a leading underscore out of the legend.
    if label.startswith("_"):
        label = "\N{ZERO WIDTH SPACE}" + label
    # It also reads text between dollar signs as mathematics.
    return label.replace("$", r"\$")


def checked_formats(formats: str | Sequence[str]) -> list[str]:
    """List the file formats that were asked for, each once, and refuse any that we cannot draw."""
    suffixes = [formats] if isinstance(formats, str) else list(dict.fromkeys(formats))
    for suffix in suffixes:
        if suffix not in FORMATS:
            raise InputError(f"cannot draw {suffix!r}. Choose from {', '.join(FORMATS)}.")
    return suffixes


def save_figure(figure: Figure, stem: Path, formats: Sequence[str] = ("png", "pdf")) -> list[Path]:
    """Save a figure in each format, under ``stem`` plus that suffix, and give the files."""
    paths = [stem.with_name(f"{stem.name}.{suffix}") for suffix in formats]
    drawing: Any = figure
    with (
        cast(Any, matplotlib).rc_context({"pdf.fonttype": _TRUETYPE_FONTS}),
        warnings.catch_warnings(),
    ):
        # An agent's name may have letters that the font lacks, which is not worth a warning.
        warnings.filterwarnings("ignore", "Glyph .* missing")
        for path in paths:
            drawing.savefig(path, dpi=_FILE_DPI)
    return paths


def draw_trajectories(
    axes: Any, times: Floats, states: Floats, names: Sequence[str], **line: Any
) -> None:
    """Draw a line for each agent, that is, for each column of ``states``.

    A few agents get colours and labels. Many share one colour, which is fainter the more there are.
    ``line`` overrides matplotlib's properties of the lines.
    """
    if len(names) > len(PALETTE):
        opacity = float(np.clip(len(PALETTE) / len(names), _FAINTEST_LINE, _STRONGEST_LINE))
        axes.plot(times, states, **{"color": PALETTE[0], "alpha": opacity, "lw": 0.8, **line})
        return
    for column, name in enumerate(names):
        style = {
            "color": PALETTE[column],
            "lw": 1.3,
            "label": f"agent {figure_label(name)}",
            **line,
        }
        axes.plot(times, states[:, column], **style)
