"""A random number that is only added or sent is a mask. One that steers the code is known."""

import inspect
import math

import numpy as np
import pytest
from leaky_protocols import Masked

import edgeveil

VALUES = [3.3, 1.7, 4.1, 9.2, 5.5]
MASKS = range(-1000, 1000)


def masked_by(draw):
    class Drawn(Masked):
        def mask(self):
            return draw(self)

    return Drawn


def announcing(message):
    class Announcing(edgeveil.Protocol):
        exact = False

        def send(self, round):
            return message(self) if round == 0 else 0.0

        def receive(self, round, messages):
            pass

    return Announcing


def audit_of(message, **options):
    """Audit one stored run, which is much quicker than the many that chance would call for."""
    protocol = announcing(message)
    values = [-math.sqrt(1.5), 0, math.sqrt(1.5)]  # Their standard deviation is 1.
    run = edgeveil.simulate("complete:3", values, protocol=protocol, curious=0, rounds=2, seed=1)
    return edgeveil.audit(run=run, protocol=protocol, **options)


Chosen = masked_by(lambda agent: agent.random.choice(MASKS))


def test_chosen_masks_expose_only_the_surrounded_and_hide_nobody_for_certain():
    verdict = edgeveil.audit("ring:5", protocol=Chosen, curious=[0, 2], delta=1e-5, seed=1)
    assert (verdict.exposed, verdict.sums) == (["1"], [["3", "4"]])
    assert verdict.grades["3"] == verdict.grades["4"] == "no leak found"
    assert "the noise is discrete, so only linear attacks" in repr(verdict)


@pytest.mark.parametrize("items", [[1, 2, 6], (2.5, -0.25), {3, 7}, np.arange(5), [0, 0, 0, 8]])
def test_a_choice_hides_as_much_as_its_items_vary(items):
    verdict = audit_of(lambda agent: agent.value + agent.random.choice(items), delta=1e-5)
    variance = np.var(list(items))
    assert verdict.spread["1"] == pytest.approx(math.sqrt(variance / (1 + variance)))
    assert (verdict.grades["1"], verdict.epsilon) == ("no leak found", None)


def twice(agent):
    mask = agent.random.choice(MASKS)
    return agent.value + mask, mask


@pytest.mark.parametrize(
    "message",
    [
        twice,
        lambda agent: agent.value + agent.random.choice([7, 7]),
        lambda agent: agent.value + agent.random.public.choice(MASKS),
        lambda agent: agent.value * agent.random.choice([-1, 1]),
        lambda agent: [agent.value, 2 * agent.value][agent.random.choice([0, 1])],
        lambda agent: sum(agent.value for _ in range(agent.random.choice([1, 2]))),
        lambda agent: agent.value * (2 if agent.random.choice([1, 2]) > 1 else 3),
        lambda agent: agent.value * (2 if str(agent.random.choice(MASKS)) == "7" else 3),
        lambda agent: agent.value * (2 if isinstance(agent.random.choice([1, 2]), int) else 3),
        lambda agent: agent.value * round(agent.random.uniform(1, 9)),
    ],
)
def test_a_draw_that_steers_multiplies_or_is_seen_hides_nothing(message):
    assert audit_of(message).exposed == ["1", "2"]


def pick(agent, items):
    return agent.random.choice(items)


def test_one_helper_may_draw_both_a_sign_and_a_mask():
    verdict = audit_of(lambda agent: agent.value * pick(agent, [-1, 1]) + pick(agent, [-2, 2]))
    assert verdict.spread["1"] == pytest.approx(math.sqrt(4 / 5))
    assert "known_structure" in verdict.assumptions


def never_zero(agent):
    return agent.random.choice(MASKS) or 1


