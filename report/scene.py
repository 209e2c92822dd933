"""The part of a network that is drawn: all of it, or what lies around the observers."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..basics.arrays import Bools, Floats, Ints
from ..network.observers import Visibility
from ..network.topology import Topology
from .layout import adjacency, hops_from, place

MOST_AGENTS = 6_000
MOST_LINKS = 40_000


@dataclass(frozen=True, eq=False)
class Scene:
    """``agents`` and ``links`` hold the topology's numbers; all else counts places in those two.

    Where only some links' messages fit, those of the lowest ``ranks`` are kept.
    """

    agents: Ints
    links: Ints
    names: list[str]
    senders: Ints
    receivers: Ints
    positions: Floats
    watched: Bools
    """The curious agents, and the ends of links that were tapped one by one."""
    ranks: Ints
    thinned: list[str]


def places_in(kept: Ints, numbers: Ints) -> Ints:
    """The place of each number in the sorted ``kept``, or -1."""
    places = np.searchsorted(kept, numbers)
    return np.where(np.append(kept, -1)[places] == numbers, places, -1)


def nearest(count: int, senders: Ints, receivers: Ints, starts: Ints, most: int) -> Ints:
    """The ``most`` agents with the fewest hops from ``starts``, in ascending order."""
    if count <= most:
        return np.arange(count)
    hops = hops_from(adjacency(count, senders, receivers), starts)
    return np.sort(np.argsort(hops, kind="stable")[:most])


def choose_scene(topology: Topology, visibilitys: Sequence[Visibility]) -> Scene:
    watched, special = _watched(topology, visibilitys)
    starts = np.flatnonzero(watched) if watched.any() else np.array([0])
    agents = nearest(topology.agents, topology.senders, topology.receivers, starts, MOST_AGENTS)
    tails, heads = places_in(agents, topology.senders), places_in(agents, topology.receivers)
    links = np.flatnonzero((tails >= 0) & (heads >= 0))
    thinned: list[str] = []
    if len(agents) < topology.agents:
        centre = "the observers" if watched.any() else "the first agent"
        thinned.append(
            f"The picture shows the {len(agents):,} of {topology.agents:,} agents nearest to "
            f"{centre}. The verdict and the error cover all."
        )
    ranks = _ranks(tails[links], heads[links], special[links])
    if len(links) > MOST_LINKS:
        thinned.append(f"The picture shows {MOST_LINKS:,} of their {len(links):,} links.")
        links, ranks = links[ranks < MOST_LINKS], ranks[ranks < MOST_LINKS]
    tails, heads = tails[links], heads[links]
    given = None if topology.positions is None else topology.positions[agents]
    positions = place(adjacency(len(agents), tails, heads), given)
    names = topology.named(agents)
    return Scene(agents, links, names, tails, heads, positions, watched[agents], ranks, thinned)


def _watched(topology: Topology, visibilitys: Sequence[Visibility]) -> tuple[Bools, Bools]:
    agents, links = np.zeros(topology.agents, np.bool_), np.zeros(topology.links, np.bool_)
    for visibility in visibilitys:
        agents |= visibility.curious
        links |= visibility.own_links
        if not (tapped := visibility.ever_tapped).all():
            links |= tapped
            agents[topology.senders[tapped]] = agents[topology.receivers[tapped]] = True
    return agents, links


def _ranks(tails: Ints, heads: Ints, special: Bools) -> Ints:
    """The observers' links, then one link from each agent, then the rest, evenly scattered."""
    low, high = np.minimum(tails, heads), np.maximum(tails, heads)
    # The same for both directions of an edge, so that they are kept or left together.
    scatter = (low * np.sqrt(2) + high * np.sqrt(3)) * 1e3 % 1
    by_sender = np.lexsort((scatter, tails))
    first = np.zeros(len(tails), np.bool_)
    first[by_sender[np.diff(tails[by_sender], prepend=-1) > 0]] = True
    return np.argsort(np.lexsort((scatter, ~first, ~special)))
