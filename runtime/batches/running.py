"""Take a batch of trials through its rounds, and check the result against a real run."""

import itertools
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any, TypeVar

import numpy as np

from ...agents.deployment import value_shape
from ...agents.factory import make_agents
from ...agents.mistakes import source_location
from ...basics.arrays import Bools, Floats, Ints
from ...network.presence import Roster
from ..engines.lock_step import LockStep
from ..engines.tasks import rare_garbage_collection
from .agents import BatchAgent
from .draws import BatchKeys, BatchRandomness
from .planning import BatchPlan
from .stopping import BatchStoppingRule
from .trial_array import TrialArray, Unbatchable

BatchAgentT = TypeVar("BatchAgentT", bound=BatchAgent)

_ROUGH_TOLERANCE = 1e-11
"""How far a batch may differ from a run where ``sum`` rounds differently, relative to its numbers.

This rough margin lets errors of 1e-16 grow by five digits. A much larger one would pass code that
really computes something else on arrays.
"""


@dataclass(frozen=True, eq=False)
class BatchResult:
    """What a batch gave. Each array has a row for each trial."""

    states: Floats
    """The final states, by trial, agent and column."""
    errors: Floats
    """The largest error after each round. A trial that has ended keeps its last."""
    rounds: Ints
    converged: Bools
    messages: Ints
    """How many were sent, without those that a faulty link repeats."""
    must_run_alone: Bools
    """The trials that have no result here, and must run alone."""

    def require_same_as_run(self, errors: list[float], states: Floats, roughly: bool) -> None:
        """Raise ``Unbatchable`` unless the first trial has the errors and states of its real run.

        They must be equal to the bit, or with ``roughly`` up to rounding.
        """
        tolerance = 0.0
        if roughly:
            tolerance = _ROUGH_TOLERANCE * max(errors[0], float(np.abs(states).max()))

        def matches(batched: Floats, real: Any) -> bool:
            return batched.shape == np.shape(real) and np.abs(batched - real).max() <= tolerance

        first_errors = self.errors[0, : self.rounds[0]]
        if self.must_run_alone[0] or not (
            matches(first_errors, errors) and matches(self.states[0], states)
        ):
            raise Unbatchable(
                "on arrays it gives other numbers, as numpy's sums and products of vectors, and "
                "randomness from elsewhere, do"
            )


def run_batch(
    batch_plan: BatchPlan, round_limit: int, on_round: Callable[[int], None]
) -> BatchResult:
    """Run rounds until every trial has ended or been set aside. ``on_round`` hears the rounds done.

    Any exception becomes ``Unbatchable``. If it is the protocol's mistake, a single run reports it.
    """
    stopping_rule = BatchStoppingRule(batch_plan, round_limit)
    trials = len(batch_plan.seeds)
    protocol_class = batch_plan.plan.deployment.protocol.kind
    messages_after_round = [0]
    try:
        with rare_garbage_collection(), np.errstate(all="ignore"):
            agents = make_batch_agents(batch_plan, BatchAgent)
            for rounds, sent in enumerate(run_rounds(batch_plan, agents), 1):
                messages = sum(message is not None for message in sent)
                messages_after_round.append(messages_after_round[-1] + messages)
                states = [agent.state_columns(trials) for agent in agents]
                if stopping_rule.are_over(states, agents[0].shape):
                    break
                on_round(rounds)
    except Unbatchable as obstacle:
        raise Unbatchable(f"{obstacle}{source_location(protocol_class, obstacle)}") from None
    except Exception as error:
        cause = f"{type(error).__name__}: {error}{source_location(protocol_class, error)}"
        raise Unbatchable(f"on arrays it fails with {cause}") from None
    return BatchResult(
        states=stopping_rule.states,
        errors=np.array(stopping_rule.errors).T,
        rounds=stopping_rule.rounds,
        converged=stopping_rule.converged,
        messages=np.array(messages_after_round)[stopping_rule.rounds],
        must_run_alone=stopping_rule.must_run_alone,
    )


def make_batch_agents(
    batch_plan: BatchPlan, agent_class: type[BatchAgentT], *, keeps_public_draws: bool = False
) -> list[BatchAgentT]:
    """Set up each agent once, with its values, draws and settings in all trials."""
    plan = batch_plan.plan
    keys = BatchKeys(batch_plan.seeds, plan.topology, keeps_public_draws)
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


def run_rounds(batch_plan: BatchPlan, agents: Sequence[BatchAgent]) -> Iterator[list[Any]]:
    """Run round after round without end, and give each round's messages by link."""
    plan = batch_plan.plan
    lock_step = LockStep(plan.deployment, agents)
    roster = Roster(plan.faults, plan.topology, plan.seed) if plan.deployment.changing else None
    for round in itertools.count():
        presence = None
        if roster is not None:
            # Only a fixed schedule changes a batch's network, so the agents' clocks do not matter.
            presence = roster.before_round(round, np.zeros(len(agents)), may_join=True)
        # Python's floats raise an error where numpy's would go on with an infinity.
        with np.errstate(divide="raise", invalid="raise"):
            sent = lock_step.run_round(round, presence)
        yield sent
