"""Run many trials of one scenario: in batches on arrays, or else one by one on all cores.

A batch runs the protocol's own code once, on arrays that have an entry for each trial. The first
trial is also run in the ordinary way, and batches are trusted only if they reproduce it. Any trial
that a batch cannot give runs alone, so the results are the same either way.
"""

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
    obstacle_to_batching,
    plan_batch,
    sum_rounds_differently,
    values_by_trial,
)
from ...runtime.batches.running import run_batch
from ...runtime.batches.trial_array import Unbatchable
from ...runtime.execution import execute_blocking
from ...runtime.planning.agent_values import LoadedValues
from ...runtime.planning.forecast import forecast_run
from ...runtime.planning.network_setup import set_up_network
from ...runtime.planning.option_types import (
    Agents,
    Column,
    Columns,
    Engine,
    Links,
    MissingRule,
    Perturbations,
    ProtocolSpec,
    Schedule,
    Table,
    Tables,
    WeightRule,
)
from ...runtime.planning.plan import Plan, make_plan
from ...runtime.planning.scenario import (
    Scenario,
    merge_options,
    parse_scenario,
    read_scenario_file,
    scenario_options,
)
from ...runtime.workers.pool import share_out
from ..sweep.batching import FirstRun
from ..sweep.design import MOST_TRIALS, Design, repeat_seed, whole_number
from ..sweep.inputs import portable
from ..sweep.progress import SweepProgress
from ..sweep.trial import Results, attack_results, run_job, run_results
from .collector import TrialCollector
from .result import Trials

_NETWORK_KEYS = (
    "directed",
    "transpose",
    "largest_component",
    "edge_columns",
    "weight_column",
    "radius",
    "name_column",
)
"""The keys that say how to read the network, which have done their work once it is read."""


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
    missing: MissingRule | None = None,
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
    """Run one scenario many times on one network, and give the errors of every trial and round.

    Random draws differ between trials, and so do values from a recipe such as ``"normal:0,1"``.
    All other keywords are a scenario's keys, which ``simulate`` explains.

    Parameters
    ----------
    count
        How many trials to run.
    scenario
        A TOML file with a scenario's keys. Keywords override it.
    workers
        The most processes for trials that must run one by one, as with observers or with code that
        cannot take arrays. The default is one for each core.
    out
        A new folder for the table and the figure.

    Returns
    -------
    Trials
        ``seeds``, ``values``, ``states``, ``rounds``, ``converged``, ``errors``, ``attack_errors``
        and ``rows`` have an entry for each trial, and ``figure()`` draws the error by round. Trial
        k is the run that ``simulate`` makes on ``network`` with ``seed=seeds[k]``. If trials ran
        one by one, ``notes`` says why.

    Examples
    --------
    >>> result = edgeveil.trials("ring:5", "normal:50,10", count=100, rounds=20, seed=1)
    >>> result.states.shape, result.errors.shape
    ((100, 5), (100, 20))
    """
    options = scenario_options(locals())
    if (count := whole_number("count", count)) > MOST_TRIALS:
        raise InputError(f"count may be at most {MOST_TRIALS:,}. Run several, with other seeds.")
    workers = None if workers is None else whole_number("workers", workers)
    file_keys = {} if scenario is None else read_scenario_file(scenario)
    keys = merge_options(file_keys, options)
    keys = {key: value for key, value in keys.items() if key not in ("out", "sweep")}
    common = parse_scenario(keys)
    setup = set_up_network(common)
    if not (common.record or setup.observers):
        # Without observers, nobody reads a trial's log.
        common = structs.replace(common, record="none")
    plan = make_plan(common, setup)
    folder = None if out is None else claim_folder(Path(out))
    seeds = [repeat_seed(setup.seed, trial) for trial in range(count)]

    first, collector = _run_first_trial(plan, count)
    notes = cautions_among((*plan.topology.notes, *plan.notes))
    notes += _run_in_batches(common, first, seeds, collector)
    if unfinished := collector.missing():
        design = Design(_portable_keys(keys, plan), repeats=count, seed=setup.seed, detailed=True)
        _run_one_by_one(design, unfinished, workers, collector)

    values_of_trials = values_by_trial(common, plan, seeds)
    result = Trials(first.run, seeds, values_of_trials, collector, notes, folder)
    if failures := [failure for failure in collector.failures if failure]:
        problem = f"{counted(len(failures), 'trial')} failed. The first: " + failures[0]
        warnings.warn(problem, EdgeveilWarning, stacklevel=2)
    if folder is not None:
        result.write(folder)
    return result


