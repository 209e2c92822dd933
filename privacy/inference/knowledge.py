"""What one observer learns from one trace: floating point, sharpened by exact arithmetic."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ...basics.arrays import Bools, Floats
from ...basics.blas import one_blas_thread
from ...basics.text import counted
from ...network.observers import Visibility
from ..tracing.jacobians import Jacobians
from ..tracing.trace import ROUNDING, Trace
from ..tracing.traced import Undecidable
from .combinations import Coefficients, echelon_form, safe_tolerance, untangled
from .exact import ObservationMatrix
from .kalman import NOISE_FLOOR, Posterior, run_filter

EXPOSED_BELOW = 1e-9
_IN_THE_LIMIT_BELOW = 1e-5
_AT_THE_FLOOR_BELOW = 1e-2
_RESOLVED_FROM = 1e-15
_COARSER = 100
_CHEAP_S = 0.5


@dataclass(eq=False)
class Knowledge:
    spreads: Floats
    """For each agent, posterior over prior deviation, in the direction that is best known."""
    learnt: list[Coefficients]
    """What the view fixes is the span of these."""
    certain: bool = False
    """Whether exact arithmetic confirms that nothing more is learnt, for some first rounds."""
    settled: bool = False
    """Whether exact arithmetic alone decides: it covers every round, and no rounding matters."""
    notes: list[str] = field(default_factory=list[str])

    def exposed(self, dimension: int) -> list[int]:
        fixed = [next(iter(each)) // dimension for each in self.learnt if len(each) == 1]
        return [agent for agent in dict.fromkeys(fixed) if fixed.count(agent) == dimension]


@dataclass(frozen=True, eq=False)
class InferenceProblem:
    """``whole`` if the trace goes on to the run's end, so that its limit counts too."""

    jacobians: Jacobians
    visibility: Visibility
    whole: bool
    fewest_rounds: int
    """As far as exact arithmetic should look, if it can within ``exact_s`` seconds."""
    exact_s: float
    settings: Iterable[Any] = ()
    on_round: Callable[[int], None] = lambda round: None
    widening: float = 1.0
    """A factor on the values' prior deviations, as they were traced."""

    @property
    def trace(self) -> Trace:
        return self.jacobians.trace

    def priors(self) -> Floats:
        """In units of the values' deviation, so that tiny and huge values fare alike."""
        deviations = self.trace.secrets.deviations.copy()
        deviations[: self.trace.value_count] *= self.widening
        real = self.trace.secrets.kinds != ROUNDING
        return deviations / deviations[0] * (self.trace.unknown_to(self.visibility) & real)


