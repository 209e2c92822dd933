"""Lay out a table from Python, so that the rules for files read its cells too.

Nothing is guessed about its header. What is left to find is the agent of each row: from the index,
from a column of names, or else from the order of the rows.
"""

from collections.abc import Sequence
from dataclasses import replace
from fractions import Fraction
from typing import Any, cast

import numpy as np

from ...basics.errors import InputError
from ...basics.phrases import option
from ...basics.text import comma_list, counted
from ..cautions import caution
from ..files.names import is_in_natural_order
from ..files.numerals import is_number
from ..files.table import build_table, cell_text, column_labels
from .gaps import is_gap
from .headings import is_headed_as_ids
from .joining import EXAMPLE_NAMES, are_numbered, check_missing_rule_without_names
from .layout import (
    TableLayout,
    agent_column_layout,
    caution_about_agents_as_headings,
    requested_columns,
    requested_name_column,
)
from .name_column import match_spellings
from .python_tables import HeadedCells, label_text
from .request import ValueRequest
from .value_columns import are_meant_as_numbers
from .yes_no import yes_no_pair


def cells_layout(
    cells: HeadedCells, request: ValueRequest, row_names: list[str] | None = None
) -> TableLayout:
    """Spell the cells as text. Every column of data is to be read, unless the user chose some."""
    if not cells.rows or not cells.headings:
        raise InputError("the table of values is empty. Give it a row for each agent.")
    header = list(map(label_text, cells.headings))
    body = build_table(enumerate((list(map(_spell_cell, row)) for row in cells.rows), 1))
    columns = requested_columns(header, body, request)
    return TableLayout(header, body, columns, row_names=row_names, rows_are_vectors=True)


def _spell_cell(cell: Any) -> str:
    """Spell a cell so that it reads back as the same number. A table would drop an empty row."""
    if isinstance(cell, float | Fraction):
        return cell_text(float(cell))
    if isinstance(cell, np.number | np.bool_):
        cell = cast(Any, cell).item()
    if isinstance(cell, complex):
        raise InputError("the values must be real numbers. Give the two parts as two columns.")
    if isinstance(cell, bytes | tuple):
        return label_text(cell).strip() or "nan"
    return cell_text(int(cell) if isinstance(cell, bool) else cell).strip() or "nan"


def frame_layout(
    cells: HeadedCells, index: Any, request: ValueRequest, notes: list[str]
) -> TableLayout:
    """Lay out a frame, and find the agent of each row. ``index`` is that of pandas, or None.

    An index of unnamed whole numbers is what pandas gives any frame, so a column of names overrules
    it. Otherwise it counts like any other index, as it does for ``frame["kw"]``.
    """
    layout = _find_agents_of_rows(cells, index, request, notes)
    if not layout.agent_columns:
        notes += caution_about_agents_as_headings(layout.header, request)
    return layout


def _find_agents_of_rows(
    cells: HeadedCells, index: Any, request: ValueRequest, notes: list[str]
) -> TableLayout:
    layout = cells_layout(cells, request)
    levels: list[Any] = list(getattr(index, "names", ()))
    if request.name_column in levels and request.name_column not in (None, *layout.header):
        return _named_by_index(layout, index.get_level_values(request.name_column), request)
    name_column = requested_name_column(layout.header, layout.body, request, notes)
    if name_column is not None:
        return _named_by_column(layout, cells, name_column, request)

    is_automatic = levels == [None] and index.dtype.kind in "iu"
    candidates = [
        _named_by_column(layout, cells, column, request)
        for column in range(len(layout.header))
        if _may_hold_names(layout, column)
    ]
    if levels and not is_automatic:
        parts = map(index.get_level_values, range(len(levels))) if len(levels) > 1 else ()
        candidates[:0] = [_named_by_index(layout, labels, request) for labels in (*parts, index)]
    if best := _best_named(candidates, request):
        # A column headed as ids may match numbered agents only because it counts the rows.
        if best.name_column is not None:
            notes += _caution_about_numbered_names(best, cells, request)
        return best

    has_row_per_agent = len(layout.body) == len(request.names)
    has_text_headings = not all(map(is_number, request.known_names.intersection(layout.header)))
    could_be_sideways = has_text_headings or not has_row_per_agent
    if could_be_sideways and (sideways := agent_column_layout(layout.header, layout.body, request)):
        return sideways
    has_name_column = any(candidate.name_column is not None for candidate in candidates)
    if has_name_column or (candidates and not has_row_per_agent):
        raise InputError(
            f"{candidates[0].name_source} are not the agents', which are "
            f"{comma_list(request.names, EXAMPLE_NAMES)}. Use those names, or pass "
            + option("name_column")
            + " with the column that has them. An array of just the numbers is taken in order."
        )
    notes += _caution_about_numbered_names(layout, cells, request)
    if is_automatic:
        return _named_by_automatic_index(layout, index, request, notes)
    return _named_by_order(layout, request, notes, has_labels=bool(levels))


