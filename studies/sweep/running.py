"""Run a sweep, or resume or open a stored one.

Every sweep has a folder, which is temporary if the user names none. Trials go into its journal as
they finish, and the table and the plot are made from all of them at the end.
"""

import contextlib
import functools
import secrets
import tempfile
import threading
import warnings
from collections.abc import Callable, Mapping, Sequence
from importlib.metadata import version
from os import PathLike
from pathlib import Path
from typing import Any, Never

from msgspec.structs import replace

from ...basics.cores import usable_cores
from ...basics.errors import EdgeveilWarning, InputError, RunError
from ...basics.phrases import option
from ...inputs.cautions import cautions_among, warn_of_cautions
from ...records.provenance import software_versions
from ...records.storage import write_manifest, write_whole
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
from ...runtime.planning.scenario import parse_scenario, scenario_options
from ...runtime.workers.pool import Keep, run_locally
from .batching import group_into_batches
from .dask import Runner, cluster
from .design import Design, read_design, whole_number
from .figure import check_plot
from .folder import (
    FORMAT_VERSION,
    MANIFEST,
    SweepManifest,
    locked,
    open_journal,
    read_finished_trials,
    require_unchanged,
    stored_manifest,
)
from .progress import SweepProgress
from .result import FILES, Sweep
from .table import as_csv, as_parquet, tidy_rows
from .trial import Job, Results, make_parcel

_SEED_BITS = 48
"""A drawn seed of this size survives a spreadsheet, which keeps 15 digits."""


def sweep(
    scenario: str | PathLike[str] | None = None,
    *,
    out: str | PathLike[str] | None = None,
    grid: Mapping[str, Any] | None = None,
    repeats: int | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    graph: Any = None,
    values: Any = None,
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
) -> Sweep:
    """Run every point of a grid of scenarios several times, and give a row for each trial.

    A trial that fails becomes a row with an ``error``. All other keywords are a scenario's keys,
    which ``simulate`` explains.

    Parameters
    ----------
    scenario
        A TOML file with a scenario's keys, and perhaps a ``[sweep]`` table. Keywords override it.
    out
        A new folder for the table and the plot. The same call again resumes an interrupted sweep
        there, and ``sweep(out=folder)`` alone opens a finished one.
    grid
        A list of values for each key that varies, such as ``{"settings.sigma": [1, 10]}``. Every
        combination is a point.
    repeats
        The trials at each point, by default 1. A repeat has the same seed at every point.
    workers
        The number of local processes. The default is one for each core.
    scheduler
        The address of a Dask cluster to run on instead, as ``"tcp://HOST:PORT"``.

    Returns
    -------
    Sweep
        Its ``rows`` hold a dict for each trial, ``figure()`` plots them, and ``out`` is the folder.

    Examples
    --------
    >>> grid = {"graph": ["ring:4", "ring:6"]}
    >>> result = edgeveil.sweep(values="normal:0,1", grid=grid, seed=1, workers=1)
    >>> [(row["agents"], row["converged"]) for row in result.rows]
    [(4, True), (6, True)]
    """
    options = scenario_options(locals())
    options.pop("out", None)
    if workers is not None and scheduler is not None:
        either = option("workers") + " or " + option("scheduler")
        raise InputError("a cluster has its own workers. Give " + either + ", not both.")
    cores = usable_cores() if workers is None else whole_number("workers", workers)
    arguments = (scenario, grid, repeats, *options.values())
    if out is not None and all(argument is None for argument in arguments):
        return _open_finished(Path(out))
    design = read_design(scenario, grid, repeats, options)
    check_plot(design.plot, design.labels, _observer_names(design))
    out = design.out if out is None else out
    with contextlib.ExitStack() as stack:
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory()) if out is None else out)
        # This first look takes no lock, so that a refusal or a finished sweep writes nothing.
        manifest, finished = _resume_or_begin(folder, design)
        if len(finished) == manifest.trials and _has_current_files(folder, manifest, design):
            return _make_result(manifest, finished, folder)
        runner: Runner = functools.partial(run_locally, cores)
        if scheduler is not None and len(finished) < manifest.trials:
            runner = stack.enter_context(cluster(scheduler))
        parcel = make_parcel(design, manifest.seed)
        stack.enter_context(locked(folder))
        if stored_manifest(folder):
            # Another sweep may have begun here, or gone on, since that look.
            manifest, finished = _resume_or_begin(folder, design)
            parcel = make_parcel(design, manifest.seed)
        write_manifest(folder / MANIFEST, manifest)
        try:
            _run_missing(folder, manifest, design, finished, functools.partial(runner, parcel))
            manifest = replace(manifest, plot=design.plot)
            result = _make_result(manifest, finished, None if out is None else folder)
            if out is not None:
                _write_files(folder, result)
                write_manifest(folder / MANIFEST, manifest)
        except (KeyboardInterrupt, RunError, OSError) as error:
            if out is not None:
                error.add_note(
                    f"{len(finished):,} of {manifest.trials:,} trials are kept. "
                    "To resume, run the same again with " + option("out", str(folder))
                )
            raise
        return result


