"""The command ``sweep``. It takes its scenario from a file, as only that can hold a grid."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from .options import AsJson
from .output import new_log_folder, show


def sweep(
    scenario: Annotated[
        Path, Argument(metavar="SCENARIO.toml", help="A scenario with a [sweep] table.")
    ],
    out: Annotated[
        Path | None,
        Option(metavar="DIR", help="A new folder, or a sweep to resume. Default: under logs/."),
    ] = None,
    repeats: Annotated[
        int | None, Option(metavar="N", help="Trials at each point of the grid.")
    ] = None,
    workers: Annotated[
        int | None, Option(metavar="N", help="Local processes. Default: one for each core.")
    ] = None,
    scheduler: Annotated[
        str | None, Option(metavar="ADDRESS", help="Run on the Dask cluster at tcp://HOST:PORT.")
    ] = None,
    seed: Annotated[int | None, Option(metavar="N", help="Fixes every repeat's seed.")] = None,
    as_json: AsJson = False,
) -> None:
    """Run a grid of scenarios many times each, into one table and a plot."""
    from ..runtime.planning.scenario import read_scenario_file
    from ..studies.sweep.running import sweep

    folder = out or read_scenario_file(scenario).get("out") or new_log_folder("sweep")
    result = sweep(
        scenario, out=folder, repeats=repeats, workers=workers, scheduler=scheduler, seed=seed
    )
    show(result, as_json, succeeded=any(row["error"] is None for row in result.rows))
