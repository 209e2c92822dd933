"""Draw random graphs in which every agent has the same degree, up to millions of agents.

The graphs are *simple*: they have no self-loops and no parallel edges. Their first edges, the
*backbone*, form one cycle through all agents and are never changed, so that the agents are
connected. The graphs are therefore not drawn uniformly from all regular graphs.

Exchanging the heads of edges keeps every agent's degree, and both methods here rely on that.
"""

import numpy as np

from ...basics.arrays import Ints

_DENSE_AGENTS_PER_NEIGHBOUR = 8
"""A graph counts as dense if each agent is linked to more than an eighth of the agents.

It is a rough choice. In much denser graphs, the repair of a random pairing would make new repeats
about as fast as it removes them. In large sparse ones, swaps would be too few to mix the edges.
"""

_SWAPS_PER_EDGE = 10
"""A rule of thumb for mixing. With far fewer tries, much of the regular start would remain."""

_MAX_SWAPS = 200_000
"""A rough bound on the time of the Python loop. Above 20,000 edges, a graph is less well mixed."""


def regular_edges(
    agents: int, degree: int, random: np.random.Generator, *, directed: bool
) -> tuple[Ints, Ints]:
    """Give the tails and heads of a simple graph with ``degree`` neighbours for each agent.

    If it is directed, each has that many links in and that many out. An undirected graph of degree
    1 has no backbone, as it is only pairs.
    """
    cycle = random.permutation(agents)
    has_backbone = directed or degree >= 2
    backbone_edges = agents if has_backbone else 0
    if _DENSE_AGENTS_PER_NEIGHBOUR * degree > agents:
        tails, heads = _circulant_edges(agents, degree, directed=directed)
        return _swap_heads(cycle[tails], cycle[heads], backbone_edges, random, directed=directed)
    # This is the configuration model: each agent gets a stub for each edge that it still needs,
    # and the stubs are paired at random.
    stubs_per_agent = degree
    if has_backbone:
        stubs_per_agent -= 1 if directed else 2
    stubs = np.repeat(np.arange(agents), stubs_per_agent)
    shuffled = random.permutation(stubs)
    tails = stubs if directed else shuffled[::2]
    heads = shuffled if directed else shuffled[1::2]
    tails = np.concatenate((cycle[:backbone_edges], tails))
    heads = np.concatenate((np.roll(cycle, -1)[:backbone_edges], heads))
    return _repair_pairing(tails, heads, agents, backbone_edges, random, directed=directed)


def _circulant_edges(agents: int, degree: int, *, directed: bool) -> tuple[Ints, Ints]:
    """Join each agent on a circle to the next few, which gives a simple regular graph.

    The edges to the very next agent come first, and are the backbone. An odd undirected degree
    takes one more edge, to the agent opposite.
    """
    farthest_offset = degree if directed else degree // 2
    offsets = np.arange(1, farthest_offset + 1)
    tails = np.tile(np.arange(agents), len(offsets))
    heads = (tails + np.repeat(offsets, agents)) % agents
    if directed or degree % 2 == 0:
        return tails, heads
    first_half = np.arange(agents // 2)
    return np.concatenate((tails, first_half)), np.concatenate((heads, first_half + agents // 2))


def _swap_heads(
    tails: Ints, heads: Ints, backbone_edges: int, random: np.random.Generator, *, directed: bool
) -> tuple[Ints, Ints]:
    """Randomise a simple graph: a→b and c→d become a→d and c→b, wherever it stays simple."""
    edges: list[tuple[int, int]] = list(zip(tails.tolist(), heads.tolist(), strict=True))
    edge_set = set(edges)

    def may_add(tail: int, head: int) -> bool:
        exists = (tail, head) in edge_set or (not directed and (head, tail) in edge_set)
        return tail != head and not exists

    if len(edges) > backbone_edges:
        tries = min(_SWAPS_PER_EDGE * len(edges), _MAX_SWAPS)
        pairs: list[list[int]] = random.integers(backbone_edges, len(edges), (tries, 2)).tolist()
        for first, second in pairs:
            a, b = edges[first]
            c, d = edges[second]
            if may_add(a, d) and may_add(c, b):
                edge_set -= {(a, b), (c, d)}
                edges[first] = (a, d)
                edges[second] = (c, b)
                edge_set |= {(a, d), (c, b)}
    ends = np.array(edges, dtype=np.int64)
    return ends[:, 0], ends[:, 1]


def _repair_pairing(
    tails: Ints,
    heads: Ints,
    agents: int,
    backbone_edges: int,
    random: np.random.Generator,
    *,
    directed: bool,
) -> tuple[Ints, Ints]:
    """Make a random pairing simple, by shuffling the heads of its loops and repeats until none is.

    As many random edges join each shuffle, since one faulty edge alone has nothing to swap with.
    """
    while True:
        # A key packs an edge into one integer, which is the same for its parallel edges.
        if directed:
            keys = tails.astype(np.int64) * agents + heads
        else:
            keys = np.minimum(tails, heads).astype(np.int64) * agents + np.maximum(tails, heads)
        sorted_keys = np.sort(keys)
        repeated_keys = sorted_keys[1:][sorted_keys[1:] == sorted_keys[:-1]]
        faulty = np.flatnonzero((tails == heads) | np.isin(keys, repeated_keys))
        faulty = faulty[faulty >= backbone_edges]
        if not len(faulty):
            return tails, heads
        to_shuffle = np.union1d(faulty, random.integers(backbone_edges, len(keys), len(faulty)))
        heads[to_shuffle] = random.permutation(heads[to_shuffle])
