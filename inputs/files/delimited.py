"""Split text such as CSV into a table of cells, and set its comment lines aside.

``delimiters.py`` chooses what separates the cells. Files may have millions of lines, so the lines
stream through built-in iterators, and slower rules apply only to text that shows a need for them.
In the examples, ``/`` ends a line.
"""

import csv
import io
import itertools
import re
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from ...basics.errors import InputError
from ...basics.text import counted
from ..cautions import caution
from .delimiters import COMMENT_MARKS, DELIMITERS, detect_delimiter, is_comment, without_remarks
from .table import Table, build_table, lacks_corner

CommentsByLine = dict[int, str]

_BLOCK_CHARACTERS = 65_536
"""About how much text is split into lines at once, which is a few thousand lines.

A rough choice: much smaller blocks cost time in Python's loop, and much larger ones cost memory.
"""

_SPACED_CELL = re.compile(r'"([^"]*)"(?!\S)|(\S+)')
"""A cell between spaces: either quoted text (the first group) or a bare word (the second)."""
_SIGNS_OF_QUOTES_OR_REMARKS = ('"', "{", " #", "\t#", " %", "\t%")
_EXCEL_DELIMITER_LINE = re.compile(r'"?sep=(.)"?\n', re.IGNORECASE)
"""A first line such as ``sep=;``, which tells Excel the delimiter."""
_START_OF_R_TABLE = re.compile(r'\s*"[^\n]*\n+"[0-9]+"')
"""A quoted header, and then a line that starts with a quoted row number."""


def split_table(text: str) -> Table:
    """Split text into a table, and note any comment lines that were passed over among its rows."""
    text = text.rstrip()
    if declaration := _EXCEL_DELIMITER_LINE.match(text):
        delimiter = declaration[1]
        if delimiter not in DELIMITERS + " ":
            raise InputError("line 1 names an unusual separator. Save with commas or tabs.")
        # The line's end stays, so that the other lines keep their numbers.
        text = text[declaration.end() - 1 :]
    else:
        delimiter = detect_delimiter(text)

    table, comments = _split_lines(text, delimiter, marked_names=frozenset())
    if marked_names := _names_taken_for_comments(table, comments):
        table, comments = _split_lines(text, delimiter, marked_names)
    if not len(table):
        raise InputError("the file is empty, or holds only comments. Check that it was saved.")
    table = _add_missing_corner(table, text)

    first_line = int(table.lines[0])
    leading_comments = tuple(comment for line, comment in comments.items() if line < first_line)
    inner_comments = {line: comment for line, comment in comments.items() if line > first_line}
    notes = (_note_on_comments(table, inner_comments),) if inner_comments else ()
    return replace(table, comments=leading_comments, notes=notes, text=text)


def _names_taken_for_comments(table: Table, comments: CommentsByLine) -> frozenset[str]:
    """Find the names that start with a comment mark, and so made their rows look like comments.

    In ``ann #rust / #rust bob``, the first line shows that ``#rust`` is an agent. Without this,
    the second edge would be lost.
    """
    if not comments:
        return frozenset()
    first_cells = {_first_cell(comment, table.delimiter) for comment in comments.values()}
    return frozenset(first_cells.difference(COMMENT_MARKS).intersection(table.words))


def _note_on_comments(table: Table, comments: CommentsByLine) -> str:
    """Say that comment lines among the rows were passed over. Caution if one may be a row.

    ``#rust bob`` may be one: it has no space after its mark, and as many cells as other rows.
    """
    note = f"passed over {counted(len(comments), 'comment line')} from line {min(comments)}"
    separator = table.delimiter.strip(" ") or None
    if any(
        comment[1:2].isalnum() and len(comment.split(separator)) == table.usual_width
        for comment in comments.values()
    ):
        return caution(f"{note}; if a name starts with such a mark, put quotes around it")
    return note


