"""Who is there: agents that start late or stop, and links that are scheduled or gone for good."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..basics.arrays import Bools, Floats, Ints
from ..basics.randomness import stream_keys
from .faults import FaultMap, end_of_window
from .segments import AGENT_CHANGES, LINK_CHANGES, Samples, samples_in
from .topology import Topology

GONE, IDLE, ON = 0, 1, 2
"""A link is idle when the schedule leaves it out of a round."""


@dataclass(frozen=True, eq=False)
class Presence:
    topology: Topology
    agents: Bools
    links: Ints
    pending: bool = False
    """Whether some agent or link is still to start or to go."""

    @staticmethod
    def whole(topology: Topology) -> "Presence":
        return Presence(topology, np.ones(topology.agents, np.bool_), np.full(topology.links, ON))

    @cached_property
    def in_degrees(self) -> Ints:
        heard = self.topology.receivers[self.links == ON]
        return np.bincount(heard, minlength=len(self.agents)).astype(np.int64)

    def changes_from(self, before: "Presence", round: int) -> dict[str, Samples]:
        """The rows that a log keeps."""
        tables: dict[str, Samples] = {}
        for name, now, then in (
            (AGENT_CHANGES, self.agents, before.agents),
            (LINK_CHANGES, self.links, before.links),
        ):
            changed = np.flatnonzero(now != then)
            tables[name] = samples_in(round, changed, now[changed, None].astype(np.float64))
        return tables

    def after(self, agent_changes: Samples, link_changes: Samples) -> "Presence":
        if not len(agent_changes) + len(link_changes):
            return self
        agents, links = self.agents.copy(), self.links.copy()
        agents[agent_changes.agents] = agent_changes.values[:, 0]
        links[link_changes.agents] = link_changes.values[:, 0]
        return Presence(self.topology, agents, links)


class Roster:
    """Turns the faults' times into who is there. One who was never told of is never gone."""

    def __init__(self, faults: FaultMap, topology: Topology, seed: int) -> None:
        self._faults, self._topology = faults, topology
        self._ends = ends = (topology.senders, topology.receivers)
        self._detect_s = faults.faults.detect or 0.0
        self.start_s, self.stop_s = np.zeros(topology.agents), np.full(topology.agents, math.inf)
        self._cut_s = np.full(topology.links, math.inf)
        for agent, entry in faults.of_agent.items():
            self.start_s[agent] = entry.start
            self.stop_s[agent] = faults.leaves_at_s(agent)
        if faults.faults.detect is not None:
            self._cut_s[:] = faults.usual.dead_s
            self._cut_s[list(faults.special)] = [each.dead_s for each in faults.special.values()]
        if topology.symmetric:
            self._cut_s = np.minimum(self._cut_s, self._cut_s[topology.reverse_links])
        self._born_s = np.maximum(*(self.start_s[end] for end in ends))
        self._ends_s = np.minimum(self._cut_s, np.minimum(*(self.stop_s[end] for end in ends)))
        self.told_s: Floats = np.where(
            self._born_s < self._ends_s, self._ends_s + self._detect_s, 0
        )
        """When each link's ends are told that it is gone; 0 for one that never stood."""
        times = np.unique(np.concatenate((self.start_s, self.stop_s, self.told_s)))
        self._times_s = times[np.isfinite(times)]
        self._keys = stream_keys(seed, "schedule", topology.links)
        self._last: Presence | None = None
        self._waiting = np.ones(topology.agents, np.bool_)
        self._present = np.zeros(topology.agents, np.bool_)
        self._standing = np.zeros(topology.links, np.bool_)

    def _presence(self, agents: Bools, standing: Bools, round: int, pending: bool) -> Presence:
        """The same object as before, if nothing has changed."""
        schedule, last = self._faults.schedule, self._last
        listed = True if schedule is None else schedule.links_in(round, self._keys)
        links = np.where(standing, np.where(listed, ON, IDLE), GONE)
        same = last and np.array_equal(last.links, links) and np.array_equal(last.agents, agents)
        if not (last and same and last.pending == pending):
            last = self._last = Presence(self._topology, agents.copy(), links, pending)
        return last

    def times_within(self, start_s: float, end_s: float) -> list[float]:
        """The start of a span, and each later moment in it at which something changes."""
        times = self._times_s
        return [start_s, *times[(times > start_s) & (times < end_s)].tolist()]

    def at(self, time_s: float, round: int) -> Presence:
        """Without rounds, time is the same for all."""
        agents = (self.start_s <= time_s) & (time_s < self.stop_s)
        standing = (self._born_s <= time_s) & (time_s < self.told_s)
        return self._presence(agents, standing, round, bool(time_s < self._times_s[-1]))

    def before_round(self, round: int, clocks_s: Floats, may_join: bool) -> Presence:
        """With rounds, each agent has its own clock, which this puts on to when it may go on."""
        if may_join and self._waiting.any():
            self._admit(round, clocks_s)
        while self._dismiss(clocks_s):
            pass
        doomed = self.stop_s[self._present], self._cut_s[self._standing]
        pending = self._waiting.any() or any(np.isfinite(each).any() for each in doomed)
        return self._presence(self._present, self._standing, round, bool(pending))

    def _admit(self, round: int, clocks_s: Floats) -> None:
        """An agent joins once the clocks of all its neighbours have passed its start."""
        present, (senders, receivers) = self._present, self._ends
        running_s = np.where(present, clocks_s, math.inf)
        front_s = np.full(len(present), math.inf)
        np.minimum.at(front_s, senders, running_s[receivers])
        np.minimum.at(front_s, receivers, running_s[senders])
        if not present.any():
            running_s[:] = max(clocks_s.max(), self.start_s[self._waiting].min()) if round else 0
        front_s[np.isinf(front_s)] = running_s.min()
        due = self._waiting & (self.start_s <= front_s)
        self._waiting &= ~due
        clocks_s[due] = front_s[due]
        present |= due
        fresh = (due[senders] | due[receivers]) & present[senders] & present[receivers]
        fresh &= self.told_s > 0
        self._standing |= fresh
        for end in self._ends:
            np.maximum.at(clocks_s, end[fresh], self._born_s[fresh])

    def _dismiss(self, clocks_s: Floats) -> bool:
        """Take out whoever could not finish another round. Their neighbours wait to be told."""
        standing, (senders, receivers) = self._standing, self._ends
        for agent, entry in self._faults.of_agent.items():
            awake_s = end_of_window(sorted(entry.pauses), clocks_s[agent])
            clocks_s[agent] = max(clocks_s[agent], min(awake_s, self.stop_s[agent]))
        later_s = np.maximum(clocks_s[senders], clocks_s[receivers])
        latest_s = clocks_s.copy()
        for end in self._ends:
            np.maximum.at(latest_s, end[standing], later_s[standing])
        leaving = self._present & (latest_s >= self.stop_s)
        cut = standing & (leaving[senders] | leaving[receivers] | (later_s >= self._cut_s))
        self._present &= ~leaving
        standing &= ~cut
        for end in self._ends:
            np.maximum.at(clocks_s, end[cut], self.told_s[cut])
        return bool(cut.any())


def opening_of(faults: FaultMap, topology: Topology, seed: int) -> Presence | None:
    """Round 0 of a network that changes."""
    if not faults.changing:
        return None
    return Roster(faults, topology, seed).before_round(0, np.zeros(topology.agents), may_join=True)
