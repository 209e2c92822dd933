"""Read an edge list: a table with one edge on each row.

``edge_list_graph`` runs the steps in order, and most of them have a module of their own. It finds
the header and the columns of the ends, checks the rows, finds those that are no links, reads the
weights, and takes the direction from the file. The *body* is the rows below the header. ``tails``
and ``heads`` hold the codes of the words in the two end columns (see ``Table``).
"""

import re
from collections.abc import Sequence

import numpy as np

from ...basics.arrays import Bools, Ints
from ..cautions import caution
from ..files.numerals import integer_spelling, parse_count, saved_as_floats
from ..files.table import Table, column_labels
from .absent_links import absence_reason, left_out_caution
from .absent_rows import find_absent_rows
from .count_line import apply_counts, strip_count_line
from .edge_ambiguity import choose_end_columns
from .edge_checks import (
    check_names,
    check_rows,
    first_row_notes,
    footer_cautions,
    further_agents_cautions,
)
from .edge_direction import (
    direction_from_comments,
    find_arrow_column,
    find_direction_column,
    has_one_way_zeros,
    is_konect_bipartite,
)
from .edge_header import find_layout
from .end_headings import EndColumns, find_end_headings
from .listed_graph import ListedGraph
from .neighbour_lists import NeighbourLists, find_lists_in_table, neighbour_lists_graph
from .row_kinds import check_row_kinds
from .weight_column import read_weight_column, scan_dictionaries
from .weights import WeightRequest

_R_SCIENTIFIC = re.compile(r"[1-9](?:\.[0-9]+)?[eE]\+[0-9]{2}")


def edge_list_graph(
    table: Table, edge_columns: Sequence[str] | None, weight_request: WeightRequest | None
) -> ListedGraph:
    """Read a table that is no matrix. ``edge_columns`` are the ends that the user named, if any.

    Without them, the table may also turn out to hold lists of neighbours.
    """
    table.check_width()
    body, header, ends = find_layout(table, edge_columns)
    notes = list(body.notes)
    arrows = find_arrow_column(body) if ends is None else None
    agent_count = None
    if arrows:
        ends = EndColumns(arrows.column - 1, arrows.column + 1)
    elif ends is None or not edge_columns:
        if ends is None and not header:
            body, agent_count = strip_count_line(body, notes)
        # Under from,to,weight the third cell is no neighbour, even if it equals an agent's number.
        may_be_lists = not (find_end_headings(header) and body.width > 2)
        if may_be_lists and (lists := find_lists_in_table(body, header, notes)):
            return neighbour_table_graph(lists, body, weight_request, notes)
        ends = choose_end_columns(body, header, ends, notes)

    body = _drop_repeated_header(body, header, ends, notes)
    tails = body.column(ends.tail)
    heads = body.column(ends.head)
    check_rows(body, header, tails, heads)
    if not header and not edge_columns:
        notes += first_row_notes(body, tails, heads)
    notes += footer_cautions(body, tails, heads)

    directions = arrows or find_direction_column(body, header)
    used_columns = [*ends, directions.column] if directions else list(ends)
    if header or body.width > len(used_columns):
        notes.append(f"edges join columns {column_labels(header, ends)}")
    marks = find_absent_rows(body, header, used_columns, notes)
    absent = marks.out_of_service | marks.weightless | _absent_by_attributes(body, header, notes)
    if edge_columns and not header:
        notes += further_agents_cautions(body, ends)
    weights = None
    if weight_request:
        # Rows that are no links need no valid weight. Their zeros are removed with them below.
        listed = read_weight_column(body.only(~absent), header, used_columns, weight_request, notes)
        weights = np.zeros(len(body))
        weights[~absent] = listed.values
        used_columns.append(listed.column)
    used_columns += marks.status_columns
    if unused_columns := [column for column in range(body.width) if column not in used_columns]:
        ignored = "other data" if weight_request else "weights and other data"
        notes.append(f"ignored {ignored} in column {column_labels(header, unused_columns)}")

    graph = _name_agents(body, tails, heads, notes)
    check_row_kinds(body, header, ends, graph)
    if body.delimiter and not edge_columns:
        check_names(graph, body.delimiter, has_header=bool(header))
    if directions:
        graph.one_way = directions.one_way
    else:
        graph.one_way = direction_from_comments(body.comments, notes)
    apply_counts(graph, body, agent_count)
    if graph.one_way is None and has_one_way_zeros(graph, marks.weightless):
        graph.one_way = True
        notes.append(caution("some pairs have weight 0 one way only, so read as directed"))
    if weights is not None:
        graph.set_weights(weights)
    if absent.any():
        graph.remove_edges(absent)
    return graph


