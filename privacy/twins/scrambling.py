"""Second worlds for protocols that scramble along edges: the paper's four lemmas, generalised.

While it scrambles, an agent sends its state plus a private *perturbation* on each link. Its state
moves by the *gain* times its *flow*, which is what it receives minus what it sends. Averaging then
starts from the scrambled states. So a second world looks like the first if it reaches the same
scrambled states, and its perturbations absorb the differences in the states until then. There are
three ways to get there:

- A link is hidden from the observer. One end starts higher and the other lower, and the messages on
  that link carry the difference back (``shift_across_link``).
- The observer hears everything, but lacks the gain. Every message stays, and another gain leads
  from other values to the same states (``shift_by_other_gain``).
- In whole numbers, the mask on a hidden link makes up for both ends (``shift_by_other_mask``).

In continuous time, the states are advanced with the agents' own integrator, so that the worlds
match to rounding and not only to the integrator's error. A ``shift`` is the change of the chosen
agent's value, with an entry for each column.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ...agents.blocks.residues import Residues
from ...agents.dictation import DictatedDraws
from ...agents.draws import residue_digits, residue_from
from ...basics.arrays import Floats
from ...basics.errors import InputError, RunError
from ...basics.results import format_numbers
from ...network.observers import Visibility
from ...network.presence import ON, Presence
from ...runtime.planning.plan import Plan
from ..components.rule import flow_of, scrambling_weights

_ON_THE_LINE_WITHIN = 1e-6
"""A vector's shift must lie on the one line that is open to it, to this share of each entry. It is
a rough margin, which accepts the nearest value when it is typed back as the refusal prints it."""

_NEAREST_VALUE_DIGITS = 12
"""The digits with which that nearest value is printed: twice as many as the margin above needs."""

_ZERO_GAIN_BELOW = 1e-12
"""A new gain below this share of the old one is taken for 0 with a rounding error. The margin is
rough, a few thousand spacings of a float."""


class _Fading(NamedTuple):
    """How a difference of 1 in the receiver's value is carried away over a link, round by round."""

    message_changes: Floats
    """The change of the link's message in each scrambling round."""
    state_changes: Floats
    """What remains of the difference in the receiver's state, at the start of each round."""


def scrambling_perturbations(plan: Plan) -> Floats:
    """Give the plan's dictated perturbations, by scrambling round, link and column."""
    assert plan.draws is not None
    return np.array(
        [
            plan.draws.perturbations(plan.topology, round, plan.dimension)
            for round in range(plan.timeline.scrambling)
        ]
    )


def _plan_with_changes(plan: Plan, state_changes: Floats, message_changes: Floats | float) -> Plan:
    """Give the plan of a world whose states and scrambling messages differ by just these amounts.

    ``state_changes`` is by round, agent and column, and ``message_changes`` by round, link and
    column. The states' changes in round 0 are those of the values.
    """
    perturbations = scrambling_perturbations(plan) + message_changes
    if flow_of(plan.deployment).sends_state:
        # A message is the state plus the perturbation, so the latter must cancel the state's
        # change.
        perturbations -= state_changes[:, plan.topology.senders]
    draws = DictatedDraws.on_links(perturbations, plan.topology)
    return replace(plan, values=plan.values + state_changes[0], draws=draws)


def shift_across_link(
    plan: Plan, visibility: Visibility, link: int, agent: int, shift: Floats, *, exponential: bool
) -> Plan:
    """Add ``shift`` to the agent's value, and take it from the other end of a hidden link.

    The difference between the two fades while they scramble: along a straight line, or along the
    paper's ``exponential``. No message changes but those on that link.
    """
    topology = plan.topology
    receiver = int(topology.receivers[link])
    sender = int(topology.senders[link])
    receiver_shift = shift if agent == receiver else -shift
    fading = _exponential_fading(plan) if exponential else _linear_fading(plan, visibility, link)
    rounds = len(fading.state_changes)

    state_changes = np.zeros((rounds, *plan.values.shape))
    state_changes[:, receiver] = np.outer(fading.state_changes, receiver_shift)
    state_changes[:, sender] = -state_changes[:, receiver]
    message_changes = np.zeros((rounds, topology.links, plan.dimension))
    message_changes[:, link] = np.outer(fading.message_changes, receiver_shift)
    return _plan_with_changes(plan, state_changes, message_changes)


def _linear_fading(plan: Plan, visibility: Visibility, link: int) -> _Fading:
    """Carry the difference away by changing all the link's unread messages by the same amount."""
    deployment = plan.deployment
    flow = flow_of(deployment)
    gain = flow.gain(deployment.settings)
    round_weights = scrambling_weights(deployment)
    rounds = len(round_weights)
    unread = np.ones(rounds)
    if not deployment.sealed:
        for tapped_links, start, end in visibility.taps:
            if tapped_links[link]:
                unread[start : int(min(end, rounds))] = 0
    # A round's message moves the state by gain × weight, so these changes move it by −1 in all.
    message_changes = -unread / (gain * round_weights @ unread)
    integrator = flow.scrambler(deployment.settings, gain)
    state_changes = np.ones(rounds)
    for round in range(1, rounds):
        state_changes[round] = integrator.advance(
            state_changes[round - 1], message_changes[round - 1]
        )
    return _Fading(message_changes, state_changes)


