"""Exact ε from a protocol's code, against closed forms and Google's accountant."""

import math
import re

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from dp_accounting import gaussian_mechanism
from leaky_protocols import NoiseOnce, OnePartner, Shares

import edgeveil
from edgeveil.privacy.epsilon import accounting
from edgeveil.privacy.epsilon.gaussian import epsilon_for
from edgeveil.protocols import Plain, total
from support import ROOT, U_EDGES, cli


def asked(graph=U_EDGES, protocol="muffliato", **options):
    return edgeveil.audit(graph, protocol=protocol, **{"delta": 1e-5} | options)


@pytest.mark.parametrize("mu", [1e-3, 0.1, 1 / 3.73063, 0.5, 1, 2, 30])
@pytest.mark.parametrize("delta", [1e-12, 1e-5, 0.2])
def test_the_step_from_mu_to_epsilon_is_that_of_dp_accounting(mu, delta):
    reference = gaussian_mechanism.get_epsilon_gaussian(1 / mu, delta)

    assert epsilon_for(mu, delta) == pytest.approx(reference, rel=1e-7, abs=1e-10)


def test_gopa_has_its_closed_form():
    honest = nx.Graph(U_EDGES).subgraph([1, 2, 3, 4])
    laplacian = nx.laplacian_matrix(honest, [1, 2, 3, 4]).toarray()
    expected = np.linalg.inv(np.eye(4) + 100 * laplacian).diagonal()

    mu = asked(protocol="gopa", curious=5, sensitivity=3).mu

    assert [(mu[name] / 3) ** 2 for name in "1234"] == pytest.approx(expected, rel=1e-9)
    assert expected == pytest.approx([0.338838, 0.335548, 0.338838, 1], abs=1e-6)


@pytest.mark.slow
def test_an_exact_protocol_has_no_finite_epsilon_but_promises_a_swap():
    options = {"protocol": "gupta", "curious": 0, "settings": {"sigma": 2.0}}
    whole = asked("karate", **options)
    honest = nx.karate_club_graph().subgraph(set(range(34)) - {0, 4, 5, 6, 10, 11, 16})

    assert (
        set(whole.epsilon.values()) == {math.inf} and "--swap 1,2" in whole.to_dict()["advice"][-1]
    )
    assert asked("karate", swap=(12, 33), horizon=40, **options).mu == pytest.approx(
        {"12": (nx.resistance_distance(honest, 12, 33) / 8) ** 0.5}, rel=1e-9
    )
    assert asked("karate", swap="4,33", **options).epsilon == {"4": math.inf}
    assert asked(protocol="edge-modular", curious=5, swap=(1, 3)).epsilon == {"1": 0}


@pytest.mark.slow
def test_epsilon_is_not_below_the_truth_at_the_far_end_of_a_long_path():
    epsilon = asked("path:60", curious=0, horizon=62).epsilon

    assert list(epsilon.values()) == pytest.approx([4.37718] * 59, abs=1e-5)


class Fresh(edgeveil.Protocol):
    """Huang's rule with Gaussian noise."""

    defaults = {"sigma": 2.0, "q": 0.5}
    exact = False

    def send(self, round):
        self.sent = self.state + self.random.noise(
            self.settings["sigma"] * self.settings["q"] ** round
        )
        return self.sent

    def receive(self, round, messages):
        mean = total(messages.values(), self.sent) / (len(messages) + 1)
        self.state = self.state + 0.8 * (mean - self.state)


@pytest.mark.parametrize("exact_s", [15, 0])
@pytest.mark.slow
def test_noise_in_every_round_adds_up_as_a_geometric_series(exact_s, monkeypatch):
    monkeypatch.setattr(accounting, "_EXACT_S", exact_s)
    # A change fades by 0.2 a round, and the noise that must cover it by 0.5.
    truth = (sum(0.4 ** (2 * round) for round in range(60)) / 4) ** 0.5
    heard, near = (
        asked("ring:5", Fresh, horizon=60, **who) for who in ({"tap": "all"}, {"curious": 0})
    )

    assert all(truth <= mu <= truth * (1 + 1e-5) for mu in heard.mu.values())
    assert max(near.mu.values()) <= truth * (1 + 1e-5)
    assert ("hears every unencrypted message" in str(near)) == (not exact_s)


