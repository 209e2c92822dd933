"""Line a view up with the protocol's code, as far as its observer can run that."""

import itertools
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import cache, partial
from typing import NamedTuple

import numpy as np

from ....agents.blocks import Paillier
from ....basics.arrays import Bools, Floats, Ints
from ....basics.errors import InputError
from ....network.messages import Messages
from ....network.segments import PUBLIC_DRAWS
from ....runtime.planning.plan import Plan
from ...tracing.agents import KnownDraws
from ...tracing.trace import Trace
from ...tracing.traced import Undecidable
from ...tracing.traced_run import TracedRun, fewest_rounds, script_of, trace_run
from ...tracing.tracer import RoundConditions, TracingSetup
from ...verdicts.from_code import TimeBudget
from ..pooled_views import PooledViews
from .observed_timing import receivers_of, require_nothing_unseen, sendings_in, timetable

_OPENING_S = 5e-5
"""About what one ciphertext under a key of 256 bits takes."""


class ContradictionError(InputError):
    """The view cannot have come from the code that was given."""


class Sighting(NamedTuple):
    """Which numbers of a trace the views hold, and how far each lies from what was traced."""

    seen: Bools
    surprises: Floats
    peaks: Floats
    """The largest number of each round."""
    unopened_from: int | None
    """The round from which opening ciphertexts would have taken too long."""


def followed(
    pooled: PooledViews, budget: TimeBudget, rounds: int | None
) -> tuple[TracingSetup, TracedRun]:
    """With the observer's own values and draws, and the means of all others."""
    tracing, end = _tracing(pooled), min(rounds or pooled.rounds, pooled.rounds)

    def traced_run(end: int) -> TracedRun:
        return trace_run(tracing, pooled.visibility, None, budget.budget_s, budget.most_s, end)

    first = min(end, fewest_rounds(tracing.plan, pooled.visibility))
    found = traced_run(first) if pooled.timing.in_step else None
    if (found is None or found.jacobians.trace.chose) and pooled.sees_every_link:
        tracing, found = _overheard(pooled, tracing, end), None
    if found is None or not (first == end or found.jacobians.trace.first_order):
        found = traced_run(end)
    if found.jacobians.trace.chose:
        raise Undecidable("the formulas need the agents' secret choices, which no view holds")
    if found.tracer.registry.inferred or tracing.timetable:
        require_nothing_unseen(tracing, found.tracer.rounds)
    if found.jacobians.trace.first_order and (agreed := found.tracer.registry.agreed()):
        # A weight that is known must multiply as it is, at the far end of its link too.
        assert tracing.known_draws is not None
        tracing = replace(tracing, known_draws=replace(tracing.known_draws, agreed=agreed))
        found = traced_run(found.tracer.rounds)
    return tracing, found


def _tracing(pooled: PooledViews) -> TracingSetup:
    deployment, topology = pooled.deployment, pooled.topology
    secrets = deployment.protocol.kind.secrets_in_use(deployment.settings)
    if unknown := [key for key in secrets if key not in deployment.settings]:
        raise Undecidable(f"the formulas need {', '.join(unknown)}; --know supplies it")
    if not pooled.timing.in_step and (deployment.changing or not pooled.sees_every_link):
        raise Undecidable(
            "without rounds, the formulas need every agent's clock. Only taps on all links show "
            "those, and only where nobody leaves or joins"
        )
    # Nobody repeats a message once its sender has left, or its link is gone.
    leaving = deployment.changing and pooled.faults.faults.detect is not None
    losing = pooled.loses_messages or (leaving and pooled.faults.can_lose)
    if losing and not pooled.sees_every_link:
        raise Undecidable("the formulas need to know which messages were lost, on every link")
    values = np.zeros((topology.agents, pooled.dimension))
    for agent, row in pooled.values.items():
        values[agent] = row
    plan = Plan(deployment, values, pooled.faults, (), 0, 1.0)
    record = max(
        pooled.views, key=lambda view: (view.visibility.ever_tapped.all(), view.record.rounds)
    ).record
    scripted = deployment.changing or pooled.loses_messages

    def script() -> Iterator[RoundConditions]:
        for turn in script_of(record, plan) if scripted else itertools.repeat(RoundConditions()):
            yield turn if losing else RoundConditions(turn.presence)

    draws = {agent: pooled.own_draws(agent) for agent in pooled.values}
    known_draws = KnownDraws(draws, [*record.samples(PUBLIC_DRAWS)])
    return TracingSetup(plan, np.ones(pooled.dimension), script, known_draws=known_draws)


def _overheard(pooled: PooledViews, tracing: TracingSetup, rounds: int) -> TracingSetup:
    assert tracing.known_draws is not None
    sendings = sendings_in(pooled, rounds)
    known_draws = replace(tracing.known_draws, receivers=receivers_of(pooled, sendings))
    driver = None if pooled.timing.in_step else partial(timetable, pooled, sendings)
    return replace(tracing, known_draws=known_draws, timetable=driver)


