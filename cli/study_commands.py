"""The commands that make many runs and sum them up: ``paper``, ``compare`` and ``trials``."""

import json
from pathlib import Path
from typing import Annotated, Any, Literal

from typer import Option

from . import options as shared
from .options import AsJson, ScenarioFile, with_options
from .output import new_log_folder, show


def paper(
    out: Annotated[
        Path | None, Option(metavar="DIR", help="A new folder for figures and logs.")
    ] = None,
    as_json: AsJson = False,
) -> None:
    """Reproduce the paper's figures, and run its theorems."""
    from ..studies.paper.reproduction import paper

    result = paper(out or new_log_folder("paper"))
    show(result, as_json, succeeded=result.holds)


@with_options(
    shared.NETWORK, shared.VALUES, shared.SETTINGS, shared.OBSERVERS, shared.FAULTS, shared.STOPPING
)
def compare(
    options: dict[str, Any],
    scenario: ScenarioFile = None,
    protocols: Annotated[
        list[str] | None,
        Option(
            "--protocol",
            "--protocols",
            metavar="P,Q",
            help="Names, all, or FILE.py:Class. Default: all.",
        ),
    ] = None,
    format: Annotated[
        Literal["table", "csv", "markdown", "latex"], Option(help="How to print.")
    ] = "table",
    out: Annotated[
        Path | None,
        Option(metavar="DIR", help="A new folder for the table in every format, and the figure."),
    ] = None,
    repeats: Annotated[
        int, Option(metavar="N", help="Runs of each, for means with 95% intervals.")
    ] = 1,
    verdicts: Annotated[
        bool, Option("--verdicts", help="Audit each whole run, which is slow, not just its start.")
    ] = False,
    workers: Annotated[
        int | None, Option(metavar="N", help="Processes. Default: one for each core.")
    ] = None,
    as_json: AsJson = False,
) -> None:
    """Run several protocols on one network, values and observers, and grade what leaks."""
    from ..studies.compare import compare

    result = compare(
        scenario=scenario,
        protocols=protocols,
        out=out,
        repeats=repeats,
        verdicts=verdicts,
        workers=workers,
        **options,
    ).for_command_line()
    if as_json:
        print(json.dumps(result.to_dict()))
    else:
        print(result.table(format) + (f"\nseed {result.seed}" if format == "table" else ""))


@with_options(
    shared.NETWORK,
    shared.VALUES,
    shared.PROTOCOL,
    shared.SETTINGS,
    shared.OBSERVERS,
    shared.FAULTS,
    shared.STOPPING,
)
def trials(
    options: dict[str, Any],
    scenario: ScenarioFile = None,
    count: Annotated[int, Option(metavar="N", help="How many trials.")] = 1000,
    workers: Annotated[
        int | None,
        Option(metavar="N", help="Processes, where trials run one by one. Default: one a core."),
    ] = None,
    out: Annotated[
        Path | None,
        Option(metavar="DIR", help="A new folder for the table and figure. Default: under logs/."),
    ] = None,
    as_json: AsJson = False,
) -> None:
    """Run one scenario thousands of times at once, and chart its error by round."""
    from ..studies.trials.running import trials

    folder = out or new_log_folder("trials")
    result = trials(scenario=scenario, count=count, workers=workers, out=folder, **options)
    show(result, as_json, succeeded=any(row["error"] is None for row in result.rows))
