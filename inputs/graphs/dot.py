"""Graphviz's DOT language: chains, groups, subgraphs, ports and all three kinds of quoting.

pygraphviz needs Graphviz's C library, and a library would not apply our cap on edges of groups.
"""

import itertools
import math
import re
from collections.abc import Iterator
from typing import NamedTuple

from ...basics.errors import InputError
from ..cautions import caution
from ..files.numerals import any_number
from ..files.problems import line_at
from .listed_graph import GraphBuilder, ListedGraph
from .weights import WeightRequest

_TOKEN = re.compile(
    r"""(?:\s+|//[^\n]*|\#[^\n]*|/\*.*?\*/)*+
    (?:"(?P<string>(?:[^"\\]|\\.)*+)"
      |(?P<arrow>--|->)
      |(?P<word>-?[A-Za-z0-9_.\x80-\U0010ffff]+)
      |(?P<mark>.)
      |\Z)""",
    re.VERBOSE | re.DOTALL,
)
_ANGLE = re.compile("[<>]")
_KEYWORDS = frozenset({"strict", "graph", "digraph", "subgraph", "node", "edge"})
_ON_HIDDEN = caution(
    "kept what has weight 0 or is invisible, as in DOT those steer the layout; "
    "remove the edges that are no links"
)
_MAX_DEPTH = 100
# Two groups of names multiply, so a short file could otherwise stand for billions of edges.
_MAX_GROUP_EDGES = 2_000_000


class _Token(NamedTuple):
    kind: str
    text: str
    offset: int


def dot_graph(text: str, wanted: WeightRequest | None) -> ListedGraph:
    return _Parser(text, wanted).graph()


def _tokens(text: str) -> Iterator[_Token]:
    offset = 0
    while (found := _TOKEN.match(text, offset)) and (kind := found.lastgroup):
        word, start, offset = found[kind], found.start(kind), found.end()
        if kind == "string":
            yield _Token("name", word.replace("\\\n", "").replace('\\"', '"'), start)
        elif kind == "word":
            yield _Token(word.lower() if word.lower() in _KEYWORDS else "name", word, start)
        elif word == "<" and (end := _html_end(text, start)):
            offset = end
            yield _Token("name", text[start + 1 : end - 1], start)
        else:
            yield _Token(word, word, start)
    while True:
        yield _Token("end", "", len(text))


def _html_end(text: str, start: int) -> int | None:
    depth = 0
    for angle in _ANGLE.finditer(text, start):
        depth += 1 if angle[0] == "<" else -1
        if not depth:
            return angle.end()
    return None


