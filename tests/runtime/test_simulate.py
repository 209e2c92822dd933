import asyncio
import gc
import io
import json
import os
import subprocess
import sys

import networkx as nx
import numpy as np
import pytest
import trio
from hypothesis import given
from hypothesis import strategies as st

import edgeveil
from edgeveil.basics import progress
from edgeveil.runtime import run_writer
from edgeveil.runtime.planning import forecast
from support import COMMAND, EXAMPLES, INPUTS, cases, files_of, needs_inputs, rows


def test_arrays_follow_the_order_of_a_networkx_graph():
    graph = nx.cycle_graph(["z", "a", (1, 2)])
    run = edgeveil.simulate(graph, {"a": 2, "z": 1, (1, 2): 6}, curious=[(1, 2)])
    assert (run.agents, run.values.tolist()) == (["z", "a", "(1, 2)"], [1, 2, 6])
    assert run.average == 3
    assert isinstance(run.states, np.ndarray)


async def test_each_agent_is_a_task_of_its_own_inside_trio():
    tasks = {}

    class Telling(edgeveil.Protocol):
        def send(self, round):
            tasks.setdefault(self.name, set()).add(trio.lowlevel.current_task())
            return 0.0

        def receive(self, round, messages):
            pass

    await edgeveil.simulate_async("ring:5", range(5), protocol=Telling, rounds=4)
    assert [len(agent_tasks) for agent_tasks in tasks.values()] == [1] * 5
    assert len(set.union(*tasks.values())) == 5


async def test_a_cancelled_run_leaves_a_log_that_replays(tmp_path):
    async with trio.open_nursery() as nursery:
        options = {"rounds": 10**9, "record": "first:50", "engine": "tasks", "out": tmp_path}
        with pytest.warns(edgeveil.EdgeveilWarning, match="needs about"):
            nursery.start_soon(lambda: edgeveil.simulate_async("ring:5", range(5), **options))
            for _ in range(30):
                await trio.lowlevel.checkpoint()
        nursery.cancel_scope.cancel()
    replayed = edgeveil.replay(tmp_path)
    assert (replayed.verified, replayed.complete, replayed.messages > 0) == (True, False, True)


async def test_the_blocking_call_works_inside_trio_too():
    assert edgeveil.simulate("ring:3", [1, 2, 6]).average == 3


def test_it_works_in_a_notebooks_running_loop():
    async def cell():
        return edgeveil.simulate("ring:3", [1, 2, 6])

    run = asyncio.run(cell())
    assert run.converged
    assert "<table" in run._repr_html_()


def test_a_temporary_log_lasts_as_long_as_a_view_of_it():
    view = edgeveil.simulate("ring:3", [1, 2, 6], curious=0).view("curious")
    gc.collect()
    folder = view.path
    assert rows(view)
    del view
    gc.collect()
    assert not folder.exists()


@pytest.mark.parametrize("protocol", ["edge", "edge-async"])
@pytest.mark.slow
def test_one_seed_gives_one_log_whatever_the_hash_seed_task_order_and_observers(tmp_path, protocol):
    options = ["run", "--graph", str(EXAMPLES / "village.csv"), "--values", "normal:0,1"]
    options += ["--seed", "5", "--latency", "exp:1", "--loss", "0.2", "--protocol", protocol]
    for name, more in (("1", []), ("2", ["--tap", "all", "--curious", "mill"])):
        environment = os.environ | {"PYTHONHASHSEED": name}
        command = [*COMMAND, *options, *more, "--out", name]
        subprocess.run(command, env=environment, cwd=tmp_path, check=True, capture_output=True)
    first, second = (files_of(tmp_path / name / "messages") for name in "12")
    assert first
    assert first == second


def test_a_drawn_seed_is_reported_and_reproduces_the_run():
    first, other = (edgeveil.simulate("ring:4", "normal:0,1") for _ in range(2))
    assert first.seed != other.seed
    assert rows(edgeveil.simulate("ring:4", "normal:0,1", seed=first.seed)) == rows(first)


