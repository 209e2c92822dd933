"""Estimate values where secret weights multiply them, from the weights' public means.

A product of two unknowns is not linear. But with a weight w of mean m, the product w · x is
m · x + (w − m) · x. The first term is linear, and the second acts as noise whose size is the
weight's deviation times x. The filter can handle that, once it is told how large each such x is.

The observer does not know that, so it simulates *worlds*: runs of the code on plausible values,
with fresh draws. The first worlds only have values of about the right size. They give a first
estimate, and worlds around that estimate give the final one.

All of this is an approximation, so the filter's own deviations are not trusted. Instead the same
filter attacks further worlds, whose values are known, and its errors there become the error bars.
"""

import itertools
from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy import special

from ....basics.arrays import Bools, Floats
from ....basics.text import counted
from ...inference.kalman import Observations, run_filter
from ...results.attack import Attack
from ...results.phrasing import name_agents
from ...tracing.jacobians import Jacobians
from ...tracing.trace import SecretDeviations, SeenNumbers, Trace
from ...tracing.traced import Undecidable
from ...tracing.traced_run import TracedRun
from ...tracing.tracer import Tracer, TracingSetup
from ..error_bars import BAR_TAIL
from ..known_values import KnownValues
from ..pooled_views import PooledViews
from .observed_timing import SECRET_CHOICES
from .value_scales import own_rows, value_scales

_FIRST_FIT_WORLDS = 3
_FINAL_FIT_WORLDS = 6
"""The worlds behind the first estimate and the final one. A rough size of the noise is enough."""
_TESTING_WORLDS = 12
"""The worlds in each of two tests. Each costs a trace, and more would narrow a bar by a tenth."""
SIMULATED_WORLDS = _FIRST_FIT_WORLDS + _FINAL_FIT_WORLDS + 2 * _TESTING_WORLDS


class _IndependentNormals(NamedTuple):
    """A normal distribution for each column of each agent's value, in one flat row."""

    means: Floats
    deviations: Floats


def attack_secret_weights(
    pooled: PooledViews,
    known: KnownValues,
    answered: list[int],
    setup: TracingSetup,
    traced_run: TracedRun,
    observations: Observations,
    priors: SecretDeviations,
    seen: SeenNumbers,
) -> Attack:
    """Report the estimates that stand out from their errors. Without any, nothing is decided.

    The ``answered`` agents have a value from another attack, so no note says that they have none.
    """
    simulator = _WorldSimulator(setup, traced_run, observations, priors, seen)
    means, errors = _estimate_values(simulator)
    rows = means.reshape(-1, pooled.dimension)
    errors = errors.reshape(-1, pooled.dimension).max(axis=1)
    unknown = np.setdiff1d(np.arange(len(rows)), [*pooled.own_values, *known]).astype(np.int64)
    agents = unknown[np.isfinite(errors[unknown])]
    scales = value_scales(own_rows(pooled), rows[agents], errors[agents])
    agents = agents[errors[agents] <= scales.useful_error]

    result = Attack(decided=bool(len(agents)))
    # The errors come from a few worlds only, so the bar takes Student's quantile.
    bar = special.stdtrit(_TESTING_WORLDS, 1 - BAR_TAIL / pooled.dimension)
    result.add_values(pooled.topology, agents, rows[agents], bar * errors[agents], exact=False)
    rounds = counted(traced_run.jacobians.trace.rounds, "round")
    result.notes.append(
        "the agents multiply by secret weights, for which this attack put in their known averages. "
        f"It followed {rounds}, and other attacks may find more."
    )
    if len(agents):
        result.notes.append(
            "an estimate's ± is meant to hold the true value in 95% of runs. It is judged from "
            f"{2 * _TESTING_WORLDS} simulated runs on similar values."
        )
    if len(others := np.setdiff1d(unknown, [*agents, *answered])):
        result.notes.append(
            f"no estimate for {name_agents(pooled.topology.named(others))}: too much uncertainty "
            "remains beside the differences that the observer sees between values."
        )
    return result


