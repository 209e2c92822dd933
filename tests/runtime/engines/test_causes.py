"""A run that a fault has spoilt names that fault, and a remedy that works."""

import warnings

import numpy as np
import pytest

import edgeveil
from edgeveil.agents.built_in import BUILT_IN

VALUES = [1.0, 2.0, 3.0, 4.0, 60.0]
ROWS = list(np.random.default_rng(0).normal(size=(5, 6, 3)))
LEAVER = {"agents": [{"name": 4, "stop": 3}], "detect": 2}
LOSS = {"loss": 0.2, "retransmit": False}
OUTAGE = {"outages": [{"links": [[1, 2]], "start": 3}], "detect": 2}

EXACT = [name for name, built_in in BUILT_IN.items() if built_in.protocol_class.exact]
QUICK = ("edge", "edge-modular", "edge-async", "least-squares")


def simulate(protocol, graph="ring:5", **options):
    takes_rows = protocol in BUILT_IN and BUILT_IN[protocol].protocol_class.takes_rows
    values = ROWS if takes_rows else VALUES
    with warnings.catch_warnings(action="ignore", category=edgeveil.EdgeveilWarning):
        return edgeveil.simulate(graph, values, protocol=protocol, seed=1, record="none", **options)


def cases(names):
    return [pytest.param(name, marks=() if name in QUICK else pytest.mark.slow) for name in names]


def blames_code_or_rounding(failure):
    return any(word in failure for word in ("receive()", "exact =", "neighbour_left", "ounding"))


@pytest.mark.parametrize("protocol", cases(sorted(set(EXACT) - {"edge-flow", "pdmm"})))
def test_a_leaver_is_named_under_a_built_in_protocol(protocol):
    run = simulate(protocol, **LEAVER)
    assert "those who left (4)" in run.failure
    assert not blames_code_or_rounding(run.failure)
    assert ("--protocol edge-flow" in run.failure) != BUILT_IN[protocol].protocol_class.takes_rows
    assert run.rounds < 1000


@pytest.mark.parametrize(
    "protocol", cases(name for name in EXACT if BUILT_IN[name].protocol_class.tolerates_loss)
)
def test_lost_messages_are_named_under_a_built_in_protocol_and_retransmission_mends_it(protocol):
    run = simulate(protocol, **LOSS)
    if not run.converged:
        assert run.failure.endswith("Lost messages made the sum drift: give --retransmit.")
        assert simulate(protocol, **LOSS | {"retransmit": True}).converged


@pytest.mark.parametrize(("faults", "cause", "mean"), [(LEAVER, "left", 2.5), (OUTAGE, "down", 14)])
def test_the_advised_protocol_reaches_the_mean_of_those_present(faults, cause, mean):
    failure = simulate("gossip", **faults).failure
    assert cause in failure
    assert "Use --protocol edge-flow," in failure
    assert simulate("edge-flow", **faults).states[:4] == pytest.approx(mean)


def test_the_advice_names_the_settings_that_the_advised_protocol_would_refuse():
    failure = simulate(
        "edge-modular", settings={"resolution": 0.01, "sealed": False}, **LEAVER
    ).failure
    assert "--protocol edge-flow without setting resolution," in failure
    assert simulate("edge-flow", settings={"sealed": False}, **LEAVER).converged


def test_no_protocol_is_advised_that_would_refuse_the_network():
    one_way = [(agent, (agent + step) % 5) for agent in range(5) for step in (1, 2)]
    failure = simulate("edge", one_way, directed=True, **LEAVER).failure
    assert "edge-flow" not in failure
    assert failure.endswith("remove each agent's `stop`.")
    assert simulate("edge", one_way, directed=True, agents=[{"name": 4}], detect=2).converged


def test_a_leaver_and_lost_messages_are_both_named():
    failure = simulate("plain", **LEAVER, **LOSS).failure
    assert "those who left (4)" in failure
    assert "--retransmit" in failure
    assert simulate("edge-flow", **LEAVER, loss=0.2).converged


class Averaging(edgeveil.Protocol):
    def send(self, round):
        return self.state

    def receive(self, round, messages):
        self.state += sum(other - self.state for other in messages.values()) / 3


class Idle(Averaging):
    def receive(self, round, messages):
        pass


@pytest.mark.parametrize("protocol", [Averaging, Idle])
def test_a_leaver_is_a_likely_cause_under_a_users_protocol(protocol):
    failure = simulate(protocol, **LEAVER).failure
    assert "likely cause is a bias from those who left (4)" in failure
    assert ("receive()" in failure) == (protocol is Idle)
