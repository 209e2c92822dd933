"""The component rule: what an observer learns exactly under protocols that scramble along links.

In the first rounds, the *scrambling*, each link carries a random message. Its receiver adds that
message times the *gain* to its state, and its sender subtracts the same. So a group's sum changes
only by what crosses its boundary.

A link is *hidden* when neither end is curious and no tap reads its scrambling. Drop the curious
agents, keep the hidden links, and ignore direction. An observer who knows the gain, and whose taps
stay to the end, learns the sum of each connected component, and nothing else.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.sparse import csgraph, csr_array

from ...agents.built_in import Flow
from ...agents.deployment import Deployment
from ...basics.arrays import Bools, Floats, Ints
from ...network.observers import Visibility
from ...network.presence import ON, Presence
from ...network.topology import Topology, indices_by_label, net_inflow, sum_by_label

LinkRows = Floats
"""One round's messages: a row for each link, and a column for each number. NaN marks the unseen."""


def flow_of(deployment: Deployment) -> Flow:
    """How the protocol scrambles. It must be one that follows the rule."""
    flow = deployment.protocol.shortcuts.flow
    assert flow is not None
    return flow


def follows_rule(deployment: Deployment) -> bool:
    """Whether the protocol is one that the rule is about, on a network that the rule covers.

    Under a protocol in whole numbers, the rule still bounds what is learnt if the network changes.
    """
    protocol = deployment.protocol
    shortcuts = protocol.shortcuts if protocol.in_whole_numbers else deployment.shortcuts
    return shortcuts.flow is not None


def scrambling_weights(deployment: Deployment) -> Floats:
    """For each scrambling round, how far its net inflow moves a state, at a gain of 1.

    That is [1] for ``edge``. In continuous time it is the integrator's weight for each stage, which
    is found by feeding the integrator one unit vector for each of its stages.
    """
    timeline = deployment.timeline
    stepper = flow_of(deployment).scrambler(deployment.settings, 1.0)
    weights = np.zeros(timeline.stride)
    for slope in np.eye(timeline.stride):
        weights = stepper.advance(weights, slope)
    return np.tile(weights, timeline.scrambling // timeline.stride)


def hidden_links(
    visibility: Visibility, deployment: Deployment, first_round: Presence | None = None
) -> Bools:
    """Which links carry some scrambling that the observer cannot read.

    In a network that changes, only the links that are there in the ``first_round`` carry any.
    """
    if first_round is not None:
        return hidden_links(visibility, deployment) & (first_round.links == ON)
    if deployment.sealed:
        return ~visibility.curious_links
    if flow_of(deployment).repeated:
        # Every message repeats the scrambling value, so a tap at any time reads it.
        return ~visibility.curious_links & ~visibility.ever_tapped
    weighted_rounds = np.flatnonzero(scrambling_weights(deployment))
    # A link can drop out of sight only at the start, or when a tap ends.
    gaps_from = [0, *(end for _, _, end in visibility.taps if end <= weighted_rounds[-1])]
    always_read = np.ones(visibility.topology.links, dtype=np.bool_)
    for round in weighted_rounds[np.searchsorted(weighted_rounds, gaps_from)].tolist():
        always_read &= visibility.tapped_in(round)
    return ~visibility.curious_links & ~always_read


def taps_end(visibility: Visibility) -> bool:
    """Whether the rule is only an upper bound, because some tap is taken away."""
    return any(observer.end is not None for observer in visibility.observers)


@dataclass(frozen=True, eq=False)
class Partition:
    """The components into which the hidden links join the agents that are not curious."""

    topology: Topology
    hidden: Bools
    labels: Ints
    """Each agent's component, from 0. The curious agents share the extra label ``count``."""
    count: int

    @staticmethod
    def of(topology: Topology, curious: Bools, hidden: Bools) -> "Partition":
        ends = (topology.senders[hidden], topology.receivers[hidden])
        shape = (topology.agents, topology.agents)
        adjacency = csr_array((np.ones(len(ends[0]), np.int8), ends), shape=shape)
        components = csgraph.connected_components(adjacency, directed=False)[1]
        honest_components, honest_labels = np.unique(components[~curious], return_inverse=True)
        labels = np.full(topology.agents, len(honest_components))
        labels[~curious] = honest_labels
        return Partition(topology, hidden, labels, len(honest_components))

    @cached_property
    def sizes(self) -> Ints:
        """How many agents each component has."""
        return np.bincount(self.labels, minlength=self.count + 1)[:-1]

    @cached_property
    def first_members(self) -> Ints:
        """One agent of each component. For a component of one, that is the exposed agent."""
        return np.unique(self.labels, return_index=True)[1][: self.count]

    @cached_property
    def groups(self) -> dict[int, Ints]:
        """The members of each component of two or more, by its label, smallest first."""
        labels = np.flatnonzero(self.sizes > 1)
        if not len(labels):
            return {}
        members = np.flatnonzero(np.isin(self.labels, labels))
        by_group = indices_by_label(np.searchsorted(labels, self.labels[members]))
        pairs = zip(labels.tolist(), (members[group] for group in by_group), strict=True)
        return dict(sorted(pairs, key=lambda pair: len(pair[1])))

    @cached_property
    def boundary(self) -> Ints:
        """The links between different components, or between a component and a curious agent."""
        topology = self.topology
        return np.flatnonzero(self.labels[topology.senders] != self.labels[topology.receivers])

    @cached_property
    def _boundary_ends(self) -> tuple[Ints, Ints]:
        """The labels at the sending and at the receiving end of each boundary link."""
        topology, links = self.topology, self.boundary
        return self.labels[topology.senders[links]], self.labels[topology.receivers[links]]

    @cached_property
    def boundary_sizes(self) -> Ints:
        """How many links lead into or out of each component."""
        tails, heads = (np.bincount(end, minlength=self.count + 1) for end in self._boundary_ends)
        return (tails + heads)[:-1]

    def net_inflow(self, by_link: LinkRows) -> Floats:
        """What enters each component minus what leaves it; NaN where some of that is unseen."""
        return net_inflow(*self._boundary_ends, by_link[self.boundary], self.count + 1)[:-1]

    def totals(self, rows: Floats) -> Floats:
        """From a row for each agent, the sum of the rows in each component."""
        return sum_by_label(self.labels, rows, self.count + 1)[:-1]
