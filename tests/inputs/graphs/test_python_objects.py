"""A Python object gives the network that it shows, or is refused with a remedy."""

import math

import networkx as nx
import numpy as np
import pandas as pd
import pytest

import edgeveil

PATH = [[0, 1, 0], [1, 0, 1], [0, 1, 0]]


def edges_of(graph):
    return sorted(map(sorted, edgeveil.graph(graph).to_networkx().to_undirected().edges))


@pytest.mark.parametrize("dtype", [str, object])
def test_a_matrix_of_text_or_objects_has_no_link_where_it_says_0(dtype):
    assert edges_of(np.array(PATH).astype(dtype)) == [["0", "1"], ["1", "2"]]


@pytest.mark.parametrize("entry", [None, "no"])
def test_a_matrix_with_entries_that_are_no_numbers_is_refused(entry):
    with pytest.raises(edgeveil.InputError, match="must hold numbers"):
        edgeveil.graph(np.array([[entry, 1], [1, entry]], dtype=object))


def test_two_edges_in_an_array_are_not_taken_for_a_matrix_in_silence():
    edges = np.array([[0, 1], [1, 2]])
    with pytest.warns(edgeveil.EdgeveilWarning, match="tolist"):
        edgeveil.graph(edges)
    assert edges_of(edges.tolist()) == [["0", "1"], ["1", "2"]]


def test_the_edges_of_a_grid_whose_nodes_are_tuples_give_that_grid():
    grid = nx.grid_2d_graph(2, 3)
    assert edges_of(list(grid.edges)) == edges_of(grid)


@pytest.mark.parametrize(
    ("edges", "cause"),
    [
        ([(0, 1), (1.0, 2)], "both 1 and 1.0"),
        ([("a", "b"), ("b", math.nan)], "None or NaN"),
        ([("a", None)], "None or NaN"),
    ],
)
def test_ends_that_would_become_other_agents_are_refused(edges, cause):
    with pytest.raises(edgeveil.InputError, match=cause):
        edgeveil.graph(edges)


def test_a_frame_and_a_mapping_are_refused_with_a_remedy_that_keeps_their_names():
    frame = pd.DataFrame(PATH, index=list("cab"), columns=list("cab"))
    neighbours = {"a": ["b", "c"]}
    with pytest.raises(edgeveil.InputError, match="from_pandas_adjacency"):
        edgeveil.graph(frame)
    with pytest.raises(edgeveil.InputError, match=r"networkx.Graph\(mapping\)"):
        edgeveil.graph(neighbours)
    expected = [["a", "b"], ["a", "c"]]
    assert edges_of(nx.from_pandas_adjacency(frame)) == edges_of(nx.Graph(neighbours)) == expected
