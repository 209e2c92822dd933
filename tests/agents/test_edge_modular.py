"""The protocol that is private in the bits too."""

import itertools
from collections import Counter
from fractions import Fraction

import networkx as nx
import numpy as np
import pytest
from hypothesis import given, settings

import edgeveil
from edgeveil.agents.draws import Randomness
from edgeveil.protocols import EdgeModular
from support import balanced_digraph, cases, rows

VALUES = [7.25, -3.5, 1e6, 0.001, -15]


def modular(graph="ring:5", values=VALUES, **options):
    return edgeveil.simulate(graph, values, protocol="edge-modular", **{"seed": 1} | options)


def exact_mean(values, resolution="1e-9"):
    unit = Fraction(resolution)
    return float(sum(round(Fraction(value) / unit) for value in values) * unit / len(values))


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"latency": "exp:1", "loss": 0.3, "duplicate": 0.2},
        {"schedule": 0.6},
        {"weights": "metropolis"},
        {"settings": {"averaging": "momentum"}},
        {"settings": {"sealed": False}},
        {"agents": [{"name": "2", "pauses": [[1, 9]]}, {"name": "3", "start": 4}]},
        {"outages": [{"links": ["0:1", "1:0"], "start": 3}], "detect": 1},
    ],
)
def test_all_agents_end_on_the_same_exact_answer(options):
    run = modular(**options)

    assert run.converged
    assert run.states.tolist() == [exact_mean(VALUES)] * 5
    assert edgeveil.replay(run).verified


@pytest.mark.parametrize("scale", [1e-6, 1, 1e9, 1e17])
def test_vectors_on_directed_networks_are_exact_at_any_range(scale):
    random = np.random.default_rng(3)
    values = scale * random.normal(size=(7, 2))

    run = modular(balanced_digraph(random, 7, 2), values)

    assert run.states.tolist() == [[exact_mean(column) for column in values.T]] * 7


def test_values_are_rounded_to_the_resolution():
    run = modular("ring:3", [0.104, 0.296, -1.0], settings={"resolution": 0.01})

    assert run.states.tolist() == [-0.2] * 3


def test_a_sum_that_would_wrap_is_refused_and_the_remedy_works():
    with pytest.raises(edgeveil.InputError, match=r'would wrap .*"resolution": 1e-07'):
        modular(values=[1e21, -1e21, 0, 1, 2])
    assert modular(values=[1e21, -1e21, 0, 1, 2], settings={"resolution": 1e-7}).states[0] == 0.6
    with pytest.warns(edgeveil.EdgeveilWarning, match="rounds away"):
        modular(values=np.array(VALUES) * 1e-16)


def views_of(values, modulus):
    """Agent 0's every view on a complete network of three, over all masks of the other two."""
    names, counts = "012", Counter()
    options = {"resolution": 1.0, "modulus": modulus, "epsilon2": 0.25}
    for masks in itertools.product(range(modulus), repeat=4):
        agents, seen = {}, []
        for at, name in enumerate(names):
            agent = agents[name] = EdgeModular()
            agent.value, agent.settings, agent.agent_count = values[at], options, 3
            agent.out_neighbours, agent.weights = tuple(names.replace(name, "")), None
            agent.random = Randomness(None, ())
            agent.random.dictate([2, 3, *masks][2 * at : 2 * at + 2])
            agent.start()
        for round in range(3):
            sent = {name: agent.send(round) for name, agent in agents.items()}
            for name, agent in agents.items():
                heard = {j: sent[j] if round else sent[j][name] for j in agent.out_neighbours}
                agent.receive(round, heard)
                seen += heard.values() if name == "0" else ()
        counts[tuple(seen)] += 1
    return counts


def test_worlds_with_equal_sums_give_the_same_distribution_of_views():
    first = views_of([1, 0, 2], 5)

    assert first == views_of([1, 1, 1], 5) == views_of([1, 2, 0], 5)
    assert first != views_of([1, 0, 1], 5)
    # Two masks and one masked value are free, and each is uniform.
    assert set(first.values()) == {5} and len(first) == 5**3


def test_what_is_public_does_not_follow_the_values_and_masks_have_one_length():
    small, large = (modular(values=np.array(VALUES) * scale, tap="all") for scale in (1, 1e9))

    assert small.manifest.settings == large.manifest.settings
    lengths = {len(row["ciphertext"]) for run in (small, large) for row in rows(run, round="0")}
    assert len(lengths) == 1


@settings(max_examples=12)
@given(cases())
def test_attack_and_twin_follow_the_component_rule_bit_for_bit(case):
    values, sealed = case.values.round(6), bool(case.seed % 2)
    observers = {"curious": case.curious, "tap": case.tap, "settings": {"sealed": sealed}}
    run = modular(case.graph, values, seed=case.seed, **observers)
    truth = dict(zip(run.topology.names, run.values, strict=True))
    hidden = nx.Graph(link for link in case.graph.edges if sealed or link not in case.tap)
    hidden.add_nodes_from(case.graph)
    hidden.remove_nodes_from(case.curious)
    groups = {frozenset(map(str, group)) for group in nx.connected_components(hidden)}

    verdict, attack = edgeveil.audit(run=run), edgeveil.attack(*run.views.values())

    assert {*map(frozenset, verdict.sums), *(frozenset([a]) for a in verdict.exposed)} == groups
    sums = {frozenset(group.agents): group.value for group in attack.sums}
    sums |= {frozenset([name]): value for name, value in attack.recovered.items()}
    assert sums == pytest.approx({g: sum(map(truth.get, g)) for g in groups}, abs=1e-12)
    for group in verdict.sums[:1]:
        second = edgeveil.twin(run, agent=group[0], value=-123.456)
        assert second.matches and second.view_difference == 0 and second.warning is None
        assert second.run.rounds == run.rounds and -123.456 in second.values


def test_a_changed_subclass_is_not_vouched_for():
    class Telling(EdgeModular):
        def send(self, round):
            return super().send(round) if round < 1000 else self.value

    assert not edgeveil.audit("ring:5", protocol=Telling, curious=0).decided


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"loss": 0.1, "retransmit": False}, "cannot go on without a lost message"),
        ({"perturbations": {"0:1": 3}}, "Remove `perturbations`"),
        ({"settings": {"modulus": 1}}, "between 2 and 2"),
        ({"settings": {"resolution": 0}}, "out of range"),
        ({"engine": "arrays"}, "array engine cannot serve"),
    ],
)
def test_what_it_cannot_do_is_refused(options, words):
    with pytest.raises(edgeveil.InputError, match=words):
        modular(**options)


def test_a_late_joiner_has_no_mask_and_all_three_say_so():
    run = modular(agents=[{"name": "0", "start": 3}], tap="all")

    assert edgeveil.audit(run=run).exposed == ["0"]
    attack = edgeveil.attack(*run.views.values())
    assert attack.recovered == {"0": 7.25}
    assert attack.sums[0].value == pytest.approx(sum(VALUES[1:]), abs=1e-9)
    assert all(edgeveil.twin(run, agent=agent, value=2).view_difference == 0 for agent in (1, 4))
