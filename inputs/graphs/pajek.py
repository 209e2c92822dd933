"""Pajek networks. networkx keys vertices by label, and misreads mixed sections."""

import re
from array import array

import numpy as np

from ...basics.errors import InputError
from ...basics.limits import check_size
from ..files.delimited import lines_of
from ..files.numerals import any_number, count_of, plain_number
from ..files.problems import quoted
from .absent_links import absence, left_out
from .adjacency import entries_graph
from .listed_graph import ListedGraph, numbered, point_of, positions_of
from .weights import EdgeAttributes, WeightRequest, Weights

_SECTION = re.compile(r"\*\s*([a-z]*)(.*)", re.IGNORECASE)
_RELATION = re.compile(r"[0-9]+\s*:")
_LINK_SECTIONS = ("edges", "arcs", "edgeslist", "arcslist", "matrix")
_VERTEX_DATA = ("partition", "vector", "permutation", "cluster", "hierarchy")


def pajek_graph(text: str, wanted: WeightRequest | None) -> ListedGraph:
    reader = _Reader(wanted)
    for number, line in enumerate(lines_of(text), 1):
        line = line.strip()
        if not line or line[0] in "%#":
            continue
        reader.line = number
        if section := _SECTION.match(line):
            reader.begin(section[1].lower(), section[2].split())
        else:
            reader.read(line)
    return reader.graph()


class _Reader:
    def __init__(self, wanted: WeightRequest | None) -> None:
        self.line = 0
        self._wanted = wanted
        self._attributes = None if wanted is None else EdgeAttributes(wanted)
        # A symmetric matrix has one edge for two weights, so weights keep their own list of ends.
        self._weighed = array("i")
        self._section = ""
        self._count: int | None = None
        self._first_mode = 0
        self._mirrored = False
        self._triangular = False
        self._weightless = 0
        self._ends = array("i")
        self._one_way = array("b")
        self._entries = array("d")
        self._places: dict[int, tuple[float, float]] = {}
        self._notes: dict[str, None] = {}

    def begin(self, section: str, words: list[str]) -> None:
        self._end_matrix()
        if section in _VERTEX_DATA:
            self._notes[f"passed over *{section.title()}"] = None
        elif section == "vertices" and self._section in _VERTEX_DATA:
            return
        elif section in ("network", "vertices") and self._count is not None:
            raise InputError("it holds several networks. Save the one you want in its own file.")
        elif section == "vertices":
            counts = [count_of(word) for word in words[:2]]
            if not counts or counts[0] is None:
                raise InputError(f"line {self.line} does not count the vertices. Add the number.")
            check_size("it", counts[0])
            self._count = counts[0]
            self._first_mode = min(counts[-1] or 0, counts[0]) % max(counts[0], 1)
        elif section not in (*_LINK_SECTIONS, "network"):
            raise InputError(
                f"line {self.line} starts the unknown section {quoted('*' + section)}. Use "
                "*Vertices, *Edges, *Arcs, *Edgeslist, *Arcslist or *Matrix."
            )
        elif section != "network" and self._count is None:
            raise InputError(f"line {self.line} comes before *Vertices. Put that line first.")
        self._section = section

    def read(self, line: str) -> None:
        if self._section == "vertices":
            self._read_vertex(line)
        elif self._section == "matrix":
            self._entries.extend(map(plain_number if self._wanted else any_number, line.split()))
        elif self._section in _LINK_SECTIONS:
            relation = _RELATION.match(line)
            self._read_links(line[relation.end() if relation else 0 :].split())

    def _vertex(self, word: str) -> int:
        number = count_of(word.removeprefix("-") if self._section.endswith("list") else word)
        if not number or number > (self._count or 0):
            raise InputError(
                f"line {self.line} names vertex {quoted(word)}, but they are numbered from 1 to "
                f"{self._count}. Correct it, or the count after *Vertices."
            )
        return number - 1

    def _read_vertex(self, line: str) -> None:
        number, rest = (*line.split(None, 1), "")[:2]
        vertex = self._vertex(number)
        if rest:
            self._notes["agents are named by vertex number; ignored the labels"] = None
        after = rest[1:].partition('"')[2].split() if rest[:1] == '"' else rest.split()[1:]
        if len(after) > 1 and (point := point_of(after[0], after[1], y_down=True)):
            self._places[vertex] = point

    def _read_links(self, words: list[str]) -> None:
        listed = self._section.endswith("list")
        if len(words) < (1 if listed else 2):
            raise InputError(f"line {self.line} lacks one end of its edge. Complete it.")
        if not (listed or self._wanted) and words[2:3] not in ([], ["1"], ["1.0"]):
            self._notes["ignored the weights"] = None
        tail = self._vertex(words[0])
        if not listed and words[2:] and absence("weight", words[2]):
            self._weightless += 1
            return
        for word in words[1:] if listed else words[1:2]:
            head, one_way = self._vertex(word), self._section.startswith("arcs")
            self._ends.extend((tail, head))
            self._one_way.append(one_way)
            if self._attributes:
                self._weighed.extend((tail, head, one_way))
                self._attributes.add({"weight": words[2]} if words[2:] and not listed else {})

    def _end_matrix(self) -> None:
        if self._section != "matrix":
            return
        rows, columns = self._first_mode or self._count or 0, (self._count or 0) - self._first_mode
        if len(self._entries) != rows * columns:
            raise InputError(
                f"its *Matrix has {len(self._entries):,} entries, not {rows:,}×{columns:,}. "
                "Correct it, or the count after *Vertices."
            )
        entries = np.array(self._entries).reshape(rows, columns)
        tails, heads = np.nonzero(entries)
        matrix = entries_graph(
            numbered(self._count or 0, 1),
            tails,
            heads + self._first_mode,
            entries[tails, heads],
            self._wanted,
            mirrored=bool(self._first_mode),
        )
        self._ends.extend(np.column_stack((matrix.tails, matrix.heads)).ravel().tolist())
        self._one_way.extend([bool(matrix.one_way)] * len(matrix.tails))
        self._notes |= dict.fromkeys(matrix.notes)
        self._triangular = matrix.triangular
        self._entries = array("d")
        self._mirrored = matrix.mirrored
        if self._attributes and (given := matrix.weights):
            for tail, head, value in zip(given.tails, given.heads, given.values, strict=True):
                self._weighed.extend((tail, head, bool(given.one_way)))
                self._attributes.add({"weight": value})

    def graph(self) -> ListedGraph:
        self._end_matrix()
        ends, count = np.array(self._ends, dtype=np.int64), self._count or 0
        graph = ListedGraph(
            numbered(count, 1),
            ends[::2],
            ends[1::2],
            np.array(self._one_way, dtype=np.bool_),
            list(self._notes),
            positions_of(self._places, count),
            self._mirrored,
            triangular=self._triangular,
        )
        if self._weightless:
            graph.notes.append(left_out(self._weightless, ["weight 0 or infinity"]))
        if self._attributes:
            tails, heads, one_way = np.array(self._weighed, dtype=np.int64).reshape(-1, 3).T
            values = self._attributes.weights(graph.notes, default_is_one=True)
            graph.weights = Weights(tails, heads, values, one_way == 1)
        return graph
