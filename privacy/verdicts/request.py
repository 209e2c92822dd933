"""What an audit is asked about: a scenario, or a run as it happened."""

import warnings
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from msgspec import structs

from ...agents.catalogue import choose_protocol
from ...agents.deployment import Deployment
from ...basics.arrays import Floats
from ...basics.errors import EdgeveilWarning, InputError
from ...basics.recipes import recipe_numbers
from ...basics.rows import RowLayout
from ...network.faults import FaultMap
from ...network.observers import Visibility
from ...runtime.planning.compatibility import (
    require_connected,
    require_fitting_faults,
    require_fitting_network,
)
from ...runtime.planning.network_setup import NetworkSetup
from ...runtime.planning.plan import (
    LoadedValues,
    make_deployment,
    make_plan,
    scale_of,
    situation_of,
    values_of,
)
from ...runtime.planning.scenario import Scenario
from ...runtime.run import Run
from ..tracing.traced_run import require_traceable_size
from .from_code import CodeAnalysis, TimeBudget


@dataclass(frozen=True, eq=False)
class AuditRequest:
    """``insisted`` if the code is to be followed even where the component rule would do."""

    deployment: Deployment
    faults: FaultMap
    values: Floats
    visibility: Visibility
    seed: int
    rounds: int | None
    insisted: bool
    make_analysis: Callable[[], CodeAnalysis]
    recipe: Any = None
    notes: tuple[str, ...] = ()

    @cached_property
    def analysis(self) -> CodeAnalysis:
        """Made only when it is needed, since the rule serves networks that are too large for it."""
        return self.make_analysis()


@dataclass(frozen=True, eq=False)
class ScenarioToAudit:
    """A scenario, before any run. Unless its protocol is ``named``, one that fits is taken."""

    scenario: Scenario
    setup: NetworkSetup
    named: bool
    horizon: int | None
    spread: bool
    doubts: tuple[str, ...] = ()

    def with_setting(self, key: str, value: float) -> "ScenarioToAudit":
        settings = self.scenario.settings | {key: value}
        return replace(self, scenario=structs.replace(self.scenario, settings=settings))

    def request(self) -> AuditRequest:
        scenario, setup = self.scenario, self.setup
        held, faults = values_of(scenario, setup), FaultMap(scenario.faults, setup.topology)
        deployment, values = _deployment(scenario, setup, self.named, held, faults), held.numbers
        if deployment.protocol.counting:
            require_fitting_faults(deployment.protocol, faults)
        visibility, rounds = (
            Visibility(setup.topology, setup.observers),
            self.horizon or scenario.rounds,
        )

        def analysis() -> CodeAnalysis:
            require_traceable_size(values)
            # A loss of precision is a run's concern, so this asks only for one round.
            keys = held.given() | {"protocol": deployment.protocol, "rounds": 1}
            with warnings.catch_warnings(action="ignore", category=EdgeveilWarning):
                plan = make_plan(structs.replace(scenario, **keys), setup)
            return CodeAnalysis(
                replace(plan, rounds=None),
                visibility,
                prior_deviations(values, scenario.values, held.rows),
                rounds,
            )

        insisted = self.spread or self.horizon is not None
        return AuditRequest(
            deployment,
            faults,
            values,
            visibility,
            setup.seed,
            rounds,
            insisted,
            analysis,
            scenario.values,
        )


def request_for_run(
    run: Run,
    visibility: Visibility,
    protocol: Any,
    horizon: int | None = None,
    budget: TimeBudget | None = None,
    spread: bool = False,
) -> AuditRequest:
    plan = replace(run.plan(protocol), draws=run.draws(), rounds=None)
    scripted = plan.timing.in_step and (plan.deployment.changing or plan.faults.loses_for_good)
    cut = scripted and run.record.rounds < min(horizon or run.rounds, run.rounds)
    horizon = run.record.rounds if cut else horizon
    if cut and not horizon:
        raise InputError("the log does not say what the network did. Run again with --record all.")
    analysis = CodeAnalysis(
        plan,
        visibility,
        prior_deviations(plan.values, None, plan.deployment.rows),
        horizon,
        run,
        budget or TimeBudget(),
    )
    short = horizon or (None if run.converged else run.rounds)
    insisted = spread or (horizon is not None and not budget)
    notes = ("the log ends before the run did, and later rounds may tell more.",) * cut
    return AuditRequest(
        plan.deployment,
        plan.faults,
        plan.values,
        visibility,
        plan.seed,
        short,
        insisted,
        lambda: analysis,
        None,
        notes,
    )


def _deployment(
    scenario: Scenario, setup: NetworkSetup, named: bool, held: LoadedValues, faults: FaultMap
) -> Deployment:
    topology, protocol = setup.topology, choose_protocol(scenario.protocol)
    require_connected(topology)
    # The rule is the same for edge-async, which any connected network can run.
    if not named and not topology.balanced and topology.weights is None:
        protocol = choose_protocol("edge-async")
    require_fitting_network(protocol, topology)
    situation = situation_of(
        topology, scale_of(held.numbers), setup.seed, held.rows and held.rows.unpacked(held.numbers)
    )
    return make_deployment(protocol, scenario.settings, situation, faults.changing)


def prior_deviations(values: Floats, recipe: Any = None, rows: RowLayout | None = None) -> Floats:
    """The prior deviation of each column."""
    if rows is not None:
        pooled = rows.pooled(values)
        # A column that is the same in every row is no secret.
        sizes = np.maximum(pooled.std(axis=0), 1e-9 * np.abs(pooled).max(axis=0))
        return np.tile(sizes + (sizes == 0) * 1e-9, max(rows.counts))
    if isinstance(recipe, str) and recipe.startswith("normal:"):
        return np.array([recipe_numbers(recipe, "normal:MEAN,SD")[1] or 1.0])
    deviations = values.std(axis=0)
    return np.where(deviations > 0, deviations, deviations.max() or 1.0)
