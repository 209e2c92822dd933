"""Who can send to whom.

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
"""One object for all links without weights, since comparing it with itself costs nothing."""


@dataclass(frozen=True, eq=False, repr=False)
class Topology:
    """A network of named agents. ``notes`` tells what was merged, dropped or assumed."""

    names: Sequence[str]
    senders: Ints
    receivers: Ints
    directed: bool
    source: str = "graph"
    notes: tuple[str, ...] = ()
    positions: Floats | None = None
    """One (x, y) row per agent with y pointing up, NaN where the file gave none."""
    weights: Floats | None = None
    """One for each link, where the scenario asks for weights."""

    def __repr__(self) -> str:
        return f"<Topology {self.summary()}>"

    def summary(self) -> str:
        """One line: the source, the size and the kind."""
        kind = "directed" if self.directed else "undirected"
        size = f"{counted(self.agents, 'agent')}, {counted(self.links, 'link')}"
        weighted = "" if self.weights is None else ", weighted"
        return f"{printable(self.source)}: {size}, {kind}{weighted}"

    @property
    def agents(self) -> int:
        return len(self.names)

    @property
    def links(self) -> int:
        return len(self.senders)

    @cached_property
    def out_degrees(self) -> Ints:
        return np.bincount(self.senders, minlength=self.agents).astype(np.int64)

    @cached_property
    def in_degrees(self) -> Ints:
        return np.bincount(self.receivers, minlength=self.agents).astype(np.int64)

    @cached_property
    def max_degree(self) -> int:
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
        """The adjacency matrix in which rows send."""
        data = np.ones(self.links) if weights is None else np.asarray(weights)
        starts = self.first_out_link.astype(np.int32)
        return csr_array((data, self.receivers, starts), shape=(self.agents, self.agents))

    def neighbourhoods(self) -> csr_array:
        """Row i lists the agents that have a link with i, in either direction."""
        matrix = self.matrix()
        return matrix if self.symmetric else csr_array(matrix + matrix.T)

    def pair_links(self) -> Ints:
        """For each entry of ``neighbourhoods``, the first link between its two agents."""
        countdown = self.matrix(self.links - np.arange(self.links))
        return self.links - cast(Any, countdown).maximum(countdown.T).data

    @property
    def reverse_links(self) -> Ints:
        """Each link's reverse. Only for a ``symmetric`` network."""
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
        return 1 / (1 + np.maximum(self.in_degrees[self.senders], self.in_degrees[self.receivers]))

    def net_inflow(self, carried: Floats) -> Floats:
        """For each agent, what its in-links carry minus what its out-links carry, in link order."""
        return net_inflow(self.senders, self.receivers, carried, self.agents)

    @cached_property
    def balanced(self) -> bool:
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
        return bool((self.component_labels == 0).all())

    def components(self) -> list[Ints]:
        """The strongly connected components, largest first."""
        return sorted(groups_of(self.component_labels), key=lambda group: (-len(group), group[0]))

    def named(self, agents: Ints | Sequence[int]) -> list[str]:
        names = self.names
        numbers: list[int] = np.asarray(agents, dtype=np.int64).tolist()
        return [names[number] for number in numbers]

    @cached_property
    def _numbers(self) -> dict[str, int]:
        return {name: number for number, name in enumerate(self.names)}

    def has_agent(self, name: str) -> bool:
        return name in self._numbers

    def agent(self, name: object) -> int:
        """The number of the agent with this name."""
        name = str(name)
        if name not in self._numbers:
            raise InputError(
                f"there is no agent {name!r}.{suggestion(name, self.names)} "
                f"The agents are {comma_list(self.names)}."
            )
        return self._numbers[name]

    def link(self, sender: object, receiver: object) -> int:
        """The number of the link between two named agents."""
        source, target = self.agent(sender), self.agent(receiver)
        first, stop = self.first_out_link[source : source + 2]
        reached = self.receivers[first:stop]
        place = int(np.searchsorted(reached, target))
        if place == len(reached) or reached[place] != target:
            raise InputError(
                f"there is no link from {str(sender)!r} to {str(receiver)!r}. "
                f"Agent {str(sender)!r} sends to {comma_list(self.named(reached)) or 'nobody'}."
            )
        return int(first) + place

    def ends(self, link: int) -> tuple[str, str]:
        return self.names[int(self.senders[link])], self.names[int(self.receivers[link])]

    def with_links(self, kept: Bools) -> "Topology":
        weights = None if self.weights is None else self.weights[kept]
        ends = {"senders": self.senders[kept], "receivers": self.receivers[kept]}
        return replace(self, **ends, directed=True, weights=weights)

    def restricted_to(self, kept: Bools) -> "Topology":
        """The network among the kept agents."""
        numbers = (np.cumsum(kept) - 1).astype(np.int32)
        inside = kept[self.senders] & kept[self.receivers]
        return replace(
            self,
            names=self.named(np.flatnonzero(kept)),
            senders=numbers[self.senders[inside]],
            receivers=numbers[self.receivers[inside]],
            positions=None if self.positions is None else self.positions[kept],
            weights=None if self.weights is None else self.weights[inside],
        )


def sum_by_label(labels: Ints, rows: Floats, count: int) -> Floats:
    """The sum of the rows with each label, added one by one in their order."""
    return np.array([np.bincount(labels, column, count) for column in rows.T], np.float64).T


def net_inflow(senders: Ints, receivers: Ints, carried: Floats, count: int) -> Floats:
    return sum_by_label(receivers, carried, count) - sum_by_label(senders, carried, count)


def groups_of(labels: Ints) -> list[Ints]:
    """The members of each label from 0 up, in ascending order."""
    order = np.argsort(labels, kind="stable").astype(np.int64)
    return list(np.split(order, np.cumsum(np.bincount(labels))[:-1]))


class NetworkTooLargeError(InputError):
    """A network has too many agents or links. The message starts with the network's source."""


def _check_limits(source: str, agents: int, links: int) -> None:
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
    count = len(names)
    _check_limits(source, count, np.size(senders))
    tails, heads = np.asarray(senders, dtype=np.int32), np.asarray(receivers, dtype=np.int32)
    notes = list(notes)
    proper = tails != heads
    if not proper.all():
        notes.append(f"dropped {counted(int((~proper).sum()), 'self-loop')}")
        tails, heads = tails[proper], heads[proper]
    # Each link is one 64-bit key, whose halves are its ends: sorted in place, with no copies.
    pairs = np.empty((len(tails) * (1 if directed else 2), 2), "<i4")
    pairs[: len(tails), 1], pairs[: len(tails), 0] = tails, heads
    if not directed:
        pairs[len(tails) :, 1], pairs[len(tails) :, 0] = heads, tails
    keys = pairs.view("<i8")[:, 0]
    keys.sort()
    fresh = np.ones(len(keys), dtype=np.bool_)
    fresh[1:] = keys[1:] != keys[:-1]
    if repeats := int((~fresh).sum()) // (1 if directed else 2):
        notes.append(f"merged {counted(repeats, 'parallel edge')}")
        pairs = pairs[fresh]
    _check_limits(source, count, len(pairs))
    tails, heads = pairs[:, 1], pairs[:, 0]
    return Topology(
        names,
        tails.astype(np.int32),
        heads.astype(np.int32),
        directed,
        source,
        tuple(notes),
        positions,
    )
