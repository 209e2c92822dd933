"""Say who can learn what, before any run or after one."""

from numbers import Real
from os import PathLike
from pathlib import Path
from typing import Any, Never, cast

from ..agents.settings import finite_number
from ..basics.errors import InputError
from ..basics.phrases import option
from ..basics.text import suggestion
from ..inputs.cautions import cautions_among, warn_of_cautions
from ..network.observers import Visibility
from ..runtime.planning.network_setup import make_observers, split_at_commas
from ..runtime.planning.option_types import (
    Agents,
    Column,
    Columns,
    FilePath,
    Links,
    MissingRule,
    Perturbations,
    ProtocolSpec,
    Schedule,
    Table,
    Tables,
    WeightRule,
)
from ..runtime.planning.scenario import (
    parse_scenario,
    scenario_options,
)
from ..runtime.run import Run
from .each_curious import audit_each_curious
from .epsilon.calibration import calibrate_setting
from .epsilon.for_verdict import add_epsilon
from .results.audit import Audit
from .results.epsilon import Adjacency
from .tracing.traced_run import TooLarge
from .verdicts.advice import MEASURING
from .verdicts.method import reach_verdict
from .verdicts.request import AuditRequest, ScenarioToAudit, request_for_run

_FEWEST_TRIALS = 100
"""Measuring splits its trials three ways, and each part needs a few dozen."""
_LARGEST = 1e100
"""Within this size and its inverse, the square of a number is still a float."""
_SWITCHES = ("measure", "each_curious")
_NEEDS = (
    ("sensitivity", "delta"),
    ("swap", "delta"),
    ("epsilon", "calibrate"),
    ("count", "measure"),
    ("calibrate", "delta"),
    ("calibrate", "epsilon"),
)
"""Each option that means nothing without another."""
_EXCLUDES = (
    ("each_curious", "run"),
    ("each_curious", "swap"),
    ("each_curious", "calibrate"),
    ("each_curious", "measure"),
    ("calibrate", "run"),
)


def audit(
    graph: Any = None,
    *,
    scenario: FilePath | None = None,
    spread: bool = False,
    agent: Any = None,
    horizon: int | None = None,
    run: Run | FilePath | None = None,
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
    seed: int | None = None,
    out: FilePath | None = None,
    **unknown: Never,
) -> Audit:
    """Say what observers can learn, before a run or after one. With none, survey the network.

    Parameters
    ----------
    graph, scenario
        The network, or a scenario file. These and the scenario's other keys, such as ``protocol``,
        ``settings``, ``curious`` and ``tap``, are explained in ``simulate``. All observers are
        taken to pool what they see. Values are optional, and the seed is 0 unless it is given.
    run
        A stored run or its folder, to be judged as it happened. Unless others are named, it is
        judged for its own observers. It may also be given as the first argument.
    horizon
        How many rounds of the code to follow. By default it is the whole run, as far as time
        allows.
    spread
        Follow the code for the whole run even where the component rule would do.
    agent
        In a survey, the agent for whom to find the cheapest way to be exposed.
    delta
        Also give each agent's ε of differential privacy, at this δ.
    sensitivity
        For ε, by how much a value may change. The default is 1.
    swap
        For ε, two agents between whom the change moves, which keeps the total.
    calibrate, epsilon
        Find the least value of the setting named ``calibrate`` that gives everyone this ε.
    each_curious, out
        Take each agent in turn as the only curious one, and save that matrix in the folder ``out``.
    measure, count
        Also attack by experiment, on ``count`` simulated runs. This works on any code.

    Returns
    -------
    Audit
        Each agent's grade in ``grades``, and the ``assumptions`` behind them. Also who is
        ``exposed``, which ``sums`` are learnt, and each agent's ``spread``: the share of the
        observer's uncertainty that remains. ``help()`` on the result lists the rest.

    Examples
    --------
    >>> verdict = edgeveil.audit("path:4", curious=1)
    >>> verdict.exposed, verdict.sums
    (['0'], [['2', '3']])
    """
    options = scenario_options(locals())
    horizon = _whole_number("the horizon", horizon, "rounds", least=1)
    count = _whole_number("count", count, "trials", least=_FEWEST_TRIALS)
    if run is None and _is_run(graph):
        run = options.pop("graph")
    elif run is None and _is_run(scenario):
        run, scenario = scenario, None
    _require_options_fit_together(locals())
    if run is None:
        to_audit = ScenarioToAudit.read(scenario, options, horizon, spread)
        request, cautions = to_audit.request(), to_audit.cautions
    else:
        to_audit, stored = None, _open_run(run)
        others = {"scenario": scenario, "agent": agent, **options}
        request = _request_for_stored_run(stored, horizon, spread, others)
        cautions = cautions_among((*stored.topology.notes, *stored.secrets.notes))
        warn_of_cautions(cautions)
    has_observer = bool(request.visibility.observers) or each_curious
    _require_observer_fits(has_observer, agent, needs_observer=delta is not None or measure)
    adjacency = None if delta is None else _adjacency(delta, sensitivity, swap, request)
    try:
        if to_audit and each_curious:
            verdict = audit_each_curious(to_audit, request, adjacency, out)
        elif to_audit and adjacency and calibrate:
            _require_real_setting(calibrate, request)
            target = _positive("epsilon", epsilon)
            verdict, request = calibrate_setting(to_audit, adjacency, calibrate, target)
        else:
            verdict = reach_verdict(request, agent, spread)
            if adjacency is not None:
                add_epsilon(verdict, request, adjacency)
        if measure:
            _add_measurement(verdict, request, count, adjacency)
    except TooLarge as obstacle:
        raise obstacle.refusal() from None
    verdict.notes += cautions
    return verdict


