"""The graded verdict on a page."""

import contextlib
import re
from unittest import mock

import networkx as nx
import pytest
from leaky_protocols import Masked

import edgeveil
from edgeveil import protocols
from edgeveil.privacy.results.attack import Attack
from edgeveil.report.grading import grade_observer

WITHOUT, WITH = "Without the secret epsilon1", "With the secret epsilon1"


@pytest.fixture(scope="module")
def ring():
    return edgeveil.simulate("ring:5", "normal:0,1", curious=0, tap="all", seed=1)


def test_a_runs_page_grades_each_observer_and_a_views_page_says_that_it_does_not(read_page, ring):
    page = read_page(ring)

    assert page.summary[:2] == ["What agent 0 (curious) can learn", "4 hidden"]
    # Of four independent values only the sum is learnt, which leaves 3/4 of each one's variance.
    assert "at least 86% of the uncertainty about each value remains" in page.words
    assert "Not judged: that takes the whole run" in read_page(ring.view("curious")).words


def test_exposed_never_stands_above_an_attack_of_the_other_case(read_page):
    # The taps hear all of the leaf's links, so with epsilon1 its masks can be taken off.
    run = edgeveil.simulate(nx.lollipop_graph(3, 1), "normal:0,1", tap=["2:3", "3:2"], seed=1)
    page = read_page(run)

    _, first, grades, attack, second, grades_with, attack_with, *_ = page.summary
    assert (first, second) == (WITHOUT, WITH)
    assert "exposed" not in grades and "recovered" not in attack
    assert grades_with.startswith("1 exposed")
    assert attack_with.startswith("This run's attack recovered the value of agent 3")
    (audit,), (attacks,) = page.audits, page.attacks
    assert audit.index(f"{WITHOUT}, which all agents share") < audit.index(WITH)
    titles = [text for text in attacks if " worked out " in text]
    assert [title.partition(" worked out ")[2] for title in titles] == [
        WITHOUT.lower(),
        WITH.lower(),
    ]


def test_an_eavesdroppers_own_page_names_the_case_that_it_cannot_show(read_page, ring):
    summary = read_page(ring.view("eavesdropper")).summary

    assert summary[1] == WITHOUT
    assert summary[3:5] == [WITH, "It may learn more. A view alone cannot show that."]


def test_a_card_has_the_terminals_findings_then_its_assumptions_then_its_advice(read_page):
    run = edgeveil.simulate("path:4", "normal:0,1", curious=1, seed=1)
    verdict = edgeveil.audit(run=run, curious=1)
    (card,) = read_page(run).audits

    finding = verdict.sections()[0].lines[0][1]
    assert finding.startswith("agent 0: its value is learnt exactly")
    in_order = [finding, verdict.assumptions["real_numbers"], verdict.advice[0].text]
    assert [text for text in card if text in in_order] == in_order


def test_a_page_says_when_its_attack_found_less_than_can_be_learnt(read_page):
    run = edgeveil.simulate("path:3", "normal:0,1", curious=1, seed=1)
    with mock.patch("edgeveil.report.attacked_views.quick_attack", return_value=Attack()):
        _, grades, attack, *_ = read_page(run).summary

    assert grades == "2 exposed"
    assert attack.endswith("It is a quick one, and the audit shows that more can be learnt.")


def test_a_withdrawn_claim_shows_no_spread(read_page):
    run = edgeveil.simulate("ring:5", [0, 1, 1, 0, 1], curious=0, seed=1)
    grade = grade_observer(run, run.view("curious"), [Attack()], None)
    page = read_page(run)

    assert (grade.cases[0].spread, grade.best_spread, grade.mean_spread) == ({}, None, None)
    assert page.summary[1] == "4 undecided"
    assert "%" not in page.words


@pytest.mark.parametrize("audit_fails", [False, True])
def test_no_case_is_graded_above_what_an_attack_reached(audit_fails):
    options = {"tap": "all", "settings": {"sealed": True}, "seed": 1}
    run = edgeveil.simulate("ring:5", "normal:0,1", **options)
    close = 0.02 * run.values.std()
    without = Attack(recovered={"1": 0.0}, estimates={"2": 0.0}, errors={"1": 0.0, "2": close})
    attacks = [without, Attack(recovered={"3": 0.0}, errors={"3": 0.0})]
    refusal = mock.patch(
        "edgeveil.report.grading.reach_verdict", side_effect=edgeveil.InputError("too large")
    )
    with refusal if audit_fails else contextlib.nullcontext():
        grade = grade_observer(run, run.view("eavesdropper"), attacks, None)

    first, second = ([case.grades[name] for name in "123"] for case in grade.cases)
    assert first[:2] == ["exposed", "estimated"] and first[2] != "exposed"
    assert second == ["exposed", "estimated", "exposed"]
    assert grade.best_spread == 0
    assert all(case.spread.get("2", 0) < 0.02 for case in grade.cases)


def test_a_page_says_how_far_it_looked(read_page):
    options = {"protocol": "mo-murray", "settings": {"phi": 0.98}, "tap": "all", "seed": 1}
    run = edgeveil.simulate("ring:5", range(5), **options)
    words = read_page(run).words

    assert "5 exposed" in words and "(looked at " in words
    assert ", or by the attack on the whole run" in words
    assert f" of {run.rounds:,} rounds" in words


@pytest.mark.slow
def test_a_network_too_large_to_follow_says_so(read_page):
    run = edgeveil.simulate("ring:2001", "normal:0,1", protocol="nozari", curious=0, rounds=2)

    assert "Not judged: an audit can follow the code for up to 2,000 values" in read_page(run).words


def test_a_users_error_in_the_verdict_is_escaped_and_loses_its_folders(read_page):
    class Fickle(protocols.Plain):
        broken = False

        def start(self):
            if self.broken:
                raise OSError("<img src=x> in /home/someone/gains")
            super().start()

    run = edgeveil.simulate("ring:4", range(4), protocol=Fickle, curious=0, seed=1)
    Fickle.broken = True
    page = read_page(run, protocol=Fickle)

    assert "Not judged: " in page.words
    assert "<img src=x> in …/gains" in page.words
    assert "<img" not in page.text
    assert "someone" not in page.text


def test_observers_beyond_the_eighth_are_said_not_to_be_judged(read_page):
    observers = [{"name": f"o{agent}", "curious": [agent]} for agent in range(9)]
    run = edgeveil.simulate("ring:9", range(9), protocol="plain", observers=observers, rounds=2)

    assert read_page(run).words.count("Not judged: a page judges its first 8 observers") == 1


def test_a_short_look_gives_way_to_what_the_attack_found_later(read_page):
    class NoisyLate(Masked):
        defaults = {"sigma": 100.0, "sealed": True}

        def send(self, round):
            late = self.value + self.random.noise(0.01) if round == 150 else 0.0
            return (self.state, late) if round else self.sent

        def receive(self, round, messages):
            super().receive(round, {j: m[0] for j, m in messages.items()} if round else messages)

    run = edgeveil.simulate("path:8", "normal:0,1", protocol=NoisyLate, tap="all", seed=1)
    words = read_page(run, protocol=NoisyLate).words

    assert (
        "8 estimated" in words
        and re.search(r"between [0-9.]+% and \d(\.\d)?%|: \d(\.\d)?% of", words)
        and "looked at" in words
    )
    assert "8 hidden" not in words
