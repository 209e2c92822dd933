"""Decide whether trials can run as a batch, and plan one.

The trials of a scenario share its network and protocol. They differ in their seeds, and may differ
in their values, and so in their tolerances and in default settings that follow the values' scale.
"""

import sys
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from ...agents.deployment import Deployment
from ...agents.inspection import mentions, tests_for_floats, users_classes
from ...agents.protocol import Protocol
from ...basics.arrays import Bools, Floats
from ...basics.errors import InputError
from ...inputs.values.source import drawn_values, is_recipe
from ..planning.compatibility import precision_problem
from ..planning.plan import Plan, absolute_tolerance, make_deployment, make_situation
from ..planning.scenario import Scenario
from .trial_array import TrialArray, Unbatchable

_FEWEST_TRIALS = 8
"""A rough point of break-even: an operation on an array costs as much as several on floats."""
_MOST_TRIALS = 5000
"""A rough choice. Arrays of 40 kB make numpy's cost for a call small, and still fit in a cache."""
_MOST_NUMBERS = 8_000_000
"""A bound on memory: one number on each link, for all trials of a batch, takes at most 64 MB."""


@dataclass(frozen=True, eq=False)
class BatchPlan:
    """The plans of a batch: what they share, and an entry for each trial where they differ."""

    plan: Plan
    """The plan of any one trial, for what all have in common."""
    seeds: Sequence[int]
    values: Floats
    """Indexed by trial, agent and column."""
    deployments: list[Deployment]
    tolerances: Floats
    must_run_alone: Bools
    """The trials that a single run would refuse, or whose settings do not fit in with the rest."""

    def plan_of(self, trial: int) -> Plan:
        """The plan with which one trial of the batch would run alone."""
        return replace(
            self.plan,
            deployment=self.deployments[trial],
            seed=self.seeds[trial],
            values=self.values[trial],
            tolerance=float(self.tolerances[trial]),
        )

    @cached_property
    def settings(self) -> dict[str, Any]:
        """The settings for the batch's agents, with a ``TrialArray`` for any that varies."""
        settings = dict(self.plan.deployment.settings)
        for key, usual in settings.items():
            by_trial = [deployment.settings.get(key) for deployment in self.deployments]
            if _all_equal(by_trial, usual):
                continue
            if set(map(type, by_trial)) != {float}:
                raise Unbatchable(f"its setting {key} differs between trials, and is no float")
            settings[key] = TrialArray(np.array(by_trial))
        return settings


def _all_equal(settings: list[Any], usual: Any) -> bool:
    """Whether a setting, which may be an array, has its usual value in every trial."""
    # Comparing thousands with numpy is slow, so identical objects and repeats are skipped.
    if all(setting is usual for setting in settings):
        return True
    distinct = set(settings) if type(settings[0]) in (float, int, str, bool) else settings
    return all(np.array_equal(setting, usual) for setting in distinct)


def obstacle_to_batching(plan: Plan, count: int) -> str | None:
    """Say why ``count`` trials must run one by one, or give None if no reason shows beforehand."""
    faults = plan.faults
    protocol = plan.deployment.protocol
    obstacles = (
        (not plan.timing.in_step, "it has no rounds"),
        (faults.loses_for_good, "messages are lost for good"),
        (_may_come_and_go(plan), "agents or links may come and go"),
        (faults.schedule and not faults.schedule.turns, "each trial draws its own schedule"),
        (plan.deployment.row_layout, "agents hold rows"),
        (plan.observers, "each view is attacked by itself"),
        (protocol.in_whole_numbers, "it counts in integers of any size"),
        (tests_for_floats(protocol.kind), "it may test for floats"),
        (count < _FEWEST_TRIALS, "they are so few"),
        (batch_size(plan) < _FEWEST_TRIALS, "the network is too large for several at once"),
    )
    return next((reason for applies, reason in obstacles if applies), None)


