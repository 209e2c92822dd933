"""Votes, counts and rounded readings: what the bits of the messages give away."""

import itertools
from collections import Counter

import networkx as nx
import numpy as np
import pytest
import random_readings
from leaky_protocols import Masked

import edgeveil
from edgeveil.privacy.attacks.possible_values import parse_possible_values
from edgeveil.privacy.attacks.telling_sums import values_fixed_by_sums
from edgeveil.privacy.results.attack import Attack, GroupSum
from support import PAPER_VALUES, cli

FIRST_ROUNDS = {"edge": 3, "edge-async": 12, "edge-continuous": 54}
READINGS = np.random.default_rng(0).normal(50, 10, 34)
VOTES = np.random.default_rng(0).integers(0, 2, 34)


def tapped(values, protocol="edge", graph="karate", **options):
    options = {"tap": "all", "seed": 1, "rounds": FIRST_ROUNDS.get(protocol, 3)} | options
    return edgeveil.simulate(graph, values, protocol=protocol, **options)


def by_name(values):
    return {str(agent): value for agent, value in enumerate(np.asarray(values).tolist())}


@pytest.mark.parametrize("protocol", FIRST_ROUNDS)
@pytest.mark.parametrize("values", [VOTES, READINGS.round(2), READINGS.round(8)])
def test_a_blind_eavesdropper_reads_values_with_few_decimals(protocol, values):
    result = edgeveil.attack(*tapped(values, protocol).views.values())

    assert result.recovered == pytest.approx(by_name(values), abs=1e-9)


@pytest.mark.parametrize("protocol", FIRST_ROUNDS)
def test_full_precision_gives_the_grid_attack_nothing(protocol):
    assert not edgeveil.attack(*tapped(READINGS, protocol).views.values()).recovered


def test_one_column_of_votes_gives_away_the_other():
    values = np.column_stack((READINGS, VOTES))
    result = edgeveil.attack(*tapped(values).views.values())

    assert np.array(list(result.recovered.values())) == pytest.approx(values, abs=1e-8)


def test_taps_around_a_few_agents_are_enough_for_those():
    graph, few = nx.karate_club_graph().to_directed(), {4, 9, 11, 20}
    run = tapped(READINGS.round(1), tap=[link for link in graph.edges if few & set(link)])

    result = edgeveil.attack(*run.views.values())

    assert result.recovered == {str(agent): READINGS.round(1)[agent] for agent in few}


def test_perturbations_on_a_grid_leave_many_gains_so_none_is_taken():
    ring = nx.cycle_graph(5, nx.DiGraph)
    given = dict(zip(ring.edges, [20, -40, 10, 70, -30], strict=True))
    run = tapped(PAPER_VALUES, graph=ring, perturbations=given, settings={"epsilon1": 1.5})

    assert not edgeveil.attack(*run.views.values()).recovered


@pytest.mark.parametrize("attack", random_readings.ATTACKS)
@pytest.mark.slow
def test_no_attack_on_the_bits_recovers_a_wrong_value_on_small_networks(attack):
    counts = sum((random_readings.outcome(attack, seed) for seed in range(30)), Counter())

    assert counts["recovered"] > counts["values"] / 5


@pytest.mark.parametrize("protocol", [*FIRST_ROUNDS, "huang", "nozari"])
def test_one_curious_agent_reads_most_votes_in_the_low_bits_even_if_sealed(protocol):
    settings = {"sealed": True} if protocol in FIRST_ROUNDS else {}
    run = tapped(
        VOTES[:20], protocol, "complete:20", tap=None, curious=0, settings=settings, rounds=3
    )

    result = edgeveil.attack(run.view("curious"), possible=[0, 1])

    assert len(result.recovered) >= 12
    assert result.recovered.items() <= by_name(VOTES).items()


def test_the_low_bits_attack_follows_a_users_code():
    class Scaled(Masked):
        def start(self):
            self.sent = {j: self.state - 30 * self.random.noise(2.0) for j in self.out_neighbours}

    class Shifted(Masked):
        def start(self):
            self.sent = {j: self.state + 0.1 + self.mask() for j in self.out_neighbours}

    def attacked(protocol):
        run = tapped(VOTES[:12], protocol, "complete:12", tap=None, curious=0)
        return edgeveil.attack(run.view("curious"), possible="0,1", protocol=protocol)

    assert len(attacked(Scaled).recovered) >= 7
    assert attacked(Scaled).recovered.items() <= by_name(VOTES).items()
    assert not attacked(Shifted).recovered


