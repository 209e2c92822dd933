"""Rows of text cells, from a text file, a sheet, JSON or an array.

A *word* is the text of a cell. Each distinct word is kept once, and a cell holds its *code*, which
is the word's index. A million rows thus stay small, and questions about whole columns are numpy
operations. Code 0 is the empty cell.

A table does not know which of its rows is a header. Readers split it into a *header*, which is a
list of headings, and a *body*, which is the table of the rows below. Rows and columns count from
0 in the code, and from 1 in messages.
"""

import itertools
from array import array
from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from operator import itemgetter

import numpy as np

from ...basics.arrays import Bools, Floats, Ints
from ...basics.errors import InputError
from ...basics.text import comma_list, counted, suggestion
from ...network.messages import EXACT_INTEGER_LIMIT
from .names import compose_accents
from .numerals import any_number, parse_count
from .problems import quoted

MAX_COLUMNS = 50_000
"""A square matrix this wide would be past the limit on files, so wider rows have lost line ends."""
MAX_TITLE_ROWS = 20
"""How many rows are searched for the header, below any titles such as ``Loads in 2024``.

A rough choice. With fewer, a long preamble would be read as data. With many more, real rows could
be passed over as titles.
"""
SAMPLE_ROWS = 1000
"""How many cells of a column are looked at to guess what it holds.

A rough choice: enough to make a chance pattern unlikely, and few enough to be quick on huge files.
"""
MAX_PADDING_FACTOR = 100
"""How many times larger a table may get if all its rows are padded to the longest.

A rough choice. It allows very ragged rows, and keeps work on columns in proportion to the file.
"""
_FREE_PADDING_CELLS = 1_000_000
"""So many empty cells cost no time worth saving, so a small table may be as ragged as it likes."""
_WORDS_PER_CELL_TO_PARSE_DIRECTLY = 8
"""Finding distinct words takes a pass over all the table's words, which does not pay for few cells.

A rough choice of where the two ways break even. It affects only speed.
"""
_BATCH_ROWS = 256
"""Batches keep the loop over cells inside C. These are too small to wake the garbage collector."""
_MAX_LISTED_COLUMNS = 12
"""How many columns a message lists. A rough choice, which shows the whole of most headers."""


