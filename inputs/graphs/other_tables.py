"""Refuse tables that are no edge lists, although their first two columns could be read as one.

Any table of two columns gives some network. These checks catch the usual wrong ones: coordinates,
measurements, lists of neighbours, and matrices that are not quite square. They run only where the
ends were guessed, so the user can overrule each by naming the columns.
"""

import numpy as np

from ...basics.arrays import Floats, Ints
from ...basics.errors import InputError
from ...basics.phrases import option
from ..cautions import caution
from ..files.table import Table
from .absent_rows import is_branch_matrix
from .adjacency import is_binary
from .column_profiles import ColumnProfile, name_overlap, profile_column
from .hints import EDGE_COLUMNS, FIRST_TWO_COLUMNS_OPTION, HOW_TO_READ_EDGES, HOW_TO_READ_POSITIONS
from .positions import find_coordinate_columns
from .sampling import LARGE_SAMPLE_ROWS, TINY_SAMPLE_ROWS

_MIN_SHARE_OF_FRACTIONS = 0.5
"""A column holds measurements if half its numbers are fractions.

It is a rough midpoint: a few measurements are whole by chance, and a few names may be like 1.5.
"""

_MAX_LINES_LOST = 2
"""A table is nearly square if its rows and columns differ by at most this.

It is a rough choice that allows for a line of labels and one more line that was lost.
"""

_MAX_EDGE_ROW_WIDTH = 4
"""An ordinary row has two ends, and perhaps a weight and a time. A wider one may be a matrix's."""

_MAX_COLUMNS_PER_ROW = 2
"""Edge lists are tall. A table of integers that is over twice as wide as tall is taken for the top
of a matrix. It is a rough choice: at 1, two edges with weights would be refused."""


def check_may_be_edges(
    table: Table, header: list[str], columns: list[int], notes: list[str]
) -> None:
    """Refuse a table that looks like something other than edges in the first two of ``columns``."""
    if len(columns) < 2:
        raise InputError(
            "it has one column, and an edge needs two names. "
            "Separate them with a comma, a semicolon, a tab or a space."
        )
    tails = table.column(columns[0])
    heads = table.column(columns[1])
    # In "a: b c / b: c" the colons make agents "a:" and "b:", which no head matches.
    first_words = table.spelled(tails[:TINY_SAMPLE_ROWS])
    all_have_colons = all(word.endswith(":") or ": " in word for word in first_words)
    if all_have_colons and not name_overlap(tails, heads):
        raise InputError("its rows look like lists of neighbours. Name the file *.adjlist.")
    _check_not_coordinates(table, header, columns, notes)
    if len(columns) > 2 and (header or not is_branch_matrix(table)):
        _check_not_a_matrix(table)
        if not header:
            _check_not_ragged_lists(table, tails, heads, table.column(columns[2]))


def _check_not_coordinates(
    table: Table, header: list[str], columns: list[int], notes: list[str]
) -> None:
    """Refuse ``id,x,y / 1,0.5,2 / 2,1.5,3``, which would link each id to its x.

    Only ``x,y / 1,2 / 2,3`` passes, with a caution: two columns that share names may be ends.
    """
    coordinates = find_coordinate_columns(header or table.commented_header())
    if not coordinates or set(coordinates.axes).isdisjoint(columns[:2]):
        return
    has_fractions = profile_column(table, header, coordinates.axes[0]).content == "fractions"
    share_names = name_overlap(table.column(columns[0]), table.column(columns[1])) > 0
    if has_fractions or len(columns) > 2 or not share_names:
        raise InputError(
            "its columns hold coordinates, not edges. "
            + HOW_TO_READ_POSITIONS
            + " "
            + HOW_TO_READ_EDGES
        )
    notes.append(
        caution("read x and y as the ends of edges; for positions, pass " + option("radius"))
    )


