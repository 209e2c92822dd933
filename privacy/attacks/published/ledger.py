"""Each component's accounts, kept from views: its sum after scrambling, and the flow into it.

The component's initial sum is ``after − gain · flow``.
"""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ....agents.protocols.edge_async import unpacked
from ....basics.arrays import Floats
from ....network.messages import Messages, joined_messages, pad_columns
from ....network.presence import ON
from ....network.spectrum import laplacian_eigenvalues
from ....network.topology import sum_by_label as totals_by
from ...components.rule import Partition, flow_of
from ..pooled_views import PooledViews
from .limits import WINDOW_DECAYS, LimitEstimator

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


def read_ledger(pooled: PooledViews, partition: Partition) -> Ledger:
    read = _running_sum_ledger if flow_of(pooled.deployment).repeated else _round_ledger
    with np.errstate(invalid="ignore", divide="ignore"):
        return (_opening_ledger if pooled.deployment.changing else read)(pooled, partition)


def _extent(carried: Floats) -> tuple[float, float]:
    low, high = np.fmin.reduce(carried), np.fmax.reduce(carried)
    if np.isnan(low).any():
        return 0.0, 0.0
    return float(np.maximum(-low, high).max()), float((high - low).max())


def _opening_ledger(pooled: PooledViews, partition: Partition) -> Ledger:
    """Where the network changes, only first messages are of use."""
    (_, carried), sigma = next(pooled.on_links(1)), pooled.deployment.settings["sigma"]
    carried[pooled.opening.presence.links != ON] = 0
    states = pooled.first_open_messages(pooled.dimension)
    size, spread = np.max([(4 * sigma, sigma), _extent(carried), _extent(states)], axis=0).tolist()
    flow, after = partition.net_inflow(carried), partition.totals(states)
    return Ledger(flow, after, np.zeros(partition.count), size, spread)


def _round_ledger(pooled: PooledViews, partition: Partition) -> Ledger:
    deployment, settings = pooled.deployment, pooled.deployment.settings
    kind, (scrambling, stride, _) = deployment.protocol.kind, deployment.timeline
    shape = (partition.count, pooled.dimension)
    scrambler, averager = flow_of(deployment).scrambler(settings, 1.0), deployment.averager()
    flow, moved, after = np.zeros(shape), np.zeros(shape), np.full(shape, np.nan)
    size, spread = 4 * settings["sigma"], settings["sigma"]
    approach: LimitEstimator | None = None
    weights = 1.0 if pooled.topology.weights is None else pooled.topology.weights[:, None]
    for round, carried in pooled.on_links():
        if round <= scrambling:
            size, spread = np.maximum((size, spread), _extent(carried)).tolist()
        if round < scrambling:
            flow = scrambler.advance(flow, partition.net_inflow(carried))
            continue
        if round == scrambling:
            # Where every member's first open message is seen, nothing has to converge.
            after = partition.totals(pooled.by_sender(carried))
            if not np.isnan(after).any() or pooled.loses_messages or pooled.rounds <= round + 2:
                break
            approach = LimitEstimator.at_decay(kind.decay(settings, pooled.topology), stride)
        if approach and round % stride == 0 and approach.wants(round, pooled.rounds - stride):
            states = pooled.by_sender(carried)
            seen = partition.totals(np.isfinite(states).astype(np.float64))
            typical = partition.totals(np.nan_to_num(states)) / seen
            approach.add(round, partition.sizes[:, None] * typical - moved)
        moved = averager.advance(moved, partition.net_inflow(weights * carried))
    if pooled.loses_messages:
        # A message lost inside a group changed its sum unseen.
        after[partition.sizes > 1] = np.nan
    exact = np.isfinite(after.sum(axis=1))
    limit, error = (approach or LimitEstimator(1)).limit(shape)
    after = np.where(exact[:, None], after, limit)
    return Ledger(flow, after, np.where(exact, 0, error), size, spread)


