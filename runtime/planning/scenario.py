"""A scenario: all that a user can say about a run, from a TOML file, from options, or from both."""

import re
import tomllib
import typing
from collections.abc import Iterable, Mapping
from os import PathLike
from pathlib import Path
from typing import Annotated, Any, Literal, cast

import msgspec
import numpy as np
from msgspec import Meta

from ...agents.built_in import SETTING_NAMES
from ...basics.errors import InputError
from ...basics.text import suggestion
from ...inputs.graphs.generators import names_generator
from ...network.faults import Faults, Section
from ...network.link_names import LinkName, Name
from ...network.observers import Observer

Count = Annotated[int, Meta(ge=1, le=2_000_000_000)]
Options = Mapping[str, Any]


class Scenario(Faults, frozen=True, kw_only=True):
    graph: Any = None
    directed: bool | None = None
    transpose: bool = False
    largest_component: bool = False
    edge_columns: tuple[Name, ...] = ()
    weights: Literal["given", "metropolis"] | None = None
    weight_column: Name | None = None
    radius: Annotated[float, Meta(gt=0, lt=1e100)] | None = None
    encoding: str | None = None
    values: Any = None
    value_column: tuple[Name, ...] = ()
    name_column: Name | None = None
    rows: bool = False
    protocol: Any = "edge"
    settings: dict[str, Any] = {}
    perturbations: Any = None
    curious: tuple[Name, ...] = ()
    tap: tuple[LinkName, ...] = ()
    observers: tuple[Observer, ...] = ()
    tol: Annotated[float, Meta(gt=0, lt=1)] = 1e-9
    rounds: Count | None = None
    max_rounds: Count | None = None
    record: str | None = None
    seed: Annotated[int, Meta(ge=0, le=2**63 - 1)] | None = None
    engine: Literal["auto", "tasks", "arrays"] = "auto"
    out: Any = None
    sweep: dict[str, Any] = {}

    @property
    def faults(self) -> Faults:
        return Faults(**{key: getattr(self, key) for key in Faults.__struct_fields__})


_OPAQUE_KEYS = ("graph", "values", "protocol", "perturbations", "out", "sweep")
_NAME_LISTS = ("curious", "isolate", "edge_columns", "value_column")

_REMEDIES = {
    "radius": "give a distance above 0",
    "engine": "choose auto, tasks or arrays",
    "weights": "choose given, for those of the network itself, or metropolis",
    "schedule": "give each edge's probability, from 0 to 1, or a list of pairs for each round",
}


def load_scenario(file: str | PathLike[str] | None, options: Options) -> Scenario:
    """The file's scenario, overridden by those options that are not None."""
    return scenario_from(overridden({} if file is None else read_scenario_file(file), options))


def scenario_options(arguments: Options) -> dict[str, Any]:
    """The scenario's keys among a public function's arguments. Pass ``locals()``, first thing.

    The function's ``**unknown`` is included, so that a misspelt keyword is refused with a
    suggestion, as it would be in a scenario file.
    """
    named = {key: arguments[key] for key in Scenario.__struct_fields__ if key in arguments}
    given: dict[str, Any] = named | arguments["unknown"]
    return {key: value for key, value in given.items() if value is not None}


def overridden(base: Options, options: Options) -> dict[str, Any]:
    given = {key: value for key, value in options.items() if value is not None}
    merged = {**base, **given}
    if "tol" in given and "rounds" not in given:
        merged.pop("rounds", None)
    if isinstance(base.get("settings"), dict) and isinstance(given.get("settings"), dict):
        merged["settings"] = base["settings"] | given["settings"]
    return merged


def read_scenario_file(file: str | PathLike[str]) -> dict[str, Any]:
    from ...inputs.files.decoding import read_text

    path = Path(file)
    try:
        keys = tomllib.loads(read_text(path))
    except InputError as error:
        if path.suffix == ".toml" or not path.is_file():
            raise
        raise InputError(
            f"{path} is not a scenario in TOML. To read a network, use --graph."
        ) from error
    except (tomllib.TOMLDecodeError, RecursionError) as error:
        raise InputError(
            f"{path} is not a scenario in TOML: {error}. Text needs straight quotes, as in "
            'graph = "karate", and numbers a decimal point. To read a network, use --graph.'
        ) from None
    return {key: beside(path, key, value) for key, value in keys.items()}


