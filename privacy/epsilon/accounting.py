"""Each agent's μ and ε against one observer, never below those of real numbers."""

import math
from collections.abc import Sequence

import numpy as np

from ...basics.arrays import Bools, Floats
from ...network.observers import Observer, Visibility
from ..results.epsilon import Adjacency, PrivacyLoss
from ..tracing.trace import NOISE
from ..tracing.traced import Undecidable
from ..tracing.traced_run import TracedRun, watched_until
from ..verdicts.from_code import CodeAnalysis, network_is_random
from .distances import ExactDistances, filtered_gram
from .gaussian import epsilon_for

_EXACT_S, _CHECKING_S = 15.0, 3.0


def privacy_loss(
    adjacency: Adjacency, mu: dict[str, float], basis: str, notes: Sequence[str] = ()
) -> PrivacyLoss:
    """Turn each agent's μ into its ε at the δ that was asked for."""
    epsilon = {name: epsilon_for(distance, adjacency.delta) for name, distance in mu.items()}
    return PrivacyLoss(adjacency, mu, epsilon, basis, list(notes))


def gaussian_privacy_loss(
    analysis: CodeAnalysis, adjacency: Adjacency, certain: set[int]
) -> PrivacyLoss:
    """``certain`` are the changes known to show. Raises ``Undecidable`` where there is no ε."""
    traced_run, plan = analysis.first, analysis.plan
    _require_gaussian(analysis, traced_run)
    changes, size = adjacency.changes(analysis.visibility), plan.dimension
    shifts = np.kron(
        np.array(list(changes.values())).reshape(-1, plan.topology.agents).T, np.eye(size)
    ).astype(np.float64)
    gram, infinite, how = _distances(analysis, traced_run, shifts)
    mu: dict[str, float] = {}
    for at, agent in enumerate(changes):
        own = slice(at * size, (at + 1) * size)
        shows = agent in certain or infinite[own].any()
        largest = math.inf if shows else max(float(np.linalg.eigvalsh(gram[own, own])[-1]), 0)
        mu[plan.topology.names[agent]] = adjacency.sensitivity * math.sqrt(largest) * (1 + 1e-12)
    rounds = traced_run.tracer.rounds
    found = privacy_loss(adjacency, mu, f"{how}, over {traced_run.span()}")
    if (
        not traced_run.whole
        and analysis.rounds is None
        and rounds < watched_until(analysis.visibility)
    ):
        found.notes.append("later rounds may raise ε. --horizon looks further.")
    return found


def _require_gaussian(analysis: CodeAnalysis, traced_run: TracedRun) -> None:
    trace, draws = traced_run.jacobians.trace, traced_run.tracer.registry.draws
    unknown = trace.unknown_to(analysis.visibility)
    if trace.first_order:
        raise Undecidable("secrets multiply, so the verdict is only to first order")
    if shapes := sorted({each.distribution for each in draws if unknown[each.secret]} - {"normal"}):
        raise Undecidable(f"its noise is {' and '.join(shapes)}, and not Gaussian")
    if analysis.run is None and (trace.chose or network_is_random(analysis.plan)):
        raise Undecidable("chance decides the structure, and a few draws need not hold its worst")


def _distances(
    analysis: CodeAnalysis, traced_run: TracedRun, shifts: Floats
) -> tuple[Floats, Bools, str]:
    jacobians, trace, settings = (
        traced_run.jacobians,
        traced_run.jacobians.trace,
        analysis.plan.deployment.settings,
    )
    priors = trace.secrets.deviations * trace.unknown_to(analysis.visibility)
    seen = trace.read_by(analysis.visibility)
    rows = ExactDistances(trace, seen, priors, trace.rounds)
    if rows.seconds <= _EXACT_S:
        rounded, infinite = rows.rounded(settings.values()), rows.unmasked(shifts)
        # Rounded coefficients may leave a trace of a value that no noise covers.
        if not (rounded and infinite.any()):
            gram = rows.gram(shifts * ~infinite, rounded, _EXACT_S)
            if gram is not None:
                return gram, infinite, "exact"
    gram, sure, resolved = filtered_gram(jacobians, seen, priors, shifts)
    if all(each.all() for each in resolved):
        return gram, ~sure, "to six digits"
    everything = Visibility(
        analysis.visibility.topology,
        [*analysis.visibility.observers, Observer(name="all", tap=("all",))],
    )
    more = trace.read_by(everything)
    gram, sure, resolved = filtered_gram(jacobians, more, priors, shifts)
    rounds = trace.rounds
    while (
        rows := ExactDistances(trace, more, priors, rounds)
    ).seconds > _CHECKING_S and rounds > 1:
        rounds //= 2
    # Floating point misses a value that is sent unmasked, but with a tiny coefficient.
    if not rows.rounded(settings.values()):
        sure &= ~rows.unmasked(shifts)
    how = "an upper bound: that for an observer who hears every open message"
    return gram, ~sure, how if (more != seen).any() else "to six digits"


def noise_in_average(traced_run: TracedRun) -> float:
    """The standard deviation of the final states' mean, in the column where it is largest."""
    trace, agents = traced_run.jacobians.trace, traced_run.tracer.present
    states = np.array([np.ravel(each.protocol.state) for each in agents], np.object_)
    entries = list(zip(trace.parents.tolist(), trace.weights.tolist(), strict=True))
    noise, deviations = trace.secrets.kinds == NOISE, list[float]()
    for column in states.T:
        pulls = [0.0] * (len(entries) + 1)
        for state in column:
            pulls[getattr(state, "node", -1)] += 1 / len(column)
        for node in reversed(range(len(entries))):
            if pull := pulls[node]:
                (left, right), (times, right_times) = entries[node]
                pulls[left] += pull * times
                pulls[right] += pull * right_times
        slopes = np.array(pulls)[trace.secrets.nodes]
        deviations.append(float(np.linalg.norm((slopes * trace.secrets.deviations)[noise])))
    return max(deviations)