class _Parser:
    def __init__(self, text: str, wanted: WeightRequest | None) -> None:
        self._text = text
        self._tokens = _tokens(text)
        self._next = next(self._tokens)
        self._builder = GraphBuilder(wanted)
        self._subgraphs: dict[str, dict[str, None]] = {}
        self._arrow = "--"
        self._group_edges = 0
        self._arrowheads = False
        # The defaults that `edge [...]` has set in each open block, and in each named subgraph.
        self._scopes: list[dict[str, float]] = [{}]
        self._named_scopes: dict[str, dict[str, float]] = {}
        self._strict_edges: dict[tuple[str, str], dict[str, float]] | None = None

    def graph(self) -> ListedGraph:
        if self._accept("strict"):
            self._strict_edges = {}
        if self._accept("digraph"):
            self._arrow = "->"
        else:
            self._expect("graph")
        if self._at("name"):
            self._name()
        self._block({}, 0)
        self._accept(";")
        if self._at("strict", "graph", "digraph"):
            raise InputError("it holds several graphs. Save the one you want in its own file.")
        self._expect("end")
        if self._arrowheads:
            self._builder.notes.append(
                caution(f"ignored dir=, which only draws; links follow {self._arrow}")
            )
        return self._builder.graph(self._arrow == "->", default_is_one=True)

    def _at(self, *kinds: str) -> bool:
        return self._next.kind in kinds

    def _accept(self, *kinds: str) -> bool:
        if accepted := self._at(*kinds):
            self._next = next(self._tokens)
        return accepted

    def _expect(self, kind: str) -> str:
        token = self._next
        if not self._accept(kind):
            wanted = {"name": "a name", "end": "the end of the file"}.get(kind, repr(kind))
            raise InputError(
                f"line {line_at(self._text, token.offset)} is not valid DOT: expected {wanted}. "
                "Check the braces, and put quotes around names with punctuation."
            )
        return token.text

    def _name(self) -> str:
        parts = [self._expect("name")]
        while self._accept("+"):
            parts.append(self._expect("name"))
        return "".join(parts)

    def _block(self, members: dict[str, None], depth: int) -> None:
        if depth > _MAX_DEPTH:
            raise InputError("its subgraphs nest too deeply. Export a flat graph.")
        self._expect("{")
        while not self._accept("}"):
            if self._at("end"):
                self._expect("}")
            elif self._accept("edge"):
                self._give(self._scopes[-1:], self._attributes())
            elif self._accept("graph", "node"):
                self._attributes()
            elif not self._accept(";", ","):
                self._statement(members, depth)

    def _statement(self, members: dict[str, None], depth: int) -> None:
        single = self._at("name")
        tails = self._group(members, depth)
        records: list[dict[str, float]] = []
        while self._at("--", "->"):
            self._expect(self._arrow)
            heads, single = self._group(members, depth), False
            self._spend(len(tails) * len(heads))
            for tail, head in itertools.product(tails, heads):
                self._builder.connect(tail, head)
                if collected := self._builder.attributes:
                    collected.records[-1] = self._record(tail, head)
                    records.append(collected.records[-1])
            tails = heads
        attributes = self._attributes()
        self._give(records, attributes)
        if single and tails:
            x, _, rest = attributes.get("pos", "").rstrip("!").partition(",")
            self._builder.place(tails[0], {"x": x, "y": rest.partition(",")[0]})
            self._builder.labelled |= attributes.get("label", tails[0]) not in (tails[0], "\\N")

    def _record(self, tail: str, head: str) -> dict[str, float]:
        """An edge starts from the defaults; in a strict graph, a repeat is the same edge."""
        record = {name: value for scope in self._scopes for name, value in scope.items()}
        if self._strict_edges is None:
            return record
        pair = (head, tail) if self._arrow == "--" and head < tail else (tail, head)
        return self._strict_edges.setdefault(pair, record)

    def _give(self, records: list[dict[str, float]], attributes: dict[str, str]) -> None:
        if records and self._builder.attributes:
            given = self._builder.attributes.sifted(attributes)
            if any(key[:1].isdigit() and not value for key, value in attributes.items()):
                # An unquoted 0,5 has fallen apart into a 0 and an attribute named 5.
                given = dict.fromkeys(given, math.nan)
            for record in records:
                record.update(given)

    def _spend(self, edges: int) -> None:
        self._group_edges += edges
        if self._group_edges > _MAX_GROUP_EDGES + len(self._text):
            raise InputError(
                f"its groups in braces stand for more than {_MAX_GROUP_EDGES:,} edges. "
                "Write the network as a list of edges."
            )

    def _group(self, members: dict[str, None], depth: int) -> list[str]:
        """The nodes on one side of an arrow; none for a ``key=value`` statement."""
        inside: dict[str, None] = {}
        if self._at("subgraph", "{"):
            scope: dict[str, float] = {}
            if self._accept("subgraph") and self._at("name"):
                title = self._name()
                inside = self._subgraphs.setdefault(title, {})
                self._spend(len(inside))
                if self._builder.attributes:
                    scope = self._named_scopes.setdefault(title, scope)
            if self._at("{"):
                self._scopes.append(scope)
                self._block(inside, depth + 1)
                self._scopes.pop()
        else:
            while not inside or (self._accept(",") and self._at("name")):
                name = self._name()
                if self._accept("="):
                    self._name()
                    break
                while self._accept(":"):
                    self._name()
                if not name:
                    raise InputError("a node has an empty name. Give every node one.")
                self._builder.number(name)
                inside[name] = None
        members |= inside
        return list(inside)

    def _attributes(self) -> dict[str, str]:
        attributes: dict[str, str] = {}
        while self._accept("["):
            while not self._accept("]"):
                key = self._name()
                attributes[key] = self._name() if self._accept("=") else ""
                self._accept(",", ";")
        self._builder.weighted |= "weight" in attributes
        self._arrowheads |= "dir" in attributes
        hidden = any_number(attributes.get("weight", "")) == 0 or attributes.get("style") == "invis"
        if hidden and _ON_HIDDEN not in self._builder.notes:
            self._builder.notes.append(_ON_HIDDEN)
        return attributes
