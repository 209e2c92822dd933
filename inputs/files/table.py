"""Rows of text cells, from a text file, a sheet, JSON or an array.

Each distinct word is kept once and cells hold its code, so that a million rows stay small and
questions about whole columns are numpy operations. Code 0 is the empty cell.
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
from .names import composed
from .numerals import any_number, count_of
from .problems import quoted

MAX_COLUMNS = 50_000
MAX_TITLE_ROWS = 20


@dataclass(frozen=True, eq=False)
class Table:
    """The rows that hold anything. ``widths`` stop at each row's last filled cell."""

    words: list[str]
    cells: Ints
    starts: Ints
    widths: Ints
    lines: Ints
    delimiter: str = ""
    """A space for any white space; empty where the cells did not come from lines of text."""
    comments: tuple[str, ...] = ()
    notes: tuple[str, ...] = ()
    text: str = ""
    """What ``lines`` count in, where the cells came from lines of text."""

    def __len__(self) -> int:
        return len(self.starts)

    @cached_property
    def width(self) -> int:
        return int(self.widths.max(initial=0))

    @cached_property
    def usual_width(self) -> int:
        """The commonest width, and of several the one nearest the end, away from any titles."""
        counts = np.bincount(self.widths)[self.widths]
        return int(self.widths[counts == counts.max()][-1])

    def where(self, row: int) -> str:
        return f"{'line' if self.delimiter else 'row'} {self.lines[row]}"

    def row(self, row: int) -> list[str]:
        start = int(self.starts[row])
        return self.spelled(self.cells[start : start + int(self.widths[row])])

    def column(self, column: int) -> Ints:
        present = self.widths > column
        codes = np.zeros(len(self), dtype=np.int32)
        codes[present] = self.cells[self.starts[present] + column]
        return codes

    def filled_columns(self, most: int | None = None) -> list[int]:
        filled = (place for place in range(self.width) if self.column(place).any())
        return list(itertools.islice(filled, most))

    @property
    def lopsided(self) -> bool:
        """Whether a few very long rows would make work on whole columns take quadratic time."""
        cells = int(self.widths.sum())
        return self.width > MAX_COLUMNS or len(self) * self.width > 100 * cells + 1_000_000

    def check_width(self) -> None:
        if self.lopsided:
            raise InputError(
                f"{self.where(int(self.widths.argmax()))} has {self.width:,} cells, too many for "
                "a row of this table. Check its line ends."
            )

    def spelled(self, codes: Ints) -> list[str]:
        places: list[int] = codes.tolist()
        return [self.words[place] for place in places]

    def numbers(self, codes: Ints) -> Floats:
        """Rough values, good for telling numbers from text (NaN) and from zero."""
        if codes.size * 8 < len(self.words):
            rough = [any_number(word) for word in self.spelled(codes.ravel())]
            return np.array(rough, dtype=np.float64).reshape(codes.shape)
        words, places = self.distinct(codes)
        return np.array([any_number(word) for word in words], dtype=np.float64)[places]

    def distinct(self, codes: Ints) -> tuple[list[str], Ints]:
        """The different words among these cells, and each cell's place among them."""
        used = np.zeros(len(self.words), dtype=np.bool_)
        used[codes] = True
        return self.spelled(np.flatnonzero(used)), (np.cumsum(used, dtype=np.int32) - 1)[codes]

    def only(self, rows: slice | Bools | list[int]) -> "Table":
        starts, widths, lines = self.starts[rows], self.widths[rows], self.lines[rows]
        return replace(self, starts=starts, widths=widths, lines=lines)

    def below(self, rows: int) -> "Table":
        return self.only(slice(rows, None))

    def below_titles(self, rows: int) -> "Table":
        """Pass over the first rows, with a note. Like comments, they may declare a direction."""
        if not rows:
            return self
        titles = (" ".join(self.row(row)) for row in range(rows))
        note = f"passed over {counted(rows, 'title row')} above {self.where(rows)}"
        return replace(
            self.below(rows), comments=(*self.comments, *titles), notes=(*self.notes, note)
        )

    def commented_header(self) -> list[str]:
        """The last comment above the rows, if it has one word for each column."""
        for comment in self.comments[-1:]:
            words = comment.lstrip("#% \t").split(self.delimiter.strip(" ") or None)
            if len(words) == self.width:
                return [word.strip() for word in words]
        return []


