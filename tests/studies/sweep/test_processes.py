"""Real processes that die: the sweep itself, its local workers, and those of a Dask cluster."""

import contextlib
import json
import os
import shutil
import signal
import socket
import subprocess
import sys
import time
from collections import Counter
from concurrent.futures import ThreadPoolExecutor

import psutil
import pytest

import edgeveil
from edgeveil.studies.sweep import dask
from support import COMMAND, cli

pytestmark = pytest.mark.skipif(sys.platform == "win32", reason="sends POSIX signals")

PROTOCOL = """
import os, pathlib, time
import edgeveil

class Scripted(edgeveil.Protocol):
    defaults = {"folder": "", "step": 0}

    @classmethod
    def configure(cls, settings, situation):
        folder, step = pathlib.Path(settings["folder"]), settings["step"]
        with open(folder / "starts", "a") as file:
            file.write(f"{step} {os.getpid()}\\n")
        if (folder / f"die-{step}").exists():
            os._exit(1)
        while (folder / f"hold-{step}").exists():
            time.sleep(0.02)

    def send(self, round):
        return self.state

    def receive(self, round, messages):
        self.state += 0.2 * sum(each - self.state for each in messages.values())
"""


class Script:
    """A sweep whose trials say that they have started, and wait or die on request."""

    def __init__(self, folder, steps):
        self.folder, self.out, self.inputs = folder, folder / "out", folder / "inputs"
        self.inputs.mkdir()
        (self.inputs / "scripted.py").write_text(PROTOCOL)
        (self.inputs / "net.csv").write_text("source,target\na,b\nb,c\nc,a\n")
        self.file = self.inputs / "scenario.toml"
        self.file.write_text(
            'graph = "net.csv"\nvalues = "normal:0,1"\nprotocol = "scripted.py:Scripted"\n'
            f'rounds = 3\ncurious = "a"\nsettings.folder = {json.dumps(str(folder))}\n'
            f"[sweep.grid]\nsettings.step = {list(range(steps))}\n"
        )

    def starts(self):
        path = self.folder / "starts"
        lines = path.read_text().splitlines() if path.exists() else []
        return [tuple(map(int, line.split())) for line in lines]

    def attempts(self):
        return Counter(step for step, _ in self.starts())

    def worker_at(self, step):
        wait_until(lambda: step in self.attempts())
        return psutil.Process(dict(self.starts())[step])


def wait_until(holds):
    deadline = time.monotonic() + 120
    while not holds():
        assert time.monotonic() < deadline, "it never happened"
        time.sleep(0.02)


def has_ended(process):
    try:
        return process.status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


@contextlib.contextmanager
def running(*command, **options):
    with subprocess.Popen(list(map(str, command)), text=True, **options) as process:
        try:
            yield process
        finally:
            process.kill()


def free_port():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


@pytest.mark.slow
def test_ctrl_c_and_kill_lose_no_row_and_leave_no_worker(tmp_path):
    script = Script(tmp_path, 6)
    scratch = tmp_path / "scratch"
    scratch.mkdir()
    command = [*COMMAND, "sweep", script.file, "--out", script.out, "--workers", 1]
    options = {"stderr": subprocess.PIPE, "env": os.environ | {"TMPDIR": str(scratch)}}

    (tmp_path / "hold-2").touch()
    with running(*command, **options) as first:
        worker = script.worker_at(2)
        rival = cli("sweep", script.file, "--out", script.out)
        first.send_signal(signal.SIGINT)
        assert "2 of 6 trials are kept" in first.communicate(timeout=120)[1]
    assert first.returncode == 130
    assert has_ended(worker)
    assert rival.status == 2
    assert "another sweep is running" in rival.err

    (tmp_path / "hold-2").rename(tmp_path / "hold-4")
    with running(*command, **options) as second:
        worker = script.worker_at(4)
        second.kill()
        wait_until(lambda: has_ended(worker))
    assert not list(scratch.iterdir())

    (tmp_path / "hold-4").unlink()
    seed = json.loads((script.out / "sweep.json").read_text())["seed"]
    rows = edgeveil.sweep(script.file, out=script.out, workers=1).rows

    assert script.attempts() == {0: 1, 1: 1, 2: 2, 3: 1, 4: 2, 5: 1}
    whole = edgeveil.simulate(scenario=script.file, seed=seed)
    assert [(row["seed"], row["max_error"]) for row in rows] == [(seed, whole.max_error)] * 6


@pytest.mark.slow
def test_a_dead_worker_costs_no_row_and_a_deadly_trial_only_its_own(tmp_path):
    script = Script(tmp_path, 4)
    (tmp_path / "die-0").touch()
    (tmp_path / "hold-1").touch()

    with ThreadPoolExecutor() as threads:
        sweeping = threads.submit(edgeveil.sweep, script.file, workers=2)
        try:
            script.worker_at(1).kill()
        finally:
            (tmp_path / "hold-1").unlink()

    rows = sweeping.result().rows
    assert "killed each worker" in rows[0]["error"]
    assert [(row["error"], row["rounds"]) for row in rows[1:]] == [(None, 3)] * 3
    assert script.attempts() == {0: 3, 1: 2, 2: 1, 3: 1}


