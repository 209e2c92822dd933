"""What an attack found, and the separate step that scores it against the truth."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import islice
from os import PathLike
from typing import Any, NamedTuple

import numpy as np

from ...basics.arrays import Floats, Ints
from ...basics.results import Presentable, format_numbers, json_numbers, squeeze_scalars
from ...basics.text import comma_list, counted, printable
from ...network.topology import Topology
from ...runtime.run import Run

RECOVERED_WITHIN = 1e-5
"""A value counts as recovered if its error bound is below this share of the messages' size."""
BOUND_DEVIATIONS = 6
"""A bound on an error is this many standard deviations."""
_MOST_LINES = 8


class KnownValue(NamedTuple):
    """A value that has got out. It is only as exact as its digits."""

    row: Floats
    doubts: Floats


class GroupSum(NamedTuple):
    agents: list[str]
    value: Any
    error: float


class Combination(NamedTuple):
    """Σ weight · value. A column of a vector is written ``agent#2``, counting from 1."""

    weights: dict[str, float]
    value: float
    error: float


@dataclass(eq=False, repr=False)
class Attack(Presentable):
    """``errors`` holds a bound for each recovered value, and a 95% error bar for each estimate.

    What is missing here was not found. Only ``audit`` and ``twin`` show that it is hidden.
    """

    recovered: dict[str, Any] = field(default_factory=dict[str, Any])
    sums: list[GroupSum] = field(default_factory=list[GroupSum])
    estimates: dict[str, Any] = field(default_factory=dict[str, Any])
    errors: dict[str, float] = field(default_factory=dict[str, float])
    notes: list[str] = field(default_factory=list[str])
    decided: bool = True
    """False if the attack could not finish: the view is too short, or no formula applies."""
    combinations: list[Combination] = field(default_factory=list[Combination])
    """What else follows, such as one column of a vector, with a bound on its error."""

    def add_values(
        self, topology: Topology, agents: Ints, rows: Floats, errors: Floats, exact: bool
    ) -> None:
        names = topology.named(agents)
        values: list[Any] = rows[:, 0].tolist() if rows.shape[1] == 1 else list(rows)
        (self.recovered if exact else self.estimates).update(zip(names, values, strict=True))
        self.errors.update(zip(names, errors.tolist(), strict=True))

    def add_sum(self, topology: Topology, agents: Ints, row: Floats, error: float) -> None:
        self.sums.append(GroupSum(topology.named(agents), squeeze_scalars(row), float(error)))

    def to_dict(self) -> dict[str, Any]:
        return {
            "recovered": {name: json_numbers(value) for name, value in self.recovered.items()},
            "sums": [{**each._asdict(), "value": json_numbers(each.value)} for each in self.sums],
            "estimates": {name: json_numbers(value) for name, value in self.estimates.items()},
            "errors": {name: json_numbers(error) for name, error in self.errors.items()},
            "combinations": [each._asdict() for each in self.combinations],
            "decided": self.decided,
            "notes": self.notes,
        }

    def table_rows(self) -> Iterator[dict[str, Any]]:
        for result, values in (("recovered", self.recovered), ("estimated", self.estimates)):
            for name, value in values.items():
                yield {"agent": name, "result": result, "value": value, "error": self.errors[name]}

    def findings(self, most: int = _MOST_LINES, estimates: bool = True) -> list[tuple[str, str]]:
        """The results without the notes."""
        sums = [
            f"{group_name(each.agents)} = {with_error(each.value, each.error)}"
            for each in self.sums[:most]
        ]
        if len(self.sums) > most:
            sums.append(f"and {counted(len(self.sums) - most, 'more group')}")
        learnt = [
            f"{formula(each.weights)} = {with_error(each.value, each.error)}"
            for each in self.combinations[:most]
        ]
        if len(self.combinations) > most:
            learnt.append(f"and {len(self.combinations) - most:,} more")
        guessed = self._listed(self.estimates, most)
        nobody = "nobody" if self.decided else "nobody so far, and cannot decide"
        nobody = nobody.replace("nobody", "nobody whole") if learnt else nobody
        return [
            ("Recovered", self._listed(self.recovered, most) or nobody),
            *(("Sum", text) for text in sums),
            *(("Learnt", text) for text in learnt),
            *([("Estimated", guessed)] if estimates and guessed else []),
        ]

    def lines(self) -> list[tuple[str, str]]:
        return [*self.findings(), *(("Why", note) for note in self.notes)]

    def _listed(self, values: dict[str, Any], most: int) -> str:
        first = list(islice(values, most))
        size = max((float(np.abs(values[name]).max()) for name in islice(values, 100)), default=0)
        shown = [
            f"{printable(name)} = {with_error(values[name], self.errors[name], size)}"
            for name in first
        ]
        more = f" and {len(values) - most:,} more" if len(values) > most else ""
        return f"agent{'s' * (len(values) > 1)} {', '.join(shown)}{more}" if values else ""


