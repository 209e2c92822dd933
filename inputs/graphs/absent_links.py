"""What a file lists although it is no link: a weight of 0, a "no link" mark, a line switched off.

An invented link makes an exposed agent look safe, so each choice here leaves a doubt.
"""

import re
from collections.abc import Collection, Sequence
from functools import lru_cache

import numpy as np

from ...basics.arrays import Bools, Floats, Ints
from ...basics.text import comma_list, counted
from ..cautions import caution
from ..files.numerals import MISSING, any_number, is_infinite, is_number
from ..files.problems import quoted
from ..files.table import Table, column_label, folded

_WEIGHT = re.compile(r"(edge|link)?weights?|w|wt|wij|aij|value|gewicht|strength|count|freq(uency)?")
_STATUS = re.compile(
    r".*(status|(?<!not)inservice)|(is)?(active|enabled|closed|online|available|connected|linked"
    r"|energi[sz]ed|operational|inuse|exists|present|adjacent|on|up)|(switch|line|link)?state"
    r"|st|stat|service|switch|inbetrieb"
)
_OUTAGE = re.compile(
    r"(is)?(outofservice|notinservice|(normally)?open|disabled|inactive|offline|outage|removed"
    r"|deleted|failed|broken|disconnected|off|down)"
)
_QUALITY = re.compile(r".*(prr|pdr|prob|probability|quality|reliability|capacity|bandwidth|gain)")
_SAYS_OFF = re.compile(r"\b(open|out.of.service|disconnected|disabled|decommissioned)\b")
_TIME = re.compile(r"t|.*(time|timestamp|round|step|date|day|year)|start|end|id|index|key|no")
_CLOSING_BLOCKS = re.compile("pipe|valve|road|street")
_TRUTH = {
    **dict.fromkeys(("true", "t", "yes", "y", "ja", "wahr"), True),
    **dict.fromkeys(("false", "f", "no", "n", "nein", "falsch"), False),
}
_ON = re.compile(r"on|in|up|ok|closed|inservice|active|enabled|online|connected|energi[sz]ed")
_OFF = re.compile(rf"out|oos|retired|decommissioned|deenergi[sz]ed|{_OUTAGE.pattern}")
_NINES = re.compile(r"-9{2,}|9{3,}")
# MATPOWER's branch matrix as given, after a power flow, and after an optimal one.
_BRANCH_WIDTHS, _BRANCH_STATUS = (11, 13, 17, 21), 10


@lru_cache(maxsize=1024)
def tells_presence(name: str) -> bool:
    """Whether a column or attribute of this name may say that an edge is absent."""
    return any(kind.fullmatch(folded(name)) for kind in (_WEIGHT, _STATUS, _OUTAGE))


@lru_cache(maxsize=1024)
def absence(name: str, word: str) -> str:
    """Why an edge with this attribute is no link; empty if it is one."""
    if _WEIGHT.fullmatch(heading := folded(name)):
        return "weight 0" if any_number(word) == 0 else "infinite weight" * is_infinite(word)
    off = tells_presence(name) and _in_service(heading, word) is False
    return f"{quoted(name)} saying out of service" * off


def left_out(count: int, reasons: Collection[str]) -> str:
    return caution(
        f"left out {counted(count, 'edge')} with {comma_list(reasons)}: those are no links"
    )


def is_branch_matrix(body: Table) -> bool:
    """Whether a table without headings has the columns of MATPOWER's branches."""
    if body.width not in _BRANCH_WIDTHS or body.widths.min() < body.width:
        return False
    tails, heads, status = (body.numbers(body.column(at)) for at in (0, 1, _BRANCH_STATUS))
    buses = (tails != heads) & (tails >= 0) & (heads >= 0)
    return bool(np.isin(status, (0, 1)).all() and status.any() and buses.all())


def absent_rows(
    body: Table, header: Sequence[str], taken: Sequence[int], notes: list[str]
) -> tuple[Bools, Bools, list[int]]:
    """The rows that are out of service, those that weigh nothing, and the status columns."""
    statuses: list[int] = []
    off, weightless = np.zeros((2, len(body)), dtype=np.bool_)
    others = [column for column in range(min(body.width, 200)) if column not in taken]
    if not header and is_branch_matrix(body):
        header, others = [""] * _BRANCH_STATUS + ["status"], [_BRANCH_STATUS]
    proper = body.column(taken[0]) != body.column(taken[1])
    if header:
        # An unquoted 0,5 is two cells, and its 0 is no weight.
        proper &= body.widths <= len(header)
    piped = bool(_CLOSING_BLOCKS.search(" ".join(header).casefold()))
    for column in others:
        heading, label = folded("".join(header[column : column + 1])), column_label(header, column)
        if _TIME.fullmatch(heading) or (header and not column and not heading):
            continue
        words, places = body.distinct(body.column(column))
        lone = others == [column] or (not header and column == others[0] == 2)
        if _STATUS.fullmatch(heading) or _OUTAGE.fullmatch(heading):
            statuses.append(column)
            off |= _switched_off(words, heading, label, piped, places, notes)
        elif _WEIGHT.fullmatch(heading) or _QUALITY.fullmatch(heading) or lone:
            sure = bool(_WEIGHT.fullmatch(heading)) if header else len(others) == 1
            weightless |= _weightless(words, places, proper, label, sure, bool(header), notes)
            if _is_switch(words) and not all(map(is_number, words)):
                notes.append(_all_kept(label))
        elif _is_switch(words):
            on = np.array([_in_service("", word) is True for word in words])[places]
            notes += [_all_kept(label)] * bool(heading or on.mean() > 0.5)
        if 1 < len(words) < 20 and not tells_presence(heading):
            notes += (
                [_all_kept(label)]
                * any(_SAYS_OFF.search(word.casefold()) for word in words)
                * (not _is_switch(words))
            )
    return off, weightless, statuses


