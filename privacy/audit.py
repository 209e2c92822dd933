"""Say who can learn what, before any run or after one."""

from dataclasses import replace
from functools import partial
from numbers import Real
from os import PathLike
from pathlib import Path
from typing import Any, Never, cast

from msgspec import structs

from ..agents.settings import finite_number
from ..basics.errors import InputError
from ..basics.text import suggestion
from ..inputs.cautions import cautions_among, warn_of_cautions
from ..inputs.values.source import is_recipe
from ..network.observers import Observer, Visibility
from ..records.storage import claim_folder
from ..runtime.planning.network_setup import observers_of, set_up_network, split_at_commas
from ..runtime.planning.option_types import (
    Agents,
    Column,
    Columns,
    FilePath,
    Links,
    Perturbations,
    ProtocolSpec,
    Schedule,
    Table,
    Tables,
    WeightRule,
)
from ..runtime.planning.plan import values_of
from ..runtime.planning.scenario import (
    overridden,
    read_scenario_file,
    scenario_from,
    scenario_options,
)
from ..runtime.run import Run
from ..runtime.workers.pool import gather_results
from .epsilon.calibration import calibrate_setting
from .epsilon.for_verdict import add_epsilon
from .results.audit import Audit
from .results.epsilon import Adjacency
from .results.matrix import LeakMatrix
from .tracing.traced_run import TooLarge
from .verdicts.method import TRY_MEASURING, reach_verdict
from .verdicts.request import AuditRequest, ScenarioToAudit, request_for_run

_MOST_OBSERVERS, _MOST_NOTES = 500, 6


def audit(
    graph: Any = None,
    *,
    scenario: str | PathLike[str] | None = None,
    spread: bool = False,
    agent: Any = None,
    horizon: int | None = None,
    run: Run | str | PathLike[str] | None = None,
    delta: float | None = None,
    sensitivity: float | None = None,
    swap: Any = None,
    epsilon: float | None = None,
    calibrate: str | None = None,
    each_curious: bool = False,
    measure: bool = False,
    count: int | None = None,
    values: Any = None,
    protocol: ProtocolSpec | None = None,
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
    seed: int | None = None,
    out: FilePath | None = None,
    **unknown: Never,
) -> Audit:
    """What the observers in ``options`` learn together; with none, a survey of the network.

    ``options`` are a scenario's keys, such as ``protocol``, ``curious``, ``tap`` and ``settings``.
    The protocol's code is followed for ``horizon`` rounds, by default for the whole run. ``spread``
    insists on that where the component rule would do. A survey finds the cheapest way to expose
    ``agent``. With a ``run``, that is judged as it happened, by default for all its observers.

    ``delta`` asks for each agent's ε, if its value changes by ``sensitivity`` (1), or if that much
    moves within the pair ``swap``. ``calibrate`` names a setting, and finds its least value that
    meets ``epsilon``. ``each_curious`` gives the matrix of every agent against every other, which
    ``out`` gets as a table and a figure. ``measure`` attacks by experiment, on ``count`` trials.
    """
    options = scenario_options(locals())
    horizon, count = (
        _whole("the horizon", "rounds", horizon, 1),
        _whole("count", "trials", count, 100),
    )
    _require_companions(locals())
    if run is not None:
        given = {"scenario": scenario, "agent": agent, **options}
        stored = _opened(run)
        proposal, request = None, _about_run(stored, horizon, spread, given)
        warn_of_cautions(doubts := cautions_among((*stored.topology.notes, *stored.secrets.notes)))
    else:
        proposal = _proposal(scenario, options, horizon, spread)
        request, doubts = proposal.request(), proposal.doubts
    observed = bool(request.visibility.observers)
    if agent is not None and (observed or each_curious):
        raise InputError("--agent belongs to the survey. Leave it out, or name no observer.")
    if (delta is not None or measure) and not (observed or each_curious):
        raise InputError("ε and --measure need an observer: --curious, --tap or --each-curious.")
    adjacency = None if delta is None else _adjacency(delta, sensitivity, swap, request)
    try:
        if proposal and each_curious:
            verdict = _each_curious(proposal, request, adjacency, options.get("out"))
        elif proposal and adjacency and calibrate:
            key = _setting(calibrate, request)
            verdict, request = calibrate_setting(
                proposal, adjacency, key, _positive("epsilon", epsilon)
            )
        else:
            verdict = reach_verdict(request, agent, spread)
            if adjacency is not None:
                add_epsilon(verdict, request, adjacency)
        if measure:
            _measure(verdict, request, count, adjacency)
    except TooLarge as obstacle:
        raise obstacle.refusal() from None
    verdict.notes += doubts
    return verdict


