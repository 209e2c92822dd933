"""Draws that are given to the agents beforehand, for explicit perturbations, twins and replay.

A *perturbation* is the noise that an edge protocol adds to a message. While it scrambles, an agent
draws one for each round, out-link and coordinate, nested in that order. This module converts
between that order and arrays that are indexed by link.
"""

from dataclasses import dataclass

import numpy as np

from ..basics.arrays import Floats, Ints
from ..network.segments import Samples
from ..network.topology import Topology


@dataclass(frozen=True, eq=False)
class DictatedDraws:
    """Each agent's draws in the order drawn: agent i's are ``values[starts[i]:starts[i + 1]]``."""

    starts: Ints
    values: Floats

    @staticmethod
    def recorded(samples: Samples, agents: int) -> "DictatedDraws":
        """Group by agent the draws of a log, which holds them in the order of time."""
        counts = np.bincount(samples.agents, minlength=agents)
        order = np.argsort(samples.agents, kind="stable")
        return DictatedDraws(np.concatenate(([0], np.cumsum(counts))), samples.values[order, 0])

    @staticmethod
    def on_links(perturbations: Floats, topology: Topology) -> "DictatedDraws":
        """The draws that give these perturbations, indexed by round, link and coordinate."""
        rounds, _, dimension = perturbations.shape
        draws = DictatedDraws(
            starts=topology.first_out_link * rounds * dimension, values=np.empty(perturbations.size)
        )
        for round in range(rounds):
            draws.values[draws._positions(topology, round, dimension)] = perturbations[round]
        return draws

    def of(self, agent: int) -> list[float]:
        """One agent's draws, in the order in which it makes them."""
        return self.values[self.starts[agent] : self.starts[agent + 1]].tolist()

    def perturbations(self, topology: Topology, round: int, dimension: int) -> Floats:
        """One round's perturbations by link and coordinate, with NaN where there is no draw."""
        positions = self._positions(topology, round, dimension)
        is_drawn = positions < self.starts[topology.senders + 1, None]
        perturbations = np.full(positions.shape, np.nan)
        perturbations[is_drawn] = self.values[positions[is_drawn]]
        return perturbations

    def _positions(self, topology: Topology, round: int, dimension: int) -> Ints:
        """Where in ``values`` this round's perturbation of each link and coordinate belongs."""
        return self.starts[topology.senders, None] + draw_numbers(topology, round, dimension)


def draw_numbers(topology: Topology, round: int, dimension: int) -> Ints:
    """For each link and coordinate, which of its sender's draws perturbs it in this round.

    With scalar values, an agent with three out-links uses its draws 3, 4 and 5 in round 1.
    """
    # Links are sorted by sender, so a link's number less its sender's first is its place there.
    offsets = round * topology.out_degrees - topology.first_out_link[:-1]
    earlier_perturbations = offsets[topology.senders] + np.arange(topology.links)
    return earlier_perturbations[:, None] * dimension + np.arange(dimension)
