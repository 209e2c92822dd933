"""Agents that go in rounds: each sends, waits for its own inputs, updates, and goes on."""

import itertools
import math

import numpy as np
import trio
from trio.lowlevel import cancel_shielded_checkpoint, checkpoint

from ...network.faults import end_of_window
from ...network.inboxes import RoundInbox
from ...network.links import Link, RoundLink, Wire
from ...network.presence import Presence, Roster
from ...network.segments import Segment
from ..lock_step import LockStep
from ..planning.plan import Plan
from .journal import Journal, RoundReport
from .verification import AgentVerifier
from .wiring import WiredAgent, wire_simulated_links


class RoundBarrier:
    """Where the network changes, settles between the rounds who takes part in the next.

    Agents wait here for each other in real time only. Their virtual clocks stay their own.
    """

    def __init__(self, plan: Plan) -> None:
        self._plan, self._roster = plan, Roster(plan.faults, plan.topology, plan.seed)
        self.clocks_s = np.zeros(plan.topology.agents)
        self._presence = self._roster.before_round(0, self.clocks_s, may_join=True)
        self._round, self._opened = 0, trio.Event()
        self._known: list[Presence | None] = [None] * plan.topology.agents

    def open_after(self, round: int) -> None:
        self._round, stride = round + 1, self._plan.timeline.stride
        self._presence = self._roster.before_round(
            round + 1, self.clocks_s, not self._round % stride
        )
        self._opened.set()
        self._opened = trio.Event()

    async def admits(self, wired: WiredAgent[RoundInbox], round: int, report: RoundReport) -> bool:
        if round > self._round:
            await self._opened.wait()
        presence = report.presence = self._presence
        if presence.agents[wired.number] and self._known[wired.number] is not presence:
            self._known[wired.number] = presence
            wired.agent.meet(self._plan.deployment.neighbourhood(wired.number, presence))
        return bool(presence.agents[wired.number])


def start_rounds(plan: Plan, journal: Journal, nursery: trio.Nursery) -> None:
    gate = RoundBarrier(plan) if plan.deployment.changing else None
    journal.on_complete = gate and gate.open_after
    for wired in wire_simulated_links(plan, journal.wire, RoundInbox, _round_link):
        nursery.start_soon(_take_rounds, wired, journal, gate, name="agent")


def _round_link(number: int, sender: str, wire: Wire, _: RoundInbox) -> Link:
    return RoundLink(number, sender, wire)


async def _take_rounds(
    wired: WiredAgent[RoundInbox], journal: Journal, gate: RoundBarrier | None
) -> None:
    agent, inbox, outlet, number = wired.agent, wired.inbox, wired.outlet, wired.number
    random, reports, in_flight, now_s = agent.random, journal.reports, journal.wire.slots, 0.0
    pauses, step_s, stop_s = tuple(wired.pauses), wired.step_s, wired.stop_s
    # After a pause most slots are filled, which is cheaper than being woken. One agent that
    # heeds a cancellation is enough: the others soon wait for it.
    pause = cancel_shielded_checkpoint if number else checkpoint
    for round in itertools.count():
        report, present, sent = reports[round], True, False
        try:
            if gate is not None:
                present = await gate.admits(wired, round, report)
                now_s = float(gate.clocks_s[number])
            if pauses:
                now_s = end_of_window(pauses, now_s)
            if now_s >= stop_s and present:
                report.waits[number] = []
            else:
                if not agent.started and present:
                    agent.start()
                outgoing = agent.send(round) if present else [None] * len(outlet.links)
                report.sent += outlet.send(round, outgoing, now_s)
                sent = True
                await pause()
                slots = in_flight[round]
                if slots.missing:
                    await inbox.wait(slots)
                # Without latency, nothing arrives after the agent's own clock.
                ready_s = inbox.complete_at_s(slots, now_s) if slots.latest_s > now_s else now_s
                if ready_s == math.inf and present and (never := inbox.never(slots)):
                    report.waits[number] = never
                elif present:
                    now_s = ready_s + step_s
                    agent.receive(round, inbox.messages(slots))
                    report.states[number] = agent.state()
        except Exception as error:
            report.errors[number] = error
        if random.fresh or random.opened:
            wired.hand_in_draws(report)
        if not sent:
            for link in outlet.links:
                link.give_up(round, math.inf)
        if gate is not None:
            gate.clocks_s[number] = now_s = now_s * present
        journal.sign(round, report, now_s)
        if journal.ended or (present and report.states[number] is None):
            return


class RoundVerifier(AgentVerifier):
    """The log says who took part in each round, and what arrived."""

    def __init__(self, plan: Plan) -> None:
        super().__init__(plan)
        self._lock_step = LockStep(plan.deployment, self.agents)

    def _drive(self, logged: Segment, finished: bool) -> None:
        try:
            self._replay_round(logged, finished)
        finally:
            self._acting = self._lock_step.acting

    def _replay_round(self, logged: Segment, finished: bool) -> None:
        round, messages = logged.start, logged.messages
        # In the round that a run failed in, only some agents got as far as sending.
        senders = None if finished else np.unique(self._topology.senders[messages.links]).tolist()
        sent = self._lock_step.send(round, self.presence, senders)
        self._compare(messages, [sent[link] for link in messages.links.tolist()])
        if not finished:
            return
        unlogged = np.flatnonzero(np.bincount(messages.links, None, len(sent)) == 0).tolist()
        self._require_logged(logged, [link for link in unlogged if sent[link] is not None])
        # What was sent has just been shown equal to what the log holds.
        delivered: list[int] = messages.links[messages.delivered].tolist()
        arrivals = zip(delivered, map(sent.__getitem__, delivered), strict=True)
        self._lock_step.receive(round, arrivals, self.presence)
