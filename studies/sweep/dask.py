"""Run trials on a Dask cluster, whose workers need edgeveil but none of the user's files."""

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
from ...runtime.workers import parcel as parcel_module
from ...runtime.workers.pool import CRASHED, Keep
from .trial import Job, Results

CONNECT_TIMEOUT_S = 10
_QUEUED_PER_THREAD, _MOST_RESTARTS = 4, 20

Runner = Callable[[bytes, Sequence[Job], Keep], None]


@contextlib.contextmanager
def cluster(address: str) -> Generator[Runner]:
    dask = import_extra("distributed", "cluster", "a sweep with --scheduler")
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
        yield functools.partial(_run, dask, client)
    finally:
        _close_quietly(client)


def _close_quietly(client: Any) -> None:
    """After Ctrl-C, Dask would log a traceback for each request that closing cuts off."""
    before = logging.root.manager.disable
    logging.disable(max(before, logging.ERROR))
    try:
        with contextlib.suppress(OSError):
            client.close()
    finally:
        logging.disable(before)


def _run(dask: Any, client: Any, parcel: bytes, trials: Sequence[Job], keep: Keep) -> None:
    module, left = parcel_module.__name__, dict.fromkeys(trials)

    # Nested functions travel by value, so the scheduler itself needs no edgeveil.
    def carry(contents: bytes) -> bytes:
        return contents

    def trial(contents: bytes, number: Job) -> Results | str:
        try:
            return importlib.import_module(module).opened(contents)(number)
        except Exception as error:
            return f"{type(error).__name__}: {error}"

    def run_all(numbers: Iterable[Job], room: Callable[[], int]) -> list[Job]:
        """Give back the trials that were on workers when they died, too often for Dask."""
        waiting, running = iter(numbers), dask.as_completed(loop=client.loop)
        submitted: dict[Any, Job] = {}
        suspects: list[Job] = []
        while True:
            for number in itertools.islice(waiting, max(room() - len(submitted), 0)):
                future = client.submit(trial, carried, number, pure=False)
                submitted[future] = number
                running.add(future)
            if not submitted:
                return suspects
            for future in running.next_batch():
                number = submitted.pop(future)
                try:
                    keep(number, _checked(future.result()))
                    del left[number]
                except dask.KilledWorker:
                    suspects.append(number)

    def threads() -> int:
        return sum(client.nthreads().values())

    def send_parcel() -> Any:
        # A task, unlike scattered data, is made again when the worker that held it dies.
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Sending large graph")
            return client.submit(carry, parcel, pure=False)

    try:
        if not threads():
            warnings.warn(
                "the scheduler has no workers yet. The sweep waits for `dask worker` to join.",
                EdgeveilWarning,
                stacklevel=2,
            )
        restarts = 0
        while left:
            try:
                carried = send_parcel()
                # Dask blames all that a dead worker had queued, so each suspect runs on its own.
                for number in run_all(list(left), lambda: _QUEUED_PER_THREAD * max(threads(), 2)):
                    carried = send_parcel()
                    if run_all([number], lambda: 1):
                        keep(number, CRASHED)
                        del left[number]
            except CancelledError:
                # A restart of the cluster drops all its tasks, but the scheduler is still there.
                if client.status != "running" or (restarts := restarts + 1) > _MOST_RESTARTS:
                    raise
    except (CancelledError, OSError, RuntimeError) as error:
        cut_off = isinstance(error, CancelledError | dask.comm.CommClosedError)
        if client.status == "running" and not cut_off:
            raise
        raise RunError(
            "lost the Dask scheduler. Start it again, or leave out --scheduler, and resume."
        ) from None


def _checked(answer: Results | str) -> Results:
    if isinstance(answer, str):
        raise RunError(
            f"a Dask worker cannot run trials ({answer}). Give every worker the same Python and "
            "edgeveil as here, and room for temporary files."
        )
    return answer
