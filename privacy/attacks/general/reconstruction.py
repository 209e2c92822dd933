"""The general attack: the audit's own filter, fed a real view, gives the posterior mean."""

from collections.abc import Iterator, Mapping
from typing import NamedTuple

import numpy as np
from scipy import special

from ....agents.mistakes import ProtocolError
from ....basics.arrays import Bools, Floats, Ints
from ....basics.errors import InputError
from ....basics.text import comma_list, counted
from ...inference.combinations import Coefficients
from ...inference.kalman import Observations, Posterior, run_filter
from ...inference.knowledge import InferenceProblem, infer_knowledge
from ...results.attack import BOUND_DEVIATIONS, RECOVERED_WITHIN, Attack, Combination, KnownValue
from ...tracing.trace import ROUNDING
from ...tracing.traced import Undecidable
from ...tracing.traced_run import TooLarge, TracedRun
from ...verdicts.from_code import TimeBudget, beyond_groups, by_name, groups_in
from ..pooled_views import PooledViews
from .alignment import contradiction, followed, sighted
from .secret_weights import TRIED_WORLDS, WORLDS, estimates_from_means

_WIDE = 100
"""The values' prior is this many times wider than the view could suggest: as good as flat."""
_FLOOR = 2e-15
_CONTRADICTION = 30
"""In standard deviations."""


class Unknowns(NamedTuple):
    """The values' posterior: a mean for each, and a root of their covariance."""

    means: Floats
    factor: Floats
    doubts: Floats
    """What the last digits of known values add to the error of each."""


def reconstruct(
    pooled: PooledViews,
    known: Mapping[int, KnownValue],
    budget: TimeBudget,
    rounds: int | None = None,
) -> Attack:
    try:
        return _reconstruct(pooled, known, budget, rounds)
    except (Undecidable, TooLarge, ProtocolError) as obstacle:
        return Attack(
            notes=[f"cannot decide what else the views give away: {obstacle}."], decided=False
        )


def _reconstruct(
    pooled: PooledViews, known: Mapping[int, KnownValue], budget: TimeBudget, rounds: int | None
) -> Attack:
    tracing, traced_run = followed(pooled, budget, rounds)
    jacobians, trace = traced_run.jacobians, traced_run.jacobians.trace
    seen, surprises, peaks, unopened_from = sighted(pooled, trace, 2 * budget.budget_s)
    if not (seen & (trace.sent.nodes >= 0)).any():
        return Attack(notes=["no number that can be read in the views depends on the values."])
    priors = trace.secrets.deviations * trace.unknown_to(pooled.visibility)
    extent = max(_extent(traced_run, seen, surprises), np.abs(_own(pooled)).max(initial=0)) or 1.0
    priors[: trace.value_count] *= _WIDE * extent
    evidence = Observations(surprises, trace.secrets.offsets, peaks, extent)
    if trace.first_order:
        if WORLDS * traced_run.seconds > budget.budget_s * 3:
            raise TooLarge("secret weights multiply, and estimates take too long here")
        estimates = estimates_from_means(tracing, traced_run, evidence, priors, seen)
        return _despite_weights(pooled, known, *estimates, trace.rounds)
    posterior = run_filter(jacobians, seen, priors, trace.rounds, _FLOOR, evidence)
    if posterior.oddest[0] > _CONTRADICTION:
        raise contradiction(pooled, int(trace.sent.rounds[posterior.oddest[1]]))
    others = {agent: each for agent, each in known.items() if agent not in pooled.values}
    unknowns = _given(posterior, others, pooled.dimension)
    reach = float(np.ptp((surprises + trace.sent.values)[seen]))
    found = _findings(pooled, list(known), traced_run, unknowns, extent, reach, budget)
    if unopened_from is not None:
        found.notes.append(
            f"from round {unopened_from:,} on, ciphertexts were left unopened, to save time."
        )
    return found


