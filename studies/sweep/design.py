"""What a sweep will run: a scenario, a grid over its keys and a number of repeats, all checked.

The caller's keywords override the scenario file. A key of the grid is a scenario's key, or
``settings.NAME`` for one setting. None in the grid leaves that key as the scenario has it.
"""

import contextlib
import itertools
import json
import math
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from os import PathLike
from pathlib import Path
from typing import Any, TypeVar, cast

import numpy as np

from ...agents.catalogue import ProtocolChoice, choose_protocol
from ...agents.settings import read_settings
from ...basics.errors import InputError, message_of
from ...basics.randomness import derived_seed
from ...basics.text import suggestion
from ...runtime.planning.scenario import (
    Options,
    merge_options,
    parse_scenario,
    read_scenario_file,
    resolve_scenario_path,
)
from .fingerprints import fingerprint
from .inputs import portable

MOST_TRIALS = 1_000_000
"""Every row is held in memory, so a much larger sweep could fail at its very end."""
_SEED_BITS_DROPPED = 16
"""This leaves 48 of a seed's 64 bits, which survive a spreadsheet that keeps 15 digits."""
_SETTING_PREFIX = "settings."
_SWEEP_KEYS = ("repeats", "grid", "plot")
_MOST_LABEL_NUMBERS = 20
_MOST_LABEL_LETTERS = 200
"""Rough bounds for a label, which every row repeats. A larger array is called by its type, and a
longer list is cut short."""

Label = bool | int | float | str | None
"""How the table shows one value of the grid."""
Item = TypeVar("Item")


@dataclass(frozen=True, eq=False)
class Design:
    """All that decides a sweep's trials, in a form that can be sent to any worker."""

    fixed: dict[str, Any]
    """The scenario's keys that are the same in every trial."""
    repeats: int
    seed: int | None
    """None if the user gave none. The sweep then draws one, and stores it in its manifest."""
    grid: dict[str, list[Any]] = field(default_factory=dict[str, list[Any]])
    labels: dict[str, list[Label]] = field(default_factory=dict[str, list[Label]])
    """The grid again, with each value's label in its place."""
    plot: dict[str, str] = field(default_factory=dict[str, str])
    out: Any = None
    """The folder that the scenario file names, if it names one."""
    detailed: bool = False
    """Whether this is for ``trials``, whose results also hold states and errors by round."""

    def fingerprints(self) -> dict[str, str]:
        """Hash each key by itself, so that a refusal to resume can say which one has changed."""
        varied = {f"the grid's {key}": values for key, values in self.grid.items()}
        parts = {**self.fixed, **varied, "the grid": list(self.grid)}
        return {name: fingerprint(part) for name, part in parts.items()}

    def trial_keys(self, trial: int, sweep_seed: int) -> dict[str, Any]:
        """Give the scenario's keys for one trial, with the seed of its repeat."""
        point_number, repeat = divmod(trial, self.repeats)
        point = grid_point(self.grid, point_number)
        seed = repeat_seed(point.get("seed", sweep_seed), repeat)
        return _apply_point(self.fixed, point) | {"seed": seed}


def grid_point(grid: Mapping[str, Sequence[Item]], number: int) -> dict[str, Item]:
    """Give the point with this number. Points are counted with the last key changing fastest."""
    point: dict[str, Item] = {}
    for key in reversed(list(grid)):
        number, index = divmod(number, len(grid[key]))
        point[key] = grid[key][index]
    return {key: point[key] for key in grid}


def repeat_seed(seed: int, repeat: int) -> int:
    """Give a repeat's seed. Repeat 0 keeps the given one, so it is the run of ``simulate``."""
    return derived_seed(seed, f"repeat {repeat}") >> _SEED_BITS_DROPPED if repeat else seed


def _apply_point(fixed: Options, point: Options) -> dict[str, Any]:
    """Override the fixed keys with a point's, and then single settings with its ``settings.*``."""
    scenario_keys: dict[str, Any] = {}
    settings: dict[str, Any] = {}
    for key, value in point.items():
        if not key.startswith(_SETTING_PREFIX):
            scenario_keys[key] = value
        elif value is not None:
            settings[key.removeprefix(_SETTING_PREFIX)] = value
    keys = merge_options(fixed, scenario_keys)
    return merge_options(keys, {"settings": settings}) if settings else keys


