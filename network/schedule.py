"""Which links are there in each round: lists of them, used in turn, or each by chance."""

from collections.abc import Mapping, Sequence

import numpy as np

from ..basics.arrays import Bools, Floats, Ints
from ..basics.errors import InputError, message_of
from ..basics.randomness import Keys, uniform_draws
from .link_names import LinkName, link_number
from .topology import Topology

StatedSchedule = float | Mapping[str, float] | Sequence[Sequence[LinkName]]
"""One probability for every link, a probability for some links by name, or lists of links."""


class Schedule:
    """A scenario's schedule, checked against the network.

    On an undirected network, the two links of an edge come and go together.
    """

    def __init__(self, stated: StatedSchedule, topology: Topology) -> None:
        self._topology = topology
        self.turns: list[Bools] = []
        """The links of each round, used in a cycle. It is empty if links are there by chance."""
        self.shares: Floats = np.ones(topology.links)
        """The share of the rounds in which each link is there."""
        if isinstance(stated, float | int):
            self.shares *= stated
        elif isinstance(stated, Mapping):
            for link, share in stated.items():
                self.shares[self._mark_links([link], with_reverses=topology.symmetric)] = share
        elif not stated:
            raise InputError("the schedule is empty. List the links of one round or more.")
        else:
            undirected = not topology.directed
            self.turns = [self._mark_links(links, with_reverses=undirected) for links in stated]
            self.shares = np.mean(self.turns, axis=0)
        # A link and its reverse draw from one random stream, and so always agree.
        self._stream_by_link: Ints = np.arange(topology.links)
        if topology.symmetric:
            self._stream_by_link = np.minimum(self._stream_by_link, topology.reverse_links)

    def _mark_links(self, links: Sequence[LinkName], *, with_reverses: bool) -> Bools:
        """Mark the named links among all of the network's, and their reverses if asked to."""
        mask = np.zeros(self._topology.links, np.bool_)
        try:
            mask[[link_number(self._topology, link) for link in links]] = True
        except InputError as error:
            message = "a schedule lists links of the network, but " + message_of(error)
            raise InputError(message) from None
        return mask | mask[self._topology.reverse_links] if with_reverses else mask

    @property
    def wait(self) -> float:
        """About how many rounds pass until the rarest link is there again."""
        return 1 / float(self.shares[self.shares > 0].min(initial=1))

    def links_in(self, round: int, keys: Keys) -> Bools:
        """Mark the links that are there in a round. ``keys`` has a random stream for each link.

        The round is the number of the draw, so rounds may be asked for in any order.
        """
        if self.turns:
            return self.turns[round % len(self.turns)]
        return uniform_draws(keys[self._stream_by_link], np.array([round])) < self.shares
