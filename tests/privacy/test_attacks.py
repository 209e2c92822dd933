"""What the attacks compute from views, and that their errors hold what they promise."""

import math
import shutil
import sys

import networkx as nx
import numpy as np
import pytest

import edgeveil
from edgeveil.network.ciphers import Cipher
from edgeveil.privacy.attacks import observer_summary
from edgeveil.protocols import Plain
from support import EXAMPLES, PAPER_VALUES, cli, rows

TAPPED = ["edge", "edge-continuous", "edge-async"]


# Off every decimal grid, so that an eavesdropper stays blind.
REAL_VALUES = np.array(PAPER_VALUES) + math.pi / 100


def tapped(protocol="edge", values=PAPER_VALUES, **options):
    options = {"tap": "all", "seed": 2, **options}
    return edgeveil.simulate("paper", values, protocol=protocol, **options)


def gain_of(run):
    return {key: run.settings[key] for key in ("epsilon1", "c1") if key in run.settings}


def test_a_view_alone_gives_the_karate_clubs_leaf_and_group_sums(tmp_path):
    run = edgeveil.simulate("karate", "normal:50,10", curious=0, seed=1, out=tmp_path / "run")
    values = run.values
    shutil.copytree(run.view("curious").path, tmp_path / "copy")
    shutil.rmtree(run.log)
    result = edgeveil.attack(tmp_path / "copy")
    assert result.recovered == {"11": pytest.approx(values[11], abs=1e-11)}
    small, large = result.sums
    assert small.agents == ["4", "5", "6", "10", "16"]
    assert len(large.agents) == 27
    for agents, value, error in result.sums:
        assert abs(value - values[list(map(int, agents))].sum()) <= error < 1e-4
    assert "32 agents each have a mask that was not seen" in " ".join(result.notes)


@pytest.mark.parametrize(("rounds", "sums"), [(2, 0), (40, 0), (150, 0), (330, 1), (500, 2)])
def test_a_sum_from_a_short_view_is_within_its_bound_or_withheld(rounds, sums):
    run = edgeveil.simulate("karate", "normal:50,10", curious=0, seed=1, rounds=rounds)
    result = edgeveil.attack(run.view("curious"))
    assert (list(result.recovered), len(result.sums)) == (["11"], sums)
    assert ("too short" in " ".join(result.notes)) == (not result.decided) == (sums < 2)
    for agents, value, error in result.sums:
        assert abs(value - run.values[list(map(int, agents))].sum()) <= error


@pytest.mark.parametrize("protocol", TAPPED)
def test_the_gain_one_value_or_any_curious_view_gives_an_eavesdropper_everything(protocol):
    run = tapped(protocol, REAL_VALUES, curious=1)
    view, truth = run.view("eavesdropper"), dict(zip("12345", REAL_VALUES, strict=True))
    close = {"abs": 1e-5 if protocol == "edge-async" else 1e-10}
    assert edgeveil.attack(view).recovered == {}
    assert edgeveil.attack(view, know=gain_of(run)).recovered == pytest.approx(truth, **close)
    assert edgeveil.attack(view, know_value={2: truth["2"]}).recovered == pytest.approx(
        truth, **close
    )
    del truth["1"]
    assert edgeveil.attack(view, run.view("curious")).recovered == pytest.approx(truth, **close)


def test_a_known_value_and_a_pairs_sum_give_the_other():
    result = edgeveil.attack(tapped(curious=5).view("curious"), know_value={3: 1})
    assert result.recovered == {"4": pytest.approx(-2)}


def blind_scores(agents, sigma, trials, protocol="edge"):
    options = {"protocol": protocol, "tap": "all", "engine": "arrays"}
    options |= {"rounds": 2 if protocol == "edge" else 15, "settings": {"sigma": sigma}}
    for seed in range(trials):
        run = edgeveil.simulate(f"regular:{agents},4", "normal:0,1", seed=seed, **options)
        result = edgeveil.attack(run.view("eavesdropper"))
        assert result.recovered == {}
        yield edgeveil.score(result, run)


