"""The sheets of an .xlsx workbook, as tables."""

import io
import re
import warnings
import zipfile
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

from ...basics.errors import InputError
from ..cautions import caution
from .problems import damaged
from .table import Table, cell_text, table_of
from .units import UNCOMPUTED

_MAX_ROWS = 1_048_576
_MAX_CELLS = 50_000_000
_UNCOMPUTED = re.compile(rb"(?:</f>|<f [^<>]*/>)(?:<v ?/>|<v></v>)?</c>")


def read_sheets(archive: zipfile.ZipFile, data: bytes) -> dict[str, Table]:
    """Every visible sheet that holds anything, by name."""
    import openpyxl

    with damaged("workbook"), warnings.catch_warnings():
        warnings.simplefilter("ignore")
        uncomputed, notes = _inspect(archive)
        book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True)
        sheets: list[Any] = list(book.worksheets)
        shown = [sheet for sheet in sheets if sheet.sheet_state == "visible"]
        # openpyxl gives either the results or the formulas.
        formulas = openpyxl.load_workbook(io.BytesIO(data), read_only=True) if uncomputed else None
        tables = {
            str(sheet.title): table_of(_rows(sheet, formulas[sheet.title] if formulas else None))
            for sheet in shown
        }
    if len(shown) < len(sheets):
        notes.append(caution("passed over the hidden sheets"))
    filled = {name: replace(table, notes=tuple(notes)) for name, table in tables.items() if table}
    if not filled:
        raise InputError("its sheets are empty. Check that it was saved.")
    return filled


def _inspect(archive: zipfile.ZipFile) -> tuple[bool, list[str]]:
    """Whether some formula has no saved result, and a doubt if all results are placeholders."""
    uncomputed, formulas, zeros = False, 0, 0
    for name in archive.namelist():
        if name.endswith((".xml", ".rels")):
            content = archive.read(name)
            if b"<!ENTITY" in content:
                raise InputError("it declares XML entities, which can exhaust the memory. Use CSV.")
            uncomputed |= bool(_UNCOMPUTED.search(content))
            formulas += content.count(b"</f>")
            zeros += content.count(b"</f><v>0</v>")
    note = "every formula has the result 0, as if never calculated; recalculate it and save it"
    return uncomputed, [caution(note)] if zeros == formulas > 0 else []


def _results(sheet: Any, formulas: Any) -> Iterator[list[object]]:
    formulas.reset_dimensions()
    for results, written in zip(sheet.iter_rows(), formulas.iter_rows(), strict=True):
        yield [
            UNCOMPUTED
            if cell.value is None and cell.data_type == "n" and source.data_type == "f"
            else cell.value
            for cell, source in zip(results, written, strict=True)
        ]


def _rows(sheet: Any, formulas: Any) -> Iterator[tuple[int, list[str]]]:
    # Writers often record a wrong size, and openpyxl would stop there without a word.
    sheet.reset_dimensions()
    cells = 0
    rows = sheet.iter_rows(values_only=True) if formulas is None else _results(sheet, formulas)
    for number, row in enumerate(rows, 1):
        cells += len(row)
        if number > _MAX_ROWS or cells > _MAX_CELLS:
            raise InputError(
                f"a sheet spans more than {_MAX_ROWS:,} rows or {_MAX_CELLS:,} cells. "
                "Save the table as CSV."
            )
        yield number, ["" if value is None else cell_text(value) for value in row]
