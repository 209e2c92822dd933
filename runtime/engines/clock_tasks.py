"""The tasks of agents without rounds. ``clocks`` explains bookings, turns and spans."""

import itertools

import trio

from ...network.inboxes import TimedInbox
from ...network.task_waker import TaskWaker
from ..planning.plan import Plan
from .clocks import Clock, ClockScheduler, choose_link_maker
from .journal import Journal
from .wiring import wire_simulated_links


def start_clocks(plan: Plan, journal: Journal, nursery: trio.Nursery) -> None:
    """Start one task for each agent, and one more that reports each span to the journal.

    No task schedules the others. The last agent to act in a turn wakes those of the next turn, or
    the reporting task if the span is over.
    """
    wired_agents = wire_simulated_links(plan, journal.wire, TimedInbox, choose_link_maker(plan))
    scheduler = ClockScheduler(plan, wired_agents)
    reporter = TaskWaker()
    yet_to_act = 0

    def start_next_turn() -> None:
        nonlocal yet_to_act
        turn = scheduler.next_turn()
        yet_to_act = len(turn)
        for clock in turn:
            clock.has_turn = True
            clock.wake()
        if not yet_to_act:
            reporter.wake()

    async def run_agent(clock: Clock) -> None:
        nonlocal yet_to_act
        while True:
            # A turn can come while the task is awake: before it first runs, or from itself.
            if not clock.has_turn:
                await clock.sleep()
            clock.has_turn = False
            clock.act()
            yet_to_act -= 1
            if not yet_to_act:
                start_next_turn()

    async def report_spans() -> None:
        for round in itertools.count():
            scheduler.open_span(round)
            start_next_turn()
            if yet_to_act:
                await reporter.sleep()
            else:
                # Nobody acts in this span, but the run must still be open to cancellation.
                await trio.lowlevel.checkpoint()
            scheduler.close_span()
            for wired in wired_agents:
                if wired.agent.random.unlogged_draws or wired.agent.random.public_stream:
                    wired.report_draws(scheduler.report)
            journal.complete(round, scheduler.report)
            if journal.ended:
                return

    for clock in scheduler.clocks:
        nursery.start_soon(run_agent, clock, name="agent")
    nursery.start_soon(report_spans)
