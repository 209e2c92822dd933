"""Find the rows of data that lack a number, and refuse them or leave them out.

A *gap* is a cell that is empty, or that says so with a word such as ``NA``. A cell like ``<77`` is
no gap: it holds data that we cannot read, so its row is never left out. No message quotes a value.
"""

from collections.abc import Callable, Sequence

import numpy as np

from ...basics.arrays import Bools
from ...basics.errors import InputError
from ...basics.phrases import option
from ...basics.text import comma_list, counted
from ..cautions import caution
from ..files.numerals import MISSING
from ..files.table import Table, column_labels
from .request import ValueRequest

_GAP_WORDS = MISSING | {"", ".", "<na>", "nat"}
"""Stata and SAS write a point, and pandas writes ``<NA>`` and ``NaT``."""
_MAX_LISTED_ROWS = 5
"""Enough rows to find the first gaps by. The message counts them all."""


def is_gap(word: str) -> bool:
    return word.casefold() in _GAP_WORDS


def find_gaps(body: Table, columns: Sequence[int]) -> Bools:
    """Mark the gaps in some columns, in an array that has room for every column."""
    gaps = np.zeros((len(body), max(body.width, max(columns) + 1)), dtype=np.bool_)
    for column in columns:
        words, word_indices = body.distinct(body.column(column))
        gaps[:, column] = np.array(list(map(is_gap, words)), dtype=np.bool_)[word_indices]
    return gaps


def complete_rows(
    gaps: Bools,
    header: Sequence[str],
    where: Callable[[int], str],
    owners: Sequence[str],
    request: ValueRequest,
    notes: list[str],
) -> Bools:
    """Mark the rows that have no gap. Any others are refused, unless the user asked to drop them.

    ``where`` locates a row for a message. ``owners`` has each row's agent, which must keep a row.
    """
    is_complete: Bools = np.logical_not(gaps.sum(axis=1))
    incomplete: list[int] = np.flatnonzero(~is_complete).tolist()
    if not incomplete:
        if request.missing == "drop":
            notes.append("left out 0 rows, as all are complete")
        return is_complete

    labels = column_labels(header, np.flatnonzero(gaps.any(axis=0)).tolist())
    places = comma_list([where(row) for row in incomplete], _MAX_LISTED_ROWS)
    rows = f"{counted(len(incomplete), 'row')} of {len(gaps):,}"
    detail = f"a gap in column {labels}: {places}"
    problem = f"{rows} {'has' if len(incomplete) == 1 else 'have'} {detail}."
    served = {owners[row] for row in np.flatnonzero(is_complete).tolist()}
    # A row that names no agent is incomplete, and its owner is the empty name.
    if unserved := [name for name in dict.fromkeys(owners) if name and name not in served]:
        raise InputError(
            f"{problem} No complete row is left for agent {comma_list(unserved)}. "
            "Fill the gaps, or leave out the column."
        )
    if request.missing != "drop":
        raise InputError(
            f"{problem} Fill the gaps, or leave such rows out with "
            + option("missing", "drop")
            + "."
        )
    notes.append(caution(f"left out {rows}, with {detail}"))
    return is_complete
