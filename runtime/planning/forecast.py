"""Predict a run's rounds, time and log size, and choose its engine.

Averaging shrinks the error by a fixed factor in each round, the *decay*, which follows from the
eigenvalues of the network's Laplacian. That gives the rounds, and rough costs for each message give
the time and the size. On a large network the eigenvalues are only estimated, and the forecast is
then *rough*: it may fall far short. Forecasts never change a run's numbers.
"""

import math
import warnings
from dataclasses import dataclass, replace

from ...agents.blocks.residues import DIGIT_BITS, WHOLE_WITHIN
from ...basics.errors import EdgeveilWarning, InputError
from ...basics.phrases import option
from ...network.observers import Visibility
from ...network.spectrum import at_a_glance, decay_rate, is_rough
from .plan import Plan, make_deployment
from .scenario import MAX_ROUNDS

LOG_LIMIT_BYTES = 2e9
"""Unless ``record`` is given, a run neither starts nor goes on past a log of this size. It is a
judgement of what a user's disk can lose without notice."""
RECORD_CHOICES = (
    option("record", "none") + ", " + option("record", "first:K") + " or " + option("record", "all")
)
"""The ways to allow a run whose log would pass the limit."""

_LARGE_RUN_S = 1.2
"""A run that tasks would take longer for goes to the array engine. It is a judgement of when a user
starts to notice the wait. Shorter runs keep the agents' own code."""
_LONG_RUN_S = 8
"""A longer run is announced by a warning. It is a judgement of when a user starts to wonder."""

# These costs are rough figures for one core. docs/performance.md has the measured ones.
_TASK_MESSAGE_S = 0.6e-6
_TASK_AGENT_S = 7e-6
_TASK_ROUND_S = 100e-6
_TASK_SET_UP_ROUNDS = 15
"""Making the agents and their links costs about as much as this many rounds."""
_ARRAY_MESSAGE_S = 2.5e-9
_ARRAY_ROUND_S = 10e-6
_LOGGED_FLOAT_S = 1e-7
"""Writing the log takes about this long for each float's worth of bytes."""

# These sizes in the log are rough too.
_FLOAT_BYTES = 8
_MESSAGE_BASE_BYTES = 2
"""A message's round and link count upwards, and so pack into very little."""
_MESSAGE_NUMBER_BYTES = 6
"""It is less than a float, since an agent sends one value on all links, and that compresses."""
_MESSAGE_TIMES_BYTES = 12
"""Under faults each message has times of its own, which hardly compress."""
_USUAL_DIGITS = 6
"""A protocol in whole numbers sends each number in about this many digits."""
_MIN_DELIVERED_SHARE = 1e-3
"""It keeps the estimate of retransmissions finite on links that lose everything."""

_FORECAST_MARGIN = 20
"""By default a run may take this many times its forecast. It is rough and generous, since a limit
that is too high only costs time, and one that is too low fails a good run."""
_MIN_BUILT_IN_ROUND_LIMIT = 10_000
_MIN_ROUND_LIMIT = 100_000
"""The default limit is never below this, or the one above for a built-in protocol. Both are rough:
a small network gets through so many rounds in seconds."""
_MAX_ROUNDS_TO_HEAL = 1e6
"""A run that would only be waiting out a fault for more rounds is refused. The size is rough: that
is minutes of work, and more likely a mistake in the units than a wish."""


@dataclass(frozen=True)
class Forecast:
    """The engine that will run a plan, the rounds expected if known, and when to give up."""

    engine: str
    rounds: int | None
    round_limit: int


@at_a_glance()
def forecast_run(plan: Plan) -> Forecast:
    """Choose the engine, warn of a long run, and refuse one that would fill the disk unasked."""
    rounds = plan.rounds or predicted_rounds(plan)
    engine = _choose_engine(plan, rounds)
    round_limit = plan.rounds or plan.max_rounds or _default_round_limit(plan, rounds)
    if rounds is not None:
        _warn_or_refuse_if_costly(plan, engine, rounds)
    return Forecast(engine, rounds, round_limit)


