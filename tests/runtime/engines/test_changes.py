"""Networks that change: schedules, and agents and links that come and go."""

import json

import networkx as nx
import numpy as np
import pytest

import edgeveil
import random_changes
import random_scenarios
from edgeveil.protocols import EdgeFlow, Plain
from support import EXAMPLES, cli, laplacian, rows

VALUES = np.array([3.0, 1, 4, 1, 5, 90])


def ring(protocol="edge-flow", graph="ring:6", **options):
    return edgeveil.simulate(graph, VALUES, protocol=protocol, seed=1, **options)


@pytest.mark.parametrize("seed", range(25))
@pytest.mark.slow
def test_a_random_mix_keeps_the_sum_among_those_present_and_replays(seed):
    assert random_changes.check(seed, random_scenarios.faults_of).startswith("changing")


def test_the_rounds_of_a_schedule_are_used_in_turn():
    turns = [nx.Graph([(0, 1), (2, 3), (4, 5)]), nx.Graph([(1, 2), (3, 4), (5, 0)])]
    run, states = ring("plain", schedule=turns), VALUES
    for round in range(5):
        present = nx.compose(nx.empty_graph(6), turns[round % 2])
        states = states - laplacian(present) @ states / 3
    assert run.trajectory()[5] == pytest.approx(states)
    assert (run.converged, run.messages) == (True, 6 * run.rounds)


def test_each_edge_is_there_with_its_chance_and_both_ends_know():
    class Knowing(Plain):
        def send(self, round):
            return self.state, len(self.in_neighbours)

        def receive(self, round, messages):
            assert (
                tuple(messages) == self.in_neighbours == self.out_neighbours == tuple(self.weights)
            )
            assert tuple(degree for _, degree in messages.values()) == self.neighbour_degrees

    assert ring(Knowing, schedule=0.3, rounds=500).messages / 6000 == pytest.approx(0.3, abs=0.03)
    run = ring(Knowing, schedule={(0, 1): 0.5}, rounds=500)
    assert len(rows(run, link="1:0")) == pytest.approx(250, abs=40)
    assert len(rows(run, link="1:2")) == 500


@pytest.mark.parametrize(
    "protocol", ["edge", "edge-continuous", "mo-murray", "scda", "wang", "gupta"]
)
def test_built_in_protocols_reach_the_average_under_a_schedule_and_with_a_latecomer(protocol):
    run = ring(protocol, schedule=0.7, agents=[{"name": 2, "start": 4}])
    assert run.states == pytest.approx([VALUES.mean()] * 6)
    assert edgeveil.replay(run).verified


def test_neighbours_are_told_of_a_leaver_after_detect_and_of_a_joiner_at_its_start():
    told = []

    class Noting(EdgeFlow):
        def neighbour_left(self, name):
            told.append((self.name, "left", name, self.in_neighbours))
            super().neighbour_left(name)

        def neighbour_joined(self, name):
            told.append((self.name, "joined", name, self.in_neighbours))

    agents = [{"name": 5, "stop": 3}, {"name": 2, "start": 50}]
    run = ring(Noting, agents=agents, detect=10)
    assert sorted(told) == [
        ("0", "left", "5", ("1",)),
        ("1", "joined", "2", ("0", "2")),
        ("3", "joined", "2", ("2", "4")),
        ("4", "left", "5", ("3",)),
    ]
    assert rows(run, round=3, link="0:1")[0]["sent_at"] == 13
    assert rows(run, agent=2)[0]["sent_at"] == 50
    assert (run.present, run.answer, run.average) == (list("01234"), 2.8, VALUES.mean())
    assert np.isnan(run.states[5])
    assert run.states[:5] == pytest.approx([2.8] * 5)


def test_edge_flow_is_exact_with_leaving_joining_loss_and_latency_at_once(tmp_path):
    result = cli("run", EXAMPLES / "churn.toml", "--tap", "all", "--out", tmp_path, "--json").json()
    run = edgeveil.Run(tmp_path)
    average = np.delete(run.values, 5).mean()
    assert (result["converged"], result["absent"], result["states"]["5"]) == (True, ["5"], None)
    assert result["answer"] == pytest.approx(average, abs=1e-12)
    assert np.delete(run.states, 5) == pytest.approx([average] * 11, abs=1e-7)
    first_of_joiner = rows(run.view("eavesdropper"), agent=11)[0]
    assert first_of_joiner["round"] > 0
    assert first_of_joiner["value"] is None
    assert cli("replay", tmp_path).status == 0
    events = [json.loads(line)["event"] for line in (tmp_path / "events.jsonl").open()]
    assert {"agent started", "agent stopped", "link down"} <= set(events)


def test_an_agent_that_stops_in_mid_round_repeats_nothing_after_that():
    run = ring(agents=[{"name": 5, "stop": 2.5}], drops=[{"link": "5:0", "round": 2}], detect=1)
    assert [row["delivered_at"] for row in rows(run, round=2, link="5:0")] == [None]
    assert run.states[:5] == pytest.approx([2.8] * 5)
    assert edgeveil.replay(run).verified


