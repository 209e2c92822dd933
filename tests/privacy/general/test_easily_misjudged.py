"""Cases in which a special case, exact arithmetic alone or floating point alone goes wrong."""

import leaky_protocols as leaky
import networkx as nx
import numpy as np
import pytest

import edgeveil
from support import U_EDGES, cli, rows

KARATE = nx.relabel_nodes(nx.Graph(list(nx.karate_club_graph().edges)), str)
NEIGHBOURS = set(KARATE["0"])
COVERED = {name for name in NEIGHBOURS if set(KARATE[name]) <= NEIGHBOURS | {"0"}}
"""Agent 0 hears these, and all that they hear."""
KITE = nx.Graph([(0, 1), (0, 2), (1, 2), (2, 3), (3, 4), (4, 0)])


@pytest.mark.parametrize("protocol", ["mo-murray", "scda"])
@pytest.mark.slow
def test_fading_noise_exposes_the_covered_in_the_limit_and_the_attack_agrees(protocol):
    run = edgeveil.simulate(
        KITE, [7, 3, 1, -2, -15], protocol=protocol, curious=0, tap="all", seed=1
    )
    for view, watchers, exposed in (
        ("curious", {"curious": 0}, ["1"]),
        ("eavesdropper", {"tap": "all"}, list("01234")),
    ):
        assert edgeveil.audit(KITE, protocol=protocol, **watchers).exposed == exposed
        assert list(edgeveil.attack(run.view(view)).recovered) == exposed
    with pytest.raises(edgeveil.NoTwinError):
        edgeveil.twin(run, agent=1, value=0, view="curious")
    assert edgeveil.twin(run, agent=3, value=0, view="curious").matches


@pytest.mark.slow
def test_mo_and_murray_expose_eight_of_the_karate_club():
    verdict = edgeveil.audit("karate", protocol="mo-murray", curious=0)
    assert (set(verdict.exposed), len(COVERED)) == (COVERED, 8)


@pytest.mark.parametrize(
    ("horizon", "variances"),
    [(2, [0.724, 15.48, 0.448]), (6, [0.445, 2.462, 0.092]), (None, [0.372, 1.489, 0])],
)
def test_mo_and_murrays_published_variances(horizon, variances):
    wide = 1e4
    options = {"curious": 5, "values": f"normal:0,{wide}", "settings": {"sigma": 1.0, "phi": 0.9}}
    spread = edgeveil.audit(U_EDGES, protocol="mo-murray", horizon=horizon, **options).spread
    assert [(wide * spread[name]) ** 2 for name in "124"] == pytest.approx(
        variances, rel=3e-3, abs=1e-3
    )


def test_secret_weights_expose_only_the_leaf_and_nobody_to_taps():
    curious = edgeveil.audit(U_EDGES, protocol="wang", curious=5)
    assert (curious.exposed, "to first order" in curious.method) == (["4"], True)
    assert "Hidden" not in repr(curious)
    assert edgeveil.audit(KITE, protocol="wang", tap="all", horizon=60).exposed == []


def test_the_weights_public_mean_lets_taps_estimate_large_values():
    verdict = edgeveil.audit(KITE, protocol="wang", tap="all", values="normal:500,100")
    assert (verdict.exposed, max(verdict.spread.values()) < 0.5) == ([], True)
    assert "5 estimated" in verdict.graded()


def test_encrypted_factors_from_a_narrow_range_give_estimates_of_all_neighbours():
    verdict = edgeveil.audit("karate", protocol="ruan", curious=0, horizon=40)
    assert max(verdict.spread[name] for name in NEIGHBOURS) < 0.3
    tapped = edgeveil.audit(KITE, protocol="ruan", tap="all", horizon=40)
    assert list(tapped.spread.values()) == pytest.approx([1] * 5)


def test_shares_with_rounded_weights_still_add_up():
    assert len(edgeveil.audit("karate", protocol=leaky.Shares, tap="all", horizon=36).exposed) == 34


@pytest.mark.slow
def test_multiplied_out_brackets_give_the_component_rules_sums():
    verdict = edgeveil.audit("karate", protocol=leaky.Expanded, curious=0)
    parts = nx.connected_components(KARATE.subgraph(set(KARATE) - {"0"}))
    learnt = [*verdict.sums, verdict.exposed]
    assert (set(map(frozenset, learnt)), verdict.combinations) == (set(map(frozenset, parts)), [])


def test_rounded_coefficients_invent_no_leak():
    verdict = edgeveil.audit("karate", protocol=leaky.NoiseOnce, tap="all", horizon=36)
    assert verdict.exposed == []
    assert list(verdict.spread.values()) == pytest.approx([100 / np.hypot(100, 1)] * 34)


@pytest.mark.slow
def test_a_random_partner_gives_each_agent_a_share_of_exposure():
    verdict = edgeveil.audit("complete:5", protocol=leaky.OnePartner, curious=0, horizon=4)
    assert verdict.draws == 200
    assert np.mean(list(verdict.exposure.values())) == pytest.approx(27 / 256, abs=0.035)
    assert "any one of 200 random runs" in repr(verdict)


