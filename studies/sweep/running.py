"""Run a grid of scenarios many times each, on this machine or on a Dask cluster."""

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
from ...inputs.cautions import cautions_among, warn_of_cautions
from ...records.provenance import surroundings
from ...records.storage import write_manifest, write_whole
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
from ...runtime.planning.scenario import scenario_from, scenario_options
from ...runtime.workers.pool import Keep, run_locally
from .batching import batches_of
from .dask import Runner, cluster
from .design import Design, read_design, whole_number
from .figure import check_plot
from .folder import (
    FORMAT_VERSION,
    MANIFEST,
    SweepManifest,
    finished_trials,
    journal,
    locked,
    require_unchanged,
    stored_manifest,
)
from .progress import SweepProgress
from .result import FILES, Sweep
from .table import as_csv, as_parquet, tidy_rows
from .trial import Job, Results, pack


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
    """Run every point of ``grid``, such as ``{"settings.sigma": [1, 10]}``, ``repeats`` times.

    ``options`` are a scenario's keys, as for ``simulate``. All override the TOML file ``scenario``.
    Trials run in ``workers`` processes, by default one for each core, or on the Dask cluster at
    ``scheduler``; the rows are the same. A trial that fails is a row with an ``error``.

    ``out`` gets the table and the plot. The same call again resumes an interrupted sweep, and
    ``sweep(out=folder)`` alone opens a finished one.
    """
    options = scenario_options(locals())
    options.pop("out", None)
    if workers is not None and scheduler is not None:
        raise InputError("a cluster has its own workers. Give --workers or --scheduler, not both.")
    cores = usable_cores() if workers is None else whole_number("workers", workers)
    if out is not None and all(x is None for x in (scenario, grid, repeats, *options.values())):
        return _opened(Path(out))
    design = read_design(scenario, grid, repeats, options)
    check_plot(design.plot, design.labels, _observer_names(design))
    out = design.out if out is None else out
    with contextlib.ExitStack() as held:
        folder = Path(held.enter_context(tempfile.TemporaryDirectory()) if out is None else out)
        # A first look, without the lock: neither a refusal nor a finished sweep writes anything.
        manifest, finished = _state(folder, design)
        if len(finished) == manifest.trials and _is_written(folder, manifest, design):
            return _result(manifest, finished, folder)
        run: Runner = functools.partial(run_locally, cores)
        if scheduler is not None and len(finished) < manifest.trials:
            run = held.enter_context(cluster(scheduler))
        parcel = pack(design, manifest.seed)
        held.enter_context(locked(folder))
        if stored_manifest(folder):
            # Another sweep may have begun here, or gone on, since that look.
            manifest, finished = _state(folder, design)
            parcel = pack(design, manifest.seed)
        write_manifest(folder / MANIFEST, manifest)
        try:
            _run_the_rest(folder, manifest, design, finished, functools.partial(run, parcel))
            manifest = replace(manifest, plot=design.plot)
            result = _result(manifest, finished, None if out is None else folder)
            if out is not None:
                _write(folder, result)
                write_manifest(folder / MANIFEST, manifest)
        except (KeyboardInterrupt, RunError, OSError) as error:
            if out is not None:
                error.add_note(
                    f"{len(finished):,} of {manifest.trials:,} trials are kept. "
                    f"To resume, run the same again with --out {folder}"
                )
            raise
        return result


def _result(manifest: SweepManifest, finished: dict[int, Results], out: Path | None) -> Sweep:
    # Workers read the files, and their warnings reach nobody.
    notes = cautions_among(
        note for at in sorted(finished) for note in finished[at].get("notes", ())
    )
    warn_of_cautions(notes)
    return Sweep(manifest, tidy_rows(manifest, finished), out, notes)


def _observer_names(design: Design) -> list[str]:
    def stated(key: str) -> list[Any]:
        values = [design.fixed.get(key), *design.grid.get(key, [])]
        return [getattr(scenario_from({key: v}), key) for v in values if v is not None]

    names = ["curious"] * any(stated("curious")) + ["eavesdropper"] * any(stated("tap"))
    return names + [observer.name for listed in stated("observers") for observer in listed]


def _opened(folder: Path) -> Sweep:
    if (manifest := stored_manifest(folder)) is None:
        raise InputError(f"{folder} holds no sweep to open. Give a scenario to run one.")
    finished = finished_trials(folder, manifest.trials)
    if len(finished) < manifest.trials:
        raise InputError(
            f"the sweep in {folder} has finished {len(finished):,} of {manifest.trials:,} trials. "
            "Give its scenario too, and it resumes."
        )
    return _result(manifest, finished, folder)


def _state(folder: Path, design: Design) -> tuple[SweepManifest, dict[int, Results]]:
    if stored := stored_manifest(folder):
        require_unchanged(folder, stored, design)
        return stored, finished_trials(folder, stored.trials)
    manifest = SweepManifest(
        format_version=FORMAT_VERSION,
        edgeveil=version("edgeveil"),
        seed=secrets.randbits(48) if design.seed is None else design.seed,
        repeats=design.repeats,
        grid=design.labels,
        fingerprints=design.fingerprints(),
        plot=design.plot,
        made_with=surroundings(),
    )
    return manifest, {}


def _is_written(folder: Path, manifest: SweepManifest, design: Design) -> bool:
    return manifest.plot == design.plot and all((folder / name).is_file() for name in FILES)


def _run_the_rest(
    folder: Path,
    manifest: SweepManifest,
    design: Design,
    finished: dict[int, Results],
    run: Callable[[Sequence[Job], Keep], None],
) -> None:
    missing = [trial for trial in range(manifest.trials) if trial not in finished]
    if not missing:
        return
    before, now = manifest.made_with | {"edgeveil": manifest.edgeveil}, surroundings()
    if changed := [key for key in before if before[key] != now.get(key)]:
        was, has = (
            ", ".join(f"{key} {each.get(key)}" for key in changed) for each in (before, now)
        )
        warnings.warn(
            f"{was} began this sweep, and its rows may differ from those that {has} now adds.",
            EdgeveilWarning,
            stacklevel=3,
        )
    # They would pass for the whole sweep's, if this one were killed after its last trial.
    for name in FILES:
        (folder / name).unlink(missing_ok=True)
    # One repeat of every point comes first, which keeps the estimate of the time left honest.
    missing.sort(key=lambda trial: trial % manifest.repeats)
    keeping, progress = threading.Lock(), SweepProgress(len(finished), manifest.trials)
    with journal(folder) as append, progress:

        def keep(trial: int, results: Results) -> None:
            with keeping:
                append(trial, results)
                finished[trial] = results
                progress.count(failed=results["error"] is not None)

        def keep_all(_: Job, results: Results) -> None:
            for trial, row in results.get("rows", {}).items():
                keep(trial, row)

        if batches := batches_of(design, manifest.seed, missing):
            run(batches, keep_all)
        if missing := [trial for trial in missing if trial not in finished]:
            run(missing, keep)


def _write(folder: Path, result: Sweep) -> None:
    from ...basics.plotting import save_figure

    write_whole(folder / "results.csv", as_csv(result.rows))
    write_whole(folder / "results.parquet", as_parquet(result.rows))
    for drawn in save_figure(result.figure(), folder / ".plot"):
        drawn.replace(folder / drawn.name.removeprefix("."))
