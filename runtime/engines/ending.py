"""How a run ended, and the words that tell the user why it failed and what to try."""

from typing import NamedTuple

from ...agents.protocol import Protocol
from ...basics.phrases import option
from ...network.presence import GONE, Presence
from ..planning.compatibility import describe_components
from ..planning.plan import Plan


class Ending(NamedTuple):
    """How a run ended. ``failure`` is None if it ended as asked, and may be a ``Phrase``."""

    converged: bool
    failure: str | None = None
    stalled_at: int | None = None
    """The round from which an inexact protocol got no closer. That is a result, and no failure."""

    @staticmethod
    def failed(reason: str) -> "Ending":
        return Ending(converged=False, failure=reason)


def advise_more_rounds(plan: Plan) -> str:
    """Give the remedy for a run that ended before the network's last change."""
    last_change_s = plan.faults.last_change_s(until_told=not plan.timing.in_step)
    return f"Agents or links come and go until {last_change_s:g} s: allow more rounds."


def describe_empty_network(plan: Plan) -> str:
    return f"nobody is present at the end. {advise_more_rounds(plan)}"


def find_disconnection(plan: Plan, presence: Presence) -> str | None:
    """Say why the agents that are present cannot agree, or give None if they are connected."""
    if not presence.agents.any():
        if presence.pending:
            return describe_empty_network(plan)
        return "every agent has stopped. Let some stay to the end."
    usable_links = presence.links != GONE
    if plan.faults.schedule is not None:
        usable_links &= plan.faults.schedule.shares > 0
    survivors = presence.topology.with_links(usable_links).restricted_to(presence.agents)
    if survivors.connected:
        return None
    remedy = advise_more_rounds(plan) if presence.pending else "Add links that keep them together."
    components = describe_components(survivors)
    return f"the agents present are cut apart, so they cannot agree: {components}. {remedy}"


def describe_lasting_fault(plan: Plan, since_s: float, link: int) -> str:
    """Say that a link has been dead since that time, and its receiver is never told."""
    sender, receiver = plan.topology.ends(link)
    return (
        f"agent {receiver!r} waits for {sender!r} in vain from {since_s:g} s on: that "
        "agent has stopped, or their link is down for good. Give the fault an end, or set "
        "`detect` for the run to go on without it."
    )


def explain_bias(plan: Plan, presence: Presence | None, *, within_rounding: bool) -> str:
    """Give the likeliest reason why the agents agree on a wrong number.

    Faults of the network are suspected first, then rounding, and last the user's protocol.
    ``within_rounding`` says whether the bias is small enough for rounding to explain.
    """
    protocol = plan.deployment.protocol
    if presence and (presence.links == GONE).any():
        return (
            "That is the bias from those who left or were cut off: their part stays in the "
            "states, unless neighbour_left() undoes it, as in edge-flow."
        )
    if plan.timing.misses_messages(plan.faults):
        return "Lost messages made the sum drift; retransmission would keep it."
    if plan.deployment.changing:
        return "That is a bias: the protocol does not keep the sum while the network changes."
    if not (plan.timing.in_step or protocol.built_in) and plan.faults.is_unreliable:
        return "Without rounds, a protocol must itself cope with lost and repeated messages."
    if protocol.built_in or within_rounding:
        return "Rounding moved the sum: use smaller perturbations, or raise " + option("tol") + "."
    if protocol.right_answer is not None:
        return "Check right_answer(); if the bias is by design, give it exact = False."
    if any("right_answer" in vars(base) for base in protocol.kind.__mro__ if base is not Protocol):
        return "Its right_answer is unused: make it a classmethod(values, settings, round)."
    return (
        "The protocol does not keep the sum; if that is by design, give it exact = False, "
        "or a right_answer() of its own."
    )
