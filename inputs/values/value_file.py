"""Read the agents' values from a file of any format. No message here quotes a value.

This module picks the part of the file that holds the values, such as a sheet or a variable, and
turns it into a table for ``value_table.py``.
"""

import contextlib
from dataclasses import replace
from pathlib import Path
from typing import Any, cast

import numpy as np

from ...basics.arrays import Floats
from ...basics.errors import InputError
from ...basics.phrases import option
from ..cautions import caution
from ..files.contents import Contents, choose_part, read_contents
from ..files.delimited import split_table
from ..files.json_data import Json, json_table, json_text, looks_like_json, parse_json
from ..files.numerals import plain_number
from ..files.numpy_files import Sparse
from ..files.problems import naming_source, quoted
from ..files.table import Table, array_table, find_column
from ..files.units import without_unit
from .agent_rows import AgentRows
from .joining import rows_by_name, stack_rows, with_zeros
from .layout import TableLayout, find_layout, requested_columns
from .missing_codes import caution_about_codes
from .request import ValueRequest
from .value_table import table_rows, table_values
from .yes_no import yes_no_numbers

_USUAL_NAMES = ("values", "value", "x0", "nodes", "agents", "buses", "bus", "loads", "data")
"""The names of a sheet, a variable or a JSON key that suggest that it holds the values."""
_MAX_SPARSE_CELLS = 10_000_000
"""The largest sparse array that is made dense: one number each for the most agents allowed."""


def read_values(
    path: Path, request: ValueRequest, encoding: str | None = None
) -> tuple[Floats, tuple[str, ...]]:
    """Read one row for each agent, in the agents' order, with notes on the reading."""
    with naming_source(path.name or str(path)):
        contents = read_contents(path, encoding)
        source = _find_values(contents, request)
        if isinstance(source, dict):
            values = _values_from_mapping(source, request, contents.notes)
        else:
            values = table_values(source, request, contents.notes)
        return values, (*contents.notes, *caution_about_codes(values, request.names))


def read_rows(
    path: Path, request: ValueRequest, encoding: str | None = None
) -> tuple[AgentRows, tuple[str, ...]]:
    """Read, for each agent, all the rows that name it, with notes on how they were matched."""
    with naming_source(path.name or str(path)):
        contents = read_contents(path, encoding)
        source = _find_values(contents, request)
        if isinstance(source, dict):
            source = _mapping_as_table(source, request)
        rows = table_rows(source, request, contents.notes)
        tables = zip(request.names, rows.tables, strict=True)
        owners = [name for name, table in tables for _ in table]
        return rows, (*contents.notes, *caution_about_codes(np.concatenate(rows.tables), owners))


def _find_values(contents: Contents, request: ValueRequest) -> TableLayout | dict[str, Json]:
    """Give the table that holds the values, or a JSON object that has them under agents' names."""
    notes = contents.notes
    if _should_read_case(contents, request):
        return _case_layout(contents, request)
    if contents.sheets:
        return find_layout(_choose_sheet(contents, request), request, notes)
    if contents.arrays:
        return _array_layout(contents, request)
    if not looks_like_json(contents.text, contents.suffix):
        return find_layout(split_table(contents.text), request, notes)
    document = _unwrap_json(parse_json(contents.text), request.known_names)
    if isinstance(document, dict) and not all(isinstance(item, dict) for item in document.values()):
        if request.name_column and not request.positions_have_name_column:
            raise InputError("its keys name the agents. Leave out " + option("name_column") + ".")
        return document
    return find_layout(json_table(_json_rows(document)), request, notes, rows_are_vectors=True)


def _should_read_case(contents: Contents, request: ValueRequest) -> bool:
    """Tell whether the values are in the bus matrix of a MATPOWER case.

    A .mat file may hold a vector of values beside its case. There the case is read only if the
    user names a column, such as ``Pd``, that is not one of the file's variables.
    """
    if not contents.case:
        return False
    if request.value_columns:
        return request.value_columns[0] not in contents.arrays
    return not contents.arrays


def _case_layout(contents: Contents, request: ValueRequest) -> TableLayout:
    """Give a MATPOWER case's bus matrix, whose column ``bus_i`` names the agents."""
    if "bus" not in contents.case:
        raise InputError("this MATPOWER case has no bus matrix. Give the values in a table.")
    if not request.name_column or request.positions_have_name_column:
        request = replace(request, name_column="bus_i")
    return find_layout(contents.case["bus"], request, contents.notes)


def _choose_sheet(contents: Contents, request: ValueRequest) -> Table:
    """Give the sheet that has a value for every agent. Each sheet is tried, to see which does.

    Failing that, it is the sheet that names agents. Reading it gives a refusal that says what is
    wrong with it, such as a gap, which helps more than "no sheet fits".
    """
    read = table_rows if request.holds_rows else table_values
    named: list[Table] = []
    readable: list[Table] = []
    for sheet in contents.sheets.values() if len(contents.sheets) > 1 else ():
        with contextlib.suppress(InputError):
            layout = find_layout(sheet, request, notes=[])
            if layout.agent_columns or request.known_names.intersection(layout.row_names or ()):
                named.append(sheet)
            read(layout, request, notes=[])
            readable.append(sheet)
    # Only a sheet with names can give an agent several rows.
    if request.holds_rows and named:
        readable = [sheet for sheet in readable if sheet in named]
    fitting = readable or named
    return choose_part(contents.sheets, "sheet", fitting.__contains__, _USUAL_NAMES, contents.notes)