def test_vectors_get_the_worst_direction_of_length_one():
    class Uneven(Plain):
        exact = False

        def start(self):
            super().start()
            first, second = self.random.noise([1.0, 4.0])
            self.state = self.state + np.array([first + second, second - first]) / 2**0.5

    mu = asked("ring:4", Uneven, values=np.eye(4, 2), tap="all").mu

    assert list(mu.values()) == pytest.approx([1] * 4, rel=1e-5)


def test_rounded_coefficients_neither_invent_nor_hide_a_leak():
    assert list(asked("ring:5", NoiseOnce, tap="all").mu.values()) == pytest.approx(
        [0.01] * 5, rel=1e-4
    )
    assert set(asked(protocol=Shares, tap="all").mu.values()) == {math.inf}


@pytest.mark.parametrize(
    ("protocol", "options", "why"),
    [
        ("edge", {"swap": (1, 2), "settings": {"distribution": "laplace"}}, "laplace, and not"),
        ("wang", {"horizon": 6}, "multiplies unknown numbers"),
        (OnePartner, {"swap": (1, 2), "horizon": 3}, "uniform, and not|Chance decides"),
        ("huang", {}, "laplace, and not"),
    ],
)
@pytest.mark.slow
def test_other_noise_and_first_order_verdicts_get_no_epsilon(protocol, options, why):
    verdict = asked(protocol=protocol, curious=5, **options)

    assert verdict.epsilon is None and verdict.to_dict()["mu"] is None
    assert re.search(why, str(verdict)) and "measure=True" in str(verdict)


@pytest.mark.parametrize(
    ("protocol", "settings", "bound"),
    [("huang", {}, 0.8333), ("nozari", {"s": 0.9, "q": 0.5}, 0.625), ("nozari", {}, 0.5)],
)
def test_the_laplace_protocols_show_their_published_bound(protocol, settings, bound):
    verdict = asked(protocol=protocol, tap="all", settings=settings, horizon=5)

    assert verdict.published_epsilon == pytest.approx(bound, abs=1e-4)
    assert "its authors' bound" in str(verdict)


def test_a_spread_is_also_given_in_bits():
    # A unit value under unit noise: ½·log₂(1 + 1).
    assert list(asked(tap="all").bits.values()) == pytest.approx([0.5] * 5)


def test_calibration_finds_the_least_noise_and_its_cost():
    verdict = asked(tap="all", epsilon=1, calibrate="sigma", sensitivity=2)

    assert verdict.calibrated == pytest.approx(
        2 * gaussian_mechanism.get_sigma_gaussian(1, 1e-5), rel=1e-6
    )
    assert max(verdict.epsilon.values()) <= 1
    assert verdict.average_error == pytest.approx(verdict.calibrated / 5**0.5, rel=1e-6)


def test_calibration_says_who_prevents_it(tmp_path):
    (tmp_path / "u.txt").write_text("".join(f"{a} {b}\n" for a, b in U_EDGES))
    line = ["audit", "--graph", tmp_path / "u.txt", "--protocol", "gopa", "--curious", 5]
    result = cli(*line, "--delta", 1e-5, "--epsilon", 3, "--calibrate", "sigma_delta", "--json")

    # Agent 4's one mask is known, and the others' own noise is pooled among three.
    assert result.status == 1
    assert (result.json()["calibrated"], result.json()["preventing"]) == (None, ["4"])


