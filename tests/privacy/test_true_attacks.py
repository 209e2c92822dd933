"""Attacks claim nothing false, and protocols do not crash, where agents and links come and go."""

import networkx as nx
import numpy as np
import pytest
import random_claims

import edgeveil

VALUES = [12.5, 40.25, 7.0, 3.5, 61.125]
ONE_WAY_RING = nx.cycle_graph(5, nx.DiGraph)
pytestmark = pytest.mark.filterwarnings("ignore:the agents present are cut apart")


@pytest.mark.parametrize("seed", range(25))
def test_claims_hold_under_random_faults_and_changes(seed):
    assert random_claims.check(seed)


def attack_run(graph, **scenario):
    """Attack all views of a run on ``VALUES``, with any secret, and check each exact claim."""
    run = edgeveil.simulate(graph, VALUES, **{"seed": 1, "rounds": 12} | scenario)
    know = {key: value for key, value in run.settings.items() if key == "epsilon1"}
    found = edgeveil.attack(*run.views.values(), know=know)
    random_claims.check_numbers(found, np.array(VALUES))
    return found


@pytest.mark.parametrize("protocol", ["edge-modular", "edge"])
def test_an_agent_that_averaged_before_it_first_sent_is_not_misread(protocol):
    # Agent 3 hears agent 2 for two rounds before its only receiver joins. With a loss that nobody
    # can see, the attack on edge cannot follow the code, and falls back on the first messages.
    unseen_loss = {"drops": [{"link": "0:1", "round": 5}], "retransmit": protocol != "edge"}
    late = [{"name": 4, "start": 3}]
    found = attack_run(ONE_WAY_RING, protocol=protocol, curious=[2, 4], agents=late, **unseen_loss)
    assert "3" not in found.recovered and not found.decided


def test_an_agent_that_averaged_early_does_not_spoil_what_is_found_of_the_others():
    late = [{"name": 4, "start": 3}]
    run = edgeveil.simulate(ONE_WAY_RING, VALUES, tap="all", agents=late, rounds=12, seed=1)
    # The values' few decimals give the secret epsilon1 away, if no misread value is among them.
    found = edgeveil.attack(run.view("eavesdropper"))
    assert found.recovered == {str(agent): VALUES[agent] for agent in (0, 1, 2, 4)}


def test_a_late_joiner_has_no_masks_and_is_recovered():
    late = [{"name": 4, "start": 3}]
    found = attack_run(ONE_WAY_RING, protocol="edge-modular", curious=[0], agents=late)
    assert found.recovered == {"4": pytest.approx(VALUES[4])}


LINK_DIES_WITH_A_MASK = {
    "protocol": "edge-modular",
    "drops": [{"link": "1:2", "round": 0}],
    "outages": [{"links": ["1:2"], "start": 0.5}],
    "detect": 1,
}


def test_a_group_in_which_a_mask_may_be_lost_gets_no_sum():
    found = attack_run("ring:5", curious=[0, 3], **LINK_DIES_WITH_A_MASK)
    assert found.recovered == {"4": pytest.approx(VALUES[4])}
    assert not found.sums and not found.decided
    assert any("a mask hides nothing unless it arrives" in note for note in found.notes)


def test_a_mask_that_is_seen_to_be_lost_does_not_hide_its_receiver():
    leaver = {"agents": [{"name": 3, "stop": 0.5}], "drops": [{"link": "3:4", "round": 0}]}
    scenario = {"protocol": "edge-modular", "curious": [0], "detect": 3, **leaver}
    assert attack_run(ONE_WAY_RING, tap=["3:4"], **scenario).recovered == {
        "4": pytest.approx(VALUES[4])
    }
    without_the_tap = attack_run(ONE_WAY_RING, **scenario)
    assert not without_the_tap.decided
    assert not any("nothing but their sum" in note for note in without_the_tap.notes)


@pytest.mark.parametrize("drops", [[], [{"link": "3:4", "round": 0}]])
@pytest.mark.parametrize("stop", [0.5, 6])
def test_pdmm_reaches_the_mean_of_those_who_remain(stop, drops):
    faults = {"agents": [{"name": 3, "stop": stop}], "detect": 1, "drops": drops}
    run = edgeveil.simulate("ring:5", VALUES, protocol="pdmm", seed=1, **faults)
    assert run.converged
    assert run.states[[0, 1, 2, 4]] == pytest.approx(np.mean(np.delete(VALUES, 3)))


def test_encrypted_ratio_fails_without_a_crash_if_the_key_never_comes():
    pytest.importorskip("phe")
    faults = {"agents": [{"name": 1, "stop": 0.5}], "detect": 0, "max_rounds": 12}
    run = edgeveil.simulate(
        ONE_WAY_RING, VALUES, protocol="encrypted-ratio", settings={"steps": 3}, seed=1, **faults
    )
    assert not run.converged


def test_what_curious_agents_encrypt_themselves_is_no_contradiction():
    pytest.importorskip("phe")
    scenario = {"protocol": "encrypted-ratio", "settings": {"steps": 4}, "rounds": 7}
    run = edgeveil.simulate(ONE_WAY_RING, "normal:5,10", curious=[0, 1, 2, 4], seed=1, **scenario)
    found = edgeveil.attack(run.view("curious"))
    assert found.recovered == {"3": pytest.approx(run.values[3])}


@pytest.mark.filterwarnings("error")
def test_a_sealed_message_that_only_a_tap_heard_is_no_contradiction():
    scenario = {"protocol": "edge-async", "settings": {"sealed": True}, "loss": 0.3}
    attack_run(ONE_WAY_RING, curious=[1], tap="all", **scenario)


@pytest.mark.parametrize(
    ("scenario", "reason"),
    [
        ({"protocol": "plain", "rounds": 1}, "no estimate for agents 2 and 3: in the rounds"),
        (
            {"protocol": "muffliato", "settings": {"sigma": 1e4}, "rounds": 1},
            "no estimate for agents 1 and 4: the noise that remains is too large",
        ),
    ],
)
def test_an_attack_says_why_agents_get_no_estimate(scenario, reason):
    found = attack_run("ring:5", curious=[0], **scenario)
    assert any(note.startswith(reason) for note in found.notes)


def test_no_note_denies_an_estimate_that_the_published_attack_gives():
    found = attack_run("ring:5", curious=[0], protocol="nozari", settings={"c": 1e4}, rounds=1)
    assert list(found.estimates) == ["1", "4"]
    (denial,) = [note for note in found.notes if note.startswith("no estimate")]
    assert denial.startswith("no estimate for agents 2 and 3:")


@pytest.mark.parametrize("distribution", ["normal", "uniform"])
def test_only_gaussian_noise_gives_bars_that_are_called_exact(distribution):
    settings = {"sigma": 0.1, "distribution": distribution}
    found = attack_run("ring:5", curious=[0], protocol="gupta", settings=settings)
    notes = " ".join(found.notes)
    assert found.estimates
    assert ("holds the true value in 95% of runs" in notes) == (distribution == "normal")
    assert ("Other attacks may come closer" in notes) == (distribution != "normal")