def neighbour_table_graph(
    lists: NeighbourLists, table: Table, weight_request: WeightRequest | None, notes: list[str]
) -> ListedGraph:
    """Build the graph of lists that came from a table, whose comments may declare a direction."""
    graph = neighbour_lists_graph(lists, weight_request, notes)
    graph.one_way = direction_from_comments(table.comments, graph.notes)
    return graph


def _absent_by_attributes(body: Table, header: list[str], notes: list[str]) -> Bools:
    """Mark the rows whose dictionary says that they are no links, as ``a b {'weight': 0}`` does.

    If every row says so, the attribute must mean something else, and none is marked.
    """
    reasons = list(map(_first_absence_reason, scan_dictionaries(body, header)))
    if len(reasons) != len(body) or all(reasons) or not any(reasons):
        return np.zeros(len(body), dtype=np.bool_)
    stated_reasons = [reason for reason in reasons if reason]
    notes.append(left_out_caution(len(stated_reasons), dict.fromkeys(stated_reasons)))
    return np.array(reasons) != ""


def _first_absence_reason(attributes: dict[str, str]) -> str:
    """Say why an edge with these attributes is no link. The text is empty if it is one."""
    for name, value in attributes.items():
        if reason := absence_reason(name, value):
            return reason
    return ""


def _drop_repeated_header(
    body: Table, header: list[str], ends: EndColumns, notes: list[str]
) -> Table:
    """Drop copies of the header, which are left where files were joined end to end.

    ``from,to / a,b / from,to / b,c`` would otherwise have agents named ``from`` and ``to``.
    """
    is_copy = np.ones(len(body), dtype=np.bool_)
    for end in ends:
        if end >= len(header) or header[end] not in body.words:
            return body
        is_copy &= body.column(end) == body.words.index(header[end])
    if not is_copy.any() or is_copy.all():
        return body
    notes.append(f"passed over the header repeated on {body.where(int(is_copy.argmax()))}")
    return body.only(~is_copy)


def _name_agents(body: Table, tails: Ints, heads: Ints, notes: list[str]) -> ListedGraph:
    """Make an agent of each distinct word in the end columns, and a graph with no direction yet.

    The graph holds the list ``notes`` itself, so later notes reach it too.
    """
    if is_konect_bipartite(body.comments):
        # Each side counts from 1, so the row "1 1" joins two agents and is no self-loop.
        left_names, tails = body.distinct(tails)
        right_names, heads = body.distinct(heads)
        notes.append("bipartite: named the agents of the two sides L1, L2, ... and R1, R2, ...")
        names = [f"L{name}" for name in left_names] + [f"R{name}" for name in right_names]
        return ListedGraph(names, tails, heads + len(left_names), one_way=None, notes=notes)
    names, ends = body.distinct(np.append(tails, heads))
    names, ends = _restore_whole_numbers(names, ends, notes)
    return ListedGraph(names, ends[: len(body)], ends[len(body) :], one_way=None, notes=notes)


def _restore_whole_numbers(
    names: list[str], ends: Ints, notes: list[str]
) -> tuple[list[str], Ints]:
    """Respell ids that were saved as floats, and give the names with the ends' indices into them.

    ``numpy.savetxt`` writes agent 1 as ``1.000000e+00``, which would match no name in a file of
    values. R writes ``1e+05`` in a column of floats but ``100000`` in one of integers, which would
    split one agent in two. Other spellings, such as ``7.0`` beside ``7``, stay apart.
    """
    whole_names = [integer_spelling(name) or name for name in names]
    some_coincide = len(set(whole_names)) < len(names)
    if saved_as_floats(names) and not some_coincide:
        notes.append("read names such as 1.000000e+00 as whole numbers")
        return whole_names, ends
    if some_coincide and all(
        parse_count(name) is not None or _R_SCIENTIFIC.fullmatch(name) for name in names
    ):
        example = next(
            name for name, whole in zip(names, whole_names, strict=True) if name != whole
        )
        notes.append(caution(f"read names such as {example} as the whole numbers that they spell"))
        numbers = {name: number for number, name in enumerate(dict.fromkeys(whole_names))}
        return list(numbers), np.array([numbers[name] for name in whole_names])[ends]
    return names, ends
