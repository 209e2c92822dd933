"""Choose how to build a second world, and say in words what was done.

Protocols that follow the component rule have the paper's constructions (``scrambling.py``), which
work at any size. Every other case is traced, and gets the likeliest world (``general.py``). A world
that is possible may still be implausible, so the description says how large its draws have to be.
"""

import math
from typing import NamedTuple

import numpy as np

from ...basics.arrays import Floats
from ...basics.errors import RunError, message_of
from ...network.observers import Visibility
from ...network.presence import Presence, initial_presence
from ...runtime.planning.plan import Plan
from ...runtime.run import Run
from ..components.rule import flow_of, follows_rule, hidden_links, taps_end
from ..results.phrasing import name_secrets
from ..results.twin import NoTwinError
from ..tracing.traced import Undecidable
from ..tracing.traced_run import MOST_SECONDS, TooLarge
from ..verdicts.analysis import CodeAnalysis, TimeBudget
from ..verdicts.request import prior_deviations
from .general import likeliest_world
from .scrambling import (
    scrambling_perturbations,
    shift_across_link,
    shift_by_other_gain,
    shift_by_other_mask,
)

_UNIFORM_HALF_WIDTH = math.sqrt(3)
"""A uniform draw lies within this many standard deviations of its mean."""

_FAR_FETCHED_DEVIATIONS = 8
"""A larger draw is called far-fetched. The choice is rough: a Gaussian goes so far about once in
1e15 draws, so that even the largest run would not hold one by chance."""


class SecondWorld(NamedTuple):
    """A world that is ready to be run and compared with the first."""

    plan: Plan
    method: str
    """How it was made, for the user."""
    slack: float = 0.0
    """By how much more than rounding its views may differ from the first world's."""
    objection: str | None = None
    """Why its masks or noise could hardly have come about, in words that follow "but"."""


def build_second_world(
    run: Run,
    plan: Plan,
    visibility: Visibility,
    agent: int,
    new_value: Floats,
    *,
    exponential: bool,
) -> SecondWorld:
    """Build a world in which the agent has the new value and the observer sees the same.

    ``plan`` is the run's own, with its draws dictated. Raises ``NoTwinError`` if the agent is
    exposed, and ``RunError`` if that cannot be decided.
    """
    deployment = plan.deployment
    shift = new_value - plan.values[agent]
    # The paper's constructions assume that every message arrives.
    if not follows_rule(deployment) or (
        plan.timing.misses_messages(plan.faults) and visibility.curious.any()
    ):
        return _world_from_trace(run, plan, visibility, agent, shift)

    opening = initial_presence(plan.faults, plan.topology, plan.seed)
    link = _hidden_link_at(plan, visibility, agent, opening)
    if link is not None:
        sender, receiver = plan.topology.ends(link)
        method = f"another mask on the unobserved link {sender}→{receiver} hides the change"
        if deployment.protocol.in_whole_numbers:
            changed_plan = shift_by_other_mask(plan, link, agent, new_value, opening)
            return SecondWorld(changed_plan, f"{method}; that mask is just as likely")
        changed_plan = shift_across_link(
            plan, visibility, link, agent, shift, exponential=exponential
        )
        if exponential:
            method += ", by the paper's exponential, to the integrator's error"
        world = _judged_world(changed_plan, method, _largest_changed_mask(plan, changed_plan))
        return world._replace(slack=_integrator_error(plan, shift)) if exponential else world

    # Every agent knows the gain, so only an eavesdropper can lack it.
    key = flow_of(deployment).gain_key
    if key is not None and not visibility.curious.any():
        method = f"every message stays the same, and {name_secrets([key])} changes"
        changed_plan = shift_by_other_gain(plan, agent, shift)
        return _judged_world(changed_plan, method, _largest_changed_mask(plan, changed_plan))
    return _world_despite_seen_scrambling(run, plan, visibility, agent, shift)


def _hidden_link_at(
    plan: Plan, visibility: Visibility, agent: int, opening: Presence | None
) -> int | None:
    """Give the first hidden link into the agent, or else the first out of it, or else None."""
    hidden = hidden_links(visibility, plan.deployment, opening)
    for ends in (plan.topology.receivers, plan.topology.senders):
        links = np.flatnonzero(hidden & (ends == agent))
        if len(links):
            return int(links[0])
    return None


