"""Trace a plan as far as is asked or affordable, and check that the trace tells the truth.

How far to trace follows from a model of the cost, never from a clock, so that the seed alone fixes
a verdict. The checks run the same agents again on plain floats, and compare what they send.
"""

import random
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ...agents.inspection import foreign_randomness_location
from ...agents.mistakes import ProtocolError
from ...basics.arrays import Floats
from ...basics.errors import InputError, message_of
from ...basics.phrases import option
from ...basics.progress import Progress
from ...basics.text import counted
from ...network.observers import Visibility
from ...network.presence import Presence
from ...network.segments import AGENT_CHANGES, LINK_CHANGES
from ...records.parts import Record
from ...runtime.planning.plan import Plan
from .costs import affordable_rounds, least_seconds_a_round, seconds_a_round
from .encryption_rounding import Rounded
from .jacobians import Jacobians
from .known_or_noise import find_noise_sites, require_no_known_masks
from .sites import SiteRoles
from .source_checks import require_self_contained
from .traced import Undecidable
from .tracer import ENDLESS, RoundConditions, Tracer, TracingSetup

MOST_VALUES = 2000
"""The most numbers that all agents' values may hold together.

The filter's work in a round grows with the cube of this, and by the model of ``costs.py`` it is
about 8 s here.
"""
MOST_SECONDS = 600.0
"""The estimated time above which a trace is refused. It is a guess at a user's patience."""

_SAMPLE_ROUNDS = 12
"""So many rounds after the scrambling are traced first, to estimate what a round costs.

It is a rough choice: enough that the start does not dominate, and cheap if the rest is refused.
"""
_FEWEST_ROUNDS = 12
"""A rough floor for tiny networks, where more rounds cost little and code may be slow to leak."""
_SPARE_ROUNDS = 2
"""A small margin on one round for each agent, for code that sends a number a round or two late."""
_ROUNDS_BETWEEN_REPORTS = 16
"""How often the progress line may be renewed. It changes no result."""

_ROUNDING_TOLERANCE = 1e-4
"""How far encryption's rounding may move what is sent, as a share of the values' deviation.

It is a rough choice. A much larger one would pass rounding that the verdict should not ignore, and
a much smaller one would refuse protocols that scale their numbers up sensibly.
"""


class TooLarge(Exception):
    """Tracing would take too much time or memory. The message is a sentence without its stop."""

    def refusal(self) -> InputError:
        """The error for the user, where no other method can step in."""
        remedy = ". Use a smaller network, or examine fewer rounds with " + option("horizon") + "."
        return InputError(message_of(self) + remedy)


@dataclass(frozen=True, eq=False)
class TracedRun:
    """A finished trace, which is ``jacobians.trace``, with how far it reaches and what it costs."""

    jacobians: Jacobians
    tracer: Tracer
    whole: bool
    """Whether it goes on to where the run ends."""
    fewest_rounds: int
    """How many of its rounds a verdict needs at least; see the function of this name."""
    seconds: float
    """About how long it takes to trace and to filter."""

    def span(self) -> str:
        """Words for the rounds traced, such as "all 40 rounds" or "the first 12 rounds"."""
        return f"{'all' if self.whole else 'the first'} {counted(self.tracer.rounds, 'round')}"


def watched_until(visibility: Visibility) -> int:
    """The round from which the observers see nothing more, or ENDLESS if there is none."""
    if visibility.curious.any():
        return ENDLESS
    return max(observer.end or ENDLESS for observer in visibility.observers)


def fewest_rounds(plan: Plan, visibility: Visibility) -> int:
    """How many rounds must be traced before a verdict is given.

    Once the scrambling is over and no tap starts or ends, linear averaging repeats one matrix. By
    the Cayley-Hamilton theorem, one round for each agent then shows all that later rounds would.
    """
    last_change = plan.timeline.scrambling
    for observer in visibility.observers:
        last_change = max(last_change, observer.start, observer.end or 0)
    return max(last_change + plan.topology.agents + _SPARE_ROUNDS, _FEWEST_ROUNDS)


