"""Simulate the views of many trials at once, by running the protocol on arrays over the trials.

This is the fast way to a ``ViewTable``. It assumes that no message is lost, and ``ViewSampler``
checks it against a real run before it is used.
"""

from collections.abc import Sequence
from typing import Any, cast

import numpy as np

from ...agents.agent import Outgoing
from ...agents.protocol import Sealed
from ...basics.arrays import Floats
from ...basics.errors import message_of
from ...network.observers import Visibility
from ...runtime.batches.agents import BatchAgent, batch_numbers
from ...runtime.batches.draws import BatchRandomness
from ...runtime.batches.planning import BatchPlan
from ...runtime.batches.running import make_batch_agents, run_rounds
from ...runtime.batches.trial_array import TrialArray, Unbatchable, entries_by_trial
from ...runtime.engines.tasks import rare_garbage_collection
from ...runtime.planning.plan import Plan
from .view_table import LENGTH, NUMBER, OWN_DRAW, OWN_STATE, PUBLIC_DRAW, SENT, ColumnKey, ViewTable

_BatchView = dict[ColumnKey, Any]
"""What the observer has seen. Each entry is a ``TrialArray``, or one number for all trials."""


class _WatchedAgent(BatchAgent):
    """A batch agent that notes what it would have sealed, since a batch seals nothing."""

    sealed_counts: dict[int, int]
    """For this round's messages, by their ``id``: how many of their first numbers are sealed."""

    def send(self, round: int) -> Outgoing:
        self.sealed_counts = {}
        return super().send(round)

    def frozen(self, message: Any) -> Any:
        """Give a message its receiver's form, and note how much of it was marked ``Sealed``."""
        first_part = cast(Any, message[0] if type(message) is tuple and message else message)
        frozen = super().frozen(message)
        if type(first_part) is Sealed:
            if type(frozen) is TrialArray:
                # The same number may go openly to another neighbour, so this one needs its own id.
                frozen = TrialArray(frozen.entries)
            self.sealed_counts[id(frozen)] = len(batch_numbers(first_part.secret))
        return frozen


def views_in_batch(
    plan: Plan, visibility: Visibility, seeds: Sequence[int], values: Floats
) -> ViewTable:
    """Give the view of a trial for each seed and its values, or raise ``Unbatchable``."""
    trials = len(seeds)
    # All trials share one deployment, and with no stopping rule their tolerances go unused.
    batch_plan = BatchPlan(
        plan,
        seeds,
        values,
        deployments=[plan.deployment],
        tolerances=np.zeros(trials),
        must_run_alone=np.zeros(trials, np.bool_),
    )
    try:
        with rare_garbage_collection(), np.errstate(all="ignore"):
            view = _watch_batch(batch_plan, visibility)
            columns = [entries_by_trial(number, trials) for number in view.values()]
    except Exception as error:
        raise Unbatchable(message_of(error)) from None
    return ViewTable(list(view), np.array(columns).reshape(-1, trials).T)


def _watch_batch(batch_plan: BatchPlan, visibility: Visibility) -> _BatchView:
    """Run the plan's rounds, and collect the messages, states and draws that the observer sees."""
    plan = batch_plan.plan
    agents = make_batch_agents(batch_plan, _WatchedAgent, keeps_public_draws=True)
    curious: list[int] = np.flatnonzero(visibility.curious).tolist()
    for agent in curious:
        cast(BatchRandomness, agents[agent].random).keeps_draws = True
    view: _BatchView = {}
    coming_rounds = run_rounds(batch_plan, agents)
    for round in range(plan.rounds or 1):
        _add_messages(view, plan, visibility, agents, round, sent=next(coming_rounds))
        for agent in curious:
            for place, number in enumerate(batch_numbers(agents[agent].protocol.state)):
                view[OWN_STATE, agent, round, place] = number
    for agent in curious:
        for turn, draw in enumerate(agents[agent].random.unlogged_draws):
            view[OWN_DRAW, agent, turn, 0] = draw
    if public_stream := agents[0].random.public_stream:
        for turn, draw in enumerate(public_stream.unlogged_draws):
            view[PUBLIC_DRAW, 0, turn, 0] = draw
    return view


def _add_messages(
    view: _BatchView,
    plan: Plan,
    visibility: Visibility,
    agents: list[_WatchedAgent],
    round: int,
    sent: list[Any],
) -> None:
    """Add what the observer sees of one round's messages. A tap cannot read sealed numbers."""
    seals_everything = plan.deployment.sealed and round < plan.timeline.scrambling
    for link in np.flatnonzero(visibility.curious_links | visibility.tapped_in(round)).tolist():
        message = sent[link]
        if message is None:
            continue
        numbers = np.ravel(message).tolist()
        unreadable = 0
        if not visibility.curious_links[link]:
            sender = agents[int(plan.topology.senders[link])]
            unreadable = sender.sealed_counts.get(id(message), 0)
            if seals_everything and not unreadable:
                unreadable = len(numbers)
        view[SENT, link, round, 0] = 1.0
        view[LENGTH, link, round, 0] = len(numbers)
        for place, number in enumerate(numbers[unreadable:]):
            view[NUMBER, link, round, place] = number