def _warn_or_refuse_if_costly(plan: Plan, engine: str, needed_rounds: int) -> None:
    """Warn if the run will be long, and refuse it if its log would pass the limit unasked."""
    rounds = min(needed_rounds, plan.max_rounds or needed_rounds)
    log_bytes = min(rounds, plan.logged_rounds) * _bytes_per_round(plan)
    seconds = rounds * _seconds_per_round(plan, engine) + log_bytes / _FLOAT_BYTES * _LOGGED_FLOAT_S
    too_large = plan.recorded_rounds is None and log_bytes > LOG_LIMIT_BYTES
    if not (too_large or seconds > _LONG_RUN_S):
        return
    may_take_more = rounds != plan.max_rounds and not plan.rounds and is_rough(plan.topology)
    caveat = ", or more" if may_take_more else ""
    outlook = (
        f"this run needs about {_two_digits(rounds):,} rounds, {_format_duration(seconds)} and "
        f"{_format_bytes(log_bytes)} of log{caveat}." + _suggest_momentum(plan, needed_rounds)
    )
    if too_large:
        raise InputError(
            outlook
            + f" A log may not pass {_format_bytes(LOG_LIMIT_BYTES)} unasked: choose "
            + RECORD_CHOICES
            + "."
        )
    warnings.warn(outlook, EdgeveilWarning, stacklevel=3)


@at_a_glance()
def predicted_rounds(plan: Plan) -> int | None:
    """Estimate the rounds to convergence, or give None if the decay is unknown or links change.

    They are the scrambling rounds, plus those in which the decay takes the error to the tolerance.
    """
    protocol_class = plan.deployment.protocol.kind
    settings = plan.deployment.settings
    decay = protocol_class.decay(settings, plan.topology)
    if decay is None or plan.deployment.changing:
        return None
    situation = plan.situation
    rate = decay_rate(decay)
    # Scrambling is a flow between neighbours, so little of its size lands in the slowest mode.
    scrambled_error = protocol_class.peak(settings, situation) * math.sqrt(min(rate, 1))
    if plan.tolerance:
        shrink_factor = max(situation.scale, scrambled_error) / plan.tolerance
    else:
        # A protocol in whole numbers goes on until each digit's sum is close to a whole number.
        shrink_factor = plan.topology.agents * 2**DIGIT_BITS / WHOLE_WITHIN
    return plan.timeline.scrambling + math.ceil(max(math.log(shrink_factor), 1) / rate)


def _choose_engine(plan: Plan, rounds: int | None) -> str:
    """Give the engine that was asked for, or by default arrays for a large run that they suit."""
    obstacle = array_obstacle(plan)
    if plan.engine == "arrays" and obstacle:
        raise InputError(
            f"the array engine cannot serve {obstacle}. Use " + option("engine", "tasks") + "."
        )
    if plan.engine != "auto":
        return plan.engine
    return "arrays" if not obstacle and is_large(plan, rounds or 0) else "tasks"


def is_large(plan: Plan, rounds: int) -> bool:
    """Say whether the task engine would keep the user waiting for this many rounds."""
    return (rounds + _TASK_SET_UP_ROUNDS) * _seconds_per_round(plan, "tasks") > _LARGE_RUN_S


def array_obstacle(plan: Plan) -> str | None:
    """Name what keeps the array engine from running this plan, or give None if it can."""
    protocol = plan.deployment.protocol
    if protocol.shortcuts.averager is None:
        return f"the protocol {protocol.name}"
    if plan.deployment.sealed:
        return "sealed links"
    return None if plan.faults.fault_free else "latency, faults or a network that changes"


