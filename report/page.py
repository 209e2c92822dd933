"""One HTML file that shows a run or a view, works offline, and can load nothing else.

Names and messages may come from a stranger's files, so all text is escaped. The page's content
security policy also allows only its own script and style, which it names by their hashes.
"""

import base64
import hashlib
import html
from dataclasses import dataclass
from os import PathLike
from pathlib import Path
from string import Template
from typing import Any

import numpy as np

from ..basics.errors import InputError
from ..basics.phrases import option
from ..records.storage import write_whole
from ..records.views import View
from ..runtime.listing import open_record
from ..runtime.run import Run
from .cards import observer_card
from .contents import ReportContents, Source, read_contents
from .markup import card_html, definition_list, escape, list_items, prose_html, summary_html
from .payload import encode_contents
from .wording import describe_outcome, list_facts, page_title, sharing_warning

_SIGNATURE = b'<meta name="generator" content="edgeveil report">'
_SIGNATURE_WITHIN_BYTES = 200
"""The signature stands in the first lines of assets/page.html, so no more of a file is read."""
_STYLES = ("page.css", "drawings.css")
_SCRIPTS = (
    "basics.js",
    "perspective.js",
    "camera.js",
    "symbols.js",
    "network.js",
    "legend.js",
    "listing.js",
    "axes.js",
    "charts.js",
    "player.js",
    "controls.js",
)


def write_report(
    source: Source, out: str | PathLike[str] | None = None, *, protocol: Any = None
) -> Path:
    """Write one HTML page that replays a run or a view, and says who learnt what.

    A run's page holds every private value, so only its owner may read the file. A view's page holds
    only what that observer saw.

    Parameters
    ----------
    source
        A ``Run``, a ``View``, or the folder of either.
    out
        The file to write, by default ``RUN/private/report.html`` or ``VIEW/report.html``. Nothing
        but an earlier report is ever overwritten.
    protocol
        Your own protocol's class or ``"FILE.py:Class"``. A log holds no code, so without this its
        views cannot be attacked.

    Returns
    -------
    Path
        The file that was written.

    Examples
    --------
    >>> run = edgeveil.simulate("ring:4", [3, 1, 4, 8], curious=0, seed=1)
    >>> edgeveil.write_report(run, "ring.html").name
    'ring.html'
    """
    source = open_record(source)
    path = page_path(source, out)
    return write_page(read_contents(source, protocol), path)


@dataclass(frozen=True, repr=False)
class Player:
    """A report's page, which a notebook shows when this ends a cell. ``player`` makes it.

    It is only for display, as through ``IPython.display.display``.

    Other members are internal, and may change.
    """

    page: str
    height: int

    def _repr_html_(self) -> str:
        size = f'style="width:100%;height:{self.height}px;border:0"'
        # Without allow-same-origin, the page cannot reach the notebook around it.
        return f'<iframe sandbox="allow-scripts" {size} srcdoc="{html.escape(self.page)}"></iframe>'

    def __repr__(self) -> str:
        return "<a player, which a notebook shows; write_report() saves it as a page>"


def player(source: Source, *, protocol: Any = None, height: int = 900) -> Player:
    """Show the page of ``write_report`` inside a notebook.

    A run's page holds every private value, so clear this output before you share the notebook.

    Parameters
    ----------
    source
        A ``Run``, a ``View``, or the folder of either.
    protocol
        Your own protocol's class or ``"FILE.py:Class"``. A log holds no code, so without this its
        views cannot be attacked.
    height
        The height of the frame, in pixels.

    Returns
    -------
    Player
        An object that a notebook shows as the page.

    Examples
    --------
    >>> run = edgeveil.simulate("ring:4", [3, 1, 4, 8], curious=0, seed=1)
    >>> edgeveil.player(run.view("curious"), height=600)
    <a player, which a notebook shows; write_report() saves it as a page>
    """
    return Player(_render_page(read_contents(open_record(source), protocol)), int(height))


def page_path(source: Run | View, out: str | PathLike[str] | None) -> Path:
    """Give the file for the page, and refuse if that would overwrite anything but a report."""
    folder = source.log / "private" if isinstance(source, Run) else source.path
    path = folder / "report.html" if out is None else Path(out)
    if path.is_dir():
        example = path / "report.html"
        raise InputError(
            f"{path} is a folder. Give " + option("out") + f" a file, such as {example}."
        )
    if path.exists() and not _is_report(path):
        raise InputError(
            f"{path} is not an edgeveil report, so it is not overwritten. "
            "Choose another file with " + option("out") + "."
        )
    return path


def write_page(contents: ReportContents, path: Path) -> Path:
    """Write the page. One that holds private values is readable by its owner only."""
    page = _render_page(contents).encode()
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        write_whole(path, page, private=contents.holds_secrets)
    except OSError as error:
        raise InputError(
            f"cannot write {path}: {error.strerror}. Choose another " + option("out") + "."
        ) from None
    return path


def _is_report(path: Path) -> bool:
    """Say whether this is a page that edgeveil wrote."""
    if not path.is_file():
        return False
    with path.open("rb") as file:
        return _SIGNATURE in file.read(_SIGNATURE_WITHIN_BYTES)


@np.errstate(all="ignore")
def _render_page(contents: ReportContents) -> str:
    """Fill the template with the words, the style, the script and the script's data."""
    style = "\n".join(map(_read_asset, _STYLES))
    script = "\n".join(['"use strict";', *map(_read_asset, _SCRIPTS)])
    headline, details = describe_outcome(contents.source)
    cards = [observer_card(attacked, contents) for attacked in contents.attacked_views]
    thinned = contents.thinned
    thinned_html = f"<h2>What was thinned</h2><ul>{list_items(thinned)}</ul>" if thinned else ""
    return Template(_read_asset("page.html")).substitute(
        policy=(
            f"default-src 'none'; script-src '{_policy_hash(script)}'; "
            f"style-src '{_policy_hash(style)}'; "
            "img-src data:; base-uri 'none'; form-action 'none'"
        ),
        title=escape(page_title(contents)),
        secrecy="private" if contents.holds_secrets else "partial",
        warning=escape(sharing_warning(contents)),
        headline=escape(headline),
        details=prose_html(" ".join(details)),
        summary=summary_html(cards) if cards else _read_asset("unobserved.html"),
        cards="".join(map(card_html, cards)),
        thinned=thinned_html,
        thinned_hint="" if thinned else "hidden",
        facts=definition_list(list_facts(contents.source)),
        style=style,
        script=script,
        story=encode_contents(contents),
    )


def _read_asset(name: str) -> str:
    return (Path(__file__).parent / "assets" / name).read_text(encoding="utf-8")


def _policy_hash(text: str) -> str:
    """Give the hash by which a content security policy allows this script or style."""
    return f"sha256-{base64.b64encode(hashlib.sha256(text.encode()).digest()).decode()}"