def beside(scenario_file: Path, key: str, value: Any) -> Any:
    """Make a path in a scenario file relative to that file."""
    if not isinstance(value, str):
        return value
    is_path = {
        "graph": not names_generator(value),
        "values": not re.fullmatch(r"(normal|uniform):.*|[-+.,\d\seE]*", value),
        "protocol": ".py:" in value,
        "out": True,
    }.get(key, False)
    if key == "graph" and is_path and value.isalpha():
        # A bare word that is no file is a misspelt generator, and is better reported as one.
        is_path = (scenario_file.parent / value).exists()
    return str(scenario_file.parent / value.replace("\\", "/")) if is_path else value


def scenario_from(keys: Options) -> Scenario:
    if not isinstance(keys.get("out") or "", str | PathLike):
        raise InputError(f"out cannot be {keys['out']!r}. Give a folder's path, as text.")
    try:
        return msgspec.convert(_tidied(keys, Scenario, "the scenario"), Scenario)
    except msgspec.ValidationError as error:
        problem, _, place = str(error).partition(" - at `$.")
        where = place.rstrip("`") or "the scenario"
        if where.endswith(("loss", "duplicate")):
            problem = "give a share from 0 to 1, such as 0.2 for 20%"
        problem = _REMEDIES.get(re.split(r"\W", where)[0], problem)
        raise InputError(f"cannot use {where}: {problem[0].lower()}{problem[1:]}.") from None


def _tidied(table: Any, kind: type[Section], where: str) -> Any:
    """Check the keys, and turn what Python users naturally pass into what the schema takes."""
    if not isinstance(table, Mapping):
        return table
    hints = typing.get_type_hints(kind)
    tidy: dict[str, Any] = {}
    for key, value in cast(Options, table).items():
        if key not in kind.__struct_fields__:
            hint = suggestion(str(key), kind.__struct_fields__)
            if key == "set" or key in SETTING_NAMES:
                hint = " A protocol's settings go under `settings`."
            keys = f" Its keys are {', '.join(sorted(kind.__struct_fields__))}."
            raise InputError(f"{where} has no key {key!r}.{hint or keys}")
        inner = next(iter(typing.get_args(hints[key])), None)
        if key in _OPAQUE_KEYS:
            tidy[key] = value
        elif isinstance(inner, type) and issubclass(inner, Section):
            tidy[key] = [_tidied(entry, inner, f"[[{key}]]") for entry in _listed(value)]
        elif key in _NAME_LISTS:
            tidy[key] = [str(name) for name in _listed(value)]
        elif key == "schedule":
            tidy[key] = _schedule(value)
        elif key in ("tap", "links"):
            tidy[key] = _link_names(value)
        else:
            tidy[key] = cast(Any, value).item() if isinstance(value, np.generic) else value
    return tidy


def _schedule(value: Any) -> Any:
    if isinstance(value, Mapping):
        pairs = cast(Mapping[Any, Any], value).items()
        return {
            ":".join(map(str, _listed(link))): np.asarray(share).tolist() for link, share in pairs
        }
    if isinstance(value, str) or not isinstance(value, Iterable):
        return np.asarray(value).tolist()
    # A round may be given as a networkx graph.
    turns = (getattr(turn, "edges", turn) for turn in cast(Any, value))
    return [
        [each if isinstance(each, str) else [*map(str, _listed(each))] for each in _listed(turn)]
        for turn in turns
    ]


def _listed(value: Any) -> list[Any]:
    many = isinstance(value, Iterable) and not isinstance(value, str | dict)
    return list(cast(Any, value)) if many else [value]


def _link_names(value: Any) -> list[Any]:
    items = _listed(value)
    lone_pair = len(items) == 2 and all(
        isinstance(item, int) or (isinstance(item, str) and ":" not in item and item != "all")
        for item in items
    )
    return [
        item if isinstance(item, str) else [str(end) for end in _listed(item)]
        for item in ([items] if lone_pair else items)
    ]
