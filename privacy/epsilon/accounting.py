"""Each agent's μ and ε against one observer, never below those of real numbers.

A protocol that is linear, with Gaussian noise, gives every observer a Gaussian view. Two *adjacent*
worlds differ in one agent's value, or by an amount moved between two agents. μ is the distance
between their views in standard deviations of the noise (``distances.py``), and it fixes ε for any δ
(``gaussian.py``). A vector gets the μ of its worst direction.

Three methods are tried in turn, and the result names the one that it rests on:

1. Exact arithmetic, if it is affordable and rounded coefficients do not spoil it.
2. Floating point, if that resolves every number seen.
3. Floating point for a stronger observer, who also hears every open message. Its μ is an upper
   bound. It sees directly what reaches a distant observer only through tiny coefficients.
"""

import math
from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

import numpy as np

from ...agents.inspection import tests_for_floats
from ...basics.arrays import Bools, Floats
from ...network.observers import Observer, Visibility
from ..inference.exact import ObservationMatrix
from ..results.epsilon import Adjacency, PrivacyLoss
from ..results.phrasing import and_list
from ..tracing.trace import NOISE, SecretDeviations, SeenNumbers, Trace
from ..tracing.traced import Undecidable
from ..tracing.traced_run import TracedRun, watched_until
from ..verdicts.analysis import CodeAnalysis, network_is_random
from .distances import exact_gram, filtered_gram, unmasked_shifts
from .gaussian import epsilon_for

_EXACT_S = 15.0
"""The estimated seconds that each step in exact arithmetic may take. It is a rough choice of how
long a user will wait, near an audit's own budget. With less, more results are only upper bounds."""

_CHECKING_S = 3.0
"""The estimated seconds for checking the upper bound's first rounds exactly. It is a rough choice,
and smaller than the budget above, since it comes on top of the other methods."""

_ROUND_UP = 1 + 1e-12
"""μ is multiplied by this, so that rounding never makes it too low. The excess is ten times the
error that is allowed in an exact Gram matrix."""

_EXACT = "It was computed in exact arithmetic."
_SIX_DIGITS = "It was computed to six digits."
_UPPER_BOUND = (
    "It is an upper bound, computed for an observer who also hears every unencrypted message."
)

EVERY_LINK = Observer(name="all", tap=("all",))
"""An eavesdropper who hears all links in all rounds."""


class _ShiftDistances(NamedTuple):
    """How far some shifts of the values move the view."""

    gram: Floats
    """The shifts' Gram matrix, whose diagonal holds their μ²."""
    unmasked: Bools
    """The shifts whose μ is infinite, whatever ``gram`` says."""
    accuracy: str
    """The sentence that tells the user which method was used."""


def privacy_loss(adjacency: Adjacency, mu: dict[str, float], **facts: Any) -> PrivacyLoss:
    """Turn each agent's μ into its ε at the δ asked for. ``facts`` fill the other fields."""
    epsilon = {name: epsilon_for(distance, adjacency.delta) for name, distance in mu.items()}
    return PrivacyLoss(adjacency, mu, epsilon, **facts)


def gaussian_privacy_loss(
    analysis: CodeAnalysis, adjacency: Adjacency, revealed: set[int]
) -> PrivacyLoss:
    """Compute each agent's μ and ε from the protocol's trace, or raise ``Undecidable``.

    ``revealed`` are the agents whose change is already known to show for certain, perhaps only in
    the limit. Their μ is infinite.
    """
    traced_run = analysis.first
    topology = analysis.plan.topology
    dimension = analysis.plan.dimension
    _require_gaussian(analysis, traced_run)
    changes = adjacency.changes(analysis.visibility)
    by_agent = np.array(list(changes.values())).reshape(-1, topology.agents).T
    # Each change becomes one shift for each column of the vectors.
    shifts = np.kron(by_agent, np.eye(dimension)).astype(np.float64)
    distances = _shift_distances(analysis, traced_run, shifts)

    mu: dict[str, float] = {}
    for index, agent in enumerate(changes):
        block = slice(index * dimension, (index + 1) * dimension)
        if agent in revealed or distances.unmasked[block].any():
            worst_square = math.inf
        else:
            # The largest eigenvalue is μ² for the worst shift of length 1.
            worst_square = max(float(np.linalg.eigvalsh(distances.gram[block, block])[-1]), 0)
        mu[topology.names[agent]] = adjacency.sensitivity * math.sqrt(worst_square) * _ROUND_UP

    has_unmasked = sum(map(math.isinf, mu.values())) > len(revealed)
    rounds = traced_run.tracer.rounds
    observer_sees_more = rounds < watched_until(analysis.visibility)
    return privacy_loss(
        adjacency,
        mu,
        accuracy=distances.accuracy,
        at_worst=has_unmasked and distances.accuracy == _UPPER_BOUND,
        rounds=rounds if observer_sees_more else None,
        ends_early=observer_sees_more and not traced_run.whole and analysis.rounds is None,
        given_structure=is_steered_by_chance(analysis),
    )


def is_steered_by_chance(analysis: CodeAnalysis) -> bool:
    """Whether another seed could change who hears whom, or which way the code goes."""
    return analysis.first.jacobians.trace.chose or network_is_random(analysis.plan)


