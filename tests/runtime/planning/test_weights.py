"""Weighted averaging, and the refusal of weights that would not give the average."""

import networkx as nx
import numpy as np
import pytest

import edgeveil
from edgeveil.agents.protocols.plain import Plain
from edgeveil.runtime.planning.network_setup import set_up_network
from edgeveil.runtime.planning.scenario import Scenario
from support import cli

VALUES = np.array([3.0, 1, 4, 1, 6])
KITE = nx.Graph()
KITE.add_weighted_edges_from([(0, 1, 2.0), (1, 2, 0.5), (2, 0, 1.25), (2, 3, 3.0), (3, 4, 0.7)])
# Agent 0 hears two links and sends on one, and yet the weights balance.
FORK = nx.DiGraph()
FORK.add_weighted_edges_from([(0, 1, 3), (1, 2, 1), (1, 3, 2), (2, 0, 1), (3, 4, 2), (4, 0, 2)])


def weighted_laplacian(graph):
    heard = nx.to_numpy_array(graph).T
    return np.diag(heard.sum(axis=1)) - heard


@pytest.mark.parametrize("graph", [KITE, FORK])
@pytest.mark.parametrize("protocol", ["plain", "edge"])
def test_averaging_follows_the_weighted_laplacian_in_both_engines(graph, protocol):
    options = {"protocol": protocol, "weights": "given", "seed": 1}
    run, on_arrays = (
        edgeveil.simulate(graph, VALUES, engine=engine, **options) for engine in ("tasks", "arrays")
    )
    states, matrix = run.trajectory(), weighted_laplacian(graph)
    assert states[2] == pytest.approx(states[1] - matrix @ states[1] / (matrix.max() + 1))
    assert run.states == pytest.approx([3] * 5)
    assert states.tobytes() == on_arrays.trajectory().tobytes()
    assert edgeveil.replay(run.log).verified


def test_metropolis_weights_are_the_mixing_matrix_itself():
    run = edgeveil.simulate("star:5", VALUES, protocol="plain", weights="metropolis")
    assert run.trajectory()[1] == pytest.approx([3, *(0.8 * VALUES[1:] + 0.2 * 3)])


def test_unasked_the_weights_of_a_graph_change_nothing():
    bare, weighted = (
        edgeveil.simulate(graph, VALUES, seed=1) for graph in (nx.Graph(list(KITE.edges)), KITE)
    )
    assert bare.states.tobytes() == weighted.states.tobytes()


@pytest.mark.parametrize(
    "options", [{"protocol": "gupta"}, {"settings": {"averaging": "momentum"}}, {"loss": 0.3}]
)
def test_the_attack_and_the_audit_follow_the_weights(options):
    run = edgeveil.simulate(KITE, VALUES, weights="given", curious=3, seed=1, **options)
    attack = edgeveil.attack(run.view("curious"))
    assert attack.recovered == {"4": pytest.approx(6)}
    assert [(group.agents, group.value) for group in attack.sums] == [
        (list("012"), pytest.approx(8))
    ]
    assert edgeveil.twin(run, agent=0, value=10).matches
    verdict = edgeveil.audit(KITE, weights="given", curious=3, horizon=30, **options)
    assert (verdict.exposed, verdict.sums) == (["4"], [list("012")])


def test_a_files_weights_are_chosen_by_column_on_the_command_line(tmp_path):
    (tmp_path / "lines.csv").write_text("from,to,km,ohm\na,b,1,0.25\nb,c,9,0.5\nc,a,4,0.125\n")
    options = ("--graph", tmp_path / "lines.csv", "--values", "8,0,0", "--protocol", "plain")
    result = cli(
        "run",
        *options,
        "--weight-column",
        "ohm",
        "--rounds",
        1,
        "--out",
        tmp_path / "run",
        "--json",
    )
    assert result.json()["states"] == {"a": 5, "b": 2, "c": 1}


