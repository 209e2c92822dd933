"""Choose the two columns that hold the ends of the edges, where the user has not named them.

The choice is always the pair that the header names, or else the first two columns. What is weighed
here is whether to trust it. A *rival* is another pair that also looks like ends, by the score of
``column_profiles``. A far better rival is a refusal, and a slightly better one is a caution. The
rival is never taken, so that the same layout is never read in two ways.
"""

import itertools
from typing import NamedTuple

import numpy as np

from ...basics.errors import InputError
from ..cautions import caution
from ..files.table import Table, column_labels, fold_heading, is_row_numbering
from .absent_rows import is_branch_matrix
from .column_profiles import (
    EDGE_ID_HEADINGS,
    ColumnProfile,
    forms_connected_graph,
    name_overlap,
    profile_column,
    score_as_ends,
)
from .end_headings import EndColumns, find_end_headings
from .hints import EDGE_COLUMNS, HOW_TO_READ_LISTS, HOW_TO_READ_POSITIONS
from .other_tables import check_may_be_edges, check_not_measurements
from .sampling import LARGE_SAMPLE_ROWS

_MAX_CANDIDATE_COLUMNS = 6
"""The ends are sought among this many columns, which make 15 pairs.

It is a rough choice that leaves room for a few ids and times in front. More columns would take
quadratic time, and bring more pairs that share numbers by chance.
"""

_CONVINCING_SCORE = 0.4
"""A score or overlap above this is taken to be no accident. It is an empirical choice.

Much lower, whole weights that happen to equal agents' numbers would get sound files refused. Much
higher, a sparse network, in which many agents appear at one end only, would not convince.
"""

_FAR_BETTER_FACTOR = 2
"""A rival is far better at twice the score. It is a rough choice, wide enough that the scatter of
small tables gives a caution and not a refusal."""

_MIN_ROWS_FOR_CONNECTEDNESS = 4
"""With fewer rows, almost any two columns of small numbers form a connected graph."""


class _Rival(NamedTuple):
    """The pair of columns that looks most like ends, apart from the pair that is chosen."""

    columns: EndColumns
    score: float


def choose_end_columns(
    table: Table, header: list[str], headed_ends: EndColumns | None, notes: list[str]
) -> EndColumns:
    """Give the columns that the header names, or else the first two, unless they are in doubt."""
    candidates = _candidate_columns(table, header, headed_ends)
    if headed_ends is None:
        check_may_be_edges(table, header, candidates, notes)
    ends = headed_ends or EndColumns(candidates[0], candidates[1])
    if not header and is_branch_matrix(table):
        return ends
    profiles = {column: profile_column(table, header, column) for column in (*candidates, *ends)}
    # Headings are trusted against every pair but one that stands wholly before them.
    rival_columns = candidates
    if headed_ends:
        rival_columns = [column for column in candidates if column < min(ends)]
    rival = _find_rival(profiles, rival_columns, ends)
    if table.width > 2 and any(profiles[end].content == "times" for end in ends):
        raise _unclear_ends_error(table, header, rival)
    if headed_ends:
        rival_fits_too = _weigh_headed_ends(table, header, profiles, ends, rival)
    else:
        rival_fits_too = _weigh_first_two_columns(table, header, profiles, candidates, rival, notes)
    if rival and rival_fits_too:
        notes.append(
            caution(
                f"took columns {column_labels(header, ends)} for the ends, though "
                f"{column_labels(header, rival.columns)} fit too; " + EDGE_COLUMNS + " settles it"
            )
        )
    return ends


def _candidate_columns(
    table: Table, header: list[str], headed_ends: EndColumns | None
) -> list[int]:
    """List the first columns that hold anything, without a data frame's unheaded row numbers."""
    columns = table.filled_columns(_MAX_CANDIDATE_COLUMNS)
    first_is_an_end = headed_ends is not None and 0 in headed_ends
    if (
        header[:1] == [""]
        and len(columns) > 2
        and not first_is_an_end
        and is_row_numbering(table, column=0)
    ):
        return [column for column in columns if column != 0]
    return columns


def _find_rival(
    profiles: dict[int, ColumnProfile], columns: list[int], ends: EndColumns
) -> _Rival | None:
    """Give the best-scoring pair among these columns other than ``ends``, unless all score 0."""
    rivals = [
        _Rival(EndColumns(left, right), score_as_ends(profiles[left], profiles[right]))
        for left, right in itertools.combinations(columns, 2)
        if (left, right) != ends
    ]
    best = max(rivals, key=lambda rival: rival.score, default=None)
    return best if best and best.score else None


