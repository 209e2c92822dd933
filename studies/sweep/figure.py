"""A sweep's plot: the mean of one column against one key, with 95% confidence intervals.

Each combination of the grid's other keys is a *series*, with a colour of its own. The x axis shows
a key of the grid, or the network's size.
"""

from collections.abc import Iterable, Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from ...basics.errors import InputError
from ...basics.text import comma_list, counted, suggestion
from ..confidence import mean_with_margin
from .design import Label
from .table import Row, grid_column, observers_in, result_columns

if TYPE_CHECKING:
    from matplotlib.figure import Figure

Grid = Mapping[str, Sequence[Label]]
Series = dict[Any, list[float]]
"""For each x, the y of every trial there."""

_SIZE_COLUMNS = ("agents", "links")
_LINE_STYLES = ("-", "--")
_LOG_SPAN = 20
"""An axis whose numbers span this factor is logarithmic. Chosen by eye: from about there on, a
linear axis crowds the small numbers into a corner."""
_MOST_TICKS = 30
"""About as many tilted labels as fit side by side."""
_MOST_LEVEL_TICKS = 3
"""More categories than this get tilted labels, which would otherwise overlap."""
_CATEGORY_WIDTH = 0.5
"""A category's bars fill half the way to the next one, so that they still read as a group."""


def check_plot(plot: Mapping[str, str], grid: Grid, observers: Iterable[str]) -> None:
    """Refuse an ``x`` or a ``y`` that the table will not have."""
    for axis, known in (("x", [*grid, *_SIZE_COLUMNS]), ("y", list(result_columns(observers)))):
        if axis in plot and plot[axis] not in known:
            raise InputError(
                f"the plot's {axis} cannot be {plot[axis]!r}.{suggestion(plot[axis], known)} "
                f"Choose one of {comma_list(known, 30)}."
            )


def default_y(rows: Sequence[Row]) -> str:
    """Pick the first column that varies, of what observers learn, the rounds and the error."""
    names = observers_in(rows)
    learnt = [f"{name}.{column}" for column in ("estimate_ratio", "recovered") for name in names]
    for column in (*learnt, "rounds", "max_error"):
        if len({row[column] for row in rows} - {None}) > 1:
            return column
    return "rounds"


def name_case(rows: Sequence[Row], column: str) -> str:
    """Say which of an eavesdropper's cases a column holds, or nothing if it can be no such column.

    The rows do not say which protocols have a secret, so the words are true of any protocol.
    """
    observer = column.rpartition(".")[0]
    if observer == "curious" or observer not in observers_in(rows):
        return ""
    return "an eavesdropper attacks without the secret, if the agents share one"


def _default_x(rows: Sequence[Row], varied_keys: Sequence[str]) -> str:
    """Pick the first key that varies, or ``agents`` for graphs like ``ring:5`` and ``ring:50``."""
    if not varied_keys:
        return "agents"
    if varied_keys[0] == "graph":
        sizes = {(row["graph"], row["agents"]) for row in rows if row["agents"]}
        generators = {str(graph).partition(":")[0] for graph, _ in sizes}
        one_size_each = len(sizes) == len(dict(sizes))
        if len(generators) == 1 and one_size_each and _size_identifies_graph(rows, "agents"):
            return "agents"
    return varied_keys[0]


def draw_sweep(rows: Sequence[Row], grid: Grid, plot: Mapping[str, str]) -> "Figure":
    """Plot the rows. ``plot`` may name the ``x`` and the ``y``, which otherwise get defaults."""
    from ...basics.plotting import PALETTE, figure_label, new_figure

    varied_keys = [key for key, labels in grid.items() if len(labels) > 1 and key != "seed"]
    x = plot.get("x") or _default_x(rows, varied_keys)
    y = plot.get("y") or default_y(rows)
    x_column = grid_column(x) if x in grid else x
    series_keys = [key for key in varied_keys if key != x]
    if x not in grid and "graph" in series_keys and _size_identifies_graph(rows, x):
        series_keys.remove("graph")
    all_series = _group_into_series(rows, series_keys, x_column, y)
    shown = dict(list(all_series.items())[: len(PALETTE) * len(_LINE_STYLES)])
    # A trial that failed before its network was read has no size.
    x_values = list(dict.fromkeys(row[x_column] for row in rows if x in grid or row[x_column]))

    figure, (axes,) = new_figure(7.0 if series_keys else 5.5, 3.8)
    means, interval_ends = _draw_series(axes, shown, x_values)
    _scale_x_axis(axes, x_values)
    if _spans_decades(means):
        axes.set_yscale("log")
        # An interval may reach below 0, where a logarithmic axis cannot follow.
        axes.set_ylim(bottom=min(height for height in means + interval_ends if height > 0) / 1.5)

    title = "mean and 95% confidence interval"
    if failed := sum(row["error"] is not None for row in rows):
        title += f"; {counted(failed, 'trial')} failed"
    if len(shown) < len(all_series):
        title += f"; first {len(shown)} of {len(all_series):,} lines"
    if case := name_case(rows, y):
        title += f"\n{case}"
    axes.set(xlabel=figure_label(_short_name(x), 60), ylabel=figure_label(y, 60))
    axes.set_title(title if all_series else f"no trial gave {figure_label(y, 60)}", fontsize=9)
    if series_keys and all_series:
        axes.legend(loc="upper left", bbox_to_anchor=(1, 1), frameon=False, fontsize=8)
    return figure


