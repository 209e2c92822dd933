"""Trace a plan as far as is asked or affordable, and check that the trace tells the truth."""

import random
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ...agents.inspection import foreign_randomness
from ...agents.mistakes import ProtocolError
from ...basics.arrays import Floats
from ...basics.errors import InputError
from ...basics.progress import Progress
from ...basics.text import counted
from ...network.observers import Visibility
from ...network.presence import Presence
from ...network.segments import AGENT_CHANGES, LINK_CHANGES
from ...records.parts import Record
from ...runtime.planning.plan import Plan
from .encryption_rounding import Rounded
from .jacobians import Jacobians
from .source_checks import require_self_contained
from .traced import Undecidable
from .tracer import RoundConditions, Tracer, TracingSetup

MOST_VALUES = 2000
MOST_SECONDS = 600.0
_MOST_NODES = 2e7
_ENDLESS = 2**62
# Rough figures for one core. They only set how far to look, so that the seed fixes the verdict.
_ROUND_S, _NODE_S, _NUMBER_S, _FLOP_S = 3e-4, 2.5e-6, 1.5e-6, 6e-11
_WHILE_NOISE_LASTS = 6
_CHAINS = 6
"""Without rounds, news passes several agents within a span, which costs this much more."""


class TooLarge(Exception):
    """The case is past the limits."""

    def refusal(self) -> InputError:
        return InputError(f"{self}. Use a smaller network, or a shorter --horizon.")


@dataclass(frozen=True, eq=False)
class TracedRun:
    jacobians: Jacobians
    tracer: Tracer
    whole: bool
    """Whether it goes on to where the run ends."""
    fewest_rounds: int
    seconds: float
    """About what tracing and filtering it take."""

    def span(self) -> str:
        return f"{'all' if self.whole else 'the first'} {counted(self.tracer.rounds, 'round')}"


def watched_until(visibility: Visibility) -> int:
    ends = (each.end or _ENDLESS for each in visibility.observers)
    return _ENDLESS if visibility.curious.any() else max(ends)


def fewest_rounds(plan: Plan, visibility: Visibility) -> int:
    """Once nothing changes, a round for each agent shows all that linear averaging will."""
    changes = [time for each in visibility.observers for time in (each.start, each.end or 0)]
    return max(max([plan.timeline.scrambling, *changes]) + plan.topology.agents + 2, 12)


def least_seconds(plan: Plan, rounds: int) -> float:
    """Before any tracing, for agents that keep one number for each of their values."""
    if plan.values.size > MOST_VALUES:
        return np.inf
    links = plan.topology.links * plan.dimension
    return rounds * (
        _ROUND_S + links * (2 * _NODE_S + _NUMBER_S) + 16 * plan.values.size**3 * _FLOP_S
    )


def trace_run(
    tracing: TracingSetup,
    visibility: Visibility,
    rounds: int | None,
    budget_s: float,
    most_s: float = MOST_SECONDS,
    end: int | None = None,
) -> TracedRun:
    """Exactly ``rounds``; or else the whole run, as far as ``budget_s`` goes.

    ``end`` is where the run ended, if that is known. A case that needs over ``most_s`` is refused.
    """
    plan, beyond = tracing.plan, min(end or _ENDLESS, rounds or watched_until(visibility))
    needed = min(rounds or fewest_rounds(plan, visibility), beyond)
    _require(plan, needed, least_seconds(plan, needed), most_s)
    require_self_contained(plan.deployment.protocol.kind)
    tracer, obstacle, round_s = Tracer(tracing), None, 0.0
    try:
        tracer.advance(min(needed, 12 + plan.timeline.scrambling), past_the_end=True)
        sample = tracer.trace()
        round_s = _seconds_a_round(Jacobians(sample), visibility) * (
            1 if plan.timing.in_step else _CHAINS
        )
        _require(plan, needed, needed * round_s, most_s)
        if (sample.round_of(sample.secrets.nodes) >= max(sample.rounds - 2, 2)).any():
            # Such a protocol may leak only in the limit, so more is spent on reaching that.
            budget_s *= _WHILE_NOISE_LASTS
        affordable = min(budget_s / round_s, _MOST_NODES * sample.rounds / len(sample.parents))
        last = needed if rounds else min(max(affordable, needed), beyond)
        with Progress() as line:
            for goal, past_the_end in ((needed, True), (last, end is not None)):
                while tracer.advance(min(tracer.rounds + 16, goal), past_the_end):
                    if line.due:
                        line.show(f"following round {tracer.rounds:,}")
    except Undecidable as error:
        obstacle = error
    if obstacle is not None:
        # A mistake in the code is the user's to see as such, and no case that cannot be followed.
        if tracing.known_draws is None:
            _plainly(tracing, tracer.rounds + 1)
        raise obstacle
    whole = rounds is None and (tracer.ended if end is None else tracer.rounds == end)
    whole &= end is not None or (
        watched_until(visibility) > tracer.rounds and not tracing.cut_short
    )
    fewest = min(fewest_rounds(plan, visibility), tracer.rounds)
    return TracedRun(Jacobians(tracer.trace()), tracer, whole, fewest, tracer.rounds * round_s)


