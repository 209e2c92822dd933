import numpy as np
import pytest

import edgeveil
from edgeveil.protocols import Plain
from support import EXAMPLES, PAPER_VALUES, rows


def continuous(step, **options):
    settings = {"c1": 0.8, "step": step}
    options = {"curious": 5, "tap": "all", "rounds": round(3 / step) + 6, "seed": 1, **options}
    return edgeveil.simulate("paper", protocol="edge-continuous", settings=settings, **options)


def headline(twin):
    return twin.sections()[0].title


def changed_links(first, second):
    pairs = zip(rows(first), rows(second), strict=True)
    return {(a["sender"], a["receiver"]) for a, b in pairs if abs(a["value"] - b["value"]) > 1e-9}


def test_the_papers_curious_twin_changes_one_message():
    run = edgeveil.simulate(scenario=EXAMPLES / "paper.toml")
    second = edgeveil.twin(run, view="curious", agent=3, value=10)
    assert second.values == pytest.approx([7, 3, 10, -11, -15])
    assert changed_links(run, second.run) == {("4", "3")}
    assert second.view_difference < 1e-13
    assert (second.run.rounds, second.run.manifest.settings) == (run.rounds, run.manifest.settings)
    assert edgeveil.replay(second.run).verified


def test_the_papers_eavesdropper_twin_has_its_printed_values():
    run = edgeveil.simulate(scenario=EXAMPLES / "paper.toml")
    second = edgeveil.twin(run, view="eavesdropper", agent=1, value=25.39)
    assert second.values == pytest.approx([25.39, -2.48, 18.64, 2.67, -50.22])
    assert second.run.settings["epsilon1"] == pytest.approx(1.8)
    assert changed_links(run, second.run) == set()


@pytest.mark.parametrize("view", ["curious", "eavesdropper"])
def test_continuous_twins_match_to_rounding(view):
    run = continuous(0.1)
    second = edgeveil.twin(run, view=view, agent=3, value=10)
    assert second.view_difference < 1e-11
    assert changed_links(run, second.run) == ({("4", "3")} if view == "curious" else set())
    assert second.values[2] == pytest.approx(10)


def test_the_papers_exponential_matches_to_the_integrators_second_order_stage_error():
    coarse, fine = (
        edgeveil.twin(continuous(step), view="curious", agent=3, value=10, shape="exponential")
        for step in (0.1, 0.05)
    )
    assert coarse.matches and fine.matches
    assert coarse.view_difference / fine.view_difference == pytest.approx(4, rel=0.15)


def test_a_setting_named_c1_does_not_make_a_users_protocol_continuous():
    class NoisyStart(Plain):
        defaults = {**Plain.defaults, "c1": 5.0}
        exact = False

        def start(self):
            super().start()
            self.state += self.random.noise(self.settings["c1"])

    run = edgeveil.simulate(
        "ring:4", [3, 1, 4, 8], protocol=NoisyStart, curious=0, rounds=6, seed=1
    )
    with pytest.raises(edgeveil.InputError, match="belongs to edge-continuous"):
        edgeveil.twin(run, agent=2, value=9, shape="exponential", protocol=NoisyStart)
    assert edgeveil.twin(run, agent=2, value=9, protocol=NoisyStart).matches


def test_a_twin_uses_the_scrambling_rounds_that_a_tap_missed():
    run = continuous(0.1, observers=[{"name": "late", "tap": "all", "start": 4}])
    second = edgeveil.twin(run, view=["late", "curious"], agent=3, value=10)
    assert second.view_difference < 1e-10


def test_a_tap_removed_before_the_averaging_exposes_less_than_the_rule_allows():
    watchers = {"curious": 0, "observers": [{"name": "brief", "tap": "all", "end": 1}]}
    run = edgeveil.simulate("star:5", PAPER_VALUES, seed=1, **watchers | {"curious": 1})
    verdict = edgeveil.audit("star:5", **watchers | {"curious": 1})
    assert (verdict.exposed, verdict.sums) == (["0"], [["2", "3", "4"]])
    attack = edgeveil.attack(*run.views.values())
    assert attack.recovered == {"0": pytest.approx(7)}
    assert [(total.agents, total.value) for total in attack.sums] == [
        (["2", "3", "4"], pytest.approx(-16))
    ]
    assert edgeveil.twin(run, agent=2, value=50).matches


