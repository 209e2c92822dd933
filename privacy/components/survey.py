"""With no observer named: where a network is weak under the component rule, and how to mend it."""

from typing import Any

import numpy as np
from scipy.sparse import csr_array

from ...basics.arrays import Ints
from ...network.topology import Topology, build_topology
from ..results.survey import Survey
from .cut_vertices import CutVertices

_MOST_NAMES = 1_000_000
_MOST_FLOW_WORK = 300_000
_MOST_PAIRED_LINKS = 200_000


def survey(topology: Topology, agent: Any = None) -> Survey:
    """``agent`` is the one to find the cheapest exposure of; unset, it is the weakest."""
    neighbours = topology.neighbourhoods()
    degrees = np.diff(neighbours.indptr)
    cuts = CutVertices.of(neighbours)
    leaves = np.flatnonzero(degrees == 1)
    target = int(degrees.argmin()) if agent is None else topology.agent(agent)
    links = np.flatnonzero((topology.senders == target) | (topology.receivers == target))
    proposal, verified = _proposal(topology, cuts)
    return Survey(
        dict(
            zip(
                topology.named(leaves),
                topology.named(neighbours.indices[neighbours.indptr[leaves]]),
                strict=True,
            )
        ),
        _cut_off(topology, cuts),
        int(cuts.cutting.sum()),
        topology.names[target],
        topology.named(np.sort(neighbours.indices[slice(*neighbours.indptr[target : target + 2])])),
        [topology.ends(link) for link in links.tolist()],
        *_safe_sizes(neighbours, degrees, cuts),
        list(zip(topology.named(proposal[0]), topology.named(proposal[1]), strict=True)),
        verified,
    )


def _cut_off(topology: Topology, cuts: CutVertices) -> dict[str, list[list[str]]]:
    found: dict[str, list[list[str]]] = {}
    budget = _MOST_NAMES
    for agent, parts in cuts.groups():
        parts.sort(key=lambda spans: sum(span.stop - span.start for span in spans))
        members = [np.concatenate([cuts.order[span] for span in spans]) for spans in parts[:-1]]
        found[topology.names[agent]] = [topology.named(np.sort(group)) for group in members]
        budget -= sum(map(len, members))
        if budget < 0:
            break
    return found


def _safe_sizes(neighbours: csr_array, degrees: Ints, cuts: CutVertices) -> tuple[int, int]:
    """A coalition learns only the total if it is smaller than the vertex connectivity."""
    least = int(degrees.min())
    if cuts.cutting.any():
        return 0, 0
    if least in (2, len(degrees) - 1):
        return least - 1, least - 1
    if (len(degrees) + least**2 / 2) * neighbours.nnz / 2 > _MOST_FLOW_WORK:
        return 1, least - 1
    import networkx as nx

    size = int(nx.node_connectivity(nx.Graph(zip(*neighbours.nonzero(), strict=True)))) - 1
    return size, size


def _proposal(topology: Topology, cuts: CutVertices) -> tuple[Ints, bool]:
    """Join opposite blocks on the rim until no agent cuts. Short, but not always the shortest."""
    added = np.zeros((2, 0), dtype=np.int64)
    for _ in range(64):
        if not cuts.cutting.any():
            return added, True
        rim = cuts.outermost()
        half = len(rim) // 2
        # A chain is up to twice as long as pairs are, but is sure to finish in one pass.
        paired = topology.links <= _MOST_PAIRED_LINKS
        pairs = (rim[:half], rim[len(rim) - half :]) if paired else (rim[:-1], rim[1:])
        added = np.hstack((added, pairs))
        ends = np.hstack(((topology.senders, topology.receivers), added, added[::-1]))
        mended = build_topology(topology.names, *ends, directed=True, source=topology.source)
        cuts = CutVertices.of(mended.neighbourhoods())
    return added, False
