"""The command ``protocols``, which describes the built-in ones."""

import json
from typing import Annotated, Any, Literal

from typer import Argument, Option

from .options import AsJson

_COLUMNS = ("name", "idea", "network", "source", "settings")


def protocols(
    name: Annotated[str | None, Argument(metavar="NAME", help="Show this one's rule.")] = None,
    format: Annotated[
        Literal["table", "csv", "markdown", "latex"], Option(help="How to print the list.")
    ] = "table",
    as_json: AsJson = False,
) -> None:
    """List the built-in protocols, or show one with its rule."""
    from ..agents.descriptions import described
    from ..basics.layout import reflowed, terminal_width
    from ..basics.results import align_columns
    from ..report.tables import render_table

    descriptions = described(name)
    if as_json:
        print(json.dumps(descriptions[0] if name else {"protocols": descriptions}))
    elif name:
        details = descriptions[0] | {"settings": _describe_defaults(descriptions[0]["settings"])}
        lines = [(key.title(), details[key]) for key in (*_COLUMNS, "class")]
        print(f"{align_columns(lines)}\n\n{reflowed(details['rule'], terminal_width())}")
    else:
        cells: list[list[str]] = [list(_COLUMNS)]
        for description in descriptions:
            row = description | {"settings": ", ".join(description["settings"]) or "none"}
            cells.append([row[key] for key in _COLUMNS])
        print(render_table(cells, format))


def _describe_defaults(defaults: dict[str, Any]) -> str:
    """List settings with their defaults. One that depends on the scenario is shown as auto."""
    from ..runtime.summary import setting_text

    texts = (
        f"{key}={'auto' if default is None else setting_text(default)}"
        for key, default in defaults.items()
    )
    return ", ".join(texts) or "none"
