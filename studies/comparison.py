"""The result of a comparison, as a table and as a figure."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple

from matplotlib.figure import Figure

from ..basics.layout import Section, as_text
from ..basics.results import make_data_frame
from ..basics.text import counted
from ..privacy.results.grades import WORST_FIRST
from ..privacy.results.phrasing import name_agents, percent
from ..report.grading import GRADE_MEANINGS
from ..report.sentences import as_sentence, first_sentence
from ..report.tables import render_table
from ..runtime.summary import setting_text
from .comparison_figures import COSTS, Row, draw_comparison, interval_margin
from .comparison_grades import describe_counts, name_cases

Cells = list[list[str]]

_MOST_NAMED_AGENTS = 4
"""A cell counts the recovered agents beyond this many, as their names would widen the table."""
_REMAINS = "uncertainty left"
_REMAINS_MEANING = "the least uncertainty left about an agent that is not exposed or undecided"
_ATTACK_MEANING = "a quick one, which may find less than can be learnt"


class ProtocolOutcome(NamedTuple):
    """One protocol's public row, and the facts that only its presentation needs."""

    row: dict[str, Any]
    problem_with_flags: str | None
    """The row's ``problem`` as the command line words it."""


@dataclass(frozen=True, eq=False, repr=False)
class Comparison:
    """What several protocols cost and leak on one scenario. ``compare`` makes it.

    Attributes
    ----------
    rows
        A dict for each protocol, with its ``protocol``, ``converged``, ``max_error``, ``rounds``,
        ``messages``, ``bytes``, ``cpu_s`` and ``fair_settings``. ``problem`` says why it did not
        run or finish. ``observers`` holds what each observer learnt, with its ``verdict``,
        ``best_spread`` and ``mean_spread``. Its ``cases`` count the agents of each grade. An
        eavesdropper who lacks a secret has two: without the secret, and with it. Its other keys are
        for the first case, and ``with_secret`` holds what the attack found in the second.

    Methods
    -------
    table(format)
        The rows as text.
    figure()
        A row for each protocol, with its costs and a bar of its agents' grades.
    to_dict(), to_frame()
        The command's JSON, and the rows as a pandas DataFrame.

    Other members are internal, and may change.
    """

    outcomes: list[ProtocolOutcome]
    observers: Mapping[str, str]
    """Who each observer is, by its name."""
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
        if format == "csv":
            return render_table(self._spreadsheet_cells(), format)
        # Each observer gets a table of its own, as beside the costs it would fit no page.
        means = f", as means of {self.repeats:,} runs" if self.repeats > 1 else ""
        tables = [("", self._cost_cells())] + [
            (f"What {who} can learn{means}", self._observer_cells(name))
            for name, who in self.observers.items()
        ]
        parts = [_titled_table(title, cells, format) for title, cells in tables if cells[1:]]
        legend = self._legend()
        if legend and format == "table":
            line = " ".join(as_sentence(f"{word}: {meaning}") for word, meaning in legend)
            parts.append(as_text([Section(line)]))
        elif legend:
            parts.append(render_table([["word", "meaning"], *legend], format))
        return "\n\n".join(parts)

    def _cost_cells(self) -> Cells:
        return [
            ["protocol", *(cost.title for cost in COSTS.values()), "note"],
            *(
                [row["protocol"], *(_cost_cell(row, key) for key in COSTS), _note_cell(row)]
                for row in self.rows
            ),
        ]

    def _observer_cells(self, name: str) -> Cells:
        """Give a line for each protocol and case: what can be learnt, and what the attack found."""
        attack = "the attack found" + (", in run 1" if self.repeats > 1 else "")
        cells = [["protocol", "agents", _REMAINS, attack, "note"]]
        for row in self.rows:
            if (learnt := row["observers"].get(name)) is None:
                continue
            for case, found in _cases_with_attacks(learnt):
                remains = "" if case["remains"] is None else percent(case["remains"])
                grades = describe_counts(case["grades"])
                subject = f"{row['protocol']} {case['condition']}".rstrip()
                cells.append([subject, grades, remains, _attack_cell(found), learnt["caveat"]])
        return cells

    def _legend(self) -> Cells:
        """Explain those grades and columns that the observers' tables have."""
        cases = [
            case
            for row in self.rows
            for learnt in row["observers"].values()
            for case in learnt["cases"]
        ]
        shown = {grade for case in cases for grade in case["grades"]}
        legend = [[grade, GRADE_MEANINGS[grade]] for grade in WORST_FIRST if grade in shown]
        if any(case["remains"] is not None for case in cases):
            legend.append([_REMAINS, _REMAINS_MEANING])
        return [*legend, ["the attack", _ATTACK_MEANING]] if cases else []

    def _spreadsheet_cells(self) -> Cells:
        """Give one wide table, with a single line for each protocol."""
        *costs, notes = zip(*self._cost_cells(), strict=True)
        attacks: Cells = []
        verdicts: Cells = []
        for name in self.observers:
            by_row = [row["observers"].get(name) for row in self.rows]
            found = [_attack_in_each_case(learnt) if learnt else "" for learnt in by_row]
            attacks.append([f"{name} recovers", *found])
            words = [learnt["verdict"] if learnt else "" for learnt in by_row]
            verdicts.append([f"{name} verdict", *words])
        return [list(line) for line in zip(*costs, *attacks, notes, *verdicts, strict=True)]

    def __repr__(self) -> str:
        return self.table()

    def _repr_html_(self) -> str:
        return self.table("html")

    def figure(self) -> Figure:
        """Draw a row for each protocol: its costs, and for each observer its agents' grades."""
        return draw_comparison(self.rows, self.observers, self.repeats)


