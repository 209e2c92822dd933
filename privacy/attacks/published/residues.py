"""Compute the sums that the component rule grants under ``edge-modular``, in whole numbers.

There each value is a residue modulo M. In round 0 every link carries a uniform mask, which its
receiver adds and its sender subtracts. The agents then split their masked residues into digits, and
average those as floats. So, modulo M,

    a component's initial sum = its masked sum − the net masks that crossed its boundary.

The masked sum is put together from the sums of the members' digits. Those are whole numbers, so an
estimate that is off by less than a half gives them exactly. They come from the members' first open
messages where all are seen. Otherwise they are size × (the digits' final average) − (what averaging
carried in over the boundary), as in ``ledger.py``.
"""

from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ....agents.blocks import averaging
from ....agents.blocks.residues import WHOLE_WITHIN, Residues
from ....basics.arrays import Bools, Floats
from ....network.messages import Messages, pad_columns
from ...components.rule import Partition
from ...results.attack import Attack
from ..pooled_views import PooledViews
from .accounts import no_result_note, observed_components

_ARRIVED_WITHIN = 0.4
"""A little under a half, beyond which an estimate would be rounded to the wrong whole number."""
_WHOLE_SUM_WITHIN = 2 * WHOLE_WITHIN
"""A digit sum must be this near a whole number to be trusted: twice the agents' own margin."""


def add_up_residues(pooled: PooledViews) -> Attack:
    """Compute each component's sum, which is exact up to the values' resolution."""
    topology = pooled.topology
    residues = Residues.of(pooled.deployment.settings)
    partition = observed_components(pooled)
    mask_messages = _masks_on_boundary(pooled, partition)
    net_masks = _net_masks(pooled, partition, mask_messages)
    digit_sums = _digit_sums(pooled, partition, len(residues.digits(net_masks[0])))
    masked_links = partition.boundary[pooled.first_round.delivering[partition.boundary]]
    sees_every_mask = not len(np.setdiff1d(masked_links, mask_messages.links))
    solved = np.isfinite(digit_sums.sum(axis=1)) & sees_every_mask

    result = Attack(decided=bool(solved.all()), notes=list(_notes(pooled, partition, solved)))
    for label in sorted(np.flatnonzero(solved).tolist(), key=partition.sizes.__getitem__):
        members = partition.groups.get(label, partition.first_members[[label]])
        row = residues.amounts(residues.joined(digit_sums[label]) - net_masks[label])
        # Each member's value was rounded to the resolution, and the result is rounded to a float.
        error = len(members) * (residues.resolution / 2 + float(np.spacing(np.abs(row).max())))
        if len(members) == 1:
            result.add_values(topology, members, row[None], np.array([error]), exact=True)
        else:
            result.add_sum(topology, members, row, error)
    return result


def _notes(pooled: PooledViews, partition: Partition, solved: Bools) -> Iterator[str]:
    """Say why values are exposed, how far the others are hidden, and who has no result."""
    if not partition.count:
        yield "every agent is curious, so nobody is left to attack."
    if (solved & (partition.sizes == 1)).any():
        yield "an agent's value is exposed when the observer has seen all the masks on its links."
    if pooled.first_round.may_miss_masks:
        yield (
            "a mask hides nothing unless it arrives, and one may have been lost for good here. "
            "`edgeveil audit` on the run's folder says whom that exposes."
        )
    elif partition.groups:
        yield "agents who share masks that were not seen give away nothing but their sum."
    if solved.all():
        return
    reason = "the view is too short: it must go on until the agents have agreed"
    if pooled.deployment.changing:
        reason = (
            "agents or links come and go. The attack then needs masks that surely arrived, and "
            "a message that each agent sent before it began to average"
        )
    yield no_result_note(pooled, partition, solved, reason)


def _masks_on_boundary(pooled: PooledViews, partition: Partition) -> Messages:
    """Give the messages of round 0 that were delivered between components and can be read."""
    _, messages = next(pooled.by_round(1))
    readable = messages.delivered & ~np.isnan(messages.values[:, 0])
    return messages[np.isin(messages.links, partition.boundary) & readable]


def _net_masks(
    pooled: PooledViews, partition: Partition, messages: Messages
) -> NDArray[np.object_]:
    """Add up the masks into each component minus those out of it, in Python's long integers."""
    topology = pooled.topology
    # The last row is that of the curious agents.
    net_masks = np.zeros((partition.count + 1, pooled.dimension), np.object_)
    # Several views may hold the same message, which must count once.
    payloads: dict[int, Any] = dict(zip(messages.links.tolist(), messages.payloads(), strict=True))
    for link, payload in payloads.items():
        numbers = np.array(payload, np.object_).ravel()
        mask = np.array([int(number) for number in numbers], np.object_)
        net_masks[partition.labels[topology.receivers[link]]] += mask
        net_masks[partition.labels[topology.senders[link]]] -= mask
    return net_masks


def _digit_sums(pooled: PooledViews, partition: Partition, digit_count: int) -> Floats:
    """Give each component's sums of digits after the masking; NaN where the views fix none."""
    first_sums = partition.totals(pooled.masked_values(digit_count))
    if np.isfinite(first_sums).all() or pooled.deployment.changing:
        return first_sums
    carried_in, last_states = _follow_averaging(pooled, partition, digit_count)
    if not any(view.manifest.converged and view.manifest.complete for view in pooled.views):
        return first_sums
    agent_count = pooled.topology.agents
    network_sums = _network_digit_sums(last_states, agent_count)
    sums = partition.sizes[:, None] * network_sums / agent_count - carried_in
    is_whole = np.abs(sums - np.rint(sums)).max(axis=1, keepdims=True) <= _WHOLE_SUM_WITHIN
    return np.where(np.isfinite(first_sums), first_sums, np.where(is_whole, sums, np.nan))


def _follow_averaging(
    pooled: PooledViews, partition: Partition, digit_count: int
) -> tuple[Floats, list[Floats]]:
    """Give what averaging carried into each component, and the agents' last three states.

    Those are the last two that they sent, and the final one, which is computed for any agent whose
    links are all seen.
    """
    topology = pooled.topology
    weights = 1.0 if topology.weights is None else topology.weights[:, None]
    # An averager may have momentum, so each sequence needs one of its own.
    boundary_averager = averaging(pooled.deployment.settings)
    state_averager = averaging(pooled.deployment.settings)
    carried_in = np.zeros((partition.count, digit_count))
    last_states = [np.full((1, digit_count), np.nan)] * 3
    for round, by_link in pooled.link_rows():
        if round == 0:
            continue
        by_link = pad_columns(by_link, digit_count)
        carried_in = boundary_averager.advance(carried_in, partition.net_inflow(weights * by_link))
        states = pooled.broadcasts(by_link)
        next_states = state_averager.advance(states, topology.net_inflow(weights * by_link))
        last_states = [last_states[1], states, next_states]
    return carried_in, last_states


def _network_digit_sums(last_states: list[Floats], agent_count: int) -> Floats:
    """Give the whole network's sums of digits from the end of a run that converged, or NaN.

    Such a run ends with every agent near the average, so any one final state will do. If none can
    be computed, the two messages before it must show that the states had all but arrived.
    """
    previous, last_sent, final = (agent_count * np.fmax.reduce(states) for states in last_states)
    if not np.isnan(final).any():
        return np.rint(final)
    nearest = np.rint(last_sent)
    if np.abs(np.array([previous, last_sent]) - nearest).max() < _ARRIVED_WITHIN:
        return nearest
    return np.full_like(nearest, np.nan)
