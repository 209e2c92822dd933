"""The network of a run: its agents, and who can send to whom.

Agents are numbered by their place in ``names``. Links are directed, and numbered in order of
(sender, receiver); an undirected edge is two links. Every sum, log and view follows that order.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, cast

import numpy as np
from numpy.typing import ArrayLike
from scipy.sparse import csgraph, csr_array

from ..basics.arrays import Bools, Floats, Ints
from ..basics.errors import InputError, message_of
from ..basics.limits import check_size
from ..basics.text import comma_list, counted, printable, suggestion

UNIT_WEIGHT = 1.0
"""The weight of every link of an unweighted network. One shared object is quick to compare."""

# These are the columns of the rows that ``_sort_links`` gives.
_RECEIVER = 0
_SENDER = 1


@dataclass(frozen=True, eq=False, repr=False)
class Topology:
    """A network of named agents. Link k runs from ``senders[k]`` to ``receivers[k]``."""

    names: Sequence[str]
    senders: Ints
    receivers: Ints
    directed: bool
    """What the source declared. A directed network may still be ``symmetric``."""
    source: str = "graph"
    """The file or recipe that it came from, for messages."""
    notes: tuple[str, ...] = ()
    """What was merged, dropped or assumed in reading it."""
    positions: Floats | None = None
    """One (x, y) row per agent with y pointing up, NaN where the file gave none."""
    weights: Floats | None = None
    """One for each link, where the scenario asks for weights."""

    def __repr__(self) -> str:
        return f"<Topology {self.summary()}>"

    def summary(self) -> str:
        """Describe the network in a line, such as ``ring:5: 5 agents, 10 links, undirected``."""
        direction = "directed" if self.directed else "undirected"
        size = f"{counted(self.agents, 'agent')}, {counted(self.links, 'link')}"
        weighted = "" if self.weights is None else ", weighted"
        return f"{printable(self.source)}: {size}, {direction}{weighted}"

    @property
    def agents(self) -> int:
        """The number of agents."""
        return len(self.names)

    @property
    def links(self) -> int:
        """The number of directed links, which is twice that of undirected edges."""
        return len(self.senders)

    @cached_property
    def out_degrees(self) -> Ints:
        return np.bincount(self.senders, minlength=self.agents).astype(np.int64)

    @cached_property
    def in_degrees(self) -> Ints:
        return np.bincount(self.receivers, minlength=self.agents).astype(np.int64)

    @cached_property
    def max_degree(self) -> int:
        """The most in-links that any agent has."""
        return int(self.in_degrees.max(initial=0))

    @cached_property
    def first_out_link(self) -> Ints:
        """Agent i sends on the links from ``first_out_link[i]`` up to ``first_out_link[i + 1]``."""
        return np.concatenate(([0], np.cumsum(self.out_degrees)))

    @cached_property
    def in_links(self) -> csr_array:
        """Row i lists the agents that i hears (``indices``) and over which links (``data``)."""
        return self.matrix(np.arange(self.links, dtype=np.int32)).T.tocsr()

    def matrix(self, weights: ArrayLike | None = None) -> csr_array:
        """Give the adjacency matrix in which rows send, with each link's weight or else 1."""
        data = np.ones(self.links) if weights is None else np.asarray(weights)
        starts = self.first_out_link.astype(np.int32)
        return csr_array((data, self.receivers, starts), shape=(self.agents, self.agents))

    def neighbourhoods(self) -> csr_array:
        """Give a matrix whose row i lists the agents that have a link with i, either way."""
        matrix = self.matrix()
        return matrix if self.symmetric else csr_array(matrix + matrix.T)

    def pair_links(self) -> Ints:
        """Give, for each entry of ``neighbourhoods``, the lowest link between its two agents.

        Both agents get the same link, so its number can identify the pair, as for a shared key.
        """
        # A sparse matrix has 0 for an absent link, which would win a minimum. So the links are
        # numbered downwards to 1, and the maximum is taken.
        countdown = self.matrix(self.links - np.arange(self.links))
        return self.links - cast(Any, countdown).maximum(countdown.T).data

    @property
    def reverse_links(self) -> Ints:
        """The number of each link's reverse. It holds only for a ``symmetric`` network.

        There, the links in order of (receiver, sender) are the reverses of those in link order.
        """
        return self.in_links.data

    @cached_property
    def strengths(self) -> Floats:
        """The sum of the weights of each agent's in-links, added in link order."""
        return np.bincount(self.receivers, self.weights, self.agents).astype(np.float64)

    @cached_property
    def reciprocal(self) -> bool:
        """Whether every link has a reverse of the same weight."""
        weights = self.weights
        return self.symmetric and (
            weights is None or np.array_equal(weights, weights[self.reverse_links])
        )

    def metropolis_weights(self) -> Floats:
        """Give each link the weight 1 / (1 + the larger in-degree of its two agents).

        On an undirected network these weights are symmetric, and each agent's sum to less than 1.
        """
        return 1 / (1 + np.maximum(self.in_degrees[self.senders], self.in_degrees[self.receivers]))

    def net_inflow(self, carried: Floats) -> Floats:
        """Give each agent's inflow minus its outflow. ``carried`` has a row for each link."""
        return net_inflow(self.senders, self.receivers, carried, self.agents)

    @cached_property
    def balanced(self) -> bool:
        """Whether every agent has as many in-links as out-links."""
        return bool(np.array_equal(self.in_degrees, self.out_degrees))

    @cached_property
    def symmetric(self) -> bool:
        """Whether every link has its reverse, whatever the source declared."""
        return not self.directed or (
            self.balanced and bool(np.array_equal(self.in_links.indices, self.receivers))
        )

    @cached_property
    def component_labels(self) -> Ints:
        """A label for each agent's strongly connected component."""
        return csgraph.connected_components(self.matrix(), connection="strong")[1]

    @property
    def connected(self) -> bool:
        """Whether a path of links leads from every agent to every other."""
        return bool((self.component_labels == 0).all())

    def components(self) -> list[Ints]:
        """List the agents of each strongly connected component, with the largest one first."""
        return sorted(
            indices_by_label(self.component_labels), key=lambda group: (-len(group), group[0])
        )

    def named(self, agents: Ints | Sequence[int]) -> list[str]:
        """Give the names of some agents, from their numbers."""
        names = self.names
        numbers: list[int] = np.asarray(agents, dtype=np.int64).tolist()
        return [names[number] for number in numbers]

    @cached_property
    def _number_by_name(self) -> dict[str, int]:
        return {name: number for number, name in enumerate(self.names)}

    def has_agent(self, name: str) -> bool:
        return name in self._number_by_name

    def agent(self, name: object) -> int:
        """Give the number of the agent with this name, or refuse the name with a suggestion."""
        name = str(name)
        if name not in self._number_by_name:
            raise InputError(
                f"there is no agent {name!r}.{suggestion(name, self.names)} "
                f"The agents are {comma_list(self.names)}."
            )
        return self._number_by_name[name]

    def link(self, sender: object, receiver: object) -> int:
        """Give the number of the link between two named agents, or refuse if there is none."""
        sender_number = self.agent(sender)
        receiver_number = self.agent(receiver)
        first_link, stop_link = self.first_out_link[sender_number : sender_number + 2]
        out_neighbours = self.receivers[first_link:stop_link]
        index = int(np.searchsorted(out_neighbours, receiver_number))
        if index == len(out_neighbours) or out_neighbours[index] != receiver_number:
            neighbour_names = comma_list(self.named(out_neighbours)) or "nobody"
            raise InputError(
                f"there is no link from {str(sender)!r} to {str(receiver)!r}. "
                f"Agent {str(sender)!r} sends to {neighbour_names}."
            )
        return int(first_link) + index

    def ends(self, link: int) -> tuple[str, str]:
        """Give the names of a link's sender and receiver."""
        return self.names[int(self.senders[link])], self.names[int(self.receivers[link])]

    def with_links(self, kept: Bools) -> "Topology":
        """Give the network of all the agents and only the kept links.

        It counts as directed, since a link may be kept without its reverse.
        """
        return replace(
            self,
            senders=self.senders[kept],
            receivers=self.receivers[kept],
            directed=True,
            weights=None if self.weights is None else self.weights[kept],
        )

    def restricted_to(self, kept: Bools) -> "Topology":
        """Give the network among the kept agents, which are numbered anew in the same order."""
        new_numbers = (np.cumsum(kept) - 1).astype(np.int32)
        kept_links = kept[self.senders] & kept[self.receivers]
        return replace(
            self,
            names=self.named(np.flatnonzero(kept)),
            senders=new_numbers[self.senders[kept_links]],
            receivers=new_numbers[self.receivers[kept_links]],
            positions=None if self.positions is None else self.positions[kept],
            weights=None if self.weights is None else self.weights[kept_links],
        )


