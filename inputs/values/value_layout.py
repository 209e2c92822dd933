"""Find the header of a table of values, the column of names and the columns of numbers."""

import re
from collections.abc import Collection, Sequence
from typing import NamedTuple

import numpy as np

from ...basics.errors import InputError
from ..cautions import caution
from ..files.numerals import MISSING, is_number, whole_name
from ..files.table import (
    MAX_TITLE_ROWS,
    Table,
    column_label,
    column_labels,
    counts_rows,
    folded,
    lacks_corner,
)
from ..files.units import UNCOMPUTED, amount, is_quantity

_NAME_HEADING = re.compile(
    r"(agent|node|bus|vertex|station|sensor)(id|name|no|nr|num|number|i|index)?|id|name|label|key"
)
_VALUE_HEADINGS = ("value", "values", "initialvalue", "x0")
# As in room 1A, or 2nd.
_NO_UNIT = re.compile(r"[A-Fa-f]|st|nd|rd|th")
_YEAR = re.compile(r"(19|20)[0-9]{2}")
_LOOSE_NUMBER = re.compile(
    r"(?![0-9]+[-/.][0-9]+[-/.][0-9]|[0-9]+:[0-9])(ca\.|about|approx\.?)?\W*[0-9]"
    r"|[^\W\d]{1,3} ?[0-9]+[.,][0-9]"
)


def _heading(header: Sequence[str], column: int) -> str:
    return folded(header[column]) if column < len(header) else ""


def names_agents(header: Sequence[str], column: int) -> bool:
    return bool(_NAME_HEADING.fullmatch(_heading(header, column)))


def agent_keys(words: list[str], agents: Collection[str]) -> list[str]:
    """The cells as names. An id that went through floats, such as 3.0, is agent 3."""
    if all(word in agents for word in words):
        return words
    spellings = {whole_name(agent): agent for agent in agents if "e+" in agent}
    return [word if word in agents else _respelled(word, agents, spellings) for word in words]


def _respelled(word: str, agents: Collection[str], spellings: dict[str | None, str]) -> str:
    whole = whole_name(word) or word
    return whole if whole in agents else spellings.get(whole, word)


def split_header(table: Table, agents: Collection[str]) -> tuple[list[str], Table]:
    """The header, if any, and the rows of data below it and below any titles."""
    sample = table.only(slice(-200, None))
    numeric = [
        column
        for column in range(min(table.width, 200))
        if np.mean(list(map(is_quantity, sample.spelled(sample.column(column))))) >= 0.4
    ]
    rows = range(min(MAX_TITLE_ROWS, len(table) - 1))
    top = next((row for row in rows if _is_data(table, row, numeric, agents)), len(rows))
    top = max(top, _below_named_header(table, rows, agents))
    body = table.below(top)
    if not top:
        return table.commented_header(), body
    header = table.row(top - 1)
    # With commas, the extra cell may be the decimals of a value that follows a name.
    numbered = lacks_corner(header, body) and (
        (counts_rows(body, 0) and "".join(body.row(0)[1:2]) in agents)
        or (not names_agents(header, 0) and table.text.lstrip().startswith('"'))
        or (not names_agents(header, 0) and table.delimiter == "\t")
    )
    if numbered or (len(header) == body.usual_width - 1 > 0 and table.delimiter == " "):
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
        if not headed and row and not any(cell.casefold() in MISSING for cell in cells):
            headed = all(cells) and any(cell in agents for cell in table.row(row + 1))
        if headed and len(cells) == table.usual_width and not any(map(is_quantity, cells)):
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
    years = [cell for cell in entries if is_number(cell)]
    if years and all(map(_YEAR.fullmatch, years)) and not is_number(first):
        below = table.row(len(table) - 1)
        if not all(_YEAR.fullmatch(below[column]) for column in numeric if column < len(below)):
            return False
    if entries and all(is_quantity(cell) or cell.casefold() in MISSING for cell in entries):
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
    notes: list[str],
) -> int | None:
    """The column that names the agents, or None where the rows have no names."""
    filled = body.filled_columns()
    wanted = set(names)
    candidates: list[_Candidate] = []
    settled = bool(chosen) or any(_heading(header, at) in _VALUE_HEADINGS for at in filled)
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
        ids = len(cells) == len(body) and settled and header[:1] != [""]
        if found == len(wanted) or headed or text or (counts and (ids or found * 2 > len(wanted))):
            row_number = bool(header) and not _heading(header, column) and not text
            missed = len(wanted) - found
            vague = missed * 2 > len(wanted) or not headed
            candidates.append(_Candidate(not found, vague, row_number, missed, column))
    if not candidates:
        return None
    best = min(candidates)
    _weigh_rivals(body, header, best, candidates, agents, settled, notes)
    return best.column


