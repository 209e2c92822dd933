import itertools

import numpy as np
import pytest

import edgeveil
import random_scenarios
from support import rows


def ring(**options):
    return edgeveil.simulate("ring:5", [1, 2, 3, 4, 10], seed=3, **options)


@pytest.mark.parametrize("seed", range(30))
@pytest.mark.slow
def test_a_random_scenario_keeps_the_sum_converges_and_replays(seed):
    assert random_scenarios.check(seed) in random_scenarios.PROTOCOLS


@pytest.mark.parametrize(
    ("latency", "mean", "deviation"),
    [
        (0.25, 0.25, 0),
        ("uniform:1,3", 2, 0.577),
        ("exp:2", 2, 2),
        ("lognormal:1,0.5", 1.133, 0.604),
    ],
)
def test_delays_follow_their_distribution(latency, mean, deviation):
    delays = [
        row["delivered_at"] - row["sent_at"] for row in rows(ring(latency=latency, rounds=400))
    ]
    assert (np.mean(delays), np.std(delays)) == pytest.approx((mean, deviation), rel=0.07, abs=1e-9)


@pytest.mark.parametrize(("burst", "length"), [(None, 1 / 0.7), (5, 5)])
def test_losses_come_at_their_rate_and_in_bursts_of_their_length(burst, length):
    run = ring(loss=0.3, burst=burst, rounds=1000)
    lost = [row["delivered_at"] is None for link in ("0:1", "2:1") for row in rows(run, link=link)]
    bursts = [len(list(group)) for is_lost, group in itertools.groupby(lost) if is_lost]
    assert (np.mean(lost), np.mean(bursts)) == pytest.approx((0.3, length), rel=0.2)


def test_a_scripted_drop_is_repeated_with_the_same_value_and_the_tap_sees_both():
    run = ring(drops=[{"link": "0:1", "round": 0}], tap="0:1", curious=1)
    first, second = rows(run.view("eavesdropper"), round=0)
    assert (first["delivered_at"], first["value"]) == (None, second["value"])
    assert second["sent_at"] > first["sent_at"]
    assert rows(run.view("curious"), round=0, link="0:1") == [second]
    assert run.messages == ring().messages + 1
    assert run.states.tobytes() == ring().states.tobytes()


def test_agents_keep_no_global_clock():
    run = edgeveil.simulate("path:8", range(8), agents=[{"name": 0, "pauses": [[0, 1e6]]}], seed=1)
    assert rows(run, round=5, link="7:6")[0]["sent_at"] == 5
    assert rows(run, round=0, link="0:1")[0]["sent_at"] == 1e6
    assert run.converged


def test_a_one_way_partition_cuts_one_direction_until_it_heals():
    run = ring(outages=[{"isolate": [0], "one_way": True, "start": 2, "end": 1e5}])
    lost = [row for row in rows(run) if row["delivered_at"] is None]
    assert {row["sender"] for row in lost} == {"0"}
    assert all(2 <= row["sent_at"] < 1e5 for row in lost)
    assert run.converged


def test_without_retransmission_the_drift_is_reported():
    with pytest.warns(edgeveil.EdgeveilWarning, match="Lost messages made the sum drift"):
        run = ring(retransmit=False, drops=[{"link": "0:1", "round": 0}])
    lost = rows(run, round=0, link="0:1")[0]["value"]
    assert not run.converged
    assert run.drift == pytest.approx(-run.settings["epsilon1"] * lost / 5)
    assert edgeveil.replay(run).verified


@pytest.mark.parametrize(
    ("fault", "words"),
    [
        ({"outages": [{"links": ["0:1"], "start": 3}]}, "round 3.*'1' waits for '0'.*never heals"),
        ({"agents": [{"name": 2, "stop": 3}]}, "'1' waits for '2', '3' waits for '2'.*has stopped"),
        ({"loss": 1}, "round 0.*'0' waits for '1', '4'"),
    ],
)
def test_a_lasting_fault_ends_the_run_and_names_who_waits_for_whom(fault, words):
    with pytest.warns(edgeveil.EdgeveilWarning, match=words):
        run = ring(tap="all", curious=0, **fault)
    assert not run.converged
    assert edgeveil.replay(run).verified
    assert edgeveil.attack(*run.views.values()).notes
