"""Trials' results, gathered into arrays as they come."""

import numpy as np

from ...basics.arrays import Floats, Ints
from ...runtime.batches.running import BatchResult
from ..sweep.trial import Results


class Tally:
    def __init__(self, count: int, shape: tuple[int, ...]) -> None:
        self.states = np.full((count, *shape), np.nan)
        self.rounds, self.converged = np.zeros(count, np.int64), np.zeros(count, np.bool_)
        self.failures: list[str | None] = [None] * count
        self.observers: dict[int, dict[str, Results]] = {}
        self._done, self._errors = np.zeros(count, np.bool_), np.full((count, 1), np.nan)

    def missing(self) -> list[int]:
        return np.flatnonzero(~self._done).tolist()

    def keep(self, trial: int, results: Results) -> None:
        self._done[trial], self.failures[trial] = True, results["error"]
        if results.get("errors"):
            self.states[trial], self.rounds[trial] = results["states"], results["rounds"]
            self.converged[trial] = results["converged"]
            self._chart(np.array([trial]), np.array([results["errors"]]))
        if results.get("observers"):
            self.observers[trial] = results["observers"]

    def keep_all(self, start: int, batch: BatchResult) -> None:
        plain = ~batch.odd
        trials = start + np.flatnonzero(plain)
        self._done[trials], self.states[trials] = True, batch.states[plain]
        self.rounds[trials], self.converged[trials] = batch.rounds[plain], batch.converged[plain]
        self._chart(trials, batch.errors[plain])

    def _chart(self, trials: Ints, errors: Floats) -> None:
        width, room = errors.shape[1], self._errors.shape[1]
        if width > room:
            # A little more than is needed, or each longer trial would copy all the others.
            spare = width // 8 * (room > 1)
            self._errors = np.pad(self._errors, ((0, 0), (0, width + spare - room)), "edge")
        self._errors[trials, :width], self._errors[trials, width:] = errors, errors[:, -1:]

    @property
    def errors(self) -> Floats:
        return self._errors[:, : max(int(self.rounds.max()), 1)]
