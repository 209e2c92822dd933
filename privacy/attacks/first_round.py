"""What the views show of round 0, in which masks are sent, on a network that changes.

The published attacks read an agent's masked value off its first message after round 0, and take
off the masks that crossed its links. That gives a wrong number in two cases, which are found here:

- A mask never arrived. Its sender has subtracted it, but its receiver has not added it.
- The agent averaged before it first sent, as when it hears others while its only receiver is late.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ...basics.arrays import Bools, Ints
from ...network.faults import FaultMap
from ...network.presence import GONE, ON, Presence
from ...network.segments import AGENT_CHANGES, LINK_CHANGES
from ...network.topology import Topology
from ...records.views import View


class FirstRound(NamedTuple):
    """Who and what is there in round 0, which masks arrived, and when each agent next sends."""

    presence: Presence
    lost: Bools
    """For each link: whether the observers saw that its message never arrived."""
    doubtful: Bools
    """For each link: whether its message may have been lost, where the observers cannot see."""
    next_sending_rounds: Ints
    """For each agent: the round in which it first sends its masked value. It is −1 if it never
    does so, or has averaged before."""

    @property
    def delivering(self) -> Bools:
        """For each link: whether it was there in round 0, and is not known to have failed."""
        return (self.presence.links == ON) & ~self.lost

    @property
    def may_miss_masks(self) -> bool:
        return bool((self.lost | self.doubtful).any())


def logged_presences(view: View, topology: Topology) -> Iterator[Presence]:
    """Yield who is there in each round, which is public and so in every view."""
    presence = Presence.whole(topology)
    for segment in view.record.segments():
        for logged in segment.single_rounds():
            presence = presence.after(logged.extras[AGENT_CHANGES], logged.extras[LINK_CHANGES])
            yield presence


def next_sending_rounds(later_presences: Iterator[Presence], topology: Topology) -> Ints:
    """Read the rounds from 1 on, until every agent has either sent or averaged."""
    rounds = np.full(topology.agents, -1)
    waiting = np.ones(topology.agents, np.bool_)
    for round, presence in enumerate(later_presences, start=1):
        is_on = presence.links == ON
        senders = topology.senders[is_on]
        rounds[senders[waiting[senders]]] = round
        waiting[senders] = False
        waiting[topology.receivers[is_on]] = False
        if not waiting.any():
            break
    return rounds


def links_that_may_fail(faults: FaultMap, first: Presence, second: Presence | None) -> Bools:
    """Mark the links whose message of round 0 may never have arrived.

    A lost message is usually sent again until it arrives. It is given up only if its sender leaves
    or its link dies, and then that link is gone in the ``second`` round, if the run has one.
    """
    can_lose = np.full(len(first.links), faults.usual.can_lose)
    can_lose[list(faults.special)] = [link.can_lose for link in faults.special.values()]
    if faults.faults.retransmit and second is not None:
        can_lose &= second.links == GONE
    return can_lose & (first.links == ON)
