"""Second worlds for protocols that scramble along edges: the paper's four lemmas, generalised.

Each is built sample by sample with the agents' own stepper, so it matches to rounding.
"""

import math
from dataclasses import replace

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

_PLAUSIBLE = 8


def perturbations_of(plan: Plan) -> Floats:
    assert plan.draws is not None
    rounds = range(plan.timeline.scrambling)
    return np.array([plan.draws.perturbations(plan.topology, k, plan.dimension) for k in rounds])


def caveat_for(sizes: dict[str, float]) -> str:
    """``sizes`` has a world's largest draw of each distribution, in standard deviations."""
    if sizes.get("uniform", 0) > math.sqrt(3):
        return "; but it needs draws beyond their uniform range, so the observer can rule it out"
    largest = max(sizes.values(), default=0)
    if largest > _PLAUSIBLE:
        return f"; but it needs a draw of {largest:.2g} standard deviations, so it is far-fetched"
    return f"; the changed draws stay within {largest:.2g} standard deviations" if largest else ""


def caveat_between(original: Plan, world: Plan) -> str:
    settings, before, after = world.deployment.settings, *map(perturbations_of, (original, world))
    largest = float(np.abs(after[after != before]).max(initial=0))
    return caveat_for({settings["distribution"]: largest / settings["sigma"]})


def _rebuilt(plan: Plan, deviations: Floats, shifts: Floats | float) -> Plan:
    """A world whose states deviate so in each round, and whose messages only by ``shifts``."""
    perturbations = perturbations_of(plan) + shifts
    if flow_of(plan.deployment).sends_state:
        perturbations -= deviations[:, plan.topology.senders]
    draws = DictatedDraws.on_links(perturbations, plan.topology)
    return replace(plan, values=plan.values + deviations[0], draws=draws)


def across_link(
    plan: Plan, visibility: Visibility, link: int, agent: int, shift: Floats, exponential: bool
) -> Plan:
    """Give ``shift`` to the agent and take it from the other end of a hidden link."""
    kind, settings, topology = flow_of(plan.deployment), plan.deployment.settings, plan.topology
    weights, gain = scrambling_weights(plan.deployment), kind.gain(settings)
    receiver, sender = int(topology.receivers[link]), int(topology.senders[link])
    received = shift if agent == receiver else -shift
    if exponential:
        fading = np.exp(-gain * np.arange(len(weights)) * (plan.timeline.round_time or 0))
        final = np.exp(-gain * settings["t0"])
        carried, left = -fading / (1 - final), (fading - final) / (1 - final)
    else:
        free = np.ones(len(weights))
        for links, start, end in [] if plan.deployment.sealed else visibility.taps:
            if links[link]:
                free[start : int(min(end, len(free)))] = 0
        carried = -free / (gain * weights @ free)
        stepper, left = kind.scrambler(settings, gain), np.ones(len(weights))
        for round in range(1, len(weights)):
            left[round] = stepper.advance(left[round - 1], carried[round - 1])
    deviations = np.zeros((len(weights), *plan.values.shape))
    deviations[:, receiver] = np.outer(left, received)
    deviations[:, sender] = -deviations[:, receiver]
    shifts = np.zeros((len(weights), topology.links, plan.dimension))
    shifts[:, link] = np.outer(carried, received)
    return _rebuilt(plan, deviations, shifts)


def with_other_gain(plan: Plan, agent: int, shift: Floats) -> Plan:
    """Keep every message, and move all values along the line that the secret gain leaves open."""
    kind, settings, topology = flow_of(plan.deployment), plan.deployment.settings, plan.topology
    gain, stepper = kind.gain(settings), kind.scrambler(settings, 1.0)
    integrals = [np.zeros_like(plan.values)]
    for perturbations in perturbations_of(plan):
        sent = (plan.values + gain * integrals[-1])[topology.senders] + perturbations
        integrals.append(stepper.advance(integrals[-1], topology.net_inflow(sent)))
    flow = integrals[-1][agent]
    name = topology.names[agent]
    if not flow.any():
        raise RunError(f"no twin exists: the flows at agent {name!r} cancel, so it is exposed.")
    change = -float(shift @ flow / (flow @ flow))
    if not np.allclose(-change * flow, shift, rtol=1e-6, atol=0):
        raise InputError(
            f"with all its links tapped, the vector of agent {name!r} can move along one line "
            f"only. The nearest value on it is {format_numbers(plan.values[agent] - change * flow, 12)}."
        )
    if abs(gain + change) < 1e-12 * abs(gain):
        raise InputError(
            f"that value needs {kind.gain_key} = 0, which is not allowed. Try another."
        )
    twin = _rebuilt(plan, change * (np.array(integrals[:-1]) - integrals[-1]), 0.0)
    other = replace(plan.deployment, settings={**settings, str(kind.gain_key): gain + change})
    return replace(twin, deployment=other)


def with_other_mask(
    plan: Plan, link: int, agent: int, row: Floats, opening: Presence | None
) -> Plan:
    """In whole numbers: a hidden mask makes up for both ends' change, so no masked value moves."""
    assert plan.draws is not None
    topology, residues, values = (
        plan.topology,
        Residues.of(plan.deployment.settings),
        plan.values.copy(),
    )
    sender, receiver = int(topology.senders[link]), int(topology.receivers[link])
    other = sender + receiver - agent
    values[agent] = row
    gained = residues.counts(values[agent]) - residues.counts(plan.values[agent])
    wanted = residues.counts(values[other]) - gained
    values[other] = residues.amounts(wanted)
    residues.require_room(values)
    if (residues.counts(values[other]) != wanted).any():
        raise InputError(
            f"agent {topology.names[other]!r} would need a value that no float holds to the "
            "resolution. Try a nearer value, or one with fewer digits."
        )
    draws, modulus = DictatedDraws(plan.draws.starts, plan.draws.values.copy()), residues.modulus
    width = len(residue_digits(0, modulus))
    before = (opening or Presence.whole(topology)).links[topology.first_out_link[sender] : link]
    first = draws.starts[sender] + int((before == ON).sum()) * plan.dimension * width
    for column, change in enumerate(gained if agent == sender else -gained):
        digits = draws.values[first + column * width :][:width]
        digits[:] = residue_digits((residue_from(digits.tolist()) + change) % modulus, modulus)
    return replace(plan, values=values, draws=draws)
