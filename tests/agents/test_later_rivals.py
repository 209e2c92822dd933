"""Six more rivals: their limits, and whom they expose on every network of five agents."""

import networkx as nx
import numpy as np
import pytest

import edgeveil
from edgeveil.agents.built_in import BUILT_IN
from support import ROOT, U_EDGES, cli

RIVALS = ("opac", "gao-wang", "altafini", "encrypted-ratio", "pdmm", "gossip")
FIVES = [graph for graph in nx.graph_atlas_g() if len(graph) == 5 and nx.is_connected(graph)]
UNBALANCED = nx.DiGraph([(1, 2), (2, 3), (3, 4), (4, 5), (5, 1), (1, 3), (2, 5)])


@pytest.mark.parametrize("protocol", RIVALS)
def test_each_reaches_the_exact_average_despite_faults_and_replays(protocol):
    graph = UNBALANCED if BUILT_IN[protocol][0].needs == "connected" else U_EDGES
    faults = {"latency": "exp:4", "loss": 0.3, "duplicate": 0.2}
    run = edgeveil.simulate(graph, [1, 2, 3, 4, 9], protocol=protocol, seed=1, **faults)

    assert run.converged and run.states == pytest.approx(3.8, abs=1e-7)
    assert edgeveil.replay(run).verified


def standpoints():
    """Each network with one curious agent from each of its orbits."""
    for graph in FIVES:
        symmetries = list(nx.isomorphism.GraphMatcher(graph, graph).isomorphisms_iter())
        for agent in {min(symmetry[agent] for symmetry in symmetries) for agent in graph}:
            yield graph, agent


def leaves(graph, agent):
    return {str(other) for other in graph[agent] if len(graph[other]) == 1}


def covered(graph, agent):
    return {str(other) for other in graph[agent] if set(graph[other]) <= {agent, *graph[agent]}}


def exposed(protocol, graph, agent, **options):
    return set(edgeveil.audit(graph, protocol=protocol, curious=agent, **options).exposed)


def observable(graph, agent):
    """Whom plain averaging exposes: the unit vectors in the span of what is heard."""
    mixing = np.eye(5) - nx.laplacian_matrix(graph).toarray() / 5
    heard = np.vstack([np.linalg.matrix_power(mixing, k)[[agent, *graph[agent]]] for k in range(5)])
    kept = np.diag(np.linalg.pinv(heard, 1e-10) @ heard)
    return {str(other) for other in graph if other != agent and kept[other] > 1 - 1e-9}


CLAIMS = {
    "opac": lambda g, a: exposed("opac", g, a, settings={"phi": 0.3}) == leaves(g, a),
    "pdmm": lambda g, a: exposed("pdmm", g, a) == leaves(g, a),
    "gao-wang": lambda g, a: exposed("gao-wang", g, a) == leaves(g, a),
    "altafini": lambda g, a: exposed("altafini", g, a) >= covered(g, a),
    "gossip": lambda g, a: exposed("gossip", g, a, horizon=10) >= set(map(str, g[a])),
    "encrypted-ratio": lambda g, a: (
        exposed("encrypted-ratio", g, a, settings={"holder": a}) == observable(g, a)
        and not exposed("encrypted-ratio", g, a, settings={"holder": (a + 1) % 5})
    ),
}


@pytest.mark.parametrize("protocol", RIVALS)
@pytest.mark.slow
def test_the_verdict_is_the_stated_exposure_on_a_network_with_a_leaf(protocol):
    assert CLAIMS[protocol](nx.convert_node_labels_to_integers(nx.Graph(U_EDGES)), 3)


def test_the_list_of_protocols_is_the_manuals_table_and_each_shows_its_rule():
    listed = cli("protocols", "--json").json()["protocols"]

    assert [entry["name"] for entry in listed] == list(BUILT_IN)
    assert cli("protocols", "--format", "markdown").out in (ROOT / "docs" / "rivals.md").read_text(
        "utf-8"
    )
    assert "z_ji ← z_ij + 2c·b_ij·x_i" in cli("protocols", "pdmm").out
    assert "Did you mean 'pdmm'" in cli("protocols", "pdm").err
    assert "mo-murray" not in cli("run", "--help").out


def test_a_grid_so_coarse_that_the_announced_result_gives_values_away_is_refused():
    with pytest.raises(edgeveil.InputError, match="last digits of the announced result"):
        edgeveil.audit("path:3", protocol="encrypted-ratio", curious=1, settings={"quantum": 1e-8})


if __name__ == "__main__":
    wrong = 0
    for name, holds in CLAIMS.items():
        cases = list(standpoints())
        failing = [(list(graph.edges), agent) for graph, agent in cases if not holds(graph, agent)]
        print(
            f"{name}: as stated in {len(cases) - len(failing)} of {len(cases)}",
            *failing[:4],
            flush=True,
        )
        wrong += len(failing)
    raise SystemExit(bool(wrong))