def check_not_measurements(table: Table, tails: ColumnProfile, heads: ColumnProfile) -> None:
    """Refuse points or values, whose numbers would each become an agent.

    In ``0.1 0.7 / 0.4 0.2`` the columns are mostly fractions and share no name. In
    ``1 2.5 / 2 3 / 3 4`` distinct ids stand beside a column that has some fractions.
    """
    are_points = any(
        _is_mostly_fractions(table, end.codes) for end in (tails, heads)
    ) and not name_overlap(tails.codes, heads.codes)
    tails_are_ids = (
        tails.content != "fractions" and tails.distinct_words == len(table) and len(table) > 2
    )
    if are_points or (tails_are_ids and heads.content == "fractions"):
        raise InputError(
            "its first columns look like measurements, not like agents. "
            + HOW_TO_READ_POSITIONS
            + " "
            + HOW_TO_READ_EDGES
        )


def _is_mostly_fractions(table: Table, codes: Ints) -> bool:
    """Tell whether a column is all numbers, of which at least half are not whole."""
    values = table.numbers(codes[:LARGE_SAMPLE_ROWS])
    if not np.isfinite(values).all():
        return False
    return bool((values != np.floor(values)).mean() >= _MIN_SHARE_OF_FRACTIONS)


def _check_not_a_matrix(table: Table) -> None:
    """Refuse ``0 1 0 1 / 1 0 1 0 / 0 1 0 1``, which would be read as edges between 0 and 1."""
    if len(table) < 2 or not _looks_like_a_broken_matrix(table):
        return
    narrowest = int(table.widths.min())
    widths = f"{narrowest} to {table.width}" if narrowest < table.width else table.width
    raise InputError(
        f"it looks like an adjacency matrix, but has {len(table):,} rows of {widths} cells. "
        "Make it square, with a number in every cell. " + HOW_TO_READ_EDGES
    )


def _looks_like_a_broken_matrix(table: Table) -> bool:
    """Tell whether a table of several rows shows any sign of a matrix that is not square."""
    sample = table.only(slice(LARGE_SAMPLE_ROWS))
    first, second = (sample.numbers(sample.column(column)) for column in table.filled_columns(2))
    last = sample.numbers(sample.column(table.width - 1))
    top_cells = table.row(0) + table.row(1)
    # As edges, rows that start with two zeros would repeat a self-loop of agent 0.
    if int(((first == 0) & (second == 0)).sum()) > 1:
        return True
    # A mixing matrix holds zeros, and weights between 0 and 1. Three columns could be positions.
    nearly_square = abs(len(table) - table.width) <= _MAX_LINES_LOST and table.width > 3
    if nearly_square and all(map(_has_mixing_weight, (first, second))) and (first == 0).any():
        return True
    if {cell.casefold() for cell in top_cells} == {"true", "false"}:
        return True
    first_is_binary, second_is_binary, last_is_binary = map(is_binary, (first, second, last))
    # Two agents named 0 and 1 have use for two rows at most.
    if first_is_binary and second_is_binary and (last_is_binary or len(table) > 2):
        return True
    # The first column may label the rows.
    if second_is_binary and last_is_binary and table.width > _MAX_EDGE_ROW_WIDTH:
        return True
    return table.width > _MAX_COLUMNS_PER_ROW * len(table) and all(map(str.isdigit, top_cells))


def _has_mixing_weight(values: Floats) -> bool:
    return bool(((values > 0) & (values < 1)).any())


def _check_not_ragged_lists(table: Table, tails: Ints, heads: Ints, third: Ints) -> None:
    """Refuse rows of differing length whose third column names agents.

    ``a likes b c / b likes c`` is Cytoscape's SIF, and ``1 2 3 / 2 3 / 3 4`` lists neighbours. As
    edges, the first would gain an agent ``likes``, and the second lose the link from 1 to 3.
    """
    if table.widths.min() == table.width:
        return
    if not name_overlap(tails, heads) and name_overlap(tails, third):
        raise InputError(
            "its rows differ in length, and column 2 may name a relation, as in SIF. If so, name "
            "the file *.sif; otherwise quote names that hold spaces, or pass " + EDGE_COLUMNS + "."
        )
    if np.isin(third[third != 0], np.append(tails, heads)).any():
        raise InputError(
            "its rows differ in length, and could be lists of neighbours. For lists, name the "
            "file *.adjlist; for edges, quote names that hold spaces, or pass "
            + FIRST_TWO_COLUMNS_OPTION
            + "."
        )
