"""Read the agents' values from a table, and note each choice that this takes.

The steps are to find the header (``header.py``), the column of names (``name_column.py``) and the
columns of values (``value_columns.py``), to check them (``table_checks.py``), to match rows with
agents (``joining.py``), and to read the numbers. Rows are matched by name where a column names the
agents, and otherwise in natural order. In the examples, ``/`` ends a line.
"""

from collections.abc import Collection, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ...basics.arrays import Floats
from ...basics.errors import InputError
from ...basics.phrases import option
from ...basics.text import comma_list, counted
from ..files.decimals import column_numbers
from ..files.numerals import is_number
from ..files.table import Table, build_table, column_label, column_labels, find_column
from .header import split_header
from .headings import is_headed_as_names
from .joining import rows_by_name, rows_in_order
from .name_column import find_name_column, names_in_column
from .request import ValueRequest
from .table_checks import (
    caution_about_unused_ids,
    check_commas_are_delimiters,
    check_row_names,
    check_row_widths,
    may_start_with_ids,
)
from .value_columns import caution_about_unread_columns, find_all_value_columns, find_value_column

_MIN_AGENTS_IN_HEADER = 3
"""A row that names two agents may be an ordinary one, as ``1,2`` gives agent 1 the value 2."""


class _ValueLayout(NamedTuple):
    """Where things are in a table of values."""

    header: list[str]
    body: Table
    requested_columns: list[int]
    """The columns of values that the user chose, if any."""
    name_column: int | None
    row_names: list[str]
    """The agent that each row of the body names. It is empty without a column of names."""


def table_values(
    table: Table, request: ValueRequest, notes: list[str], *, rows_are_vectors: bool = False
) -> Floats:
    """Read one row of values for each agent.

    Unless the user chooses columns, the table must have just one column of values. But if
    ``rows_are_vectors``, as in an array, a row without names or headings is one agent's vector.
    """
    if not request.value_columns and not request.name_column:
        table = _transpose_if_sideways(table, request.known_names)
    layout = _find_layout(table, request, notes)
    header, body, requested_columns, name_column, row_names = layout
    notes += body.notes
    lists_all_agents = set(row_names).issuperset(request.names)
    check_commas_are_delimiters(
        body, header, lists_all_agents=lists_all_agents, user_chose_columns=bool(requested_columns)
    )
    check_row_widths(body, header, lists_all_agents=lists_all_agents)

    columns = requested_columns
    if not columns:
        if rows_are_vectors and name_column is None and not header and not may_start_with_ids(body):
            columns = list(range(body.width))
        else:
            columns = [find_value_column(body, header, name_column)]
        notes += caution_about_unread_columns(body, header, [name_column, *columns])
    notes += _notes_on_value_columns(layout, columns)

    rows = _match_rows_to_agents(layout, columns, request, notes)
    return _read_numbers(body.only(rows), columns, name_column, request.names, notes)


def table_rows(table: Table, request: ValueRequest, notes: list[str]) -> list[Floats] | None:
    """Read, for each agent, all the rows that name it. Give None if no column names the agents.

    ``name,x,y / a,1,2 / b,3,4 / a,5,6`` gives ``a`` two rows and ``b`` one. Unless the user chooses
    columns, every column of numbers is read.
    """
    header, body, columns, name_column, row_names = _find_layout(table, request, notes)
    if name_column is None:
        return None
    check_commas_are_delimiters(body, header, lists_all_agents=True, user_chose_columns=True)
    check_row_widths(body, header, lists_all_agents=True)
    check_row_names(body, header, name_column, row_names, request.known_names)
    rows_by_agent: dict[str, list[int]] = {}
    for row, name in enumerate(row_names):
        rows_by_agent.setdefault(name, []).append(row)
    # This is called only to refuse unknown names, and agents without a row.
    rows_by_name(list(rows_by_agent), request.names, request.dropped)

    if not columns:
        columns = find_all_value_columns(body, header, name_column)
        notes += caution_about_unread_columns(body, header, [name_column, *columns])
    notes += body.notes
    notes.append(
        f"rows are from column {column_labels(header, columns)}, and are joined to agents by the "
        f"names in column {column_label(header, name_column)}"
    )

    # All rows are read together, since a column has one decimal mark, and are then split by agent.
    rows = [row for name in request.names for row in rows_by_agent[name]]
    owners = [row_names[row] for row in rows]
    numbers = _read_numbers(body.only(rows), columns, name_column, owners, notes)
    row_counts = [len(rows_by_agent[name]) for name in request.names]
    return np.split(numbers, np.cumsum(row_counts)[:-1])


