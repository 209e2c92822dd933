"""Attacks where the code has secret weights, clocks, partners, vectors or encryption."""

import numpy as np
import pytest
from leaky_protocols import Masked, OneMaskForAllColumns, OnePartner

import edgeveil
from edgeveil.protocols import Paillier
from support import EXAMPLES, U_EDGES

GOSSIP = f"{EXAMPLES / 'push_sum_gossip.py'}:PushSumGossip"
RING = [(agent, (agent + 1) % 5) for agent in range(5)]
VALUES = np.array([50.4, 41.3, 62.45, 47.2, 55.35]) + np.pi / 1000


def attacked(graph, values, protocol, **options):
    run = edgeveil.simulate(graph, values, protocol=protocol, **{"seed": 1} | options)
    own = protocol if protocol not in ("wang", "ruan") else None
    found = edgeveil.attack(*run.views.values(), protocol=own)
    return run, found, edgeveil.score(found, run)


@pytest.mark.slow
def test_the_public_mean_of_wangs_weights_gives_an_eavesdropper_estimates():
    _, found, scored = attacked("karate", "normal:500,100", "wang", tap="all", rounds=60)

    assert len(found.estimates) == 34 and not found.recovered
    assert scored.estimate_ratio < 0.25
    assert scored.coverage > 0.85


@pytest.mark.slow
def test_a_curious_agent_estimates_its_neighbours_under_ruan_and_the_bars_hold():
    results = [
        attacked("complete:6", "normal:50,10", "ruan", curious=0, rounds=24, seed=seed)
        for seed in range(6)
    ]
    bars = sum(len(found.estimates) for _, found, _ in results)

    assert bars >= 28
    assert sum(len(found.estimates) * each.coverage for _, found, each in results) > 0.85 * bars
    assert np.median([each.estimate_ratio for _, _, each in results]) < 0.3


@pytest.mark.parametrize("faults", [{}, {"latency": "exp:2", "loss": 0.2, "duplicate": 0.2}])
def test_taps_on_all_links_show_the_clocks_and_partners_of_a_users_gossip(faults):
    _, found, _ = attacked("ring:5", VALUES, GOSSIP, tap="all", rounds=30, **faults)

    assert list(found.recovered.values()) == pytest.approx(VALUES, abs=1e-9)


def test_answers_are_told_from_ticks():
    class Asking(edgeveil.AsyncProtocol):
        exact = False

        def start(self):
            self.mask = self.random.noise(100.0)

        def tick(self):
            return 0.0, self.value + self.mask

        def receive(self, sender, message):
            if not message[0]:
                return {sender: (1.0, 3 * self.mask + message[1])}

    _, found, _ = attacked("ring:5", VALUES, Asking, tap="all", rounds=8, latency="exp:0.3")

    assert list(found.recovered.values()) == pytest.approx(VALUES, abs=1e-9)


class Shy(edgeveil.AsyncProtocol):
    """Every other tick adds noise, and sends nothing."""

    ticks = 0

    def tick(self):
        self.ticks += 1
        if self.ticks % 2 == 0:
            return self.state
        self.state += self.random.noise()

    def receive(self, sender, message):
        pass


class SecretFavourite(Masked):
    """Writes to its first neighbour, but a choice of its own decides what."""

    def send(self, round):
        favourite = self.random.choice(self.out_neighbours)
        return {self.out_neighbours[0]: self.value + 10 * int(favourite)}

    def receive(self, round, messages):
        pass


@pytest.mark.parametrize(
    ("protocol", "observer"),
    [
        (GOSSIP, {"curious": 0}),
        (Shy, {"tap": "all"}),
        (SecretFavourite, {"tap": "all"}),
        (OnePartner, {"curious": 0}),
    ],
)
def test_clocks_and_choices_that_no_view_shows_are_not_guessed(protocol, observer):
    _, found, _ = attacked("ring:5", VALUES, protocol, rounds=12, **observer)

    assert not (found.decided or found.recovered or found.estimates)


def test_an_attack_gives_the_difference_of_columns_that_share_a_mask():
    values = np.random.default_rng(0).normal(size=(5, 2))
    _, found, _ = attacked(RING, values, OneMaskForAllColumns, curious=0)
    learnt = {tuple(each.weights.items()): each for each in found.combinations}

    for agent in range(1, 5):
        each = learnt[(f"{agent}#1", 1.0), (f"{agent}#2", -1.0)]
        assert abs(each.value - (values[agent, 0] - values[agent, 1])) <= each.error < 1e-6
    assert "nobody, by this attack" in str(found)
    assert "x[a#2] is the second column" in str(found)


