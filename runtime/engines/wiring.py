"""Wire up the task engine: each agent with its own inbox and the sending ends of its links."""

import itertools
import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Generic, TypeVar

from ...agents.agent import Agent
from ...agents.factory import make_agents, seeded_streams
from ...basics.randomness import stream_keys
from ...network.faults import AgentFaults, Window
from ...network.faulty_links import FaultyLink
from ...network.latency import delays_in_turn
from ...network.links import Link, Wire
from ...network.outlets import Outlet, outlet_of
from ..planning.plan import Plan
from .journal import RoundReport

Inbox = TypeVar("Inbox")

_HEALTHY = AgentFaults(name="")


@dataclass(slots=True)
class WiredAgent(Generic[Inbox]):
    """All that one agent's task holds."""

    number: int
    agent: Agent
    inbox: Inbox
    outlet: Outlet
    step_s: float
    pauses: Sequence[Window]
    start_s: float
    stop_s: float

    def hand_in_draws(self, report: RoundReport) -> None:
        random = self.agent.random
        if random.fresh:
            report.draws[self.number], random.fresh = random.fresh, []
        if (public := random.opened) and public.fresh:
            report.public[self.number], public.fresh = public.fresh, []


def wire_agents(
    plan: Plan,
    agents: list[Agent],
    inbox_kind: Callable[[Sequence[str], Sequence[int]], Inbox],
    make_link: Callable[[int, str, Inbox], Link],
) -> list[WiredAgent[Inbox]]:
    topology, faults = plan.topology, plan.faults
    inward: list[int] = topology.in_links.data.tolist()
    bounds = itertools.pairwise(topology.in_links.indptr.tolist())
    inboxes = [
        inbox_kind(agent.protocol.in_neighbours, inward[first:stop])
        for agent, (first, stop) in zip(agents, bounds, strict=True)
    ]
    delay_keys = stream_keys(plan.seed, "delays", topology.links)
    receivers: list[int] = topology.receivers.tolist()
    firsts: list[int] = topology.first_out_link.tolist()
    wired_agents: list[WiredAgent[Inbox]] = []
    for number, agent in enumerate(agents):
        links, name = range(*firsts[number : number + 2]), topology.names[number]
        latencies = [faults.of_link(link).latency for link in links]
        own = faults.of_agent.get(number, _HEALTHY)
        wired = WiredAgent(
            number,
            agent,
            inboxes[number],
            outlet_of(
                [make_link(link, name, inboxes[receivers[link]]) for link in links],
                delays_in_turn(latencies, delay_keys[links.start : links.stop]),
            ),
            faults.faults.pace * own.slow,
            sorted(own.pauses),
            own.start,
            math.inf if own.stop is None else own.stop,
        )
        wired_agents.append(wired)
    return wired_agents


def wire_simulated_links(
    plan: Plan,
    wire: Wire,
    inbox_kind: Callable[[Sequence[str], Sequence[int]], Inbox],
    link_kind: Callable[[int, str, Wire, Inbox], Link],
    agents: list[Agent] | None = None,
) -> list[WiredAgent[Inbox]]:
    """With faults from the seed, and the plan's own agents unless others are given."""
    fault_keys = stream_keys(plan.seed, "links", plan.topology.links)

    def make_link(number: int, sender: str, inbox: Inbox) -> Link:
        link, conditions = link_kind(number, sender, wire, inbox), plan.faults.of_link(number)
        if conditions.can_lose or conditions.duplicate:
            leaves_s = plan.faults.leaves_at_s(int(plan.topology.senders[number]))
            return FaultyLink(
                link, conditions, plan.faults.faults, int(fault_keys[number]), leaves_s
            )
        return link

    return wire_agents(plan, agents or _agents_of(plan), inbox_kind, make_link)


def _agents_of(plan: Plan) -> list[Agent]:
    streams = seeded_streams(plan.deployment, plan.seed, plan.dimension)
    return make_agents(
        plan.deployment, plan.values, streams, draws=plan.draws, cipher_seed=plan.seed
    )
