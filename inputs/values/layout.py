"""Find where things are in a table of values: its header, and the names of the agents.

The names usually stand in a column. They may also be the headings, with a column for each agent, as
in a time series. In the examples, ``/`` ends a line.
"""

from dataclasses import dataclass, field, replace

from ...basics.errors import InputError
from ...basics.phrases import option
from ..cautions import caution
from ..files.numerals import is_number, parse_count
from ..files.problems import quoted
from ..files.table import (
    MAX_TITLE_ROWS,
    Table,
    build_table,
    column_label,
    find_column,
    fold_heading,
    lacks_corner,
)
from .header import MAX_INSPECTED_COLUMNS, split_header
from .name_column import find_name_column, names_in_column
from .request import ValueRequest
from .table_checks import may_start_with_ids

_MIN_AGENTS_IN_HEADER = 3
"""A row that names two agents may be an ordinary one, as ``1,2`` gives agent 1 the value 2."""
_TOTAL_LABELS = frozenset({"total", "totals", "grandtotal", "sum", "mean", "average"})
"""Where rows name no agents, only its label tells a spreadsheet's last row from data."""


@dataclass(frozen=True)
class TableLayout:
    """Where things are in a table of values."""

    header: list[str]
    body: Table
    requested_columns: list[int] = field(default_factory=list[int])
    """The columns of values that the user chose, if any."""
    name_column: int | None = None
    row_names: list[str] | None = None
    """The agent of each row of the body, from the ``name_column`` or from outside the table."""
    agent_columns: list[int] = field(default_factory=list[int])
    """In a table with a column for each agent, those columns."""
    rows_are_vectors: bool = False
    """Whether all of a row's numbers make up the agent's value, as in an array."""
    outside_names: str = "name"
    """What a note calls the ``row_names`` if they are not from a column."""

    @property
    def name_source(self) -> str:
        """Say, for a note, where the names of the rows are from."""
        if self.name_column is None:
            return self.outside_names
        return f"the names in column {column_label(self.header, self.name_column)}"


def find_layout(
    table: Table, request: ValueRequest, notes: list[str], *, rows_are_vectors: bool = False
) -> TableLayout:
    """Split off the header, look up the columns that the user named, and find the agents' names.

    With ``rows_are_vectors``, as for an array, a row without names or headings is one vector.
    """
    if not request.value_columns and not _insists_on_name_column(request):
        table = _transpose_single_row(table, request)
    table.check_width()
    if layout := agent_column_layout(*_split_at_agents_header(table, request), request):
        return layout
    header, body = split_header(table, request.known_names)
    notes += caution_about_agents_as_headings(header, request)
    columns = requested_columns(header, body, request)
    name_column = requested_name_column(header, body, request, notes)
    if name_column is None:
        name_column = find_name_column(body, header, columns, request, notes)
    if name_column is None:
        are_vectors = rows_are_vectors and not header and not may_start_with_ids(body)
        return TableLayout(header, body, columns, rows_are_vectors=are_vectors)
    row_names = names_in_column(body, name_column, request.known_names)
    return TableLayout(header, body, columns, name_column, row_names)


def caution_about_agents_as_headings(header: list[str], request: ValueRequest) -> list[str]:
    """Give a caution, or none, about a table that is read by rows although its headings are agents.

    With numbered agents and as many rows, as in ``hour,1,2,3``, both readings are possible.
    """
    if len(request.names) < _MIN_AGENTS_IN_HEADER or not set(header).issuperset(request.names):
        return []
    note = "read a row for each agent, though the headings name them too"
    return [caution(f"{note}; if each has a column, transpose the table")]


def requested_columns(header: list[str], body: Table, request: ValueRequest) -> list[int]:
    """Look up the columns of values that the user chose."""
    width = max(body.width, len(header))
    return [find_column(column, header, width) for column in request.value_columns or ()]


def requested_name_column(
    header: list[str], body: Table, request: ValueRequest, notes: list[str]
) -> int | None:
    """Look up the column of names that the user chose, unless it is only for the positions."""
    wanted = request.name_column
    if wanted is None:
        return None
    is_here = parse_count(wanted) is not None or fold_heading(wanted) in map(fold_heading, header)
    if request.positions_have_name_column and not is_here:
        notes.append(f"only the positions have a column {quoted(wanted)}")
        return None
    name_column = find_column(wanted, header, max(body.width, len(header)))
    if name_column in requested_columns(header, body, request):
        raise InputError(
            option("name_column")
            + " and "
            + option("value_column")
            + " name the same column. Change one."
        )
    return name_column


