"""Check the Kalman filter's findings in exact arithmetic, as far as the time allows.

Each method can err in its own way. The filter's floor buries a leak that shows only through tiny
coefficients. Exact arithmetic takes rounded coefficients literally, so it may see a leak, or a
noise, that real numbers would cancel. It is also slower, and may cover only the first rounds.

The test is a count. The exact rank says how many independent numbers the observer sees, and the
filter says how many it resolved. If the two agree, the floor buried nothing. If they do not, or if
the filter fixed more than exact arithmetic did, the posterior is computed again in ball arithmetic.
That result is used if it is stable under a nudge to the rounded coefficients. Otherwise the
filter's result stands, and a note says what it may have missed.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ...basics.arrays import Floats
from ...basics.text import counted
from ..tracing.traced import Undecidable
from .combinations import Coefficients
from .conditioning import RAISED_FLOOR, resolved_innovations
from .directions import EXPOSED_BELOW, FixedDirections
from .exact import ObservationMatrix
from .kalman import Posterior
from .precise import PrecisePosterior, precise_posterior
from .problem import InferenceProblem

_CHEAP_S = 0.5
"""Rounds beyond the fewest that must be covered are checked only within this many estimated
seconds. It is a rough choice of a delay that hardly shows in an audit."""

_CLEARLY_ABOVE_EXPOSED = 10 * EXPOSED_BELOW
"""Below this spread the filter saw for itself that a value is nearly known, and its judgement
stands. The factor of ten is a rough margin around the limit for exposure."""

_CLEARLY_OPEN_ABOVE = 1e-2
"""A larger spread in the filter flatly contradicts an exact finding that the value is exposed. The
choice is rough, and the same as the size from which a spread is no longer put down to the floor."""

_TOO_LARGE = (
    "this case is too large to check without rounding, so the audit could miss a value that "
    "leaves only a very faint mark on the messages."
)
_SPOILT_BY_ROUNDING = (
    "the code multiplies by rounded numbers, which spoils the audit's exact check. So the audit "
    "could miss a value that leaves only a very faint mark on the messages."
)
_SPREADS_MAY_BE_LOWER = (
    "the percentages were computed to about 16 digits. An observer who computes with more digits "
    "may be left with less uncertainty."
)


class ExactFindings(NamedTuple):
    """What exact arithmetic adds to the filter's findings."""

    learnt: list[Coefficients]
    """The combinations that it finds learnt. There are none where it cannot be trusted."""
    spreads: Floats
    """Each agent's spread: the filter's, or a lower one from ball arithmetic."""
    certain: bool = False
    """Whether it confirms that nothing was missed in the rounds that it covers."""
    overrules_filter: bool = False
    """Whether ``learnt`` is the whole answer, even if the filter fixed more. For that it must cover
    every round, no limit may count, and no rounded coefficient may matter."""
    notes: Sequence[str] = ()


def check_exactly(
    problem: InferenceProblem, posterior: Posterior, fixed: FixedDirections, spreads: Floats
) -> ExactFindings:
    """Check the filter's result for a linear trace. ``spreads`` are the filter's, by agent.

    Raises ``Undecidable`` if the two methods contradict each other and neither can be preferred.
    """
    matrix = _affordable_matrix(problem)
    if matrix.seconds > problem.exact_s:
        return ExactFindings(learnt=[], spreads=spreads, notes=[_TOO_LARGE])
    notes: list[str] = []
    if matrix.rounds < problem.trace.rounds:
        first_rounds = counted(matrix.rounds, "round")
        notes.append(
            f"the check without rounding covers only the first {first_rounds}. Later on, the audit "
            "could miss a value that leaves only a very faint mark on the messages."
        )

    resolved_count = _count_resolved(problem, posterior, fixed.raised_posterior, matrix.rounds)
    learnt = _learnt_in_floats(matrix)
    rounded = matrix.rounded_coefficients(problem.settings)
    covers_everything = matrix.rounds == problem.trace.rounds and not problem.whole
    filter_missed_nothing = resolved_count == matrix.rank
    filter_claims_more = covers_everything and len(fixed.rows) > len(learnt)
    precise = None
    if filter_claims_more or not filter_missed_nothing:
        precise = precise_posterior(matrix, rounded, problem.exact_s)

    is_stable = precise is not None and precise.rows_are_stable and precise.posterior_is_stable
    overrules_filter = covers_everything and (is_stable or not rounded)
    findings = ExactFindings(
        learnt=[] if rounded else learnt,
        spreads=spreads,
        certain=True,
        overrules_filter=overrules_filter,
        notes=notes,
    )
    if filter_missed_nothing and (precise is None or not overrules_filter):
        return findings
    if precise is None:
        if rounded:
            _require_agreement(learnt, spreads, problem.trace.dimension)
        return findings._replace(certain=False, notes=[*notes, _SPREADS_MAY_BE_LOWER])
    if not precise.rows_are_stable:
        return ExactFindings(learnt=[], spreads=spreads, notes=[_SPOILT_BY_ROUNDING])

    honest = ~problem.visibility.curious
    if not precise.posterior_is_stable:
        exposed = _hidden_only_by_rounding(matrix, precise, spreads[honest])
        learnt += [combination for combination in exposed if combination not in learnt]
    precise_spreads = np.linalg.svd(precise.agent_factors, compute_uv=False)[:, -1]
    lowered_spreads = spreads.copy()
    lowered_spreads[honest] = np.minimum(spreads[honest], precise_spreads)
    return findings._replace(learnt=learnt, spreads=lowered_spreads)


