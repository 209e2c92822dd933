"""What an audit is asked about: a scenario before any run, or a stored run as it happened."""

import warnings
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np
from msgspec import structs

from ...agents.catalogue import choose_protocol
from ...agents.deployment import Deployment
from ...basics.arrays import Floats
from ...basics.errors import EdgeveilWarning, InputError
from ...basics.phrases import option
from ...basics.recipes import recipe_numbers
from ...basics.rows import RowLayout
from ...inputs.cautions import cautions_among
from ...inputs.values.source import is_recipe
from ...network.faults import FaultMap
from ...network.observers import Visibility
from ...runtime.planning.agent_values import LoadedValues, load_agent_values
from ...runtime.planning.compatibility import (
    require_connected,
    require_fitting_faults,
    require_fitting_network,
)
from ...runtime.planning.network_setup import NetworkSetup, set_up_network
from ...runtime.planning.option_types import FilePath
from ...runtime.planning.plan import Plan, make_deployment, make_plan, make_situation, value_scale
from ...runtime.planning.scenario import Scenario, merge_options, parse_scenario, read_scenario_file
from ...runtime.run import Run
from ..tracing.traced_run import require_traceable_size
from .analysis import CodeAnalysis, TimeBudget

_AUDIT_DEFAULTS = {"seed": 0, "values": "normal:0,1"}
"""An audit needs no values, and should give the same verdict each time that it is asked."""
_CONSTANT_COLUMN_DEVIATION = 1e-9
"""The prior deviation of a column that is the same in every row, as a share of its size. Such a
column is no secret, but a deviation of 0 would take it off the trace."""


@dataclass(frozen=True, eq=False)
class AuditRequest:
    """All that a verdict depends on, whether it comes from a scenario or from a stored run."""

    deployment: Deployment
    faults: FaultMap
    values: Floats
    visibility: Visibility
    seed: int
    rounds: int | None
    """The rounds to judge, or None for a run that goes on until the agents agree."""
    must_follow_code: bool
    """Whether the user wants the code followed even where the component rule would do."""
    make_plan: Callable[[], Plan]
    horizon: int | None
    """How many rounds of the code to follow, or None for the whole run."""
    noise_is_given: bool
    """Whether some perturbations were given and not drawn, so that they have no distribution."""
    has_given_settings: bool
    run: Run | None = None
    budget: TimeBudget = field(default_factory=TimeBudget)
    recipe: Any = None
    """The values as the user gave them, such as ``normal:50,10``, from which to draw others."""
    notes: tuple[str, ...] = ()

    @cached_property
    def plan(self) -> Plan:
        """Made only when it is needed, since the component rule serves huge networks without it."""
        return self.make_plan()

    @cached_property
    def analysis(self) -> CodeAnalysis:
        """What it takes to follow the code. Raises ``TooLarge`` at once for a large network."""
        if self.run is None:
            require_traceable_size(self.values)
        deviations = prior_deviations(self.values, self.recipe, self.deployment.row_layout)
        return CodeAnalysis(
            self.plan, self.visibility, deviations, self.horizon, self.run, self.budget
        )


