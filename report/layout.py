"""Where to draw each agent: at its file's coordinates, or so that distance follows hops.

The layout minimises *stress*, the weighted sum of (distance in the picture − hops)² over pairs of
agents. Only the pairs with one of a few *pivot* agents count, so the cost grows with the agents and
not with their pairs. Points are complex numbers here, which keeps the geometry short.

The constants only affect how the picture looks, and are rough choices.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csgraph, csr_array
from scipy.spatial import KDTree

from ..basics.arrays import Floats, Ints

Points = NDArray[np.complex128]

_MOST_PIVOT_PAIRS = 360_000
"""This bounds the work of one iteration. Up to 600 agents, every agent is a pivot."""
_GOLDEN_ANGLE = np.pi * (3 - np.sqrt(5))
_NUDGE = 0.04
"""How far, in widths of the picture, an agent without coordinates may sit from its neighbours'
centre. Several with the same neighbours would otherwise coincide."""
_HOPS_BETWEEN_PARTS = 2
"""Unconnected agents count as this much farther apart than any connected ones."""
_INITIAL_JITTER = 0.3
"""In hops: enough to part agents that start on one spot, and too little to spoil the shape."""
_EDGE_PULL = 3.0
"""The weight of an edge where only some agents are pivots. Edges then keep neighbours together."""
_DAMPING = 0.9
"""All agents move at once, so with whole steps two neighbours could overshoot each other."""
_SMALL_NETWORK = 200
_ITERATIONS_IF_SMALL = 300
_ITERATIONS_IF_LARGE = 70
"""A large network's iterations cost more, and its small flaws are not seen."""
_SPREADING_ITERATIONS = 25
_SPREADING_NEIGHBOURS = 6
_SPREADING_STEP = 0.4
"""Each point is pushed by its nearest few, by this share of the overlap. Two that push each other
by half would just make room, so a larger share would overshoot."""
_MOST_ROOMY_AGENTS = 150
"""Up to this many agents are drawn large, and so get more room around them."""


def adjacency(count: int, senders: Ints, receivers: Ints) -> csr_array:
    """Give the matrix of who is next to whom, whatever the direction."""
    one_way = csr_array((np.ones(len(senders)), (senders, receivers)), shape=(count, count))
    both_ways: Any = csr_array(one_way + one_way.T)
    # Older scipy's graph routines take no 64-bit indices.
    both_ways.indices = both_ways.indices.astype(np.int32)
    both_ways.indptr = both_ways.indptr.astype(np.int32)
    return both_ways


def hops_from(graph: csr_array, starts: Ints | int) -> Floats:
    """Count the hops from the nearest of ``starts`` to every agent."""
    dijkstra: Any = csgraph.dijkstra
    return dijkstra(graph, indices=starts, unweighted=True, min_only=True)


def lay_out(graph: csr_array, coordinates: Floats | None) -> Floats:
    """Give an (x, y) row for each agent, with y pointing up and the longer side from 0 to 1.

    ``coordinates`` are NaN where unknown. They are used if they hold two distinct points or more.
    """
    known = np.zeros(0, np.bool_) if coordinates is None else np.isfinite(coordinates).all(axis=1)
    if coordinates is not None and known.any() and np.ptp(coordinates[known], axis=0).any():
        points = np.full(len(coordinates), np.nan, np.complex128)
        points[known] = _fit_unit_square(coordinates[known, 0] + 1j * coordinates[known, 1])
        points = _place_beside_neighbours(graph, points)
    else:
        points = _spread_out(_fit_unit_square(_turn_horizontal(_minimise_stress(graph))))
    points = _fit_unit_square(points)
    return np.column_stack((points.real, points.imag))


def _fit_unit_square(points: Any) -> Points:
    """Shift and scale the points, undistorted, so that their longer side runs from 0 to 1."""
    points = points - complex(points.real.min(), points.imag.min())
    return points / (max(points.real.max(), points.imag.max()) or 1)


def _sunflower(count: int) -> Points:
    """Spread points evenly over the unit disc. They serve as jitter that is the same every time."""
    numbers = np.arange(count)
    return np.sqrt((numbers + 0.5) / count) * np.exp(1j * _GOLDEN_ANGLE * numbers)


def _place_beside_neighbours(graph: csr_array, points: Points) -> Points:
    """Put each agent whose point is NaN near its placed neighbours, working outwards hop by hop."""
    nudges = _NUDGE * _sunflower(len(points))
    while (missing := np.isnan(points)).any():
        placed_neighbours = graph @ (~missing).astype(np.float64)
        reached = missing & (placed_neighbours > 0)
        if not reached.any():
            # No path leads to the others, so they are scattered around the centre.
            return np.where(missing, 0.5 + 0.5j + 10 * nudges, points)
        sums = graph @ np.where(missing, 0, points)
        points[reached] = sums[reached] / placed_neighbours[reached] + nudges[reached]
    return points


