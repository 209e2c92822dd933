"""Collects what free-running agents report, and passes it on one whole round at a time.

Agents may run ahead of each other. Whatever happens after the round that ends the run is discarded,
exceptions too, so the result does not depend on trio's order.
"""

import contextlib
import math
from collections import defaultdict
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import trio

from ...agents.mistakes import Mistake, ProtocolError
from ...agents.sending import described
from ...basics.arrays import Floats
from ...basics.text import listing
from ...network.episodes import ANSWERS, PUBLIC_DRAWS, Episode, Samples, samples_in
from ...network.links import Wire
from ...network.presence import Presence
from ..planning.plan import Plan
from .referee import Ending, Referee


@dataclass(slots=True)
class Page:
    """One round."""

    states: list[Any]
    missing: int
    time_s: float = 0.0
    sent: int = 0
    scrambled: bool = True
    presence: Presence | None = None
    draws: dict[int, list[float]] = field(default_factory=dict[int, list[float]])
    public: dict[int, list[float]] = field(default_factory=dict[int, list[float]])
    errors: dict[int, Exception] = field(default_factory=dict[int, Exception])
    waits: dict[int, list[str]] = field(default_factory=dict[int, list[str]])


@dataclass
class Tally:
    """What an engine has done so far."""

    states: Floats
    messages: int = 0
    lost: int = 0
    time_s: float = 0.0


class Journal:
    def __init__(
        self, plan: Plan, referee: Referee, tally: Tally, record: Callable[[Episode], None]
    ) -> None:
        self.wire = Wire(plan.logged_rounds, plan.topology.links)
        self.scope = trio.CancelScope()
        self.ended = False
        """Whether it has cancelled ``scope``. Asking the scope is too slow for every step."""
        self.referee = referee
        self.on_complete: Callable[[int], None] | None = None
        """Hears of each round after which the run goes on."""
        self._shape = referee.target.shape
        self._plan, self._tally, self._record = plan, tally, record
        agents = plan.topology.agents
        self.pages: dict[int, Page] = defaultdict(lambda: Page([None] * agents, agents))

    def sign(self, round: int, page: Page, time_s: float) -> None:
        """One more agent has finished the round, or has failed in it."""
        if time_s > page.time_s:
            page.time_s = time_s
        page.missing -= 1
        if not page.missing and not self.ended:
            self.complete(round, self.pages.pop(round))

    def complete(self, round: int, page: Page) -> None:
        plan, tally, target = self._plan, self._tally, self.referee.target
        tally.messages += page.sent + self.wire.repeats.pop(round, 0)
        tally.lost += self.wire.losses.pop(round, 0)
        tally.time_s = max(page.time_s, tally.time_s)
        present = self._present_states(page)
        failed, extras = bool(page.errors or page.waits), dict[str, Samples]()
        if page.presence is not None:
            extras = page.presence.changes_from(
                target.presence or Presence.whole(plan.topology), round
            )
        if page.public:
            extras[PUBLIC_DRAWS] = _draws_of(round, page.public)
        if not failed:
            changed = (target.moves or not round) and target.update(
                round, self._shape, page.presence
            )
            if changed and target.moves:
                extras[ANSWERS] = samples_in(round, np.zeros(1, np.int32), target.row[None])
            tally.states = present
            if page.presence is not None:
                tally.states = np.full((plan.topology.agents, present.shape[1]), np.nan)
                tally.states[page.presence.agents] = present
        if round < plan.logged_rounds:
            messages = self.wire.take(round, by_time=not plan.timing.in_step)
            states = states_of(round, tally.states[: 0 if failed else None])
            self._record(
                Episode(round, round + 1, messages, states, _draws_of(round, page.draws), extras)
            )
        self.wire.slots.pop(round, None)
        if page.errors:
            agent = min(page.errors)
            self._end()
            kind = plan.ensemble.protocol.kind
            raise ProtocolError(plan.topology.names[agent], round, page.errors[agent], kind)
        if page.waits:
            self.referee.ending = Ending(False, self._stranded(round, page))
        if failed or self.referee.is_over(present, page.time_s, page.scrambled):
            self._end()
        elif self.on_complete is not None:
            self.on_complete(round)

    def _end(self) -> None:
        self.ended = True
        self.scope.cancel()

    def _present_states(self, page: Page) -> Floats:
        """A flat row for each agent that is there. States of unequal shapes are an error."""
        states = [] if page.errors or page.waits else page.states
        if page.presence is not None:
            states = [state for state in states if state is not None]
        if states and not self.referee.rounds:
            self._shape = np.shape(states[0])
        with contextlib.suppress(ValueError):
            rows = np.array(states, np.float64)
            if not states or rows.shape[1:] == self._shape:
                return rows.reshape(len(states), math.prod(self._shape))
        odd = next(
            n
            for n, each in enumerate(page.states)
            if each is not None and np.shape(each) != self._shape
        )
        shapes = described(np.shape(page.states[odd])), described(self._shape)
        problem = "its self.state is {}, and another agent's is {}. Give all the same shape."
        page.errors[odd] = Mistake(problem.format(*shapes)).found_in("state")
        return np.zeros((0, 1))

    def _stranded(self, round: int, page: Page) -> str:
        names = self._plan.topology.names
        waits = [
            f"{names[agent]!r} waits for {listing([repr(name) for name in awaited], 3)}"
            for agent, awaited in sorted(page.waits.items())
            if awaited
        ]
        stopped = [repr(names[agent]) for agent in sorted(page.waits) if not page.waits[agent]]
        cause = f"Agent {listing(stopped)} has stopped" if stopped else "A link never heals"
        return (
            f"round {round} can never finish: agent {listing(waits, 5)}. {cause}; "
            "give the fault an end, or set `detect`, for the run to go on."
        )


def states_of(round: int, states: Floats) -> Samples:
    return samples_in(round, np.arange(len(states)), states)


def _draws_of(round: int, draws: dict[int, list[float]]) -> Samples:
    drawers = sorted(draws)
    agents = np.repeat(np.array(drawers, dtype=np.int32), [len(draws[each]) for each in drawers])
    values = np.array([value for each in drawers for value in draws[each]], dtype=np.float64)
    return samples_in(round, agents, values[:, None])