def read_design(
    file: str | PathLike[str] | None, grid: Any, repeats: Any, options: Options
) -> Design:
    """Merge a scenario file with the caller's grid, repeats and options, and check the result."""
    file_keys = {} if file is None else read_scenario_file(file)
    file_sweep = _read_table(file_keys.pop("sweep", {}), "[sweep]", _SWEEP_KEYS)
    caller_keys = {key: value for key, value in options.items() if value is not None}
    caller_sweep = _read_table(caller_keys.pop("sweep", {}), "[sweep]", _SWEEP_KEYS)
    sweep_table = file_sweep | caller_sweep
    plot = _read_table(sweep_table.get("plot", {}), "[sweep.plot]", ("x", "y"))
    repeats = whole_number("repeats", sweep_table.get("repeats", 1) if repeats is None else repeats)

    # What the caller sets to one value no longer varies, even if the file's grid lists it.
    caller_settings = _read_table(caller_keys.get("settings", {}), "settings")
    pinned = {*caller_keys, *(_SETTING_PREFIX + name for name in caller_settings)}
    file_grid = _read_grid(file_sweep.get("grid", {}))
    file_grid = {key: values for key, values in file_grid.items() if key not in pinned}
    caller_grid = _read_grid(caller_sweep.get("grid", {}) if grid is None else grid)
    written_grid = file_grid | caller_grid
    _require_bounded(written_grid, repeats)
    # Paths in the file are relative to that file. The labels show them as they were written.
    resolved_grid = dict(written_grid)
    for key in file_grid.keys() - caller_grid.keys():
        resolved_grid[key] = [
            resolve_scenario_path(Path(file or ""), key, value) for value in written_grid[key]
        ]

    fixed = merge_options(file_keys, caller_keys)
    out = fixed.pop("out", None)
    protocols = [
        fixed.get("protocol", "edge") if protocol is None else protocol
        for protocol in resolved_grid.get("protocol", [None])
    ]
    fixed, varied = _make_portable(fixed, resolved_grid)
    _check_keys(fixed, varied, protocols)
    _require_network_and_values(fixed, varied)
    seed = fixed.pop("seed", None)
    return Design(
        fixed=fixed,
        repeats=repeats,
        seed=seed,
        grid=varied,
        labels={key: _distinct_labels(key, values) for key, values in written_grid.items()},
        plot={axis: str(name) for axis, name in plot.items()},
        out=out,
    )


def _require_bounded(grid: Mapping[str, list[Any]], repeats: int) -> None:
    if repeats * math.prod(map(len, grid.values())) > MOST_TRIALS:
        raise InputError(
            f"the grid times the repeats makes more than {MOST_TRIALS:,} trials, the limit for "
            "one sweep. List fewer values, lower `repeats`, or split it into several sweeps."
        )


def _make_portable(
    fixed: Options, grid: Mapping[str, list[Any]]
) -> tuple[dict[str, Any], dict[str, list[Any]]]:
    """Give the fixed keys that some trial uses, and the grid, with their files attached."""
    fixed = {key: value for key, value in fixed.items() if _is_used(key, grid)}
    weight_rules = grid.get("weights", [fixed.get("weights")])
    weight_columns = [
        column
        for column in grid.get("weight_column", [fixed.get("weight_column")])
        if column is not None or "given" in weight_rules
    ]
    return (
        {key: portable(key, value, weight_columns) for key, value in fixed.items()},
        {key: [portable(key, value, weight_columns) for value in grid[key]] for key in grid},
    )


def _is_used(fixed_key: str, grid: Mapping[str, list[Any]]) -> bool:
    """Say whether a fixed key reaches any trial. The grid adds to settings, but replaces others."""
    if fixed_key not in grid or fixed_key == "settings":
        return True
    return any(value is None for value in grid[fixed_key])


def whole_number(name: str, value: Any) -> int:
    """Check that the argument called ``name`` is a whole number from 1, and give it as an int."""
    if isinstance(value, bool) or not isinstance(value, int | np.integer) or value < 1:
        raise InputError(f"{name} cannot be {value!r}. Give a whole number from 1.")
    return int(cast(int, value))


def _read_table(value: Any, where: str, known: Sequence[str] = ()) -> dict[str, Any]:
    """Check that a value is a table, with only the ``known`` keys if any are named, and copy it."""
    if not isinstance(value, Mapping):
        raise InputError(f"{where} must be a table of keys and values. See docs/sweeps.md.")
    table = {str(key): entry for key, entry in cast(Mapping[Any, Any], value).items()}
    for key in table:
        if known and key not in known:
            hint = suggestion(key, known) or " What is to vary goes under [sweep.grid]."
            raise InputError(f"{where} has no key {key!r}.{hint} Its keys are {', '.join(known)}.")
    return table