def _in_service(heading: str, word: str) -> bool | None:
    number = any_number(word)
    truth = bool(number) if number in (0, 1) else _TRUTH.get(word.casefold())
    if truth is not None:
        return truth != bool(_OUTAGE.fullmatch(heading))
    return True if _ON.fullmatch(folded(word)) else False if _OFF.fullmatch(folded(word)) else None


def _is_switch(words: list[str]) -> bool:
    return len(words) < 5 and {_in_service("", word) for word in words} == {True, False}


def _all_kept(label: str) -> str:
    return caution(
        f"column {label} may say which edges are out of service, but was not understood for all. "
        "If so, head it in_service and write 1 or 0 in it"
    )


def _switched_off(
    words: list[str], heading: str, label: str, piped: bool, places: Ints, notes: list[str]
) -> Bools:
    # An open switch carries nothing, whereas an open pipe or road does.
    swap = {"open": "on", "closed": "off"} if piped else {}
    states = [_in_service(heading, swap.get(word.casefold(), word)) for word in words]
    off = np.array([state is False for state in states])[places]
    if off.all() or (None in states and len(words) > 1):
        notes.append(_all_kept(label))
    if off.all():
        return ~off
    if off.any():
        said = comma_list([quoted(w) for w, on in zip(words, states, strict=True) if on is False])
        notes.append(left_out(int(off.sum()), [f"{said} in column {label}, as out of service"]))
    return off


def _weightless(
    words: list[str],
    places: Ints,
    proper: Bools,
    label: str,
    sure: bool,
    headed: bool,
    notes: list[str],
) -> Bools:
    values = np.array(list(map(any_number, words)))[places]
    infinite = np.array(list(map(is_infinite, words)))[places]
    empty = ((values == 0) | infinite) & proper
    if not headed and len(words) > 2 and (values == np.floor(values)).all():
        # Whole numbers that never fall are more likely rounds than weights.
        sure &= not (values[1:] >= values[:-1]).all()
    negative = np.unique(values[proper & (values < 0)])
    if len(negative) == 1 and (values > 0).any():
        notes.append(
            caution(
                f"read the rows with a negative number in column {label} as links; "
                'if it means "no link", remove them'
            )
        )
    gaps = np.array([not word or word.casefold() in MISSING for word in words])[places]
    if headed and sure and (gaps & proper & ~infinite).any() and not gaps.all():
        notes.append(caution(f"read the rows without a weight in column {label} as links"))
    if not empty.any():
        return empty
    what = "infinite weight" if infinite[empty].all() else "weight 0"
    if sure and not empty[proper].all():
        notes.append(left_out(int(empty.sum()), [f"{what} in column {label}"]))
        return empty
    if sure or not empty[proper].all():
        notes.append(
            caution(
                f"kept {counted(int(empty.sum()), 'edge')} with what may be {what} in column "
                f"{label}; if those are no links, head the column weight, or remove them"
            )
        )
    return np.zeros_like(empty)


def marked_entries(values: Floats, size: int, weighed: bool, notes: list[str]) -> Bools:
    """Which of a matrix's entries mean "no link". They are not 0, and off the diagonal."""
    marked = np.isinf(values)
    finite, full = values[~marked], len(values) == size * (size - 1)
    kinds = ["infinite"] * bool(marked.any())
    if len(finite) and finite.min() < finite.max():
        low, high = float(finite.min()), float(finite.max())
        above, below = finite[finite > low], finite[finite < high]
        # Where 0 is free to mean "no link", a negative entry is more likely a signed weight.
        alone = low < 0 < float(above.min()) and full and not kinds
        alone &= size > 2 and (low == -1 or (low.is_integer() and -low > high))
        if alone and weighed and low == -1:
            notes.append(
                caution('read the entries of -1 as weights; if they mean "no link", write 0')
            )
        elif alone or (low < 0 and _is_code(low, above)):
            marked, kinds = marked | (values == low), [*kinds, "negative"]
        elif full and _is_code(high, below):
            marked, kinds = marked | (values == high), [*kinds, "huge"]
        elif low < 0 < high and not weighed:
            notes.append(caution('read negative entries as links; if they mean "no link", write 0'))
        elif full and size > 3 and not (kinds or weighed):
            notes.append(
                caution(
                    "no entry off the diagonal is 0, so every pair is linked; "
                    'if the entries are distances, or one means "no link", write 0 for no link'
                )
            )
    if kinds:
        count = int(marked.sum())
        notes.append(caution(f'took the {" and ".join(kinds)} entries ({count:,}) for "no link"'))
    return marked


def _is_code(value: float, others: Floats) -> bool:
    ratio = abs(value) / float(np.abs(others).max())
    return ratio > 1e5 or (
        ratio > 5 and value.is_integer() and bool(_NINES.fullmatch(f"{value:.0f}"))
    )
