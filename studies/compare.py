"""Run several protocols on one network, with the same values, faults and observers."""

import time
from collections.abc import Iterable, Sequence
from dataclasses import replace
from functools import partial
from os import PathLike
from pathlib import Path
from typing import Any, Never

from msgspec import structs

from ..agents.built_in import BUILT_IN, FAIR_SETTINGS
from ..agents.catalogue import ProtocolChoice, choose_protocol
from ..agents.settings import Settings
from ..basics.errors import EdgeveilError, InputError
from ..basics.plotting import save_figure
from ..basics.results import json_numbers
from ..inputs.cautions import cautions_among
from ..inputs.values.source import is_recipe
from ..network.faults import FaultMap
from ..privacy.attacks.observer_summary import ObserverSummary, observer_summaries
from ..records.storage import claim_folder
from ..report.grading import grade_of
from ..runtime.execution import execute_now
from ..runtime.planning.compatibility import require_connected
from ..runtime.planning.network_setup import NetworkSetup, set_up_network
from ..runtime.planning.option_types import (
    Agents,
    Column,
    Columns,
    Links,
    Perturbations,
    Schedule,
    Table,
    Tables,
    WeightRule,
)
from ..runtime.planning.plan import make_plan, values_of
from ..runtime.planning.scenario import Scenario, load_scenario, scenario_options
from ..runtime.run import Run
from ..runtime.summary import stall_of
from ..runtime.workers.pool import gather_results
from .comparison import Comparison
from .comparison_figures import COSTS
from .sweep.design import repeat_seed, whole_number
from .sweep.figure import mean_with_margin

_FILES = {"csv": "csv", "markdown": "md", "latex": "tex"}
_MANY_LINKS = 1000


def compare(
    graph: Any = None,
    values: Any = None,
    *,
    protocols: str | Sequence[Any] | None = None,
    scenario: str | PathLike[str] | None = None,
    out: str | PathLike[str] | None = None,
    repeats: int = 1,
    verdicts: bool = False,
    workers: int | None = None,
    settings: Table | None = None,
    perturbations: Perturbations | None = None,
    curious: Agents | None = None,
    tap: Links | None = None,
    observers: Tables | None = None,
    directed: bool | None = None,
    transpose: bool | None = None,
    largest_component: bool | None = None,
    edge_columns: Columns | None = None,
    weights: WeightRule | None = None,
    weight_column: Column | None = None,
    radius: float | None = None,
    encoding: str | None = None,
    value_column: Columns | None = None,
    name_column: Column | None = None,
    rows: bool | None = None,
    latency: str | float | None = None,
    loss: float | None = None,
    burst: float | None = None,
    duplicate: float | None = None,
    retransmit: bool | None = None,
    pace: float | None = None,
    links: Tables | None = None,
    outages: Tables | None = None,
    agents: Tables | None = None,
    drops: Tables | None = None,
    schedule: Schedule | None = None,
    detect: float | None = None,
    tol: float | None = None,
    rounds: int | None = None,
    max_rounds: int | None = None,
    record: str | None = None,
    seed: int | None = None,
    **unknown: Never,
) -> Comparison:
    """Compare ``protocols``, by default all built-in ones that average.

    ``options`` are a scenario's keys.
    A setting goes to every protocol that has it, and one written ``edge.sigma`` to that one only.
    ``rezazadeh-kia`` and ``ruan`` get fairer settings than their defaults, as their rows say.
    ``out`` gets the table in every format, and the figure. ``repeats`` gives means with intervals.
    Each verdict is a quick look, or with ``verdicts`` a whole audit.
    """
    chosen = load_scenario(scenario, scenario_options(locals()))
    choices, repeats = _choices(protocols, chosen.rows), whole_number("repeats", repeats)
    workers = None if workers is None else whole_number("workers", workers)
    for key in chosen.settings:
        if not any(_settings_for(choice, {key: None}) for choice in choices):
            raise InputError(f"none of these protocols has a setting {key!r}. Check its spelling.")
    # What no protocol could work with is the user's to mend, and no row.
    setup = set_up_network(chosen)
    require_connected(setup.topology)
    FaultMap(chosen.faults, setup.topology)
    held = values_of(chosen, setup, choices[0])
    chosen = structs.replace(
        chosen, graph=None, engine="tasks", **{} if is_recipe(chosen.values) else held.given()
    )
    folder = None if out is None else claim_folder(Path(out))
    # The slowest built-in protocols come last in their table, and should start first.
    jobs = [(at, repeat) for repeat in range(repeats) for at in reversed(range(len(choices)))]
    work, kinds = partial(_row, choices, chosen, setup, verdicts), [each.kind for each in choices]
    large = len(jobs) * setup.topology.links > _MANY_LINKS
    done = gather_results(work, jobs, kinds, "{} runs done", workers, at_once=large)
    table = [
        _summed_up([done[at, repeat] for repeat in range(repeats)]) for at in range(len(choices))
    ]
    notes = tuple(cautions_among((*setup.topology.notes, *held.notes)))
    result = Comparison(table, [each.name for each in setup.observers], setup.seed, repeats, notes)
    if folder is not None:
        for format, suffix in _FILES.items():
            (folder / f"comparison.{suffix}").write_text(result.table(format) + "\n", "utf-8")
        save_figure(result.figure(), folder / "comparison", ("png", "svg", "pdf"))
    return result


