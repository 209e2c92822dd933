"""The result of a comparison, as a table and as a figure."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple

from matplotlib.figure import Figure

from ..basics.results import make_data_frame
from ..basics.text import comma_list, counted
from ..report.sentences import first_sentence
from ..report.tables import render_table
from ..runtime.summary import setting_text
from .comparison_figures import COSTS, cost_figure, interval_margin, leak_figure

_MOST_NAMED_AGENTS = 4
"""A cell counts the recovered agents beyond this many, as their names would widen the table."""


class ProtocolOutcome(NamedTuple):
    """One protocol's public row, and the facts that only its presentation needs."""

    row: dict[str, Any]
    problem_with_flags: str | None
    """The row's ``problem`` as the command line words it."""
    provisional_observers: frozenset[str] = frozenset()
    """The observers whose best spread holds only for the first rounds."""


@dataclass(frozen=True, eq=False, repr=False)
class Comparison:
    """What several protocols cost and leak on one scenario. ``compare`` makes it.

    Attributes
    ----------
    rows
        A dict for each protocol, with its ``protocol``, ``converged``, ``max_error``, ``rounds``,
        ``messages``, ``bytes``, ``cpu_s`` and ``fair_settings``. ``problem`` says why it did not
        run or finish. ``observers`` holds what each observer learnt, with its ``verdict``,
        ``best_spread`` and ``mean_spread``.

    Methods
    -------
    table(format)
        The rows as text.
    figure()
        Each protocol's costs against its leaks.
    to_dict(), to_frame()
        The command's JSON, and the rows as a pandas DataFrame.

    Other members are internal, and may change.
    """

    outcomes: list[ProtocolOutcome]
    observers: list[str]
    seed: int
    repeats: int = 1
    notes: tuple[str, ...] = ()

    @cached_property
    def rows(self) -> list[dict[str, Any]]:
        return [outcome.row for outcome in self.outcomes]

    def for_command_line(self) -> "Comparison":
        """Give a copy whose problems name flags, where these name keywords."""
        reworded = [
            outcome._replace(row=outcome.row | {"problem": outcome.problem_with_flags})
            for outcome in self.outcomes
        ]
        return replace(self, outcomes=reworded)

    def to_dict(self) -> dict[str, Any]:
        return {
            "rows": self.rows,
            "seed": self.seed,
            "repeats": self.repeats,
            "notes": list(self.notes),
        }

    def to_frame(self) -> Any:
        """Give the rows as a pandas DataFrame, with columns such as ``curious.verdict``."""
        return make_data_frame(dict(_flattened(row)) for row in self.rows)

    def table(self, format: str = "table") -> str:
        """Give the rows as text, in the format table, csv, markdown, latex or html."""
        titles = [cost.title for cost in COSTS.values()]
        cells = [["protocol", *titles, *(f"{name} recovers" for name in self.observers), "note"]]
        for outcome in self.outcomes:
            row = outcome.row
            costs = [_cost_cell(row, key) for key in COSTS]
            learnt = [_observer_cell(outcome, name) for name in self.observers]
            cells.append([row["protocol"], *costs, *learnt, _note_cell(row)])
        if format == "table":
            # The verdicts get a table of their own, as beside the costs they would fit no terminal.
            verdicts = [
                [row["protocol"], name, learnt["verdict"]]
                for row in self.rows
                for name, learnt in row["observers"].items()
            ]
            tables = [cells]
            if verdicts:
                tables.append([["protocol", "observer", "verdict"], *verdicts])
            return "\n\n".join(render_table(table, format) for table in tables)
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
        """Draw what each protocol costs against what it leaks; with no observer, only the costs."""
        ran = [row for row in self.rows if row["rounds"] is not None]
        return leak_figure(ran, self.observers) if self.observers else cost_figure(ran)


def _flattened(row: dict[str, Any]) -> Iterator[tuple[str, Any]]:
    """Give a row's items, with each observer's under keys such as ``curious.verdict``."""
    yield from ((key, value) for key, value in row.items() if key != "observers")
    for name, learnt in row["observers"].items():
        yield from ((f"{name}.{key}", value) for key, value in learnt.items())


def _cost_cell(row: dict[str, Any], key: str) -> str:
    """Write one cost, with its margin if repeats gave it one."""
    if row[key] is None:
        return ""
    number_format = COSTS[key].number_format
    cost = format(row[key], number_format)
    margin = interval_margin(row, key)
    return f"{cost} ± {margin:{number_format}}" if margin > 0 else cost


def _note_cell(row: dict[str, Any]) -> str:
    """Say why the protocol did not run or finish, and which settings were made fair."""
    parts: list[str] = []
    if row["problem"]:
        # The remedy in a refusal is meant for a single run, so the cause is enough here.
        parts.append(first_sentence(row["problem"]))
    if fair := [f"{key}={setting_text(value)}" for key, value in row["fair_settings"].items()]:
        parts.append(f"made fair with {', '.join(fair)}")
    return "; ".join(parts)


def _observer_cell(outcome: ProtocolOutcome, observer: str) -> str:
    """Say what an observer's attack recovered. Finding nobody always comes with a caveat."""
    learnt = outcome.row["observers"].get(observer)
    if learnt is None:
        return ""
    recovered = learnt["recovered"]
    if not recovered:
        parts = ["none found" if learnt["decided"] else "cannot decide"]
    elif len(recovered) <= _MOST_NAMED_AGENTS:
        parts = [f"{'agents' if len(recovered) > 1 else 'agent'} {comma_list(recovered)}"]
    else:
        parts = [counted(len(recovered), "agent")]
    if len(learnt["sums"]) > 1:
        parts.append(counted(len(learnt["sums"]), "sum"))
    if learnt["estimate_ratio"] is not None:
        parts.append(f"{learnt['estimated']} estimated to {learnt['estimate_ratio']:.2g} sd")
    elif learnt["decided"] and not recovered:
        provisional = observer in outcome.provisional_observers
        parts.append(_describe_best_spread(learnt["best_spread"], provisional))
    return "; ".join(parts)


def _describe_best_spread(spread: float | None, provisional: bool) -> str:
    """Say how close the audit thinks that an observer can come, where its attack found nobody."""
    if spread is None:
        return "estimates not looked for"
    if not spread:
        return "but see the verdict"
    return f"best spread {spread:.2g} sd" + (" at first" if provisional else "")
