"""Twins: a second world, really run, that an observer cannot tell from the first."""

import math
from collections.abc import Sequence
from dataclasses import replace
from os import PathLike
from typing import Any

import numpy as np

from ..basics.arrays import Floats
from ..basics.errors import InputError, RunError
from ..network.observers import Visibility
from ..network.presence import opening_of
from ..records.views import View
from ..runtime.execution import execute_now
from ..runtime.planning.plan import Plan
from ..runtime.run import Run
from .attack import row_of
from .components.rule import flow_of, follows_rule, hidden_links, taps_end
from .results.twin import NoTwinError, Twin
from .tracing.traced import Undecidable
from .tracing.traced_run import MOST_SECONDS, TooLarge
from .twins.general import second_world
from .twins.scrambling import (
    across_link,
    caveat_between,
    caveat_for,
    with_other_gain,
    with_other_mask,
)
from .twins.view_difference import view_difference
from .verdicts.decimal_grid import grid_warning
from .verdicts.from_code import CodeAnalysis, TimeBudget
from .verdicts.request import prior_deviations

_ROUNDING = 1e-9


def twin(
    run: Run | str | PathLike[str],
    *,
    agent: Any,
    value: Any,
    view: str | View | Sequence[str | View] | None = None,
    out: str | PathLike[str] | None = None,
    shape: str = "line",
    protocol: Any = None,
) -> Twin:
    """Run a world in which ``agent`` starts from ``value``, and compare the observer's views.

    ``view`` names one view or several to pool; unset, it pools all. In continuous time,
    ``shape="exponential"`` takes the paper's construction, exact only to the integrator's error.
    Raises ``NoTwinError`` if the agent is exposed.
    """
    run = run if isinstance(run, Run) else Run(run)
    wanted = [view] if isinstance(view, str | View) else list(view or run.views) or ["curious"]
    views = [run.view(each.name if isinstance(each, View) else each) for each in wanted]
    visibility = Visibility(run.topology, [each.manifest.observer for each in views])
    target = run.topology.agent(agent)
    plan = replace(run.plan(protocol), draws=run.draws())
    if plan.deployment.rows:
        raise InputError(
            "a twin needs a linear protocol, and a fit on rows is none. Use `audit --run`."
        )
    row = row_of("the value", value, plan.dimension)
    shift = row - plan.values[target]
    if run.record.rounds < max(plan.timeline.scrambling, 1) or run.manifest.status != "finished":
        raise InputError(
            "a twin needs a finished run whose log holds all of its scrambling. "
            "Run it again with --record all."
        )
    if shape not in ("line", "exponential"):
        raise InputError(f"there is no shape {shape!r}. Choose line or exponential.")
    flow = plan.deployment.shortcuts.flow
    if shape == "exponential" and not (flow and flow.continuous):
        raise InputError("the exponential shape belongs to edge-continuous. Leave it unset.")
    if visibility.curious[target]:
        raise NoTwinError(f"no twin exists: agent {str(agent)!r} is curious, and knows its value.")
    world, method, slack = _second_world(run, plan, visibility, target, row, shape == "exponential")
    second = execute_now(world, out)
    differences = [view_difference(each, second.view(each.name)) for each in views]
    largest = max(each.largest for each in differences)
    moved = float(np.abs(shift).max())
    size = max(each.size for each in differences)
    # Among huge values, a difference as large as the change itself must not pass for rounding.
    allowed = min(_ROUNDING * size, max(1e-3 * moved, 64 * math.ulp(size)))
    if plan.deployment.protocol.counting:
        return Twin(run, second, largest, not largest, method)
    warning = grid_warning(plan.values)
    return Twin(run, second, largest, largest <= allowed + slack, method, warning)


def _second_world(
    run: Run, plan: Plan, visibility: Visibility, agent: int, row: Floats, exponential: bool
) -> tuple[Plan, str, float]:
    """The world, how it was made, and by how much more than rounding its views may differ."""
    topology, deployment, shift = plan.topology, plan.deployment, row - plan.values[agent]
    if not follows_rule(deployment) or (
        plan.timing.misses_messages(plan.faults) and visibility.curious.any()
    ):
        return _general_world(run, plan, visibility, agent, shift)
    opening = opening_of(plan.faults, topology, plan.seed)
    hidden = hidden_links(visibility, deployment, opening)
    ends = (topology.receivers, topology.senders)
    if links := [link for end in ends for link in np.flatnonzero(hidden & (end == agent)).tolist()]:
        method = "the difference crosses the hidden link {}→{}".format(*topology.ends(links[0]))
        if deployment.protocol.counting:
            world = with_other_mask(plan, links[0], agent, row, opening)
            return world, f"{method}, whose mask is just as likely", 0.0
        world = across_link(plan, visibility, links[0], agent, shift, exponential)
        if not exponential:
            return world, method + caveat_between(plan, world), 0.0
        rate, step = abs(flow_of(deployment).gain(deployment.settings)), deployment.settings["step"]
        slack = (
            float(np.abs(shift).max()) * step**2 * rate * max(rate, 1 / deployment.settings["t0"])
        )
        return world, f"{method}, by the paper's exponential, to the integrator's error", slack
    key = flow_of(deployment).gain_key
    if key is not None and not visibility.curious.any():
        method = f"every message stays, and {key} changes; whoever learns {key} tells them apart"
        world = with_other_gain(plan, agent, shift)
        return world, method + caveat_between(plan, world), 0.0
    unsure = taps_end(visibility) or run.rounds <= plan.timeline.scrambling
    if deployment.protocol.counting and (unsure or deployment.changing):
        raise RunError(
            f"cannot decide whether agent {topology.names[agent]!r} has a twin: no hidden mask "
            "covers it, so only what the observer missed later could."
        )
    if unsure:
        return _general_world(run, plan, visibility, agent, shift)
    raise NoTwinError(
        f"no twin exists: agent {topology.names[agent]!r} is exposed, because the scrambling on "
        "all its links is seen. `edgeveil attack` recovers its value."
    )


def _general_world(
    run: Run, plan: Plan, visibility: Visibility, agent: int, shift: Floats
) -> tuple[Plan, str, float]:
    name, rounds = plan.topology.names[agent], None if run.complete else run.record.rounds
    # The whole log must match, so no round of it may be left out.
    analysis = CodeAnalysis(
        plan,
        visibility,
        prior_deviations(plan.values),
        rounds,
        run,
        TimeBudget(budget_s=MOST_SECONDS),
    )
    try:
        found = second_world(analysis, agent, shift)
    except (Undecidable, TooLarge) as obstacle:
        raise RunError(f"cannot decide whether agent {name!r} has a twin: {obstacle}.") from None
    if found is None:
        raise NoTwinError(
            f"no twin exists: agent {name!r} is exposed, or the part of its value that would "
            "change is. It follows from the messages seen, given any secret settings and structure."
        )
    return (
        found[0],
        f"values and draws move in the likeliest way that shows nothing{caveat_for(found[1])}",
        0.0,
    )