def _seconds_a_round(jacobians: Jacobians, visibility: Visibility) -> float:
    trace = jacobians.trace
    seen = len(np.unique(trace.sent.nodes[trace.read_by(visibility)])) / trace.rounds
    kept = float(np.median(jacobians.widths())) + trace.value_count
    drawn = len(trace.secrets.nodes) / trace.rounds
    work = len(trace.parents) * _NODE_S + len(trace.sent.nodes) * _NUMBER_S
    return _ROUND_S + work / trace.rounds + 2 * (kept + drawn) * (kept + seen) ** 2 * _FLOP_S


def require_traceable_size(values: Floats) -> None:
    if values.size > MOST_VALUES:
        raise TooLarge(
            f"the code is followed for up to {MOST_VALUES:,} values, not {values.size:,}"
        )


def _require(plan: Plan, rounds: int, seconds: float, most_s: float) -> None:
    require_traceable_size(plan.values)
    if seconds > most_s:
        raise TooLarge(
            f"following {plan.topology.agents:,} agents for {rounds:,} rounds would take about "
            f"{seconds:,.0f} s"
        )


def _plainly(tracing: TracingSetup, rounds: int) -> Tracer:
    tracer = Tracer(replace(tracing, blind=False), traces=False)
    tracer.advance(rounds, past_the_end=True)
    return tracer


def global_random_state() -> tuple[Any, ...]:
    """The state of the two generators that code most often draws from instead of its own."""
    legacy: Any = np.random.get_state()
    return random.getstate(), legacy[1].tobytes(), legacy[2]


def require_repeatable(tracing: TracingSetup, traced_run: TracedRun, chance_before: object) -> None:
    """Catches code that tells traced numbers from floats, or takes randomness from elsewhere."""
    rounds, kind = traced_run.tracer.rounds, tracing.plan.deployment.protocol.kind
    if global_random_state() != chance_before:
        raise Undecidable(
            f"it takes randomness from elsewhere than self.random{foreign_randomness(kind)}"
        )
    traced = traced_run.tracer.sent_values(rounds)
    try:
        plain = _plainly(tracing, rounds).sent_values(rounds)
    except ProtocolError as error:
        raise Undecidable(str(error)) from None
    size = float(np.abs(np.nan_to_num(plain[:, 2])).max(initial=0))
    if traced.shape != plain.shape or not np.allclose(
        traced, plain, rtol=0, atol=1e-11 * size, equal_nan=True
    ):
        raise Undecidable(
            "it sends other numbers when it is run again, so it depends on something besides its "
            f"value, its messages and self.random{foreign_randomness(kind)}"
        )


def require_fine_rounding(tracing: TracingSetup, traced_run: TracedRun) -> None:
    """A whole-number mask on a fraction hides nothing, though it does in real numbers."""
    rounds = traced_run.tracer.rounds
    ideal = traced_run.tracer.sent_values(rounds)
    rounded = _plainly(replace(tracing, rounding=Rounded), rounds).sent_values(rounds)
    unlocked = ideal[:, 3] < 0
    if ideal.shape != rounded.shape or (
        np.abs(ideal - rounded)[unlocked].max(initial=0) > 1e-4 * tracing.deviations.min()
    ):
        raise Undecidable(
            "Paillier rounds to whole numbers, which changes what it sends by a good part of the "
            "values' spread. Multiply by a large number before encrypting"
        )


def script_of(record: Record, plan: Plan) -> Iterator[RoundConditions]:
    """Who took part in each whole round of a log, and which messages never arrived."""
    presence = Presence.whole(plan.topology) if plan.deployment.changing else None
    for part in record.segments():
        for logged in part.single_rounds():
            if presence is not None:
                presence = presence.after(logged.extras[AGENT_CHANGES], logged.extras[LINK_CHANGES])
            links = logged.messages.links
            lost = np.setdiff1d(links[~logged.messages.delivered], links[logged.messages.delivered])
            yield RoundConditions(presence, frozenset(lost.tolist()))
