"""Tell from a column's heading whether it holds the agents' names or their values."""

import re
from collections.abc import Sequence

from ..files.table import fold_heading

_NAME_HEADING = re.compile(
    r"(agent|node|bus|vertex|station|sensor)(id|name|no|nr|num|number|i|index)?|id|name|label|key"
)
_VALUE_HEADINGS = ("value", "values", "initialvalue", "x0")


def folded_heading(header: Sequence[str], column: int) -> str:
    """Give a column's heading without case and punctuation, or nothing if it has none."""
    return fold_heading(header[column]) if column < len(header) else ""


def is_headed_as_names(header: Sequence[str], column: int) -> bool:
    """Tell whether the heading is one such as ``id``, ``name`` or ``Bus No.``."""
    return bool(_NAME_HEADING.fullmatch(folded_heading(header, column)))


def is_headed_as_values(header: Sequence[str], column: int) -> bool:
    return folded_heading(header, column) in _VALUE_HEADINGS


def has_empty_corner(header: Sequence[str]) -> bool:
    """Tell whether the first heading is empty, as pandas and R leave it above their row labels."""
    return bool(header) and header[0] == ""
