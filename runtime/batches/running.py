"""Take a chunk of trials through their rounds, and hold the result against a real run."""

import itertools
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from ...agents.deployment import value_shape
from ...agents.factory import make_agents
from ...agents.mistakes import place_of
from ...basics.arrays import Bools, Floats, Ints
from ...network.presence import Roster
from ..engines.tasks import rare_garbage_collection
from ..lock_step import LockStep
from .agents import BatchAgent, BatchKeys, BatchRandomness
from .planning import BatchPlan
from .stopping import BatchStoppingRule
from .trial_array import TrialArray, Unbatchable


@dataclass(frozen=True, eq=False)
class BatchResult:
    """A row for each trial. Those that are ``odd`` have no result, and must run alone."""

    states: Floats
    errors: Floats
    """The largest after each round. A trial that has ended keeps its last."""
    rounds: Ints
    converged: Bools
    messages: Ints
    """Without those that a faulty link repeats."""
    odd: Bools

    def require_like(self, errors: list[float], states: Floats, roughly: bool) -> None:
        """The first trial must be the one that was really run."""
        ours = (self.errors[0, : self.rounds[0]], self.states[0])
        within = 1e-11 * max(errors[0], float(np.abs(states).max())) * roughly
        same = not self.odd[0] and all(
            mine.shape == np.shape(real) and np.abs(mine - real).max() <= within
            for mine, real in zip(ours, (errors, states), strict=True)
        )
        if not same:
            raise Unbatchable(
                "on arrays it gives other numbers, as numpy's sums and products of vectors, and "
                "randomness from elsewhere, do"
            )


def run_batch(
    batch_plan: BatchPlan, round_limit: int, on_round: Callable[[int], None]
) -> BatchResult:
    stopping_rules, count, counts = (
        BatchStoppingRule(batch_plan, round_limit),
        len(batch_plan.seeds),
        [0],
    )
    kind = batch_plan.plan.deployment.protocol.kind
    try:
        with rare_garbage_collection(), np.errstate(all="ignore"):
            agents = agents_of(batch_plan, BatchAgent)
            for sent in rounds_of(batch_plan, agents):
                counts.append(counts[-1] + sum(each is not None for each in sent))
                if stopping_rules.are_over(
                    [each.columns(count) for each in agents], agents[0].shape
                ):
                    break
                on_round(len(counts) - 1)
    except Unbatchable as obstacle:
        raise Unbatchable(f"{obstacle}{place_of(kind, obstacle)}") from None
    except Exception as error:
        what = f"{type(error).__name__}: {error}{place_of(kind, error)}"
        raise Unbatchable(f"on arrays it fails with {what}") from None
    rounds, errors = stopping_rules.rounds, np.array(stopping_rules.errors).T
    return BatchResult(
        stopping_rules.states,
        errors,
        rounds,
        stopping_rules.converged,
        np.array(counts)[rounds],
        stopping_rules.odd,
    )


def agents_of(batch_plan: BatchPlan, agent_class: type[BatchAgent]) -> list[BatchAgent]:
    plan = batch_plan.plan
    keys = BatchKeys(batch_plan.seeds, plan.topology, watched=agent_class is not BatchAgent)
    shape = value_shape(plan.dimension)
    streams = [BatchRandomness(keys, number, shape) for number in range(plan.topology.agents)]
    by_agent_and_column = batch_plan.values.transpose(1, 2, 0).copy()
    values = [[TrialArray(column) for column in columns] for columns in by_agent_and_column]
    return make_agents(
        plan.deployment,
        values,
        streams,
        agent_class,
        draws=plan.draws,
        settings=batch_plan.settings,
    )


def rounds_of(batch_plan: BatchPlan, agents: list[BatchAgent]) -> Iterator[list[Any]]:
    """Run round after round, and give each round's messages by link."""
    plan = batch_plan.plan
    lock_step = LockStep(plan.deployment, agents)
    roster = Roster(plan.faults, plan.topology, plan.seed) if plan.deployment.changing else None
    for round in itertools.count():
        presence = roster and roster.before_round(round, np.zeros(len(agents)), may_join=True)
        # Python's floats raise an error where numpy's would go on with an infinity.
        with np.errstate(divide="raise", invalid="raise"):
            sent = lock_step.run_round(round, presence)
        yield sent