@pytest.fixture
def dask_cluster(tmp_path):
    distributed = pytest.importorskip("distributed")
    port, elsewhere = free_port(), tmp_path / "elsewhere"
    elsewhere.mkdir()
    address, dask = f"tcp://127.0.0.1:{port}", [sys.executable, "-m", "dask"]
    local = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
    worker = [*dask, "worker", address, *local, "--nthreads", 1, "--no-nanny"]
    worker += ["--local-directory", elsewhere]
    with contextlib.ExitStack() as stack:
        scheduler, *_ = [
            stack.enter_context(running(*command, cwd=elsewhere))
            for command in ([*dask, "scheduler", "--port", port, *local], worker, worker)
        ]
        with distributed.Client(address, timeout=120, set_as_default=False) as client:
            client.wait_for_workers(2, timeout=120)
        yield address, scheduler


@pytest.mark.slow
def test_dask_gives_the_local_rows_without_shared_files_though_a_worker_is_killed(
    tmp_path, dask_cluster
):
    address, scheduler = dask_cluster
    script = Script(tmp_path, 8)
    options = {"repeats": 3, "seed": 5}
    expected = edgeveil.sweep(script.file, workers=1, **options).rows
    (tmp_path / "starts").unlink()
    (tmp_path / "hold-5").touch()

    with ThreadPoolExecutor() as threads:
        sweeping = threads.submit(edgeveil.sweep, script.file, scheduler=address, **options)
        try:
            victim = script.worker_at(5)
            shutil.move(script.inputs, tmp_path / "away")
            victim.kill()
        finally:
            (tmp_path / "hold-5").unlink()

    assert sweeping.result().rows == expected
    assert not any(row["error"] for row in expected)
    assert script.attempts()[5] > 3
    assert len({process for _, process in script.starts()}) == 2

    shutil.move(tmp_path / "away", script.inputs)
    (tmp_path / "starts").unlink()
    (tmp_path / "hold-5").touch()
    with ThreadPoolExecutor() as threads:
        sweeping = threads.submit(edgeveil.sweep, script.file, scheduler=address, out=script.out)
        try:
            script.worker_at(5)
        finally:
            scheduler.kill()
    with pytest.raises(edgeveil.RunError, match="lost the Dask scheduler"):
        sweeping.result()


def test_an_unreachable_scheduler_is_named_and_leaves_no_folder(tmp_path, monkeypatch):
    pytest.importorskip("distributed")
    monkeypatch.setattr(dask, "CONNECT_TIMEOUT_S", 0.3)
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{closed.getsockname()[1]}"

        with pytest.raises(edgeveil.InputError, match=f"cannot reach .* at '{address}'"):
            edgeveil.sweep(graph="paper", scheduler=address, out=tmp_path / "out")

    assert not (tmp_path / "out").exists()


def test_a_missing_cluster_extra_says_how_to_install_it(monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)

    with pytest.raises(edgeveil.InputError, match=r"pip install '\.\[cluster\]'"):
        edgeveil.sweep(graph="paper", scheduler=f"tcp://127.0.0.1:{free_port()}")


@pytest.mark.slow
def test_a_restarted_cluster_finishes_the_sweep(tmp_path):
    distributed = pytest.importorskip("distributed")
    script = Script(tmp_path, 3)
    (tmp_path / "hold-1").touch()
    shape = {"n_workers": 1, "threads_per_worker": 1, "local_directory": tmp_path / "dask"}
    with (
        distributed.LocalCluster(**shape, host="127.0.0.1", dashboard_address=None) as cluster,
        distributed.Client(cluster, set_as_default=False) as client,
        ThreadPoolExecutor() as threads,
    ):
        sweeping = threads.submit(edgeveil.sweep, script.file, scheduler=cluster.scheduler_address)
        try:
            script.worker_at(1)
            client.restart()
        finally:
            (tmp_path / "hold-1").unlink()
        assert [(row["error"], row["rounds"]) for row in sweeping.result().rows] == [(None, 3)] * 3


@pytest.mark.slow
def test_the_modules_that_a_protocol_imports_reach_the_workers(tmp_path):
    script = Script(tmp_path, 2)
    (script.inputs / "gains_of_mine.py").write_text("GAIN = 0.2\n")
    code = "from gains_of_mine import GAIN\n" + PROTOCOL.replace("0.2 *", "GAIN *")
    (script.inputs / "scripted.py").write_text(code)
    rows = edgeveil.sweep(script.file, workers=2).rows
    assert [(row["error"], row["rounds"]) for row in rows] == [(None, 3)] * 2