@dataclass(frozen=True, eq=False)
class ScenarioToAudit:
    """A scenario whose files have been read once, so that many variations can be audited."""

    scenario: Scenario
    setup: NetworkSetup
    names_protocol: bool
    """If false, the audit picks a variant of the paper's protocol that fits the network."""
    horizon: int | None
    spread: bool
    cautions: tuple[str, ...] = ()
    """What was assumed in reading the files."""

    @staticmethod
    def read(
        file: FilePath | None, options: dict[str, Any], horizon: int | None, spread: bool
    ) -> "ScenarioToAudit":
        """From a scenario file and the options that override it."""
        in_file = {} if file is None else read_scenario_file(file)
        scenario = parse_scenario(merge_options(_AUDIT_DEFAULTS | in_file, options))
        setup = set_up_network(scenario)
        notes = setup.topology.notes
        if not is_recipe(scenario.values):
            loaded = load_agent_values(scenario, setup)
            scenario = structs.replace(scenario, **loaded.given())
            notes += loaded.notes
        return ScenarioToAudit(
            structs.replace(scenario, graph=None),
            setup,
            names_protocol="protocol" in options or "protocol" in in_file,
            horizon=horizon,
            spread=spread,
            cautions=tuple(cautions_among(notes)),
        )

    def with_setting(self, key: str, value: float) -> "ScenarioToAudit":
        settings = self.scenario.settings | {key: value}
        return replace(self, scenario=structs.replace(self.scenario, settings=settings))

    def request(self) -> AuditRequest:
        scenario, setup = self.scenario, self.setup
        loaded = load_agent_values(scenario, setup)
        faults = FaultMap(scenario.faults, setup.topology)
        deployment = self._deploy(loaded, faults)
        if deployment.protocol.in_whole_numbers:
            require_fitting_faults(deployment.protocol, faults)
        visibility = Visibility(setup.topology, setup.observers)
        rounds = self.horizon or scenario.rounds

        def plan_without_end() -> Plan:
            # Planning refuses a run that would lose precision, unless its rounds are given. That
            # is no concern of an audit, so it plans one round and lifts that limit afterwards.
            keys = loaded.given() | {"protocol": deployment.protocol, "rounds": 1}
            with warnings.catch_warnings(action="ignore", category=EdgeveilWarning):
                plan = make_plan(structs.replace(scenario, **keys), setup)
            return replace(plan, rounds=None)

        return AuditRequest(
            deployment,
            faults,
            loaded.numbers,
            visibility,
            setup.seed,
            rounds,
            must_follow_code=self.spread or self.horizon is not None,
            make_plan=plan_without_end,
            horizon=rounds,
            noise_is_given=bool(scenario.perturbations),
            has_given_settings=bool(scenario.settings),
            recipe=scenario.values,
        )

    def _deploy(self, loaded: LoadedValues, faults: FaultMap) -> Deployment:
        """The protocol with its settings filled in, without the cost of planning a whole run."""
        topology = self.setup.topology
        protocol = choose_protocol(self.scenario.protocol)
        require_connected(topology)
        # The component rule is the same for edge-async, which any connected network can run.
        if not self.names_protocol and not topology.balanced and topology.weights is None:
            protocol = choose_protocol("edge-async")
        require_fitting_network(protocol, topology)
        rows = loaded.rows and loaded.rows.unpacked(loaded.numbers)
        situation = make_situation(topology, value_scale(loaded.numbers), self.setup.seed, rows)
        return make_deployment(protocol, self.scenario.settings, situation, faults.changing)


def request_for_run(
    run: Run,
    visibility: Visibility,
    protocol: Any,
    horizon: int | None = None,
    budget: TimeBudget | None = None,
    spread: bool = False,
) -> AuditRequest:
    """Judge a stored run with its own draws. ``protocol`` supplies the code of a user's own."""
    plan = replace(run.plan(protocol), draws=run.draws(), rounds=None)
    notes: tuple[str, ...] = ()
    # Only the log says who was present and what was lost, so the verdict ends where the log does.
    needs_log = plan.timing.in_step and (plan.deployment.changing or plan.faults.loses_for_good)
    if needs_log and run.record.rounds < min(horizon or run.rounds, run.rounds):
        horizon = run.record.rounds
        if not horizon:
            raise InputError(
                "the log does not say what the network did. Run again with "
                + option("record", "all")
                + "."
            )
        notes = ("the log ends before the run did, and later rounds may tell more.",)
    return AuditRequest(
        plan.deployment,
        plan.faults,
        plan.values,
        visibility,
        plan.seed,
        rounds=horizon or (None if run.converged else run.rounds),
        must_follow_code=spread or (horizon is not None and budget is None),
        make_plan=lambda: plan,
        horizon=horizon,
        noise_is_given=run.manifest.dictated,
        has_given_settings=run.secrets.given_settings != (),
        run=run,
        budget=budget or TimeBudget(),
        notes=notes,
    )


def prior_deviations(values: Floats, recipe: Any = None, rows: RowLayout | None = None) -> Floats:
    """How unsure an observer is of each column before the run, as a standard deviation.

    That is the deviation of a ``normal:MEAN,SD`` recipe, or else that of the values themselves.
    """
    if rows is not None:
        pooled = rows.pooled(values)
        least = _CONSTANT_COLUMN_DEVIATION * np.abs(pooled).max(axis=0)
        deviations = np.maximum(pooled.std(axis=0), least)
        deviations[deviations == 0] = _CONSTANT_COLUMN_DEVIATION
        return np.tile(deviations, max(rows.counts))
    if isinstance(recipe, str) and recipe.startswith("normal:"):
        return np.array([recipe_numbers(recipe, "normal:MEAN,SD")[1] or 1.0])
    deviations = values.std(axis=0)
    return np.where(deviations > 0, deviations, deviations.max() or 1.0)
