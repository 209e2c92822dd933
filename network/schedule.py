"""Which links are there in each round: lists of them, used in turn, or each by chance."""

from collections.abc import Mapping, Sequence

import numpy as np

from ..basics.arrays import Bools, Floats, Ints
from ..basics.errors import InputError
from ..basics.randomness import Keys, uniform_draws
from .link_names import LinkName, link_number
from .topology import Topology

Stated = float | Mapping[str, float] | Sequence[Sequence[LinkName]]


class Schedule:
    """On an undirected network, the two links of an edge come and go together."""

    def __init__(self, stated: Stated, topology: Topology) -> None:
        self._topology = topology
        self.turns: list[Bools] = []
        self.shares: Floats = np.ones(topology.links)
        """The share of the rounds in which each link is there."""
        if isinstance(stated, float | int):
            self.shares *= stated
        elif isinstance(stated, Mapping):
            for link, share in stated.items():
                self.shares[self._both_ways([link], topology.symmetric)] = share
        elif not stated:
            raise InputError("the schedule is empty. List the links of one round or more.")
        else:
            self.turns = [self._both_ways(links, not topology.directed) for links in stated]
            self.shares = np.mean(self.turns, axis=0)
        self._streams: Ints = np.arange(topology.links)
        if topology.symmetric:
            self._streams = np.minimum(self._streams, topology.reverse_links)

    def _both_ways(self, links: Sequence[LinkName], mirrored: bool) -> Bools:
        mask = np.zeros(self._topology.links, np.bool_)
        try:
            mask[[link_number(self._topology, link) for link in links]] = True
        except InputError as error:
            raise InputError(f"a schedule lists links of the network, but {error}") from None
        return mask | mask[self._topology.reverse_links] if mirrored else mask

    @property
    def wait(self) -> float:
        """About how many rounds pass until the rarest link is there again."""
        return 1 / float(self.shares[self.shares > 0].min(initial=1))

    def links_in(self, round: int, keys: Keys) -> Bools:
        """``keys`` has a random stream for each link."""
        if self.turns:
            return self.turns[round % len(self.turns)]
        return uniform_draws(keys[self._streams], np.array([round])) < self.shares
