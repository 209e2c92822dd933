"""Find the columns of a table that hold the values, where the user has not chosen them.

A column counts if it is *meant* as numbers, even if they turn out to be unreadable. Otherwise a
column of pay in mixed currencies would be passed over, and the ages beside it averaged instead.
``name_column`` is the column that names the agents, or None. In the examples, ``/`` ends a line.
"""

import re
from collections.abc import Collection

from ...basics.errors import InputError
from ...basics.phrases import option
from ..cautions import caution
from ..files.numerals import MISSING, is_number
from ..files.table import SAMPLE_ROWS, Table, column_label, column_labels, folded_heading
from ..files.units import UNCOMPUTED, is_quantity, parse_amount
from .header import MAX_INSPECTED_COLUMNS
from .headings import has_empty_corner, is_headed_as_names, is_headed_as_values
from .yes_no import yes_no_pair

_LABEL_SUFFIX = re.compile(r"[A-Fa-f]|st|nd|rd|th")
"""What follows the digits in a label such as room ``1A`` or ``2nd``, and looks like a unit."""
_NUMBER_IN_TEXT = re.compile(
    r"""
    (?![0-9]+[-/.][0-9]+[-/.][0-9]|[0-9]+:[0-9])  # neither a date nor a time, but
    (ca\.|about|approx\.?)?\W*[0-9]               # a start such as "<77", "77-78" or "about 77"
    | [^\W\d]{1,3}[ ]?[0-9]+[.,][0-9]             # or decimals after an unknown currency: "R 7.50"
    """,
    re.VERBOSE,
)
_REMARK_HEADING = re.compile("note|comment|remark")


def find_value_column(body: Table, header: list[str], name_column: int | None) -> int:
    """Give the one column headed ``value``, or else the one of numbers, or else of yes and no.

    If there are several such columns, or none, the table is refused.
    """
    other_columns = [column for column in body.filled_columns() if column != name_column]
    headed_columns = [column for column in other_columns if is_headed_as_values(header, column)]
    if len(headed_columns) == 1:
        return headed_columns[0]
    candidates = quantity_columns(body, header, name_column) or [
        column for column in other_columns if yes_no_pair(body.distinct_words(column))
    ]
    if len(candidates) == 1:
        return candidates[0]
    if candidates:
        message = (
            "it is unclear which column holds the values. Pass "
            + option("value_column")
            + f" with one or more of {column_labels(header, candidates)}."
        )
        if UNCOMPUTED in body.words:
            message += " Some formulas have no saved result; save the file in a spreadsheet first."
        raise InputError(message)
    # Any numbers that are left are in a column that was ruled out by its heading.
    for column in other_columns:
        if any(map(is_number, body.distinct_words(column))):
            raise InputError(
                f"column {column_label(header, column)} seems to name agents, and no other holds "
                "numbers. Add the values, or pass " + option("value_column") + " if these are they."
            )
    raise InputError("no column holds numbers. Write the values with one unit, or none.")


def quantity_columns(body: Table, header: list[str], name_column: int | None) -> list[int]:
    """List the columns that are meant as numbers, except ids and a data frame's index.

    In ``,id,name,kW / 0,17,a,5`` that leaves only ``kW``.
    """
    columns: list[int] = []
    for column in body.filled_columns():
        is_row_index = column == 0 and has_empty_corner(header)
        if column == name_column or is_row_index or is_headed_as_names(header, column):
            continue
        if are_meant_as_numbers(body.distinct_words(column)):
            columns.append(column)
    return columns


def are_meant_as_numbers(words: list[str]) -> bool:
    """Tell whether a column's distinct words include a number, or half are amounts like ``5 kW``.

    Labels such as ``1A``, ``1B`` and ``2nd`` do not count. ``5A`` and ``7A`` share a unit, and do.
    """
    if UNCOMPUTED in words or any(map(is_number, words)):
        return True
    sample = words[:SAMPLE_ROWS]
    units = {amount.unit for amount in map(parse_amount, sample) if amount}
    if len(units) > 1 and all(map(_LABEL_SUFFIX.fullmatch, units)):
        return False
    return 2 * sum(map(is_quantity, sample)) >= len(sample)


def caution_about_unread_columns(
    body: Table, header: list[str], used_columns: Collection[int | None]
) -> list[str]:
    """Give a caution, or none, about columns that may have been meant as the values.

    In ``name,year,pay / a,2020,<77`` the only column of numbers is the year, and it would be
    averaged in silence.
    """
    width = max(body.width, len(header))
    unread_columns = [
        column
        for column in range(min(width, MAX_INSPECTED_COLUMNS))
        if column not in used_columns
        and not is_headed_as_names(header, column)
        and _may_be_unreadable_values(body.distinct_words(column), folded_heading(header, column))
    ]
    if not unread_columns:
        return []
    labels = column_labels(header, unread_columns)
    note = f"passed over column {labels}, which holds no plain numbers; "
    return [caution(note + option("value_column") + " says which holds the values")]


def _may_be_unreadable_values(words: list[str], heading: str) -> bool:
    """Tell whether a column is empty below a heading, or has numbers only within text like ``<77``.

    A column of remarks is often empty, and does not count.
    """
    if all(not word or word.casefold() in MISSING for word in words):
        return bool(heading) and not _REMARK_HEADING.search(heading)
    return not any(map(is_number, words)) and any(map(_NUMBER_IN_TEXT.match, words[:SAMPLE_ROWS]))
