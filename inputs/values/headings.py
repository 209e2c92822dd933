"""Tell from a column's heading whether it holds the agents' names or their values."""

import re
from collections.abc import Sequence
from pathlib import Path

from ..files.contents import read_contents
from ..files.delimited import split_table
from ..files.json_data import looks_like_json
from ..files.table import MAX_TITLE_ROWS, fold_heading, folded_heading

_NAME_HEADING = re.compile(
    r"(agent|node|bus|vertex|station|sensor)(id|name|no|nr|num|number|i|index)?|id|name|label|key"
)
_ID_HEADING = re.compile(
    r"""
      (?i: (^|[\W_])id$ | ^id[\W_] )  # patient_id and "ID no.", but not lipid
    | [a-z](Id|ID)$                  # patientId
    | ^Unnamed:[ ]0$                 # an index that pandas has saved and read again
    """,
    re.VERBOSE,
)
_VALUE_HEADINGS = ("value", "values", "initialvalue", "x0")


def is_headed_as_names(header: Sequence[str], column: int) -> bool:
    """Tell whether the heading is one such as ``id``, ``name`` or ``Bus No.``."""
    return bool(_NAME_HEADING.fullmatch(folded_heading(header, column)))


def is_headed_as_ids(header: Sequence[str], column: int) -> bool:
    """Tell whether a column of rows of data identifies something, such as an agent or a patient.

    ``label`` does not count here, since that is what machine learning calls the response.
    """
    if column >= len(header) or folded_heading(header, column) == "label":
        return False
    is_row_index = column == 0 and has_empty_corner(header)
    is_id = bool(_ID_HEADING.search(header[column]))
    return is_row_index or is_id or is_headed_as_names(header, column)


def is_headed_as_values(header: Sequence[str], column: int) -> bool:
    return folded_heading(header, column) in _VALUE_HEADINGS


def has_empty_corner(header: Sequence[str]) -> bool:
    """Tell whether the first heading is empty, as pandas and R leave it above their row labels."""
    return bool(header) and header[0] == ""


def file_has_heading(path: Path, heading: str, encoding: str | None) -> bool:
    """Tell whether a text table, a sheet or JSON records have this heading near their top."""
    contents = read_contents(path, encoding)
    tables = list(contents.sheets.values())
    if looks_like_json(contents.text, contents.suffix):
        return f'"{heading}"'.casefold() in contents.text.casefold()
    if contents.text:
        tables.append(split_table(contents.text))
    top_rows = (
        table.row(row) for table in tables for row in range(min(len(table), MAX_TITLE_ROWS))
    )
    return any(fold_heading(heading) in map(fold_heading, row) for row in top_rows)
