"""Each component's accounts, kept from views: its sum after scrambling, and the flow into it.

The component's initial sum is ``after − gain · flow``.
"""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ...agents.protocols.edge_async import unpacked
from ...basics.arrays import Floats
from ...network.messages import Messages, joined_messages, widened
from ...network.presence import ON
from ...network.spectrum import modes
from ...network.topology import totals as totals_by
from ..pool import Pool
from .components import Partition, flow_of
from .limits import WINDOW_DECAYS, Approach

_FIRST_SPANS = 64


@dataclass(frozen=True, eq=False)
class Ledger:
    flow: Floats
    after: Floats
    error: Floats
    """A bound on the error of ``after``, rounding aside; infinite where the view is too short."""
    size: float
    """How large the messages are, which sets the scale of rounding."""
    spread: float
    """How far the messages lie apart, which sets the scale of a useful bound."""


def read_ledger(pool: Pool, partition: Partition) -> Ledger:
    read = _running_sum_ledger if flow_of(pool.ensemble).repeated else _round_ledger
    with np.errstate(invalid="ignore", divide="ignore"):
        return (_opening_ledger if pool.ensemble.changing else read)(pool, partition)


def _extent(carried: Floats) -> tuple[float, float]:
    low, high = np.fmin.reduce(carried), np.fmax.reduce(carried)
    if np.isnan(low).any():
        return 0.0, 0.0
    return float(np.maximum(-low, high).max()), float((high - low).max())


def _opening_ledger(pool: Pool, partition: Partition) -> Ledger:
    """Where the network changes, only first messages are of use."""
    (_, carried), sigma = next(pool.on_links(1)), pool.ensemble.settings["sigma"]
    carried[pool.opening.presence.links != ON] = 0
    states = pool.first_open_messages(pool.dimension)
    size, spread = np.max([(4 * sigma, sigma), _extent(carried), _extent(states)], axis=0).tolist()
    flow, after = partition.net_inflow(carried), partition.totals(states)
    return Ledger(flow, after, np.zeros(partition.count), size, spread)


def _round_ledger(pool: Pool, partition: Partition) -> Ledger:
    ensemble, settings = pool.ensemble, pool.ensemble.settings
    kind, (scrambling, stride, _) = ensemble.protocol.kind, ensemble.timeline
    shape = (partition.count, pool.dimension)
    scrambler, averager = flow_of(ensemble).scrambler(settings, 1.0), ensemble.averager()
    flow, moved, after = np.zeros(shape), np.zeros(shape), np.full(shape, np.nan)
    size, spread = 4 * settings["sigma"], settings["sigma"]
    approach: Approach | None = None
    weights = 1.0 if pool.topology.weights is None else pool.topology.weights[:, None]
    for round, carried in pool.on_links():
        if round <= scrambling:
            size, spread = np.maximum((size, spread), _extent(carried)).tolist()
        if round < scrambling:
            flow = scrambler.advance(flow, partition.net_inflow(carried))
            continue
        if round == scrambling:
            # Where every member's first open message is seen, nothing has to converge.
            after = partition.totals(pool.by_sender(carried))
            if not np.isnan(after).any() or pool.loses_messages or pool.rounds <= round + 2:
                break
            approach = Approach.at_decay(kind.decay(settings, pool.topology), stride)
        if approach and round % stride == 0 and approach.wants(round, pool.rounds - stride):
            states = pool.by_sender(carried)
            seen = partition.totals(np.isfinite(states).astype(np.float64))
            typical = partition.totals(np.nan_to_num(states)) / seen
            approach.add(round, partition.sizes[:, None] * typical - moved)
        moved = averager.advance(moved, partition.net_inflow(weights * carried))
    if pool.loses_messages:
        # A message lost inside a group changed its sum unseen.
        after[partition.sizes > 1] = np.nan
    exact = np.isfinite(after.sum(axis=1))
    limit, error = (approach or Approach(1)).limit(shape)
    after = np.where(exact[:, None], after, limit)
    return Ledger(flow, after, np.where(exact, 0, error), size, spread)


