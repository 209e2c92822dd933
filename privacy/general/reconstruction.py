"""The general attack: the audit's own filter, fed a real view, gives the posterior mean."""

from collections.abc import Iterator, Mapping
from typing import NamedTuple

import numpy as np
from scipy import special

from ...agents.mistakes import ProtocolError
from ...basics.arrays import Bools, Floats
from ...basics.errors import InputError
from ...basics.text import counted, listing
from ..findings import RECOVERED_WITHIN, Attack, Combination, Known
from ..pool import Pool
from .conditioning import Evidence, Posterior, conditioned
from .examination import Examination, TooLarge
from .following import contradiction, followed, sighted
from .judging import Effort, beyond_groups, by_name, groups_in
from .knowledge import Inquiry, knowledge_of
from .secret_weights import TRIED_WORLDS, WORLDS, estimates_from_means
from .traced import Undecidable

_WIDE = 100
"""The values' prior is this many times wider than the view could suggest: as good as flat."""
_FLOOR = 2e-15
_BOUND, _CONTRADICTION = 6, 30
"""In standard deviations."""


class Unknowns(NamedTuple):
    """The values' posterior: a mean for each, and a root of their covariance."""

    means: Floats
    factor: Floats
    doubts: Floats
    """What the last digits of known values add to the error of each."""


def reconstruct(
    pool: Pool, known: Mapping[int, Known], effort: Effort, rounds: int | None = None
) -> Attack:
    try:
        return _reconstruct(pool, known, effort, rounds)
    except (Undecidable, TooLarge, ProtocolError) as obstacle:
        return Attack(
            notes=[f"cannot decide what else the views give away: {obstacle}."], decided=False
        )


def _reconstruct(
    pool: Pool, known: Mapping[int, Known], effort: Effort, rounds: int | None
) -> Attack:
    experiment, examination = followed(pool, effort, rounds)
    steps, trace, size = examination.steps, examination.steps.trace, pool.dimension
    seen, surprises, peaks = sighted(pool, trace)
    if not (seen & (trace.sent.nodes >= 0)).any():
        return Attack(notes=["no number that can be read in the views depends on the values."])
    priors = trace.secrets.deviations * trace.unknown_to(pool.sight)
    own = max((float(np.abs(row).max()) for row in pool.values.values()), default=0.0)
    extent = max(_extent(examination, seen, surprises), own) or 1.0
    priors[: trace.value_count] *= _WIDE * extent
    evidence = Evidence(surprises, trace.secrets.offsets, peaks, extent)
    if trace.first_order:
        if WORLDS * examination.seconds > effort.budget_s * 3:
            raise TooLarge("secret weights multiply, and estimates take too long here")
        estimates = estimates_from_means(experiment, examination, evidence, priors, seen)
        return _despite_weights(pool, known, *estimates, trace.rounds)
    posterior = conditioned(steps, seen, priors, trace.rounds, _FLOOR, evidence)
    if posterior.oddest[0] > _CONTRADICTION:
        raise contradiction(pool, int(trace.sent.rounds[posterior.oddest[1]]))
    means, factor, doubts = _given(
        posterior, {a: k for a, k in known.items() if a not in pool.values}, size
    )
    rows, honest = means.reshape(-1, size), np.flatnonzero(~pool.sight.curious)
    deviations = np.linalg.norm(factor, axis=0).reshape(-1, size).max(axis=1)
    heard = (surprises + trace.sent.values)[seen]
    informed = honest[deviations[honest] <= extent * _WIDE / 20]
    apart, height = _scales(pool, rows[informed], deviations[informed])
    yardstick = apart or min(height, float(np.ptp(heard))) or height or extent
    # At the level of rounding, huge noise may leave an exposed value only a few digits.
    sharp = max(RECOVERED_WITHIN * yardstick, min(1e-11 * extent, 1e-3 * yardstick))
    looked = (
        examination.whole and bool(apart or height),
        examination.fewest_rounds,
        effort.exact_s,
        pool.ensemble.settings.values(),
    )
    learnt = knowledge_of(Inquiry(steps, pool.sight, *looked, widening=yardstick / 2)).learnt
    groups, doubts = groups_in(learnt, size), doubts.reshape(-1, size).max(axis=1)
    heavy = any(each.distribution == "laplace" for each in examination.tracer.registry.draws)
    bar = np.log(20 * size) / 2**0.5 if heavy else special.ndtri(1 - 0.025 / size)
    found, honest = Attack(), honest[~np.isin(honest, list(known))]
    exposed = np.isin(honest, [group[0] for group in groups if len(group) == 1])
    exact = exposed & (_BOUND * deviations[honest] <= sharp)
    rough = ~exact & np.isin(honest, informed) & (deviations[honest] <= apart / 2)
    for agents, width, recovered in ((honest[exact], _BOUND, True), (honest[rough], bar, False)):
        errors = width * deviations[agents] + doubts[agents]
        found.add_values(pool.topology, agents, rows[agents], errors, recovered)
    for group in (np.array(group) for group in groups if len(group) > 1):
        columns = factor.reshape(len(factor), -1, size)[:, group].sum(axis=1)
        if (error := _BOUND * float(np.linalg.norm(columns, axis=0).max())) <= 1e-2 * yardstick:
            found.add_sum(
                pool.topology, group, rows[group].sum(axis=0), error + doubts[group].sum()
            )
    others = beyond_groups(learnt, size)
    for each in (each for each in others if None not in each.values()):
        places, weights = list(each), np.array(list(each.values()), np.float64)
        error = _BOUND * float(np.linalg.norm(factor[:, places] @ weights))
        if error <= 1e-2 * yardstick * np.abs(weights).max():
            error += float(doubts.repeat(size)[places] @ np.abs(weights))
            named = by_name(each, pool.topology.names, size)
            found.combinations.append(Combination(named, float(means[places] @ weights), error))
    swamped: list[int] = honest[exposed & ~exact].tolist()
    more = len(others) > len(found.combinations)
    found.notes += _notes(pool, examination, swamped, bool(found.estimates), more)
    return found


