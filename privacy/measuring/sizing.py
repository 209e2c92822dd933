"""Choose how many rounds a measurement watches, and how many trials it runs.

The costs here are rough figures for one core. They are constants, and no clock is read, so that the
seed alone fixes the result. If they are off, a measurement only takes more or less time than meant.
"""

from dataclasses import replace

import numpy as np

from ...network.observers import Visibility
from ...runtime.planning.plan import Plan
from .sampling import ViewSampler

_WANTED_COLUMNS = 300
"""About so many numbers are watched. It is a rough choice: each needs many trials to learn from."""
_ROUNDS_AFTER_SCRAMBLING = 2
"""The least that is watched after scrambling: the scrambled states, and one step of averaging."""
_MOST_AVERAGING_ROUNDS = 64
"""A rough cap for large networks, where each round costs much and adds few columns."""

_BUDGET_S = 20.0
"""The time for all trials of the spreads, or of ε. It is a guess at a user's patience."""
_FEWEST_TRIALS = 100
"""So many run even beyond the budget. With fewer, a learner would have next to nothing to go on."""
_MOST_TRIALS = 200_000
"""A rough cap. The ε that can be shown grows only with the logarithm of the number of trials."""
_MOST_NUMBERS = 2e7
"""A bound on memory: one table of views takes at most 160 MB."""

_BATCHED_TRIAL_S = 5e-6
"""In a batch, the fixed cost of a trial."""
_BATCHED_NUMBER_S = 1.2e-8
"""In a batch, the cost of sending one number in one trial."""
_RUN_S = 8e-4
"""Run by run, the fixed cost of a trial."""
_ROUND_S = 2.5e-4
"""Run by run, the fixed cost of a round."""
_NUMBER_S = 6e-6
"""Run by run, the cost of sending one number."""
_ASSUMED_WORKERS = 2
"""Single runs are shared among workers. This many are assumed, whatever the machine has."""
_COLUMN_S = 6e-8
"""The cost of keeping one entry of the table, and of learning from it."""


def make_sampler(plan: Plan, visibility: Visibility, rounds: int | None) -> ViewSampler:
    """Make a sampler for the ``rounds`` asked for, or for as many as a learner has room for."""
    scrambling = plan.timeline.scrambling
    short_rounds = scrambling + _ROUNDS_AFTER_SCRAMBLING
    sampler = ViewSampler(replace(plan, rounds=rounds or short_rounds), visibility)
    if rounds is not None:
        return sampler
    # Distinct numbers are counted, since one that goes to all neighbours makes only one column.
    columns_a_round = len(np.unique(sampler.example.numbers)) / short_rounds
    latest_start = max((observer.start for observer in visibility.observers), default=0)
    fewest = max(scrambling, latest_start) + _ROUNDS_AFTER_SCRAMBLING
    # Linear averaging has shown all that it will after about one round for each agent.
    averaging = min(plan.topology.agents + _ROUNDS_AFTER_SCRAMBLING, _MOST_AVERAGING_ROUNDS)
    most = scrambling + latest_start + averaging
    fitting_rounds = int(np.clip(_WANTED_COLUMNS / max(columns_a_round, 1), fewest, most))
    return ViewSampler(replace(plan, rounds=fitting_rounds), visibility)


def affordable_trials(sampler: ViewSampler, tables: int) -> int:
    """How many trials each table of views may have, if so many tables share the budget."""
    plan = sampler.plan
    rounds = plan.rounds or 1
    numbers_sent = rounds * plan.topology.links * plan.dimension
    if sampler.uses_batches:
        trial_s = _BATCHED_TRIAL_S + numbers_sent * _BATCHED_NUMBER_S
    else:
        trial_s = (_RUN_S + rounds * _ROUND_S + numbers_sent * _NUMBER_S) / _ASSUMED_WORKERS
    columns = len(sampler.example.keys) + 1
    within_time = _BUDGET_S / tables / (trial_s + columns * _COLUMN_S)
    within_memory = _MOST_NUMBERS / columns
    return int(np.clip(min(within_time, within_memory), _FEWEST_TRIALS, _MOST_TRIALS))