def sighted(pooled: PooledViews, trace: Trace, opening_s: float) -> Sighting:
    sent, readable = trace.sent, trace.read_by(pooled.visibility)
    observed, peaks = np.full(len(sent.links), np.nan), np.zeros(trace.rounds)
    starts = np.searchsorted(sent.rounds, np.arange(trace.rounds + 1))
    unopened_from: int | None = None
    keys_of = cache(partial(_keys_of, pooled))
    # What is encrypted has been scaled up, and says nothing of the rounding elsewhere.
    telling = (sent.nodes >= 0) & (sent.locks < 0)
    for round, messages in pooled.by_round(trace.rounds):
        rows: Ints = np.arange(int(starts[round]), int(starts[round + 1]))
        peaks[round] = np.abs(sent.values[rows]).max(initial=0, where=telling[rows])
        rows = rows[readable[rows] & ((sent.locks[rows] < 0) | (sent.nodes[rows] >= 0))]
        locked = rows[sent.locks[rows] >= 0]
        if len(locked) and opening_s < 0:
            rows, locked = rows[sent.locks[rows] < 0], locked[:0]
            unopened_from = unopened_from or round
        if len(locked) and messages.ciphertexts is not None:
            longest = max(len(each or b"") for each in messages.ciphertexts)
            opening_s -= len(locked) * _OPENING_S * (longest / 96) ** 2.3
        links, carried = _distinct(pooled, _decrypted(messages, trace, locked, keys_of))
        # Both are in the order of the links, and on each in that of sending.
        turns = sent.links[rows].astype(np.int64) << 32 | sent.messages[rows]
        turns, numbers = np.unique(turns, return_inverse=True)
        if np.array_equal(turns >> 32, links):
            # Opened numbers stand before those in the clear.
            opened = np.bincount(numbers, sent.places[rows] < 0).astype(np.int64)
            places = sent.places[rows] + opened[numbers]
            fitting = places < carried.shape[1]
            observed[rows[fitting]] = carried[numbers[fitting], places[fitting]]
        matched = np.isfinite(observed[rows]).sum() == len(rows) == np.isfinite(carried).sum()
        # The last round of a run that failed may be only half there.
        if not matched and round < pooled.rounds - 1 and np.isfinite(sent.values[rows]).all():
            raise contradiction(pooled, round, "other messages than")
    seen = np.isfinite(observed)
    surprises = np.where(seen, observed - sent.values, 0)
    odd = np.flatnonzero(seen & (sent.nodes < 0) & (np.abs(surprises) > 1e-9 * np.abs(sent.values)))
    if len(odd):
        raise contradiction(pooled, int(sent.rounds[odd[0]]))
    varying = seen & telling
    np.maximum.at(peaks, sent.rounds[varying], np.abs(observed[varying]))
    return Sighting(seen, surprises, peaks, unopened_from)


def _distinct(pooled: PooledViews, messages: Messages) -> tuple[Ints, Floats]:
    """One copy of each message that can be read: the one that shows most."""
    times, shown = messages.sent_at * (not pooled.timing.in_step), np.isfinite(messages.values)
    order = np.lexsort((-shown.sum(axis=1), times, messages.links))
    order = order[shown[order, 0]]
    fresh = (np.diff(messages.links[order], prepend=-1) != 0) | (
        np.diff(times[order], prepend=0) != 0
    )
    return messages.links[order[fresh]], messages.values[order[fresh]]


def _decrypted(
    messages: Messages, trace: Trace, locked: Ints, keys_of: Callable[[int], Paillier]
) -> Messages:
    if not len(locked) or messages.ciphertexts is None:
        return messages
    owners = dict(
        zip(trace.sent.links[locked].tolist(), trace.sent.locks[locked].tolist(), strict=True)
    )
    values = messages.values.copy()
    for row in np.flatnonzero(np.isin(messages.links, list(owners))).tolist():
        values[row, 0] = keys_of(owners[messages.links[row]]).decrypt(messages.ciphertexts[row])
    return replace(messages, values=values)


def _keys_of(pooled: PooledViews, agent: int) -> Paillier:
    held: dict[str, object] = pooled.own_agent(agent).protocol.__dict__
    found = [each for each in held.values() if isinstance(each, Paillier)]
    if len(found) != 1:
        raise Undecidable("the formulas need an agent's one pair of keys, made in start()")
    return found[0]


def contradiction(
    pooled: PooledViews, round: int, what: str = "a number that is not what"
) -> ContradictionError:
    return ContradictionError(
        f"the views contradict the code of {pooled.deployment.protocol.name}: round {round} has {what} "
        "it could send. Supply the code, and any file that it reads, as they were in the run; "
        "check --know too."
    )
