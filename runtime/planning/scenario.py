"""A scenario: all that a user can say about a run, from a TOML file, from options, or from both.

The *keys* of a scenario file are also the keywords of ``simulate``, which explains each of them.
*Options* are keys given as keywords or flags, and they override the file. This module checks the
keys' names and types. It reads no network and no values.
"""

import re
import tomllib
import typing
from collections.abc import Collection, Iterable, Mapping
from os import PathLike
from pathlib import Path
from typing import Annotated, Any, Literal, cast

import msgspec
import numpy as np
from msgspec import Meta

from ...agents.built_in import SETTING_NAMES
from ...basics.errors import InputError
from ...basics.phrases import option
from ...basics.text import suggestion
from ...inputs.graphs.generators import is_graph_recipe
from ...network.faults import Faults, ScenarioTable
from ...network.link_names import LinkName, Name
from ...network.observers import Observer
from .toml_mistakes import WINDOWS_PATH, advice_on_toml

MAX_ROUNDS = 2_000_000_000
"""A log stores rounds as 32-bit integers, which end a little above this."""

RoundCount = Annotated[int, Meta(ge=1, le=MAX_ROUNDS)]
Options = Mapping[str, Any]


class Scenario(Faults, frozen=True, kw_only=True):
    """A scenario's keys with their defaults. Those that describe faults are inherited."""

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
    missing: Literal["drop", "zero"] | None = None
    rows: bool = False
    protocol: Any = "edge"
    settings: dict[str, Any] = {}
    perturbations: Any = None
    curious: tuple[Name, ...] = ()
    tap: tuple[LinkName, ...] = ()
    observers: tuple[Observer, ...] = ()
    tol: Annotated[float, Meta(gt=0, lt=1)] = 1e-9
    rounds: RoundCount | None = None
    max_rounds: RoundCount | None = None
    record: str | None = None
    seed: Annotated[int, Meta(ge=0, le=2**63 - 1)] | None = None
    engine: Literal["auto", "tasks", "arrays"] = "auto"
    out: Any = None
    sweep: dict[str, Any] = {}

    @property
    def faults(self) -> Faults:
        """Only the keys that describe faults. They are public, and go into the run's manifest."""
        return Faults(**{key: getattr(self, key) for key in Faults.__struct_fields__})


_OPAQUE_KEYS = ("graph", "values", "protocol", "perturbations", "out", "sweep")
"""These may hold any Python object, and the code that uses each one checks it."""
_NAME_LIST_KEYS = ("curious", "isolate", "edge_columns", "value_column")
"""These take one name or several, of agents or of columns."""

_REMEDIES = {
    "radius": "give a distance above 0",
    "missing": "choose drop, for incomplete rows, or zero, for agents that are not listed",
    "engine": "choose auto, tasks or arrays",
    "weights": "choose given, for those of the network itself, or metropolis",
    "schedule": "give each edge's probability, from 0 to 1, or a list of pairs for each round",
}
"""For these keys, msgspec's own complaint about a type would not help a user."""

_INLINE_VALUES = re.compile(r"(normal|uniform):.*|[-+.,\d\seE]*")
"""Text that gives the values itself, as a recipe or a list of numbers, and so names no file."""
_KEY_AT_LINE_START = re.compile(r"^\s*(graph|values|protocol)\s*=", re.MULTILINE)
_ESCAPED_LETTER = re.compile(r"[\b\t\n\f\r]")
"""What TOML makes of a backslash before b, t, n, f or r, as in a Windows path to ``net.csv``."""
_QUOTED_NUMBER_OR_TRUTH = re.compile(r"expected `(int|float|bool)( \| null)?`, got `str`", re.I)


def load_scenario(file: str | PathLike[str] | None, options: Options) -> Scenario:
    """Give the file's scenario, if there is a file, overridden by the options that are not None."""
    file_keys = {} if file is None else read_scenario_file(file)
    return parse_scenario(merge_options(file_keys, options))


def scenario_options(arguments: Options) -> dict[str, Any]:
    """Pick the scenario's keys from a public function's arguments. Pass ``locals()``, first thing.

    The function's ``**unknown`` is included, so that a misspelt keyword is refused with a
    suggestion, as it would be in a scenario file.
    """
    named = {key: arguments[key] for key in Scenario.__struct_fields__ if key in arguments}
    given: dict[str, Any] = named | arguments["unknown"]
    return {key: value for key, value in given.items() if value is not None}


