"""Load several rows of data for each agent, such as the records that it trains a model on.

They come from a 2-D array for each agent, or from a table in which names repeat. Agents may have
different numbers of rows, but all rows have the same length.
"""

import os
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, cast

import numpy as np

from ...basics.arrays import Floats
from ...basics.errors import InputError
from ...basics.text import comma_list
from .joining import rows_by_name
from .source import load_values, real_numbers


def _split_by_agent(values: Any) -> list[Any] | None:
    """Give each agent's part of a mapping, a list or a 3-D array. Anything else gives None."""
    if isinstance(values, Mapping):
        return list(cast(Mapping[Any, Any], values).values())
    if isinstance(values, list | tuple) or np.ndim(values) == 3:
        return list(cast(Any, values))
    return None


def is_ragged(values: Any) -> bool:
    """Tell whether the agents' values differ in shape, and at least one is a 2-D array.

    Such values can only be meant as rows of data. Arrays that all have one shape do not count,
    since they could be ordinary values.
    """
    if not isinstance(values, Mapping | list | tuple):
        return False
    try:
        shapes = {np.shape(part) for part in _split_by_agent(values) or ()}
    except ValueError:
        # One agent's own rows differ in length. Loading the values will refuse that.
        return False
    return len(shapes) > 1 and any(len(shape) == 2 for shape in shapes)


def load_rows(
    values: Any,
    names: Sequence[str],
    seed: int,
    columns: Sequence[str] | None,
    dropped: Sequence[str],
    name_column: str | None = None,
    encoding: str | None = None,
) -> tuple[list[Floats], tuple[str, ...]]:
    """Give a 2-D array of rows for each agent, and the notes on reading them.

    ``seed`` serves for a recipe, and ``dropped`` lists the agents that were left out of the
    network. Input that holds no tables, such as a recipe or a flat list, gives each agent one row.
    """
    if isinstance(values, str | os.PathLike) and os.path.isfile(cast(str, values)):
        # The readers of files are imported only by the runs that need them.
        from .value_file import read_rows

        return read_rows(Path(cast(str, values)), names, columns, dropped, name_column, encoding)
    # Columns can be chosen only from a file, and load_values says so.
    parts = None if columns else _split_by_agent(values)
    if parts is None:
        single_rows, notes = load_values(values, names, seed, columns=columns, dropped=dropped)
        return list(single_rows[:, None]), notes
    tables = [np.atleast_2d(real_numbers(part)) for part in parts]
    if isinstance(values, Mapping):
        given_names = [str(key) for key in cast(Any, values)]
        tables = [tables[index] for index in rows_by_name(given_names, names, dropped)]
    _check_tables(tables, names)
    return tables, ()


def _check_tables(tables: list[Floats], names: Sequence[str]) -> None:
    """Refuse unless every agent has one finite row or more, as long as the first agent's."""
    if len(tables) != len(names):
        raise InputError(
            f"got rows for {len(tables):,} agents, and there are {len(names):,}. Give each its own."
        )
    width = tables[0].shape[-1]
    odd_agents = [
        name
        for name, table in zip(names, tables, strict=True)
        if table.shape[1:] != (width,) or not table.size or not np.isfinite(table).all()
    ]
    if odd_agents:
        raise InputError(
            f"the rows of agent {comma_list(odd_agents)} will not do. Give each agent one row or "
            f"more of {width} finite numbers."
        )
