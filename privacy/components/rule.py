"""The component rule.

A link is hidden when neither end is curious and its scrambling is not read by a tap. Drop the
curious agents, keep the hidden links, and ignore direction. An observer who knows the gain, and
whose taps stay to the end, learns the sum of each connected component and nothing else.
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
from ...network.topology import Topology, groups_of, net_inflow, sum_by_label


def flow_of(deployment: Deployment) -> Flow:
    flow = deployment.protocol.shortcuts.flow
    assert flow is not None
    return flow


def follows_rule(deployment: Deployment) -> bool:
    """In whole numbers it still bounds what is learnt where the network changes."""
    protocol = deployment.protocol
    return (protocol.shortcuts if protocol.counting else deployment.shortcuts).flow is not None


def scrambling_weights(deployment: Deployment) -> Floats:
    """How much each scrambling round's flow moves a state, at a gain of 1."""
    timeline = deployment.timeline
    stepper, weights = (
        flow_of(deployment).scrambler(deployment.settings, 1.0),
        np.zeros(timeline.stride),
    )
    for slope in np.eye(timeline.stride):
        weights = stepper.advance(weights, slope)
    return np.tile(weights, timeline.scrambling // timeline.stride)


def hidden_links(
    visibility: Visibility, deployment: Deployment, opening: Presence | None = None
) -> Bools:
    """In a network that changes, only the links of its ``opening`` round carry scrambling."""
    if opening is not None:
        return hidden_links(visibility, deployment) & (opening.links == ON)
    if deployment.sealed:
        return ~visibility.own_links
    if flow_of(deployment).repeated:
        # Every message repeats the scrambling value, so a tap at any time reads it.
        return ~visibility.own_links & ~visibility.ever_tapped
    counting = np.flatnonzero(scrambling_weights(deployment))
    # The taps change only at their ends, so those are the rounds to look at.
    changes = [0, *(end for _, _, end in visibility.taps if end <= counting[-1])]
    read = np.ones(visibility.topology.links, dtype=np.bool_)
    for round in counting[np.searchsorted(counting, changes)].tolist():
        read &= visibility.tapped_in(round)
    return ~visibility.own_links & ~read


def taps_end(visibility: Visibility) -> bool:
    """Whether the rule is only an upper bound, because some tap is taken away."""
    return any(observer.end is not None for observer in visibility.observers)


@dataclass(frozen=True, eq=False)
class Partition:
    """The honest agents' components. The curious agents share the label ``count``."""

    topology: Topology
    hidden: Bools
    labels: Ints
    count: int

    @staticmethod
    def of(topology: Topology, curious: Bools, hidden: Bools) -> "Partition":
        ends = (topology.senders[hidden], topology.receivers[hidden])
        shape = (topology.agents, topology.agents)
        kept = csr_array((np.ones(len(ends[0]), np.int8), ends), shape=shape)
        found = csgraph.connected_components(kept, directed=False)[1]
        honest, numbers = np.unique(found[~curious], return_inverse=True)
        labels = np.full(topology.agents, len(honest))
        labels[~curious] = numbers
        return Partition(topology, hidden, labels, len(honest))

    @cached_property
    def sizes(self) -> Ints:
        return np.bincount(self.labels, minlength=self.count + 1)[:-1]

    @cached_property
    def first_members(self) -> Ints:
        return np.unique(self.labels, return_index=True)[1][: self.count]

    @cached_property
    def groups(self) -> dict[int, Ints]:
        """The members of each component of two or more, smallest first."""
        several = np.flatnonzero(self.sizes > 1)
        members = np.flatnonzero(np.isin(self.labels, several))
        found = groups_of(np.searchsorted(several, self.labels[members])) if len(several) else []
        pairs = zip(several.tolist(), (members[group] for group in found), strict=True)
        return dict(sorted(pairs, key=lambda pair: len(pair[1])))

    @cached_property
    def boundary(self) -> Ints:
        """The links between different components, or between a component and a curious agent."""
        topology = self.topology
        return np.flatnonzero(self.labels[topology.senders] != self.labels[topology.receivers])

    @cached_property
    def _boundary_ends(self) -> tuple[Ints, Ints]:
        topology, links = self.topology, self.boundary
        return self.labels[topology.senders[links]], self.labels[topology.receivers[links]]

    @cached_property
    def boundary_sizes(self) -> Ints:
        tails, heads = (np.bincount(end, minlength=self.count + 1) for end in self._boundary_ends)
        return (tails + heads)[:-1]

    def net_inflow(self, carried: Floats) -> Floats:
        """What enters each component minus what leaves it; NaN where some of that is unseen."""
        return net_inflow(*self._boundary_ends, carried[self.boundary], self.count + 1)[:-1]

    def totals(self, rows: Floats) -> Floats:
        return sum_by_label(self.labels, rows, self.count + 1)[:-1]
