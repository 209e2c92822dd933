"""An audit's verdict by the component rule, in time linear in the network's size."""

import numpy as np

from ...agents.deployment import Deployment
from ...basics.text import counted
from ...network.observers import Visibility
from ...network.presence import Presence
from ..components.rule import Partition, flow_of, hidden_links
from ..results.audit import Audit


def apply_rule(
    verdict: Audit,
    deployment: Deployment,
    visibility: Visibility,
    exact: bool,
    losing: bool,
    opening: Presence | None = None,
) -> None:
    topology = deployment.topology
    partition = Partition.of(
        topology, visibility.curious, hidden_links(visibility, deployment, opening)
    )
    alone = np.flatnonzero(partition.sizes == 1)
    estimates = f"; estimates from {verdict.method}" if verdict.spread is not None else ""
    verdict.by_rule = True
    verdict.method = f"component rule, for {deployment.protocol.name}{estimates}"
    verdict.combinations, verdict.exposure = [], None
    verdict.exposed = topology.named(partition.first_members[alone])
    verdict.sums = [topology.named(members) for members in partition.groups.values()]
    crossings: list[int] = partition.boundary_sizes.tolist()
    means = {
        (True, False): "end at a curious agent",
        (False, True): "are tapped",
        (True, True): "are tapped or end at a curious agent",
    }.get((bool(visibility.curious.any()), bool(visibility.taps) and not deployment.sealed))
    if opening is not None:
        means = "are absent in round 0" + f", or {means}" * bool(means)
    texts = {count: f"all its {counted(count, 'link')} {means}" for count in set(crossings)}
    verdict.reasons = [texts[crossings[label]] for label in alone.tolist()] + [
        f"all {crossings[label]:,} links into and out of this group {means}"
        if crossings[label]
        else "the total, which the average gives"
        for label in partition.groups
    ]
    if deployment.protocol.counting:
        honest = np.flatnonzero(~visibility.curious)
        spreads = np.sqrt(1 - 1 / partition.sizes[partition.labels[honest]]).tolist()
        verdict.spread, verdict.certain = (
            dict(zip(topology.named(honest), spreads, strict=True)),
            True,
        )
        verdict.notes.append(
            "this holds bit for bit, whatever the values. A spread is what a group's sum leaves of "
            "independent Gaussian values; a sum can tell more, as of unanimous votes."
        )
    if verdict.spread is not None:
        verdict.spread |= dict.fromkeys(verdict.exposed, 0.0)
    if losing:
        verdict.notes.append(
            "this holds if every message arrives. A scrambling message that is lost for good hides "
            "nothing, so without retransmission more may leak."
        )
    elif opening is not None:
        verdict.notes.append(
            "only the links of round 0 carry masks, as this seed has them. This is an upper bound "
            "on what is learnt; edge-flow masks links that come later too."
        )
    elif not exact:
        verdict.notes.append(
            "the view ends before the run would, so this is an upper bound on what is learnt."
        )


def rule_notes(verdict: Audit, deployment: Deployment, visibility: Visibility) -> list[str]:
    key = flow_of(deployment).gain_key
    if key is None or not visibility.taps:
        return []
    if deployment.sealed:
        return [f"the scrambling is sealed, so taps add nothing, even if {key} has got out."]
    if visibility.curious.any():
        return []
    notes = [f"this is the case that {key} has got out. Every agent knows it."]
    if verdict.exposed:
        notes.append(
            f"one exposed agent's value gives {key} too, and regression estimates it from the "
            "taps alone. --set sealed=true repairs this."
        )
    return notes
