"""An audit's claims against what real runs give away, and its advice against following it."""

import json

import networkx as nx
import numpy as np
import pytest

import edgeveil
from support import cli

VALUES = [12.51234567891, 40.2512345679, 7.01234567891, 3.51234567891, 61.1251234567]
LOST_MASK = {
    "detect": 3,
    "agents": [{"name": 3, "stop": 0.5}],
    "drops": [{"link": "3:4", "round": 0}],
}


def sent(view, link):
    return [message["value"] for message in edgeveil.log(view, link=link)]


def residue_of(digits):
    return sum(int(digit) << 16 * place for place, digit in enumerate(digits))


class UniformEachRound(edgeveil.Protocol):
    exact = False
    distribution = "uniform"

    def send(self, round):
        return self.value + self.random.noise(10.0, self.distribution)

    def receive(self, round, messages):
        self.state += (sum(messages.values()) / len(messages) - self.state) / (round + 1)


class NormalEachRound(UniformEachRound):
    distribution = "normal"


def test_every_honest_agent_gets_a_grade_under_its_own_node():
    verdict = edgeveil.audit(nx.path_graph(4), curious=1)
    assert verdict.grades == {"0": "exposed", "2": "hidden", "3": "hidden"}
    assert verdict.grades[0] == "exposed"
    assert 0 in verdict.exposed
    # Their sum is learnt, which halves the variance of each.
    assert verdict.spread[2] == pytest.approx(0.5**0.5, abs=0.01)
    assert {"passive_observers", "real_numbers", "gaussian_values"} <= verdict.assumptions.keys()
    printed = cli("audit", "--graph", "path:4", "--curious", 1, "--json").json()
    assert printed["grades"] == verdict.grades
    assert printed["assumptions"].keys() == verdict.assumptions.keys()


def test_code_that_cannot_be_followed_leaves_everyone_undecided():
    class Squares(NormalEachRound):
        def send(self, round):
            return self.value * self.value

    verdict = edgeveil.audit("ring:4", protocol=Squares, curious=0)
    assert set(verdict.grades.values()) == {"undecided"}
    assert str(verdict).splitlines()[1].split()[:2] == ["Cannot", "decide"]


def test_an_agent_whose_mask_was_lost_with_its_sender_is_exposed():
    scenario = {"values": VALUES, "protocol": "edge-modular", "curious": 0, "seed": 1, **LOST_MASK}
    run = edgeveil.simulate("cycle:5", **scenario)
    mask, digits = sent(run.view("curious"), "4:0")[:2]
    assert (mask + residue_of(digits)) % 2**96 * 1e-9 == pytest.approx(VALUES[4])
    assert edgeveil.audit(run).grades[4] == "exposed"
    assert edgeveil.audit("cycle:5", **scenario).grades[4] == "exposed"


@pytest.mark.slow
def test_a_random_schedule_is_judged_over_many_runs_in_whole_numbers_too():
    verdict = edgeveil.audit("ring:5", protocol="edge-modular", curious=0, schedule=0.6)
    assert verdict.draws == 200
    # Agent 1 is unmasked without the edge 1-2, and agent 2 without both of its edges.
    assert verdict.exposure[1] == pytest.approx(0.4, abs=0.1)
    assert verdict.exposure[2] == pytest.approx(0.16, abs=0.08)
    assert "hidden" not in verdict.grades.values()
    assert "any one of 200 random runs" in str(verdict).splitlines()[0]


@pytest.mark.slow
def test_a_survey_examines_many_runs_of_a_random_schedule():
    verdict = edgeveil.audit("ring:4", protocol="gupta", schedule=0.5, rounds=3)
    assert verdict.draws > 20
    assert set(verdict.survey.exposed_to) == {"0", "1", "2", "3"}


@pytest.mark.parametrize("protocol", ["edge", "gupta", "edge-modular"])
@pytest.mark.parametrize("sealed", [False, True])
def test_the_taps_that_a_survey_names_do_expose_the_agent(protocol, sealed):
    options = {"protocol": protocol, "settings": {"sealed": sealed}}
    survey = edgeveil.audit("ring:6", agent=2, **options)
    around = [("1", "2"), ("2", "1"), ("2", "3"), ("3", "2")]
    exposed = edgeveil.audit("ring:6", tap=around, **options).exposed
    assert (survey.survey.fewest_taps, exposed) == (([], []) if sealed else (around, ["2"]))
    assert ("with the secret epsilon1" in str(survey)) == (protocol == "edge" and not sealed)


