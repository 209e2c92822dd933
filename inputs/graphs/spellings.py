"""Names that may be one agent written in two ways, or no agent at all."""

import re
from collections.abc import Sequence

from ...basics.text import comma_list
from ..cautions import caution
from ..files.numerals import MISSING, whole_name
from ..files.problems import quoted

_WHOLE = re.compile(r"0|[1-9][0-9]*")
_PADDED = re.compile(r"\+?0*([0-9]{1,30})")
_GAPS = MISSING | {"#ref!", "#value!", "total", "<na>"}


def spelling_doubts(names: Sequence[str]) -> list[str]:
    if all(map(_WHOLE.fullmatch, names)):
        return []
    first: dict[str, str] = {}
    twins: list[str] = []
    for name in names:
        if (other := first.setdefault(_plainest(name), name)) != name:
            twins.append(f"{quoted(other)} and {quoted(name)}")
    notes: list[str] = []
    if twins:
        notes.append(
            f"names are text, so these are different agents: {comma_list(twins, 3)}; "
            "if they are the same, spell them alike"
        )
    if gaps := [quoted(name) for name in names if _is_gap(name)]:
        notes.append(
            f"read {comma_list(gaps)} as an agent; if it is a gap or a total, remove its rows"
        )
    known = set(names)
    if joined := [quoted(name) for name in names if not name.isalnum() and _joins(name, known)]:
        notes.append(
            f"read {comma_list(joined, 3)} as one agent; if such cells list several, give each "
            "edge a row"
        )
    return list(map(caution, notes))


def _is_gap(name: str) -> bool:
    # Nan and Na are people's names.
    return name.casefold() in _GAPS and name not in ("Nan", "Na")


def _joins(name: str, known: set[str]) -> bool:
    parts = [part for part in re.split(r"[,;|\s]+", name.strip("[]{}")) if part]
    marked = bool(re.search("[,;|]", name)) and not known.isdisjoint(parts)
    return len(parts) > 1 and (marked or known.issuperset(parts))


def _plainest(name: str) -> str:
    if padded := _PADDED.fullmatch(name):
        return padded[1]
    return whole_name(name) or "".join(name.casefold().replace("_", "").split())
