"""Run several protocols on one network, with the same values, faults and observers.

Each protocol gives one row. A protocol that cannot run here, such as one that needs links both
ways, still gets its row, with the reason as its ``problem``. Input that no protocol could use
raises an error instead.
"""

import time
from collections.abc import Iterable, Sequence
from dataclasses import replace
from functools import partial
from os import PathLike
from pathlib import Path
from typing import Any, NamedTuple, Never

from msgspec import structs

from ..agents.built_in import BUILT_IN, FAIR_SETTINGS
from ..agents.catalogue import ProtocolChoice, choose_protocol
from ..agents.settings import Settings
from ..basics.errors import EdgeveilError, InputError, message_of
from ..basics.plotting import save_figure
from ..basics.results import json_numbers
from ..inputs.cautions import cautions_among
from ..inputs.values.source import is_recipe
from ..network.faults import FaultMap
from ..records.storage import claim_folder
from ..report.sentences import introduce
from ..runtime.execution import execute_blocking
from ..runtime.planning.agent_values import load_agent_values
from ..runtime.planning.compatibility import require_connected
from ..runtime.planning.network_setup import NetworkSetup, set_up_network
from ..runtime.planning.option_types import (
    Agents,
    Column,
    Columns,
    Links,
    MissingRule,
    Perturbations,
    Schedule,
    Table,
    Tables,
    WeightRule,
)
from ..runtime.planning.plan import make_plan
from ..runtime.planning.scenario import Scenario, load_scenario, scenario_options
from ..runtime.summary import describe_stall
from ..runtime.workers.pool import gather_results
from .comparison import Comparison, ProtocolOutcome
from .comparison_figures import COSTS
from .comparison_grades import grade_observers, merge_grades
from .confidence import mean_with_margin
from .sweep.design import repeat_seed, whole_number

_TABLE_SUFFIXES = {"csv": "csv", "markdown": "md", "latex": "tex"}
_LINKS_WORTH_WORKERS = 1000
"""With more links than this in all runs together, workers start at once. A rough choice: much less
would start processes for a moment's work, and much more would leave cores idle in a long run."""


class _Job(NamedTuple):
    """One run of one protocol."""

    protocol_index: int
    repeat: int


