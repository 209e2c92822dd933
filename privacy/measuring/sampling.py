"""Simulate an observer's view of many trials: in batches if the code allows, or else run by run."""

import copy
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
    """Makes tables of views. All trials share the plan's settings, and run for its rounds.

    One sampler makes all its tables in one way. Batches and real runs round differently, and count
    a message's length in other units. A learner that was given one of each would tell them apart,
    and that would pass for a leak.
    """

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

    def without_batches(self) -> "ViewSampler":
        """Give a sampler for the same trials that makes a real run for each."""
        sampler = copy.copy(self)
        sampler.uses_batches = False
        return sampler

    def views(self, seeds: Sequence[int], values: Floats) -> ViewTable:
        """Give a row for each seed. ``values`` is indexed by trial, agent and column.

        Raises ``Unbatchable`` if the code branches on a number that differs within a batch. All
        tables that are to be compared must then be made again, ``without_batches``.
        """
        if not self.uses_batches:
            return self._run_by_run(seeds, values)
        size = batch_size(self.plan)
        batches = (slice(start, start + size) for start in range(0, len(seeds), size))
        return stack_tables([self._in_batch(seeds[batch], values[batch]) for batch in batches])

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