def test_four_taps_give_a_whole_number_below_a_hundred():
    run = tapped([17, 80, 43, 5, 66], graph="complete:5", tap=["2:0", "2:1", "2:3", "2:4"])

    result = cli("attack", run.view("eavesdropper").path, "--possible", "0..100", "--json")

    assert result.json()["recovered"] == {"2": 43}


@pytest.mark.parametrize(
    ("possible", "words"),
    [
        ("0,1", "no possible value fits"),
        ("1", "from 2 to"),
        ("1,1", "different values"),
        ("0..1:0.3", "in whole steps"),
        ("0..1:0", "in whole steps"),
        ("5..1", "in whole steps"),
        ("0..x", "is no range"),
        ("0..1000000000", "from 2 to"),
        ("yes,no", "cannot be 'yes'"),
    ],
)
def test_a_list_of_possible_values_that_cannot_be_right_is_refused(possible, words):
    run = tapped([2, 3, 4, 5, 6], graph="complete:5")

    with pytest.raises(edgeveil.InputError, match=words):
        edgeveil.attack(*run.views.values(), possible=possible)


def test_two_runs_on_the_same_values_give_an_eavesdropper_all_of_them():
    runs = [tapped(READINGS), tapped(READINGS, "edge-async", seed=2)]
    views = [run.view("eavesdropper").path for run in runs]

    assert cli("attack", *views, "--same-values", "--json").json()["recovered"] == pytest.approx(
        by_name(READINGS), abs=1e-8
    )
    assert "add --same-values" in cli("attack", *views).err


def test_the_same_run_twice_gives_no_more_and_other_values_are_noticed():
    def pooled(*runs):
        return edgeveil.attack(*(run.view("eavesdropper") for run in runs), same_values=True)

    assert not pooled(tapped(READINGS), tapped(READINGS)).recovered
    with pytest.raises(edgeveil.InputError, match="not on the same values"):
        pooled(tapped(READINGS), tapped(READINGS[::-1], seed=2))


def test_sums_from_different_runs_give_a_value_that_neither_gives():
    values = READINGS[:7]
    runs = [edgeveil.simulate("path:7", values, curious=agent, seed=agent) for agent in (2, 4)]
    views = [run.view("curious") for run in runs]

    assert not any(edgeveil.attack(view).recovered for view in views)
    result = edgeveil.attack(*views, same_values=True)
    assert result.recovered == pytest.approx({"3": values[3]}, abs=1e-5)


def test_noise_averages_out_over_runs():
    runs = [tapped(READINGS, "nozari", seed=seed, rounds=1) for seed in range(9)]
    once = edgeveil.attack(runs[0].view("eavesdropper"))
    result = edgeveil.attack(*(run.view("eavesdropper") for run in runs), same_values=True)

    assert result.errors["0"] == pytest.approx(once.errors["0"] / 3)
    assert edgeveil.score(result, runs[0]).coverage > 0.85


def test_audit_twin_and_summary_warn_of_values_on_a_grid_and_name_the_repair(tmp_path):
    for values, warned in ((VOTES[:5], True), (READINGS[:5].round(3), True), (READINGS[:5], False)):
        run = edgeveil.simulate("ring:5", values, curious=0, seed=1)
        results = [
            edgeveil.audit("ring:5", values=values, curious=0),
            edgeveil.audit("ring:5", values=values),
            edgeveil.audit(run=run),
            edgeveil.twin(run, agent=2, value=1),
        ]
        assert ['protocol="edge-modular"' in str(result) for result in results] == [warned] * 4
        assert [bool(result.to_dict().get("warning")) for result in results] == [warned] * 4
    line = ["run", "--graph", "ring:5", "--values", "0,1,1,0,1", "--curious", "0"]
    assert "attack --possible" in cli(*line, "--out", tmp_path / "votes").out


@pytest.mark.parametrize("form", ["divided", "detour"])
def test_a_formula_that_rounds_otherwise_never_drops_the_true_vote(form):
    class Roundabout(Masked):
        def start(self):
            noises = {j: self.random.noise(30.0) for j in self.out_neighbours}
            self.sent = {
                j: self.state + (noise / 3 if form == "divided" else noise + 5 - 5)
                for j, noise in noises.items()
            }

    run = tapped(VOTES[:16], Roundabout, "complete:16", tap=None, curious=0)
    result = edgeveil.attack(run.view("curious"), possible="0,1", protocol=Roundabout)

    assert result.recovered == pytest.approx({j: VOTES[int(j)] for j in result.recovered}, abs=1e-9)
    assert len(result.recovered) >= 10 if form == "divided" else not result.recovered


