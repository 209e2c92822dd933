"""An audit's verdict by the component rule, in time linear in the network's size."""

import numpy as np

from ...basics.text import counted
from ..components.rule import Partition, hidden_links
from ..results.verdict import Verdict
from . import assumptions
from .request import AuditRequest


def apply_rule(verdict: Verdict, request: AuditRequest, *, is_exact: bool) -> None:
    """Let the rule say who is exposed and which sums are learnt. Spreads from the code stay.

    Every scrambling message must arrive. If the view ends early, the rule is only an upper bound.
    """
    deployment, visibility = request.deployment, request.visibility
    hidden = hidden_links(visibility, deployment)
    record_partition(
        verdict, request, Partition.of(deployment.topology, visibility.curious, hidden)
    )
    estimates = f"; estimates from {verdict.method}" if verdict.spread is not None else ""
    verdict.method = f"the component rule (who is joined by unseen links){estimates}"
    # What limited the code's verdict now limits only the spreads.
    verdict.spread_scope, verdict.scope = verdict.scope, ""
    verdict.combinations = []
    verdict.exposure = None
    if verdict.spread is not None:
        verdict.spread |= dict.fromkeys(verdict.exposed or (), 0.0)
    if not is_exact:
        verdict.at_most = True
        verdict.assumptions |= assumptions.UPPER_BOUND


def record_partition(
    verdict: Verdict,
    request: AuditRequest,
    partition: Partition,
    *,
    masks_may_be_missing: bool = False,
) -> None:
    """A component of one is exposed, and a larger one gives its sum away."""
    topology = partition.topology
    verdict.by_rule = True
    verdict.exposed = topology.named(partition.first_members[partition.sizes == 1])
    verdict.sums = [topology.named(members) for members in partition.groups.values()]
    verdict.reasons = _reasons(partition, _why_seen(request, masks_may_be_missing))


def _why_seen(request: AuditRequest, masks_may_be_missing: bool) -> str:
    """Why a link around a component hides nothing, as the end of "each of its links ..."."""
    causes: list[str] = []
    if masks_may_be_missing:
        causes.append("delivered no mask in round 0")
    if request.visibility.taps and not request.deployment.sealed:
        causes.append("is tapped")
    if request.visibility.curious.any():
        causes.append("ends at a curious agent")
    return " or ".join(causes)


def _reasons(partition: Partition, why_seen: str) -> list[str]:
    """One for each exposed agent, and then one for each group."""
    reasons = [f"each of its links {why_seen}"] * int(np.count_nonzero(partition.sizes == 1))
    for label in partition.groups:
        if links := int(partition.boundary_sizes[label]):
            reasons.append(f"each of the {counted(links, 'link')} around this group {why_seen}")
        else:
            reasons.append("the average itself reveals the total")
    return reasons
