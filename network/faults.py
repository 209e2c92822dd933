"""What goes wrong on links and in agents, as a scenario states it. Times are virtual seconds.

``Faults`` and its parts mirror the scenario's tables, and name links and agents as the user does.
``FaultMap`` checks them against a network, and answers what the engines and audits ask of them.

A *departure* is an agent that stops, or a link that goes down for good, in a scenario that sets
``detect``. The neighbours are told after that delay, and the run goes on without it. Without
``detect`` nobody is ever told, and the same event is a *lasting fault*, which ends the run.
"""

import math
from dataclasses import replace
from typing import Annotated

import numpy as np
from msgspec import Meta, Struct

from ..basics.errors import InputError
from .conditions import Conditions
from .latency import LONGEST_S, parse_latency
from .link_names import LinkName, Name, agent_mask, link_mask, link_number
from .schedule import Schedule
from .topology import Topology

# These rough bounds are far from any real use. They keep times finite, and runs from hanging.
Probability = Annotated[float, Meta(ge=0, le=1)]
Seconds = Annotated[float, Meta(ge=0, le=LONGEST_S)]
Pace = Annotated[float, Meta(ge=1e-12, le=1e12)]
Slowness = Annotated[float, Meta(ge=0.01, le=1e12)]
Burst = Annotated[float, Meta(ge=1, le=10_000)]

_MAX_LOSS = 0.999
"""A message takes 1 / (1 - loss) transmissions, each of which is simulated: here a thousand."""


class ScenarioTable(
    Struct, frozen=True, kw_only=True, forbid_unknown_fields=True, omit_defaults=True
):
    """A table of a scenario. It refuses unknown keys, and is stored without its defaults."""


class LinkFaults(ScenarioTable, frozen=True, kw_only=True):
    """Faults of one link that differ from the network's. None keeps the network's."""

    link: LinkName
    latency: str | float | None = None
    loss: Probability | None = None
    burst: Burst | None = None
    duplicate: Probability | None = None


class Outage(ScenarioTable, frozen=True, kw_only=True):
    """Links that carry nothing for a while: those listed, and those around a group of agents."""

    links: tuple[LinkName, ...] = ()
    isolate: tuple[Name, ...] = ()
    one_way: bool = False
    """Whether the isolated agents still hear the others, and only cannot reach them."""
    start: Seconds = 0.0
    end: Seconds | None = None
    """None means that it never ends."""


class AgentFaults(ScenarioTable, frozen=True, kw_only=True):
    """How one agent is slow, pauses, starts late or stops early."""

    name: Name
    slow: Slowness = 1.0
    """A factor on the time that its steps take."""
    pauses: tuple[tuple[Seconds, Seconds], ...] = ()
    start: Seconds = 0.0
    stop: Seconds | None = None


class Drop(ScenarioTable, frozen=True, kw_only=True):
    """Lose the first transmission on a link in a round."""

    link: LinkName
    round: Annotated[int, Meta(ge=0)]


class Faults(ScenarioTable, frozen=True, kw_only=True):
    """All the faults of a scenario. The first four are the ``Conditions`` of every usual link."""

    latency: str | float = 0.0
    loss: Probability = 0.0
    burst: Burst | None = None
    duplicate: Probability = 0.0
    retransmit: bool = True
    pace: Pace = 1.0
    """The seconds that an agent takes for a step."""
    links: tuple[LinkFaults, ...] = ()
    outages: tuple[Outage, ...] = ()
    agents: tuple[AgentFaults, ...] = ()
    drops: tuple[Drop, ...] = ()
    schedule: Probability | dict[str, Probability] | tuple[tuple[LinkName, ...], ...] | None = None
    detect: Seconds | None = None
    """How long it takes until the neighbours are told of a departure. None means never."""