def _read_grid(table: Any) -> dict[str, list[Any]]:
    """Give each key's list of values. TOML nests ``settings.sigma``, and this flattens it again."""
    grid: dict[str, list[Any]] = {}
    for outer_key, entry in _read_table(table, "[sweep.grid]").items():
        entries = {outer_key: entry}
        if outer_key == "settings" and isinstance(entry, Mapping):
            settings = _read_table(entry, "settings")
            entries = {_SETTING_PREFIX + name: values for name, values in settings.items()}
        for key, values in entries.items():
            if key in ("out", "sweep") or key in grid:
                fault = "is listed twice" if key in grid else "cannot vary"
                raise InputError(f"{key} {fault} in the grid. Remove it there.")
            # An endless iterator is cut just past the limit, and so refused as too large.
            listed: list[Any] = []
            if _is_ordered(values):
                listed += itertools.islice(cast(Iterable[Any], values), MOST_TRIALS + 1)
            if not listed:
                raise InputError(
                    f"the grid's {key} needs a list of one or more values. Write {key} = [A, B]."
                )
            grid[key] = listed
    return grid


def _is_ordered(values: object) -> bool:
    """Say whether this lists values in a fixed order. A set's order changes between processes."""
    return np.iterable(values) and not isinstance(values, str | Mapping | set | frozenset)


def _check_keys(fixed: Options, grid: Mapping[str, list[Any]], protocols: list[Any]) -> None:
    """Refuse a key or a value that is wrong in itself, before anything runs.

    What fails only in some combination becomes a row with an error. So a setting is refused only if
    none of the protocols accepts it.
    """
    settings = list(parse_scenario(fixed).settings.items())
    for key, values in grid.items():
        for value in values:
            if key.startswith(_SETTING_PREFIX):
                settings.append((key.removeprefix(_SETTING_PREFIX), value))
            elif value is not None:
                # Making a scenario of this one key checks its name and its type.
                settings += parse_scenario({key: value}).settings.items()
            elif key == "seed":
                raise InputError("the grid's seed lists None. Give whole numbers.")
    choices = [choose_protocol(protocol) for protocol in protocols]
    for name, value in settings:
        having_it = [choice for choice in choices if name in choice.kind.defaults]
        refusals = [_setting_refusal(choice, name, value) for choice in having_it or choices]
        if value is not None and all(refusals):
            raise InputError(refusals[0])


def _setting_refusal(choice: ProtocolChoice, name: str, value: Any) -> str | None:
    """Say why this protocol refuses the setting, or give None if it accepts it."""
    try:
        read_settings(choice.name, choice.kind.defaults, {name: value})
    except InputError as error:
        return message_of(error)
    return None


def _require_network_and_values(fixed: Options, grid: Mapping[str, list[Any]]) -> None:
    """Refuse a sweep without a network or values. Only the graph ``paper`` brings its own."""
    graphs = grid.get("graph", [fixed.get("graph")])
    if "graph" not in fixed and any(graph is None for graph in graphs):
        raise InputError('the sweep has no network. Give it one, such as graph = "ring:10".')
    brings_values = any(isinstance(graph, str) and graph == "paper" for graph in graphs)
    if "values" not in fixed and "values" not in grid and not brings_values:
        raise InputError('the sweep has no values. Give it some, such as values = "normal:0,1".')


def _distinct_labels(key: str, values: list[Any]) -> list[Label]:
    """Label one key's values. Objects that look alike are numbered, as in ``Graph #2``."""
    labels = [_label(value) for value in values]
    counts = Counter(labels)
    for index, (value, label) in enumerate(zip(values, labels, strict=True)):
        if counts[label] > 1:
            if isinstance(value, str | int | float | np.generic):
                raise InputError(
                    f"the grid's {key} lists {label!r} twice. Use `repeats` to repeat."
                )
            labels[index] = f"{label} #{index + 1}"
    return labels


def _label(value: Any) -> Label:
    """Give what the table shows for a value: itself, its JSON, its name, or else its type."""
    plain = value
    if hasattr(value, "tolist") and np.size(value) <= _MOST_LABEL_NUMBERS:
        plain = value.tolist()
    if isinstance(plain, PathLike) or (isinstance(plain, float) and not math.isfinite(plain)):
        return str(cast(Any, plain))
    if plain is None or isinstance(plain, str | int | float):
        return plain
    if isinstance(plain, list | tuple | dict):
        with contextlib.suppress(TypeError, ValueError):
            text = json.dumps(plain, ensure_ascii=False)
            fits = len(text) <= _MOST_LABEL_LETTERS
            return text if fits else f"{text[: _MOST_LABEL_LETTERS - 1]}…"
    names: Iterable[Any] = (getattr(value, attribute, None) for attribute in ("__name__", "name"))
    return next((name for name in names if name and isinstance(name, str)), type(value).__name__)
