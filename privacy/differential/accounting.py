"""Each agent's μ and ε against one observer, never below those of real numbers."""

import math
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ...basics.arrays import Bools, Floats
from ...basics.text import counted, listing
from ...network.observers import Observer, Sight
from ..general.examination import Examination, watched_until
from ..general.judging import Case, network_is_random
from ..general.trace import NOISE
from ..general.traced import Undecidable
from .distances import Distances, filtered_gram
from .gaussian import epsilon_for

_EXACT_S, _CHECKING_S = 15.0, 3.0


class Adjacency(NamedTuple):
    """Two worlds differ by ``sensitivity`` at one agent, or by that much moved within ``swap``."""

    delta: float
    sensitivity: float
    swap: tuple[int, int] | None

    def changes(self, sight: Sight) -> dict[int, Floats]:
        """For each agent that is reported, how much each agent's value changes."""
        agents = np.arange(sight.topology.agents)
        if self.swap is not None:
            return {self.swap[0]: (agents == self.swap[0]) - 1.0 * (agents == self.swap[1])}
        return {agent: 1.0 * (agents == agent) for agent in agents[~sight.curious].tolist()}


@dataclass(eq=False)
class Account:
    adjacency: Adjacency
    mu: dict[str, float]
    basis: str
    """What the figures rest on, or why they are infinite."""
    notes: list[str] = field(default_factory=list[str])

    @cached_property
    def epsilon(self) -> dict[str, float]:
        return {name: epsilon_for(mu, self.adjacency.delta) for name, mu in self.mu.items()}

    def heading(self) -> str:
        delta, sensitivity, swap = self.adjacency
        change = "moves between the pair" if swap else "is added to one value"
        return f"ε is at δ = {delta:g}, if {sensitivity:g} {change}; {self.basis}."

    def lines(self) -> list[tuple[str, str]]:
        epsilon, texts = self.epsilon, list[str]()
        finite = sorted(
            (name for name in epsilon if epsilon[name] < math.inf), key=lambda name: -epsilon[name]
        )
        if infinite := [name for name in epsilon if name not in finite]:
            texts.append(f"infinite for {counted(len(infinite), 'agent')}: {listing(infinite)}")
        if finite:
            shown = [
                f"{name} has {rounded_up(epsilon[name])} (μ = {rounded_up(self.mu[name])})"
                for name in finite[:5]
            ]
            least = f", down to {rounded_up(epsilon[finite[-1]])} for agent {finite[-1]}"
            texts.append(f"agent {', '.join(shown)}{least * (len(finite) > 5)}")
        return [("" if at else "ε", text) for at, text in enumerate([*texts, self.heading()])]


def rounded_up(number: float) -> str:
    if number == math.inf:
        return "inf"
    unit = 10.0 ** (math.floor(math.log10(number or 1)) - 3)
    return f"{math.ceil(number / unit - 1e-5) * unit:.4g}"


def account_of(case: Case, adjacency: Adjacency, certain: set[int]) -> Account:
    """``certain`` are the changes known to show. Raises ``Undecidable`` where there is no ε."""
    examination, plan = case.first, case.plan
    _require_gaussian(case, examination)
    changes, size = adjacency.changes(case.sight), plan.dimension
    shifts = np.kron(
        np.array(list(changes.values())).reshape(-1, plan.topology.agents).T, np.eye(size)
    ).astype(np.float64)
    gram, infinite, how = _distances(case, examination, shifts)
    mu: dict[str, float] = {}
    for at, agent in enumerate(changes):
        own = slice(at * size, (at + 1) * size)
        shows = agent in certain or infinite[own].any()
        largest = math.inf if shows else max(float(np.linalg.eigvalsh(gram[own, own])[-1]), 0)
        mu[plan.topology.names[agent]] = adjacency.sensitivity * math.sqrt(largest) * (1 + 1e-12)
    rounds = examination.tracer.rounds
    found = Account(adjacency, mu, f"{how}, over {examination.span()}")
    if not examination.whole and case.rounds is None and rounds < watched_until(case.sight):
        found.notes.append("later rounds may raise ε. --horizon looks further.")
    return found


def _require_gaussian(case: Case, examination: Examination) -> None:
    trace, draws = examination.steps.trace, examination.tracer.registry.draws
    unknown = trace.unknown_to(case.sight)
    if trace.first_order:
        raise Undecidable("secrets multiply, so the verdict is only to first order")
    if shapes := sorted({each.distribution for each in draws if unknown[each.secret]} - {"normal"}):
        raise Undecidable(f"its noise is {' and '.join(shapes)}, and not Gaussian")
    if case.run is None and (trace.chose or network_is_random(case.plan)):
        raise Undecidable("chance decides the structure, and a few draws need not hold its worst")


def _distances(case: Case, examination: Examination, shifts: Floats) -> tuple[Floats, Bools, str]:
    steps, trace, settings = examination.steps, examination.steps.trace, case.plan.ensemble.settings
    priors = trace.secrets.deviations * trace.unknown_to(case.sight)
    seen = trace.read_by(case.sight)
    rows = Distances(trace, seen, priors, trace.rounds)
    if rows.seconds <= _EXACT_S:
        rounded, infinite = rows.rounded(settings.values()), rows.unmasked(shifts)
        # Rounded coefficients may leave a trace of a value that no noise covers.
        if not (rounded and infinite.any()):
            gram = rows.gram(shifts * ~infinite, rounded, _EXACT_S)
            if gram is not None:
                return gram, infinite, "exact"
    gram, sure, resolved = filtered_gram(steps, seen, priors, shifts)
    if all(each.all() for each in resolved):
        return gram, ~sure, "to six digits"
    everything = Sight(
        case.sight.topology, [*case.sight.observers, Observer(name="all", tap=("all",))]
    )
    more = trace.read_by(everything)
    gram, sure, resolved = filtered_gram(steps, more, priors, shifts)
    rounds = trace.rounds
    while (rows := Distances(trace, more, priors, rounds)).seconds > _CHECKING_S and rounds > 1:
        rounds //= 2
    # Floating point misses a value that is sent unmasked, but with a tiny coefficient.
    if not rows.rounded(settings.values()):
        sure &= ~rows.unmasked(shifts)
    how = "an upper bound: that for an observer who hears every open message"
    return gram, ~sure, how if (more != seen).any() else "to six digits"


def noise_in_average(examination: Examination) -> float:
    """The standard deviation of the final states' mean, in the column where it is largest."""
    trace, agents = examination.steps.trace, examination.tracer.present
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


class Calibration(NamedTuple):
    key: str
    epsilon: float
    value: float | None
    """None if no value will do."""
    preventing: list[str]
    average_error: float | None = None
    rounds: int = 0

    def lines(self) -> list[tuple[str, str]]:
        aim = f"ε ≤ {self.epsilon:g}"
        if self.value is None:
            who = f"{counted(len(self.preventing), 'agent')}: {listing(self.preventing)}"
            return [("Calibrated", f"no {self.key} gives {aim}. It stays higher for {who}")]
        cost = (
            f"In {self.rounds:,} rounds, it moves the average by {self.average_error or 0:.3g} (sd)"
        )
        return [("Calibrated", f"{self.key} = {self.value:.7g} is the least for {aim}. {cost}")]
