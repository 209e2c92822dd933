"""Combine the attacks on several runs of the same values.

Each run gives equations, and together they may fix what none does alone: the sums of {1, 2, 3} and
of {1, 2} give agent 3. Estimates from runs with fresh noise are averaged. If the equations
contradict each other, the values were not the same, and that is an error.
"""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from ...basics.arrays import Floats
from ...basics.errors import InputError
from ...basics.phrases import option
from ...basics.results import squeeze_scalars
from ...basics.text import counted
from ...records.views import View
from ..results.attack import RECOVERED_WITHIN, Attack
from .merging import merge_attacks
from .pooled_views import PooledViews

_MOST_GROUPS = 2000
"""Only so many sums are solved together, since the cost grows with the cube of their number."""
_ROUNDING = 1e-12
"""A rough allowance for the rounding in solving, relative to the largest sum: 4,500 roundings."""
_RANK_CUTOFF = 1e-10
"""Smaller singular values of the matrix of 0s and 1s are rounding, and real ones are far larger."""
_DETERMINED_FROM = 1 - 1e-9
"""An agent's entry of the projection is 1 up to rounding if the sums fix it, and else smaller."""


class _SumEquation(NamedTuple):
    """The values of these agents, who may be just one, add up to this row."""

    agents: list[str]
    row: Floats
    error: float


class _RunEstimate(NamedTuple):
    """One run's estimate of one agent's value."""

    value: Any
    bar: float
    pooled: PooledViews


def group_by_run(views: Sequence[View]) -> list[list[View]]:
    """Sort views into runs by their folders. One that was copied out of its run stands alone."""
    runs: dict[Path, list[View]] = {}
    for view in views:
        path = view.path.resolve()
        folder = path.parent if path.parent.name == "views" else path
        runs.setdefault(folder, []).append(view)
    if len(runs) < 2:
        raise InputError(
            option("same_values", True) + " needs views of two runs or more. For one, leave it out."
        )
    if len({view.manifest.dimension for view in views}) > 1:
        raise different_values_error("they have different numbers of columns")
    return list(runs.values())


def different_values_error(evidence: str) -> InputError:
    return InputError(
        f"these runs are not on the same values: {evidence}. Leave out "
        + option("same_values", True)
        + "."
    )


def own_values_by_name(pooled_runs: Sequence[PooledViews]) -> dict[str, Floats]:
    """Collect the values of the agents that were curious in any of the runs."""
    return {
        pooled.topology.names[agent]: row
        for pooled in pooled_runs
        for agent, row in pooled.own_values.items()
    }


def agent_positions(pooled_runs: Sequence[PooledViews]) -> dict[str, int]:
    """Number the agents of all the runs, in the order in which they first appear."""
    names = dict.fromkeys(name for pooled in pooled_runs for name in pooled.topology.names)
    return {name: position for position, name in enumerate(names)}


def combine_runs(pooled_runs: Sequence[PooledViews], results: Sequence[Attack]) -> Attack:
    """Make one result of those of the runs, with the values that follow from them together."""
    positions = agent_positions(pooled_runs)
    joint_values = _joint_values(pooled_runs, results, list(positions))
    joint_values.notes.append(
        f"this pools {counted(len(pooled_runs), 'run')}, and holds if their values are the same."
    )
    # The joint values have taken in those of the single runs, and so replace them.
    other_findings = [replace(result, recovered={}, estimates={}) for result in results]
    decided = all(result.decided for result in results)
    combined = merge_attacks(
        [joint_values, *other_findings], positions.__getitem__, decided=decided
    )
    combined.notes = list(dict.fromkeys(combined.notes))
    return combined


def _joint_values(
    pooled_runs: Sequence[PooledViews], results: Sequence[Attack], names: list[str]
) -> Attack:
    """Give each honest agent the value that all runs' equations fix, or else a joint estimate."""
    own_values = own_values_by_name(pooled_runs)
    equations = [_SumEquation([name], row, error=0.0) for name, row in own_values.items()]
    for result in results:
        for name, value in result.recovered.items():
            equations.append(_SumEquation([name], np.ravel(value), result.errors[name]))
        for group in result.sums:
            equations.append(_SumEquation(group.agents, np.ravel(group.value), group.error))
    solved = _solve(equations, names)

    joint = Attack()
    for name in names:
        if name in own_values:
            continue
        if name in solved:
            joint.recovered[name] = squeeze_scalars(solved[name].row)
            joint.errors[name] = solved[name].error
            continue
        estimates = [
            _RunEstimate(result.estimates[name], result.errors[name], pooled)
            for result, pooled in zip(results, pooled_runs, strict=True)
            if name in result.estimates
        ]
        if estimates:
            joint.estimates[name], joint.errors[name] = _joint_estimate(estimates)
    return joint


