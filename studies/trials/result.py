"""Many trials of one scenario, as arrays, a table and a figure."""

import warnings
from collections import Counter
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any, cast

import numpy as np

from ...basics.arrays import Floats
from ...basics.results import Presentable, json_numbers, squeeze_scalars
from ...basics.text import counted, printable
from ...inputs.graphs.generators import is_random
from ...records.storage import write_whole
from ...runtime.planning.network_summary import NetworkSummary
from ...runtime.run import Run
from ..sweep.table import OBSERVER_COLUMNS, Row, as_csv, as_parquet
from .tally import Tally

if TYPE_CHECKING:
    from matplotlib.figure import Figure

FILES = ("trials.csv", "trials.parquet", "errors.csv", "errors.png", "errors.pdf")
_NETWORK_FILE = "network.graphml"
_BAND = (5, 50, 95)
_MOST_DRAWN = 2000


class Trials(Presentable):
    """Each array has a row for each trial. ``errors`` has the largest error after each round."""

    def __init__(
        self,
        first: Run,
        seeds: list[int],
        values: Floats,
        tally: Tally,
        notes: list[str],
        out: Path | None,
    ) -> None:
        self.seeds, self.notes, self.out = seeds, notes, out
        self.network, self.agents = first.topology, first.agents
        self.values: Floats = squeeze_scalars(values)
        self.states: Floats = first.shaped(tally.states)
        self.errors, self.rounds, self.converged = tally.errors, tally.rounds, tally.converged
        self.attack_errors: dict[str, Floats] = {
            name: np.array(
                [_found(tally, at, name, "attack_error") for at in range(len(seeds))], np.float64
            )
            for name in first.views
        }
        """For each observer, the RMS error of the values that its attack gave; NaN for none."""
        self._tally, self._manifest = tally, first.manifest
        self._drawn_network = is_random(self.network.source)

    @cached_property
    def rows(self) -> list[Row]:
        tally, columns = self._tally, (*OBSERVER_COLUMNS, "attack_error")
        listed = zip(
            self.seeds,
            self.converged.tolist(),
            self.rounds.tolist(),
            self.errors[:, -1].tolist(),
            strict=True,
        )
        return [
            {"trial": at, "seed": seed, "converged": converged, "rounds": rounds}
            | {"max_error": json_numbers(error)}
            | {
                f"{name}.{key}": _found(tally, at, name, key)
                for name in self.attack_errors
                for key in columns
            }
            | {"error": tally.failures[at]}
            for at, (seed, converged, rounds, error) in enumerate(listed)
        ]

    def _band(self, rounds: Any) -> Floats:
        """The mean error in those rounds, and then its 5th, 50th and 95th percentile."""
        errors = self.errors[:, rounds]
        errors = errors[self.rounds > 0]
        if not len(errors):
            return np.full((4, len(rounds)), np.nan)
        with warnings.catch_warnings(action="ignore"):
            return np.vstack((errors.mean(axis=0), np.percentile(errors, _BAND, axis=0)))

    def figure(self) -> "Figure":
        from ...basics.plotting import PALETTE, new_figure

        last, manifest = self.errors.shape[1] - 1, self._manifest
        rounds = np.unique(np.arange(_MOST_DRAWN + 1) * last // _MOST_DRAWN)
        label, pace = manifest.timing.axis(manifest.round_time, manifest.faults)
        times, (mean, low, median, high) = (rounds + 1) * pace, self._band(rounds)
        figure, (axes,) = new_figure()
        axes.fill_between(times, low, high, color=PALETTE[0], alpha=0.25, lw=0, label="5% to 95%")
        axes.plot(times, median, color=PALETTE[0], marker="o" * (not last), label="median")
        axes.plot(times, mean, color=PALETTE[1], ls="--", lw=1, label="mean")
        axes.set(
            xlabel=label, ylabel="largest error", yscale="log" if (high > 0).any() else "linear"
        )
        axes.legend(frameon=False, title=counted(len(self.seeds), "trial"))
        return figure

    def write(self, folder: Path) -> None:
        from ...basics.plotting import save_figure

        write_whole(folder / "trials.csv", as_csv(self.rows))
        write_whole(folder / "trials.parquet", as_parquet(self.rows))
        band = self._band(np.arange(self.errors.shape[1])).T.tolist()
        names = ("round", "mean", "p5", "median", "p95")
        by_round: list[Row] = [
            dict(zip(names, (at, *each), strict=True)) for at, each in enumerate(band)
        ]
        write_whole(folder / "errors.csv", as_csv(by_round))
        save_figure(self.figure(), folder / "errors")
        if self._drawn_network:
            import networkx as nx

            cast(Any, nx).write_graphml(
                NetworkSummary(self.network).to_networkx(), folder / _NETWORK_FILE
            )

    def table_rows(self) -> list[Row]:
        return self.rows

    def to_dict(self) -> dict[str, Any]:
        return {
            "trials": len(self.seeds),
            "failed": sum(each is not None for each in self._tally.failures),
            "seed": self.seeds[0],
            "out": None if self.out is None else str(self.out),
            "notes": self.notes,
            "rows": self.rows,
        }

    def lines(self) -> list[tuple[str, str]]:
        (mean,), (low,), (median,), (high,) = self._band([-1])
        fewest, most = int(self.rounds.min()), int(self.rounds.max())
        rounds = counted(most, "round") if fewest == most else f"{fewest:,} to {most:,} rounds"
        band = f"90% from {low:.3g} to {high:.3g}"
        name, converged = self._manifest.protocol.name, int(self.converged.sum())
        lines = [
            ("Network", self.network.summary()),
            (
                "Trials",
                f"{len(self.seeds):,} of {name}, seed {self.seeds[0]}; {converged:,} converged",
            ),
            (
                "Error",
                f"after {rounds}: mean {mean:.3g}, median {median:.3g}, {band}",
            ),
            *(("Observer", self._learnt(observer)) for observer in self.attack_errors),
        ]
        failures = Counter(each for each in self._tally.failures if each).most_common(3)
        lines += [("Failed", f"{count:,} × {text}") for text, count in failures]
        lines += [("Note", note) for note in self.notes]
        names = ", ".join([*FILES, *[_NETWORK_FILE] * self._drawn_network])
        files = [("Files", f"{printable(str(self.out))}: {names}")]
        return lines + files * (self.out is not None)

    def _learnt(self, name: str) -> str:
        recovered = np.mean([row[f"{name}.recovered"] or 0 for row in self.rows])
        undecided = sum(not row[f"{name}.decided"] for row in self.rows)
        parts = [f"{name}'s attack recovers {recovered:.3g} values on average"]
        if len(errors := self.attack_errors[name][~np.isnan(self.attack_errors[name])]):
            error = np.sqrt(np.mean(np.square(errors)))
            parts.append(
                f"what it gives in {counted(len(errors), 'trial')} is off by {error:.3g} (RMS)"
            )
        else:
            parts.append("`edgeveil audit` says what another could")
        return "; ".join(parts + [f"it cannot decide in {undecided:,}"] * bool(undecided))


def _found(tally: Tally, trial: int, observer: str, key: str) -> Any:
    return tally.observers.get(trial, {}).get(observer, {}).get(key)
