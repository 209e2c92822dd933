"""Twins: a second world, really run, that an observer cannot tell from the first."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from os import PathLike
from typing import Any

import numpy as np

from ..basics.arrays import Floats
from ..basics.errors import InputError, RunError
from ..basics.results import Presentable, figures, per_agent, plain
from ..basics.text import counted, listing, printable
from ..network.observers import Sight
from ..network.presence import opening_of
from ..records.views import View
from ..runtime.execution import execute_now
from ..runtime.planning.plan import Plan
from ..runtime.run import Run
from .attack import row_of
from .general.examination import MOST_SECONDS, TooLarge
from .general.judging import Case, Effort
from .general.traced import Undecidable
from .general.worlds import second_world
from .grids import grid_warning
from .question import deviations_of
from .shortcuts.components import flow_of, follows_rule, hidden_links, taps_end
from .shortcuts.worlds import (
    across_link,
    caveat_between,
    caveat_for,
    with_other_gain,
    with_other_mask,
)
from .view_difference import view_difference

_ROUNDING = 1e-9
_WHY_DIFFERENT = (
    "this shows nothing either way. Rounding grows with the change and with nearly dependent "
    "messages, and messages lost for good break the construction. Try a nearer value."
)


class NoTwinError(RunError):
    """The agent is exposed: no other value of it fits the views."""


@dataclass(frozen=True, eq=False, repr=False)
class Twin(Presentable):
    """``view_difference`` is the largest difference between any two numbers of the two views."""

    original: Run
    run: Run
    view_difference: float
    matches: bool
    method: str
    warning: str | None = None
    """Why an observer may tell the two apart all the same."""

    @property
    def values(self) -> Floats:
        return self.run.values

    def to_dict(self) -> dict[str, Any]:
        return {
            "log": str(self.run.log),
            "values": per_agent(self.run.topology.names, self.run.value_rows),
            "view_difference": plain(self.view_difference),
            "matches": self.matches,
            "method": self.method,
            "warning": self.warning,
        }

    def lines(self) -> list[tuple[str, str]]:
        before, after = self.original.value_rows, self.run.value_rows
        moved = np.abs(after - before).max(axis=1)
        changed = np.flatnonzero(moved > _ROUNDING * moved.max())
        shown = [
            f"{self.run.topology.names[agent]}: {figures(before[agent], 6)} → "
            f"{figures(after[agent], 6)}"
            for agent in changed[:6].tolist()
        ]
        more = f" and {len(changed) - 6:,} more" if len(changed) > 6 else ""
        same = "the same in real numbers" if self.warning else "the same"
        verdict = same if self.matches else "NOT the same"
        return [
            ("Twin", self.method),
            ("Changed", f"{counted(len(changed), 'value')}; {listing(shown)}{more}"),
            ("Views", f"{verdict}: the largest difference is {self.view_difference:.2g}"),
            *([] if self.matches else [("Why", _WHY_DIFFERENT)]),
            *([("Warning", self.warning)] if self.warning else []),
            ("Log", printable(str(self.run.log))),
        ]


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
    sight = Sight(run.topology, [each.manifest.observer for each in views])
    target = run.topology.agent(agent)
    plan = replace(run.plan(protocol), draws=run.draws())
    if plan.ensemble.rows:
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
    if shape == "exponential" and "c1" not in plan.ensemble.settings:
        raise InputError("the exponential shape belongs to edge-continuous. Leave it unset.")
    if sight.curious[target]:
        raise NoTwinError(f"no twin exists: agent {str(agent)!r} is curious, and knows its value.")
    world, method, slack = _second_world(run, plan, sight, target, row, shape == "exponential")
    second = execute_now(world, out)
    differences = [view_difference(each, second.view(each.name)) for each in views]
    largest = max(each.largest for each in differences)
    moved = float(np.abs(shift).max())
    size = max(each.size for each in differences)
    # Among huge values, a difference as large as the change itself must not pass for rounding.
    allowed = min(_ROUNDING * size, max(1e-3 * moved, 64 * math.ulp(size)))
    if plan.ensemble.protocol.counting:
        return Twin(run, second, largest, not largest, method)
    warning = grid_warning(plan.values)
    return Twin(run, second, largest, largest <= allowed + slack, method, warning)


def _second_world(
    run: Run, plan: Plan, sight: Sight, agent: int, row: Floats, exponential: bool
) -> tuple[Plan, str, float]:
    """The world, how it was made, and by how much more than rounding its views may differ."""
    topology, ensemble, shift = plan.topology, plan.ensemble, row - plan.values[agent]
    if not follows_rule(ensemble) or (
        plan.timing.misses_messages(plan.faults) and sight.curious.any()
    ):
        return _general_world(run, plan, sight, agent, shift)
    opening = opening_of(plan.faults, topology, plan.seed)
    hidden = hidden_links(sight, ensemble, opening)
    ends = (topology.receivers, topology.senders)
    if links := [link for end in ends for link in np.flatnonzero(hidden & (end == agent)).tolist()]:
        method = "the difference crosses the hidden link {}→{}".format(*topology.ends(links[0]))
        if ensemble.protocol.counting:
            world = with_other_mask(plan, links[0], agent, row, opening)
            return world, f"{method}, whose mask is just as likely", 0.0
        world = across_link(plan, sight, links[0], agent, shift, exponential)
        if not exponential:
            return world, method + caveat_between(plan, world), 0.0
        rate, step = abs(ensemble.settings["c1"]), ensemble.settings["step"]
        slack = float(np.abs(shift).max()) * step**2 * rate * max(rate, 1 / ensemble.settings["t0"])
        return world, f"{method}, by the paper's exponential, to the integrator's error", slack
    key = flow_of(ensemble).gain_key
    if key is not None and not sight.curious.any():
        method = f"every message stays, and {key} changes; whoever learns {key} tells them apart"
        world = with_other_gain(plan, agent, shift)
        return world, method + caveat_between(plan, world), 0.0
    unsure = taps_end(sight) or run.rounds <= plan.timeline.scrambling
    if ensemble.protocol.counting and (unsure or ensemble.changing):
        raise RunError(
            f"cannot decide whether agent {topology.names[agent]!r} has a twin: no hidden mask "
            "covers it, so only what the observer missed later could."
        )
    if unsure:
        return _general_world(run, plan, sight, agent, shift)
    raise NoTwinError(
        f"no twin exists: agent {topology.names[agent]!r} is exposed, because the scrambling on "
        "all its links is seen. `edgeveil attack` recovers its value."
    )


def _general_world(
    run: Run, plan: Plan, sight: Sight, agent: int, shift: Floats
) -> tuple[Plan, str, float]:
    name, rounds = plan.topology.names[agent], None if run.complete else run.record.rounds
    # The whole log must match, so no round of it may be left out.
    case = Case(plan, sight, deviations_of(plan.values), rounds, run, Effort(budget_s=MOST_SECONDS))
    try:
        found = second_world(case, agent, shift)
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
