"""How a run ended, and the words that tell the user why it failed and what to try."""

from typing import NamedTuple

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
