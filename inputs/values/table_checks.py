"""Refuse, or caution about, tables of values that would be misread without any error.

No message here quotes a value. In the examples, ``/`` ends a line.
"""

import re
from collections.abc import Collection

import numpy as np

from ...basics.arrays import Floats
from ...basics.errors import InputError
from ...basics.phrases import option
from ...basics.text import comma_list, counted
from ..cautions import caution
from ..files.table import Table, column_label, is_row_numbering
from .headings import has_empty_corner, is_headed_as_names
from .joining import EXAMPLE_NAMES

_NUMBER_WITH_DECIMAL_COMMA = re.compile(r"[+-]?[0-9.]+(,[0-9]+)?")
_MAX_COLUMNS_SEARCHED_FOR_IDS = 20
"""Ids stand near the left. This rough bound saves time on wide rows, and chance matches in them."""
_MIN_IDS = 3
"""Two distinct whole numbers are too common to suggest ids."""


def check_commas_are_delimiters(
    body: Table, header: list[str], *, lists_all_agents: bool, user_chose_columns: bool
) -> None:
    """Refuse two columns of numbers that could be one column with decimal commas.

    ``1,5 / 2,5`` may give the agents 1 and 2 the value 5, or be the values 1.5 and 2.5. It is read
    as two columns if it has two headings, if the user chose a column and every row has both, or if
    a column ``lists_all_agents`` and nothing speaks against that.
    """
    if body.delimiter != "," or body.width != 2 or len(header) >= 2:
        return
    if user_chose_columns and body.widths.min() == 2:
        return
    if lists_all_agents and not _shows_signs_of_one_column(body):
        return
    lines = (",".join(body.row(row)) for row in range(len(body)))
    if all(map(_NUMBER_WITH_DECIMAL_COMMA.fullmatch, lines)):
        raise InputError(
            "its commas could be decimal commas, or separate agents from their values. Write "
            "plain numbers with decimal points, or add the header agent,value."
        )


def _shows_signs_of_one_column(body: Table) -> bool:
    """Tell whether one word stands above the rows, or a zero follows a comma, as in ``1,050``."""
    # A single heading above two columns has been taken for a title, and is among the comments.
    if body.comments and body.comments[-1].isidentifier():
        return True
    second_cells = body.spelled(body.column(1))
    return any(word[:1] == "0" and word[1:].isdigit() for word in second_cells)


def check_row_widths(body: Table, header: list[str], *, lists_all_agents: bool) -> None:
    """Refuse rows whose cells may have shifted into other columns.

    In ``name,kW / b,1,250.5`` an unquoted comma has split a value, which would be read as 1. Names
    with spaces do the like. Between spaces, a row that is too short is as bad, since nothing shows
    which of its cells is missing. Other delimiters do not occur within cells by accident.
    """
    if body.delimiter not in (",", " "):
        return
    narrowest = int(body.widths.min())
    expected_width = len(header) or narrowest
    has_long_row = body.width > expected_width
    has_short_row = body.delimiter == " " and narrowest < body.width
    if not has_long_row and not has_short_row:
        return
    if not header:
        is_odd = body.widths != body.usual_width
    elif has_long_row:
        is_odd = body.widths > expected_width
    else:
        is_odd = body.widths < body.width
    row = int(is_odd.argmax())
    # A name that stands alone has no value, and gets a clearer refusal when the values are read.
    if body.widths[row] == 1 and lists_all_agents:
        return
    raise InputError(
        f"{body.where(row)} has {counted(int(body.widths[row]), 'cell')}, unlike "
        f"{'the header' if header else 'other lines'}. Fill every cell, and put quotes around "
        "names and numbers that hold a comma or a space."
    )


def check_row_names(
    header: list[str], name_column: int, row_names: list[str], agents: Collection[str]
) -> None:
    """Refuse a column of names that may hold values instead.

    The usual refusal of unknown names quotes them. If a column such as ``77 kW / 78 kW`` was taken
    for the names, that would print private values, so it is refused here without its cells.
    """
    matched = sum(name in agents for name in row_names)
    if (
        matched * 2 <= len(row_names)
        and not is_headed_as_names(header, name_column)
        and any(map(_starts_as_number, row_names))
    ):
        raise InputError(
            f"column {column_label(header, name_column)} names few or none of the agents, which "
            f"are {comma_list(sorted(agents), EXAMPLE_NAMES)}. Write those names in it, or pass "
            + option("name_column")
            + " with the column that has them."
        )


def _starts_as_number(word: str) -> bool:
    return word.lstrip("+-.$€£")[:1].isdigit()


def caution_about_unused_ids(body: Table, header: list[str], value_columns: list[int]) -> list[str]:
    """Give a caution, or none, if rows were taken in order although a column looks like ids.

    In ``kW,meter / 1.5,103 / 2,101 / 3,102`` the meters match no agent, but suggest that the rows
    are not in the agents' order. The ``value_columns`` are not suspected.
    """
    for column in body.filled_columns(_MAX_COLUMNS_SEARCHED_FOR_IDS):
        if column in value_columns:
            continue
        numbers = body.sample_numbers(column)
        if len(numbers) < _MIN_IDS or not _are_distinct_integers(numbers):
            continue
        is_row_index = has_empty_corner(header) and is_row_numbering(body, column)
        if is_row_index:
            continue
        # The first entries of vectors may well be distinct integers. They are suspect only if they
        # are consecutive and too large to count the rows, as 101, 102, 103 are.
        may_start_vectors = column == 0 and not header and len(value_columns) == body.width - 1 > 0
        if may_start_vectors and not np.ptp(numbers) < len(numbers) < numbers.min():
            continue
        note = (
            f"column {column_label(header, column)} may hold ids, but they are not the "
            "agents', so the rows were taken in natural order"
        )
        return [caution(note)]
    return []


def may_start_with_ids(body: Table) -> bool:
    """Tell whether the first column holds distinct integers, while the last has fractions.

    ``[[103, 0.5], [101, 0.6]]`` is more likely ids with values than two vectors.
    """
    if body.width < 2:
        return False
    last_numbers = body.sample_numbers(body.width - 1)
    return _are_distinct_integers(body.sample_numbers(0)) and not _are_integers(last_numbers)


def _are_integers(numbers: Floats) -> bool:
    return bool((numbers == np.floor(numbers)).all())


def _are_distinct_integers(numbers: Floats) -> bool:
    return _are_integers(numbers) and len(np.unique(numbers)) == len(numbers)
