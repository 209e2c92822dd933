"""Lay a result's labelled lines out in sections, for a terminal of any width and for a notebook."""

import html
import os
import re
import sys
import unicodedata
from collections.abc import Iterable, Sequence
from typing import NamedTuple, TextIO

from .phrases import in_python
from .text import printable

Lines = list[tuple[str, str]]
"""A label and a text for each line. An empty label continues the label above it."""

_INDENT = "  "
_GAP = "  "
_NARROWEST_TEXT = 24
"""Where less room than this is left beside the labels, each text goes below its label instead."""
_SPACES_AND_WORD = re.compile("( *)([^ ]+)")
_CELL_STYLE = 'style="text-align:left;vertical-align:top"'
NO_MATHJAX = 'class="tex2jax_ignore mathjax_ignore"'
"""Keeps a notebook from reading dollar signs in agents' names as mathematics."""


class Section(NamedTuple):
    """Lines under a title. A ``nested`` section belongs to the one before it, and is indented."""

    title: str
    lines: Sequence[tuple[str, str]] = ()
    nested: bool = False


def labelled(label: str, texts: Iterable[str]) -> Lines:
    """A line for each text, of which only the first shows the label."""
    return [("" if index else label, text) for index, text in enumerate(texts)]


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
    return _stream_width(sys.stdout) or _stream_width(sys.stderr)


def _stream_width(stream: TextIO) -> int | None:
    """The width of the terminal that a stream writes to, if it writes to one."""
    try:
        return os.get_terminal_size(stream.fileno()).columns or None
    except (AttributeError, OSError, ValueError):
        return None


def display_width(text: str) -> int:
    """How many columns of a terminal the text takes: 2 for a Chinese letter, 0 for an accent."""
    return len(text) if text.isascii() else sum(map(_letter_width, text))


def _letter_width(letter: str) -> int:
    if unicodedata.combining(letter):
        return 0
    is_wide = unicodedata.east_asian_width(letter) in ("W", "F")
    return 2 if is_wide else 1


def padded(text: str, width: int) -> str:
    """Add spaces after the text until it takes so many columns."""
    return text + " " * (width - display_width(text))


def wrapped(text: str, width: int | None, first: str = "", later: str = "") -> list[str]:
    """Break text at its spaces only, with prefixes for the first line and for later ones.

    A word that is too long for any line, such as a path, stays whole so that it can be copied.
    """
    if width is None or display_width(first + text) <= width:
        return [(first + text).rstrip()]
    lines = [first]
    for number, (spaces, word) in enumerate(_SPACES_AND_WORD.findall(text)):
        if number == 0 or display_width(lines[-1] + spaces + word) <= width:
            lines[-1] += spaces + word
        else:
            # A long word may still fit without the indent.
            lines.append(later + word if display_width(later + word) <= width else word)
    return [line.rstrip() for line in lines]


def reflowed(text: str, width: int | None) -> str:
    """Fill each paragraph of a docstring anew. An indented line, such as a formula, stays apart."""
    if width is None:
        return text
    output: list[str] = []
    for line in re.sub(r"^(\S.*(?:\n\S.*)+)", _as_one_line, text, flags=re.MULTILINE).split("\n"):
        indent = line[: len(line) - len(line.lstrip())]
        output += wrapped(line.lstrip(), width, indent, indent + _INDENT if indent else "")
    return "\n".join(output)


def _as_one_line(paragraph: re.Match[str]) -> str:
    return paragraph[0].replace("\n", " ")


def as_text(
    sections: Iterable[Section], *, keywords: bool = False, width: int | None = None
) -> str:
    """The sections as safe text for a terminal. With ``keywords``, options read as in Python."""
    width = width or terminal_width()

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
    label_width = max((display_width(label) for label, _ in lines), default=0)
    margin = indent + " " * label_width + _GAP if label_width else indent
    longest_word = max(
        (display_width(word) for _, text in lines for word in text.split(" ")), default=0
    )
    # A word that fits nowhere is no reason to give up the columns.
    fits_below = width is not None and longest_word <= width - len(indent + _INDENT)
    room_needed = max(_NARROWEST_TEXT, longest_word if fits_below else 0)
    is_cramped = bool(label_width) and width is not None and width - len(margin) < room_needed
    output: list[str] = []
    for label, text in lines:
        if is_cramped:
            output += wrapped(label, width, indent, indent) if label else []
            output += wrapped(text, width, indent + _INDENT, indent + _INDENT) if text else []
        else:
            # The extra indent shows where one of several unlabelled lines goes on.
            later = margin if label else margin + _INDENT
            output += wrapped(text, width, padded(indent + label, len(margin)), later)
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
