"""The known attacks on the other built-in protocols. Finding nothing here proves nothing."""

import math
import sys

import numpy as np

from ....agents.deployment import value_shape
from ....basics.arrays import Floats
from ....network.topology import sum_by_label
from ....runtime.lock_step import LockStep
from ...components.rule import Partition
from ...results.attack import RECOVERED_WITHIN, Attack
from ..pooled_views import PooledViews
from .limits import LimitEstimator

_CANCELLED_BELOW = 1e-3
_LOST = "messages were lost for good, so the accounts do not add up."
_NO_PROOF = "that is the known attack; others may find more."


def read_first_messages(pooled: PooledViews) -> Attack:
    """The first message is the value: exactly under ``plain``, and with noise under Laplace's."""
    found = Attack()
    scale = pooled.deployment.protocol.shortcuts.laplace_scale(pooled.deployment.settings)
    for _, carried in pooled.on_links(1):
        sent = pooled.by_sender(carried)
        heard = np.flatnonzero(~np.isnan(sent[:, 0]) & ~pooled.visibility.curious)
        bars = np.full(len(heard), scale * math.log(20 * pooled.dimension))
        found.add_values(pooled.topology, heard, sent[heard], bars, exact=not scale)
    found.notes.append(
        f"an agent's first message is its value plus Laplace noise of scale {scale:g}, and the "
        f"bars hold 95% of that; {_NO_PROOF}"
        if scale
        else "nothing is hidden: an agent's first message is its value."
    )
    return found


def telescope(pooled: PooledViews) -> Attack:
    """Take all that an agent gained from its neighbours off its last message."""
    if pooled.loses_messages:
        return Attack(notes=[_LOST], decided=False)
    topology, settings = pooled.topology, pooled.deployment.settings
    secrets = pooled.deployment.protocol.kind.secrets_in_use(settings)
    if lacking := " and ".join(key for key in secrets if key not in settings):
        why = f"an agent's noise adds up to an offset, which takes {lacking}; --know supplies that."
        return Attack(notes=[why], decided=False)
    known, stride = pooled.deployment.shortcuts, pooled.deployment.timeline.stride
    stepper = known.integrator(settings)
    weights = 1.0 if stride > 1 else 1 / (topology.max_degree + 1)
    if known.metropolis:
        weights = topology.metropolis_weights()[:, None]
    gained = np.zeros((topology.agents, pooled.dimension))
    values, errors = np.full_like(gained, np.nan), np.full(topology.agents, np.inf)
    size = noise = known.noise_left(settings, 0)
    cancelled = np.zeros(topology.agents, dtype=np.bool_)
    for round, carried in pooled.on_links():
        sent = pooled.by_sender(carried)
        size = max(size, float(np.abs(np.nan_to_num(sent)).max()))
        if round % stride == 0:
            seen = ~np.isnan(sent - gained).any(axis=1)
            rounding = 8 * sys.float_info.epsilon * size * (round + 1)
            values[seen] = (sent - gained)[seen]
            errors[seen] = known.noise_left(settings, round) + rounding
            cancelled[seen] = known.noise_left(settings, round) <= _CANCELLED_BELOW * noise
        pulls = weights * (sent[topology.senders] - sent[topology.receivers])
        gained = stepper.advance(gained, sum_by_label(topology.receivers, pulls, topology.agents))
    if known.offset is not None:
        values -= np.array([[known.offset(settings, name)] for name in topology.names])
    found = Attack()
    sharp = cancelled & (errors <= RECOVERED_WITHIN * size)
    for chosen, exact in ((sharp, True), (np.isfinite(errors) & ~sharp, False)):
        agents = np.flatnonzero(chosen & ~pooled.visibility.curious)
        found.add_values(topology, agents, values[agents], errors[agents], exact)
    found.notes.append(
        "whoever hears an agent and all that it hears can add up its noise, which cancels. "
        f"Hearing the agent alone gives a noisy estimate; {_NO_PROOF}"
    )
    return found


def add_up_inflows(pooled: PooledViews) -> Attack:
    """Run the curious agents' own code again, and total what each neighbour gave them."""
    topology, deployment, curious = pooled.topology, pooled.deployment, pooled.visibility.curious
    if pooled.loses_messages:
        return Attack(notes=[_LOST], decided=False)
    if not curious.any():
        why = "exact values need a curious agent's weights, but estimates may not; see `audit`."
        return Attack(notes=[why])
    partition = Partition.of(topology, curious, ~pooled.visibility.own_links)
    agents = {number: pooled.own_agent(number) for number in pooled.values}
    lock_step = LockStep(deployment, list(agents.values()), agents.keys())
    shape = value_shape(pooled.dimension)
    stride, halves = deployment.timeline.stride, deployment.shortcuts.halves
    approach = LimitEstimator.at_decay(
        deployment.protocol.kind.decay(deployment.settings, topology), stride
    )
    given: Floats = np.zeros((partition.count + 1, pooled.dimension))
    size = 0.0
    for round, messages in pooled.by_round():
        arrived = messages[messages.delivered & curious[topology.receivers[messages.links]]]
        heard = dict(zip(arrived.links.tolist(), arrived.payloads(shape), strict=True))
        if len(heard) < topology.in_degrees[curious].sum():
            break
        lock_step.send(round)
        lock_step.receive(round, sorted(heard.items()))
        for agent in agents.values():
            for name, inflow in agent.protocol.inflows.items():
                given[partition.labels[topology.agent(name)]] += inflow
        state = next(iter(agents.values())).state()
        size = max(size, float(np.abs(state).max()), float(np.abs(given).max()))
        if (round + 1) % stride == 0 and approach.wants(round, pooled.rounds - stride):
            approach.add(round, partition.sizes[:, None] * state + given[:-1] / halves)
    sums, errors = approach.limit((partition.count, pooled.dimension))
    # Neighbours within one quantum of each other stop moving, so states may differ by one a hop.
    coarseness = deployment.shortcuts.quantum(deployment.settings) * topology.agents
    errors += (8 * sys.float_info.epsilon * size * pooled.rounds + coarseness) * partition.sizes
    sharp = errors <= RECOVERED_WITHIN * size * partition.sizes
    found = Attack()
    alone = sharp & (partition.sizes == 1)
    found.add_values(topology, partition.first_members[alone], sums[alone], errors[alone], True)
    for label, members in partition.groups.items():
        if sharp[label]:
            found.add_sum(topology, members, sums[label], errors[label])
    if not sharp.all():
        found.decided = False
        found.notes.append("the view is too short: it must go on until the states have settled.")
    found.notes.append(
        f"whoever is cut off by curious agents gave them all that it lost on the way; {_NO_PROOF}"
    )
    return found
