"""Find the weights in an edge list, and read them exactly.

They stand in a column, or in a dictionary at the end of each line, as in ``a b {'weight': 2}``
from networkx's ``write_edgelist``. ``used_columns`` are those whose meaning is settled: the two
ends come first, and any column of directions follows.
"""

import ast
import re
from collections.abc import Iterator
from typing import Any, NamedTuple, cast

import numpy as np

from ...basics.arrays import Floats
from ...basics.errors import InputError
from ...basics.text import counted
from ..files.decimals import column_numbers
from ..files.delimited import iterate_lines
from ..files.numerals import is_number, parse_count
from ..files.table import Table, column_label, column_labels, find_column, fold_heading
from .column_profiles import EDGE_ID_HEADINGS
from .hints import WEIGHT_COLUMN, WEIGHTS_GIVEN
from .weights import EdgeAttributes, WeightRequest, find_weight_names, no_weights_error

_DICTIONARY_COLUMN = 2
"""networkx writes an edge's dictionary straight after its two ends."""

_DICTIONARY_START = re.compile(r"""\{['"}]""")
_ATTRIBUTE = re.compile(r"""['"](\w{1,30})['"]: ?(?:np\.\w{1,12}\()?['"]?([\w.+ -]{1,40})""")
"""The name and value in ``'weight': 2`` or ``'weight': np.float64(2.0)``.

The bounds on length are rough. They fit usual names and numbers, and keep the search linear.
"""
_NUMPY_SCALAR = re.compile(r"\bnp\.\w+\(")


class WeightColumn(NamedTuple):
    """The column that holds the weights, and the weight on each row."""

    column: int
    values: Floats


def read_weight_column(
    body: Table,
    header: list[str],
    used_columns: list[int],
    weight_request: WeightRequest,
    notes: list[str],
) -> WeightColumn:
    """Read a weight from each row, in the column that the user names or else in the likely one."""
    if not len(body):
        raise no_weights_error()
    if _has_dictionaries(body, header):
        attributes = EdgeAttributes(weight_request, _parse_dictionaries(body))
        return WeightColumn(_DICTIONARY_COLUMN, attributes.weights(notes))
    if weight_request.column is None:
        column = _guess_weight_column(body, header, used_columns, notes)
    else:
        if not header and parse_count(weight_request.column) is None:
            header = body.commented_header()
        column = find_column(weight_request.column, header, max(body.width, len(header)))
    label = column_label(header, column)
    if column in used_columns:
        raise InputError(
            f"column {label} holds an end or the direction of each edge. "
            "Pass " + WEIGHT_COLUMN + " with the column of weights."
        )
    notes.append(f"weights are from column {label}")
    # A self-loop is dropped, so its cell may be empty.
    not_loop = body.column(used_columns[0]) != body.column(used_columns[1])
    must_parse = not_loop | (body.column(column) != 0)
    rows = body.only(must_parse)
    values = column_numbers(rows, column, used_columns, notes)
    if len(bad_rows := np.flatnonzero(np.isnan(values))):
        raise InputError(
            f"the weight on {rows.where(int(bad_rows[0]))}, in column {label}, is empty or not a "
            "finite number. Give every edge a plain number, without units."
        )
    _check_cells_have_not_shifted(rows, header)
    weights = np.full(len(body), np.nan)
    weights[must_parse] = values
    return WeightColumn(column, weights)