def merge_options(base: Options, options: Options) -> dict[str, Any]:
    """Lay the options that are not None over the keys in ``base``.

    ``settings`` are merged one by one. A given ``tol`` drops the base's ``rounds``, which would
    otherwise decide when the run stops.
    """
    given = {key: value for key, value in options.items() if value is not None}
    merged = {**base, **given}
    if "tol" in given and "rounds" not in given:
        merged.pop("rounds", None)
    if isinstance(base.get("settings"), dict) and isinstance(given.get("settings"), dict):
        merged["settings"] = base["settings"] | given["settings"]
    return merged


def read_scenario_file(file: str | PathLike[str]) -> dict[str, Any]:
    """Give a TOML file's keys, not yet checked, with its paths made relative to its own folder."""
    from ...inputs.files.decoding import read_text

    path = Path(file)
    graph_hint = "To read a network, use " + option("graph") + "."
    try:
        text = read_text(path)
    except InputError as error:
        if path.suffix == ".toml" or not path.is_file():
            raise
        # The file is not text, so it is most likely a network that was given in the wrong place.
        raise InputError(f"{path} is not a scenario in TOML. " + graph_hint) from error
    try:
        keys = tomllib.loads(text)
    except RecursionError:
        raise InputError(f"{path} is not a scenario in TOML: it nests too deeply.") from None
    except tomllib.TOMLDecodeError as error:
        # A file with another name and no key at all is most likely a network.
        is_meant_as_scenario = path.suffix == ".toml" or _KEY_AT_LINE_START.search(text)
        advice = graph_hint
        if is_meant_as_scenario:
            advice = (
                advice_on_toml(text, error)
                or 'Write each line as key = value, as in graph = "karate".'
            )
        raise InputError(f"{path} is not a scenario in TOML: {error}. " + advice) from None
    return {key: resolve_scenario_path(path, key, value) for key, value in keys.items()}


def resolve_scenario_path(scenario_file: Path, key: str, value: Any) -> Any:
    """Resolve a key's value from the scenario file's folder, if that value is a path."""
    folder = scenario_file.parent
    if isinstance(value, str) and _is_path(key, value, folder):
        if _ESCAPED_LETTER.search(value):
            raise InputError(f"{scenario_file}: the path in {key} is garbled. {WINDOWS_PATH}")
        # A scenario written on Windows should work elsewhere too.
        return str(folder / value.replace("\\", "/"))
    return value


def _is_path(key: str, text: str, folder: Path) -> bool:
    """Say whether a key's text is a path, and not a recipe or a built-in protocol's name."""
    if key == "graph":
        if is_graph_recipe(text):
            return False
        # A bare word that is no file is a misspelt generator, and is better reported as one.
        return not text.isalpha() or (folder / text).exists()
    if key == "values":
        return not _INLINE_VALUES.fullmatch(text)
    if key == "protocol":
        return ".py:" in text
    return key == "out"


def parse_scenario(keys: Options) -> Scenario:
    """Check the keys' names and types, and give the scenario with its defaults filled in."""
    if not isinstance(keys.get("out") or "", str | PathLike):
        raise InputError(f"out cannot be {keys['out']!r}. Give a folder's path, as text.")
    try:
        return msgspec.convert(_normalise_table(keys, Scenario, "the scenario"), Scenario)
    except msgspec.ValidationError as error:
        raise _reword_validation_error(error) from None


def refuse_misplaced_keys(scenario: Scenario, known_settings: Collection[str]) -> None:
    """Refuse a scenario's key among the settings, where TOML puts all that follows [settings]."""
    for key in scenario.settings:
        if key not in known_settings and key in Scenario.__struct_fields__:
            raise InputError(
                f"{key!r} is a key of the scenario, and no setting of the protocol. In a file, "
                "move it above the first [heading]. Otherwise give it as " + option(key) + "."
            )


