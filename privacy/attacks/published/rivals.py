"""The known attacks on the other built-in protocols. Finding nothing here proves nothing.

- ``read_first_messages`` is for protocols whose first message is the value, bare or with noise.
- ``telescope`` is for those that add noise in every round, but such that its sum cancels.
- ``add_up_inflows`` is for those with secret weights, which a curious agent knows on its own links.
"""

import math
import sys
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ....agents.agent import Agent
from ....agents.deployment import value_shape
from ....basics.arrays import Bools, Floats
from ....basics.phrases import option
from ....network.topology import sum_by_label
from ....runtime.engines.lock_step import LockStep
from ...components.rule import Partition
from ...results.attack import RECOVERED_WITHIN, Attack
from ...results.phrasing import name_secrets
from ..error_bars import BAR_MISSES_ONE_IN
from ..pooled_views import PooledViews
from .limits import LimitEstimator

_CANCELLED_BELOW = 1e-3
"""Noise counts as cancelled once this share of it is left; a rough choice.

Without this test, noise that is merely small beside large values would pass for a recovery.
"""
_ROUNDING_PER_ROUND = 8 * sys.float_info.epsilon
"""A rough allowance for the few operations of one round, relative to the largest number."""

_LOST = "messages can be lost for good here, and this attack must know all that agents heard."
_NO_PROOF = "This is the published attack, and others may find more."


def read_first_messages(pooled: PooledViews) -> Attack:
    """Take each first message for its sender's value: exact, unless it has Laplace noise."""
    result = Attack()
    scale = pooled.deployment.protocol.shortcuts.laplace_scale(pooled.deployment.settings)
    # Laplace noise exceeds scale · ln(n) one time in n.
    bar = scale * math.log(BAR_MISSES_ONE_IN * pooled.dimension)
    for _, by_link in pooled.link_rows(1):
        sent = pooled.broadcasts(by_link)
        heard = np.flatnonzero(~np.isnan(sent[:, 0]) & ~pooled.visibility.curious)
        bars = np.full(len(heard), bar)
        result.add_values(pooled.topology, heard, sent[heard], bars, exact=not scale)
    if scale:
        result.notes.append(
            f"an agent's first message is its value plus Laplace noise of scale {scale:g}, so its "
            f"± holds the true value in 95% of runs. {_NO_PROOF}"
        )
    else:
        result.notes.append("nothing is hidden: an agent's first message is its value.")
    return result


class _Telescoped(NamedTuple):
    """Each agent's value plus the sum of its noise, as far as the views let it be followed."""

    values: Floats
    errors: Floats
    """Infinite for an agent that is never heard."""
    recovered: Bools


def telescope(pooled: PooledViews) -> Attack:
    """Take all that an agent gained from its neighbours off its last message.

    What remains is its value plus the sum of all its noise. These protocols make that sum tend to
    0, or to a known offset, since the average would otherwise be wrong.
    """
    if pooled.loses_messages:
        return Attack(notes=[_LOST], decided=False)
    topology = pooled.topology
    if missing := pooled.missing_secrets():
        note = (
            f"an agent's noise does not cancel. Removing the rest takes {name_secrets(missing)}, "
        )
        return Attack(notes=[note + "which " + option("know") + " supplies."], decided=False)
    values, errors, recovered = _subtract_pulls(pooled)
    if (offset := pooled.deployment.shortcuts.offset) is not None:
        values -= np.array([[offset(pooled.deployment.settings, name)] for name in topology.names])

    result = Attack()
    estimated = np.isfinite(errors) & ~recovered
    for selected, exact in ((recovered, True), (estimated, False)):
        agents = np.flatnonzero(selected & ~pooled.visibility.curious)
        result.add_values(topology, agents, values[agents], errors[agents], exact=exact)
    result.notes.append(
        "whoever hears an agent and all that it hears can add up its noise, which cancels "
        f"over time. Hearing less, or for less long, gives only an estimate. {_NO_PROOF}"
    )
    return result


def _subtract_pulls(pooled: PooledViews) -> _Telescoped:
    """Follow the rounds, and keep each agent's last message minus all its neighbours' pulls.

    A pull is a link's weight times the difference of the two messages at its ends. One unseen pull
    turns the agent's total into NaN, and the agent keeps the result of the round before.
    """
    topology = pooled.topology
    settings = pooled.deployment.settings
    shortcuts = pooled.deployment.shortcuts
    stride = pooled.deployment.timeline.stride
    integrator = shortcuts.integrator(settings)
    weights = _pull_weights(pooled)
    gained = np.zeros((topology.agents, pooled.dimension))
    values = np.full_like(gained, np.nan)
    errors = np.full(topology.agents, np.inf)
    cancelled = np.zeros(topology.agents, dtype=np.bool_)
    first_noise = shortcuts.noise_left(settings, 0)
    message_size = first_noise
    for round, by_link in pooled.link_rows():
        sent = pooled.broadcasts(by_link)
        message_size = max(message_size, float(np.abs(np.nan_to_num(sent)).max()))
        if round % stride == 0:
            followed = ~np.isnan(sent - gained).any(axis=1)
            noise_left = shortcuts.noise_left(settings, round)
            values[followed] = (sent - gained)[followed]
            errors[followed] = noise_left + _ROUNDING_PER_ROUND * message_size * (round + 1)
            cancelled[followed] = noise_left <= _CANCELLED_BELOW * first_noise
        pulls = weights * (sent[topology.senders] - sent[topology.receivers])
        pulls_by_agent = sum_by_label(topology.receivers, pulls, topology.agents)
        gained = integrator.advance(gained, pulls_by_agent)
    return _Telescoped(values, errors, cancelled & (errors <= RECOVERED_WITHIN * message_size))