@dataclass(frozen=True, eq=False)
class Table:
    """The rows of a file that hold anything. They may differ in length.

    Row ``i`` has the codes ``cells[starts[i] : starts[i] + widths[i]]``. A selection of rows shares
    its ``words`` and ``cells`` with the whole table.
    """

    words: list[str]
    cells: Ints
    starts: Ints
    widths: Ints
    """Each row's length, up to its last filled cell."""
    lines: Ints
    """Each row's number in the file or sheet, for messages."""
    delimiter: str = ""
    """A space for any white space; empty where the cells did not come from lines of text."""
    comments: tuple[str, ...] = ()
    """The comment lines and titles above the first row."""
    notes: tuple[str, ...] = ()
    text: str = ""
    """The text that was split, where the cells came from lines of text."""

    def __len__(self) -> int:
        return len(self.starts)

    @cached_property
    def width(self) -> int:
        """The length of the longest row."""
        return int(self.widths.max(initial=0))

    @cached_property
    def usual_width(self) -> int:
        """The commonest length of a row. A tie goes to the last row, since titles come first."""
        rows_of_same_width = np.bincount(self.widths)[self.widths]
        return int(self.widths[rows_of_same_width == rows_of_same_width.max()][-1])

    def where(self, row: int) -> str:
        """Locate a row for a message: ``line 7`` of a text, or ``row 7`` of anything else."""
        return f"{'line' if self.delimiter else 'row'} {self.lines[row]}"

    def row(self, row: int) -> list[str]:
        """Give the words of a row."""
        start = int(self.starts[row])
        return self.spelled(self.cells[start : start + int(self.widths[row])])

    def column(self, column: int) -> Ints:
        """Give the codes of a column, with that of the empty cell for rows that are too short."""
        long_enough = self.widths > column
        codes = np.zeros(len(self), dtype=np.int32)
        codes[long_enough] = self.cells[self.starts[long_enough] + column]
        return codes

    def filled_columns(self, most: int | None = None) -> list[int]:
        """List the columns that hold anything, or the first ``most`` of them."""
        filled = (column for column in range(self.width) if self.column(column).any())
        return list(itertools.islice(filled, most))

    @property
    def lopsided(self) -> bool:
        """Whether a few very long rows would make work on whole columns take quadratic time."""
        allowed_cells = MAX_PADDING_FACTOR * int(self.widths.sum()) + _FREE_PADDING_CELLS
        return self.width > MAX_COLUMNS or len(self) * self.width > allowed_cells

    def check_width(self) -> None:
        """Refuse a table with a row that is far too long, as when its line ends were lost."""
        if self.lopsided:
            raise InputError(
                f"{self.where(int(self.widths.argmax()))} has {self.width:,} cells, too many for "
                "a row of this table. Check its line ends."
            )

    def spelled(self, codes: Ints) -> list[str]:
        """Give the word for each code."""
        indices: list[int] = codes.tolist()
        return [self.words[index] for index in indices]

    def numbers(self, codes: Ints) -> Floats:
        """Give a rough number for each code, or NaN for text.

        Each word gets whichever decimal mark fits it, so these serve only for guessing what a
        column holds. ``decimals.py`` reads the numbers that are used.
        """
        if codes.size * _WORDS_PER_CELL_TO_PARSE_DIRECTLY < len(self.words):
            values = [any_number(word) for word in self.spelled(codes.ravel())]
            return np.array(values, dtype=np.float64).reshape(codes.shape)
        words, word_indices = self.distinct(codes)
        return np.array([any_number(word) for word in words], dtype=np.float64)[word_indices]

    def distinct(self, codes: Ints) -> tuple[list[str], Ints]:
        """Give the different words among these cells, and each cell's index into that list.

        It is like ``np.unique`` with ``return_inverse``, but needs no sorting.
        """
        used = np.zeros(len(self.words), dtype=np.bool_)
        used[codes] = True
        index_by_code = np.cumsum(used, dtype=np.int32) - 1
        return self.spelled(np.flatnonzero(used)), index_by_code[codes]

    def distinct_words(self, column: int) -> list[str]:
        """List the different words in a column, the empty one included."""
        words, _ = self.distinct(self.column(column))
        return words

    def sample_numbers(self, column: int) -> Floats:
        """Give rough numbers for the first cells of a column, to guess what it holds."""
        return self.numbers(self.column(column)[:SAMPLE_ROWS])

    def only(self, rows: slice | Bools | list[int]) -> "Table":
        """Select some rows, without copying any cells."""
        return replace(
            self, starts=self.starts[rows], widths=self.widths[rows], lines=self.lines[rows]
        )

    def below(self, rows: int) -> "Table":
        """Leave out this many rows at the top."""
        return self.only(slice(rows, None))

    def below_titles(self, rows: int) -> "Table":
        """Leave out this many title rows at the top, with a note.

        They join the ``comments``, since a title such as ``Directed graph`` may declare something.
        """
        if not rows:
            return self
        titles = (" ".join(self.row(row)) for row in range(rows))
        note = f"passed over {counted(rows, 'title row')} above {self.where(rows)}"
        return replace(
            self.below(rows), comments=(*self.comments, *titles), notes=(*self.notes, note)
        )

    def commented_header(self) -> list[str]:
        """Give the headings in the last comment above the rows, if it has one for each column.

        ``numpy.savetxt`` and SNAP write their headers so: ``# FromNodeId ToNodeId``.
        """
        if not self.comments:
            return []
        words = self.comments[-1].lstrip("#% \t").split(self.delimiter.strip(" ") or None)
        return [word.strip() for word in words] if len(words) == self.width else []


def build_table(rows: Iterable[tuple[int, Sequence[str]]], delimiter: str = "") -> Table:
    """Build a table from pairs of a line number and that line's cells.

    Spaces around cells, empty cells at the ends of rows, and empty rows are dropped. Every cell of
    a large file passes through here, so the loops are built-in iterators.
    """
    # Looking up a new word gives it the next code.
    code_by_word: dict[str, int] = defaultdict(itertools.count(1).__next__, {"": 0})
    codes = array("i")
    lengths = array("i")
    lines = array("i")
    get_line = itemgetter(0)
    get_cells = itemgetter(1)
    remaining_rows = filter(get_cells, rows)
    while batch := list(itertools.islice(remaining_rows, _BATCH_ROWS)):
        lines.extend(map(get_line, batch))
        lengths.extend(map(len, map(get_cells, batch)))
        words = itertools.chain.from_iterable(map(get_cells, batch))
        codes.extend(map(code_by_word.__getitem__, map(str.strip, words)))

    cells = np.asarray(codes, dtype=np.int32)
    widths = np.array(lengths, dtype=np.int64)
    starts = np.cumsum(widths) - widths
    if not cells.all():
        widths = _trim_widths(cells, starts, widths)
    line_numbers = np.asarray(lines, dtype=np.int32)
    table = Table(list(code_by_word), cells, starts, widths, line_numbers, delimiter)
    return table.only(widths > 0)


