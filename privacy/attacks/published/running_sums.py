"""Read the ledger (see ``ledger.py``) of ``edge-async``, which has no rounds.

Each agent holds a *mass*, at first its scrambled value, and a *weight*, at first 1, and releases
equal shares of both. Every packet repeats its link's scrambling value, and carries the running
totals of all the mass and weight that its sender has released. So the latest packet on a link tells
all that ever crossed it. The log cuts time into spans, which are called rounds here too.

Near the end, mass stands to weight as the average to 1, in every agent and in every share. A
component's weight is its size plus the weight that it gained over its boundary. Hence

    sum after scrambling ≈ average × (size + weight gained) − mass gained,

where the average is read off the latest shares. For a single agent, its first share gives the sum
exactly, without waiting for the end.
"""

from dataclasses import replace

import numpy as np

from ....agents.protocols.edge_async import Packet, unpacked
from ....basics.arrays import Floats
from ....network.messages import Messages, joined_messages, pad_columns
from ....network.spectrum import laplacian_eigenvalues
from ....network.topology import sum_by_label
from ...components.rule import Partition
from ..pooled_views import PooledViews
from .ledger import NOISE_PEAK_SIGMAS, Ledger, size_and_range
from .limits import WINDOW_DECAYS, LimitEstimator

_SAMPLES_PER_RUN = 400
"""About how often a long run is sampled. Its last eighth then holds 50 samples, which is plenty."""
_WINDOWS_PER_RUN = 8
"""The error bound looks back over an eighth of the run. That is a rough choice, and only tested."""
_SHORTEST_WINDOW = 8
"""In rounds; a rough floor, so that agents with unequal clocks have time to act within it."""
_SLOWEST_RATE = 1e-12
"""This only keeps the rate above 0. No run is long enough to tell it from a smaller one."""
_FIRST_SHARE_ROUNDS = 64
"""First shares are looked for this long, which bounds the memory. Later ones are left to limits."""
_UNIT_WEIGHT_WITHIN = 1e-13
"""A few hundred roundings of numbers near 1. A missed share changes a weight by far more."""


