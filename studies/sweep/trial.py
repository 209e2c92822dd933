"""Run one job of a sweep, as a worker does.

A trial's results depend on the design and the trial's number, and never on the worker or on what
it ran before. Errors and warnings become text in those results, worded as on the command line.
"""

import errno
import functools
import os
import sys
import tempfile
import threading
import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import Any, cast

from msgspec.structs import replace

from ...agents.catalogue import choose_protocol
from ...basics.cores import one_thread
from ...basics.errors import EdgeveilError, EdgeveilWarning, message_of
from ...basics.phrases import edited
from ...basics.results import json_numbers
from ...basics.text import printable
from ...inputs.cautions import InputCaution, caution
from ...privacy.attacks.observer_summary import observer_summaries
from ...privacy.results.score import attack_error
from ...runtime.execution import execute_blocking
from ...runtime.planning.plan import make_plan
from ...runtime.planning.scenario import Scenario, parse_scenario
from ...runtime.run import Run
from ...runtime.workers.parcel import pack_parcel
from .batching import FirstRun, batched_results
from .design import Design
from .inputs import Attachment

Results = dict[str, Any]
"""What one trial gave, as the journal stores it: the table's columns, with ``observers`` nested."""
Job = int | tuple[int, ...]
"""A trial's number, or the numbers of some repeats of one point that are to be tried as a batch."""

# Catching warnings is not thread-safe, and a Dask worker may have several threads.
_ONE_AT_A_TIME = threading.Lock()


def make_parcel(design: Design, seed: int) -> bytes:
    """Pickle the function that runs this sweep's jobs, with the user's protocols, for workers."""
    protocols = [design.fixed.get("protocol"), *design.grid.get("protocol", [])]
    return pack_parcel(functools.partial(run_job, design, seed), protocols)


def run_job(design: Design, seed: int, job: Job) -> Results:
    """Run a job in a scratch folder, and give its results. A failure is a result too.

    For a batch, the first trial runs in the ordinary way and the others on arrays. The answer is
    then ``{"rows": {trial: results}}``, without the trials that must still run alone.
    """
    trials = [job] if isinstance(job, int) else list(job)
    is_batch = len(trials) > 1
    results: Results = {}
    batched: dict[int, Results] = {}
    with (
        _ONE_AT_A_TIME,
        one_thread(),
        tempfile.TemporaryDirectory(prefix="edgeveil-", ignore_cleanup_errors=True) as scratch,
        warnings.catch_warnings(record=True) as caught,
    ):
        warnings.simplefilter("ignore")
        warnings.simplefilter("always", EdgeveilWarning)
        folder = Path(scratch).resolve()
        keys = {
            key: value.unpack(folder / key) if isinstance(value, Attachment) else value
            for key, value in design.trial_keys(trials[0], seed).items()
        }
        try:
            scenario = _trial_scenario(keys)
            first = _run_trial(
                scenario, folder / "log", results, detailed=design.detailed, for_batch=is_batch
            )
            # A caution about a file holds for every repeat. Other warnings may depend on the seed.
            if is_batch and all(warning.category is InputCaution for warning in caught):
                seeds = [design.trial_keys(trial, seed)["seed"] for trial in trials]
                by_index = batched_results(scenario, first, seeds)
                batched = {trials[index]: row for index, row in by_index}
        except EdgeveilError as error:
            # A full disk says nothing about the trial, which must stay to be done.
            if getattr(error.__context__, "errno", None) in (errno.ENOSPC, errno.EDQUOT):
                raise OSError(f"no space is left in {folder.parent}") from None
            results["error"] = message_of(error)
        except (Exception, SystemExit) as error:
            results["error"] = f"{type(error).__name__}: {error}"
        if (folder / "protocol").is_dir():
            _unload_modules(folder / "protocol")

    _add_warnings(results, caught, folder)
    failure = _without_scratch_paths(results.get("error") or "", folder)
    # A journal holds plain text. `trials` warns with the failure, and so needs both its wordings.
    results["error"] = (failure if design.detailed else str(failure)) or None
    if isinstance(job, int):
        return results
    rows = {trial: row | {"warning": results["warning"]} for trial, row in batched.items()}
    return {"rows": rows | {trials[0]: results}}


def _add_warnings(results: Results, caught: list[warnings.WarningMessage], folder: Path) -> None:
    """Put all warnings in ``warning`` as one text, and those about input files in ``notes`` too."""
    texts: list[str] = []
    notes: list[str] = []
    for warning in caught:
        text = str(message_of(cast(Warning, warning.message)))
        texts.append(text)
        if warning.category is InputCaution:
            notes.append(caution(text))
    results["warning"] = _without_scratch_paths(" ".join(dict.fromkeys(texts)), folder) or None
    if notes:
        results["notes"] = notes


def _without_scratch_paths(message: str, folder: Path) -> str:
    """Leave only the files' names in a message, as the scratch folder differs in every trial."""

    def remove_paths(text: str) -> str:
        for subfolder in ("graph", "values", "protocol", ""):
            text = text.replace(f"{folder / subfolder}{os.sep}", "")
        return text

    return printable(edited(message, remove_paths))


def _trial_scenario(keys: dict[str, Any]) -> Scenario:
    """Make a trial's scenario. It drops other protocols' settings, and a log that nobody reads."""
    scenario = parse_scenario(keys)
    protocol = choose_protocol(scenario.protocol)
    known = protocol.kind.defaults
    settings = {name: value for name, value in scenario.settings.items() if name in known}
    observed = scenario.curious or scenario.tap or scenario.observers
    record = scenario.record or (None if observed else "none")
    return replace(scenario, protocol=protocol, settings=settings, record=record)


def _unload_modules(folder: Path) -> None:
    """Forget the modules imported from this folder, so that the next trial loads its own copies.

    That trial may belong to another sweep, whose modules have the same names.
    """
    sys.path[:] = [entry for entry in sys.path if entry != str(folder)]
    for name, module in list(sys.modules.items()):
        # Asking a lazy module for an attribute could load it, so this reads its dict.
        if str(getattr(module, "__dict__", {}).get("__file__")).startswith(str(folder)):
            del sys.modules[name]


def _run_trial(
    scenario: Scenario, log: Path, results: Results, *, detailed: bool, for_batch: bool
) -> FirstRun:
    """Run one trial and attack its views.

    ``results`` is filled step by step, so that a failure keeps what was known before it.
    """
    plan = make_plan(scenario)
    results |= {"agents": plan.topology.agents, "links": plan.topology.links}
    errors: list[float] = []
    run = execute_blocking(plan, log, errors if detailed or for_batch else None)
    results |= run_results(run)
    if detailed:
        results |= {"states": run.state_rows, "errors": errors}
    results["observers"].update(attack_results(run, scenario.protocol, detailed=detailed))
    return FirstRun(plan, run, errors)


def run_results(run: Run) -> Results:
    """Give a finished run's results, with ``observers`` still empty."""
    return {
        "converged": run.converged,
        "rounds": run.rounds,
        "messages": run.messages,
        "max_error": json_numbers(run.max_error),
        "error": run.failure,
        "observers": {},
    }


def attack_results(run: Run, protocol: Any, *, detailed: bool) -> Iterator[tuple[str, Results]]:
    """Attack each view, and yield its name with its columns. Lists of agents become counts."""
    for summary in observer_summaries(run, protocol):
        columns: Results = {
            key: len(cast(Any, value)) if isinstance(value, list) else value
            for key, value in summary.to_dict().items()
            if key != "notes"
        }
        if detailed:
            columns["attack_error"] = attack_error(summary.found, run)
        yield summary.view.name, columns