def compare(
    graph: Any = None,
    values: Any = None,
    *,
    protocols: str | Sequence[Any] | None = None,
    scenario: str | PathLike[str] | None = None,
    out: str | PathLike[str] | None = None,
    repeats: int = 1,
    verdicts: bool = False,
    workers: int | None = None,
    settings: Table | None = None,
    perturbations: Perturbations | None = None,
    curious: Agents | None = None,
    tap: Links | None = None,
    observers: Tables | None = None,
    directed: bool | None = None,
    transpose: bool | None = None,
    largest_component: bool | None = None,
    edge_columns: Columns | None = None,
    weights: WeightRule | None = None,
    weight_column: Column | None = None,
    radius: float | None = None,
    encoding: str | None = None,
    value_column: Columns | None = None,
    name_column: Column | None = None,
    missing: MissingRule | None = None,
    rows: bool | None = None,
    latency: str | float | None = None,
    loss: float | None = None,
    burst: float | None = None,
    duplicate: float | None = None,
    retransmit: bool | None = None,
    pace: float | None = None,
    links: Tables | None = None,
    outages: Tables | None = None,
    agents: Tables | None = None,
    drops: Tables | None = None,
    schedule: Schedule | None = None,
    detect: float | None = None,
    tol: float | None = None,
    rounds: int | None = None,
    max_rounds: int | None = None,
    record: str | None = None,
    seed: int | None = None,
    **unknown: Never,
) -> Comparison:
    """Run several protocols on the same network and values, and give their costs and their leaks.

    All other keywords are a scenario's keys, which ``simulate`` explains.

    Parameters
    ----------
    protocols
        Names of built-in protocols, as a list or as ``"edge,gupta"``, and your own as classes or as
        ``"FILE.py:Class"``. The default, ``"all"``, is every built-in protocol that averages, or
        with ``rows`` every one that takes rows.
    settings
        A setting goes to every protocol that has it, and one written as ``"edge.sigma"`` goes to
        that protocol only. ``rezazadeh-kia`` and ``ruan`` get fairer settings than their defaults,
        which their rows list as ``fair_settings``.
    scenario
        A TOML file with a scenario's keys. Keywords override it.
    out
        A new folder for the table as CSV, Markdown and LaTeX, and for the figure.
    repeats
        The runs of each protocol. Several give means with 95% confidence intervals.
    verdicts
        Audit each whole run, which is slow. By default a verdict may cover only the first rounds.
    workers
        The most processes to use. The default is one for each core.

    Returns
    -------
    Comparison
        Its ``rows`` hold a dict for each protocol. ``table(format)`` and ``figure()`` show them.

    Examples
    --------
    >>> result = edgeveil.compare("ring:4", [3, 1, 4, 8], protocols="plain,edge", curious=0, seed=1)
    >>> [(row["protocol"], row["observers"]["curious"]["recovered"]) for row in result.rows]
    [('plain', ['1', '2', '3']), ('edge', [])]
    """
    common = load_scenario(scenario, scenario_options(locals()))
    choices = _choose_protocols(protocols, takes_rows=common.rows)
    repeats = whole_number("repeats", repeats)
    workers = None if workers is None else whole_number("workers", workers)
    for key in common.settings:
        if not any(_settings_for(choice, {key: None}) for choice in choices):
            raise InputError(f"none of these protocols has a setting {key!r}. Check its spelling.")

    # A mistake in the network, the faults or the values is raised here, and not once in each row.
    setup = set_up_network(common)
    require_connected(setup.topology)
    FaultMap(common.faults, setup.topology)
    loaded_values = load_agent_values(common, setup, choices[0])
    # Files are read only once. Values from a recipe are drawn again for each repeat.
    value_keys = {} if is_recipe(common.values) else loaded_values.given()
    common = structs.replace(common, graph=None, engine="tasks", **value_keys)
    folder = None if out is None else claim_folder(Path(out))

    result = Comparison(
        outcomes=_run_all(choices, common, setup, repeats, workers, whole_audit=verdicts),
        observers={observer.name: introduce(observer) for observer in setup.observers},
        seed=setup.seed,
        repeats=repeats,
        notes=tuple(cautions_among((*setup.topology.notes, *loaded_values.notes))),
    )
    if folder is not None:
        for format, suffix in _TABLE_SUFFIXES.items():
            (folder / f"comparison.{suffix}").write_text(result.table(format) + "\n", "utf-8")
        save_figure(result.figure(), folder / "comparison", ("png", "svg", "pdf"))
    return result


def _choose_protocols(
    protocols: str | Sequence[Any] | None, takes_rows: bool
) -> list[ProtocolChoice]:
    """Look up the protocols that were asked for, with ``"a,b"`` and ``"all"`` spelt out."""
    built_in = [name for name, (code, _) in BUILT_IN.items() if code.takes_rows == takes_rows]
    entries = [protocols] if isinstance(protocols, str) else protocols or built_in
    requested: list[Any] = []
    for entry in entries:
        for protocol in map(str.strip, entry.split(",")) if isinstance(entry, str) else [entry]:
            requested += built_in if protocol == "all" else [protocol]
    return [choose_protocol(protocol) for protocol in requested]


def _settings_for(choice: ProtocolChoice, settings: Settings) -> dict[str, Any]:
    """Pick the settings that this protocol has. For ``edge``, ``edge.sigma`` beats ``sigma``."""
    general_first = sorted(settings, key=lambda key: "." in key)
    unprefixed = {key.removeprefix(f"{choice.name}."): settings[key] for key in general_first}
    return {key: value for key, value in unprefixed.items() if key in choice.kind.defaults}


def _fair_settings(choice: ProtocolChoice, user_settings: Settings) -> dict[str, Any]:
    """Give the settings that show a protocol at its best, unless the user has set related ones."""
    if not choice.built_in or choice.name not in FAIR_SETTINGS:
        return {}
    fair, overruling_keys = FAIR_SETTINGS[choice.name]
    return {} if overruling_keys & user_settings.keys() else dict(fair)


