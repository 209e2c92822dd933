"""Find the weights in an edge list, and read them exactly."""

import ast
import re
from collections.abc import Iterator
from typing import Any, cast

import numpy as np

from ...basics.arrays import Floats
from ...basics.errors import InputError
from ...basics.text import counted
from ..files.decimals import column_numbers
from ..files.delimited import lines_of
from ..files.numerals import count_of, is_number
from ..files.table import Table, column_label, column_labels, find_column, folded
from .edge_ambiguity import EDGE_HEADINGS
from .weights import EdgeAttributes, WeightRequest, no_weights_error, usual_weights

_DICTIONARY = re.compile(r"""\{['"}]""")
_ATTRIBUTE = re.compile(r"""['"](\w{1,30})['"]: ?(?:np\.\w{1,12}\()?['"]?([\w.+ -]{1,40})""")
_NUMPY_SCALAR = re.compile(r"\bnp\.\w+\(")


def listed_weights(
    body: Table, header: list[str], taken: list[int], wanted: WeightRequest, notes: list[str]
) -> tuple[int, Floats]:
    """The column of weights, and a number for each row. ``taken`` starts with the two ends."""
    if not len(body):
        raise no_weights_error()
    if _has_dictionaries(body, header):
        return 2, EdgeAttributes(wanted, _dictionaries(body)).weights(notes)
    if wanted.column is None:
        column = _likely_column(body, header, taken, notes)
    else:
        if not header and count_of(wanted.column) is None:
            header = body.commented_header()
        column = find_column(wanted.column, header, max(body.width, len(header)))
    label = column_label(header, column)
    if column in taken:
        raise InputError(
            f"column {label} holds an end or the direction of each edge. "
            "Pass --weight-column with the column of weights."
        )
    notes.append(f"weights are from column {label}")
    # A self-loop is dropped, so it needs no weight.
    proper = (body.column(taken[0]) != body.column(taken[1])) | (body.column(column) != 0)
    rows, weights = body.only(proper), np.full(len(body), np.nan)
    weights[proper] = values = column_numbers(rows, column, taken, notes)
    if len(bad := np.flatnonzero(np.isnan(values))):
        raise InputError(
            f"the weight on {rows.where(int(bad[0]))}, in column {label}, is empty or not a finite "
            "number. Give every edge a plain number, without units."
        )
    _check_widths(rows, header)
    return column, weights


def _likely_column(body: Table, header: list[str], taken: list[int], notes: list[str]) -> int:
    headings = ["" if place in taken else folded(heading) for place, heading in enumerate(header)]
    candidates = usual_weights(headings)
    if len(candidates) == 1:
        return candidates[0]
    candidates = candidates or [
        column
        for column in range(body.width)
        if column not in taken and any(map(is_number, body.distinct(body.column(column))[0]))
    ]
    # Data frames are saved with a column of row numbers that has no heading.
    counting = [place for place, heading in enumerate(headings) if heading in EDGE_HEADINGS]
    counting += [0] if header[:1] == [""] else []
    if len(likely := [column for column in candidates if column not in counting]) == 1:
        notes.append("no column is headed weight, so took the only further one that holds numbers")
        return likely[0]
    if candidates:
        raise InputError(
            "it is unclear which column holds the weights. Pass --weight-column with one of "
            f"{column_labels(header, candidates)}, or leave out --weights given."
        )
    if others := [column for column in body.filled_columns() if column not in taken]:
        raise InputError(
            f"it has no weights, as column {column_labels(header, others)} holds no numbers. "
            "Write them without units or other text, or leave out --weights given."
        )
    raise no_weights_error()


def _check_widths(body: Table, header: list[str]) -> None:
    """An unquoted ``0,5`` or ``1 000``, or a gap between spaces, moves cells to other columns."""
    if len(body) and body.delimiter in (",", " "):
        expected = len(header) or body.usual_width
        odd = (
            body.widths > expected if header and body.delimiter == "," else body.widths != expected
        )
        if odd.any():
            row = int(odd.argmax())
            raise InputError(
                f"{body.where(row)} has {counted(int(body.widths[row]), 'cell')}, unlike "
                f"{'the header' if header else 'other lines'}, so its weight is in doubt. Fill "
                "every cell, and put quotes around numbers that hold a comma or a space."
            )


def _has_dictionaries(body: Table, header: list[str]) -> bool:
    return bool(body.text and not header and _DICTIONARY.match("".join(body.row(0)[2:3])))


def attribute_lines(body: Table, header: list[str]) -> Iterator[dict[str, str]]:
    """Each row's plain attributes as text. A pattern is much quicker than Python's parser."""
    rows: set[int] = set(body.lines.tolist()) if _has_dictionaries(body, header) else set()
    for number, line in enumerate(lines_of(body.text) if rows else (), 1):
        if number in rows:
            yield dict(_ATTRIBUTE.findall(line))


def _dictionaries(body: Table) -> Iterator[dict[Any, object]]:
    """The attributes in lines such as ``a b {'weight': 2}``, from networkx's ``write_edgelist``."""
    rows = set(body.lines.tolist())
    for number, line in enumerate(lines_of(body.text), 1):
        if number in rows:
            start = _DICTIONARY.search(line)
            spelled = _NUMPY_SCALAR.sub("(", line[start.start() :]) if start else "{}"
            try:
                attributes = ast.literal_eval(spelled)
            except (SyntaxError, ValueError, TypeError, RecursionError, MemoryError):
                attributes = None
            if not isinstance(attributes, dict):
                raise InputError(
                    f"the attributes on line {number} are not all finite numbers and text. "
                    "Correct them, or save the graph with networkx.write_weighted_edgelist."
                )
            yield cast(dict[Any, object], attributes)
