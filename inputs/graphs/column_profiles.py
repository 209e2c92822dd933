"""Measure how much the columns of a table look like the two ends of edges.

In a connected network most agents appear at both ends, but an edge seldom joins an agent to
itself. So two columns of ends share many names, though not within a row. Columns are arrays of
*codes* (see ``Table``): equal words have equal codes, and 0 is the empty cell.
"""

import re
from typing import Literal, NamedTuple

import numpy as np
from scipy.sparse import coo_array, csgraph

from ...basics.arrays import Ints
from ..files.table import Table, folded_heading
from .sampling import LARGE_SAMPLE_ROWS, TINY_SAMPLE_ROWS

EDGE_ID_HEADINGS = ("id", "no", "index", "edge", "edgeid", "link", "line", "branch", "time")
"""The headings of columns that number or time the edges, and so hold neither ends nor weights."""

_NOT_AGENTS_HEADING = re.compile(
    r"t|time|timestamp|round|step|date|day|year|relation|interaction|label|weight"
)
_DATE_OR_TIME = re.compile(
    r"[0-9]{4}-[0-9]{2}-[0-9]{2}.*"
    r"|[0-9]{1,2}/[0-9]{1,2}/[0-9]{2,4}.*"
    r"|[0-9]{1,2}:[0-9]{2}(:[0-9.]+)?"
)

_SELF_LOOP_EXPONENT = 4
"""How hard self-loops count against a pair of columns. It is an empirical choice.

With 4, loops on a tenth of the rows cost a third of the score, and on half of them nearly all.
With 1, small counts that often equal an agent's number would still score as ends. With much more,
a few real self-loops would rule the true ends out.
"""

ColumnContent = Literal["text", "integers", "fractions", "times", "not agents"]


class ColumnProfile(NamedTuple):
    """What a column holds. Its ``content`` is "not agents" where the heading says so."""

    codes: Ints
    content: ColumnContent
    distinct_words: int


def profile_column(table: Table, header: list[str], column: int) -> ColumnProfile:
    """Classify a column by its heading and its first rows, and count its distinct words."""
    codes = table.column(column)
    values = table.numbers(codes[:LARGE_SAMPLE_ROWS])
    content: ColumnContent
    if _NOT_AGENTS_HEADING.fullmatch(folded_heading(header, column)):
        content = "not agents"
    elif all(map(_DATE_OR_TIME.fullmatch, table.spelled(codes[:TINY_SAMPLE_ROWS]))):
        content = "times"
    elif np.isnan(values).any():
        content = "text"
    elif (values == np.floor(values)).all():
        content = "integers"
    else:
        content = "fractions"
    return ColumnProfile(codes, content, int(np.count_nonzero(np.bincount(codes))))


def score_as_ends(left: ColumnProfile, right: ColumnProfile) -> float:
    """Score from 0 to 1 how much two columns look like ends: the same names, but not in one row.

    A ring scores 1. Columns score 0 unless both are text or both integers, with no empty cell and
    with more than one word.
    """
    if left.content != right.content or left.content not in ("text", "integers"):
        return 0
    if not (left.codes.all() and right.codes.all()):
        return 0
    if left.distinct_words == 1 or right.distinct_words == 1:
        return 0
    share_without_loops = float((left.codes != right.codes).mean())
    return name_overlap(left.codes, right.codes) * share_without_loops**_SELF_LOOP_EXPONENT


def name_overlap(left: Ints, right: Ints) -> float:
    """Give the share of two columns' distinct words that are in both: their Jaccard index."""
    code_count = int(max(left.max(), right.max())) + 1
    in_left = np.bincount(left, minlength=code_count) > 0
    in_right = np.bincount(right, minlength=code_count) > 0
    return int((in_left & in_right).sum()) / int((in_left | in_right).sum())


def forms_connected_graph(tails: Ints, heads: Ints) -> bool:
    """Tell whether two columns, read as undirected edges, give a connected network."""
    agents, ends = np.unique(np.append(tails, heads), return_inverse=True)
    pairs = ends[: len(tails)], ends[len(tails) :]
    matrix = coo_array((np.ones(len(tails)), pairs), shape=(len(agents), len(agents)))
    return csgraph.connected_components(matrix.tocsr(), directed=False)[0] == 1