def group_name(agents: Sequence[str]) -> str:
    return f"{{{comma_list(agents, 6)}}}"


def formula(weights: Mapping[str, float | None]) -> str:
    terms = [f"{'?' if w is None else f'{w:+.4g}'}·x[{name}]" for name, w in weights.items()]
    return " ".join(terms[:8]) + " ..." * (len(terms) > 8)


def with_error(value: Any, error: float, others: float = 0.0) -> str:
    """``others`` is the size of the values beside it, against which a 0 is exact."""
    if not np.ndim(value) and abs(value) <= error <= 1e-8 * others:
        return "0"
    size = float(np.abs(value).max())
    if error <= 1e-8 * np.abs(value).min() or not error:
        return format_numbers(value, 8)
    digits = int(np.clip(np.log10(max(size, error) / error) + 2, 2, 8))
    return f"{format_numbers(value, digits)} ± {error:.2g}"


@dataclass(frozen=True, repr=False)
class Score(Presentable):
    """The largest errors of the recovered values and sums, and the estimates' RMS error.

    ``estimate_ratio`` is that RMS error over the values' standard deviation. ``coverage`` is the
    share of estimates that lie within their error bars. Each is None where there is nothing.
    """

    recovered_error: float | None
    sum_error: float | None
    estimate_error: float | None
    estimate_ratio: float | None
    coverage: float | None

    def to_dict(self) -> dict[str, Any]:
        return dict(vars(self))

    def lines(self) -> list[tuple[str, str]]:
        parts = [
            f"{what} are off by at most {error:.2g}" if error else f"{what} are exact"
            for what, error in (
                ("recovered values", self.recovered_error),
                ("sums", self.sum_error),
            )
            if error is not None
        ]
        if self.estimate_error is not None:
            ratio = self.estimate_ratio
            share = "" if ratio is None else f", {ratio:.2g} of the values' standard deviation"
            parts.append(f"estimates are off by {self.estimate_error:.2g} (RMS){share}")
        return [("Score", "; ".join(parts) or "nothing to score")]


def score(found: Attack, run: Run | str | PathLike[str]) -> Score:
    """Compare an attack's results with a run's private values, which the attack never saw."""
    run = run if isinstance(run, Run) else Run(run)
    truth, number = run.value_rows, run.topology.agent

    def misses(values: dict[str, Any]) -> Floats:
        rows = np.array(list(values.values())).reshape(len(values), truth.shape[1])
        return np.abs(rows - truth[[number(name) for name in values]])

    sums = [
        float(np.abs(each.value - truth[[number(name) for name in each.agents]].sum(axis=0)).max())
        for each in found.sums
    ]
    worst = float(misses(found.recovered).max()) if found.recovered else None
    if not found.estimates:
        return Score(worst, max(sums, default=None), None, None, None)
    off = misses(found.estimates)
    typical, deviation = float(np.sqrt(np.mean(off**2))), float(np.sqrt(truth.var(axis=0).mean()))
    bars = np.array([found.errors[name] for name in found.estimates])
    covered = int(np.count_nonzero(off.max(axis=1) <= bars)) / len(bars)
    ratio = typical / deviation if deviation else None
    return Score(worst, max(sums, default=None), typical, ratio, covered)


def attack_error(found: Attack, run: Run) -> float | None:
    """The RMS error of all the values that an attack gave, recovered or estimated."""
    given = found.estimates | found.recovered
    rows = run.value_rows[[run.topology.agent(name) for name in given]]
    misses = np.reshape(list(given.values()), rows.shape) - rows
    return float(np.sqrt(np.mean(np.square(misses)))) if given else None
