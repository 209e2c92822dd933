"""Simulate an observer's view of many trials: in batches if the code allows, or else run by run."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ...basics.arrays import Floats
from ...network.observers import Visibility
from ...runtime.batches.planning import batch_size, obstacle_to_batching
from ...runtime.batches.trial_array import Unbatchable
from ...runtime.planning.plan import Plan
from .batch_views import views_in_batch
from .run_views import views_run_by_run
from .view_table import LENGTH, OWN_VALUE, ColumnKey, ViewTable, stack_tables

_MANY_TRIALS = 1000
"""The number of trials is not known yet when batches are chosen. Any large one would do here."""
_BATCH_TOLERANCE = 1e-9
"""How far a batch's view may differ from a real run's, relative to its numbers.

It is a rough margin. A learner needs no exact bits, so it only has to tell other rounding from code
that does something else on arrays.
"""


class ViewSampler:
    """Makes tables of views. All trials share the plan's settings, and run for its rounds."""

    def __init__(self, plan: Plan, visibility: Visibility) -> None:
        self.plan = replace(plan, observers=(), recorded_rounds=np.inf, draws=None)
        self.visibility = visibility
        self.example = self._run_by_run([plan.seed], plan.values[None])
        """The view of one real run, with the plan's own seed and values."""
        self.uses_batches = (
            obstacle_to_batching(self.plan, _MANY_TRIALS) is None
            and not plan.faults.can_lose
            and self._batch_matches_example()
        )

    def _batch_matches_example(self) -> bool:
        """Whether a batch of one trial gives the view that the real run gave."""
        try:
            batched = self._in_batch([self.plan.seed], self.plan.values[None])
        except Unbatchable:
            return False
        # A run gives a message's length in bytes, and a batch in numbers.
        keys = [key for key in {*batched.keys, *self.example.keys} if key[0] != LENGTH]
        return np.allclose(
            batched.aligned(keys),
            self.example.aligned(keys),
            rtol=_BATCH_TOLERANCE,
            atol=_BATCH_TOLERANCE * np.abs(self.example.numbers).max(initial=0),
        )

    def probe_batches(self, seeds: Sequence[int], values: Floats) -> None:
        """Try a batch of a few trials, and give up on batches if it fails.

        One trial cannot show whether the code branches on a number that differs between trials.
        """
        if self.uses_batches:
            try:
                self._in_batch(seeds, values)
            except Unbatchable:
                self.uses_batches = False

    def views(self, seeds: Sequence[int], values: Floats) -> ViewTable:
        """Give a row for each seed. ``values`` is indexed by trial, agent and column."""
        if not self.uses_batches:
            return stack_tables([self._run_by_run(seeds, values)])
        size = batch_size(self.plan)
        tables: list[ViewTable] = []
        for start in range(0, len(seeds), size):
            trials = slice(start, start + size)
            try:
                tables.append(self._in_batch(seeds[trials], values[trials]))
            except Unbatchable:
                tables.append(self._run_by_run(seeds[trials], values[trials]))
        return stack_tables(tables)

    def _in_batch(self, seeds: Sequence[int], values: Floats) -> ViewTable:
        return self._completed(views_in_batch(self.plan, self.visibility, seeds, values), values)

    def _run_by_run(self, seeds: Sequence[int], values: Floats) -> ViewTable:
        return self._completed(views_run_by_run(self.plan, self.visibility, seeds, values), values)

    def _completed(self, table: ViewTable, values: Floats) -> ViewTable:
        """Add the values of the observer's agents, and put 0 for any number that is not finite."""
        curious: list[int] = np.flatnonzero(self.visibility.curious).tolist()
        value_keys: list[ColumnKey] = [
            (OWN_VALUE, agent, 0, place)
            for agent in curious
            for place in range(self.plan.dimension)
        ]
        numbers = np.hstack((table.numbers, values[:, curious].reshape(len(values), -1)))
        return ViewTable(table.keys + value_keys, np.nan_to_num(numbers, posinf=0, neginf=0))
