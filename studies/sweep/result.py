"""A finished sweep."""

from collections import Counter
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ...basics.results import Presentable
from ...basics.text import counted
from .figure import check_plot, default_y, draw, mean_with_margin
from .folder import SweepManifest
from .table import Row, column_of, observers_in

if TYPE_CHECKING:
    from matplotlib.figure import Figure

FILES = ("results.csv", "results.parquet", "plot.png", "plot.pdf")

_MOST_POINTS, _MOST_REMARKS = 12, 3


class Sweep(Presentable):
    """``rows`` holds a dict for each trial, and ``out`` is the folder, if one was asked for."""

    def __init__(
        self, manifest: SweepManifest, rows: list[Row], out: Path | None, notes: Sequence[str] = ()
    ) -> None:
        self.notes = list(notes)
        self.rows = rows
        self.out = out
        self._manifest = manifest

    def figure(self, x: str | None = None, y: str | None = None) -> "Figure":
        """The mean of the column ``y`` against the grid's key ``x``, or ``agents`` or ``links``."""
        asked = {axis: name for axis, name in (("x", x), ("y", y)) if name is not None}
        check_plot(asked, self._manifest.grid, observers_in(self.rows))
        return draw(self.rows, self._manifest.grid, self._manifest.plot | asked)

    def table_rows(self) -> list[Row]:
        return self.rows

    def to_dict(self) -> dict[str, Any]:
        return {
            "trials": len(self.rows),
            "failed": sum(row["error"] is not None for row in self.rows),
            "seed": self._manifest.seed,
            "out": None if self.out is None else str(self.out),
            "notes": self.notes,
            "rows": self.rows,
        }

    def lines(self) -> list[tuple[str, str]]:
        repeats = self._manifest.repeats
        size = f"{counted(len(self.rows) // repeats, 'point')} × {counted(repeats, 'repeat')}"
        seed = "" if "seed" in self._manifest.grid else f", seed {self._manifest.seed}"
        lines = [("Sweep", f"{counted(len(self.rows), 'trial')}: {size}{seed}"), *self._means()]
        for label, column in (("Failed", "error"), ("Warned", "warning")):
            texts = Counter(row[column] for row in self.rows if row[column] is not None)
            if texts:
                lines.append((label, counted(texts.total(), "trial")))
                lines += [("", f"  {n:,} × {text}") for text, n in texts.most_common(_MOST_REMARKS)]
        if self.out is not None:
            lines.append(("Files", f"{self.out}: {', '.join(FILES)}"))
        return lines

    def _means(self) -> list[tuple[str, str]]:
        y, repeats = self._manifest.plot.get("y") or default_y(self.rows), self._manifest.repeats
        starts = range(0, len(self.rows), repeats)
        lines = [("Mean", f"{y}{', with its 95% confidence interval' * (repeats > 1)}")]
        for start in starts[:_MOST_POINTS]:
            rows = self.rows[start : start + repeats]
            point = ", ".join(f"{key} = {rows[0][column_of(key)]}" for key in self._manifest.grid)
            text = "none"
            if values := [row[y] for row in rows if row.get(y) is not None]:
                mean, margin = mean_with_margin(values)
                text = f"{mean:.4g}" + f" ± {margin:.2g}" * (len(values) > 1)
                text += f" (from {counted(len(values), 'trial')})" * (len(values) < repeats)
            lines.append(("", f"  {point}: {text}" if point else f"  {text}"))
        if len(starts) > _MOST_POINTS:
            lines.append(("", f"  and {counted(len(starts) - _MOST_POINTS, 'more point')}"))
        return lines