def _whole(name: str, unit: str, number: Any, least: int) -> int | None:
    if number is not None and not (
        isinstance(number, Real) and float(number) >= least and number % 1 == 0
    ):
        raise InputError(
            f"{name} cannot be {number!r}. Give a whole number of {unit}, from {least}."
        )
    return None if number is None else int(cast(Any, number))


def _require_companions(given: dict[str, Any]) -> None:
    used = {key for key, value in given.items() if value is not None and value is not False}
    needs = {"sensitivity": "delta", "swap": "delta", "epsilon": "calibrate", "count": "measure"}
    for key, needed in (*needs.items(), ("calibrate", "delta"), ("calibrate", "epsilon")):
        if key in used and needed not in used:
            raise InputError(f"--{key} needs --{needed}. Give both, or neither.")
    clashes = [("each_curious", other) for other in ("run", "swap", "calibrate", "measure")]
    for pair in (*clashes, ("calibrate", "run")):
        if set(pair) <= used:
            first, second = (key.replace("_", "-") for key in pair)
            raise InputError(f"--{first} does not go with --{second}. Ask for one at a time.")


def _positive(name: str, number: Any) -> float:
    if not 1e-100 < (found := finite_number(name, number)) < 1e100:
        raise InputError(f"{name} cannot be {number!r}. Give a number above 0.")
    return found


def _adjacency(delta: Any, sensitivity: Any, swap: Any, request: AuditRequest) -> Adjacency:
    if not 0 < (delta := finite_number("delta", delta)) < 1:
        raise InputError(
            f"delta cannot be {delta:g}. Give a number above 0 and below 1, such as 1e-5."
        )
    topology, pair = request.visibility.topology, None
    if swap is not None:
        listed = isinstance(cast(object, swap), list | tuple)
        names = split_at_commas(tuple(swap) if listed else (str(swap),), topology)
        agents = {topology.agent(name): None for name in names}
        if len(agents) != 2 or request.visibility.curious[list(agents)].any():
            raise InputError("--swap takes two agents that are not curious, as A,B.")
        pair = cast(tuple[int, int], tuple(agents))
    return Adjacency(
        delta, _positive("sensitivity", 1 if sensitivity is None else sensitivity), pair
    )


def _setting(key: str, request: AuditRequest) -> str:
    numbers = [name for name, value in request.deployment.settings.items() if type(value) is float]
    if key not in numbers:
        raise InputError(
            f"{request.deployment.protocol.name} has no setting {key!r} that is a real number."
            f"{suggestion(str(key), numbers)} It has {', '.join(numbers) or 'none'}."
        )
    return key


def _proposal(
    file: Any, options: dict[str, Any], horizon: int | None, spread: bool
) -> ScenarioToAudit:
    stated = {} if file is None else read_scenario_file(file)
    chosen = scenario_from(overridden({"seed": 0, "values": "normal:0,1", **stated}, options))
    setup = set_up_network(chosen)
    notes = setup.topology.notes
    if not is_recipe(chosen.values):
        held = values_of(chosen, setup)
        chosen, notes = structs.replace(chosen, **held.given()), (*notes, *held.notes)
    named = options.get("protocol") is not None or "protocol" in stated
    return ScenarioToAudit(
        structs.replace(chosen, graph=None),
        setup,
        named,
        horizon,
        spread,
        tuple(cautions_among(notes)),
    )