@one_blas_thread()
def infer_knowledge(problem: InferenceProblem) -> Knowledge:
    trace, priors = problem.trace, problem.priors()
    seen, scales = trace.read_by(problem.visibility), priors[: trace.value_count]
    if not scales.any():
        return Knowledge(np.zeros(problem.visibility.topology.agents), [], certain=True)
    posterior = run_filter(problem.jacobians, seen, priors, trace.rounds, on_round=problem.on_round)
    unknown = np.flatnonzero(scales)

    def relative(factor: Floats) -> Floats:
        return factor[:, unknown] / scales[unknown]

    def strengths_of(factor: Floats) -> Floats:
        return np.asarray(np.linalg.svd(relative(factor), compute_uv=False), np.float64)

    _, strengths, directions = np.linalg.svd(relative(posterior.factor), full_matrices=False)
    fixed = strengths < EXPOSED_BELOW
    if problem.whole and posterior.earlier is not None:
        falling = (strengths < _IN_THE_LIMIT_BELOW) & (
            2 * strengths < strengths_of(posterior.earlier)
        )
        fixed |= falling
    coarse, faint = None, (strengths > _RESOLVED_FROM) & (strengths < _AT_THE_FLOOR_BELOW)
    if (faint & ~(fixed & problem.whole)).any():
        enough = (
            rounds
            for rounds, factor in posterior.checkpoints.items()
            if problem.whole and _as_good(strengths_of(factor), strengths, fixed)
        )
        coarse = run_filter(
            problem.jacobians, seen, priors, next(enough, trace.rounds), _COARSER * NOISE_FLOOR
        )
        raised = strengths_of(coarse.factor)
        fixed |= faint & (raised > _COARSER / 4 * strengths)
        # Short of the limit, what ignores the floor is real noise, however faint.
        fixed &= problem.whole | ~faint | (raised > 1.5 * strengths)
        # Real noise may also lie just under the floor. It shows when the floor is lowered.
        doubtful = fixed & (strengths > EXPOSED_BELOW) & (raised < 0.9 * _COARSER * strengths)
        if doubtful.any() and not problem.whole:
            finer = run_filter(
                problem.jacobians, seen, priors, trace.rounds, NOISE_FLOOR / _COARSER
            )
            fixed &= ~doubtful | (strengths > _COARSER / 4 * strengths_of(finer.factor))
    rows = np.zeros((int(fixed.sum()), trace.value_count))
    rows[:, unknown] = directions[fixed]
    units = np.where(scales, scales, 1)
    left, weakest = strengths[fixed].max(initial=0), strengths[~fixed].min(initial=1)
    tolerance = safe_tolerance(rows, posterior.factor / units, left, weakest)
    spreads = np.zeros(problem.visibility.topology.agents)
    blocks = relative(posterior.factor).T.reshape(-1, trace.dimension, len(posterior.factor))
    spreads[~problem.visibility.curious] = np.linalg.svd(blocks, compute_uv=False)[:, -1]
    found = Knowledge(spreads, [])
    more = (
        [] if trace.first_order else _sharpened(found, problem, seen, posterior, coarse, len(rows))
    )
    simple = [each for each in more if None not in each.values()]
    for each in simple:
        rows = np.vstack((rows, np.zeros(trace.value_count)))
        rows[-1, list(each)] = np.array(list(each.values())) * scales[list(each)]
    found.learnt = echelon_form(rows, units, tolerance)
    excess = len(found.learnt) - len(more)
    # Beside a column 1e8 times as wide, a weight on a narrow one is lost in floating point.
    if excess < 0 or (found.settled if excess else simple == more):
        found.learnt = more
    found.learnt = untangled(found.learnt, trace.value_count, trace.dimension)
    for each in found.learnt:
        if len(owners := {place // trace.dimension for place in each}) == 1:
            spreads[owners.pop()] = 0
    found.spreads = np.minimum(spreads, 1)
    return found


def _as_good(early: Floats, final: Floats, fixed: Bools) -> bool:
    """Whether the open directions have settled, and no fixed one could be raised among them."""
    apart = _COARSER * early[fixed].max(initial=0) < final[~fixed].min()
    return bool(apart and np.allclose(early[~fixed], final[~fixed], rtol=0.1, atol=0))


def _sharpened(
    found: Knowledge,
    problem: InferenceProblem,
    seen: Bools,
    fine: Posterior,
    coarse: Posterior | None,
    fixed: int,
) -> list[Coefficients]:
    """What exact arithmetic finds learnt. The filter ``fixed`` so many; spreads are lowered."""
    trace, priors, rounds = problem.trace, problem.priors(), problem.trace.rounds
    rows = ObservationMatrix(trace, seen, priors, rounds)
    while rows.seconds > min(_CHEAP_S, problem.exact_s) and rounds > problem.fewest_rounds:
        rounds = max(rounds // 2, problem.fewest_rounds)
        rows = ObservationMatrix(trace, seen, priors, rounds)
    if rows.seconds > problem.exact_s:
        found.notes.append(
            "the case is too large for exact arithmetic, so a leak through tiny coefficients "
            "would be missed."
        )
        return []
    if coarse is None or len(coarse.innovations) < rounds:
        coarse = run_filter(problem.jacobians, seen, priors, rounds, _COARSER * NOISE_FLOOR)
    ours, theirs = (np.concatenate(each.innovations[:rounds]) for each in (fine, coarse))
    resolved = int(((theirs < 1.001 * ours) & (ours > 1e-100)).sum())
    learnt: list[Coefficients] = [
        {at: None if w is None else float(w) for at, w in each.items()} for each in rows.learnt()
    ]
    rounded, found.certain = rows.rounded(problem.settings), True
    covered = rounds == trace.rounds and not problem.whole
    found.settled = covered and not rounded
    if rounds < trace.rounds:
        found.notes.append(
            f"exact arithmetic covers the first {counted(rounds, 'round')}, and floating point all."
        )
    complete, disputed = resolved == rows.rank, covered and fixed > len(learnt)
    precise = rows.precisely(rounded, problem.exact_s) if disputed or not complete else None
    found.settled |= covered and precise is not None and precise.survives and precise.steady
    if complete and not (precise and found.settled):
        # Floating point has then missed nothing, and it is not misled by rounded coefficients.
        return [] if rounded else learnt
    if precise is not None and precise.survives:
        honest = ~problem.visibility.curious
        least = np.linalg.svd(precise.spreads, compute_uv=False)[:, -1]
        unresolved = (found.spreads[honest] > 10 * EXPOSED_BELOW).repeat(trace.dimension)
        found.spreads[honest] = np.minimum(found.spreads[honest], least)
        tiny = np.linalg.norm(precise.spreads, axis=1).ravel() < EXPOSED_BELOW
        hidden_by_rounding = tiny & unresolved & (not precise.steady)
        return learnt + [
            {at: 1.0} for at in rows.values[hidden_by_rounding].tolist() if {at: 1.0} not in learnt
        ]
    found.certain = False
    if precise is not None:
        found.notes = [
            "the code's rounded coefficients spoil exact arithmetic, so this rests on floating "
            "point. A leak that shows only through tiny coefficients would be missed."
        ]
        return []
    found.notes.append(
        "the spreads are those that floating point reaches, and may be lower in real numbers."
    )
    if rounded and any(
        found.spreads[next(iter(each)) // trace.dimension] > 1e-2
        for each in learnt
        if len(each) == 1
    ):
        raise Undecidable(
            "exact arithmetic exposes agents whom floating point does not, and the case is too "
            "large to tell whether that comes from rounded coefficients"
        )
    return [] if rounded else learnt