@pytest.mark.slow
def test_a_sweep_takes_the_weights_of_a_networkx_graph():
    grid = {"weights": [None, "given", "metropolis"]}
    swept = edgeveil.sweep(graph=KITE, values=VALUES, seed=1, grid=grid, workers=1)
    alone = [
        edgeveil.simulate(KITE, VALUES, seed=1, weights=rule).rounds for rule in grid["weights"]
    ]
    assert [row["rounds"] for row in swept.rows] == alone
    assert len(set(alone)) == 3


@pytest.mark.parametrize(
    ("matrix", "options", "words"),
    [
        ([[0, 1, 1], [2, 0, 1], [1, 1, 0]], {}, r"unbalanced at agents 0 \(3 in, 2 out\)"),
        ([[0, -1, 1], [-1, 0, 1], [1, 1, 0]], {}, "agent '0' to agent '1' has the weight -1"),
        (np.ones((3, 3)), {"protocol": "wang"}, "takes no weights"),
        (np.ones((3, 3)) * 2, {"settings": {"epsilon2": 0.3}}, "sum of weights of 4"),
        (np.roll(np.eye(3), 1, 1), {"weights": "metropolis"}, "both ways"),
        (np.ones((3, 3)), {"weights": "heavy"}, "choose given"),
    ],
)
def test_weights_that_would_not_give_the_average_are_refused(matrix, options, words):
    with pytest.raises(edgeveil.InputError, match=words):
        edgeveil.simulate(np.array(matrix), [1, 2, 3], **{"weights": "given"} | options)


def doubly_stochastic():
    """Scale the rows and columns of a directed network's matrix in turn, as Sinkhorn does."""
    pattern = np.eye(5) + np.roll(np.eye(5), 1, axis=1) + np.roll(np.eye(5), 2, axis=1)
    matrix = pattern * np.sqrt(np.arange(2, 27).reshape(5, 5))
    for _ in range(200):
        matrix /= matrix.sum(axis=0)
        matrix /= matrix.sum(axis=1, keepdims=True)
    return matrix


@pytest.mark.parametrize("protocol", ["plain", "edge"])
@pytest.mark.parametrize(
    "matrix",
    [doubly_stochastic().astype(np.float32), doubly_stochastic().round(3)],
    ids=["float32", "three digits"],
)
def test_weights_that_balance_but_for_rounding_reach_the_exact_average(matrix, protocol):
    with pytest.warns(edgeveil.EdgeveilWarning, match="as if rounded, so moved each by at most"):
        run = edgeveil.simulate(matrix, VALUES, protocol=protocol, weights="given", seed=1)
    assert run.converged
    assert run.states == pytest.approx([3] * 5, abs=1e-8)
    assert edgeveil.replay(run.log).verified


def test_rounded_weights_move_as_little_as_least_squares_allows():
    matrix = doubly_stochastic().round(3)
    np.fill_diagonal(matrix, 0)
    senders, receivers = matrix.nonzero()
    given = matrix[senders, receivers]
    incidence = np.eye(5)[:, receivers] - np.eye(5)[:, senders]
    scaled_changes = np.linalg.lstsq(incidence * np.sqrt(given), -incidence @ given, rcond=None)[0]
    with pytest.warns(edgeveil.EdgeveilWarning, match="rounded"):
        moved = edgeveil.graph(matrix, weights="given").topology.weights
    assert moved == pytest.approx(given + scaled_changes * np.sqrt(given), abs=1e-14)


def test_weights_rounded_too_coarsely_are_refused_with_remedies_that_work():
    matrix = doubly_stochastic()
    with pytest.raises(edgeveil.InputError, match=r"rounded.*more digits.*edge-async"):
        edgeveil.simulate(matrix.round(1), VALUES, weights="given")
    assert edgeveil.simulate(matrix, VALUES, weights="given", seed=1).converged
    assert edgeveil.simulate(matrix.round(1), VALUES, protocol="edge-async", seed=1).converged


def test_a_protocol_that_needs_no_balance_gets_rounded_weights_as_given():
    class Unfussy(Plain):
        needs = "connected"

    matrix = doubly_stochastic().round(3)
    np.fill_diagonal(matrix, 0)
    setup = set_up_network(Scenario(graph=matrix, weights="given", protocol=Unfussy))
    assert setup.topology.weights.tolist() == matrix[matrix.nonzero()].tolist()
