"""Gather the results of trials into arrays, in whatever order they finish."""

from typing import Any

import numpy as np

from ...basics.arrays import Floats, Ints
from ...runtime.batches.running import BatchResult
from ..sweep.trial import Results

_SPARE_DIVISOR = 8
"""The table of errors grows by an eighth more than it needs. Without spare columns, each longer
trial would copy the whole table; with many, a large table would waste memory."""


class TrialCollector:
    """Arrays with a row for each trial. A trial that gave no states keeps NaN and 0 rounds."""

    def __init__(self, count: int, state_shape: tuple[int, ...]) -> None:
        self.states = np.full((count, *state_shape), np.nan)
        self.rounds = np.zeros(count, np.int64)
        self.converged = np.zeros(count, np.bool_)
        self.failures: list[str | None] = [None] * count
        self._observers: dict[int, dict[str, Results]] = {}
        self._done = np.zeros(count, np.bool_)
        self._errors = np.full((count, 1), np.nan)

    def missing(self) -> list[int]:
        """List the trials that have no result yet."""
        return np.flatnonzero(~self._done).tolist()

    def add_trial(self, trial: int, results: Results) -> None:
        """Store the results of a trial that ran alone, even if it failed."""
        self._done[trial] = True
        self.failures[trial] = results["error"]
        if results.get("errors"):
            self.states[trial] = results["states"]
            self.rounds[trial] = results["rounds"]
            self.converged[trial] = results["converged"]
            self._store_errors(np.array([trial]), np.array([results["errors"]]))
        if results.get("observers"):
            self._observers[trial] = results["observers"]

    def add_batch(self, first_trial: int, batch: BatchResult) -> None:
        """Store a batch of consecutive trials. Those that it could not finish stay missing."""
        finished = ~batch.must_run_alone
        trials = first_trial + np.flatnonzero(finished)
        self._done[trials] = True
        self.states[trials] = batch.states[finished]
        self.rounds[trials] = batch.rounds[finished]
        self.converged[trials] = batch.converged[finished]
        self._store_errors(trials, batch.errors[finished])

    def _store_errors(self, trials: Ints, errors: Floats) -> None:
        """Store these trials' errors by round. A trial that has ended repeats its last error."""
        rounds = errors.shape[1]
        columns = self._errors.shape[1]
        if rounds > columns:
            # The first growth is exact, since often all trials have the same length.
            spare = rounds // _SPARE_DIVISOR if columns > 1 else 0
            self._errors = np.pad(self._errors, ((0, 0), (0, rounds + spare - columns)), "edge")
        self._errors[trials, :rounds] = errors
        self._errors[trials, rounds:] = errors[:, -1:]

    @property
    def errors(self) -> Floats:
        """The largest error by trial and round, up to the end of the longest trial."""
        return self._errors[:, : max(int(self.rounds.max()), 1)]

    def observer_result(self, trial: int, observer: str, column: str) -> Any:
        """Give one number of an observer's attack, or None if the trial failed before it."""
        return self._observers.get(trial, {}).get(observer, {}).get(column)
