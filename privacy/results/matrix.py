"""What each agent learns of each other one, if it alone is curious."""

import csv
import io
import math
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from ...basics.layout import Section
from ...basics.text import counted, printable, spreadsheet_text
from ...records.storage import write_whole
from .epsilon import rounded_up

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_MOST_LABELS = 40


@dataclass(frozen=True, eq=False)
class LeakMatrix:
    """``rows`` has None for an observer for whom there is no figure."""

    rows: dict[str, dict[str, float] | None]
    of_epsilon: bool
    out: Path | None

    def _cells(self) -> list[list[float]]:
        return [
            [(row or {}).get(name, math.nan) for name in self.rows] for row in self.rows.values()
        ]

    def sections(self, title: str) -> list[Section]:
        return [Section(title, self.lines())]

    def lines(self) -> list[tuple[str, str]]:
        found = [
            (x, observer, agent)
            for observer, row in self.rows.items()
            for agent, x in (row or {}).items()
        ]
        what, texts = "ε" if self.of_epsilon else "spread", list[str]()
        if found:
            ranked = sorted(found, key=lambda each: -each[0] if self.of_epsilon else each[0])
            written = rounded_up if self.of_epsilon else "{:.4g}".format
            texts += [
                f"{what} {written(x)} for agent {agent} against agent {observer}"
                for x, observer, agent in (ranked[0], ranked[-1])
            ]
            texts = [f"worst: {texts[0]}", f"best: {texts[1]}"]
        if missing := sum(row is None for row in self.rows.values()):
            texts.append(f"cannot decide for {counted(missing, 'observer')}")
        lines = [("" if at else "Matrix", text) for at, text in enumerate(texts)]
        return lines + [("Files", f"{self.out}: matrix.csv, matrix.png, matrix.pdf")] * bool(
            self.out
        )

    def figure(self) -> "Figure":
        from ...basics.plotting import PALETTE, figure_label, new_figure

        cells, names = np.array(self._cells()), list(self.rows)
        side = float(np.clip(0.16 * len(names) + 1.5, 3.5, 8))
        figure, (axes,) = new_figure(side + 1, side)
        finite = cells[np.isfinite(cells)]
        top = float(finite.max(initial=0)) or 1.0 if self.of_epsilon else 1.0
        shown = np.where(np.isinf(cells), 2 * top, cells)
        image = axes.imshow(
            shown, cmap="viridis_r" if self.of_epsilon else "viridis", vmin=0, vmax=top
        )
        image.set_cmap(image.get_cmap().with_extremes(over=PALETTE[3], bad="#e6e6e6"))
        infinite = bool(np.isinf(cells).any())
        label = "ε" + " (orange: infinite)" * infinite if self.of_epsilon else "spread (0: exposed)"
        whole: Any = figure
        whole.colorbar(
            image, ax=axes, label=label, shrink=0.8, extend="max" if infinite else "neither"
        )
        ticks = range(0, len(names), -(-len(names) // _MOST_LABELS))
        labels = [figure_label(names[at], most=14) for at in ticks]
        axes.set_xticks(ticks, labels, rotation=90, fontsize=7)
        axes.set_yticks(ticks, labels, fontsize=7)
        axes.set(xlabel="agent", ylabel="curious observer")
        axes.grid(visible=False)
        return figure

    def write(self, folder: Path) -> None:
        from ...basics.plotting import save_figure

        text, names = io.StringIO(), [spreadsheet_text(printable(name)) for name in self.rows]
        writer = csv.writer(text, lineterminator="\n")
        writer.writerow(["observer", *names])
        for name, cells in zip(names, self._cells(), strict=True):
            writer.writerow([name, *("" if math.isnan(each) else each for each in cells)])
        write_whole(folder / "matrix.csv", text.getvalue().encode())
        save_figure(self.figure(), folder / "matrix")
