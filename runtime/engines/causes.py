"""Say why a run has missed the right answer, and what to try.

Rounding is blamed only for an error of a size that it can cause. Faults of the network come next.
The protocol's code is suspected last, and only if the user wrote it.
"""

from dataclasses import replace

import numpy as np

from ...agents.catalogue import choose_protocol
from ...agents.protocol import Protocol
from ...agents.settings import power_above
from ...basics.errors import InputError
from ...basics.phrases import joined, option
from ...basics.text import comma_list
from ...network.presence import GONE, Presence
from ..planning.compatibility import require_fitting_changes, require_fitting_network
from ..planning.plan import Plan, value_scale
from .target import Target

_CHANGE_PROOF_PROTOCOL = "edge-flow"
"""The built-in protocol that keeps the sum while agents and links come and go."""
_LOOSEST_SUGGESTED_TOL = 1e-3
"""A looser tolerance is never advised. It is a judgement of what is still a useful answer."""
_SHOWN_NAMES = 5
"""It keeps a message to a few lines."""


def explain_bias(plan: Plan, target: Target, error: float, *, within_rounding: bool) -> str:
    """Give the likeliest reason why the agents agree on a wrong number."""
    protocol = plan.deployment.protocol
    if within_rounding:
        return "Rounding moved the sum. " + _advise_on_rounding(plan, target, error)
    if faults := blame_faults(plan, target.presence):
        return faults
    if protocol.built_in:
        return _blame_settings(plan, target, error)
    if protocol.right_answer is not None:
        return "Check right_answer(); if the bias is by design, give it exact = False."
    if any("right_answer" in vars(base) for base in protocol.kind.__mro__ if base is not Protocol):
        return "Its right_answer is unused: make it a classmethod(values, settings, round)."
    return (
        "The protocol does not keep the sum; if that is by design, give it exact = False, "
        "or a right_answer() of its own."
    )


def explain_stall(plan: Plan, target: Target, error: float, *, within_rounding: bool) -> str:
    """Give the likeliest reason why the states of an exact protocol come no closer."""
    if within_rounding:
        return "Rounding holds it there. " + _advise_on_rounding(plan, target, error)
    faults = blame_faults(plan, target.presence)
    if plan.deployment.protocol.built_in:
        return faults or _blame_settings(plan, target, error)
    check_code = (
        "Check that receive() assigns self.state, and the step size; if that error is by design, "
        "give the protocol exact = False."
    )
    return faults + " " + check_code if faults else check_code


def _blame_settings(plan: Plan, target: Target, error: float) -> str:
    """Explain a miss by a built-in protocol on a sound network, whose code is not in doubt."""
    name = plan.deployment.protocol.name
    if plan.deployment.row_layout:
        remedy = "Leave out any feature that nearly follows from others"
        if set(plan.given_settings or ()) - {"loss"}:
            remedy += ", keep the default settings"
    elif not plan.timing.in_step:
        # Push-sum divides by weights, which such a network drives too far apart for floats.
        remedy = "Add links that even out how many each agent has in and out"
    elif plan.topology.weights is not None:
        remedy = "Make the weights more even"
    elif plan.given_settings:
        remedy = f"Leave {comma_list(plan.given_settings)} at the default"
    else:
        remedy = "Use another " + option("protocol")
    return f"{name} gets no closer on this input. " + _advise(remedy, plan, target, error)


def _advise_on_rounding(plan: Plan, target: Target, error: float) -> str:
    """Give the remedies for an error that rounding has left."""
    deployment = plan.deployment
    peak = deployment.protocol.kind.peak(deployment.settings, plan.situation)
    if peak or "sigma" in deployment.settings or not deployment.protocol.built_in:
        return _advise("Use smaller perturbations", plan, target, error)
    return "Give " + option("tol", _sufficient_tol(plan, target, error)) + "."


def _advise(remedy: str, plan: Plan, target: Target, error: float) -> str:
    """End a remedy with the ``tol`` that would accept this error, if that is still a useful one."""
    if target.tolerance and (tol := _sufficient_tol(plan, target, error)) <= _LOOSEST_SUGGESTED_TOL:
        return remedy + ", or give " + option("tol", tol) + "."
    return remedy + "."


