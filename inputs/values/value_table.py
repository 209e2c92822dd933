"""Values from a table: joined by name where it has names, and read with its decimal mark."""

import re
from collections.abc import Collection, Sequence
from dataclasses import replace

import numpy as np

from ...basics.arrays import Floats
from ...basics.errors import InputError
from ...basics.text import comma_list, counted
from ..cautions import caution
from ..files.decimals import column_numbers
from ..files.numerals import is_number
from ..files.table import Table, column_label, column_labels, counts_rows, find_column, table_of
from .joining import rows_by_name, rows_in_order
from .value_layout import (
    agent_keys,
    key_column,
    names_agents,
    passed_over,
    split_header,
    value_column,
    value_columns,
)

_SPLIT_DECIMAL = re.compile(r"[+-]?[0-9.]+(,[0-9]+)?")


def table_values(
    table: Table,
    names: Sequence[str],
    columns: Sequence[str] | None,
    dropped: Sequence[str],
    notes: list[str],
    *,
    vectors: bool = False,
    name_column: str | None = None,
) -> Floats:
    """With ``vectors``, rows of bare numbers are whole states rather than columns to pick from."""
    agents = {*names, *dropped}
    table = table if columns or name_column else _upright(table, agents)
    header, body, chosen, key = _layout(table, names, agents, columns, name_column, notes)
    notes += body.notes
    keys = [] if key is None else agent_keys(body.spelled(body.column(key)), agents)
    _check_shape(body, header, keyed=set(keys).issuperset(names), chosen=bool(chosen))
    if not chosen:
        whole_rows = vectors and key is None and not header and not _may_start_with_ids(body)
        chosen = list(range(body.width)) if whole_rows else [value_column(body, header, key)]
        notes += passed_over(body, header, [key, *chosen])
    if body.width > 1 and (ids := [column for column in chosen if names_agents(header, column)]):
        notes.append(f"column {column_labels(header, ids)} is headed as names, not as values")
    if header or body.width > 1:
        notes.append(f"values are from column {column_labels(header, chosen)}")
    if key is None:
        rows = rows_in_order(len(body), names, dropped, notes)
        notes += _doubts_on_ids(body, header, chosen if columns or len(chosen) == 1 else chosen[1:])
    else:
        _check_keys(body, header, key, keys, agents)
        rows = rows_by_name(keys, names, dropped)
        notes.append(
            f"values are joined to agents by the names in column {column_label(header, key)}"
        )
    if len(rows) < len(body):
        notes.append(f"passed over {counted(len(body) - len(rows), 'value')} of agents left out")
    kept = body.only(rows)
    return np.column_stack([_column_values(kept, column, key, names, notes) for column in chosen])


def table_rows(
    table: Table,
    names: Sequence[str],
    columns: Sequence[str] | None,
    dropped: Sequence[str],
    notes: list[str],
    name_column: str | None = None,
) -> list[Floats] | None:
    """None if no column names the agents. Unless some are chosen, all columns of numbers count."""
    agents = {*names, *dropped}
    header, body, chosen, key = _layout(table, names, agents, columns, name_column, notes)
    if key is None:
        return None
    keys = agent_keys(body.spelled(body.column(key)), agents)
    _check_shape(body, header, keyed=True, chosen=True)
    _check_keys(body, header, key, keys, agents)
    places: dict[str, list[int]] = {}
    for row, name in enumerate(keys):
        places.setdefault(name, []).append(row)
    rows_by_name(list(places), names, dropped)
    if not chosen:
        chosen = value_columns(body, header, key)
        notes += passed_over(body, header, [key, *chosen])
    notes += [
        *body.notes,
        f"rows are from column {column_labels(header, chosen)}, and are joined to agents by the "
        f"names in column {column_label(header, key)}",
    ]
    kept = [row for name in names for row in places[name]]
    owners, part = [keys[row] for row in kept], body.only(kept)
    numbers = np.column_stack([_column_values(part, at, key, owners, notes) for at in chosen])
    return np.split(numbers, np.cumsum([len(places[name]) for name in names])[:-1])


def _layout(
    table: Table,
    names: Sequence[str],
    agents: Collection[str],
    columns: Sequence[str] | None,
    name_column: str | None,
    notes: list[str],
) -> tuple[list[str], Table, list[int], int | None]:
    """The header, the rows, the columns that the user chose, and the column of names."""
    table.check_width()
    header, body = split_header(table, agents)
    width = max(body.width, len(header))
    chosen = [find_column(wanted, header, width) for wanted in columns or ()]
    if name_column is None:
        return header, body, chosen, key_column(body, header, chosen, names, agents, notes)
    if (key := find_column(name_column, header, width)) in chosen:
        raise InputError("--name-column and --value-column name the same column. Change one.")
    return header, body, chosen, key


