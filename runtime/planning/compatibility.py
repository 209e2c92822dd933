"""Refuse, before the run, a protocol that cannot work on the network or at the precision asked.

A protocol says what it ``needs``: a network that is only *connected*, one that is also *balanced*,
or an *undirected* one. Balanced means that each agent's weights in and out have the same sum.
Without that, plain consensus agrees on a weighted mean that is not the average.
"""

from collections.abc import Iterable

from ...agents.catalogue import ProtocolChoice
from ...agents.deployment import Deployment
from ...agents.precision import rounding_loss, settings_that_keep_precision
from ...agents.protocol import Situation
from ...agents.settings import Settings, power_above
from ...basics.errors import InputError
from ...basics.phrases import joined, option
from ...basics.text import comma_list, counted
from ...network.balancing import out_strengths, unbalanced_agents
from ...network.faults import FaultMap
from ...network.topology import Topology

_MAX_TICKS_PER_HOP = 2000
"""The most ticks that may pass while one message gets over the worst link. The size is rough:
beyond it a run would spend nearly all its time and log on ticks that carry no news."""
_MAX_SUGGESTED_LOSS = 1e-3
"""A looser tolerance is offered as a remedy only if rounding costs less than this share of the
values' range. It is a judgement of what is still a useful average."""
_SHOWN_COMPONENTS = 5
_SHOWN_AGENTS_PER_COMPONENT = 5
_SHOWN_UNBALANCED_AGENTS = 6
"""These keep a message to a few lines."""

_UNDIRECTED = option("directed", value=False)


def require_connected(topology: Topology) -> None:
    """Refuse a network of fewer than three agents, or one in which some cannot reach others."""
    if topology.agents < 3:
        raise InputError(
            f"the network has {counted(topology.agents, 'agent')}, and with fewer than three the "
            "average itself gives the values away. Use a network of three agents or more."
        )
    if topology.connected:
        return
    remedies = ["Add links between them"]
    if topology.directed:
        remedies.append(_UNDIRECTED + " if your links run both ways")
    remedies.append("use " + option("largest_component", value=True))
    raise InputError(
        f"the network is not connected: it has {len(topology.components()):,} components that "
        "cannot all reach each other, so they cannot agree on the average: "
        f"{describe_components(topology)}. " + joined(", or ", remedies) + "."
    )


def describe_components(topology: Topology) -> str:
    """List the first few components for a message, as in ``{a, b}; {c}``."""
    components = topology.components()
    shown = [
        "{" + comma_list(topology.named(component), _SHOWN_AGENTS_PER_COMPONENT) + "}"
        for component in components[:_SHOWN_COMPONENTS]
    ]
    if len(components) > _SHOWN_COMPONENTS:
        shown.append("...")
    return "; ".join(shown)


def require_fitting_network(protocol: ProtocolChoice, topology: Topology) -> None:
    """Refuse a network on which this protocol would not reach the average."""
    require_connected(topology)
    if topology.weights is not None and not protocol.kind.takes_weights:
        raise InputError(
            f"{protocol.name} takes no weights. Leave out "
            + option("weights")
            + ", or use plain, edge or gupta."
        )
    _require_needed_links(protocol, topology, schedule_round=None)


def _require_needed_links(
    protocol: ProtocolChoice, topology: Topology, schedule_round: int | None
) -> None:
    """Refuse links that are not undirected or balanced, if the protocol needs them to be.

    ``topology`` is the whole network, or else the links of that round of a schedule.
    """
    subject = "the network" if schedule_round is None else f"round {schedule_round} of the schedule"
    if protocol.kind.needs == "undirected" and not topology.symmetric:
        raise InputError(
            f"{protocol.name} needs links that run both ways, and some in {subject} run one way "
            "only. Use " + _UNDIRECTED + ", or a protocol for directed networks such as edge."
        )
    if protocol.kind.needs == "connected":
        return
    _require_positive_weights(protocol, topology)
    described_agents = _describe_unbalanced_agents(topology)
    if described_agents is None:
        return
    if topology.weights is not None:
        remedy = "Make each agent's weights in and out add up alike: if they were rounded, "
        remedy += "compute and save them with more digits."
        if topology.symmetric:
            remedy += " Or replace them, with " + option("weights", "metropolis") + "."
        elif schedule_round is None:
            remedy += " Or leave them out, and use " + option("protocol", "edge-async") + "."
    elif schedule_round is not None:
        remedy = "Give each agent as many links in as out in every round."
    else:
        remedy = "Use " + option("protocol", "edge-async") + ", which works on any connected "
        remedy += "network, or " + _UNDIRECTED + " if your links run both ways."
    raise InputError(
        f"{subject} is unbalanced at agents {described_agents}, so {protocol.name} would "
        "agree on a wrong number. " + remedy
    )


