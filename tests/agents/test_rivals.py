import math

import networkx as nx
import numpy as np
import pytest

import edgeveil
from edgeveil.agents.factory import make_agents, seeded_streams
from edgeveil.runtime.planning.plan import make_plan
from edgeveil.runtime.planning.scenario import parse_scenario
from support import PAPER_VALUES, U_EDGES, laplacian, rows

VALUES = [1, 2, 3, 4, 5]
EXACT = ["mo-murray", "manitara", "scda", "gupta", "wang", "ruan"]


def on_u(protocol, **options):
    return edgeveil.simulate(U_EDGES, VALUES, protocol=protocol, **{"seed": 1, **options})


@pytest.mark.parametrize("protocol", EXACT)
@pytest.mark.slow
def test_exact_rivals_reach_the_average_replay_and_give_up_a_leaf(protocol):
    run = on_u(protocol, curious=5, latency="exp:1", loss=0.2)
    assert run.states == pytest.approx([3] * 5, abs=4e-9)
    assert edgeveil.replay(run).verified
    assert edgeveil.attack(run.view("curious")).recovered == {"4": pytest.approx(4, abs=1e-6)}


@pytest.mark.parametrize("protocol", ["mo-murray", "manitara", "scda", "rezazadeh-kia"])
@pytest.mark.slow
def test_noise_on_the_node_gives_covered_agents_and_the_eavesdropper_everything(protocol):
    graph = nx.Graph([(0, 1), (0, 2), (1, 2), (2, 3), (3, 4), (4, 0)])
    run = edgeveil.simulate(graph, VALUES, protocol=protocol, curious=0, tap="all", seed=2)
    # Under rezazadeh-kia an agent has only two amplitudes, and later rounds show both.
    covered = "1234" if protocol == "rezazadeh-kia" else "1"
    expected = {name: pytest.approx(VALUES[int(name)], abs=1e-4) for name in covered}
    assert edgeveil.attack(run.view("curious")).recovered == expected
    recovered = edgeveil.attack(run.view("eavesdropper")).recovered
    assert list(recovered.values()) == pytest.approx(VALUES, abs=1e-4)


@pytest.mark.parametrize("protocol", ["gupta", "wang", "ruan"])
def test_pairwise_secrets_give_the_known_attacks_nothing_from_taps(protocol):
    attack = edgeveil.attack(on_u(protocol, tap="all").view("eavesdropper"))
    assert (attack.recovered, attack.estimates) == ({}, {})


def test_gupta_without_private_channels_gives_everything():
    run = on_u("gupta", tap="all", settings={"sealed": False})
    attack = edgeveil.attack(run.view("eavesdropper"))
    assert list(attack.recovered.values()) == pytest.approx(VALUES)


def test_ruan_sends_only_ciphertexts():
    assert {(row["value"], bool(row["ciphertext"])) for row in rows(on_u("ruan"))} == {(None, True)}


def test_rezazadeh_kia_stops_on_agreement_and_reports_a_small_bias():
    run = edgeveil.simulate("paper", PAPER_VALUES, protocol="rezazadeh-kia", seed=1)
    assert run.converged
    assert np.ptp(run.states) <= 22e-9
    assert 22e-9 < abs(run.drift) < 1e-4
    assert "Bias" in repr(run)


def trials(protocol, settings, rounds, count):
    """The agents' states, indexed by round, agent and trial. Each coordinate is one trial."""
    values = np.tile(np.array(VALUES, dtype=float)[:, None], count)
    keys = {"graph": U_EDGES, "values": values, "protocol": protocol, "settings": settings}
    plan = make_plan(parse_scenario(keys | {"seed": 1}))
    streams = seeded_streams(plan.deployment, 1, count)
    agents = [agent.protocol for agent in make_agents(plan.deployment, values, streams)]
    for agent in agents:
        agent.start()
    states = []
    for round in range(rounds):
        sent = {agent.name: agent.send(round) for agent in agents}
        for agent in agents:
            agent.receive(round, {name: sent[name] for name in agent.in_neighbours})
        states.append([agent.state for agent in agents])
    return np.array(states)


@pytest.mark.parametrize(
    ("protocol", "settings", "mean", "variance"),
    [
        ("huang", {}, 46 / 15, 2 * 4 * 0.64 * 47 / (0.75 * 15**2)),
        ("nozari", {"s": 0.9, "q": 0.5}, 3, 2 / 5 * 0.81 * 4 / 0.75),
        ("nozari", {}, 3, 2 / 5 * 4),
    ],
)
@pytest.mark.slow
def test_differentially_private_limits_have_the_formulas_mean_and_variance(
    protocol, settings, mean, variance
):
    limits = trials(protocol, settings, 18, 3000)[-1]
    # These weighted means never change once the noise has died, so they are the limit.
    limits = np.average(limits, axis=0, weights=[3, 3, 3, 2, 4] if protocol == "huang" else None)
    assert limits.mean() == pytest.approx(mean, abs=3 * math.sqrt(variance / 3000))
    assert limits.var() == pytest.approx(variance, rel=0.1)


def test_huang_is_biased_towards_agents_of_high_degree():
    assert on_u("huang", settings={"c": 1e-9}).drift == pytest.approx(46 / 15 - 3, abs=1e-7)


@pytest.mark.parametrize("phi", [0.9, 0.5])
def test_mo_and_murrays_mean_square_error_shrinks_at_their_rate(phi):
    eigenvalues = 1 - np.linalg.eigvalsh(laplacian(nx.Graph(U_EDGES))) / 4
    errors = np.square(trials("mo-murray", {"phi": phi}, 61, 300) - 3).mean(axis=(1, 2))
    rate = (errors[60] / errors[30]) ** (1 / 30)
    assert rate == pytest.approx(max(phi**2, eigenvalues[1] ** 2), rel=0.01)


def test_agreement_while_noise_still_fades_is_not_taken_for_drift():
    assert edgeveil.simulate("complete:3", [1, 2, 6], protocol="mo-murray", seed=1).converged
