"""The Laplacian's eigenvalues, which decide how fast a network averages.

The Laplacian of a connected network has one eigenvalue 0, which belongs to the average itself. Each
other one belongs to a *mode*, a pattern of disagreement that dies out at its own rate. The
smallest, λ₂, sets how slowly agents agree, and the largest, λₙ, limits the step that they may take.

A small network gets all its eigenvalues. A large one gets only λ₂ and λₙ, by Lanczos iteration, and
if it is directed, only those of its undirected counterpart. A *glance* is such a search with
a budget, for forecasts that must be quick. Results are cached for as long as their topology lives.
"""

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

_MAX_DENSE_AGENTS = 300
"""Up to this size all eigenvalues are computed. A rough choice, as the work is cubic."""

_FIRST_CHECK_STEP = 20
"""When the search first looks at its estimates. Much earlier, they could stand still by chance."""
_MAX_STEPS = 50_000
"""When the search stops in any case. A rough choice: averaging there takes billions of rounds."""
_SETTLED_LOW_RATIO = 0.995
_SETTLED_HIGH_RATIO = 1.001
"""The search has settled once λ₂ falls by under 0.5% between checks, and λₙ rises by under 0.1%.

Both are rough choices. Tighter ones cost steps, and looser ones could stop on a plateau. λₙ
converges faster, so more can be asked of it.
"""
_BREAKDOWN_SHARE = 1e-9
"""A new direction this short, relative to the largest degree, is only rounding: none is left.

A rough choice, far above the 1e-16 of one rounding and far below a direction that matters.
"""

_GLANCE_TERMS = 500_000_000
"""A glance's budget of multiplications, which is under a second's work.

It is a count and not a time, so that every machine forecasts alike.
"""
# A step costs a term for each link, and roughly these for its vectors and for Python's overhead.
_TERMS_PER_AGENT = 4
_TERMS_PER_STEP = 20_000
_SECOND_SEARCH_DIVISOR = 4
"""A glance's second search gets a quarter as many steps. A rough choice, as it starts closer."""

_MIN_DECAY = 0.01
"""No error is taken to shrink more than a hundredfold in a round. A rough floor, in place of 0."""
_MAX_DECAY = 1 - 1e-15
"""About the nearest to 1 that floats can tell from it."""

_glancing = ContextVar("glancing", default=False)
_settled_modes: WeakKeyDictionary[Topology, Modes] = WeakKeyDictionary()
_unsettled_modes: WeakKeyDictionary[Topology, Modes] = WeakKeyDictionary()


class _Extremes(NamedTuple):
    """Estimates of λ₂ and λₙ. Unless they have settled, they may lie well inside the true ones."""

    low: float
    high: float
    settled: bool


def is_exact(topology: Topology) -> bool:
    """Tell whether the eigenvalues are this network's, and not its undirected counterpart's."""
    return topology.reciprocal or topology.agents <= _MAX_DENSE_AGENTS


def decay_rate(decay: float) -> float:
    """Turn the factor by which a round shrinks the error into a rate: error ∝ exp(-rate × rounds).

    The rate is kept finite and above zero, so that callers may divide by it.
    """
    return -math.log(min(max(decay, _MIN_DECAY), _MAX_DECAY))


@contextmanager
def at_a_glance() -> Generator[None]:
    """Make ``laplacian_eigenvalues`` take a bounded time, at the risk of putting λ₂ too high.

    This is for forecasts only. It is a context, and not an argument, because a forecast asks by way
    of a protocol's ``decay``.
    """
    token = _glancing.set(True)
    try:
        yield
    finally:
        _glancing.reset(token)


def is_rough(topology: Topology) -> bool:
    """Tell whether all that is known of the eigenvalues is from a glance that did not settle."""
    return topology in _unsettled_modes and topology not in _settled_modes


def laplacian_eigenvalues(topology: Topology) -> Modes:
    """Give the non-zero eigenvalues of a connected network, or only λ₂ and λₙ of a large one."""
    if topology in _settled_modes:
        return _settled_modes[topology]
    if topology.agents <= _MAX_DENSE_AGENTS:
        return _settled_modes.setdefault(topology, _dense_eigenvalues(topology))
    if not _glancing.get():
        adjacency = _symmetric_adjacency(topology)
        extremes = _lanczos_extremes(topology, adjacency, _random_start(topology), _MAX_STEPS)
    elif topology in _unsettled_modes:
        return _unsettled_modes[topology]
    else:
        extremes = _glance(topology)
    cache = _settled_modes if extremes.settled else _unsettled_modes
    return cache.setdefault(topology, np.array([extremes.low, extremes.high], np.complex128))


def _dense_eigenvalues(topology: Topology) -> Modes:
    """Compute every eigenvalue but the 0, sorted by real part. A directed network's are complex."""
    laplacian = np.diag(topology.strengths) - topology.matrix(topology.weights).toarray().T
    solve = np.linalg.eigvalsh if topology.reciprocal else np.linalg.eigvals
    return np.sort_complex(solve(laplacian))[1:].astype(np.complex128)


