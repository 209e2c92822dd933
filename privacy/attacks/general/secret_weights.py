"""Estimate values where secret weights multiply, from the weights' public means.

The filter takes each weight at its mean, and its scatter for noise, as large as in simulated worlds
that resemble the view. That is only an approximation, so further such worlds measure its errors.
"""

import itertools
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from ....basics.arrays import Bools, Floats
from ...inference.kalman import Observations, run_filter
from ...tracing.jacobians import Jacobians
from ...tracing.trace import Trace
from ...tracing.traced import Undecidable
from ...tracing.traced_run import TracedRun
from ...tracing.tracer import Tracer, TracingSetup

TRIED_WORLDS = 12
"""Of each of two kinds."""
_FITTED_WORLDS = (3, 6)
"""For a first estimate from a guess of the values' size, and for the second from the first."""
WORLDS = 2 * TRIED_WORLDS + sum(_FITTED_WORLDS)


def estimates_from_means(
    tracing: TracingSetup,
    traced_run: TracedRun,
    evidence: Observations,
    priors: Floats,
    seen: Bools,
) -> tuple[Floats, Floats]:
    """Each value's estimate and its RMS error, which is infinite where the view says nothing."""
    trace, chance, seeds = traced_run.jacobians.trace, np.random.default_rng(0), itertools.count(1)
    given, unknown = tracing.plan.values, priors[: trace.value_count] > 0
    mixed, jacobians = traced_run.tracer.registry.tape.mixed, traced_run.jacobians

    def worlds(count: int) -> Iterator[tuple[Floats, Trace]]:
        for seed in itertools.islice(seeds, count):
            values = centres + scatters * chance.standard_normal(len(centres))
            yield values, _world(tracing, trace, values.reshape(given.shape), seed)

    def filtered(surprises: Floats) -> tuple[Floats, Floats]:
        found = run_filter(
            jacobians, seen, priors, trace.rounds, evidence=replace(evidence, surprises=surprises)
        )
        return given.ravel() + found.means, np.linalg.norm(found.factor, axis=0)

    def missed_by() -> Floats:
        misses = [
            filtered(world.sent.values - trace.sent.values)[0] - values
            for values, world in worlds(TRIED_WORLDS)
        ]
        return np.sqrt(np.square(misses).mean(axis=0))

    centres, scatters = given.ravel(), evidence.size * unknown.astype(np.float64)
    means, deviations, informed = centres, scatters, unknown
    for count in _FITTED_WORLDS:
        slopes = np.array([world.weights.flat[mixed] for _, world in worlds(count)])
        weights = trace.weights.copy()
        # One world's signs keep what two ends of a link gain and lose together.
        weights.flat[mixed] = np.copysign(np.sqrt(np.square(slopes).mean(axis=0)), slopes[0])
        jacobians = Jacobians(replace(trace, weights=weights))
        means, deviations = filtered(evidence.surprises)
        informed = deviations <= evidence.size
        if not (informed & unknown).any():
            return means, np.full(len(means), np.inf)
        centres, scatters = _resembling(means, deviations, informed, given.shape, informed)
    errors = [missed_by()]
    # A low estimate may come from a small weight, so worlds around it alone would flatter it.
    centres, scatters = _resembling(means, deviations, informed, given.shape, ~unknown)
    errors.append(missed_by())
    return means, np.where(informed, np.max(errors, axis=0), np.inf)


def _world(tracing: TracingSetup, centred: Trace, values: Floats, seed: int) -> Trace:
    assert tracing.known_draws is not None
    plan = replace(tracing.plan, values=values, seed=seed)
    tracer = Tracer(
        replace(tracing, plan=plan, known_draws=replace(tracing.known_draws, centred=False))
    )
    tracer.advance(centred.rounds, past_the_end=True)
    trace = tracer.trace()
    if not np.array_equal(trace.parents, centred.parents):
        raise Undecidable("the formulas need the agents' secret choices, which no view holds")
    return trace


def _resembling(
    means: Floats, deviations: Floats, informed: Bools, shape: tuple[int, ...], kept: Bools
) -> tuple[Floats, Floats]:
    """Those ``kept`` are drawn around their estimates, and the rest like their column."""
    columns = np.ma.masked_array(means, ~informed).reshape(shape)
    centre, scatter = (
        np.broadcast_to(np.ma.filled(each, 0), shape).ravel()
        for each in (columns.mean(axis=0), columns.std(axis=0))
    )
    widest = np.hypot(scatter, deviations[informed].max())
    return np.where(kept, means, centre), np.where(kept, deviations, widest)
