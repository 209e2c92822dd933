"""Read Pajek networks. networkx's reader keys vertices by label, and misreads mixed sections.

A file is a row of *sections*, as in ``*Vertices 3 / 1 "Ann" / *Arcs / 1 2 0.5 / *Edges / 2 3``.
Arcs are one-way and edges are two-way. In ``*Arcslist`` and ``*Edgeslist`` a line is a vertex and
all its neighbours. ``*Vertices 5 2`` starts a *two-mode* (bipartite) network, whose first mode is
vertices 1 and 2; its ``*Matrix`` has rows for the first mode and columns for the second.
"""

import re
from array import array

import numpy as np

from ...basics.errors import InputError
from ...basics.limits import check_size
from ..files.delimited import iterate_lines
from ..files.numerals import any_number, parse_count, plain_number
from ..files.problems import quoted
from .absent_links import absence_reason, left_out_caution
from .adjacency import entries_graph
from .graph_builder import Point, parse_point, positions_array
from .listed_graph import ListedGraph, numbered_names
from .weights import EdgeAttributes, ListedWeights, WeightRequest

_SECTION_START = re.compile(r"\*\s*([a-z]*)(.*)", re.IGNORECASE)
_RELATION_PREFIX = re.compile(r"[0-9]+\s*:")
"""A line such as ``2: 1 3`` belongs to relation 2. All relations merge into one network."""
_LINK_SECTIONS = ("edges", "arcs", "edgeslist", "arcslist", "matrix")
_VERTEX_DATA_SECTIONS = ("partition", "vector", "permutation", "cluster", "hierarchy")


def pajek_graph(text: str, weight_request: WeightRequest | None) -> ListedGraph:
    """Read the one network in a Pajek file, with agents named by their vertex numbers."""
    reader = _PajekReader(weight_request)
    for line_number, line in enumerate(iterate_lines(text), 1):
        line = line.strip()
        if not line or line[0] in "%#":
            continue
        reader.line_number = line_number
        if section := _SECTION_START.match(line):
            reader.start_section(section[1].lower(), section[2].split())
        else:
            reader.read_line(line)
    return reader.build_graph()


