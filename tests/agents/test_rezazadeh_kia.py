"""Rezazadeh and Kia's secret α and β: the average survives them, and no attack guesses them."""

import json
import zlib

import networkx as nx
import numpy as np
import pytest

import edgeveil
from support import laplacian

GRAPH = nx.Graph([(0, 1), (0, 2), (1, 2), (2, 3), (3, 4), (4, 0)])
VALUES = np.array([1.0, 2, 3, 4, 9])
SECRETS = {"alpha": 70.125, "beta": -31.375}
MARKS = np.array([zlib.crc32(str(agent).encode()) for agent in range(5)]) / 2**32
SHARES = MARKS - MARKS.mean()


def simulate(settings, values=VALUES, **options):
    options = {"curious": 0, "tap": "all", "seed": 2, **options}
    return edgeveil.simulate(GRAPH, values, protocol="rezazadeh-kia", settings=settings, **options)


def sent(run):
    return np.array([row["value"] for row in edgeveil.log(run.view("eavesdropper"))])


@pytest.fixture(scope="module")
def run():
    return simulate(SECRETS)


def test_the_secrets_leave_the_average_and_the_replay_alone(run):
    assert run.converged
    assert run.states == pytest.approx([3.8] * 5, abs=1e-4)
    assert edgeveil.replay(run).verified


def test_messages_follow_the_equations_in_continuous_time():
    run = simulate(SECRETS | {"sigma": 1e-9, "step": 0.01}, rounds=301)
    rates, modes = np.linalg.eigh(laplacian(GRAPH))
    # Without noise, y − α is plain consensus that starts from x_i + β_i. Round 300 is at t = 1.
    start = VALUES + SECRETS["beta"] * SHARES
    expected = SECRETS["alpha"] + modes @ (np.exp(-rates) * (modes.T @ start))
    last = {row["sender"]: row["value"] for row in edgeveil.log(run, round=300)}
    assert [last[str(agent)] for agent in range(5)] == pytest.approx(expected, abs=1e-5)


def test_other_values_with_other_secrets_send_the_same_messages():
    first = simulate(SECRETS, rounds=30)
    second = simulate({"alpha": 60.125, "beta": -11.375}, VALUES + 10 - 20 * SHARES, rounds=30)
    assert sent(second) == pytest.approx(sent(first), abs=1e-11)


def test_only_curious_agents_hold_the_secrets(run):
    def held(name):
        return json.loads((run.view(name).path / "view.json").read_text())["settings"]

    assert SECRETS.items() <= held("curious").items()
    assert not SECRETS.keys() & held("eavesdropper").keys()
    assert "70.125" not in (run.log / "run.json").read_text()


@pytest.mark.parametrize("know", [{}, {"alpha": 70.125}, {"beta": -31.375}])
def test_taps_that_lack_a_secret_claim_nothing(run, know):
    attack = edgeveil.attack(run.view("eavesdropper"), know=know)
    assert (attack.recovered, attack.estimates, attack.sums, attack.decided) == ({}, {}, [], False)
    assert "--know" in attack.notes[0]


@pytest.mark.slow
def test_whoever_holds_both_secrets_recovers_the_agents_it_covers(run):
    taps = edgeveil.attack(run.view("eavesdropper"), know=SECRETS)
    curious = edgeveil.attack(run.view("curious"))
    assert (len(taps.recovered), "1" in curious.recovered) == (5, True)
    for attack in (taps, curious):
        for agent, value in attack.recovered.items():
            assert abs(value - VALUES[int(agent)]) <= min(attack.errors[agent], 1e-3)


def test_the_blind_spread_is_that_of_two_unknown_offsets():
    options = {"protocol": "rezazadeh-kia", "tap": "all", "horizon": 30}
    verdict = edgeveil.audit(GRAPH, settings=SECRETS, **options)
    # The taps learn x + α + β·c, which leaves x's projection on 1 and on c.
    spreads = np.sqrt(1 / 5 + SHARES**2 / (SHARES @ SHARES))
    assert (len(verdict.exposed), verdict.blind.exposed) == (5, [])
    assert [verdict.blind.spread[str(a)] for a in range(5)] == pytest.approx(spreads, rel=1e-3)
    assert edgeveil.audit(GRAPH, **options).blind is None


def test_offsets_draws_the_secrets_that_were_not_given():
    def secrets(settings, seed):
        drawn_settings = simulate(settings, seed=seed, rounds=1).settings
        return drawn_settings["alpha"], drawn_settings["beta"]

    assert len({*secrets({"offsets": True}, 1), *secrets({"offsets": True}, 2)}) == 4
    assert secrets({"alpha": 3}, 1) == (3, 0)
    assert secrets({"alpha": 3, "offsets": True}, 1) == (3, secrets({"offsets": True}, 1)[1])


def test_a_late_start_keeps_the_shares_summing_to_zero():
    late = {"agents": [{"name": 3, "start": 5}], "settings": {"sigma": 1e-9, **SECRETS}}
    assert simulate(**late).states == pytest.approx([3.8] * 5, abs=1e-4)


@pytest.mark.parametrize("settings", [{"offsets": False, "beta": 1}, {"centre": 0.1}])
def test_settings_that_contradict_each_other_are_refused(settings):
    with pytest.raises(edgeveil.InputError, match="Leave"):
        simulate(settings)
