"""The options that several commands share, in groups, each named after its scenario key."""

import functools
import inspect
from collections.abc import Callable
from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

from ..basics.errors import InputError

OptionGroup = dict[str, Any]
"""For each of some scenario keys, the annotation from which typer makes its option."""


def _option(value_type: Any, flags: str, metavar: str | None, help: str) -> Any:
    """Annotate a shared option. It is None unless given, so that a scenario file can fill it."""
    option = Option(flags, metavar=metavar, help=help, show_default=False)
    return Annotated[value_type | None, option]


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

NETWORK: OptionGroup = {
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
VALUES: OptionGroup = {
    "values": _option(
        str, "--values", "V", "A file, a list such as 7,3,1, normal:MEAN,SD or uniform:LO,HI."
    ),
    "value_column": _option(
        list[str], "--value-column", "C", "A name, or a number from 1. Several give vector states."
    ),
    "name_column": _option(str, "--name-column", "C", "The column with the agents' names."),
    "missing": _option(
        str,
        "--missing",
        "drop|zero",
        "drop leaves out incomplete rows. zero gives 0 to agents that the values do not list.",
    ),
    "rows": _option(bool, "--rows", None, "An agent holds all the table's rows that name it."),
}
PROTOCOL: OptionGroup = {
    "protocol": _option(
        str,
        "--protocol",
        "P",
        "A name from `edgeveil protocols`, or your own as FILE.py:Class. Default: edge.",
    ),
}
SETTINGS: OptionGroup = {
    "settings": _option(
        list[str],
        "--set",
        "KEY=VALUE",
        "A protocol's setting: epsilon1, epsilon2, sigma, c1, c2, t0, step, averaging=momentum, "
        "sealed=true and so on. Repeatable.",
    ),
}
OBSERVERS: OptionGroup = {
    "curious": _option(list[str], "--curious", "A,B", "A coalition; its view is named curious."),
    "tap": _option(
        list[str],
        "--tap",
        "A:B|all",
        "Tap the link from A to B, in that direction only, or all links. Repeatable; the view is "
        "named eavesdropper.",
    ),
}
FAULTS: OptionGroup = {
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
ROUNDS: OptionGroup = {"rounds": _option(int, "--rounds", "K", "Stop after exactly K rounds.")}
STOPPING: OptionGroup = {
    "tol": _option(float, "--tol", "T", "Stop within T × the values' range. Default: 1e-9."),
    **ROUNDS,
    "max_rounds": _option(int, "--max-rounds", "K", "Give up after K rounds."),
    "record": _option(str, "--record", "all|first:K|none", "The rounds that log and views keep."),
}
ENGINE: OptionGroup = {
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


def with_options(*groups: OptionGroup) -> Callable[[Callable[..., None]], Callable[..., None]]:
    """Give a command these groups of options, so that it need not list them one by one.

    The command gets those that the user gave as one dict, in its parameter ``options``.
    """
    for group in groups:
        title = next(title for title, titled_group in _TITLES if titled_group is group)
        for annotation in group.values():
            typer_option = annotation.__metadata__[0]
            typer_option.rich_help_panel = title
    shared = {key: annotation for group in groups for key, annotation in group.items()}

    def decorate(command: Callable[..., None]) -> Callable[..., None]:
        @functools.wraps(command)
        def wrapper(**arguments: Any) -> None:
            values = {key: arguments.pop(key) for key in shared}
            if values.get("settings"):
                values["settings"] = parse_pairs("--set", values["settings"])
            options = {key: value for key, value in values.items() if value not in (None, [])}
            command(options=options, **arguments)

        _declare_parameters(wrapper, command, shared)
        return wrapper

    return decorate


def _declare_parameters(wrapper: Any, command: Callable[..., None], shared: OptionGroup) -> None:
    """Give the wrapper the signature that typer reads: the shared options, then the command's."""
    keyword_only = inspect.Parameter.KEYWORD_ONLY
    parameters = [
        inspect.Parameter(key, keyword_only, default=None, annotation=annotation)
        for key, annotation in shared.items()
    ]
    for parameter in inspect.signature(command).parameters.values():
        if parameter.name != "options":
            parameters.append(parameter.replace(kind=keyword_only))
    wrapper.__signature__ = inspect.Signature(parameters)
    wrapper.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}


def parse_pairs(flag: str, texts: list[str] | None) -> dict[str, Any]:
    """Read the ``NAME=VALUE`` texts of a repeated flag into a dict. The values stay text."""
    pairs: dict[str, Any] = {}
    for text in texts or []:
        key, equals, value = text.rpartition("=")
        if not equals or not key:
            raise InputError(f"cannot read {flag} {text!r}. Write it as {flag} NAME=VALUE.")
        pairs[key.strip()] = value.strip()
    return pairs
