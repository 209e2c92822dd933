"""Find the rows of an edge list that are no links, by its columns of weights and statuses.

In ``from,to,status / a,b,closed / b,c,open`` only a and b are linked. A row is left out only where
the column's meaning is clear. Where a column merely looks like a weight or a status, its rows stay
links, and a caution says how to settle it. ``absent_links`` holds the words and the reason.
"""

import re
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ...basics.arrays import Bools, Floats, Ints
from ...basics.text import comma_list, counted
from ..cautions import caution
from ..files.numerals import MISSING, any_number, is_infinite, is_number
from ..files.problems import quoted
from ..files.table import Table, column_label, folded_heading
from .absent_links import (
    WEIGHT_HEADING,
    is_in_service,
    is_status_heading,
    left_out_caution,
    may_mark_absence,
)
from .sampling import MAX_HEADINGS

_QUALITY_HEADING = re.compile(
    r".*(prr|pdr|prob|probability|quality|reliability|capacity|bandwidth|gain)"
)
"""Under these headings a 0 may mean no link, or only that nothing was measured."""
_TIME_OR_ID_HEADING = re.compile(
    r"t|.*(time|timestamp|round|step|date|day|year)|start|end|id|index|key|no"
)
"""Under these headings a 0 is as good as any other number."""
_OUTAGE_IN_PROSE = re.compile(r"\b(open|out.of.service|disconnected|disabled|decommissioned)\b")
_PIPES_OR_ROADS = re.compile("pipe|valve|road|street")

_BRANCH_WIDTHS = (11, 13, 17, 21)
"""The widths of MATPOWER's branch matrix: without and with the limits on angles, after a power
flow, and after an optimal power flow."""
_BRANCH_STATUS_COLUMN = 10
"""MATPOWER's ``BR_STATUS``, counted from 0."""

_MAX_SWITCH_WORDS = 4
"""A switch has two states, and this rough bound allows two spellings of each."""
_MAX_CATEGORY_WORDS = 19
"""A column with more distinct words is taken for names or free text, in which "open" means little.

It is a rough choice. A much larger one would warn of every table that names an Open Street.
"""
_MIN_SHARE_IN_SERVICE = 0.5
"""Most lines of a network are in service, so an unheaded switch is suspect only if most are on."""


class AbsentRows(NamedTuple):
    """The rows that are no links, for either reason, and the columns that were read as statuses."""

    out_of_service: Bools
    weightless: Bools
    """The rows whose weight is 0 or infinite."""
    status_columns: list[int]


class _DataColumn(NamedTuple):
    """A column beside the ends. Each distinct word is judged once, however many rows hold it."""

    heading: str
    """The heading without case and punctuation. ``label`` names the column in messages."""
    label: str
    words: list[str]
    word_of_row: Ints

    def rows_where(self, holds_for_word: list[bool]) -> Bools:
        """Turn an answer for each distinct word into one for each row."""
        return np.array(holds_for_word)[self.word_of_row]


def is_branch_matrix(body: Table) -> bool:
    """Tell whether a table without headings is MATPOWER's matrix of branches.

    It has one of the known widths, two different buses on each row, and a status of 0 or 1. Its
    many zeros would otherwise get it refused as a broken adjacency matrix.
    """
    if body.width not in _BRANCH_WIDTHS or body.widths.min() < body.width:
        return False
    tails = body.numbers(body.column(0))
    heads = body.numbers(body.column(1))
    status = body.numbers(body.column(_BRANCH_STATUS_COLUMN))
    joins_two_buses = (tails != heads) & (tails >= 0) & (heads >= 0)
    return bool(np.isin(status, (0, 1)).all() and status.any() and joins_two_buses.all())


def _has_branch_headings(header: list[str]) -> bool:
    """Tell whether the ends and the status are headed and placed as in MATPOWER's branches."""
    end_headings = [folded_heading(header, column) for column in (0, 1)]
    status_heading = folded_heading(header, _BRANCH_STATUS_COLUMN)
    return end_headings == ["fbus", "tbus"] and is_status_heading(status_heading)


def find_absent_rows(
    body: Table, header: list[str], used_columns: Sequence[int], notes: list[str]
) -> AbsentRows:
    """Search the columns other than ``used_columns``, which start with the ends, for absent edges.

    A column is read as a status or as a weight by its heading. It may also be a weight because it
    is the only further column, or the third in a table without headings.
    """
    out_of_service = np.zeros(len(body), dtype=np.bool_)
    weightless = np.zeros(len(body), dtype=np.bool_)
    status_columns: list[int] = []
    further = [index for index in range(min(body.width, MAX_HEADINGS)) if index not in used_columns]
    if not header and is_branch_matrix(body):
        header = [""] * _BRANCH_STATUS_COLUMN + ["status"]
        further = [_BRANCH_STATUS_COLUMN]
    elif _has_branch_headings(header):
        # MATPOWER's other columns are known to be no switches, though a transformer's ratio is
        # often 0 or 1.
        further = [index for index in further if may_mark_absence(folded_heading(header, index))]
    # A self-loop is dropped anyway, so its weight tells nothing.
    weight_counts = body.column(used_columns[0]) != body.column(used_columns[1])
    if header:
        # An unquoted 0,5 is two cells, and its 0 is no weight.
        weight_counts &= body.widths <= len(header)
    closed_means_off = bool(_PIPES_OR_ROADS.search(" ".join(header).casefold()))
    for index in further:
        heading = folded_heading(header, index)
        holds_row_numbers = bool(header) and index == 0 and not heading
        if holds_row_numbers or _TIME_OR_ID_HEADING.fullmatch(heading):
            continue
        words, word_of_row = body.distinct(body.column(index))
        column = _DataColumn(heading, column_label(header, index), words, word_of_row)
        is_headed_weight = bool(WEIGHT_HEADING.fullmatch(heading))
        is_placed_like_weight = len(further) == 1 or (not header and index == further[0] == 2)
        if is_status_heading(heading):
            status_columns.append(index)
            out_of_service |= _out_of_service_rows(column, notes, closed_means_off=closed_means_off)
        elif is_headed_weight or _QUALITY_HEADING.fullmatch(heading) or is_placed_like_weight:
            weightless |= _weightless_rows(
                column,
                weight_counts,
                notes,
                is_surely_weight=is_headed_weight if header else len(further) == 1,
                has_header=bool(header),
            )
            if _is_switch(words) and not all(map(is_number, words)):
                notes.append(_unclear_status_caution(column))
        elif _may_be_unannounced_status(column):
            notes.append(_unclear_status_caution(column))
        if _mentions_an_outage(column):
            notes.append(_unclear_status_caution(column))
    return AbsentRows(out_of_service, weightless, status_columns)


