"""The networks that ``--graph`` can name without a file."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any, NamedTuple, cast

import numpy as np
from numpy.typing import ArrayLike

from ...basics.arrays import Floats
from ...basics.errors import InputError
from ...basics.limits import check_size
from ...basics.recipes import recipe_numbers
from ...network.topology import Topology, build_topology
from .random_graphs import regular_edges
from .weights import EdgeAttributes, WeightRequest, Weights, no_weights_error

PAPER_LINKS = ((1, 2), (2, 5), (5, 1), (5, 3), (5, 4), (3, 4), (3, 5), (4, 3), (4, 5))
"""A reconstruction: the paper's figure is missing, and eight digraphs fit its text."""
PAPER_VALUES = (7.0, 3.0, 1.0, -2.0, -15.0)
_PAPER_POSITIONS = ((-1.0, 0.6), (-1.0, -0.6), (1.0, 0.6), (1.0, -0.6), (0.0, 0.0))


class _Edges(NamedTuple):
    agents: int
    tails: ArrayLike
    heads: ArrayLike
    directed: bool = False
    positions: Floats | None = None
    attributes: Sequence[Mapping[str, object]] = ()


@dataclass(frozen=True)
class _Request:
    recipe: str
    random: np.random.Generator

    def require(self, holds: bool, rule: str) -> None:
        if not holds:
            raise InputError(f"cannot build {self.recipe!r}: {rule}.")

    def whole(self, number: float) -> int:
        self.require(number >= 1 and number == int(number), "sizes must be whole numbers from 1")
        return int(number)

    def agents(self, number: float, links_each: float) -> int:
        """The number of agents, once the network is known to fit the limits."""
        count = self.whole(number)
        check_size(self.recipe, count)
        check_size(self.recipe, count, int(count * min(links_each, count)))
        return count


def _circle(count: int) -> Floats:
    angles = np.pi / 2 - 2 * np.pi * np.arange(count) / count
    return np.column_stack((np.cos(angles), np.sin(angles)))


def _ring(request: _Request, size: float) -> _Edges:
    count = request.agents(size, 2)
    tails = np.arange(count)
    return _Edges(count, tails, (tails + 1) % count, positions=_circle(count))


def _cycle(request: _Request, size: float) -> _Edges:
    return _ring(request, size)._replace(directed=True)


def _path(request: _Request, size: float) -> _Edges:
    count = request.agents(size, 2)
    return _Edges(count, np.arange(count - 1), np.arange(1, count), positions=_circle(count))


def _star(request: _Request, size: float) -> _Edges:
    count = request.agents(size, 2)
    return _Edges(count, np.zeros(count - 1, dtype=np.int64), np.arange(1, count))


def _complete(request: _Request, size: float) -> _Edges:
    count = request.agents(size, size - 1)
    tails, heads = np.triu_indices(count, 1)
    return _Edges(count, tails, heads, positions=_circle(count))


def _grid(request: _Request, rows: float, columns: float) -> _Edges:
    width = request.whole(columns)
    count = request.agents(request.whole(rows) * width, 4)
    cells = np.arange(count).reshape(-1, width)
    tails = np.concatenate((cells[:, :-1].ravel(), cells[:-1].ravel()))
    heads = np.concatenate((cells[:, 1:].ravel(), cells[1:].ravel()))
    row, column = np.divmod(cells.ravel(), width)
    return _Edges(count, tails, heads, positions=np.column_stack((column, -row)).astype(float))


def _regular(request: _Request, size: float, degree: float, directed: bool = False) -> _Edges:
    count, each = request.agents(size, degree), request.whole(degree)
    request.require(each < count, "D must be below N")
    request.require(directed or count * each % 2 == 0, "N times D must be even")
    return _Edges(count, *regular_edges(count, each, directed, request.random), directed)