def _titled_table(title: str, cells: Cells, format: str) -> str:
    """Write a table whose first column names its lines, and whose last column holds notes.

    A terminal is too narrow for long cells, so it gets the title above and the notes below.
    """
    header, *body = cells
    if format != "table":
        header = [header[0], title or header[1], *header[2:]]
        return render_table(_without_empty_columns([header, *body]), format)
    filled = [line[:-1] for line in body if any(line[1:-1])]
    notes = [("", f"{line[0]}: {line[-1]}") for line in body if line[-1]]
    parts = [
        as_text([Section(title)]),
        render_table(_without_empty_columns([header[:-1], *filled]), format) if filled else "",
        as_text([Section("Notes", notes)]) if notes else "",
    ]
    return "\n".join(filter(None, parts))


def _without_empty_columns(cells: Cells) -> Cells:
    columns = [column for column in zip(*cells, strict=True) if any(column[1:])]
    return [list(line) for line in zip(*columns, strict=True)]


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


def _cases_with_attacks(learnt: Row) -> list[tuple[Row, Row]]:
    """Pair each of an observer's cases with what the attack found in it."""
    return list(zip(learnt["cases"], (learnt, learnt["with_secret"]), strict=False))


def _attack_in_each_case(learnt: Row) -> str:
    pairs = _cases_with_attacks(learnt)
    return name_cases((case["condition"], _attack_cell(found)) for case, found in pairs)


def _attack_cell(found: Row) -> str:
    """Say what one attack computed. That it found nothing says nothing of other attacks."""
    recovered = found["recovered"]
    parts: list[str] = []
    if len(recovered) > _MOST_NAMED_AGENTS:
        parts.append(counted(len(recovered), "value"))
    elif recovered:
        parts.append(name_agents(recovered))
    if len(found["sums"]) > 1:
        parts.append(counted(len(found["sums"]), "sum"))
    if found["estimated"]:
        parts.append(counted(found["estimated"], "estimate"))
    return ", ".join(parts) or ("no single value" if found["decided"] else "cannot decide")
