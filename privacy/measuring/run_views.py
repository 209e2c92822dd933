"""Simulate views one trial at a time, each by a real run of the task engine.

This is the slow way to a ``ViewTable``, and it works for any code and any faults. Nothing is
written to disk: the log's segments are read as the engine hands them over.
"""

import math
import re
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any, cast

import numpy as np

from ...basics.arrays import Floats
from ...network.ciphers import link_key
from ...network.messages import Messages, is_large_integer
from ...network.observers import Visibility
from ...network.segments import PUBLIC_DRAWS, Samples, Segment
from ...records.views import decrypt_messages
from ...runtime.engines.journal import Journal, RunTotals
from ...runtime.engines.stopping import StoppingRule
from ...runtime.engines.tasks import run_tasks
from ...runtime.execution import first_exception, run_to_end
from ...runtime.planning.plan import Plan
from .view_table import (
    BITS,
    LENGTH,
    NUMBER,
    OWN_DRAW,
    OWN_STATE,
    PUBLIC_DRAW,
    SENT,
    ColumnKey,
    ViewTable,
)

_LOW_BIT_MODULI = (2, 1 << 8, 1 << 32)
"""A large integer's lowest bit, byte and word each get a column, since a float drops them."""
_MOST_BYTES = 12
"""So many first bytes of a message each get a column.

It is a rough choice: enough for a packed float after a short header. More would fill the table
with the random bytes of ciphertexts.
"""
_MOST_TEXT_BYTES = 48
"""How far into a message a number in digits is looked for: a label and a float's 17 digits fit."""
_DECIMAL_NUMBER = re.compile(rb"-?\d{1,30}(\.\d{1,30})?")


def views_run_by_run(
    plan: Plan, visibility: Visibility, seeds: Sequence[int], values: Floats
) -> ViewTable:
    """Give the view of a trial for each seed and its values."""

    async def all_views() -> list[dict[ColumnKey, float]]:
        return [
            await _view_of_run(replace(plan, seed=seed, values=trial_values), visibility)
            for seed, trial_values in zip(seeds, values, strict=True)
        ]

    views = run_to_end(all_views)
    keys = list(dict.fromkeys(key for view in views for key in view))
    numbers = np.array([[view.get(key, 0.0) for key in keys] for view in views])
    return ViewTable(keys, numbers.reshape(len(views), -1))


async def _view_of_run(plan: Plan, visibility: Visibility) -> dict[ColumnKey, float]:
    """Run one trial, and give all that the observer sees of it, by column."""
    segments: list[Segment] = []
    stopping_rule = StoppingRule(plan, plan.rounds or 1, lambda rounds, error, time_s: None)
    try:
        await run_tasks(plan, Journal(plan, stopping_rule, RunTotals(plan.values), segments.append))
    except BaseExceptionGroup as group:
        raise first_exception(group) from None
    curious_links = (
        np.flatnonzero(visibility.curious_links).tolist() if plan.deployment.sealed else []
    )
    link_keys = {link: link_key(plan.seed, link) for link in curious_links}
    row = _ViewRow(plan)
    for segment in map(visibility.part_of, segments):
        row.add_messages(decrypt_messages(segment.messages, link_keys, plan.timing), segment.start)
        row.add_states(segment.states, segment.start)
        row.add_draws(OWN_DRAW, segment.draws)
        if public := segment.extras.get(PUBLIC_DRAWS):
            row.add_draws(PUBLIC_DRAW, public[public.agents == 0])
    return row.columns


class _ViewRow:
    """One trial's row of a ``ViewTable``, which is filled round by round."""

    def __init__(self, plan: Plan) -> None:
        self.columns: dict[ColumnKey, float] = {}
        self._in_step = plan.timing.in_step
        self._is_sealed = plan.deployment.sealed
        self._messages_on_link: Counter[int] = Counter()
        self._draws_made: Counter[tuple[str, int]] = Counter()

    def add_messages(self, messages: Messages, round: int) -> None:
        """Add one round's messages. Without rounds, a message's turn is its count on its link."""
        columns = self.columns
        # The bytes of a sealed deployment are our own ciphertexts, which are not worth columns.
        has_own_bytes = messages.ciphertexts is not None and not self._is_sealed
        has_details = messages.integers is not None or has_own_bytes
        previous = None
        for link, numbers, sent_s, size, payload in zip(
            messages.links.tolist(),
            messages.values.tolist(),
            messages.sent_at.tolist(),
            messages.sizes().tolist(),
            messages.payloads() if has_details else [()] * len(messages),
            strict=True,
        ):
            if self._in_step:
                turn = round
                columns[SENT, link, turn, 0] = 1.0
            else:
                # A copy that a faulty link made has the same time, and takes no turn of its own.
                if (link, sent_s) != previous:
                    self._messages_on_link[link] += 1
                previous = (link, sent_s)
                turn = self._messages_on_link[link]
                columns[SENT, link, turn, 0] = 1 + sent_s
            columns[LENGTH, link, turn, 0] = size
            for place, detail in enumerate(_details(payload)):
                columns[BITS, link, turn, place] = detail
            for place, number in enumerate(numbers):
                if not math.isnan(number):
                    columns[NUMBER, link, turn, place] = number

    def add_states(self, states: Samples, round: int) -> None:
        """Add the states of the observer's agents in one round."""
        for agent, state in zip(states.agents.tolist(), states.values.tolist(), strict=True):
            for place, number in enumerate(state):
                self.columns[OWN_STATE, agent, round, place] = number

    def add_draws(self, kind: str, draws: Samples) -> None:
        """Add draws in columns of this kind. A draw's turn is how many its agent made before it."""
        if not draws:
            return
        for agent, draw in zip(draws.agents.tolist(), draws.values[:, 0].tolist(), strict=True):
            self.columns[kind, agent, self._draws_made[kind, agent], 0] = draw
            self._draws_made[kind, agent] += 1


def _details(payload: Any) -> Iterator[float]:
    """Give what floats do not show of a message.

    For a large integer that is its low bits. For bytes it is the first number that they spell out
    as text, or 0, and then the first bytes themselves.
    """
    for part in cast(Any, payload if type(payload) is tuple else (payload,)):
        if is_large_integer(part):
            yield from (part % modulus for modulus in _LOW_BIT_MODULI)
        elif type(part) is bytes:
            written = _DECIMAL_NUMBER.search(part[:_MOST_TEXT_BYTES])
            yield float(written[0]) if written else 0.0
            yield from part[:_MOST_BYTES]
