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


class NotebookFigure(Figure):
    """Shows itself in a notebook without pyplot, whose global state a library should not touch."""

    def _repr_png_(self) -> bytes:
        buffer = io.BytesIO()
        figure: Any = self
        figure.savefig(buffer, format="png", dpi=120)
        return buffer.getvalue()


def new_figure(
    width: float = 5.0, height: float = 3.3, rows: int = 1, columns: int = 1, **sharing: Any
) -> tuple[Figure, list[Any]]:
    """A figure of this size in inches, and its axes row by row."""
    figure: Any = NotebookFigure(figsize=(width, height), layout="constrained")
    panels: list[Any] = list(figure.subplots(rows, columns, squeeze=False, **sharing).flat)
    for axes in panels:
        axes.spines[["top", "right"]].set_visible(False)
        axes.set_prop_cycle(color=PALETTE)
        axes.grid(color="#e6e6e6", linewidth=0.6)
        axes.set_axisbelow(True)
    return figure, panels


def figure_label(text: str, most: int = 28) -> str:
    """A user's text as a label: no mathematics, and not hidden by a leading underscore."""
    text = shortened(text, most)
    return ("\N{ZERO WIDTH SPACE}" * text.startswith("_") + text).replace("$", r"\$")


def checked_formats(formats: str | Sequence[str]) -> list[str]:
    wanted = [formats] if isinstance(formats, str) else list(dict.fromkeys(formats))
    for suffix in wanted:
        if suffix not in FORMATS:
            raise InputError(f"cannot draw {suffix!r}. Choose from {', '.join(FORMATS)}.")
    return wanted


def save_figure(figure: Figure, stem: Path, formats: Sequence[str] = ("png", "pdf")) -> list[Path]:
    paths = [stem.with_name(f"{stem.name}.{suffix}") for suffix in formats]
    drawing: Any = figure
    # Journals refuse Type 3 fonts. A name in a script that the font lacks is not worth a warning.
    with cast(Any, matplotlib).rc_context({"pdf.fonttype": 42}), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        for path in paths:
            drawing.savefig(path, dpi=200)
    return paths


def draw_trajectories(
    axes: Any, times: Floats, states: Floats, names: Sequence[str], **line: Any
) -> None:
    """One line for each column of ``states``. A few get colours and labels; many share a colour."""
    if len(names) > len(PALETTE):
        faint = float(np.clip(8 / len(names), 0.15, 0.7))
        axes.plot(times, states, **{"color": PALETTE[0], "alpha": faint, "lw": 0.8, **line})
        return
    for column, name in enumerate(names):
        look = {"color": PALETTE[column], "lw": 1.3, "label": f"agent {figure_label(name)}", **line}
        axes.plot(times, states[:, column], **look)
