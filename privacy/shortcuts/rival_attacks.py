"""The known attacks on the other built-in protocols. Finding nothing here proves nothing."""

import math
import sys

import numpy as np

from ...agents.blocks import Euler, Heun
from ...agents.ensemble import value_shape
from ...basics.arrays import Floats
from ...network.topology import totals
from ..findings import RECOVERED_WITHIN, Attack
from ..pool import Pool
from .components import Partition
from .limits import Approach

_CANCELLED_BELOW = 1e-3
_LOST = "messages were lost for good, so the accounts do not add up."
_NO_PROOF = "that is the known attack; others may find more."


def read_first_messages(pool: Pool) -> Attack:
    """The first message is the value: exactly under ``plain``, and with noise under Laplace's."""
    found = Attack()
    scale = pool.ensemble.settings.get("c", 0.0)
    for _, carried in pool.on_links(1):
        sent = pool.by_sender(carried)
        heard = np.flatnonzero(~np.isnan(sent[:, 0]) & ~pool.sight.curious)
        bars = np.full(len(heard), scale * math.log(20 * pool.dimension))
        found.add_values(pool.topology, heard, sent[heard], bars, exact=not scale)
    found.notes.append(
        f"an agent's first message is its value plus Laplace noise of scale {scale:g}, and the "
        f"bars hold 95% of that; {_NO_PROOF}"
        if scale
        else "nothing is hidden: an agent's first message is its value."
    )
    return found


def telescope(pool: Pool) -> Attack:
    """Take all that an agent gained from its neighbours off its last message."""
    if pool.loses_messages:
        return Attack(notes=[_LOST], decided=False)
    topology, settings = pool.topology, pool.ensemble.settings
    secrets = pool.ensemble.protocol.kind.secrets_in_use(settings)
    if lacking := " and ".join(key for key in secrets if key not in settings):
        why = f"an agent's noise adds up to an offset, which takes {lacking}; --know supplies that."
        return Attack(notes=[why], decided=False)
    known, stride = pool.ensemble.shortcuts, pool.ensemble.timeline.stride
    stepper = Heun(settings["step"]) if stride > 1 else Euler(1.0)
    weights = 1.0 if stride > 1 else 1 / (topology.max_degree + 1)
    if known.metropolis:
        weights = topology.metropolis_weights()[:, None]
    gained = np.zeros((topology.agents, pool.dimension))
    values, errors = np.full_like(gained, np.nan), np.full(topology.agents, np.inf)
    size = noise = known.noise_left(settings, 0)
    cancelled = np.zeros(topology.agents, dtype=np.bool_)
    for round, carried in pool.on_links():
        sent = pool.by_sender(carried)
        size = max(size, float(np.abs(np.nan_to_num(sent)).max()))
        if round % stride == 0:
            seen = ~np.isnan(sent - gained).any(axis=1)
            rounding = 8 * sys.float_info.epsilon * size * (round + 1)
            values[seen] = (sent - gained)[seen]
            errors[seen] = known.noise_left(settings, round) + rounding
            cancelled[seen] = known.noise_left(settings, round) <= _CANCELLED_BELOW * noise
        pulls = weights * (sent[topology.senders] - sent[topology.receivers])
        gained = stepper.advance(gained, totals(topology.receivers, pulls, topology.agents))
    if known.offset is not None:
        values -= np.array([[known.offset(settings, name)] for name in topology.names])
    found = Attack()
    sharp = cancelled & (errors <= RECOVERED_WITHIN * size)
    for chosen, exact in ((sharp, True), (np.isfinite(errors) & ~sharp, False)):
        agents = np.flatnonzero(chosen & ~pool.sight.curious)
        found.add_values(topology, agents, values[agents], errors[agents], exact)
    found.notes.append(
        "whoever hears an agent and all that it hears can add up its noise, which cancels. "
        f"Hearing the agent alone gives a noisy estimate; {_NO_PROOF}"
    )
    return found


def add_up_inflows(pool: Pool) -> Attack:
    """Run the curious agents' own code again, and total what each neighbour gave them."""
    topology, ensemble, curious = pool.topology, pool.ensemble, pool.sight.curious
    if pool.loses_messages:
        return Attack(notes=[_LOST], decided=False)
    if not curious.any():
        why = "exact values need a curious agent's weights, but estimates may not; see `audit`."
        return Attack(notes=[why])
    partition = Partition.of(topology, curious, ~pool.sight.own_links)
    agents = {number: pool.own_agent(number) for number in pool.values}
    shape = value_shape(pool.dimension)
    stride, halves = ensemble.timeline.stride, ensemble.shortcuts.halves
    approach = Approach.at_decay(ensemble.protocol.kind.decay(ensemble.settings, topology), stride)
    given: Floats = np.zeros((partition.count + 1, pool.dimension))
    size = 0.0
    for round, messages in pool.by_round():
        arrived = messages[messages.delivered & curious[topology.receivers[messages.links]]]
        heard = dict(zip(arrived.links.tolist(), arrived.payloads(shape), strict=True))
        if len(heard) < topology.in_degrees[curious].sum():
            break
        for number, agent in agents.items():
            links = topology.in_links.data[slice(*topology.in_links.indptr[number : number + 2])]
            agent.send(round)
            agent.receive(round, {topology.ends(link)[0]: heard[link] for link in links.tolist()})
            for name, inflow in agent.protocol.inflows.items():
                given[partition.labels[topology.agent(name)]] += inflow
        state = next(iter(agents.values())).state()
        size = max(size, float(np.abs(state).max()), float(np.abs(given).max()))
        if (round + 1) % stride == 0 and approach.wants(round, pool.rounds - stride):
            approach.add(round, partition.sizes[:, None] * state + given[:-1] / halves)
    sums, errors = approach.limit((partition.count, pool.dimension))
    # Neighbours within one quantum of each other stop moving, so states may differ by one a hop.
    coarseness = ensemble.settings.get("quantum", 0) * topology.agents
    errors += (8 * sys.float_info.epsilon * size * pool.rounds + coarseness) * partition.sizes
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