def _despite_weights(
    pool: Pool, known: Mapping[int, Known], means: Floats, errors: Floats, rounds: int
) -> Attack:
    rows, errors = means.reshape(-1, pool.dimension), errors.reshape(-1, pool.dimension).max(axis=1)
    agents = np.setdiff1d(np.flatnonzero(np.isfinite(errors)), [*pool.values, *known]).astype(
        np.int64
    )
    agents = agents[errors[agents] <= _scales(pool, rows[agents], errors[agents])[0] / 2]
    found = Attack(decided=bool(len(agents)))
    bar = special.stdtrit(TRIED_WORLDS, 1 - 0.025 / pool.dimension)
    found.add_values(pool.topology, agents, rows[agents], bar * errors[agents], exact=False)
    means_give = (
        f"the secret weights' public means, over the first {counted(rounds, 'round')}, give"
    )
    found.notes.append(
        f"{means_give} these estimates. Their bars are 95% intervals in {TRIED_WORLDS} simulated "
        "worlds with such values; other attacks may find more."
        if len(agents)
        else f"{means_give} no useful estimate; other attacks may find more."
    )
    return found


def _extent(examination: Examination, seen: Bools, surprises: Floats) -> float:
    """How large the values would be if they alone made the largest number seen."""
    trace, chance = examination.steps.trace, np.random.default_rng(0)
    live, reach = np.zeros((0, 8)), 0.0
    for round, step in enumerate(examination.steps.through(seen, trace.rounds)):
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


def _scales(pool: Pool, rows: Floats, deviations: Floats) -> tuple[float, float]:
    """How far the values lie apart and from 0, beyond what the estimates' noise explains.

    Without that allowance, a wide bar would be shown just when its estimate is far off.
    """
    own = np.array(list(pool.values.values())).reshape(-1, pool.dimension)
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


def _given(posterior: Posterior, known: Mapping[int, Known], size: int) -> Unknowns:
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
    if (np.abs(means[places] - stated) > 2 * _BOUND * len(places) * doubts).any():
        raise InputError(
            "a known value contradicts the views and the rest of what is known. Check --know-value."
        )
    return Unknowns(means, factor, np.abs(gains) @ doubts)


def _notes(
    pool: Pool, examination: Examination, swamped: list[int], estimated: bool, more: bool
) -> Iterator[str]:
    rounds = examination.tracer.rounds
    yield (
        "the protocol's own code gave the best formulas for "
        f"{'all' if rounds == pool.rounds else 'the first'} {counted(rounds, 'round')}."
    )
    if estimated:
        yield "bars are 95% intervals under the protocol's own noise, whatever the values are."
    if swamped:
        yield (
            f"the values of {listing(pool.topology.named(swamped))} are exposed in real numbers, "
            "but the rounding in these messages swamps their formulas."
        )
    if more:
        yield "other combinations of values are learnt too; `edgeveil audit` lists them."