def _choices(protocols: str | Sequence[Any] | None, rows: bool) -> list[ProtocolChoice]:
    usual = [name for name, (kind, _) in BUILT_IN.items() if kind.takes_rows == rows]
    wanted = [protocols] if isinstance(protocols, str) else protocols or usual
    return [
        choose_protocol(part)
        for each in wanted
        for word in (map(str.strip, each.split(",")) if isinstance(each, str) else [each])
        for part in (usual if word == "all" else [word])
    ]


def _settings_for(choice: ProtocolChoice, settings: Settings) -> dict[str, Any]:
    general_first = sorted(settings, key=lambda key: "." in key)
    own = {key.removeprefix(f"{choice.name}."): settings[key] for key in general_first}
    return {key: value for key, value in own.items() if key in choice.kind.defaults}


def _fair_settings(choice: ProtocolChoice, given: Settings) -> dict[str, Any]:
    if not choice.built_in or choice.name not in FAIR_SETTINGS:
        return {}
    fair, overruling = FAIR_SETTINGS[choice.name]
    return {} if overruling & given.keys() else dict(fair)


def _row(
    choices: list[ProtocolChoice],
    scenario: Scenario,
    setup: NetworkSetup,
    verdicts: bool,
    job: tuple[int, int],
) -> dict[str, Any]:
    choice, setup = choices[job[0]], replace(setup, seed=repeat_seed(setup.seed, job[1]))
    row: dict[str, Any] = {"protocol": choice.name, "converged": False}
    row |= dict.fromkeys(("max_error", "rounds", "messages", "bytes", "cpu_s"))
    settings = _settings_for(choice, scenario.settings)
    fair = _fair_settings(choice, settings)
    settings |= fair
    try:
        plan = make_plan(structs.replace(scenario, protocol=choice, settings=settings), setup)
        # One round first, so that loading libraries is not charged to whoever needs them first.
        execute_now(replace(plan, rounds=1), None)
        started = time.process_time()
        run = execute_now(plan, None)
        row["cpu_s"] = time.process_time() - started
    except EdgeveilError as error:
        return row | {"observers": {}, "fair_settings": {}, "problem": str(error)}
    sizes = (int(part.sizes().sum()) for part in run.record.messages())
    return row | {
        "converged": run.converged,
        "max_error": json_numbers(run.max_error),
        "rounds": run.rounds,
        "messages": run.messages,
        "bytes": sum(sizes) if run.complete else None,
        "observers": {
            each.view.name: _learnt(each, run, choice, verdicts)
            for each in observer_summaries(run, choice)
        },
        "fair_settings": fair,
        "problem": run.failure if run.stalled_at is None else f"stalled: {stall_of(run)}",
    }


def _summed_up(repeats: list[dict[str, Any]]) -> dict[str, Any]:
    """Means, with their 95% intervals. All else is of the first repeat, but for a problem."""
    row, ran = repeats[0], [each for each in repeats if each["rounds"] is not None]
    if len(repeats) == 1:
        return row
    row |= {"converged": all(each["converged"] for each in repeats)}
    row["problem"] = next((each["problem"] for each in repeats if each["problem"]), None)
    _average(row, ran, COSTS)
    for name, found in row["observers"].items():
        _average(
            found, [each["observers"][name] for each in ran], ("mean_spread", "estimate_ratio")
        )
    return row


def _average(row: dict[str, Any], repeats: list[dict[str, Any]], keys: Iterable[str]) -> None:
    row["intervals"] = {}
    for key in keys:
        if len(numbers := [each[key] for each in repeats if each[key] is not None]) > 1:
            row[key], margin = mean_with_margin(numbers)
            row["intervals"][key] = [row[key] - margin, row[key] + margin]


def _learnt(
    briefing: ObserverSummary, run: Run, choice: ProtocolChoice, wholly: bool
) -> dict[str, Any]:
    grade = grade_of(run, briefing.view, briefing.found, choice, wholly)
    return briefing.to_dict() | {
        "verdict": grade.words,
        "best_spread": grade.best_spread,
        "mean_spread": grade.mean_spread,
    }
