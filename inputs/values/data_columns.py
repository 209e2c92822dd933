"""Choose the columns of a table of rows, where the user has not chosen them.

A fit takes the last column for the response and all others for features. A column too few or too
many thus gives another model, and no error. So every column that is passed over gets a caution, and
so does one that is read although it may be an id.
"""

import re

import numpy as np

from ...basics.phrases import option
from ..cautions import caution
from ..files.numerals import is_number
from ..files.table import column_label, column_labels
from .gaps import is_gap
from .headings import is_headed_as_ids
from .layout import TableLayout
from .value_columns import are_meant_as_numbers, find_value_column
from .yes_no import yes_no_pair

_MIN_COUNTED_ROWS = 5
"""Fewer consecutive whole numbers than this are too common to suggest an id. A rough choice."""
_MIN_RISING_ROWS = 10
"""A shorter table is often just sorted by a real feature. A rough choice."""
_NUMBER_HEADING = re.compile(r"(^|[\W_])(no|nr|num|number)\.?$", re.IGNORECASE)


def find_data_columns(layout: TableLayout, notes: list[str]) -> list[int]:
    """Give every column of numbers, or of yes and no, that is not headed as an id."""
    header = layout.header
    columns: list[int] = []
    passed_over: dict[str, list[int]] = {}
    for column in range(max(layout.body.width, len(header))):
        words = [word for word in layout.body.distinct_words(column) if not is_gap(word)]
        is_blank = not words and not any(header[column : column + 1])
        if column == layout.name_column or is_blank or _repeats_text_names(layout, column):
            continue
        if reason := _reason_to_pass_over(words, is_id=is_headed_as_ids(header, column)):
            passed_over.setdefault(reason, []).append(column)
        else:
            columns.append(column)
    if not columns:
        # This takes a column by its heading, or says what is wrong.
        return [find_value_column(layout.body, header, layout.name_column)]
    for reason, unread in passed_over.items():
        note = f"passed over column {column_labels(header, unread)}, which {reason}"
        if unread[-1] > columns[-1]:
            note += f", so the last column read is {column_label(header, columns[-1])}"
        notes.append(caution(f"{note}; " + option("value_column") + " chooses the columns"))
    return columns


def _reason_to_pass_over(words: list[str], *, is_id: bool) -> str | None:
    """Say why a column with these distinct words holds no data, or give None if it does."""
    if not words:
        return "is empty"
    if yes_no_pair(words):
        return None
    if is_id:
        return "looks like an id"
    if are_meant_as_numbers(words):
        return None
    if len({word.casefold() for word in words}) == 2:
        return "holds two words that could each mean 1 (write 0 and 1, or yes and no)"
    return "holds text"


def _repeats_text_names(layout: TableLayout, column: int) -> bool:
    """Tell whether a column only names the agents again, as in the frames of a ``groupby``."""
    words = layout.body.spelled(layout.body.column(column))
    return words == layout.row_names and not is_number(words[0])


def caution_about_counters(layout: TableLayout, columns: list[int]) -> list[str]:
    """Give a caution, or none, about columns that only count the rows or number the agents.

    They are still read, since a count may be a real feature, such as the day of a trial.
    """
    counters = [column for column in columns if _is_counter(layout, column)]
    if not counters:
        return []
    note = (
        f"column {column_labels(layout.header, counters)} seems only to number the rows or the "
        "agents, as an id does, but was read as data; "
    )
    return [caution(note + option("value_column") + " chooses the columns")]


def _is_counter(layout: TableLayout, column: int) -> bool:
    """Tell whether a column holds the agents' names, or whole numbers that look like a count.

    Those are consecutive in any order, or rise from row to row, or differ below a heading such as
    ``patient_no``.
    """
    body = layout.body
    codes = body.column(column)
    if len(body) < _MIN_COUNTED_ROWS or not float(body.numbers(codes[:1])[0]).is_integer():
        return False
    numbers = body.numbers(codes)
    steps = np.diff(np.sort(numbers))
    are_distinct_integers = bool((numbers % 1 == 0).all() and steps.all())
    heading = layout.header[column] if column < len(layout.header) else ""
    always_rise = len(body) >= _MIN_RISING_ROWS and bool((np.diff(numbers) > 0).all())
    like_count = (steps == 1).all() or always_rise or bool(_NUMBER_HEADING.search(heading))
    return (are_distinct_integers and bool(like_count)) or body.spelled(codes) == layout.row_names