def _sufficient_tol(plan: Plan, target: Target, error: float) -> float:
    """Give a power of ten that accepts twice this error, which leaves room for disagreement."""
    tol = plan.tolerance / value_scale(plan.values)
    return power_above(2 * tol * error / target.tolerance)


def blame_faults(plan: Plan, presence: Presence | None) -> str:
    """Name each fault of the network that can spoil the sum, with a remedy, or give no text."""
    protocol = plan.deployment.protocol
    sentences: list[str] = []
    if presence and (changes := _list_changes(plan, presence)):
        sentences.append(_blame_changes(plan, presence, changes))
    if plan.timing.misses_messages(plan.faults):
        sentences.append(
            "Lost messages made the sum drift: give " + option("retransmit", True) + "."
        )
    if not (plan.timing.in_step or protocol.built_in) and plan.faults.is_unreliable:
        sentences.append(
            "Without rounds, a protocol must itself cope with lost and repeated messages."
        )
    return joined(" ", sentences) if sentences else ""


def _list_changes(plan: Plan, presence: Presence) -> dict[str, str]:
    """Describe each way in which the network has changed, by what in the scenario asks for it."""
    topology = plan.topology
    if plan.deployment.protocol.name == _CHANGE_PROOF_PROTOCOL and _runs_both_ways(presence):
        return {}

    def names(agents: list[int]) -> str:
        return comma_list(topology.named(agents), _SHOWN_NAMES)

    changes: dict[str, str] = {}
    agent_faults = plan.faults.of_agent
    leavers = [
        agent
        for agent, faults in agent_faults.items()
        if faults.stop is not None and not presence.agents[agent]
    ]
    if leavers:
        changes["each agent's `stop`"] = (
            f"those who left ({names(leavers)}), since a leaver's part of the sum and of the masks "
            "stays behind"
        )
    if joiners := [agent for agent, faults in agent_faults.items() if faults.start]:
        changes["each agent's `start`"] = f"those who joined late ({names(joiners)})"
    is_between_present = presence.agents[topology.senders] & presence.agents[topology.receivers]
    cut_links = np.flatnonzero((presence.links == GONE) & is_between_present)
    if len(cut_links):
        sender, receiver = topology.ends(int(cut_links[0]))
        changes["each outage that never ends"] = (
            f"links that went down for good, such as that from {sender!r} to {receiver!r}"
        )
    if plan.faults.schedule is not None:
        changes["the `schedule`"] = "links that come and go by the schedule"
    return changes


def _blame_changes(plan: Plan, presence: Presence, changes: dict[str, str]) -> str:
    """Name the changes, and offer a protocol that copes with them if there is one."""
    protocol = plan.deployment.protocol
    sources = ", and from ".join(changes.values())
    removal = "remove " + " and ".join(changes)
    if not protocol.built_in:
        return (
            f"The likely cause is a bias from {sources}. Keep the sum through such changes, as "
            f"{_CHANGE_PROOF_PROTOCOL} does with neighbour_left(), or {removal}."
        )
    cause = f"The cause is the bias from {sources}. "
    if not _change_proof_protocol_fits(plan, presence):
        return cause + f"{protocol.name} cannot undo that here: {removal}."
    switch = option("protocol", _CHANGE_PROOF_PROTOCOL)
    known_settings = choose_protocol(_CHANGE_PROOF_PROTOCOL).kind.defaults
    if unknown := [key for key in plan.given_settings or () if key not in known_settings]:
        switch += f" without setting {comma_list(unknown)}"
    return cause + "Use " + switch + f", which keeps the sum through such changes, or {removal}."


def _change_proof_protocol_fits(plan: Plan, presence: Presence) -> bool:
    """Say whether that protocol would be accepted for this run, and would reach its answer."""
    if plan.deployment.row_layout or not _runs_both_ways(presence):
        return False
    protocol = choose_protocol(_CHANGE_PROOF_PROTOCOL)
    try:
        require_fitting_network(protocol, plan.topology)
        require_fitting_changes(replace(plan.deployment, protocol=protocol), plan.faults)
    except InputError:
        return False
    return True


def _runs_both_ways(presence: Presence) -> bool:
    """Say whether each link that still stands has its reverse."""
    return presence.topology.with_links(presence.links != GONE).symmetric
