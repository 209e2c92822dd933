"""Carry out a plan: run an engine, keep the log, and leave it readable however the run ends."""

import asyncio
import contextlib
import shutil
import tempfile
import weakref
from collections.abc import Awaitable, Callable
from concurrent.futures import ThreadPoolExecutor
from contextvars import Context
from os import PathLike
from pathlib import Path
from typing import TypeVar

import numpy as np
import trio

from ..agents.mistakes import ProtocolError
from ..basics.errors import RunError
from ..basics.progress import Progress
from ..records.manifest import RunOutcome, Status
from ..records.storage import claim_folder
from .engines.arrays import run_arrays
from .engines.journal import Journal, RunTotals
from .engines.stopping import Ending, ErrorRecordingRule, StoppingRule
from .engines.tasks import run_tasks
from .events import EventLog
from .planning.forecast import Forecast, prepare
from .planning.plan import Plan
from .run import Run
from .run_writer import RunWriter

Value = TypeVar("Value")


class TemporaryFolder:
    """Deleted when nothing refers to it any more, or at exit."""

    def __init__(self) -> None:
        self.name = tempfile.mkdtemp(prefix="edgeveil-")
        weakref.finalize(self, shutil.rmtree, self.name, ignore_errors=True)


async def execute(
    plan: Plan, out: str | PathLike[str] | None, errors: list[float] | None = None
) -> Run:
    """``errors`` gets the largest error after each round."""
    forecast = prepare(plan)
    temporary = TemporaryFolder() if out is None else None
    folder = claim_folder(Path(temporary.name if temporary else out or "."))
    try:
        await _logged(plan, forecast, folder, errors)
    except OSError as error:
        raise RunError(
            f"cannot write the log in {folder}: {error.strerror}. What was written so far is kept "
            "and replays. Free some space, or record less with --record."
        ) from None
    except (RunError, KeyboardInterrupt) as error:
        error.add_note(f"The log so far is in {folder}")
        if isinstance(error, RunError):
            error.keep_alive = temporary
        raise
    return Run(folder, keep_alive=temporary, topology=plan.topology)


async def _logged(plan: Plan, forecast: Forecast, folder: Path, errors: list[float] | None) -> None:
    writer = RunWriter(folder, plan, forecast.engine)
    totals = RunTotals(plan.values)
    with contextlib.closing(EventLog(folder / "events.jsonl", plan)) as events, Progress() as line:

        def on_check(rounds: int, error: float, time_s: float) -> None:
            events.catch_up(rounds, time_s)
            if line.due:
                about = "" if plan.rounds else "about "
                total = f" of {about}{forecast.rounds:,}" if forecast.rounds else ""
                line.show(f"round {rounds:,}{total}, error {error:.1e}")

        def close(status: Status, ending: Ending) -> None:
            target, counts = (
                stopping_rule.target,
                (stopping_rule.rounds, totals.messages, totals.lost),
            )
            absent = np.flatnonzero(~target.presence.agents).tolist() if target.presence else []
            shape = target.shape if len(target.shape) > 1 else ()
            result = RunOutcome(
                ending.converged, *counts, totals.time_s, ending.stalled_at, (*absent,), shape
            )
            writer.close(status, result, totals.states, ending.failure, target)
            events.catch_up(stopping_rule.rounds, totals.time_s)
            if ending.converged:
                events.write("converged", rounds=stopping_rule.rounds)
            events.write(
                "stopped", status=status, rounds=stopping_rule.rounds, messages=totals.messages
            )

        stopping_rule = StoppingRule(plan, forecast.round_limit, on_check)
        if errors is not None:
            stopping_rule = ErrorRecordingRule(plan, forecast.round_limit, on_check)
            stopping_rule.errors = errors
        events.write("started", protocol=plan.deployment.protocol.name, engine=forecast.engine)
        try:
            if forecast.engine == "arrays":
                await run_arrays(plan, stopping_rule, totals, writer.record)
            else:
                await run_tasks(plan, Journal(plan, stopping_rule, totals, writer.record))
        except BaseException as raised:
            error = first_leaf(raised)
            crashed = isinstance(error, Exception)
            with contextlib.suppress(OSError):
                failure = str(error) if crashed else "the run was interrupted."
                close("crashed" if crashed else "interrupted", Ending(False, failure))
                if isinstance(error, ProtocolError):
                    writer.keep_traceback(error)
            if error is raised:
                raise
            raise error from error.__cause__
        assert stopping_rule.ending is not None
        close("finished", stopping_rule.ending)


def first_leaf(error: BaseException) -> BaseException:
    while inner := getattr(error, "exceptions", None):
        error = inner[0]
    return error


def run_to_end(work: Callable[[], Awaitable[Value]]) -> Value:
    """``trio.run``, in a thread if this one already runs a loop, as a notebook's does."""
    if not _in_a_loop():
        return trio.run(work)
    abandoned = False

    async def watched() -> Value | None:
        async def watch() -> None:
            while not abandoned:
                await trio.sleep(0.1)
            scope.cancel()

        with trio.CancelScope() as scope:
            trio.lowlevel.spawn_system_task(watch)
            return await work()

    with ThreadPoolExecutor(1) as pool:
        try:
            value = pool.submit(Context().run, trio.run, watched).result()
        finally:
            abandoned = True
    assert value is not None
    return value


def _in_a_loop() -> bool:
    try:
        asyncio.get_running_loop()
    except RuntimeError:
        return trio.lowlevel.in_trio_run()
    return True


def execute_now(
    plan: Plan, out: str | PathLike[str] | None, errors: list[float] | None = None
) -> Run:
    return run_to_end(lambda: execute(plan, out, errors))
