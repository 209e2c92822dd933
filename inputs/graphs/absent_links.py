"""Know the words by which a file says that an edge which it lists is no link.

Such an edge is *absent*: it has a weight of 0 or infinity, or a status that puts it out of service.
Keeping it would invent a link, and an invented link can make an exposed agent look safe. So every
reader leaves such edges out, with a caution. ``absent_rows`` applies these words to the columns of
a table, and ``absent_entries`` deals with matrices.

The patterns match *folded* text, which has no capitals, spaces or punctuation.
"""

import re
from collections.abc import Collection
from functools import lru_cache

from ...basics.text import comma_list, counted
from ..cautions import caution
from ..files.numerals import any_number, is_infinite
from ..files.problems import quoted
from ..files.table import fold_heading

WEIGHT_HEADING = re.compile(
    r"(edge|link)?weights?|w|wt|wij|aij|value|gewicht|strength|count|freq(uency)?"
)
_IN_SERVICE_HEADING = re.compile(
    r".*(status|(?<!not)inservice)|(is)?(active|enabled|closed|online|available|connected|linked"
    r"|energi[sz]ed|operational|inuse|exists|present|adjacent|on|up)|(switch|line|link)?state"
    r"|st|stat|service|switch|inbetrieb"
)
"""Under these headings, true means a link. A closed switch conducts."""
_OUT_OF_SERVICE_HEADING = re.compile(
    r"(is)?(outofservice|notinservice|(normally)?open|disabled|inactive|offline|outage|removed"
    r"|deleted|failed|broken|disconnected|off|down)"
)
"""Under these headings, true means no link."""

_TRUTH_WORDS = {
    **dict.fromkeys(("true", "t", "yes", "y", "ja", "wahr"), True),
    **dict.fromkeys(("false", "f", "no", "n", "nein", "falsch"), False),
}
_IN_SERVICE_WORD = re.compile(
    r"on|in|up|ok|closed|inservice|active|enabled|online|connected|energi[sz]ed"
)
_OUT_OF_SERVICE_WORD = re.compile(
    rf"out|oos|retired|decommissioned|deenergi[sz]ed|{_OUT_OF_SERVICE_HEADING.pattern}"
)

_CACHE_SIZE = 1024
"""Parsers ask about every attribute of every edge, but a file has few names and statuses.

The size is a rough choice. It holds those with room to spare, and bounds the memory for weights.
"""


def is_status_heading(heading: str) -> bool:
    """Tell whether a folded heading announces which edges are in service, or which are out."""
    return bool(
        _IN_SERVICE_HEADING.fullmatch(heading) or _OUT_OF_SERVICE_HEADING.fullmatch(heading)
    )


@lru_cache(maxsize=_CACHE_SIZE)
def may_mark_absence(name: str) -> bool:
    """Tell whether a column or attribute of this name is a weight or a status."""
    heading = fold_heading(name)
    return bool(WEIGHT_HEADING.fullmatch(heading)) or is_status_heading(heading)


@lru_cache(maxsize=_CACHE_SIZE)
def absence_reason(name: str, value: str) -> str:
    """Say why an edge with this attribute is no link. The text is empty if it is one."""
    heading = fold_heading(name)
    if WEIGHT_HEADING.fullmatch(heading):
        if any_number(value) == 0:
            return "weight 0"
        if is_infinite(value):
            return "infinite weight"
    elif is_status_heading(heading) and is_in_service(value, heading) is False:
        return f"{quoted(name)} saying out of service"
    return ""


def is_in_service(word: str, heading: str = "") -> bool | None:
    """Tell whether a status means a link, or give None if it is not understood.

    ``1`` and ``yes`` answer the folded heading, so under ``disabled`` they mean no link. Words such
    as ``on`` and ``retired`` mean the same under any heading.
    """
    number = any_number(word)
    truth = bool(number) if number in (0, 1) else _TRUTH_WORDS.get(word.casefold())
    if truth is not None:
        return not truth if _OUT_OF_SERVICE_HEADING.fullmatch(heading) else truth
    if _IN_SERVICE_WORD.fullmatch(fold_heading(word)):
        return True
    if _OUT_OF_SERVICE_WORD.fullmatch(fold_heading(word)):
        return False
    return None


def left_out_caution(edge_count: int, reasons: Collection[str]) -> str:
    """Word the caution that edges were left out, for reasons such as "weight 0"."""
    return caution(
        f"left out {counted(edge_count, 'edge')} with {comma_list(reasons)}: those are no links"
    )
