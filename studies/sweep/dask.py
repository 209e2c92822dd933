"""Run trials on a Dask cluster, whose workers need edgeveil but none of the user's files.

The *parcel* is the pickled function that runs a job, with the design and the user's files inside.
It is sent once, and each task names only its job. Workers may die or be restarted at any time.
"""

import contextlib
import functools
import importlib
import itertools
import logging
import warnings
from collections.abc import Callable, Generator, Iterable, Sequence
from concurrent.futures import CancelledError
from typing import Any

from ...basics.errors import EdgeveilWarning, InputError, RunError, import_extra
from ...basics.phrases import option
from ...runtime.workers import parcel as parcel_module
from ...runtime.workers.pool import CRASHED, Keep
from .trial import Job, Results

CONNECT_TIMEOUT_S = 10
"""Time enough for a busy scheduler to answer, and little enough to wait for a mistyped address."""
_QUEUED_PER_THREAD = 4
"""A few waiting tasks keep a worker busy. Submitting a whole sweep would swamp the scheduler, and
make more jobs suspect when a worker dies. The size is a rough choice."""
_FEWEST_THREADS = 2
"""Tasks are queued as for this many threads at least, so that workers who join find work."""
_MOST_RESTARTS = 20
"""A generous bound, so that a cluster which cancels every task does not hold the sweep for ever."""

Runner = Callable[[bytes, Sequence[Job], Keep], None]
"""Takes a parcel and jobs, and passes each job with its results to ``keep`` as it finishes."""


@contextlib.contextmanager
def cluster(address: str) -> Generator[Runner]:
    """Connect to the scheduler at this address, and give a function that runs jobs on it."""
    dask = import_extra("distributed", "cluster", "a sweep with " + option("scheduler"))
    try:
        if not address.strip():
            raise ValueError("the address is empty")
        client = dask.Client(address, timeout=CONNECT_TIMEOUT_S, set_as_default=False)
    except (OSError, ValueError, TypeError) as error:
        raise InputError(
            f"cannot reach a Dask scheduler at {address!r} ({error}). Give the address that "
            "`dask scheduler` printed, as tcp://HOST:PORT, or leave it out to use this machine."
        ) from None
    try:
        yield functools.partial(_run_on_cluster, dask, client)
    finally:
        _close_quietly(client)


def _close_quietly(client: Any) -> None:
    """Close the client. After Ctrl-C, Dask would log a traceback for each request cut off."""
    disabled_level = logging.root.manager.disable
    logging.disable(max(disabled_level, logging.ERROR))
    try:
        with contextlib.suppress(OSError):
            client.close()
    finally:
        logging.disable(disabled_level)


def _run_on_cluster(dask: Any, client: Any, parcel: bytes, jobs: Sequence[Job], keep: Keep) -> None:
    """Run these jobs on the cluster, and turn the loss of its scheduler into a clear error."""
    dispatcher = _DaskDispatcher(dask, client, parcel, jobs, keep)
    try:
        if not dispatcher.count_threads():
            warnings.warn(
                "the scheduler has no workers yet. The sweep waits for `dask worker` to join.",
                EdgeveilWarning,
                stacklevel=2,
            )
        restarts = 0
        while dispatcher.unfinished:
            try:
                dispatcher.run_unfinished()
            except CancelledError:
                # A restart of the cluster drops all its tasks, but the scheduler is still there.
                restarts += 1
                if client.status != "running" or restarts > _MOST_RESTARTS:
                    raise
    except (CancelledError, OSError, RuntimeError) as error:
        cut_off = isinstance(error, CancelledError | dask.comm.CommClosedError)
        if client.status == "running" and not cut_off:
            raise
        raise RunError(
            "lost the Dask scheduler. Start it again, or leave out "
            + option("scheduler")
            + ", and resume."
        ) from None


class _DaskDispatcher:
    """Submits jobs a few at a time, and remembers which of them have no result yet."""

    def __init__(
        self, dask: Any, client: Any, parcel: bytes, jobs: Sequence[Job], keep: Keep
    ) -> None:
        self.unfinished = dict.fromkeys(jobs)
        """An ordered set."""
        self._dask = dask
        self._client = client
        self._parcel = parcel
        self._keep = keep

    def count_threads(self) -> int:
        return sum(self._client.nthreads().values())

    def run_unfinished(self) -> None:
        """Run every unfinished job. One that kills its workers even alone is kept as a crash."""
        suspects = self._run_jobs(
            list(self.unfinished),
            queue_length=lambda: _QUEUED_PER_THREAD * max(self.count_threads(), _FEWEST_THREADS),
        )
        # Dask blames all that a dead worker had queued, so each suspect runs again on its own.
        for job in suspects:
            if self._run_jobs([job], queue_length=lambda: 1):
                self._finish(job, CRASHED)

    def _run_jobs(self, jobs: Iterable[Job], queue_length: Callable[[], int]) -> list[Job]:
        """Run these jobs, and give back those that Dask gave up on because their workers died.

        ``queue_length`` is asked again after each result, since workers come and go.
        """
        module_name = parcel_module.__name__

        # A nested function is pickled by value, so the scheduler itself needs no edgeveil.
        def trial(parcel: bytes, job: Job) -> Results | str:
            try:
                return importlib.import_module(module_name).open_parcel(parcel)(job)
            except Exception as error:
                return f"{type(error).__name__}: {error}"

        parcel_future = self._send_parcel()
        waiting = iter(jobs)
        completed = self._dask.as_completed(loop=self._client.loop)
        submitted: dict[Any, Job] = {}
        suspects: list[Job] = []
        while True:
            for job in itertools.islice(waiting, max(queue_length() - len(submitted), 0)):
                future = self._client.submit(trial, parcel_future, job, pure=False)
                submitted[future] = job
                completed.add(future)
            if not submitted:
                return suspects
            for future in completed.next_batch():
                job = submitted.pop(future)
                try:
                    self._finish(job, _require_results(future.result()))
                except self._dask.KilledWorker:
                    suspects.append(job)

    def _send_parcel(self) -> Any:
        """Put the parcel on the cluster, and give the future that tasks can take it from.

        It goes as a task's result because Dask makes that again when the worker that held it dies.
        Scattered data would be lost.
        """

        # This is nested for the same reason as the task that runs a trial.
        def carry(parcel: bytes) -> bytes:
            return parcel

        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Sending large graph")
            return self._client.submit(carry, self._parcel, pure=False)

    def _finish(self, job: Job, results: Results) -> None:
        self._keep(job, results)
        del self.unfinished[job]


def _require_results(answer: Results | str) -> Results:
    """Pass on a task's results. A task answers with text if its worker cannot run trials at all."""
    if isinstance(answer, str):
        raise RunError(
            f"a Dask worker cannot run trials ({answer}). Give every worker the same Python and "
            "edgeveil as here, and room for temporary files."
        )
    return answer
