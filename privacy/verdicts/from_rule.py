"""An audit's verdict by the component rule, in time linear in the network's size."""

import numpy as np

from ...agents.deployment import Deployment
from ...basics.phrases import option
from ...basics.text import counted
from ...network.observers import Visibility
from ...network.presence import Presence
from ..components.rule import Partition, flow_of, hidden_links
from ..results.audit import Audit


def apply_rule(
    verdict: Audit,
    deployment: Deployment,
    visibility: Visibility,
    is_exact: bool,
    loses_messages: bool,
    first_round: Presence | None = None,
) -> None:
    """Let the rule say who is exposed and which sums are learnt. Spreads from the code stay.

    ``first_round`` says which links carry masks, in a network that changes.
    """
    topology = deployment.topology
    hidden = hidden_links(visibility, deployment, first_round)
    partition = Partition.of(topology, visibility.curious, hidden)
    estimates = f"; estimates from {verdict.method}" if verdict.spread is not None else ""
    verdict.by_rule = True
    verdict.method = f"component rule, for {deployment.protocol.name}{estimates}"
    verdict.combinations = []
    verdict.exposure = None
    verdict.exposed = topology.named(partition.first_members[partition.sizes == 1])
    verdict.sums = [topology.named(members) for members in partition.groups.values()]
    verdict.reasons = _reasons(partition, _why_seen(deployment, visibility, first_round))
    if deployment.protocol.in_whole_numbers:
        _grade_whole_numbers(verdict, partition, visibility)
    if verdict.spread is not None:
        verdict.spread |= dict.fromkeys(verdict.exposed, 0.0)
    if loses_messages:
        verdict.notes.append(
            "this holds if every message arrives. A scrambling message that is lost for good hides "
            "nothing, so without retransmission more may leak."
        )
    elif first_round is not None:
        verdict.notes.append(
            "only the links of round 0 carry masks, as this seed has them. This is an upper bound "
            "on what is learnt; edge-flow masks links that come later too."
        )
    elif not is_exact:
        verdict.notes.append(
            "the view ends before the run would, so this is an upper bound on what is learnt."
        )


def _why_seen(deployment: Deployment, visibility: Visibility, first_round: Presence | None) -> str:
    """Why the links around a component hide nothing, as the end of "all its links ..."."""
    causes: list[str] = []
    if visibility.taps and not deployment.sealed:
        causes.append("are tapped")
    if visibility.curious.any():
        causes.append("end at a curious agent")
    seen = " or ".join(causes)
    if first_round is None:
        return seen
    return f"are absent in round 0, or {seen}" if seen else "are absent in round 0"


def _reasons(partition: Partition, why_seen: str) -> list[str]:
    """One for each exposed agent, and then one for each group."""
    link_counts: list[int] = partition.boundary_sizes.tolist()
    # A million exposed agents share a few texts.
    for_one = {count: f"all its {counted(count, 'link')} {why_seen}" for count in set(link_counts)}
    reasons = [
        for_one[link_counts[label]] for label in np.flatnonzero(partition.sizes == 1).tolist()
    ]
    for label in partition.groups:
        if link_counts[label]:
            reasons.append(
                f"all {link_counts[label]:,} links into and out of this group {why_seen}"
            )
        else:
            reasons.append("the total, which the average gives")
    return reasons


def _grade_whole_numbers(verdict: Audit, partition: Partition, visibility: Visibility) -> None:
    """Uniform masks leave only the sums, and a sum of n values removes 1/n of a variance."""
    honest = np.flatnonzero(~visibility.curious)
    spreads = np.sqrt(1 - 1 / partition.sizes[partition.labels[honest]]).tolist()
    verdict.spread = dict(zip(partition.topology.named(honest), spreads, strict=True))
    verdict.certain = True
    verdict.notes.append(
        "this holds bit for bit, whatever the values. A spread is what a group's sum leaves of "
        "independent Gaussian values; a sum can tell more, as of unanimous votes."
    )


def rule_notes(verdict: Audit, deployment: Deployment, visibility: Visibility) -> list[str]:
    """What the secret gain means for an eavesdropper's verdict."""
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
            "taps alone. " + option("settings", {"sealed": True}) + " repairs this."
        )
    return notes
