"""Lay a result's labelled lines out in sections, for a terminal of any width and for a notebook."""

import html
import os
import sys
import textwrap
from collections.abc import Iterable, Sequence
from typing import NamedTuple

from .phrases import in_python
from .text import printable

Lines = list[tuple[str, str]]
"""A label and a text for each line. An empty label continues the label above it."""

_INDENT = "  "
_GAP = "  "
_NARROWEST_TEXT = 24
"""Where less room than this is left beside the labels, each text goes below its label instead."""
_CELL_STYLE = 'style="text-align:left;vertical-align:top"'
NO_MATHJAX = 'class="tex2jax_ignore mathjax_ignore"'
"""Keeps a notebook from reading dollar signs in agents' names as mathematics."""


class Section(NamedTuple):
    """Lines under a title. A ``nested`` section belongs to the one before it, and is indented."""

    title: str
    lines: Sequence[tuple[str, str]] = ()
    nested: bool = False


def sentences(title: str, texts: Iterable[str]) -> list[Section]:
    """One section of unlabelled lines, or none if there are no texts."""
    lines = [("", text) for text in texts]
    return [Section(title, lines)] if lines else []


def terminal_width() -> int | None:
    """``COLUMNS``, or else the terminal's width. None for a file or a notebook, which wrap text."""
    columns = os.environ.get("COLUMNS", "")
    if columns.isdecimal() and int(columns):
        return int(columns)
    # Output that is piped to a pager still ends up on the terminal that errors go to.
    for stream in (sys.stdout, sys.stderr):
        try:
            return os.get_terminal_size(stream.fileno()).columns or None
        except (AttributeError, OSError, ValueError):
            continue
    return None


def wrapped(text: str, width: int | None, first: str = "", later: str = "") -> list[str]:
    """Break text at its spaces only, with prefixes for the first line and for later ones."""
    if width is None or not text.strip():
        return [(first + text).rstrip()]
    return textwrap.wrap(
        text,
        width,
        initial_indent=first,
        subsequent_indent=later,
        break_long_words=False,
        break_on_hyphens=False,
    )


def as_text(sections: Iterable[Section], *, keywords: bool = False) -> str:
    """The sections as safe text for a terminal. With ``keywords``, options read as in Python."""
    width = terminal_width()

    def worded(text: str) -> str:
        return str(printable(in_python(text) if keywords else text))

    output: list[str] = []
    for section in sections:
        indent = _INDENT if section.nested else ""
        if output and not section.nested:
            output.append("")
        if section.title:
            output += wrapped(worded(section.title), width, indent, indent)
            indent += _INDENT
        lines = [(worded(label), worded(text)) for label, text in section.lines]
        output += _aligned(lines, width, indent)
    return "\n".join(output)


def _aligned(lines: Lines, width: int | None, indent: str) -> list[str]:
    """Labels in one column and texts in another, each text wrapped within its column."""
    label_width = max((len(label) for label, _ in lines), default=0)
    margin = indent + " " * label_width + _GAP if label_width else indent
    is_cramped = width is not None and width - len(margin) < _NARROWEST_TEXT
    output: list[str] = []
    for label, text in lines:
        if is_cramped:
            output += [indent + label] if label else []
            output += wrapped(text, width, indent + _INDENT, indent + _INDENT)
        else:
            # The extra indent shows where one of several unlabelled lines goes on.
            later = margin if label else margin + _INDENT
            output += wrapped(text, width, (indent + label).ljust(len(margin)), later)
    return output


def as_html(sections: Iterable[Section]) -> str:
    """The sections as one table for a notebook, with options as Python's keywords."""

    def cell(tag: str, text: str, span: int = 1) -> str:
        safe = html.escape(printable(in_python(text)))
        return f'<{tag} colspan="{span}" {_CELL_STYLE}>{safe}</{tag}>'

    rows: list[str] = []
    for section in sections:
        if section.title:
            rows.append(cell("td" if section.nested else "th", section.title, span=2))
        rows += [cell("th", label) + cell("td", text) for label, text in section.lines]
    return f"<table {NO_MATHJAX}>{''.join(f'<tr>{row}</tr>' for row in rows)}</table>"