def _weigh_headed_ends(
    table: Table,
    header: list[str],
    profiles: dict[int, ColumnProfile],
    ends: EndColumns,
    rival: _Rival | None,
) -> bool:
    """Tell whether the columns that the header names may be intervals of time, and not ends.

    In ``p,q,from,to / 1,2,10,20 / 2,3,20,30`` no row's ``from`` exceeds its ``to``, so a rival
    deserves a caution. If they are headed ``start`` and ``end``, a rival is a refusal.
    """
    tails = profiles[ends.tail]
    heads = profiles[ends.head]
    if not find_end_headings(header):
        # Vague headings such as u and v may as well stand above coordinates.
        check_not_measurements(table, tails, heads)
    starts = table.numbers(tails.codes[:LARGE_SAMPLE_ROWS])
    stops = table.numbers(heads.codes[:LARGE_SAMPLE_ROWS])
    may_be_intervals = bool((starts <= stops).all())
    if rival and may_be_intervals and fold_heading(header[ends.tail]) == "start":
        raise _unclear_ends_error(table, header, rival)
    return may_be_intervals


def _weigh_first_two_columns(
    table: Table,
    header: list[str],
    profiles: dict[int, ColumnProfile],
    candidates: list[int],
    rival: _Rival | None,
    notes: list[str],
) -> bool:
    """Tell whether the rival fits a little better than the first two candidates, as the ends.

    They are refused if it fits far better, or if they look like something other than ends.
    """
    ends = EndColumns(candidates[0], candidates[1])
    tails = profiles[ends.tail]
    heads = profiles[ends.head]
    third = profiles[candidates[2]] if len(candidates) > 2 else None
    if third and _ends_may_include_third(table, header, ends, tails, heads, third):
        raise _unclear_ends_error(table, header, rival)
    check_not_measurements(table, tails, heads)
    labels = column_labels(header, ends)
    if "fractions" in (tails.content, heads.content):
        notes.append(caution(f"read the fractions in columns {labels} as the names of agents"))
    score = score_as_ends(tails, heads)
    if rival and _is_far_better(rival, profiles, ends, score):
        raise _unclear_ends_error(table, header, rival)
    share_names = name_overlap(tails.codes, heads.codes) > 0
    # A rival that keeps the tails only swaps the heads for a later column, most likely a weight.
    if rival and rival.score > score and (rival.columns.tail != ends.tail or not share_names):
        return True
    if not share_names and _may_hold_different_things(tails, heads, third):
        notes.append(
            caution(
                f"no name is in both of columns {labels}, so one may hold labels, times or "
                "coordinates; " + EDGE_COLUMNS + " names the two ends"
            )
        )
    return False


def _is_far_better(
    rival: _Rival, profiles: dict[int, ColumnProfile], ends: EndColumns, score: float
) -> bool:
    """Tell whether the rival beats ``ends``, which have this ``score``, enough for a refusal.

    A high score alone is not enough, so one of two further signs is needed. A first column of
    rounds equals an agent's number now and then, which shows as self-loops that the rival lacks.
    Or the first two columns differ in content, as a number and a label do, and the rival uses
    neither.
    """

    def has_self_loops(pair: EndColumns) -> bool:
        return bool((profiles[pair.tail].codes == profiles[pair.head].codes).any())

    if (
        ends.tail not in rival.columns
        and has_self_loops(ends)
        and not has_self_loops(rival.columns)
    ):
        return rival.score > max(_FAR_BETTER_FACTOR * score, _CONVINCING_SCORE)
    return (
        not score
        and rival.score > _CONVINCING_SCORE
        and set(ends).isdisjoint(rival.columns)
        and profiles[ends.tail].content != profiles[ends.head].content
    )


def _may_hold_different_things(
    tails: ColumnProfile, heads: ColumnProfile, third: ColumnProfile | None
) -> bool:
    """Tell whether two columns that share no name deserve a caution.

    They are sound for a star, ``hub a / hub b``, and for any connected bipartite network. They are
    suspect if the network falls apart, or if the third column would make more varied heads.
    """
    if third and third.content == tails.content and third.distinct_words > heads.distinct_words:
        return True
    return not forms_connected_graph(tails.codes, heads.codes)