@pytest.mark.parametrize(
    ("agents", "sigma", "expected"),
    [(5, 1000, 0.45), (100, 1, 0.76), (100, 10, 0.16), (100, 1000, 0.1)],
)
@pytest.mark.slow
def test_blind_regression_has_the_predicted_error_and_its_bars_cover(agents, sigma, expected):
    scores = list(blind_scores(agents, sigma, 60))
    error = math.sqrt(np.mean([score.estimate_error**2 for score in scores]))
    assert error == pytest.approx(expected, rel=0.25)
    assert np.mean([score.coverage for score in scores]) >= 0.9


@pytest.mark.slow
def test_the_bars_cover_in_continuous_time_too():
    assert (
        np.mean([score.coverage for score in blind_scores(30, 100, 40, "edge-continuous")]) >= 0.9
    )


def test_smooth_signals_give_c1_away_and_rough_ones_do_not():
    links = edgeveil.graph("paper").to_networkx().edges
    signals = {link: lambda t, k=k: 40 * math.sin(t + k) for k, link in enumerate(links)}
    settings = {"step": 0.05, "c1": 0.7}
    with pytest.warns(edgeveil.EdgeveilWarning, match="smooth"):
        smooth = tapped("edge-continuous", REAL_VALUES, settings=settings, perturbations=signals)
    result = edgeveil.attack(smooth.view("eavesdropper"))
    score = edgeveil.score(result, smooth)
    assert (result.recovered, score.coverage) == ({}, 1)
    assert score.estimate_error < 1e-7
    rough = tapped("edge-continuous", REAL_VALUES, settings=settings)
    assert edgeveil.score(edgeveil.attack(rough.view("eavesdropper")), rough).estimate_error > 0.1


