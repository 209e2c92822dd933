"""Say who can learn what, before any run or after one."""

import warnings
from collections.abc import Callable
from dataclasses import replace
from numbers import Real
from os import PathLike
from typing import Any, cast

import numpy as np
from msgspec import structs

from ..agents.catalogue import choose_protocol
from ..agents.ensemble import Ensemble
from ..basics.arrays import Floats
from ..basics.errors import EdgeveilWarning, InputError
from ..basics.recipes import recipe_numbers
from ..network.faults import FaultMap
from ..network.observers import Sight
from ..network.presence import opening_of
from ..runtime.planning.fitness import (
    require_connected,
    require_fitting_faults,
    require_fitting_network,
)
from ..runtime.planning.plan import make_ensemble, make_plan, scale_of, situation_of, values_of
from ..runtime.planning.scenario import Scenario, overridden, read_scenario_file, scenario_from
from ..runtime.planning.stage import Stage, observers_of, set_stage
from ..runtime.run import Run
from .general.examination import TooLarge, require_few
from .general.judging import Case, Effort, judge
from .general.survey import survey_code
from .general.traced import Undecidable
from .grids import grid_warning
from .shortcuts.components import follows_rule, taps_end
from .shortcuts.rule_verdict import apply_rule, rule_notes
from .shortcuts.survey import survey
from .verdict import Audit

BRIEFLY = Effort(budget_s=0.0, most_s=3.0, exact_s=1.0)
"""Where the component rule has decided, and estimates are only wanted beside it."""


def audit(
    graph: Any = None,
    *,
    scenario: str | PathLike[str] | None = None,
    spread: bool = False,
    agent: Any = None,
    horizon: int | None = None,
    run: Run | str | PathLike[str] | None = None,
    **options: Any,
) -> Audit:
    """What the observers in ``options`` learn together; with none, a survey of the network.

    ``options`` are a scenario's keys, such as ``protocol``, ``curious``, ``tap`` and ``settings``.
    The protocol's code is followed for ``horizon`` rounds, by default for the whole run. ``spread``
    insists on that where the component rule would do. A survey finds the cheapest way to expose
    ``agent``. With a ``run``, that is judged as it happened, by default for all its observers.
    """
    if horizon is not None and not (
        isinstance(horizon, Real) and horizon >= 1 and horizon % 1 == 0
    ):
        raise InputError(
            f"the horizon cannot be {horizon!r}. Give a whole number of rounds, from 1."
        )
    horizon = horizon and int(horizon)
    if run is not None:
        if not isinstance(cast(object, run), Run | str | PathLike):
            raise InputError("run takes a run, or its folder. For a view, use attack().")
        given = {"graph": graph, "scenario": scenario, "agent": agent, **options}
        return _audit_stored(run if isinstance(run, Run) else Run(run), horizon, spread, given)
    stated = {} if scenario is None else read_scenario_file(scenario)
    chosen = scenario_from(overridden({"seed": 0, **stated}, {"graph": graph, **options}))
    chosen = structs.replace(
        chosen, values="normal:0,1" if chosen.values is None else chosen.values
    )
    stage = set_stage(chosen)
    if agent is not None and stage.observers:
        raise InputError("--agent belongs to the survey. Leave it out, or name no observer.")
    named = options.get("protocol") is not None or "protocol" in stated
    values, faults = values_of(chosen, stage)[0], FaultMap(chosen.faults, stage.topology)
    ensemble = _ensemble(chosen, stage, named, values, faults)
    if ensemble.protocol.counting:
        require_fitting_faults(ensemble.protocol, faults)
    sight, rounds = Sight(stage.topology, stage.observers), horizon or chosen.rounds

    def case() -> Case:
        require_few(values)
        # A loss of precision is a run's concern, so this asks only for one round.
        keys = {"protocol": ensemble.protocol, "values": values, "value_column": (), "rounds": 1}
        with warnings.catch_warnings(action="ignore", category=EdgeveilWarning):
            plan = make_plan(structs.replace(chosen, **keys), stage)
        return Case(replace(plan, rounds=None), sight, deviations_of(values, chosen.values), rounds)

    if stage.observers:
        verdict = _verdict(
            ensemble, faults, sight, case, rounds, spread or horizon is not None, stage.seed
        )
    else:
        verdict = _survey(ensemble, faults, case, agent, spread)
    return _warned(verdict, ensemble, values, sight)


def _warned(verdict: Audit, ensemble: Ensemble, values: Floats, sight: Sight) -> Audit:
    exposed = (verdict.blind or verdict).exposed
    promises = exposed is not None and len(exposed) < (~sight.curious).sum()
    if (promises or verdict.survey or verdict.exposure) and not ensemble.protocol.counting:
        verdict.warning = grid_warning(values)
    return verdict


def _ensemble(
    scenario: Scenario, stage: Stage, named: bool, values: Floats, faults: FaultMap
) -> Ensemble:
    topology, protocol = stage.topology, choose_protocol(scenario.protocol)
    require_connected(topology)
    # The rule is the same for edge-async, which any connected network can run.
    if not named and not topology.balanced and topology.weights is None:
        protocol = choose_protocol("edge-async")
    require_fitting_network(protocol, topology)
    situation = situation_of(topology, scale_of(values), stage.seed)
    return make_ensemble(protocol, scenario.settings, situation, faults.changing)


