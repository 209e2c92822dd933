"""Turn whatever the user gave as values into an array with one row for each agent.

That may be a file, a mapping from names, numbers in the agents' order, text such as ``7,3,1``, or
a *recipe* for drawing values at random, such as ``normal:0,1``. Text that names an existing file
always means that file.
"""

import os
from collections.abc import Iterator, Mapping, Sequence, ValuesView
from os import PathLike
from pathlib import Path
from typing import Any, cast

import numpy as np

from ...basics.arrays import Floats
from ...basics.errors import InputError
from ...basics.phrases import option
from ...basics.randomness import DISTRIBUTIONS, stream_keys_by_seed, uniform_draws
from ...basics.recipes import recipe_numbers
from ...basics.text import comma_list, counted, suggestion
from .joining import check_finite, join_values

_RECIPE_NAMES = ("normal", "uniform")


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
    """Give a row of finite numbers for each of the agents in ``names``, and notes on reading them.

    The ``seed`` serves a recipe. ``columns``, ``name_column`` and ``encoding`` are the user's
    choices for a file. A file or a mapping may also have values for the ``dropped`` agents, which
    were left out of the network.
    """
    if values is None:
        raise InputError(
            "no values were given. Pass "
            + option("values")
            + " with a file, a list such as 7,3,1, normal:MEAN,SD or uniform:LO,HI."
        )
    if isinstance(values, str) and not os.path.isfile(values):
        if is_recipe(values):
            return drawn_values(values, len(names), [seed])[0], ()
        _refuse_misspelt_recipe(values)
        # Other text stays a file's name, so that the refusal says that there is no such file.
        values = _parse_number_list(values) or values
    if isinstance(values, str | PathLike):
        # The readers of files are imported only by the runs that need them.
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
        raise InputError(
            option("value_column") + " picks from a file, and these values are none. Remove it."
        )
    return _from_python_object(values, names, dropped), ()


def _refuse_misspelt_recipe(text: str) -> None:
    """Refuse text such as ``nromal:0,1``, which would otherwise be reported as a missing file."""
    name, colon, _ = text.partition(":")
    if colon and (hint := suggestion(name, _RECIPE_NAMES)):
        raise InputError(f"{text!r} is neither a file nor a way to draw values.{hint}")


def _parse_number_list(text: str) -> list[float] | None:
    """Read a list such as ``7,3,1``. Text whose first item is no number gives None."""
    numbers: list[float] = []
    for word in text.split(","):
        try:
            numbers.append(float(word))
        except ValueError:
            if not numbers:
                return None
            raise InputError(
                f"item {len(numbers) + 1} of the values is not a number. "
                "Give one number for each agent, with commas between them."
            ) from None
    return numbers


def _from_python_object(values: Any, names: Sequence[str], dropped: Sequence[str]) -> Floats:
    """Join a mapping to the agents by name, and take anything else in the agents' order."""
    if isinstance(values, Iterator | ValuesView):
        values = list(cast(Iterator[Any], values))
    # A pandas Series counts as a mapping. A DataFrame does not, as its keys name its columns.
    if hasattr(values, "keys") and np.ndim(values) < 2:
        mapping = cast(Mapping[Any, Any], values)
        rows = {str(name): real_numbers(row).ravel().tolist() for name, row in mapping.items()}
        return join_values(rows, names, source="values", dropped=dropped)
    return _one_row_per_agent(real_numbers(values), names)


def real_numbers(values: Any) -> Floats:
    """Copy anything array-like into an array of floats, with NaN for a masked entry.

    Complex numbers are refused, since numpy would drop their imaginary parts.
    """
    try:
        if not np.iscomplexobj(values):
            return np.array(np.ma.filled(np.ma.asarray(values, dtype=np.float64), np.nan))
    except (TypeError, ValueError, OverflowError):
        pass
    raise InputError("the values must be real numbers, and every agent needs equally many.")


def _one_row_per_agent(values: Floats, names: Sequence[str]) -> Floats:
    """Check that an array has a finite number or row for each agent, and give it two dimensions."""
    if values.ndim > 2:
        raise InputError(f"the values have shape {values.shape}. Give each agent one flat row.")
    if not values.ndim or len(values) != len(names) or not values.size:
        count = len(values) if values.ndim else 1
        missing = f" (none for {comma_list(names[count:])})" if count < len(names) else ""
        raise InputError(
            f"got {counted(count, 'value')} for {counted(len(names), 'agent')}{missing}. "
            "Give one number, or one row of numbers, for each agent."
        )
    rows = values.reshape(len(names), -1)
    check_finite(rows, names, fault="NaN or infinite", remedy="Give every agent a finite number.")
    return rows


def is_recipe(values: Any) -> bool:
    """Tell whether the values are to be drawn at random, and so differ from seed to seed."""
    names_recipe = isinstance(values, str) and values.partition(":")[0] in _RECIPE_NAMES
    return names_recipe and not os.path.isfile(values)


def drawn_values(recipe: str, count: int, seeds: Sequence[int]) -> Floats:
    """Draw values for ``count`` agents under each seed, as an array of shape (seeds, agents, 1).

    Each value is the first draw of a random stream of its own. So a seed gives the same values
    alone as it does in a batch of trials.
    """
    stream_keys = stream_keys_by_seed(seeds, "values", count)
    first_draw = np.zeros(1, np.int64)
    uniforms = uniform_draws(stream_keys, first_draw)[..., None]
    if recipe.startswith("normal"):
        mean, deviation = recipe_numbers(recipe, "normal:MEAN,SD")
        if deviation < 0:
            raise InputError(f"the SD in {recipe!r} is negative. Give 0 or more.")
        return mean + deviation * DISTRIBUTIONS["normal"](uniforms)
    low, high = recipe_numbers(recipe, "uniform:LO,HI")
    if low > high:
        raise InputError(f"LO is above HI in {recipe!r}. Give the lower bound first.")
    return low + (high - low) * uniforms