def least_seconds(plan: Plan, rounds: int) -> float:
    """A low estimate of the time for so many rounds, which needs no tracing."""
    if plan.values.size > MOST_VALUES:
        return np.inf
    return rounds * least_seconds_a_round(plan)


def trace_run(
    tracing: TracingSetup,
    visibility: Visibility,
    rounds: int | None,
    budget_s: float,
    most_s: float = MOST_SECONDS,
    end: int | None = None,
) -> TracedRun:
    """Trace exactly ``rounds``, or else the whole run as far as ``budget_s`` goes.

    ``end`` is the round at which a real run ended, if that is known. The rounds that a verdict
    needs are traced even beyond the budget, but raise ``TooLarge`` if they take over ``most_s``.
    """
    traced_run = _trace_once(tracing, visibility, rounds, budget_s, most_s, end)
    if noise_sites := find_noise_sites(tracing, traced_run.tracer):
        tracing = replace(tracing, roles=SiteRoles(noise_sites))
        traced_run = _trace_once(tracing, visibility, rounds, budget_s, most_s, end)
    return traced_run


def _trace_once(
    tracing: TracingSetup,
    visibility: Visibility,
    rounds: int | None,
    budget_s: float,
    most_s: float,
    end: int | None,
) -> TracedRun:
    """Do as ``trace_run`` says, with only those choices as noise that the setup names."""
    plan = tracing.plan
    last_useful = min(end or ENDLESS, rounds or watched_until(visibility))
    needed = min(rounds or fewest_rounds(plan, visibility), last_useful)
    _require_within_limits(plan, needed, least_seconds(plan, needed), most_s)
    require_self_contained(plan.deployment.protocol.kind)
    tracer = Tracer(tracing)
    try:
        tracer.advance(min(needed, _SAMPLE_ROUNDS + plan.timeline.scrambling), past_the_end=True)
        sample = tracer.trace()
        round_s = seconds_a_round(sample, visibility, plan.timing.in_step)
        _require_within_limits(plan, needed, needed * round_s, most_s)
        with Progress() as progress:
            _advance(tracer, needed, progress, past_the_end=True)
            if not rounds:
                goal = min(affordable_rounds(sample, round_s, budget_s), last_useful)
                _advance(tracer, goal, progress, past_the_end=end is not None)
    except Undecidable:
        # If the code fails on floats too, this raises that mistake, which tells the user more.
        if tracing.known_draws is None:
            _run_on_floats(tracing, tracer.rounds + 1)
        raise
    return TracedRun(
        jacobians=Jacobians(tracer.trace()),
        tracer=tracer,
        whole=rounds is None and _reached_the_end(tracer, tracing, visibility, end),
        fewest_rounds=min(fewest_rounds(plan, visibility), tracer.rounds),
        seconds=tracer.rounds * round_s,
    )


def _advance(tracer: Tracer, goal: float, progress: Progress, *, past_the_end: bool) -> None:
    """Trace up to ``goal`` rounds, a few at a time, and show the progress in between."""
    while tracer.advance(min(tracer.rounds + _ROUNDS_BETWEEN_REPORTS, goal), past_the_end):
        if progress.due:
            progress.show(f"following round {tracer.rounds:,}")


def _reached_the_end(
    tracer: Tracer, tracing: TracingSetup, visibility: Visibility, end: int | None
) -> bool:
    """Whether the trace reaches the known ``end``, or else one that the observers still watch."""
    if end is not None:
        return tracer.rounds == end
    return tracer.ended and watched_until(visibility) > tracer.rounds and not tracing.cut_short


def require_traceable_size(values: Floats) -> None:
    """Raise ``TooLarge`` if there are too many values to trace at all."""
    if values.size > MOST_VALUES:
        raise TooLarge(
            f"an audit can follow the code for up to {MOST_VALUES:,} values, not {values.size:,}"
        )