def _affordable_matrix(problem: InferenceProblem) -> ObservationMatrix:
    """Halve the rounds until their matrix is cheap, or only the fewest rounds allowed remain."""
    trace = problem.trace
    priors = problem.priors()
    cheap_s = min(_CHEAP_S, problem.exact_s)
    matrix = ObservationMatrix(trace, problem.seen, priors, trace.rounds)
    while matrix.seconds > cheap_s and matrix.rounds > problem.fewest_rounds:
        rounds = max(matrix.rounds // 2, problem.fewest_rounds)
        matrix = ObservationMatrix(trace, problem.seen, priors, rounds)
    return matrix


def _count_resolved(
    problem: InferenceProblem, posterior: Posterior, raised: Posterior | None, rounds: int
) -> int:
    """Count the numbers seen in the first rounds that brought the filter news: its own rank.

    ``raised`` is a result under the raised floor, which is used if it has enough rounds.
    """
    if raised is None or len(raised.innovations) < rounds:
        raised = problem.rerun_filter(rounds, RAISED_FLOOR)
    resolved = resolved_innovations(posterior.innovations[:rounds], raised.innovations[:rounds])
    return int(resolved.sum())


def _learnt_in_floats(matrix: ObservationMatrix) -> list[Coefficients]:
    """Give the combinations that are learnt exactly, with floats in place of their fractions."""
    return [
        {value: None if weight is None else float(weight) for value, weight in weights.items()}
        for weights in matrix.learnt()
    ]


def _hidden_only_by_rounding(
    matrix: ObservationMatrix, precise: PrecisePosterior, honest_spreads: Floats
) -> list[Coefficients]:
    """Find the exposed values that both the exact rank and the filter have missed.

    The rank misses a value if rounded coefficients leave a remainder of noise on it, and the filter
    does if it shows only through tiny coefficients. Its spread in ball arithmetic is still tiny.
    ``honest_spreads`` are the filter's, for the agents that are not curious.
    """
    is_tiny = np.linalg.norm(precise.agent_factors, axis=1).ravel() < EXPOSED_BELOW
    filter_missed = (honest_spreads > _CLEARLY_ABOVE_EXPOSED).repeat(matrix.trace.dimension)
    return [{value: 1.0} for value in matrix.unknown_values[is_tiny & filter_missed].tolist()]


def _require_agreement(learnt: list[Coefficients], spreads: Floats, dimension: int) -> None:
    """Refuse a verdict if exact arithmetic exposes a value whose agent the filter finds hidden.

    With rounded coefficients, only ball arithmetic could have told which of them is right.
    """
    exposed_values = [next(iter(weights)) for weights in learnt if len(weights) == 1]
    if any(spreads[value // dimension] > _CLEARLY_OPEN_ABOVE for value in exposed_values):
        raise Undecidable(
            "two ways of computing disagree on who is exposed, and the case is too large to tell "
            "whether rounding is to blame"
        )
