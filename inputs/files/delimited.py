"""Split lines of text into a table, working out what separates the cells."""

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
from .numerals import is_number
from .table import Table, lacks_corner, table_of

_DELIMITERS = "\t;,|"
_COMMENT_MARKS = ("#", "%", "//")
_FILLED_LINE = re.compile(r"\S[^\n]*")
_QUOTED = re.compile(r'"[^"]*"')
_SPACED_CELL = re.compile(r'"([^"]*)"(?!\S)|(\S+)')
_TRAILING_COMMENT = re.compile(r"\s[#%](?:\s|$)")
_EXCEL_HINT = re.compile(r'"?sep=(.)"?\n', re.IGNORECASE)
_WORD_COMMA = re.compile(r"(?<![0-9]),|,(?![0-9])")
_R_START = re.compile(r'\s*"[^\n]*\n+"[0-9]+"')
_TWO_INDICES = re.compile(r"\s*[0-9]+ +[0-9]+[ \t]")


def split_table(text: str) -> Table:
    text = text.rstrip()
    if hint := _EXCEL_HINT.match(text):
        delimiter, text = hint[1], text[hint.end() - 1 :]
        if delimiter not in _DELIMITERS + " ":
            raise InputError("line 1 names an unusual separator. Save with commas or tabs.")
    else:
        delimiter = _delimiter(text)
    table, comments = _split(text, delimiter, frozenset())
    # A line that starts with #rust is an edge, where #rust is an agent on another line.
    if comments and (
        names := {_first_cell(line, delimiter) for line in comments.values()}.difference(
            _COMMENT_MARKS
        ).intersection(table.words)
    ):
        table, comments = _split(text, delimiter, frozenset(names))
    if not len(table):
        raise InputError("the file is empty, or holds only comments. Check that it was saved.")
    table = _with_corner(table, text)
    top = int(table.lines[0])
    among = [line for line in comments if line > top]
    notes = [f"passed over {counted(len(among), 'comment line')} from line {n}" for n in among[:1]]
    # A row whose first name starts with a comment's mark has no space after that mark.
    cut = delimiter.strip(" ") or None
    if any(
        comments[line][1:2].isalnum() and len(comments[line].split(cut)) == table.usual_width
        for line in among
    ):
        notes = [caution(f"{notes[0]}; if a name starts with such a mark, put quotes around it")]
    above = tuple(comment for line, comment in comments.items() if line < top)
    return replace(table, comments=above, notes=tuple(notes), text=text)


def _with_corner(table: Table, text: str) -> Table:
    """R's write.table quotes its row numbers, and gives their column no heading."""
    if not _R_START.match(text) or not lacks_corner(table.row(0), table.below(1)):
        return table
    first = table.cells[table.starts[0] :][: table.widths[0]]
    starts, widths = table.starts.copy(), table.widths.copy()
    starts[0], widths[0] = len(table.cells), len(first) + 1
    cells = np.concatenate((table.cells, np.zeros(1, np.int32), first))
    return replace(table, cells=cells, starts=starts, widths=widths)


def lines_of(text: str) -> Iterator[str]:
    return itertools.chain.from_iterable(map(_lines, _blocks(text)))


def _blocks(text: str) -> Iterator[str]:
    """Whole lines, a few thousand at a time, so that they never all exist as strings."""
    start = 0
    while start < len(text):
        stop = text.find("\n", start + 65_536) + 1 or len(text)
        yield text[start:stop]
        start = stop


def _lines(block: str) -> list[str]:
    # str.splitlines also splits at form feeds and at Unicode's line separators.
    return io.StringIO(block).readlines()


def _first_cell(line: str, delimiter: str) -> str:
    return line.split(delimiter.strip(" ") or None, 1)[0].strip()


