"""Weighted averaging, and the refusal of weights that would not give the average."""

import networkx as nx
import numpy as np
import pytest

import edgeveil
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