def _array_layout(contents: Contents, request: ValueRequest) -> TableLayout:
    """Give the variable that the user names in place of a column, or else the one that fits."""
    agent_counts = (len(request.names), len(request.names) + len(request.dropped))

    def has_row_per_agent(array: Any) -> bool:
        shape: tuple[int, ...] = array.shape
        # A square array beside the values is most likely the adjacency matrix.
        is_square = len(shape) == 2 and shape[0] == shape[1]
        return len(shape) in (1, 2) and max(shape) in agent_counts and not is_square

    arrays = contents.arrays
    columns = request.value_columns
    if columns and len(columns) == 1 and columns[0] in arrays:
        array = arrays[columns[0]]
        request = replace(request, value_columns=None)
    else:
        array = choose_part(arrays, "variable", has_row_per_agent, _USUAL_NAMES, contents.notes)
    table = _array_as_table(array, agent_counts)
    return find_layout(table, request, contents.notes, rows_are_vectors=True)


def _array_as_table(array: Any, agent_counts: tuple[int, int]) -> Table:
    """Turn a dense or sparse array of real numbers into a table with a row for each agent.

    ``agent_counts`` are the numbers of agents without and with those that were dropped.
    """
    shape: tuple[int, ...] = array.shape
    if isinstance(array, Sparse) and shape[0] * shape[1] <= _MAX_SPARSE_CELLS:
        sparse = array
        array = np.zeros(shape, dtype=sparse.values.dtype)
        np.add.at(array, (sparse.rows, sparse.columns), sparse.values)
    if isinstance(array, Sparse) or len(shape) not in (1, 2) or not min(shape):
        raise InputError(f"its array has shape {shape}. Save one row for each agent.")
    if array.dtype.kind == "c":
        raise InputError("its numbers are complex. Save the two parts as two columns.")
    # MATLAB saves a vector as a matrix of one row. It is one agent's only if there is one agent.
    if len(shape) == 2 and shape[0] == 1 and 1 not in agent_counts:
        array = array.T
    # Booleans would be spelt as words, which are no numbers.
    return array_table(array.astype(np.uint8) if array.dtype.kind == "b" else array)


def _unwrap_json(document: Json, agents: set[str]) -> Json:
    """Find the values inside an object whose keys are not the agents' names.

    ``{"agent": ["a", "b"], "kW": [7, 3]}`` holds a table's columns, and is turned into rows. From
    ``{"unit": "kW", "values": [7, 3]}``, or a network's ``{"nodes": [...], "links": [...]}``, one
    member is taken: the only list or object, or else the only one with a usual name.
    """
    if not isinstance(document, dict) or not agents.isdisjoint(document):
        return document
    containers = {
        key.casefold(): member
        for key, member in document.items()
        if isinstance(member, dict | list)
    }
    lists = [member for member in containers.values() if isinstance(member, list)]
    are_columns = len(lists) == len(document) > 1 and len(set(map(len, lists))) == 1
    # A ring has as many links as nodes, but those two lists are no columns.
    if are_columns and "nodes" not in containers:
        return [dict(zip(document, row, strict=True)) for row in zip(*lists, strict=True)]
    if len(containers) == 1:
        return next(iter(containers.values()))
    usually_named = [containers[key] for key in _USUAL_NAMES if key in containers]
    return usually_named[0] if len(usually_named) == 1 else document


def _json_rows(document: Json) -> list[Json]:
    """List a document's rows. ``{"a": {"kW": 7}}`` gives ``[{"agent": "a", "kW": 7}]``."""
    if isinstance(document, dict):
        return [
            {"agent": name} | {key: value for key, value in record.items() if key != "agent"}
            for name, record in document.items()
            if isinstance(record, dict)
        ]
    return document if isinstance(document, list) else [document]


def _values_from_mapping(
    document: dict[str, Json], request: ValueRequest, notes: list[str]
) -> Floats:
    """Read a JSON object that gives each agent a number, or a list of numbers, under its name."""
    given_rows = [item if isinstance(item, list) else [item] for item in document.values()]
    row_by_agent = rows_by_name(list(map(json_text, document)), request)
    rows = [given_rows[index] for index in row_by_agent.values()]
    notes.append("values are joined to agents by name")
    # All cells are read as one list, since they must share their unit, and are then regrouped.
    words, unit = without_unit([json_text(cell) for row in rows for cell in row])
    if unit:
        notes.append(caution(f"read the values as written, without their unit {quoted(unit)}"))
    numbers = iter(yes_no_numbers(words, "the values", notes) or map(plain_number, words))
    values = stack_rows([[next(numbers) for _ in row] for row in rows], list(row_by_agent))
    values = with_zeros(values, row_by_agent, request, notes)
    if not request.value_columns:
        return values
    width = values.shape[1]
    return values[
        :, [find_column(column, header=[], width=width) for column in request.value_columns]
    ]


def _mapping_as_table(document: dict[str, Json], request: ValueRequest) -> TableLayout:
    """Join the rows that a JSON object lists under each agent's name: one row, or several."""
    row_names: list[str] = []
    rows: list[Json] = []
    for name, item in document.items():
        is_table = isinstance(item, list) and all(isinstance(row, list | dict) for row in item)
        own_rows = cast(list[Json], item) if is_table else [item]
        rows += own_rows
        row_names += [json_text(name)] * len(own_rows)
    body = json_table(rows)
    header: list[str] = []
    if all(isinstance(row, dict) for row in rows):
        header = body.row(0)
        body = body.below(1)
    if len(body) != len(rows):
        raise InputError("some of its rows are empty. Fill them, or remove them.")
    return TableLayout(header, body, requested_columns(header, body, request), None, row_names)
