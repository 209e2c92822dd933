"""Steppers: rules that move a state along a slope, one exchange of messages at a time.

A state may be one agent's number or the whole network's array. Agents, the array engine, attacks
and twins all use these, so they agree to the bit. A *mode* is an eigenvector of the network's
Laplacian: a pattern of disagreement that averaging shrinks by a fixed factor in each round.
"""

import math
from collections.abc import Iterable, Mapping
from operator import countOf
from typing import Any

import numpy as np

from ...network.messages import Inbox
from ...network.spectrum import is_exact, laplacian_eigenvalues
from ...network.topology import UNIT_WEIGHT, Topology

HEUN_STAGES = 3
"""A step of ``Heun`` needs three slopes, and so takes three rounds."""


def total(terms: Iterable[Any], start: Any = 0.0) -> Any:
    """Add terms in order. Python's ``sum`` gives other bits from 3.12 on, which spoils replay.

    Parameters
    ----------
    terms
        Numbers or arrays.
    start
        What the first term is added to.

    Returns
    -------
    float or ndarray
    """
    result = start
    for term in terms:
        result = result + term
    return result


class Euler:
    """The plainest stepper, x ← x + gain · slope, and the base of the others.

    Parameters
    ----------
    gain
        The length of a step.
    """

    __slots__ = ("gain",)

    def __init__(self, gain: float) -> None:
        self.gain = gain

    def advance(self, state: Any, slope: Any) -> Any:
        """Give the next state. Call it once in a round, since other steppers remember each call."""
        return state + self.gain * slope

    def step(self, state: Any, messages: Inbox, weights: Mapping[str, float] | None = None) -> Any:
        """Take one round of averaging: advance along Σ weight · (message − state).

        Parameters
        ----------
        state
            This agent's state.
        messages
            Its neighbours' states, by sender.
        weights
            Each sender's weight, such as ``self.weights``. By default all are 1.

        Returns
        -------
        float or ndarray
            The next state.
        """
        # The agent's own term comes first, and then the messages in order. The array engine adds
        # in the same order, to get the same bits. Most runs spend their time in this first branch.
        if weights is None or countOf(weights.values(), UNIT_WEIGHT) == len(weights):
            slope = -len(messages) * state
            for message in messages.values():
                slope = slope + message
            return self.advance(state, slope)
        own_term = -total(weights[sender] for sender in messages) * state
        weighted = (weights[sender] * message for sender, message in messages.items())
        return self.advance(state, total(weighted, own_term))

    def decay(self, topology: Topology) -> float:
        """Give the factor by which a round of ``step`` shrinks the error: its slowest mode's."""
        factor = float(self.factors(laplacian_eigenvalues(topology)).max())
        # For a large directed network we know only the eigenvalues of its undirected version. Those
        # may promise twice the true rate, so we halve the rate.
        return factor if is_exact(topology) else math.sqrt(factor)

    def factors(self, modes: Any) -> Any:
        """Give, for each of these eigenvalues, the factor by which a round multiplies its mode."""
        return np.abs(1 - self.gain * modes)


class Momentum(Euler):
    """The heavy-ball stepper, x ← x + gain · slope + inertia · (x − the previous x).

    Parameters
    ----------
    gain
        The length of a step.
    inertia
        The share of the last move that is repeated.
    """

    __slots__ = ("_previous_state", "inertia")

    def __init__(self, gain: float, inertia: float) -> None:
        super().__init__(gain)
        self.inertia = inertia
        self._previous_state: Any = None

    def advance(self, state: Any, slope: Any) -> Any:
        # The first step starts at rest. Momentum from the state before scrambling would hand an
        # eavesdropper every value.
        previous = state if self._previous_state is None else self._previous_state
        self._previous_state = state
        return state + self.gain * slope + self.inertia * (state - previous)

    def factors(self, modes: Any) -> Any:
        """For each eigenvalue λ, the larger root of z² − (1 + inertia − gain·λ)z + inertia."""
        midpoint = (1 + self.inertia - self.gain * modes) / 2
        half_gap = np.sqrt(midpoint**2 - self.inertia + 0j)
        return np.maximum(np.abs(midpoint + half_gap), np.abs(midpoint - half_gap))


class Heun(Euler):
    """Heun's third-order Runge–Kutta method, for continuous time. A step takes three calls.

    Its stages fall at different times (0, 1/3 and 2/3 of the step). Classical RK4 would send two
    messages at one time, whose difference cancels the perturbation and gives away the secret gain.

    Parameters
    ----------
    gain
        The length of a whole step.
    """

    __slots__ = ("_first_slope", "_stage", "_state_at_start")

    def __init__(self, gain: float) -> None:
        super().__init__(gain)
        self._stage = 0
        self._state_at_start: Any = None
        self._first_slope: Any = None

    def advance(self, state: Any, slope: Any) -> Any:
        """Give the point at which to take the next slope, or on every third call the step's end."""
        # The fractions are the method's Butcher tableau.
        if self._stage == 0:
            self._stage = 1
            self._state_at_start = state
            self._first_slope = slope
            return state + (self.gain / 3) * slope
        if self._stage == 1:
            self._stage = 2
            return self._state_at_start + (2 * self.gain / 3) * slope
        self._stage = 0
        return self._state_at_start + self.gain * (0.25 * self._first_slope + 0.75 * slope)

    def factors(self, modes: Any) -> Any:
        """Give each mode's factor for one round: the cube root of its factor for a whole step."""
        z = -self.gain * modes
        # A third-order method multiplies a mode by the first four terms of exp(z).
        return np.abs(1 + z + z**2 / 2 + z**3 / 6) ** (1 / HEUN_STAGES)
