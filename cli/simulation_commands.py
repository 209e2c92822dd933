"""The commands that make a run or look into one: ``run``, ``replay``, ``log`` and ``graph``."""

from typing import Annotated, Any, Literal

from typer import Option

from ..basics.errors import InputError
from . import options as shared
from .options import (
    AsJson,
    LogFolder,
    NetworkOrScenario,
    OwnProtocol,
    RunFolder,
    RunOrView,
    ScenarioFile,
    with_options,
)
from .output import new_log_folder, print_messages, show


@with_options(
    shared.NETWORK,
    shared.VALUES,
    shared.PROTOCOL,
    shared.SETTINGS,
    shared.OBSERVERS,
    shared.FAULTS,
    shared.STOPPING,
    shared.ENGINE,
)
def run(
    options: dict[str, Any],
    scenario: ScenarioFile = None,
    out: LogFolder = None,
    as_json: AsJson = False,
) -> None:
    """Simulate, keep a log, and say what each observer learnt."""
    from ..runtime.planning.scenario import load_scenario
    from ..runtime.simulate import simulate

    loaded = load_scenario(scenario, options)
    folder = out or loaded.out or new_log_folder(loaded.protocol)
    result = simulate(scenario=scenario, out=folder, **options)
    result.protocol_code = loaded.protocol
    show(result, as_json, succeeded=not result.failure)


@with_options(shared.OBSERVERS, shared.ENGINE)
def replay(
    options: dict[str, Any], run: RunFolder, protocol: OwnProtocol = None, as_json: AsJson = False
) -> None:
    """Check a log against the agents' code, and add views to it."""
    from ..runtime.replay import replay

    result = replay(run, protocol=protocol, **options)
    show(result, as_json, succeeded=result.verified)


def log(
    source: RunOrView,
    round: Annotated[str | None, Option(metavar="K|A-B", help="One round, or A to B.")] = None,
    link: Annotated[
        list[str] | None, Option(metavar="A:B", help="The link from A to B. Repeatable.")
    ] = None,
    agent: Annotated[
        list[str] | None, Option(metavar="A", help="What this agent sent or got. Repeatable.")
    ] = None,
    format: Annotated[Literal["table", "jsonl", "csv"], Option(help="How to print.")] = "table",
    as_json: AsJson = False,
) -> None:
    """List and filter the recorded messages."""
    from ..runtime.listing import COLUMNS, log

    rows = log(source, round=round, link=link, agent=agent)
    print_messages(rows, COLUMNS, "json" if as_json else format)


@with_options(shared.NETWORK, shared.VALUES)
def graph(
    options: dict[str, Any], scenario: NetworkOrScenario = None, as_json: AsJson = False
) -> None:
    """Say what is read as a network and as values, and what was passed over."""
    from ..runtime.planning.network_summary import graph, is_scenario

    if scenario is not None and not is_scenario(scenario):
        if "graph" in options:
            raise InputError("two networks were given. Give the file or --graph, not both.")
        options["graph"] = str(scenario)
        scenario = None
    show(graph(scenario=scenario, **options), as_json)
