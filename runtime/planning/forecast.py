"""Predict a run's rounds, time and log size from the spectrum, and choose its engine."""

import math
import warnings
from dataclasses import dataclass, replace

from ...agents.blocks.residues import DIGIT_BITS, WHOLE_WITHIN
from ...basics.errors import EdgeveilWarning, InputError
from ...network.observers import Visibility
from ...network.spectrum import at_a_glance, is_rough, rate_of
from .plan import Plan, make_deployment

LOG_LIMIT_BYTES = 2e9
"""Unless ``record`` is given, a run neither starts nor goes on past a log of this size."""

_LARGE_RUN_S, _LONG_RUN_S = 1.2, 8
_MOST_ROUNDS = 2_000_000_000
# Rough figures for one core; docs/performance.md has the measured ones.
_TASK_MESSAGE_S, _TASK_AGENT_S, _TASK_ROUND_S = 0.6e-6, 7e-6, 100e-6
_TASK_SET_UP_ROUNDS = 15
"""Making the agents and their links costs as much as this many rounds."""
_ARRAY_MESSAGE_S, _ARRAY_ROUND_S = 2.5e-9, 10e-6
_LOGGED_ROW_S = 1e-7
_USUAL_DIGITS = 6


@dataclass(frozen=True)
class Forecast:
    engine: str
    rounds: int | None
    round_limit: int


@at_a_glance()
def prepare(plan: Plan) -> Forecast:
    """Choose the engine, warn of a long run, and refuse one that would fill the disk unasked."""
    rounds = plan.rounds or predicted_rounds(plan)
    engine = choose_engine(plan, rounds)
    limit = plan.rounds or plan.max_rounds or _round_limit(plan, rounds)
    if rounds is None:
        return Forecast(engine, None, limit)
    expected = min(rounds, plan.max_rounds or rounds)
    size = min(expected, plan.logged_rounds) * _bytes_a_round(plan)
    seconds = expected * _seconds_a_round(plan, engine) + size / 8 * _LOGGED_ROW_S
    too_large = plan.recorded_rounds is None and size > LOG_LIMIT_BYTES
    if too_large or seconds > _LONG_RUN_S:
        more = ", or more" * (
            expected != plan.max_rounds and not plan.rounds and is_rough(plan.topology)
        )
        outlook = (
            f"this run needs about {_roughly(expected):,} rounds, {_duration(seconds)} and "
            f"{_volume(size)} of log{more}.{_faster_setting(plan, rounds)}"
        )
        if too_large:
            raise InputError(
                f"{outlook} A log may not pass {_volume(LOG_LIMIT_BYTES)} unasked: "
                "choose --record none, --record first:K or --record all."
            )
        warnings.warn(outlook, EdgeveilWarning, stacklevel=2)
    return Forecast(engine, rounds, limit)


@at_a_glance()
def predicted_rounds(plan: Plan) -> int | None:
    kind, settings = plan.deployment.protocol.kind, plan.deployment.settings
    decay = kind.decay(settings, plan.topology)
    if decay is None or plan.deployment.changing:
        return None
    situation = plan.situation
    rate = rate_of(decay)
    # Scrambling is a flow, and puts little of its size into the slowest mode.
    start = max(situation.scale, kind.peak(settings, situation) * math.sqrt(min(rate, 1)))
    shrinking = (
        start / plan.tolerance
        if plan.tolerance
        else plan.topology.agents * 2**DIGIT_BITS / WHOLE_WITHIN
    )
    return plan.timeline.scrambling + math.ceil(max(math.log(shrinking), 1) / rate)


def choose_engine(plan: Plan, rounds: int | None) -> str:
    obstacle = array_obstacle(plan)
    if plan.engine == "arrays" and obstacle:
        raise InputError(f"the array engine cannot serve {obstacle}. Use --engine tasks.")
    if plan.engine != "auto":
        return plan.engine
    return "arrays" if not obstacle and is_large(plan, rounds or 0) else "tasks"


def is_large(plan: Plan, rounds: int) -> bool:
    """Whether tasks would keep the user waiting."""
    return (rounds + _TASK_SET_UP_ROUNDS) * _seconds_a_round(plan, "tasks") > _LARGE_RUN_S


def array_obstacle(plan: Plan) -> str | None:
    protocol = plan.deployment.protocol
    if protocol.shortcuts.averager is None:
        return f"the protocol {protocol.name}"
    if plan.deployment.sealed:
        return "sealed links"
    return None if plan.faults.fault_free else "latency, faults or a network that changes"


def _round_limit(plan: Plan, rounds: int | None) -> int:
    if rounds is not None:
        if is_rough(plan.topology):
            # The forecast may fall far short, and must not end a run that is getting there.
            return _MOST_ROUNDS
        # A subclass inherits its parent's forecast, and may be far slower.
        least = 10_000 if plan.deployment.protocol.built_in else 100_000
        return min(max(least, 20 * rounds), _MOST_ROUNDS)
    healed = plan.timing.healed(plan.faults)
    if healed > 1e6:
        raise InputError(
            f"agents would take {healed:.3g} steps before the last fault heals or change comes. "
            "Raise `pace`, shorten the fault, or allow it with --max-rounds."
        )
    return math.ceil(healed + 100_000 * plan.timing.hop(plan.faults))


def _bytes_a_round(plan: Plan) -> float:
    topology, usual = plan.topology, plan.faults.usual
    links = float(topology.links)
    for observer in plan.observers:
        visibility = Visibility(topology, [observer])
        links += int((visibility.own_links | visibility.ever_tapped).sum())
    rows = links * (1 + usual.duplicate) / max(1 - usual.loss, 1e-3)
    # An agent sends one value on all its links, and such repeats compress.
    row_bytes = (
        2
        + 6 * plan.dimension * (1 if plan.tolerance else _USUAL_DIGITS)
        + (0 if plan.faults.fault_free else 12)
    )
    return rows * row_bytes + topology.agents * 8 * plan.dimension


def _seconds_a_round(plan: Plan, engine: str) -> float:
    topology = plan.topology
    if engine == "arrays":
        return _ARRAY_ROUND_S + topology.links * plan.dimension * _ARRAY_MESSAGE_S
    return _TASK_ROUND_S + topology.agents * _TASK_AGENT_S + topology.links * _TASK_MESSAGE_S


def _faster_setting(plan: Plan, rounds: int) -> str:
    deployment = plan.deployment
    standard = (
        deployment.protocol.built_in and deployment.offers_momentum and not deployment.uses_momentum
    )
    if plan.rounds or not standard or not plan.topology.reciprocal:
        return ""
    faster = make_deployment(
        deployment.protocol, deployment.settings_with_momentum(), plan.situation
    )
    fewer = predicted_rounds(replace(plan, deployment=faster)) or rounds
    if 2 * fewer > rounds:
        return ""
    return f" With --set averaging=momentum it needs about {_roughly(fewer):,} rounds."


def _roughly(count: int) -> int:
    return round(count, 2 - len(str(count)))


def _duration(seconds: float) -> str:
    for unit, length in (("days", 86_400), ("hours", 3600), ("minutes", 60)):
        if seconds >= 2 * length:
            return f"{seconds / length:,.0f} {unit}"
    return f"{seconds:.0f} s"


def _volume(size: float) -> str:
    return f"{size / 1e9:,.1f} GB" if size >= 1e9 else f"{size / 1e6:.0f} MB"
