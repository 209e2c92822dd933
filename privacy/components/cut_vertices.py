"""The agents that split a network when they are taken out, found in linear time."""

import itertools
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.sparse import csr_array

from ...basics.arrays import Bools, Ints
from ...network.messages import round_slices


@dataclass(frozen=True, eq=False)
class CutVertices:
    """Hopcroft and Tarjan's depth-first search, with agents known by their places in ``order``.

    networkx finds the same agents, but not the groups that they cut off.
    """

    order: Ints
    parents: Ints
    sizes: Ints
    """How many agents each one's subtree holds. They follow it in ``order``."""
    hanging: Bools
    """Whether that subtree reaches the rest only through its parent."""

    @staticmethod
    def of(neighbours: csr_array) -> "CutVertices":
        starts: list[int] = neighbours.indptr.tolist()
        others: list[int] = neighbours.indices.tolist()
        count = len(starts) - 1
        places, cursors = [-1] * count, starts[:-1]
        order, parents, lowest, sizes, path = [0], [0], [0], [0] * count, [0]
        places[0] = 0
        while path:
            here = path[-1]
            agent, low = order[here], lowest[here]
            for cursor in range(cursors[agent], starts[agent + 1]):
                place = places[others[cursor]]
                if place < 0:
                    cursors[agent], lowest[here] = cursor + 1, low
                    places[others[cursor]] = len(order)
                    path.append(len(order))
                    lowest.append(len(order))
                    parents.append(here)
                    order.append(others[cursor])
                    break
                if place < low:
                    low = place
            else:
                path.pop()
                lowest[here], sizes[here] = low, len(order) - here
                lowest[parents[here]] = min(lowest[parents[here]], low)
        hanging = np.array(lowest) >= np.array(parents)
        hanging[0] = False
        return CutVertices(np.array(order), np.array(parents), np.array(sizes), hanging)

    @cached_property
    def cutting(self) -> Bools:
        """By place: whether the agent's removal splits the network."""
        children = np.bincount(self.parents[self.hanging], minlength=len(self.order))
        children[0] -= 1
        return children > 0

    def groups(self) -> Iterator[tuple[int, list[list[slice]]]]:
        """Each cutting agent, and the parts that it leaves, each as spans of ``order``."""
        children = np.flatnonzero(self.hanging & self.cutting[self.parents])
        children = children[np.argsort(self.order[self.parents[children]], kind="stable")]
        for _, rows in round_slices(self.parents[children]):
            place, starts = int(self.parents[children[rows.start]]), children[rows]
            ends = np.column_stack((starts, starts + self.sizes[starts])).ravel()
            edges: list[int] = [0, place, place + 1, *ends.tolist(), len(self.order)]
            spans = [slice(*pair) for pair in itertools.pairwise(edges)]
            rest = [span for span in spans[::2] if span.start < span.stop]
            yield int(self.order[place]), [[span] for span in spans[3::2]] + [rest] * bool(rest)

    def outermost(self) -> Ints:
        """One agent that cuts nothing from each block at the rim, in order around the network."""
        heads: list[int] = list(range(len(self.order)))
        parents: list[int] = self.parents.tolist()
        for place in np.flatnonzero(~self.hanging)[1:].tolist():
            heads[place] = heads[parents[place]]
        blocks = np.array(heads)
        blocks[0] = 1
        cuts = np.bincount(blocks[1:], self.cutting[1:], len(blocks)) + self.cutting[self.parents]
        places = np.flatnonzero(~self.cutting & (cuts[blocks] == 1))
        return self.order[places[np.unique(blocks[places], return_index=True)[1]]]