def _whole_number(name: str, number: Any, unit: str, least: int) -> int | None:
    if number is None:
        return None
    if not (isinstance(number, Real) and float(number) >= least and number % 1 == 0):
        raise InputError(
            f"{name} cannot be {number!r}. Give a whole number of {unit}, from {least}."
        )
    return int(cast(Any, number))


def _require_options_fit_together(arguments: dict[str, Any]) -> None:
    used = {key for key, value in arguments.items() if value is not None and value is not False}

    def named(key: str) -> str:
        return option(key, True if key in _SWITCHES else None)

    for key, needed in _NEEDS:
        if key in used and needed not in used:
            raise InputError(named(key) + " needs " + named(needed) + ". Give both, or neither.")
    for key, other in _EXCLUDES:
        if key in used and other in used:
            raise InputError(
                named(key) + " does not go with " + named(other) + ". Ask for one at a time."
            )


def _require_observer_fits(has_observer: bool, agent: Any, needs_observer: bool) -> None:
    if agent is not None and has_observer:
        raise InputError(
            option("agent") + " belongs to the survey. Leave it out, or name no observer."
        )
    if needs_observer and not has_observer:
        observers = option("curious") + ", " + option("tap") + " or " + option("each_curious", True)
        raise InputError(
            "ε and " + option("measure", True) + " need an observer: " + observers + "."
        )


def _positive(name: str, given: Any) -> float:
    number = finite_number(name, given)
    if not 1 / _LARGEST < number < _LARGEST:
        raise InputError(f"{name} cannot be {given!r}. Give a number above 0.")
    return number


def _adjacency(delta: Any, sensitivity: Any, swap: Any, request: AuditRequest) -> Adjacency:
    """Check the options that say which two worlds an ε compares."""
    delta = finite_number("delta", delta)
    if not 0 < delta < 1:
        raise InputError(
            f"delta cannot be {delta:g}. Give a number above 0 and below 1, such as 1e-5."
        )
    pair = None if swap is None else _swapping_pair(swap, request.visibility)
    return Adjacency(
        delta, _positive("sensitivity", 1 if sensitivity is None else sensitivity), pair
    )


def _swapping_pair(swap: Any, visibility: Visibility) -> tuple[int, int]:
    topology = visibility.topology
    listed = tuple(swap) if isinstance(cast(object, swap), list | tuple) else (str(swap),)
    agents = list(dict.fromkeys(map(topology.agent, split_at_commas(listed, topology))))
    if len(agents) != 2 or visibility.curious[agents].any():
        raise InputError(option("swap") + " takes two agents that are not curious, as A,B.")
    return agents[0], agents[1]


def _require_real_setting(key: str, request: AuditRequest) -> None:
    deployment = request.deployment
    real_keys = [name for name, value in deployment.settings.items() if type(value) is float]
    if key not in real_keys:
        raise InputError(
            f"{deployment.protocol.name} has no setting {key!r} that is a real number."
            f"{suggestion(str(key), real_keys)} It has {', '.join(real_keys) or 'none'}."
        )


def _is_run(given: object) -> bool:
    """Whether this is a run or a run's folder, given where a network or a scenario is expected."""
    return isinstance(given, Run) or (
        isinstance(given, str | PathLike) and Path(cast(str, given)).joinpath("run.json").is_file()
    )


def _open_run(run: Any) -> Run:
    if not isinstance(cast(object, run), Run | str | PathLike):
        raise InputError("run takes a run, or its folder. For a view, use attack().")
    return run if isinstance(run, Run) else Run(run)


def _request_for_stored_run(
    run: Run, horizon: int | None, spread: bool, options: dict[str, Any]
) -> AuditRequest:
    """A run has its own scenario, so of the ``options`` only observers and code may be given."""
    options = {key: value for key, value in options.items() if value is not None}
    protocol = options.pop("protocol", None)
    if extra := options.keys() - {"curious", "tap", "observers"}:
        raise InputError(
            f"a run has its own {min(extra)}. Beside it, give only observers and "
            + option("protocol")
            + "."
        )
    observers = make_observers(parse_scenario(options), run.topology)
    observers = observers or tuple(view.manifest.observer for view in run.views.values())
    if not observers:
        raise InputError(
            "this run has no observer. Name one with "
            + option("curious")
            + " or "
            + option("tap")
            + "."
        )
    visibility = Visibility(run.topology, observers)
    return request_for_run(run, visibility, protocol, horizon, spread=spread)


def _add_measurement(
    verdict: Audit, request: AuditRequest, count: int | None, adjacency: Adjacency | None
) -> None:
    # Measuring loads the batch engine, which no other audit needs.
    from .measuring.measurement import measure

    if not request.visibility.curious.all():
        plan, visibility = request.analysis.plan, request.visibility
        verdict.measured = measure(
            plan, visibility, request.recipe, request.rounds, count, adjacency
        )
    verdict.advice = [advice for advice in verdict.advice if advice is not MEASURING]
