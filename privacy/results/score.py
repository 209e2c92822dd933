"""Compare what an attack found with the private values, which the attack never saw."""

from collections.abc import Iterable
from dataclasses import dataclass
from os import PathLike
from typing import Any

import numpy as np

from ...basics.arrays import Floats
from ...basics.results import Presentable
from ...runtime.run import Run
from .attack import Attack
from .phrasing import percent


def uncertainty_left(ratio: float) -> str:
    """Put a score's ``estimate_ratio`` into words."""
    if ratio >= 1:
        return "the estimates are no better than guessing the mean"
    return f"on average {percent(ratio)} of the uncertainty about a value remains"


@dataclass(frozen=True, repr=False)
class Score(Presentable):
    """How far an attack's results are from the truth. Each is None where there is nothing to score.

    Attributes
    ----------
    recovered_error, sum_error
        The largest error of a recovered value, and of a group's sum.
    estimate_error
        The estimates' RMS error.
    estimate_ratio
        That error over the values' standard deviation. Guessing the mean for everyone scores 1.
    coverage
        The share of the estimates that lie within their error bars.

    Methods
    -------
    to_dict()
        Give these five by their names.

    Other members are internal, and may change.
    """

    recovered_error: float | None
    sum_error: float | None
    estimate_error: float | None
    estimate_ratio: float | None
    coverage: float | None

    def to_dict(self) -> dict[str, Any]:
        return dict(vars(self))

    def lines(self) -> list[tuple[str, str]]:
        parts: list[str] = []
        for what, error in (("recovered values", self.recovered_error), ("sums", self.sum_error)):
            if error:
                parts.append(f"{what} are off by at most {error:.2g}")
            elif error is not None:
                parts.append(f"{what} are exact")
        if self.estimate_error is not None:
            ratio = self.estimate_ratio
            share = "" if ratio is None else f", so {uncertainty_left(ratio)}"
            parts.append(f"estimates are typically off by {self.estimate_error:.2g}{share}")
        return [("Score", "; ".join(parts) or "nothing to score")]


def score(found: Attack, run: Run | str | PathLike[str]) -> Score:
    """Compare an attack's results with a run's private values, which the attack never saw.

    Parameters
    ----------
    found
        What ``attack`` returned.
    run
        The run whose views were attacked, or its folder.

    Returns
    -------
    Score
        The largest ``recovered_error`` and ``sum_error``. For the estimates, the RMS
        ``estimate_error``, its ``estimate_ratio`` to the values' deviation, and the bars'
        ``coverage``.

    Examples
    --------
    >>> run = edgeveil.simulate("path:3", [3, 1, 4], curious=1, seed=1)
    >>> result = edgeveil.attack(run.view("curious"))
    >>> edgeveil.score(result, run).recovered_error < 1e-9
    True
    """
    run = run if isinstance(run, Run) else Run(run)
    sum_errors = [
        float(np.abs(group.value - _true_rows(run, group.agents).sum(axis=0)).max())
        for group in found.sums
    ]
    recovered_error = float(_misses(found.recovered, run).max()) if found.recovered else None
    estimate_error = estimate_ratio = coverage = None
    if found.estimates:
        misses = _misses(found.estimates, run)
        estimate_error = float(np.sqrt(np.mean(misses**2)))
        deviation = float(np.sqrt(run.value_rows.var(axis=0).mean()))
        estimate_ratio = estimate_error / deviation if deviation else None
        bars = np.array([found.errors[name] for name in found.estimates])
        coverage = int(np.count_nonzero(misses.max(axis=1) <= bars)) / len(bars)
    sum_error = max(sum_errors, default=None)
    return Score(recovered_error, sum_error, estimate_error, estimate_ratio, coverage)


def attack_error(result: Attack, run: Run) -> float | None:
    """Give the RMS error of all the values that an attack gave, recovered or estimated."""
    values = result.estimates | result.recovered
    return float(np.sqrt(np.mean(np.square(_misses(values, run))))) if values else None


def _misses(values: dict[str, Any], run: Run) -> Floats:
    """Give the distance of each of these values from the truth, in a row for each agent."""
    truth = _true_rows(run, values)
    return np.abs(np.reshape(list(values.values()), truth.shape) - truth)


def _true_rows(run: Run, names: Iterable[str]) -> Floats:
    number_of = run.topology.agent
    return run.value_rows[[number_of(name) for name in names]]
