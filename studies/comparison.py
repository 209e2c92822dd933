"""The result of a comparison, as a table and as a figure."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

from matplotlib.figure import Figure

from ..basics.results import frame_of
from ..basics.text import comma_list, counted
from ..report.tables import render_table
from ..runtime.summary import setting_text
from .comparison_figures import COSTS, cost_figure, leak_figure, margin_of


@dataclass(frozen=True, eq=False, repr=False)
class Comparison:
    """``rows`` has a dict for each protocol. ``problem`` says why one did not run or finish."""

    rows: list[dict[str, Any]]
    observers: list[str]
    seed: int
    repeats: int = 1
    notes: tuple[str, ...] = ()

    def to_dict(self) -> dict[str, Any]:
        return {
            "rows": self.rows,
            "seed": self.seed,
            "repeats": self.repeats,
            "notes": list(self.notes),
        }

    def to_frame(self) -> Any:
        """A row for each protocol, as a pandas DataFrame. Observers' keys follow their names."""
        return frame_of(dict(_flat(row)) for row in self.rows)

    def table(self, format: str = "table") -> str:
        """As ``table``, ``csv``, ``markdown``, ``latex`` or ``html``."""
        titles = [title for title, _ in COSTS.values()]
        cells = [["protocol", *titles, *(f"{name} recovers" for name in self.observers), "note"]]
        for row in self.rows:
            costs = [_cost(row, key, spec) for key, (_, spec) in COSTS.items()]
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
        """What each protocol costs against what it leaks; with no observer, only the costs."""
        ran = [row for row in self.rows if row["rounds"] is not None]
        return leak_figure(ran, self.observers) if self.observers else cost_figure(ran)


def _flat(row: dict[str, Any]) -> Iterator[tuple[str, Any]]:
    yield from ((key, value) for key, value in row.items() if key != "observers")
    for name, found in row["observers"].items():
        yield from ((f"{name}.{key}", value) for key, value in found.items())


def _cost(row: dict[str, Any], key: str, spec: str) -> str:
    if row[key] is None:
        return ""
    margin = margin_of(row, key)
    return f"{row[key]:{spec}}" + f" ± {margin:{spec}}" * (margin > 0)


def _note(row: dict[str, Any]) -> str:
    fair = ", ".join(f"{key}={setting_text(to)}" for key, to in row["fair_settings"].items())
    # The remedy in a refusal is for `run`; here the cause is enough.
    parts = [(row["problem"] or "").partition(". ")[0], fair and f"made fair with {fair}"]
    return "; ".join(filter(None, parts))


def _learnt(found: dict[str, Any] | None) -> str:
    if found is None:
        return ""
    recovered = found["recovered"]
    named = f"agent{'s' * (len(recovered) > 1)} {comma_list(recovered)}"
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
    return (
        f"best spread {spread:.2g} sd" + " at first" * briefly if spread else "but see the verdict"
    )
