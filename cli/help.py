"""Help in sections, by purpose, and complaints about usage, both as wide as the terminal.

Typer makes sections only with rich, which takes long to load. Its plain help breaks lines inside
words such as ``--max-rounds``.
"""

import inspect
from collections.abc import Generator
from contextlib import contextmanager, nullcontext
from typing import Any, NamedTuple

from typer.core import TyperCommand, TyperGroup

from ..basics.layout import Section, as_text, reflowed, terminal_width, wrapped
from ..basics.text import printable

_WIDEST_HELP = 100
"""Longer lines are hard to read, even where the terminal has room for them."""
_ERROR_PREFIX = "Error: "
"""What Typer prints before a complaint about usage."""


class _HelpEntry(NamedTuple):
    """One line of help, for a command, an argument or an option."""

    subject: Any
    default_section: str
    """Its section, unless the subject names one as its ``rich_help_panel``."""
    record: Any
    """Its name and its explanation, or None if it is hidden."""


def _help_page(command: Any, ctx: Any, subcommands: list[_HelpEntry]) -> str:
    """Give the usage, the description, and then the arguments, options and subcommands."""
    width = min(terminal_width() or _WIDEST_HELP, _WIDEST_HELP)
    usage = " ".join(["Usage:", ctx.command_path, *command.collect_usage_pieces(ctx)])
    params = sorted(command.get_params(ctx), key=lambda param: param.param_type_name != "argument")
    entries = [
        _HelpEntry(param, f"{param.param_type_name.title()}s", param.get_help_record(ctx))
        for param in params
    ]
    parts = (
        "\n".join(wrapped(usage, width, later="  ")),
        reflowed(inspect.cleandoc(command.help or ""), width),
        as_text(_sections(entries + subcommands), width=width),
    )
    return "\n\n".join(parts)


def _sections(entries: list[_HelpEntry]) -> list[Section]:
    """Put the entries under their sections' titles, in the order in which those first occur."""
    records: dict[str, list[Any]] = {}
    for entry in entries:
        panel = getattr(entry.subject, "rich_help_panel", None)
        title = panel if isinstance(panel, str) else entry.default_section
        if entry.record is not None:
            records.setdefault(title, []).append(entry.record)
    return [Section(f"{title}:", lines) for title, lines in records.items()]


@contextmanager
def _complaints_wrapped() -> Generator[None]:
    """Make a complaint about usage fit the terminal, when Typer comes to print it."""
    try:
        yield
    except Exception as error:
        # The class of these errors is click's in some versions of Typer, and private in others.
        complaint: Any = error
        if hasattr(complaint, "format_message"):
            lines = wrapped(printable(complaint.format_message()), terminal_width(), _ERROR_PREFIX)
            complaint.format_message = lambda: "\n".join(lines).removeprefix(_ERROR_PREFIX)
        raise


class GroupedOptions(TyperCommand):
    """A command whose help lists its arguments first, and then its options in sections."""

    def get_help(self, ctx: Any) -> str:
        return _help_page(self, ctx, subcommands=[])


class GroupedCommands(TyperGroup):
    """The top command, whose help lists the others in sections."""

    def get_help(self, ctx: Any) -> str:
        subcommands = [
            _HelpEntry(command, "Commands", (name, command.get_short_help_str(_WIDEST_HELP)))
            for name, command in self.commands.items()
        ]
        return _help_page(self, ctx, subcommands)

    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        # Without arguments, the "complaint" is the page of help, which is laid out already.
        with _complaints_wrapped() if args else nullcontext():
            return super().parse_args(ctx, args)

    def invoke(self, ctx: Any) -> Any:
        with _complaints_wrapped():
            return super().invoke(ctx)
