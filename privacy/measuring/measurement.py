"""What a learner reaches against any protocol: a spread, and an ε that is surely exceeded."""

from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from ...basics.arrays import Floats, Ints
from ...basics.blas import one_blas_thread, one_openmp_thread
from ...basics.errors import EdgeveilError
from ...basics.randomness import derived_seed
from ...inputs.values.source import drawn_values, is_recipe
from ...network.observers import Visibility
from ...runtime.planning.plan import Plan
from ...runtime.workers.pool import gather_results
from ..results.epsilon import Adjacency
from ..results.measurement import Measurement
from .learning import Test, best_test, learners, reached_errors
from .sampling import Key, ViewTable, Watcher, stacked

_RISK = 0.05
_MOST_COLUMNS, _MOST_NUMBERS, _MOST_ROUNDS = 300, 2e7, 64
FEWEST_TRIALS, _MOST_TRIALS, _JOB = 100, 200_000, 100
# Rough figures for one core. They only set the number of trials, so that the seed fixes the result.
_BUDGET_S, _ARRAY_MESSAGE_S, _COLUMN_S = 20.0, 1.2e-8, 6e-8
_RUN_S, _ROUND_S, _MESSAGE_S = 8e-4, 2.5e-4, 6e-6


def measure(
    plan: Plan,
    visibility: Visibility,
    recipe: Any,
    rounds: int | None,
    count: int | None,
    adjacency: Adjacency | None,
) -> Measurement:
    # scikit-learn must be loaded first, or its threads are not there to be limited.
    learners()
    with one_blas_thread(), one_openmp_thread():
        return _measure(plan, visibility, recipe, rounds, count, adjacency)