def table_of(rows: Iterable[tuple[int, Sequence[str]]], delimiter: str = "") -> Table:
    """A table from numbered rows, without stray spaces and empty rows."""
    codes: dict[str, int] = defaultdict(itertools.count(1).__next__, {"": 0})
    cells, lengths, lines = array("i"), array("i"), array("i")
    remaining = filter(itemgetter(1), rows)
    # Batches keep the loop over cells inside C, and are too small to wake the garbage collector.
    while batch := list(itertools.islice(remaining, 256)):
        lines.extend(map(itemgetter(0), batch))
        lengths.extend(map(len, map(itemgetter(1), batch)))
        words = itertools.chain.from_iterable(map(itemgetter(1), batch))
        cells.extend(map(codes.__getitem__, map(str.strip, words)))
    flat, widths = np.asarray(cells, dtype=np.int32), np.array(lengths, dtype=np.int64)
    starts = np.cumsum(widths) - widths
    if not flat.all():
        filled = np.append(-1, np.flatnonzero(flat))
        widths = filled[np.searchsorted(filled, starts + widths) - 1] + 1 - starts
    table = Table(list(codes), flat, starts, widths, np.asarray(lines, dtype=np.int32), delimiter)
    return table.only(widths > 0)


def array_table(values: Floats | Ints) -> Table:
    rows: Iterable[list[float]] = (row.tolist() for row in values.reshape(len(values), -1))
    table = table_of(enumerate((list(map(cell_text, row)) for row in rows), 1))
    if not len(table):
        raise InputError("its array is empty. Check that it was saved in full.")
    return table


def lacks_corner(header: Sequence[str], body: Table) -> bool:
    """Whether the rows may start with names that have no heading, as R's write.table has it."""
    if not len(body) or not body.delimiter or not all(header):
        return False
    if body.usual_width != body.width or body.width != len(header) + 1:
        return False
    return bool(np.bincount(body.column(0)).max() == 1)


def counts_rows(body: Table, column: int) -> bool:
    values = body.numbers(body.column(column)[:1000])
    return bool(values[0] in (0, 1) and (values[1:] == values[:-1] + 1).all())


def cell_text(value: object) -> str:
    """A typed cell as text that reads back as the same number; 3.0 is the name 3."""
    if isinstance(value, float) and value.is_integer() and abs(value) < 2**53:
        return str(int(value))
    return "" if value is None else composed(str(value))


def folded(heading: str) -> str:
    """A heading without case, spaces and punctuation."""
    return "".join(filter(str.isalnum, heading.casefold()))


def column_label(header: Sequence[str], column: int) -> str:
    heading = header[column] if column < len(header) else ""
    return f"{column + 1} ({quoted(heading)})" if heading else str(column + 1)


def column_labels(header: Sequence[str], columns: Iterable[int]) -> str:
    return comma_list([column_label(header, column) for column in columns], most=12)


def find_column(wanted: str, header: Sequence[str], width: int) -> int:
    """The column that the user means by a heading, or by a number from 1."""
    wanted = wanted.strip()
    number = count_of(wanted)
    found = [place for place, heading in enumerate(header) if heading == wanted]
    if not found and number is None and folded(wanted):
        found = [place for place, heading in enumerate(header) if folded(heading) == folded(wanted)]
    if number is not None and 1 <= number <= width:
        return number - 1
    if len(found) == 1:
        return found[0]
    if found:
        raise InputError(f"columns {column_labels(header, found)} share a name. Give a number.")
    raise InputError(
        f"there is no column {quoted(wanted)}.{suggestion(wanted, header)} "
        f"The columns are {column_labels(header, range(width))}."
    )
