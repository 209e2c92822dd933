"""The sums that the component rule grants under ``edge-modular``, computed in whole numbers."""

import numpy as np

from ....agents.blocks import averaging
from ....agents.blocks.residues import WHOLE_WITHIN, Residues
from ....basics.arrays import Floats
from ....basics.text import comma_list
from ....network.messages import pad_columns
from ....network.presence import ON
from ...components.rule import Partition, hidden_links
from ...results.attack import Attack
from ..pooled_views import PooledViews


def add_up_residues(pooled: PooledViews) -> Attack:
    topology, residues = pooled.topology, Residues.of(pooled.deployment.settings)
    partition = Partition.of(
        topology,
        pooled.visibility.curious,
        hidden_links(pooled.visibility, pooled.deployment, pooled.opening.presence),
    )
    masks = np.zeros((partition.count + 1, pooled.dimension), np.object_)
    _, first = next(pooled.by_round(1))
    first = first[np.isin(first.links, partition.boundary) & ~np.isnan(first.values[:, 0])]
    unseen = np.setdiff1d(
        partition.boundary[pooled.opening.presence.links[partition.boundary] == ON], first.links
    )
    for link, mask in dict(zip(first.links.tolist(), first.payloads(), strict=True)).items():
        whole = np.array([int(each) for each in np.array(mask, np.object_).ravel()], np.object_)
        masks[partition.labels[topology.receivers[link]]] += whole
        masks[partition.labels[topology.senders[link]]] -= whole
    sums = _digit_sums(pooled, partition, len(residues.digits(masks[0])))
    found, reached = Attack(), np.isfinite(sums).all(axis=1) & (not len(unseen))
    for label in sorted(np.flatnonzero(reached).tolist(), key=partition.sizes.__getitem__):
        members = partition.groups.get(label, partition.first_members[[label]])
        row = residues.amounts(residues.joined(sums[label]) - masks[label])
        error = len(members) * (residues.resolution / 2 + float(np.spacing(np.abs(row).max())))
        if len(members) == 1:
            found.add_values(topology, members, row[None], np.array([error]), exact=True)
        else:
            found.add_sum(topology, members, row, error)
    found.notes.append(
        "the masked values are exactly uniform, bits and all. Only the sums of the groups that "
        "hidden links of round 0 join can be learnt."
    )
    if not reached.all():
        missed = topology.named(np.flatnonzero(np.append(~reached, False)[partition.labels]))
        found.decided = False
        why = (
            "in a network that changes, each one's first open message must be seen"
            if pooled.deployment.changing
            else "the view is too short: it must go on until the digits have settled"
        )
        found.notes.append(f"no result for agents {comma_list(missed)}, because {why}.")
    return found


def _digit_sums(pooled: PooledViews, partition: Partition, width: int) -> Floats:
    """Each component's sums of digits after the masking; NaN where the views do not fix them."""
    topology, settings = pooled.topology, pooled.deployment.settings
    weights = 1.0 if topology.weights is None else topology.weights[:, None]
    moving, stepping = averaging(settings), averaging(settings)
    first = partition.totals(pooled.first_open_messages(width))
    if np.isfinite(first).all() or pooled.deployment.changing:
        return first
    moved, last = np.zeros_like(first), [np.full((1, width), np.nan)] * 3
    for round, carried in pooled.on_links():
        if not round:
            continue
        carried = pad_columns(carried, width)
        sent = pooled.by_sender(carried)
        moved = moving.advance(moved, partition.net_inflow(weights * carried))
        last = [last[1], sent, stepping.advance(sent, topology.net_inflow(weights * carried))]
    if not any(view.manifest.converged and view.manifest.complete for view in pooled.views):
        return first
    before, latest, final = (topology.agents * np.fmax.reduce(each) for each in last)
    # The run ended with every agent near the whole sums. Unless one's last step can be followed,
    # the messages before it must show that they had all but arrived.
    if np.isnan(final).any():
        final = np.where(
            np.abs(np.array([before, latest]) - np.rint(latest)).max() < 0.4, latest, np.nan
        )
    sums = partition.sizes[:, None] * np.rint(final) / topology.agents - moved
    whole = np.abs(sums - np.rint(sums)).max(axis=1, keepdims=True) <= 2 * WHOLE_WITHIN
    return np.where(np.isfinite(first), first, np.where(whole, sums, np.nan))
