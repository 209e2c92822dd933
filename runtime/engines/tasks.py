"""One trio task for each agent, and one link for each edge. There is no global clock.

Each task keeps its own virtual time, holds the sending ends of its out-links and its own inbox,
and wakes once for each step that it takes.
"""

import gc
from collections.abc import Generator
from contextlib import contextmanager

import trio

from ...network.timing import CLOCKS, ROUNDS
from ..planning.plan import Plan
from .clock_replay import ClockVerifier
from .clocks import start_clocks
from .journal import Journal
from .rounds import RoundVerifier, start_rounds
from .verification import AgentVerifier

_RARE = 1_000_000
_DRIVERS = {ROUNDS: (start_rounds, RoundVerifier), CLOCKS: (start_clocks, ClockVerifier)}


async def run_tasks(plan: Plan, journal: Journal) -> None:
    with rare_garbage_collection(), journal.scope:
        async with trio.open_nursery() as nursery:
            _DRIVERS[plan.timing][0](plan, journal, nursery)


def agent_verifier(plan: Plan) -> AgentVerifier:
    return _DRIVERS[plan.timing][1](plan)


@contextmanager
def rare_garbage_collection() -> Generator[None]:
    """Agents live to the end and make no cycles, so frequent searches for garbage find none."""
    thresholds = gc.get_threshold()
    # Of several runs at once, only the first changes the setting and puts it back.
    first = 0 < thresholds[0] < _RARE
    if first:
        gc.set_threshold(_RARE, *thresholds[1:])
    try:
        yield
    finally:
        if first:
            gc.set_threshold(*thresholds)