def _ends_may_include_third(
    table: Table,
    header: list[str],
    ends: EndColumns,
    first: ColumnProfile,
    second: ColumnProfile,
    third: ColumnProfile,
) -> bool:
    """Tell whether the third column may be an end, in place of one of the first two, ``ends``.

    The second may name a relation, as in ``a likes b / b likes c``. Or the first may number or
    time the edges, as in ``1 1 2 / 2 2 3 / 3 3 4 / 4 2 5``.
    """
    first_two_overlap = name_overlap(first.codes, second.codes)
    # Headings that name no ends are trusted only if the columns below them agree.
    if header and (not first_two_overlap or "not agents" in (first.content, second.content)):
        return True
    if fold_heading("".join(header[ends.tail : ends.head])) in EDGE_ID_HEADINGS:
        return True
    if len(table) < 2 or not third.codes.all():
        return False
    if not first_two_overlap:
        if second.content == "text" and first.content == third.content != "fractions":
            return _second_may_be_a_label(first, second, third)
        if third.content == "text" and name_overlap(first.codes, third.codes):
            return True
    return _first_may_number_edges(table, first, second, third, first_two_overlap)


def _second_may_be_a_label(
    first: ColumnProfile, second: ColumnProfile, third: ColumnProfile
) -> bool:
    """Tell whether the second column may label each edge, as in ``a knows b / a knows c``.

    The ends would then be the first and third columns, so the first two must not be taken in
    silence. One sign is that the third column holds agents: it shares names with another column.
    Another is that the second has fewer distinct entries than the third, since a file has few kinds
    of relation. That counts only if names repeat in the first column, as they do in an edge list.
    """
    if name_overlap(second.codes, third.codes) or name_overlap(first.codes, third.codes):
        return True
    if first.content == "integers":
        # Between two columns of numbers, text is odd enough that a tie counts too.
        has_few_words = second.distinct_words <= third.distinct_words
    else:
        has_few_words = second.distinct_words < third.distinct_words
    return has_few_words and first.distinct_words < len(first.codes)


def _first_may_number_edges(
    table: Table,
    first: ColumnProfile,
    second: ColumnProfile,
    third: ColumnProfile,
    first_two_overlap: float,
) -> bool:
    """Tell whether the second and third columns make better ends, behind an id or a time.

    They do if they share far more names than the first two. They also do if the first column
    counts up by one and they look like a network, as in ``1 1 2 / 2 2 3 / 3 3 4 / 4 2 5``.
    """
    last_two_overlap = name_overlap(second.codes, third.codes)
    if not last_two_overlap:
        return False
    # A constant third column is a weight, and a constant first one is the hub of a star.
    if first.distinct_words == 1 or third.distinct_words == 1 or (first.codes == third.codes).all():
        return False
    if last_two_overlap > _FAR_BETTER_FACTOR * first_two_overlap and (
        last_two_overlap > _CONVINCING_SCORE or not first_two_overlap
    ):
        return True
    numbers = table.numbers(first.codes[:LARGE_SAMPLE_ROWS])
    counts_up = (numbers[1:] == numbers[:-1] + 1).all()
    if not counts_up or (second.codes == third.codes).any():
        return False
    # The tails of a path count up too, so it takes a self-loop or a whole network to doubt them.
    if (first.codes == second.codes).any():
        return True
    has_enough_rows = len(table) >= _MIN_ROWS_FOR_CONNECTEDNESS
    return has_enough_rows and forms_connected_graph(second.codes, third.codes)


def _unclear_ends_error(table: Table, header: list[str], rival: _Rival | None) -> InputError:
    """Word the refusal, with the likeliest columns, and with advice if it may be no edge list."""
    message = (
        "it is unclear which columns hold the ends of the edges. Pass "
        + EDGE_COLUMNS
        + f" with two of {column_labels(header, range(table.width))}."
    )
    if rival:
        message += f" Columns {column_labels(header, rival.columns)} look most like them."
    first_column = table.column(0)
    last_column = table.column(table.width - 1)
    has_one_row_per_agent = np.bincount(first_column).max() == 1
    ends_in_numbers = np.isfinite(table.numbers(last_column[:LARGE_SAMPLE_ROWS])).all()
    if not header and has_one_row_per_agent and ends_in_numbers:
        ends_in_agents = np.isin(last_column, first_column).all()
        message += " " + (HOW_TO_READ_LISTS if ends_in_agents else HOW_TO_READ_POSITIONS)
    return InputError(message)
