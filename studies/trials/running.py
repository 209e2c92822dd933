"""Run many trials of one scenario: at once on arrays, or else one by one on all cores."""

import warnings
from collections.abc import Sequence
from functools import partial
from os import PathLike
from pathlib import Path
from typing import Any, Never

from msgspec import structs

from ...basics.errors import EdgeveilWarning, InputError
from ...basics.progress import Progress
from ...basics.text import counted
from ...inputs.cautions import cautions_among
from ...inputs.values.source import is_recipe
from ...records.storage import claim_folder
from ...runtime.batches.planning import (
    batch_size,
    chunk_of,
    obstacle_to,
    sums_otherwise,
    values_by_trial,
)
from ...runtime.batches.running import run_batch
from ...runtime.batches.trial_array import Unbatchable
from ...runtime.execution import execute_now
from ...runtime.planning.forecast import prepare
from ...runtime.planning.network_setup import set_up_network
from ...runtime.planning.option_types import (
    Agents,
    Column,
    Columns,
    Engine,
    Links,
    Perturbations,
    ProtocolSpec,
    Schedule,
    Table,
    Tables,
    WeightRule,
)
from ...runtime.planning.plan import LoadedValues, Plan, make_plan
from ...runtime.planning.scenario import (
    Scenario,
    overridden,
    read_scenario_file,
    scenario_from,
    scenario_options,
)
from ...runtime.workers.pool import share_out
from ..sweep.batching import FirstRun
from ..sweep.design import MOST_TRIALS, Design, repeat_seed, whole_number
from ..sweep.inputs import portable
from ..sweep.progress import SweepProgress
from ..sweep.trial import Results, observe, results_of, run_job
from .result import Trials
from .tally import Tally

_NETWORK_KEYS = (
    "directed",
    "transpose",
    "largest_component",
    "edge_columns",
    "weight_column",
    "radius",
    "name_column",
)


def trials(
    graph: Any = None,
    values: Any = None,
    *,
    count: int = 1000,
    scenario: str | PathLike[str] | None = None,
    workers: int | None = None,
    out: str | PathLike[str] | None = None,
    protocol: ProtocolSpec | None = None,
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
    engine: Engine | None = None,
    seed: int | None = None,
    **unknown: Never,
) -> Trials:
    """Run a scenario ``count`` times on one network. ``options`` are its keys, as for ``simulate``.

    Draws differ by trial, and so do values from a recipe. Trial k is the run that ``simulate``
    makes with ``seed=seeds[k]`` on ``network``. Code that cannot take arrays runs trial by trial in
    ``workers`` processes, and ``notes`` says why. ``out`` gets the table and the figure.
    """
    options = scenario_options(locals())
    if (count := whole_number("count", count)) > MOST_TRIALS:
        raise InputError(f"count may be at most {MOST_TRIALS:,}. Run several, with other seeds.")
    workers = None if workers is None else whole_number("workers", workers)
    stated = {} if scenario is None else read_scenario_file(scenario)
    keys = overridden(stated, options)
    keys = {key: value for key, value in keys.items() if key not in ("out", "sweep")}
    chosen = scenario_from(keys)
    setup = set_up_network(chosen)
    record = chosen.record or (None if setup.observers else "none")
    plan = make_plan(structs.replace(chosen, record=record), setup)
    folder = None if out is None else claim_folder(Path(out))
    seeds = [repeat_seed(setup.seed, trial) for trial in range(count)]
    errors: list[float] = []
    first = FirstRun(plan, execute_now(plan, None, errors), errors)
    results: Results = results_of(first.run) | {"states": first.run.state_rows, "errors": errors}
    observe(first.run, plan.deployment.protocol, results["observers"], detailed=True)
    tally = Tally(count, first.run.state_rows.shape)
    tally.keep(0, results)
    notes = cautions_among((*plan.topology.notes, *plan.notes)) + _at_once(
        chosen, first, seeds, tally
    )
    if alone := tally.missing():
        design = Design(_fixed(keys, plan), {}, {}, count, setup.seed, {}, None, detailed=True)
        _one_by_one(design, alone, workers, tally)
    found = Trials(first.run, seeds, values_by_trial(chosen, plan, seeds), tally, notes, folder)
    if failed := [each for each in tally.failures if each]:
        problem = f"{counted(len(failed), 'trial')} failed. The first: {failed[0]}"
        warnings.warn(problem, EdgeveilWarning, stacklevel=2)
    if folder is not None:
        found.write(folder)
    return found


def _at_once(scenario: Scenario, first: FirstRun, seeds: list[int], tally: Tally) -> list[str]:
    """Keep all that arrays can give, and say why the rest must run alone."""
    plan, name = first.plan, first.plan.deployment.protocol.name
    if why := obstacle_to(plan, len(seeds)) or (first.run.failure and "the first one failed"):
        return [f"{name} ran trial by trial, since {why}."]
    with warnings.catch_warnings(action="ignore", category=EdgeveilWarning):
        limit = prepare(plan).round_limit
    size, start, roughly = batch_size(plan), 0, sums_otherwise(plan)
    with Progress() as line:

        def on_round(round: int) -> None:
            if line.due:
                line.show(
                    f"{start:,} of {len(seeds):,} trials done; the next are in round {round:,}"
                )

        for start in range(0, len(seeds), size):
            try:
                batch = run_batch(
                    chunk_of(scenario, plan, seeds[start : start + size]), limit, on_round
                )
                if not start and batch.odd[0]:
                    raise Unbatchable("its runs do not end by converging plainly")
                if not start:
                    batch.require_like(first.errors, first.run.state_rows, roughly)
            except Unbatchable as obstacle:
                return [f"{name} ran trial by trial, since {obstacle}."]
            tally.keep_all(start, batch)
    notes = [
        "Python's sum() rounds otherwise on arrays, so these match runs only to rounding."
    ] * roughly
    if odd := len(tally.missing()):
        notes.append(f"{counted(odd, 'trial')} did not converge plainly, and ran alone.")
    return notes


def _fixed(keys: dict[str, Any], plan: Plan) -> dict[str, Any]:
    """The scenario with its network and values settled, for any seed and any process."""
    fixed = {key: value for key, value in keys.items() if key not in (*_NETWORK_KEYS, "seed")}
    fixed |= {"graph": plan.topology, "weights": None if plan.topology.weights is None else "given"}
    if not is_recipe(fixed.get("values")):
        fixed |= LoadedValues(plan.values, (), plan.deployment.rows).given()
    return {key: value if key == "graph" else portable(key, value) for key, value in fixed.items()}


def _one_by_one(design: Design, waiting: Sequence[int], workers: int | None, tally: Tally) -> None:
    with (progress := SweepProgress(design.repeats - len(waiting), design.repeats)):

        def keep(trial: int, results: Results) -> None:
            tally.keep(trial, results)
            progress.count(failed=results["error"] is not None)

        work = partial(run_job, design, design.seed or 0)
        share_out(work, waiting, [design.fixed.get("protocol")], keep, workers)