class _WorldSimulator:
    """Simulates worlds that the observer could be in, and runs the filter on them or on the view.

    Its seeds are fixed, so that the same views always give the same result.
    """

    def __init__(
        self,
        setup: TracingSetup,
        traced_run: TracedRun,
        observations: Observations,
        priors: SecretDeviations,
        seen: SeenNumbers,
    ) -> None:
        self.values_known_or_zero = setup.plan.values
        """The curious agents' values, and 0 for all others."""
        self.observations = observations
        self._setup = setup
        self._trace = traced_run.jacobians.trace
        self.is_unknown: Bools = priors[: self._trace.value_count] > 0
        self._secret_weight_entries = traced_run.tracer.registry.tape.secret_weight_entries
        """Where the tape holds a product's slope along a secret weight: the x in w · x."""
        self._priors = priors
        self._seen = seen
        self._generator = np.random.default_rng(0)
        self._seeds = itertools.count(1)

    def linearise(self, values: _IndependentNormals, world_count: int) -> Jacobians:
        """Give the observer's trace, with each x in w · x as large as it is in such worlds."""
        worlds = self._worlds(values, world_count)
        slopes = np.array([trace.weights.flat[self._secret_weight_entries] for _, trace in worlds])
        rms_slopes = np.sqrt(np.square(slopes).mean(axis=0))
        weights = self._trace.weights.copy()
        # One world's signs keep what two ends of a link gain and lose together.
        weights.flat[self._secret_weight_entries] = np.copysign(rms_slopes, slopes[0])
        return Jacobians(replace(self._trace, weights=weights))

    def estimate(self, jacobians: Jacobians, surprises: Floats) -> _IndependentNormals:
        """Run the filter on these surprises, and give each value's mean and deviation."""
        observations = replace(self.observations, surprises=surprises)
        posterior = run_filter(
            jacobians, self._seen, self._priors, self._trace.rounds, evidence=observations
        )
        means = self.values_known_or_zero.ravel() + posterior.means
        return _IndependentNormals(means, np.linalg.norm(posterior.factor, axis=0))

    def rms_errors(self, jacobians: Jacobians, values: _IndependentNormals) -> Floats:
        """Attack worlds with such values, and give the RMS error of each value's estimates."""
        misses = [
            self.estimate(jacobians, trace.sent.values - self._trace.sent.values).means - truth
            for truth, trace in self._worlds(values, _TESTING_WORLDS)
        ]
        return np.sqrt(np.square(misses).mean(axis=0))

    def _worlds(self, values: _IndependentNormals, count: int) -> Iterator[tuple[Floats, Trace]]:
        """Yield new worlds, each as its values and the trace of a run on them."""
        for seed in itertools.islice(self._seeds, count):
            noise = self._generator.standard_normal(len(values.means))
            truth = values.means + values.deviations * noise
            yield truth, self._trace_world(truth.reshape(self.values_known_or_zero.shape), seed)

    def _trace_world(self, values: Floats, seed: int) -> Trace:
        """Trace the code on these values, with fresh draws for all but the curious agents."""
        setup = self._setup
        assert setup.known_draws is not None
        plan = replace(setup.plan, values=values, seed=seed)
        known_draws = replace(setup.known_draws, centred=False)
        tracer = Tracer(replace(setup, plan=plan, known_draws=known_draws))
        tracer.advance(self._trace.rounds, past_the_end=True)
        trace = tracer.trace()
        if not np.array_equal(trace.parents, self._trace.parents):
            # The code took another path, so its numbers cannot be compared one by one.
            raise Undecidable(SECRET_CHOICES)
        return trace


def _estimate_values(simulator: _WorldSimulator) -> tuple[Floats, Floats]:
    """Give each value's estimate and its RMS error, which is infinite if the view says nothing."""
    value_bound = simulator.observations.size
    is_unknown = simulator.is_unknown
    shape = simulator.values_known_or_zero.shape
    plausible = _IndependentNormals(
        simulator.values_known_or_zero.ravel(), value_bound * is_unknown.astype(np.float64)
    )
    for world_count in (_FIRST_FIT_WORLDS, _FINAL_FIT_WORLDS):
        jacobians = simulator.linearise(plausible, world_count)
        estimates = simulator.estimate(jacobians, simulator.observations.surprises)
        informed = estimates.deviations <= value_bound
        if not (informed & is_unknown).any():
            return estimates.means, np.full(len(estimates.means), np.inf)
        plausible = _values_like(estimates, informed, shape, near_estimate=informed)
    errors_nearby = simulator.rms_errors(jacobians, plausible)
    # A low estimate may come from a small weight, so worlds around it alone would flatter it.
    typical = _values_like(estimates, informed, shape, near_estimate=~is_unknown)
    errors_at_large = simulator.rms_errors(jacobians, typical)
    return estimates.means, np.where(informed, np.maximum(errors_nearby, errors_at_large), np.inf)


def _values_like(
    estimates: _IndependentNormals, informed: Bools, shape: tuple[int, ...], near_estimate: Bools
) -> _IndependentNormals:
    """Describe worlds like the estimates: some values near their own, the rest like their column.

    A column's mean and scatter are those of its ``informed`` estimates. The scatter is widened by
    the largest deviation among these, so that it is not 0 when they happen to agree.
    """
    columns = np.ma.masked_array(estimates.means, ~informed).reshape(shape)
    column_means = np.broadcast_to(np.ma.filled(columns.mean(axis=0), 0), shape).ravel()
    column_scatter = np.broadcast_to(np.ma.filled(columns.std(axis=0), 0), shape).ravel()
    widened_scatter = np.hypot(column_scatter, estimates.deviations[informed].max())
    return _IndependentNormals(
        np.where(near_estimate, estimates.means, column_means),
        np.where(near_estimate, estimates.deviations, widened_scatter),
    )
