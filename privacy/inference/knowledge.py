"""What one observer learns from one trace: the combinations that it knows, and each agent's spread.

The *spread* of a value is the observer's uncertainty about it after the run, divided by its
uncertainty before. At 0 the observer knows the value, and at 1 it has learnt nothing. A combination
of values is *learnt* if its spread is 0 in real numbers, and an agent is *exposed* if all its
values are learnt. The secrets are taken for independent Gaussians. The answer comes in four steps:

1. The Kalman filter gives the values' posterior in floating point (``kalman.py``).
2. The posterior's directions are sorted into those that are learnt and those that real noise still
   hides (``directions.py``).
3. Exact arithmetic looks for what floating point missed or made up (``exact_check.py``). This is
   skipped where secrets multiply, since the trace then holds only to first order.
4. What is learnt is written as short combinations with simple weights (``combinations.py``).
"""

from collections import Counter
from dataclasses import dataclass, field

import numpy as np

from ...basics.arrays import Floats
from ...basics.blas import one_blas_thread
from .combinations import Coefficients, echelon_form, safe_tolerance, untangle
from .directions import FixedDirections, find_fixed_directions
from .exact_check import ExactFindings, check_exactly
from .kalman import Posterior, run_filter
from .problem import InferenceProblem


@dataclass(eq=False)
class Knowledge:
    """What an observer has learnt of the values."""

    spreads: Floats
    """Each agent's spread. A vector has that of its best-known direction, and a curious agent 0."""
    learnt: list[Coefficients]
    """The observer knows these combinations of values, and all that they span."""
    certain: bool = False
    """Whether exact arithmetic confirms that nothing more is learnt in the rounds that it
    covers."""
    notes: list[str] = field(default_factory=list[str])
    """Sentences for the user on where the methods fell short."""

    def exposed(self, dimension: int) -> list[int]:
        """Give the agents of which each of the ``dimension`` values is learnt by itself."""
        lone_values = [next(iter(weights)) for weights in self.learnt if len(weights) == 1]
        counts = Counter(value // dimension for value in lone_values)
        return [agent for agent, count in counts.items() if count == dimension]


@one_blas_thread()
def infer_knowledge(problem: InferenceProblem) -> Knowledge:
    """Find what the observer learns, by the module's four steps, or raise ``Undecidable``."""
    trace = problem.trace
    if not problem.value_priors.any():
        # Every agent is curious, so no value is left to learn.
        return Knowledge(
            spreads=np.zeros(problem.visibility.topology.agents), learnt=[], certain=True
        )
    posterior = run_filter(
        problem.jacobians, problem.seen, problem.priors(), trace.rounds, on_round=problem.on_round
    )
    fixed = find_fixed_directions(problem, posterior)
    filter_spreads = _agent_spreads(problem, posterior)
    if trace.first_order:
        exact = ExactFindings(learnt=[], spreads=filter_spreads)
    else:
        exact = check_exactly(problem, posterior, fixed, filter_spreads)
    learnt = _merge_findings(problem, posterior, fixed, exact)
    learnt = untangle(learnt, trace.value_count, trace.dimension)
    spreads = _final_spreads(exact.spreads, learnt, trace.dimension)
    return Knowledge(spreads, learnt, certain=exact.certain, notes=list(exact.notes))


def _agent_spreads(problem: InferenceProblem, posterior: Posterior) -> Floats:
    """Give each agent's spread in the filter: the least singular value of its own columns."""
    relative_factor = problem.relative_factor(posterior.factor)
    agent_blocks = relative_factor.T.reshape(-1, problem.trace.dimension, len(posterior.factor))
    spreads = np.zeros(problem.visibility.topology.agents)
    spreads[~problem.visibility.curious] = np.linalg.svd(agent_blocks, compute_uv=False)[:, -1]
    return spreads


def _merge_findings(
    problem: InferenceProblem, posterior: Posterior, fixed: FixedDirections, exact: ExactFindings
) -> list[Coefficients]:
    """Give one basis for what the filter and exact arithmetic have found learnt.

    The two are joined in floating point. The exact basis is preferred wherever it says as much,
    because floating point loses a weight beside one that is some 1e8 times as large.
    """
    priors = problem.value_priors
    # Known values have a prior of 0 and are in no row, so any unit will do for them.
    units = np.where(priors, priors, 1)
    tolerance = safe_tolerance(
        fixed.rows, posterior.factor / units, fixed.largest_fixed_spread, fixed.smallest_open_spread
    )
    with_known_weights = [weights for weights in exact.learnt if None not in weights.values()]
    rows = fixed.rows
    for weights in with_known_weights:
        row = np.zeros(len(priors))
        row[list(weights)] = np.array(list(weights.values())) * priors[list(weights)]
        rows = np.vstack((rows, row))
    joined = echelon_form(rows, units, tolerance)

    if len(joined) < len(exact.learnt):
        return exact.learnt
    if len(joined) > len(exact.learnt):
        return exact.learnt if exact.overrules_filter else joined
    # Both span the same, but only floating point has the weights that are no simple fractions.
    return exact.learnt if with_known_weights == exact.learnt else joined


def _final_spreads(spreads: Floats, learnt: list[Coefficients], dimension: int) -> Floats:
    """Remove the traces of the floor and of rounding from the agents' spreads.

    None may exceed 1, and an agent's is exactly 0 if a combination of its own values is learnt.
    """
    spreads = np.minimum(spreads, 1)
    for weights in learnt:
        agents = {value // dimension for value in weights}
        if len(agents) == 1:
            spreads[agents.pop()] = 0
    return spreads
