"""Notice rows of an edge list that are no edges, but records of another kind.

TOSSIM lists ``gain 0 1 -63.5`` for each link and ``noise 0 -100.2 4`` for each node. Read alike,
the noise levels would become agents. There are two signs of such a file: a first column of a few
words that may name each row's *kind*, and numbers like measurements among the agents' names. Either
sign gives a caution, and the file is refused if the two agree. No row is ever left out on a guess.
"""

import itertools
import re

import numpy as np

from ...basics.arrays import Bools, Ints
from ...basics.errors import InputError
from ...basics.text import comma_list
from ..cautions import caution
from ..files.problems import quoted
from ..files.table import Table
from .end_headings import EndColumns, find_end_headings
from .listed_graph import ListedGraph

_MEASUREMENT = re.compile(r"-[0-9]+|[-+]?[0-9]*[.,][0-9]+(?:[eE][-+]?[0-9]+)?")
"""A number with a minus sign or a decimal mark, which few networks use as an agent's name."""

_KIND = re.compile(r"[^\W\d]+:?")
"""A word without digits, such as ``e`` or ``noise``. Dates and ids such as ``L12`` are no kinds."""

_MAX_KINDS = 10
"""A column with more distinct words is taken for labels. It is a rough bound: the DIMACS formats
have about five kinds of line each."""

_REMEDY = (
    "remove the rows that are no edges, or put # and a space before them; if all are edges, head "
    "the columns of their ends from and to"
)


def check_row_kinds(body: Table, header: list[str], ends: EndColumns, graph: ListedGraph) -> None:
    """Refuse or warn of rows that may be no edges. ``graph`` still has an edge for every row."""
    has_measurement = _rows_with_measurements(graph)
    kinds, kind_of_row = _find_kinds(body, header, ends)
    if kinds and has_measurement.any():
        _check_no_kind_holds_measurements(body, kinds, kind_of_row, has_measurement)
    if kinds:
        listed_kinds = comma_list([quoted(kind) for kind in kinds])
        note = f"read every row as an edge, though column 1 may name kinds of row ({listed_kinds})"
        graph.notes.append(caution(f"{note}; {_REMEDY}"))
    elif has_measurement.any():
        note = (
            "read negative or decimal numbers as the names of agents, first on "
            f"{body.where(int(has_measurement.argmax()))}; if such rows are no edges, remove them"
        )
        graph.notes.append(caution(note))


def _rows_with_measurements(graph: ListedGraph) -> Bools:
    """Mark the edges with an end such as ``-100.2``, unless all the agents are named so."""
    punctuated_names = itertools.filterfalse(str.isalnum, graph.names)
    measurements = set(filter(_MEASUREMENT.fullmatch, punctuated_names))
    if len(measurements) in (0, len(graph.names)):
        return np.zeros(len(graph.tails), dtype=np.bool_)
    is_measurement = np.array([name in measurements for name in graph.names])
    return is_measurement[graph.tails] | is_measurement[graph.heads]


def _find_kinds(body: Table, header: list[str], ends: EndColumns) -> tuple[list[str], Ints]:
    """Give the kinds that the first column names, if it names several, and each row's index.

    Headings such as ``type,from,to`` say that every row is an edge, whatever its type.
    """
    words, word_of_row = body.distinct(body.column(0))
    names_kinds = (
        0 not in ends
        and 1 < len(words) <= min(_MAX_KINDS, len(body) - 1)
        and all(map(_KIND.fullmatch, words))
        and not find_end_headings(header, allow_vague=True)
    )
    return (words if names_kinds else []), word_of_row


def _check_no_kind_holds_measurements(
    body: Table, kinds: list[str], kind_of_row: Ints, has_measurement: Bools
) -> None:
    """Refuse the kind of the first row with a measurement, if another kind has no such row."""
    if len(np.unique(kind_of_row[has_measurement])) < len(kinds):
        row = int(has_measurement.argmax())
        raise InputError(
            f"the rows that start with {quoted(kinds[int(kind_of_row[row])])} seem to be no edges: "
            f"{body.where(row)} has a negative or decimal number in place of an agent. "
            f"{_REMEDY.capitalize()}."
        )
