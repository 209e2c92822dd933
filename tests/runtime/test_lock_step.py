"""The lock-step driver and the factory, on floats, against the task engine."""

import numpy as np
import pytest

import edgeveil
from edgeveil.agents.factory import make_agents, seeded_streams
from edgeveil.privacy.tracing.traced_run import script_from_log
from edgeveil.runtime.engines.lock_step import LockStep
from edgeveil.runtime.planning.plan import make_plan
from edgeveil.runtime.planning.scenario import parse_scenario

ROUNDS = 15
CHURN = {"agents": [{"name": 5, "stop": 3}, {"name": 2, "start": 6}], "detect": 2}


@pytest.mark.parametrize(
    "options",
    [
        {"protocol": "edge"},
        {"protocol": "gopa", "values": np.arange(12).reshape(6, 2) / 7},
        {"protocol": "mo-murray", "schedule": 0.6},
        {"protocol": "edge-flow", **CHURN},
        {"protocol": "plain", "loss": 0.3, "retransmit": False},
    ],
    ids=["fixed", "vectors", "schedule", "churn", "loss"],
)
@pytest.mark.filterwarnings("ignore::edgeveil.EdgeveilWarning")
def test_lock_step_gives_the_task_engines_states_to_the_bit(options):
    keys = {"graph": "complete:6", "values": "normal:5,10", "seed": 3, "rounds": ROUNDS} | options
    run = edgeveil.simulate(**keys, engine="tasks")
    plan = make_plan(parse_scenario(keys))
    streams = seeded_streams(plan.deployment, plan.seed, plan.dimension)
    agents = make_agents(plan.deployment, plan.values, streams, cipher_seed=plan.seed)
    lock_step = LockStep(plan.deployment, agents)
    script = list(script_from_log(run.record, plan))

    for round, (presence, lost) in enumerate(script):
        lock_step.run_round(round, presence, lost)

    assert len(script) == ROUNDS
    presence = script[-1].presence
    present = list(lock_step.present(presence))
    assert plan.topology.named(np.array(present)) == list(run.present)
    assert np.array(lock_step.states(presence)).tobytes() == run.states[present].tobytes()
