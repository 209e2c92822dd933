"""Set rows of cells in columns that fit the terminal, or in labelled blocks where none would."""

from collections.abc import Iterable, Iterator, Sequence
from itertools import chain, islice, zip_longest

from .layout import Section, as_text, display_width, padded, terminal_width, wrapped

Row = Sequence[str]

_GAP = "  "
_NARROWEST_WRAPPED = 16
"""Text is not squeezed into a narrower column than this, where each word would take a line."""


def table_lines(header: Row, rows: Iterable[Row], measured: int | None = None) -> Iterator[str]:
    """Yield the lines of a table of printable cells, which break only at their spaces.

    With ``measured``, only so many first rows decide the columns, and the rest are read as needed.
    """
    width = terminal_width()
    later_rows = iter(rows)
    first_rows = list(islice(later_rows, measured))
    widths = _column_widths(header, first_rows, width)
    if widths is None:
        if not first_rows:
            yield from wrapped(_GAP.join(header), width)
        yield from _blocks(header, chain(first_rows, later_rows))
        return
    yield from _row_lines(header, widths, width)
    # Where rows take several lines, only a gap shows where the next one starts.
    has_gaps = any(len(_row_lines(row, widths, width)) > 1 for row in first_rows)
    for row in chain(first_rows, later_rows):
        lines = _row_lines(row, widths, width)
        if width is not None and max(map(display_width, lines)) > width:
            # This row was not measured, and has a longer word than any that was.
            lines = list(_blocks(header, [row]))
        yield from ["", *lines] if has_gaps else lines


def _column_widths(header: Row, rows: list[Row], width: int | None) -> list[int] | None:
    """Narrow the widest columns until all fit in ``width``, or give None if they cannot."""
    columns = list(zip(header, *rows, strict=True))
    widths = [max(map(display_width, column)) for column in columns]
    if width is None:
        return widths
    least_widths = [_least_width(column) for column in columns]
    room = width - len(_GAP) * (len(columns) - 1)
    if sum(least_widths) > room:
        return None
    widths = [min(natural, room) for natural in widths]
    while sum(widths) > room:
        can_shrink = [index for index, least in enumerate(least_widths) if widths[index] > least]
        widths[max(can_shrink, key=widths.__getitem__)] -= 1
    # The last column may take what is left over, which rows that were not measured may need.
    widths[-1] += room - sum(widths)
    return widths


def _least_width(column: Row) -> int:
    """The narrowest that a column, which starts with its title, can be and still read well."""
    longest_word = max(display_width(word) for cell in column for word in cell.split(" "))
    longest_cell = max(map(display_width, column[1:]), default=0)
    return max(longest_word, min(longest_cell, _NARROWEST_WRAPPED))


def _row_lines(row: Row, widths: list[int], width: int | None) -> list[str]:
    """Set one row's cells side by side. Without a terminal's ``width``, none is wrapped."""
    cells = [
        wrapped(cell, None if width is None else column_width)
        for cell, column_width in zip(row, widths, strict=True)
    ]
    return [
        _GAP.join(map(padded, pieces, widths)).rstrip()
        for pieces in zip_longest(*cells, fillvalue="")
    ]


def _blocks(header: Row, rows: Iterable[Row]) -> Iterator[str]:
    """Yield a labelled line for each cell that is not empty, with a gap between two rows."""
    for number, row in enumerate(rows):
        if number:
            yield ""
        lines = [(title, cell) for title, cell in zip(header, row, strict=True) if cell]
        yield from as_text([Section("", lines)]).split("\n")
