"""The ``edgeveil`` command. It imports the numerical stack only once a command needs it."""

import io
import sys
from typing import Annotated

import typer

from . import privacy_commands, report_command, simulation_commands, study_commands, sweep_command
from .failures import with_clear_failures
from .help import GroupedCommands, GroupedOptions
from .protocols_command import protocols

app = typer.Typer(
    cls=GroupedCommands,
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"]},
)
_PURPOSES = {
    "Simulate": (simulation_commands.run, study_commands.trials, sweep_command.sweep),
    "Find out who learns what": (
        privacy_commands.audit,
        privacy_commands.attack,
        privacy_commands.twin,
    ),
    "Look into a run": (report_command.report, simulation_commands.log, simulation_commands.replay),
    "Choose a network and a protocol": (
        simulation_commands.graph,
        protocols,
        study_commands.compare,
        study_commands.paper,
    ),
}
for purpose, commands in _PURPOSES.items():
    for command in commands:
        app.command(cls=GroupedOptions, rich_help_panel=purpose)(with_clear_failures(command))


def _print_version(requested: bool) -> None:
    if requested:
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
    """Run the command in ``arguments``, by default this process's own, and exit with its status."""
    # A protocol's integers, such as a modulus, may be longer than Python prints by default.
    sys.set_int_max_str_digits(0)
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            # On Windows, a pipe or a file would get the old code page, which lacks most letters.
            encoding = stream.encoding if stream.isatty() else "utf-8"
            stream.reconfigure(encoding=encoding, errors="backslashreplace")
    app(arguments, prog_name="edgeveil")
