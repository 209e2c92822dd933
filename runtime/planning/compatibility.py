"""Refuse, before the run, a protocol that cannot work on the network or at the precision asked."""

from collections.abc import Iterable

import numpy as np

from ...agents.catalogue import ProtocolChoice
from ...agents.deployment import Deployment
from ...agents.precision import rounding_loss, settings_that_keep_precision
from ...agents.protocol import Situation
from ...agents.settings import Settings, power_above
from ...basics.errors import InputError
from ...basics.phrases import joined, option
from ...basics.text import comma_list, counted
from ...network.faults import FaultMap
from ...network.topology import Topology

_MOST_TICKS_A_HOP = 2000
_BALANCED_WITHIN = 1e-12


def require_connected(topology: Topology) -> None:
    if topology.agents < 3:
        raise InputError(
            f"the network has {counted(topology.agents, 'agent')}, and with fewer than three the "
            "average itself gives the values away. Use a network of three agents or more."
        )
    if not topology.connected:
        direction = " or --undirected if your links run both ways," if topology.directed else ""
        raise InputError(
            f"the network is not connected: it has {len(topology.components()):,} components that "
            f"cannot all reach each other, so they cannot agree on the average: "
            f"{parts_of(topology)}. Add links between them,{direction} or use --largest-component."
        )


def parts_of(topology: Topology) -> str:
    components = topology.components()
    shown = [f"{{{comma_list(topology.named(part), 5)}}}" for part in components[:5]]
    return "; ".join(shown + ["..."] * (len(components) > 5))


def require_fitting_network(protocol: ProtocolChoice, topology: Topology) -> None:
    require_connected(topology)
    if topology.weights is not None and not protocol.kind.takes_weights:
        raise InputError(
            f"{protocol.name} takes no weights. Leave out --weights, or use plain, edge or gupta."
        )
    _require_needs(protocol, topology, "the network")


def _require_needs(protocol: ProtocolChoice, topology: Topology, what: str) -> None:
    needs, weights = protocol.kind.needs, topology.weights
    if needs == "undirected" and not topology.symmetric:
        raise InputError(
            f"{protocol.name} needs links that run both ways, and some in {what} run one way only. "
            "Use --undirected, or a protocol for directed networks such as edge."
        )
    if needs == "connected":
        return
    if weights is not None and (weights <= 0).any():
        link = int(weights.argmin())
        raise InputError(
            "the link from agent {!r} to agent {!r} ".format(*topology.ends(link))
            + f"has the weight {weights[link]:g}, so {protocol.name} may never reach the average. "
            "Give it a weight above 0, or remove it."
        )
    inward, outward = topology.strengths, np.bincount(topology.senders, weights, topology.agents)
    if len(uneven := np.flatnonzero(np.abs(inward - outward) > _BALANCED_WITHIN * inward)):
        shown = [
            f"{topology.names[agent]} ({inward[agent]:.14g} in, {outward[agent]:.14g} out)"
            for agent in uneven[:6].tolist()
        ]
        more = f" and {len(uneven) - 6:,} more" if len(uneven) > 6 else ""
        remedy = (
            "Use --protocol edge-async, which works on any connected network, or --undirected if "
            "your links run both ways."
        )
        if weights is not None:
            remedy = (
                "Make each agent's weights in and out add up alike, or use --weights metropolis."
            )
        elif what != "the network":
            remedy = "Give each agent as many links in as out in every round."
        raise InputError(
            f"{what} is unbalanced at agents {comma_list(shown)}{more}, so {protocol.name} would "
            f"agree on a wrong number. {remedy}"
        )


def require_fitting_changes(deployment: Deployment, faults: FaultMap) -> None:
    protocol, topology, schedule = deployment.protocol, deployment.topology, faults.schedule
    if (schedule or faults.starts_late) and not protocol.kind.tolerates_change:
        raise InputError(
            f"{protocol.name} must know all its links from the start and keep them. Remove the "
            "`schedule` and each agent's `start`, or use --protocol edge-flow."
        )
    if schedule is None:
        return
    if deployment.uses_momentum:
        raise InputError("momentum can diverge under a schedule. Use averaging=standard.")
    if not (used := topology.with_links(schedule.shares > 0)).connected:
        raise InputError(
            f"the schedule never joins these agents, so they cannot agree: {parts_of(used)}. "
            "Add links between them to some round."
        )
    for round, links in enumerate(schedule.turns):
        _require_needs(protocol, topology.with_links(links), f"round {round} of the schedule")
    if not (schedule.turns or topology.reciprocal or protocol.kind.needs == "connected"):
        raise InputError(
            f"links that come and go by chance unbalance this network, so {protocol.name} would "
            "agree on a wrong number. List balanced rounds, or make every link equal both ways."
        )


def require_fitting_faults(protocol: ProtocolChoice, faults: FaultMap) -> None:
    if faults.loses_for_good and not protocol.kind.tolerates_loss:
        raise InputError(
            f"{protocol.name} cannot go on without a lost message. Leave retransmission on."
        )
    if protocol.timing.hop(faults) > _MOST_TICKS_A_HOP:
        raise InputError(
            f"news takes about {faults.hop_s:g} s over the worst link, and agents would tick "
            f"every {faults.faults.pace:g} s all the while. Raise `pace`, or lower the faults."
        )


def precision_problem(
    protocol: ProtocolChoice,
    settings: Settings,
    chosen_keys: Iterable[str],
    situation: Situation,
    tolerance: float,
) -> str | None:
    """What to tell the user if rounding during scrambling would exceed the tolerance."""
    loss = rounding_loss(protocol.kind, settings, situation)
    if loss <= tolerance:
        return None
    lowered = settings_that_keep_precision(
        protocol.kind, settings, chosen_keys, situation, tolerance
    )
    remedies = [option("settings", {key: value}) for key, value in lowered]
    relative = loss / situation.scale
    if relative < 1e-3:
        remedies.append(option("tol", power_above(2 * min(relative, 1))))
    return (
        f"these settings throw the states so far that rounding would move the average by about "
        f"{relative:.0e} of the values' range, more than the tolerance allows. Use "
        + (joined(" or ", remedies) or "smaller settings")
        + "."
    )
