"""Cut vertices, the agents whose removal splits a network, by Hopcroft and Tarjan's search.

A depth-first search numbers the agents in the order in which it reaches them. That number is an
agent's *position*, and every subtree of the search fills a run of consecutive positions. A
subtree's *low point* is the least position that any of its agents has an edge to. If that is not
below its parent, the subtree *hangs* from the parent alone, and removing the parent cuts it off.

networkx finds the same agents, but not the groups that they cut off.
"""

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
    """The search tree of a connected network. Every array is indexed by position."""

    order: Ints
    """The agent at each position."""
    parents: Ints
    subtree_sizes: Ints
    hanging: Bools

    @staticmethod
    def of(adjacency: csr_array) -> "CutVertices":
        """Search from agent 0, with a stack of our own, since a path would overflow Python's."""
        starts: list[int] = adjacency.indptr.tolist()
        neighbours: list[int] = adjacency.indices.tolist()
        agent_count = len(starts) - 1
        positions = [0] + [-1] * (agent_count - 1)
        next_edge = starts[:-1]
        subtree_sizes = [0] * agent_count
        order, parents, low_points, stack = [0], [0], [0], [0]
        while stack:
            here = stack[-1]
            agent, low = order[here], low_points[here]
            for edge in range(next_edge[agent], starts[agent + 1]):
                position = positions[neighbours[edge]]
                if position < 0:
                    # Descend to a new agent, and go on from the next edge on returning.
                    next_edge[agent] = edge + 1
                    low_points[here] = low
                    positions[neighbours[edge]] = len(order)
                    stack.append(len(order))
                    low_points.append(len(order))
                    parents.append(here)
                    order.append(neighbours[edge])
                    break
                if position < low:
                    low = position
            else:
                stack.pop()
                low_points[here] = low
                subtree_sizes[here] = len(order) - here
                low_points[parents[here]] = min(low_points[parents[here]], low)
        hanging = np.array(low_points) >= np.array(parents)
        hanging[0] = False
        return CutVertices(np.array(order), np.array(parents), np.array(subtree_sizes), hanging)

    @cached_property
    def is_cut_vertex(self) -> Bools:
        hanging_children = np.bincount(self.parents[self.hanging], minlength=len(self.order))
        # The root has nothing above it, so it splits the network only if it has two subtrees.
        hanging_children[0] -= 1
        return hanging_children > 0

    def parts(self) -> Iterator[tuple[int, list[list[slice]]]]:
        """Each cut vertex, with the parts that its removal leaves, as runs of positions.

        Each hanging subtree is a part of one run. All that lies between them is one more part.
        """
        children = np.flatnonzero(self.hanging & self.is_cut_vertex[self.parents])
        children = children[np.argsort(self.order[self.parents[children]], kind="stable")]
        for position, siblings in round_slices(self.parents[children]):
            starts = children[siblings]
            subtree_bounds = np.column_stack((starts, starts + self.subtree_sizes[starts])).ravel()
            bounds: list[int] = [
                0,
                position,
                position + 1,
                *subtree_bounds.tolist(),
                len(self.order),
            ]
            # These alternate: the rest, the cut vertex, the rest, a subtree, the rest, a subtree...
            runs = [slice(*pair) for pair in itertools.pairwise(bounds)]
            parts = [[subtree] for subtree in runs[3::2]]
            if rest := [run for run in runs[::2] if run.start < run.stop]:
                parts.append(rest)
            yield int(self.order[position]), parts

    def one_in_each_leaf_block(self) -> Ints:
        """An agent that is no cut vertex from each leaf block, in the order of the search.

        A block is a largest piece without a cut vertex of its own. A leaf block touches the other
        blocks at one cut vertex only, so it needs a new edge before the network is safe.
        """
        # A block is named by the position of its hanging subtree's root.
        block_of: list[int] = list(range(len(self.order)))
        parents: list[int] = self.parents.tolist()
        for position in np.flatnonzero(~self.hanging)[1:].tolist():
            block_of[position] = block_of[parents[position]]
        blocks = np.array(block_of)
        # The search's root belongs to the block of its first child.
        blocks[0] = 1
        cut_members = np.bincount(blocks[1:], self.is_cut_vertex[1:], len(blocks))
        cut_vertices_in_block = cut_members + self.is_cut_vertex[self.parents]
        candidates = np.flatnonzero(~self.is_cut_vertex & (cut_vertices_in_block[blocks] == 1))
        first_in_block = np.unique(blocks[candidates], return_index=True)[1]
        return self.order[candidates[first_in_block]]