def test_a_column_with_little_noise_is_estimated_beside_one_that_is_hidden():
    class Uneven(Masked):
        def mask(self):
            return self.random.noise([1e4, 1e-3])

    values = np.random.default_rng(0).normal(size=(5, 2))
    _, found, _ = attacked(RING, values, Uneven, curious=0)
    alone = {min(each.weights): each for each in found.combinations if len(each.weights) == 1}

    assert list(alone) == ["1#2", "2#2", "3#2", "4#2"]
    assert all(abs(e.value - values[int(at[0]), 1]) <= e.error < 0.02 for at, e in alone.items())


def test_columns_of_very_different_size_keep_their_learnt_difference_and_their_twins():
    values = np.random.default_rng(0).normal(size=(5, 2)) * [1e8, 1]
    run = edgeveil.simulate(RING, values, protocol=OneMaskForAllColumns, curious=0, seed=1)
    asked = {"agent": 2, "protocol": OneMaskForAllColumns}

    verdict = edgeveil.audit(run=run, protocol=OneMaskForAllColumns)
    assert {"2#1": 1.0, "2#2": -1.0} in verdict.combinations
    assert edgeveil.twin(run, value=values[2] + [1, 1], **asked).matches
    with pytest.raises(edgeveil.NoTwinError):
        edgeveil.twin(run, value=values[2] + [0, 1], **asked)


class AroundTheRing(edgeveil.Protocol):
    """Each agent adds its value to agent 0's ciphertext, and then the mean is passed on."""

    defaults = {"scale": 1e9}

    def start(self):
        self.keys, self.held, self.done = Paillier(self), None, False

    def send(self, round):
        scaled, following = self.value * self.settings["scale"], str((int(self.name) + 1) % 5)
        if round == int(self.name):
            return {
                following: self.keys.add(self.held, scaled) if round else self.keys.encrypt(scaled)
            }
        return self.state if self.done else None

    def receive(self, round, messages):
        for self.held in messages.values():
            if round == 4:
                self.state = self.keys.decrypt(self.held) / self.settings["scale"] / 5
            elif round > 4:
                self.state = self.held
            self.done = round >= 4


@pytest.mark.parametrize("scale", [1.0, 100.5, 1e6, 1e12])
@pytest.mark.parametrize(("curious", "target"), [([1, 2, 3, 4], "0"), ([0, 1, 2, 3], "4")])
def test_errors_allow_for_the_rounding_of_encryption(scale, curious, target):
    options = {"curious": curious, "settings": {"scale": scale}, "rounds": 9}
    _, found, _ = attacked(RING, VALUES, AroundTheRing, **options)

    assert (target in found.recovered) == (scale >= 1e6)
    miss = abs((found.recovered | found.estimates)[target] - VALUES[int(target)])
    assert miss <= found.errors[target] < 10 / scale + 1e-9


def test_an_audit_does_not_call_encryption_ideal_where_its_rounding_shows():
    def verdict(scale):
        return edgeveil.audit(RING, protocol=AroundTheRing, curious=0, settings={"scale": scale})

    assert not verdict(1.0).decided and "rounds to whole numbers" in str(verdict(1.0))
    assert verdict(1e9).sums == [["1", "2", "3", "4"]]
    assert "Encryption cannot be broken" in str(verdict(1e9))


def test_an_unseeded_generator_is_named_even_if_it_hardly_ever_acts():
    class Rarely(Masked):
        def send(self, round):
            return self.value if np.random.default_rng().random() < 1e-9 else super().send(round)

    verdict = edgeveil.audit(U_EDGES, protocol=Rarely, curious=5)

    assert not verdict.decided
    assert "randomness from elsewhere than self.random (test_general_attack.py, line" in str(
        verdict
    )


def test_a_gain_of_zero_is_refused():
    run = edgeveil.simulate(RING, VALUES, tap="all", seed=1)

    with pytest.raises(edgeveil.InputError, match="no run has epsilon1 = 0"):
        edgeveil.attack(*run.views.values(), know={"epsilon1": 0})


def test_a_pairs_draw_that_the_observer_never_made_is_not_taken_for_known():
    class OneSided(Masked):
        def start(self):
            self.sent = {
                j: self.value + (self.random.pair_noise(j, 30.0) if j < self.name else self.mask())
                for j in self.out_neighbours
            }

    _, found, _ = attacked(RING, VALUES, OneSided, curious=1, rounds=1)

    assert not found.recovered