def _may_come_and_go(plan: Plan) -> bool:
    """Whether agents or links start or stop at set times, whose round may differ between trials."""
    faults = plan.faults
    return bool(
        faults.starts_late
        or faults.last_change_s(until_told=True)
        or faults.first_lasting_fault()
        or any(agent.stop is not None for agent in faults.faults.agents)
        or faults.faults.detect is not None
    )


def sum_rounds_differently(plan: Plan) -> bool:
    """Whether the user's code may call a ``sum`` that rounds differently in a batch.

    From Python 3.12 on, ``sum`` compensates its rounding, but only for floats.
    """
    return sys.version_info >= (3, 12) and mentions(
        users_classes(plan.deployment.protocol.kind), "sum"
    )


def batch_size(plan: Plan) -> int:
    """The most trials that one batch should hold on this network."""
    return min(_MOST_TRIALS, _MOST_NUMBERS // (plan.topology.links * plan.dimension))


class _TrialSetup(NamedTuple):
    """One trial's entries in a ``BatchPlan``."""

    deployment: Deployment
    tolerance: float
    must_run_alone: bool = False


def plan_batch(scenario: Scenario, plan: Plan, seeds: Sequence[int]) -> BatchPlan:
    """Plan a batch with a trial for each seed. ``plan`` is that of any one trial."""
    values = values_by_trial(scenario, plan, seeds)
    sizes = np.abs(values).max(axis=(1, 2))
    spans = np.ptp(values, axis=1).max(axis=1)
    # This is ``scale_of`` for all trials at once: the values' range, or else their size, or else 1.
    scales: list[float] = np.where(spans, spans, np.where(sizes, sizes, 1)).tolist()
    follows_values = _setup_follows_values(plan.deployment.protocol.kind)
    setups: list[_TrialSetup] = []
    for seed, scale, size in zip(seeds, scales, sizes.tolist(), strict=True):
        if follows_values:
            setups.append(_set_up_trial(scenario, plan, seed, scale, size))
        else:
            tolerance = absolute_tolerance(scenario.tol, scale, size, plan.deployment)
            setups.append(_TrialSetup(plan.deployment, tolerance))
    return BatchPlan(
        plan,
        seeds,
        values,
        deployments=[setup.deployment for setup in setups],
        tolerances=np.array([setup.tolerance for setup in setups]),
        must_run_alone=np.array([setup.must_run_alone for setup in setups], np.bool_),
    )


def _setup_follows_values(protocol_class: type[Protocol]) -> bool:
    """Whether a protocol has a hook by which its settings or precision may vary by trial."""
    return any(
        "configure" in vars(base) or "peak" in vars(base)
        for base in protocol_class.__mro__
        if base is not Protocol
    )


def _set_up_trial(
    scenario: Scenario, plan: Plan, seed: int, scale: float, size: float
) -> _TrialSetup:
    """Work out a trial's settings and tolerance as ``make_plan`` would, from its values' extent.

    A trial that does not fit in the batch holds its place there with the common deployment.
    """
    common = plan.deployment
    situation = make_situation(plan.topology, scale, seed)
    must_run_alone = False
    try:
        deployment = make_deployment(common.protocol, scenario.settings, situation, common.changing)
    except InputError:
        deployment = common
        must_run_alone = True
    tolerance = absolute_tolerance(scenario.tol, scale, size, deployment)
    problem = precision_problem(common.protocol, deployment.settings, (), situation, tolerance)
    if problem is not None and plan.rounds is None:
        must_run_alone = True
    if deployment.timeline != plan.timeline or deployment.settings.keys() != common.settings.keys():
        return _TrialSetup(common, tolerance, must_run_alone=True)
    return _TrialSetup(deployment, tolerance, must_run_alone)


def values_by_trial(scenario: Scenario, plan: Plan, seeds: Sequence[int]) -> Floats:
    """The values by trial, agent and column. Only a recipe gives each trial values of its own."""
    if is_recipe(scenario.values):
        return drawn_values(scenario.values, plan.topology.agents, seeds)
    return np.broadcast_to(plan.values, (len(seeds), *plan.values.shape))