def _group_into_series(
    rows: Sequence[Row], series_keys: Sequence[str], x_column: str, y_column: str
) -> dict[str, Series]:
    """Sort the rows that have a y into series, each under its name in the legend."""
    series: dict[str, Series] = {}
    for row in rows:
        if row.get(y_column) is not None:
            name = ", ".join(f"{_short_name(key)} = {row[grid_column(key)]}" for key in series_keys)
            series.setdefault(name, {}).setdefault(row[x_column], []).append(float(row[y_column]))
    return series


def _draw_series(
    axes: Any, all_series: Mapping[str, Series], x_values: Sequence[Any]
) -> tuple[list[float], list[float]]:
    """Draw each series, and give all the means and all the ends of intervals that were drawn."""
    from ...basics.plotting import MARKERS, PALETTE, figure_label

    numeric = _are_numbers(x_values)
    position = {x: x if numeric else index for index, x in enumerate(x_values)}
    all_means: list[float] = []
    interval_ends: list[float] = []
    for number, (name, series) in enumerate(all_series.items()):
        in_order = sorted(series, key=position.__getitem__)
        positions = np.array([position[x] for x in in_order], dtype=float)
        means, margins = np.array([mean_with_margin(series[x]) for x in in_order]).T
        lows = means - margins
        highs = means + margins
        colour = PALETTE[number % len(PALETTE)]
        marker = MARKERS[number % len(MARKERS)]
        style = {"color": colour, "marker": marker, "ms": 4, "label": figure_label(name, 48)}
        if numeric and len(positions) > 1:
            axes.plot(positions, means, ls=_LINE_STYLES[number // len(PALETTE)], **style)
            axes.fill_between(positions, lows, highs, color=colour, alpha=0.2, lw=0)
        else:
            # Nothing lies between categories, so they get bars, set side by side.
            if not numeric:
                positions += _CATEGORY_WIDTH * ((number + 0.5) / len(all_series) - 0.5)
            axes.errorbar(positions, means, margins, ls="", capsize=3, **style)
        all_means += means.tolist()
        interval_ends += [*lows.tolist(), *highs.tolist()]
    return all_means, interval_ends


def _scale_x_axis(axes: Any, x_values: Sequence[Any]) -> None:
    """Label the axis with its categories, or make it logarithmic if its numbers call for that."""
    from ...basics.plotting import figure_label

    if not _are_numbers(x_values):
        tilt = {"rotation": 30, "ha": "right"} if len(x_values) > _MOST_LEVEL_TICKS else {}
        step = len(x_values) // _MOST_TICKS + 1
        labels = [figure_label(str(x)) for x in x_values[::step]]
        axes.set_xticks(range(0, len(x_values), step), labels, **tilt)
    elif _spans_decades(x_values):
        axes.set_xscale("log")


def _are_numbers(x_values: Sequence[Any]) -> bool:
    """Say whether all are numbers. True and False count as categories."""
    return all(type(x) in (int, float) for x in x_values)


def _size_identifies_graph(rows: Sequence[Row], size_column: str) -> bool:
    """Say whether no two graphs have one size. Two that do would be averaged in one series."""
    pairs = {(row[size_column], row["graph"]) for row in rows if row[size_column]}
    return len(pairs) == len(dict(pairs))


def _short_name(key: str) -> str:
    return key.removeprefix("settings.")


def _spans_decades(numbers: Sequence[float]) -> bool:
    """Say whether the numbers are all positive, and far enough apart for a logarithmic axis."""
    return bool(numbers) and 0 < _LOG_SPAN * min(numbers) <= max(numbers)
