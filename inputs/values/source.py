"""Turn whatever the user gave as values into an array."""

import os
from collections.abc import Iterator, Mapping, Sequence, ValuesView
from os import PathLike
from pathlib import Path
from typing import Any, cast

import numpy as np

from ...basics.arrays import Floats
from ...basics.errors import InputError
from ...basics.randomness import DISTRIBUTIONS, stream_keys_by_seed, uniform_draws
from ...basics.recipes import recipe_numbers
from ...basics.text import comma_list, counted, suggestion
from .joining import checked_finite, join_values


def load_values(
    values: Any,
    names: Sequence[str],
    seed: int,
    *,
    columns: Sequence[str] | None = None,
    dropped: Sequence[str] = (),
    name_column: str | None = None,
    encoding: str | None = None,
) -> tuple[Floats, tuple[str, ...]]:
    """One row per agent, and notes, from a file, a recipe, a mapping or numbers in order."""
    if values is None:
        raise InputError(
            "no values were given. Pass --values with a file, a list such as 7,3,1, "
            "normal:MEAN,SD or uniform:LO,HI."
        )
    if isinstance(values, str) and not os.path.isfile(values):
        if is_recipe(values):
            return drawn_values(values, len(names), [seed])[0], ()
        if (hint := suggestion(values.partition(":")[0], ("normal", "uniform"))) and ":" in values:
            raise InputError(f"{values!r} is neither a file nor a way to draw values.{hint}")
        values = _listed(values)
    if isinstance(values, str | PathLike):
        from .value_file import read_values

        return read_values(
            Path(cast(str, values)),
            names,
            columns=columns,
            dropped=dropped,
            name_column=name_column,
            encoding=encoding,
        )
    if columns:
        raise InputError("--value-column picks from a file, and these values are none. Remove it.")
    if isinstance(values, Iterator | ValuesView):
        values = list(cast(Iterator[Any], values))
    if hasattr(values, "keys") and np.ndim(values) < 2:
        given = cast(Mapping[Any, Any], values)
        rows = {str(name): real_numbers(row).ravel().tolist() for name, row in given.items()}
        return join_values(rows, names, source="values", dropped=dropped), ()
    return _in_order(real_numbers(values), names), ()


def _listed(text: str) -> Any:
    """The numbers in a list such as ``7,3,1``; other text is taken for a file's name."""
    words = text.split(",")
    numbers: list[float] = []
    for word in words:
        try:
            numbers.append(float(word))
        except ValueError:
            if not numbers:
                return text
            raise InputError(
                f"item {len(numbers) + 1} of the values is not a number. "
                "Give one number for each agent, with commas between them."
            ) from None
    return numbers


def real_numbers(values: Any) -> Floats:
    try:
        if not np.iscomplexobj(values):
            # A masked value is a missing one.
            return np.array(np.ma.filled(np.ma.asarray(values, dtype=np.float64), np.nan))
    except (TypeError, ValueError, OverflowError):
        pass
    raise InputError("the values must be real numbers, and every agent needs equally many.")


def _in_order(values: Floats, names: Sequence[str]) -> Floats:
    if values.ndim > 2:
        raise InputError(f"the values have shape {values.shape}. Give each agent one flat row.")
    if not values.ndim or len(values) != len(names) or not values.size:
        count = len(values) if values.ndim else 1
        missing = f" (none for {comma_list(names[count:])})" if count < len(names) else ""
        raise InputError(
            f"got {counted(count, 'value')} for {counted(len(names), 'agent')}{missing}. "
            "Give one number, or one row of numbers, for each agent."
        )
    table = values.reshape(len(names), -1)
    return checked_finite(table, names, "NaN or infinite", "Give every agent a finite number.")


def is_recipe(values: Any) -> bool:
    named = isinstance(values, str) and values.partition(":")[0] in ("normal", "uniform")
    return named and not os.path.isfile(values)


def drawn_values(recipe: str, count: int, seeds: Sequence[int]) -> Floats:
    """For each seed, a row for each agent."""
    drawn = uniform_draws(stream_keys_by_seed(seeds, "values", count), np.zeros(1, np.int64))[
        ..., None
    ]
    if recipe.startswith("normal"):
        mean, deviation = recipe_numbers(recipe, "normal:MEAN,SD")
        if deviation < 0:
            raise InputError(f"the SD in {recipe!r} is negative. Give 0 or more.")
        return mean + deviation * DISTRIBUTIONS["normal"](drawn)
    low, high = recipe_numbers(recipe, "uniform:LO,HI")
    if low > high:
        raise InputError(f"LO is above HI in {recipe!r}. Give the lower bound first.")
    return low + (high - low) * drawn