def _insists_on_name_column(request: ValueRequest) -> bool:
    return request.name_column is not None and not request.positions_have_name_column


def _transpose_single_row(table: Table, request: ValueRequest) -> Table:
    """Turn one row of numbers, as ``7,3,1``, into a column. With one agent, it is that agent's."""
    if len(table) != 1 or len(request.known_names) == 1 or not all(map(is_number, table.row(0))):
        return table
    rows = ((int(table.lines[0]), [cell]) for cell in table.row(0))
    return replace(build_table(rows, table.delimiter), notes=table.notes)


def _split_at_agents_header(table: Table, request: ValueRequest) -> tuple[list[str], Table]:
    """Split a table at the row that would be its header if it had a column for each agent.

    That is the first row with two agents whose names are words, or else the first that is about as
    wide as the data.
    """
    top_rows = range(min(MAX_TITLE_ROWS, len(table) - 1))
    wide_rows = [row for row in top_rows if table.widths[row] >= max(table.usual_width - 1, 2)]
    if not wide_rows:
        return [], table

    def names_agents(row: int) -> bool:
        named = request.known_names.intersection(table.row(row))
        return sum(not is_number(name) for name in named) > 1

    row = next(filter(names_agents, wide_rows), wide_rows[0])
    header = table.row(row)
    body = table.below_titles(row).below(1)
    # R writes no heading above its row names. It quotes the others, or uses no commas.
    is_like_r = table.text.lstrip().startswith('"') or table.delimiter in (" ", "\t")
    if is_like_r and lacks_corner(header, body):
        header = ["", *header]
    return header, body


def agent_column_layout(
    header: list[str], body: Table, request: ValueRequest
) -> TableLayout | None:
    """Give the layout of a table such as ``time,a,b,c / 0:00,7,3,1``, or None for any other.

    A first column that is no agent's labels the rows. Any later column of numbers counts as an
    agent's, so that a misspelt name is refused and not passed over.
    """
    if not _headings_name_agents(header, body, request):
        return None
    agents = request.known_names
    if request.value_columns or _insists_on_name_column(request):
        if all(is_number(heading) for heading in header if heading in agents):
            return None
        chosen = "value_column" if request.value_columns else "name_column"
        raise InputError("it has a column for each agent. Leave out " + option(chosen) + ".")
    if body.width > len(header):
        raise InputError(
            f"it has a column for each agent, but {body.where(int(body.widths.argmax()))} has "
            "more cells than the header. Give every column a heading, and put quotes around "
            "numbers that hold a comma or a space."
        )
    last_row = len(body) - 1
    if last_row and _TOTAL_LABELS.intersection(map(fold_heading, body.row(last_row))):
        raise InputError(f"{body.where(last_row)} sums up the rows above it. Remove it.")
    columns = [
        column
        for column, heading in enumerate(header)
        if heading in agents or (column and any(map(is_number, body.distinct_words(column))))
    ]
    return TableLayout(header, body, agent_columns=columns)


def _headings_name_agents(header: list[str], body: Table, request: ValueRequest) -> bool:
    """Tell whether most headings are agents, and no column has a better claim to name them."""
    agents = request.known_names
    named = agents.intersection(header)
    # Headings in another case count too, so that the refusal is about their spelling.
    if not named and len(agents) <= len(header):
        folded_headings = set(map(str.casefold, header))
        named = {agent for agent in agents if agent.casefold() in folded_headings}
    has_text_names = not all(map(is_number, named))
    lists_all = named.issuperset(request.names)
    least = 2 if has_text_names and lists_all else _MIN_AGENTS_IN_HEADER
    if len(named) < max(least, len(header) / 2):
        return False
    if len(body) == 1 and not has_text_names:
        return True
    inspected = range(min(body.width, MAX_INSPECTED_COLUMNS))
    column_words = [set(body.distinct_words(column)) for column in inspected]
    if has_text_names:
        return all(is_number(word) for words in column_words for word in words & agents)
    # Numbered headings may be a row of data, so they count only if no other reading is possible.
    rows_fit_agents = len(body) + 1 in (len(request.names), len(agents))
    if not lists_all or (rows_fit_agents and all(map(is_number, header))):
        return False
    return not any(
        agents >= words and words | {heading} >= set(request.names)
        for heading, words in zip(header, column_words, strict=False)
    )
