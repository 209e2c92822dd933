import networkx as nx
import numpy as np
import pytest

import edgeveil
from edgeveil.agents.protocols import edge_async
from support import INPUTS, needs_inputs, rows

STORM = {"loss": 0.7, "duplicate": 0.1, "latency": "exp:2"}
UNBALANCED = nx.DiGraph([(0, 1), (1, 2), (2, 3), (3, 4), (4, 0), (0, 2), (1, 4)])


def simulate(graph, **options):
    size = edgeveil.graph(graph).topology.agents
    return edgeveil.simulate(graph, range(size), protocol="edge-async", seed=1, **options)


def chain(agents):
    graph = nx.path_graph(agents, nx.DiGraph)
    graph.add_edges_from((agent, 0) for agent in range(1, agents))
    return graph


def test_an_unbalanced_network_gets_the_exact_average_through_a_storm():
    run = simulate(UNBALANCED, **STORM)
    assert run.states == pytest.approx([2] * 5, abs=4e-9)
    sent = rows(run, link="0:1")
    arrivals = [row["delivered_at"] for row in sent if row["delivered_at"] is not None]
    assert arrivals != sorted(arrivals)
    assert len(arrivals) < len(sent) / 2


@needs_inputs
def test_the_public_unbalanced_matrix_is_refused_by_edge_and_averaged_by_edge_async():
    file = INPUTS / "fl12_adjacency_matrix.csv"
    with pytest.raises(edgeveil.InputError, match="edge-async"):
        edgeveil.simulate(file, "normal:0,1")
    assert simulate(file, **STORM).converged


def test_agents_tick_at_their_own_rates():
    run = simulate("cycle:4", rounds=200, agents=[{"name": 0, "slow": 10}])
    ticks = [len(rows(run, link=(agent, (agent + 1) % 4))) for agent in range(4)]
    assert len(set(ticks)) == 4
    assert ticks[0] < min(ticks[1:]) / 3


def test_no_share_is_released_before_every_in_neighbour_is_heard():
    run = simulate("ring:4", outages=[{"links": ["1:0"], "end": 30}])
    early = [row["value"] for row in rows(run, link="0:3") if row["sent_at"] < 30]
    assert early
    assert not np.array(early)[:, 2:].any()
    assert run.converged


def test_an_agent_cut_off_for_thousands_of_ticks_keeps_its_weight(monkeypatch):
    cut_off = {"outages": [{"isolate": [2], "start": 5, "end": 2000}], "record": "none"}
    assert simulate("ring:4", **cut_off).states == pytest.approx([1.5] * 4, abs=3e-9)
    monkeypatch.setattr(edge_async, "WEIGHT_FLOOR", -1)
    with pytest.raises(edgeveil.ProtocolError, match="ZeroDivisionError"):
        simulate("ring:4", **cut_off)


def test_wide_sums_carry_a_chain_on_which_plain_sums_stall(monkeypatch):
    assert simulate(chain(40), record="none").converged
    monkeypatch.setattr(
        edge_async, "_add_to_two_floats", lambda total, rest, term: (total + term, rest)
    )
    with pytest.warns(edgeveil.EdgeveilWarning, match="stalled"):
        assert not simulate(chain(40), record="none").converged


@pytest.mark.parametrize(
    "fault",
    [{"outages": [{"links": ["1:2"], "start": 3}]}, {"agents": [{"name": 1, "stop": 3}]}],
)
def test_a_lasting_fault_ends_the_run_promptly(fault):
    with pytest.warns(edgeveil.EdgeveilWarning, match="'2' waits for '1'"):
        run = simulate("cycle:4", **fault)
    assert (run.converged, run.rounds) == (False, 4)
    assert edgeveil.replay(run).verified