def _choose_pivots(graph: csr_array) -> tuple[Ints, Floats]:
    """Choose pivots, each as far as possible from the earlier ones, with a column of hops each."""
    count = graph.shape[0]
    pivots = [0]
    columns = [hops_from(graph, 0)]
    to_nearest_pivot = np.full(count, np.inf)
    while len(pivots) < min(count, _MOST_PIVOT_PAIRS // count):
        to_nearest_pivot = np.minimum(to_nearest_pivot, columns[-1])
        pivots.append(int(to_nearest_pivot.argmax()))
        columns.append(hops_from(graph, pivots[-1]))
    hops = np.column_stack(columns)
    unconnected = np.isinf(hops)
    farthest = hops[~unconnected].max()
    return np.array(pivots), np.where(unconnected, farthest + _HOPS_BETWEEN_PARTS, hops)


def _classical_scaling(hops: Floats) -> Points:
    """Give a first layout, in units of hops, by classical multidimensional scaling."""
    squares = hops**2
    centred = squares - squares.mean(axis=0) - squares.mean(axis=1)[:, None] + squares.mean()
    vectors, singular_values, _ = np.linalg.svd(centred, full_matrices=False)
    # The decomposition leaves each sign open, and a picture should not flip between machines.
    signs = np.where(vectors[0, :2] > 0, -1, 1)
    axes = vectors[:, :2] * np.sqrt(singular_values[:2]) * signs
    return _fit_unit_square(axes[:, 0] + 1j * axes[:, -1]) * hops.max()


def _minimise_stress(graph: csr_array) -> Points:
    """Lay the agents out so that their distances to the pivots are close to their hops.

    In each iteration, every pivot and neighbour proposes the move that would put an agent at the
    right distance from it, and the agent makes the weighted mean of those moves.
    """
    count = graph.shape[0]
    pivots, hops = _choose_pivots(graph)
    points = _classical_scaling(hops) + _INITIAL_JITTER * _sunflower(count)
    # The usual weight is 1 / hops². A far pivot weighs more, as it stands for the agents around it.
    weights = np.minimum(hops, count / len(pivots)) / np.maximum(hops, 1) ** 2
    # Single precision is plenty for a picture, and halves the memory that the loop goes through.
    weights = weights.astype(np.float32)
    hops = hops.astype(np.float32)
    edges = graph.tocoo()
    tails = edges.row
    heads = edges.col
    pull = 0.0 if len(pivots) == count else _EDGE_PULL
    # The tiny numbers below only prevent a division by zero.
    degrees = np.bincount(tails, minlength=count)
    total_weights = np.maximum(weights.sum(axis=1) + pull * degrees, 1e-9)
    for _ in range(_ITERATIONS_IF_SMALL if count <= _SMALL_NETWORK else _ITERATIONS_IF_LARGE):
        rounded = points.astype(np.complex64)
        from_pivots = rounded[:, None] - rounded[pivots]
        moves = (from_pivots * (weights * (hops / (np.abs(from_pivots) + 1e-6) - 1))).sum(axis=1)
        edge_moves = points[tails] - points[heads]
        edge_moves *= pull * (1 / (np.abs(edge_moves) + 1e-6) - 1)
        sideways = np.bincount(tails, edge_moves.real, count)
        upwards = np.bincount(tails, edge_moves.imag, count)
        moves += sideways + 1j * upwards
        points = points + _DAMPING * moves / total_weights
    return points


def _turn_horizontal(points: Points) -> Points:
    """Turn the layout's long side horizontal, as screens are."""
    points = points - points.mean()
    # Squaring doubles each angle, so points at opposite ends add up along twice the main axis.
    return points * np.exp(-0.5j * np.angle((points**2).sum()))


def _spread_out(points: Points) -> Points:
    """Push apart agents that stress leaves on one spot, such as the leaves of one hub."""
    count = len(points)
    if count < 2:
        return points
    # Points that filled the unit square evenly would be 1 / √count apart. About half is asked for.
    least_distance = (0.52 if count <= _MOST_ROOMY_AGENTS else 0.4) / np.sqrt(count)
    for _ in range(_SPREADING_ITERATIONS):
        rows = np.column_stack((points.real, points.imag))
        tree: Any = KDTree(rows)
        nearest: Ints = tree.query(rows, k=min(count, _SPREADING_NEIGHBOURS))[1]
        offsets = points[:, None] - points[nearest]
        # Each point is among its own nearest, at a distance of 0.
        distances = np.abs(offsets) + 1e-12
        pushes = offsets / distances * np.maximum(least_distance - distances, 0)
        points = points + _SPREADING_STEP * pushes.sum(axis=1)
    return points