def _reword_validation_error(error: msgspec.ValidationError) -> InputError:
    """Turn msgspec's complaint into one that names the key first, with a remedy where we have one.

    msgspec gives the key only in its text, as in "Expected `float` <= 1.0 - at `$.links[0].loss`".
    """
    complaint, _, location = str(error).partition(" - at `$.")
    problem = complaint
    key_path = location.rstrip("`") or "the scenario"
    if key_path.endswith(("loss", "duplicate")):
        problem = "give a share from 0 to 1, such as 0.2 for 20%"
    top_level_key = re.split(r"\W", key_path)[0]
    problem = _REMEDIES.get(top_level_key, problem)
    if mistaken := _QUOTED_NUMBER_OR_TRUTH.match(complaint):
        example = {"int": "100", "float": "0.2", "bool": "true"}[mistaken[1]]
        kind = "true or false" if mistaken[1] == "bool" else "a bare number"
        key = key_path.rpartition(".")[2]
        problem = f"it is text. Give {kind}, without quotes, as in {key} = {example}"
    elif complaint.startswith(
        ("Expected `int`, got `float`", "Expected `int | null`, got `float`")
    ):
        problem = "give a whole number, without a point or an exponent"
    return InputError(f"cannot use {key_path}: {problem[0].lower()}{problem[1:]}.")


def _normalise_table(table: Any, schema: type[ScenarioTable], table_name: str) -> Any:
    """Refuse unknown keys, and turn what Python users naturally pass into what the schema takes.

    That includes one item in place of a list, numpy numbers, and networkx nodes as names. Anything
    that cannot be converted is left for msgspec to refuse.
    """
    if not isinstance(table, Mapping):
        return table
    field_types = typing.get_type_hints(schema)
    normalised: dict[str, Any] = {}
    for key, value in cast(Options, table).items():
        if key not in schema.__struct_fields__:
            raise _unknown_key_error(key, schema, table_name)
        item_type = next(iter(typing.get_args(field_types[key])), None)
        if key in _OPAQUE_KEYS:
            normalised[key] = value
        elif isinstance(item_type, type) and issubclass(item_type, ScenarioTable):
            normalised[key] = [
                _normalise_table(entry, item_type, f"[[{key}]]") for entry in _as_list(value)
            ]
        elif key in _NAME_LIST_KEYS:
            normalised[key] = [str(name) for name in _as_list(value)]
        elif key == "schedule":
            normalised[key] = _normalise_schedule(value)
        elif key in ("tap", "links"):
            normalised[key] = _normalise_links(value)
        else:
            normalised[key] = cast(Any, value).item() if isinstance(value, np.generic) else value
    return normalised


def _unknown_key_error(key: str, schema: type[ScenarioTable], table_name: str) -> InputError:
    """Refuse a key, and say where it belongs, what was probably meant, or which keys there are."""
    if key == "set" or key in SETTING_NAMES:
        hint = " A protocol's settings go under `settings`."
    elif key in Scenario.__struct_fields__:
        hint = " It is a key of the whole scenario, so move it above the first [heading]."
    else:
        all_keys = f" Its keys are {', '.join(sorted(schema.__struct_fields__))}."
        hint = suggestion(str(key), schema.__struct_fields__) or all_keys
    return InputError(f"{table_name} has no key {key!r}.{hint}")


def _normalise_schedule(schedule: Any) -> Any:
    """Give a schedule as plain data: a probability, one for each link, or each round's links."""
    if isinstance(schedule, Mapping):
        return {
            ":".join(map(str, _as_list(link))): np.asarray(probability).tolist()
            for link, probability in cast(Mapping[Any, Any], schedule).items()
        }
    if isinstance(schedule, str) or not isinstance(schedule, Iterable):
        # This turns a numpy number into a Python one.
        return np.asarray(schedule).tolist()
    # A round may be given as a networkx graph.
    rounds = (getattr(links, "edges", links) for links in cast(Any, schedule))
    return [[_normalise_link(link) for link in _as_list(links)] for links in rounds]


def _as_list(value: Any) -> list[Any]:
    """List the items of a collection. Text, a dict or any other single thing is a list of one."""
    is_collection = isinstance(value, Iterable) and not isinstance(value, str | dict)
    return list(cast(Any, value)) if is_collection else [value]


def _normalise_links(links: Any) -> list[Any]:
    """Give one link or several as a list. ``(1, 2)`` is one link, and ``("1:2", "2:3")`` is two."""
    items = _as_list(links)
    if len(items) == 2 and all(map(_looks_like_agent, items)):
        return [_normalise_link(items)]
    return [_normalise_link(item) for item in items]


def _looks_like_agent(item: Any) -> bool:
    """Say whether an item names one end of a link, and not a whole link or ``"all"``."""
    return isinstance(item, int) or (isinstance(item, str) and ":" not in item and item != "all")


def _normalise_link(link: Any) -> str | list[str]:
    """Leave text such as ``"A:B"`` alone, and turn a pair of agents into a list of their names."""
    return link if isinstance(link, str) else [str(end) for end in _as_list(link)]
