"""A graph as its file lists it, and the rules of direction that make it a topology."""

import math
from array import array
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from ...basics.arrays import Bools, Floats, Ints
from ...basics.errors import InputError
from ...basics.limits import check_size
from ...basics.text import comma_list, counted
from ...network.topology import Topology, build_topology
from ..cautions import caution
from ..files.names import natural_order
from ..files.problems import quoted
from .absent_links import absence, left_out, tells_presence
from .weights import EdgeAttributes, WeightRequest, Weights

_COORDINATES = (("longitude", "latitude"), ("lon", "lat"), ("lng", "lat"), ("x", "y"))


@dataclass
class ListedGraph:
    """Edges between places in ``names``. ``one_way`` is None where the file does not say."""

    names: Sequence[str]
    tails: Ints
    heads: Ints
    one_way: Bools | bool | None
    notes: list[str] = field(default_factory=list[str])
    positions: Floats | None = None
    mirrored: bool = False
    """Each edge stands for two entries of a symmetric matrix, so it has no listed direction."""
    weights: Weights | None = None
    triangular: bool = False

    def topology(self, source: str, directed: bool | None) -> Topology:
        notes = list(self.notes)
        if directed is None and self.triangular:
            notes.append(
                caution("only one triangle is filled; pass --undirected if it stands for both")
            )
        tails, heads, directed = self._oriented(directed, notes)
        order = natural_order(self.names)
        numbers = np.empty(len(order), dtype=np.int64)
        numbers[order] = np.arange(len(order))
        topology = build_topology(
            [self.names[place] for place in order],
            numbers[tails],
            numbers[heads],
            directed=directed,
            source=source,
            notes=notes,
            positions=None if self.positions is None else self.positions[order],
        )
        if (listed := self.weights) is None:
            return topology
        renumbered = replace(listed, tails=numbers[listed.tails], heads=numbers[listed.heads])
        return renumbered.laid_on(topology)

    def weigh(self, values: Floats) -> None:
        """Give each edge its weight, once ``one_way`` is known."""
        one_way = False if self.one_way is None else self.one_way
        self.weights = Weights(self.tails, self.heads, values, one_way)

    def leave_out(self, absent: Bools) -> None:
        """Remove these edges with their weights. Their ends stay agents."""
        self.tails, self.heads = self.tails[~absent], self.heads[~absent]
        if isinstance(self.one_way, np.ndarray):
            self.one_way = self.one_way[~absent]
        if self.weights:
            self.weigh(self.weights.values[~absent])

    def include(self, names: Iterable[str]) -> None:
        """Add the agents that no edge names."""
        self.names = list(dict.fromkeys((*self.names, *names)))

    def _oriented(self, asked: bool | None, notes: list[str]) -> tuple[Ints, Ints, bool]:
        tails, heads = self.tails, self.heads
        if self.one_way is None:
            return (tails, heads, asked) if asked is not None else self._undeclared(notes)
        one_way = np.broadcast_to(self.one_way, tails.shape)
        declared = bool(np.any(self.one_way))
        if asked is False or not (asked or declared):
            if declared:
                notes.append("the file has one-way links; made them two-way, as asked")
            return tails, heads, False
        if not declared and not self.mirrored:
            notes.append("the file is undirected; read each edge one way, as asked")
            return tails, heads, True
        both = ~one_way & (tails != heads)
        if declared and both.any():
            notes.append(f"read {counted(int(both.sum()), 'undirected edge')} as a link each way")
        return np.append(tails, heads[both]), np.append(heads, tails[both]), True

    def _undeclared(self, notes: list[str]) -> tuple[Ints, Ints, bool]:
        tails, heads = self.tails.astype(np.int64), self.heads.astype(np.int64)
        pairs = np.minimum(tails, heads) * len(self.names) + np.maximum(tails, heads)
        listed = np.sort((2 * pairs + (tails > heads))[tails != heads])
        steps = np.diff(listed >> 1) != 0
        both = int(((np.diff(listed) != 0) & ~steps).sum())
        single = int(steps.sum()) + 1 - both
        if both and single:
            raise InputError(
                f"it lists {counted(both, 'pair')} both ways and {single:,} one way, and does "
                "not say whether links have a direction. Pass --directed or --undirected."
            )
        if both:
            notes.append("every pair is listed both ways, so read as undirected")
            return tails[tails <= heads], heads[tails <= heads], False
        notes.append("the file declares no direction, so read as undirected")
        return tails, heads, False


