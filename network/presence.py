"""Who is there: agents that start late or stop, and links that are scheduled or gone for good.

A link *stands* from when both its agents have started until they are told that it is gone. That
comes ``detect`` seconds after either agent stops or the link goes down for good. A standing link
is on in a round, unless a schedule leaves it idle.

Without rounds, all agents share one time, and who is there follows from it. With rounds, each agent
has a virtual clock of its own, and all must agree on who takes part in a round. So changes fall
between rounds, and are decided from all the clocks together.
"""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..basics.arrays import Bools, Floats, Ints
from ..basics.randomness import stream_keys
from .conditions import end_of_window
from .faults import FaultMap
from .segments import AGENT_CHANGES, LINK_CHANGES, Samples, samples_in
from .topology import Topology

# These are the states of a link. Logs store them by number.
GONE = 0
"""The link does not stand: not yet, or no longer."""
IDLE = 1
"""The link stands, but the schedule leaves it out of this round."""
ON = 2


@dataclass(frozen=True, eq=False)
class Presence:
    """Which agents take part in a round, and the state of each link in it."""

    topology: Topology
    agents: Bools
    links: Ints
    """``GONE``, ``IDLE`` or ``ON``, for each link."""
    pending: bool = False
    """Whether some agent or link is still to start or to go."""

    @staticmethod
    def whole(topology: Topology) -> "Presence":
        """Give the presence in which every agent is there and every link is on."""
        return Presence(topology, np.ones(topology.agents, np.bool_), np.full(topology.links, ON))

    @cached_property
    def in_degrees(self) -> Ints:
        """How many of each agent's in-links are on."""
        receivers = self.topology.receivers[self.links == ON]
        return np.bincount(receivers, minlength=len(self.agents)).astype(np.int64)

    def changes_from(self, before: "Presence", round: int) -> dict[str, Samples]:
        """Give the two tables in which a log keeps the agents and links that changed, by name."""

        def changes(old_states: Bools | Ints, new_states: Bools | Ints) -> Samples:
            changed = np.flatnonzero(new_states != old_states)
            return samples_in(round, changed, new_states[changed, None].astype(np.float64))

        return {
            AGENT_CHANGES: changes(before.agents, self.agents),
            LINK_CHANGES: changes(before.links, self.links),
        }

    def after(self, agent_changes: Samples, link_changes: Samples) -> "Presence":
        """Apply the changes that ``changes_from`` gave. Without any, give this very object."""
        if not len(agent_changes) and not len(link_changes):
            return self
        agents = self.agents.copy()
        agents[agent_changes.agents] = agent_changes.values[:, 0]
        links = self.links.copy()
        # The table of links has their numbers in its column of agents.
        links[link_changes.agents] = link_changes.values[:, 0]
        return Presence(self.topology, agents, links)


