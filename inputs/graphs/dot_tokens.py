"""Cut the text of a DOT file into tokens, dropping its comments and undoing its quoting.

A name may be a bare word, a ``"quoted string"`` or an ``<HTML string>``. Only a bare word can be a
keyword, so ``"node"`` is a name.
"""

import re
from collections.abc import Iterator
from typing import NamedTuple

_TOKEN = re.compile(
    r"""(?:\s+|//[^\n]*|\#[^\n]*|/\*.*?\*/)*+
    (?:"(?P<string>(?:[^"\\]|\\.)*+)"
      |(?P<arrow>--|->)
      |(?P<word>-?[A-Za-z0-9_.\x80-\U0010ffff]+)
      |(?P<mark>.)
      |\Z)""",
    re.VERBOSE | re.DOTALL,
)
"""Any spaces and comments, and then one token or the end of the text."""
_ANGLE_BRACKET = re.compile("[<>]")
_KEYWORDS = frozenset({"strict", "graph", "digraph", "subgraph", "node", "edge"})


class DotToken(NamedTuple):
    """One token, with its ``offset`` in the text so that a refusal can name the line."""

    symbol: str
    """``name``, ``end``, a keyword in lower case, or the punctuation itself, such as ``->``."""
    text: str
    offset: int


def tokenise_dot(text: str) -> Iterator[DotToken]:
    """Yield the tokens, and then ``end`` for ever, so that the parser can always look ahead."""
    offset = 0
    while (match := _TOKEN.match(text, offset)) and (group := match.lastgroup):
        word = match[group]
        start = match.start(group)
        offset = match.end()
        if group == "string":
            yield DotToken("name", word.replace("\\\n", "").replace('\\"', '"'), start)
        elif group == "word":
            yield DotToken(word.lower() if word.lower() in _KEYWORDS else "name", word, start)
        elif word == "<" and (end := _find_html_end(text, start)):
            offset = end
            yield DotToken("name", text[start + 1 : end - 1], start)
        else:
            yield DotToken(word, word, start)
    while True:
        yield DotToken("end", text="", offset=len(text))


def _find_html_end(text: str, start: int) -> int | None:
    """Give the offset after the ``>`` that closes the ``<`` at ``start``, as in ``<<b>x</b>>``."""
    depth = 0
    for bracket in _ANGLE_BRACKET.finditer(text, start):
        depth += 1 if bracket[0] == "<" else -1
        if not depth:
            return bracket.end()
    return None