def _split(text: str, delimiter: str, names: frozenset[str]) -> tuple[Table, dict[int, str]]:
    comments: dict[int, str] = {}

    def uncommented() -> Iterator[list[str]]:
        first = 1
        for block in _blocks(text):
            lines = _lines(block)
            if any(mark in block for mark in _COMMENT_MARKS):
                for place, line in enumerate(lines):
                    if _is_comment(line) and _first_cell(line, delimiter) not in names:
                        comments[first + place], lines[place] = line.strip(), "\n"
            first += len(lines)
            yield lines

    lines = itertools.chain.from_iterable(uncommented())
    if delimiter == " ":
        plain = not any(mark in text for mark in ('"', "{", " #", "\t#", " %", "\t%"))
        rows = enumerate(map(str.split if plain else _spaced_cells, lines), 1)
    elif '"' in text:
        rows = _quoted_rows(lines, delimiter)
    else:
        rows = enumerate(map(str.split, lines, itertools.repeat(delimiter)), 1)
    return table_of(rows, delimiter), comments


def _is_comment(line: str) -> bool:
    return line.lstrip(" ").startswith(_COMMENT_MARKS)


def _quoted_rows(lines: Iterator[str], delimiter: str) -> Iterator[tuple[int, list[str]]]:
    # Strict quoting stops an unclosed quote from swallowing the lines below it.
    stray = re.compile(rf'" +(?=[{delimiter}]|$)')
    trimmed = (stray.sub('"', line) if '" ' in line else line for line in lines)
    reader = csv.reader(trimmed, delimiter=delimiter, skipinitialspace=True, strict=True)
    line = 1
    try:
        for row in reader:
            yield line, row
            line = reader.line_num + 1
    except csv.Error:
        raise InputError(
            f"line {line} has a quote that is not closed at the end of its cell, or an overlong "
            "cell. Close the quote, and double any quote inside a name."
        ) from None


def _without_remarks(line: str) -> str:
    """Cut a trailing comment, and shrink the attributes that networkx writes to one cell."""
    if '"' not in line:
        line = _TRAILING_COMMENT.split(line, 1)[0]
    start = line.find(" {")
    if start > 0 and line.rstrip().endswith("}") and line[start + 2] in "'\"}":
        return line[:start] + " {}"
    return line


def _spaced_cells(line: str) -> list[str]:
    line = _without_remarks(line)
    if '"' not in line:
        return line.split()
    return [inside or bare for inside, bare in _SPACED_CELL.findall(line)]


def _delimiter(text: str) -> str:
    filled = (line[0] for line in _FILLED_LINE.finditer(text) if not _is_comment(line[0]))
    sample = [
        _QUOTED.sub("q", _without_remarks(line[:2000])).strip(" \n")
        for line in itertools.islice(filled, 200)
    ]
    # A tab at either end of a line may be stray, so it is no evidence.
    counts = {mark: sum(mark in line.strip() for line in sample) for mark in _DELIMITERS}
    divided = [line for line in sample if ";" in line or "\t" in line.strip()]
    if len(divided) * 2 >= len(sample) and not any(map(_WORD_COMMA.search, divided)):
        # These are decimal commas, which a comma in a title must not help to outvote the rest.
        counts[","] = 0
    best = max(counts, key=counts.__getitem__)
    having = [line for line in sample if best in line.strip()]
    if not having or (len(having) * 2 <= len(sample) and best not in sample[-1]):
        return " "
    if best == ";" and all(line.find(";") == len(line) - 1 for line in having):
        raise InputError("its lines end in a semicolon that separates nothing. Remove those.")
    if best == "," and _commas_lie_in_numbers(having):
        return " "
    if best == "\t" and _tabs_mix_with_spaces(sample[sample.index(having[0]) :], sample[0]):
        return " "
    return best


def _commas_lie_in_numbers(lines: list[str]) -> bool:
    """``a b 0,5`` has a decimal comma, whereas ``Bus 1,5`` and ``Bus 2,7`` have two cells."""
    rows = [line.split() for line in lines]
    return (
        all(len(row) > 1 and "," not in row[0] for row in rows)
        and all(is_number(word) for row in rows for word in row if "," in word)
        and (len({row[0] for row in rows}) > 1 or min(map(len, rows)) > 2)
    )


def _tabs_mix_with_spaces(lines: list[str], first: str) -> bool:
    if all(map(_TWO_INDICES.match, lines)):
        return True
    same_width = len({len(line.split()) for line in (first, *lines)}) == 1
    return same_width and len({line.strip().count("\t") for line in (first, *lines)}) > 1
