"""What differs between the trials of one scenario: seeds, values, default settings, tolerances."""

import sys
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from ...agents.deployment import Deployment
from ...agents.inspection import mentions, tests_for_floats, users_classes
from ...agents.protocol import Protocol
from ...basics.arrays import Bools, Floats
from ...basics.errors import InputError
from ...inputs.values.source import drawn_values, is_recipe
from ..planning.compatibility import precision_problem
from ..planning.plan import Plan, make_deployment, situation_of, tolerance_of
from ..planning.scenario import Scenario
from .trial_array import TrialArray, Unbatchable

_MOST_TRIALS, _FEWEST_TRIALS = 5000, 8
_MOST_NUMBERS = 8_000_000
"""For the links of all trials of a chunk together."""


@dataclass(frozen=True, eq=False)
class BatchPlan:
    """``plan`` is that of any one trial. Those that are ``doubtful`` must run alone."""

    plan: Plan
    seeds: Sequence[int]
    values: Floats
    deployments: list[Deployment]
    tolerances: Floats
    doubtful: Bools

    def plan_of(self, at: int) -> Plan:
        own = {"values": self.values[at], "tolerance": float(self.tolerances[at])}
        return replace(self.plan, deployment=self.deployments[at], seed=self.seeds[at], **own)

    @cached_property
    def settings(self) -> dict[str, Any]:
        common = dict(self.plan.deployment.settings)
        for key, usual in common.items():
            found = [each.settings.get(key) for each in self.deployments]
            if all(each is usual for each in found) or all(
                np.array_equal(x, usual) for x in _distinct(found)
            ):
                continue
            if set(map(type, found)) != {float}:
                raise Unbatchable(f"its setting {key} differs between trials, and is no float")
            common[key] = TrialArray(np.array(found))
        return common


def _distinct(items: list[Any]) -> Any:
    return set(items) if type(items[0]) in (float, int, str, bool) else items


def obstacle_to(plan: Plan, count: int) -> str | None:
    """Why these trials must run one by one, as far as that shows beforehand."""
    faults, protocol = plan.faults, plan.deployment.protocol
    moves = (
        faults.starts_late or faults.last_change_s(until_told=True) or faults.first_lasting_fault()
    )
    leaves = (
        any(each.stop is not None for each in faults.faults.agents)
        or faults.faults.detect is not None
    )
    for hinders, why in (
        (not plan.timing.in_step, "it has no rounds"),
        (faults.loses_for_good, "messages are lost for good"),
        (moves or leaves, "agents or links may come and go"),
        (faults.schedule and not faults.schedule.turns, "each trial draws its own schedule"),
        (plan.deployment.rows, "agents hold rows"),
        (plan.observers, "each view is attacked by itself"),
        (protocol.counting, "it counts in integers of any size"),
        (tests_for_floats(protocol.kind), "it may test for floats"),
        (count < _FEWEST_TRIALS, "they are so few"),
        (batch_size(plan) < _FEWEST_TRIALS, "the network is too large for several at once"),
    ):
        if hinders:
            return why
    return None


def sums_otherwise(plan: Plan) -> bool:
    """From Python 3.12 on, ``sum`` compensates its rounding, but only for floats."""
    return sys.version_info >= (3, 12) and mentions(
        users_classes(plan.deployment.protocol.kind), "sum"
    )


def batch_size(plan: Plan) -> int:
    return min(_MOST_TRIALS, _MOST_NUMBERS // (plan.topology.links * plan.dimension))


def chunk_of(scenario: Scenario, plan: Plan, seeds: Sequence[int]) -> BatchPlan:
    values = values_by_trial(scenario, plan, seeds)
    sizes = np.abs(values).max(axis=(1, 2))
    spans = np.ptp(values, axis=1).max(axis=1)
    scales: list[float] = np.where(spans, spans, np.where(sizes, sizes, 1)).tolist()
    deployments, doubtful = [plan.deployment] * len(seeds), np.zeros(len(seeds), np.bool_)
    protocol, tolerances = plan.deployment.protocol, list[float]()
    inherited = {
        name for each in protocol.kind.__mro__ if each is not Protocol for name in vars(each)
    }
    for at, (scale, size) in enumerate(zip(scales, sizes.tolist(), strict=True)):
        if not inherited & {"configure", "peak"}:
            tolerances.append(tolerance_of(scenario.tol, scale, size, plan.deployment))
            continue
        situation = situation_of(plan.topology, scale, seeds[at])
        try:
            own = make_deployment(protocol, scenario.settings, situation, plan.deployment.changing)
        except InputError:
            own, doubtful[at] = plan.deployment, True
        tolerances.append(tolerance_of(scenario.tol, scale, size, own))
        problem = precision_problem(protocol, own.settings, (), situation, tolerances[-1])
        if own.timeline != plan.timeline or own.settings.keys() != plan.deployment.settings.keys():
            own, doubtful[at] = plan.deployment, True
        deployments[at] = own
        doubtful[at] |= problem is not None and plan.rounds is None
    return BatchPlan(plan, seeds, values, deployments, np.array(tolerances), doubtful)


def values_by_trial(scenario: Scenario, plan: Plan, seeds: Sequence[int]) -> Floats:
    if is_recipe(scenario.values):
        return drawn_values(scenario.values, plan.topology.agents, seeds)
    return np.broadcast_to(plan.values, (len(seeds), *plan.values.shape))
