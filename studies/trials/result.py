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
from ...inputs.graphs.generators import is_random_recipe
from ...privacy.results.phrasing import name_secrets
from ...records.storage import write_whole
from ...runtime.planning.network_summary import NetworkSummary
from ...runtime.run import Run
from ..sweep.table import OBSERVER_COLUMNS, Row, as_csv, as_parquet
from .collector import TrialCollector

if TYPE_CHECKING:
    from matplotlib.figure import Figure

FILES = ("trials.csv", "trials.parquet", "errors.csv", "errors.png", "errors.pdf")
_NETWORK_FILE = "network.graphml"
_PERCENTILES = (5, 50, 95)
_MOST_ROUNDS_DRAWN = 2000
"""About one point for each pixel of a wide figure. More would only make its PDF larger."""
_MOST_FAILURES_SHOWN = 3
"""The summary names only the commonest failures, to stay short. The rows have all of them."""


class Trials(Presentable):
    """Many runs of one scenario on one network. Each array has a row for each trial.

    Attributes
    ----------
    seeds, network
        Trial k is the run that ``simulate`` makes on ``network`` with ``seed=seeds[k]``.
    values, states
        The initial values and the final states, by trial and agent.
    rounds, converged
        How many rounds each trial took, and whether it reached the tolerance.
    errors
        The largest error, by trial and round. A trial that has ended keeps its last error.
    attack_errors
        By observer, each trial's RMS error of the values that its attack gave, or NaN for none.
    rows
        A dict for each trial. One that failed says why in ``error``.
    notes
        Warnings about the input files, and why trials ran one by one, if they did.

    Methods
    -------
    figure()
        The error by round.
    to_dict(), to_frame()
        The command's JSON, and the rows as a pandas DataFrame.

    Other members are internal, and may change.
    """

    def __init__(
        self,
        first_run: Run,
        seeds: list[int],
        values: Floats,
        collector: TrialCollector,
        notes: list[str],
        out: Path | None,
    ) -> None:
        self.seeds = seeds
        self.notes = notes
        self.out = out
        self.network = first_run.topology
        self.agents = first_run.agents
        self.values: Floats = squeeze_scalars(values)
        self.states: Floats = first_run.shaped(collector.states)
        self.errors = collector.errors
        self.rounds = collector.rounds
        self.converged = collector.converged
        self.attack_errors: dict[str, Floats] = {}
        for name in first_run.views:
            errors = [
                collector.observer_result(trial, name, "attack_error")
                for trial in range(len(seeds))
            ]
            self.attack_errors[name] = np.array(errors, np.float64)
        # A view's settings are the run's, but for the secrets that its observer lacks.
        self._secrets_lacking = {
            name: [key for key in first_run.settings if key not in view.manifest.settings]
            for name, view in first_run.views.items()
        }
        self._collector = collector
        self._manifest = first_run.manifest
        self._network_is_random = is_random_recipe(self.network.source)

    @cached_property
    def rows(self) -> list[Row]:
        """A dict for each trial, with a sweep's columns for each observer."""
        converged: list[bool] = self.converged.tolist()
        rounds: list[int] = self.rounds.tolist()
        final_errors: list[float] = self.errors[:, -1].tolist()
        rows: list[Row] = []
        for trial, seed in enumerate(self.seeds):
            row: Row = {
                "trial": trial,
                "seed": seed,
                "converged": converged[trial],
                "rounds": rounds[trial],
                "max_error": json_numbers(final_errors[trial]),
            }
            for name in self.attack_errors:
                for column in (*OBSERVER_COLUMNS, "attack_error"):
                    row[f"{name}.{column}"] = self._collector.observer_result(trial, name, column)
            failure = self._collector.failures[trial]
            row["error"] = None if failure is None else str(failure)
            rows.append(row)
        return rows

    def _error_statistics(self, rounds: Any) -> Floats:
        """Give four rows: the mean error in these rounds, and its 5th, 50th and 95th percentile.

        Trials that never ran a round are left out.
        """
        errors = self.errors[:, rounds]
        errors = errors[self.rounds > 0]
        if not len(errors):
            return np.full((1 + len(_PERCENTILES), len(rounds)), np.nan)
        # Errors that overflowed would make numpy warn.
        with warnings.catch_warnings(action="ignore"):
            return np.vstack((errors.mean(axis=0), np.percentile(errors, _PERCENTILES, axis=0)))

    def figure(self) -> "Figure":
        """Draw the error by round: its mean, its median, and the band from 5% to 95%."""
        from ...basics.plotting import PALETTE, new_figure

        manifest = self._manifest
        last_round = self.errors.shape[1] - 1
        rounds = np.unique(np.arange(_MOST_ROUNDS_DRAWN + 1) * last_round // _MOST_ROUNDS_DRAWN)
        label, round_duration = manifest.timing.axis(manifest.round_time, manifest.faults)
        times = (rounds + 1) * round_duration
        mean, low, median, high = self._error_statistics(rounds)
        figure, (axes,) = new_figure()
        axes.fill_between(times, low, high, color=PALETTE[0], alpha=0.25, lw=0, label="5% to 95%")
        # A single round makes no line, so it needs a marker.
        axes.plot(times, median, color=PALETTE[0], marker="" if last_round else "o", label="median")
        axes.plot(times, mean, color=PALETTE[1], ls="--", lw=1, label="mean")
        axes.set(
            xlabel=label, ylabel="largest error", yscale="log" if (high > 0).any() else "linear"
        )
        axes.legend(frameon=False, title=counted(len(self.seeds), "trial"))
        return figure

    def write(self, folder: Path) -> None:
        """Save the tables and the figure, and a random network, which reopening a trial needs."""
        from ...basics.plotting import save_figure

        write_whole(folder / "trials.csv", as_csv(self.rows))
        write_whole(folder / "trials.parquet", as_parquet(self.rows))
        statistics = self._error_statistics(np.arange(self.errors.shape[1])).T.tolist()
        by_round: list[Row] = [
            {"round": round, "mean": mean, "p5": low, "median": median, "p95": high}
            for round, (mean, low, median, high) in enumerate(statistics)
        ]
        write_whole(folder / "errors.csv", as_csv(by_round))
        save_figure(self.figure(), folder / "errors")
        if self._network_is_random:
            import networkx as nx

            cast(Any, nx).write_graphml(
                NetworkSummary(self.network).to_networkx(), folder / _NETWORK_FILE
            )

    def table_rows(self) -> list[Row]:
        return self.rows

    def to_dict(self) -> dict[str, Any]:
        return {
            "trials": len(self.seeds),
            "failed": sum(failure is not None for failure in self._collector.failures),
            "seed": self.seeds[0],
            "out": None if self.out is None else str(self.out),
            "notes": self.notes,
            "rows": self.rows,
        }

    def lines(self) -> list[tuple[str, str]]:
        """Summarise the trials: their final errors, their observers and their failures."""
        trials = f"{len(self.seeds):,} of {self._manifest.protocol.name}, seed {self.seeds[0]}"
        lines = [
            ("Network", self.network.summary()),
            ("Trials", f"{trials}; {int(self.converged.sum()):,} converged"),
            ("Error", self._describe_final_errors()),
            *(("Observer", self._describe_attacks(observer)) for observer in self.attack_errors),
        ]
        failures = Counter(filter(None, self._collector.failures)).most_common(_MOST_FAILURES_SHOWN)
        lines += [("Failed", f"{count:,} × {text}") for text, count in failures]
        lines += [("Note", note) for note in self.notes]
        if self.out is not None:
            names = (*FILES, _NETWORK_FILE) if self._network_is_random else FILES
            lines.append(("Files", f"{printable(str(self.out))}: {', '.join(names)}"))
        return lines

    def _describe_final_errors(self) -> str:
        """Say how many rounds the trials took, and how their last errors are distributed."""
        mean, low, median, high = self._error_statistics([-1])[:, 0]
        fewest = int(self.rounds.min())
        most = int(self.rounds.max())
        rounds = counted(most, "round") if fewest == most else f"{fewest:,} to {most:,} rounds"
        band = f"90% from {low:.3g} to {high:.3g}"
        return f"after {rounds}: mean {mean:.3g}, median {median:.3g}, {band}"

    def _describe_attacks(self, observer: str) -> str:
        """Say how well one observer's attack did over all trials."""
        recovered = np.mean([row[f"{observer}.recovered"] or 0 for row in self.rows])
        secrets = self._secrets_lacking[observer]
        case = f" without {name_secrets(secrets)}" if secrets else ""
        parts = [f"{observer}'s attack{case} recovers {recovered:.3g} values on average"]
        errors = self.attack_errors[observer]
        errors = errors[~np.isnan(errors)]
        if len(errors):
            rms = np.sqrt(np.mean(np.square(errors)))
            trials = counted(len(errors), "trial")
            parts.append(f"what it gives in {trials} is off by {rms:.3g} (RMS)")
        else:
            parts.append("`edgeveil audit` says what another could")
        if undecided := sum(not row[f"{observer}.decided"] for row in self.rows):
            parts.append(f"it cannot decide in {undecided:,}")
        if secrets:
            secret = name_secrets(secrets)
            parts.append(f"with {secret} it may learn more, which `edgeveil audit` shows")
        return "; ".join(parts)