def _findings(
    pooled: PooledViews,
    known: list[int],
    traced_run: TracedRun,
    unknowns: Unknowns,
    extent: float,
    reach: float,
    budget: TimeBudget,
) -> Attack:
    """``extent`` bounds the values, and ``reach`` is how far the numbers seen lie apart."""
    (means, factor, doubts), size = unknowns, pooled.dimension
    rows, honest = means.reshape(-1, size), np.flatnonzero(~pooled.visibility.curious)
    by_column = np.linalg.norm(factor, axis=0).reshape(-1, size)
    deviations, widest = by_column.max(axis=1), extent * _WIDE / 20
    informed = honest[deviations[honest] <= widest]
    apart, height = _scales(_own(pooled), rows[informed], deviations[informed])
    yardstick = apart or min(height, reach) or height or extent
    # At the level of rounding, huge noise may leave an exposed value only a few digits.
    sharp = max(RECOVERED_WITHIN * yardstick, min(1e-11 * extent, 1e-3 * yardstick))
    at_the_limit, settings = traced_run.whole and bool(apart or height), pooled.deployment.settings
    looked = (at_the_limit, traced_run.fewest_rounds, budget.exact_s, settings.values())
    problem = InferenceProblem(
        traced_run.jacobians, pooled.visibility, *looked, widening=yardstick / 2
    )
    learnt = infer_knowledge(problem).learnt
    groups, doubt = groups_in(learnt, size), doubts.reshape(-1, size).max(axis=1)
    heavy = any(each.distribution == "laplace" for each in traced_run.tracer.registry.draws)
    bar = np.log(20 * size) / 2**0.5 if heavy else special.ndtri(1 - 0.025 / size)
    found, honest = Attack(), honest[~np.isin(honest, known)]
    exposed = np.isin(honest, [group[0] for group in groups if len(group) == 1])
    exact = exposed & (BOUND_DEVIATIONS * deviations[honest] <= sharp)
    rough = ~exact & np.isin(honest, informed) & (deviations[honest] <= apart / 2)
    for agents, width, recovered in (
        (honest[exact], BOUND_DEVIATIONS, True),
        (honest[rough], bar, False),
    ):
        errors = width * deviations[agents] + doubt[agents]
        found.add_values(pooled.topology, agents, rows[agents], errors, recovered)
    for group in (np.array(group) for group in groups if len(group) > 1):
        columns = factor.reshape(len(factor), -1, size)[:, group].sum(axis=1)
        if (
            error := BOUND_DEVIATIONS * float(np.linalg.norm(columns, axis=0).max())
        ) <= 1e-2 * yardstick:
            found.add_sum(
                pooled.topology, group, rows[group].sum(axis=0), error + doubt[group].sum()
            )
    others = beyond_groups(learnt, size)
    usable = [each for each in others if _combined(unknowns, each)[1] <= 1e-2 * yardstick]
    columns = _telling_columns(pooled, honest[~exact & ~rough], rows, by_column, widest)
    for each in usable + [each for each in columns if each not in usable]:
        value, error, digits = _combined(unknowns, each)
        named = by_name(each, pooled.topology.names, size)
        found.combinations.append(Combination(named, value, error + digits))
    swamped: list[int] = honest[exposed & ~exact].tolist()
    more = len(others) > len(usable)
    found.notes += _notes(pooled, traced_run, swamped, bool(found.estimates), more)
    return found


def _combined(unknowns: Unknowns, combination: Coefficients) -> tuple[float, float, float]:
    """Its value, a bound on its error, and what the digits of known values add to that."""
    places, weights = list(combination), np.array(list(combination.values()), np.float64)
    error = BOUND_DEVIATIONS * float(np.linalg.norm(unknowns.factor[:, places] @ weights))
    digits = float(unknowns.doubts[places] @ np.abs(weights))
    return float(unknowns.means[places] @ weights), error, digits


def _telling_columns(
    pooled: PooledViews, agents: Ints, rows: Floats, deviations: Floats, widest: float
) -> Iterator[Coefficients]:
    """Where a whole vector has no useful estimate, one of its columns may."""
    for column in range(pooled.dimension if pooled.dimension > 1 else 0):
        informed = agents[deviations[agents, column] <= widest]
        own, errors = _own(pooled)[:, [column]], deviations[informed, column]
        apart = _scales(own, rows[informed][:, [column]], errors)[0]
        for agent in informed[BOUND_DEVIATIONS * errors <= apart / 2].tolist():
            yield {agent * pooled.dimension + column: 1.0}


def _own(pooled: PooledViews) -> Floats:
    return np.array(list(pooled.values.values())).reshape(-1, pooled.dimension)


