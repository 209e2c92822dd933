"""Code and networks on which a trace could show more privacy than a run has."""

import random

import pytest
from leaky_protocols import Masked

import edgeveil
from edgeveil.protocols import Paillier
from support import rows

VALUES = [3.3, 1.7, 4.1, 9.2, 5.5]


def beside(extra):
    class Beside(Masked):
        defaults = {"sigma": 100.0, "sealed": True}

        def send(self, round):
            return self.sent if round == 0 else (self.state, extra(self) if round == 1 else 0.0)

        def receive(self, round, messages):
            super().receive(round, {k: m[0] for k, m in messages.items()} if round else messages)

    return Beside


def swallowing(agent):
    try:
        return agent.value if agent.value > 50 else 0.0
    except:  # noqa: E722
        return 0.0


def paired(**second):
    def extra(agent):
        if agent.name == "1":
            return agent.value + agent.random.pair_noise("2", 100.0)
        return agent.random.pair_noise("1", 100.0, **second)[0] if agent.name == "2" else 0.0

    return extra


@pytest.mark.parametrize(
    "extra",
    [
        lambda agent: float(f"{agent.value:.6f}"),
        lambda agent: agent.value * (random.random() < 1e-9),
        swallowing,
        paired(distribution="laplace", shape=1),
    ],
)
def test_what_slips_past_the_trace_is_not_called_hidden(extra):
    assert not edgeveil.audit("ring:5", protocol=beside(extra), curious=0).decided


def test_a_pairs_noise_is_one_draw_whatever_its_shape():
    assert edgeveil.audit("ring:5", protocol=beside(paired(shape=1)), tap="all").exposed == ["1"]


def test_a_draw_with_a_drawn_bound_is_followed_in_a_stored_run():
    protocol = beside(lambda agent: agent.random.uniform(0, agent.random.uniform(1, 2)))
    run = edgeveil.simulate("ring:5", VALUES, protocol=protocol, curious=0, seed=1)
    assert edgeveil.audit(run=run, protocol=protocol).sums == [list("1234")]


def test_an_agent_that_leaves_after_all_agree_still_counts():
    options = {"protocol": "edge-flow", "curious": 0, "seed": 1, "detect": 2}
    options["agents"] = [{"name": 2, "stop": 60}]
    run = edgeveil.simulate("ring:5", VALUES, **options)
    assert edgeveil.attack(run.view("curious")).recovered == pytest.approx({"1": 1.7, "2": 4.1})
    assert edgeveil.audit("ring:5", **options).exposed == ["1", "2"]
    cut = edgeveil.simulate("ring:5", VALUES, record="first:10", **options)
    assert "the log ends before the run did" in repr(edgeveil.audit(run=cut))
    with pytest.raises(edgeveil.InputError, match='record="all"'):
        edgeveil.audit(run=edgeveil.simulate("ring:5", VALUES, record="none", **options))


@pytest.mark.filterwarnings("ignore:round 1 can never finish")
def test_the_last_round_of_a_failed_run_counts():
    run = edgeveil.simulate(
        "path:4", VALUES[:4], curious=1, agents=[{"name": 3, "stop": 0.5}], seed=1
    )
    assert edgeveil.attack(run.view("curious")).recovered == {"0": pytest.approx(3.3)}
    assert edgeveil.audit(run=run).exposed == ["0"]


def test_an_encrypted_answer_does_not_show_its_factor():
    class Scaling(edgeveil.Protocol):
        exact = False

        def start(self):
            self.keys = Paillier(self)

        def send(self, round):
            if not round:
                return self.keys.encrypt(1000)
            return {name: self.keys.answer(each, 0.0) for name, each in self.asked.items()}

        def receive(self, round, messages):
            self.asked = messages
            self.state = sum(map(self.keys.decrypt, messages.values())) if round else self.state

    run = edgeveil.simulate("ring:3", [3, 1, 4], protocol=Scaling, rounds=2, curious=0, seed=1)
    assert run.states.tolist() == [0, 0, 0]
    assert len({row["ciphertext"] for row in rows(run, round="1")}) == 6
    found = edgeveil.attack(run.view("curious"), protocol=Scaling)
    assert not (found.recovered or found.estimates)


def test_a_curious_agents_own_value_may_be_given_as_known():
    view = edgeveil.simulate("ring:3", VALUES[:3], protocol=Masked, curious=0, seed=1).view(
        "curious"
    )
    assert edgeveil.attack(view, protocol=Masked, know_value={0: 3.3}).sums[
        0
    ].value == pytest.approx(5.8)
    with pytest.raises(edgeveil.InputError, match="contradicts"):
        edgeveil.attack(view, protocol=Masked, know_value={0: 99})


def test_a_uniform_draw_that_is_only_added_gives_twins():
    class Even(Masked):
        def mask(self):
            return self.random.uniform(900, 1100)

    run = edgeveil.simulate("ring:5", VALUES, protocol=Even, curious=0, seed=1)
    near, far = (edgeveil.twin(run, agent=2, value=each, protocol=Even) for each in (4.2, 5000))
    assert (near.matches, near.values[2], "but" in near.method) == (True, pytest.approx(4.2), False)
    assert "but" in far.method


CACHE = {}


@pytest.mark.parametrize("place", ["attribute", "global"])
def test_memory_that_an_earlier_run_filled_is_refused(place):
    class InTheClass(edgeveil.Protocol):
        exact, first = False, {}

        def send(self, round):
            return self.first.setdefault(self.name, self.value)

        def receive(self, round, messages):
            pass

    class InTheModule(edgeveil.Protocol):
        exact, receive = False, InTheClass.receive

        def send(self, round):
            if self.name not in CACHE:
                CACHE[self.name] = self.value
            return CACHE[self.name]

    protocol = InTheClass if place == "attribute" else InTheModule
    run = edgeveil.simulate("ring:5", VALUES, protocol=protocol, curious=0, rounds=2)
    verdict = edgeveil.audit(run=run, protocol=protocol)
    assert (verdict.decided, "share memory (test_hard_to_follow.py" in repr(verdict)) == (
        False,
        True,
    )
    assert not edgeveil.attack(run.view("curious"), protocol=protocol).decided


def test_a_survey_counts_a_scrambling_message_lost_for_good():
    lossy = {"drops": [{"link": "2:3", "round": 0}], "retransmit": False}
    assert edgeveil.audit("cycle:4").survey.exposed_to == {}
    assert edgeveil.audit("cycle:4", **lossy).survey.exposed_to["3"] == "0"


@pytest.mark.parametrize("scale", [2.0**32, 1e12, 2.0**70])
def test_a_value_sent_in_fixed_point_is_recovered(scale):
    class Scaled(edgeveil.Protocol):
        exact = False

        def send(self, round):
            return self.value * scale

        def receive(self, round, messages):
            pass

    run = edgeveil.simulate("ring:5", VALUES, protocol=Scaled, curious=0, rounds=3)
    found = edgeveil.attack(run.view("curious"), protocol=Scaled)
    assert found.recovered == pytest.approx({"1": 1.7, "4": 5.5})


def test_a_leavers_lost_message_is_not_taken_for_changed_code():
    faults = {"agents": [{"name": 1, "stop": 1}], "drops": [{"link": "1:0", "round": 0}]}
    run = edgeveil.simulate(
        "ring:5", VALUES, protocol="edge-flow", curious=0, detect=0.5, seed=1, **faults
    )
    found = edgeveil.attack(run.view("curious"))
    assert (found.decided, "which messages were lost" in repr(found)) == (False, True)