def _run_all(
    choices: list[ProtocolChoice],
    scenario: Scenario,
    setup: NetworkSetup,
    repeats: int,
    workers: int | None,
    whole_audit: bool,
) -> list[ProtocolOutcome]:
    """Run every repeat of every protocol, and give one outcome for each protocol."""
    indices = range(len(choices))
    # The slowest built-in protocols come last in their table, and should start first.
    jobs = [_Job(index, repeat) for repeat in range(repeats) for index in reversed(indices)]
    outcomes = gather_results(
        partial(_run_protocol, choices, scenario, setup, whole_audit),
        jobs,
        [choice.kind for choice in choices],
        "{} runs done",
        workers,
        at_once=len(jobs) * setup.topology.links > _LINKS_WORTH_WORKERS,
    )
    return [
        _merge_repeats([outcomes[_Job(index, repeat)] for repeat in range(repeats)])
        for index in indices
    ]


def _run_protocol(
    choices: list[ProtocolChoice],
    scenario: Scenario,
    setup: NetworkSetup,
    whole_audit: bool,
    job: _Job,
) -> ProtocolOutcome:
    """Run one protocol once, measure its costs, and grade what each observer learnt."""
    choice = choices[job.protocol_index]
    setup = replace(setup, seed=repeat_seed(setup.seed, job.repeat))
    row: dict[str, Any] = {"protocol": choice.name, "converged": False, **dict.fromkeys(COSTS)}
    settings = _settings_for(choice, scenario.settings)
    fair = _fair_settings(choice, settings)
    settings |= fair
    try:
        plan = make_plan(structs.replace(scenario, protocol=choice, settings=settings), setup)
        # One round runs first, so that the time to load libraries is charged to no protocol.
        execute_blocking(replace(plan, rounds=1), None)
        started_s = time.process_time()
        run = execute_blocking(plan, None)
        row["cpu_s"] = time.process_time() - started_s
    except EdgeveilError as error:
        row |= {"observers": {}, "fair_settings": {}, "problem": str(error)}
        return ProtocolOutcome(row, problem_with_flags=str(message_of(error)))

    sizes = (int(messages.sizes().sum()) for messages in run.record.messages())
    problem = run.failure if run.stalled_at is None else f"stalled: {describe_stall(run)}"
    row |= {
        "converged": run.converged,
        "max_error": json_numbers(run.max_error),
        "rounds": run.rounds,
        "messages": run.messages,
        "bytes": sum(sizes) if run.complete else None,
        "observers": grade_observers(run, choice, whole_audit),
        "fair_settings": fair,
        "problem": problem,
    }
    return ProtocolOutcome(row, problem_with_flags=problem)


def _merge_repeats(repeats: list[ProtocolOutcome]) -> ProtocolOutcome:
    """Turn one protocol's repeats into one outcome, by changing the first repeat's row.

    Costs, spreads and the numbers of agents by grade become means, and the problem is the first
    that any repeat had. All else, such as whom the attack recovered, stays that of the first.
    """
    first = repeats[0]
    if len(repeats) == 1:
        return first
    troubled = next((repeat for repeat in repeats if repeat.row["problem"]), first)
    rows_that_ran = [repeat.row for repeat in repeats if repeat.row["rounds"] is not None]
    first.row["converged"] = all(repeat.row["converged"] for repeat in repeats)
    first.row["problem"] = troubled.row["problem"]
    _put_means(first.row, rows_that_ran, COSTS)
    for name, learnt in first.row["observers"].items():
        learnt_by_repeat = [row["observers"][name] for row in rows_that_ran]
        # A mean of only those repeats that have a spread would pass for that of all.
        if any(repeat["mean_spread"] is None for repeat in learnt_by_repeat):
            learnt["mean_spread"] = None
            _put_means(learnt, learnt_by_repeat, ["estimate_ratio"])
        else:
            _put_means(learnt, learnt_by_repeat, ["mean_spread", "estimate_ratio"])
        learnt |= merge_grades(learnt_by_repeat)
    return first._replace(problem_with_flags=troubled.problem_with_flags)


def _put_means(row: dict[str, Any], repeats: list[dict[str, Any]], keys: Iterable[str]) -> None:
    """Set these keys of ``row`` to their means over ``repeats``, and add their 95% intervals."""
    row["intervals"] = {}
    for key in keys:
        numbers = [repeat[key] for repeat in repeats if repeat[key] is not None]
        if len(numbers) > 1:
            mean, margin = mean_with_margin(numbers)
            row[key] = mean
            row["intervals"][key] = [mean - margin, mean + margin]