def _solve(equations: list[_SumEquation], names: list[str]) -> dict[str, _SumEquation]:
    """Give an equation of its own for each agent whose value these equations fix."""
    largest = max((float(np.abs(equation.row).max()) for equation in equations), default=0.0)
    singles = [equation for equation in equations if len(equation.agents) == 1]
    solved: dict[str, _SumEquation] = {}
    for single in sorted(singles, key=lambda equation: equation.error):
        (name,) = single.agents
        best = solved.setdefault(name, single)
        if np.abs(single.row - best.row).max() > single.error + best.error + _ROUNDING * largest:
            raise different_values_error(f"they disagree about agent {name!r}")
    groups = [equation for equation in equations if len(equation.agents) > 1][:_MOST_GROUPS]
    if groups:
        unsolved = [name for name in names if name not in solved]
        reduced = [_without_solved(group, solved) for group in groups]
        solved |= _solve_groups(reduced, unsolved, largest)
    return solved


def _without_solved(group: _SumEquation, solved: dict[str, _SumEquation]) -> _SumEquation:
    """Take the members whose values are known out of a group's equation."""
    row = group.row
    error = group.error
    for name in group.agents:
        if name in solved:
            row = row - solved[name].row
            error += solved[name].error
    return _SumEquation([name for name in group.agents if name not in solved], row, error)


def _solve_groups(
    groups: list[_SumEquation], names: list[str], largest: float
) -> dict[str, _SumEquation]:
    """Solve membership · values = sums by least squares, and keep the values that it determines."""
    columns = {name: column for column, name in enumerate(names)}
    membership = np.zeros((len(groups), len(names)))
    for index, group in enumerate(groups):
        membership[index, [columns[name] for name in group.agents]] = 1
    rounding = _ROUNDING * largest
    sums = np.array([group.row for group in groups])
    errors = np.array([group.error for group in groups]) + rounding
    inverse = np.linalg.pinv(membership, _RANK_CUTOFF)

    # This projects onto what no values can explain, which must be within the sums' errors.
    unexplained = np.eye(len(groups)) - membership @ inverse
    if (np.abs(unexplained @ sums).max(axis=1) > np.abs(unexplained) @ errors + rounding).any():
        raise different_values_error("they disagree about a sum")
    # A value is determined if the projection onto the equations' span leaves it as it is.
    determined = np.einsum("ij,ji->i", inverse, membership) > _DETERMINED_FROM
    values = inverse @ sums
    bounds = np.abs(inverse) @ errors
    return {
        name: _SumEquation([name], values[column], float(bounds[column]))
        for name, column in columns.items()
        if determined[column] and bounds[column] <= RECOVERED_WITHIN * largest
    }


def _joint_estimate(estimates: list[_RunEstimate]) -> tuple[Any, float]:
    """Average the runs' estimates by the inverse of their variances, and give the narrower bar.

    Only fresh noise averages out. Equal estimates come from one seed, so they count once. Under
    scrambling, a regression's bias is the same in every run, so the best estimate stands alone.
    """
    by_bits = {np.ravel(estimate.value).tobytes(): estimate for estimate in estimates}
    distinct = list(by_bits.values())
    may_be_biased = any(estimate.pooled.deployment.shortcuts.flow for estimate in distinct)
    if may_be_biased or any(estimate.bar == 0 for estimate in distinct):
        best = min(distinct, key=lambda estimate: estimate.bar)
        return best.value, best.bar
    weights = np.array([estimate.bar**-2.0 for estimate in distinct])
    rows = [np.ravel(estimate.value) for estimate in distinct]
    return squeeze_scalars(np.average(rows, axis=0, weights=weights)), float(weights.sum() ** -0.5)
