"""The commands that find out who learns what: ``attack``, ``twin`` and ``audit``."""

import json
from pathlib import Path
from typing import Annotated, Any, Literal

from typer import Argument, Option

from ..basics.errors import InputError
from . import options as shared
from .options import (
    AsJson,
    LogFolder,
    OwnProtocol,
    RunFolder,
    parse_pairs,
    with_options,
)
from .output import new_log_folder, show

_EPSILON_SECTION = "Differential privacy"


def attack(
    views: Annotated[list[Path], Argument(metavar="VIEW...", help="Folders RUN/views/NAME.")],
    know: Annotated[
        list[str] | None,
        Option(metavar="KEY=V", help="Attack with the agents' secret, such as epsilon1=0.5."),
    ] = None,
    know_value: Annotated[
        list[str] | None, Option(metavar="AGENT=V", help="A known initial value. Repeatable.")
    ] = None,
    possible: Annotated[
        str | None,
        Option(
            metavar="LIST",
            help="All that a value can be: 0,1 or 0..100, or 0..10:0.1 for steps of 0.1. "
            "Finds what the low bits of the messages, and telling sums, give away.",
        ),
    ] = None,
    same_values: Annotated[
        bool, Option("--same-values", help="The views are of several runs on the same values.")
    ] = False,
    truth: Annotated[
        Path | None,
        Option("--score", metavar="RUN", help="Afterwards, compare with this run's true values."),
    ] = None,
    protocol: OwnProtocol = None,
    as_json: AsJson = False,
) -> None:
    """Work out values and sums from what observers recorded, and from nothing else."""
    from ..basics.layout import as_text
    from ..privacy.attack import attack
    from ..privacy.results.score import score

    result = attack(
        *views,
        know=parse_pairs("--know", know),
        know_value=parse_pairs("--know-value", know_value),
        protocol=protocol,
        possible=possible,
        same_values=same_values,
    )
    if truth is None:
        show(result, as_json)
    elif as_json:
        print(json.dumps(result.to_dict() | {"score": score(result, truth).to_dict()}))
    else:
        print(as_text([*result.sections(), *score(result, truth).sections()]))


def twin(
    run: RunFolder,
    agent: Annotated[str, Option(metavar="A", help="The agent whose value is to change.")],
    value: Annotated[str, Option(metavar="V", help="Its value in the twin; 1,2 for a vector.")],
    view: Annotated[
        list[str] | None,
        Option(metavar="NAME", help="The view that must not change. Repeatable. Default: all."),
    ] = None,
    out: LogFolder = None,
    shape: Annotated[
        Literal["line", "exponential"],
        Option(help="In continuous time, how the difference fades; the paper's is exponential."),
    ] = "line",
    protocol: OwnProtocol = None,
    as_json: AsJson = False,
) -> None:
    """Try to give an agent another value without changing what an observer sees."""
    from ..privacy.twin import twin

    out = out or new_log_folder("twin")
    result = twin(run, agent=agent, value=value, view=view, out=out, shape=shape, protocol=protocol)
    show(result, as_json, succeeded=result.matches)


@with_options(
    shared.NETWORK,
    shared.OBSERVERS,
    shared.PROTOCOL,
    shared.SETTINGS,
    shared.VALUES,
    shared.FAULTS,
    shared.ROUNDS,
)
def audit(
    options: dict[str, Any],
    scenario: Annotated[
        Path | None,
        Argument(
            metavar="SCENARIO.toml|RUN",
            help="A scenario file, which options override, or the folder of a stored run.",
        ),
    ] = None,
    spread: Annotated[
        bool,
        Option(
            "--spread",
            help="Find how much uncertainty remains about each value, however long it takes.",
        ),
    ] = False,
    agent: Annotated[
        str | None,
        Option(metavar="A", help="With no observer: what it takes to expose this agent."),
    ] = None,
    horizon: Annotated[
        int | None, Option(metavar="K", help="The rounds to examine. Default: the whole run.")
    ] = None,
    run: Annotated[
        Path | None,
        Option(
            "--run",
            metavar="RUN",
            help="Judge this stored run as it happened. The same as `audit RUN`.",
        ),
    ] = None,
    delta: Annotated[
        float | None,
        Option(
            metavar="D",
            rich_help_panel=_EPSILON_SECTION,
            help="Give each agent's ε at this δ, such as 1e-5.",
        ),
    ] = None,
    sensitivity: Annotated[
        float | None,
        Option(
            metavar="S",
            rich_help_panel=_EPSILON_SECTION,
            help="For ε: by how much a value changes. Default: 1.",
        ),
    ] = None,
    swap: Annotated[
        str | None,
        Option(
            metavar="A,B",
            rich_help_panel=_EPSILON_SECTION,
            help="For ε: the change moves from one to the other.",
        ),
    ] = None,
    calibrate: Annotated[
        str | None,
        Option(
            metavar="KEY",
            rich_help_panel=_EPSILON_SECTION,
            help="Find this setting's least value for --epsilon.",
        ),
    ] = None,
    epsilon: Annotated[
        float | None,
        Option(metavar="E", rich_help_panel=_EPSILON_SECTION, help="The ε to calibrate for."),
    ] = None,
    each_curious: Annotated[
        bool, Option("--each-curious", help="A table of what each agent learns of every other.")
    ] = False,
    out: Annotated[
        Path | None,
        Option(metavar="DIR", help="A new folder for that table. Default: under logs/."),
    ] = None,
    measure: Annotated[
        bool, Option("--measure", help="Attack by experiment, which works on any protocol.")
    ] = False,
    count: Annotated[
        int | None, Option(metavar="N", help="The trials to measure on. Default: as time allows.")
    ] = None,
    as_json: AsJson = False,
) -> None:
    """Say who can learn what, before a run or after it. With no observer, find weak spots."""
    from ..privacy.audit import audit

    if out and not each_curious:
        raise InputError(
            "--out is for the table of all agents. Add --each-curious, or leave it out."
        )
    options |= {"delta": delta, "sensitivity": sensitivity, "swap": swap, "epsilon": epsilon}
    options |= {"calibrate": calibrate, "measure": measure, "count": count}
    if each_curious:
        options |= {"each_curious": True, "out": out or new_log_folder("matrix")}
    result = audit(
        scenario=scenario, spread=spread, agent=agent, horizon=horizon, run=run, **options
    )
    calibration_failed = calibrate is not None and result.calibrated is None
    show(result, as_json, succeeded=result.decided and not calibration_failed)