def _require_gaussian(analysis: CodeAnalysis, traced_run: TracedRun) -> None:
    """Raise ``Undecidable`` unless the view is one Gaussian, which is linear in the values."""
    trace = traced_run.jacobians.trace
    if trace.first_order:
        raise Undecidable("the code multiplies unknown numbers, and ε needs linear code.")
    unknown = trace.unknown_to(analysis.visibility)
    draws = traced_run.tracer.registry.draws
    distributions = {draw.distribution for draw in draws if unknown[draw.secret]}
    if others := sorted(distributions - {"normal"}):
        raise Undecidable(f"the noise is {and_list(others)}, and not Gaussian.")
    if analysis.run is None and is_steered_by_chance(analysis):
        raise Undecidable("chance decides who hears whom, and another run may leak more.")
    if tests_for_floats(analysis.plan.deployment.protocol.kind):
        raise Undecidable("the code may test for floats, and so take another branch in an audit.")


def _shift_distances(
    analysis: CodeAnalysis, traced_run: TracedRun, shifts: Floats
) -> _ShiftDistances:
    """Measure the shifts by the first of the module's three methods that can be trusted."""
    jacobians = traced_run.jacobians
    trace = jacobians.trace
    visibility = analysis.visibility
    settings = analysis.plan.deployment.settings.values()
    priors = trace.secrets.deviations * trace.unknown_to(visibility)
    seen = trace.read_by(visibility)

    matrix = ObservationMatrix(trace, seen, priors, trace.rounds)
    if (exact := _exact_distances(matrix, shifts, settings)) is not None:
        return exact

    filtered = filtered_gram(jacobians, seen, priors, shifts)
    if filtered.all_resolved:
        return _ShiftDistances(filtered.gram, filtered.unmasked, _SIX_DIGITS)

    seen_with_taps = trace.read_by(
        Visibility(visibility.topology, [*visibility.observers, EVERY_LINK])
    )
    bound = filtered_gram(jacobians, seen_with_taps, priors, shifts)
    unmasked = bound.unmasked | _unmasked_early(trace, seen_with_taps, priors, shifts, settings)
    accuracy = _SIX_DIGITS if (seen_with_taps == seen).all() else _UPPER_BOUND
    return _ShiftDistances(bound.gram, unmasked, accuracy)


def _exact_distances(
    matrix: ObservationMatrix, shifts: Floats, settings: Iterable[Any]
) -> _ShiftDistances | None:
    """Measure the shifts exactly, or give None if that is too slow or cannot be trusted."""
    if matrix.seconds > _EXACT_S:
        return None
    rounded = matrix.rounded_coefficients(settings)
    unmasked = unmasked_shifts(matrix, shifts)
    # Rounded coefficients may leave a remainder of a value that no noise covers, a false leak.
    if rounded and unmasked.any():
        return None
    gram = exact_gram(matrix, shifts * ~unmasked, rounded, _EXACT_S)
    return None if gram is None else _ShiftDistances(gram, unmasked, _EXACT)


def _unmasked_early(
    trace: Trace,
    seen: SeenNumbers,
    priors: SecretDeviations,
    shifts: Floats,
    settings: Iterable[Any],
) -> Bools:
    """Say which shifts are exactly unmasked, in as many first rounds as are cheap to check.

    Floating point misses a value that is sent without noise but with a tiny coefficient. With
    rounded coefficients the check could find false leaks, so it then finds none.
    """
    matrix = ObservationMatrix(trace, seen, priors, trace.rounds)
    while matrix.seconds > _CHECKING_S and matrix.rounds > 1:
        matrix = ObservationMatrix(trace, seen, priors, matrix.rounds // 2)
    if matrix.rounded_coefficients(settings):
        return np.zeros(len(shifts.T), np.bool_)
    return unmasked_shifts(matrix, shifts)


def noise_in_average(traced_run: TracedRun) -> float:
    """Give the standard deviation that the noise causes in the mean of the final states.

    This is what privacy costs in accuracy. For vectors it is that of the worst column.
    """
    trace = traced_run.jacobians.trace
    agents = traced_run.tracer.present
    states = np.array([np.ravel(agent.protocol.state) for agent in agents], np.object_)
    tape = list(zip(trace.parents.tolist(), trace.weights.tolist(), strict=True))
    is_noise = trace.secrets.kinds == NOISE
    deviations: list[float] = []
    for column in states.T:
        slopes = _gradient_of_mean(tape, column)[trace.secrets.nodes]
        deviations.append(float(np.linalg.norm((slopes * trace.secrets.deviations)[is_noise])))
    return max(deviations)


def _gradient_of_mean(tape: list[tuple[list[int], list[float]]], numbers: Sequence[Any]) -> Floats:
    """Give the slope of the numbers' mean with respect to every node, by one backward pass.

    ``tape`` has each node's two parents and their weights.
    """
    # The spare last entry takes the index −1 of a missing parent, or of a number that is not
    # traced.
    slopes = [0.0] * (len(tape) + 1)
    for number in numbers:
        slopes[getattr(number, "node", -1)] += 1 / len(numbers)
    for node in reversed(range(len(tape))):
        if slope := slopes[node]:
            (left, right), (left_weight, right_weight) = tape[node]
            slopes[left] += slope * left_weight
            slopes[right] += slope * right_weight
    return np.array(slopes)
