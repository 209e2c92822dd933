"""What an audit is asked about: a scenario, or a run as it happened."""

import warnings
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from msgspec import structs

from ..agents.catalogue import choose_protocol
from ..agents.ensemble import Ensemble
from ..basics.arrays import Floats
from ..basics.errors import EdgeveilWarning, InputError
from ..basics.recipes import recipe_numbers
from ..basics.rows import Rows
from ..network.faults import FaultMap
from ..network.observers import Sight
from ..runtime.planning.fitness import (
    require_connected,
    require_fitting_faults,
    require_fitting_network,
)
from ..runtime.planning.plan import (
    Values,
    make_ensemble,
    make_plan,
    scale_of,
    situation_of,
    values_of,
)
from ..runtime.planning.scenario import Scenario
from ..runtime.planning.stage import Stage
from ..runtime.run import Run
from .general.examination import require_few
from .general.judging import Case, Effort


@dataclass(frozen=True, eq=False)
class Question:
    """``insisted`` if the code is to be followed even where the component rule would do."""

    ensemble: Ensemble
    faults: FaultMap
    values: Floats
    sight: Sight
    seed: int
    rounds: int | None
    insisted: bool
    make_case: Callable[[], Case]
    recipe: Any = None
    notes: tuple[str, ...] = ()

    @cached_property
    def case(self) -> Case:
        """Made only when it is needed, since the rule serves networks that are too large for it."""
        return self.make_case()


@dataclass(frozen=True, eq=False)
class Proposal:
    """A scenario, before any run. Unless its protocol is ``named``, one that fits is taken."""

    scenario: Scenario
    stage: Stage
    named: bool
    horizon: int | None
    spread: bool
    doubts: tuple[str, ...] = ()

    def with_setting(self, key: str, value: float) -> "Proposal":
        settings = self.scenario.settings | {key: value}
        return replace(self, scenario=structs.replace(self.scenario, settings=settings))

    def question(self) -> Question:
        scenario, stage = self.scenario, self.stage
        held, faults = values_of(scenario, stage), FaultMap(scenario.faults, stage.topology)
        ensemble, values = _ensemble(scenario, stage, self.named, held, faults), held.numbers
        if ensemble.protocol.counting:
            require_fitting_faults(ensemble.protocol, faults)
        sight, rounds = Sight(stage.topology, stage.observers), self.horizon or scenario.rounds

        def case() -> Case:
            require_few(values)
            # A loss of precision is a run's concern, so this asks only for one round.
            keys = held.given() | {"protocol": ensemble.protocol, "rounds": 1}
            with warnings.catch_warnings(action="ignore", category=EdgeveilWarning):
                plan = make_plan(structs.replace(scenario, **keys), stage)
            return Case(
                replace(plan, rounds=None),
                sight,
                deviations_of(values, scenario.values, held.rows),
                rounds,
            )

        insisted = self.spread or self.horizon is not None
        return Question(
            ensemble, faults, values, sight, stage.seed, rounds, insisted, case, scenario.values
        )


def question_of_run(
    run: Run,
    sight: Sight,
    protocol: Any,
    horizon: int | None = None,
    effort: Effort | None = None,
    spread: bool = False,
) -> Question:
    plan = replace(run.plan(protocol), draws=run.draws(), rounds=None)
    scripted = plan.timing.in_step and (plan.ensemble.changing or plan.faults.loses_for_good)
    cut = scripted and run.record.rounds < min(horizon or run.rounds, run.rounds)
    horizon = run.record.rounds if cut else horizon
    if cut and not horizon:
        raise InputError("the log does not say what the network did. Run again with --record all.")
    case = Case(
        plan,
        sight,
        deviations_of(plan.values, None, plan.ensemble.rows),
        horizon,
        run,
        effort or Effort(),
    )
    short = horizon or (None if run.converged else run.rounds)
    insisted = spread or (horizon is not None and not effort)
    notes = ("the log ends before the run did, and later rounds may tell more.",) * cut
    return Question(
        plan.ensemble,
        plan.faults,
        plan.values,
        sight,
        plan.seed,
        short,
        insisted,
        lambda: case,
        None,
        notes,
    )


def _ensemble(
    scenario: Scenario, stage: Stage, named: bool, held: Values, faults: FaultMap
) -> Ensemble:
    topology, protocol = stage.topology, choose_protocol(scenario.protocol)
    require_connected(topology)
    # The rule is the same for edge-async, which any connected network can run.
    if not named and not topology.balanced and topology.weights is None:
        protocol = choose_protocol("edge-async")
    require_fitting_network(protocol, topology)
    situation = situation_of(
        topology, scale_of(held.numbers), stage.seed, held.rows and held.rows.unpacked(held.numbers)
    )
    return make_ensemble(protocol, scenario.settings, situation, faults.changing)


def deviations_of(values: Floats, recipe: Any = None, rows: Rows | None = None) -> Floats:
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