def sum_by_label(labels: Ints, rows: Floats, count: int) -> Floats:
    """Give the sum of the rows with each of ``count`` labels.

    The rows are added one by one in their order, as an agent's own loop would add them, so the
    sums are the same to the bit.
    """
    return np.array([np.bincount(labels, column, count) for column in rows.T], np.float64).T


def net_inflow(senders: Ints, receivers: Ints, carried: Floats, count: int) -> Floats:
    """Give what each of ``count`` agents receives minus what it sends, over these links."""
    return sum_by_label(receivers, carried, count) - sum_by_label(senders, carried, count)


def indices_by_label(labels: Ints) -> list[Ints]:
    """List the indices that have each label: ``[1, 0, 1]`` gives ``[[1], [0, 2]]``."""
    order = np.argsort(labels, kind="stable").astype(np.int64)
    return list(np.split(order, np.cumsum(np.bincount(labels))[:-1]))


class NetworkTooLargeError(InputError):
    """A network has too many agents or links. The message starts with the network's source."""


def _check_limits(source: str, agents: int, links: int) -> None:
    """Refuse a network that is too large, with an error that starts with its source."""
    try:
        check_size(source, agents, links)
    except InputError as error:
        raise NetworkTooLargeError(message_of(error)) from None


def build_topology(
    names: Sequence[str],
    senders: ArrayLike,
    receivers: ArrayLike,
    *,
    directed: bool,
    source: str,
    notes: Sequence[str] = (),
    positions: Floats | None = None,
) -> Topology:
    """Make a topology from edges between agent numbers, keeping the order of ``names``.

    Self-loops are dropped and parallel edges merged, each with a note. Without ``directed``,
    every edge becomes a link each way.
    """
    _check_limits(source, len(names), np.size(senders))
    tails = np.asarray(senders, dtype=np.int32)
    heads = np.asarray(receivers, dtype=np.int32)
    notes = list(notes)
    is_loop = tails == heads
    if is_loop.any():
        notes.append(f"dropped {counted(int(is_loop.sum()), 'self-loop')}")
        tails = tails[~is_loop]
        heads = heads[~is_loop]

    links, is_first = _sort_links(tails, heads, both_ways=not directed)
    links_per_edge = 1 if directed else 2
    if parallel_edges := int((~is_first).sum()) // links_per_edge:
        notes.append(f"merged {counted(parallel_edges, 'parallel edge')}")
        links = links[is_first]
    _check_limits(source, len(names), len(links))
    return Topology(
        names,
        senders=links[:, _SENDER].astype(np.int32),
        receivers=links[:, _RECEIVER].astype(np.int32),
        directed=directed,
        source=source,
        notes=tuple(notes),
        positions=positions,
    )


def _sort_links(tails: Ints, heads: Ints, *, both_ways: bool) -> tuple[Ints, Bools]:
    """Give a row for each link, sorted by sender and receiver, and mark the first of equal rows.

    A row of two little-endian 32-bit integers is also one 64-bit integer, with the second as its
    upper half. Sorting those sorts the rows in place, with no copy of a huge network.
    """
    edges = len(tails)
    links = np.empty((2 * edges if both_ways else edges, 2), "<i4")
    links[:edges, _SENDER] = tails
    links[:edges, _RECEIVER] = heads
    if both_ways:
        links[edges:, _SENDER] = heads
        links[edges:, _RECEIVER] = tails
    keys = links.view("<i8")[:, 0]
    keys.sort()
    is_first = np.ones(len(keys), dtype=np.bool_)
    is_first[1:] = keys[1:] != keys[:-1]
    return links, is_first
