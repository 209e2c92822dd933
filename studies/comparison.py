"""The result of a comparison, as a table and as a figure."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from ..basics.plotting import PALETTE, literal, new_figure
from ..basics.text import counted, listing
from ..report.tables import render_table
from ..runtime.summary import setting_text

_COSTS = {
    "max_error": ("final error", ".1e"),
    "rounds": ("rounds", "d"),
    "messages": ("messages", "d"),
    "bytes": ("bytes", "d"),
    "cpu_s": ("CPU seconds", ".2f"),
}


@dataclass(frozen=True, eq=False, repr=False)
class Comparison:
    """``rows`` has a dict for each protocol. ``problem`` says why one did not run or finish."""

    rows: list[dict[str, Any]]
    observers: list[str]
    seed: int

    def to_dict(self) -> dict[str, Any]:
        return {"rows": self.rows, "seed": self.seed}

    def table(self, format: str = "table") -> str:
        """As ``table``, ``csv``, ``markdown``, ``latex`` or ``html``."""
        titles = [title for title, _ in _COSTS.values()]
        cells = [["protocol", *titles, *(f"{name} recovers" for name in self.observers), "note"]]
        for row in self.rows:
            costs = [
                "" if row[key] is None else f"{row[key]:{spec}}"
                for key, (_, spec) in _COSTS.items()
            ]
            learnt = [_learnt(row["observers"].get(name)) for name in self.observers]
            cells.append([row["protocol"], *costs, *learnt, _note(row)])
        if format == "table":
            # Beside the costs, the verdicts would fit no terminal.
            below = [
                [row["protocol"], name, found["verdict"]]
                for row in self.rows
                for name, found in row["observers"].items()
            ]
            tables = [cells, [["protocol", "observer", "verdict"], *below]] if below else [cells]
            return "\n\n".join(render_table(each, format) for each in tables)
        for name in self.observers:
            cells[0].append(f"{name} verdict")
            for line, row in zip(cells[1:], self.rows, strict=True):
                line.append(row["observers"].get(name, {}).get("verdict", ""))
        return render_table(cells, format)

    def __repr__(self) -> str:
        return self.table()

    def _repr_html_(self) -> str:
        return self.table("html")

    def figure(self) -> Figure:
        ran = [row for row in self.rows if row["rounds"] is not None]
        columns = len(_COSTS) + bool(self.observers)
        figure, panels = new_figure(
            2.1 * columns + 1, 1.5 + 0.3 * len(ran), 1, columns, sharey=True
        )
        places = np.arange(len(ran))
        for axes, (key, (title, _)) in zip(panels, _COSTS.items(), strict=False):
            costs = [row[key] or math.nan for row in ran]
            axes.plot(costs, places, "o", color=PALETTE[0])
            axes.set_xlabel(title)
            if np.isfinite(costs).any():
                low, high = np.log10([np.nanmin(costs), np.nanmax(costs)])
                axes.set(
                    xscale="log", xlim=(10 ** np.floor(low - 0.05), 10 ** np.ceil(high + 0.05))
                )
                axes.tick_params(axis="x", which="minor", labelbottom=False)
        for number, name in enumerate(self.observers):
            height = 0.8 / len(self.observers)
            found = [row["observers"].get(name, {}) for row in ran]
            counts = [len(each.get("recovered", ())) for each in found]
            labels = [
                str(count) if count or each.get("decided") else "cannot decide"
                for count, each in zip(counts, found, strict=True)
            ]
            offsets = places - 0.4 + height * (number + 0.5)
            colour = PALETTE[(number + 1) % len(PALETTE)]
            bars = panels[-1].barh(offsets, counts, height, color=colour, label=literal(name))
            panels[-1].bar_label(bars, labels, fontsize=7, padding=2)
        if self.observers:
            panels[-1].set_xlabel("values recovered")
            panels[-1].margins(x=0.15)
            whole: Any = figure
            whole.legend(frameon=False, loc="outside upper right", ncols=len(self.observers))
        panels[0].set_yticks(places, [literal(row["protocol"]) for row in ran])
        panels[0].invert_yaxis()
        return figure


def _note(row: dict[str, Any]) -> str:
    fair = ", ".join(f"{key}={setting_text(to)}" for key, to in row["fair_settings"].items())
    # The remedy in a refusal is for `run`; here the cause is enough.
    parts = [(row["problem"] or "").partition(". ")[0], fair and f"made fair with {fair}"]
    return "; ".join(filter(None, parts))


def _learnt(found: dict[str, Any] | None) -> str:
    if found is None:
        return ""
    recovered = found["recovered"]
    named = f"agent{'s' * (len(recovered) > 1)} {listing(recovered)}"
    parts = [named if len(recovered) <= 4 else counted(len(recovered), "agent")]
    parts = parts if recovered else ["none found" if found["decided"] else "cannot decide"]
    if len(found["sums"]) > 1:
        parts.append(counted(len(found["sums"]), "sum"))
    if found["estimate_ratio"] is not None:
        parts.append(f"{found['estimated']} estimated to {found['estimate_ratio']:.2g} sd")
    elif found["decided"] and not recovered:
        briefly = "; looked at" in found["verdict"] and " hidden (" not in found["verdict"]
        parts.append(_best(found["best_spread"], briefly))
    return "; ".join(parts)


def _best(spread: float | None, briefly: bool) -> str:
    if spread is None:
        return "estimates not looked for"
    return f"best spread {spread:.2g} sd" + " at first" * briefly if spread else "some part exposed"
