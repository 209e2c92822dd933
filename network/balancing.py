"""Restore the balance of weights that were rounded, as by float32 or by printing a few digits.

Weights are *balanced* if each agent's weights in and out have the same sum. Consensus misses the
average by about as much as they are out of balance. So even float32's error of 1e-8 cannot simply
be tolerated, and the weights must be moved.
"""

from typing import Any, cast

import numpy as np
from scipy import sparse

from ..basics.arrays import Floats, Ints
from .topology import Topology

_BALANCE_TOLERANCE = 1e-12
"""Weights in and out count as equal within this share. It is rough: far above the rounding of a sum
of weights, and far below the default tolerance, which a larger imbalance could spoil."""

_MAX_ROUNDING = 0.01
"""No weight is moved by more than this share of itself.

It is a judgement. Three significant digits are off by at most half as much, whereas weights that
were never meant to balance are seldom so close.
"""

_SOLVER_MARGIN = 1e-3
"""The solver aims at this share of the tolerance, to leave room for its own rounding."""


def out_strengths(topology: Topology) -> Floats:
    """Give the sum of the weights of each agent's out-links."""
    return np.bincount(topology.senders, topology.weights, topology.agents).astype(np.float64)


def unbalanced_agents(topology: Topology, tolerance: float = _BALANCE_TOLERANCE) -> Ints:
    """List the agents whose weights in and out differ by more than this share."""
    inward = topology.strengths
    return np.flatnonzero(np.abs(inward - out_strengths(topology)) > tolerance * inward)


def rebalanced_weights(topology: Topology) -> Floats | None:
    """Give the nearest balanced weights, if rounding can explain why the given ones are not.

    None means that they balance already, or that no small change would make them.
    """
    weights = topology.weights
    if weights is None or not len(unbalanced_agents(topology)):
        return None
    # The sums in and out may each move by the allowed share, so a wider gap needs no solving.
    is_far_off = len(unbalanced_agents(topology, 2 * _MAX_ROUNDING)) > 0
    if is_far_off or (weights <= 0).any() or not topology.connected:
        return None
    potentials = _balancing_potentials(topology, weights / weights.max())
    changes = potentials[topology.senders] - potentials[topology.receivers]
    return weights * (1 + changes) if np.abs(changes).max() <= _MAX_ROUNDING else None


def _balancing_potentials(topology: Topology, weights: Floats) -> Floats:
    """Find p such that the weights ``w[i, j] * (1 + p[i] - p[j])`` balance.

    That holds if L p is each agent's weights in minus its weights out, where L is the Laplacian of
    W + Wᵀ. Of all changes that balance the weights, this one has the least sum of change² / weight.
    Conjugate gradients solve it, since factorising L fills the memory on a large random network.
    """
    from scipy.sparse.linalg import cg

    matrix: Any = topology.matrix(weights)
    both_ways = matrix + matrix.T
    totals: Floats = both_ways.sum(axis=1)
    diagonal = cast(Any, sparse).diags_array
    laplacian = (diagonal(totals) - both_ways).tocsr()
    excess = topology.net_inflow(weights[:, np.newaxis])[:, 0]
    # Only differences of p matter, so one agent's is fixed at 0. That agent is left with the
    # others' rounding, which matters least beside the largest weights.
    free = np.delete(np.arange(topology.agents), totals.argmax())
    potentials = np.zeros(topology.agents)
    potentials[free], _ = cast(Any, cg)(
        laplacian[free][:, free],
        excess[free],
        rtol=0,
        atol=_SOLVER_MARGIN * _BALANCE_TOLERANCE * totals.min(),
        M=diagonal(1 / totals[free]),
    )
    return potentials