def _named_by_automatic_index(
    layout: TableLayout, index: Any, request: ValueRequest, notes: list[str]
) -> TableLayout:
    """Join rows by an index of unnamed whole numbers if it names agents, and otherwise in order."""
    by_index = _named_by_index(layout, index, request)
    labels = set(by_index.row_names or ())
    has_row_per_agent = len(layout.body) == len(request.names)
    is_plain_count = list(index) == list(range(len(index)))
    # An index that was cut or sorted, and names some of the agents, is joined or refused.
    is_meant = has_row_per_agent and not is_plain_count and bool(labels & request.known_names)
    if not (labels <= request.known_names or is_meant):
        return _named_by_order(layout, request, notes, has_labels=not is_plain_count)
    if is_plain_count and has_row_per_agent and by_index.row_names != list(request.names):
        order = comma_list(request.names, EXAMPLE_NAMES)
        note = f"joined rows by the index 0, 1, ..., and not in the network's order: {order}"
        notes.append(caution(f"{note}; an array is taken in that order"))
    return by_index


def _named_by_index(layout: TableLayout, labels: Any, request: ValueRequest) -> TableLayout:
    source = "the labels of the index" + ("" if labels.name is None else f" {str(labels.name)!r}")
    return replace(layout, row_names=_as_names(list(labels), request), outside_names=source)


def _named_by_column(
    layout: TableLayout, cells: HeadedCells, column: int, request: ValueRequest
) -> TableLayout:
    row_names = _as_names([row[column] for row in cells.rows], request)
    return replace(layout, name_column=column, row_names=row_names)


def _as_names(labels: Sequence[Any], request: ValueRequest) -> list[str]:
    """Spell labels as the network spells its agents. A gap becomes the empty name."""
    agents = request.known_names
    names = match_spellings(list(map(label_text, labels)), agents)
    return ["" if name not in agents and is_gap(name) else name for name in names]


def _may_hold_names(layout: TableLayout, column: int) -> bool:
    """Tell whether a column holds text or is headed as ids, and is not needed for the values."""
    if column in layout.requested_columns or len(layout.header) == 1:
        return False
    words = [word for word in layout.body.distinct_words(column) if not is_gap(word)]
    is_text = bool(words) and not are_meant_as_numbers(words) and not yes_no_pair(words)
    return is_text or is_headed_as_ids(layout.header, column)


def _best_named(candidates: list[TableLayout], request: ValueRequest) -> TableLayout | None:
    """Give the layout whose names fit the agents best, or None if none names any agent."""
    agents = request.known_names

    def fit(candidate: TableLayout) -> tuple[bool, int]:
        names = set(candidate.row_names or ()) - {""}
        return bool(names) and names <= agents, len(names & agents)

    best = max(candidates, key=fit, default=None)
    if best is None or fit(best) == (False, 0):
        return None
    for other in candidates:
        if fit(other) == fit(best) and other.row_names != best.row_names:
            raise InputError(
                f"{best.name_source} and {other.name_source} could each name the agents, and they "
                "differ. Pass " + option("name_column") + " with the right one, or drop the other."
            )
    return best


def _caution_about_numbered_names(
    layout: TableLayout, cells: HeadedCells, request: ValueRequest
) -> list[str]:
    """Give a caution, or none, if a column of numbers that was not chosen lists just the agents."""

    def lists_agents(column: int) -> bool:
        row_names = _as_names([row[column] for row in cells.rows], request)
        if row_names == layout.row_names:
            return False
        names = set(row_names)
        # Beside the chosen values, a column that mostly lists agents may have a mistyped name.
        if layout.requested_columns and layout.row_names is None and len(names) == len(row_names):
            return 2 * len(names & request.known_names) > len(names)
        lists_enough = request.missing == "zero" or names.issuperset(request.names)
        return lists_enough and names <= request.known_names

    unchosen = [
        column for column in range(len(layout.header)) if column not in layout.requested_columns
    ]
    columns = list(filter(lists_agents, unchosen))
    # The only column beside the names must hold the values.
    other_columns = [column for column in range(len(layout.header)) if column != layout.name_column]
    if not columns or len(other_columns) == 1:
        return []
    note = f"if column {column_labels(layout.header, columns)} names the agents, pass "
    return [caution(note + option("name_column"))]


def _named_by_order(
    layout: TableLayout, request: ValueRequest, notes: list[str], *, has_labels: bool
) -> TableLayout:
    """Give the rows to the agents in the network's order, as the rows of an array are.

    ``has_labels`` says that an index is passed over, since it names no agent. That always warns.
    """
    names = list(request.names)
    check_missing_rule_without_names(request)
    if len(layout.body) != len(names):
        raise InputError(
            f"the table has {counted(len(layout.body), 'row')} for {counted(len(names), 'agent')}, "
            "and no index or text that names them. Give one row for each, or pass "
            + option("name_column")
            + " with a column of names."
        )
    if has_labels or not are_numbered(names) or not is_in_natural_order(names):
        notes.append(
            caution(
                "the table names no agents, so its rows follow the network's order: "
                f"{comma_list(names, EXAMPLE_NAMES)}; add a column of names to be sure"
            )
        )
    return replace(layout, row_names=names, outside_names="their order")
