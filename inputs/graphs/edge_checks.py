"""Check the rows of an edge list, once the columns of the ends are known.

The ``check_`` functions refuse lines that were cut into cells at the wrong places. The others give
notes on rows that are read as edges but may be something else. ``tails`` and ``heads`` hold the
codes of the words in the two end columns (see ``Table``), in which 0 is the empty cell.
"""

import itertools
import re

import numpy as np

from ...basics.arrays import Ints
from ...basics.errors import InputError
from ..cautions import caution
from ..files.problems import quoted
from ..files.table import Table
from .column_profiles import name_overlap
from .end_headings import EndColumns
from .hints import EDGE_COLUMNS
from .listed_graph import ListedGraph, numbered_names
from .sampling import SMALL_SAMPLE_ROWS

_SEPARATED_NUMBERS = re.compile(r"[0-9]+(?:[ \t,;]+[0-9.]+)+")
_SEPARATED_WORDS = re.compile(r"\w[\t,;]\w")


def check_rows(body: Table, header: list[str], tails: Ints, heads: Ints) -> None:
    """Refuse a row that lacks an end, or whose extra cells suggest that a name was cut in two."""
    if len(incomplete_rows := np.flatnonzero((tails == 0) | (heads == 0))):
        raise InputError(
            f"{body.where(int(incomplete_rows[0]))} lacks one end of its edge, or uses another "
            "separator. Complete it, remove it, or put # before it."
        )
    if header and body.delimiter:
        _check_rows_fit_header(body, header)
    if not header and body.delimiter == " ":
        _check_names_hold_no_spaces(body)


def _check_rows_fit_header(body: Table, header: list[str]) -> None:
    """Refuse ``from,to / a,b / Smith, J,c / b,c``, which would link ``Smith`` to ``J``.

    If every row is longer than the header, the headings may stand above the wrong columns.
    """
    some_row_is_longer = body.width > max(len(header), body.usual_width)
    if some_row_is_longer or body.widths.min() > len(header):
        row = int((body.widths > len(header)).argmax())
        raise InputError(
            f"{body.where(row)} has more cells than the header. Give every column a heading, "
            "the first too if it numbers the rows, and put quotes around cells that hold the "
            "separator."
        )


def _check_names_hold_no_spaces(body: Table) -> None:
    """Refuse ``Boston Albany / New York Boston``, which would link ``New`` to ``York``.

    A longer row may end in a number, which is a weight, or in networkx's empty dictionary.
    """
    is_longer = body.widths > body.widths.min()
    if not is_longer.any():
        return
    last_cells = body.cells[(body.starts + body.widths - 1)[is_longer]]
    last_words = body.spelled(last_cells[np.isnan(body.numbers(last_cells))])
    if any(word != "{}" for word in last_words):
        raise InputError(
            f"{body.where(int(body.widths.argmax()))} has more words than other lines. If "
            "names hold spaces, put quotes around them, or separate them with commas."
        )


def check_names(graph: ListedGraph, delimiter: str, *, has_header: bool) -> None:
    """Refuse names which show that the lines were cut in the wrong places.

    A stray quote makes a name span lines. The line ``(0, 1),(0, 2)`` gives the name ``(0``. The
    line ``1 2,0.5`` gives the name ``1 2``. A header vouches for the separator, and so does a name
    that holds the separator, since it must have been quoted.
    """
    # Were the lines cut at the wrong separator, no sender would also be a receiver.
    no_tail_is_a_head = not name_overlap(graph.tails, graph.heads)
    punctuated_names = list(itertools.filterfalse(str.isalnum, graph.names))
    has_stray_closing_bracket = any(")" in name.partition("(")[0] for name in punctuated_names)
    for name in punctuated_names:
        if "\n" in name:
            raise InputError(f"the name {quoted(name)} spans lines. Check the quotes around it.")
        if has_header or delimiter in name:
            continue
        if has_stray_closing_bracket and name.startswith("(") and ")" not in name:
            raise InputError(
                f"{quoted(name)} looks like a piece of a name in brackets. "
                "Put quotes around such names, and no brackets around an edge."
            )
        if _SEPARATED_NUMBERS.fullmatch(name) or (
            no_tail_is_a_head and _SEPARATED_WORDS.search(name)
        ):
            raise InputError(
                f"{quoted(name)} looks like several cells, so the file may mix separators. "
                "Use one throughout; head the column neighbours if it lists them; or pass "
                + EDGE_COLUMNS
                + " if this is a name."
            )


def first_row_notes(body: Table, tails: Ints, heads: Ints) -> list[str]:
    """Give notes on a table without a header whose first row might have been read otherwise.

    The row may start a matrix, be the ``0,1,2`` with which pandas heads unnamed columns, or be a
    header of unknown words, as in ``who,whom / ann,bob / bob,eve``.
    """
    notes: list[str] = []
    if len(body) == body.width and not np.isnan(body.numbers(np.append(tails, heads))).any():
        notes.append("read the square table as a list of edges, not as a matrix")
    may_be_from_pandas = body.delimiter == "," and body.width > 2
    if may_be_from_pandas and body.row(0) == numbered_names(body.width, first=0):
        note = f"read {body.where(0)} as an edge; if it numbers the columns, put # before it"
        notes.append(caution(note))
    if len(body) > 1 and not np.isin(np.append(tails[1:], heads[1:]), [tails[0], heads[0]]).any():
        note = (
            f"read {body.where(0)} as an edge, though no other row has its names; "
            "if it is a header or a count, put # before it"
        )
        notes.append(caution(note))
    return notes


def footer_cautions(body: Table, tails: Ints, heads: Ints) -> list[str]:
    """Warn if only the last row has words for ends, as in ``1 2 / 2 3 / Source: survey``."""
    tail_numbers = body.numbers(tails[-SMALL_SAMPLE_ROWS:])
    head_numbers = body.numbers(heads[-SMALL_SAMPLE_ROWS:])
    is_numeric = ~(np.isnan(tail_numbers) | np.isnan(head_numbers))
    if len(body) > 2 and is_numeric[:-1].all() and not is_numeric[-1]:
        last_row = body.where(len(body) - 1)
        return [caution(f"read {last_row} as an edge; if it is a footer, remove it")]
    return []


def further_agents_cautions(body: Table, ends: EndColumns) -> list[str]:
    """Warn if every longer row ends in an agent, as in ``1 2 3 / 2 3 / 3 4``.

    The user has named two columns as the ends. But if the rows are lists of neighbours, that loses
    links: here the one from 1 to 3.
    """
    plain_width = max(int(body.widths.min()), max(ends) + 1)
    longer_rows = body.only(body.widths > plain_width)
    last_cells = longer_rows.cells[longer_rows.starts + longer_rows.widths - 1]
    if not len(last_cells) or not np.isin(last_cells, [body.column(end) for end in ends]).all():
        return []
    example = longer_rows.where(0)
    return [caution(f"ignored further agents, as on {example}; name lists of neighbours *.adjlist")]
