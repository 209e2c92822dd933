"""Find the column of a table of values that names the agents.

Where agents are numbered, names look like values, and a column that merely counts the rows matches
them all. A wrong choice would put values on the wrong agents without any error. So every column
that might hold the names is a *candidate*, the best one is taken, and a serious *rival* to it gives
a caution or a refusal. In the examples, ``/`` ends a line.
"""

from collections.abc import Collection, Sequence
from typing import NamedTuple

import numpy as np

from ...basics.errors import InputError
from ...basics.phrases import option
from ..cautions import caution
from ..files.numerals import integer_spelling, is_number
from ..files.table import (
    SAMPLE_ROWS,
    Table,
    column_label,
    column_labels,
    folded_heading,
    is_row_numbering,
)
from .headings import has_empty_corner, is_headed_as_names, is_headed_as_values
from .request import ValueRequest
from .value_columns import quantity_columns
from .yes_no import yes_no_pair


class _NameCandidate(NamedTuple):
    """A column that may name the agents.

    The fields are its drawbacks, with the gravest first, so the least tuple is the best candidate.
    """

    matches_no_agent: bool
    unconfirmed: bool
    """False only if it is headed as names, and also lists half of the agents or more."""
    is_row_index: bool
    """Whether it holds numbers below an empty heading, as a data frame's index does."""
    missing_agents: int
    column: int


def names_in_column(body: Table, column: int, agents: Collection[str]) -> list[str]:
    """Give each row's cell in a column, spelt as the network spells that agent."""
    return match_spellings(body.spelled(body.column(column)), agents)


def match_spellings(words: list[str], agents: Collection[str]) -> list[str]:
    """Respell the ids that went through floats, either in this file or in the network's.

    ``3.0`` becomes the agent ``3``, and ``100000`` becomes the agent that R wrote as ``1e+05``.
    A word that matches no agent in any spelling stays as it is.
    """
    if all(word in agents for word in words):
        return words
    agent_by_digits = {integer_spelling(agent): agent for agent in agents if "e+" in agent}

    def respell(word: str) -> str:
        digits = integer_spelling(word) or word
        return digits if digits in agents else agent_by_digits.get(digits, word)

    return [word if word in agents else respell(word) for word in words]


def find_name_column(
    body: Table,
    header: list[str],
    value_columns: Sequence[int],
    request: ValueRequest,
    notes: list[str],
) -> int | None:
    """Give the column that names the agents, or None where the rows have no names.

    ``value_columns`` are those that the user chose for the values, if any.
    """
    filled_columns = body.filled_columns()
    if len(filled_columns) <= 1:
        return None
    known_value_columns = {
        *value_columns,
        *(column for column in filled_columns if is_headed_as_values(header, column)),
    }
    candidates = _list_candidates(body, header, filled_columns, known_value_columns, request)
    if not candidates:
        return None
    best = min(candidates)
    agents = request.known_names
    others = [candidate for candidate in candidates if candidate != best]
    rivals = [other for other in others if _is_rival(body, other, best, agents)]
    is_partial = request.missing == "zero" and len(body) < len(request.names)
    if is_partial and best.unconfirmed and known_value_columns:
        _refuse_other_whole_numbers(body, header, best.column, known_value_columns)
    if not rivals:
        notes += _caution_about_row_ids(body, header, best, others, agents)
        return best.column
    # In "1,3 / 2,1 / 3,2" the rival is the only column left for the values, which just happen to
    # be the agents' numbers in another order. In a list of only some agents that happens too
    # easily, so there a heading must say which column has the names.
    rival_holds_values = (
        not known_value_columns
        and quantity_columns(body, header, best.column) == [rivals[0].column]
        and not (is_partial and best.unconfirmed)
    )
    if not rival_holds_values:
        notes.append(_refuse_or_caution_about_rivals(header, best, rivals))
    return best.column