def _guess_weight_column(
    body: Table, header: list[str], used_columns: list[int], notes: list[str]
) -> int:
    """Take the column headed like ``weight``, or else the only further one that holds numbers.

    In ``id,from,to,km`` that is ``km``: a column that numbers the edges does not compete.
    """
    headings = [
        "" if column in used_columns else fold_heading(heading)
        for column, heading in enumerate(header)
    ]
    candidates = find_weight_names(headings)
    if len(candidates) == 1:
        return candidates[0]
    if not candidates:
        candidates = [
            column
            for column in range(body.width)
            if column not in used_columns and _has_a_number(body, column)
        ]
    id_columns = [column for column, heading in enumerate(headings) if heading in EDGE_ID_HEADINGS]
    if header[:1] == [""]:
        # Data frames are saved with a column of row numbers that has no heading.
        id_columns.append(0)
    likely = [column for column in candidates if column not in id_columns]
    if len(likely) == 1:
        notes.append("no column is headed weight, so took the only further one that holds numbers")
        return likely[0]
    if candidates:
        raise InputError(
            "it is unclear which column holds the weights. Pass "
            + WEIGHT_COLUMN
            + f" with one of {column_labels(header, candidates)}, or leave out "
            + WEIGHTS_GIVEN
            + "."
        )
    if text_columns := [column for column in body.filled_columns() if column not in used_columns]:
        raise InputError(
            f"it has no weights, as column {column_labels(header, text_columns)} holds no numbers. "
            "Write them without units or other text, or leave out " + WEIGHTS_GIVEN + "."
        )
    raise no_weights_error()


def _has_a_number(body: Table, column: int) -> bool:
    words, _ = body.distinct(body.column(column))
    return any(map(is_number, words))


def _check_cells_have_not_shifted(body: Table, header: list[str]) -> None:
    """Refuse a row with an odd number of cells, whose weight may have been cut in two or moved.

    In ``a,b,2 / b,c,0,5`` the second weight is 0,5 with a decimal comma, but would be read as 0.
    Between spaces, ``1 000`` falls apart likewise, and an empty cell lets the next one move up.
    """
    if not len(body) or body.delimiter not in (",", " "):
        return
    expected_width = len(header) or body.usual_width
    if header and body.delimiter == ",":
        # Commas keep empty cells in place, so a short row only lacks its last ones.
        is_odd = body.widths > expected_width
    else:
        is_odd = body.widths != expected_width
    if is_odd.any():
        row = int(is_odd.argmax())
        raise InputError(
            f"{body.where(row)} has {counted(int(body.widths[row]), 'cell')}, unlike "
            f"{'the header' if header else 'other lines'}, so its weight is in doubt. Fill "
            "every cell, and put quotes around numbers that hold a comma or a space."
        )


def _has_dictionaries(body: Table, header: list[str]) -> bool:
    """Tell whether the first row looks like ``a b {'weight': 2}``."""
    if not body.text or header:
        return False
    cells = body.row(0)
    return len(cells) > _DICTIONARY_COLUMN and bool(
        _DICTIONARY_START.match(cells[_DICTIONARY_COLUMN])
    )


def scan_dictionaries(body: Table, header: list[str]) -> Iterator[dict[str, str]]:
    """Yield each row's simple attributes as text, or nothing if the rows have no dictionaries.

    This runs even without weights, to find edges that are no links. So it uses a pattern, which is
    much quicker than Python's parser and refuses nothing.
    """
    if not _has_dictionaries(body, header):
        return
    edge_lines: set[int] = set(body.lines.tolist())
    for line_number, line in enumerate(iterate_lines(body.text), 1):
        if line_number in edge_lines:
            yield dict(_ATTRIBUTE.findall(line))


def _parse_dictionaries(body: Table) -> Iterator[dict[Any, object]]:
    """Yield each row's dictionary exactly. It is read from the line, as cells cut it up."""
    edge_lines = set(body.lines.tolist())
    for line_number, line in enumerate(iterate_lines(body.text), 1):
        if line_number not in edge_lines:
            continue
        start = _DICTIONARY_START.search(line)
        # numpy writes np.float64(2.0), which is no literal, whereas (2.0) is one.
        literal = _NUMPY_SCALAR.sub("(", line[start.start() :]) if start else "{}"
        try:
            attributes = ast.literal_eval(literal)
        except (SyntaxError, ValueError, TypeError, RecursionError, MemoryError):
            attributes = None
        if not isinstance(attributes, dict):
            raise InputError(
                f"the attributes on line {line_number} are not all finite numbers and text. "
                "Correct them, or save the graph with networkx.write_weighted_edgelist."
            )
        yield cast(dict[Any, object], attributes)
