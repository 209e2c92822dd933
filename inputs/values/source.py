"""Turn whatever the user gave as values into one row for each agent, or a table of rows.

That may be a file, a Python object, text such as ``7,3,1``, or a *recipe* for drawing values at
random, such as ``normal:0,1``. Text that names an existing file always means that file.
"""

import os
from collections.abc import Sequence
from os import PathLike
from pathlib import Path
from typing import Any, cast

import numpy as np

from ...basics.arrays import Floats
from ...basics.errors import InputError
from ...basics.phrases import option
from ...basics.randomness import DISTRIBUTIONS, stream_keys_by_seed, uniform_draws
from ...basics.recipes import recipe_numbers
from ...basics.text import suggestion
from .agent_rows import AgentRows
from .joining import check_missing_rule_without_names
from .python_values import python_rows, python_values, refuse_name_column
from .request import ValueRequest

_RECIPE_NAMES = ("normal", "uniform")


def load_values(
    values: Any, request: ValueRequest, seed: int, encoding: str | None = None
) -> tuple[Floats, tuple[str, ...]]:
    """Give a row of finite numbers for each agent, and notes on reading them.

    The ``seed`` serves a recipe, and the ``encoding`` a file.
    """
    if values is None:
        raise InputError(
            "no values were given. Pass "
            + option("values")
            + " with a file, a list such as 7,3,1, normal:MEAN,SD or uniform:LO,HI."
        )
    if isinstance(values, str) and not os.path.isfile(values):
        if is_recipe(values):
            refuse_name_column(request)
            check_missing_rule_without_names(request)
            return drawn_values(values, len(request.names), [seed])[0], ()
        _refuse_misspelt_recipe(values)
        # Other text stays a file's name, so that the refusal says that there is no such file.
        values = _parse_number_list(values) or values
    if isinstance(values, str | PathLike):
        # The readers of files are imported only by the runs that need them.
        from .value_file import read_values

        return read_values(Path(cast(str, values)), request, encoding)
    notes: list[str] = []
    return python_values(values, request, notes), tuple(notes)


def load_rows(
    values: Any, request: ValueRequest, seed: int, encoding: str | None = None
) -> tuple[AgentRows, tuple[str, ...]]:
    """Give a 2-D array of rows for each agent, and notes on reading them.

    Input that holds no tables, such as a recipe or a flat list, gives each agent one row.
    """
    if request.missing == "zero":
        raise InputError(
            option("missing", "zero") + " is for agents that hold one value, and these hold rows, "
            "where zeros would count as data. Leave it out, and give every agent a row."
        )
    if values is not None and not isinstance(values, str | PathLike):
        notes: list[str] = []
        return python_rows(values, request, notes), tuple(notes)
    if values is not None and os.path.isfile(cast(str, values)):
        from .value_file import read_rows

        return read_rows(Path(cast(str, values)), request, encoding)
    single_rows, single_notes = load_values(values, request, seed)
    return AgentRows(list(single_rows[:, None])), single_notes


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
