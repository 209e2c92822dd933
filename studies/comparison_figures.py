"""A comparison's figures: costs alone, or against what is leaked."""

import itertools
import math
from typing import Any, NamedTuple, cast

import numpy as np
from matplotlib.figure import Figure

from ..basics.plotting import MARKERS, PALETTE, figure_label, new_figure

Row = dict[str, Any]


class CostColumn(NamedTuple):
    """How one of a row's costs is shown."""

    title: str
    number_format: str


COSTS = {
    "max_error": CostColumn("final error", ".1e"),
    "rounds": CostColumn("rounds", ".0f"),
    "messages": CostColumn("messages", ".0f"),
    "bytes": CostColumn("bytes", ".0f"),
    "cpu_s": CostColumn("CPU seconds", ".2f"),
}
_COSTS_AGAINST_LEAKS = ("rounds", "bytes", "max_error")
_NO_VERDICT = -0.15
"""The height for a protocol without a verdict: far enough below 0 not to pass for "no leak"."""
_EXACT_ERROR = 1e-17
"""Where an error of 0 goes on a logarithmic axis: just below the rounding of numbers near 1."""


def interval_margin(row: Row, key: str) -> float:
    """Give half the width of a mean's confidence interval, or 0 if it has none."""
    low, high = row.get("intervals", {}).get(key, (0, 0))
    return (high - low) / 2


def _make_logarithmic(axes: Any, costs: list[float]) -> None:
    """Make the x axis logarithmic, over whole decades and with no cost right on its edge."""
    if np.isfinite(costs).any():
        low, high = np.log10([np.nanmin(costs), np.nanmax(costs)])
        axes.set(xscale="log", xlim=(10 ** np.floor(low - 0.05), 10 ** np.ceil(high + 0.05)))
        axes.tick_params(axis="x", which="minor", labelbottom=False)


def _drawable_cost(row: Row, key: str) -> float:
    """Give a cost as a logarithmic axis can show it, which has no 0. NaN is not drawn."""
    if key == "max_error" and row[key] == 0:
        return _EXACT_ERROR
    return row[key] or math.nan


def cost_figure(rows: list[Row]) -> Figure:
    """Draw a panel for each cost, with a dot for each protocol."""
    figure, panels = new_figure(
        2.1 * len(COSTS) + 1, 1.5 + 0.3 * len(rows), 1, len(COSTS), sharey=True
    )
    heights = np.arange(len(rows))
    for axes, (key, column) in zip(panels, COSTS.items(), strict=True):
        costs = [_drawable_cost(row, key) for row in rows]
        margins = [interval_margin(row, key) for row in rows]
        axes.errorbar(costs, heights, xerr=margins, fmt="o", color=PALETTE[0])
        axes.set_xlabel(column.title)
        _make_logarithmic(axes, costs)
    panels[0].set_yticks(heights, [figure_label(row["protocol"]) for row in rows])
    panels[0].invert_yaxis()
    return figure


def leak_figure(rows: list[Row], observers: list[str]) -> Figure:
    """Draw leaks against costs, in a row of panels for each observer.

    A leak is one minus the agents' mean spread: 0 if the observer learns nothing, and 1 if all.
    """
    legend_columns = min(max(len(rows), 1), 5)
    height = 2.2 * len(observers) + 0.5 + 0.19 * math.ceil(len(rows) / legend_columns)
    figure, panels = new_figure(
        7.2, height, len(observers), len(_COSTS_AGAINST_LEAKS), sharex="col", sharey=True
    )
    undecided = False
    subjects = itertools.product(observers, _COSTS_AGAINST_LEAKS)
    for axes, (observer, key) in zip(panels, subjects, strict=True):
        for number, row in enumerate(rows):
            learnt = row["observers"][observer]
            leak = _NO_VERDICT if learnt["mean_spread"] is None else 1 - learnt["mean_spread"]
            undecided |= leak == _NO_VERDICT
            axes.errorbar(
                _drawable_cost(row, key),
                leak,
                yerr=interval_margin(learnt, "mean_spread") or None,
                xerr=interval_margin(row, key) or None,
                fmt=MARKERS[(number + number // len(PALETTE)) % len(MARKERS)],
                color=PALETTE[number % len(PALETTE)],
                markerfacecolor="none",
                markersize=6,
                markeredgewidth=1.2,
                elinewidth=0.8,
                label=figure_label(row["protocol"]) if axes is panels[0] else "",
            )
        _make_logarithmic(axes, [_drawable_cost(row, key) for row in rows])
        axes.set(
            xlabel=COSTS[key].title,
            ylabel=f"leak to {figure_label(observer, 16)}\n(1 − mean spread)",
        )
        axes.label_outer()
    ticks = {_NO_VERDICT: "no verdict"} if undecided else {}
    ticks |= {0.0: "0", 0.5: "0.5", 1.0: "1"}
    panels[0].set_yticks(list(ticks), list(ticks.values()))
    panels[0].set_ylim(min(ticks) - 0.08, 1.08)
    if rows:
        cast(Any, figure).legend(
            frameon=False, loc="outside lower center", ncols=legend_columns, fontsize=8
        )
    return figure
