"""Run independent jobs on this machine's cores.

A *job* is the argument of one call of a function, such as a trial's number. Each worker process
gets that function once, as a parcel, and then one job at a time from a thread of this process.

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
from ...basics.errors import EdgeveilError, InputError, RunError, message_of
from ...basics.phrases import option
from ...basics.progress import Progress
from . import worker as worker_module
from .parcel import pack_parcel

Keep = Callable[[Any, Any], None]
"""Takes a job and its result, and returns once the result is safely stored."""

CRASHED = {"error": "this trial killed each worker that ran it. It may need more memory."}
"""The result of a job whose worker died at every attempt."""

_WORTH_WORKERS_S = 4.0
"""With less work left than this, starting workers would take longer than they save. It is a rough
allowance for starting Python and importing numpy, scipy and pyarrow in each of them."""

_MAX_ATTEMPTS = 3
"""A worker may be killed by bad luck, as when memory is short for a moment. A few deaths in a row
point to the job itself, and more attempts would only delay saying so."""

_WAKE_INTERVAL_S = 0.5
"""The main thread wakes this often, since an endless wait cannot be interrupted on every system.
The size only bounds how long Ctrl-C may take."""

_THREAD_LIMIT_VARIABLES = (
    "OMP_NUM_THREADS",
    "OPENBLAS_NUM_THREADS",
    "MKL_NUM_THREADS",
    "VECLIB_MAXIMUM_THREADS",
)
"""Each is set to 1 in a worker, because the workers together already fill the cores."""


def run_locally(workers: int, parcel: bytes, jobs: Sequence[Any], keep: Keep) -> None:
    """Run the parcel's function on every job in worker processes, and ``keep`` each result.

    ``keep`` is called from several threads, in the order in which the jobs finish.
    """
    waiting_jobs = deque(jobs)
    processes = [_WorkerProcess(parcel) for _ in range(min(workers, len(jobs)))]
    # Ctrl-C goes to the main thread, so it cannot fall between getting a result and storing it.
    with ThreadPoolExecutor(len(processes)) as threads:
        try:
            running = {threads.submit(worker.run_jobs, waiting_jobs, keep) for worker in processes}
            while running:
                finished, running = wait(running, _WAKE_INTERVAL_S, FIRST_EXCEPTION)
                for future in finished:
                    # This raises the thread's exception, if it had one.
                    future.result()
        finally:
            for worker in processes:
                worker.shut_down()


def share_out(
    work: Callable[[Any], Any],
    jobs: Sequence[Any],
    protocols: Iterable[Any],
    keep: Keep,
    workers: int | None = None,
    at_once: bool = False,
) -> None:
    """Call ``work`` on every job and ``keep`` each result, with workers if they would save time.

    The jobs start in this process. Workers take over once the pace so far shows that enough work
    is left, or from the start with ``at_once``. ``protocols`` are those that ``work`` uses, whose
    code the workers need. Calls of ``keep`` never overlap, and a job's error is raised here.
    """
    cores = workers or usable_cores()
    started_s = time.monotonic()
    for done, job in enumerate(jobs):
        jobs_left = len(jobs) - done
        remaining_s = (time.monotonic() - started_s) / done * jobs_left if done else 0
        if cores > 1 and jobs_left > 1 and (at_once or remaining_s > _WORTH_WORKERS_S):
            try:
                parcel = pack_parcel(functools.partial(_result_or_error, work), protocols)
            except InputError:
                # What cannot be sent to a worker can still run here.
                cores = 1
            else:
                _run_or_raise(cores, parcel, jobs[done:], keep)
                return
        keep(job, work(job))


def gather_results(
    work: Callable[[Any], Any],
    jobs: Sequence[Any],
    protocols: Iterable[Any],
    progress: str,
    workers: int | None = None,
    at_once: bool = False,
) -> dict[Any, Any]:
    """Run the jobs as ``share_out`` does, and give each job's result in the order of the jobs.

    ``progress`` is the text of the progress line, with a ``{}`` for how many jobs are done.
    """
    results: dict[Any, Any] = {}
    with Progress() as progress_line:

        def keep(job: Any, result: Any) -> None:
            results[job] = result
            if progress_line.due:
                progress_line.show(progress.format(f"{len(results):,} of {len(jobs):,}"))

        share_out(work, jobs, protocols, keep, workers, at_once)
    return {job: results[job] for job in jobs}


def _result_or_error(work: Callable[[Any], Any], job: Any) -> dict[str, Any]:
    """Do a job in a worker, and give its result or its error as plain data.

    Subclasses of our errors take other arguments than their message, so they do not survive
    pickling. The message does, with its wordings for both the command line and Python.
    """
    try:
        return {"result": work(job)}
    except EdgeveilError as error:
        error_class = InputError if isinstance(error, InputError) else RunError
        return {"error": message_of(error), "error_class": error_class}


def _run_or_raise(workers: int, parcel: bytes, jobs: Sequence[Any], keep: Keep) -> None:
    """Run jobs that answer as ``_result_or_error`` does: keep the results, and raise an error."""
    keep_lock = threading.Lock()

    def keep_or_raise(job: Any, answer: dict[str, Any]) -> None:
        if "error" in answer:
            # CRASHED names no class.
            raise answer.get("error_class", RunError)(answer["error"])
        with keep_lock:
            keep(job, answer["result"])

    run_locally(workers, parcel, jobs, keep_or_raise)


class _WorkerProcess:
    """The parent's handle on one worker. It starts the process, and replaces it if it dies.

    One thread calls ``run_jobs``, and the main thread may call ``shut_down`` at any moment.
    """

    def __init__(self, parcel: bytes) -> None:
        self._parcel = parcel
        self._process: subprocess.Popen[bytes] | None = None
        self._scratch_folder = ""
        self._is_shut_down = False
        self._lock = threading.Lock()
        """Guards the process and the flag, so that no process starts after a shutdown."""

    def run_jobs(self, waiting_jobs: deque[Any], keep: Keep) -> None:
        """Take jobs from the workers' shared queue, until it is empty or a shutdown comes."""
        try:
            while True:
                try:
                    job = waiting_jobs.popleft()
                except IndexError:
                    return
                result = self._run_job(job)
                if result is None:
                    return
                keep(job, result)
        finally:
            self._discard_process()

    def shut_down(self) -> None:
        """Kill the process, even in the middle of a job, and start no other."""
        with self._lock:
            self._is_shut_down = True
            if self._process is not None:
                self._process.kill()

    def _run_job(self, job: Any) -> Any:
        """Give the job's result, ``CRASHED`` if it keeps killing workers, or None on a shutdown."""
        has_parcel = False
        for _ in range(_MAX_ATTEMPTS):
            with self._lock:
                if self._is_shut_down:
                    return None
                has_parcel = self._process is not None
                if self._process is None:
                    self._process = self._start_process()
            try:
                if not has_parcel:
                    self._request(self._parcel)
                    has_parcel = True
                return self._request(job)
            except (EOFError, OSError, pickle.UnpicklingError):
                self._discard_process()
        if self._is_shut_down:
            return None
        if not has_parcel:
            raise RunError(
                f"the workers die as they start. Check that {sys.executable} can import "
                "edgeveil, and that there is memory for as many as " + option("workers") + "."
            )
        return CRASHED

    def _start_process(self) -> subprocess.Popen[bytes]:
        """Start a worker that imports from where this process does.

        Its temporary files go to a scratch folder of its own, which can be deleted if it is killed.
        """
        self._scratch_folder = tempfile.mkdtemp(prefix="edgeveil-")
        environment = os.environ | dict.fromkeys(_THREAD_LIMIT_VARIABLES, "1")
        environment["PYTHONPATH"] = os.pathsep.join(map(os.path.abspath, sys.path))
        environment["TMPDIR"] = self._scratch_folder
        return subprocess.Popen(
            # -P keeps the working directory off the path, and -u shows a protocol's prints at once.
            [sys.executable, "-P", "-u", "-m", worker_module.__name__, self._scratch_folder],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            env=environment,
            start_new_session=True,
        )

    def _request(self, request: object) -> Any:
        """Send the parcel or a job, and give the answer. A string means the worker is broken."""
        assert self._process and self._process.stdin and self._process.stdout
        worker_module.send(self._process.stdin, request)
        answer = pickle.load(self._process.stdout)
        if isinstance(answer, str):
            raise RunError("a worker cannot run trials (" + answer + "). Mend that and try again.")
        return answer

    def _discard_process(self) -> None:
        """Kill the process if there is one, wait for it, and delete its scratch folder."""
        with self._lock:
            process = self._process
            self._process = None
        if process is not None:
            # Leaving the block closes the pipes, which fails if a request is still unsent.
            with contextlib.suppress(OSError), process:
                process.kill()
            shutil.rmtree(self._scratch_folder, ignore_errors=True)
