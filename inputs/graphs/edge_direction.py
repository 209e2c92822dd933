"""Find what an edge list says about direction: in a column, in a comment, or by its zeros.

A list that says nothing is read as undirected, so a statement that is missed here would add a
reverse link to every edge.
"""

import re
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ...basics.arrays import Bools
from ...basics.errors import InputError
from ..files.table import Table, column_label, fold_heading
from .listed_graph import ListedGraph

_KONECT_TYPE = re.compile(r"%\s*(sym|asym|bip)\b")
"""The KONECT collection starts each file with its type: undirected, directed or bipartite."""

_DIRECTED_IN_PROSE = re.compile(
    r"(?<![a-z])(un|un-|non-?|not |not an? |bi-?)?directed\b(?! by)"
    r"(?:\"?\s*[:=]\s*(false|no|0)\b(?!\.))?",
    re.IGNORECASE,
)
"""The word "directed", with a group for a negation before it and one for a negation after it.

These catch ``undirected`` and ``directed: false``. A film's "directed by" does not match.
"""

_ONE_WAY_BY_HEADING = {
    "type": {"directed": True, "undirected": False, "mutual": False},
    "directed": {"true": True, "1": True, "yes": True, "false": False, "0": False, "no": False},
}
_ONE_WAY_BY_ARROW = {"->": True, "-->": True, "→": True, "--": False, "<->": False, "-": False}


class DirectionColumn(NamedTuple):
    """A column that tells for each row whether its edge is one-way."""

    column: int
    one_way: Bools


def find_arrow_column(body: Table) -> DirectionColumn | None:
    """Find the arrows in ``a -> b / b -- c``, which would otherwise be taken for agents."""
    first_row = body.row(0)
    if body.width < 3 or len(first_row) < 2 or first_row[1] not in _ONE_WAY_BY_ARROW:
        return None
    arrows = body.spelled(body.column(1))
    if not set(arrows) <= set(_ONE_WAY_BY_ARROW):
        return None
    return DirectionColumn(
        column=1, one_way=np.array([_ONE_WAY_BY_ARROW[arrow] for arrow in arrows])
    )


def find_direction_column(body: Table, header: list[str]) -> DirectionColumn | None:
    """Find a column such as Gephi's in ``Source,Target,Type / a,b,Directed``.

    A ``Type`` that holds other words, such as ``cable``, is ordinary data. One that gives a
    direction on only some rows is refused.
    """
    for column, heading in enumerate(header):
        meanings = _ONE_WAY_BY_HEADING.get(fold_heading(heading))
        if meanings is None:
            continue
        codes, word_of_row = np.unique(body.column(column), return_inverse=True)
        one_way = [meanings.get(word.casefold()) for word in body.spelled(codes)]
        if None not in one_way:
            return DirectionColumn(column, np.array(one_way, dtype=np.bool_)[word_of_row])
        if any(meaning is not None for meaning in one_way):
            row = int((word_of_row == one_way.index(None)).argmax())
            raise InputError(
                f"{body.where(row)} does not say in column {column_label(header, column)} "
                "whether its edge is directed, though other rows do. Fill it in."
            )
    return None


def direction_from_comments(comments: Sequence[str], notes: list[str]) -> bool | None:
    """Tell whether a comment such as ``# Directed graph`` makes the edges one-way, if any says.

    The first clear comment counts, because later ones tend to describe where the data came from.
    """
    for comment in comments:
        one_way = _direction_in_comment(comment)
        if one_way is not None:
            direction = "directed" if one_way else "undirected"
            notes.append(f"{direction}, as a comment in the file says")
            return one_way
    return None


def _direction_in_comment(comment: str) -> bool | None:
    """Tell whether a comment says "directed". Give None if it says nothing, or says both."""
    if konect := _KONECT_TYPE.match(comment):
        return konect[1] == "asym"
    # Two negations cancel, as in "undirected: false".
    statements = {
        bool(negation_before) == bool(negation_after)
        for negation_before, negation_after in _DIRECTED_IN_PROSE.findall(comment)
    }
    return statements.pop() if len(statements) == 1 else None


def is_konect_bipartite(comments: Sequence[str]) -> bool:
    """Tell whether the first comment is KONECT's ``% bip``."""
    konect = _KONECT_TYPE.match(comments[0]) if comments else None
    return konect is not None and konect[1] == "bip"


def has_one_way_zeros(graph: ListedGraph, weightless: Bools) -> bool:
    """Tell whether some pair is a link one way and has weight 0 the other, as in ``a b 1 / b a 0``.

    Such a file denies the link from b to a, and reading it as undirected would put that back.
    """
    if not weightless.any():
        return False
    tails = graph.tails.astype(np.int64)
    heads = graph.heads.astype(np.int64)
    # A key packs an ordered pair into one integer, so that numpy can search for it.
    keys = tails * len(graph.names) + heads
    reverse_keys = heads * len(graph.names) + tails
    link_keys = keys[~weightless]
    reverse_is_link = np.isin(reverse_keys[weightless], link_keys)
    also_listed_as_link = np.isin(keys[weightless], link_keys)
    return bool((reverse_is_link & ~also_listed_as_link).any())
