"""Read the agents' values from a file of any format. No message here quotes a value.

This module picks the part of the file that holds the values, such as a sheet or a variable, and
turns it into a table for ``value_table.py``.
"""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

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
from .joining import rows_by_name, stack_rows
from .missing_codes import caution_about_codes
from .request import ValueRequest
from .value_table import table_rows, table_values

_USUAL_NAMES = ("values", "value", "x0", "nodes", "agents", "buses", "bus", "loads", "data")
"""The names of a sheet, a variable or a JSON key that suggest that it holds the values."""
_MAX_SPARSE_CELLS = 10_000_000
"""The largest sparse array that is made dense: one number each for the most agents allowed."""


def read_values(
    path: Path,
    names: Sequence[str],
    *,
    columns: Sequence[str] | None = None,
    dropped: Sequence[str] = (),
    name_column: str | None = None,
    encoding: str | None = None,
) -> tuple[Floats, tuple[str, ...]]:
    """Read one row for each agent, in the order of ``names``, with notes on the reading."""
    request = ValueRequest(names, dropped, columns, name_column)
    with naming_source(path.name or str(path)):
        contents = read_contents(path, encoding)
        values = _extract_values(contents, request)
        return values, (*contents.notes, *caution_about_codes(values, names))


def read_rows(
    path: Path,
    names: Sequence[str],
    columns: Sequence[str] | None,
    dropped: Sequence[str],
    name_column: str | None = None,
    encoding: str | None = None,
) -> tuple[list[Floats], tuple[str, ...]]:
    """Read, for each agent, all the rows that name it, with notes on how they were matched.

    Only a sheet or a text table with a column of names can give an agent several rows. Any other
    file is read as by ``read_values``, and gives each agent one.
    """
    request = ValueRequest(names, dropped, columns, name_column)
    with naming_source(path.name or str(path)):
        contents = read_contents(path, encoding)
        rows_by_agent = _extract_named_rows(contents, request)
        if not rows_by_agent:
            rows_by_agent = list(_extract_values(contents, request)[:, None])
        owners = [name for name, rows in zip(names, rows_by_agent, strict=True) for _ in rows]
        cautions = caution_about_codes(np.concatenate(rows_by_agent), owners)
        return rows_by_agent, (*contents.notes, *cautions)


def _extract_named_rows(contents: Contents, request: ValueRequest) -> list[Floats] | None:
    """Give each agent's rows, or None unless the file is a table with a column of names."""

    def has_named_rows(sheet: Table) -> bool:
        try:
            return table_rows(sheet, request, notes=[]) is not None
        except InputError:
            return False

    sheets = contents.sheets
    if len(sheets) == 1 or any(map(has_named_rows, sheets.values())):
        sheet = choose_part(sheets, "sheet", has_named_rows, _USUAL_NAMES, contents.notes)
        return table_rows(sheet, request, contents.notes)
    if contents.text and not looks_like_json(contents.text, contents.suffix):
        return table_rows(split_table(contents.text), request, contents.notes)
    return None


def _extract_values(contents: Contents, request: ValueRequest) -> Floats:
    """Give one row for each agent, by the rules of the file's format. Notes go to ``contents``."""
    if _should_read_case(contents, request):
        return _values_from_case(contents, request)
    if contents.sheets:
        return _values_from_sheets(contents, request)
    if contents.arrays:
        return _values_from_arrays(contents, request)
    if looks_like_json(contents.text, contents.suffix):
        return _values_from_json(contents, request)
    return table_values(split_table(contents.text), request, contents.notes)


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


def _values_from_case(contents: Contents, request: ValueRequest) -> Floats:
    """Read a column of a MATPOWER case's bus matrix, whose column ``bus_i`` names the agents."""
    if "bus" not in contents.case:
        raise InputError("this MATPOWER case has no bus matrix. Give the values in a table.")
    request = replace(request, name_column=request.name_column or "bus_i")
    return table_values(contents.case["bus"], request, contents.notes)


def _values_from_sheets(contents: Contents, request: ValueRequest) -> Floats:
    """Read the sheet that gives every agent a value. Each sheet is tried, to see which does."""

    def has_values(sheet: Table) -> bool:
        try:
            table_values(sheet, request, notes=[])
        except InputError:
            return False
        return True

    sheet = choose_part(contents.sheets, "sheet", has_values, _USUAL_NAMES, contents.notes)
    return table_values(sheet, request, contents.notes)


def _values_from_arrays(contents: Contents, request: ValueRequest) -> Floats:
    """Read the variable that the user names in place of a column, or else the one that fits."""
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
    return table_values(table, request, contents.notes, rows_are_vectors=True)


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


def _values_from_json(contents: Contents, request: ValueRequest) -> Floats:
    """Read JSON that maps names to numbers, such as ``{"a": 7}``, or that has rows like a table."""
    notes = contents.notes
    document = _unwrap_json(parse_json(contents.text), request.known_names)
    if isinstance(document, dict) and not all(isinstance(item, dict) for item in document.values()):
        notes.append("values are joined to agents by name")
        if request.name_column:
            raise InputError("its keys name the agents. Leave out " + option("name_column") + ".")
        return _values_from_mapping(document, request, notes)
    return table_values(json_table(_json_rows(document)), request, notes, rows_are_vectors=True)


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
    indices = rows_by_name(list(map(json_text, document)), request.names, request.dropped)
    rows = [given_rows[index] for index in indices]
    # All cells are read as one list, since they must share their unit, and are then regrouped.
    words, unit = without_unit([json_text(cell) for row in rows for cell in row])
    if unit:
        notes.append(caution(f"read the values as written, without their unit {quoted(unit)}"))
    numbers = map(plain_number, words)
    values = stack_rows([[next(numbers) for _ in row] for row in rows], request.names)
    if not request.value_columns:
        return values
    width = values.shape[1]
    return values[
        :, [find_column(column, header=[], width=width) for column in request.value_columns]
    ]
