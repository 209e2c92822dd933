"""Read the sheets of an .xlsx workbook as tables.

Formulas are never calculated here: a cell gives the result that was saved with it. A workbook
that a script wrote often has no saved results. Such cells become ``UNCOMPUTED``, so that they are
refused, and not taken for empty ones.
"""

import io
import re
import warnings
import zipfile
from collections.abc import Iterator
from dataclasses import replace
from typing import Any, NamedTuple

from ...basics.errors import InputError
from ..cautions import caution
from .problems import refusing_damaged
from .table import Table, build_table, cell_text
from .units import UNCOMPUTED

_MAX_ROWS = 1_048_576
"""Excel's own limit."""
_MAX_CELLS = 50_000_000
"""How many cells a sheet may span, empty ones included.

openpyxl fills in the gaps, so a tiny file with a few far-flung cells could keep it busy for hours.
This rough bound allows a full column of Excel's rows nearly fifty times over.
"""
_FORMULA_WITHOUT_RESULT = re.compile(rb"(?:</f>|<f [^<>]*/>)(?:<v ?/>|<v></v>)?</c>")
"""The XML of a cell (``c``) that has a formula (``f``), and no value (``v``) or an empty one."""


class _FormulaSurvey(NamedTuple):
    some_lack_results: bool
    all_results_are_zero: bool
    """Some libraries save a 0 as the result of every formula that they write."""


def read_sheets(archive: zipfile.ZipFile, data: bytes) -> dict[str, Table]:
    """Give every visible sheet that holds anything, by name. ``archive`` is ``data``, opened."""
    import openpyxl

    with refusing_damaged("workbook"), warnings.catch_warnings():
        warnings.simplefilter("ignore")
        survey = _survey_formulas(archive)
        book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True)
        sheets: list[Any] = list(book.worksheets)
        visible_sheets = [sheet for sheet in sheets if sheet.sheet_state == "visible"]
        # openpyxl gives either the results or the formulas, so seeing both takes a second pass.
        formula_book = None
        if survey.some_lack_results:
            formula_book = openpyxl.load_workbook(io.BytesIO(data), read_only=True)
        tables: dict[str, Table] = {}
        for sheet in visible_sheets:
            formula_sheet = formula_book[sheet.title] if formula_book else None
            tables[str(sheet.title)] = build_table(_numbered_rows(sheet, formula_sheet))

    notes: list[str] = []
    if survey.all_results_are_zero:
        note = "every formula has the result 0, as if never calculated; recalculate it and save it"
        notes.append(caution(note))
    if len(visible_sheets) < len(sheets):
        notes.append(caution("passed over the hidden sheets"))
    filled = {name: replace(table, notes=tuple(notes)) for name, table in tables.items() if table}
    if not filled:
        raise InputError("its sheets are empty. Check that it was saved.")
    return filled


def _survey_formulas(archive: zipfile.ZipFile) -> _FormulaSurvey:
    """Search the workbook's raw XML for formulas that were never calculated.

    The same pass refuses XML entities, before any parser could expand them.
    """
    some_lack_results = False
    formulas = 0
    zero_results = 0
    for member in archive.namelist():
        if member.endswith((".xml", ".rels")):
            xml = archive.read(member)
            if b"<!ENTITY" in xml:
                raise InputError("it declares XML entities, which can exhaust the memory. Use CSV.")
            some_lack_results |= bool(_FORMULA_WITHOUT_RESULT.search(xml))
            formulas += xml.count(b"</f>")
            zero_results += xml.count(b"</f><v>0</v>")
    return _FormulaSurvey(some_lack_results, formulas > 0 and zero_results == formulas)


def _numbered_rows(sheet: Any, formula_sheet: Any) -> Iterator[tuple[int, list[str]]]:
    """Give each row's number and cells as text.

    ``formula_sheet`` is the same sheet with its formulas, or None if all of those have results.
    """
    # Writers often record a wrong size, and openpyxl would stop there without a word.
    sheet.reset_dimensions()
    if formula_sheet is None:
        rows = sheet.iter_rows(values_only=True)
    else:
        rows = _rows_marking_uncomputed(sheet, formula_sheet)
    cell_count = 0
    for row_number, row in enumerate(rows, 1):
        cell_count += len(row)
        if row_number > _MAX_ROWS or cell_count > _MAX_CELLS:
            raise InputError(
                f"a sheet spans more than {_MAX_ROWS:,} rows or {_MAX_CELLS:,} cells. "
                "Save the table as CSV."
            )
        yield row_number, ["" if value is None else cell_text(value) for value in row]


def _rows_marking_uncomputed(sheet: Any, formula_sheet: Any) -> Iterator[list[object]]:
    """Give each row's values, with ``UNCOMPUTED`` for a formula that has no saved result.

    openpyxl's data type is "f" for a formula. A result that is missing has the default type "n",
    whereas a formula that gave empty text has the type of text.
    """
    formula_sheet.reset_dimensions()
    for results, formulas in zip(sheet.iter_rows(), formula_sheet.iter_rows(), strict=True):
        yield [
            UNCOMPUTED
            if result.value is None and result.data_type == "n" and formula.data_type == "f"
            else result.value
            for result, formula in zip(results, formulas, strict=True)
        ]
