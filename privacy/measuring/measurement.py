"""Measure what a learner reaches against any protocol: a spread, and an ε that is surely exceeded.

An agent's *spread* is the learner's error on its value, divided by the value's own deviation. At 0
the learner knows the value, and at 1 it has learnt nothing. For ε, tests tell apart two *worlds*:
sets of values that are adjacent in the sense of differential privacy. Both figures come from
attacks that were really carried out, so a better attack may always find more.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from ...basics.arrays import Floats
from ...basics.blas import one_blas_thread, one_openmp_thread
from ...basics.errors import EdgeveilError
from ...basics.randomness import derived_seed
from ...inputs.values.source import drawn_values, is_recipe
from ...network.observers import Visibility
from ...runtime.batches.trial_array import Unbatchable
from ...runtime.planning.plan import Plan
from ...runtime.workers.pool import gather_results
from ..results.epsilon import Adjacency
from ..results.measurement import Measurement
from .distinguishing import ScoredTest, best_test
from .learning import TINY, import_learners, prediction_errors
from .sampling import ViewSampler
from .sizing import affordable_trials, make_sampler
from .view_table import ViewTable, columns_sent_by, informative_columns, stack_tables

_RISK = 0.05
"""The chance that any agent's bound on ε is too high. Results call this "95% confidence"."""
_SPREAD_BUDGET_DIVISOR = 3
"""The spreads' trials get a third of the budget. It is a rough allowance for fitting the trees."""
_MOST_SPREAD_TRIALS = 30_000
"""With so many trials, chance moves a spread by under a hundredth, and two digits are printed."""
_TRIALS_PER_JOB = 100
"""A worker takes so many single runs at a time: a rough balance of overhead and even shares."""
_SEED_BITS_DROPPED = 16
"""A trial's seed keeps 48 of a hash's 64 bits, which is still ample to keep the trials apart."""


def measure(
    plan: Plan,
    visibility: Visibility,
    recipe: Any,
    rounds: int | None,
    count: int | None,
    adjacency: Adjacency | None,
) -> Measurement:
    """Measure each honest agent's spread, and with an ``adjacency`` a lower bound on its ε.

    ``recipe`` is where the values came from, such as ``"normal:50,10"``. The ``rounds`` to watch
    and the ``count`` of trials are chosen to fit a budget, unless they are given.
    """
    # scikit-learn must be loaded first, or its threads are not there to be limited.
    import_learners()
    with one_blas_thread(), one_openmp_thread():
        sampler = make_sampler(plan, visibility, rounds)
        try:
            measurement = _measure_spreads(sampler, recipe, count)
        except Unbatchable:
            sampler = sampler.without_batches()
            measurement = _measure_spreads(sampler, recipe, count)
        if adjacency is None:
            return measurement
        tests = _best_tests(sampler, adjacency, count)
    return replace(
        measurement,
        epsilon_at_least={name: test.epsilon for name, test in tests.items()},
        error_rates={name: (test.false_alarm_rate, test.miss_rate) for name, test in tests.items()},
    )


def _measure_spreads(sampler: ViewSampler, recipe: Any, count: int | None) -> Measurement:
    """Measure the spreads on ``count`` trials, or on as many as this sampler can afford."""
    plan = sampler.plan
    affordable = min(affordable_trials(sampler, _SPREAD_BUDGET_DIVISOR), _MOST_SPREAD_TRIALS)
    seeds = _trial_seeds(plan, "measure", count or affordable)
    spreads = _spreads(sampler, seeds, _draw_values(plan, recipe, seeds))
    return Measurement(spreads, len(seeds), plan.rounds or 0)


