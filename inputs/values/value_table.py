"""Read the agents' values or rows from a table, and note each choice that this takes.

``layout.py`` has found the header and the agents' names. The steps here are to find the columns of
values (``value_columns.py``, ``data_columns.py``), to check them (``table_checks.py``), to match
rows with agents (``joining.py``), and to read the numbers. Rows are matched by name where they have
names, and otherwise in natural order. In the examples, ``/`` ends a line.
"""

import itertools
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ...basics.arrays import Floats
from ...basics.errors import InputError
from ...basics.text import comma_list, counted
from ..cautions import caution
from ..files.decimals import column_numbers
from ..files.table import build_table, column_label, column_labels
from .agent_rows import AgentRows
from .data_columns import caution_about_counters, find_data_columns
from .gaps import complete_rows, find_gaps
from .headings import is_headed_as_names
from .joining import refuse_drop_without_rows, rows_by_name, rows_in_order, with_zeros
from .layout import TableLayout
from .request import ValueRequest
from .table_checks import (
    caution_about_unused_ids,
    check_commas_are_delimiters,
    check_row_names,
    check_row_widths,
)
from .value_columns import caution_about_unread_columns, find_value_column
from .yes_no import yes_no_numbers


def table_values(layout: TableLayout, request: ValueRequest, notes: list[str]) -> Floats:
    """Read one row of values for each agent.

    Unless the user chooses columns, or the rows are vectors, there must be one column of values.
    """
    header = layout.header
    body = layout.body
    notes += body.notes
    if layout.agent_columns:
        return _read_agent_columns(layout, request, notes)
    refuse_drop_without_rows(request)
    lists_all_agents = set(layout.row_names or ()).issuperset(request.names)
    columns = layout.requested_columns
    check_commas_are_delimiters(
        body, header, lists_all_agents=lists_all_agents, user_chose_columns=bool(columns)
    )
    check_row_widths(body, header, lists_all_agents=lists_all_agents)

    if not columns and layout.rows_are_vectors:
        columns = find_data_columns(layout, notes) if header else list(range(body.width))
    elif not columns:
        columns = [find_value_column(body, header, layout.name_column)]
        notes += caution_about_unread_columns(body, header, [layout.name_column, *columns])
    notes += _notes_on_value_columns(layout, columns)

    if layout.row_names is None:
        row_by_agent = _match_rows_in_order(layout, columns, request, notes)
    else:
        _check_names(layout, layout.row_names, request, allow_empty=False)
        row_by_agent = rows_by_name(layout.row_names, request)
        notes.append(f"values are joined to agents by {layout.name_source}")
    if surplus := len(body) - len(row_by_agent):
        notes.append(f"passed over {counted(surplus, 'value')} of agents left out")
    values = _read_numbers(layout, list(row_by_agent.values()), columns, list(row_by_agent), notes)
    return with_zeros(values, row_by_agent, request, notes)


def table_rows(layout: TableLayout, request: ValueRequest, notes: list[str]) -> AgentRows:
    """Read, for each agent, all the rows that name it. Without names, each agent gets one row.

    ``name,x,y / a,1,2 / b,3,4 / a,5,6`` gives ``a`` two rows and ``b`` one. Unless the user chooses
    columns, every column of data is read.
    """
    header = layout.header
    body = layout.body
    notes += body.notes
    if layout.agent_columns:
        return AgentRows(list(_read_agent_columns(layout, request, notes)[:, :, None]))
    is_named = layout.row_names is not None
    chose_columns = is_named or bool(layout.requested_columns)
    check_commas_are_delimiters(
        body, header, lists_all_agents=is_named, user_chose_columns=chose_columns
    )
    check_row_widths(body, header, lists_all_agents=is_named)
    columns = layout.requested_columns
    if not columns:
        columns = find_data_columns(layout, notes)
        notes += caution_about_counters(layout, columns)
    joined_by = f", and are joined to agents by {layout.name_source}" if is_named else ""
    notes.append(f"rows are from column {column_labels(header, columns)}{joined_by}")

    rows_by_agent = _complete_rows_by_agent(layout, columns, request, notes)
    # All rows are read together, since a column has one decimal mark, and are then split by agent.
    rows = [row for own_rows in rows_by_agent.values() for row in own_rows]
    owners = [name for name, own_rows in rows_by_agent.items() for _ in own_rows]
    numbers = _read_numbers(layout, rows, columns, owners, notes)
    ends = np.cumsum([len(own_rows) for own_rows in rows_by_agent.values()])
    headings = dict(enumerate(header))
    return AgentRows(
        np.split(numbers, ends[:-1]),
        tuple(headings.get(column) or f"column {column + 1}" for column in columns),
    )


