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
from ..basics.errors import EdgeveilError, RunError, message_of
from ..basics.phrases import option
from ..basics.progress import Progress
from ..records.manifest import RunOutcome, Status
from ..records.storage import claim_folder
from .engines.arrays import run_arrays
from .engines.ending import Ending
from .engines.journal import Journal, RunTotals
from .engines.stopping import ErrorRecordingRule, StoppingRule
from .engines.tasks import run_tasks
from .events import EventLog
from .planning.forecast import Forecast, forecast_run
from .planning.plan import Plan
from .run import Run
from .run_writer import RunWriter

ResultT = TypeVar("ResultT")

_CANCEL_POLL_S = 0.1
"""How often a run in a second thread looks whether its caller was interrupted. To a person that is
at once, and it costs the run nothing."""


class TemporaryFolder:
    """A folder that is deleted when nothing refers to this object any more, or at exit."""

    def __init__(self) -> None:
        self.name = tempfile.mkdtemp(prefix="edgeveil-")
        weakref.finalize(self, shutil.rmtree, self.name, ignore_errors=True)


async def execute(
    plan: Plan, out: str | PathLike[str] | None, errors: list[float] | None = None
) -> Run:
    """Run the plan, with its log in the folder ``out`` or else in a temporary one.

    If a list of ``errors`` is given, the largest error after each round is appended to it. A run
    that does not converge is a result. Only a crash raises, and then the log so far is kept.
    """
    forecast = forecast_run(plan)
    temporary = None
    if out is None:
        temporary = TemporaryFolder()
        out = temporary.name
    folder = claim_folder(Path(out or "."))
    try:
        writer = RunWriter(folder, plan, forecast.engine)
        events = EventLog(folder / "events.jsonl", plan)
        with contextlib.closing(events), Progress() as progress_line:
            ending = await _Execution(plan, forecast, writer, events, progress_line, errors).run()
    except OSError as error:
        raise RunError(
            f"cannot write the log in {folder}: {error.strerror}. What was written so far is kept "
            "and replays. Free some space, or record less with " + option("record") + "."
        ) from None
    except (RunError, KeyboardInterrupt) as error:
        error.add_note(f"The log so far is in {folder}")
        if isinstance(error, RunError):
            error.keep_alive = temporary
        raise
    run = Run(folder, keep_alive=temporary, topology=plan.topology)
    run.failure_phrase = ending.failure
    run.protocol_code = plan.deployment.protocol
    return run


