"""Warn of names that may be one agent written in two ways, several agents, or no agent at all.

Names are text, and nothing here changes them. But each such slip adds an agent to the network.
"""

import re
from collections.abc import Sequence

from ...basics.text import comma_list
from ..cautions import caution
from ..files.numerals import MISSING, integer_spelling
from ..files.problems import quoted

_PLAIN_INTEGER = re.compile(r"0|[1-9][0-9]*")
_PADDED_INTEGER = re.compile(r"\+?0*([0-9]{1,30})")
"""A number such as ``007`` or ``+7``. The rough bound of 30 digits limits backtracking."""
_GAP_WORDS = MISSING | {"#ref!", "#value!", "total", "<na>"}

_MAX_EXAMPLES = 3
"""The examples in a caution. A few show the pattern, and more would bury the advice."""


def spelling_cautions(names: Sequence[str]) -> list[str]:
    """Give a caution for each sort of suspect name: ``Ann`` beside ``ann``, ``NA``, or ``a;b``."""
    # Large networks are mostly numbered, and plain numbers cannot be suspect.
    if all(map(_PLAIN_INTEGER.fullmatch, names)):
        return []
    notes: list[str] = []
    if lookalikes := _find_lookalikes(names):
        notes.append(
            "names are text, so these are different agents: "
            f"{comma_list(lookalikes, _MAX_EXAMPLES)}; if they are the same, spell them alike"
        )
    if gaps := [quoted(name) for name in names if _is_gap(name)]:
        notes.append(
            f"read {comma_list(gaps)} as an agent; if it is a gap or a total, remove its rows"
        )
    agents = set(names)
    lists = [quoted(name) for name in names if not name.isalnum() and _lists_agents(name, agents)]
    if lists:
        notes.append(
            f"read {comma_list(lists, _MAX_EXAMPLES)} as one agent; if such cells list several, "
            "give each edge a row"
        )
    return list(map(caution, notes))


def _find_lookalikes(names: Sequence[str]) -> list[str]:
    """Word each pair of names that differ only in spelling, as ``'7' and '007'``."""
    first_spellings: dict[str, str] = {}
    pairs: list[str] = []
    for name in names:
        first_spelling = first_spellings.setdefault(_canonical_spelling(name), name)
        if first_spelling != name:
            pairs.append(f"{quoted(first_spelling)} and {quoted(name)}")
    return pairs


def _canonical_spelling(name: str) -> str:
    """Reduce ``007`` and ``7.0`` to ``7``, and ``Bus_A`` and ``bus a`` to ``busa``."""
    if padded := _PADDED_INTEGER.fullmatch(name):
        return padded[1]
    return integer_spelling(name) or "".join(name.casefold().replace("_", "").split())


def _is_gap(name: str) -> bool:
    """Tell whether a name is what programs write for a missing cell, or labels a row of totals."""
    # Nan and Na are people's names.
    return name.casefold() in _GAP_WORDS and name not in ("Nan", "Na")


def _lists_agents(name: str, agents: set[str]) -> bool:
    """Tell whether a name such as ``a;b`` looks like a list of other agents.

    With punctuation, one part that is an agent is enough. Spaces are common in real names, so
    ``New York`` is suspect only if both ``New`` and ``York`` are agents.
    """
    parts = [part for part in re.split(r"[,;|\s]+", name.strip("[]{}")) if part]
    if len(parts) < 2:
        return False
    if re.search("[,;|]", name):
        return not agents.isdisjoint(parts)
    return agents.issuperset(parts)
