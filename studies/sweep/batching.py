"""Run a point's repeats as a batch, where that gives the very rows that they would give alone.

A batch runs the protocol's code once, on arrays that have an entry for each repeat. It is only a
shortcut: a trial that gets no row here runs alone afterwards.
"""

import warnings
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

from ...basics.errors import EdgeveilWarning, InputError
from ...basics.results import json_numbers
from ...inputs.graphs.generators import is_random_recipe
from ...runtime.batches.planning import (
    batch_size,
    obstacle_to_batching,
    plan_batch,
    sum_rounds_differently,
)
from ...runtime.batches.running import run_batch
from ...runtime.batches.trial_array import Unbatchable
from ...runtime.planning.compatibility import precision_problem
from ...runtime.planning.forecast import forecast_run
from ...runtime.planning.plan import Plan
from ...runtime.planning.scenario import Scenario
from ...runtime.run import Run
from .design import Design

_FEWEST_REPEATS = 16
"""A batch needs one ordinary run first and has slower rounds, so for a few repeats it saves
nothing. The size is a rough choice."""
_MOST_REPEATS = 2000
"""The repeats in one job. A rough choice: much larger jobs would leave other workers idle, and lose
more work to an interruption."""
_HINDERING_KEYS = {"curious", "tap", "observers", "detect", "record"}
"""A scenario with any of these needs a log or a changing network, and a batch has neither."""


class FirstRun(NamedTuple):
    """A trial that ran in the ordinary way. A batch is trusted only if it reproduces this."""

    plan: Plan
    run: Run
    errors: list[float]
    """The largest error after each round."""


def group_into_batches(design: Design, seed: int, missing: Sequence[int]) -> list[tuple[int, ...]]:
    """Group the missing trials by point, and give the groups that are worth trying as batches.

    Only a worker can tell whether the protocol's code really takes arrays.
    """
    trials_by_point: dict[int, list[int]] = {}
    for trial in missing:
        trials_by_point.setdefault(trial // design.repeats, []).append(trial)
    return [
        tuple(trials[start : start + _MOST_REPEATS])
        for trials in trials_by_point.values()
        if len(trials) >= _FEWEST_REPEATS and _may_batch(design.trial_keys(trials[0], seed))
        for start in range(0, len(trials), _MOST_REPEATS)
    ]


def _may_batch(keys: dict[str, Any]) -> bool:
    """Say whether a scenario's keys allow a batch. A random network differs in each repeat."""
    stated = {key for key, value in keys.items() if value is not None}
    return not (stated & _HINDERING_KEYS or is_random_recipe(keys.get("graph")))


def batched_results(
    scenario: Scenario, first: FirstRun, seeds: Sequence[int]
) -> Iterator[tuple[int, dict[str, Any]]]:
    """Run a trial for each seed in batches, and yield its index in ``seeds`` with its results.

    ``first`` is the run of the first seed. Trials that a batch cannot give exactly are left out.
    """
    plan = first.plan
    # A row counts the messages that unreliable links repeat, and a batch does not.
    if (
        obstacle_to_batching(plan, len(seeds))
        or plan.faults.is_unreliable
        or sum_rounds_differently(plan)
    ):
        return
    size = batch_size(plan)
    round_limit = forecast_run(plan).round_limit
    for start in range(0, len(seeds), size):
        batch_plan = plan_batch(scenario, plan, seeds[start : start + size])
        try:
            batch = run_batch(batch_plan, round_limit, lambda round: None)
            if start == 0:
                batch.require_same_as_run(first.errors, first.run.state_rows, roughly=False)
        except Unbatchable:
            return
        for index in range(len(batch_plan.seeds)):
            if batch.must_run_alone[index] or _would_warn(batch_plan.plan_of(index)):
                continue
            results: dict[str, Any] = {
                "agents": plan.topology.agents,
                "links": plan.topology.links,
                "converged": bool(batch.converged[index]),
                "rounds": int(batch.rounds[index]),
                "messages": int(batch.messages[index]),
                "max_error": json_numbers(batch.errors[index, -1]),
                "error": None,
                "observers": {},
                "warning": None,
            }
            yield start + index, results


def _would_warn(plan: Plan) -> bool:
    """Say whether an ordinary run of this plan would warn or refuse, which its row must show."""
    try:
        with warnings.catch_warnings(action="error", category=EdgeveilWarning):
            forecast_run(plan)
    except (EdgeveilWarning, InputError):
        return True
    protocol = plan.deployment.protocol
    settings = plan.deployment.settings
    return bool(precision_problem(protocol, settings, (), plan.situation, plan.tolerance))
