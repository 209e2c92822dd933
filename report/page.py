"""One HTML file that shows a run or a view, works offline, and can load nothing else."""

import base64
import hashlib
import html
import re
from collections.abc import Iterable
from dataclasses import dataclass
from os import PathLike
from pathlib import Path
from string import Template
from typing import Any

import numpy as np

from ..basics.errors import InputError
from ..basics.text import printable
from ..records.storage import write_whole
from ..records.views import View
from ..runtime.listing import open_record
from ..runtime.run import Run
from .payload import encode_story
from .story import Source, Story, read_story
from .wording import Finding, Lines, facts_of, finding_of, outcome_of, title_of, warning_of

_SIGNATURE = b'<meta name="generator" content="edgeveil report">'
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
    """Write the page of a run or of a view, and give its path.

    A run's page holds every private value, so it goes to ``RUN/private/report.html`` unless ``out``
    names a file, and only its owner may read it. A view's goes to ``VIEW/report.html``, and holds
    only that view. Nothing but an earlier report is ever overwritten. ``protocol`` supplies the
    code of a user's protocol, without which its views cannot be attacked.
    """
    source = open_record(source)
    path = page_path(source, out)
    return write_page(read_story(source, protocol), path)


@dataclass(frozen=True, repr=False)
class Player:
    page: str
    height: int

    def _repr_html_(self) -> str:
        # Without allow-same-origin, the page cannot reach the notebook around it.
        size = f'style="width:100%;height:{self.height}px;border:0"'
        return f'<iframe sandbox="allow-scripts" {size} srcdoc="{html.escape(self.page)}"></iframe>'

    def __repr__(self) -> str:
        return "<a player, which a notebook shows; write_report() saves it as a page>"


def player(source: Source, *, protocol: Any = None, height: int = 900) -> Player:
    """The page of ``write_report``, inline in a notebook. A run's holds every private value."""
    return Player(_rendered(read_story(open_record(source), protocol)), int(height))


def page_path(source: Run | View, out: str | PathLike[str] | None) -> Path:
    """Where the page goes, once it is clear that nothing else is in the way."""
    folder = source.log / "private" if isinstance(source, Run) else source.path
    path = folder / "report.html" if out is None else Path(out)
    if path.is_dir():
        raise InputError(f"{path} is a folder. Give --out a file, such as {path / 'report.html'}.")
    if path.exists() and not _is_report(path):
        raise InputError(
            f"{path} is not an edgeveil report, so it is not overwritten. "
            "Choose another file with --out."
        )
    return path


def write_page(story: Story, path: Path) -> Path:
    page = _rendered(story).encode()
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        write_whole(path, page, private=story.holds_secrets)
    except OSError as error:
        raise InputError(f"cannot write {path}: {error.strerror}. Choose another --out.") from None
    return path


def _is_report(path: Path) -> bool:
    if not path.is_file():
        return False
    with path.open("rb") as file:
        return _SIGNATURE in file.read(200)


@np.errstate(all="ignore")
def _rendered(story: Story) -> str:
    style, script = ("\n".join(map(_asset, names)) for names in (_STYLES, _SCRIPTS))
    script = f'"use strict";\n{script}'
    headline, details = outcome_of(story.source)
    cards = "".join(_card(finding_of(outlook, story)) for outlook in story.outlooks)
    thinned = story.thinned
    return Template(_asset("page.html")).substitute(
        policy=(
            f"default-src 'none'; script-src '{_digest(script)}'; style-src '{_digest(style)}'; "
            "img-src data:; base-uri 'none'; form-action 'none'"
        ),
        title=_text(title_of(story)),
        secrecy="private" if story.holds_secrets else "partial",
        warning=_text(warning_of(story)),
        headline=_text(headline),
        details=_prose(" ".join(details)),
        cards=cards or _asset("unobserved.html"),
        thinned=f"<h2>What was thinned</h2><ul>{_tagged('li', thinned)}</ul>" if thinned else "",
        thinned_hint="" if thinned else "hidden",
        facts=_definitions(facts_of(story.source)),
        style=style,
        script=script,
        story=encode_story(story),
    )


def _asset(name: str) -> str:
    return (Path(__file__).parent / "assets" / name).read_text(encoding="utf-8")


def _digest(text: str) -> str:
    return f"sha256-{base64.b64encode(hashlib.sha256(text.encode()).digest()).decode()}"


def _text(text: str) -> str:
    return html.escape(printable(text))


def _prose(text: str) -> str:
    return re.sub(r"`(edgeveil \w+)`", r"<code>\1</code>", _text(text))


def _tagged(tag: str, texts: Iterable[str]) -> str:
    return "".join(f"<{tag}>{_prose(text)}</{tag}>" for text in texts)


def _definitions(lines: Lines) -> str:
    rows = "".join(f"<dt>{_text(label)}</dt><dd>{_text(text)}</dd>" for label, text in lines)
    return f"<dl>{rows}</dl>"


def _card(finding: Finding) -> str:
    return (
        f'<article class="card {finding.kind}">'
        f"<h2>{_text(finding.name)} <small>{_text(finding.observer)}</small></h2>"
        f'<p class="claim">{_text(finding.headline)}</p>{_definitions(finding.lines)}'
        f'<ul class="notes">{_tagged("li", finding.notes)}</ul></article>'
    )
