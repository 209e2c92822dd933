"""Twins: a second world, really run, that an observer cannot tell from the first.

A *world* is a choice of all values, draws and secret settings. If one in which an agent has another
value gives the observer the same view, then the view cannot fix that agent's value. The second
world is built in ``twins/``. It is then run like any other and compared with the first, so a match
does not rest on the construction being right. A twin shows that a value is possible, not that it is
likely.
"""

import math
from collections.abc import Sequence
from dataclasses import replace
from os import PathLike
from typing import Any

import numpy as np

from ..basics.errors import InputError
from ..basics.phrases import option
from ..network.observers import Visibility
from ..records.views import View
from ..runtime.execution import execute_blocking
from ..runtime.planning.plan import Plan
from ..runtime.run import Run
from .attack import parse_value_row
from .results.phrasing import name_observers
from .results.twin import NoTwinError, Twin
from .results.verdict import Advice
from .twins.construction import build_second_world
from .twins.view_difference import view_difference
from .verdicts.advice import USING_WHOLE_NUMBERS, can_use_whole_numbers
from .verdicts.decimal_grid import few_digits, grid_warning

_ROUNDING_SHARE = 1e-9
"""Views match if they differ by no more than this share of their largest number. It is a rough
margin for rounding that adds up over a run, and equals the default tolerance at which a run
stops."""

_SHIFT_SHARE = 1e-3
"""The difference must also be below this share of the value's change. Among huge values, the change
itself could otherwise pass for rounding. Any share well below 1 would serve."""

_UNAVOIDABLE_SPACINGS = 64
"""However small the change is, this many spacings of the largest float still count as rounding. It
is a rough allowance for a few dozen operations."""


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
    """Run a second world in which an agent has another value, and compare the observer's views.

    Other agents' values, the random draws or a secret setting change too, so as to hide the
    difference. If the views match, the messages alone do not rule that value out.

    Parameters
    ----------
    run
        A finished run, or the folder of its log. The log must hold all of the scrambling.
    agent
        The name of the agent whose value is to change.
    value
        Its value in the second world: a number, or for vectors a list or a text such as ``"1,2"``.
    view
        The view that must not change, or its name. Several are pooled, and by default all are.
    out
        A new folder for the second world's log. Without one, the log is temporary.
    shape
        How the difference between two agents fades under ``edge-continuous``. A ``"line"`` matches
        to rounding. The paper's ``"exponential"`` matches only to the integrator's error.
    protocol
        Your own protocol, as a class or as ``"FILE.py:Class"``, if a stored run used one.

    Returns
    -------
    Twin
        The second ``run`` and its ``values``; the ``view_difference`` and whether the twin
        ``matches``; the ``method`` by which it was made; and perhaps a ``warning``.

    Raises
    ------
    NoTwinError
        If the agent is exposed, so that no other value fits the views.
    RunError
        If it cannot be decided whether a twin exists.
    InputError
        If the run, the agent, the value or the shape cannot be used.

    Examples
    --------
    >>> run = edgeveil.simulate("ring:4", [3, 1, 4, 8], curious=0, seed=1)
    >>> second = edgeveil.twin(run, agent=1, value=2)
    >>> second.values
    array([3., 2., 3., 8.])
    >>> second.matches
    True
    """
    run = run if isinstance(run, Run) else Run(run)
    views = _select_views(run, view)
    visibility = Visibility(run.topology, [first.manifest.observer for first in views])
    agent_number = run.topology.agent(agent)
    plan = replace(run.plan(protocol), draws=run.draws())
    if plan.deployment.row_layout:
        raise InputError(
            "a twin needs a linear protocol, and a fit on rows is none. Use `audit --run`."
        )
    new_value = parse_value_row("the value", value, plan.dimension)
    _require_logged_scrambling(run, plan)
    _require_fitting_shape(shape, plan)
    if visibility.curious[agent_number]:
        raise NoTwinError(f"no twin exists: agent {str(agent)!r} is curious, and knows its value.")

    world = build_second_world(
        run, plan, visibility, agent_number, new_value, exponential=shape == "exponential"
    )
    second_run = execute_blocking(world.plan, out)
    differences = [view_difference(first, second_run.view(first.name)) for first in views]
    largest_difference = max(difference.largest for difference in differences)
    objections = [world.objection] if world.objection else []
    if run.manifest.dictated:
        objections.append("this run's masks were given, so the observer may know them")
    advice: list[Advice] = []
    if plan.deployment.protocol.in_whole_numbers:
        # Whole numbers are never rounded, so the views must be equal to the bit.
        matches = largest_difference == 0
        warning = None
    else:
        allowance = _rounding_allowance(
            largest_number=max(difference.largest_number for difference in differences),
            largest_shift=float(np.abs(new_value - plan.values[agent_number]).max()),
        )
        matches = largest_difference <= allowance + world.slack
        warning = grid_warning(plan.values)
        if clause := few_digits(plan.values):
            objections.append(f"{clause}, so the low bits of the messages may give the truth away")
            if can_use_whole_numbers(plan.deployment, plan.faults, plan.values):
                advice.append(USING_WHOLE_NUMBERS)
    return Twin(
        run,
        second_run,
        largest_difference,
        matches,
        world.method,
        warning,
        observers=name_observers(visibility.observers),
        agent=agent_number,
        objections=objections,
        advice=advice,
    )


def _select_views(run: Run, view: str | View | Sequence[str | View] | None) -> list[View]:
    """Give the run's views that the argument names, or all of them if it names none."""
    named = [view] if isinstance(view, str | View) else list(view or run.views)
    names = [item.name if isinstance(item, View) else item for item in named]
    # If the run has no view at all, asking for the usual one raises the error that says so.
    return [run.view(name) for name in names or ["curious"]]


def _require_logged_scrambling(run: Run, plan: Plan) -> None:
    """Refuse a run whose log lacks the draws that a second world has to change."""
    if run.record.rounds < max(plan.timeline.scrambling, 1) or run.manifest.status != "finished":
        raise InputError(
            "a twin needs a finished run whose log holds all of its masks. Run it again with "
            + option("record", "all")
            + "."
        )


def _require_fitting_shape(shape: str, plan: Plan) -> None:
    """Refuse an unknown shape, and the exponential unless the scrambling is in continuous time."""
    if shape not in ("line", "exponential"):
        raise InputError(f"there is no shape {shape!r}. Choose line or exponential.")
    flow = plan.deployment.shortcuts.flow
    if shape == "exponential" and not (flow and flow.continuous):
        raise InputError("the exponential shape belongs to edge-continuous. Leave it unset.")


def _rounding_allowance(largest_number: float, largest_shift: float) -> float:
    """Give the largest difference between two views that is still put down to rounding."""
    unavoidable = _UNAVOIDABLE_SPACINGS * math.ulp(largest_number)
    return min(_ROUNDING_SHARE * largest_number, max(_SHIFT_SHARE * largest_shift, unavoidable))