@pytest.mark.parametrize("protocol", ["edge", "edge-async", "ruan"])
def test_a_protocol_that_ignores_a_leaver_reports_its_bias(protocol):
    with pytest.warns(edgeveil.EdgeveilWarning, match="bias from those who left"):
        run = ring(protocol, agents=[{"name": 5, "stop": 6}], detect=0)
    assert not run.converged
    assert run.drift == pytest.approx(run.states[:5].mean() - 2.8)
    assert f"Bias      {run.drift:.3g}" in repr(run)


@pytest.mark.parametrize("protocol", ["edge-flow", "edge-async"])
@pytest.mark.parametrize("rounds", [None, 30])
def test_survivors_that_are_cut_apart_are_named(protocol, rounds):
    with pytest.warns(edgeveil.EdgeveilWarning, match=r"cut apart.*\{3, 4, 5\}; \{0, 1\}"):
        run = ring(protocol, "path:6", agents=[{"name": 2, "stop": 3}], detect=1, rounds=rounds)
    assert run.rounds == rounds or run.rounds < 10
    assert edgeveil.replay(run).verified


@pytest.mark.parametrize("protocol", ["edge-flow", "edge-async"])
@pytest.mark.parametrize("stop", [0, 3])
def test_a_run_ends_when_all_have_stopped(protocol, stop):
    with pytest.warns(edgeveil.EdgeveilWarning, match="every agent has stopped"):
        run = ring(protocol, agents=[{"name": n, "stop": stop} for n in range(6)], detect=1)
    assert run.to_dict()["max_error"] is None
    assert edgeveil.replay(run).verified
    assert edgeveil.write_report(run).is_file()


def test_a_run_that_has_converged_waits_for_a_change_to_come():
    run = ring(agents=[{"name": 5, "stop": 400}], detect=0)
    assert run.trajectory()[399] == pytest.approx([VALUES.mean()] * 6)
    assert run.answer == 2.8


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"schedule": [[[0, 1]], [[1, 2]]]}, r"never joins.*\{0, 1, 2\}"),
        ({"schedule": [[[0, 2]]]}, "no link from '0' to '2'"),
        ({"schedule": 1.5}, "probability"),
        ({"schedule": []}, "empty"),
        ({"schedule": 0.5, "protocol": "edge-async"}, "edge-flow"),
        ({"schedule": 0.5, "protocol": "edge", "graph": "cycle:6"}, "unbalance"),
        ({"schedule": 0.5, "protocol": "edge", "engine": "arrays"}, "network that changes"),
        ({"schedule": 0.5, "protocol": "edge", "settings": {"averaging": "momentum"}}, "diverge"),
        (
            {
                "protocol": "edge",
                "graph": "cycle:6",
                "schedule": [[(n, (n + 1) % 6)] for n in range(6)],
            },
            "round 0 of the schedule is unbalanced at agents 0",
        ),
        ({"agents": [{"name": 1, "start": 5, "stop": 2}]}, "not after its start"),
        ({"agents": [{"name": n, "start": 1} for n in range(6)]}, "at least one start at 0"),
        ({"agents": [{"name": 1, "start": 1e9}]}, "max_rounds"),
        ({"loss": 0.1, "retransmit": False}, "Leave retransmission on"),
    ],
)
def test_what_cannot_work_is_refused(options, words):
    with pytest.raises(edgeveil.InputError, match=words):
        ring(**options)


def test_a_missing_table_of_changes_is_named():
    run = ring(schedule=0.5)
    for part in (run.log / "link_changes").iterdir():
        part.unlink()
    with pytest.raises(edgeveil.RunError, match="link_changes"):
        edgeveil.replay(run.log)


def test_a_run_on_a_changing_network_is_judged_as_it_happened():
    run = ring("edge", schedule=0.5, curious=0)
    attack, verdict = edgeveil.attack(run.view("curious")), edgeveil.audit(run=run)
    assert verdict.exposed == list(attack.recovered) == []
    assert verdict.sums == [group.agents for group in attack.sums] == [list("12345")]
    assert attack.sums[0].value == pytest.approx(run.values[1:].sum())
    assert edgeveil.twin(run, agent=3, value=0).matches


@pytest.mark.slow
def test_a_sweep_varies_the_schedule_and_judges_against_those_present():
    grid = {
        "schedule": [0.5, [[(0, 1), (1, 2)], [(2, 3), (3, 4), (4, 5), (5, 0)]]],
        "detect": [0, 5],
    }
    options = {"protocol": "edge-flow", "agents": [{"name": 5, "stop": 3}], "curious": 0}
    swept = edgeveil.sweep(graph="ring:6", values=VALUES, grid=grid, workers=1, **options)
    assert [(row["converged"], row["max_error"] < 1e-7) for row in swept.rows] == [(True, True)] * 4
