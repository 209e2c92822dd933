import numpy as np
import pytest

import edgeveil
from edgeveil.basics import cores
from edgeveil.runtime.engines import row_blocks


@pytest.fixture
def pools(monkeypatch):
    """Three cores and tiny blocks. Gives the number of threads that each run has asked for."""
    sizes, pool = [], row_blocks.ThreadPoolExecutor
    monkeypatch.delenv("OMP_NUM_THREADS", raising=False)
    monkeypatch.setattr(cores, "usable_cores", lambda: 3)
    monkeypatch.setattr(row_blocks, "_BLOCK_TERMS", 12)
    monkeypatch.setattr(row_blocks, "_THREAD_TERMS", 20)
    monkeypatch.setattr(
        row_blocks, "ThreadPoolExecutor", lambda size, name: sizes.append(size) or pool(size, name)
    )
    return sizes


@pytest.mark.parametrize("columns", [1, 2])
@pytest.mark.parametrize(
    "options",
    [
        {},
        {"weights": "metropolis"},
        {"settings": {"averaging": "momentum"}},
        {"protocol": "plain-continuous"},
    ],
)
def test_blocks_on_threads_give_the_bits_of_the_agents(pools, options, columns):
    values = np.random.default_rng(0).normal(size=(34, columns))
    arrays, tasks = (
        edgeveil.simulate("karate", values, engine=engine, rounds=12, seed=1, **options)
        for engine in ("arrays", "tasks")
    )
    assert pools == [3]
    assert arrays.states.tobytes() == tasks.states.tobytes()
    assert edgeveil.replay(tasks, engine="arrays").verified


def test_small_networks_and_workers_keep_to_one_thread(pools, monkeypatch):
    def run(graph):
        edgeveil.simulate(graph, "normal:0,1", engine="arrays", rounds=2)

    run("ring:5")
    with cores.one_thread():
        run("karate")
    for limit in ("1", "2,1", "64", "many"):
        monkeypatch.setenv("OMP_NUM_THREADS", limit)
        run("karate")
    assert pools == [1, 1, 1, 2, 3, 3]