class FaultMap:
    """Faults checked against a topology, and looked up by link or agent number."""

    def __init__(self, faults: Faults, topology: Topology) -> None:
        self.faults = faults
        self._topology = topology
        self.usual = Conditions(
            parse_latency(faults.latency), faults.loss, faults.burst, faults.duplicate
        )
        """The conditions of every link that is not ``special``."""
        self.special: dict[int, Conditions] = {}
        """The conditions of the links that the scenario singles out, by their numbers."""
        for link_faults in faults.links:
            self._add_link_faults(link_faults)
        for outage in faults.outages:
            self._add_outage(outage)
        for drop in faults.drops:
            self._add_drop(drop)
        self.of_agent = {topology.agent(agent.name): agent for agent in faults.agents}
        """The faults of the agents that have any, by their numbers."""
        self._check_agents()
        self.schedule = None if faults.schedule is None else Schedule(faults.schedule, topology)
        self._all_conditions = [self.usual, *self.special.values()]
        for conditions in self._all_conditions:
            _check_loss(conditions)

    def of_link(self, link: int) -> Conditions:
        return self.special.get(link, self.usual)

    def _add_link_faults(self, faults: LinkFaults) -> None:
        """Replace those of a link's conditions that its own table sets. Outages are added later."""
        link = link_number(self._topology, faults.link)
        before = self.of_link(link)
        self.special[link] = Conditions(
            latency=before.latency if faults.latency is None else parse_latency(faults.latency),
            loss=before.loss if faults.loss is None else faults.loss,
            burst=before.burst if faults.burst is None else faults.burst,
            duplicate=before.duplicate if faults.duplicate is None else faults.duplicate,
        )

    def _add_outage(self, outage: Outage) -> None:
        """Add an outage's window to the links that it lists, and those around isolated agents."""
        topology = self._topology
        end = math.inf if outage.end is None else outage.end
        _check_window("an outage", outage.start, end)
        isolated = agent_mask(topology, outage.isolate)
        cut = link_mask(topology, outage.links)
        cut |= isolated[topology.senders] & ~isolated[topology.receivers]
        if not outage.one_way:
            cut |= ~isolated[topology.senders] & isolated[topology.receivers]
        if not cut.any():
            raise InputError("an outage cuts no link. Give it `links`, or agents to `isolate`.")
        for link in np.flatnonzero(cut).tolist():
            windows = sorted((*self.of_link(link).outages, (outage.start, end)))
            self.special[link] = replace(self.of_link(link), outages=tuple(windows))

    def _add_drop(self, drop: Drop) -> None:
        link = link_number(self._topology, drop.link)
        rounds = self.of_link(link).dropped_rounds | {drop.round}
        self.special[link] = replace(self.of_link(link), dropped_rounds=rounds)

    def _check_agents(self) -> None:
        """Refuse an agent with two tables, times out of order, and a run that nobody starts."""
        agents = self.faults.agents
        if len(self.of_agent) < len(agents):
            raise InputError("an agent has two [[agents]] tables. Merge them into one.")
        for agent in agents:
            for start, end in agent.pauses:
                _check_window(f"a pause of agent {str(agent.name)!r}", start, end)
            if agent.start and agent.stop is not None:
                _check_window(f"agent {str(agent.name)!r}", agent.start, agent.stop)
        if sum(agent.start > 0 for agent in agents) == self._topology.agents:
            raise InputError("every agent starts late. Let at least one start at 0.")

    @property
    def fault_free(self) -> bool:
        """Whether every agent is sound, and every link always delivers, once and at once."""
        return not (self.of_agent or self.schedule) and not any(
            link.can_lose or link.duplicate or link.latency.mean_s for link in self._all_conditions
        )

    @property
    def starts_late(self) -> bool:
        """Whether any agent joins after the run has begun."""
        return any(agent.start for agent in self.faults.agents)

    @property
    def changing(self) -> bool:
        """Whether agents or links come and go while the run goes on."""
        return bool(self.schedule or self.starts_late or self._departures_s)

    @property
    def _departures_s(self) -> list[float]:
        """The times at which agents and links depart."""
        if self.faults.detect is None:
            return []
        times_s = [self.leaves_at_s(agent) for agent in self.of_agent]
        times_s += [link.dead_s for link in self._all_conditions]
        return [time_s for time_s in times_s if time_s < math.inf]

    def leaves_at_s(self, agent: int) -> float:
        """Give when an agent stops, if the others are to go on without it, and else infinity."""
        stop = self.of_agent[agent].stop if agent in self.of_agent else None
        return math.inf if stop is None or self.faults.detect is None else stop

    def last_change_s(self, until_told: bool) -> float:
        """Give the time of the last late start or departure, or 0 if there is none.

        With ``until_told``, a departure counts from when the neighbours are told of it.
        """
        delay_s = (self.faults.detect or 0.0) if until_told else 0.0
        starts_s = [agent.start for agent in self.faults.agents]
        return max([0.0, *starts_s, *(time_s + delay_s for time_s in self._departures_s)])

    @property
    def can_lose(self) -> bool:
        """Whether any transmission may be lost, even if it is then repeated."""
        return any(link.can_lose for link in self._all_conditions)

    @property
    def is_punctual(self) -> bool:
        """Whether no draw decides when a message arrives."""
        return not any(
            0 < link.loss < 1 or link.latency.is_random() for link in self._all_conditions
        )

    @property
    def is_unreliable(self) -> bool:
        """Whether any transmission may be lost or duplicated."""
        return any(link.can_lose or link.duplicate for link in self._all_conditions)

    @property
    def loses_for_good(self) -> bool:
        """Whether a round may have to do without a message."""
        return self.can_lose and not self.faults.retransmit

    @property
    def healed_at_s(self) -> float:
        """When the last outage or pause that ever ends is over."""
        ends_s = [outage.end or 0.0 for outage in self.faults.outages]
        ends_s += [end for agent in self.faults.agents for _, end in agent.pauses]
        return max(ends_s, default=0.0)

    @property
    def hop_s(self) -> float:
        """About how long news takes over the worst link, from the slowest agent.

        That is the latency, plus one step for each attempt until a message gets through. Losses
        take 1 / (1 - loss) attempts, and bursts are taken to stretch that by their length.
        """
        step_s = self.faults.pace * max([1, *(agent.slow for agent in self.faults.agents)])

        def crossing_s(link: Conditions) -> float:
            # A link that loses everything carries no news, so nobody waits for its attempts.
            delivered_share = 1 - link.loss if link.loss < 1 else 1
            return link.latency.mean_s + step_s * (link.burst or 1) / delivered_share

        return max(map(crossing_s, self._all_conditions))

    def first_lasting_fault(self) -> tuple[float, int] | None:
        """Give the earliest time from which some link never carries anything again, and that link.

        With ``detect`` there is none, as the run goes on without the link.
        """
        if self.faults.detect is not None:
            return None
        # Link 0 stands for all the usual links, and an agent's first link for the agent.
        times_and_links = [
            (start, link)
            for link, conditions in ({0: self.usual} | self.special).items()
            for start, end in conditions.down
            if end == math.inf
        ]
        times_and_links += [
            (agent.stop, int(self._topology.first_out_link[number]))
            for number, agent in self.of_agent.items()
            if agent.stop is not None
        ]
        return min(times_and_links, default=None)


def _check_loss(conditions: Conditions) -> None:
    """Refuse a loss that would take too long to simulate, or that its bursts cannot add up to."""
    if _MAX_LOSS < conditions.loss < 1:
        raise InputError(
            f"a loss of {conditions.loss} needs too many transmissions to simulate. "
            f"Give at most {_MAX_LOSS}, or 1 for a link that is down for good."
        )
    # At least one message gets through between two bursts, which bounds the share that is lost.
    if conditions.loss_after(lost=False) > 1:
        shortest_burst = conditions.loss / (1 - conditions.loss)
        raise InputError(
            f"bursts of {conditions.burst:g} are too short to lose {conditions.loss:g} of "
            f"all messages. Set burst to {math.ceil(shortest_burst)} or more."
        )


def _check_window(subject: str, start: float, end: float) -> None:
    if end <= start:
        raise InputError(
            f"{subject} ends at {end:g}, not after its start at {start:g}. Make it later."
        )