class _PajekReader:
    """Collects a network line by line. The caller keeps ``line_number`` current, for refusals."""

    def __init__(self, weight_request: WeightRequest | None) -> None:
        self.line_number = 0
        self._weight_request = weight_request
        self._edge_attributes = None if weight_request is None else EdgeAttributes(weight_request)
        self._section = ""
        self._section_has_lists = False
        self._section_is_one_way = False
        self._has_vertices = False
        self._vertex_count = 0
        # This is 0 unless the network has two modes.
        self._first_mode_size = 0
        self._mirrored = False
        self._triangular = False
        self._weightless_count = 0
        # Each edge adds two entries to the ends, its tail and its head, and one direction.
        self._ends = array("i")
        self._one_way = array("b")
        # Each weight adds its tail, its head and whether it is one-way. Weights need ends of their
        # own, because a symmetric matrix has one edge for two weights.
        self._weight_ends = array("i")
        self._matrix_entries = array("d")
        self._points: dict[int, Point] = {}
        # This dict serves as a set that keeps its order.
        self._notes: dict[str, None] = {}

    def start_section(self, section: str, arguments: list[str]) -> None:
        """Finish the section before, and check that this one may come next."""
        self._finish_matrix()
        if section in _VERTEX_DATA_SECTIONS:
            self._notes[f"passed over *{section.title()}"] = None
        elif section == "vertices" and self._section in _VERTEX_DATA_SECTIONS:
            # A partition or a vector has a *Vertices line of its own, which starts no network.
            return
        elif section in ("network", "vertices") and self._has_vertices:
            raise InputError("it holds several networks. Save the one you want in its own file.")
        elif section == "vertices":
            self._read_vertex_counts(arguments)
        elif section not in (*_LINK_SECTIONS, "network"):
            raise InputError(
                f"line {self.line_number} starts the unknown section {quoted('*' + section)}. Use "
                "*Vertices, *Edges, *Arcs, *Edgeslist, *Arcslist or *Matrix."
            )
        elif section != "network" and not self._has_vertices:
            raise InputError(
                f"line {self.line_number} comes before *Vertices. Put that line first."
            )
        self._section = section
        self._section_has_lists = section.endswith("list")
        self._section_is_one_way = section.startswith("arcs")

    def _read_vertex_counts(self, arguments: list[str]) -> None:
        """Read the number of vertices after ``*Vertices``, and any size of a first mode."""
        vertex_count = parse_count(arguments[0]) if arguments else None
        if vertex_count is None:
            raise InputError(
                f"line {self.line_number} does not count the vertices. Add the number."
            )
        check_size("it", vertex_count)
        self._has_vertices = True
        self._vertex_count = vertex_count
        first_mode_size = parse_count(arguments[1]) if len(arguments) > 1 else None
        if first_mode_size and first_mode_size < vertex_count:
            self._first_mode_size = first_mode_size

    def read_line(self, line: str) -> None:
        """Read a line of the current section. Lines of other data on vertices are passed over."""
        if self._section == "vertices":
            self._read_vertex(line)
        elif self._section == "matrix":
            # A comma may mark decimals or thousands, which matters only to a weight.
            parse = plain_number if self._weight_request else any_number
            self._matrix_entries.extend(map(parse, line.split()))
        elif self._section in _LINK_SECTIONS:
            if relation := _RELATION_PREFIX.match(line):
                line = line[relation.end() :]
            if self._section_has_lists:
                self._read_neighbour_list(line.split())
            else:
                self._read_edge(line.split())

    def _vertex_index(self, word: str) -> int:
        """Turn a vertex's number, from 1, into an index from 0. In lists, a sign is ignored."""
        number = parse_count(word.removeprefix("-") if self._section_has_lists else word)
        if not number or number > self._vertex_count:
            raise InputError(
                f"line {self.line_number} names vertex {quoted(word)}, but they are numbered from "
                f"1 to {self._vertex_count}. Correct it, or the count after *Vertices."
            )
        return number - 1

    def _read_vertex(self, line: str) -> None:
        """Keep the coordinates from a line such as ``1 "New York" 0.2 0.7``."""
        number, *remainder = line.split(None, 1)
        vertex = self._vertex_index(number)
        if not remainder:
            return
        self._notes["agents are named by vertex number; ignored the labels"] = None
        description = remainder[0]
        if description.startswith('"'):
            after_label = description[1:].partition('"')[2].split()
        else:
            after_label = description.split()[1:]
        if len(after_label) > 1 and (point := parse_point(*after_label[:2], y_down=True)):
            self._points[vertex] = point

    def _read_edge(self, words: list[str]) -> None:
        """Read a tail, a head and perhaps a weight. A weight of 0 or infinity is no link."""
        if len(words) < 2:
            raise self._missing_end_error()
        weight = words[2] if len(words) > 2 else None
        if not self._weight_request and weight not in (None, "1", "1.0"):
            self._notes["ignored the weights"] = None
        tail = self._vertex_index(words[0])
        if weight and absence_reason("weight", weight):
            self._weightless_count += 1
        else:
            self._add_edge(tail, self._vertex_index(words[1]), weight)

    def _read_neighbour_list(self, words: list[str]) -> None:
        """Read a vertex and its neighbours, which have no weights."""
        if not words:
            raise self._missing_end_error()
        tail = self._vertex_index(words[0])
        for word in words[1:]:
            self._add_edge(tail, self._vertex_index(word), weight=None)

    def _missing_end_error(self) -> InputError:
        return InputError(f"line {self.line_number} lacks one end of its edge. Complete it.")

    def _add_edge(self, tail: int, head: int, weight: str | None) -> None:
        """Add an edge with the direction of the current section."""
        one_way = self._section_is_one_way
        self._ends.extend((tail, head))
        self._one_way.append(one_way)
        if self._edge_attributes:
            self._weight_ends.extend((tail, head, one_way))
            self._edge_attributes.add({"weight": weight} if weight else {})

    def _finish_matrix(self) -> None:
        """Turn the entries into edges, if the section that ends here is a ``*Matrix``."""
        if self._section != "matrix":
            return
        matrix = self._matrix_graph()
        self._matrix_entries = array("d")
        self._ends.extend(np.column_stack((matrix.tails, matrix.heads)).ravel().tolist())
        self._one_way.extend([bool(matrix.one_way)] * len(matrix.tails))
        self._notes |= dict.fromkeys(matrix.notes)
        self._triangular = matrix.triangular
        self._mirrored = matrix.mirrored
        if self._edge_attributes and (weights := matrix.weights):
            for tail, head, value in zip(weights.tails, weights.heads, weights.values, strict=True):
                self._weight_ends.extend((tail, head, bool(weights.one_way)))
                self._edge_attributes.add({"weight": value})

    def _matrix_graph(self) -> ListedGraph:
        """Read the entries as an adjacency matrix, or as two-way edges between the two modes."""
        row_count = self._first_mode_size or self._vertex_count
        column_count = self._vertex_count - self._first_mode_size
        if len(self._matrix_entries) != row_count * column_count:
            raise InputError(
                f"its *Matrix has {len(self._matrix_entries):,} entries, not "
                f"{row_count:,}×{column_count:,}. Correct it, or the count after *Vertices."
            )
        entries = np.array(self._matrix_entries).reshape(row_count, column_count)
        rows, columns = np.nonzero(entries)
        return entries_graph(
            numbered_names(self._vertex_count, first=1),
            rows,
            columns + self._first_mode_size,
            entries[rows, columns],
            self._weight_request,
            mirrored=bool(self._first_mode_size),
        )

    def build_graph(self) -> ListedGraph:
        """Give the graph, once every line has been read. An edge without a weight weighs 1."""
        self._finish_matrix()
        ends = np.array(self._ends, dtype=np.int64)
        graph = ListedGraph(
            numbered_names(self._vertex_count, first=1),
            ends[::2],
            ends[1::2],
            one_way=np.array(self._one_way, dtype=np.bool_),
            notes=list(self._notes),
            positions=positions_array(self._points, self._vertex_count),
            mirrored=self._mirrored,
            triangular=self._triangular,
        )
        if self._weightless_count:
            graph.notes.append(left_out_caution(self._weightless_count, ["weight 0 or infinity"]))
        if self._edge_attributes:
            tails, heads, one_way = np.array(self._weight_ends, dtype=np.int64).reshape(-1, 3).T
            values = self._edge_attributes.weights(graph.notes, default_is_one=True)
            graph.weights = ListedWeights(tails, heads, values, one_way == 1)
        return graph