def _integrator_error(plan: Plan, shift: Floats) -> float:
    """Estimate how far the integrator's stages stray from the paper's exponential.

    A stage is off by about step² times the curve's second derivative. With the gain c, that is
    about c² where the curve is steep, and c/t₀ where it is nearly a straight line.
    """
    settings = plan.deployment.settings
    rate = abs(flow_of(plan.deployment).gain(settings))
    largest_shift = float(np.abs(shift).max())
    return largest_shift * settings["step"] ** 2 * rate * max(rate, 1 / settings["t0"])


def _world_despite_seen_scrambling(
    run: Run, plan: Plan, visibility: Visibility, agent: int, shift: Floats
) -> SecondWorld:
    """Handle an agent with no hidden link, against an observer who knows the gain.

    The component rule calls it exposed, but assumes that the observer sees the averaging too. If a
    tap or the run ended early, a twin may still exist, and only a trace can find it.
    """
    name = plan.topology.names[agent]
    may_miss_averaging = taps_end(visibility) or run.rounds <= plan.timeline.scrambling
    # Residues cannot be traced.
    if plan.deployment.protocol.in_whole_numbers and (
        may_miss_averaging or plan.deployment.changing
    ):
        raise RunError(
            f"cannot decide whether agent {name!r} has a twin: no hidden mask "
            "covers it, so only what the observer missed later could."
        )
    if may_miss_averaging:
        return _world_from_trace(run, plan, visibility, agent, shift)
    raise NoTwinError(
        f"no twin exists: agent {name!r} is exposed, because the masks on all its links are "
        "seen, and its value follows from them."
    )


def _world_from_trace(
    run: Run, plan: Plan, visibility: Visibility, agent: int, shift: Floats
) -> SecondWorld:
    """Trace the run and take the likeliest world, or raise an error that says why there is none."""
    name = plan.topology.names[agent]
    # The whole log must match, so the trace gets all the time allowed, and leaves no round out.
    logged_rounds = None if run.complete else run.record.rounds
    budget = TimeBudget(budget_s=MOST_SECONDS)
    deviations = prior_deviations(plan.values)
    analysis = CodeAnalysis(plan, visibility, deviations, logged_rounds, run, budget)
    try:
        world = likeliest_world(analysis, agent, shift)
    except (Undecidable, TooLarge) as obstacle:
        raise RunError(
            f"cannot decide whether agent {name!r} has a twin: " + message_of(obstacle) + "."
        ) from None
    if world is None:
        raise NoTwinError(
            f"no twin exists that keeps the agents' secrets and random choices. To an observer who "
            f"knows those, agent {name!r} is exposed, or the part of its value that would change "
            "is."
        )
    method = "the values and the noise change in the likeliest way that the observer cannot see"
    return _judged_world(world.plan, method, world.largest_draws)


def _largest_changed_mask(original: Plan, changed: Plan) -> dict[str, float]:
    """Give the largest changed mask in standard deviations, under its distribution's name."""
    settings = changed.deployment.settings
    before = scrambling_perturbations(original)
    after = scrambling_perturbations(changed)
    largest = float(np.abs(after[after != before]).max(initial=0))
    return {settings["distribution"]: largest / settings["sigma"]}


def _judged_world(plan: Plan, method: str, largest_draws: dict[str, float]) -> SecondWorld:
    """Give the world, with a judgement of how plausible its draws are.

    ``largest_draws`` has the largest changed draw of each distribution, in standard deviations.
    """
    largest = max(largest_draws.values(), default=0)
    size = f"{float(f'{largest:.2g}'):,g} times its usual size"
    if largest_draws.get("uniform", 0) > _UNIFORM_HALF_WIDTH:
        objection = "that takes noise beyond its uniform range, so the observer can rule it out"
    elif largest > _FAR_FETCHED_DEVIATIONS:
        objection = f"that takes noise of {size}, so it is far-fetched"
    else:
        return SecondWorld(
            plan, method + (f"; that is plausible, with noise of at most {size}" if largest else "")
        )
    return SecondWorld(plan, f"{method}; but {objection}", objection=objection)
