"""Help in sections, by purpose. Typer does that only with rich, which takes long to load."""

from typing import Any

from typer.core import TyperCommand, TyperGroup


def _write_sections(formatter: Any, entries: list[tuple[Any, str, Any]]) -> None:
    sections: dict[str, list[Any]] = {}
    for owner, usual, record in entries:
        panel = getattr(owner, "rich_help_panel", None)
        if record is not None:
            sections.setdefault(panel if isinstance(panel, str) else usual, []).append(record)
    for title, records in sections.items():
        with formatter.section(title):
            formatter.write_dl(records)


class GroupedOptions(TyperCommand):
    def format_options(self, ctx: Any, formatter: Any) -> None:
        ranked = sorted(self.get_params(ctx), key=lambda each: each.param_type_name != "argument")
        _write_sections(
            formatter,
            [
                (each, f"{each.param_type_name.title()}s", each.get_help_record(ctx))
                for each in ranked
            ],
        )


class GroupedCommands(TyperGroup):
    def format_commands(self, ctx: Any, formatter: Any) -> None:
        _write_sections(
            formatter,
            [
                (each, "Commands", (name, each.get_short_help_str(88)))
                for name, each in self.commands.items()
            ],
        )
