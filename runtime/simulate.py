"""Run a scenario: the way in from Python, and for ``edgeveil run``."""

import warnings
from typing import Any, Never

from ..basics.errors import EdgeveilWarning
from .execution import execute, run_to_end
from .planning.option_types import (
    Agents,
    Column,
    Columns,
    Engine,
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
from .planning.plan import make_plan
from .planning.scenario import load_scenario, scenario_options
from .run import Run


def simulate(
    graph: Any = None,
    values: Any = None,
    *,
    scenario: FilePath | None = None,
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
    max_rounds: int | None = None,
    record: str | None = None,
    engine: Engine | None = None,
    seed: int | None = None,
    out: FilePath | None = None,
    **unknown: Never,
) -> Run:
    """Let agents average their values over a network, and give the run with its log and views.

    This works in scripts and in notebooks. Inside trio, await ``simulate_async``. Every keyword is
    also a key of a scenario file, and one that is left at None takes its value from there.

    Parameters
    ----------
    graph
        A networkx graph, a file, a recipe such as ``"ring:10"``, a list of edges, or a matrix in
        which row i lists the agents that i sends to.
    values
        Each agent's private value: numbers in the order of the agents, a mapping by name, a file,
        ``"normal:MEAN,SD"`` or ``"uniform:LO,HI"``. Several numbers for each agent make vectors.
    scenario
        A TOML file with any of these keywords as its keys.
    protocol
        A built-in protocol's name (by default ``"edge"``), or your own as a subclass of
        ``Protocol`` or as ``"FILE.py:Class"``.
    settings
        The protocol's settings, such as ``{"sigma": 100}``.
    perturbations
        Perturbations to use in place of random ones, by link, such as ``{"1:2": 4.0}``.
    curious
        Agents who follow the protocol but pool all that they see. Their view is ``"curious"``.
    tap
        The links that an eavesdropper hears: ``"all"``, or links such as ``"A:B"``, which is the
        direction from A to B only. Its view is ``"eavesdropper"``.
    observers
        More observers, each a dict with a ``name``, ``curious`` agents, a ``tap``, and optionally
        the rounds at which the taps ``start`` and ``end``.
    directed
        Whether a file's edges run one way. By default the file decides.
    transpose
        Reverse every link.
    largest_component
        Keep only the largest connected part of the network.
    edge_columns
        The two columns of a table that hold an edge's ends, by heading or by number from 1.
    weights
        ``"given"`` for the network's own weights, or ``"metropolis"``. By default there are none.
    weight_column
        The column or attribute that holds the weights.
    radius
        Read ``graph`` as a table of positions, and link the agents that are this close.
    encoding
        The code page of text files, such as ``"cp1251"``.
    value_column, name_column
        The columns of a table that hold the values, and the agents' names.
    missing
        ``"drop"`` leaves out incomplete rows. ``"zero"`` gives 0 to agents that are not listed.
    rows
        Let each agent hold all the table's rows that name it, as for fitting a model.
    latency
        Each link's delay in virtual seconds: a number, ``"uniform:LO,HI"``, ``"exp:MEAN"`` or
        ``"lognormal:MEDIAN,SIGMA"``.
    loss, duplicate
        The shares of transmissions that every link loses, and delivers twice.
    burst
        The mean number of losses in a row. By default losses are independent.
    retransmit
        Whether a lost message is sent again, which is the default.
    pace
        The virtual seconds that an agent takes for a step, by default 1.
    links, outages, agents, drops
        Faults of single links, periods in which links are down, agents that are slow or come and
        go, and single lost messages. Each is a list of dicts, with the keys in docs/scenarios.md.
    schedule
        The links that are there in each round: a probability, or lists of pairs used in turn.
    detect
        The seconds until neighbours are told that an agent or a link is gone for good.
    tol
        Stop once every state is within this share of the values' range from the right answer. The
        default is 1e-9.
    rounds
        Stop after exactly this many rounds instead.
    max_rounds
        Give up after this many rounds.
    record
        The rounds that the log keeps: ``"all"``, ``"first:K"`` or ``"none"``.
    engine
        ``"tasks"``, ``"arrays"``, or by default ``"auto"``, which takes arrays for large runs.
    seed
        Fixes everything that is random. By default one is drawn, and the run reports it.
    out
        A new folder for the log. Without one, the log lasts as long as the run or its views.

    Returns
    -------
    Run
        The final ``states``, the observers' ``views`` and the log. A run that does not converge
        warns, and says why in ``failure``.

    Raises
    ------
    InputError
        If a file, a keyword or a combination of them cannot be used.

    Examples
    --------
    >>> run = edgeveil.simulate("ring:4", [3, 1, 4, 8], curious=0, seed=1)
    >>> run.states.round(6)
    array([4., 4., 4., 4.])
    >>> list(run.views)
    ['curious']
    """
    options = scenario_options(locals())
    return run_to_end(lambda: simulate_async(scenario=scenario, **options))


async def simulate_async(
    graph: Any = None,
    values: Any = None,
    *,
    scenario: FilePath | None = None,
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
    max_rounds: int | None = None,
    record: str | None = None,
    engine: Engine | None = None,
    seed: int | None = None,
    out: FilePath | None = None,
    **unknown: Never,
) -> Run:
    """``simulate``, to be awaited inside trio. Cancelling it leaves a log that replays.

    Parameters
    ----------
    graph, values, scenario
        These and all other keywords are those of ``simulate``.

    Returns
    -------
    Run
        The same run as ``simulate`` gives.

    Examples
    --------
    >>> import trio
    >>> async def main():
    ...     return await edgeveil.simulate_async("ring:4", [3, 1, 4, 8], seed=1)
    >>> trio.run(main).converged
    True
    """
    loaded_scenario = load_scenario(scenario, scenario_options(locals()))
    run = await execute(make_plan(loaded_scenario), loaded_scenario.out)
    if run.failure_phrase:
        warnings.warn(run.failure_phrase, EdgeveilWarning, stacklevel=2)
    return run