def _opened(run: Any) -> Run:
    if not isinstance(cast(object, run), Run | str | PathLike):
        raise InputError("run takes a run, or its folder. For a view, use attack().")
    return run if isinstance(run, Run) else Run(run)


def _about_run(
    stored: Run, horizon: int | None, spread: bool, given: dict[str, Any]
) -> AuditRequest:
    given = {key: value for key, value in given.items() if value is not None}
    protocol = given.pop("protocol", None)
    if extra := given.keys() - {"curious", "tap", "observers"}:
        raise InputError(
            f"a run has its own {min(extra)}. Beside it, give only observers and --protocol."
        )
    observers = observers_of(scenario_from(given), stored.topology)
    observers = observers or tuple(view.manifest.observer for view in stored.views.values())
    if not observers:
        raise InputError("this run has no observer. Name one with --curious or --tap.")
    visibility = Visibility(stored.topology, observers)
    return request_for_run(stored, visibility, protocol, horizon, spread=spread)


def _measure(
    verdict: Audit, request: AuditRequest, count: int | None, adjacency: Adjacency | None
) -> None:
    from .measuring.measurement import measure

    if not request.visibility.curious.all():
        plan, visibility = request.analysis.plan, request.visibility
        verdict.measured = measure(
            plan, visibility, request.recipe, request.rounds, count, adjacency
        )
    verdict.notes = [note for note in verdict.notes if note != TRY_MEASURING]


def _each_curious(
    proposal: ScenarioToAudit, request: AuditRequest, adjacency: Adjacency | None, out: Any
) -> Audit:
    names = request.visibility.topology.names
    if request.visibility.curious.any():
        raise InputError("--each-curious takes every agent in turn. Leave out --curious.")
    if len(names) > _MOST_OBSERVERS:
        raise InputError(
            f"--each-curious takes up to {_MOST_OBSERVERS} agents. Name some with --curious."
        )
    folder = None if out is None else claim_folder(Path(out))
    work, kind = partial(_alone, proposal, adjacency), request.deployment.protocol.kind
    verdicts: dict[str, Audit] = gather_results(work, names, [kind], "{} observers examined")
    each = list(verdicts.values())
    rows = {name: one.epsilon if adjacency else one.spread for name, one in verdicts.items()}
    who = ["each agent alone", *(one.describe() for one in request.visibility.observers)]
    found = Audit(
        each[0].network,
        "; ".join(who),
        each[0].method,
        table=LeakMatrix(rows, adjacency is not None, folder),
    )
    if all(one.decided for one in each):
        found.exposed = [name for name in names if any(name in (one.exposed or ()) for one in each)]
        found.sums = [
            group for one in each for group in one.sums or () if len(group) < len(names) - 1
        ]
    found.notes = list(dict.fromkeys(note for one in each for note in one.notes))[:_MOST_NOTES]
    if adjacency is not None:
        found.notes[:0] = dict.fromkeys(one.account.heading() for one in each if one.account)
    found.warning = next((one.warning for one in each if one.warning), None)
    if found.table and folder:
        found.table.write(folder)
    return found


def _alone(proposal: ScenarioToAudit, adjacency: Adjacency | None, name: str) -> Audit:
    observers = (Observer(name="curious", curious=(name,)), *proposal.setup.observers)
    request = replace(proposal, setup=replace(proposal.setup, observers=observers)).request()
    try:
        verdict = reach_verdict(request)
        if adjacency is not None:
            add_epsilon(verdict, request, adjacency)
    except TooLarge as obstacle:
        raise obstacle.refusal() from None
    return verdict