class _Execution:
    """One run in progress: it joins an engine to the log, the events and the progress line."""

    def __init__(
        self,
        plan: Plan,
        forecast: Forecast,
        writer: RunWriter,
        events: EventLog,
        progress_line: Progress,
        errors: list[float] | None,
    ) -> None:
        self._plan = plan
        self._forecast = forecast
        self._writer = writer
        self._events = events
        self._progress_line = progress_line
        self._totals = RunTotals(plan.values)
        self._errors = errors

    async def run(self) -> Ending:
        """Run the engine, and close the log whether it finishes, crashes or is interrupted."""
        plan = self._plan
        engine = self._forecast.engine
        stopping_rule = self._make_stopping_rule()
        self._events.write("started", protocol=plan.deployment.protocol.name, engine=engine)
        try:
            if engine == "arrays":
                await run_arrays(plan, stopping_rule, self._totals, self._writer.record)
            else:
                journal = Journal(plan, stopping_rule, self._totals, self._writer.record)
                await run_tasks(plan, journal)
        except BaseException as raised:
            error = first_exception(raised)
            # If the disk is full, the first error says more than a second one would.
            with contextlib.suppress(OSError):
                self._close_after_error(stopping_rule, error)
            if error is raised:
                raise
            raise error from error.__cause__
        assert stopping_rule.ending is not None
        self._close(stopping_rule, "finished", stopping_rule.ending)
        return stopping_rule.ending

    def _make_stopping_rule(self) -> StoppingRule:
        """Make the plain rule, or the slower one if the caller wants each round's error."""
        if self._errors is None:
            return StoppingRule(self._plan, self._forecast.round_limit, self._report_progress)
        rule = ErrorRecordingRule(self._plan, self._forecast.round_limit, self._report_progress)
        rule.errors = self._errors
        return rule

    def _report_progress(self, rounds: int, error: float, time_s: float) -> None:
        """At each check of the stopping rule, update the events and the progress line."""
        self._events.catch_up(rounds, time_s)
        if self._progress_line.due:
            about = "" if self._plan.rounds else "about "
            total = f" of {about}{self._forecast.rounds:,}" if self._forecast.rounds else ""
            self._progress_line.show(f"round {rounds:,}{total}, error {error:.1e}")

    def _close_after_error(self, stopping_rule: StoppingRule, error: BaseException) -> None:
        """Close the log as crashed, or as interrupted after Ctrl-C or a cancellation."""
        if not isinstance(error, Exception):
            self._close(stopping_rule, "interrupted", Ending.failed("the run was interrupted."))
            return
        reason = message_of(error) if isinstance(error, EdgeveilError) else str(error)
        self._close(stopping_rule, "crashed", Ending.failed(reason))
        if isinstance(error, ProtocolError):
            self._writer.save_traceback(error)

    def _close(self, stopping_rule: StoppingRule, status: Status, ending: Ending) -> None:
        """Write the outcome, the final states and the last events."""
        totals = self._totals
        target = stopping_rule.target
        rounds = stopping_rule.rounds
        absent = np.flatnonzero(~target.presence.agents).tolist() if target.presence else []
        outcome = RunOutcome(
            converged=ending.converged,
            rounds=rounds,
            messages=totals.messages,
            lost=totals.lost,
            virtual_time_s=totals.time_s,
            stalled_at=ending.stalled_at,
            absent=tuple(absent),
            state_shape=target.shape if len(target.shape) > 1 else (),
        )
        self._writer.close(status, outcome, totals.states, ending.failure, target)
        self._events.catch_up(rounds, totals.time_s)
        if ending.converged:
            self._events.write("converged", rounds=rounds)
        self._events.write("stopped", status=status, rounds=rounds, messages=totals.messages)


def first_exception(error: BaseException) -> BaseException:
    """Give the first real exception inside the groups that trio's nurseries wrap errors in."""
    while inner := getattr(error, "exceptions", None):
        error = inner[0]
    return error


def run_to_end(work: Callable[[], Awaitable[ResultT]]) -> ResultT:
    """Run an async function under trio, and wait for its result.

    If this thread already runs an event loop, as a notebook's does, trio runs in a second thread.
    Ctrl-C reaches only the first, which then has the work cancelled, so that its log is closed.
    """
    if not _in_event_loop():
        return trio.run(work)
    caller_has_left = False

    async def work_until_caller_leaves() -> ResultT | None:
        async def cancel_when_caller_leaves() -> None:
            while not caller_has_left:
                await trio.sleep(_CANCEL_POLL_S)
            scope.cancel()

        with trio.CancelScope() as scope:
            trio.lowlevel.spawn_system_task(cancel_when_caller_leaves)
            return await work()

    with ThreadPoolExecutor(1) as executor:
        try:
            # An empty context keeps the caller's event loop from showing in the new thread.
            result = executor.submit(Context().run, trio.run, work_until_caller_leaves).result()
        finally:
            caller_has_left = True
    assert result is not None
    return result


def _in_event_loop() -> bool:
    """Say whether this thread is running asyncio or trio."""
    try:
        asyncio.get_running_loop()
    except RuntimeError:
        return trio.lowlevel.in_trio_run()
    return True


def execute_blocking(
    plan: Plan, out: str | PathLike[str] | None, errors: list[float] | None = None
) -> Run:
    """Do what ``execute`` does, for a caller that is not async."""
    return run_to_end(lambda: execute(plan, out, errors))
