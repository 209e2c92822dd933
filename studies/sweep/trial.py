"""One trial of a sweep. Its results depend on the design and its number, never on the worker."""

import errno
import functools
import os
import sys
import tempfile
import threading
import warnings
from pathlib import Path
from typing import Any, cast

from msgspec.structs import replace

from ...agents.catalogue import choose_protocol
from ...basics.cores import one_thread
from ...basics.errors import EdgeveilError, EdgeveilWarning
from ...basics.keywords import in_flags
from ...basics.results import json_numbers
from ...basics.text import printable
from ...inputs.cautions import InputCaution, caution
from ...privacy.attacks.observer_summary import observer_summaries
from ...privacy.results.attack import attack_error
from ...runtime.execution import execute_now
from ...runtime.planning.plan import make_plan
from ...runtime.planning.scenario import Scenario, scenario_from
from ...runtime.run import Run
from ...runtime.workers.parcel import parcel_of
from .batching import FirstRun, rows_at_once
from .design import Design
from .inputs import Attachment

Results = dict[str, Any]
Job = int | tuple[int, ...]
"""A trial's number, or those of some repeats of one point."""

# Catching warnings is not thread-safe, and a Dask worker may have several threads.
_ONE_AT_A_TIME = threading.Lock()


def pack(design: Design, seed: int) -> bytes:
    protocols = [design.fixed.get("protocol"), *design.grid.get("protocol", [])]
    return parcel_of(functools.partial(run_job, design, seed), protocols)


def run_job(design: Design, seed: int, job: Job) -> Results:
    """Several repeats of one point give ``rows`` by trial, for those that could run at once."""
    trial, *others = [job] if isinstance(job, int) else job
    rows: dict[int, Results] = {}
    results: Results = {}
    with (
        _ONE_AT_A_TIME,
        one_thread(),
        in_flags(),
        tempfile.TemporaryDirectory(prefix="edgeveil-", ignore_cleanup_errors=True) as scratch,
        warnings.catch_warnings(record=True) as caught,
    ):
        warnings.simplefilter("ignore")
        warnings.simplefilter("always", EdgeveilWarning)
        folder = Path(scratch).resolve()
        keys = {
            key: value.unpack(folder / key) if isinstance(value, Attachment) else value
            for key, value in design.keys_of(trial, seed).items()
        }
        try:
            scenario = _scenario_of(keys)
            first = _measure(scenario, folder / "log", results, design.detailed, bool(others))
            if others and all(each.category is InputCaution for each in caught):
                repeats = [trial, *others]
                seeds = [design.keys_of(each, seed)["seed"] for each in repeats]
                rows = {repeats[at]: row for at, row in rows_at_once(scenario, first, seeds)}
        except EdgeveilError as error:
            # A full disk says nothing about the trial, which must stay to be done.
            if getattr(error.__context__, "errno", None) in (errno.ENOSPC, errno.EDQUOT):
                raise OSError(f"no space is left in {folder.parent}") from None
            results["error"] = str(error)
        except (Exception, SystemExit) as error:
            results["error"] = f"{type(error).__name__}: {error}"
        if (folder / "protocol").is_dir():
            _forget(folder / "protocol")
        results["warning"] = " ".join(dict.fromkeys(str(each.message) for each in caught))
    if notes := [caution(str(each.message)) for each in caught if each.category is InputCaution]:
        results["notes"] = notes
    for column in ("error", "warning"):
        text = results.get(column) or ""
        for key in ("graph", "values", "protocol", ""):
            text = text.replace(f"{folder / key}{os.sep}", "")
        results[column] = printable(text) or None
    rows = {at: row | {"warning": results["warning"]} for at, row in rows.items()}
    return results if isinstance(job, int) else {"rows": rows | {trial: results}}


def _scenario_of(keys: dict[str, Any]) -> Scenario:
    scenario = scenario_from(keys)
    protocol = choose_protocol(scenario.protocol)
    watched = scenario.curious or scenario.tap or scenario.observers
    return replace(
        scenario,
        protocol=protocol,
        settings={k: v for k, v in scenario.settings.items() if k in protocol.kind.defaults},
        record=scenario.record or (None if watched else "none"),
    )


def _forget(folder: Path) -> None:
    """Each trial loads a protocol's files afresh, and a worker may serve another sweep next."""
    sys.path[:] = [each for each in sys.path if each != str(folder)]
    for name, module in list(sys.modules.items()):
        if str(getattr(module, "__dict__", {}).get("__file__")).startswith(str(folder)):
            del sys.modules[name]


def _measure(
    scenario: Scenario, log: Path, results: Results, detailed: bool, charted: bool
) -> FirstRun:
    """Fill ``results`` step by step, so that a failure keeps what was known before it."""
    plan, errors = make_plan(scenario), list[float]()
    results |= {"agents": plan.topology.agents, "links": plan.topology.links}
    run = execute_now(plan, log, errors if detailed or charted else None)
    results |= results_of(run) | ({"states": run.state_rows, "errors": errors} if detailed else {})
    observe(run, scenario.protocol, results["observers"], detailed)
    return FirstRun(plan, run, errors)


def results_of(run: Run) -> Results:
    return {
        "converged": run.converged,
        "rounds": run.rounds,
        "messages": run.messages,
        "max_error": json_numbers(run.max_error),
        "error": run.failure,
        "observers": {},
    }


def observe(run: Run, protocol: Any, observers: dict[str, Results], detailed: bool) -> None:
    for each in observer_summaries(run, protocol):
        observers[each.view.name] = {
            key: len(cast(Any, value)) if isinstance(value, list) else value
            for key, value in each.to_dict().items()
            if key != "notes"
        } | ({"attack_error": attack_error(each.found, run)} if detailed else {})
