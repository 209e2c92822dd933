"""A comparison's figure: a row for each protocol, with its costs and the grades of its agents."""

import math
import textwrap
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from matplotlib.ticker import FixedLocator, NullLocator

from ..basics.plotting import figure_label, new_figure
from ..privacy.results.grades import EXPOSED, NO_LEAK_FOUND, UNDECIDED, WORST_FIRST
from ..privacy.results.phrasing import and_list
from ..report.grading import GRADE_MEANINGS
from ..report.palette import GRADE_COLOURS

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
_COSTS_BESIDE_GRADES = ("max_error", "rounds", "bytes")
_WIDTH_INCHES = 7.2
"""About the width of a page's text. The figure grows beyond it only for many observers."""
_MOST_NAME_LETTERS = 22
_PANEL_INCHES = 1.0
_ROW_INCHES = 0.22
_LINE_INCHES = 0.135
_POINTS = 7.5
_LETTERS_PER_INCH = 15
"""So many letters of that size fit an inch, even if most of them are wide ones."""
_CAPTION_LETTERS_PER_INCH = 18
"""In a long line, the narrow letters make up for the wide ones."""
_DOTS_SHARE = 0.6
"""The dots take this share of a cost's panel, and their numbers the rest."""
_INK = "#15191e"
_STRIPE = "#f3f4f6"
_HATCHES = {UNDECIDED: "/////", NO_LEAK_FOUND: "...."}
"""These two grades promise nothing. A pattern sets them apart, in grey as well."""


class _GradePanel(NamedTuple):
    """One observer in one case, with each protocol's number of agents by grade."""

    who: str
    condition: str
    counts: list[Mapping[str, float]]


def interval_margin(row: Row, key: str) -> float:
    """Give half the width of a mean's confidence interval, or 0 if it has none."""
    low, high = row.get("intervals", {}).get(key, (0, 0))
    return (high - low) / 2


def draw_comparison(all_rows: Sequence[Row], observers: Mapping[str, str], repeats: int) -> Figure:
    """Draw the protocols that ran. ``observers`` says who each observer is, by its name."""
    rows = [row for row in all_rows if row["rounds"] is not None]
    costs = _COSTS_BESIDE_GRADES if observers else tuple(COSTS)
    graded = [panel for name, who in observers.items() for panel in _grade_panels(rows, name, who)]
    columns = len(costs) + len(graded)
    names = [figure_label(row["protocol"], _MOST_NAME_LETTERS) for row in rows]
    names_inches = max(map(len, names), default=0) / _LETTERS_PER_INCH
    width = max(_WIDTH_INCHES, names_inches + _PANEL_INCHES * columns)
    panel_letters = int(_LETTERS_PER_INCH * (width - names_inches) / columns)
    titles = [COSTS[key].title for key in costs] + _grade_titles(graded, panel_letters)
    caption = _wrapped(_caption(all_rows, repeats), int(_CAPTION_LETTERS_PER_INCH * width))
    handles = _legend_handles(rows, graded)
    # Besides their line breaks, the titles, the ticks and the caption take about five lines.
    text_lines = max(title.count("\n") for title in titles) + caption.count("\n") + 5
    height = _ROW_INCHES * max(len(rows), 2) + _LINE_INCHES * (text_lines + 0.65 * len(handles))

    figure, panels = new_figure(width, height + 0.15, 1, columns, sharey=True)
    for axes, title in zip(panels, titles, strict=True):
        _prepare_panel(axes, title, len(rows))
    for axes, key in zip(panels, costs, strict=False):
        _draw_cost(axes, rows, key)
    for axes, panel in zip(panels[len(costs) :], graded, strict=True):
        _draw_grades(axes, panel, bar_letters=panel_letters)
    panels[0].set_yticks(range(len(rows)), names)
    drawing: Any = figure
    drawing.get_layout_engine().set(w_pad=0.03, wspace=0)
    drawing.supxlabel(caption, x=0.01, ha="left", fontsize=_POINTS, color="#444b53")
    if handles:
        place = {"loc": "outside upper left", "ncols": 2, "frameon": False, "labelspacing": 0.3}
        drawing.legend(handles=handles, fontsize=_POINTS, **place)
    return figure


