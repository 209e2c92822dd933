"""Recognise the pair of headings that names the two ends of an edge, such as ``from`` and ``to``.

The two headings must be equal but for one pair of words, as ``Bus from`` and ``Bus to`` are. What
they have in common, here ``bus``, is their *qualifier*. Case and punctuation do not count.
"""

import re
from collections.abc import Sequence
from typing import NamedTuple

from ..files.table import fold_heading
from .sampling import MAX_HEADINGS

_CLEAR_PAIRS = (
    *(("source", head) for head in ("target", "destination", "dest", "sink")),
    *(("src", head) for head in ("dst", "dest", "tgt", "trg", "target")),
    ("from", "to"),
    ("sender", "receiver"),
    ("sender", "recipient"),
    ("sending", "receiving"),
    ("origin", "destination"),
    ("origin", "dest"),
    ("fbus", "tbus"),
    ("tail", "head"),
    ("parent", "child"),
    ("start", "end"),
    ("von", "nach"),
    ("hvbus", "lvbus"),
)
"""The words for a tail and a head. Where a header has several pairs, the earlier one wins."""

_VAGUE_PAIRS = (("u", "v"), ("i", "j"), ("1", "2"), ("0", "1"), ("a", "b"))
"""These could as well be the names of two agents, so they are no proof that a row is a header."""

_ID_QUALIFIER = re.compile(r"(bus|node|vertex|agent|station|end)?(id|no|nr|num|number|index)?")
_TIME_QUALIFIER = re.compile(r"valid|time|date|year|day|hour|round|period|active|^t$")


class EndColumns(NamedTuple):
    """The columns that hold the two ends of each edge, counted from 0."""

    tail: int
    head: int


class _HeadingPair(NamedTuple):
    """A pair of headings that may name the ends. Compared as tuples, the best pair is least."""

    is_about_time: bool
    has_unknown_qualifier: bool
    rank: int
    columns: EndColumns


def find_end_headings(header: Sequence[str], *, allow_vague: bool = False) -> EndColumns | None:
    """Give the columns whose headings name the ends, or None if no pair does.

    Ids are preferred to other pairs, and times come last. In ``valid_from,valid_to,from_name,
    to_name,from_id,to_id`` the last two win, where the first match would link dates.
    """
    headings = [fold_heading(heading) for heading in header[:MAX_HEADINGS]]
    word_pairs = _CLEAR_PAIRS + _VAGUE_PAIRS if allow_vague else _CLEAR_PAIRS
    candidates: list[_HeadingPair] = []
    for rank, (tail_word, head_word) in enumerate(word_pairs):
        for column, heading in enumerate(headings):
            before, word, after = heading.partition(tail_word)
            if not word or (partner := before + head_word + after) not in headings:
                continue
            qualifier = before + after
            # A digit must end a word, as in node1. Bare 1 and 2, or 10 and 20, are agents.
            if tail_word.isdigit() and (not qualifier.isalpha() or after):
                continue
            is_id = bool(_ID_QUALIFIER.fullmatch(qualifier))
            # Most words turn up in other pairs too, as in start_lat and end_lat. They count with
            # an unknown qualifier only if the table has no other headings.
            if is_id or tail_word in ("source", "from") or sum(map(bool, header)) == 2:
                is_bare_start = tail_word == "start" and not qualifier
                candidates.append(
                    _HeadingPair(
                        is_about_time=is_bare_start or bool(_TIME_QUALIFIER.search(qualifier)),
                        has_unknown_qualifier=not is_id,
                        rank=rank,
                        columns=EndColumns(column, headings.index(partner)),
                    )
                )
    return min(candidates).columns if candidates else None