def _pull_weights(pooled: PooledViews) -> Floats | float:
    """Give the public weight of each link in the protocol's averaging."""
    if pooled.deployment.shortcuts.metropolis:
        return pooled.topology.metropolis_weights()[:, None]
    if pooled.deployment.timeline.stride > 1:
        # In continuous time the integrator's step does the weighing.
        return 1.0
    return 1 / (pooled.topology.max_degree + 1)


def add_up_inflows(pooled: PooledViews) -> Attack:
    """Compute the sum of each group that the curious agents cut off, from what it gave them.

    Averaging keeps the total, so a group's initial sum is what it holds at the end, its size times
    the average, plus all that flowed from it to the curious agents.
    """
    topology = pooled.topology
    curious = pooled.visibility.curious
    if pooled.loses_messages:
        return Attack(notes=[_LOST], decided=False)
    if not curious.any():
        note = (
            "the published attack needs a curious agent, who knows the secret weights of its "
            "links. `edgeveil audit` says how closely an eavesdropper can estimate the values."
        )
        return Attack(notes=[note])
    partition = Partition.of(topology, curious, ~pooled.visibility.curious_links)
    sums, errors, recovered = _sums_from_inflows(pooled, partition)

    result = Attack()
    singles = recovered & (partition.sizes == 1)
    agents = partition.first_members[singles]
    result.add_values(topology, agents, sums[singles], errors[singles], exact=True)
    for label, members in partition.groups.items():
        if recovered[label]:
            result.add_sum(topology, members, sums[label], errors[label])
    if not recovered.all():
        result.decided = False
        result.notes.append("the view is too short: it must go on until the agents have agreed.")
    result.notes.append(
        "curious agents can work out the sum of any agents that they cut off from the rest, from "
        f"the final average and all that those agents passed to them. {_NO_PROOF}"
    )
    return result


def _sums_from_inflows(pooled: PooledViews, partition: Partition) -> tuple[Floats, Floats, Bools]:
    """Give each group's initial sum, a bound on its error, and whether that bound is small."""
    topology = pooled.topology
    deployment = pooled.deployment
    stride = deployment.timeline.stride
    agents = [pooled.restart_agent(number) for number in pooled.own_values]
    decay = deployment.protocol.kind.decay(deployment.settings, topology)
    estimator = LimitEstimator.from_decay(decay, stride)
    # The last row takes what the curious agents gave each other.
    outflows: Floats = np.zeros((partition.count + 1, pooled.dimension))
    largest = 0.0
    for round in _replay_curious_agents(pooled, agents):
        for agent in agents:
            for name, inflow in agent.protocol.inflows.items():
                outflows[partition.labels[topology.agent(name)]] += inflow
        # Any curious agent's state stands in for the average.
        state = agents[0].state()
        largest = max(largest, float(np.abs(state).max()), float(np.abs(outflows).max()))
        if (round + 1) % stride == 0 and estimator.is_due(round, pooled.rounds - stride):
            # An agent that splits its value in two holds twice its value in all.
            lost = outflows[:-1] / deployment.shortcuts.halves
            estimator.add(round, partition.sizes[:, None] * state + lost)
    sums, errors = estimator.limits((partition.count, pooled.dimension))
    # Neighbours within one quantum of each other stop moving, so states may differ by one a hop.
    quantisation = deployment.shortcuts.quantum(deployment.settings) * topology.agents
    errors += (_ROUNDING_PER_ROUND * largest * pooled.rounds + quantisation) * partition.sizes
    return sums, errors, errors <= RECOVERED_WITHIN * largest * partition.sizes


def _replay_curious_agents(pooled: PooledViews, agents: list[Agent]) -> Iterator[int]:
    """Run the curious agents' own code on the messages in the views, and yield after each round.

    It stops at the first round of which the views lack a message to them.
    """
    topology = pooled.topology
    curious = pooled.visibility.curious
    lock_step = LockStep(pooled.deployment, agents, pooled.own_values.keys())
    shape = value_shape(pooled.dimension)
    for round, messages in pooled.by_round():
        arrived = messages[messages.delivered & curious[topology.receivers[messages.links]]]
        payloads = dict(zip(arrived.links.tolist(), arrived.payloads(shape), strict=True))
        if len(payloads) < topology.in_degrees[curious].sum():
            return
        lock_step.send(round)
        lock_step.receive(round, sorted(payloads.items()))
        yield round
