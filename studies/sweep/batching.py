"""A point's repeats at once, where that gives the very rows that they would give one by one."""

import warnings
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

from ...basics.errors import EdgeveilWarning, InputError
from ...basics.results import json_numbers
from ...inputs.graphs.generators import is_random
from ...runtime.batches.planning import batch_size, chunk_of, obstacle_to, sums_otherwise
from ...runtime.batches.running import run_batch
from ...runtime.batches.trial_array import Unbatchable
from ...runtime.planning.compatibility import precision_problem
from ...runtime.planning.forecast import prepare
from ...runtime.planning.plan import Plan
from ...runtime.planning.scenario import Scenario
from ...runtime.run import Run
from .design import Design

_FEWEST, _MOST = 16, 2000


class FirstRun(NamedTuple):
    plan: Plan
    run: Run
    errors: list[float]


def batches_of(design: Design, seed: int, missing: Sequence[int]) -> list[tuple[int, ...]]:
    """The repeats that are worth a try. Only a worker can tell whether the code takes arrays."""
    points: dict[int, list[int]] = {}
    for trial in missing:
        points.setdefault(trial // design.repeats, []).append(trial)
    return [
        tuple(trials[first : first + _MOST])
        for trials in points.values()
        if len(trials) >= _FEWEST and _looks_plain(design.keys_of(trials[0], seed))
        for first in range(0, len(trials), _MOST)
    ]


def _looks_plain(keys: dict[str, Any]) -> bool:
    stated = {key for key, value in keys.items() if value is not None}
    hindering = {"curious", "tap", "observers", "detect", "record"}
    return not (stated & hindering or is_random(keys.get("graph")))


def rows_at_once(
    scenario: Scenario, first: FirstRun, seeds: Sequence[int]
) -> Iterator[tuple[int, dict[str, Any]]]:
    """By place in ``seeds``, whose first was really run. The trials left out must run alone."""
    plan = first.plan
    # A row counts the messages that faulty links repeat.
    if obstacle_to(plan, len(seeds)) or plan.faults.is_unreliable or sums_otherwise(plan):
        return
    size, limit = batch_size(plan), prepare(plan).round_limit
    for start in range(0, len(seeds), size):
        chunk = chunk_of(scenario, plan, seeds[start : start + size])
        try:
            batch = run_batch(chunk, limit, lambda round: None)
            if not start:
                batch.require_like(first.errors, first.run.state_rows, roughly=False)
        except Unbatchable:
            return
        for at in range(len(chunk.seeds)):
            if not batch.odd[at] and _is_quiet(chunk.plan_of(at)):
                yield (
                    start + at,
                    {
                        "agents": plan.topology.agents,
                        "links": plan.topology.links,
                        "converged": bool(batch.converged[at]),
                        "rounds": int(batch.rounds[at]),
                        "messages": int(batch.messages[at]),
                        "max_error": json_numbers(batch.errors[at, -1]),
                        "error": None,
                        "observers": {},
                        "warning": None,
                    },
                )


def _is_quiet(plan: Plan) -> bool:
    """Whether a run of it would have no warning for its row."""
    protocol, settings = plan.deployment.protocol, plan.deployment.settings
    try:
        with warnings.catch_warnings(action="error", category=EdgeveilWarning):
            prepare(plan)
    except (EdgeveilWarning, InputError):
        return False
    return not precision_problem(protocol, settings, (), plan.situation, plan.tolerance)
