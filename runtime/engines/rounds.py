"""Agents that go in rounds: each sends, waits for its own inputs, updates, and goes on."""

import itertools
import math

import numpy as np
import trio
from trio.lowlevel import cancel_shielded_checkpoint, checkpoint

from ...agents.agent import Agent
from ...network.episodes import Episode
from ...network.faults import end_of_window
from ...network.inboxes import RoundInbox
from ...network.links import Link, RoundLink, Wire
from ...network.messages import Message
from ...network.presence import Presence, Roster
from ..planning.plan import Plan
from .journal import Journal, Page
from .seats import Seat, live_seats
from .verification import AgentVerifier


class Gate:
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

    async def admits(self, seat: Seat[RoundInbox], round: int, page: Page) -> bool:
        if round > self._round:
            await self._opened.wait()
        presence = page.presence = self._presence
        if presence.agents[seat.number] and self._known[seat.number] is not presence:
            self._known[seat.number] = presence
            seat.agent.meet(self._plan.ensemble.neighbourhood(seat.number, presence))
        return bool(presence.agents[seat.number])


def start_rounds(plan: Plan, journal: Journal, nursery: trio.Nursery) -> None:
    gate = Gate(plan) if plan.ensemble.changing else None
    journal.on_complete = gate and gate.open_after
    for seat in live_seats(plan, journal.wire, RoundInbox, _round_link):
        nursery.start_soon(_take_rounds, seat, journal, gate, name="agent")


def _round_link(number: int, sender: str, wire: Wire, _: RoundInbox) -> Link:
    return RoundLink(number, sender, wire)


async def _take_rounds(seat: Seat[RoundInbox], journal: Journal, gate: Gate | None) -> None:
    agent, inbox, outlet, number = seat.agent, seat.inbox, seat.outlet, seat.number
    random, pages, in_flight, now_s = agent.random, journal.pages, journal.wire.slots, 0.0
    pauses, step_s, stop_s = tuple(seat.pauses), seat.step_s, seat.stop_s
    # After a pause most slots are filled, which is cheaper than being woken. One agent that
    # heeds a cancellation is enough: the others soon wait for it.
    pause = cancel_shielded_checkpoint if number else checkpoint
    for round in itertools.count():
        page, present, sent = pages[round], True, False
        try:
            if gate is not None:
                present = await gate.admits(seat, round, page)
                now_s = float(gate.clocks_s[number])
            if pauses:
                now_s = end_of_window(pauses, now_s)
            if now_s >= stop_s and present:
                page.waits[number] = []
            else:
                if not agent.started and present:
                    agent.start()
                outgoing = agent.send(round) if present else [None] * len(outlet.links)
                page.sent += outlet.send(round, outgoing, now_s)
                sent = True
                await pause()
                slots = in_flight[round]
                if slots.missing:
                    await inbox.wait(slots)
                # Without latency, nothing arrives after the agent's own clock.
                ready_s = inbox.complete_at_s(slots, now_s) if slots.latest_s > now_s else now_s
                if ready_s == math.inf and present and (never := inbox.never(slots)):
                    page.waits[number] = never
                elif present:
                    now_s = ready_s + step_s
                    agent.receive(round, inbox.messages(slots))
                    page.states[number] = agent.state()
        except Exception as error:
            page.errors[number] = error
        if random.fresh or random.opened:
            seat.hand_in_draws(page)
        if not sent:
            for link in outlet.links:
                link.give_up(round, math.inf)
        if gate is not None:
            gate.clocks_s[number] = now_s = now_s * present
        journal.sign(round, page, now_s)
        if journal.ended or (present and page.states[number] is None):
            return


class RoundVerifier(AgentVerifier):
    """The log says who took part in each round, and what arrived."""

    _met: Presence | None = None

    def _act(self, number: int) -> Agent:
        self._acting = number
        return self.agents[number]

    def _drive(self, logged: Episode, finished: bool) -> None:
        round, messages, topology = logged.start, logged.messages, self._topology
        presence, before = self.presence, self._met
        sent: list[Message] = [None] * topology.links
        firsts: list[int] = topology.first_out_link.tolist()
        self._met, active = presence, np.arange(topology.agents)
        active = active if presence is None else active[presence.agents]
        for number in (
            active if finished else np.unique(topology.senders[messages.links])
        ).tolist():
            agent = self._act(number)
            if presence is not before:
                agent.meet(self._plan.ensemble.neighbourhood(number, presence))
            if not agent.started:
                agent.start()
            sent[firsts[number] : firsts[number + 1]] = agent.send(round)
        self._compare(messages, [sent[link] for link in messages.links.tolist()])
        if not finished:
            return
        unlogged = np.flatnonzero(np.bincount(messages.links, None, len(sent)) == 0).tolist()
        self._require_logged(logged, [link for link in unlogged if sent[link] is not None])
        # What was sent has just been shown equal to what the log holds.
        inboxes: list[dict[str, Message]] = [{} for _ in self.agents]
        names, links = topology.names, messages.links[messages.delivered]
        ends = (links, topology.senders[links], topology.receivers[links])
        for link, sender, receiver in zip(*(each.tolist() for each in ends), strict=True):
            inboxes[receiver][names[sender]] = sent[link]
        for number in active.tolist():
            self._act(number).receive(round, inboxes[number])