def _wrapped(text: str, letters: int) -> str:
    lines = textwrap.wrap(text, letters, break_on_hyphens=False)
    return "\n".join(figure_label(line, len(line)) for line in lines)


def _grade_titles(panels: Sequence[_GradePanel], letters: int) -> list[str]:
    """Set each case below its observer, on equally many lines, so that a pair's titles align."""
    conditions = [_wrapped(panel.condition, letters) for panel in panels]
    most_breaks = max((text.count("\n") for text in conditions), default=0)
    titles: list[str] = []
    for panel, condition in zip(panels, conditions, strict=True):
        padding = "\n" * (most_breaks - condition.count("\n"))
        titles.append(_wrapped(panel.who, letters) + (condition and f"\n{condition}{padding}"))
    return titles


def _grade_panels(rows: Sequence[Row], name: str, who: str) -> list[_GradePanel]:
    """Give an observer one panel, or two if it lacks the secret of any protocol."""
    by_protocol = [row["observers"][name]["cases"] for row in rows]
    pairs = {tuple(case["condition"] for case in cases) for cases in by_protocol if len(cases) > 1}
    if not pairs:
        return [_GradePanel(who, "", [cases[0]["grades"] for cases in by_protocol])]
    conditions = pairs.pop() if len(pairs) == 1 else ("without the secret", "with the secret")
    return [
        _GradePanel(who, conditions[side], [cases[side]["grades"] for cases in by_protocol])
        for side in (0, -1)
    ]


def _caption(rows: Sequence[Row], repeats: int) -> str:
    """Say what the marks stand for, whose secret is which, and which protocols are missing."""
    sentences = ["Dots are on logarithmic scales."]
    if any(row["observers"] for row in rows):
        sentences.append("Bars count the agents that are not curious.")
    if any(learnt["caveat"] for row in rows for learnt in row["observers"].values()):
        sentences.append("Some audits are incomplete, as the table says.")
    if repeats > 1:
        sentences.append(f"All are means of {repeats:,} runs, and lines are 95% intervals.")
    protocols_by_secret: dict[str, dict[str, None]] = {}
    for row in rows:
        for learnt in row["observers"].values():
            if keys := learnt["secrets_lacking"]:
                protocols_by_secret.setdefault(and_list(keys), {})[row["protocol"]] = None
    if protocols_by_secret:
        secrets = [f"{keys} for {and_list(names)}" for keys, names in protocols_by_secret.items()]
        sentences.append(f"The secret, which all agents share, is {'; '.join(secrets)}.")
        if sum(map(len, protocols_by_secret.values())) < sum(
            bool(row["observers"]) for row in rows
        ):
            sentences.append("A protocol that has none shows the same bar twice.")
    if missing := [row["protocol"] for row in rows if row["rounds"] is None]:
        sentences.append(f"Could not run here: {and_list(missing, len(missing))}.")
    return " ".join(sentences)


def _legend_handles(rows: Sequence[Row], graded: Sequence[_GradePanel]) -> list[Any]:
    shown = {grade for panel in graded for counts in panel.counts for grade in counts}
    handles: list[Any] = [
        Patch(label=f"{grade}: {GRADE_MEANINGS[grade]}", **_grade_style(grade))
        for grade in WORST_FIRST
        if grade in shown
    ]
    if not all(row["converged"] for row in rows):
        handles.append(Line2D([], [], ls="", label="did not converge", **_dot_style(False)))
    return handles


def _grade_style(grade: str) -> dict[str, Any]:
    hatch = _HATCHES.get(grade)
    style = {"facecolor": GRADE_COLOURS[grade], "edgecolor": "#6b747e", "lw": 0.4, "hatch": hatch}
    # One exposed agent among thousands has no width, so its outline has to show it.
    outline = {"edgecolor": GRADE_COLOURS[grade], "lw": 0.9, "zorder": 2}
    return style | outline if grade == EXPOSED else style


def _dot_style(converged: bool) -> dict[str, Any]:
    return {"marker": "o", "ms": 3.6, "mew": 0.8, "color": _INK, "mfc": _INK if converged else "w"}


