"""The command ``report``, which writes a page and figures from one reading of the log."""

import json
from pathlib import Path
from typing import Annotated

from typer import Option

from ..basics.errors import InputError
from .options import AsJson, OwnProtocol, RunOrView


def report(
    source: RunOrView,
    out: Annotated[
        Path | None,
        Option(metavar="FILE", help="Default: RUN/private/report.html, or VIEW/report.html."),
    ] = None,
    folder: Annotated[
        Path | None, Option("--figures", metavar="DIR", help="Also save the figures here.")
    ] = None,
    formats: Annotated[
        list[str] | None,
        Option("--format", metavar="png|svg|pdf", help="For --figures. Repeatable. Default: png."),
    ] = None,
    protocol: OwnProtocol = None,
    as_json: AsJson = False,
) -> None:
    """Write one HTML page that replays a run or a view, and says who learnt what."""
    from ..basics.results import align_columns
    from ..report.contents import read_contents
    from ..report.page import page_path, write_page
    from ..report.wording import sharing_warning
    from ..runtime.listing import open_record

    if formats and folder is None:
        raise InputError("--format is for figures, and the page is HTML. Add --figures DIR.")
    run_or_view = open_record(source)
    path = page_path(run_or_view, out)
    contents = read_contents(run_or_view, protocol)
    saved: list[Path] = []
    if folder is not None:
        from ..report.run_figures import draw_figures, save_figures

        figures = draw_figures(contents)
        saved = save_figures(figures, folder, formats or ["png"], private=contents.holds_secrets)
    write_page(contents, path)
    if as_json:
        written = {"report": str(path), "figures": [str(file) for file in saved]}
        print(
            json.dumps(written | {"private": contents.holds_secrets, "thinned": contents.thinned})
        )
        return
    lines = [("Report", str(path)), ("", sharing_warning(contents))]
    lines += [("Thinned", note) for note in contents.thinned]
    print(align_columns(lines + [("Figure", str(file)) for file in saved]))
