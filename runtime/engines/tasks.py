"""The task engine: one trio task for each agent, and one link for each edge.

There is no global clock. Each task keeps its own virtual time, holds the sending ends of its
out-links and its own inbox, and wakes once for each step that it takes. A protocol either goes in
rounds or ticks by clocks, and this module picks the code for the one or the other.
"""

import gc
from collections.abc import Generator
from contextlib import contextmanager

import trio

from ..planning.plan import Plan
from .agent_verifier import AgentVerifier
from .clock_tasks import start_clocks
from .clock_verifier import ClockVerifier
from .journal import Journal
from .round_verifier import RoundVerifier
from .rounds import start_rounds

_RARE_COLLECTION_THRESHOLD = 1_000_000
"""The new objects between two garbage collections, where Python's default is a few thousand at
most. Any size that makes collections rare would do. It stays finite so that memory is still freed
if a user's protocol does make cycles."""


async def run_tasks(plan: Plan, journal: Journal) -> None:
    """Run every agent as a task, until the journal ends the run by cancelling them all."""
    start_agents = start_rounds if plan.timing.in_step else start_clocks
    with rare_garbage_collection(), journal.scope:
        async with trio.open_nursery() as nursery:
            start_agents(plan, journal, nursery)


def make_agent_verifier(plan: Plan) -> AgentVerifier:
    """Make the verifier that replays this engine's runs, in rounds or by clocks."""
    return RoundVerifier(plan) if plan.timing.in_step else ClockVerifier(plan)


@contextmanager
def rare_garbage_collection() -> Generator[None]:
    """Make Python's garbage collector run rarely inside this block.

    Agents live to the end and make no cycles, so frequent collections would cost time and free
    nothing.
    """
    thresholds = gc.get_threshold()
    # Of several runs at once, only the first changes the setting and puts it back. A threshold of
    # 0 means that the user has turned collection off.
    must_raise = 0 < thresholds[0] < _RARE_COLLECTION_THRESHOLD
    if must_raise:
        gc.set_threshold(_RARE_COLLECTION_THRESHOLD, *thresholds[1:])
    try:
        yield
    finally:
        if must_raise:
            gc.set_threshold(*thresholds)