def _despite_weights(
    pooled: PooledViews, known: Mapping[int, KnownValue], means: Floats, errors: Floats, rounds: int
) -> Attack:
    rows, errors = (
        means.reshape(-1, pooled.dimension),
        errors.reshape(-1, pooled.dimension).max(axis=1),
    )
    agents = np.setdiff1d(np.flatnonzero(np.isfinite(errors)), [*pooled.values, *known]).astype(
        np.int64
    )
    agents = agents[errors[agents] <= _scales(_own(pooled), rows[agents], errors[agents])[0] / 2]
    found = Attack(decided=bool(len(agents)))
    bar = special.stdtrit(TRIED_WORLDS, 1 - 0.025 / pooled.dimension)
    found.add_values(pooled.topology, agents, rows[agents], bar * errors[agents], exact=False)
    means_give = (
        f"the secret weights' public means, over the first {counted(rounds, 'round')}, give"
    )
    found.notes.append(
        f"{means_give} these estimates. Their bars are 95% intervals in {2 * TRIED_WORLDS} "
        "simulated worlds with such values; other attacks may find more."
        if len(agents)
        else f"{means_give} no useful estimate; other attacks may find more."
    )
    return found


def _extent(traced_run: TracedRun, seen: Bools, surprises: Floats) -> float:
    """How large the values would be if they alone made the largest number seen."""
    trace, chance = traced_run.jacobians.trace, np.random.default_rng(0)
    live, reach = np.zeros((0, 8)), 0.0
    for round, step in enumerate(traced_run.jacobians.through(seen, trace.rounds)):
        fresh = np.zeros((step.secrets.stop - step.secrets.start, 8))
        if not round:
            fresh[: trace.value_count] = chance.standard_normal((trace.value_count, 8))
        inputs = np.vstack((live, fresh))
        numbers = np.vstack((inputs, step.slopes @ inputs))
        live, reach = (
            numbers[step.kept],
            max(reach, float(np.abs(numbers[step.seen]).max(initial=0)) / 2),
        )
    return float(np.abs(surprises).max()) / (reach or 1)


def _scales(own: Floats, rows: Floats, deviations: Floats) -> tuple[float, float]:
    """How far the values lie apart and from 0, beyond what the estimates' noise explains.

    Without that allowance, a wide bar would be shown just when its estimate is far off.
    """
    order = np.argsort(deviations)
    rows = np.vstack((own, rows[order]))
    margins = np.append(np.zeros(len(own)), 2 * deviations[order])[:, None]
    size = float((np.abs(rows) - 2.5 * margins).max(initial=0))
    if len(rows) < 2:
        return size, size
    # An estimate counts only if it and the sharper ones span more than its own margin.
    spans = np.maximum.accumulate(rows - margins) - np.minimum.accumulate(rows + margins)
    apart = float(spans[spans >= margins].max(initial=0))
    return apart * (apart > 1e-12 * size), size


def _given(posterior: Posterior, known: Mapping[int, KnownValue], size: int) -> Unknowns:
    means, factor = posterior.means, posterior.factor
    places = [agent * size + column for agent in known for column in range(size)]
    if not places:
        return Unknowns(means, factor, np.zeros(len(means)))
    stated, doubts = (np.concatenate(each) for each in zip(*known.values(), strict=True))
    # What the view already fixes more closely than the digits given stays as it is.
    left, strengths, right = np.linalg.svd(factor[:, places] / doubts, full_matrices=False)
    left, strengths, right = left[:, strengths > 1], strengths[strengths > 1], right[strengths > 1]
    gains = (factor.T @ left / strengths) @ right / doubts
    means = means + gains @ (stated - means[places])
    factor = factor - left @ (left.T @ factor)
    rounding = 1e-12 * np.abs(posterior.means).max()
    if (
        np.abs(means[places] - stated) > 2 * BOUND_DEVIATIONS * len(places) * doubts + rounding
    ).any():
        raise InputError(
            "a known value contradicts the views and the rest of what is known. Check --know-value."
        )
    return Unknowns(means, factor, np.abs(gains) @ doubts)


def _notes(
    pooled: PooledViews, traced_run: TracedRun, swamped: list[int], estimated: bool, more: bool
) -> Iterator[str]:
    rounds = traced_run.tracer.rounds
    yield (
        "the protocol's own code gave the best formulas for "
        f"{'all' if rounds == pooled.rounds else 'the first'} {counted(rounds, 'round')}."
    )
    if estimated:
        yield "bars are 95% intervals under the protocol's own noise, whatever the values are."
    if (traced_run.jacobians.trace.secrets.kinds == ROUNDING).any():
        yield "the errors allow for encryption's rounding to whole numbers."
    if swamped:
        yield (
            f"the values of {comma_list(pooled.topology.named(swamped))} are exposed in real numbers, "
            "but the rounding in these messages swamps their formulas."
        )
    if more:
        yield "other combinations of values are learnt too; `edgeveil audit` lists them."
