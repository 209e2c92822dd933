"""A comparison's figures: costs alone, or against what is leaked."""

import math
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from ..basics.plotting import MARKERS, PALETTE, figure_label, new_figure

Row = dict[str, Any]

COSTS = {
    "max_error": ("final error", ".1e"),
    "rounds": ("rounds", ".0f"),
    "messages": ("messages", ".0f"),
    "bytes": ("bytes", ".0f"),
    "cpu_s": ("CPU seconds", ".2f"),
}
_AGAINST_LEAKS = ("rounds", "bytes", "max_error")
_NO_VERDICT, _EXACT = -0.15, 1e-17


def margin_of(row: Row, key: str) -> float:
    low, high = row.get("intervals", {}).get(key, (0, 0))
    return (high - low) / 2


def _logarithmic(axes: Any, costs: list[float]) -> None:
    if np.isfinite(costs).any():
        low, high = np.log10([np.nanmin(costs), np.nanmax(costs)])
        axes.set(xscale="log", xlim=(10 ** np.floor(low - 0.05), 10 ** np.ceil(high + 0.05)))
        axes.tick_params(axis="x", which="minor", labelbottom=False)


def _cost_of(row: Row, key: str) -> float:
    """A logarithmic axis has no 0, so an exact answer stands below all rounding."""
    return (
        math.nan if row[key] is None else row[key] or (_EXACT if key == "max_error" else math.nan)
    )


def cost_figure(rows: list[Row]) -> Figure:
    figure, panels = new_figure(
        2.1 * len(COSTS) + 1, 1.5 + 0.3 * len(rows), 1, len(COSTS), sharey=True
    )
    places = np.arange(len(rows))
    for axes, (key, (title, _)) in zip(panels, COSTS.items(), strict=True):
        costs, margins = [_cost_of(row, key) for row in rows], [margin_of(row, key) for row in rows]
        axes.errorbar(costs, places, xerr=margins, fmt="o", color=PALETTE[0])
        axes.set_xlabel(title)
        _logarithmic(axes, costs)
    panels[0].set_yticks(places, [figure_label(row["protocol"]) for row in rows])
    panels[0].invert_yaxis()
    return figure


def leak_figure(rows: list[Row], observers: list[str]) -> Figure:
    """A row of panels for each observer. A leak is one minus the agents' mean spread."""
    columns = min(max(len(rows), 1), 5)
    height = 2.2 * len(observers) + 0.5 + 0.19 * math.ceil(len(rows) / columns)
    figure, panels = new_figure(
        7.2, height, len(observers), len(_AGAINST_LEAKS), sharex="col", sharey=True
    )
    undecided = False
    for at, axes in enumerate(panels):
        observer, key = (
            observers[at // len(_AGAINST_LEAKS)],
            _AGAINST_LEAKS[at % len(_AGAINST_LEAKS)],
        )
        for number, row in enumerate(rows):
            found = row["observers"][observer]
            leak = _NO_VERDICT if found["mean_spread"] is None else 1 - found["mean_spread"]
            undecided |= leak == _NO_VERDICT
            axes.errorbar(
                _cost_of(row, key),
                leak,
                margin_of(found, "mean_spread") or None,
                margin_of(row, key) or None,
                fmt=MARKERS[(number + number // len(PALETTE)) % len(MARKERS)],
                color=PALETTE[number % len(PALETTE)],
                markerfacecolor="none",
                markersize=6,
                markeredgewidth=1.2,
                elinewidth=0.8,
                label="" if at else figure_label(row["protocol"]),
            )
        _logarithmic(axes, [_cost_of(row, key) for row in rows])
        axes.set(
            xlabel=COSTS[key][0], ylabel=f"leak to {figure_label(observer, 16)}\n(1 − mean spread)"
        )
        axes.label_outer()
    ticks = {_NO_VERDICT: "no verdict"} if undecided else {}
    ticks |= {0.0: "0", 0.5: "0.5", 1.0: "1"}
    panels[0].set_yticks(list(ticks), list(ticks.values()))
    panels[0].set_ylim(min(ticks) - 0.08, 1.08)
    if rows:
        whole: Any = figure
        whole.legend(frameon=False, loc="outside lower center", ncols=columns, fontsize=8)
    return figure