def _make_result(manifest: SweepManifest, finished: dict[int, Results], out: Path | None) -> Sweep:
    """Turn all trials' results into a ``Sweep``, and warn of what they noted about input files."""
    # It is the workers that read the files, and a warning there reaches nobody.
    notes = cautions_among(
        note for trial in sorted(finished) for note in finished[trial].get("notes", ())
    )
    warn_of_cautions(notes)
    return Sweep(manifest, tidy_rows(manifest, finished), out, notes)


def _observer_names(design: Design) -> list[str]:
    """List the observers that any trial has, and so the columns that the plot may ask for."""

    def parsed_values(key: str) -> list[Any]:
        values = [design.fixed.get(key), *design.grid.get(key, [])]
        return [getattr(parse_scenario({key: value}), key) for value in values if value is not None]

    names: list[str] = []
    if any(parsed_values("curious")):
        names.append("curious")
    if any(parsed_values("tap")):
        names.append("eavesdropper")
    for observers in parsed_values("observers"):
        names += [observer.name for observer in observers]
    return names


def _open_finished(folder: Path) -> Sweep:
    """Read a stored sweep without its scenario, which is possible only if no trial is missing."""
    if (manifest := stored_manifest(folder)) is None:
        raise InputError(f"{folder} holds no sweep to open. Give a scenario to run one.")
    finished = read_finished_trials(folder, manifest.trials)
    if len(finished) < manifest.trials:
        raise InputError(
            f"the sweep in {folder} has finished {len(finished):,} of {manifest.trials:,} trials. "
            "Give its scenario too, and it resumes."
        )
    return _make_result(manifest, finished, folder)


def _resume_or_begin(folder: Path, design: Design) -> tuple[SweepManifest, dict[int, Results]]:
    """Give the folder's manifest and finished trials, or else a new manifest. This only reads."""
    if stored := stored_manifest(folder):
        require_unchanged(folder, stored, design)
        return stored, read_finished_trials(folder, stored.trials)
    manifest = SweepManifest(
        format_version=FORMAT_VERSION,
        edgeveil=version("edgeveil"),
        seed=secrets.randbits(_SEED_BITS) if design.seed is None else design.seed,
        repeats=design.repeats,
        grid=design.labels,
        fingerprints=design.fingerprints(),
        plot=design.plot,
        made_with=software_versions(),
    )
    return manifest, {}


def _has_current_files(folder: Path, manifest: SweepManifest, design: Design) -> bool:
    """Say whether the tables and plots are all there, and the plot is the one that is asked for."""
    return manifest.plot == design.plot and all((folder / name).is_file() for name in FILES)


def _run_missing(
    folder: Path,
    manifest: SweepManifest,
    design: Design,
    finished: dict[int, Results],
    run_jobs: Callable[[Sequence[Job], Keep], None],
) -> None:
    """Run the trials that ``finished`` lacks, and add each one to it and to the journal.

    Batches go first, and whatever they do not give then runs trial by trial.
    """
    missing = [trial for trial in range(manifest.trials) if trial not in finished]
    if not missing:
        return
    _warn_of_other_versions(manifest)
    # Old tables would pass for the new ones, if this sweep were killed after its last trial.
    for name in FILES:
        (folder / name).unlink(missing_ok=True)
    # One repeat of every point comes first, which keeps the estimate of the time left honest.
    missing.sort(key=lambda trial: trial % manifest.repeats)
    # Each local worker reports from a thread of its own.
    lock = threading.Lock()
    progress = SweepProgress(done=len(finished), total=manifest.trials)
    with open_journal(folder) as append, progress:

        def keep_trial(trial: int, results: Results) -> None:
            with lock:
                append(trial, results)
                finished[trial] = results
                progress.count(failed=results["error"] is not None)

        def keep_batch(_: Job, batch_results: Results) -> None:
            # A batch that crashed has no rows, and its trials stay missing.
            for trial, results in batch_results.get("rows", {}).items():
                keep_trial(trial, results)

        if batches := group_into_batches(design, manifest.seed, missing):
            run_jobs(batches, keep_batch)
        if missing := [trial for trial in missing if trial not in finished]:
            run_jobs(missing, keep_trial)


def _warn_of_other_versions(manifest: SweepManifest) -> None:
    """Warn if the sweep began on other libraries or another platform, which may round otherwise."""
    before = manifest.made_with | {"edgeveil": manifest.edgeveil}
    now = software_versions()
    if changed := [key for key in before if before[key] != now.get(key)]:
        old = ", ".join(f"{key} {before[key]}" for key in changed)
        new = ", ".join(f"{key} {now.get(key)}" for key in changed)
        warnings.warn(
            f"{old} began this sweep, and its rows may differ from those that {new} now adds.",
            EdgeveilWarning,
            stacklevel=4,
        )


def _write_files(folder: Path, result: Sweep) -> None:
    """Save the tables and the plots. Each appears under its name only once it is complete."""
    from ...basics.plotting import save_figure

    write_whole(folder / "results.csv", as_csv(result.rows))
    write_whole(folder / "results.parquet", as_parquet(result.rows))
    for hidden_file in save_figure(result.figure(), folder / ".plot"):
        hidden_file.replace(folder / hidden_file.name.removeprefix("."))
