"""Where to draw each agent: at its file's coordinates, or so that distance follows hops.

The layout minimises stress against a few pivot agents, so its cost grows with the agents and not
with their pairs. Points are complex numbers here, which keeps the geometry short.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csgraph, csr_array
from scipy.spatial import KDTree

from ..basics.arrays import Floats, Ints

Points = NDArray[np.complex128]

_MOST_PIVOT_PAIRS = 360_000
_GOLDEN_ANGLE = np.pi * (3 - np.sqrt(5))


def adjacency(count: int, senders: Ints, receivers: Ints) -> csr_array:
    """Who is next to whom, whatever the direction."""
    one_way = csr_array((np.ones(len(senders)), (senders, receivers)), shape=(count, count))
    both: Any = csr_array(one_way + one_way.T)
    # Older scipy's graph routines take no 64-bit indices.
    both.indices, both.indptr = both.indices.astype(np.int32), both.indptr.astype(np.int32)
    return both


def hops_from(graph: csr_array, starts: Ints | int) -> Floats:
    """The hops from the nearest of ``starts`` to every agent."""
    search: Any = csgraph.dijkstra
    return search(graph, indices=starts, unweighted=True, min_only=True)


def place(graph: csr_array, given: Floats | None) -> Floats:
    """One (x, y) row for each agent, with y pointing up and the longer side from 0 to 1."""
    known = np.zeros(0, np.bool_) if given is None else np.isfinite(given).all(axis=1)
    if given is not None and known.any() and np.ptp(given[known], axis=0).any():
        points = np.full(len(given), np.nan, np.complex128)
        points[known] = _normalised(given[known, 0] + 1j * given[known, 1])
        points = _beside_neighbours(graph, points)
    else:
        points = _spread_out(_normalised(_lying_flat(_least_stress(graph))))
    points = _normalised(points)
    return np.column_stack((points.real, points.imag))


def _normalised(points: Any) -> Points:
    points = points - complex(points.real.min(), points.imag.min())
    return points / (max(points.real.max(), points.imag.max()) or 1)


def _scatter(count: int) -> Points:
    """Distinct points in the unit disc, the same every time."""
    places = np.arange(count)
    return np.sqrt((places + 0.5) / count) * np.exp(1j * _GOLDEN_ANGLE * places)


def _beside_neighbours(graph: csr_array, points: Points) -> Points:
    """Put each agent that has no coordinates near those of its neighbours that have."""
    nudges = 0.04 * _scatter(len(points))
    while (missing := np.isnan(points)).any():
        placed = graph @ (~missing).astype(np.float64)
        reached = missing & (placed > 0)
        if not reached.any():
            return np.where(missing, 0.5 + 0.5j + 10 * nudges, points)
        sums = graph @ np.where(missing, 0, points)
        points[reached] = sums[reached] / placed[reached] + nudges[reached]
    return points


def _pivots(graph: csr_array) -> tuple[Ints, Floats]:
    """Agents far from each other, and a column of hops for each."""
    count = graph.shape[0]
    pivots, columns, nearest = [0], [hops_from(graph, 0)], np.full(count, np.inf)
    while len(pivots) < min(count, _MOST_PIVOT_PAIRS // count):
        nearest = np.minimum(nearest, columns[-1])
        pivots.append(int(nearest.argmax()))
        columns.append(hops_from(graph, pivots[-1]))
    hops = np.column_stack(columns)
    apart = np.isinf(hops)
    return np.array(pivots), np.where(apart, hops[~apart].max() + 2, hops)


def _classical_scaling(hops: Floats) -> Points:
    squares = hops**2
    centred = squares - squares.mean(axis=0) - squares.mean(axis=1)[:, None] + squares.mean()
    vectors, sizes, _ = np.linalg.svd(centred, full_matrices=False)
    # The decomposition leaves each sign open, and a picture should not flip between machines.
    axes = vectors[:, :2] * np.sqrt(sizes[:2]) * np.where(vectors[0, :2] > 0, -1, 1)
    return _normalised(axes[:, 0] + 1j * axes[:, -1]) * hops.max()


def _least_stress(graph: csr_array) -> Points:
    count = graph.shape[0]
    pivots, hops = _pivots(graph)
    points = _classical_scaling(hops) + 0.3 * _scatter(count)
    # A far pivot stands for all the agents around it.
    weights = np.minimum(hops, count / len(pivots)) / np.maximum(hops, 1) ** 2
    weights, hops = weights.astype(np.float32), hops.astype(np.float32)
    edges = graph.tocoo()
    tails, heads = edges.row, edges.col
    pull = 0.0 if len(pivots) == count else 3.0
    total = np.maximum(weights.sum(axis=1) + pull * np.bincount(tails, minlength=count), 1e-9)
    for _ in range(300 if count <= 200 else 70):
        single = points.astype(np.complex64)
        apart = single[:, None] - single[pivots]
        moves = (apart * (weights * (hops / (np.abs(apart) + 1e-6) - 1))).sum(axis=1)
        along = points[tails] - points[heads]
        along *= pull * (1 / (np.abs(along) + 1e-6) - 1)
        moves += np.bincount(tails, along.real, count) + 1j * np.bincount(tails, along.imag, count)
        points = points + 0.9 * moves / total
    return points


def _lying_flat(points: Points) -> Points:
    """Turn the long side horizontal, as screens and pages are."""
    points = points - points.mean()
    return points * np.exp(-0.5j * np.angle((points**2).sum()))


def _spread_out(points: Points) -> Points:
    """Part agents that stress leaves on one spot, such as the leaves of one hub."""
    count = len(points)
    room = (0.52 if count <= 150 else 0.4) / np.sqrt(count)
    for _ in range(25 if count > 1 else 0):
        flat = np.column_stack((points.real, points.imag))
        tree: Any = KDTree(flat)
        others: Ints = tree.query(flat, k=min(count, 6))[1]
        apart = points[:, None] - points[others]
        distances = np.abs(apart) + 1e-12
        points = points + 0.4 * (apart / distances * np.maximum(room - distances, 0)).sum(axis=1)
    return points