def _add_missing_corner(table: Table, text: str) -> Table:
    """Put an empty cell before the header of a table that R's ``write.table`` wrote.

    R gives its column of row numbers no heading: ``"from" "to" / "1" 5 6``. Without the empty
    cell, every heading would stand one column too far to the left.
    """
    if not _START_OF_R_TABLE.match(text) or not lacks_corner(table.row(0), table.below(1)):
        return table
    # The longer header goes after all other cells, so that no other row has to move.
    header_codes = table.cells[table.starts[0] :][: table.widths[0]]
    cells = np.concatenate((table.cells, np.zeros(1, np.int32), header_codes))
    starts = table.starts.copy()
    starts[0] = len(table.cells)
    widths = table.widths.copy()
    widths[0] = len(header_codes) + 1
    return replace(table, cells=cells, starts=starts, widths=widths)


def iterate_lines(text: str) -> Iterator[str]:
    """Go through the lines of a text, with their ends, without holding them all at once."""
    return itertools.chain.from_iterable(map(_block_lines, _blocks(text)))


def _blocks(text: str) -> Iterator[str]:
    """Cut text into blocks of whole lines, so that its lines never all exist as strings."""
    start = 0
    while start < len(text):
        line_end = text.find("\n", start + _BLOCK_CHARACTERS)
        stop = len(text) if line_end < 0 else line_end + 1
        yield text[start:stop]
        start = stop


def _block_lines(block: str) -> list[str]:
    """Split at newlines only. ``str.splitlines`` would split at form feeds and the like too."""
    return io.StringIO(block).readlines()


def _first_cell(line: str, delimiter: str) -> str:
    # To str.split, None means any white space.
    return line.split(delimiter.strip(" ") or None, 1)[0].strip()


def _split_lines(
    text: str, delimiter: str, marked_names: frozenset[str]
) -> tuple[Table, CommentsByLine]:
    """Split every line into cells, by the quickest rule that this text allows.

    A line that starts with one of the ``marked_names`` is a row, though it looks like a comment.
    """
    comments: CommentsByLine = {}

    def blocks_without_comments() -> Iterator[list[str]]:
        """Give each block's lines, with a blank line for each comment to keep the numbering."""
        first_line = 1
        for block in _blocks(text):
            lines = _block_lines(block)
            if any(mark in block for mark in COMMENT_MARKS):
                for index, line in enumerate(lines):
                    if is_comment(line) and _first_cell(line, delimiter) not in marked_names:
                        comments[first_line + index] = line.strip()
                        lines[index] = "\n"
            first_line += len(lines)
            yield lines

    lines = itertools.chain.from_iterable(blocks_without_comments())
    if delimiter == " ":
        needs_care = any(sign in text for sign in _SIGNS_OF_QUOTES_OR_REMARKS)
        rows = enumerate(map(_split_at_spaces if needs_care else str.split, lines), 1)
    elif '"' in text:
        rows = _split_quoted_lines(lines, delimiter)
    else:
        rows = enumerate(map(str.split, lines, itertools.repeat(delimiter)), 1)
    return build_table(rows, delimiter), comments


def _split_quoted_lines(lines: Iterator[str], delimiter: str) -> Iterator[tuple[int, list[str]]]:
    """Split lines by the quoting rules of CSV, and give each row with the line that it starts on.

    Strict quoting stops an unclosed quote from swallowing the lines below it. It would also refuse
    the harmless space after the quote in ``"a" ,b``, so such spaces are removed first.
    """
    spaces_after_quote = re.compile(rf'" +(?=[{delimiter}]|$)')
    trimmed = (spaces_after_quote.sub('"', line) if '" ' in line else line for line in lines)
    reader = csv.reader(trimmed, delimiter=delimiter, skipinitialspace=True, strict=True)
    line_number = 1
    try:
        for row in reader:
            yield line_number, row
            line_number = reader.line_num + 1
    except csv.Error:
        raise InputError(
            f"line {line_number} has a quote that is not closed at the end of its cell, or an "
            "overlong cell. Close the quote, and double any quote inside a name."
        ) from None


def _split_at_spaces(line: str) -> list[str]:
    """Split a line at white space, but keep ``"New York"`` whole and drop a trailing comment."""
    line = without_remarks(line)
    if '"' not in line:
        return line.split()
    return [quoted_text or bare_word for quoted_text, bare_word in _SPACED_CELL.findall(line)]
