"""Collect a graph one node and one edge at a time, as GraphML, GML, DOT and JSON list it.

The parsers of those formats only report what they meet. The rules that they share are here: agents
are named by id, an edge may name a node that was never declared, and an edge's attributes may say
that it is no link.
"""

import math
from array import array
from collections.abc import Mapping

import numpy as np

from ...basics.arrays import Bools, Floats
from ...basics.errors import InputError
from ...basics.text import comma_list, counted
from ..cautions import caution
from ..files.problems import quoted
from .absent_links import absence_reason, left_out_caution, may_mark_absence
from .listed_graph import ListedGraph
from .weights import EdgeAttributes, WeightRequest

Point = tuple[float, float]

_COORDINATE_NAMES = (("longitude", "latitude"), ("lon", "lat"), ("lng", "lat"), ("x", "y"))
"""The attributes for the horizontal and the vertical. Geography is preferred to a tool's layout."""


class GraphBuilder:
    """Collects nodes and edges by name, and then builds a ``ListedGraph``.

    A parser sets ``has_weights`` and ``has_labels`` when it meets any, so that a note can say that
    they were ignored. ``edge_attributes`` is None unless weights are asked for.
    """

    def __init__(self, weight_request: WeightRequest | None) -> None:
        self.edge_attributes = None if weight_request is None else EdgeAttributes(weight_request)
        self.notes: list[str] = []
        self.has_weights = False
        self.has_labels = False
        self._numbers: dict[str, int] = {}
        self._declared: set[str] = set()
        self._points: dict[int, Point] = {}
        # Each edge adds two entries to the ends, its tail and its head, and one direction.
        self._ends = array("i")
        self._one_way: list[bool | None] = []
        self._absence_reasons: dict[int, str] = {}

    def add_agent(self, name: str) -> int:
        """Give the agent's number, and add the agent if it is new."""
        return self._numbers.setdefault(name, len(self._numbers))

    def declare_node(self, name: str | None, label: object = None) -> str:
        """Add an agent from the file's list of nodes, where ids must differ, and give its name."""
        if not name:
            raise InputError(f"node {len(self._declared) + 1} has no id. Give every node one.")
        if name in self._declared:
            raise InputError(f"two nodes have the id {quoted(name)}. Give each its own.")
        self._declared.add(name)
        self.add_agent(name)
        self.has_labels |= label not in (None, "", name)
        return name

    def place_node(self, name: str, attributes: dict[str, object], *, y_down: bool = False) -> None:
        """Keep a node's coordinates for drawing, if its lower-case attributes hold any.

        ``y_down`` is for tools that count y down the screen. It never applies to a latitude.
        """
        for horizontal, vertical in _COORDINATE_NAMES:
            if horizontal in attributes and vertical in attributes:
                flip = y_down and vertical == "y"
                if point := parse_point(attributes[horizontal], attributes[vertical], y_down=flip):
                    self._points[self.add_agent(name)] = point
                    return

    def add_edge(
        self,
        tail: str | None,
        head: str | None,
        one_way: bool | None = None,
        attributes: Mapping[str, object] | None = None,
    ) -> None:
        """Add an edge and any new agents. ``one_way`` is None if the edge states no direction."""
        if not tail or not head:
            raise InputError(
                f"edge {len(self._one_way) + 1} lacks a source or a target. Give it both."
            )
        self._ends.extend((self.add_agent(tail), self.add_agent(head)))
        self._one_way.append(one_way)
        if self.edge_attributes:
            self.edge_attributes.add(attributes or {})
        if attributes:
            for name, value in attributes.items():
                self.note_if_absent(name, value)

    def note_if_absent(self, name: str, value: object) -> None:
        """Mark the last edge as no link if this attribute says so, as ``status="open"`` does."""
        is_relevant = may_mark_absence(name) and isinstance(value, str | bool)
        if is_relevant and self._one_way and (reason := absence_reason(name, str(value).strip())):
            self._absence_reasons[len(self._one_way) - 1] = reason

    def build(self, *, one_way: bool | None, weight_defaults_to_one: bool = False) -> ListedGraph:
        """Give the graph. ``one_way`` is the direction of the edges that stated none."""
        names = list(self._numbers)
        self._note_assumptions()
        ends = np.array(self._ends, dtype=np.int64)
        directions = self._directions(default=one_way)
        positions = positions_array(self._points, len(names))
        graph = ListedGraph(names, ends[::2], ends[1::2], directions, self.notes, positions)
        if self.edge_attributes:
            graph.set_weights(
                self.edge_attributes.weights(self.notes, default_is_one=weight_defaults_to_one)
            )
        if self._absence_reasons:
            self._remove_absent_edges(graph)
        return graph

    def _note_assumptions(self) -> None:
        """Tell the user of undeclared agents, which may be typing errors, and of ignored data."""
        if self._declared:
            undeclared = [name for name in self._numbers if name not in self._declared]
            if undeclared:
                note = "added agents that edges name but no node declares: "
                self.notes.append(caution(note + comma_list(undeclared)))
        if self.has_labels:
            self.notes.append("agents are named by id; ignored the labels")
        if self.has_weights and not self.edge_attributes:
            self.notes.append("ignored the weights")

    def _directions(self, *, default: bool | None) -> Bools | bool | None:
        """Tell for each edge whether it is one-way, or give the default if no edge says."""
        unstated = self._one_way.count(None)
        if unstated == len(self._one_way):
            return default
        if unstated and default is None:
            self.notes.append(
                caution(f"took {counted(unstated, 'edge')} of no stated direction as two-way")
            )
        return np.array([bool(default) if stated is None else stated for stated in self._one_way])

    def _remove_absent_edges(self, graph: ListedGraph) -> None:
        """Remove the edges marked as no links. If all are, the mark must mean something else."""
        reasons = dict.fromkeys(self._absence_reasons.values())
        edge_count = len(self._one_way)
        if len(self._absence_reasons) == edge_count:
            graph.notes.append(caution(f"kept the edges, though all have {comma_list(reasons)}"))
        else:
            graph.notes.append(left_out_caution(len(self._absence_reasons), reasons))
            graph.remove_edges(np.isin(np.arange(edge_count), list(self._absence_reasons)))


def parse_point(x: object, y: object, *, y_down: bool = False) -> Point | None:
    """Read two finite coordinates, with y pointing up. Bad ones give None: they only draw."""
    try:
        point = float(str(x)), float(str(y)) * (-1 if y_down else 1)
    except ValueError:
        return None
    return point if all(map(math.isfinite, point)) else None


def positions_array(points: dict[int, Point], agents: int) -> Floats | None:
    """Give a row for each agent, with NaN for those that have no point, or None if none has."""
    if not points:
        return None
    positions = np.full((agents, 2), np.nan)
    positions[list(points)] = list(points.values())
    return positions
