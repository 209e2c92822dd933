"""The ``edgeveil`` command. It imports the numerical stack only once a command needs it."""

import io
import sys
from typing import Annotated

import typer

from . import privacy_commands, report_command, simulation_commands, study_commands, sweep_command
from .failures import with_clear_failures
from .protocols_command import protocols

app = typer.Typer(
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
)
for command in (
    simulation_commands.run,
    simulation_commands.replay,
    simulation_commands.log,
    simulation_commands.graph,
    protocols,
    privacy_commands.attack,
    privacy_commands.twin,
    privacy_commands.audit,
    report_command.report,
    study_commands.paper,
    study_commands.compare,
    study_commands.trials,
    sweep_command.sweep,
):
    app.command()(with_clear_failures(command))


def _print_version(wanted: bool) -> None:
    if wanted:
        from importlib.metadata import version

        print(f"edgeveil {version('edgeveil')}")
        raise typer.Exit


@app.callback()
def overview(
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, help="Print the version.")
    ] = False,
) -> None:
    """Simulate private averaging on a network, and find out who can learn what.

    Try: edgeveil run --graph karate --values normal:50,10 --curious 0 --tap all
    """


def main(arguments: list[str] | None = None) -> None:
    sys.set_int_max_str_digits(0)
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")
    app(arguments, prog_name="edgeveil")
