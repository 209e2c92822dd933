"""Find where the data start in a table of values, and which row above them is the header.

A table may start with *titles*, such as ``Loads in 2024``, then have a header, and then its *body*
of data. Both titles and header may be absent. Taking a row of data for the header would lose an
agent's value, and the reverse would give one too many. ``agents`` are all the names that the file
may use. In the examples, ``/`` ends a line.
"""

import re
from collections.abc import Collection

import numpy as np

from ..files.numerals import MISSING, is_number
from ..files.table import MAX_TITLE_ROWS, Table, is_row_numbering, lacks_corner
from ..files.units import is_quantity
from .headings import is_headed_as_names

MAX_INSPECTED_COLUMNS = 200
"""How many columns are looked at for hints. A rough bound on the time that a wide table takes."""
_BOTTOM_ROWS = 200
"""How many of the last rows show which columns are numeric. A rough choice, to outweigh titles."""
_MIN_NUMERIC_SHARE = 0.4
"""The share of numbers among those rows that makes a column numeric.

A rough choice. It is below a half because a short table's titles and header are among the rows.
"""
_YEAR = re.compile(r"(19|20)[0-9]{2}")


def split_header(table: Table, agents: Collection[str]) -> tuple[list[str], Table]:
    """Give the header, which is empty if there is none, and the body below it and any titles."""
    first_data_row = _find_first_data_row(table, agents)
    body = table.below(first_data_row)
    if not first_data_row:
        return table.commented_header(), body
    header = table.row(first_data_row - 1)
    if _omits_first_heading(header, body, agents):
        header = ["", *header]
    if _is_title(header, body):
        return [], table.below_titles(first_data_row)
    return header, table.below_titles(first_data_row - 1).below(1)


def _find_first_data_row(table: Table, agents: Collection[str]) -> int:
    """Give the first row that looks like data, unless a clear header stands below it."""
    numeric_columns = _find_numeric_columns(table)
    # The last row is data in any case.
    top_rows = range(min(MAX_TITLE_ROWS, len(table) - 1))
    data_rows = (row for row in top_rows if _looks_like_data(table, row, numeric_columns, agents))
    first_data_row = next(data_rows, len(top_rows))
    header_row = _find_clear_header(table, top_rows, agents)
    return first_data_row if header_row is None else max(first_data_row, header_row + 1)


def _find_numeric_columns(table: Table) -> list[int]:
    """List the columns that hold many numbers near the bottom of the table, away from titles."""
    bottom = table.only(slice(-_BOTTOM_ROWS, None))
    numeric_columns: list[int] = []
    for column in range(min(table.width, MAX_INSPECTED_COLUMNS)):
        words = bottom.spelled(bottom.column(column))
        if np.mean(list(map(is_quantity, words))) >= _MIN_NUMERIC_SHARE:
            numeric_columns.append(column)
    return numeric_columns


def _looks_like_data(
    table: Table, row: int, numeric_columns: list[int], agents: Collection[str]
) -> bool:
    """Tell whether a row near the top is data, and not a title or the header.

    The first rule that applies decides, so the stronger signs come first.
    """
    cells = table.row(row)
    first_word = next(filter(None, cells))
    starts_with_number = is_number(first_word)
    # "a,5" starts with an agent. But ",0" is the header that pandas gives an unnamed column.
    if first_word in agents and not (starts_with_number and cells[0] == ""):
        return True
    # "name,2024" starts with a heading.
    if is_headed_as_names(cells, cells.index(first_word)):
        return False
    entries = [cells[column] for column in numeric_columns if column < len(cells)]
    has_years = not starts_with_number and _are_year_headings(entries, table, numeric_columns)
    # ",1,70" and "x,,70" have numbers below a full row of words. They are data with a gap.
    if _follows_row_of_words(table, row) and any(map(is_quantity, entries)) and not has_years:
        return True
    # ",0" has an empty corner above a column that is otherwise full.
    if not cells[0] and table.column(0)[row + 1 :].all():
        return False
    # "Loads of bus a in 2024" is a sentence, with more words than the rows have cells.
    if table.delimiter == " " and len(cells) > table.usual_width and not starts_with_number:
        return False
    # "5,a" names an agent further on. A number there might equal an agent's name by chance.
    if _has_agent_with_text_name(cells, agents):
        return True
    if has_years:
        return False
    # "x,5" is a full row with numbers where the other rows have them, though x is no agent.
    if entries and all(is_quantity(cell) or cell.casefold() in MISSING for cell in entries):
        return len(cells) >= table.usual_width or starts_with_number
    return starts_with_number


