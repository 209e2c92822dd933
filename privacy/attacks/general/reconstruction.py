"""The general attack: the audit's own filter, fed a real view, gives the posterior mean.

The observer first runs the protocol's code itself, with each unknown value at 0 and each unknown
draw at its mean (``observer_trace.py``). If the code is linear, every number that was really seen
differs from its traced twin by a known linear function of those unknowns. ``alignment.py`` collects
these differences, the *surprises*.

The draws have the distributions that the code gives them. The values get a Gaussian prior so wide
that it is as good as flat. A Kalman filter conditions on the surprises, round by round, and leaves
each value's posterior mean and covariance. Under Gaussian noise that mean is the best estimate, and
otherwise it is the best linear one. Values known from elsewhere are conditioned on last.

``findings.py`` then decides what counts as recovered, and what as a useful estimate. Where secret
weights multiply, the code is not linear, and ``secret_weights.py`` approximates instead.
"""

import numpy as np

from ....agents.mistakes import ProtocolError
from ....basics.arrays import Floats
from ....basics.errors import InputError, message_of
from ....basics.phrases import option
from ...inference.kalman import Observations, Posterior, run_filter
from ...results.attack import BOUND_DEVIATIONS, Attack
from ...tracing.trace import SeenNumbers
from ...tracing.traced import Undecidable
from ...tracing.traced_run import TooLarge, TracedRun
from ...verdicts.analysis import TimeBudget
from ..known_values import KnownValues
from ..pooled_views import PooledViews
from .alignment import align_views, contradiction_error
from .findings import PRIOR_WIDTH, ValuePosterior, report_findings
from .observer_trace import trace_as_observer
from .secret_weights import SIMULATED_WORLDS, attack_secret_weights
from .value_scales import own_rows

_NOISE_FLOOR = 2e-15
"""The filter's relative noise on every number: about ten roundings.

It is lower than the audit's because the attack adds the real rounding of each message itself. A
higher floor would widen the bounds of recovered values.
"""
_CONTRADICTION_DEVIATIONS = 30
"""A surprise of this many deviations is no chance: even Laplace noise has odds of 4e-19 for it."""
_DECRYPTION_BUDGETS = 2
_SIMULATION_BUDGETS = 3
"""Opening ciphertexts and simulating worlds may take these multiples of the tracing's budget.

Both are rough choices. They are generous because the attack finds little without these steps.
"""
_PROBES = 8
"""So many random vectors of values measure how strongly values move the messages, well enough."""
_LARGEST_PROBE_DEVIATIONS = 2
"""The largest of that many normal numbers is about two deviations."""
_MEAN_ROUNDING = 1e-12
"""A rough allowance for the filter's rounding, relative to the largest mean."""


def reconstruct(
    pooled: PooledViews,
    known: KnownValues,
    budget: TimeBudget,
    earlier: Attack | None = None,
    most_rounds: int | None = None,
) -> Attack:
    """Run the general attack. If the code cannot be followed, the result is undecided and says why.

    Views that the code cannot have produced raise a ``ContradictionError``. The notes do not speak
    of agents for whom an ``earlier`` attack already has a value.
    """
    answered = [pooled.topology.agent(name) for name in earlier.errors] if earlier else []
    try:
        return _reconstruct(pooled, known, budget, answered, most_rounds)
    except (Undecidable, TooLarge, ProtocolError) as obstacle:
        note = (
            "the attack could not follow the protocol's code, so more may leak: "
            + message_of(obstacle)
            + "."
        )
        return Attack(notes=[note], decided=False)