def _require_within_limits(plan: Plan, rounds: int, seconds: float, most_s: float) -> None:
    """Raise ``TooLarge`` for too many values, or too many estimated ``seconds``."""
    require_traceable_size(plan.values)
    if seconds > most_s:
        raise TooLarge(
            f"following {plan.topology.agents:,} agents for {rounds:,} rounds would take about "
            f"{seconds:,.0f} s"
        )


def _run_on_floats(tracing: TracingSetup, rounds: int) -> Tracer:
    """Run the same agents, with the same draws and faults, on plain floats."""
    tracer = Tracer(replace(tracing, blind=False), traces=False)
    tracer.advance(rounds, past_the_end=True)
    return tracer


def global_random_state() -> tuple[Any, ...]:
    """The state of Python's and numpy's global generators, to see if a protocol draws from them."""
    numpy_state: Any = np.random.get_state()
    _, key, position, *_ = numpy_state
    return random.getstate(), key.tobytes(), position


def require_repeatable(
    tracing: TracingSetup, traced_run: TracedRun, random_state_before: object
) -> None:
    """Raise ``Undecidable`` unless running the code again bears the trace out.

    This catches code that tells traced numbers from floats, that takes randomness from elsewhere,
    or that masks with a number which the trace takes for known.
    ``random_state_before`` is what ``global_random_state`` gave before the tracing.
    """
    rounds = traced_run.tracer.rounds
    protocol_class = tracing.plan.deployment.protocol.kind
    if global_random_state() != random_state_before:
        raise Undecidable(
            "it takes randomness from elsewhere than self.random"
            + foreign_randomness_location(protocol_class)
        )
    try:
        on_floats = _run_on_floats(tracing, rounds)
    except ProtocolError as error:
        raise Undecidable(message_of(error)) from None
    if not traced_run.tracer.repeats(on_floats):
        raise Undecidable(
            "it sends other numbers when it is run again, so it depends on something besides its "
            f"value, its messages and self.random{foreign_randomness_location(protocol_class)}"
        )
    require_no_known_masks(tracing, traced_run.tracer, traced_run.fewest_rounds)


def require_fine_rounding(tracing: TracingSetup, traced_run: TracedRun) -> None:
    """Raise ``Undecidable`` if encryption's rounding, which the trace ignores, changes much.

    For example, a mask that is rounded to a whole number leaves a value's fraction in plain sight,
    though in real numbers it would hide all of it.
    """
    rounds = traced_run.tracer.rounds
    ideal = traced_run.tracer.sent_values(rounds)
    rounded = _run_on_floats(replace(tracing, rounding=Rounded), rounds).sent_values(rounds)
    # A lock from 0 up is an agent's Paillier key, and the numbers under it are rounded by design.
    unencrypted = ideal.locks < 0
    if len(ideal.values) != len(rounded.values) or (
        np.abs(np.subtract(ideal, rounded))[:, unencrypted].max(initial=0)
        > _ROUNDING_TOLERANCE * tracing.deviations.min()
    ):
        raise Undecidable(
            "it encrypts with Paillier, which rounds to whole numbers, and here that noticeably "
            "changes what is sent. Multiply by a large number before encrypting"
        )


def script_from_log(record: Record, plan: Plan) -> Iterator[RoundConditions]:
    """Read from a log who took part in each round, and on which links no copy of a message came."""
    presence = Presence.whole(plan.topology) if plan.deployment.changing else None
    for segment in record.segments():
        for logged in segment.single_rounds():
            if presence is not None:
                presence = presence.after(logged.extras[AGENT_CHANGES], logged.extras[LINK_CHANGES])
            links = logged.messages.links
            delivered = logged.messages.delivered
            lost = np.setdiff1d(links[~delivered], links[delivered])
            yield RoundConditions(presence, frozenset(lost.tolist()))
