import itertools

import networkx as nx
import numpy as np
import pytest
from hypothesis import given, settings

import edgeveil
from support import cases


def test_the_karate_club_exposes_one_agent_and_two_sums():
    verdict = edgeveil.audit("karate", curious=0)
    assert (verdict.exposed, verdict.sums[0]) == (["11"], ["4", "5", "6", "10", "16"])
    assert [len(group) for group in verdict.sums] == [5, 27]
    assert verdict.reasons[0] == "each of its links ends at a curious agent"


def test_a_fully_tapped_network_is_never_called_private():
    verdict = edgeveil.audit("ring:5", tap="all")
    assert len(verdict.exposed) == 5
    assert "With the secret epsilon1\n    Exposed  all" in repr(verdict)
    sealed = edgeveil.audit("ring:5", tap="all", settings={"sealed": True})
    assert (sealed.exposed, sealed.sums) == ([], [list("01234")])


def test_a_tap_removed_early_on_a_large_network_gives_an_upper_bound():
    verdict = edgeveil.audit("ring:5000", observers=[{"name": "brief", "tap": "all", "end": 1}])
    assert "Exposed at worst" in repr(verdict)
    assert "upper_bound" in verdict.assumptions


def test_an_unbalanced_network_is_audited_as_edge_async():
    verdict = edgeveil.audit([(0, 1), (1, 2), (2, 0), (0, 2)], directed=True, curious=[0, 2])
    assert (verdict.exposed, "edge-async" in verdict.method) == (["1"], True)


@settings(max_examples=60)
@given(cases(most_agents=12))
@pytest.mark.slow
def test_the_survey_agrees_with_networkx_and_its_proposal_works(case):
    graph = nx.relabel_nodes(case.graph, str)
    plain = graph.to_undirected()
    found = edgeveil.audit(graph, agent=1).survey
    assert found.exposed_to == {a: next(iter(plain[a])) for a in plain if len(plain[a]) == 1}
    assert set(found.cut_off) == set(nx.articulation_points(plain))
    for agent, groups in found.cut_off.items():
        parts = list(nx.connected_components(plain.subgraph(set(plain) - {agent})))
        assert len(groups) == len(parts) - 1
        assert all(set(group) in parts for group in groups)
    assert (
        found.safe_coalition_size == found.safe_coalition_bound == nx.node_connectivity(plain) - 1
    )
    assert "1" in edgeveil.audit(graph, curious=found.smallest_coalition).exposed
    assert "1" in edgeveil.audit(graph, tap=found.fewest_taps).exposed
    assert "1" not in edgeveil.audit(graph, tap=found.fewest_taps[1:]).exposed
    assert not any(plain.has_edge(*link) for link in found.proposed_links)
    graph.add_edges_from(link[::way] for link in found.proposed_links for way in (1, -1))
    assert found.proposal_verified
    assert edgeveil.graph(graph).topology.balanced
    assert all(len(edgeveil.audit(graph, curious=[agent]).sums) == 1 for agent in graph)


def test_the_safe_size_is_the_largest_at_which_every_coalition_learns_only_the_total():
    graph = nx.petersen_graph()
    size = edgeveil.audit(graph).survey.safe_coalition_size

    def leaks(coalition):
        verdict = edgeveil.audit(graph, curious=coalition)
        return len(verdict.exposed) + len(verdict.sums) > 1

    assert not any(map(leaks, itertools.combinations(graph, size)))
    assert any(map(leaks, itertools.combinations(graph, size + 1)))


def test_a_costly_answer_is_given_as_a_bound():
    verdict = edgeveil.audit("regular:2000,6", seed=1)
    assert (verdict.survey.safe_coalition_size, verdict.survey.safe_coalition_bound) == (1, 5)
    assert "takes too long to check" in repr(verdict)


@pytest.mark.parametrize(("graph", "links"), [("path:50", 1), ("star:9", 7)])
def test_proposals_are_as_short_as_can_be_on_paths_and_stars(graph, links):
    assert np.shape(edgeveil.audit(graph).survey.proposed_links) == (links, 2)
