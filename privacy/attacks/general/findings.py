"""Turn the values' posterior into an attack's result.

A small posterior deviation alone does not make a value recovered, since small noise gives that too.
The audit's inference says which combinations of values the view fixes in real numbers, and the
posterior says how many digits survive the rounding. A value is *recovered* if it is fixed and its
bound is tiny. It is *estimated* if its deviation is well below the values' range. All else is left
out. Errors are judged against the *yardstick*, the best scale of the values that the observer has.

A *place* is one column of one agent's value, numbered agent · dimension + column.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy import special

from ....basics.arrays import Bools, Floats, Ints
from ...inference.combinations import Coefficients
from ...inference.knowledge import infer_knowledge
from ...inference.problem import InferenceProblem
from ...results.attack import BOUND_DEVIATIONS, RECOVERED_WITHIN, Attack, Combination
from ...tracing.traced_run import TracedRun
from ...verdicts.analysis import TimeBudget
from ...verdicts.groups import learnt_groups, name_places, other_combinations
from ..error_bars import BAR_MISSES_ONE_IN, BAR_TAIL
from ..pooled_views import PooledViews
from .notes import method_notes, no_value_notes
from .value_scales import own_rows, value_scales

PRIOR_WIDTH = 100
"""The values' prior is this many times wider than the view could suggest: as good as flat.

A narrower one would pull estimates towards 0, and a much wider one would cost the filter digits.
"""
_INFORMED_SHRINKAGE = 20
"""A deviation must shrink this much from the prior, whose pull on the mean is then only 1/400."""
_ROUNDING_LEVEL = 1e-11
_FEWEST_DIGITS_WITHIN = 1e-3
"""Huge noise leaves an exposed value few digits, but it may still count as recovered.

Its bound must be at the level of the messages' rounding, and leave three digits. Both are rough.
"""
_SUM_USEFUL_WITHIN = 1e-2
"""A sum or a combination is reported if it has about two digits on the scale of the values."""


class ValuePosterior(NamedTuple):
    """What the observer believes of the values, with an entry or a column for each place."""

    means: Floats
    factor: Floats
    """The covariance is factorᵀ · factor."""
    digit_errors: Floats
    """What the last digits of known values add to each error."""

    def bound(self, combination: Coefficients) -> float:
        """Bound the error of a combination of places, apart from the known values' digits."""
        places, weights = _places_and_weights(combination)
        return BOUND_DEVIATIONS * float(np.linalg.norm(self.factor[:, places] @ weights))

    def evaluate(self, combination: Coefficients) -> tuple[float, float]:
        """Give the value of a combination of places, and the whole bound on its error."""
        places, weights = _places_and_weights(combination)
        digit_error = float(self.digit_errors[places] @ np.abs(weights))
        return float(self.means[places] @ weights), self.bound(combination) + digit_error


def _places_and_weights(combination: Coefficients) -> tuple[list[int], Floats]:
    return list(combination), np.array(list(combination.values()), np.float64)


def report_findings(
    pooled: PooledViews,
    known_agents: list[int],
    answered: list[int],
    traced_run: TracedRun,
    posterior: ValuePosterior,
    value_bound: float,
    message_range: float,
    budget: TimeBudget,
) -> Attack:
    """Report the values, sums and other combinations that the posterior gives well enough.

    ``value_bound`` is the largest that the values can plausibly be, and ``message_range`` is how
    far the numbers seen lie apart. The ``known_agents`` are left out, since they are no news.
    The ``answered`` ones have a value from another attack, so no note says that they have none.
    """
    judge = _PosteriorJudge(pooled, posterior, value_bound, message_range)
    learnt = _learnt_combinations(pooled, traced_run, judge, budget)
    groups = learnt_groups(learnt, pooled.dimension)
    agents = judge.honest[~np.isin(judge.honest, known_agents)]
    exposed = np.isin(agents, [group[0] for group in groups if len(group) == 1])
    recovered = exposed & judge.is_tightly_bounded(agents)
    estimated = ~recovered & judge.is_useful_estimate(agents)

    result = Attack()
    bar = _bar_in_deviations(traced_run, pooled.dimension)
    judge.add_values(result, agents[recovered], BOUND_DEVIATIONS, exact=True)
    judge.add_values(result, agents[estimated], bar, exact=False)
    for group in groups:
        if len(group) > 1:
            judge.add_sum_if_useful(result, np.array(group))

    others = other_combinations(learnt, pooled.dimension)
    useful = [combination for combination in others if judge.is_useful_combination(combination)]
    columns = judge.useful_columns(agents[~recovered & ~estimated])
    for combination in useful + [column for column in columns if column not in useful]:
        weights = name_places(combination, pooled.topology.names, pooled.dimension)
        result.combinations.append(Combination(weights, *posterior.evaluate(combination)))

    result.notes += method_notes(
        pooled,
        traced_run,
        has_estimates=bool(result.estimates),
        omits_combinations=len(others) > len(useful),
    )
    is_open = ~recovered & ~np.isin(agents, answered)
    without_value = is_open & ~exposed & ~estimated
    informed = judge.is_informed(agents)
    result.notes += no_value_notes(
        pooled,
        swamped=agents[is_open & exposed],
        too_noisy=agents[without_value & informed],
        inseparable=agents[without_value & ~informed],
    )
    return result