def _complete_rows_by_agent(
    layout: TableLayout, columns: list[int], request: ValueRequest, notes: list[str]
) -> dict[str, list[int]]:
    """List each agent's rows that have no gap. ``complete_rows`` decides about the others."""
    if layout.row_names is None:
        row_by_agent = _match_rows_in_order(layout, columns, request, notes)
        owner_by_row = {row: name for name, row in row_by_agent.items()}
    else:
        _check_names(layout, layout.row_names, request, allow_empty=layout.name_column is not None)
        # This is called only to refuse unknown names, and agents without a row.
        rows_by_name(list(dict.fromkeys(filter(None, layout.row_names))), request)
        dropped = set(request.dropped)
        owner_by_row = {
            row: name for row, name in enumerate(layout.row_names) if name not in dropped
        }
    body = layout.body.only(list(owner_by_row))
    owners = list(owner_by_row.values())
    gaps = find_gaps(body, columns)
    # A row without a name has a gap too. A name such as NA is an agent's, and so is none.
    if layout.name_column is not None:
        gaps[:, layout.name_column] = [not owner for owner in owners]
    is_complete = complete_rows(gaps, layout.header, body.where, owners, request, notes)
    rows_by_agent: dict[str, list[int]] = {name: [] for name in request.names}
    for row in itertools.compress(owner_by_row, is_complete):
        rows_by_agent[owner_by_row[row]].append(row)
    return rows_by_agent


def _read_agent_columns(layout: TableLayout, request: ValueRequest, notes: list[str]) -> Floats:
    """Read a table with a column for each agent. Its rows become the entries of their vectors."""
    header = layout.header
    body = layout.body
    check_row_widths(body, header, lists_all_agents=False)
    # Rows can be dropped here although each agent has one value, as that value gets shorter.
    join_request = replace(request, missing=None) if request.missing == "drop" else request
    place_by_agent = rows_by_name([header[column] for column in layout.agent_columns], join_request)
    columns = [layout.agent_columns[place] for place in place_by_agent.values()]
    gaps = find_gaps(body, columns)
    owners = [comma_list(place_by_agent)] * len(body)
    is_complete = complete_rows(gaps, header, body.where, owners, request, notes)
    rows: list[int] = np.flatnonzero(is_complete).tolist()

    note = "read a column for each agent"
    if len(rows) > 1 and not request.holds_rows:
        note += f", so each holds a vector of {len(rows):,} numbers; for one number, keep one row"
        note = caution(note)
    notes.append(note)
    if unread := sorted({*body.filled_columns()} - {*layout.agent_columns}):
        labels = column_labels(header, unread)
        notes.append(caution(f"passed over column {labels}, which is no agent's"))
    numbers = _read_agents_numbers(layout, rows, columns, notes)
    return with_zeros(numbers, place_by_agent, request, notes)


def _read_agents_numbers(
    layout: TableLayout, rows: list[int], columns: list[int], notes: list[str]
) -> Floats:
    """Read the agents' columns as one list, since all their cells must share a unit."""
    body = layout.body.only(rows)
    cells = [word for column in columns for word in body.spelled(body.column(column))]
    lines = np.tile(body.lines, len(columns)).tolist()
    stacked = build_table(zip(lines, zip(cells), strict=True), body.delimiter)
    owners = [layout.header[column] for column in columns for _ in rows]
    numbers = _read_numbers(TableLayout([], stacked), list(range(len(cells))), [0], owners, notes)
    return numbers.reshape(len(columns), len(rows))


def _notes_on_value_columns(layout: TableLayout, columns: list[int]) -> list[str]:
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


def _match_rows_in_order(
    layout: TableLayout, value_columns: list[int], request: ValueRequest, notes: list[str]
) -> dict[str, int]:
    """Give each agent its row in a table without names, with a caution if it seems to have ids."""
    row_by_agent = rows_in_order(len(layout.body), request, notes)
    # Where whole rows were taken for vectors, their first entries might still be ids.
    took_whole_rows = not layout.requested_columns and len(value_columns) > 1
    surely_values = value_columns[1:] if took_whole_rows else value_columns
    notes += caution_about_unused_ids(layout.body, layout.header, surely_values)
    return row_by_agent


def _check_names(
    layout: TableLayout, row_names: list[str], request: ValueRequest, *, allow_empty: bool
) -> None:
    """Refuse names that may be values instead, and perhaps a row that has no name."""
    if layout.name_column is not None:
        check_row_names(layout.header, layout.name_column, row_names, request.known_names)
    if "" in row_names and not allow_empty:
        where = layout.body.where(row_names.index(""))
        raise InputError(f"{where} names no agent. Name one, or remove it.")


def _read_numbers(
    layout: TableLayout,
    rows: list[int],
    columns: list[int],
    owners: Sequence[str],
    notes: list[str],
) -> Floats:
    """Read some cells as finite numbers. ``owners`` has the agent of each of the ``rows``."""
    body = layout.body.only(rows)
    numbers_by_column: list[Floats] = []
    for column in columns:
        label = f"column {column_label(layout.header, column)}"
        if answers := yes_no_numbers(body.spelled(body.column(column)), label, notes):
            numbers = np.array(answers)
        else:
            numbers = column_numbers(body, column, [layout.name_column], notes, units=True)
        if bad_rows := np.flatnonzero(np.isnan(numbers)).tolist():
            agents = comma_list(dict.fromkeys(owners[row] for row in bad_rows))
            place = body.where(min(bad_rows, key=body.lines.__getitem__))
            place += f", {label}" if layout.header or body.width > 1 else ""
            place += f", the first of {len(bad_rows):,} such cells" if len(bad_rows) > 1 else ""
            raise InputError(
                f"the value of agent {agents} is empty or not a finite number ({place}). Write a "
                "number, with the same unit in every row or with none, or else only yes and no."
            )
        numbers_by_column.append(numbers)
    return np.column_stack(numbers_by_column)
