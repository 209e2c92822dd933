"""What a sweep will run: a scenario, a grid over its keys and a number of repeats, all checked."""

import itertools
import json
import math
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from os import PathLike
from pathlib import Path
from typing import Any, TypeVar, cast

import numpy as np

from ...agents.catalogue import ProtocolChoice, choose_protocol
from ...agents.settings import read_settings
from ...basics.errors import InputError
from ...basics.randomness import derived_seed
from ...basics.text import suggestion
from ...runtime.planning.scenario import (
    Options,
    beside,
    overridden,
    read_scenario_file,
    scenario_from,
)
from .inputs import fingerprint, portable

MOST_TRIALS = 1_000_000

Label = bool | int | float | str | None
Item = TypeVar("Item")


@dataclass(frozen=True, eq=False)
class Design:
    fixed: dict[str, Any]
    grid: dict[str, list[Any]]
    labels: dict[str, list[Label]]
    """How the table shows each value of the grid."""
    repeats: int
    seed: int | None
    plot: dict[str, str]
    out: Any
    detailed: bool = False
    """Whether a trial's results hold its states and its errors by round too."""

    def fingerprints(self) -> dict[str, str]:
        """One for each key, so that a refusal can say what changed."""
        varied = {f"the grid's {key}": values for key, values in self.grid.items()}
        parts = {**self.fixed, **varied, "the grid": list(self.grid)}
        return {name: fingerprint(part) for name, part in parts.items()}

    def keys_of(self, trial: int, seed: int) -> dict[str, Any]:
        point = point_of(self.grid, trial // self.repeats)
        own_seed = repeat_seed(point.get("seed", seed), trial % self.repeats)
        return _at(self.fixed, point) | {"seed": own_seed}


def point_of(grid: Mapping[str, Sequence[Item]], number: int) -> dict[str, Item]:
    """The points of a grid are counted with the last key changing fastest."""
    point: dict[str, Item] = {}
    for key in reversed(list(grid)):
        number, place = divmod(number, len(grid[key]))
        point[key] = grid[key][place]
    return {key: point[key] for key in grid}


def repeat_seed(seed: int, repeat: int) -> int:
    # 48 bits survive a spreadsheet, which keeps 15 digits.
    return derived_seed(seed, f"repeat {repeat}") >> 16 if repeat else seed


def _at(fixed: Options, point: Options) -> dict[str, Any]:
    whole = {key: value for key, value in point.items() if not key.startswith("settings.")}
    settings = {
        key.removeprefix("settings."): value
        for key, value in point.items()
        if key not in whole and value is not None
    }
    keys = overridden(fixed, whole)
    return overridden(keys, {"settings": settings}) if settings else keys


def read_design(
    file: str | PathLike[str] | None, grid: Any, repeats: Any, options: Options
) -> Design:
    stated = {} if file is None else read_scenario_file(file)
    table = _table(stated.pop("sweep", {}), "[sweep]", ("repeats", "grid", "plot"))
    given = {key: value for key, value in options.items() if value is not None}
    asked = _table(given.pop("sweep", {}), "[sweep]", ("repeats", "grid", "plot"))
    plot = _table((table | asked).get("plot", {}), "[sweep.plot]", ("x", "y"))
    repeats = whole_number(
        "repeats", (table | asked).get("repeats", 1) if repeats is None else repeats
    )

    pinned = {*given, *(f"settings.{key}" for key in _table(given.get("settings", {}), "settings"))}
    from_file = {k: v for k, v in _axes(table.get("grid", {})).items() if k not in pinned}
    from_caller = _axes(asked.get("grid", {}) if grid is None else grid)
    written = from_file | from_caller
    if repeats * math.prod(map(len, written.values())) > MOST_TRIALS:
        raise InputError(
            f"the grid times the repeats makes more than {MOST_TRIALS:,} trials, the limit for "
            "one sweep. List fewer values, lower `repeats`, or split it into several sweeps."
        )
    located = dict(written)
    for key in from_file.keys() - from_caller.keys():
        located[key] = [beside(Path(file or ""), key, value) for value in written[key]]

    fixed = overridden(stated, given)
    out = fixed.pop("out", None)
    protocols = located.get("protocol", [None])
    protocols = [fixed.get("protocol", "edge") if each is None else each for each in protocols]
    fixed = {key: value for key, value in fixed.items() if _is_used(key, located)}
    kinds, columns = (located.get(key, [fixed.get(key)]) for key in ("weights", "weight_column"))
    columns = [column for column in columns if column is not None or "given" in kinds]
    fixed = {key: portable(key, value, columns) for key, value in fixed.items()}
    varied = {key: [portable(key, each, columns) for each in located[key]] for key in located}
    _check(fixed, varied, protocols)
    seed = fixed.pop("seed", None)
    labels = {key: _labels(key, values) for key, values in written.items()}
    return Design(fixed, varied, labels, repeats, seed, {k: str(v) for k, v in plot.items()}, out)


def _is_used(key: str, grid: Mapping[str, list[Any]]) -> bool:
    return key not in grid or key == "settings" or any(value is None for value in grid[key])


def whole_number(name: str, value: Any) -> int:
    if isinstance(value, bool) or not isinstance(value, int | np.integer) or value < 1:
        raise InputError(f"{name} cannot be {value!r}. Give a whole number from 1.")
    return int(cast(int, value))


def _table(value: Any, where: str, known: Sequence[str] = ()) -> dict[str, Any]:
    if not isinstance(value, Mapping):
        raise InputError(f"{where} must be a table of keys and values. See docs/sweeps.md.")
    table = {str(key): entry for key, entry in cast(Mapping[Any, Any], value).items()}
    for key in table:
        if known and key not in known:
            hint = suggestion(key, known) or " What is to vary goes under [sweep.grid]."
            raise InputError(f"{where} has no key {key!r}.{hint} Its keys are {', '.join(known)}.")
    return table


def _axes(grid: Any) -> dict[str, list[Any]]:
    axes: dict[str, list[Any]] = {}
    for outer, entry in _table(grid, "[sweep.grid]").items():
        entries = {outer: entry}
        if outer == "settings" and isinstance(entry, Mapping):
            entries = {f"settings.{k}": v for k, v in _table(entry, "settings").items()}
        for key, values in entries.items():
            if key in ("out", "sweep") or key in axes:
                fault = "is listed twice" if key in axes else "cannot vary"
                raise InputError(f"{key} {fault} in the grid. Remove it there.")
            axes[key] = list(itertools.islice(values, MOST_TRIALS + 1)) if _is_row(values) else []
            if not axes[key]:
                raise InputError(
                    f"the grid's {key} needs a list of one or more values. Write {key} = [A, B]."
                )
    return axes


def _is_row(values: object) -> bool:
    """A set will not do: its order changes from one process to the next."""
    return np.iterable(values) and not isinstance(values, str | Mapping | set | frozenset)


def _check(fixed: Options, grid: Mapping[str, list[Any]], protocols: list[Any]) -> None:
    """Refuse what is wrong in itself. What fails only in some combination becomes a row."""
    settings = list(scenario_from(fixed).settings.items())
    for key, values in grid.items():
        for value in values:
            if key.startswith("settings."):
                settings.append((key.removeprefix("settings."), value))
            elif value is not None:
                settings += scenario_from({key: value}).settings.items()
            elif key == "seed":
                raise InputError("the grid's seed lists None. Give whole numbers.")
    choices = [choose_protocol(protocol) for protocol in protocols]
    for key, value in settings:
        takers = [choice for choice in choices if key in choice.kind.defaults]
        refusals = [_refusal(choice, key, value) for choice in takers or choices]
        if value is not None and all(refusals):
            raise InputError(refusals[0])
    graphs = grid.get("graph", [fixed.get("graph")])
    if "graph" not in fixed and any(graph is None for graph in graphs):
        raise InputError('the sweep has no network. Give it one, such as graph = "ring:10".')
    own_values = any(isinstance(graph, str) and graph == "paper" for graph in graphs)
    if "values" not in fixed and "values" not in grid and not own_values:
        raise InputError('the sweep has no values. Give it some, such as values = "normal:0,1".')


def _refusal(choice: ProtocolChoice, key: str, value: Any) -> str | None:
    try:
        read_settings(choice.name, choice.kind.defaults, {key: value})
    except InputError as error:
        return str(error)
    return None


def _labels(key: str, values: list[Any]) -> list[Label]:
    labels = [_label(value) for value in values]
    counts = Counter(labels)
    for place, (value, label) in enumerate(zip(values, labels, strict=True)):
        if counts[label] > 1 and isinstance(value, str | int | float | np.generic):
            raise InputError(f"the grid's {key} lists {label!r} twice. Use `repeats` to repeat.")
        if counts[label] > 1:
            labels[place] = f"{label} #{place + 1}"
    return labels


def _label(value: Any) -> Label:
    found = value.tolist() if hasattr(value, "tolist") and np.size(value) <= 20 else value
    if isinstance(found, PathLike) or (isinstance(found, float) and not math.isfinite(found)):
        return str(cast(Any, found))
    if found is None or isinstance(found, str | int | float):
        return found
    if isinstance(found, list | tuple | dict):
        try:
            text = json.dumps(found, ensure_ascii=False)
            return text if len(text) <= 200 else f"{text[:199]}…"
        except (TypeError, ValueError):
            pass
    names: Iterable[Any] = (getattr(value, name, None) for name in ("__name__", "name"))
    return next((name for name in names if name and isinstance(name, str)), type(value).__name__)