def test_given_perturbations_get_no_claim_of_privacy():
    tiny = {f"{a}:{(a + step) % 5}": 0.001 for a in range(5) for step in (1, -1)}
    run = edgeveil.simulate("ring:5", VALUES, curious=0, perturbations=tiny, seed=1)
    assert sent(run.view("curious"), "1:0")[0] == pytest.approx(VALUES[1], abs=0.002)
    for verdict in (edgeveil.audit(run), edgeveil.audit("ring:5", curious=0, perturbations=tiny)):
        assert set(verdict.grades.values()) == {"undecided"}
        assert set(verdict.spread.values()) == {0}
        assert "%" not in str(verdict)


def test_under_uniform_noise_only_linear_attacks_are_ruled_out():
    options = {"curious": 0, "rounds": 200}
    uniform = edgeveil.audit("complete:4", protocol=UniformEachRound, **options)
    normal = edgeveil.audit("complete:4", protocol=NormalEachRound, **options)
    # The mean of 200 draws has the variance 1/2, which leaves 1/3 of the prior's.
    assert uniform.spread[1] == normal.spread[1] == pytest.approx(3**-0.5)
    assert (uniform.grades[1], normal.grades[1]) == ("no leak found", "hidden")
    assert "only linear attacks were ruled out" in str(uniform)


def test_values_with_few_digits_get_no_claim_and_advice_that_works():
    scenario = {"values": [1, 0, 0, 1, 1, 0], "curious": 0}
    verdict = edgeveil.audit("ring:6", **scenario)
    assert set(verdict.grades.values()) == {"undecided"}
    (advice,) = verdict.advice
    assert set(edgeveil.audit("ring:6", **scenario, **advice.options).grades.values()) == {"hidden"}


def test_whole_numbers_are_not_advised_where_they_cannot_run():
    unbalanced = nx.DiGraph([(0, 1), (1, 2), (2, 3), (3, 0), (0, 2)])
    verdict = edgeveil.audit(unbalanced, values=[1, 0, 0, 1], curious=0)
    assert verdict.warning
    assert "edge-modular" not in str(verdict)


def test_a_unanimous_group_is_not_called_hidden():
    votes = [0, 1, 1, 0, 1, 0]
    verdict = edgeveil.audit("ring:6", values=votes, protocol="edge-modular", curious=[0, 3])
    assert verdict.grades == {"1": "undecided", "2": "undecided", "4": "hidden", "5": "hidden"}


def test_an_eavesdroppers_two_cases_are_both_named():
    verdict = edgeveil.audit("path:4", tap=["0:1", "1:0"])
    without, with_it = str(verdict).split("With the secret epsilon1")
    assert "Without the secret epsilon1" in without
    assert "agent 0: its value is learnt exactly" in with_it
    assert "agent 0: its value is learnt exactly" not in without
    assert (verdict.to_dict()["blind"]["grades"]["0"], verdict.grades[0]) != ("exposed",) * 2


@pytest.mark.parametrize(
    ("graph", "options"),
    [
        (nx.star_graph(3), {"curious": 0}),
        (nx.path_graph(5), {"curious": 1}),
        (nx.path_graph(5), {"curious": 1, "tap": "all"}),
        (nx.cycle_graph(5), {"tap": "all"}),
        (
            nx.cycle_graph(5),
            {"tap": "all", "protocol": "edge-modular", "settings": {"sealed": False}},
        ),
        (nx.cycle_graph(5), {"curious": 0, "settings": {"sigma": 0.01}}),
        (nx.path_graph(5), {}),
    ],
)
def test_following_all_the_advice_leaves_nobody_exposed_or_estimated(graph, options):
    verdict = edgeveil.audit(graph, **options)
    assert {"exposed", "estimated"} & set(verdict.grades.values())
    mended = graph.copy()
    for advice in verdict.advice:
        options = options | advice.options
        mended.add_edges_from((int(first), int(second)) for first, second in advice.links)
    assert not {"exposed", "estimated"} & set(edgeveil.audit(mended, **options).grades.values())


def test_sealing_is_not_advised_where_the_taps_gain_nothing_from_the_masks():
    assert edgeveil.audit("ring:6", tap="0:1").advice == []


def test_rows_that_could_be_exchanged_are_not_attributed():
    rows = list(np.random.default_rng(1).normal(size=(4, 1, 4)))
    rows[0] = np.random.default_rng(2).normal(size=(6, 4))
    options = {"rows": True, "protocol": "least-squares", "curious": [0, 3]}
    for table in rows:
        table[:, 0] = 1
    verdict = edgeveil.audit("ring:4", values=rows, **options)
    # The sums of products are the same whichever of the two holds which row.
    assert verdict.exposed == []
    assert verdict.grades == {"1": "undecided", "2": "undecided"}
    assert "not which row is whose" in verdict.functions["{1, 2}"][-1]