def _prepare_panel(axes: Any, title: str, row_count: int) -> None:
    """Title a panel, and stripe every other row so that the eye can follow it across all panels."""
    axes.set_title(title, fontsize=_POINTS, loc="left", pad=4)
    axes.set_ylim(max(row_count, 1) - 0.5, -0.5)
    axes.grid(False)
    axes.spines["left"].set_visible(False)
    axes.spines["bottom"].set_linewidth(0.5)
    axes.tick_params(axis="y", length=0, labelsize=_POINTS + 0.5)
    axes.tick_params(axis="x", length=2, width=0.5, pad=2, labelsize=_POINTS - 1)
    for height in range(0, row_count, 2):
        axes.axhspan(height - 0.5, height + 0.5, color=_STRIPE, lw=0, zorder=0)


def _draw_cost(axes: Any, rows: Sequence[Row], key: str) -> None:
    """Draw a dot and a number for each protocol. A cost of 0 has no place on the scale."""
    costs = [row[key] for row in rows if row[key]]
    low = math.floor(math.log10(min(costs, default=1)))
    high = max(math.ceil(math.log10(max(costs, default=1))), low + 1)
    # The axis holds the exponents, since an error that has overflowed would break a true log axis.
    span = high - low
    left = low - 0.12 * span
    axes.set_xlim(left, left + 1.2 * span / _DOTS_SHARE)
    axes.spines["bottom"].set_bounds(low, high)
    axes.set_xticks([low, high], [f"$10^{{{exponent}}}$" for exponent in (low, high)])
    axes.xaxis.set_minor_locator(FixedLocator(range(low, high)) if span <= 12 else NullLocator())
    beside = {"transform": axes.get_yaxis_transform(), "ha": "right", "va": "center_baseline"}
    for height, row in enumerate(rows):
        cost = row[key]
        axes.text(0.97, height, _short_number(cost), fontsize=_POINTS - 0.5, **beside)
        axes.plot([low, high], [height, height], color="#d5d9de", lw=0.5)
        if not cost:
            continue
        if margin := interval_margin(row, key):
            start = math.log10(cost - margin) if cost > margin else left
            axes.plot([start, min(math.log10(cost + margin), high)], [height] * 2, c=_INK, lw=0.8)
        axes.plot(math.log10(cost), height, **_dot_style(row["converged"]))


def _short_number(number: float | None) -> str:
    """Write a cost in about five letters: ``2e-08``, ``0.04``, ``878``, ``132k`` or ``1.1M``."""
    if number is None:
        return "n/a"
    rounded = float(f"{number:.3g}")
    if 0 < rounded < 0.01 or rounded >= 1e12:
        return f"{number:.0e}"
    for unit, suffix in ((1e9, "G"), (1e6, "M"), (1e3, "k")):
        if rounded >= unit:
            return f"{rounded / unit:g}{suffix}"
    return f"{number:.2g}" if rounded < 1 else f"{rounded:g}"


def _draw_grades(axes: Any, panel: _GradePanel, bar_letters: int) -> None:
    """Draw a stacked bar for each protocol, worst grade first, with the counts that fit."""
    total = max((sum(counts.values()) for counts in panel.counts), default=0) or 1
    for height, counts in enumerate(panel.counts):
        left = 0.0
        for grade, count in counts.items():
            axes.barh(height, count, 0.72, left, label=grade, **_grade_style(grade))
            text = _short_number(count)
            if len(text) + 0.5 <= bar_letters * count / total:
                backing = {"fc": GRADE_COLOURS[grade], "lw": 0, "pad": 0.6}
                look = {"color": "white" if grade == EXPOSED else _INK, "bbox": backing}
                centred = {"ha": "center", "va": "center_baseline", "fontsize": _POINTS - 1}
                axes.text(left + count / 2, height, text, **centred, **look)
            left += count
    axes.set_xlim(-0.01 * total, 1.04 * total)
    axes.spines["bottom"].set_bounds(0, total)
    axes.set_xticks([0, total], ["0", f"{total:,.0f} agent{'s' if total > 1 else ''}"])
    axes.get_xticklabels()[-1].set_ha("right")
