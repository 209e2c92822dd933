import networkx as nx
import numpy as np
import pytest

import edgeveil
from edgeveil.basics.randomness import DISTRIBUTIONS, stream_keys, uniform_draw, uniform_draws
from edgeveil.network.spectrum import laplacian_eigenvalues
from support import laplacian


@pytest.mark.parametrize(
    ("recipe", "expected"),
    [
        ("ring:7", nx.cycle_graph(7)),
        ("cycle:5", nx.cycle_graph(5, nx.DiGraph)),
        ("path:6", nx.path_graph(6)),
        ("star:6", nx.star_graph(5)),
        ("complete:5", nx.complete_graph(5)),
        ("grid:3x4", nx.grid_2d_graph(3, 4)),
        ("karate", nx.karate_club_graph()),
    ],
)
def test_a_recipe_builds_the_graph_that_it_names(recipe, expected):
    assert nx.is_isomorphic(edgeveil.graph(recipe).to_networkx(), expected)


@pytest.mark.parametrize("kind", ["regular", "balanced"])
@pytest.mark.parametrize(("agents", "degree"), [(5, 4), (10, 3), (200, 8), (64, 2)])
def test_random_regular_graphs_are_simple_regular_and_connected(kind, agents, degree):
    graph = edgeveil.graph(f"{kind}:{agents},{degree}", seed=3).to_networkx().to_directed()
    assert {count for _, count in (*graph.in_degree, *graph.out_degree)} == {degree}
    assert nx.is_strongly_connected(graph)


@pytest.mark.parametrize("recipe", ["erdos:60,0.2", "geometric:60,0.3", "barabasi:60,2"])
def test_the_seed_fixes_a_random_graph(recipe):
    first, again, other = (edgeveil.graph(recipe, seed=s).to_networkx() for s in (1, 1, 2))
    assert set(first.edges) == set(again.edges) != set(other.edges)


@pytest.mark.parametrize(
    ("recipe", "words"),
    [
        ("complete:1000000", "the limit is"),
        ("ring:1e12", "the limit is"),
        ("ring:x", "ring:N"),
        ("regular:5,3", "even"),
        ("erdos:5,2", "between 0 and 1"),
        ("karat", "Did you mean 'karate'"),
    ],
)
def test_a_bad_recipe_is_refused_with_the_cause(recipe, words):
    with pytest.raises(edgeveil.InputError, match=words):
        edgeveil.graph(recipe)


def test_the_summary_tells_components_and_agents_with_one_neighbour():
    edges = [("a", "b"), ("b", "c"), ("c", "a"), ("c", "d"), ("x", "y")]
    facts = edgeveil.graph(edges).to_dict()
    assert (facts["connected"], facts["components"]) == (False, [4, 2])
    assert facts["one_neighbour"] == ["d", "x", "y"]
    assert edgeveil.graph(edges, largest_component=True).to_dict()["links"] == 8


def test_large_graphs_get_the_extreme_eigenvalues():
    graph = nx.grid_2d_graph(14, 25)
    exact = np.linalg.eigvalsh(laplacian(graph))
    assert laplacian_eigenvalues(edgeveil.graph(graph).topology).real == pytest.approx(
        exact[[1, -1]], rel=0.01
    )


@pytest.mark.parametrize("name", DISTRIBUTIONS)
def test_draws_have_unit_variance_and_the_same_bits_singly_or_in_bulk(name):
    keys, numbers = stream_keys(1, "test", 40_000), np.arange(40_000) % 7
    bulk = DISTRIBUTIONS[name](uniform_draws(keys, numbers))
    singly = [DISTRIBUTIONS[name](uniform_draw(int(keys[at]), at % 7)) for at in range(200)]
    assert bulk[:200].tolist() == singly
    assert (bulk.mean(), bulk.std()) == pytest.approx((0, 1), abs=0.02)