def _geometric(request: _Request, size: float, radius: float) -> _Edges:
    from scipy.spatial import KDTree

    request.require(radius > 0, "the radius R must be above 0")
    count = request.agents(size, size * min(np.pi * min(radius, 1) ** 2, 1))
    positions = request.random.random((count, 2))
    pairs = KDTree(positions).query_pairs(radius, output_type="ndarray")
    return _Edges(count, pairs[:, 0], pairs[:, 1], positions=positions)


def _erdos(request: _Request, size: float, probability: float) -> _Edges:
    request.require(0 <= probability <= 1, "the probability P must lie between 0 and 1")
    count = request.agents(size, size * probability)
    possible = count * (count - 1) // 2
    pairs = request.random.choice(
        possible, request.random.binomial(possible, probability), replace=False
    )
    row_starts = np.cumsum(np.arange(count))
    rows = np.searchsorted(row_starts, pairs, side="right")
    return _Edges(count, rows, pairs - row_starts[rows - 1])


def _from_networkx(graph: Any) -> _Edges:
    ends = np.array(list(graph.edges), dtype=np.int64)
    return _Edges(len(graph), ends[:, 0], ends[:, 1])


def _barabasi(request: _Request, size: float, attached: float) -> _Edges:
    import networkx as nx

    count, each = request.agents(size, 2 * attached), request.whole(attached)
    request.require(each < count, "M must be below N")
    seed = int(request.random.integers(1 << 32))
    return _from_networkx(cast(Any, nx).barabasi_albert_graph(count, each, seed=seed))


def _karate(_: _Request) -> _Edges:
    import networkx as nx

    club = cast(Any, nx).karate_club_graph()
    return _from_networkx(club)._replace(attributes=list(club.edges.values()))


def _paper(_: _Request) -> _Edges:
    ends = np.array(PAPER_LINKS) - 1
    return _Edges(5, ends[:, 0], ends[:, 1], True, np.array(_PAPER_POSITIONS))


GENERATORS: dict[str, Callable[..., _Edges]] = {
    "paper": _paper,
    "karate": _karate,
    "ring:N": _ring,
    "cycle:N": _cycle,
    "path:N": _path,
    "star:N": _star,
    "complete:N": _complete,
    "grid:RxC": _grid,
    "regular:N,D": _regular,
    "geometric:N,R": _geometric,
    "erdos:N,P": _erdos,
    "barabasi:N,M": _barabasi,
    "balanced:N,D": partial(_regular, directed=True),
}
_RANDOM = ("regular", "geometric", "erdos", "barabasi", "balanced")
_FORMS = {form.partition(":")[0]: form for form in GENERATORS}


def names_generator(recipe: str) -> bool:
    return recipe.partition(":")[0] in _FORMS


def is_random(graph: object) -> bool:
    """Whether this is a recipe that gives another network for each seed."""
    return isinstance(graph, str) and graph.partition(":")[0] in _RANDOM


def generate(recipe: str, seed: int, wanted: WeightRequest | None = None) -> Topology:
    """Build the network that a recipe such as ``ring:10`` names."""
    form = _FORMS[recipe.partition(":")[0]]
    request = _Request(recipe, np.random.default_rng(seed))
    request.require(":" in form or recipe == form, f"{form} takes no size")
    numbers = recipe_numbers(recipe, form) if ":" in form else []
    edges = GENERATORS[form](request, *numbers)
    first = 1 if form == "paper" else 0
    topology = build_topology(
        list(map(str, range(first, first + edges.agents))),
        edges.tails,
        edges.heads,
        directed=edges.directed,
        source=recipe,
        notes=["a reconstruction of the paper's missing figure"] if form == "paper" else [],
        positions=edges.positions,
    )
    if not wanted:
        return topology
    if not edges.attributes:
        raise no_weights_error(f"the recipe {recipe!r}")
    values = EdgeAttributes(wanted, edges.attributes).weights([])
    tails, heads = np.asarray(edges.tails), np.asarray(edges.heads)
    return Weights(tails, heads, values, edges.directed).laid_on(topology)