class GraphBuilder:
    """Collects nodes and edges by name, for the formats that list them one at a time."""

    def __init__(self, wanted: WeightRequest | None) -> None:
        self.attributes = None if wanted is None else EdgeAttributes(wanted)
        self.numbers: dict[str, int] = {}
        self.notes: list[str] = []
        self.weighted = False
        self.labelled = False
        self._declared: set[str] = set()
        self._places: dict[int, tuple[float, float]] = {}
        self._ends = array("i")
        self._one_way: list[bool | None] = []
        self._absent: dict[int, str] = {}

    def number(self, name: str) -> int:
        return self.numbers.setdefault(name, len(self.numbers))

    def declare(self, name: str | None, label: object = None) -> str:
        if not name:
            raise InputError(f"node {len(self._declared) + 1} has no id. Give every node one.")
        if name in self._declared:
            raise InputError(f"two nodes have the id {quoted(name)}. Give each its own.")
        self._declared.add(name)
        self.number(name)
        self.labelled |= label not in (None, "", name)
        return name

    def place(self, name: str, attributes: dict[str, object], *, y_down: bool = False) -> None:
        """Keep a node's coordinates, if its lower-case attributes hold any."""
        for across, up in _COORDINATES:
            if across in attributes and up in attributes:
                point = point_of(attributes[across], attributes[up], y_down=y_down and up == "y")
                if point:
                    self._places[self.number(name)] = point
                    return

    def connect(
        self,
        tail: str | None,
        head: str | None,
        one_way: bool | None = None,
        attributes: Mapping[str, object] | None = None,
    ) -> None:
        if not tail or not head:
            raise InputError(
                f"edge {len(self._one_way) + 1} lacks a source or a target. Give it both."
            )
        self._ends.extend((self.number(tail), self.number(head)))
        self._one_way.append(one_way)
        if self.attributes:
            self.attributes.add(attributes or {})
        for name, value in attributes.items() if attributes else ():
            self.describe(name, value)

    def describe(self, name: str, value: object) -> None:
        """An attribute of the last edge, which may say that it is no link."""
        telling = tells_presence(name) and isinstance(value, str | bool) and self._one_way
        if telling and (reason := absence(name, str(value).strip())):
            self._absent[len(self._one_way) - 1] = reason

    def graph(self, one_way: bool | None, *, default_is_one: bool = False) -> ListedGraph:
        """The graph, with ``one_way`` for the edges that did not say."""
        names, notes = list(self.numbers), self.notes
        if self._declared and (unknown := [name for name in names if name not in self._declared]):
            notes.append(
                caution(f"added agents that edges name but no node declares: {comma_list(unknown)}")
            )
        if self.labelled:
            notes.append("agents are named by id; ignored the labels")
        if self.weighted and not self.attributes:
            notes.append("ignored the weights")
        ends = np.array(self._ends, dtype=np.int64)
        ways: Bools | bool | None = one_way
        if (silent := self._one_way.count(None)) < len(self._one_way):
            if silent and one_way is None:
                notes.append(
                    caution(f"took {counted(silent, 'edge')} of no stated direction as two-way")
                )
            ways = np.array([bool(one_way) if way is None else way for way in self._one_way])
        positions = positions_of(self._places, len(names))
        graph = ListedGraph(names, ends[::2], ends[1::2], ways, notes, positions)
        if self.attributes:
            graph.weigh(self.attributes.weights(notes, default_is_one=default_is_one))
        if reasons := dict.fromkeys(self._absent.values()):
            if len(self._absent) == len(self._one_way):
                notes.append(caution(f"kept the edges, though all have {comma_list(reasons)}"))
            else:
                notes.append(left_out(len(self._absent), reasons))
                graph.leave_out(np.isin(np.arange(len(self._one_way)), list(self._absent)))
        return graph


def point_of(x: object, y: object, *, y_down: bool = False) -> tuple[float, float] | None:
    try:
        point = float(str(x)), float(str(y)) * (-1 if y_down else 1)
    except ValueError:
        return None
    return point if all(map(math.isfinite, point)) else None


def positions_of(places: dict[int, tuple[float, float]], count: int) -> Floats | None:
    if not places:
        return None
    positions = np.full((count, 2), np.nan)
    positions[list(places)] = list(places.values())
    return positions


def numbered(count: int, first: int) -> list[str]:
    """Names for agents that a file only counts."""
    check_size("it", count)
    return list(map(str, range(first, first + count)))
