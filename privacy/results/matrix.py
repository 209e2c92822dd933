"""What each agent learns of each other one, if it alone is curious: as words and as files."""

import csv
import io
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from ...basics.arrays import Floats
from ...basics.layout import Lines, Section, labelled
from ...basics.phrases import joined
from ...basics.text import counted, printable, spreadsheet_text
from ...records.storage import write_whole
from .epsilon import PrivacyLoss, rounded_up
from .grades import ESTIMATED, EXPOSED, HIDDEN, NO_LEAK_FOUND
from .phrasing import name_agents, percent

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_MOST_OBSERVERS_LISTED = 6
"""So many observers get a line under each label, which keeps the verdict to about one screen."""


class ObserverFindings(NamedTuple):
    """What one curious agent's own audit found."""

    grades: Mapping[str, str]
    spread: Mapping[str, float]
    """Empty if its audit looked for no estimates."""
    cut_off: Sequence[Sequence[str]]
    """The groups whose sums it learns, apart from the total."""
    doubts: Sequence[str]
    """Why its audit could not decide, or withdrew a claim."""
    limits: Sequence[str]
    """What its audit did not rule out."""

    def with_grade(self, grade: str) -> list[str]:
        return [name for name, given in self.grades.items() if given == grade]


@dataclass(frozen=True, eq=False)
class LeakMatrix:
    """A figure for each pair of a curious agent and another agent, and the findings behind them."""

    rows: dict[str, dict[str, float] | None]
    """By observer and then by agent. An observer for whom there are no figures has None."""
    of_epsilon: bool
    """Whether the figures are ε, and not spreads."""
    out: Path | None
    """The folder that the files are written to, if any."""
    findings: Mapping[str, ObserverFindings] = field(default_factory=dict[str, ObserverFindings])
    at_most: bool = False
    """Whether an observer may learn less than is listed."""
    spread_scope: str = ""
    """What the spreads are limited to, such as "in the first 40 rounds"."""
    caption: str = ""
    """The conditions under which the figures hold, so that the picture is true by itself."""

    def cells(self) -> Floats:
        """The figures with a row for each observer, and NaN where there is none."""
        rows = (row or {} for row in self.rows.values())
        return np.array([[row.get(name, math.nan) for name in self.rows] for row in rows])

    def sections(self, title: str) -> list[Section]:
        """Who learns what, from the worst findings to the mildest."""
        lines = [
            *labelled("Learnt at worst" if self.at_most else "Learnt", self._exact_findings()),
            *labelled("Estimated", self._close_findings()),
            *labelled("Undecided", self._doubts()),
            *self._lines_on_the_rest(),
        ]
        if self.out:
            lines.append(("Files", f"{self.out}: matrix.csv, matrix.png, matrix.pdf"))
        return [Section(title, lines)]

    def _exact_findings(self) -> list[str]:
        texts: list[str] = []
        # Observers who learn a single agent's value come before those who learn only sums.
        ranked = sorted(self.findings.items(), key=lambda item: not item[1].with_grade(EXPOSED))
        for observer, found in ranked:
            learnt: list[str] = []
            if exposed := found.with_grade(EXPOSED):
                learnt.append(f"the value{'s' if exposed[1:] else ''} of {name_agents(exposed)}")
            if len(found.cut_off) == 1:
                learnt.append(f"the sum of the values of {name_agents(found.cut_off[0])}")
            elif found.cut_off:
                learnt.append(f"the sums of {len(found.cut_off):,} groups that it cuts apart")
            if learnt:
                texts.append(f"{name_agents([observer])} learns {', and '.join(learnt)}")
        if not texts and not self._doubts():
            return ["no single agent's exact value"]
        return _first_few(texts)

    def _close_findings(self) -> list[str]:
        ranked: list[tuple[float, str]] = []
        for observer, found in self.findings.items():
            if names := found.with_grade(ESTIMATED):
                least = min(found.spread[name] for name in names)
                text = f"{name_agents([observer])} estimates {name_agents(names)}: "
                outcome = "as little as " + self._remaining(least)
                if not least:
                    outcome = "a part of the data is learnt exactly"
                ranked.append((least, text + outcome))
        return _first_few([text for _, text in sorted(ranked)])

    def _doubts(self) -> list[str]:
        """Every reason is listed, however many there are, so that no withdrawal goes unseen."""
        observers_by_doubt: dict[str, list[str]] = {}
        for observer, found in self.findings.items():
            for doubt in found.doubts:
                observers_by_doubt.setdefault(doubt, []).append(observer)
        return [
            f"how much more {name_agents(observers)} can learn: " + doubt
            for doubt, observers in observers_by_doubt.items()
        ]

    def _lines_on_the_rest(self) -> Lines:
        """Count the pairs in which the observer was found to learn little, or was not checked."""
        lines: Lines = []
        findings = self.findings.values()
        for grade, label in ((NO_LEAK_FOUND, "No leak found"), (HIDDEN, "Hidden")):
            spreads = [
                found.spread[name]
                for found in findings
                if found.spread
                for name in found.with_grade(grade)
            ]
            if not spreads:
                continue
            text = f"in {self._name_pairs(len(spreads))}: at least {self._remaining(min(spreads))}"
            if grade == NO_LEAK_FOUND:
                limits = dict.fromkeys(limit for found in findings for limit in found.limits)
                text += ", under the attacks tried. That is no proof: " + joined("; ", limits) + "."
            lines.append((label, text))
        unchecked = (found.with_grade(NO_LEAK_FOUND) for found in findings if not found.spread)
        if count := sum(map(len, unchecked)):
            lines.append(("Not checked", f"how close estimates get in {self._name_pairs(count)}"))
        return lines

    def _remaining(self, spread: float) -> str:
        scope = f", {self.spread_scope}" if self.spread_scope else ""
        return f"{percent(spread)} of the uncertainty remains{scope}"

    def _name_pairs(self, count: int) -> str:
        pairs = len(self.rows) * (len(self.rows) - 1)
        share = "all" if count == pairs else f"{count:,} of the"
        return f"{share} {pairs:,} pairs of a curious agent and another agent"

    def epsilon_lines(self, loss: PrivacyLoss) -> Lines:
        """The pairs with no finite ε, and the highest and lowest ε of the others."""
        cells, names = self.cells(), list(self.rows)
        lines: Lines = []
        if infinite := int(np.isinf(cells).sum()):
            label = "At worst, no finite ε" if loss.at_worst else "No finite ε"
            lines.append((label, f"in {self._name_pairs(infinite)}: {loss.why_infinite}"))
        if not (count := int(np.isfinite(cells).sum())):
            return lines
        finite = np.where(np.isinf(cells), np.nan, cells)
        highest, lowest = (
            divmod(int(index), len(names)) for index in (np.nanargmax(finite), np.nanargmin(finite))
        )

        def name_pair(observer: int, agent: int) -> str:
            return f"{name_agents([names[agent]])} against {name_agents([names[observer]])}"

        most, least = rounded_up(finite[highest]), rounded_up(finite[lowest])
        lines.append((f"ε ≤ {most}", f"in {self._name_pairs(count)}"))
        if least != most:
            lines.append(("", f"It is highest for {name_pair(*highest)}."))
            lines.append((f"ε ≤ {least}", f"for {name_pair(*lowest)}, which is the lowest"))
        return lines

    def figure(self) -> "Figure":
        """Draw the matrix as a heat map."""
        # Loading matplotlib is slow, and most audits draw nothing.
        from .matrix_figure import draw_matrix

        return draw_matrix(self.cells(), list(self.rows), self.caption, of_epsilon=self.of_epsilon)

    def write(self, folder: Path) -> None:
        """Save ``matrix.csv``, and the figure as ``matrix.png`` and ``matrix.pdf``."""
        from ...basics.plotting import save_figure

        text = io.StringIO()
        names = [spreadsheet_text(printable(name)) for name in self.rows]
        writer = csv.writer(text, lineterminator="\n")
        writer.writerow(["observer", *names])
        for name, cells in zip(names, self.cells().tolist(), strict=True):
            writer.writerow([name, *("" if math.isnan(cell) else cell for cell in cells)])
        write_whole(folder / "matrix.csv", text.getvalue().encode())
        save_figure(self.figure(), folder / "matrix")


def _first_few(texts: list[str]) -> list[str]:
    """Keep the lines of the first few observers, and count the others."""
    if (unlisted := len(texts) - _MOST_OBSERVERS_LISTED) <= 0:
        return texts
    return [*texts[:_MOST_OBSERVERS_LISTED], f"and likewise {counted(unlisted, 'more agent')}"]