def _reconstruct(
    pooled: PooledViews,
    known: KnownValues,
    budget: TimeBudget,
    answered: list[int],
    most_rounds: int | None,
) -> Attack:
    """Trace, align, filter and report, as the module's docstring describes."""
    setup, traced_run = trace_as_observer(pooled, budget, most_rounds)
    jacobians = traced_run.jacobians
    trace = jacobians.trace
    aligned = align_views(pooled, trace, _DECRYPTION_BUDGETS * budget.budget_s)
    seen = aligned.seen
    if not (seen & (trace.sent.nodes >= 0)).any():
        return Attack(notes=["no number that can be read in the views depends on the values."])

    largest_own = np.abs(own_rows(pooled)).max(initial=0)
    value_bound = max(_implied_value_size(traced_run, seen, aligned.surprises), largest_own) or 1.0
    priors = trace.secrets.deviations * trace.unknown_to(pooled.visibility)
    priors[: trace.value_count] *= PRIOR_WIDTH * value_bound
    observations = Observations(
        aligned.surprises, trace.secrets.offsets, aligned.peaks, value_bound
    )
    if trace.first_order:
        if SIMULATED_WORLDS * traced_run.seconds > budget.budget_s * _SIMULATION_BUDGETS:
            raise TooLarge(
                "the agents multiply by secret weights, which takes too long to simulate here"
            )
        return attack_secret_weights(
            pooled, known, answered, setup, traced_run, observations, priors, seen
        )

    filtered = run_filter(jacobians, seen, priors, trace.rounds, _NOISE_FLOOR, observations)
    largest_surprise, its_row = filtered.largest_misfit
    if largest_surprise > _CONTRADICTION_DEVIATIONS:
        raise contradiction_error(pooled, int(trace.sent.rounds[its_row]))
    # The filter has already used the curious agents' own values.
    news = {agent: value for agent, value in known.items() if agent not in pooled.own_values}
    posterior = _condition_on_known(filtered, news, pooled.dimension)
    message_range = float(np.ptp((aligned.surprises + trace.sent.values)[seen]))
    result = report_findings(
        pooled, list(known), answered, traced_run, posterior, value_bound, message_range, budget
    )
    if aligned.unopened_from is not None:
        result.notes.append(
            f"from round {aligned.unopened_from:,} on, encrypted messages were left unread "
            "to save time, so more may leak."
        )
    return result


def _implied_value_size(traced_run: TracedRun, seen: SeenNumbers, surprises: Floats) -> float:
    """Say how large the values would be if they alone had caused the largest surprise.

    Random values of size 1, without any noise, are pushed through the rounds' Jacobians. The
    largest number seen of them tells how much the code amplifies values.
    """
    trace = traced_run.jacobians.trace
    generator = np.random.default_rng(0)
    live = np.zeros((0, _PROBES))
    amplification = 0.0
    for round, step in enumerate(traced_run.jacobians.through(seen, trace.rounds)):
        new_secrets = np.zeros((step.secrets.stop - step.secrets.start, _PROBES))
        if round == 0:
            probes = generator.standard_normal((trace.value_count, _PROBES))
            new_secrets[: trace.value_count] = probes
        inputs = np.vstack((live, new_secrets))
        numbers = np.vstack((inputs, step.slopes @ inputs))
        live = numbers[step.kept]
        largest_seen = float(np.abs(numbers[step.seen]).max(initial=0))
        amplification = max(amplification, largest_seen / _LARGEST_PROBE_DEVIATIONS)
    return float(np.abs(surprises).max()) / (amplification or 1)


def _condition_on_known(filtered: Posterior, known: KnownValues, dimension: int) -> ValuePosterior:
    """Update the posterior with values that are known from elsewhere, as in a Kalman step.

    The values are means + factorᵀ · z for a standard normal z. A known value fixes some directions
    of z, which an SVD finds. The means move along those, and the factor loses them.
    """
    means = filtered.means
    factor = filtered.factor
    places = [agent * dimension + column for agent in known for column in range(dimension)]
    if not places:
        return ValuePosterior(means, factor, digit_errors=np.zeros(len(means)))
    stated = np.concatenate([value.row for value in known.values()])
    stated_errors = np.concatenate([value.errors for value in known.values()])

    u, singular_values, vt = np.linalg.svd(factor[:, places] / stated_errors, full_matrices=False)
    # What the view already fixes more closely than the digits given stays as it is.
    informative = singular_values > 1
    u = u[:, informative]
    kalman_gain = (factor.T @ u / singular_values[informative]) @ vt[informative] / stated_errors
    means = means + kalman_gain @ (stated - means[places])
    factor = factor - u @ (u.T @ factor)

    # A known value that was not informative was left out above, so its mean may still be off by
    # the filter's own bound. The factor 2 is a margin, and the errors of all places may add up.
    rounding = _MEAN_ROUNDING * np.abs(filtered.means).max()
    allowed = 2 * BOUND_DEVIATIONS * len(places) * stated_errors + rounding
    if (np.abs(means[places] - stated) > allowed).any():
        raise InputError(
            "a known value contradicts the views and the rest of what is known. Check "
            + option("know_value")
            + "."
        )
    # A value typed with few digits passes its error on to all that follows from it.
    return ValuePosterior(means, factor, digit_errors=np.abs(kalman_gain) @ stated_errors)
