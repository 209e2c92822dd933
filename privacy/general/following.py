"""Line a view up with the protocol's code, as far as its observer can run that."""

import itertools
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import cache, partial
from typing import NamedTuple

import numpy as np

from ...agents.blocks import Paillier
from ...basics.arrays import Bools, Floats, Ints
from ...basics.errors import InputError
from ...network.episodes import PUBLIC_DRAWS
from ...network.messages import Messages
from ...runtime.planning.plan import Plan
from ..pool import Pool
from .examination import Examination, examined, fewest_rounds, script_of
from .judging import Effort
from .overheard import receivers_of, require_nothing_unseen, sendings_in, timetable
from .trace import Trace
from .traced import Undecidable
from .tracer import Experiment, Turn
from .tracing_agents import Insight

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


def followed(pool: Pool, effort: Effort, rounds: int | None) -> tuple[Experiment, Examination]:
    """With the observer's own values and draws, and the means of all others."""
    experiment, end = _experiment(pool), min(rounds or pool.rounds, pool.rounds)

    def examination(end: int) -> Examination:
        return examined(experiment, pool.sight, None, effort.budget_s, effort.most_s, end)

    first = min(end, fewest_rounds(experiment.plan, pool.sight))
    found = examination(first) if pool.timing.in_step else None
    if (found is None or found.steps.trace.chose) and pool.sees_every_link:
        experiment, found = _overheard(pool, experiment, end), None
    if found is None or not (first == end or found.steps.trace.first_order):
        found = examination(end)
    if found.steps.trace.chose:
        raise Undecidable("the formulas need the agents' secret choices, which no view holds")
    if found.tracer.registry.inferred or experiment.timetable:
        require_nothing_unseen(experiment, found.tracer.rounds)
    if found.steps.trace.first_order and (agreed := found.tracer.registry.agreed()):
        # A weight that is known must multiply as it is, at the far end of its link too.
        assert experiment.insight is not None
        experiment = replace(experiment, insight=replace(experiment.insight, agreed=agreed))
        found = examination(found.tracer.rounds)
    return experiment, found


def _experiment(pool: Pool) -> Experiment:
    ensemble, topology = pool.ensemble, pool.topology
    secrets = ensemble.protocol.kind.secrets_in_use(ensemble.settings)
    if unknown := [key for key in secrets if key not in ensemble.settings]:
        raise Undecidable(f"the formulas need {', '.join(unknown)}; --know supplies it")
    if not pool.timing.in_step and (ensemble.changing or not pool.sees_every_link):
        raise Undecidable(
            "without rounds, the formulas need every agent's clock. Only taps on all links show "
            "those, and only where nobody leaves or joins"
        )
    # Nobody repeats a message once its sender has left, or its link is gone.
    leaving = ensemble.changing and pool.faults.faults.detect is not None
    losing = pool.loses_messages or (leaving and pool.faults.can_lose)
    if losing and not pool.sees_every_link:
        raise Undecidable("the formulas need to know which messages were lost, on every link")
    values = np.zeros((topology.agents, pool.dimension))
    for agent, row in pool.values.items():
        values[agent] = row
    plan = Plan(ensemble, values, pool.faults, (), 0, 1.0)
    record = max(
        pool.views, key=lambda view: (view.sight.ever_tapped.all(), view.record.rounds)
    ).record
    scripted = ensemble.changing or pool.loses_messages

    def script() -> Iterator[Turn]:
        for turn in script_of(record, plan) if scripted else itertools.repeat(Turn()):
            yield turn if losing else Turn(turn.presence)

    draws = {agent: pool.own_draws(agent) for agent in pool.values}
    insight = Insight(draws, [*record.samples(PUBLIC_DRAWS)])
    return Experiment(plan, np.ones(pool.dimension), script, insight=insight)


def _overheard(pool: Pool, experiment: Experiment, rounds: int) -> Experiment:
    assert experiment.insight is not None
    sendings = sendings_in(pool, rounds)
    insight = replace(experiment.insight, receivers=receivers_of(pool, sendings))
    driver = None if pool.timing.in_step else partial(timetable, pool, sendings)
    return replace(experiment, insight=insight, timetable=driver)


def sighted(pool: Pool, trace: Trace, opening_s: float) -> Sighting:
    sent, readable = trace.sent, trace.read_by(pool.sight)
    observed, peaks = np.full(len(sent.links), np.nan), np.zeros(trace.rounds)
    starts = np.searchsorted(sent.rounds, np.arange(trace.rounds + 1))
    unopened_from: int | None = None
    keys_of = cache(partial(_keys_of, pool))
    # What is encrypted has been scaled up, and says nothing of the rounding elsewhere.
    telling = (sent.nodes >= 0) & (sent.locks < 0)
    for round, messages in pool.by_round(trace.rounds):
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
        links, carried = _distinct(pool, _decrypted(messages, trace, locked, keys_of))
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
        if not matched and round < pool.rounds - 1 and np.isfinite(sent.values[rows]).all():
            raise contradiction(pool, round, "other messages than")
    seen = np.isfinite(observed)
    surprises = np.where(seen, observed - sent.values, 0)
    odd = np.flatnonzero(seen & (sent.nodes < 0) & (np.abs(surprises) > 1e-9 * np.abs(sent.values)))
    if len(odd):
        raise contradiction(pool, int(sent.rounds[odd[0]]))
    varying = seen & telling
    np.maximum.at(peaks, sent.rounds[varying], np.abs(observed[varying]))
    return Sighting(seen, surprises, peaks, unopened_from)


def _distinct(pool: Pool, messages: Messages) -> tuple[Ints, Floats]:
    """One copy of each message that can be read: the one that shows most."""
    times, shown = messages.sent_at * (not pool.timing.in_step), np.isfinite(messages.values)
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


def _keys_of(pool: Pool, agent: int) -> Paillier:
    held: dict[str, object] = pool.own_agent(agent).protocol.__dict__
    found = [each for each in held.values() if isinstance(each, Paillier)]
    if len(found) != 1:
        raise Undecidable("the formulas need an agent's one pair of keys, made in start()")
    return found[0]


def contradiction(
    pool: Pool, round: int, what: str = "a number that is not what"
) -> ContradictionError:
    return ContradictionError(
        f"the views contradict the code of {pool.ensemble.protocol.name}: round {round} has {what} "
        "it could send. Supply the code, and any file that it reads, as they were in the run; "
        "check --know too."
    )
