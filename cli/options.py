"""The options that several commands share, in groups, each named after its scenario key."""

import functools
import inspect
from collections.abc import Callable
from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

from ..basics.errors import InputError

Group = dict[str, Any]


def _option(kind: Any, flags: str, metavar: str | None, help: str) -> Any:
    return Annotated[kind | None, Option(flags, metavar=metavar, help=help, show_default=False)]


ScenarioFile = Annotated[
    Path | None, Argument(metavar="SCENARIO.toml", help="A scenario file; options override it.")
]
NetworkOrScenario = Annotated[
    Path | None, Argument(metavar="FILE", help="A network's file, or a scenario file.")
]
RunOrView = Annotated[Path, Argument(metavar="RUN_OR_VIEW", help="A run's or a view's folder.")]
LogFolder = Annotated[
    Path | None, Option(metavar="DIR", help="A new folder for the log. Default: under logs/.")
]
RunFolder = Annotated[Path, Argument(metavar="RUN", help="A run's folder.")]
AsJson = Annotated[bool, Option("--json", help="Print one JSON object.")]
OwnProtocol = Annotated[
    str | None,
    Option("--protocol", metavar="FILE.py:Class", help="The code, if the protocol is your own."),
]

NETWORK: Group = {
    "graph": _option(
        str,
        "--graph",
        "G",
        "A file, or paper, karate, ring:N, cycle:N, path:N, star:N, complete:N, grid:RxC, "
        "regular:N,D, geometric:N,R, erdos:N,P, barabasi:N,M, balanced:N,D.",
    ),
    "directed": _option(bool, "--directed/--undirected", None, "Whether edges run one way."),
    "transpose": _option(bool, "--transpose", None, "Reverse every link."),
    "largest_component": _option(
        bool, "--largest-component", None, "Keep only the largest connected part."
    ),
    "edge_columns": _option(str, "--edge-columns", "A,B", "The columns with an edge's two ends."),
    "weights": _option(
        str, "--weights", "given|metropolis", "Weigh the links: as the file says, or by degree."
    ),
    "weight_column": _option(
        str, "--weight-column", "C", "The column or attribute with the weights."
    ),
    "radius": _option(
        float, "--radius", "R", "The graph is a table of positions: link agents within R."
    ),
    "encoding": _option(str, "--encoding", "E", "The code page of text files, such as cp1251."),
    "seed": _option(int, "--seed", "N", "Fixes everything random."),
}
VALUES: Group = {
    "values": _option(
        str, "--values", "V", "A file, a list such as 7,3,1, normal:MEAN,SD or uniform:LO,HI."
    ),
    "value_column": _option(
        list[str], "--value-column", "C", "A name, or a number from 1. Several give vector states."
    ),
    "name_column": _option(str, "--name-column", "C", "The column with the agents' names."),
    "rows": _option(bool, "--rows", None, "An agent holds all the table's rows that name it."),
}
PROTOCOL: Group = {
    "protocol": _option(
        str,
        "--protocol",
        "P",
        "A name from `edgeveil protocols`, or your own as FILE.py:Class. Default: edge.",
    ),
}
SETTINGS: Group = {
    "settings": _option(
        list[str],
        "--set",
        "KEY=VALUE",
        "A protocol's setting: epsilon1, epsilon2, sigma, c1, c2, t0, step, averaging=momentum, "
        "sealed=true and so on. Repeatable.",
    ),
}
OBSERVERS: Group = {
    "curious": _option(list[str], "--curious", "A,B", "A coalition; its view is named curious."),
    "tap": _option(
        list[str],
        "--tap",
        "A:B|all",
        "Tap the link from A to B, in that direction only, or all links. Repeatable; the view is "
        "named eavesdropper.",
    ),
}
FAULTS: Group = {
    "latency": _option(
        str, "--latency", "L", "Seconds, uniform:LO,HI, exp:MEAN or lognormal:MEDIAN,SIGMA."
    ),
    "loss": _option(float, "--loss", "P", "The share of transmissions that every link loses."),
    "burst": _option(float, "--burst", "N", "Lose in bursts of this mean length."),
    "duplicate": _option(float, "--duplicate", "P", "The share that every link delivers twice."),
    "retransmit": _option(
        bool, "--retransmit/--no-retransmit", None, "Repeat lost messages (the default), or not."
    ),
    "schedule": _option(
        float, "--schedule", "P", "Each edge is there in a round with this chance."
    ),
    "detect": _option(
        float,
        "--detect",
        "S",
        "Tell the neighbours S seconds after an agent or link is gone, and go on.",
    ),
}
ROUNDS: Group = {"rounds": _option(int, "--rounds", "K", "Stop after exactly K rounds.")}
STOPPING: Group = {
    "tol": _option(float, "--tol", "T", "Stop within T × the values' range. Default: 1e-9."),
    **ROUNDS,
    "max_rounds": _option(int, "--max-rounds", "K", "Give up after K rounds."),
    "record": _option(str, "--record", "all|first:K|none", "The rounds that log and views keep."),
}
ENGINE: Group = {
    "engine": _option(str, "--engine", "auto|tasks|arrays", "auto takes arrays for large runs."),
}
_TITLES = (
    ("Network", NETWORK),
    ("Values", VALUES),
    ("Protocol", PROTOCOL),
    ("Protocol", SETTINGS),
    ("Observers", OBSERVERS),
    ("Faults", FAULTS),
    ("Running", ROUNDS),
    ("Running", STOPPING),
    ("Running", ENGINE),
)


def with_options(*groups: Group) -> Callable[[Callable[..., None]], Callable[..., None]]:
    """Give a command these options. It gets those that were used in its parameter ``options``."""
    for group in groups:
        for annotation in group.values():
            annotation.__metadata__[0].rich_help_panel = next(
                title for title, each in _TITLES if each is group
            )
    shared = {key: annotation for group in groups for key, annotation in group.items()}

    def decorate(command: Callable[..., None]) -> Callable[..., None]:
        @functools.wraps(command)
        def gathered(**arguments: Any) -> None:
            given = {key: arguments.pop(key) for key in shared}
            if given.get("settings"):
                given["settings"] = pairs("--set", given["settings"])
            options = {key: value for key, value in given.items() if value not in (None, [])}
            command(options=options, **arguments)

        only = inspect.Parameter.KEYWORD_ONLY
        parameters = [
            inspect.Parameter(key, only, default=None, annotation=annotation)
            for key, annotation in shared.items()
        ]
        own = inspect.signature(command).parameters.values()
        parameters += [each.replace(kind=only) for each in own if each.name != "options"]
        described: Any = gathered
        described.__signature__ = inspect.Signature(parameters)
        described.__annotations__ = {each.name: each.annotation for each in parameters}
        return gathered

    return decorate


def pairs(flag: str, texts: list[str] | None) -> dict[str, Any]:
    found: dict[str, Any] = {}
    for text in texts or []:
        key, equals, value = text.rpartition("=")
        if not equals or not key:
            raise InputError(f"cannot read {flag} {text!r}. Write it as {flag} NAME=VALUE.")
        found[key.strip()] = value.strip()
    return found
