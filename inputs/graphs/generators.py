"""Build the networks that a *recipe*, such as ``ring:10`` or ``grid:3x4``, names without a file.

A recipe's *form* shows its parameters, as in ``grid:RxC``. Each form has a generator, which gets
the recipe's numbers as floats and checks them. Agents are numbered from 0, except in ``paper``. The
same recipe and seed always give the same network.
"""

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
from .weights import EdgeAttributes, ListedWeights, WeightRequest, no_weights_error

PAPER_LINKS = ((1, 2), (2, 5), (5, 1), (5, 3), (5, 4), (3, 4), (3, 5), (4, 3), (4, 5))
"""A reconstruction: the paper's figure is missing, and eight digraphs fit its text."""
PAPER_VALUES = (7.0, 3.0, 1.0, -2.0, -15.0)
"""The private values of agents 1 to 5 in the paper's example."""
_PAPER_POSITIONS = ((-1.0, 0.6), (-1.0, -0.6), (1.0, 0.6), (1.0, -0.6), (0.0, 0.0))
"""These draw the network as a bow tie, with agent 5 as the knot."""

_NETWORKX_SEEDS = 1 << 32
"""networkx gets a seed of 32 bits. Another range would change the network of every seed."""


class _GeneratedGraph(NamedTuple):
    """What a generator gives: edges between agents numbered from 0."""

    agents: int
    tails: ArrayLike
    heads: ArrayLike
    directed: bool = False
    positions: Floats | None = None
    edge_attributes: Sequence[Mapping[str, object]] = ()


@dataclass(frozen=True)
class _GraphRecipe:
    """The recipe's text, for refusals, and the random stream from which a generator may draw."""

    text: str
    random: np.random.Generator

    def require(self, condition: bool, rule: str) -> None:
        """Refuse the recipe, quoting the rule, unless the condition holds."""
        if not condition:
            raise InputError(f"cannot build {self.text!r}: {rule}.")

    def whole_number(self, number: float) -> int:
        """Give a parameter as an integer, and refuse it unless it is a whole number from 1."""
        self.require(number >= 1 and number == int(number), "sizes must be whole numbers from 1")
        return int(number)

    def agent_count(self, size: float, *, mean_degree: float) -> int:
        """Give the number of agents, once they and their expected links fit the limits."""
        agents = self.whole_number(size)
        # The agents are checked first, because a huge count would overflow the product below.
        check_size(self.text, agents)
        check_size(self.text, agents, int(agents * min(mean_degree, agents)))
        return agents


def _circle_positions(agents: int) -> Floats:
    """Place the agents on the unit circle, clockwise from the top."""
    angles = np.pi / 2 - 2 * np.pi * np.arange(agents) / agents
    return np.column_stack((np.cos(angles), np.sin(angles)))


def _ring(recipe: _GraphRecipe, size: float) -> _GeneratedGraph:
    """Join each agent to the next, and the last to the first."""
    agents = recipe.agent_count(size, mean_degree=2)
    tails = np.arange(agents)
    return _GeneratedGraph(agents, tails, (tails + 1) % agents, positions=_circle_positions(agents))


def _cycle(recipe: _GraphRecipe, size: float) -> _GeneratedGraph:
    """Make a ring whose links run one way."""
    return _ring(recipe, size)._replace(directed=True)


def _path(recipe: _GraphRecipe, size: float) -> _GeneratedGraph:
    """Join each agent to the next."""
    agents = recipe.agent_count(size, mean_degree=2)
    tails = np.arange(agents - 1)
    return _GeneratedGraph(agents, tails, tails + 1, positions=_circle_positions(agents))


def _star(recipe: _GraphRecipe, size: float) -> _GeneratedGraph:
    """Join agent 0 to each of the others."""
    agents = recipe.agent_count(size, mean_degree=2)
    return _GeneratedGraph(
        agents, tails=np.zeros(agents - 1, dtype=np.int64), heads=np.arange(1, agents)
    )


def _complete(recipe: _GraphRecipe, size: float) -> _GeneratedGraph:
    """Join every pair of agents."""
    agents = recipe.agent_count(size, mean_degree=size - 1)
    tails, heads = np.triu_indices(agents, 1)
    return _GeneratedGraph(agents, tails, heads, positions=_circle_positions(agents))


def _grid(recipe: _GraphRecipe, rows: float, columns: float) -> _GeneratedGraph:
    """Number the agents row by row, and join each to the one on its right and the one below."""
    width = recipe.whole_number(columns)
    agents = recipe.agent_count(recipe.whole_number(rows) * width, mean_degree=4)
    cells = np.arange(agents).reshape(-1, width)
    tails = np.concatenate((cells[:, :-1].ravel(), cells[:-1].ravel()))
    heads = np.concatenate((cells[:, 1:].ravel(), cells[1:].ravel()))
    row, column = np.divmod(cells.ravel(), width)
    positions = np.column_stack((column, -row)).astype(float)
    return _GeneratedGraph(agents, tails, heads, positions=positions)


def _regular(
    recipe: _GraphRecipe, size: float, degree: float, *, directed: bool = False
) -> _GeneratedGraph:
    """Give every agent ``degree`` random neighbours; if directed, that many in and out."""
    agents = recipe.agent_count(size, mean_degree=degree)
    degree = recipe.whole_number(degree)
    recipe.require(degree < agents, "D must be below N")
    recipe.require(directed or agents * degree % 2 == 0, "N times D must be even")
    tails, heads = regular_edges(agents, degree, recipe.random, directed=directed)
    return _GeneratedGraph(agents, tails, heads, directed)