def test_one_mask_for_all_columns_gives_their_difference():
    values = np.random.default_rng(1).normal(size=(5, 2))
    verdict = edgeveil.audit(KITE, protocol=leaky.OneMaskForAllColumns, curious=0, values=values)
    assert (verdict.exposed, verdict.sums) == ([], [list("1234")])
    for name in "1234":
        assert {f"{name}#1": 1, f"{name}#2": -1} in verdict.combinations
        assert verdict.spread[name] == 0
    assert "a part of" in repr(verdict)


def test_agents_that_share_memory_are_refused_with_the_line():
    verdict = edgeveil.audit("karate", protocol=leaky.PreShared, curious=0)
    assert not verdict.decided
    assert "leaky_protocols.py" in repr(verdict)


@pytest.mark.slow
def test_a_late_leak_is_found_and_a_horizon_is_kept():
    assert set(edgeveil.audit("karate", protocol=leaky.Late, curious=0).exposed) >= NEIGHBOURS
    short = edgeveil.audit("karate", protocol=leaky.Late, curious=0, rounds=2)
    assert (short.horizon, short.exposed, "first 2 rounds" in short.method) == (2, ["11"], True)


def test_a_tiny_gain_hides_nothing_behind_sealing():
    settings = {"sealed": True, "epsilon1": 1e-6}
    verdict = edgeveil.audit("karate", tap="all", settings=settings)
    assert (verdict.exposed, max(verdict.spread.values()) < 0.01) == ([], True)
    assert "Estimated" in repr(verdict)


def test_a_leak_through_tiny_coefficients_is_found():
    class Slight(leaky.NoiseOnce):
        defaults = {"sigma": 0.1}

        def receive(self, round, messages):
            self.state = self.state + sum(other - self.state for other in messages.values()) / 3

    spread = edgeveil.audit("path:60", protocol=Slight, curious=0, horizon=62).spread
    assert spread["57"] == pytest.approx(0.1 / np.hypot(0.1, 1))


def test_a_known_value_is_only_as_exact_as_its_digits():
    run = edgeveil.simulate("karate", "normal:50,10", tap="all", seed=1, rounds=5)
    found = edgeveil.attack(run.view("eavesdropper"), know_value={11: f"{run.values[11]:.1f}"})
    misses = {name: abs(value - run.values[int(name)]) for name, value in found.recovered.items()}
    assert (len(misses) >= 33, max(misses.values()) > 1e-4) == (True, True)
    assert all(miss <= found.errors[name] for name, miss in misses.items())


def test_a_view_that_contradicts_the_code_is_refused():
    class Tunable(leaky.Masked):
        share = 1.0

        def scrambled_state(self, messages):
            return self.state + self.share * (sum(messages.values()) - sum(self.sent.values()))

    run = edgeveil.simulate(KITE, range(5), protocol=Tunable, curious=0, seed=1)
    Tunable.share = 0.5
    with pytest.raises(edgeveil.InputError, match="contradict the code"):
        edgeveil.attack(run.view("curious"), protocol=Tunable)


def test_a_run_is_judged_as_it_happened(tmp_path):
    exposed = []
    for seed in range(12):
        options = {"protocol": leaky.OnePartner, "curious": 0, "seed": seed}
        run = edgeveil.simulate("complete:5", range(5), **options)
        sent = [row for row in rows(run) if row["round"] == 0 and row["value"]]
        masked = {
            row[end]
            for row in sent
            for end in ("sender", "receiver")
            if "0" not in (row["sender"], row["receiver"])
        }
        exposed.append(edgeveil.audit(run=run, protocol=leaky.OnePartner).exposed)
        assert set(exposed[-1]) == set("1234") - masked
    assert any(exposed) and not all(exposed)
    cli("run", "--graph", "path:3", "--values", "1,2,3", "--curious", 1, "--out", tmp_path / "run")
    assert cli("audit", "--run", tmp_path / "run", "--json").json()["exposed"] == ["0", "2"]


def test_the_survey_serves_a_users_protocol():
    found = edgeveil.audit([(0, 1), (1, 2), (2, 0), (2, 3)], protocol=leaky.Masked).survey
    assert (found.exposed_to, found.cut_off) == ({"3": "2"}, {"2": [["0", "1"]]})


@pytest.mark.slow
def test_a_sharp_estimate_is_not_taken_for_exposure_whatever_the_horizon():
    short, long = (
        edgeveil.audit("karate", protocol="rezazadeh-kia", curious=0, horizon=each)
        for each in (39, 106)
    )
    assert set(short.exposed) == set(long.exposed) > COVERED
    assert 1e-5 < short.spread["2"] < 1e-3


@pytest.mark.slow
def test_noise_alone_is_not_shown_as_an_estimate():
    options = {"protocol": "edge-flow", "curious": 0, "tap": "all", "rounds": 40, "seed": 1}
    run = edgeveil.simulate("karate", "normal:50,10", **options)
    assert [edgeveil.attack(view).estimates for view in run.views.values()] == [{}, {}]


@pytest.mark.slow
def test_blind_bars_say_what_they_assume_and_cover_where_that_holds():
    shares = []
    for seed in range(100):
        run = edgeveil.simulate("star:20", "normal:0,1", tap="all", rounds=2, seed=seed)
        found = edgeveil.attack(run.view("eavesdropper"))
        shares.append(edgeveil.score(found, run).coverage)
    assert np.mean(shares) >= 0.95 - 2 * (0.95 * 0.05 / 100) ** 0.5
    assert "an outlier or a trend across the network would break" in repr(found)
