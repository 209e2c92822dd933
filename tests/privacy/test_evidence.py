"""Every verdict has evidence: an attack for what is learnt, and a twin for what is hidden."""

from fractions import Fraction

import flint
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import edgeveil
from edgeveil.protocols import Edge, EdgeContinuous
from support import cases, laplacian

VARIANTS = {
    "discrete": {"protocol": "edge"},
    "continuous": {"protocol": "edge-continuous"},
    "momentum": {"settings": {"averaging": "momentum"}},
    "async": {"protocol": "edge-async", "loss": 0.3, "latency": "exp:1"},
    "sealed": {"settings": {"sealed": True}},
}


def has_twin(run, agent, **options):
    try:
        second = edgeveil.twin(run, agent=agent, value=77, **options)
    except edgeveil.NoTwinError:
        return False
    assert second.view_difference < 1e-8
    assert second.values[int(agent)] == pytest.approx(77)
    assert second.run.average == pytest.approx(run.average)
    return True


def check_theorem(graph, values, protocol, seed):
    for curious in graph:
        run = edgeveil.simulate(
            graph, values, protocol=protocol, curious=curious, seed=seed, rounds=18
        )
        assert run.states.sum() == pytest.approx(sum(values))
        recovered = edgeveil.attack(run.view("curious")).recovered
        for target in (agent for agent in graph if agent != curious):
            leaf = {*graph.predecessors(target), *graph.successors(target)} == {curious}
            assert (str(target) in recovered, has_twin(run, target)) == (leaf, not leaf)
            if leaf:
                assert recovered[str(target)] == pytest.approx(values[target], abs=1e-10)


@pytest.mark.parametrize("protocol", ["edge", "edge-continuous"])
@settings(max_examples=8)
@given(cases(most_agents=5))
@pytest.mark.slow
def test_each_target_is_either_a_recovered_leaf_or_has_a_twin(protocol, case):
    check_theorem(case.graph, case.values, protocol, case.seed)


def sabotage_with(monkeypatch, sabotage):
    for kind in (Edge, EdgeContinuous):

        def sabotaged(self, round, send=kind.send):
            messages = send(self, round)
            return sabotage(self, messages) if isinstance(messages, dict) else messages

        monkeypatch.setattr(kind, "send", sabotaged)


def break_cancellation(self, messages):
    self.sent = dict.fromkeys(messages, self.state)
    return messages


def share_one_perturbation(self, messages):
    self.sent = dict.fromkeys(messages, next(iter(messages.values())))
    return self.sent


@pytest.mark.parametrize("protocol", ["edge", "edge-continuous"])
@pytest.mark.parametrize("sabotage", [break_cancellation, share_one_perturbation])
@pytest.mark.slow
def test_that_check_fails_on_a_broken_protocol(monkeypatch, protocol, sabotage):
    graph = edgeveil.graph([(0, 1), (1, 2), (2, 0), (0, 3)]).to_networkx().to_directed()
    graph = type(graph)((int(a), int(b)) for a, b in graph.edges)
    check_theorem(graph, [1, 2, 3, 4], protocol, 1)
    sabotage_with(monkeypatch, sabotage)
    with pytest.raises(AssertionError):
        check_theorem(graph, [1, 2, 3, 4], protocol, 1)


@pytest.mark.filterwarnings("ignore::edgeveil.EdgeveilWarning")
@pytest.mark.parametrize(
    ("sabotage", "failing"),
    [
        (break_cancellation, {"Theorem 1", "Theorem 2", "Theorem 3", "Theorem 4", "Theorem 5"}),
        (share_one_perturbation, {"Curious twin", "Theorem 2", "Theorem 5"}),
    ],
)
@pytest.mark.slow
def test_the_papers_claims_fail_on_a_broken_protocol(monkeypatch, sabotage, failing):
    sabotage_with(monkeypatch, sabotage)
    result = edgeveil.paper()
    assert not result.holds
    assert failing <= {claim.name.partition(",")[0] for claim in result.claims if not claim.holds}


