"""Messages a second, beside the peers, with a check that all reach the same states."""

import time
from collections.abc import Callable
from typing import Any

import numpy as np
import peers
import trio

import edgeveil

LATENCY_S = 0.01
REPEATS = 3


def options_for(agents: int, **more: Any) -> dict[str, Any]:
    graph = edgeveil.graph(f"regular:{agents},8", seed=1).topology
    return {"graph": graph, "values": "normal:50,10", "seed": 1, "record": "none", **more}


def workload(**options: Any) -> peers.Workload:
    run = edgeveil.simulate(**options | {"rounds": 1, "record": "all"})
    return peers.Workload(
        run.topology.receivers.reshape(-1, 8).tolist(),
        run.values.tolist(),
        run.draws().values.reshape(-1, 8).tolist(),
        run.settings["epsilon1"],
        run.settings["epsilon2"],
        LATENCY_S,
    )


def best_times(jobs: dict[str, Callable[[], Any]]) -> dict[str, tuple[float, Any]]:
    """Each job's best wall time, set-up included. Taking turns spreads the machine's moods."""
    best: dict[str, tuple[float, Any]] = {}
    for _ in range(REPEATS):
        for name, job in jobs.items():
            started = time.perf_counter()
            result = job()
            seconds = time.perf_counter() - started
            if name not in best or seconds < best[name][0]:
                best[name] = (seconds, result)
    return best


def rates(jobs: dict[str, Callable[[], Any]], messages: int, expected: Any) -> dict[str, float]:
    found: dict[str, float] = {}
    for name, (seconds, result) in best_times(jobs).items():
        ours = not isinstance(result, list)
        found[name] = (result.messages if ours else messages) / seconds
        if not name.startswith("other"):
            states = result.states if ours else result
            assert np.allclose(states, expected, rtol=0, atol=1e-7), f"{name} gives other states"
    return found


async def idle_tasks(agents: int, rounds: int) -> list[float]:
    """The most that a task for each agent allows: one switch a round, and no work at all."""

    async def idle() -> None:
        for _ in range(rounds):
            await trio.lowlevel.cancel_shielded_checkpoint()

    async with trio.open_nursery() as nursery:
        for _ in range(agents):
            nursery.start_soon(idle)
    return []


def task_rates(rounds: int = 200) -> dict[str, float]:
    tasks = {"engine": "tasks", "latency": f"exp:{LATENCY_S}", "rounds": rounds}
    small, large = options_for(1000, **tasks), options_for(10_000, **tasks)
    bare = options_for(1000, engine="tasks", rounds=rounds)
    work = workload(**small)
    logged = edgeveil.simulate(**small | {"record": "all"})
    jobs: dict[str, Callable[[], Any]] = {
        "simpy stores": lambda: peers.simpy_store_states(work, rounds),
        "simpy tuned": lambda: peers.simpy_states(work, rounds),
        "mesa": lambda: peers.mesa_states(work, rounds),
        "tasks": lambda: edgeveil.simulate(**small),
        "tasks bare": lambda: edgeveil.simulate(**bare),
        "other: trio": lambda: trio.run(idle_tasks, 1000, rounds),
        "tasks logged": lambda: edgeveil.simulate(**small | {"record": "all"}),
        "replay": lambda: edgeveil.replay(logged),
        "other: async": lambda: edgeveil.simulate(**small, protocol="edge-async"),
        "other: 10,000": lambda: edgeveil.simulate(**large),
    }
    return rates(jobs, 8000 * rounds, logged.states)


def array_rates(agents: int, rounds: int) -> dict[str, float]:
    """A step small enough to need all these rounds, so that the stopping test runs throughout."""
    options = options_for(agents, engine="arrays", settings={"epsilon2": 7.5 / rounds})
    first, work = edgeveil.simulate(**options), workload(**options)
    jobs: dict[str, Callable[[], Any]] = {
        "scipy": lambda: peers.scipy_states(work, first.rounds),
        "arrays": lambda: edgeveil.simulate(**options),
    }
    return rates(jobs, first.messages, first.states)


def array_replay_rates() -> dict[str, float]:
    options = options_for(10_000, engine="arrays", rounds=100, record="all")
    logged = edgeveil.simulate(**options)
    jobs: dict[str, Callable[[], Any]] = {
        "arrays logged": lambda: edgeveil.simulate(**options),
        "replay": lambda: edgeveil.replay(logged),
    }
    return rates(jobs, logged.messages, logged.states)
