"""Rules that move a state along a slope, one exchange of messages at a time.

A state may be one agent's number or the whole network's array. Agents, the array engine, attacks
and twins all use these, so they agree to the bit.
"""

import math
from collections.abc import Iterable, Mapping
from operator import countOf
from typing import Any

import numpy as np

from ...network.messages import Inbox
from ...network.spectrum import is_exact, laplacian_eigenvalues
from ...network.topology import UNIT_WEIGHT, Topology


def total(terms: Iterable[Any], start: Any = 0.0) -> Any:
    """The sum, added in order. Python's ``sum`` compensates from 3.12 on, and gives other bits."""
    for term in terms:
        start = start + term
    return start


class Euler:
    """x ← x + gain · slope"""

    __slots__ = ("gain",)

    def __init__(self, gain: float) -> None:
        self.gain = gain

    def advance(self, state: Any, slope: Any) -> Any:
        return state + self.gain * slope

    def step(self, state: Any, messages: Inbox, weights: Mapping[str, float] | None = None) -> Any:
        """Advance along Σ weight · (message − state): one round of consensus."""
        if weights is None or countOf(weights.values(), UNIT_WEIGHT) == len(weights):
            slope = -len(messages) * state
            for message in messages.values():
                slope = slope + message
            return self.advance(state, slope)
        own = -total(weights[j] for j in messages) * state
        return self.advance(state, total((weights[j] * x for j, x in messages.items()), own))

    def decay(self, topology: Topology) -> float:
        """The factor by which such a round shrinks the error in the long run."""
        factor = float(self.factors(laplacian_eigenvalues(topology)).max())
        # The symmetric part flatters a directed network by up to a factor of two in the rate.
        return factor if is_exact(topology) else math.sqrt(factor)

    def factors(self, modes: Any) -> Any:
        """By how much a round multiplies the Laplacian's modes with these eigenvalues."""
        return np.abs(1 - self.gain * modes)


class Momentum(Euler):
    """x ← x + gain · slope + inertia · (x − the x before)"""

    __slots__ = ("_before", "inertia")

    def __init__(self, gain: float, inertia: float) -> None:
        super().__init__(gain)
        self.inertia = inertia
        self._before: Any = None

    def advance(self, state: Any, slope: Any) -> Any:
        # The first step starts at rest. Momentum from x[0] would hand an eavesdropper every value.
        before = state if self._before is None else self._before
        self._before = state
        return state + self.gain * slope + self.inertia * (state - before)

    def factors(self, modes: Any) -> Any:
        half = (1 + self.inertia - self.gain * modes) / 2
        root = np.sqrt(half**2 - self.inertia + 0j)
        return np.maximum(np.abs(half + root), np.abs(half - root))


class Heun(Euler):
    """Heun's third-order Runge–Kutta step of length ``gain``, in three calls.

    Its stages fall at different times (0, 1/3, 2/3). Classical RK4 would send two messages at one
    time, whose difference cancels the perturbation and gives away c₁.
    """

    __slots__ = ("_first_slope", "_stage", "_start")

    def __init__(self, gain: float) -> None:
        super().__init__(gain)
        self._stage = 0
        self._start: Any = None
        self._first_slope: Any = None

    def advance(self, state: Any, slope: Any) -> Any:
        stage, self._stage = self._stage, (self._stage + 1) % 3
        if stage == 0:
            self._start, self._first_slope = state, slope
            return state + (self.gain / 3) * slope
        if stage == 1:
            return self._start + (2 * self.gain / 3) * slope
        return self._start + self.gain * (0.25 * self._first_slope + 0.75 * slope)

    def factors(self, modes: Any) -> Any:
        step = -self.gain * modes
        return np.abs(1 + step + step**2 / 2 + step**3 / 6) ** (1 / 3)