def _default_round_limit(plan: Plan, expected_rounds: int | None) -> int:
    """Choose when to give up, if the user has not: far beyond what a good run should need."""
    if expected_rounds is not None:
        if is_rough(plan.topology):
            # The forecast may fall far short, and must not end a run that is getting there.
            return MAX_ROUNDS
        # A user's subclass inherits its parent's forecast, and may be far slower.
        built_in = plan.deployment.protocol.built_in
        lowest_limit = _MIN_BUILT_IN_ROUND_LIMIT if built_in else _MIN_ROUND_LIMIT
        return min(max(lowest_limit, _FORECAST_MARGIN * expected_rounds), MAX_ROUNDS)
    rounds_to_heal = plan.timing.healed(plan.faults)
    if rounds_to_heal > _MAX_ROUNDS_TO_HEAL:
        raise InputError(
            f"agents would take {rounds_to_heal:.3g} steps before the last fault heals or change "
            "comes. Raise `pace`, shorten the fault, or allow it with " + option("max_rounds") + "."
        )
    return math.ceil(rounds_to_heal + _MIN_ROUND_LIMIT * plan.timing.hop(plan.faults))


def _bytes_per_round(plan: Plan) -> float:
    """Estimate what a round adds to the log: messages, their copies in views, and the states."""
    topology = plan.topology
    logged_links = float(topology.links)
    for observer in plan.observers:
        visibility = Visibility(topology, [observer])
        logged_links += int((visibility.curious_links | visibility.ever_tapped).sum())
    usual_link = plan.faults.usual
    delivered_share = max(1 - usual_link.loss, _MIN_DELIVERED_SHARE)
    transmissions = logged_links * (1 + usual_link.duplicate) / delivered_share
    numbers = plan.dimension * (1 if plan.tolerance else _USUAL_DIGITS)
    message_bytes = _MESSAGE_BASE_BYTES + _MESSAGE_NUMBER_BYTES * numbers
    if not plan.faults.fault_free:
        message_bytes += _MESSAGE_TIMES_BYTES
    return transmissions * message_bytes + topology.agents * _FLOAT_BYTES * plan.dimension


def _seconds_per_round(plan: Plan, engine: str) -> float:
    """Estimate the real time that this engine takes for a round, apart from writing the log."""
    topology = plan.topology
    if engine == "arrays":
        return _ARRAY_ROUND_S + topology.links * plan.dimension * _ARRAY_MESSAGE_S
    return _TASK_ROUND_S + topology.agents * _TASK_AGENT_S + topology.links * _TASK_MESSAGE_S


def _suggest_momentum(plan: Plan, rounds: int) -> str:
    """Give a sentence that recommends momentum if it would halve the rounds, or else no text."""
    deployment = plan.deployment
    could_switch = (
        deployment.protocol.built_in and deployment.offers_momentum and not deployment.uses_momentum
    )
    if plan.rounds or not could_switch or not plan.topology.reciprocal:
        return ""
    with_momentum = make_deployment(
        deployment.protocol, deployment.settings_with_momentum(), plan.situation
    )
    fewer_rounds = predicted_rounds(replace(plan, deployment=with_momentum)) or rounds
    if 2 * fewer_rounds > rounds:
        return ""
    setting = option("settings", {"averaging": "momentum"})
    return " With " + setting + f" it needs about {_two_digits(fewer_rounds):,} rounds."


def _two_digits(count: int) -> int:
    """Round to two significant digits, so that 12,345 becomes 12,000."""
    return round(count, 2 - len(str(count)))


def _format_duration(seconds: float) -> str:
    """Show a time in the largest unit of which it has at least two."""
    for unit, unit_s in (("days", 86_400), ("hours", 3600), ("minutes", 60)):
        if seconds >= 2 * unit_s:
            return f"{seconds / unit_s:,.0f} {unit}"
    return f"{seconds:.0f} s"


def _format_bytes(size: float) -> str:
    return f"{size / 1e9:,.1f} GB" if size >= 1e9 else f"{size / 1e6:.0f} MB"