@pytest.mark.parametrize(
    "draw",
    [
        lambda agent: round(1000 * agent.random.uniform()),
        lambda agent: int(agent.random.uniform(-1000, 1000)),
        lambda agent: math.floor(agent.random.shared(agent.out_neighbours[0], 0, 0, 1000)),
        lambda agent: abs(agent.random.uniform(-1000, 1000)),
        lambda agent: 1000 * math.log(agent.random.uniform()),
        lambda agent: 1000 if agent.random.choice([True, False]) else -1000,
        lambda agent: MASKS[agent.random.choice(range(2000))],
        never_zero,
    ],
)
def test_a_mask_that_cannot_be_followed_is_not_called_exposed_and_its_line_is_named(draw):
    verdict = edgeveil.audit("ring:4", protocol=masked_by(draw), curious=0, seed=1)
    source, first_line = inspect.getsourcelines(draw)
    assert (verdict.decided, verdict.exposed) == (False, None)
    assert f"(test_chosen_masks.py, line {first_line + len(source) - 1})" in repr(verdict)
    assert "self.random.choice(range(...))" in repr(verdict)


def test_a_rounded_mask_is_noticed_beside_a_sign_and_a_secret_weight():
    def message(agent):
        signed = agent.value * agent.random.choice([-1, 1])
        return (signed + int(agent.random.uniform(0, 1000))) * agent.random.uniform(1, 2)

    assert not audit_of(message).decided


def test_the_attack_recovers_a_surrounded_agent_through_chosen_masks():
    protocol = masked_by(lambda agent: agent.random.choice(range(500, 2000)))
    run = edgeveil.simulate("ring:5", VALUES, protocol=protocol, curious=[0, 2], seed=1)
    found = edgeveil.attack(run.view("curious"), protocol=protocol)
    assert found.recovered == {"1": pytest.approx(1.7)}
    assert found.sums[0].value == pytest.approx(9.2 + 5.5)
    assert edgeveil.audit(run=run, protocol=protocol).exposed == ["1"]


def test_the_attack_follows_chosen_masks_beside_chosen_partners():
    def message(agent):
        mask = agent.random.choice(MASKS)
        return {agent.random.choice(agent.out_neighbours): (agent.value + mask, mask)}

    protocol = announcing(message)
    run = edgeveil.simulate("ring:5", VALUES, protocol=protocol, tap="all", rounds=1, seed=1)
    found = edgeveil.attack(run.view("eavesdropper"), protocol=protocol)
    assert list(found.recovered.values()) == pytest.approx(VALUES)


def test_a_twin_calls_only_the_surrounded_agent_exposed():
    run = edgeveil.simulate("ring:5", VALUES, protocol=Chosen, curious=[0, 2], seed=1)
    with pytest.raises(edgeveil.NoTwinError):
        edgeveil.twin(run, agent=1, value=0, protocol=Chosen)
    with pytest.raises(edgeveil.RunError, match=r"cannot decide.*self\.random\.choice"):
        edgeveil.twin(run, agent=3, value=0, protocol=Chosen)


def test_a_twin_of_a_run_with_rounded_masks_cannot_be_decided():
    protocol = masked_by(lambda agent: int(1000 * agent.random.uniform()))
    run = edgeveil.simulate("ring:5", VALUES, protocol=protocol, curious=0, seed=1)
    with pytest.raises(edgeveil.RunError, match=r"cannot decide.*also rounds"):
        edgeveil.twin(run, agent=3, value=0, protocol=protocol)


def test_a_twin_moves_other_noise_and_leaves_every_choice_as_it_was():
    def message(agent):
        chosen = agent.random.choice(MASKS)
        return agent.value + chosen + agent.random.noise(10.0), agent.random.choice(MASKS)

    protocol = announcing(message)
    run = edgeveil.simulate("ring:5", VALUES, protocol=protocol, curious=0, rounds=2, seed=1)
    second = edgeveil.twin(run, agent=1, value=2.05, protocol=protocol)
    before, after = (each.draws().values.reshape(5, 3) for each in (run, second.run))
    assert second.matches
    assert (after - before)[1] == pytest.approx([0, 1.7 - 2.05, 0])
