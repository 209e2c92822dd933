"""The tasks of agents that go in rounds: each sends, waits for its own inputs, and updates.

An agent waits for its in-neighbours only, so it may be rounds ahead of a distant one. The messages
of a round lie in *slots*, one for each link. Only where the network changes do all agents wait for
each other, at a barrier.
"""

import itertools
import math

import numpy as np
import trio
from trio.lowlevel import cancel_shielded_checkpoint, checkpoint

from ...network.conditions import end_of_window
from ...network.inboxes import RoundInbox
from ...network.links import Link, RoundLink, Wire
from ...network.presence import Presence, Roster
from ..planning.plan import Plan
from .journal import Journal, RoundReport
from .wiring import WiredAgent, wire_simulated_links


class RoundBarrier:
    """Where the network changes, decides between two rounds who takes part in the next.

    Agents wait here for each other in real time only. Their virtual clocks stay their own.
    """

    def __init__(self, plan: Plan) -> None:
        self._plan = plan
        self._roster = Roster(plan.faults, plan.topology, plan.seed)
        self.clocks_s = np.zeros(plan.topology.agents)
        """Each agent's virtual time. The roster moves on those who must wait for a change."""
        self._presence = self._roster.before_round(0, self.clocks_s, may_join=True)
        self._open_round = 0
        self._next_round_opened = trio.Event()
        self._last_told: list[Presence | None] = [None] * plan.topology.agents

    def open_next_round(self, finished_round: int) -> None:
        """Settle who is present in the round after this one, and let the waiting agents go."""
        self._open_round = finished_round + 1
        # A protocol whose step takes several rounds cannot take in a newcomer halfway through one.
        starts_a_step = self._open_round % self._plan.timeline.stride == 0
        self._presence = self._roster.before_round(
            self._open_round, self.clocks_s, may_join=starts_a_step
        )
        self._next_round_opened.set()
        self._next_round_opened = trio.Event()

    async def enter(self, wired: WiredAgent[RoundInbox], round: int, report: RoundReport) -> bool:
        """Wait until the round opens, and say whether the agent takes part in it.

        If it does, it is told of any change among its neighbours. The report learns who is present.
        """
        if round > self._open_round:
            await self._next_round_opened.wait()
        presence = self._presence
        report.presence = presence
        if presence.agents[wired.number] and self._last_told[wired.number] is not presence:
            self._last_told[wired.number] = presence
            wired.agent.update_neighbours(
                self._plan.deployment.neighbourhood(wired.number, presence)
            )
        return bool(presence.agents[wired.number])


def start_rounds(plan: Plan, journal: Journal, nursery: trio.Nursery) -> None:
    """Start one task for each agent, with a barrier between the rounds if the network changes."""
    barrier = None
    if plan.deployment.changing:
        barrier = RoundBarrier(plan)
        journal.on_complete = barrier.open_next_round
    for wired in wire_simulated_links(plan, journal.wire, RoundInbox, _make_round_link):
        nursery.start_soon(_run_agent, wired, journal, barrier, name="agent")


def _make_round_link(number: int, sender: str, wire: Wire, _: RoundInbox) -> Link:
    """Make a link that fills a slot on the wire. It needs no inbox, since the inbox reads slots."""
    return RoundLink(number, sender, wire)


async def _run_agent(
    wired: WiredAgent[RoundInbox], journal: Journal, barrier: RoundBarrier | None
) -> None:
    """Take one agent through its rounds, and report each of them to the journal.

    The task ends with the run, or when the agent fails or can never finish a round. An agent that
    is absent goes through the rounds too, and sends silence, so that nobody waits for it.

    This is the engine's innermost loop. It is one function, with its attributes in local names,
    because a further call for each agent and round would slow every run.
    """
    agent = wired.agent
    inbox = wired.inbox
    outlet = wired.outlet
    number = wired.number
    random = agent.random
    reports = journal.reports
    slots_by_round = journal.wire.slots
    pauses = tuple(wired.pauses)
    step_s = wired.step_s
    stop_s = wired.stop_s
    now_s = 0.0
    # Once the others have had their turn, most slots are full. That is cheaper than being woken
    # for each. Only agent 0 pays to check for cancellation: the others soon wait for it.
    let_others_send = checkpoint if number == 0 else cancel_shielded_checkpoint
    for round in itertools.count():
        report = reports[round]
        present = True
        has_sent = False
        try:
            if barrier is not None:
                present = await barrier.enter(wired, round, report)
                now_s = float(barrier.clocks_s[number])
            if pauses:
                now_s = end_of_window(pauses, now_s)
            if now_s >= stop_s and present:
                # It has stopped, and its neighbours are never told. It waits for nobody itself.
                report.stuck[number] = []
            else:
                if not agent.started and present:
                    agent.start()
                outgoing = agent.send(round) if present else [None] * len(outlet.links)
                report.sent += outlet.send(round, outgoing, now_s)
                has_sent = True
                await let_others_send()
                slots = slots_by_round[round]
                if slots.missing:
                    await inbox.wait(slots)
                # Without latency, nothing arrives after the agent's own clock.
                ready_s = inbox.complete_at_s(slots, now_s) if slots.latest_s > now_s else now_s
                if ready_s == math.inf and present and (dead_senders := inbox.never(slots)):
                    report.stuck[number] = dead_senders
                elif present:
                    now_s = ready_s + step_s
                    agent.receive(round, inbox.messages(slots))
                    report.states[number] = agent.state()
        except Exception as error:
            report.errors[number] = error
        if random.unlogged_draws or random.public_stream:
            wired.report_draws(report)
        if not has_sent:
            # The neighbours' tasks must not wait for these slots, or the round would never end.
            for link in outlet.links:
                link.give_up(round, math.inf)
        if barrier is not None:
            # An absent agent has no time of its own. The roster sets its clock when it joins.
            now_s *= present
            barrier.clocks_s[number] = now_s
        journal.agent_finished(round, report, now_s)
        if journal.ended or (present and report.states[number] is None):
            return