def test_the_matrix_has_a_row_for_each_observer(tmp_path):
    line = ["audit", "--graph", "star:4", "--protocol", "gopa", "--each-curious", "--delta", 1e-5]
    matrix = cli(*line, "--out", tmp_path / "out", "--json").json()["matrix"]

    assert matrix["1"] == asked("star:4", "gopa", curious=1).epsilon
    table = pd.read_csv(tmp_path / "out" / "matrix.csv", index_col="observer")
    assert table.loc[0, "2"] == pytest.approx(4.37718) and np.isnan(table.loc[2, "2"])
    assert (tmp_path / "out" / "matrix.png").stat().st_size
    spreads = edgeveil.audit("star:4", each_curious=True)
    assert spreads.matrix["0"] == {"1": 0, "2": 0, "3": 0} and spreads.figure().axes


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"delta": 0, "curious": 5}, "above 0 and below 1"),
        ({"delta": 1e-5}, "need an observer"),
        ({"swap": (1, 2), "curious": 5}, "`swap` needs `delta`"),
        ({"delta": 1e-5, "swap": (1, 5), "curious": 5}, "two agents that are not curious"),
        ({"delta": 1e-5, "epsilon": 1, "calibrate": "sgma", "curious": 5}, "Did you mean 'sigma'"),
        ({"delta": 1e-5, "sensitivity": -1, "curious": 5}, "above 0"),
        ({"each_curious": True, "curious": 5}, "Leave out `curious`"),
        ({"measure": True, "count": 5, "curious": 5}, "from 100"),
    ],
)
def test_bad_questions_are_refused(options, words):
    with pytest.raises(edgeveil.InputError, match=words):
        edgeveil.audit(U_EDGES, protocol="muffliato", **options)


def test_muffliato_has_its_published_step_and_gopa_survives_a_leaver():
    fast = edgeveil.simulate("karate", "normal:0,1", protocol="muffliato", seed=1)
    assert fast.settings["gamma"] == pytest.approx(1.7006, abs=1e-4) and fast.rounds < 130
    assert fast.states == pytest.approx(fast.average + fast.draws().values.mean(), abs=1e-7)

    leaving = {"agents": [{"name": "2", "stop": 4}], "detect": 1, "settings": {"sigma_eta": 1e-6}}
    run = edgeveil.simulate("ring:5", [1, 2, 30, 4, 5], protocol="gopa", seed=1, **leaving)
    assert np.delete(run.states, 2) == pytest.approx(3, abs=1e-5)


@pytest.mark.slow
def test_the_manuals_way_from_a_class_to_a_figure(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    page, names = (ROOT / "docs" / "epsilon.md").read_text("utf-8"), {"__name__": "page"}
    exec(re.search(r"```python\n(.*?)```", page, re.DOTALL)[1], names)

    sigmas = [gaussian_mechanism.get_sigma_gaussian(epsilon, 1e-5) for epsilon in names["epsilons"]]
    assert names["errors"] == pytest.approx(np.array(sigmas) / 8**0.5, rel=1e-5)
    assert (tmp_path / "tradeoff.png").exists()


def test_the_cost_of_noise_counts_those_who_stay_and_the_rounds_that_nobody_watched():
    leaving = {"agents": [{"name": "3", "stop": 3}], "detect": 1}
    after_leaving = asked(
        "complete:4", "gopa", tap="all", epsilon=2, calibrate="sigma_eta", **leaving
    )
    assert after_leaving.average_error == pytest.approx(after_leaving.calibrated / 3**0.5, rel=1e-6)

    brief = {"observers": [{"name": "spy", "tap": "all", "end": 1}], "settings": {"sigma": 0.0}}
    verdict = asked("ring:4", Fresh, epsilon=1, calibrate="sigma", **brief)
    # Each round moves the mean by 0.8 of its noise's mean.
    assert verdict.average_error == pytest.approx(
        verdict.calibrated * 0.8 / 2 / 0.75**0.5, rel=1e-6
    )


def test_the_matrix_prints_no_epsilon_below_the_true_one():
    verdict = edgeveil.audit("path:3", protocol="muffliato", each_curious=True, delta=1e-5)
    printed = float(re.search(r"ε ≤ (\S+) +in all 6 pairs", str(verdict))[1])
    assert 0 <= printed - max(max(row.values()) for row in verdict.matrix.values()) < 1e-3
    exact = edgeveil.audit("path:3", each_curious=True, delta=1e-5)
    assert "No finite ε  in all 6 pairs" in str(exact)
