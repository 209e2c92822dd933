"""Find the entries of an adjacency matrix that stand for "no link", although they are not 0.

A matrix of distances cannot use 0 for that, so it uses infinity, -1 or a *sentinel*: a number far
from all real entries, such as 9999. Read naively, ``0 3 9999 / 3 0 4 / 9999 4 0`` would link every
pair. A matrix is *full* if no entry off its diagonal is 0, which suggests such a convention.
"""

import re

import numpy as np

from ...basics.arrays import Bools, Floats
from ..cautions import caution

_NINES = re.compile(r"-9{2,}|9{3,}")
"""The usual sentinels: -99, 999 and longer. A plain 99 is too likely a real value."""

_SENTINEL_RATIO = 1e5
"""Any number that is this many times the size of all other entries is a sentinel.

It is a rough choice. Much lower, a real weight that towers over the others would lose its link.
Much higher, a sentinel such as 1e9 among distances in the thousands would become a link.
"""

_NINES_RATIO = 5
"""A row of nines is suspect already, so it need only stand clear of the other entries.

It is a rough choice: 999 is a sentinel among entries below 199, and a distance among larger ones.
"""

_MAX_USUALLY_COMPLETE = 3
"""Up to a triangle, linking every pair is too common to deserve a caution."""


def find_no_link_entries(entries: Floats, size: int, notes: list[str], *, weighted: bool) -> Bools:
    """Mark the entries that mean "no link": infinities, and at most one finite value.

    ``entries`` are all those of a ``size``×``size`` matrix that are not 0 and not on the diagonal.
    ``weighted`` tells whether the user asked for weights, which may well be negative.
    """
    no_link = np.isinf(entries)
    descriptions = ["infinite"] if no_link.any() else []
    sentinel = _find_sentinel(entries, size, notes, weighted=weighted)
    if sentinel is not None:
        no_link = no_link | (entries == sentinel)
        descriptions.append("negative" if sentinel < 0 else "huge")
    if descriptions:
        described = " and ".join(descriptions)
        notes.append(
            caution(f'took the {described} entries ({int(no_link.sum()):,}) for "no link"')
        )
    return no_link


def _find_sentinel(entries: Floats, size: int, notes: list[str], *, weighted: bool) -> float | None:
    """Give the lowest or highest finite entry if it means "no link", and warn of near misses."""
    finite = entries[~np.isinf(entries)]
    if not len(finite) or not finite.min() < finite.max():
        return None
    lowest = float(finite.min())
    highest = float(finite.max())
    above_lowest = finite[finite > lowest]
    is_full = len(entries) == size * (size - 1)
    # Where neither 0 nor infinity says "no link", some other entry may have to.
    lacks_other_mark = is_full and len(finite) == len(entries)
    is_only_negative = lowest < 0 < float(above_lowest.min())
    looks_made_up = lowest == -1 or (lowest.is_integer() and -lowest > highest)
    if lacks_other_mark and is_only_negative and looks_made_up and size > 2:
        if weighted and lowest == -1:
            # Signed networks have weights of 1 and -1.
            notes.append(
                caution('read the entries of -1 as weights; if they mean "no link", write 0')
            )
            return None
        return lowest
    if lowest < 0 and _stands_apart(lowest, above_lowest):
        return lowest
    if is_full and _stands_apart(highest, finite[finite < highest]):
        return highest
    if weighted:
        return None
    if lowest < 0 < highest:
        notes.append(caution('read negative entries as links; if they mean "no link", write 0'))
    elif lacks_other_mark and size > _MAX_USUALLY_COMPLETE:
        notes.append(
            caution(
                "no entry off the diagonal is 0, so every pair is linked; "
                'if the entries are distances, or one means "no link", write 0 for no link'
            )
        )
    return None


def _stands_apart(value: float, other_entries: Floats) -> bool:
    """Tell whether a value is so much larger than the others, in size, that it is a sentinel."""
    ratio = abs(value) / float(np.abs(other_entries).max())
    if ratio > _SENTINEL_RATIO:
        return True
    return ratio > _NINES_RATIO and value.is_integer() and bool(_NINES.fullmatch(f"{value:.0f}"))
