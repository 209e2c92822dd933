import networkx as nx
import numpy as np
import pytest
from scipy.spatial.distance import pdist

import edgeveil
from edgeveil.report import drawn_network, traffic
from edgeveil.report.layout import adjacency, lay_out


def laid_out(graph, given=None):
    senders, receivers = np.array(graph.edges).T
    return lay_out(adjacency(len(graph), senders, receivers), given)


def test_5000_agents_and_a_million_messages_stay_under_10_mb(read_page):
    options = {"rounds": 50, "curious": [7], "engine": "arrays", "seed": 1}
    run = edgeveil.simulate("regular:5000,4", "normal:50,10", **options)
    assert run.messages == 1_000_000

    page = read_page(run)

    assert page.path.stat().st_size < 10_000_000
    assert len(page.data["names"]) == 5000
    assert "of 50 recorded rounds" in page.words
    messages, steps = page.data["messages"], page.data["steps"]
    assert f"the page keeps {len(messages['links']):,}" in page.words
    assert (steps[:5].tolist(), steps[-1]) == ([0, 1, 2, 3, 4], 50)
    assert messages["starts"][1] == 20_000
    assert messages["seen"].sum() == 8 * (len(steps) - 1)


def test_a_larger_network_is_drawn_around_its_observers(read_page, monkeypatch):
    monkeypatch.setattr(drawn_network, "MOST_AGENTS", 5)
    run = edgeveil.simulate("ring:40", range(40), curious=[20], rounds=3, seed=1)

    page = read_page(run)

    assert page.data["names"] == ["18", "19", "20", "21", "22"]
    assert "5 of 40 agents nearest to the observers" in page.words
    errors = np.abs(run.trajectory() - run.average).max(axis=1)
    assert page.data["truth"]["errors"].tolist() == errors.tolist()


def test_tapped_links_outlast_the_thinning_of_links_and_messages(read_page, monkeypatch):
    monkeypatch.setattr(drawn_network, "MOST_LINKS", 30)
    monkeypatch.setattr(traffic, "MOST_BYTES", 1000)
    run = edgeveil.simulate("complete:12", range(12), tap=["9:4"], rounds=6, seed=1)

    page = read_page(run)

    assert "30 of their 132 links" in page.words
    messages = page.data["messages"]
    assert len(messages["links"]) <= 1000 // 24
    tapped = [row["value"] for row in edgeveil.log(run.view("eavesdropper"))]
    assert messages["values"][messages["seen"] == 1].tolist() == tapped


def test_observers_beyond_eight_keep_their_verdict(read_page):
    observers = [{"name": f"spy{agent}", "curious": [agent]} for agent in range(10)]
    page = read_page(edgeveil.simulate("ring:10", range(10), observers=observers, rounds=2, seed=1))

    assert len(page.data["observers"]) == 8
    assert "spy9" in page.words
    assert "leaves out the last 2 observers" in page.words


@pytest.mark.parametrize("side", [6, 40])
def test_distance_in_the_layout_follows_hops(side):
    graph = nx.convert_node_labels_to_integers(nx.grid_2d_graph(side, side))
    hops = pdist(np.argwhere(np.ones((side, side))), "cityblock")

    assert np.corrcoef(pdist(laid_out(graph)), hops)[0, 1] > 0.95


@pytest.mark.parametrize("graph", [nx.path_graph(2), nx.star_graph(200), nx.complete_graph(20)])
def test_agents_with_the_same_neighbours_get_their_own_spots(graph):
    assert pdist(laid_out(graph)).min() > 0.2 / np.sqrt(len(graph))


def test_an_agent_without_coordinates_goes_between_its_neighbours():
    points = laid_out(nx.path_graph(3), np.array([[0, 0], [np.nan, np.nan], [8, 8]]))

    assert points[1] == pytest.approx([0.5, 0.5], abs=0.05)
