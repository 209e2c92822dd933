"""Draws that are given to the agents beforehand: explicit perturbations, and those of a twin."""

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
        counts = np.bincount(samples.agents, minlength=agents)
        order = np.argsort(samples.agents, kind="stable")
        return DictatedDraws(np.concatenate(([0], np.cumsum(counts))), samples.values[order, 0])

    @staticmethod
    def on_links(perturbations: Floats, topology: Topology) -> "DictatedDraws":
        """The draws that give these perturbations, indexed by round, link and coordinate."""
        rounds, _, dimension = perturbations.shape
        draws = DictatedDraws(
            topology.first_out_link * rounds * dimension, np.empty(perturbations.size)
        )
        for round in range(rounds):
            places = draws.starts[topology.senders, None] + draw_numbers(topology, round, dimension)
            draws.values[places] = perturbations[round]
        return draws

    def of(self, agent: int) -> list[float]:
        return self.values[self.starts[agent] : self.starts[agent + 1]].tolist()

    def perturbations(self, topology: Topology, round: int, dimension: int) -> Floats:
        """One round of ``on_links``, undone. NaN where there is no draw."""
        places = self.starts[topology.senders, None] + draw_numbers(topology, round, dimension)
        present = places < self.starts[topology.senders + 1, None]
        found = np.full(places.shape, np.nan)
        found[present] = self.values[places[present]]
        return found


def draw_numbers(topology: Topology, round: int, dimension: int) -> Ints:
    """Which of its sender's draws perturbs each link and coordinate, at one draw a round each."""
    first = round * topology.out_degrees - topology.first_out_link[:-1]
    turns = first[topology.senders] + np.arange(topology.links)
    return turns[:, None] * dimension + np.arange(dimension)