@pytest.mark.parametrize("variant", VARIANTS)
@settings(max_examples=10)
@given(cases(most_agents=6), st.booleans())
@pytest.mark.slow
def test_what_the_audit_calls_learnt_is_attacked_and_the_rest_has_twins(variant, case, insiders):
    options = VARIANTS[variant]
    graph = case.graph.to_undirected() if variant == "momentum" else case.graph
    watchers = {"curious": case.curious if insiders or not case.tap else [], "tap": case.tap}
    rounds = None if variant == "async" else 30 if variant == "continuous" else 10
    run = edgeveil.simulate(graph, case.values, seed=case.seed, tol=1e-11, **options, **watchers)
    verdict = edgeveil.audit(graph, settings=options.get("settings"), **watchers)
    gain = {key: run.settings[key] for key in ("epsilon1", "c1") if key in run.settings}
    found = edgeveil.attack(*run.views.values(), know=gain)
    if run.rounds > 8:
        assert (list(found.recovered), [each.agents for each in found.sums]) == (
            verdict.exposed,
            verdict.sums,
        )
    for agents, value, error in [([a], v, found.errors[a]) for a, v in found.recovered.items()]:
        assert abs(value - case.values[int(agents[0])]) <= error < 1e-4
    for agents, value, error in found.sums:
        assert abs(value - sum(case.values[int(name)] for name in agents)) <= error < 1e-3
    short = edgeveil.simulate(graph, case.values, seed=1, rounds=rounds, **options, **watchers)
    for agent in [name for group in verdict.sums for name in group][:3]:
        assert has_twin(short, agent)
    if watchers["curious"]:
        assert not any(has_twin(short, agent) for agent in verdict.exposed)


def learnt_by_elimination(graph, curious, tap):
    """The groups whose sums follow from the paper's equations, over the rationals."""
    agents, links = len(graph), list(graph.edges)
    secrets = np.array(
        [[Fraction(x) for x in row] for row in np.eye(agents + len(links), dtype=int)]
    )
    states = secrets[:agents]
    first = {link: states[link[0]] + secrets[agents + at] for at, link in enumerate(links)}
    seen = [link for link in links if link in tap or set(link) & set(curious)]
    known = [states[agent] for agent in curious] + [first[link] for link in seen]
    states = states.copy()
    for (sender, receiver), message in first.items():
        states[receiver] += Fraction(3, 7) * message
        states[sender] -= Fraction(3, 7) * message
    for _ in range(agents + 1):
        known += [states[sender] for sender, _ in seen]
        states = states - laplacian(graph).astype(int).astype(object) @ states / agents
    cells = [flint.fmpq(int(x.numerator), int(x.denominator)) for row in known for x in row[::-1]]
    reduced, rank = flint.fmpq_mat(len(known), len(secrets), cells).rref()
    pure = [row[::-1][:agents] for row in reduced.tolist()[:rank] if not any(row[: len(links)])]
    assert all(x in (0, 1) for row in pure for x in row)
    groups = [[str(agent) for agent in range(agents) if row[agent]] for row in pure]
    return sorted(group for group in groups if int(group[0]) not in curious)


@settings(max_examples=40)
@given(cases())
def test_rule_and_general_auditor_agree_with_independent_exact_elimination(case):
    expected = learnt_by_elimination(case.graph, case.curious, case.tap)
    watchers = {"curious": case.curious, "tap": case.tap}
    # A subclass has no shortcut, so only its code speaks for it.
    for protocol in (None, type("Own", (Edge,), {})):
        verdict = edgeveil.audit(case.graph, protocol=protocol, **watchers)
        assert ("component rule" in verdict.method) == (protocol is None)
        assert sorted([[name] for name in verdict.exposed] + verdict.sums) == expected
        assert verdict.combinations == []


@settings(max_examples=8)
@given(cases())
def test_the_code_in_continuous_time_agrees_with_independent_exact_elimination(case):
    watchers = {"curious": case.curious, "tap": case.tap}
    verdict = edgeveil.audit(case.graph, protocol="edge-continuous", horizon=260, **watchers)
    assert "component rule" not in verdict.method
    learnt = sorted([[name] for name in verdict.exposed] + verdict.sums)
    assert learnt == learnt_by_elimination(case.graph, case.curious, case.tap)