def _run_first_trial(plan: Plan, count: int) -> tuple[FirstRun, TrialCollector]:
    """Run trial 0 in the ordinary way, and start a collector of ``count`` trials with it."""
    errors: list[float] = []
    run = execute_blocking(plan, None, errors)
    results: Results = run_results(run) | {"states": run.state_rows, "errors": errors}
    results["observers"].update(attack_results(run, plan.deployment.protocol, detailed=True))
    collector = TrialCollector(count, run.state_rows.shape)
    collector.add_trial(0, results)
    return FirstRun(plan, run, errors), collector


def _run_in_batches(
    scenario: Scenario, first: FirstRun, seeds: list[int], collector: TrialCollector
) -> list[str]:
    """Collect all the trials that batches can give, and return notes on why others cannot be."""
    plan = first.plan
    name = plan.deployment.protocol.name
    if why := obstacle_to_batching(plan, len(seeds)) or (
        first.run.failure and "the first one failed"
    ):
        return [f"{name} ran trial by trial, since {why}."]
    # The first trial has given these warnings already.
    with warnings.catch_warnings(action="ignore", category=EdgeveilWarning):
        round_limit = forecast_run(plan).round_limit
    size = batch_size(plan)
    rounds_differently = sum_rounds_differently(plan)
    with Progress() as progress:

        def show_progress(done: int, round: int) -> None:
            if progress.due:
                progress.show(
                    f"{done:,} of {len(seeds):,} trials done; the next are in round {round:,}"
                )

        for start in range(0, len(seeds), size):
            try:
                batch_plan = plan_batch(scenario, plan, seeds[start : start + size])
                batch = run_batch(batch_plan, round_limit, partial(show_progress, start))
                if start == 0:
                    if batch.must_run_alone[0]:
                        raise Unbatchable("its runs do not end by converging plainly")
                    batch.require_same_as_run(
                        first.errors, first.run.state_rows, rounds_differently
                    )
            except Unbatchable as obstacle:
                return [f"{name} ran trial by trial, since {obstacle}."]
            collector.add_batch(start, batch)
    notes: list[str] = []
    if rounds_differently:
        notes.append(
            "Python's sum() rounds otherwise on arrays, so these match runs only to rounding."
        )
    if missing := collector.missing():
        notes.append(f"{counted(len(missing), 'trial')} did not converge plainly, and ran alone.")
    return notes


def _portable_keys(keys: dict[str, Any], plan: Plan) -> dict[str, Any]:
    """Give the scenario's keys with the loaded network and values in place of their sources.

    A trial in any process then has the same network, even a random one under another seed. Only
    values from a recipe are left to be drawn again.
    """
    fixed = {key: value for key, value in keys.items() if key not in (*_NETWORK_KEYS, "seed")}
    fixed |= {"graph": plan.topology, "weights": None if plan.topology.weights is None else "given"}
    if not is_recipe(fixed.get("values")):
        fixed |= LoadedValues(plan.values, (), plan.deployment.row_layout).given()
    return {key: value if key == "graph" else portable(key, value) for key, value in fixed.items()}


def _run_one_by_one(
    design: Design, missing: Sequence[int], workers: int | None, collector: TrialCollector
) -> None:
    """Run these trials as the repeats of a sweep with one point, in workers if that pays."""
    progress = SweepProgress(done=design.repeats - len(missing), total=design.repeats)
    with progress:

        def keep(trial: int, results: Results) -> None:
            collector.add_trial(trial, results)
            progress.count(failed=results["error"] is not None)

        work = partial(run_job, design, design.seed or 0)
        share_out(work, missing, [design.fixed.get("protocol")], keep, workers)