def _exponential_fading(plan: Plan) -> _Fading:
    """Carry the difference away along the paper's curve, in continuous time.

    With the gain c, the difference is (e^(−ct) − e^(−ct₀)) / (1 − e^(−ct₀)), which falls from 1 to
    0 by the time t₀. The message changes by its derivative divided by c.
    """
    settings = plan.deployment.settings
    gain = flow_of(plan.deployment).gain(settings)
    rounds = len(scrambling_weights(plan.deployment))
    decay = np.exp(-gain * np.arange(rounds) * (plan.timeline.round_time or 0))
    final_decay = np.exp(-gain * settings["t0"])
    return _Fading(
        message_changes=-decay / (1 - final_decay),
        state_changes=(decay - final_decay) / (1 - final_decay),
    )


def shift_by_other_gain(plan: Plan, agent: int, shift: Floats) -> Plan:
    """Keep every message, and shift the agent's value by changing the secret gain.

    A scrambled state is value + gain × total flow, and the messages fix both it and the total flow.
    So raising the gain by g lowers every agent's value by g × its total flow. That one number is
    all the freedom there is, so a vector can move along one line only.
    """
    settings = plan.deployment.settings
    flow = flow_of(plan.deployment)
    gain = flow.gain(settings)
    name = plan.topology.names[agent]
    *flows_so_far, total_flows = _accumulated_flows(plan)
    agent_flow = total_flows[agent]
    if not agent_flow.any():
        raise RunError(f"no twin exists: agent {name!r} sent as much as it got, so it is exposed.")

    gain_change = -float(shift @ agent_flow / (agent_flow @ agent_flow))
    nearest_shift = -gain_change * agent_flow
    if not np.allclose(nearest_shift, shift, rtol=_ON_THE_LINE_WITHIN, atol=0):
        nearest = format_numbers(plan.values[agent] + nearest_shift, _NEAREST_VALUE_DIGITS)
        raise InputError(
            f"with all its links tapped, the vector of agent {name!r} can move along one line "
            f"only. The nearest value on it is {nearest}."
        )
    new_gain = gain + gain_change
    if abs(new_gain) < _ZERO_GAIN_BELOW * abs(gain):
        raise InputError(
            f"that value needs the secret {flow.gain_key} = 0, which no run has. Try another."
        )
    state_changes = gain_change * (np.array(flows_so_far) - total_flows)
    changed_plan = _plan_with_changes(plan, state_changes, message_changes=0.0)
    deployment = replace(plan.deployment, settings={**settings, str(flow.gain_key): new_gain})
    return replace(changed_plan, deployment=deployment)


def _accumulated_flows(plan: Plan) -> list[Floats]:
    """Replay the scrambling, and give each agent's total flow before each round and at the end."""
    settings = plan.deployment.settings
    flow = flow_of(plan.deployment)
    gain = flow.gain(settings)
    integrator = flow.scrambler(settings, 1.0)
    totals = [np.zeros_like(plan.values)]
    for perturbations in scrambling_perturbations(plan):
        states = plan.values + gain * totals[-1]
        messages = states[plan.topology.senders] + perturbations
        totals.append(integrator.advance(totals[-1], plan.topology.net_inflow(messages)))
    return totals


def shift_by_other_mask(
    plan: Plan, link: int, agent: int, new_value: Floats, opening: Presence | None
) -> Plan:
    """In whole numbers, give the agent a new value at the cost of the other end of a hidden link.

    A masked value is the value, plus the masks received, minus those sent. So if the link's mask
    grows by what its sender gains and its receiver loses, no masked value moves. ``opening`` says
    which links were there in round 0, if the network changes.
    """
    topology = plan.topology
    residues = Residues.of(plan.deployment.settings)
    sender = int(topology.senders[link])
    partner = int(topology.receivers[link]) if agent == sender else sender
    values = plan.values.copy()
    values[agent] = new_value
    # A count is a value in whole units of the resolution.
    gained_counts = residues.counts(values[agent]) - residues.counts(plan.values[agent])
    partner_counts = residues.counts(values[partner]) - gained_counts
    values[partner] = residues.amounts(partner_counts)
    residues.require_room(values)
    if (residues.counts(values[partner]) != partner_counts).any():
        raise InputError(
            f"agent {topology.names[partner]!r} would need a value that no float holds to the "
            "resolution. Try a nearer value, or one with fewer digits."
        )
    mask_changes = gained_counts if agent == sender else -gained_counts
    draws = _draws_with_changed_mask(plan, link, mask_changes.tolist(), residues.modulus, opening)
    return replace(plan, values=values, draws=draws)


def _draws_with_changed_mask(
    plan: Plan, link: int, mask_changes: list[int], modulus: int, opening: Presence | None
) -> DictatedDraws:
    """Copy the plan's draws, with a change added to each column of one link's mask.

    A sender's draws begin with a mask for each link that it has in round 0, in the links' order. A
    mask has a residue for each column, and each residue is stored as several digits.
    """
    assert plan.draws is not None
    topology = plan.topology
    sender = int(topology.senders[link])
    draws = DictatedDraws(plan.draws.starts, plan.draws.values.copy())
    digit_count = len(residue_digits(residue=0, modulus=modulus))
    link_states = (opening or Presence.whole(topology)).links
    earlier_masks = int((link_states[topology.first_out_link[sender] : link] == ON).sum())
    mask_start = draws.starts[sender] + earlier_masks * plan.dimension * digit_count
    for column, change in enumerate(mask_changes):
        start = mask_start + column * digit_count
        digits = draws.values[start : start + digit_count]
        digits[:] = residue_digits((residue_from(digits.tolist()) + change) % modulus, modulus)
    return draws
