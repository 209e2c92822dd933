"""The likeliest second world that an observer cannot tell from a run, for any linear protocol.

The Kalman filter leaves a basis of unit Gaussians that no number seen depends on. Any direction in
that basis is a change of the values and the draws that the observer cannot see, and its length is
its size in prior standard deviations. So the shortest direction that moves the chosen agent's value
by the given shift is the likeliest such change. Least squares finds it, and undoing the filter's
rotations turns it into a change of each secret.

For example, if only x + n is seen, the second world raises x by the shift and lowers n as much.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ...agents.dictation import DictatedDraws
from ...basics.arrays import Floats, Ints
from ...basics.phrases import option
from ...network.observers import Visibility
from ...runtime.planning.plan import Plan
from ..inference.combinations import Coefficients
from ..inference.directions import EXPOSED_BELOW
from ..inference.kalman import run_filter, secret_changes
from ..inference.problem import relative_priors
from ..tracing.jacobians import Jacobians
from ..tracing.trace import DISCRETE, WEIGHT
from ..tracing.traced import Undecidable
from ..tracing.traced_run import TooLarge, TracedRun
from ..verdicts.analysis import CodeAnalysis

_MOST_STORED_NUMBERS = 2.5e8
"""The most floats that the filter may keep for its way back. They take 2 GB, a rough choice of what
an ordinary machine can spare."""

_CANCELS_WITHIN = 1e-6
"""A shift leaves a learnt combination alone if its terms cancel to this share of their sizes. It is
a rough margin, ten times the finest tolerance to which weights are found."""

_REACHES_WITHIN = 1e-3
"""The change that is found must match the shift to this share. The choice is rough: it lets the
rounding in a badly conditioned problem pass, but not a shift that is partly out of reach."""


class ChangedWorld(NamedTuple):
    """A plan with other values and other draws."""

    plan: Plan
    largest_draws: dict[str, float]
    """For each distribution, the largest of the changed draws, in standard deviations."""


def likeliest_world(analysis: CodeAnalysis, agent: int, shift: Floats) -> ChangedWorld | None:
    """Find the likeliest world with the same view in which the agent's value moves by ``shift``.

    Gives None if the observer would see the shift, and raises ``Undecidable`` or ``TooLarge`` if it
    cannot tell. The analysis must be that of a run, whose draws are dictated in its plan.
    """
    plan = analysis.plan
    traced_run = analysis.traced_run()
    agent_values = np.arange(plan.dimension) + agent * plan.dimension
    if _shift_shows(analysis.knowledge(traced_run).learnt, agent_values.tolist(), shift):
        return None
    changes = _invisible_changes(traced_run, analysis.visibility, agent_values, shift)
    return _apply_changes(plan, traced_run, changes)


def _shift_shows(learnt: list[Coefficients], agent_values: list[int], shift: Floats) -> bool:
    """Say whether the shift alters a learnt combination of the agent's own values.

    A combination that includes other agents does not count, since they can make up for the shift.
    """
    for combination in learnt:
        if set(combination) <= set(agent_values):
            weights = np.array([combination.get(value) or 0 for value in agent_values])
            if abs(weights @ shift) > _CANCELS_WITHIN * np.abs(weights) @ np.abs(shift):
                return True
    return False


def _invisible_changes(
    traced_run: TracedRun, visibility: Visibility, agent_values: Ints, shift: Floats
) -> Floats:
    """Give the smallest change of all secrets that shifts these values and moves no number seen."""
    jacobians = traced_run.jacobians
    trace = jacobians.trace
    priors = relative_priors(trace, visibility)
    obstacle = "no other values and masks were found that give the same messages"
    if trace.first_order:
        # Secret weights that multiply stay as they are, so that the rest of the run is linear.
        priors[trace.secrets.kinds == WEIGHT] = 0
        obstacle = "only other secret weights could hide that change, and a twin keeps them"
    draws = traced_run.tracer.registry.draws
    discrete_secrets = [draw.secret for draw in draws if draw.distribution == DISCRETE]
    if priors[discrete_secrets].any():
        # Least squares would move a chosen number to one that is not on its list.
        priors[discrete_secrets] = 0
        obstacle = (
            "hiding that change may take other masks from self.random.choice, and a twin keeps "
            "those as they were"
        )
    _require_memory(jacobians)
    posterior = run_filter(
        jacobians, trace.read_by(visibility), priors, trace.rounds, keep_rotations=True
    )
    agent_factor = posterior.factor[:, agent_values] / priors[agent_values]
    relative_shift = shift / priors[agent_values]
    direction = np.linalg.lstsq(agent_factor.T, relative_shift, rcond=EXPOSED_BELOW)[0]
    if np.linalg.norm(agent_factor, axis=0).max() < EXPOSED_BELOW:
        raise Undecidable(obstacle)
    changes = secret_changes(posterior, np.asarray(direction, np.float64), priors)
    if np.abs(changes[agent_values] - shift).max() > _REACHES_WITHIN * np.abs(shift).max():
        raise Undecidable(obstacle)
    return changes


def _require_memory(jacobians: Jacobians) -> None:
    """Raise ``TooLarge`` unless every round's rotation and Jacobian can be kept.

    Each of the two is roughly a square matrix, as wide as the filter's state and the round's draws.
    """
    trace = jacobians.trace
    widths = jacobians.widths() + trace.value_count + len(trace.secrets.nodes) / trace.rounds
    if 2 * np.square(widths).sum() > _MOST_STORED_NUMBERS:
        raise TooLarge(
            "the run is too long to follow back. Run it again with fewer " + option("rounds")
        )


def _apply_changes(plan: Plan, traced_run: TracedRun, changes: Floats) -> ChangedWorld:
    """Add each secret's change to the plan's values and to its dictated draws."""
    assert plan.draws is not None
    draws = DictatedDraws(plan.draws.starts, plan.draws.values.copy())
    largest_draws: dict[str, float] = {}
    for draw in traced_run.tracer.registry.draws:
        index = draws.starts[draw.agent] + draw.place
        # A draw that the log does not hold cannot be dictated.
        is_logged = index < draws.starts[draw.agent + 1]
        if is_logged and changes[draw.secret]:
            draws.values[index] += changes[draw.secret] * draw.scale
            size = abs(float(draws.values[index] - draw.mean) / draw.deviation)
            largest_draws[draw.distribution] = max(largest_draws.get(draw.distribution, 0), size)
    value_changes = changes[: traced_run.jacobians.trace.value_count].reshape(plan.values.shape)
    changed_plan = replace(plan, values=plan.values + value_changes, draws=draws)
    return ChangedWorld(changed_plan, largest_draws)
