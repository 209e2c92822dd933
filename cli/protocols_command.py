"""``protocols``."""

import json
from typing import Annotated, Any, Literal

from typer import Argument, Option

from .options import AsJson


def protocols(
    name: Annotated[str | None, Argument(metavar="NAME", help="Show this one's rule.")] = None,
    format: Annotated[
        Literal["table", "csv", "markdown", "latex"], Option(help="How to print the list.")
    ] = "table",
    as_json: AsJson = False,
) -> None:
    """List the built-in protocols, or show one with its rule."""
    from ..agents.descriptions import described
    from ..basics.results import tabulated
    from ..report.tables import render_table

    found, keys = described(name), ["name", "idea", "network", "source", "settings"]
    if as_json:
        print(json.dumps(found[0] if name else {"protocols": found}))
    elif name:
        shown = found[0] | {"settings": _settings(found[0]["settings"])}
        lines = [(key.title(), shown[key]) for key in (*keys, "class")]
        print(f"{tabulated(lines)}\n\n{shown['rule']}")
    else:
        rows = [each | {"settings": ", ".join(each["settings"]) or "none"} for each in found]
        print(render_table([keys, *([row[key] for key in keys] for row in rows)], format))


def _settings(defaults: dict[str, Any]) -> str:
    from ..runtime.summary import setting_text

    texts = (f"{key}={'auto' if to is None else setting_text(to)}" for key, to in defaults.items())
    return ", ".join(texts) or "none"
