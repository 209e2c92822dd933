"""With no observer named: where a network is weak under the component rule, and how to mend it.

One curious agent learns more than the total exactly when it is a cut vertex: an agent whose removal
splits the network. It then learns the sum of each part, and a part of one agent is exposed.
"""

from typing import Any

import numpy as np
from scipy.sparse import csr_array

from ...basics.arrays import Ints
from ...basics.by_agent import ByAgent
from ...network.topology import Topology, build_topology
from ..results.survey import Survey
from .cut_vertices import CutVertices

_MOST_NAMES = 1_000_000
"""The lists of cut-off groups stop here. On a path they would grow as the square of its length."""
_MOST_FLOW_WORK = 300_000
"""Flow problems times edges: roughly what networkx's vertex connectivity does in a few seconds."""
_MOST_PAIRED_LINKS = 200_000
"""Above this size a repeated search of the network takes seconds, so one pass must do."""
_MOST_PASSES = 64
"""A bound that is never reached in practice: each pass about halves the blocks left to join."""


def survey_by_rule(topology: Topology, agent: Any = None) -> Survey:
    """``agent`` is the one to find the cheapest exposure of. Unset, it is the least connected."""
    adjacency = topology.neighbourhoods()
    degrees = np.diff(adjacency.indptr)
    cuts = CutVertices.of(adjacency)
    leaves = np.flatnonzero(degrees == 1)
    only_neighbours = adjacency.indices[adjacency.indptr[leaves]]
    target = int(degrees.argmin()) if agent is None else topology.agent(agent)
    target_neighbours = adjacency.indices[adjacency.indptr[target] : adjacency.indptr[target + 1]]
    target_links = np.flatnonzero((topology.senders == target) | (topology.receivers == target))
    safe_size, safe_bound = _safe_coalition_sizes(adjacency, degrees, cuts)
    (firsts, seconds), verified = _propose_links(topology, cuts)
    return Survey(
        exposed_to=ByAgent(
            zip(topology.named(leaves), topology.named(only_neighbours), strict=True)
        ),
        cut_off=_cut_off_groups(topology, cuts),
        cutting_agents=int(cuts.is_cut_vertex.sum()),
        agent=topology.names[target],
        smallest_coalition=topology.named(np.sort(target_neighbours)),
        fewest_taps=[topology.ends(link) for link in target_links.tolist()],
        safe_coalition_size=safe_size,
        safe_coalition_bound=safe_bound,
        proposed_links=list(zip(topology.named(firsts), topology.named(seconds), strict=True)),
        proposal_verified=verified,
    )


def _cut_off_groups(topology: Topology, cuts: CutVertices) -> dict[str, list[list[str]]]:
    """For each cut vertex, the parts that it leaves, except the largest, which is "the rest"."""
    cut_off = ByAgent[list[list[str]]]()
    names_left = _MOST_NAMES
    for agent, parts in cuts.parts():
        parts.sort(key=lambda spans: sum(span.stop - span.start for span in spans))
        groups = [np.concatenate([cuts.order[span] for span in spans]) for spans in parts[:-1]]
        cut_off[topology.names[agent]] = [topology.named(np.sort(group)) for group in groups]
        names_left -= sum(map(len, groups))
        if names_left < 0:
            break
    return cut_off


def _safe_coalition_sizes(
    adjacency: csr_array, degrees: Ints, cuts: CutVertices
) -> tuple[int, int]:
    """Two bounds on the largest size at which every coalition learns only the total.

    That size is the vertex connectivity less one, and the connectivity is at most the least degree.
    """
    least_degree = int(degrees.min())
    if cuts.is_cut_vertex.any():
        return 0, 0
    # Without a cut vertex the connectivity is at least 2, and a complete graph has no cut at all.
    if least_degree in (2, len(degrees) - 1):
        return least_degree - 1, least_degree - 1
    flow_problems = len(degrees) + least_degree**2 / 2
    if flow_problems * adjacency.nnz / 2 > _MOST_FLOW_WORK:
        return 1, least_degree - 1
    import networkx as nx

    size = int(nx.node_connectivity(nx.Graph(zip(*adjacency.nonzero(), strict=True)))) - 1
    return size, size


def _propose_links(topology: Topology, cuts: CutVertices) -> tuple[Ints, bool]:
    """Edges to add so that no cut vertex is left, as two rows of ends, and whether they do that.

    Each pass links leaf blocks that lie opposite each other, and searches the mended network again.
    The list is short, but not always the shortest.
    """
    added = np.zeros((2, 0), dtype=np.int64)
    for _ in range(_MOST_PASSES):
        if not cuts.is_cut_vertex.any():
            return added, True
        ends = cuts.one_in_each_leaf_block()
        half = len(ends) // 2
        if topology.links <= _MOST_PAIRED_LINKS:
            added = np.hstack((added, (ends[:half], ends[len(ends) - half :])))
        else:
            # A chain is up to twice as long as pairs are, but is sure to finish in one pass.
            added = np.hstack((added, (ends[:-1], ends[1:])))
        links = np.hstack(((topology.senders, topology.receivers), added, added[::-1]))
        mended = build_topology(topology.names, *links, directed=True, source=topology.source)
        cuts = CutVertices.of(mended.neighbourhoods())
    return added, False