def _glance(topology: Topology) -> _Extremes:
    """Estimate λ₂ and λₙ within the budget of a glance.

    It begins exactly as the full search does. So if it settles, it has that search's result to the
    bit, and a run is the same whether or not a forecast came first.
    """
    adjacency = _symmetric_adjacency(topology)
    terms_per_step = topology.links + _TERMS_PER_AGENT * topology.agents + _TERMS_PER_STEP
    steps = max(_GLANCE_TERMS // terms_per_step, _FIRST_CHECK_STEP)
    extremes = _lanczos_extremes(topology, adjacency, _random_start(topology), steps)
    if extremes.settled:
        return extremes
    # Every estimate of λ₂ is too high, so the lower of two is the better.
    second_start = _distance_ranks(adjacency, topology.agents)
    second = _lanczos_extremes(topology, adjacency, second_start, steps // _SECOND_SEARCH_DIVISOR)
    return extremes._replace(low=min(extremes.low, second.low))


def _distance_ranks(adjacency: csr_array, agents: int) -> Floats:
    """Rank the agents by their distance from an outlying one, as a guess at the slowest mode.

    That mode changes gradually from one end of the network to the other. From a random start, each
    step looks only one link further, and so a few steps cannot find it.
    """
    outlier = csgraph.breadth_first_order(adjacency, 0, return_predecessors=False)[-1]
    order = csgraph.breadth_first_order(adjacency, int(outlier), return_predecessors=False)
    ranks = np.zeros(agents)
    ranks[order] = np.arange(len(order))
    return ranks


def _symmetric_adjacency(topology: Topology) -> csr_array:
    """Give the adjacency matrix of the undirected counterpart, which averages both directions."""
    adjacency = topology.matrix(topology.weights)
    return adjacency if topology.reciprocal else csr_array((adjacency + adjacency.T) * 0.5)


def _random_start(topology: Topology) -> Floats:
    """Give a vector that has a share of every mode. Its seed is fixed, so that results repeat."""
    return np.random.default_rng(0).standard_normal(topology.agents)


def _lanczos_extremes(
    topology: Topology, adjacency: csr_array, vector: Floats, max_steps: int
) -> _Extremes:
    """Estimate λ₂ and λₙ by Lanczos iteration from a starting vector, which is overwritten.

    Each step multiplies the newest vector by the Laplacian, and makes the product orthogonal to the
    last two vectors. The coefficients form a tridiagonal matrix, whose extreme eigenvalues approach
    λ₂ from above and λₙ from below.

    It takes about √(λₙ/λ₂) steps, always fewer than the run that it predicts. ARPACK's restarts
    need far more on slow networks, and shift-invert fills in on fast ones.
    """
    degrees = adjacency.sum(axis=1)
    breakdown_norm = _BREAKDOWN_SHARE * topology.strengths.max()
    vector -= vector.mean()
    vector /= np.linalg.norm(vector)
    previous_vector = np.zeros_like(vector)
    norm = 0.0
    diagonal: list[float] = []
    off_diagonal: list[float] = []
    checked = _Extremes(low=math.inf, high=0.0, settled=False)
    next_check = _FIRST_CHECK_STEP
    with Progress() as progress:
        while True:
            residual = degrees * vector - adjacency @ vector - norm * previous_vector
            diagonal.append(float(residual @ vector))
            residual -= diagonal[-1] * vector
            # Keep out the constant vector, whose eigenvalue 0 would grow back from rounding.
            residual -= residual.mean()
            norm = float(np.linalg.norm(residual))

            steps = len(diagonal)
            if norm < breakdown_norm or steps == _MAX_STEPS:
                # Not even the full search could do better, so this counts as settled.
                return _tridiagonal_extremes(diagonal, off_diagonal)._replace(settled=True)
            if steps == next_check:
                latest = _tridiagonal_extremes(diagonal, off_diagonal)
                if _barely_moved(checked, latest):
                    return latest._replace(settled=True)
                checked = latest
                # Checks grow apart, so that slow progress is not mistaken for none.
                next_check = steps * 3 // 2
            if steps == max_steps:
                return _tridiagonal_extremes(diagonal, off_diagonal)

            if progress.due:
                progress.show(f"the network's eigenvalues, step {steps:,}")
            off_diagonal.append(norm)
            previous_vector = vector
            vector = residual / norm


def _tridiagonal_extremes(diagonal: list[float], off_diagonal: list[float]) -> _Extremes:
    """Give the least and greatest eigenvalue of a symmetric tridiagonal matrix, as unsettled."""

    def eigenvalue(index: int) -> float:
        return float(linalg.eigvalsh_tridiagonal(diagonal, off_diagonal, "i", (index, index))[0])

    return _Extremes(low=eigenvalue(0), high=eigenvalue(len(diagonal) - 1), settled=False)


def _barely_moved(earlier: _Extremes, later: _Extremes) -> bool:
    return (
        later.low > _SETTLED_LOW_RATIO * earlier.low
        and later.high < _SETTLED_HIGH_RATIO * earlier.high
    )