def _running_sum_ledger(pool: Pool, partition: Partition) -> Ledger:
    """Near the end, all mass in a component stands to its weight as the average to 1."""
    topology, dimension, faults = pool.topology, pool.dimension, pool.faults
    hop, healed = pool.timing.hop(faults), pool.timing.healed(faults)
    converged = any(view.manifest.converged for view in pool.views)
    if converged and healed >= pool.rounds:
        # The agents agreed although a fault was still on, or to come, so it held nothing up.
        healed = 0
    rate = float(modes(topology).real.min()) / (topology.max_degree + 1) / hop
    approach = Approach(max(rate, 1e-12))
    latest = np.zeros((topology.links, 3 * dimension + 3))
    latest[:, :dimension] = np.nan
    scrambling = latest[:, :dimension].copy()
    spacing, before = max(1, pool.rounds // 400), unpacked(latest.copy(), dimension)
    for round, messages in pool.by_round():
        packets = _aligned(messages, dimension)
        order = np.argsort(packets[:, dimension], kind="stable")
        links, packets = messages.links[order], packets[order]
        readable = ~np.isnan(packets[:, 0])
        scrambling[links[readable]] = packets[readable, :dimension]
        newer = packets[:, dimension] > latest[links, dimension]
        latest[links[newer]] = packets[newer]
        if round % spacing and round < pool.rounds - 1:
            continue
        now = unpacked(latest.copy(), dimension)
        mass = ((now.mass - before.mass) + (now.mass_rest - before.mass_rest)).sum(axis=0)
        weight = ((now.weight - before.weight) + (now.weight_rest - before.weight_rest)).sum()
        before = now
        if round >= healed:
            watched = pool.sight.own_links | pool.sight.tapped_in(round)
            totals: Any = np.where(watched[:, None], np.hstack((now.mass, now.weight)), np.nan)
            gained = partition.net_inflow(totals)
            held = partition.sizes[:, None] + gained[:, -1:]
            approach.add(round, mass / weight * held - gained[:, :-1])
    calm = np.arange(pool.rounds) - healed
    # Lossy links can stand still for long, which looks like having settled. So a sequence counts
    # only if it goes on until the agents agreed, or for as long as the worst link could need.
    settled = rate * calm >= WINDOW_DECAYS
    settled[-1] |= converged
    windows = np.where(settled, np.maximum(max(hop, 8, 2 * spacing), calm / 8), 0)
    after, error = approach.limit((partition.count, dimension), windows)
    if faults.first_lasting_fault():
        error[:] = np.inf
    first = (
        partition.totals(_first_masses(pool)) if (partition.sizes == 1).any() else after * np.nan
    )
    exact = np.isfinite(first.sum(axis=1)) & (partition.sizes == 1)
    after[exact], error[exact] = first[exact], 0
    sigma = pool.ensemble.settings["sigma"]
    size, spread = _extent(scrambling)
    size = max(size, 4 * sigma, float(np.abs(latest[:, dimension + 1 : 2 * dimension + 1]).max()))
    return Ledger(partition.net_inflow(scrambling), after, error, size, max(spread, sigma))


def _first_masses(pool: Pool) -> Floats:
    """Each agent's mass after scrambling, from its first share; NaN unless its links are seen.

    A share is a known part of that mass and of all that the agent had heard by then.
    """
    topology, dimension = pool.topology, pool.dimension
    batches, released_s = list[Messages](), np.full(topology.agents, np.inf)
    shares = np.full((topology.agents, dimension + 1), np.nan)
    heard = np.zeros((topology.links, dimension + 1))
    for _, messages in pool.by_round(_FIRST_SPANS):
        packets = unpacked(_aligned(messages, dimension), dimension)
        totals = np.hstack((packets.mass + packets.mass_rest, packets.weight + packets.weight_rest))
        batches.append(replace(messages, values=totals))
        rows = np.flatnonzero(
            (totals[:, -1] > 0) & np.isinf(released_s[topology.senders[messages.links]])
        )
        rows = rows[np.argsort(-messages.sent_at[rows])]
        senders = topology.senders[messages.links[rows]]
        released_s[senders], shares[senders] = messages.sent_at[rows], totals[rows]
        if np.isfinite(released_s).all():
            break
    messages = joined_messages(batches)
    rows = np.flatnonzero(messages.delivered_at < released_s[topology.receivers[messages.links]])
    rows = rows[np.argsort(messages.sent_at[rows])]
    heard[messages.links[rows]] = widened(messages.values[rows], dimension + 1)
    own = (topology.out_degrees + 1)[:, None] * shares - totals_by(
        topology.receivers, heard, topology.agents
    )
    # Every weight starts as 1, which shows whether that was the first share and all that was heard.
    return np.where(np.abs(own[:, -1:] - 1) < 1e-13, own[:, :-1], np.nan)


def _aligned(messages: Messages, dimension: int) -> Floats:
    """Whole packets, with NaN in the place of a scrambling value that stayed sealed."""
    packets = widened(messages.values, 3 * dimension + 3)
    if messages.ciphertexts is None:
        return packets
    sealed = np.isnan(packets[:, -1:])
    return np.where(sealed, np.roll(packets, dimension, axis=1), packets)
