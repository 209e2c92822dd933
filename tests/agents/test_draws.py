"""Each kind of draw: its distribution, who knows it, and that it replays."""

from collections import Counter

import numpy as np
import pytest
from scipy import stats

import edgeveil
from edgeveil.protocols import Plain
from support import files_of, numbers_in


def drawing(draw, graph="ring:4", values=(1, 2, 3, 6), **options):
    """The run, and what ``draw`` gave each agent at the start. Replay must give the same."""
    drawn = {}

    class Drawing(Plain):
        needs = "connected"

        def start(self):
            super().start()
            drawn[self.name] = draw(self)

    run = edgeveil.simulate(graph, values, protocol=Drawing, **{"rounds": 2, "seed": 1} | options)
    live = dict(drawn)
    replayed = edgeveil.replay(run, protocol=Drawing, tap=options.get("tap"))
    assert replayed.verified
    assert repr(sorted(drawn.items())) == repr(sorted(live.items()))
    return run, live


def test_noise_is_shaped_like_the_state_unless_told_otherwise():
    def draw(agent):
        first, agent.state = agent.random.noise(), np.zeros((2, 3))
        shapes = [
            first,
            agent.random.noise(),
            agent.random.noise(shape=()),
            agent.random.public.noise(),
        ]
        agent.state = agent.value
        return [np.shape(noise) for noise in (*shapes, agent.random.noise(2, "laplace", 4))]

    assert drawing(draw, values=np.eye(4, 5))[1]["0"] == [(5,), (2, 3), (), (2, 3), (4,)]


def test_a_choice_is_uniform():
    _, drawn = drawing(lambda agent: [agent.random.choice({"a", "b", "c"}) for _ in range(900)])
    assert stats.chisquare(list(Counter(drawn["0"]).values())).pvalue > 0.01
    assert set(drawn["0"]) == {"a", "b", "c"}
    assert drawn["0"] != drawn["1"]


@pytest.mark.parametrize("modulus", [5, 2**61 - 1, 3 * 2**200])
def test_a_residue_is_a_python_integer_uniform_below_any_modulus(modulus):
    _, drawn = drawing(lambda agent: [agent.random.residue(modulus) for _ in range(500)])
    numbers = [number for residues in drawn.values() for number in residues]
    assert {type(number) for number in numbers} == {int}
    assert 0 <= min(numbers) <= max(numbers) < modulus
    for part in (lambda number: 5 * number // modulus, lambda number: number % 5):
        assert stats.chisquare(np.bincount([part(number) for number in numbers])).pvalue > 0.001


def test_the_only_residue_of_one_is_zero():
    assert drawing(lambda agent: agent.random.residue(1))[1]["0"] == 0


@pytest.mark.parametrize("graph", ["ring:4", "cycle:4"])
def test_both_ends_get_the_same_pair_noise_call_by_call(graph):
    def draw(agent):
        agent.random.noise(shape=int(agent.name) + 2)
        others = sorted({*agent.in_neighbours, *agent.out_neighbours})
        return {j: [agent.random.pair_noise(j, 3.0) for _ in range(300)] for j in others}

    _, drawn = drawing(draw, graph)
    assert all(noise == drawn[j][i] for i in drawn for j, noise in drawn[i].items())
    assert (
        len(
            {
                number
                for by_neighbour in drawn.values()
                for noise in by_neighbour.values()
                for number in noise
            }
        )
        == 1200
    )
    assert stats.kstest(drawn["0"]["1"], "norm", (0, 3)).pvalue > 0.01


def test_the_public_stream_is_the_same_for_all_and_follows_the_seed():
    def draw(agent):
        public, _ = agent.random.public, agent.random.noise(shape=int(agent.name) + 2)
        return public.uniform(), public.noise(5), public.choice("abcdef"), public.residue(2**80)

    (first,) = set(drawing(draw)[1].values())
    assert drawing(draw, seed=2)[1]["0"][0] != first[0]


def test_a_view_holds_exactly_the_draws_that_its_observer_knows():
    def draw(agent):
        random = agent.random
        pairs = {j: random.pair_noise(j, 1.0) for j in agent.in_neighbours}
        own = {random.noise(), random.uniform(), random.residue(2**40)}
        return {"own": own, "pairs": pairs, "public": random.public.noise(7)}

    run, drawn = drawing(draw, curious=0, tap="all")
    public = {drawn["0"]["public"]}
    known = {name: draws["own"] | set(draws["pairs"].values()) for name, draws in drawn.items()}
    everything = public.union(*known.values())
    assert numbers_in(run.view("curious").path) & everything == known["0"] | public
    assert numbers_in(run.view("eavesdropper").path) & everything == public
    live, added = (files_of(run.view(name).path) for name in ("eavesdropper", "eavesdropper-2"))
    assert live.keys() == added.keys()


@pytest.mark.parametrize(
    ("draw", "exposed"),
    [
        (lambda random: random.choice("ab"), ["1", "3"]),
        (lambda random: random.residue(7), None),
        (lambda random: random.public.uniform(), ["1", "3"]),
        (lambda random: random.noise(shape=2), ["1", "3"]),
    ],
)
@pytest.mark.slow
def test_the_audit_follows_every_draw_but_a_residue(draw, exposed):
    class Drawing(Plain):
        def send(self, round):
            draw(self.random)
            return self.state

    assert edgeveil.audit("ring:4", protocol=Drawing, curious=0, horizon=1).exposed == exposed
