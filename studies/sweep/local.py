"""Run trials on this machine's cores.

The workers are plain subprocesses. A multiprocessing pool would run an unguarded script again,
break as a whole when one worker dies, and outlive a killed parent.
"""

import contextlib
import os
import pickle
import shutil
import subprocess
import sys
import tempfile
import threading
from collections import deque
from collections.abc import Sequence
from concurrent.futures import FIRST_EXCEPTION, ThreadPoolExecutor, wait
from typing import Any

from ...basics.errors import RunError
from . import worker as worker_module
from .trial import CRASHED, Job, Keep, Results

_ATTEMPTS = 3
_THREAD_LIMITS = (
    "OMP_NUM_THREADS",
    "OPENBLAS_NUM_THREADS",
    "MKL_NUM_THREADS",
    "VECLIB_MAXIMUM_THREADS",
)


def usable_cores() -> int:
    """Those that this process may use, which under SLURM are fewer than the machine has."""
    affinity = getattr(os, "sched_getaffinity", None)
    return len(affinity(0)) if affinity else os.cpu_count() or 1


def run_locally(workers: int, parcel: bytes, trials: Sequence[Job], keep: Keep) -> None:
    waiting = deque(trials)
    crew = [_Worker(parcel) for _ in range(min(workers, len(trials)))]
    # Ctrl-C goes to the main thread, so it cannot fall between a result and its keeping.
    with ThreadPoolExecutor(len(crew)) as threads:
        try:
            busy = {threads.submit(worker.work, waiting, keep) for worker in crew}
            while busy:
                ended, busy = wait(busy, 0.5, FIRST_EXCEPTION)
                for thread in ended:
                    thread.result()
        finally:
            for worker in crew:
                worker.dismiss()


class _Worker:
    """One process at a time, replaced when it dies."""

    def __init__(self, parcel: bytes) -> None:
        self._parcel = parcel
        self._process: subprocess.Popen[bytes] | None = None
        self._scratch = ""
        self._dismissed = False
        self._changing = threading.Lock()

    def work(self, waiting: deque[Job], keep: Keep) -> None:
        try:
            while True:
                try:
                    trial = waiting.popleft()
                except IndexError:
                    return
                if (results := self._run(trial)) is None:
                    return
                keep(trial, results)
        finally:
            self._clear()

    def dismiss(self) -> None:
        with self._changing:
            self._dismissed = True
            if self._process is not None:
                self._process.kill()

    def _run(self, trial: Job) -> Results | None:
        """None if the worker was dismissed first."""
        started = False
        for _ in range(_ATTEMPTS):
            with self._changing:
                if self._dismissed:
                    return None
                started = self._process is not None
                self._process = self._process or self._start()
            try:
                if not started:
                    self._ask(self._parcel)
                    started = True
                return self._ask(trial)
            except (EOFError, OSError, pickle.UnpicklingError):
                self._clear()
        if self._dismissed:
            return None
        if not started:
            raise RunError(
                f"the workers die as they start. Check that {sys.executable} can import "
                "edgeveil, and that there is memory for as many as --workers."
            )
        return CRASHED

    def _start(self) -> subprocess.Popen[bytes]:
        self._scratch = tempfile.mkdtemp(prefix="edgeveil-")
        environment = os.environ | dict.fromkeys(_THREAD_LIMITS, "1")
        environment["PYTHONPATH"] = os.pathsep.join(map(os.path.abspath, sys.path))
        environment["TMPDIR"] = self._scratch
        return subprocess.Popen(
            [sys.executable, "-P", "-u", "-m", worker_module.__name__, self._scratch],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            env=environment,
            start_new_session=True,
        )

    def _ask(self, request: object) -> Any:
        assert self._process and self._process.stdin and self._process.stdout
        worker_module.send(self._process.stdin, request)
        answer = pickle.load(self._process.stdout)
        if isinstance(answer, str):
            raise RunError(f"a worker cannot run trials ({answer}). Mend that and try again.")
        return answer

    def _clear(self) -> None:
        with self._changing:
            process, self._process = self._process, None
        if process is not None:
            # Leaving the block closes the pipes, which fails if a request is still unsent.
            with contextlib.suppress(OSError), process:
                process.kill()
            shutil.rmtree(self._scratch, ignore_errors=True)