class Roster:
    """Works out who is there, from the times in the faults.

    An engine without rounds asks ``at``. One with rounds calls ``before_round`` for each in turn.
    If the scenario has no ``detect``, nobody is ever told of a departure, and so nothing is gone.
    """

    def __init__(self, faults: FaultMap, topology: Topology, seed: int) -> None:
        self._faults = faults
        self._topology = topology
        self._link_ends = (topology.senders, topology.receivers)
        self._schedule_keys = stream_keys(seed, "schedule", topology.links)

        self.start_s = np.zeros(topology.agents)
        """When each agent starts."""
        self.stop_s = np.full(topology.agents, math.inf)
        """When each agent leaves."""
        for agent, agent_faults in faults.of_agent.items():
            self.start_s[agent] = agent_faults.start
            self.stop_s[agent] = faults.leaves_at_s(agent)

        senders, receivers = self._link_ends
        self._link_cut_s = _link_cut_times(faults, topology)
        self._link_start_s = np.maximum(self.start_s[senders], self.start_s[receivers])
        first_stop_s = np.minimum(self.stop_s[senders], self.stop_s[receivers])
        link_end_s = np.minimum(self._link_cut_s, first_stop_s)
        detect_s = faults.faults.detect or 0.0
        self.told_s: Floats = np.where(self._link_start_s < link_end_s, link_end_s + detect_s, 0)
        """When each link's ends are told that it is gone; 0 for one that never stands."""
        times_s = np.unique(np.concatenate((self.start_s, self.stop_s, self.told_s)))
        self._change_times_s = times_s[np.isfinite(times_s)]

        self._last_presence: Presence | None = None
        # With rounds, these say who has yet to join, who is there, and which links stand.
        self._waiting = np.ones(topology.agents, np.bool_)
        self._present = np.zeros(topology.agents, np.bool_)
        self._standing = np.zeros(topology.links, np.bool_)

    def times_within(self, start_s: float, end_s: float) -> list[float]:
        """List the start of a span, and each later moment in it at which something changes."""
        times_s = self._change_times_s
        return [start_s, *times_s[(times_s > start_s) & (times_s < end_s)].tolist()]

    def at(self, time_s: float, round: int) -> Presence:
        """Give who is there at a time, in a run without rounds. ``round`` serves the schedule."""
        agents = (self.start_s <= time_s) & (time_s < self.stop_s)
        standing = (self._link_start_s <= time_s) & (time_s < self.told_s)
        pending = bool(time_s < self._change_times_s[-1])
        return self._make_presence(agents, standing, round, pending)

    def before_round(self, round: int, clocks_s: Floats, may_join: bool) -> Presence:
        """Let agents join and leave before a round, and give who takes part in it.

        ``clocks_s`` has each agent's virtual time. It is changed in place: an agent that must wait,
        for a newcomer or for news of a departure, has its clock put forward.
        """
        if may_join and self._waiting.any():
            self._admit_newcomers(round, clocks_s)
        # Waiting for news of one departure may carry an agent past the time of the next.
        while self._dismiss_leavers(clocks_s):
            pass
        pending = (
            self._waiting.any()
            or np.isfinite(self.stop_s[self._present]).any()
            or np.isfinite(self._link_cut_s[self._standing]).any()
        )
        return self._make_presence(self._present, self._standing, round, bool(pending))

    def _make_presence(self, agents: Bools, standing: Bools, round: int, pending: bool) -> Presence:
        """Apply the schedule to the standing links, and give the round's presence.

        If nothing has changed, it is the same object as last time, so callers can test with ``is``.
        """
        schedule = self._faults.schedule
        scheduled = True if schedule is None else schedule.links_in(round, self._schedule_keys)
        links = np.where(standing, np.where(scheduled, ON, IDLE), GONE)
        last = self._last_presence
        if (
            last is not None
            and last.pending == pending
            and np.array_equal(last.links, links)
            and np.array_equal(last.agents, agents)
        ):
            return last
        self._last_presence = Presence(self._topology, agents.copy(), links, pending)
        return self._last_presence

    def _admit_newcomers(self, round: int, clocks_s: Floats) -> None:
        """Let each waiting agent join once all its neighbours' clocks have passed its start."""
        senders, receivers = self._link_ends
        local_time_s = self._local_times_s(round, clocks_s)
        joining = self._waiting & (self.start_s <= local_time_s)
        self._waiting &= ~joining
        self._present |= joining
        clocks_s[joining] = local_time_s[joining]

        new_links = joining[senders] | joining[receivers]
        new_links &= self._present[senders] & self._present[receivers]
        # A link that goes down for good before its agents have both started never stands.
        new_links &= self.told_s > 0
        self._standing |= new_links
        for end in self._link_ends:
            np.maximum.at(clocks_s, end[new_links], self._link_start_s[new_links])

    def _local_times_s(self, round: int, clocks_s: Floats) -> Floats:
        """Give the time around each agent: the earliest clock among its neighbours that are there.

        An agent without such a neighbour takes the earliest clock of all. If nobody is there, the
        time is 0 in the first round, and later it skips ahead to the next agent's start.
        """
        senders, receivers = self._link_ends
        running_clocks_s = np.where(self._present, clocks_s, math.inf)
        local_time_s = np.full(len(clocks_s), math.inf)
        np.minimum.at(local_time_s, senders, running_clocks_s[receivers])
        np.minimum.at(local_time_s, receivers, running_clocks_s[senders])
        if self._present.any():
            network_time_s = running_clocks_s.min()
        elif round == 0:
            network_time_s = 0.0
        else:
            network_time_s = max(clocks_s.max(), self.start_s[self._waiting].min())
        local_time_s[np.isinf(local_time_s)] = network_time_s
        return local_time_s

    def _dismiss_leavers(self, clocks_s: Floats) -> bool:
        """Take out the agents and links that could not last another round. Tell if any link went.

        A round needs every neighbour's message. So an agent leaves once its own clock, or any
        neighbour's, has reached its stop. The ends of a lost link then wait until they are told.
        """
        senders, receivers = self._link_ends
        standing = self._standing
        self._skip_pauses(clocks_s)
        link_time_s = np.maximum(clocks_s[senders], clocks_s[receivers])
        latest_nearby_s = clocks_s.copy()
        for end in self._link_ends:
            np.maximum.at(latest_nearby_s, end[standing], link_time_s[standing])

        leaving = self._present & (latest_nearby_s >= self.stop_s)
        went_down = link_time_s >= self._link_cut_s
        lost_links = standing & (leaving[senders] | leaving[receivers] | went_down)
        self._present &= ~leaving
        self._standing &= ~lost_links
        for end in self._link_ends:
            np.maximum.at(clocks_s, end[lost_links], self.told_s[lost_links])
        return bool(lost_links.any())

    def _skip_pauses(self, clocks_s: Floats) -> None:
        """Put each paused agent's clock forward to the pause's end, or to its stop if sooner."""
        for agent, agent_faults in self._faults.of_agent.items():
            awake_s = end_of_window(sorted(agent_faults.pauses), clocks_s[agent])
            clocks_s[agent] = max(clocks_s[agent], min(awake_s, self.stop_s[agent]))


def _link_cut_times(faults: FaultMap, topology: Topology) -> Floats:
    """Give when each link goes down for good, or infinity if it does not or nobody would be told.

    Where every link has a reverse, the two go together, so that the network stays symmetric.
    """
    cut_s = np.full(topology.links, math.inf)
    if faults.faults.detect is not None:
        cut_s[:] = faults.usual.dead_s
        cut_s[list(faults.special)] = [link.dead_s for link in faults.special.values()]
    if topology.symmetric:
        cut_s = np.minimum(cut_s, cut_s[topology.reverse_links])
    return cut_s


def initial_presence(faults: FaultMap, topology: Topology, seed: int) -> Presence | None:
    """Give who is there in round 0, or None if the network never changes."""
    if not faults.changing:
        return None
    return Roster(faults, topology, seed).before_round(0, np.zeros(topology.agents), may_join=True)
