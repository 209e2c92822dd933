"""What every result has in common: plain data for JSON, and labelled lines for people."""

import html
import itertools
import math
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

from .arrays import Floats
from .errors import import_extra
from .text import printable, shortened

_MOST_SHOWN = 40
_CELL = 'style="text-align:left;vertical-align:top"'
_PLAIN = 'class="tex2jax_ignore mathjax_ignore"'


class Presentable:
    def to_dict(self) -> dict[str, Any]:
        """What ``--json`` prints."""
        raise NotImplementedError

    def lines(self) -> list[tuple[str, str]]:
        """A label and a text for each line of the summary. An empty label continues the last."""
        raise NotImplementedError

    def __repr__(self) -> str:
        return tabulated(self.lines())

    def table_rows(self) -> Iterable[dict[str, Any]]:
        """A dict for each agent, trial or protocol."""
        return ()

    def to_frame(self) -> Any:
        """The result's table, as a pandas DataFrame."""
        return frame_of(self.table_rows())

    def _repr_html_(self) -> str:
        rows = "".join(
            f"<tr><th {_CELL}>{html.escape(label)}</th><td {_CELL}>{html.escape(text)}</td></tr>"
            for label, text in self.lines()
        )
        return f"<table {_PLAIN}>{rows}</table>{_html_table(self.table_rows())}"


def frame_of(rows: Iterable[dict[str, Any]]) -> Any:
    return import_extra("pandas", "notebook", "to_frame()").DataFrame(list(rows))


def _html_table(rows: Iterable[dict[str, Any]]) -> str:
    if not (first := list(itertools.islice(rows, _MOST_SHOWN + 1))):
        return ""
    head = "".join(f"<th>{html.escape(printable(key))}</th>" for key in first[0])
    body = "".join(
        f"<tr>{''.join(f'<td>{html.escape(_cell(each))}</td>' for each in row.values())}</tr>"
        for row in first[:_MOST_SHOWN]
    )
    more = "<p>to_frame() has the other rows too.</p>" * (len(first) > _MOST_SHOWN)
    return f"<table {_PLAIN}><thead><tr>{head}</tr></thead><tbody>{body}</tbody></table>{more}"


def _cell(value: object) -> str:
    if isinstance(value, float | np.ndarray):
        return format_numbers(value, 6)
    return "" if value is None else shortened(str(value), 80)


def tabulated(lines: Sequence[tuple[str, str]]) -> str:
    width = max((len(label) for label, _ in lines), default=0)
    return "\n".join(printable(f"{label:<{width}}  {text}") for label, text in lines)


def json_numbers(numbers: Any) -> Any:
    """A float for one number and a list for several, with None for what JSON cannot hold."""
    listed = [x if math.isfinite(x) else None for x in np.ravel(numbers).tolist()]
    return listed[0] if len(listed) == 1 else listed


def squeeze_scalars(rows: Floats) -> Any:
    """As users get states: scalars lose their last axis, and a single one becomes a float."""
    if rows.shape[-1] > 1:
        return rows
    return float(rows[0]) if rows.ndim == 1 else rows[..., 0]


def per_agent(names: Sequence[str], rows: Floats) -> dict[str, Any]:
    if not np.isfinite(rows).all():
        return {name: json_numbers(row) for name, row in zip(names, rows, strict=True)}
    return dict(zip(names, squeeze_scalars(rows).tolist(), strict=True))


def format_numbers(numbers: Any, digits: int = 10) -> str:
    shown = [f"{number:.{digits}g}" for number in np.ravel(numbers).tolist()]
    if len(shown) == 1:
        return shown[0]
    return f"({', '.join(shown[:6])}{', ...' if len(shown) > 6 else ''})"
