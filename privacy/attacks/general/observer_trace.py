"""Trace the protocol's code as far as the observer can run it, with no help from the real run.

The observer uses its own agents' values and draws. Every other value stands at 0, and every other
draw at its mean. What the code needs besides, such as secret settings, clocks, choices of partner
and lost messages, must be in the views. Otherwise the attack is undecidable.
"""

import itertools
from collections.abc import Iterator
from dataclasses import replace
from functools import partial

import numpy as np

from ....basics.phrases import option
from ....network.segments import PUBLIC_DRAWS
from ....runtime.planning.plan import Plan
from ...results.phrasing import name_secrets
from ...tracing.registry import KnownDraws
from ...tracing.traced import Undecidable
from ...tracing.traced_run import TracedRun, fewest_rounds, script_from_log, trace_run
from ...tracing.tracer import RoundConditions, TracingSetup
from ...verdicts.analysis import TimeBudget
from ..pooled_views import PooledViews
from .observed_timing import (
    SECRET_CHOICES,
    observed_sendings,
    receiver_names,
    replay_timetable,
    require_nothing_unseen,
)


def trace_as_observer(
    pooled: PooledViews, budget: TimeBudget, most_rounds: int | None
) -> tuple[TracingSetup, TracedRun]:
    """Trace the rounds that the views hold, as far as the budget goes, and give the setup too."""
    setup = _observer_setup(pooled)
    end = min(most_rounds or pooled.rounds, pooled.rounds)

    def trace(setup: TracingSetup, end: int) -> TracedRun:
        return trace_run(
            setup,
            pooled.visibility,
            rounds=None,
            budget_s=budget.budget_s,
            most_s=budget.most_s,
            end=end,
        )

    # A short trace shows whether the code makes random choices, or multiplies by secret weights.
    short_end = min(end, fewest_rounds(setup.plan, pooled.visibility))
    traced_run = trace(setup, short_end) if pooled.timing.in_step else None
    if pooled.sees_every_link and (traced_run is None or traced_run.jacobians.trace.chose):
        setup = _with_observed_timing(pooled, setup, end)
        traced_run = None
    # With secret weights the short trace must do, since many more like it will be simulated.
    if traced_run is None or (short_end < end and not traced_run.jacobians.trace.first_order):
        traced_run = trace(setup, end)

    registry = traced_run.tracer.registry
    if traced_run.jacobians.trace.chose:
        raise Undecidable(SECRET_CHOICES)
    if registry.inferred or setup.timetable:
        require_nothing_unseen(setup, traced_run.tracer.rounds)
    if traced_run.jacobians.trace.first_order and (shared_draws := registry.agreed()):
        # A weight that is known must multiply as it is, at the far end of its link too.
        assert setup.known_draws is not None
        setup = replace(setup, known_draws=replace(setup.known_draws, agreed=shared_draws))
        traced_run = trace(setup, traced_run.tracer.rounds)
    return setup, traced_run


def _observer_setup(pooled: PooledViews) -> TracingSetup:
    """Set the tracing up with the observer's own values and draws, and the network as it saw it."""
    _require_enough_knowledge(pooled)
    values = np.zeros((pooled.topology.agents, pooled.dimension))
    for agent, row in pooled.own_values.items():
        values[agent] = row
    # The observer knows neither the seed nor the tolerance, and no result depends on them.
    plan = Plan(pooled.deployment, values, pooled.faults, observers=(), seed=0, tolerance=1.0)
    fullest_view = max(
        pooled.views, key=lambda view: (view.visibility.ever_tapped.all(), view.record.rounds)
    )
    record = fullest_view.record
    may_lose = _may_lose_for_good(pooled)

    def script() -> Iterator[RoundConditions]:
        """Yield who is present in each round, and which messages never arrive."""
        if not pooled.deployment.changing and not pooled.loses_messages:
            yield from itertools.repeat(RoundConditions())
        else:
            for conditions in script_from_log(record, plan):
                yield conditions if may_lose else RoundConditions(conditions.presence)

    own_draws = {agent: pooled.own_draws(agent) for agent in pooled.own_values}
    known_draws = KnownDraws(own_draws, [*record.samples(PUBLIC_DRAWS)])
    return TracingSetup(
        plan, deviations=np.ones(pooled.dimension), script=script, known_draws=known_draws
    )


def _require_enough_knowledge(pooled: PooledViews) -> None:
    """Give up unless the views show every setting, clock and loss that the code depends on."""
    if missing := pooled.missing_secrets():
        raise Undecidable(
            f"it needs {name_secrets(missing)}, which " + option("know") + " supplies"
        )
    if not pooled.timing.in_step and (pooled.deployment.changing or not pooled.sees_every_link):
        raise Undecidable(
            "without rounds, it must know when each agent acted. Only taps on all links show "
            "that, and only where nobody leaves or joins"
        )
    if _may_lose_for_good(pooled) and not pooled.sees_every_link:
        raise Undecidable("it must know which messages were lost, which takes taps on all links")


def _may_lose_for_good(pooled: PooledViews) -> bool:
    """Say whether a message can fail to arrive in its round, even if lost ones are sent again."""
    # Nobody repeats a message once its sender has left, or its link is gone.
    detects_leaving = pooled.deployment.changing and pooled.faults.faults.detect is not None
    return pooled.loses_messages or (detects_leaving and pooled.faults.can_lose)


def _with_observed_timing(pooled: PooledViews, setup: TracingSetup, rounds: int) -> TracingSetup:
    """Let the messages that were seen dictate the agents' choices of partner, and their clocks."""
    assert setup.known_draws is not None
    sendings = observed_sendings(pooled, rounds)
    known_draws = replace(setup.known_draws, receivers=receiver_names(pooled, sendings))
    timetable = None if pooled.timing.in_step else partial(replay_timetable, pooled, sendings)
    return replace(setup, known_draws=known_draws, timetable=timetable)