def test_a_vector_twin_moves_every_coordinate_or_names_the_line_it_is_bound_to():
    run = edgeveil.simulate("ring:4", np.arange(8).reshape(4, 2), curious=0, tap="all", seed=1)
    second = edgeveil.twin(run, view="curious", agent=2, value="9,-9")
    assert (second.matches, second.values[2].tolist()) == (True, [9, -9])
    with pytest.raises(edgeveil.InputError, match="along one line"):
        edgeveil.twin(run, view="eavesdropper", agent=2, value=[9, -9])


def test_an_exposed_agent_has_no_twin_and_nothing_is_written(tmp_path):
    run = edgeveil.simulate("path:4", range(4), curious=1)
    with pytest.raises(edgeveil.NoTwinError, match="'0' is exposed"):
        edgeveil.twin(run, agent=0, value=5, out=tmp_path / "twin")
    assert not (tmp_path / "twin").exists()


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"settings": {"sigma": 1}}, "far-fetched"),
        ({"settings": {"sigma": 1, "distribution": "uniform"}}, "can rule it out"),
        ({"protocol": "scda"}, "can rule it out"),
    ],
)
def test_a_twin_says_when_its_draws_could_hardly_have_been_made(options, words):
    run = edgeveil.simulate("ring:5", range(5), curious=0, seed=1, **options)
    far = edgeveil.twin(run, agent=1, value=1000)
    assert words in far.method
    assert words in headline(far)
    assert "but" not in edgeveil.twin(run, agent=1, value=1.001).method


def test_a_difference_as_large_as_the_change_is_not_taken_for_rounding():
    lossy = {"retransmit": False, "drops": [{"link": "2:1", "round": 0}], "rounds": 50}
    run = edgeveil.simulate("ring:6", "normal:1e10,1", tap="0:1,1:0,1:2", seed=1, **lossy)
    assert not edgeveil.twin(run, agent=1, value=run.values[1] + 5).matches


def test_a_twin_for_a_curious_agent_allows_for_messages_lost_for_good():
    lossy = {"retransmit": False, "drops": [{"link": "2:1", "round": 0}], "rounds": 50}
    run = edgeveil.simulate("ring:6", "normal:0,1", curious=0, seed=1, **lossy)
    second = edgeveil.twin(run, agent=1, value=9)
    assert (second.values[1], second.view_difference < 1e-9) == (pytest.approx(9), True)


def test_a_change_so_large_that_rounding_shows_is_no_match():
    run = edgeveil.simulate("path:5", range(5), curious=1, seed=1)
    assert not edgeveil.twin(run, view=run.view("curious"), agent=3, value=1e20).matches


def test_a_twins_headline_holds_every_condition():
    def said(values, **options):
        run = edgeveil.simulate("ring:4", values, seed=1, **options)
        return headline(edgeveil.twin(run, agent=1, value=2))

    readings = np.pi * np.arange(4)
    assert "but" not in said(readings, curious=0)
    assert said(readings, tap="all").startswith("Without the secret epsilon1, an eavesdropper")
    assert "but these values are whole numbers" in said([3, 1, 4, 8], curious=0)
    assert "masks were given" in said(readings, curious=0, perturbations={"1:2": 0.001})
    assert "in the 3 rounds recorded" in said(readings, curious=0, record="first:3")
    assert said([3, 1, 4, 8], curious=0, protocol="edge-modular") == (
        "Agent 0 would see the same if agent 1 had the value 2 and agent 2 had 3."
    )


def test_a_twin_that_does_not_match_claims_nothing():
    run = edgeveil.simulate("path:5", range(5), curious=1, seed=1)
    assert headline(edgeveil.twin(run, agent=3, value=1e20)).startswith("Cannot decide")
