import math
import random

import networkx as nx
import numpy as np
import pytest

import edgeveil
from support import U_EDGES, laplacian

KITE = nx.Graph([(0, 1), (0, 2), (1, 2), (2, 3), (3, 4), (4, 0)])
VALUES = [7, 3, 1, -2, -15]


class Masks(edgeveil.Protocol):
    defaults = {"sigma": 30.0}
    scrambling_rounds = 1

    def start(self):
        self.value = self.state
        self.masks = {name: self.mask() for name in self.out_neighbours}

    def mask(self):
        return self.random.noise(self.settings["sigma"])

    def send(self, round):
        return self.masks if round == 0 else self.state

    def receive(self, round, messages):
        if round == 0:
            self.state += sum(messages.values()) - sum(self.masks.values())
        else:
            self.state = (1 - len(messages) / 5) * self.state + sum(messages.values()) / 5


class OneMask(Masks):
    def start(self):
        self.masks = dict.fromkeys(self.out_neighbours, self.mask())


class Blurts(Masks):
    """Agent 4 puts its value beside one message."""

    def send(self, round):
        message = super().send(round)
        return message if round == 0 else (message, self.value * (round == 6 and self.name == "4"))

    def receive(self, round, messages):
        super().receive(round, {k: m if round == 0 else m[0] for k, m in messages.items()})


def test_a_sound_protocol_gives_only_the_total_and_every_agent_has_a_twin():
    verdict = edgeveil.audit(KITE, protocol=Masks, curious=0)
    assert (verdict.exposed, verdict.sums) == ([], [list("1234")])
    assert verdict.horizon == edgeveil.simulate(KITE, "normal:0,1", protocol=Masks, seed=0).rounds
    run = edgeveil.simulate(KITE, VALUES, protocol=Masks, curious=0, seed=1)
    found = edgeveil.attack(run.view("curious"), protocol=Masks)
    assert (found.recovered, found.sums[0].value) == ({}, pytest.approx(-13))
    for agent in range(1, 5):
        second = edgeveil.twin(run, agent=agent, value=40, protocol=Masks)
        assert second.view_difference < 1e-9
        assert second.values[agent] == pytest.approx(40)


@pytest.mark.parametrize(("protocol", "leaked"), [(OneMask, "1"), (Blurts, "4")])
def test_a_planted_leak_is_found_and_its_formula_works_on_a_real_view(protocol, leaked):
    assert edgeveil.audit(KITE, protocol=protocol, curious=0).exposed == [leaked]
    run = edgeveil.simulate(KITE, VALUES, protocol=protocol, curious=0, seed=1)
    found = edgeveil.attack(run.view("curious"), protocol=protocol)
    assert found.recovered == {leaked: pytest.approx(VALUES[int(leaked)], abs=1e-8)}
    with pytest.raises(edgeveil.NoTwinError):
        edgeveil.twin(run, agent=leaked, value=0, protocol=protocol)


@pytest.mark.parametrize(("start", "end", "exposed"), [(6, 7, ["4"]), (1, 6, []), (7, None, [])])
def test_time_windows_count(start, end, exposed):
    observers = [{"name": "tap", "tap": "4:3", "start": start, "end": end}]
    assert edgeveil.audit(KITE, protocol=Blurts, observers=observers).exposed == exposed


def test_other_combinations_are_reported_with_their_weights():
    observers = [{"name": "tap", "tap": "0:1", "start": 1, "end": 2}]
    verdict = edgeveil.audit("path:4", protocol="plain", observers=observers)
    assert verdict.combinations == [{"0": 1, "1": 0.5}]


def swallow(state):
    try:
        return abs(state)
    except Exception:
        return state


@pytest.mark.parametrize(
    "twist",
    [
        lambda x: x * x,
        math.tanh,
        np.tanh,
        lambda x: max(x, 0.0),
        lambda x: round(x, 2),
        swallow,
        lambda x: x + random.random(),
        lambda x: 2 * x if isinstance(x, float) else x,
    ],
)
def test_what_is_not_linear_gets_cannot_decide_and_never_private(twist):
    class Twisted(Masks):
        def send(self, round):
            return twist(self.state) if round == 1 else super().send(round)

    verdict = edgeveil.audit(KITE, protocol=Twisted, curious=0)
    assert (verdict.decided, verdict.exposed, verdict.sums) == (False, None, None)
    assert "Cannot decide  The code cannot be followed: it " in repr(verdict)


@pytest.mark.slow
def test_secret_structure_is_said_to_be_held_fixed():
    verdict = edgeveil.audit("paper", protocol="manitara", curious=5, horizon=14)
    assert {"3", "4"} <= set(verdict.exposed)
    assert "The observer knows who talked to whom" in repr(verdict)


def test_a_case_past_the_limits_is_refused():
    with pytest.raises(edgeveil.InputError, match="up to 2,000 values"):
        edgeveil.audit("ring:5000", protocol="mo-murray", curious=0)


@pytest.mark.parametrize("sigma", [0.3, 3])
def test_spreads_match_monte_carlo(sigma):
    settings = {"sigma": sigma, "epsilon1": 0.7, "epsilon2": 0.2}
    verdict = edgeveil.audit(KITE, curious=0, spread=True, settings=settings)
    chance, links = np.random.default_rng(0), list(KITE.to_directed().edges)
    values = chance.normal(size=(5, 50_000))
    states, seen = values.copy(), [values[0]]
    for sender, receiver in links:
        message = values[sender] + chance.normal(0, sigma, 50_000)
        states[receiver] += 0.7 * message
        states[sender] -= 0.7 * message
        seen += [message] * (0 in (sender, receiver))
    for _ in range(5):
        seen += list(states[[1, 2, 4]])
        states = states - 0.2 * laplacian(KITE) @ states
    inputs = np.array(seen).T
    left = values.T - inputs @ np.linalg.lstsq(inputs, values.T, rcond=1e-10)[0]
    assert list(verdict.spread.values()) == pytest.approx(left.std(axis=0)[1:], rel=0.02)


def test_a_covered_agent_under_mo_murray_tends_to_zero_but_is_never_exposed():
    verdicts = [
        edgeveil.audit(U_EDGES, protocol="mo-murray", curious=5, spread=True, horizon=horizon)
        for horizon in (20, 60, 140)
    ]
    covered = [verdict.spread["4"] for verdict in verdicts]
    assert [verdict.exposed for verdict in verdicts] == [[]] * 3
    assert covered[2] / covered[1] == pytest.approx(0.9**80, rel=0.01)
    assert verdicts[2].spread["2"] == pytest.approx(verdicts[1].spread["2"], rel=1e-3)


def test_wide_priors_give_mo_and_murrays_maximum_likelihood_variances():
    options = {"protocol": "mo-murray", "curious": 5, "spread": True, "horizon": 101}
    verdict = edgeveil.audit(U_EDGES, values="normal:0,1000", **options)
    variances = [(1000 * ratio) ** 2 for ratio in verdict.spread.values()]
    assert variances[:3] == pytest.approx([0.37218, 1.48872, 0.37218], rel=1e-4)
    assert variances[3] == pytest.approx(1.3e-10, rel=0.05)


def test_noise_of_size_zero_hides_nothing():
    verdict = edgeveil.audit(KITE, protocol=Masks, settings={"sigma": 0}, curious=0)
    assert verdict.exposed == list("1234")
