"""A finished sweep, as rows, a summary and a plot."""

from collections import Counter
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ...basics.results import Presentable
from ...basics.text import counted
from ..confidence import mean_with_margin
from .figure import check_plot, default_y, draw_sweep, name_case
from .folder import SweepManifest
from .table import Row, grid_column, observers_in

if TYPE_CHECKING:
    from matplotlib.figure import Figure

FILES = ("results.csv", "results.parquet", "plot.png", "plot.pdf")

_MOST_POINTS = 12
_MOST_REMARKS = 3
"""The summary lists this many points, errors and warnings, to fit one screen. The rows have all."""


class Sweep(Presentable):
    """The table of a finished sweep. ``sweep`` makes it.

    Attributes
    ----------
    rows
        A dict for each trial: its point of the grid, its ``repeat`` and ``seed``, its results, and
        any ``error`` or ``warning``. docs/sweeps.md lists the columns.
    out
        The sweep's folder, or None if none was asked for.

    Methods
    -------
    figure(x, y)
        The mean of one column against one key.
    to_dict(), to_frame()
        The command's JSON, and the rows as a pandas DataFrame.

    Other members are internal, and may change.
    """

    def __init__(
        self, manifest: SweepManifest, rows: list[Row], out: Path | None, notes: Sequence[str] = ()
    ) -> None:
        self.notes = list(notes)
        self.rows = rows
        self.out = out
        self._manifest = manifest

    def figure(self, x: str | None = None, y: str | None = None) -> "Figure":
        """Plot the mean of column ``y`` against ``x``: a grid's key, ``agents`` or ``links``."""
        asked = {axis: name for axis, name in (("x", x), ("y", y)) if name is not None}
        check_plot(asked, self._manifest.grid, observers_in(self.rows))
        return draw_sweep(self.rows, self._manifest.grid, self._manifest.plot | asked)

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
        """Summarise the sweep: its size, its means, and its commonest errors and warnings."""
        repeats = self._manifest.repeats
        size = f"{counted(len(self.rows) // repeats, 'point')} × {counted(repeats, 'repeat')}"
        seed = "" if "seed" in self._manifest.grid else f", seed {self._manifest.seed}"
        lines = [
            ("Sweep", f"{counted(len(self.rows), 'trial')}: {size}{seed}"),
            *self._mean_lines(),
        ]
        for label, column in (("Failed", "error"), ("Warned", "warning")):
            counts = Counter(row[column] for row in self.rows if row[column] is not None)
            if counts:
                lines.append((label, counted(counts.total(), "trial")))
                for text, count in counts.most_common(_MOST_REMARKS):
                    lines.append(("", f"  {count:,} × {text}"))
        if self.out is not None:
            lines.append(("Files", f"{self.out}: {', '.join(FILES)}"))
        return lines

    def _mean_lines(self) -> list[tuple[str, str]]:
        """List the mean of the plotted column at each of the first points."""
        y = self._manifest.plot.get("y") or default_y(self.rows)
        repeats = self._manifest.repeats
        lines = [("Mean", f"{y}, with its 95% confidence interval" if repeats > 1 else y)]
        starts = range(0, len(self.rows), repeats)
        for start in starts[:_MOST_POINTS]:
            rows = self.rows[start : start + repeats]
            point = ", ".join(f"{key} = {rows[0][grid_column(key)]}" for key in self._manifest.grid)
            mean = _describe_mean([row[y] for row in rows if row.get(y) is not None], repeats)
            lines.append(("", f"  {point}: {mean}" if point else f"  {mean}"))
        if len(starts) > _MOST_POINTS:
            lines.append(("", f"  and {counted(len(starts) - _MOST_POINTS, 'more point')}"))
        if case := name_case(self.rows, y):
            lines.append(("Case", f"{case}. `edgeveil audit` shows the case with the secret."))
        return lines


def _describe_mean(values: Sequence[float], repeats: int) -> str:
    """Write a mean with its margin, and say so if only some of the repeats gave a value."""
    if not values:
        return "none"
    mean, margin = mean_with_margin(values)
    text = f"{mean:.4g}"
    if len(values) > 1:
        text += f" ± {margin:.2g}"
    if len(values) < repeats:
        text += f" (from {counted(len(values), 'trial')})"
    return text
