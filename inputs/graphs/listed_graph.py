"""Hold a graph as its file lists it, and apply the rules of direction that make it a topology.

Every reader gives a ``ListedGraph``, so that these rules are the same for all formats. The user's
choice of direction comes first, then what the file declares, and then what its edges suggest.
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from ...basics.arrays import Bools, Floats, Ints
from ...basics.errors import InputError
from ...basics.limits import check_size
from ...basics.phrases import option
from ...basics.text import counted
from ...network.topology import Topology, build_topology
from ..cautions import caution
from ..files.names import natural_order
from .weights import ListedWeights


class _OrientedEdges(NamedTuple):
    """Edges that are all one-way, if ``directed``, or else all two-way."""

    tails: Ints
    heads: Ints
    directed: bool


@dataclass
class ListedGraph:
    """The agents and edges that a file lists, with any repeats and self-loops still in."""

    names: Sequence[str]
    tails: Ints
    """Each edge's first end, as an index into ``names``. ``heads`` holds the second."""
    heads: Ints
    one_way: Bools | bool | None
    """The direction that the file declares, for each edge or for all. None if it does not say."""
    notes: list[str] = field(default_factory=list[str])
    positions: Floats | None = None
    mirrored: bool = False
    """Each edge stands for two entries of a symmetric matrix, so it has no listed direction."""
    weights: ListedWeights | None = None
    triangular: bool = False
    """The edges fill only one triangle of a matrix, which may be short for a symmetric one."""

    def to_topology(self, source: str, *, directed: bool | None) -> Topology:
        """Settle the direction, and number the agents in natural order: 1, 2, 10.

        ``directed`` is the user's choice, if there is one. ``source`` names the file in messages.
        """
        notes = list(self.notes)
        if directed is None and self.triangular:
            notes.append(
                caution(
                    "only one triangle is filled; pass "
                    + option("directed", False)
                    + " if it stands for both"
                )
            )
        edges = self._orient(notes, directed=directed)
        order = natural_order(self.names)
        new_numbers = np.empty(len(order), dtype=np.int64)
        new_numbers[order] = np.arange(len(order))
        topology = build_topology(
            [self.names[index] for index in order],
            new_numbers[edges.tails],
            new_numbers[edges.heads],
            directed=edges.directed,
            source=source,
            notes=notes,
            positions=None if self.positions is None else self.positions[order],
        )
        if self.weights is None:
            return topology
        renumbered = replace(
            self.weights,
            tails=new_numbers[self.weights.tails],
            heads=new_numbers[self.weights.heads],
        )
        return renumbered.attach_to(topology)

    def set_weights(self, values: Floats) -> None:
        """Give each edge its weight. Set ``one_way`` first, because the weights keep a copy."""
        one_way = False if self.one_way is None else self.one_way
        self.weights = ListedWeights(self.tails, self.heads, values, one_way)

    def remove_edges(self, absent: Bools) -> None:
        """Remove the marked edges with their weights. Their ends stay agents."""
        self.tails = self.tails[~absent]
        self.heads = self.heads[~absent]
        if isinstance(self.one_way, np.ndarray):
            self.one_way = self.one_way[~absent]
        if self.weights:
            self.set_weights(self.weights.values[~absent])

    def add_agents(self, names: Iterable[str]) -> None:
        """Append the names that are new, so that the edges' indices stay right."""
        self.names = list(dict.fromkeys((*self.names, *names)))

    def _orient(self, notes: list[str], *, directed: bool | None) -> _OrientedEdges:
        """Make all edges one-way or all two-way, by the user's choice or else by the file's."""
        tails = self.tails
        heads = self.heads
        if self.one_way is None:
            if directed is None:
                return self._infer_direction(notes)
            return _OrientedEdges(tails, heads, directed)
        file_is_directed = bool(np.any(self.one_way))
        if directed is None:
            directed = file_is_directed
        if not directed:
            if file_is_directed:
                notes.append("the file has one-way links; made them two-way, as asked")
            return _OrientedEdges(tails, heads, directed=False)
        if not file_is_directed and not self.mirrored:
            notes.append("the file is undirected; read each edge one way, as asked")
            return _OrientedEdges(tails, heads, directed=True)
        # The file mixes both sorts of edge, or is a symmetric matrix. Two-way edges get a reverse.
        two_way = ~np.broadcast_to(self.one_way, tails.shape) & (tails != heads)
        if file_is_directed and two_way.any():
            count = counted(int(two_way.sum()), "undirected edge")
            notes.append(f"read {count} as a link each way")
        return _OrientedEdges(
            np.append(tails, heads[two_way]), np.append(heads, tails[two_way]), directed=True
        )

    def _infer_direction(self, notes: list[str]) -> _OrientedEdges:
        """Read a file that declares no direction as undirected, unless its edges suggest one.

        ``a b / b c`` and ``a b / b a / b c / c b`` are two ways to write one undirected path. But
        ``a b / b a / b c`` is refused, since whoever lists only some reverses may mean a direction.
        """
        tails = self.tails.astype(np.int64)
        heads = self.heads.astype(np.int64)
        # A key numbers the unordered pair, and its last bit tells which way round the edge is.
        # One sort then brings the edges of each pair together.
        pair_numbers = np.minimum(tails, heads) * len(self.names) + np.maximum(tails, heads)
        keys = np.sort((2 * pair_numbers + (tails > heads))[tails != heads])
        starts_new_pair = np.diff(keys >> 1) != 0
        pairs_both_ways = int(((np.diff(keys) != 0) & ~starts_new_pair).sum())
        pairs_one_way = int(starts_new_pair.sum()) + 1 - pairs_both_ways
        if pairs_both_ways and pairs_one_way:
            raise InputError(
                f"it lists {counted(pairs_both_ways, 'pair')} both ways and {pairs_one_way:,} one "
                "way, and does not say whether links have a direction. Pass "
                + option("directed", True)
                + " or "
                + option("directed", False)
                + "."
            )
        if pairs_both_ways:
            notes.append("every pair is listed both ways, so read as undirected")
            ascending = tails <= heads
            return _OrientedEdges(tails[ascending], heads[ascending], directed=False)
        notes.append("the file declares no direction, so read as undirected")
        return _OrientedEdges(tails, heads, directed=False)


def numbered_names(count: int, *, first: int) -> list[str]:
    """Name agents that a file only counts. A count beyond the limit is refused before any work."""
    check_size("it", count)
    return list(map(str, range(first, first + count)))