def deviations_of(values: Floats, recipe: Any = None) -> Floats:
    """The prior deviation of each column."""
    if isinstance(recipe, str) and recipe.startswith("normal:"):
        return np.array([recipe_numbers(recipe, "normal:MEAN,SD")[1] or 1.0])
    deviations = values.std(axis=0)
    return np.where(deviations > 0, deviations, deviations.max() or 1.0)


def _audit_stored(run: Run, horizon: int | None, spread: bool, given: dict[str, Any]) -> Audit:
    given = {key: value for key, value in given.items() if value is not None}
    protocol = given.pop("protocol", None)
    if extra := given.keys() - {"curious", "tap", "observers"}:
        raise InputError(
            f"a run has its own {min(extra)}. Beside it, give only observers and --protocol."
        )
    observers = observers_of(scenario_from(given), run.topology)
    observers = observers or tuple(view.manifest.observer for view in run.views.values())
    if not observers:
        raise InputError("this run has no observer. Name one with --curious or --tap.")
    return audit_run(run, Sight(run.topology, observers), protocol, horizon, spread=spread)


def audit_run(
    run: Run,
    sight: Sight,
    protocol: Any,
    horizon: int | None = None,
    effort: Effort | None = None,
    spread: bool = False,
) -> Audit:
    plan = replace(run.plan(protocol), draws=run.draws(), rounds=None)
    scripted = plan.timing.in_step and (plan.ensemble.changing or plan.faults.loses_for_good)
    cut = scripted and run.record.rounds < min(horizon or run.rounds, run.rounds)
    horizon = run.record.rounds if cut else horizon
    if cut and not horizon:
        raise InputError("the log does not say what the network did. Run again with --record all.")
    case = Case(plan, sight, deviations_of(run.value_rows), horizon, run, effort or Effort())
    short = horizon or (None if run.converged else run.rounds)
    insisted = spread or (horizon is not None and not effort)
    verdict = _verdict(plan.ensemble, plan.faults, sight, lambda: case, short, insisted, plan.seed)
    if cut:
        verdict.notes.insert(0, "the log ends before the run did, and later rounds may tell more.")
    return _warned(verdict, plan.ensemble, run.value_rows, sight)


def _verdict(
    ensemble: Ensemble,
    faults: FaultMap,
    sight: Sight,
    case: Callable[[], Case],
    rounds: int | None,
    insisted: bool,
    seed: int,
) -> Audit:
    described = "; ".join(observer.describe() for observer in sight.observers)
    verdict = Audit(ensemble.topology.summary(), described, f"the code of {ensemble.protocol.name}")
    by_rule, losing = follows_rule(ensemble), ensemble.protocol.timing.misses_messages(faults)
    # The rule speaks of a whole run, in which every message arrives and the taps stay.
    rule_is_exact = by_rule and not (
        rounds or losing or taps_end(sight) or faults.first_lasting_fault()
    )
    if by_rule and ensemble.protocol.counting:
        opening = opening_of(faults, ensemble.topology, seed)
        apply_rule(verdict, ensemble, sight, rule_is_exact, losing, opening)
        return verdict
    try:
        judged = case()
        if rule_is_exact and not insisted:
            judged = replace(judged, effort=Effort(*map(min, judged.effort, BRIEFLY)))
        judge(verdict, judged)
    except Undecidable as obstacle:
        what = "no estimates" if by_rule else f"cannot decide for {ensemble.protocol.name}"
        verdict.notes.append(f"{what}: {obstacle}. That is no proof of privacy.")
    except TooLarge as obstacle:
        if insisted or not by_rule:
            raise InputError(
                f"{obstacle}. Use a smaller network, or a shorter --horizon."
            ) from None
        verdict.notes.append(f"estimates were not looked for, since {obstacle}.")
    if rule_is_exact or (by_rule and not verdict.decided):
        apply_rule(verdict, ensemble, sight, rule_is_exact, losing)
    if by_rule:
        verdict.notes = rule_notes(verdict, ensemble, sight) + verdict.notes
    return verdict


def _survey(
    ensemble: Ensemble, faults: FaultMap, case: Callable[[], Case], agent: Any, spread: bool
) -> Audit:
    verdict = Audit(ensemble.topology.summary(), "none named, so a survey", "component rule")
    by_rule = follows_rule(ensemble) and not ensemble.protocol.timing.misses_messages(faults)
    if by_rule and ensemble.changing:
        raise InputError("this survey needs a network that does not change. Name an observer.")
    if follows_rule(ensemble) and not by_rule and agent is not None:
        raise InputError("--agent needs every message to arrive. Leave out --no-retransmit.")
    if spread or (agent is not None and not by_rule):
        raise InputError(
            "this survey has no spreads and no --agent. Name an observer with --curious or --tap."
        )
    if by_rule:
        verdict.survey = found = survey(ensemble.topology, agent)
        verdict.exposed = list(found.exposed_to)
        verdict.sums = [g for groups in found.cut_off.values() for g in groups if len(g) > 1]
        verdict.notes.append("estimates were not looked for. Name an observer to get them.")
        return verdict
    try:
        survey_code(verdict, case())
    except Undecidable as obstacle:
        verdict.method = f"the code of {ensemble.protocol.name}"
        verdict.notes.append(f"cannot decide: {obstacle}. That is no proof of privacy.")
    except TooLarge as obstacle:
        raise InputError(
            f"the network is too large to survey: {obstacle} for each. Name an observer."
        ) from None
    return verdict