def _doubts_on_ids(body: Table, header: list[str], used: list[int]) -> list[str]:
    """Rows are taken in order, although a column may have been meant to name them."""
    for column in body.filled_columns(20):
        values = body.numbers(body.column(column)[:1000])
        ids = (values == np.floor(values)).all() and len(np.unique(values)) == len(values) > 2
        whole_rows = len(used) == body.width - 1 > 0 and not header and column == 0
        if column in used or not ids or (header[:1] == [""] and counts_rows(body, column)):
            continue
        if not whole_rows or (np.ptp(values) < len(values) < values.min()):
            note = (
                f"column {column_label(header, column)} may hold ids, but they are not the "
                "agents', so the rows were taken in natural order"
            )
            return [caution(note)]
    return []


def _upright(table: Table, agents: Collection[str]) -> Table:
    """Turn a table that has a column for each agent."""
    if len(table) > 2 or table.width <= len(table) or len(agents) == 1:
        return table
    rows = [table.row(row) for row in range(len(table))]
    if len(rows) == 1 and not all(map(is_number, rows[0])):
        return table
    if len(rows) == 2 and sum(cell in agents for cell in set(rows[0])) < max(3, len(rows[0]) / 2):
        return table
    padded = [row + [""] * (table.width - len(row)) for row in rows]
    line = int(table.lines[-1])
    turned = table_of(((line, cells) for cells in zip(*padded, strict=True)), table.delimiter)
    return replace(turned, notes=table.notes)


def _may_start_with_ids(body: Table) -> bool:
    """Distinct whole numbers beside fractions are more likely ids than part of a state."""
    if body.width < 2:
        return False
    first, last = (body.numbers(body.column(column)[:1000]) for column in (0, body.width - 1))
    whole = [bool((column == np.floor(column)).all()) for column in (first, last)]
    return whole == [True, False] and len(np.unique(first)) == len(first)


def _check_shape(body: Table, header: list[str], *, keyed: bool, chosen: bool) -> None:
    if body.delimiter == "," and body.width == 2 and len(header) < 2:
        # A lone heading, or digits such as 050, speak for one column even if ids seem to lead.
        heading = any(title.isidentifier() for title in body.comments[-1:])
        seconds = body.spelled(body.column(1))
        padded = any(word[:1] == "0" and word[1:].isdigit() for word in seconds)
        settled = (keyed and not heading and not padded) or (chosen and body.widths.min() == 2)
        rows = (",".join(body.row(row)) for row in range(len(body)))
        if not settled and all(map(_SPLIT_DECIMAL.fullmatch, rows)):
            raise InputError(
                "its commas could be decimal commas, or separate agents from their values. Write "
                "plain numbers with decimal points, or add the header agent,value."
            )
    expected = len(header) or int(body.widths.min())
    ragged = body.delimiter == " " and body.widths.min() < body.width
    if body.delimiter in (",", " ") and (body.width > expected or ragged):
        odd = body.widths > expected if body.width > expected else body.widths < body.width
        if not header:
            odd = body.widths != body.usual_width
        row = int(odd.argmax())
        if body.widths[row] == 1 and keyed:
            return
        raise InputError(
            f"{body.where(row)} has {counted(int(body.widths[row]), 'cell')}, unlike "
            f"{'the header' if header else 'other lines'}. Fill every cell, and put quotes around "
            "names and numbers that hold a comma or a space."
        )


def _check_keys(
    body: Table, header: list[str], key: int, keys: list[str], agents: Collection[str]
) -> None:
    matched = sum(name in agents for name in keys)
    if (
        matched * 2 <= len(keys)
        and not names_agents(header, key)
        and any(map(_starts_as_number, keys))
    ):
        # The cells go unquoted: a column that matches few agents may well hold private values.
        raise InputError(
            f"column {column_label(header, key)} names few or none of the agents, which are "
            f"{comma_list(sorted(agents), 4)}. Write those names in it, or pass --name-column "
            "with the column that has them."
        )
    if "" in keys:
        raise InputError(f"{body.where(keys.index(''))} names no agent. Name one, or remove it.")


def _starts_as_number(word: str) -> bool:
    return word.lstrip("+-.$€£")[:1].isdigit()


def _column_values(
    body: Table, column: int, key: int | None, names: Sequence[str], notes: list[str]
) -> Floats:
    values = column_numbers(body, column, [key], notes, units=True)
    if len(bad := np.flatnonzero(np.isnan(values))):
        raise InputError(
            f"the value of agent {comma_list([names[int(row)] for row in bad])} is empty or not a "
            f"finite number ({body.where(int(bad[0]))}, column {column + 1}). "
            "Write a number, with the same unit in every row or with none."
        )
    return values
