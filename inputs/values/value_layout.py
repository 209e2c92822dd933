"""Find the header of a table of values, the column of names and the columns of numbers."""

import re
from collections.abc import Collection, Sequence
from typing import NamedTuple

import numpy as np

from ...basics.errors import InputError
from ..files.numerals import MISSING, is_number, whole_name
from ..files.table import MAX_TITLE_ROWS, Table, column_label, column_labels, folded

_NAME_HEADING = re.compile(
    r"(agent|node|bus|vertex|station|sensor)(id|name|no|nr|num|number|i|index)?|id|name|label|key"
)
_VALUE_HEADINGS = ("value", "values", "initialvalue", "x0")


def _heading(header: Sequence[str], column: int) -> str:
    return folded(header[column]) if column < len(header) else ""


def names_agents(header: Sequence[str], column: int) -> bool:
    return bool(_NAME_HEADING.fullmatch(_heading(header, column)))


def agent_keys(words: list[str], agents: Collection[str]) -> list[str]:
    """The cells as names. An id that went through floats, such as 3.0, is agent 3."""
    return [word if word in agents else _respelled(word, agents) for word in words]


def _respelled(word: str, agents: Collection[str]) -> str:
    whole = whole_name(word)
    return whole if whole is not None and whole in agents else word


def split_header(table: Table, agents: Collection[str]) -> tuple[list[str], Table]:
    """The header, if any, and the rows of data below it and below any titles."""
    sample = table.only(slice(-200, None))
    numeric = [
        column
        for column in range(min(table.width, 200))
        if np.isfinite(sample.numbers(sample.column(column))).mean() >= 0.4
    ]
    rows = range(min(MAX_TITLE_ROWS, len(table) - 1))
    top = next((row for row in rows if _is_data(table, row, numeric, agents)), len(rows))
    top = max(top, _below_named_header(table, rows, agents))
    body = table.below(top)
    if not top:
        return table.commented_header(), body
    header = table.row(top - 1)
    if len(header) == body.usual_width - 1 > 0 and table.delimiter == " ":
        # R and printed data frames give the column of names no heading.
        header = ["", *header]
    prose = table.delimiter == " " and len(header) > body.width
    if prose or sum(map(bool, header)) == 1 < body.usual_width - header.count(""):
        return [], table.below_titles(top)
    return header, table.below_titles(top - 1).below(1)


def _below_named_header(table: Table, rows: range, agents: Collection[str]) -> int:
    """A title such as ``Exported,2024`` looks like data, but a header follows it."""
    for row in rows if table.usual_width > 1 else ():
        cells = table.row(row)
        if is_number(cells[0]) or any(cell in agents and not is_number(cell) for cell in cells):
            break
        headed = any(names_agents(cells, column) for column in range(len(cells)))
        if headed and len(cells) == table.usual_width and not any(map(is_number, cells)):
            return row + 1
    return 0


def _is_data(table: Table, row: int, numeric: list[int], agents: Collection[str]) -> bool:
    cells = table.row(row)
    first = next(filter(None, cells))
    if first in agents and not (is_number(first) and cells[0] == ""):
        return True
    if names_agents(cells, cells.index(first)):
        return False
    if not cells[0] and table.column(0)[row + 1 :].all():
        return False
    entries = [cells[column] for column in numeric if column < len(cells)]
    if table.delimiter == " " and len(cells) > table.usual_width and not is_number(first):
        return False
    if any(name in agents and not is_number(name) for name in cells):
        return True
    if entries and all(is_number(cell) or cell.casefold() in MISSING for cell in entries):
        return len(cells) >= table.usual_width or is_number(first)
    return is_number(first)


class _Candidate(NamedTuple):
    """A column that may name the agents. The least candidate is the best."""

    useless: bool
    unheaded: bool
    row_number: bool
    missed: int
    column: int


def key_column(
    body: Table,
    header: list[str],
    chosen: Sequence[int],
    names: Sequence[str],
    agents: Collection[str],
) -> int | None:
    """The column that names the agents, or None where the rows have no names."""
    filled = body.filled_columns()
    wanted = set(names)
    candidates: list[_Candidate] = []
    for column in filled if len(filled) > 1 else ():
        if column in chosen or _heading(header, column) in _VALUE_HEADINGS:
            continue
        codes = body.column(column)
        codes = codes[codes != 0]
        cells, values = body.distinct(codes)[0], body.numbers(codes[:1000])
        found = len(wanted.intersection(agent_keys(cells, agents)))
        headed = names_agents(header, column)
        text = np.isnan(values).mean() > 0.5
        counts = column == filled[0] and (values == np.floor(values)).all()
        # Distinct whole numbers that match few agents are still ids, if the values lie elsewhere.
        ids = len(cells) == len(body) and bool(chosen) and header[:1] != [""]
        if found == len(wanted) or headed or text or (counts and (ids or found * 2 > len(wanted))):
            row_number = bool(header) and not _heading(header, column) and not text
            missed = len(wanted) - found
            vague = missed * 2 > len(wanted) or not headed
            candidates.append(_Candidate(not found, vague, row_number, missed, column))
    return min(candidates).column if candidates else None


def value_columns(body: Table, header: list[str], key: int) -> list[int]:
    """All columns of numbers, but those that are headed as names or number the rows."""
    found = [
        column
        for column in body.filled_columns()
        if column != key and not names_agents(header, column) and (column or header[:1] != [""])
        if any(map(is_number, body.distinct(body.column(column))[0]))
    ]
    return found or [value_column(body, header, key)]


def value_column(body: Table, header: list[str], key: int | None) -> int:
    """The one column of numbers, or else a refusal that lists the candidates."""
    others = [column for column in body.filled_columns() if column != key]
    numeric = [
        column for column in others if any(map(is_number, body.distinct(body.column(column))[0]))
    ]
    candidates = [
        column
        for column in numeric
        if not names_agents(header, column) and not (column == 0 and header[:1] == [""])
    ]
    usual = [column for column in others if _heading(header, column) in _VALUE_HEADINGS]
    if len(usual) == 1:
        return usual[0]
    if len(candidates) == 1:
        return candidates[0]
    if candidates:
        raise InputError(
            "it is unclear which column holds the values. Pass --value-column with one or "
            f"more of {column_labels(header, candidates)}."
        )
    if numeric:
        raise InputError(
            f"column {column_label(header, numeric[0])} seems to name agents, and no other holds "
            "numbers. Add the values, or pass --value-column if these are they."
        )
    raise InputError("no column holds numbers. Write the values without units or other text.")