def _list_candidates(
    body: Table,
    header: list[str],
    filled_columns: list[int],
    known_value_columns: Collection[int],
    request: ValueRequest,
) -> list[_NameCandidate]:
    """List the columns that list all agents, are headed as names, hold text, or look like ids.

    A column need not match any agent. In ``meter,value / 103,1 / 101,2`` the first is meant to name
    them, and if it does not, the file must be refused and not read in the order of its rows.
    """
    agents = set(request.names)
    candidates: list[_NameCandidate] = []
    for column in filled_columns:
        if column in known_value_columns:
            continue
        codes = body.column(column)
        filled_codes = codes[codes != 0]
        words, _ = body.distinct(filled_codes)
        numbers = body.numbers(filled_codes[:SAMPLE_ROWS])
        spellings = match_spellings(words, request.known_names)
        matched = len(agents.intersection(spellings))
        missing = len(agents) - matched
        # Where agents may go unlisted, any column of distinct agents is as good as a full list.
        if request.missing == "zero" and len(words) == len(body):
            missing = 0 if request.known_names.issuperset(spellings) else missing
        headed_as_names = is_headed_as_names(header, column)
        # Answers of yes and no are values, which a refusal of unknown names must not quote.
        mostly_text = bool(np.isnan(numbers).mean() > 0.5) and not yes_no_pair(words)

        # Whole numbers in the first column are ids if they match most agents. They are ids too if
        # they all differ, the values lie elsewhere, and they are not a data frame's index.
        looks_like_ids = False
        if column == filled_columns[0] and (numbers == np.floor(numbers)).all():
            all_differ = len(words) == len(body)
            looks_like_ids = matched > missing or (
                all_differ and bool(known_value_columns) and not has_empty_corner(header)
            )

        if not missing or headed_as_names or mostly_text or looks_like_ids:
            has_empty_heading = bool(header) and not folded_heading(header, column)
            candidates.append(
                _NameCandidate(
                    matches_no_agent=not matched,
                    unconfirmed=missing > matched or not headed_as_names,
                    is_row_index=has_empty_heading and not mostly_text,
                    missing_agents=missing,
                    column=column,
                )
            )
    return candidates


def _refuse_other_whole_numbers(
    body: Table, header: list[str], name_column: int, value_columns: Collection[int]
) -> None:
    """Refuse a short list whose numbered names may stand in another column, with a mistake.

    In ``meter,phase,kW / 3,1,5 / 3,2,7`` only the phases are distinct agents, and that is chance.
    """
    columns = [
        column
        for column in body.filled_columns()
        if column not in value_columns and (body.sample_numbers(column) % 1 == 0).all()
    ]
    if name_column in columns and len(columns) > 1:
        raise InputError(
            f"columns {column_labels(header, columns)} could each name the agents. Pass "
            + option("name_column")
            + " with the right one."
        )


def _is_rival(
    body: Table, other: _NameCandidate, best: _NameCandidate, agents: Collection[str]
) -> bool:
    """Tell whether another column lists every agent too, but would give them other rows."""
    if other.missing_agents or other.is_row_index:
        return False
    return names_in_column(body, other.column, agents) != names_in_column(body, best.column, agents)


def _caution_about_row_ids(
    body: Table,
    header: list[str],
    best: _NameCandidate,
    others: list[_NameCandidate],
    agents: Collection[str],
) -> list[str]:
    """Give a caution if the best column is an ``id`` that counts rows, beside other numeric names.

    In ``id,bus,kW / 1,101,5 / 2,102,7`` the ids match the agents 1 and 2 only because any row
    numbers would. The user may have meant ``bus``, and given the wrong network.
    """
    if folded_heading(header, best.column) != "id" or not is_row_numbering(body, best.column):
        return []
    cautions: list[str] = []
    for other in others:
        if not is_headed_as_names(header, other.column):
            continue
        names = names_in_column(body, other.column, agents)
        if names != names_in_column(body, best.column, agents) and all(map(is_number, names)):
            label = column_label(header, other.column)
            note = f"joined by id, which counts the rows; if column {label} names the agents, pass "
            cautions.append(caution(note + option("name_column")))
    return cautions


def _refuse_or_caution_about_rivals(
    header: list[str], best: _NameCandidate, rivals: list[_NameCandidate]
) -> str:
    """Refuse a table whose headings do not favour the best column. Otherwise give a caution.

    ``node,bus,kW`` is refused, since both headings suggest names, and so is ``id,site,kW``, since
    an ``id`` often just numbers the rows. ``bus,rank,kW`` is read by ``bus``. Without a header, the
    first candidate is taken.
    """
    labels = column_labels(header, sorted(candidate.column for candidate in (best, *rivals)))
    is_tie = any(rival.unconfirmed == best.unconfirmed for rival in rivals)
    if header and (is_tie or folded_heading(header, best.column) == "id"):
        raise InputError(
            f"columns {labels} could each name the agents, and they differ. Pass "
            + option("name_column")
            + " with the right one."
        )
    best_label = column_label(header, best.column)
    return caution(
        f"columns {labels} could each name the agents; took {best_label}, and "
        + option("name_column")
        + " settles it"
    )