@given(
    cases(),
    st.sampled_from(["edge", "edge-continuous", "plain", "plain-continuous", "momentum"]),
    st.sampled_from(["normal", "uniform", "laplace"]),
    st.integers(1, 3),
)
def test_the_array_engine_gives_the_task_engines_files_bit_for_bit(case, protocol, noise, width):
    settings = {} if protocol.startswith("plain") else {"distribution": noise}
    if protocol == "momentum":
        protocol, case.graph = "edge", case.graph.to_undirected()
        settings["averaging"] = "momentum"
    given = {next(iter(case.graph.edges)): 3.5} if protocol == "edge" else None
    values = np.random.default_rng(case.seed).normal(size=(len(case.graph), width))
    options = {"protocol": protocol, "settings": settings, "perturbations": given, "pace": 0.1}
    options |= {"seed": case.seed, "curious": case.curious, "tap": case.tap, "tol": 1e-6}
    runs = [edgeveil.simulate(case.graph, values, engine=e, **options) for e in ("tasks", "arrays")]
    tasks, arrays = (files_of(run.log) for run in runs)
    assert tasks.keys() == arrays.keys()
    assert {name for name in tasks if tasks[name] != arrays[name]} == {"run.json", "events.jsonl"}
    assert runs[0].result == runs[1].result
    assert edgeveil.replay(runs[1], engine="tasks").verified
    assert edgeveil.replay(runs[0], engine="arrays").verified


def test_auto_takes_arrays_only_for_large_runs_that_they_can_serve():
    large = {"values": "normal:0,1", "rounds": 300, "record": "none"}
    assert "arrays engine" in repr(edgeveil.simulate("regular:1000,8", **large))
    assert edgeveil.simulate("ring:9", **large).engine == "tasks"
    with pytest.raises(edgeveil.InputError, match="cannot serve latency"):
        edgeveil.simulate("ring:9", engine="arrays", latency=0.1, **large)


@pytest.mark.parametrize(
    ("graph", "protocol"), [("karate", "edge"), ("cycle:9", "edge-continuous")]
)
def test_the_forecast_is_near_the_rounds_taken(graph, protocol):
    run = edgeveil.simulate(graph, "normal:50,10", protocol=protocol, seed=1, record="none")
    assert forecast.predicted_rounds(run.plan()) == pytest.approx(run.rounds, rel=0.2)


def test_a_run_that_would_fill_the_disk_is_refused_and_the_faster_setting_named(tmp_path):
    with pytest.raises(edgeveil.InputError, match=r'"averaging": "momentum".*record="none"'):
        edgeveil.simulate("path:2000", "normal:0,1", out=tmp_path / "run")
    assert not (tmp_path / "run").exists()


def test_a_log_that_outgrows_its_forecast_stops_the_run(monkeypatch):
    monkeypatch.setattr(run_writer, "LOG_LIMIT_BYTES", 1000)
    options = {"values": "normal:0,1", "protocol": "edge-async", "rounds": 60}
    with pytest.raises(edgeveil.RunError, match="record="):
        edgeveil.simulate("ring:20", **options)
    assert edgeveil.simulate("ring:20", record="all", **options).complete


@needs_inputs
def test_momentum_averages_the_power_grid_in_under_5000_rounds():
    (file,) = INPUTS.glob("*power*")
    options = {"settings": {"averaging": "momentum"}, "record": "none", "seed": 1}
    run = edgeveil.simulate(file, "normal:50,10", **options)
    assert run.converged
    assert run.rounds < 5000


@pytest.mark.parametrize("on_terminal", [True, False])
def test_long_runs_show_progress_on_a_terminal_only(monkeypatch, on_terminal):
    screen, clock = io.StringIO(), iter(range(0, 10**6, 5))
    screen.isatty = lambda: on_terminal
    monkeypatch.setattr(sys, "stderr", screen)
    monkeypatch.setattr(progress, "monotonic", lambda: next(clock))
    edgeveil.simulate("ring:9", range(9))
    assert ("round 64 of about" in screen.getvalue()) == on_terminal


def test_events_tell_the_story_in_order():
    observers = [{"name": "late", "tap": "all", "start": 2, "end": 4}]
    outages = [{"links": ["0:1"], "start": 1, "end": 3}]
    run = edgeveil.simulate("ring:4", range(4), observers=observers, outages=outages)
    events = [json.loads(line)["event"] for line in (run.log / "events.jsonl").open()]
    assert (events[0], events[-2:]) == ("started", ["converged", "stopped"])
    told = {"phase changed", "tap spliced", "tap removed", "link down", "link up"}
    assert set(events[1:-2]) == told
