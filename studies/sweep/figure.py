"""A sweep's plot: the mean of one column against one key, with 95% confidence bands."""

from collections.abc import Iterable, Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
from scipy import special

from ...basics.errors import InputError
from ...basics.text import comma_list, counted, suggestion
from .design import Label
from .table import Row, column_of, observers_in, result_columns

if TYPE_CHECKING:
    from matplotlib.figure import Figure

Grid = Mapping[str, Sequence[Label]]

_SIZES = ("agents", "links")
_DASHES = ("-", "--")
_LOG_SPAN = 20


def check_plot(plot: Mapping[str, str], grid: Grid, observers: Iterable[str]) -> None:
    for axis, known in (("x", [*grid, *_SIZES]), ("y", list(result_columns(observers)))):
        if axis in plot and plot[axis] not in known:
            raise InputError(
                f"the plot's {axis} cannot be {plot[axis]!r}.{suggestion(plot[axis], known)} "
                f"Choose one of {comma_list(known, 30)}."
            )


def mean_with_margin(values: Sequence[float]) -> tuple[float, float]:
    """The mean, and the half-width of Student's 95% interval for it. One value gives NaN."""
    count = len(values)
    if count < 2:
        return float(values[0]), np.nan
    with np.errstate(over="ignore", invalid="ignore"):
        error = np.std(values, ddof=1) / np.sqrt(count)
        return float(np.mean(values)), float(special.stdtrit(count - 1, 0.975) * error)


def default_y(rows: Sequence[Row]) -> str:
    """The first of these that varies: what observers estimate or recover, rounds, and error."""
    names = observers_in(rows)
    learnt = [f"{name}.{what}" for what in ("estimate_ratio", "recovered") for name in names]
    varying = (
        column
        for column in (*learnt, "rounds", "max_error")
        if len({row[column] for row in rows} - {None}) > 1
    )
    return next(varying, "rounds")


def _default_x(rows: Sequence[Row], varied: Sequence[str]) -> str:
    if not varied:
        return "agents"
    if varied[0] == "graph":
        sizes = {(row["graph"], row["agents"]) for row in rows if row["agents"]}
        families = {str(graph).partition(":")[0] for graph, _ in sizes}
        one_size_each = len(sizes) == len(dict(sizes))
        if len(families) == 1 and one_size_each and _size_tells_graph(rows, "agents"):
            return "agents"
    return varied[0]


def draw(rows: Sequence[Row], grid: Grid, plot: Mapping[str, str]) -> "Figure":
    from ...basics.plotting import MARKERS, PALETTE, figure_label, new_figure

    varied = [key for key, labels in grid.items() if len(labels) > 1 and key != "seed"]
    x, y = plot.get("x") or _default_x(rows, varied), plot.get("y") or default_y(rows)
    across = column_of(x) if x in grid else x
    others = [key for key in varied if key != x]
    if x not in grid and "graph" in others and _size_tells_graph(rows, x):
        others.remove("graph")
    lines: dict[str, dict[Any, list[float]]] = {}
    for row in rows:
        if row.get(y) is not None:
            name = ", ".join(f"{_short(key)} = {row[column_of(key)]}" for key in others)
            lines.setdefault(name, {}).setdefault(row[across], []).append(float(row[y]))

    figure, (axes,) = new_figure(7.0 if others else 5.5, 3.8)
    places = list(dict.fromkeys(row[across] for row in rows if x in grid or row[across]))
    numeric = all(type(place) in (int, float) for place in places)
    position = {place: place if numeric else at for at, place in enumerate(places)}
    shown = list(lines.items())[: len(PALETTE) * len(_DASHES)]
    heights: list[float] = []
    edges: list[float] = []
    for number, (name, points) in enumerate(shown):
        order = sorted(points, key=position.__getitem__)
        spots = np.array([position[place] for place in order], dtype=float)
        means, margins = np.array([mean_with_margin(points[place]) for place in order]).T
        colour = PALETTE[number % len(PALETTE)]
        look = {"color": colour, "marker": MARKERS[number % len(MARKERS)], "ms": 4}
        if numeric and len(spots) > 1:
            dashes = _DASHES[number // len(PALETTE)]
            axes.plot(spots, means, ls=dashes, label=figure_label(name, 48), **look)
            axes.fill_between(
                spots, means - margins, means + margins, color=colour, alpha=0.2, lw=0
            )
        else:
            # Nothing lies between categories, so they get bars, set side by side.
            spots += 0 if numeric else 0.5 * ((number + 0.5) / len(shown) - 0.5)
            axes.errorbar(
                spots, means, margins, ls="", capsize=3, label=figure_label(name, 48), **look
            )
        heights += means.tolist()
        edges += [*(means - margins).tolist(), *(means + margins).tolist()]

    if not numeric:
        tilt = {"rotation": 30, "ha": "right"} if len(places) > 3 else {}
        step = len(places) // 30 + 1
        ticks = [figure_label(str(place)) for place in places[::step]]
        axes.set_xticks(range(0, len(places), step), ticks, **tilt)
    elif _spans_decades(places):
        axes.set_xscale("log")
    if _spans_decades(heights):
        axes.set_yscale("log")
        axes.set_ylim(bottom=min(each for each in heights + edges if each > 0) / 1.5)
    title = "mean and 95% confidence interval"
    if failed := sum(row["error"] is not None for row in rows):
        title += f"; {counted(failed, 'trial')} failed"
    if len(shown) < len(lines):
        title += f"; first {len(shown)} of {len(lines):,} lines"
    axes.set(xlabel=figure_label(_short(x), 60), ylabel=figure_label(y, 60))
    axes.set_title(title if lines else f"no trial gave {figure_label(y, 60)}", fontsize=9)
    if others and lines:
        axes.legend(loc="upper left", bbox_to_anchor=(1, 1), frameon=False, fontsize=8)
    return figure


def _size_tells_graph(rows: Sequence[Row], size: str) -> bool:
    """If two graphs have one size, each needs its own line, or they would be averaged."""
    pairs = {(row[size], row["graph"]) for row in rows if row[size]}
    return len(pairs) == len(dict(pairs))


def _short(key: str) -> str:
    return key.removeprefix("settings.")


def _spans_decades(numbers: Sequence[float]) -> bool:
    return bool(numbers) and 0 < _LOG_SPAN * min(numbers) <= max(numbers)
