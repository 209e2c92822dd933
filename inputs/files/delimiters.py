"""Work out what separates the cells of a text table, and which text is only a comment.

The *delimiter* is a tab, semicolon, comma or bar, or else a space, which stands for any run of
white space. The choice is a vote among the first lines, with exceptions for commas that are
decimal marks and for tabs that only align columns. In the examples, ``/`` ends a line.
"""

import itertools
import re

from ...basics.errors import InputError
from .numerals import is_number

DELIMITERS = "\t;,|"
"""The delimiters other than white space. A tie goes to the first, as cells often hold commas."""
COMMENT_MARKS = ("#", "%", "//")

_SAMPLE_LINES = 200
"""How many lines vote. A rough choice: enough to outvote any titles, and few enough to be quick."""
_SAMPLE_LINE_LENGTH = 2000
"""How much of each line is looked at. A rough choice: it holds several cells of any real table."""

_FILLED_LINE = re.compile(r"\S[^\n]*")
_QUOTED_TEXT = re.compile(r'"[^"]*"')
_TRAILING_COMMENT = re.compile(r"\s[#%](?:\s|$)")
"""A comment mark with white space on both sides, so that the name ``#rust`` is none."""
_NON_DECIMAL_COMMA = re.compile(r"(?<![0-9]),|,(?![0-9])")
"""A comma that does not stand between two digits."""
_TWO_SPACED_INTEGERS = re.compile(r"\s*[0-9]+ +[0-9]+[ \t]")


def is_comment(line: str) -> bool:
    return line.lstrip(" ").startswith(COMMENT_MARKS)


def without_remarks(line: str) -> str:
    """Cut off a trailing comment, and shrink the attributes that networkx writes to one cell.

    ``a b # a bridge`` becomes ``a b``, and ``a b {'weight': 2, 'km': 5}`` becomes ``a b {}``.
    Otherwise their words would count as cells, and the comma as a delimiter.
    """
    if '"' not in line:
        line = _TRAILING_COMMENT.split(line, 1)[0]
    start = line.find(" {")
    if start > 0 and line.rstrip().endswith("}") and line[start + 2] in "'\"}":
        return line[:start] + " {}"
    return line


def detect_delimiter(text: str) -> str:
    """Give the delimiter that most of the first lines hold, or a space if none is convincing."""
    sample = _sample_lines(text)
    # A tab at either end of a line may be stray, so it is no evidence.
    votes = {mark: sum(mark in line.strip() for line in sample) for mark in DELIMITERS}
    if _has_decimal_commas_between_delimiters(sample):
        votes[","] = 0
    winner = max(votes, key=votes.__getitem__)
    lines_with_winner = [line for line in sample if winner in line.strip()]
    if not lines_with_winner:
        return " "
    # A minority of lines is enough if it includes the last, since the others may be titles.
    if len(lines_with_winner) * 2 <= len(sample) and winner not in sample[-1]:
        return " "
    if winner == ";" and all(line.find(";") == len(line) - 1 for line in lines_with_winner):
        raise InputError("its lines end in a semicolon that separates nothing. Remove those.")
    if winner == "," and _commas_lie_in_numbers(lines_with_winner):
        return " "
    if winner == "\t":
        from_first_tab = sample[sample.index(lines_with_winner[0]) :]
        if _tabs_mix_with_spaces(from_first_tab, first_line=sample[0]):
            return " "
    return winner


def _sample_lines(text: str) -> list[str]:
    """Give the first lines of data, with a letter in place of each quoted text.

    The comma in ``"Smith, J" 5`` then gets no vote.
    """
    lines = (match[0] for match in _FILLED_LINE.finditer(text) if not is_comment(match[0]))
    return [
        _QUOTED_TEXT.sub("q", without_remarks(line[:_SAMPLE_LINE_LENGTH])).strip(" \n")
        for line in itertools.islice(lines, _SAMPLE_LINES)
    ]


def _has_decimal_commas_between_delimiters(sample: list[str]) -> bool:
    """Tell whether half the lines or more have semicolons or tabs, and commas only within numbers.

    In ``Loads, 2024 / a;1,5 / b;2,5`` the comma is on more lines than the semicolon, and would win
    the vote because of the title.
    """
    delimited_lines = [line for line in sample if ";" in line or "\t" in line.strip()]
    if len(delimited_lines) * 2 < len(sample):
        return False
    return not any(map(_NON_DECIMAL_COMMA.search, delimited_lines))


def _commas_lie_in_numbers(lines: list[str]) -> bool:
    """Tell whether these lines are separated by spaces, and their commas belong to numbers.

    ``a b 0,5`` is an edge with a decimal comma, and not the cells ``a b 0`` and ``5``. But
    ``Bus 1,5 / Bus 2,7`` does have the cells ``Bus 1`` and ``5``: split at the spaces, it would
    have two columns, of which the first is the same word throughout.
    """
    rows = [line.split() for line in lines]
    if any(len(row) <= 1 or "," in row[0] for row in rows):
        return False
    if not all(is_number(word) for row in rows for word in row if "," in word):
        return False
    first_words_differ = len({row[0] for row in rows}) > 1
    return first_words_differ or min(map(len, rows)) > 2


def _tabs_mix_with_spaces(lines: list[str], first_line: str) -> bool:
    """Tell whether spaces separate cells too, although these lines have tabs.

    Split at its tab alone, ``1 2<tab>0.5`` would have an agent named ``1 2``. The other sign of
    a mixture is that all lines have equally many words, but not equally many tabs.
    """
    if all(map(_TWO_SPACED_INTEGERS.match, lines)):
        return True
    word_counts = {len(line.split()) for line in (first_line, *lines)}
    tab_counts = {line.strip().count("\t") for line in (first_line, *lines)}
    return len(word_counts) == 1 and len(tab_counts) > 1
