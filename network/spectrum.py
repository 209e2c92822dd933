"""The Laplacian's eigenvalues, which decide how fast a network averages."""

import math
from collections.abc import Generator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import NamedTuple
from weakref import WeakKeyDictionary

import numpy as np
from numpy.typing import NDArray
from scipy import linalg
from scipy.sparse import csgraph, csr_array

from ..basics.arrays import Floats
from ..basics.progress import Progress
from .topology import Topology

Modes = NDArray[np.complex128]

_DENSE_AGENTS = 300
_FIRST_CHECK, _MOST_STEPS = 20, 50_000
_GLANCE_TERMS = 500_000_000
"""Under a second's work. A count and no clock, so that every machine forecasts alike."""

_glancing = ContextVar("glancing", default=False)
_known: WeakKeyDictionary[Topology, Modes] = WeakKeyDictionary()
_rough: WeakKeyDictionary[Topology, Modes] = WeakKeyDictionary()


class _Extremes(NamedTuple):
    low: float
    high: float
    settled: bool


def is_exact(topology: Topology) -> bool:
    """Whether ``modes`` are true eigenvalues rather than those of the undirected network."""
    return topology.reciprocal or topology.agents <= _DENSE_AGENTS


def rate_of(decay: float) -> float:
    """A round's factor on the error as powers of e a round, kept finite and above zero."""
    return -math.log(min(max(decay, 0.01), 1 - 1e-15))


@contextmanager
def at_a_glance() -> Generator[None]:
    """Here ``modes`` takes a bounded time, and so may put λ₂ too high. For forecasts only.

    It is a context because the question comes by way of a protocol's ``decay``.
    """
    token = _glancing.set(True)
    try:
        yield
    finally:
        _glancing.reset(token)


def is_rough(topology: Topology) -> bool:
    """Whether a glance has left the modes unsettled."""
    return topology in _rough and topology not in _known


def laplacian_eigenvalues(topology: Topology) -> Modes:
    """The non-zero eigenvalues of a connected network, or only the two extremes of a large one."""
    if topology in _known:
        return _known[topology]
    if topology.agents <= _DENSE_AGENTS:
        return _known.setdefault(topology, _all_modes(topology))
    if not _glancing.get():
        found = _extremes(topology, _symmetric_part(topology), _noise(topology), _MOST_STEPS)
    elif topology in _rough:
        return _rough[topology]
    else:
        found = _glance(topology)
    kept = _known if found.settled else _rough
    return kept.setdefault(topology, np.array([found.low, found.high], np.complex128))


def _all_modes(topology: Topology) -> Modes:
    laplacian = np.diag(topology.strengths) - topology.matrix(topology.weights).toarray().T
    solve = np.linalg.eigvalsh if topology.reciprocal else np.linalg.eigvals
    return np.sort_complex(solve(laplacian))[1:].astype(np.complex128)


def _glance(topology: Topology) -> _Extremes:
    """The full search's first steps, and so its very bits if they settle."""
    adjacency, step_terms = _symmetric_part(topology), topology.links + 4 * topology.agents + 20_000
    steps = max(_GLANCE_TERMS // step_terms, _FIRST_CHECK)
    found = _extremes(topology, adjacency, _noise(topology), steps)
    if found.settled:
        return found
    # From noise, a few steps see only what is near. The order in which news from an outlying agent
    # reaches the others is already much like the slowest mode.
    outlier = csgraph.breadth_first_order(adjacency, 0, return_predecessors=False)[-1]
    order = csgraph.breadth_first_order(adjacency, int(outlier), return_predecessors=False)
    ranks = np.zeros(topology.agents)
    ranks[order] = np.arange(len(order))
    slowest = _extremes(topology, adjacency, ranks, steps // 4).low
    return found._replace(low=min(found.low, slowest))


def _symmetric_part(topology: Topology) -> csr_array:
    adjacency = topology.matrix(topology.weights)
    return adjacency if topology.reciprocal else csr_array((adjacency + adjacency.T) * 0.5)


def _noise(topology: Topology) -> Floats:
    return np.random.default_rng(0).standard_normal(topology.agents)


def _extremes(topology: Topology, adjacency: csr_array, vector: Floats, most: int) -> _Extremes:
    """λ₂ and λₙ of the symmetric part, from within, by at most so many steps of Lanczos iteration.

    It takes about √(λₙ/λ₂) products, always fewer than the run that it predicts. ARPACK's restarts
    need far more on slow networks, and shift-invert fills in on fast ones.
    """
    degrees, tiny = adjacency.sum(axis=1), 1e-9 * topology.strengths.max()
    vector -= vector.mean()
    vector /= np.linalg.norm(vector)
    previous, norm = np.zeros_like(vector), 0.0
    diagonal: list[float] = []
    beside: list[float] = []
    found, next_check = (math.inf, 0.0), _FIRST_CHECK
    with Progress() as line:
        while True:
            image = degrees * vector - adjacency @ vector - norm * previous
            diagonal.append(float(image @ vector))
            image -= diagonal[-1] * vector
            # Keep out the constant vector, whose eigenvalue 0 would grow back from rounding.
            image -= image.mean()
            norm = float(np.linalg.norm(image))
            steps = len(diagonal)
            exhausted = norm < tiny or steps == _MOST_STEPS
            if exhausted or steps in (next_check, most):
                low, high = (
                    float(linalg.eigvalsh_tridiagonal(diagonal, beside, "i", (place, place))[0])
                    for place in (0, steps - 1)
                )
                steady = steps == next_check and low > 0.995 * found[0] and high < 1.001 * found[1]
                if exhausted or steady or steps == most:
                    return _Extremes(low, high, bool(exhausted or steady))
                found, next_check = (low, high), steps * 3 // 2
            if line.due:
                line.show(f"the network's eigenvalues, step {steps:,}")
            beside.append(norm)
            previous, vector = vector, image / norm
