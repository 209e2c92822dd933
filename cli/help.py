"""Help in sections, by purpose. Typer does that only with rich, which takes long to load."""

from typing import Any, NamedTuple

from typer.core import TyperCommand, TyperGroup

_SUMMARY_LETTERS = 88
"""What is left of a line of 100 letters beside a command's name."""


class _HelpEntry(NamedTuple):
    """One line of help, for a command, an argument or an option."""

    subject: Any
    default_section: str
    """Its section, unless the subject names one as its ``rich_help_panel``."""
    record: Any
    """Its name and its explanation, or None if it is hidden."""


def _write_sections(formatter: Any, entries: list[_HelpEntry]) -> None:
    """Write the entries under their sections' titles, in the order in which those first occur."""
    sections: dict[str, list[Any]] = {}
    for entry in entries:
        panel = getattr(entry.subject, "rich_help_panel", None)
        title = panel if isinstance(panel, str) else entry.default_section
        if entry.record is not None:
            sections.setdefault(title, []).append(entry.record)
    for title, records in sections.items():
        with formatter.section(title):
            formatter.write_dl(records)


class GroupedOptions(TyperCommand):
    """A command whose help lists its arguments first, and then its options in sections."""

    def format_options(self, ctx: Any, formatter: Any) -> None:
        params = sorted(self.get_params(ctx), key=lambda param: param.param_type_name != "argument")
        entries = [
            _HelpEntry(param, f"{param.param_type_name.title()}s", param.get_help_record(ctx))
            for param in params
        ]
        _write_sections(formatter, entries)


class GroupedCommands(TyperGroup):
    """The top command, whose help lists the others in sections."""

    def format_commands(self, ctx: Any, formatter: Any) -> None:
        entries = [
            _HelpEntry(command, "Commands", (name, command.get_short_help_str(_SUMMARY_LETTERS)))
            for name, command in self.commands.items()
        ]
        _write_sections(formatter, entries)