def _spreads(sampler: ViewSampler, seeds: list[int], values: Floats) -> dict[str, float]:
    """Give each honest agent's spread, by name. For a vector, it is that of the easiest column."""
    topology = sampler.plan.topology
    dimension = sampler.plan.dimension
    honest = np.flatnonzero(~sampler.visibility.curious)
    keys, (views,) = informative_columns([_sample_views(sampler, seeds, values)])
    targets = values[:, honest].reshape(len(seeds), -1)
    errors = prediction_errors(
        views, targets, lambda target: columns_sent_by(topology, keys, honest[target // dimension])
    )
    deviations = np.maximum(targets.std(axis=0), TINY)
    # The column is picked on other trials than it is scored on, or luck would pass for a leak.
    easiest = (errors.choosing / deviations).reshape(-1, dimension).argmin(axis=1)
    by_column = np.minimum(errors.scoring / deviations, 1).reshape(-1, dimension)
    spreads = by_column[np.arange(len(honest)), easiest]
    return dict(zip(topology.named(honest), spreads.tolist(), strict=True))


def _trial_seeds(plan: Plan, purpose: str, trials: int) -> list[int]:
    """Derive a seed for each trial from the plan's. Each ``purpose`` gets other ones."""
    return [
        derived_seed(plan.seed, f"{purpose}/{trial}") >> _SEED_BITS_DROPPED
        for trial in range(trials)
    ]


def _draw_values(plan: Plan, recipe: Any, seeds: list[int]) -> Floats:
    """Draw values by trial, agent and column.

    Without a recipe they are resampled from the values or rows given, so that votes stay votes.
    """
    trials = len(seeds)
    agents = plan.topology.agents
    generator = np.random.default_rng(plan.seed)
    if is_recipe(recipe):
        values = drawn_values(recipe, agents, seeds)
    elif rows := plan.deployment.row_layout:
        drawn_rows = generator.choice(rows.pooled(plan.values), (trials, agents, max(rows.counts)))
        values = drawn_rows.reshape(trials, agents, -1)
    else:
        donors = generator.integers(agents, size=(trials, *plan.values.shape))
        values = np.take_along_axis(plan.values[None], donors, axis=1)
    # A column that never varies would leave nothing to learn, so it gets standard normal noise.
    is_constant = np.ptp(values, axis=(0, 1)) == 0
    return values + generator.standard_normal(values.shape) * is_constant


def _sample_views(sampler: ViewSampler, seeds: list[int], values: Floats) -> ViewTable:
    """Simulate the trials' views. Batches are fast enough here; single runs go to the workers."""
    if sampler.uses_batches:
        return sampler.views(seeds, values)
    work = partial(_views_of_job, sampler, seeds, values)
    return stack_tables(_in_workers(sampler.plan, work, range(0, len(seeds), _TRIALS_PER_JOB)))


def _views_of_job(
    sampler: ViewSampler, seeds: list[int], values: Floats, first_trial: int
) -> ViewTable:
    """Simulate the views of one worker's share of the trials."""
    trials = slice(first_trial, first_trial + _TRIALS_PER_JOB)
    return sampler.views(seeds[trials], values[trials])


def _in_workers(plan: Plan, work: Callable[[Any], Any], jobs: Sequence[Any]) -> list[Any]:
    """Do each job, in other processes where that pays, and give the results in order."""
    protocol_classes = [plan.deployment.protocol.kind]
    return list(gather_results(work, jobs, protocol_classes, "measuring: {} parts done").values())


class _WorldPair(NamedTuple):
    """Two adjacent worlds: a base world, and the same with one column of one agent changed."""

    base: int
    """An index into the base worlds. At 0 stand the values that the user gave."""
    agent: int
    column: int


def _best_tests(
    sampler: ViewSampler, adjacency: Adjacency, count: int | None
) -> dict[str, ScoredTest]:
    """Test several pairs of worlds for each agent, and give its most promising test, by name."""
    plan = sampler.plan
    agents = list(adjacency.changes(sampler.visibility))
    # Code that is not linear may leak only near the values given, or where a value crosses 0.
    base_worlds = [plan.values, np.full_like(plan.values, -adjacency.sensitivity / 2)]
    pairs = [
        _WorldPair(base, agent, column)
        for base in range(len(base_worlds))
        for agent in agents
        for column in range(plan.dimension)
    ]
    # The risk is shared out, so that the bounds hold for all agents together.
    risk = _RISK / max(len(agents), 1)

    def tester_with(sampler: ViewSampler) -> _PairTester:
        trials = count or affordable_trials(sampler, len(pairs) + len(base_worlds))
        seeds = _trial_seeds(plan, "worlds", trials)
        return _PairTester(sampler, adjacency, base_worlds, seeds, risk)

    work = partial(_test_pair, tester_with(sampler), tester_with(sampler.without_batches()))
    best: dict[str, ScoredTest] = {}
    for pair, test in zip(pairs, _in_workers(plan, work, pairs), strict=True):
        if test is None:
            continue
        name = plan.topology.names[pair.agent]
        # The choice rests on other trials than the bound does, so it costs no confidence.
        if name not in best or test.choosing_epsilon > best[name].choosing_epsilon:
            best[name] = test
    return best


@dataclass(eq=False)
class _PairTester:
    """Tests pairs of worlds. It keeps the latest base world's views, which the next pair shares."""

    sampler: ViewSampler
    adjacency: Adjacency
    base_worlds: list[Floats]
    seeds: list[int]
    risk: float
    """The chance that one test's bound is too high."""
    kept_views: dict[int, ViewTable] = field(default_factory=dict[int, ViewTable])

    def __getstate__(self) -> dict[str, Any]:
        """Leave the kept views behind when this is sent to a worker, since they are large."""
        return vars(self) | {"kept_views": {}}

    def test(self, pair: _WorldPair) -> ScoredTest | None:
        """Give the best test between two worlds, or None if the protocol refuses made-up values."""
        change = self.adjacency.changes(self.sampler.visibility)[pair.agent]
        changed_world = self.base_worlds[pair.base].copy()
        changed_world[:, pair.column] += self.adjacency.sensitivity * change
        try:
            if pair.base not in self.kept_views:
                self.kept_views = {pair.base: self._views(self.base_worlds[pair.base])}
            tables = [self.kept_views[pair.base], self._views(changed_world)]
        except EdgeveilError:
            # A failure near the user's own values is the user's to see.
            if pair.base == 0:
                raise
            return None
        keys, (first, second) = informative_columns(tables)
        own_columns = columns_sent_by(self.sampler.plan.topology, keys, pair.agent)
        return best_test(first, second, own_columns, self.adjacency.delta, self.risk)

    def _views(self, world: Floats) -> ViewTable:
        """Simulate one trial for each seed, all with this world's values."""
        values = np.broadcast_to(world, (len(self.seeds), *world.shape))
        return self.sampler.views(self.seeds, values)


def _test_pair(tester: _PairTester, run_by_run: _PairTester, pair: _WorldPair) -> ScoredTest | None:
    """Test a pair of worlds. If either of them cannot run in batches, neither does."""
    try:
        return tester.test(pair)
    except Unbatchable:
        return run_by_run.test(pair)