class _PosteriorJudge:
    """Holds the posterior by agent, and measures its errors against the scale of the values."""

    def __init__(
        self,
        pooled: PooledViews,
        posterior: ValuePosterior,
        value_bound: float,
        message_range: float,
    ) -> None:
        self._pooled = pooled
        self._posterior = posterior
        self._value_bound = value_bound
        by_agent = (-1, pooled.dimension)
        self._rows = posterior.means.reshape(by_agent)
        self._column_deviations = np.linalg.norm(posterior.factor, axis=0).reshape(by_agent)
        # A vector is judged by its worst column.
        self._deviations = self._column_deviations.max(axis=1)
        self._digit_errors = posterior.digit_errors.reshape(by_agent).max(axis=1)
        self._informed_below = value_bound * PRIOR_WIDTH / _INFORMED_SHRINKAGE
        self.honest = np.flatnonzero(~pooled.visibility.curious)
        informed = self.honest[self.is_informed(self.honest)]
        self.scales = value_scales(
            own_rows(pooled), self._rows[informed], self._deviations[informed]
        )
        # The yardstick is the first of these that is not 0.
        size = self.scales.size
        self.yardstick = self.scales.range or min(size, message_range) or size or value_bound

    def is_tightly_bounded(self, agents: Ints) -> Bools:
        """Say which of these agents have a bound that is small enough for a recovered value."""
        at_rounding_level = min(
            _ROUNDING_LEVEL * self._value_bound, _FEWEST_DIGITS_WITHIN * self.yardstick
        )
        allowed = max(RECOVERED_WITHIN * self.yardstick, at_rounding_level)
        return BOUND_DEVIATIONS * self._deviations[agents] <= allowed

    def is_useful_estimate(self, agents: Ints) -> Bools:
        """Say which estimates owe little to the prior, and stand out from their noise."""
        deviations = self._deviations[agents]
        return self.is_informed(agents) & (deviations <= self.scales.useful_error)

    def is_informed(self, agents: Ints) -> Bools:
        """Say which of these agents' values the view narrows down at all, taken one by one."""
        return self._deviations[agents] <= self._informed_below

    def is_useful_combination(self, combination: Coefficients) -> bool:
        return self._posterior.bound(combination) <= _SUM_USEFUL_WITHIN * self.yardstick

    def useful_columns(self, agents: Ints) -> Iterator[Coefficients]:
        """Yield the single columns of these agents' vectors that are known well on their own scale.

        Where a whole vector has no useful estimate, one of its columns may.
        """
        dimension = self._pooled.dimension
        if dimension == 1:
            return
        for column in range(dimension):
            informed = agents[self._column_deviations[agents, column] <= self._informed_below]
            deviations = self._column_deviations[informed, column]
            own_column = own_rows(self._pooled)[:, [column]]
            scales = value_scales(own_column, self._rows[informed][:, [column]], deviations)
            for agent in informed[BOUND_DEVIATIONS * deviations <= scales.useful_error].tolist():
                yield {agent * dimension + column: 1.0}

    def add_values(self, result: Attack, agents: Ints, width: float, *, exact: bool) -> None:
        """Add these agents' means to the result, with errors of ``width`` deviations."""
        errors = width * self._deviations[agents] + self._digit_errors[agents]
        result.add_values(self._pooled.topology, agents, self._rows[agents], errors, exact=exact)

    def add_sum_if_useful(self, result: Attack, group: Ints) -> None:
        """Add a group's sum to the result, unless rounding swamps it."""
        factor = self._posterior.factor
        # The members' errors cancel in the sum, so their factors are added before taking the norm.
        sum_factor = factor.reshape(len(factor), -1, self._pooled.dimension)[:, group].sum(axis=1)
        bound = BOUND_DEVIATIONS * float(np.linalg.norm(sum_factor, axis=0).max())
        if bound <= _SUM_USEFUL_WITHIN * self.yardstick:
            error = bound + self._digit_errors[group].sum()
            result.add_sum(self._pooled.topology, group, self._rows[group].sum(axis=0), error)


def _learnt_combinations(
    pooled: PooledViews, traced_run: TracedRun, judge: _PosteriorJudge, budget: TimeBudget
) -> list[Coefficients]:
    """Ask the audit's inference which combinations of places this view fixes in real numbers."""
    # Whether noise has died away by the end can only be judged against a real scale of the values.
    limit_counts = traced_run.whole and bool(judge.scales.range or judge.scales.size)
    problem = InferenceProblem(
        traced_run.jacobians,
        pooled.visibility,
        limit_counts,
        traced_run.fewest_rounds,
        budget.exact_s,
        pooled.deployment.settings.values(),
        # Values that span the yardstick deviate from their middle by up to half of it.
        widening=judge.yardstick / 2,
    )
    return infer_knowledge(problem).learnt


def _bar_in_deviations(traced_run: TracedRun, dimension: int) -> float:
    """Give the half-width of a 95% bar, which is wider if any noise has Laplace's heavy tails."""
    if any(draw.distribution == "laplace" for draw in traced_run.tracer.registry.draws):
        # Laplace noise exceeds ln(n) scales one time in n, and its deviation is √2 scales.
        return np.log(BAR_MISSES_ONE_IN * dimension) / 2**0.5
    return special.ndtri(1 - BAR_TAIL / dimension)
