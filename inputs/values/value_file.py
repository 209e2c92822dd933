"""Read the agents' values from a file. No message here quotes a value."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from ...basics.arrays import Floats
from ...basics.errors import InputError
from ..cautions import caution
from ..files.contents import Contents, choose_part, read_contents
from ..files.delimited import split_table
from ..files.json_data import Json, json_table, json_text, looks_like_json, parse_json
from ..files.numerals import plain_number
from ..files.numpy_files import Sparse
from ..files.problems import naming, quoted
from ..files.table import Table, array_table, find_column
from ..files.units import without_unit
from .joining import finite_table, rows_by_name
from .missing_codes import code_doubts
from .value_table import table_rows, table_values

_USUAL_NAMES = ("values", "value", "x0", "nodes", "agents", "buses", "bus", "loads", "data")
_MAX_SPARSE_CELLS = 10_000_000


def read_values(
    path: Path,
    names: Sequence[str],
    *,
    columns: Sequence[str] | None = None,
    dropped: Sequence[str] = (),
    name_column: str | None = None,
    encoding: str | None = None,
) -> tuple[Floats, tuple[str, ...]]:
    """One row per agent in the order of ``names``, and notes on how they were matched."""
    with naming(path.name or str(path)):
        contents = read_contents(path, encoding)
        values = _values(contents, names, columns or None, dropped, name_column)
        return values, (*contents.notes, *code_doubts(values, names))


def read_rows(
    path: Path,
    names: Sequence[str],
    columns: Sequence[str] | None,
    dropped: Sequence[str],
    name_column: str | None = None,
    encoding: str | None = None,
) -> tuple[list[Floats], tuple[str, ...]]:
    """All the rows that name each agent. In a file without names, each has one."""
    with naming(path.name or str(path)):
        contents = read_contents(path, encoding)

        def rows_of(table: Table, notes: list[str]) -> list[Floats] | None:
            return table_rows(table, names, columns, dropped, notes, name_column)

        def has_rows(sheet: Table) -> bool:
            try:
                return rows_of(sheet, []) is not None
            except InputError:
                return False

        notes, found = contents.notes, None
        if contents.sheets and (
            len(contents.sheets) == 1 or any(map(has_rows, contents.sheets.values()))
        ):
            found = rows_of(
                choose_part(contents.sheets, "sheet", has_rows, _USUAL_NAMES, notes), notes
            )
        elif contents.text and not looks_like_json(contents.text, contents.suffix):
            found = rows_of(split_table(contents.text), notes)
        found = found or list(_values(contents, names, columns, dropped, name_column)[:, None])
        owners = [name for name, rows in zip(names, found, strict=True) for _ in rows]
        return found, (*notes, *code_doubts(np.concatenate(found), owners))


def _values(
    contents: Contents,
    names: Sequence[str],
    columns: Sequence[str] | None,
    dropped: Sequence[str],
    name_column: str | None,
) -> Floats:
    notes, counts, vectors = contents.notes, (len(names), len(names) + len(dropped)), False

    def has_values(sheet: Table) -> bool:
        try:
            table_values(sheet, names, columns, dropped, [], name_column=name_column)
        except InputError:
            return False
        return True

    def has_row_per_agent(array: Any) -> bool:
        shape: tuple[int, ...] = array.shape
        return len(shape) in (1, 2) and max(shape) in counts and shape[:1] != shape[1:]

    if (
        contents.case
        and not (columns and columns[0] in contents.arrays)
        and (columns or not contents.arrays)
    ):
        if "bus" not in contents.case:
            raise InputError("this MATPOWER case has no bus matrix. Give the values in a table.")
        table, name_column = contents.case["bus"], name_column or "bus_i"
    elif contents.sheets:
        table = choose_part(contents.sheets, "sheet", has_values, _USUAL_NAMES, notes)
    elif contents.arrays:
        if columns and len(columns) == 1 and columns[0] in contents.arrays:
            array, columns = contents.arrays[columns[0]], None
        else:
            array = choose_part(contents.arrays, "variable", has_row_per_agent, _USUAL_NAMES, notes)
        table, vectors = _array_table(array, counts), True
    elif looks_like_json(contents.text, contents.suffix):
        document = _unwrapped(parse_json(contents.text), {*names, *dropped})
        if isinstance(document, dict) and not all(isinstance(v, dict) for v in document.values()):
            notes.append("values are joined to agents by name")
            if name_column:
                raise InputError("its keys name the agents. Leave out --name-column.")
            return _mapped_values(document, names, columns, dropped, notes)
        table, vectors = json_table(_json_rows(document)), True
    else:
        table = split_table(contents.text)
    return table_values(
        table, names, columns, dropped, notes, vectors=vectors, name_column=name_column
    )


def _array_table(array: Any, counts: tuple[int, int]) -> Table:
    shape: tuple[int, ...] = array.shape
    if isinstance(array, Sparse) and shape[0] * shape[1] <= _MAX_SPARSE_CELLS:
        sparse, array = array, np.zeros(shape, dtype=array.values.dtype)
        np.add.at(array, (sparse.rows, sparse.columns), sparse.values)
    if isinstance(array, Sparse) or len(shape) not in (1, 2) or not min(shape):
        raise InputError(f"its array has shape {shape}. Save one row for each agent.")
    if array.dtype.kind == "c":
        raise InputError("its numbers are complex. Save the two parts as two columns.")
    if len(shape) == 2 and shape[0] == 1 and 1 not in counts:
        array = array.T
    return array_table(array.astype(np.uint8) if array.dtype.kind == "b" else array)


def _unwrapped(document: Json, agents: set[str]) -> Json:
    """Step into ``{"values": ...}``, or into the nodes of a node-link file."""
    if not isinstance(document, dict) or not agents.isdisjoint(document):
        return document
    inner = {key.casefold(): v for key, v in document.items() if isinstance(v, dict | list)}
    lists = [value for value in inner.values() if isinstance(value, list)]
    if len(lists) == len(document) > 1 and len(set(map(len, lists))) == 1 and "nodes" not in inner:
        return [dict(zip(document, row, strict=True)) for row in zip(*lists, strict=True)]
    usual = [inner[key] for key in _USUAL_NAMES if key in inner]
    return (
        next(iter(inner.values())) if len(inner) == 1 else usual[0] if len(usual) == 1 else document
    )


def _json_rows(document: Json) -> list[Json]:
    if isinstance(document, dict):
        return [
            {"agent": name} | {key: value for key, value in record.items() if key != "agent"}
            for name, record in document.items()
            if isinstance(record, dict)
        ]
    return document if isinstance(document, list) else [document]


def _mapped_values(
    document: dict[str, Json],
    names: Sequence[str],
    columns: Sequence[str] | None,
    dropped: Sequence[str],
    notes: list[str],
) -> Floats:
    given = [value if isinstance(value, list) else [value] for value in document.values()]
    places = rows_by_name(list(map(json_text, document)), names, dropped)
    words, unit = without_unit([json_text(cell) for place in places for cell in given[place]])
    notes += [caution(f"read the values as written, without their unit {quoted(unit)}")] * bool(
        unit
    )
    numbers = map(plain_number, words)
    rows = [[next(numbers) for _ in given[place]] for place in places]
    table = finite_table(rows, names)
    return table[:, [find_column(c, [], table.shape[1]) for c in columns]] if columns else table