def _is_switch(words: list[str]) -> bool:
    """Tell whether a column's distinct words all mean on or off, and both occur."""
    if len(words) > _MAX_SWITCH_WORDS:
        return False
    return {is_in_service(word) for word in words} == {True, False}


def _may_be_unannounced_status(column: _DataColumn) -> bool:
    """Tell whether a column holds on and off under an unknown heading, or mostly on under none."""
    if not _is_switch(column.words):
        return False
    is_on = column.rows_where([is_in_service(word) is True for word in column.words])
    return bool(column.heading or is_on.mean() > _MIN_SHARE_IN_SERVICE)


def _mentions_an_outage(column: _DataColumn) -> bool:
    """Tell whether a column of categories has one such as ``tie line (normally open)``.

    Weights, statuses and switches are left out, because they get their own cautions.
    """
    return (
        1 < len(column.words) <= _MAX_CATEGORY_WORDS
        and not may_mark_absence(column.heading)
        and any(_OUTAGE_IN_PROSE.search(word.casefold()) for word in column.words)
        and not _is_switch(column.words)
    )


def _unclear_status_caution(column: _DataColumn) -> str:
    return caution(
        f"column {column.label} may say which edges are out of service, but was not understood "
        "for all. If so, head it in_service and write 1 or 0 in it"
    )


def _out_of_service_rows(column: _DataColumn, notes: list[str], *, closed_means_off: bool) -> Bools:
    """Mark the rows that a column of statuses puts out of service.

    An open switch carries nothing, whereas an open pipe or road does: that is ``closed_means_off``.
    If every row would go, the column must have been misunderstood, and none is marked.
    """
    synonyms = {"open": "on", "closed": "off"} if closed_means_off else {}
    states = [
        is_in_service(synonyms.get(word.casefold(), word), column.heading) for word in column.words
    ]
    is_off = column.rows_where([state is False for state in states])
    if is_off.all():
        notes.append(_unclear_status_caution(column))
        return np.zeros_like(is_off)
    if None in states and len(column.words) > 1:
        notes.append(_unclear_status_caution(column))
    if is_off.any():
        off_words = [
            quoted(word) for word, state in zip(column.words, states, strict=True) if state is False
        ]
        reason = f"{comma_list(off_words)} in column {column.label}, as out of service"
        notes.append(left_out_caution(int(is_off.sum()), [reason]))
    return is_off


def _weightless_rows(
    column: _DataColumn,
    weight_counts: Bools,
    notes: list[str],
    *,
    is_surely_weight: bool,
    has_header: bool,
) -> Bools:
    """Mark the rows of weight 0 or infinity, such as the second of ``a b 1 / a c 0 / b c 1``.

    Only rows in ``weight_counts`` are considered. None is marked if the column may be no weight, or
    if no link would be left; a caution then says that they were kept.
    """
    values = np.array(list(map(any_number, column.words)))[column.word_of_row]
    is_inf = column.rows_where(list(map(is_infinite, column.words)))
    weightless = ((values == 0) | is_inf) & weight_counts
    if not has_header and _may_count_rounds(column, values):
        is_surely_weight = False
    # Signed weights vary, whereas one negative number among positive ones may be a code.
    if len(np.unique(values[weight_counts & (values < 0)])) == 1 and (values > 0).any():
        notes.append(
            caution(
                f"read the rows with a negative number in column {column.label} as links; "
                'if it means "no link", remove them'
            )
        )
    is_gap = column.rows_where([not word or word.casefold() in MISSING for word in column.words])
    has_gaps = (is_gap & weight_counts & ~is_inf).any() and not is_gap.all()
    if has_header and is_surely_weight and has_gaps:
        notes.append(caution(f"read the rows without a weight in column {column.label} as links"))
    if not weightless.any():
        return weightless
    count = int(weightless.sum())
    weight = "infinite weight" if is_inf[weightless].all() else "weight 0"
    leaves_links = not weightless[weight_counts].all()
    if is_surely_weight and leaves_links:
        notes.append(left_out_caution(count, [f"{weight} in column {column.label}"]))
        return weightless
    if is_surely_weight or leaves_links:
        notes.append(
            caution(
                f"kept {counted(count, 'edge')} with what may be {weight} in column "
                f"{column.label}; if those are no links, head the column weight, or remove them"
            )
        )
    return np.zeros_like(weightless)


def _may_count_rounds(column: _DataColumn, values: Floats) -> bool:
    """Tell whether whole numbers never fall, as in ``a b 0 / b c 1 / c d 2``.

    That 0 is more likely the first round than a weight. Two values could be sorted zeros and ones.
    """
    if len(column.words) <= 2:
        return False
    return bool((values == np.floor(values)).all() and (values[1:] >= values[:-1]).all())