def _running_sum_ledger(pooled: PooledViews, partition: Partition) -> Ledger:
    """Near the end, all mass in a component stands to its weight as the average to 1."""
    topology, dimension, faults = pooled.topology, pooled.dimension, pooled.faults
    hop, healed = pooled.timing.hop(faults), pooled.timing.healed(faults)
    converged = any(view.manifest.converged for view in pooled.views)
    if converged and healed >= pooled.rounds:
        # The agents agreed although a fault was still on, or to come, so it held nothing up.
        healed = 0
    rate = float(laplacian_eigenvalues(topology).real.min()) / (topology.max_degree + 1) / hop
    approach = LimitEstimator(max(rate, 1e-12))
    latest = np.zeros((topology.links, 3 * dimension + 3))
    latest[:, :dimension] = np.nan
    scrambling = latest[:, :dimension].copy()
    spacing, before = max(1, pooled.rounds // 400), unpacked(latest.copy(), dimension)
    for round, messages in pooled.by_round():
        packets = _aligned(messages, dimension)
        order = np.argsort(packets[:, dimension], kind="stable")
        links, packets = messages.links[order], packets[order]
        readable = ~np.isnan(packets[:, 0])
        scrambling[links[readable]] = packets[readable, :dimension]
        newer = packets[:, dimension] > latest[links, dimension]
        latest[links[newer]] = packets[newer]
        if round % spacing and round < pooled.rounds - 1:
            continue
        now = unpacked(latest.copy(), dimension)
        mass = ((now.mass - before.mass) + (now.mass_rest - before.mass_rest)).sum(axis=0)
        weight = ((now.weight - before.weight) + (now.weight_rest - before.weight_rest)).sum()
        before = now
        if round >= healed:
            watched = pooled.visibility.own_links | pooled.visibility.tapped_in(round)
            sum_by_label: Any = np.where(
                watched[:, None], np.hstack((now.mass, now.weight)), np.nan
            )
            gained = partition.net_inflow(sum_by_label)
            held = partition.sizes[:, None] + gained[:, -1:]
            approach.add(round, mass / weight * held - gained[:, :-1])
    calm = np.arange(pooled.rounds) - healed
    # Lossy links can stand still for long, which looks like having settled. So a sequence counts
    # only if it goes on until the agents agreed, or for as long as the worst link could need.
    settled = rate * calm >= WINDOW_DECAYS
    settled[-1] |= converged
    windows = np.where(settled, np.maximum(max(hop, 8, 2 * spacing), calm / 8), 0)
    after, error = approach.limit((partition.count, dimension), windows)
    if faults.first_lasting_fault():
        error[:] = np.inf
    first = (
        partition.totals(_first_masses(pooled)) if (partition.sizes == 1).any() else after * np.nan
    )
    exact = np.isfinite(first.sum(axis=1)) & (partition.sizes == 1)
    after[exact], error[exact] = first[exact], 0
    sigma = pooled.deployment.settings["sigma"]
    size, spread = _extent(scrambling)
    size = max(size, 4 * sigma, float(np.abs(latest[:, dimension + 1 : 2 * dimension + 1]).max()))
    return Ledger(partition.net_inflow(scrambling), after, error, size, max(spread, sigma))


def _first_masses(pooled: PooledViews) -> Floats:
    """Each agent's mass after scrambling, from its first share; NaN unless its links are seen.

    A share is a known part of that mass and of all that the agent had heard by then.
    """
    topology, dimension = pooled.topology, pooled.dimension
    batches, released_s = list[Messages](), np.full(topology.agents, np.inf)
    shares = np.full((topology.agents, dimension + 1), np.nan)
    heard = np.zeros((topology.links, dimension + 1))
    for _, messages in pooled.by_round(_FIRST_SPANS):
        packets = unpacked(_aligned(messages, dimension), dimension)
        sum_by_label = np.hstack(
            (packets.mass + packets.mass_rest, packets.weight + packets.weight_rest)
        )
        batches.append(replace(messages, values=sum_by_label))
        rows = np.flatnonzero(
            (sum_by_label[:, -1] > 0) & np.isinf(released_s[topology.senders[messages.links]])
        )
        rows = rows[np.argsort(-messages.sent_at[rows])]
        senders = topology.senders[messages.links[rows]]
        released_s[senders], shares[senders] = messages.sent_at[rows], sum_by_label[rows]
        if np.isfinite(released_s).all():
            break
    messages = joined_messages(batches)
    rows = np.flatnonzero(messages.delivered_at < released_s[topology.receivers[messages.links]])
    rows = rows[np.argsort(messages.sent_at[rows])]
    heard[messages.links[rows]] = pad_columns(messages.values[rows], dimension + 1)
    own = (topology.out_degrees + 1)[:, None] * shares - totals_by(
        topology.receivers, heard, topology.agents
    )
    # Every weight starts as 1, which shows whether that was the first share and all that was heard.
    return np.where(np.abs(own[:, -1:] - 1) < 1e-13, own[:, :-1], np.nan)


def _aligned(messages: Messages, dimension: int) -> Floats:
    """Whole packets, with NaN in the place of a scrambling value that stayed sealed."""
    packets = pad_columns(messages.values, 3 * dimension + 3)
    if messages.ciphertexts is None:
        return packets
    sealed = np.isnan(packets[:, -1:])
    return np.where(sealed, np.roll(packets, dimension, axis=1), packets)