def _require_positive_weights(protocol: ProtocolChoice, topology: Topology) -> None:
    weights = topology.weights
    if weights is not None and (weights <= 0).any():
        link = int(weights.argmin())
        sender, receiver = topology.ends(link)
        raise InputError(
            f"the link from agent {sender!r} to agent {receiver!r} has the weight "
            f"{weights[link]:g}, so {protocol.name} may never reach the average. "
            "Give it a weight above 0, or remove it."
        )


def _describe_unbalanced_agents(topology: Topology) -> str | None:
    """List the first agents whose weights in and out differ, or give None if there are none."""
    inward = topology.strengths
    outward = out_strengths(topology)
    unbalanced = unbalanced_agents(topology)
    if not len(unbalanced):
        return None
    shown = [
        f"{topology.names[agent]} ({inward[agent]:.14g} in, {outward[agent]:.14g} out)"
        for agent in unbalanced[:_SHOWN_UNBALANCED_AGENTS].tolist()
    ]
    not_shown = len(unbalanced) - len(shown)
    return f"{comma_list(shown)} and {not_shown:,} more" if not_shown else comma_list(shown)


def require_fitting_changes(deployment: Deployment, faults: FaultMap) -> None:
    """Refuse late starters, or a schedule of links, that the protocol cannot cope with.

    A schedule either lists each round's links in turn, or switches each link on by chance.
    """
    protocol = deployment.protocol
    topology = deployment.topology
    schedule = faults.schedule
    if (schedule or faults.starts_late) and not protocol.kind.tolerates_change:
        refusal = (
            f"{protocol.name} must know all its links from the start and keep them. Remove the "
            "`schedule` and each agent's `start`"
        )
        # edge-flow only averages, and needs every link both ways.
        if protocol.right_answer is None and topology.reciprocal:
            refusal += ", or use " + option("protocol", "edge-flow")
        raise InputError(refusal + ".")
    if schedule is None:
        return
    if deployment.uses_momentum:
        raise InputError("momentum can diverge under a schedule. Use averaging=standard.")
    ever_used = topology.with_links(schedule.shares > 0)
    if not ever_used.connected:
        raise InputError(
            "the schedule never joins these agents, so they cannot agree: "
            f"{describe_components(ever_used)}. Add links between them to some round."
        )
    for round, links in enumerate(schedule.turns):
        _require_needed_links(protocol, topology.with_links(links), schedule_round=round)
    if not (schedule.turns or topology.reciprocal or protocol.kind.needs == "connected"):
        raise InputError(
            f"links that come and go by chance unbalance this network, so {protocol.name} would "
            "agree on a wrong number. List balanced rounds, or make every link equal both ways."
        )


def require_fitting_faults(protocol: ProtocolChoice, faults: FaultMap) -> None:
    """Refuse losses that the protocol cannot survive, and links far slower than its agents tick."""
    if faults.loses_for_good and not protocol.kind.tolerates_loss:
        raise InputError(
            f"{protocol.name} cannot go on without a lost message. Leave retransmission on."
        )
    if protocol.timing.hop(faults) > _MAX_TICKS_PER_HOP:
        raise InputError(
            f"news takes about {faults.hop_s:g} s over the worst link, and agents would tick "
            f"every {faults.faults.pace:g} s all the while. Raise `pace`, or lower the faults."
        )


def precision_problem(
    protocol: ProtocolChoice,
    settings: Settings,
    given_keys: Iterable[str],
    situation: Situation,
    tolerance: float,
) -> str | None:
    """Give a message if rounding during scrambling would exceed the tolerance, or else None.

    Large perturbations make the states so large that floats drop the values' last digits.
    ``given_keys`` name the settings that the user chose, for which lower values are suggested.
    """
    loss = rounding_loss(protocol.kind, settings, situation)
    if loss <= tolerance:
        return None
    lowered_settings = settings_that_keep_precision(
        protocol.kind, settings, given_keys, situation, tolerance
    )
    remedies = [option("settings", {key: value}) for key, value in lowered_settings]
    relative_loss = loss / situation.scale
    if relative_loss < _MAX_SUGGESTED_LOSS:
        # The loss is an estimate, so the suggestion leaves a margin.
        remedies.append(option("tol", power_above(2 * relative_loss)))
    return (
        "these settings throw the states so far that rounding would move the average by about "
        f"{relative_loss:.0e} of the values' range, more than the tolerance allows. Use "
        + (joined(" or ", remedies) or "smaller settings")
        + "."
    )