def _geometric(recipe: _GraphRecipe, size: float, radius: float) -> _GeneratedGraph:
    """Scatter the agents over the unit square, and join those within the radius of each other."""
    from scipy.spatial import KDTree

    recipe.require(radius > 0, "the radius R must be above 0")
    share_in_reach = min(np.pi * min(radius, 1) ** 2, 1)
    agents = recipe.agent_count(size, mean_degree=size * share_in_reach)
    positions = recipe.random.random((agents, 2))
    pairs = KDTree(positions).query_pairs(radius, output_type="ndarray")
    return _GeneratedGraph(agents, pairs[:, 0], pairs[:, 1], positions=positions)


def _erdos_renyi(recipe: _GraphRecipe, size: float, probability: float) -> _GeneratedGraph:
    """Join each pair with this probability, independently.

    A coin for each pair would take quadratic time. Drawing the number of edges, and then which
    pairs they are, gives the same distribution.
    """
    recipe.require(0 <= probability <= 1, "the probability P must lie between 0 and 1")
    agents = recipe.agent_count(size, mean_degree=size * probability)
    pair_count = agents * (agents - 1) // 2
    edge_count = recipe.random.binomial(pair_count, probability)
    pair_numbers = recipe.random.choice(pair_count, edge_count, replace=False)
    # Pairs are numbered along the rows of the lower triangle: (1, 0), (2, 0), (2, 1), (3, 0), ...
    row_ends = np.cumsum(np.arange(agents))
    rows = np.searchsorted(row_ends, pair_numbers, side="right")
    return _GeneratedGraph(agents, rows, pair_numbers - row_ends[rows - 1])


def _from_networkx(graph: Any) -> _GeneratedGraph:
    """Convert an undirected networkx graph whose nodes are numbered from 0."""
    ends = np.array(list(graph.edges), dtype=np.int64)
    return _GeneratedGraph(len(graph), ends[:, 0], ends[:, 1])


def _barabasi_albert(recipe: _GraphRecipe, size: float, edges_per_agent: float) -> _GeneratedGraph:
    """Add agents one by one, each joined to earlier ones with a preference for high degrees."""
    import networkx as nx

    agents = recipe.agent_count(size, mean_degree=2 * edges_per_agent)
    edges_per_agent = recipe.whole_number(edges_per_agent)
    recipe.require(edges_per_agent < agents, "M must be below N")
    seed = int(recipe.random.integers(_NETWORKX_SEEDS))
    return _from_networkx(cast(Any, nx).barabasi_albert_graph(agents, edges_per_agent, seed=seed))


def _karate(_: _GraphRecipe) -> _GeneratedGraph:
    """Give Zachary's karate club, the only recipe that has weights."""
    import networkx as nx

    club = cast(Any, nx).karate_club_graph()
    return _from_networkx(club)._replace(edge_attributes=list(club.edges.values()))


def _paper(_: _GraphRecipe) -> _GeneratedGraph:
    """Give the directed network of the paper's example."""
    ends = np.array(PAPER_LINKS) - 1
    positions = np.array(_PAPER_POSITIONS)
    return _GeneratedGraph(
        len(positions), ends[:, 0], ends[:, 1], directed=True, positions=positions
    )


GENERATORS: dict[str, Callable[..., _GeneratedGraph]] = {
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
    "erdos:N,P": _erdos_renyi,
    "barabasi:N,M": _barabasi_albert,
    "balanced:N,D": partial(_regular, directed=True),
}
_RANDOM_GENERATORS = ("regular", "geometric", "erdos", "barabasi", "balanced")
_FORMS_BY_NAME = {form.partition(":")[0]: form for form in GENERATORS}


def is_graph_recipe(recipe: str) -> bool:
    """Tell whether the text before any colon is a generator's name. The rest is not checked."""
    return recipe.partition(":")[0] in _FORMS_BY_NAME


def is_random_recipe(graph: object) -> bool:
    """Tell whether this is a recipe that gives another network for each seed."""
    return isinstance(graph, str) and graph.partition(":")[0] in _RANDOM_GENERATORS


def generate(text: str, seed: int, weight_request: WeightRequest | None = None) -> Topology:
    """Build the network that a recipe such as ``ring:10`` names."""
    form = _FORMS_BY_NAME[text.partition(":")[0]]
    recipe = _GraphRecipe(text, np.random.default_rng(seed))
    has_parameters = ":" in form
    recipe.require(has_parameters or text == form, f"{form} takes no size")
    parameters = recipe_numbers(text, form) if has_parameters else []
    graph = GENERATORS[form](recipe, *parameters)
    first_number = 1 if form == "paper" else 0
    topology = build_topology(
        list(map(str, range(first_number, first_number + graph.agents))),
        graph.tails,
        graph.heads,
        directed=graph.directed,
        source=text,
        notes=["a reconstruction of the paper's missing figure"] if form == "paper" else [],
        positions=graph.positions,
    )
    if not weight_request:
        return topology
    if not graph.edge_attributes:
        raise no_weights_error(f"the recipe {text!r}")
    values = EdgeAttributes(weight_request, graph.edge_attributes).weights(notes=[])
    weights = ListedWeights(
        np.asarray(graph.tails), np.asarray(graph.heads), values, one_way=graph.directed
    )
    return weights.attach_to(topology)