def _transpose_if_sideways(table: Table, agents: Collection[str]) -> Table:
    """Transpose a table that has a column for each agent. Any other stays as it is.

    Such a table is one row of numbers, as ``7,3,1``, or has the agents' names above that row, as
    ``a,b,c / 7,3,1``. With only one agent, a row of numbers is that agent's own.
    """
    if len(table) > 2 or table.width <= len(table) or len(agents) == 1:
        return table
    rows = [table.row(row) for row in range(len(table))]
    if len(rows) == 1 and not all(map(is_number, rows[0])):
        return table
    if len(rows) == 2:
        agents_in_header = sum(cell in agents for cell in set(rows[0]))
        if agents_in_header < max(_MIN_AGENTS_IN_HEADER, len(rows[0]) / 2):
            return table
    padded_rows = [row + [""] * (table.width - len(row)) for row in rows]
    # Messages about any value should point to the line that has the values.
    value_line = int(table.lines[-1])
    new_rows = ((value_line, cells) for cells in zip(*padded_rows, strict=True))
    return replace(build_table(new_rows, table.delimiter), notes=table.notes)


def _find_layout(table: Table, request: ValueRequest, notes: list[str]) -> _ValueLayout:
    """Split off the header, look up the columns that the user named, and find the agents' names."""
    table.check_width()
    header, body = split_header(table, request.known_names)
    width = max(body.width, len(header))
    columns = [find_column(column, header, width) for column in request.value_columns or ()]
    if request.name_column is None:
        name_column = find_name_column(body, header, columns, request, notes)
    else:
        name_column = find_column(request.name_column, header, width)
        if name_column in columns:
            raise InputError(
                option("name_column")
                + " and "
                + option("value_column")
                + " name the same column. Change one."
            )
    row_names: list[str] = []
    if name_column is not None:
        row_names = names_in_column(body, name_column, request.known_names)
    return _ValueLayout(header, body, columns, name_column, row_names)


def _notes_on_value_columns(layout: _ValueLayout, columns: list[int]) -> list[str]:
    """Say which columns the values are from, and whether any of those is headed like names."""
    header = layout.header
    has_several_columns = layout.body.width > 1
    notes: list[str] = []
    id_columns = [column for column in columns if is_headed_as_names(header, column)]
    if has_several_columns and id_columns:
        labels = column_labels(header, id_columns)
        notes.append(f"column {labels} is headed as names, not as values")
    if header or has_several_columns:
        notes.append(f"values are from column {column_labels(header, columns)}")
    return notes


def _match_rows_to_agents(
    layout: _ValueLayout, value_columns: list[int], request: ValueRequest, notes: list[str]
) -> list[int]:
    """Give each agent's row of the body: by name if the rows have names, and else in order."""
    header, body, requested_columns, name_column, row_names = layout
    if name_column is None:
        rows = rows_in_order(len(body), request.names, request.dropped, notes)
        # Where whole rows were taken for vectors, their first entries might still be ids.
        took_whole_rows = not requested_columns and len(value_columns) > 1
        surely_values = value_columns[1:] if took_whole_rows else value_columns
        notes += caution_about_unused_ids(body, header, surely_values)
    else:
        check_row_names(body, header, name_column, row_names, request.known_names)
        rows = rows_by_name(row_names, request.names, request.dropped)
        label = column_label(header, name_column)
        notes.append(f"values are joined to agents by the names in column {label}")
    if len(rows) < len(body):
        notes.append(f"passed over {counted(len(body) - len(rows), 'value')} of agents left out")
    return rows


def _read_numbers(
    body: Table,
    columns: list[int],
    name_column: int | None,
    owners: Sequence[str],
    notes: list[str],
) -> Floats:
    """Read some columns as finite numbers. ``owners`` has each row's agent, for messages."""
    numbers_by_column: list[Floats] = []
    for column in columns:
        numbers = column_numbers(body, column, [name_column], notes, units=True)
        bad_rows = np.flatnonzero(np.isnan(numbers))
        if len(bad_rows):
            agents = comma_list([owners[int(row)] for row in bad_rows])
            raise InputError(
                f"the value of agent {agents} is empty or not a finite number "
                f"({body.where(int(bad_rows[0]))}, column {column + 1}). "
                "Write a number, with the same unit in every row or with none."
            )
        numbers_by_column.append(numbers)
    return np.column_stack(numbers_by_column)