def _follows_row_of_words(table: Table, row: int) -> bool:
    """Tell whether the row above is as wide as the data, with a word in each cell."""
    # Between spaces, any title with the right number of words would pass.
    if not row or table.delimiter == " ":
        return False
    above = table.row(row - 1)
    return len(above) == table.usual_width > 1 and all(above) and not any(map(is_quantity, above))


def _has_agent_with_text_name(cells: list[str], agents: Collection[str]) -> bool:
    return any(cell in agents and not is_number(cell) for cell in cells)


def _are_year_headings(entries: list[str], table: Table, numeric_columns: list[int]) -> bool:
    """Tell whether a row's ``entries`` in the numeric columns are years that head those columns.

    ``Country,2021,2022`` has numbers where the data have theirs, and would pass for data. Years
    are data, though, if the last row has them too.
    """
    numbers = [cell for cell in entries if is_number(cell)]
    if not numbers or not all(map(_YEAR.fullmatch, numbers)):
        return False
    last_row = table.row(len(table) - 1)
    last_entries = [last_row[column] for column in numeric_columns if column < len(last_row)]
    return not all(map(_YEAR.fullmatch, last_entries))


def _find_clear_header(table: Table, top_rows: range, agents: Collection[str]) -> int | None:
    """Find a row that is clearly the header, whatever the rows above it look like.

    In ``Exported,2024 / name,kW / a,5`` the title looks like data, but a header follows it. A clear
    header is as wide as the data and has no numbers. It also has a heading such as ``name``, or it
    is full and stands between a title and a row that names an agent.
    """
    if table.usual_width <= 1:
        return None
    for row in top_rows:
        cells = table.row(row)
        if is_number(cells[0]) or _has_agent_with_text_name(cells, agents):
            # This is surely data, so no header can follow.
            return None
        if len(cells) != table.usual_width or any(map(is_quantity, cells)):
            continue
        if any(is_headed_as_names(cells, column) for column in range(len(cells))):
            return row
        is_full = all(cell and cell.casefold() not in MISSING for cell in cells)
        if row > 0 and is_full and any(cell in agents for cell in table.row(row + 1)):
            return row
    return None


def _omits_first_heading(header: list[str], body: Table, agents: Collection[str]) -> bool:
    """Tell whether the header is one cell short because the first column has no heading.

    R and printed data frames write ``P Q / a 1 2``, where ``P`` would be put above the names.
    Between spaces, a short header is evidence enough. With other delimiters it is not: in
    ``name,kW / a,1,5`` the extra cell is the decimals of a value, which must be refused.
    """
    if body.delimiter == " " and len(header) == body.usual_width - 1:
        return True
    if not lacks_corner(header, body):
        return False
    # "name,kW / 1,a,5" has row numbers before the names.
    first_row = body.row(0)
    second_cell = first_row[1] if len(first_row) > 1 else ""
    if is_row_numbering(body, column=0) and second_cell in agents:
        return True
    # R quotes its headings, and a tab cannot be a decimal comma.
    is_quoted = body.text.lstrip().startswith('"')
    return not is_headed_as_names(header, column=0) and (is_quoted or body.delimiter == "\t")


def _is_title(cells: list[str], body: Table) -> bool:
    """Tell whether the row just above the data is a title, so that the table has no header.

    Above ``a 5``, the line ``Loads in 2024`` has too many words for a header. Above ``a,5`` it is
    one cell, which is too few. In ``,kW``, though, the empty corner makes up the number.
    """
    if body.delimiter == " " and len(cells) > body.width:
        return True
    empty_cells = cells.count("")
    return len(cells) - empty_cells == 1 and body.usual_width - empty_cells > 1
