"""The part of a network that is drawn: all of it, or what lies around the observers."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..basics.arrays import Bools, Floats, Ints
from ..network.observers import Visibility
from ..network.topology import Topology
from .layout import adjacency, hops_from, lay_out

MOST_AGENTS = 6_000
MOST_LINKS = 40_000
"""Rough bounds on what a browser can still animate. The page numbers agents and links in two bytes,
so neither may exceed 65,536."""


class Omission(NamedTuple):
    """Says what the picture leaves out."""

    caption: str
    """The short form, for a figure's title."""
    note: str
    """The full form, for the page."""


@dataclass(frozen=True, eq=False)
class DrawnNetwork:
    """The agents and links that are drawn, and where.

    ``agents`` and ``links`` hold the topology's numbers, in ascending order. Everything else in a
    report refers to an agent or a link by its index in those two.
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
    """Where only some links' messages fit, those of the lowest ranks are kept."""
    omissions: list[Omission]


def indices_in(ascending: Ints, numbers: Ints) -> Ints:
    """Give the index of each number in the sorted array ``ascending``, or -1 if it is not there."""
    indices = np.searchsorted(ascending, numbers)
    # The appended -1 is compared with numbers beyond the last, and equals none of them.
    return np.where(np.append(ascending, -1)[indices] == numbers, indices, -1)


def nearest_agents(count: int, senders: Ints, receivers: Ints, starts: Ints, most: int) -> Ints:
    """Give the ``most`` of ``count`` agents with the fewest hops from ``starts``, ascending."""
    if count <= most:
        return np.arange(count)
    hops = hops_from(adjacency(count, senders, receivers), starts)
    return np.sort(np.argsort(hops, kind="stable")[:most])


def choose_drawn_network(topology: Topology, visibilities: Sequence[Visibility]) -> DrawnNetwork:
    """Choose the agents and links that fit, favouring those near observers, and lay them out."""
    watched_agents, watched_links = _watched_parts(topology, visibilities)
    starts = np.flatnonzero(watched_agents) if watched_agents.any() else np.array([0])
    agents = nearest_agents(
        topology.agents, topology.senders, topology.receivers, starts, MOST_AGENTS
    )
    omissions: list[Omission] = []
    if len(agents) < topology.agents:
        centre = "the observers" if watched_agents.any() else "the first agent"
        caption = (
            f"The picture shows the {len(agents):,} of {topology.agents:,} agents "
            f"nearest to {centre}"
        )
        omissions.append(Omission(caption, f"{caption}. The verdict and the error cover all."))

    senders = indices_in(agents, topology.senders)
    receivers = indices_in(agents, topology.receivers)
    links = np.flatnonzero((senders >= 0) & (receivers >= 0))
    ranks = _rank_links(senders[links], receivers[links], watched_links[links])
    if len(links) > MOST_LINKS:
        caption = f"The picture shows {MOST_LINKS:,} of their {len(links):,} links."
        omissions.append(Omission(caption, note=caption))
        links = links[ranks < MOST_LINKS]
        ranks = ranks[ranks < MOST_LINKS]
    senders = senders[links]
    receivers = receivers[links]

    coordinates = None if topology.positions is None else topology.positions[agents]
    return DrawnNetwork(
        agents=agents,
        links=links,
        names=topology.named(agents),
        senders=senders,
        receivers=receivers,
        positions=lay_out(adjacency(len(agents), senders, receivers), coordinates),
        watched=watched_agents[agents],
        ranks=ranks,
        omissions=omissions,
    )


def _watched_parts(topology: Topology, visibilities: Sequence[Visibility]) -> tuple[Bools, Bools]:
    """Mark the agents and the links at which observers sit. A tap on all links singles out none."""
    agents = np.zeros(topology.agents, np.bool_)
    links = np.zeros(topology.links, np.bool_)
    for visibility in visibilities:
        agents |= visibility.curious
        links |= visibility.curious_links
        if not (tapped := visibility.ever_tapped).all():
            links |= tapped
            agents[topology.senders[tapped]] = True
            agents[topology.receivers[tapped]] = True
    return agents, links


def _rank_links(senders: Ints, receivers: Ints, watched: Bools) -> Ints:
    """Rank the links from 0: the watched ones, then one from each agent, then the rest shuffled."""
    # The fraction of an irrational mix of the two ends looks random, and needs no seed. It is the
    # same for both directions of an edge, so that they tend to be kept or left out together.
    lower_end = np.minimum(senders, receivers)
    higher_end = np.maximum(senders, receivers)
    shuffle_key = (lower_end * np.sqrt(2) + higher_end * np.sqrt(3)) * 1e3 % 1
    by_sender = np.lexsort((shuffle_key, senders))
    first_of_sender = np.zeros(len(senders), np.bool_)
    first_of_sender[by_sender[np.diff(senders[by_sender], prepend=-1) > 0]] = True
    # lexsort sorts by its last key first, and argsort turns that order into ranks.
    return np.argsort(np.lexsort((shuffle_key, ~first_of_sender, ~watched)))