def test_given_perturbations_have_no_low_bits_to_read():
    run = tapped([1, 0, 1, 0], graph="cycle:4", tap=None, curious=1, perturbations={"0:1": -143.1})

    assert "0" not in edgeveil.attack(run.view("curious"), possible="0,1").recovered


def test_the_grid_attack_works_under_a_schedule():
    for seed in range(4):
        run = tapped(VOTES[:8], graph="complete:8", schedule=0.4, seed=seed, rounds=12)
        assert edgeveil.attack(*run.views.values()).recovered == by_name(VOTES[:8])
        run = tapped(READINGS[:8], graph="ring:8", schedule=0.2, seed=seed, rounds=12)
        assert not edgeveil.attack(*run.views.values()).recovered


def test_one_real_number_among_votes_does_not_silence_the_warning():
    assert edgeveil.audit("ring:5", values=[np.pi, 1, 0, 1, 1], tap="all").warning


def attack_on_votes(graph, votes, curious, **options):
    run = edgeveil.simulate(graph, votes, protocol="edge-modular", curious=curious, seed=1)
    return edgeveil.attack(run.view("curious"), **{"possible": "0,1"} | options)


def test_votes_that_a_sum_fixes_are_recovered_and_no_others():
    result = attack_on_votes("ring:6", [0, 1, 1, 0, 1, 0], curious=[0, 3])

    assert result.recovered == {"1": 1, "2": 1}
    assert result.unestimated == ["4", "5"]


def test_a_sum_fixes_the_votes_that_remain_beside_a_known_one():
    result = attack_on_votes("ring:5", [0, 0, 1, 1, 1], curious=0, know_value={1: 0})

    assert result.recovered == {"2": 1, "3": 1, "4": 1}


def test_a_sum_fixes_each_column_of_a_vector_by_itself():
    votes = [[0, 0], [1, 0], [1, 0], [0, 0], [1, 1], [1, 0]]
    result = attack_on_votes("ring:6", votes, curious=[0, 3])

    assert {name: list(row) for name, row in result.recovered.items()} == {"1": [1, 0], "2": [1, 0]}
    assert result.combinations == [({"4#1": 1}, 1, 0), ({"5#1": 1}, 1, 0)]


def test_nothing_follows_from_a_list_that_another_sum_refutes():
    result = attack_on_votes("ring:6", [0, 2, 0, 0, 3, 4], curious=[0, 3])

    assert not result.recovered
    assert "cannot be whole" in result.notes[-1]


@pytest.mark.parametrize("possible", [[0, 1], [0, 1, 2], [0, 1, 10], [-3, 0, 2, 9], [0, 5, 7, 20]])
@pytest.mark.parametrize("members", [2, 3, 5])
def test_a_sum_fixes_its_members_exactly_when_one_assignment_fits(possible, members):
    names = list("abcde"[:members])
    assignments = list(itertools.product(possible, repeat=members))
    fitting = Counter(map(sum, assignments))
    for total, values in {sum(values): values for values in assignments}.items():
        found = Attack(sums=[GroupSum(names, total + 1e-7, 1e-6)])
        fixed = values_fixed_by_sums(found, {}, np.array(possible, float), dimension=1)
        assert fixed.recovered == (
            dict(zip(names, values, strict=True)) if fitting[total] == 1 else {}
        )


@pytest.mark.parametrize("text", ["-1..10:0.1", "-1.0..10.0"])
def test_a_range_with_steps_has_the_very_floats_of_typed_readings(text):
    typed = [float(f"{tenths}e-1") for tenths in range(-10, 101)]

    assert parse_possible_values(text).tolist() == typed


def test_readings_with_one_decimal_are_read_from_the_low_bits_until_the_advice_is_followed():
    readings = [0.3, 0.7, 0.6, 0.1, 0.9, 0.3, 0.2, 0.8]
    options = {"graph": "complete:8", "tap": None, "curious": 0}
    result = edgeveil.attack(tapped(readings, **options).view("curious"), possible="0..1:0.1")

    assert result.recovered
    assert result.recovered.items() <= by_name(readings).items()
    (advice,) = result.advice
    repaired = tapped(readings, **options, **advice.options)
    assert not edgeveil.attack(repaired.view("curious"), possible="0..1:0.1").recovered


def test_whole_numbers_are_not_advised_where_they_cannot_mask_everyone():
    run = tapped(VOTES[:8], graph="complete:8", schedule=0.4, seed=0, rounds=12)
    result = edgeveil.attack(*run.views.values())

    assert result.recovered
    assert "edge-modular" not in repr(result) + repr(run)