def _measure(
    plan: Plan,
    visibility: Visibility,
    recipe: Any,
    rounds: int | None,
    count: int | None,
    adjacency: Adjacency | None,
) -> Measurement:
    watcher = _watcher(plan, visibility, rounds)
    topology, size, honest = plan.topology, plan.dimension, np.flatnonzero(~visibility.curious)
    seeds = _seeds(plan, "measure", count or 16)
    watcher.takes_arrays(seeds[:16], _values(plan, recipe, seeds[:16]))
    seeds = _seeds(plan, "measure", count or min(_affordable(watcher, 3), 30_000))
    values = _values(plan, recipe, seeds)
    keys, views = _varying([_views(watcher, seeds, values)])
    targets = values[:, honest].reshape(len(seeds), -1)
    choosing, scoring = reached_errors(
        views[0], targets, lambda at: _sent_by(plan, keys, honest[at // size])
    )
    deviations = np.maximum(targets.std(axis=0), 1e-300).reshape(-1, size)
    best = (choosing.reshape(-1, size) / deviations).argmin(axis=1)
    spreads = np.minimum(scoring.reshape(-1, size) / deviations, 1)[np.arange(len(best)), best]
    found = Measurement(
        dict(zip(topology.named(honest), spreads.tolist(), strict=True)),
        len(seeds),
        watcher.plan.rounds or 0,
    )
    if adjacency is not None:
        tests = _tests(watcher, adjacency, count)
        found.epsilon_at_least = {name: each.epsilon for name, each in tests.items()}
        found.error_rates = {name: (each.false_alarms, each.misses) for name, each in tests.items()}
    return found


def _watcher(plan: Plan, visibility: Visibility, rounds: int | None) -> Watcher:
    """Unasked, as many rounds as a learner has room for."""
    watcher = Watcher(replace(plan, rounds=rounds or plan.timeline.scrambling + 2), visibility)
    if rounds is not None:
        return watcher
    # An agent's one number for all its neighbours is one column.
    columns = len(np.unique(watcher.first.numbers)) / (watcher.plan.rounds or 1)
    late = max((each.start for each in visibility.observers), default=0)
    least, most = (
        max(plan.timeline.scrambling, late) + 2,
        plan.timeline.scrambling + late + min(plan.topology.agents + 2, _MOST_ROUNDS),
    )
    return Watcher(
        replace(plan, rounds=int(np.clip(_MOST_COLUMNS / max(columns, 1), least, most))), visibility
    )


def _affordable(watcher: Watcher, worlds: int) -> int:
    rounds, columns = watcher.plan.rounds or 1, len(watcher.first.keys) + 1
    messages = rounds * watcher.plan.topology.links * watcher.plan.dimension
    each_s = (
        5e-6 + messages * _ARRAY_MESSAGE_S
        if watcher.on_arrays
        else (_RUN_S + rounds * _ROUND_S + messages * _MESSAGE_S) / 2
    )
    count = min(_BUDGET_S / worlds / (each_s + columns * _COLUMN_S), _MOST_NUMBERS / columns)
    return int(np.clip(count, FEWEST_TRIALS, _MOST_TRIALS))


def _seeds(plan: Plan, purpose: str, count: int) -> list[int]:
    return [derived_seed(plan.seed, f"{purpose}/{trial}") >> 16 for trial in range(count)]


def _values(plan: Plan, recipe: Any, seeds: list[int]) -> Floats:
    """From the recipe, or else drawn from the values given, so that votes stay votes."""
    agents, chance = plan.topology.agents, np.random.default_rng(plan.seed)
    if is_recipe(recipe):
        values = drawn_values(recipe, agents, seeds)
    elif rows := plan.deployment.rows:
        pooled = rows.pooled(plan.values)
        values = chance.choice(pooled, (len(seeds), agents, max(rows.counts))).reshape(
            len(seeds), agents, -1
        )
    else:
        values = np.take_along_axis(
            plan.values[None],
            chance.integers(agents, size=(len(seeds), *plan.values.shape)),
            axis=1,
        )
    return values + chance.standard_normal(values.shape) * (np.ptp(values, axis=(0, 1)) == 0)


def _views(watcher: Watcher, seeds: list[int], values: Floats) -> ViewTable:
    return (
        watcher.views(seeds, values)
        if watcher.on_arrays
        else stacked(
            _shared(watcher, partial(_part, watcher, seeds, values), range(0, len(seeds), _JOB))
        )
    )


def _part(watcher: Watcher, seeds: list[int], values: Floats, start: int) -> ViewTable:
    return watcher.views(seeds[start : start + _JOB], values[start : start + _JOB])


def _shared(watcher: Watcher, work: Any, jobs: Any) -> list[Any]:
    kinds = [watcher.plan.deployment.protocol.kind]
    return list(gather_results(work, jobs, kinds, "measuring: {} parts done").values())


def _varying(tables: list[ViewTable]) -> tuple[list[Key], list[Floats]]:
    """The tables on common columns, without those that are constant or repeat another."""
    keys = list(dict.fromkeys(key for table in tables for key in table.keys))
    views = [table.aligned(keys) for table in tables]
    chance = np.random.default_rng(0)
    prints = sum(
        (chance.random(len(each)) @ (each - views[0][0]) for each in views), np.zeros(len(keys))
    )
    kept = np.sort(np.unique(np.append(0, prints), return_index=True)[1])[1:] - 1
    return [keys[at] for at in kept], [
        each[:, kept] if len(kept) else np.zeros((len(each), 1)) for each in views
    ]


def _sent_by(plan: Plan, keys: list[Key], agent: int) -> Ints:
    senders = plan.topology.senders
    own = [
        at
        for at, (kind, link, _, _) in enumerate(keys)
        if kind in ("sent", "length", "number", "bits") and senders[link] == agent
    ]
    return np.array(sorted(own, key=lambda at: keys[at][2]), np.int64)


def _tests(watcher: Watcher, adjacency: Adjacency, count: int | None) -> dict[str, Test]:
    plan, changes = watcher.plan, adjacency.changes(watcher.visibility)
    # Code that is not linear may leak only where a value crosses 0, or near the values given.
    bases = [plan.values, np.full_like(plan.values, -adjacency.sensitivity / 2)]
    jobs = [
        (base, agent, column)
        for base in range(2)
        for agent in changes
        for column in range(plan.dimension)
    ]
    seeds = _seeds(plan, "worlds", count or _affordable(watcher, len(jobs) + 2))
    pairs = _Pairs(watcher, adjacency, bases, seeds, _RISK / max(len(changes), 1))
    found: dict[str, Test] = {}
    for (_, agent, _), test in zip(jobs, _shared(watcher, pairs.test, jobs), strict=True):
        name = plan.topology.names[agent]
        # The choice rests on other trials than the bound does, so it costs no confidence.
        if test is not None and (name not in found or test.promise > found[name].promise):
            found[name] = test
    return found


@dataclass(eq=False)
class _Pairs:
    watcher: Watcher
    adjacency: Adjacency
    bases: list[Floats]
    seeds: list[int]
    risk: float
    last: tuple[int, ViewTable] | None = None

    def _world(self, values: Floats) -> ViewTable:
        return self.watcher.views(
            self.seeds, np.broadcast_to(values, (len(self.seeds), *values.shape))
        )

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"last": None}

    def test(self, job: tuple[int, int, int]) -> Test | None:
        (base, agent, column), (delta, sensitivity, _) = job, self.adjacency
        other = self.bases[base].copy()
        other[:, column] += sensitivity * self.adjacency.changes(self.watcher.visibility)[agent]
        try:
            if self.last is None or self.last[0] != base:
                self.last = base, self._world(self.bases[base])
            keys, (first, second) = _varying([self.last[1], self._world(other)])
        except EdgeveilError:
            # A protocol may refuse values that the user never gave.
            if not base:
                raise
            return None
        return best_test(first, second, _sent_by(self.watcher.plan, keys, agent), delta, self.risk)