def test_a_column_that_is_1_in_a_single_row_shows_that_row_but_not_its_owner():
    rows = np.random.default_rng(1).normal(size=(4, 5, 4))
    rows[..., 2] = 0
    rows[2, 3, 2] = 1
    honest = np.vstack(rows[1:])
    assert honest[:, 2] @ honest == pytest.approx(rows[2, 3])
    options = {"rows": True, "protocol": "least-squares", "curious": 0}
    verdict = edgeveil.audit("ring:4", values=list(rows), **options)
    assert set(verdict.functions) == {"{1, 2, 3}"}
    assert "not 0 in column 3, but not whose" in verdict.functions["{1, 2, 3}"][-1]
    assert "exchanged" in verdict.assumptions["rows"]


def test_a_runs_folder_can_be_audited_as_the_first_argument(tmp_path):
    run = edgeveil.simulate("path:4", VALUES[:4], curious=1, seed=1, out=tmp_path / "run")
    expected = edgeveil.audit(run=run).to_dict()
    assert expected["exposed"] == ["0"]
    assert edgeveil.audit(tmp_path / "run").to_dict() == edgeveil.audit(run).to_dict() == expected
    assert json.loads(cli("audit", tmp_path / "run", "--json").out) == expected


class Geometric(NormalEachRound):
    def start(self):
        self.mask = 0
        while self.random.uniform() < 0.9:
            self.mask += 1

    def send(self, round):
        return self.value + self.mask


def test_a_headline_names_the_length_of_run_that_it_holds_for():
    verdict = edgeveil.audit("path:4", protocol="pdmm", curious=0)
    assert str(verdict).splitlines()[0].endswith(f"in a run of up to {verdict.horizon} rounds")
    assert "Another seed may take longer" in verdict.assumptions["rounds"]


def test_a_headline_says_when_it_takes_random_choices_for_known_and_an_attack_gives_up():
    run = edgeveil.simulate("ring:4", VALUES[:4], protocol=Geometric, curious=0, rounds=2, seed=3)
    headline = str(edgeveil.audit(run, protocol=Geometric)).splitlines()[0]
    assert headline.endswith("if it knows the agents' random choices")
    attack = edgeveil.attack(run.view("curious"), protocol=Geometric)
    assert (attack.decided, attack.recovered) == (False, {})


def test_a_view_that_may_hold_nothing_exposes_agents_only_at_worst():
    late = [{"name": "van", "tap": "all", "start": 500}]
    run = edgeveil.simulate("ring:5", VALUES, protocol="edge-async", observers=late, seed=1)
    assert list(edgeveil.log(run.view("van"))) == []
    assert "Exposed at worst" in str(edgeveil.audit(run))
    rows = list(np.random.default_rng(1).normal(size=(4, 1, 2)))
    fit = {"rows": True, "protocol": "least-squares", "settings": {"sealed": False}}
    masks_only = [{"name": "van", "tap": "all", "end": 1}]
    assert (
        "upper_bound"
        in edgeveil.audit("ring:4", values=rows, observers=masks_only, **fit).assumptions
    )


def test_a_sum_that_fits_one_choice_of_votes_is_no_hiding_place():
    options = {"protocol": "edge-modular", "curious": [0, 3]}
    run = edgeveil.simulate("ring:6", [0, 1, 1, 5, 0, 5], seed=1, **options)
    assert edgeveil.attack(run.view("curious"), possible=[0, 1, 5]).recovered == {"1": 1, "2": 1}
    assert edgeveil.audit(run).grades == {
        "1": "undecided",
        "2": "undecided",
        "4": "hidden",
        "5": "hidden",
    }
    for votes, withdrawn in (([0, 1, 1, 1, 1], True), ([0, 0, 1, 1, 1], False)):
        survey = edgeveil.audit("ring:5", values=votes, protocol="edge-modular")
        assert ("undecided" in survey.grades.values()) == withdrawn
        assert ("no agent learns" in str(survey)) != withdrawn


def test_a_coarse_resolution_stands_in_the_headline():
    verdict = edgeveil.audit(
        "path:3", protocol="edge-modular", settings={"resolution": 0.5}, curious=1
    )
    assert str(verdict).splitlines()[0].endswith("rounded to multiples of 0.5")


@pytest.mark.parametrize("unit", [1e20, 1e-12])
def test_whole_numbers_are_not_advised_for_values_that_they_cannot_hold(unit):
    verdict = edgeveil.audit("ring:4", values=np.array([1, 0, 2, 1]) * unit, curious=0)
    assert verdict.warning
    assert verdict.advice == []