def _trim_widths(cells: Ints, starts: Ints, widths: Ints) -> Ints:
    """Give each row's width up to its last filled cell. An empty row gets 0 or less."""
    # The -1 stands for "no filled cell so far", in case the table starts with empty rows.
    filled_positions = np.append(-1, np.flatnonzero(cells))
    last_filled = filled_positions[np.searchsorted(filled_positions, starts + widths) - 1]
    return last_filled + 1 - starts


def array_table(values: Floats | Ints) -> Table:
    """Build a table from an array, so that the rules for text tables serve arrays too."""
    rows: Iterable[list[float]] = (row.tolist() for row in values.reshape(len(values), -1))
    table = build_table(enumerate((list(map(cell_text, row)) for row in rows), 1))
    if not len(table):
        raise InputError("its array is empty. Check that it was saved in full.")
    return table


def lacks_corner(header: Sequence[str], body: Table) -> bool:
    """Tell whether the header may lack its first cell, the *corner* above a column of row names.

    R's ``write.table`` leaves it out: the header ``"kW"`` stands above rows such as ``"a" 5``. The
    signs are a header that is one cell short, and a first column in which no word repeats.
    """
    if not len(body) or not body.delimiter or not all(header):
        return False
    if body.usual_width != body.width or body.width != len(header) + 1:
        return False
    return bool(np.bincount(body.column(0)).max() == 1)


def is_row_numbering(body: Table, column: int) -> bool:
    """Tell whether a column just numbers the rows, from 0 or 1, as a data frame's index does."""
    values = body.sample_numbers(column)
    return bool(values[0] in (0, 1) and (values[1:] == values[:-1] + 1).all())


def cell_text(value: object) -> str:
    """Spell a sheet's or an array's cell as text that reads back as the same number.

    A whole float loses its ``.0``, since 3.0 in an array of floats may stand for the agent ``3``.
    """
    if isinstance(value, float) and value.is_integer() and abs(value) < EXACT_INTEGER_LIMIT:
        return str(int(value))
    return "" if value is None else compose_accents(str(value))


def fold_heading(heading: str) -> str:
    """Strip a heading of case, spaces and punctuation, so that ``Bus ID`` matches ``bus_id``."""
    return "".join(filter(str.isalnum, heading.casefold()))


def folded_heading(header: Sequence[str], column: int) -> str:
    """Give a column's heading without case and punctuation. It is empty if there is none."""
    return fold_heading(header[column]) if column < len(header) else ""


def column_label(header: Sequence[str], column: int) -> str:
    """Name a column for a message: ``2 ('load')``, or just ``2`` if it has no heading."""
    heading = header[column] if column < len(header) else ""
    return f"{column + 1} ({quoted(heading)})" if heading else str(column + 1)


def column_labels(header: Sequence[str], columns: Iterable[int]) -> str:
    """Name several columns for a message, with commas between them."""
    labels = [column_label(header, column) for column in columns]
    return comma_list(labels, most=_MAX_LISTED_COLUMNS)


def find_column(request: str, header: Sequence[str], width: int) -> int:
    """Find the column that the user means by a heading, or by a number from 1.

    A number counts columns if there are that many, so ``2`` is the second column and ``2024`` is a
    heading. A heading is matched exactly or, failing that, without case and punctuation.
    """
    request = request.strip()
    number = parse_count(request)
    if number is not None and 1 <= number <= width:
        return number - 1
    matches = [column for column, heading in enumerate(header) if heading == request]
    if not matches and number is None and (loose_request := fold_heading(request)):
        matches = [
            column
            for column, heading in enumerate(header)
            if fold_heading(heading) == loose_request
        ]
    if len(matches) == 1:
        return matches[0]
    if matches:
        raise InputError(f"columns {column_labels(header, matches)} share a name. Give a number.")
    raise InputError(
        f"there is no column {quoted(request)}.{suggestion(request, header)} "
        f"The columns are {column_labels(header, range(width))}."
    )
