"""Connect the task engine's agents: each gets its own inbox and the sending ends of its links.

The sending ends together are the agent's *outlet*. The caller chooses the classes of inbox and
link, so the same wiring serves rounds and clocks, in a run, a replay or an audit.
"""

import itertools
import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Generic, TypeVar

from ...agents.agent import Agent
from ...agents.factory import make_agents, seeded_streams
from ...basics.randomness import stream_keys
from ...network.conditions import Window
from ...network.faults import AgentFaults
from ...network.faulty_links import FaultyLink
from ...network.latency import delays_in_turn
from ...network.links import Link, Wire
from ...network.outlets import Outlet, make_outlet_for
from ..planning.plan import Plan
from .journal import RoundReport

InboxT = TypeVar("InboxT")

_NO_AGENT_FAULTS = AgentFaults(name="")


@dataclass(slots=True)
class WiredAgent(Generic[InboxT]):
    """All that one agent's task holds: the agent, its links, and its times in virtual seconds."""

    number: int
    agent: Agent
    inbox: InboxT
    outlet: Outlet
    step_s: float
    """How long one of its steps takes."""
    pauses: Sequence[Window]
    start_s: float
    stop_s: float
    """When it stops for good, or infinity."""

    def report_draws(self, report: RoundReport) -> None:
        """Move the agent's new draws, both private and public, to the report."""
        random = self.agent.random
        if random.unlogged_draws:
            report.draws[self.number] = random.unlogged_draws
            random.unlogged_draws = []
        public_random = random.public_stream
        if public_random and public_random.unlogged_draws:
            report.public_draws[self.number] = public_random.unlogged_draws
            public_random.unlogged_draws = []


def wire_agents(
    plan: Plan,
    agents: list[Agent],
    make_inbox: Callable[[Sequence[str], Sequence[int]], InboxT],
    make_link: Callable[[int, str, InboxT], Link],
) -> list[WiredAgent[InboxT]]:
    """Give each agent an inbox, and an outlet whose links lead to its neighbours' inboxes.

    ``make_inbox`` takes the names of an agent's in-neighbours and the numbers of their links.
    ``make_link`` takes a link's number, its sender's name and its receiver's inbox.
    """
    topology = plan.topology
    faults = plan.faults
    links_by_receiver: list[int] = topology.in_links.data.tolist()
    receiver_bounds = itertools.pairwise(topology.in_links.indptr.tolist())
    inboxes = [
        make_inbox(agent.protocol.in_neighbours, links_by_receiver[start:stop])
        for agent, (start, stop) in zip(agents, receiver_bounds, strict=True)
    ]
    delay_keys = stream_keys(plan.seed, "delays", topology.links)
    receivers: list[int] = topology.receivers.tolist()
    first_out_links: list[int] = topology.first_out_link.tolist()
    wired_agents: list[WiredAgent[InboxT]] = []
    for number, agent in enumerate(agents):
        name = topology.names[number]
        out_links = range(first_out_links[number], first_out_links[number + 1])
        latencies = [faults.of_link(link).latency for link in out_links]
        outlet = make_outlet_for(
            [make_link(link, name, inboxes[receivers[link]]) for link in out_links],
            delays_in_turn(latencies, delay_keys[out_links.start : out_links.stop]),
        )
        agent_faults = faults.of_agent.get(number, _NO_AGENT_FAULTS)
        wired_agents.append(
            WiredAgent(
                number,
                agent,
                inboxes[number],
                outlet,
                step_s=faults.faults.pace * agent_faults.slow,
                pauses=sorted(agent_faults.pauses),
                start_s=agent_faults.start,
                stop_s=math.inf if agent_faults.stop is None else agent_faults.stop,
            )
        )
    return wired_agents


def wire_simulated_links(
    plan: Plan,
    wire: Wire,
    make_inbox: Callable[[Sequence[str], Sequence[int]], InboxT],
    make_reliable_link: Callable[[int, str, Wire, InboxT], Link],
    agents: list[Agent] | None = None,
) -> list[WiredAgent[InboxT]]:
    """Connect agents by links that lose and repeat messages as the plan's faults and seed say.

    Every transmission is shown to ``wire``, for the log. Unless ``agents`` are given, as an audit
    gives its traced ones, they are made from the plan.
    """
    fault_keys = stream_keys(plan.seed, "links", plan.topology.links)

    def make_link(number: int, sender: str, inbox: InboxT) -> Link:
        link = make_reliable_link(number, sender, wire, inbox)
        conditions = plan.faults.of_link(number)
        if not (conditions.can_lose or conditions.duplicate):
            return link
        leaves_s = plan.faults.leaves_at_s(int(plan.topology.senders[number]))
        return FaultyLink(link, conditions, plan.faults.faults, int(fault_keys[number]), leaves_s)

    return wire_agents(plan, agents or _make_seeded_agents(plan), make_inbox, make_link)


def _make_seeded_agents(plan: Plan) -> list[Agent]:
    """Make the agents of a real run, whose draws and link keys come from the plan's seed."""
    streams = seeded_streams(plan.deployment, plan.seed, plan.dimension)
    return make_agents(
        plan.deployment, plan.values, streams, draws=plan.draws, cipher_seed=plan.seed
    )
