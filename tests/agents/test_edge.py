import gc
import types

import networkx as nx
import numpy as np
import pytest
from hypothesis import given

import edgeveil
from edgeveil.agents.agent import Agent
from support import EXAMPLES, cases, laplacian, rows


def test_the_worked_example_gives_its_first_two_states():
    run = edgeveil.simulate(scenario=EXAMPLES / "paper.toml")
    states = run.trajectory()
    assert states[1] == pytest.approx([-15.9875, 9.85, -21.05, -7.8375, 29.025])
    assert states[2] == pytest.approx(
        [-1.43345833, 1.495875, -0.58704167, -0.19066667, -5.28470833]
    )
    assert run.states == pytest.approx([-1.2] * 5, abs=3e-8)


@given(cases())
def test_states_follow_the_papers_matrix_form(case):
    drawn = np.random.default_rng(case.seed).normal(0, 50, case.graph.number_of_edges())
    perturbations = dict(zip(case.graph.edges, drawn, strict=True))
    run = edgeveil.simulate(case.graph, case.values, perturbations=perturbations, seed=case.seed)
    matrix = np.zeros((len(case.graph),) * 2)
    for link, value in perturbations.items():
        matrix[link] = value
    matrix -= np.diag(matrix.sum(axis=1))
    lap, first, later = laplacian(case.graph), run.settings["epsilon1"], run.settings["epsilon2"]
    expected = [case.values, case.values - first * (lap @ case.values - matrix.sum(axis=0))]
    while len(expected) <= run.rounds:
        expected.append(expected[-1] - later * lap @ expected[-1])
    assert run.trajectory() == pytest.approx(np.array(expected), abs=1e-10)
    errors = np.abs(run.trajectory() - case.values.mean()).max(axis=1) / np.ptp(case.values)
    assert errors[-1] <= 1e-9 < errors[-2]


def test_plain_sends_the_values_themselves():
    run = edgeveil.simulate("cycle:3", [4, 5, 9], protocol="plain")
    assert [row["value"] for row in rows(run, round=0)] == [4, 5, 9]


def test_each_link_gets_a_perturbation_of_its_own_from_the_chosen_distribution():
    settings = {"sigma": 2, "distribution": "uniform"}
    run = edgeveil.simulate("complete:40", np.zeros(40), settings=settings, rounds=1, seed=1)
    sent = np.array([row["value"] for row in rows(run)])
    assert len(set(sent)) == 40 * 39
    assert np.abs(sent).max() < 2 * 3**0.5
    assert sent.std() == pytest.approx(2, rel=0.05)


def test_default_settings_give_away_only_a_power_of_ten():
    runs = [edgeveil.simulate("ring:3", [0, 1, top], seed=top) for top in (11, 99)]
    assert runs[0].to_dict()["settings"] == runs[1].to_dict()["settings"]
    assert runs[0].settings["sigma"] == 1000
    assert runs[0].settings["epsilon1"] != runs[1].settings["epsilon1"]


@pytest.mark.parametrize("protocol", ["edge", "edge-continuous", "edge-async", "plain"])
@pytest.mark.parametrize(
    "values",
    [[0] * 5, [3.3] * 5, np.arange(5) * 1e-12, np.arange(5) * 1e12, np.arange(5) + 1e12],
    ids=["zeros", "equal", "tiny", "huge", "offset"],
)
def test_awkward_values_just_work(protocol, values):
    run = edgeveil.simulate("path:5", values, protocol=protocol, seed=1)
    size = np.abs(values).max() or 1
    assert run.converged
    assert run.states == pytest.approx([np.mean(values)] * 5, abs=1e-9 * size, rel=0)


def test_vector_states_average_each_column():
    values = np.random.default_rng(0).normal(size=(6, 3))
    run = edgeveil.simulate("ring:6", values)
    assert run.states == pytest.approx(np.tile(values.mean(axis=0), (6, 1)), abs=1e-8)


def test_momentum_needs_the_rounds_that_its_rate_predicts():
    options = {"values": "normal:50,10", "seed": 1, "record": "none"}
    fast = edgeveil.simulate("karate", settings={"averaging": "momentum"}, **options)
    roots = np.sqrt(np.linalg.eigvalsh(laplacian(nx.karate_club_graph()))[[1, -1]])
    assert fast.settings["alpha"] == pytest.approx(4 / roots.sum() ** 2)
    assert fast.settings["beta"] == pytest.approx((np.ptp(roots) / roots.sum()) ** 2)
    assert fast.converged
    assert fast.rounds < edgeveil.simulate("karate", **options).rounds / 7


def reachable(root):
    seen, waiting = {}, [root]
    while waiting:
        item = waiting.pop()
        if id(item) not in seen and not isinstance(item, type | types.ModuleType):
            seen[id(item)] = item
            waiting += gc.get_referents(item)
            waiting += [item.base] if isinstance(item, np.ndarray) else []
    return seen.values()


@pytest.mark.parametrize("protocol", ["edge", "edge-continuous", "edge-async"])
@pytest.mark.parametrize("width", [1, 2])
def test_no_agent_can_reach_anothers_state(monkeypatch, protocol, width):
    agents, start = [], Agent.start
    monkeypatch.setattr(Agent, "start", lambda self: (agents.append(self), start(self)))
    values = np.random.default_rng(1).normal(size=(4, width))
    edgeveil.simulate("complete:4", values, protocol=protocol, rounds=3, seed=987654321)
    assert len(agents) == 4
    for agent in agents:
        within_reach = reachable(agent)
        assert [item for item in within_reach if isinstance(item, edgeveil.Protocol)] == [
            agent.protocol
        ]
        numbers = [
            np.ravel(item) for item in within_reach if isinstance(item, int | float | np.ndarray)
        ]
        others = np.delete(values, int(agent.protocol.name), axis=0)
        assert not np.isin([*others.flat, 987654321], np.concatenate(numbers).astype(float)).any()