@pytest.mark.parametrize("protocol", TAPPED)
@pytest.mark.slow
def test_sealing_leaves_an_eavesdropper_who_knows_the_gain_only_the_total(protocol):
    run = tapped(protocol, settings={"sealed": True}, curious=5)
    view = run.view("eavesdropper")
    result = edgeveil.attack(view, know=gain_of(run))
    assert (result.recovered, result.estimates) == ({}, {})
    assert [group.agents for group in result.sums] == [run.agents]
    assert {len(row["ciphertext"]) // 2 for row in rows(view, round=0)} == {8 + 16}
    assert view.manifest.keys == {}
    assert run.states.tolist() == tapped(protocol).states.tolist()
    assert rows(run.view("curious"), round=0) == rows(tapped(protocol), round=0, agent=5)
    assert edgeveil.attack(view, run.view("curious")).recovered == {}
    assert edgeveil.replay(run).verified


def test_an_altered_ciphertext_fails_authentication():
    cipher = Cipher(bytes(64))
    sealed = cipher.seal([1.5], 0)
    assert cipher.open(sealed, 0) == (1.5,)
    for text, round in ((sealed[:-1] + bytes([sealed[-1] ^ 1]), 0), (sealed, 1)):
        with pytest.raises(edgeveil.RunError, match="authentication"):
            cipher.open(text, round)


def test_a_missing_extra_is_named_with_its_install_command(monkeypatch):
    monkeypatch.setitem(sys.modules, "cryptography.hazmat.primitives.ciphers.aead", None)
    with pytest.raises(edgeveil.InputError, match=r"pip install '\.\[crypto\]'"):
        tapped(settings={"sealed": True})


@pytest.mark.parametrize("protocol", ["plain", "plain-continuous"])
def test_without_protection_one_agent_learns_values_that_it_never_hears(protocol):
    run = edgeveil.simulate("cycle:5", PAPER_VALUES, protocol=protocol, curious=0)
    result = edgeveil.attack(run.view("curious"))
    assert list(result.recovered.values()) == pytest.approx(PAPER_VALUES[1:])


@pytest.mark.parametrize(("protocol", "exposed"), [("edge", 0), ("edge-async", 5)])
def test_a_late_tap_reads_the_scrambling_only_where_it_is_repeated(protocol, exposed):
    run = tapped(protocol, observers=[{"name": "late", "tap": "all", "start": 3}])
    assert len(edgeveil.attack(run.view("late"), know=gain_of(run)).recovered) == exposed


def test_vector_states_are_recovered_whole():
    run = edgeveil.simulate("path:3", [[1, 2], [3, 4], [5, 9]], curious=1)
    result = edgeveil.attack(run.view("curious")).to_dict()
    assert result["recovered"] == {"0": pytest.approx([1, 2]), "2": pytest.approx([5, 9])}


def test_views_of_different_runs_are_not_pooled():
    with pytest.raises(edgeveil.InputError, match="different runs"):
        edgeveil.attack(tapped().view("eavesdropper"), tapped(seed=3, curious=1).view("curious"))


def test_a_runs_folder_is_no_view():
    run = edgeveil.simulate(scenario=EXAMPLES / "paper.toml")
    with pytest.raises(edgeveil.InputError, match=r"Give .*views/curious"):
        edgeveil.attack(run.log)


@pytest.mark.parametrize("options", [{"record": "first:4"}, {"rounds": 150, "burst": 20}])
@pytest.mark.slow
def test_links_that_stand_still_are_not_taken_for_states_that_have_settled(options):
    for seed in range(20):
        run = edgeveil.simulate(
            "path:6", range(6), protocol="edge-async", curious=1, loss=0.3, seed=seed, **options
        )
        result = edgeveil.attack(run.view("curious"))
        assert result.recovered in ({}, {"0": pytest.approx(0, abs=result.errors.get("0", 0))})
        assert all(abs(group.value - 14) <= group.error for group in result.sums)


def test_a_large_offset_does_not_turn_a_noisy_guess_into_a_recovery():
    run = edgeveil.simulate("ring:6", "normal:1e6,1", protocol="mo-murray", curious=0, seed=1)
    result = edgeveil.attack(run.view("curious"))
    assert (result.recovered, list(result.estimates)) == ({}, ["1", "5"])


def test_bars_come_with_a_warning_where_sigma_is_small():
    small, usual = (
        tapped("edge", REAL_VALUES, settings=settings) for settings in ({"sigma": 5}, {})
    )
    assert "too narrow" in repr(edgeveil.attack(small.view("eavesdropper")))
    assert "too narrow" not in repr(edgeveil.attack(usual.view("eavesdropper")))


def test_loss_for_good_is_never_presented_as_private():
    options = {"curious": 0, "retransmit": False, "drops": [{"link": "3:4", "round": 0}]}
    run = edgeveil.simulate("cycle:5", PAPER_VALUES, rounds=9, seed=1, **options)
    first, second = (row["value"] for row in rows(run.view("curious"), link="4:0", round="0-1"))
    assert second + run.settings["epsilon1"] * first == pytest.approx(PAPER_VALUES[4])
    assert "more may leak" in repr(edgeveil.attack(run.view("curious")))
    assert "4" in edgeveil.audit("cycle:5", **options).exposed
    assert "no proof of privacy" in repr(edgeveil.audit("cycle:5000", **options))


def test_contradictory_knowledge_is_refused():
    with pytest.raises(edgeveil.InputError, match="contradicts"):
        edgeveil.attack(tapped().view("eavesdropper"), know_value={1: 7, 2: 99})


def test_a_view_with_nothing_readable_says_so():
    late = [{"name": "late", "tap": "all", "start": 1000}]
    run = edgeveil.simulate("ring:4", range(4), protocol="plain", observers=late)
    assert "No number that can be read" in repr(edgeveil.attack(run.view("late")))


def headline(result):
    return result.sections()[0].title


def test_an_attacks_headline_names_the_attacker_and_all_that_it_was_given():
    run = tapped(values=REAL_VALUES, curious=1, rounds=3)
    view = run.view("eavesdropper")
    who = "What an eavesdropper on all links worked out"

    assert headline(edgeveil.attack(view)) == f"{who} without the secret epsilon1"
    assert headline(edgeveil.attack(view, know=gain_of(run))) == f"{who} with the secret epsilon1"
    assert headline(edgeveil.attack(view, know_value={2: REAL_VALUES[1]})) == (
        f"{who} without the secret epsilon1, given the value of agent 2"
    )
    assert headline(edgeveil.attack(run.view("curious"))) == "What agent 1 worked out"


@pytest.mark.parametrize(
    ("taps", "exposed"),
    [(["2:3", "3:2"], []), (["0:1", "1:0", "0:2", "2:0"], ["0"]), ("all", list("012345"))],
)
def test_the_secret_is_said_to_protect_only_those_whom_it_would_expose(taps, exposed):
    run = edgeveil.simulate(nx.barbell_graph(3, 0), "normal:50,10", tap=taps, seed=1)
    view = run.view("eavesdropper")
    result = edgeveil.attack(view)

    assert list(edgeveil.attack(view, know=gain_of(run)).recovered) == exposed
    assert result.exposed_with_secret == exposed
    assert ("With the secret epsilon1, which all" in repr(result)) == bool(exposed)
    assert ("know_value" in repr(result)) == (len(exposed) > 1)
    assert bool(result.advice) == bool(exposed)
    if len(exposed) > 1:
        assert list(edgeveil.attack(view, know_value={0: run.values[0]}).recovered) == exposed


@pytest.mark.parametrize("protocol", TAPPED)
def test_following_the_advice_to_encrypt_stops_an_eavesdropper_who_has_the_secret(protocol):
    (advice,) = edgeveil.attack(tapped(protocol, REAL_VALUES).view("eavesdropper")).advice
    run = tapped(protocol, REAL_VALUES, **advice.options)
    result = edgeveil.attack(run.view("eavesdropper"), know=gain_of(run))

    assert (result.recovered, result.advice) == ({}, [])


def test_an_attack_says_why_it_gives_no_estimate():
    run = edgeveil.simulate("ring:5", REAL_VALUES, curious=0, seed=1)
    result = edgeveil.attack(run.view("curious"))

    assert (result.estimates, result.unestimated) == ({}, list("1234"))
    assert "no proof of privacy" in dict(result.findings())["No estimate"]
    assert "only a quick attack" in " ".join(repr(run).split())


def test_results_answer_to_the_users_own_nodes():
    run = edgeveil.simulate("path:3", [3, 1, 4], curious=1, seed=1)
    result = edgeveil.attack(run.view("curious"))
    estimated = edgeveil.attack(tapped(values=REAL_VALUES, rounds=3).view("eavesdropper"))

    assert (result.recovered[2], result.errors[2] < 1e-6) == (pytest.approx(4), True)
    assert estimated.estimates[5] == estimated.estimates["5"]
    with pytest.raises(edgeveil.InputError, match=r"not 5\. This run's views: curious"):
        run.view(5)


def test_a_printed_run_shows_both_of_an_eavesdroppers_cases_and_attacks_only_once(monkeypatch):
    run = tapped(values=REAL_VALUES, rounds=3)
    without, with_secret = str(run).split("With the secret epsilon1")

    assert "Without the secret epsilon1" in without
    assert "nobody, by this attack" in without
    assert f"agent 1 = {REAL_VALUES[0]:.8g}" in with_secret
    monkeypatch.setattr(observer_summary, "quick_attack", None)
    assert "With the secret epsilon1" in run._repr_html_()


def test_the_attack_with_the_secret_is_made_only_on_demand():
    (summary,) = observer_summary.observer_summaries(tapped(values=REAL_VALUES, rounds=3), None)

    assert summary.to_dict()["recovered"] == []
    assert "with_secret" not in vars(summary)
    assert summary.to_dict(with_secret=True)["with_secret"]["recovered"] == list("12345")


def test_printing_a_run_never_raises(tmp_path, monkeypatch):
    class Own(Plain):
        pass

    edgeveil.simulate("ring:4", range(4), protocol=Own, curious=0, out=tmp_path / "own")
    assert "does not hold the code" in repr(edgeveil.Run(tmp_path / "own"))
    run = tapped(rounds=3)
    monkeypatch.setattr(observer_summary, "quick_attack", None)
    assert "Cannot decide  the attack failed" in repr(run)
    shutil.rmtree(run.log / "private")
    assert "has no private/ folder" in repr(edgeveil.Run(run.log))


def test_the_run_command_attacks_a_users_protocol(tmp_path):
    code = tmp_path / "own.py"
    code.write_text("from edgeveil.protocols import Plain\n\nclass Own(Plain):\n    pass\n")
    line = ["run", "--graph", "ring:3", "--values", "5,6,7", "--curious", "0"]
    shown = cli(*line, "--protocol", f"{code}:Own", "--out", tmp_path / "run").out

    assert "agent 1 = 6, agent 2 = 7" in shown