def _weigh_rivals(
    body: Table,
    header: list[str],
    best: _Candidate,
    candidates: list[_Candidate],
    agents: Collection[str],
    settled: bool,
    notes: list[str],
) -> None:
    """Another column that lists every agent would put the values on other agents."""

    def keys(candidate: _Candidate) -> list[str]:
        return agent_keys(body.spelled(body.column(candidate.column)), agents)

    rivals = [
        each
        for each in candidates
        if each != best and not (each.missed or each.row_number) and keys(each) != keys(best)
    ]
    if not rivals and _heading(header, best.column) == "id" and counts_rows(body, best.column):
        # Row numbers match numbered agents, whatever the column that really names them says.
        for each in candidates:
            if (
                each != best
                and names_agents(header, each.column)
                and keys(each) != keys(best)
                and all(map(is_number, keys(each)))
            ):
                label = column_label(header, each.column)
                notes.append(
                    caution(
                        f"joined by id, which counts the rows; if column {label} names the "
                        "agents, pass --name-column"
                    )
                )
    # Values may happen to be the agents' numbers in another order.
    if not rivals or (not settled and _quantities(body, header, best.column) == [rivals[0].column]):
        return
    labels = column_labels(header, sorted(each.column for each in (best, *rivals)))
    if header and (
        any(each.unheaded == best.unheaded for each in rivals)
        or _heading(header, best.column) == "id"
    ):
        raise InputError(
            f"columns {labels} could each name the agents, and they differ. "
            "Pass --name-column with the right one."
        )
    notes.append(
        caution(
            f"columns {labels} could each name the agents; took "
            f"{column_label(header, best.column)}, and --name-column settles it"
        )
    )


def _quantities(body: Table, header: list[str], key: int | None) -> list[int]:
    """The columns that are meant as numbers, but those headed as names or that number the rows."""
    return [
        column
        for column in body.filled_columns()
        if column != key and not names_agents(header, column) and (column or header[:1] != [""])
        if _holds_quantities(body.distinct(body.column(column))[0])
    ]


def _holds_quantities(words: list[str]) -> bool:
    if UNCOMPUTED in words or any(map(is_number, words)):
        return True
    units = {found[1] for found in map(amount, words[:1000]) if found}
    if len(units) > 1 and all(map(_NO_UNIT.fullmatch, units)):
        return False
    return 2 * sum(map(is_quantity, words[:1000])) >= len(words[:1000])


def passed_over(body: Table, header: list[str], used: Collection[int | None]) -> list[str]:
    """A doubt about the columns that may have been meant as values, but hold no readable ones."""
    unread = [
        column
        for column in range(min(max(body.width, len(header)), 200))
        if column not in used and not names_agents(header, column)
        if _is_unreadable(body.distinct(body.column(column))[0], _heading(header, column))
    ]
    note = (
        f"passed over column {column_labels(header, unread)}, which holds no plain numbers; "
        "--value-column says which holds the values"
    )
    return [caution(note)] if unread else []


def _is_unreadable(words: list[str], heading: str) -> bool:
    if all(not word or word.casefold() in MISSING for word in words):
        return bool(heading) and not re.search("note|comment|remark", heading)
    return not any(map(is_number, words)) and any(map(_LOOSE_NUMBER.match, words[:1000]))


def value_columns(body: Table, header: list[str], key: int) -> list[int]:
    """All columns of numbers, but those that are headed as names or number the rows."""
    return _quantities(body, header, key) or [value_column(body, header, key)]


def value_column(body: Table, header: list[str], key: int | None) -> int:
    """The one column of numbers, or else a refusal that lists the candidates."""
    others = [column for column in body.filled_columns() if column != key]
    numeric = [
        column for column in others if any(map(is_number, body.distinct(body.column(column))[0]))
    ]
    candidates = _quantities(body, header, key)
    usual = [column for column in others if _heading(header, column) in _VALUE_HEADINGS]
    if len(usual) == 1:
        return usual[0]
    if len(candidates) == 1:
        return candidates[0]
    if candidates:
        advice = " Some formulas have no saved result; save the file in a spreadsheet first."
        raise InputError(
            "it is unclear which column holds the values. Pass --value-column with one or "
            f"more of {column_labels(header, candidates)}.{advice * (UNCOMPUTED in body.words)}"
        )
    if numeric:
        raise InputError(
            f"column {column_label(header, numeric[0])} seems to name agents, and no other holds "
            "numbers. Add the values, or pass --value-column if these are they."
        )
    raise InputError("no column holds numbers. Write the values with one unit, or none.")
