"""The graded verdict on a page."""

from leaky_protocols import Masked

import edgeveil
from edgeveil import protocols


def test_a_runs_page_grades_each_observer_and_a_views_page_says_that_it_does_not(read_page):
    run = edgeveil.simulate("ring:5", range(5), curious=0, tap="all", seed=1)
    words = read_page(run).words

    # Of four independent values only the sum is learnt, which leaves 3/4 of each one's variance.
    assert "4 hidden (0.87 sd)" in words
    assert "5 exposed; blind: " in words
    assert "not judged: that takes the whole run" in read_page(run.view("curious")).words


def test_a_page_says_how_far_it_looked(read_page):
    options = {"protocol": "mo-murray", "settings": {"phi": 0.98}, "tap": "all", "seed": 1}
    run = edgeveil.simulate("ring:5", range(5), **options)
    words = read_page(run).words

    assert "5 exposed; looked at " in words
    assert f" of {run.rounds:,} rounds" in words


def test_a_network_too_large_to_follow_says_so(read_page):
    run = edgeveil.simulate("ring:2001", "normal:0,1", protocol="nozari", curious=0, rounds=2)

    assert "not judged: the code is followed for up to 2,000 values" in read_page(run).words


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

    assert "not judged: " in page.words
    assert "<img src=x> in …/gains" in page.words
    assert "<img" not in page.text
    assert "someone" not in page.text


def test_observers_beyond_the_eighth_are_said_not_to_be_judged(read_page):
    observers = [{"name": f"o{agent}", "curious": [agent]} for agent in range(9)]
    run = edgeveil.simulate("ring:9", range(9), protocol="plain", observers=observers, rounds=2)

    assert read_page(run).words.count("not judged: a page judges its first 8 observers") == 1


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

    assert "8 estimated (0.0" in words and "looked at" in words
    assert "8 hidden" not in words
