"""What every result has in common: plain data for JSON, and labelled lines for people."""

import html
import itertools
import math
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

from .arrays import Floats
from .errors import import_extra
from .layout import NO_MATHJAX, Section, as_html, as_text
from .text import printable, shortened

_MOST_HTML_ROWS = 40
"""A notebook shows this many rows of a table, which is about a screenful."""
_CELL_DIGITS = 6
_CELL_LETTERS = 80
"""A notebook's table is for a glance, so cells are cut short. ``to_frame`` has them in full."""
_MOST_VECTOR_ENTRIES = 6
"""This many numbers of ten digits about fill a line."""


class Presentable:
    """The base of all results. From a subclass's lines and rows, it makes text, HTML and frames."""

    def to_dict(self) -> dict[str, Any]:
        """Give the result as plain data, which is what ``--json`` prints."""
        raise NotImplementedError

    def lines(self) -> list[tuple[str, str]]:
        """Give a label and a text for each line of the summary. An empty label continues a line."""
        raise NotImplementedError

    def sections(self) -> list[Section]:
        """Give the summary in sections. A result with only one need only give its ``lines``."""
        return [Section("", self.lines())]

    def __repr__(self) -> str:
        return as_text(self.sections(), keywords=True)

    def table_rows(self) -> Iterable[dict[str, Any]]:
        """Give the result's table, with a dict for each agent, trial or protocol."""
        return ()

    def to_frame(self) -> Any:
        """Give the result's table as a pandas DataFrame. This needs the ``notebook`` extra."""
        return make_data_frame(self.table_rows())

    def _repr_html_(self) -> str:
        """Give what a notebook shows: the summary, and then the start of the table."""
        return as_html(self.sections()) + _html_table(self.table_rows())


def make_data_frame(rows: Iterable[dict[str, Any]]) -> Any:
    """Make a DataFrame of these rows, or say how to install pandas."""
    return import_extra("pandas", "notebook", "to_frame()").DataFrame(list(rows))


def _html_table(rows: Iterable[dict[str, Any]]) -> str:
    """Render the first rows as HTML, and say so if there are others."""
    # One extra row tells whether there are others, without making them all.
    first_rows = list(itertools.islice(rows, _MOST_HTML_ROWS + 1))
    if not first_rows:
        return ""
    head = "".join(f"<th>{html.escape(printable(key))}</th>" for key in first_rows[0])
    body = "".join(_html_row(row) for row in first_rows[:_MOST_HTML_ROWS])
    table = f"<table {NO_MATHJAX}><thead><tr>{head}</tr></thead><tbody>{body}</tbody></table>"
    if len(first_rows) > _MOST_HTML_ROWS:
        table += "<p>to_frame() has the other rows too.</p>"
    return table


def _html_row(row: dict[str, Any]) -> str:
    cells = "".join(f"<td>{html.escape(_cell_text(value))}</td>" for value in row.values())
    return f"<tr>{cells}</tr>"


def _cell_text(value: object) -> str:
    if isinstance(value, float | np.ndarray):
        return format_numbers(value, _CELL_DIGITS)
    return "" if value is None else shortened(str(value), _CELL_LETTERS)


def align_columns(lines: Sequence[tuple[str, str]]) -> str:
    """Set labels and their texts in two aligned columns, safe for a terminal."""
    return as_text([Section("", lines)])


def json_numbers(numbers: Any) -> Any:
    """Give a float for one number and a list for several, with None for NaN and infinities."""
    listed = [number if math.isfinite(number) else None for number in np.ravel(numbers).tolist()]
    return listed[0] if len(listed) == 1 else listed


def squeeze_scalars(rows: Floats) -> Any:
    """Drop the last axis if values are scalars, which is how users expect to get states.

    Inside, a scalar is a vector of one number. So the shape (agents, 1) becomes (agents,), and the
    shape (1,) becomes a float.
    """
    if rows.shape[-1] > 1:
        return rows
    return float(rows[0]) if rows.ndim == 1 else rows[..., 0]


def per_agent(names: Sequence[str], rows: Floats) -> dict[str, Any]:
    """Map each agent's name to its row, in the form that ``json_numbers`` gives."""
    if not np.isfinite(rows).all():
        return {name: json_numbers(row) for name, row in zip(names, rows, strict=True)}
    # With nothing to replace, one conversion of the whole array is much faster.
    return dict(zip(names, squeeze_scalars(rows).tolist(), strict=True))


def format_numbers(numbers: Any, digits: int = 10) -> str:
    """Write a number as ``1.5``, and a vector as ``(1.5, 2)``, with a long one cut short."""
    texts = [f"{number:.{digits}g}" for number in np.ravel(numbers).tolist()]
    if len(texts) == 1:
        return texts[0]
    if len(texts) > _MOST_VECTOR_ENTRIES:
        texts = [*texts[:_MOST_VECTOR_ENTRIES], "..."]
    return f"({', '.join(texts)})"
