"""Run jobs on this machine's cores.

The workers are plain subprocesses. A multiprocessing pool would run an unguarded script again,
break as a whole when one worker dies, and outlive a killed parent.
"""

import contextlib
import functools
import os
import pickle
import shutil
import subprocess
import sys
import tempfile
import threading
import time
from collections import deque
from collections.abc import Callable, Iterable, Sequence
from concurrent.futures import FIRST_EXCEPTION, ThreadPoolExecutor, wait
from typing import Any

from ...basics.cores import usable_cores
from ...basics.errors import EdgeveilError, InputError, RunError
from ...basics.progress import Progress
from . import worker as worker_module
from .parcel import parcel_of

Keep = Callable[[Any, Any], None]
"""Takes a job and its result, and returns once that is safe."""
CRASHED = {"error": "this trial killed each worker that ran it. It may need more memory."}
_WORTH_WORKERS_S = 4.0
"""Below this much work, starting the workers would take longer than they save."""

_ATTEMPTS = 3
_THREAD_LIMITS = (
    "OMP_NUM_THREADS",
    "OPENBLAS_NUM_THREADS",
    "MKL_NUM_THREADS",
    "VECLIB_MAXIMUM_THREADS",
)


def run_locally(workers: int, parcel: bytes, jobs: Sequence[Any], keep: Keep) -> None:
    waiting = deque(jobs)
    crew = [_Worker(parcel) for _ in range(min(workers, len(jobs)))]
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


def share_out(
    work: Callable[[Any], Any],
    jobs: Sequence[Any],
    protocols: Iterable[Any],
    keep: Keep,
    workers: int | None = None,
    at_once: bool = False,
) -> None:
    """Do the jobs here, until it shows that the rest are worth starting workers for."""
    cores, started, keeping = workers or usable_cores(), time.monotonic(), threading.Lock()
    parcel, done = None, 0
    while done < len(jobs):
        left_s = (time.monotonic() - started) / done * (len(jobs) - done) if done else 0
        if cores > 1 and len(jobs) > done + 1 and (at_once or left_s > _WORTH_WORKERS_S):
            try:
                parcel = parcel_of(functools.partial(_guarded, work), protocols)
                break
            except InputError:
                # What cannot be sent to a worker can still run here.
                cores = 1
        keep(jobs[done], work(jobs[done]))
        done += 1

    def kept(job: Any, answer: dict[str, Any]) -> None:
        if "error" in answer:
            raise answer.get("kind", RunError)(answer["error"])
        with keeping:
            keep(job, answer["result"])

    if parcel is not None:
        run_locally(cores, parcel, jobs[done:], kept)


def gather_results(
    work: Callable[[Any], Any],
    jobs: Sequence[Any],
    protocols: Iterable[Any],
    progress: str,
    workers: int | None = None,
    at_once: bool = False,
) -> dict[Any, Any]:
    """Each job's result, in the jobs' order. ``progress`` has a {} for how many are done."""
    done: dict[Any, Any] = {}
    with Progress() as line:

        def keep(job: Any, result: Any) -> None:
            done[job] = result
            if line.due:
                line.show(progress.format(f"{len(done):,} of {len(jobs):,}"))

        share_out(work, jobs, protocols, keep, workers, at_once)
    return {job: done[job] for job in jobs}


def _guarded(work: Callable[[Any], Any], job: Any) -> dict[str, Any]:
    try:
        return {"result": work(job)}
    except EdgeveilError as error:
        return {
            "error": str(error.args[0]),
            "kind": InputError if isinstance(error, InputError) else RunError,
        }


class _Worker:
    """One process at a time, replaced when it dies."""

    def __init__(self, parcel: bytes) -> None:
        self._parcel = parcel
        self._process: subprocess.Popen[bytes] | None = None
        self._scratch = ""
        self._dismissed = False
        self._changing = threading.Lock()

    def work(self, waiting: deque[Any], keep: Keep) -> None:
        try:
            while True:
                try:
                    job = waiting.popleft()
                except IndexError:
                    return
                if (results := self._run(job)) is None:
                    return
                keep(job, results)
        finally:
            self._clear()

    def dismiss(self) -> None:
        with self._changing:
            self._dismissed = True
            if self._process is not None:
                self._process.kill()

    def _run(self, job: Any) -> Any:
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
                return self._ask(job)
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