def running_sum_ledger(pooled: PooledViews, partition: Partition) -> Ledger:
    """Read the ledger in one pass over all the packets."""
    dimension = pooled.dimension
    calm_from = _first_calm_round(pooled)
    rate = _decay_rate(pooled)
    estimator = LimitEstimator(max(rate, _SLOWEST_RATE))
    spacing = max(1, pooled.rounds // _SAMPLES_PER_RUN)
    links = _LatestPackets(pooled.topology.links, dimension)
    previous = links.snapshot()
    for round, messages in pooled.by_round():
        links.update(messages)
        if round % spacing and round < pooled.rounds - 1:
            continue
        current = links.snapshot()
        if round >= calm_from:
            estimator.add(round, _sums_if_settled(pooled, partition, round, previous, current))
        previous = current

    windows = _windows(pooled, rate, calm_from, spacing)
    sums, errors = estimator.limits((partition.count, dimension), windows)
    if pooled.faults.first_lasting_fault():
        errors[:] = np.inf
    is_single = partition.sizes == 1
    if is_single.any():
        first_masses = partition.totals(_masses_from_first_shares(pooled))
        is_exact = np.isfinite(first_masses.sum(axis=1)) & is_single
        sums[is_exact] = first_masses[is_exact]
        errors[is_exact] = 0

    sigma = pooled.deployment.settings["sigma"]
    scrambling_size, scrambling_range = size_and_range(links.scrambling)
    largest_total = float(np.abs(links.snapshot().mass).max())
    return Ledger(
        inflows=partition.net_inflow(links.scrambling),
        scrambled_sums=sums,
        errors=errors,
        message_size=max(scrambling_size, NOISE_PEAK_SIGMAS * sigma, largest_total),
        message_range=max(scrambling_range, sigma),
    )


class _LatestPackets:
    """Keeps the newest packet seen on each link, although packets may arrive out of order."""

    def __init__(self, link_count: int, dimension: int) -> None:
        self._dimension = dimension
        self._packets = np.zeros((link_count, _packet_width(dimension)))
        self.scrambling = np.full((link_count, dimension), np.nan)
        """Each link's scrambling value, or NaN while none has been read."""

    def update(self, messages: Messages) -> None:
        dimension = self._dimension
        packets = _whole_packets(messages, dimension)
        # The sequence number follows the scrambling value. Sorted by it, the newest packet of a
        # link is the last to be assigned, and so the one that stays.
        order = np.argsort(packets[:, dimension], kind="stable")
        links = messages.links[order]
        packets = packets[order]
        readable = ~np.isnan(packets[:, 0])
        self.scrambling[links[readable]] = packets[readable, :dimension]
        newer = packets[:, dimension] > self._packets[links, dimension]
        self._packets[links[newer]] = packets[newer]

    def snapshot(self) -> Packet:
        """Copy the packets as they stand. Each field has a row for every link."""
        return unpacked(self._packets.copy(), self._dimension)


def _has_converged(pooled: PooledViews) -> bool:
    return any(view.manifest.converged for view in pooled.views)


def _first_calm_round(pooled: PooledViews) -> int:
    """Give the round from which no fault holds the averaging up."""
    healed = pooled.timing.healed(pooled.faults)
    if _has_converged(pooled) and healed >= pooled.rounds:
        # The agents agreed although a fault was still on, or to come, so it held nothing up.
        return 0
    return healed


def _decay_rate(pooled: PooledViews) -> float:
    """Estimate how fast the slowest mode dies, in powers of e a round, if every hop is slow."""
    topology = pooled.topology
    rate_per_hop = float(laplacian_eigenvalues(topology).real.min()) / (topology.max_degree + 1)
    return rate_per_hop / pooled.timing.hop(pooled.faults)


def _sums_if_settled(
    pooled: PooledViews, partition: Partition, round: int, previous: Packet, current: Packet
) -> Floats:
    """Give the scrambled sums as they would be if the states had settled by this round.

    The average is taken from the shares that were released between the two snapshots.
    """
    # Each total is held as two floats. Subtracting part by part keeps the small shares' digits.
    masses = (current.mass - previous.mass) + (current.mass_rest - previous.mass_rest)
    weights = (current.weight - previous.weight) + (current.weight_rest - previous.weight_rest)
    average = masses.sum(axis=0) / weights.sum()
    watched = pooled.visibility.curious_links | pooled.visibility.tapped_in(round)
    totals: Floats = np.where(watched[:, None], np.hstack((current.mass, current.weight)), np.nan)
    gained = partition.net_inflow(totals)
    mass_gained = gained[:, :-1]
    weight_gained = gained[:, -1:]
    return average * (partition.sizes[:, None] + weight_gained) - mass_gained


def _windows(pooled: PooledViews, rate: float, calm_from: int, spacing: int) -> Floats:
    """Say how far to look back from each round, with 0 for a round that is too early to trust.

    Lossy links can stand still for long, which looks like having settled. So a sequence counts only
    if it goes on until the agents agreed, or for as long as the worst link could need.
    """
    calm_rounds = np.arange(pooled.rounds) - calm_from
    settled = rate * calm_rounds >= WINDOW_DECAYS
    settled[-1] |= _has_converged(pooled)
    shortest = max(pooled.timing.hop(pooled.faults), _SHORTEST_WINDOW, 2 * spacing)
    return np.where(settled, np.maximum(shortest, calm_rounds / _WINDOWS_PER_RUN), 0)


def _masses_from_first_shares(pooled: PooledViews) -> Floats:
    """Give each agent's mass after scrambling, or NaN unless all its links are seen.

    An agent with d out-links releases 1 / (d + 1) of what it holds. So its first share tells what
    it held then, which is its own mass plus all that it had heard.
    """
    topology = pooled.topology
    first_shares, released_s, messages = _first_shares(pooled)
    receivers = topology.receivers[messages.links]
    earlier = np.flatnonzero(messages.delivered_at < released_s[receivers])
    # In the order of sending, each link is left with its latest totals.
    earlier = earlier[np.argsort(messages.sent_at[earlier])]
    heard = np.zeros((topology.links, pooled.dimension + 1))
    heard[messages.links[earlier]] = pad_columns(messages.values[earlier], pooled.dimension + 1)
    holdings = (topology.out_degrees + 1)[:, None] * first_shares
    initial = holdings - sum_by_label(topology.receivers, heard, topology.agents)
    masses = initial[:, :-1]
    weights = initial[:, -1:]
    # Every weight starts as 1, which shows whether that was the first share and all that was heard.
    return np.where(np.abs(weights - 1) < _UNIT_WEIGHT_WITHIN, masses, np.nan)


def _first_shares(pooled: PooledViews) -> tuple[Floats, Floats, Messages]:
    """Find the first share that each agent is seen to release, and the time at which it did.

    The messages up to then come third. Shares and messages are rows of mass, and then weight.
    """
    topology = pooled.topology
    shares = np.full((topology.agents, pooled.dimension + 1), np.nan)
    released_s = np.full(topology.agents, np.inf)
    batches: list[Messages] = []
    for _, messages in pooled.by_round(_FIRST_SHARE_ROUNDS):
        packets = unpacked(_whole_packets(messages, pooled.dimension), pooled.dimension)
        totals = np.hstack((packets.mass + packets.mass_rest, packets.weight + packets.weight_rest))
        batches.append(replace(messages, values=totals))
        senders = topology.senders[messages.links]
        rows = np.flatnonzero((totals[:, -1] > 0) & np.isinf(released_s[senders]))
        # The latest come first, so that each sender's earliest is the one that stays.
        rows = rows[np.argsort(-messages.sent_at[rows])]
        released_s[senders[rows]] = messages.sent_at[rows]
        shares[senders[rows]] = totals[rows]
        if np.isfinite(released_s).all():
            break
    return shares, released_s, joined_messages(batches)


def _packet_width(dimension: int) -> int:
    """Count the numbers in a ``Packet``, which has three vectors and three scalars."""
    return 3 * dimension + 3


def _whole_packets(messages: Messages, dimension: int) -> Floats:
    """Give each packet as a full row, with NaN in the place of a scrambling value that is sealed.

    The log leaves a sealed value out, so the rest of such a packet stands too far to the left.
    """
    packets = pad_columns(messages.values, _packet_width(dimension))
    if messages.ciphertexts is None:
        return packets
    sealed = np.isnan(packets[:, -1:])
    return np.where(sealed, np.roll(packets, dimension, axis=1), packets)
