"""Several rows for each agent: from 2-D arrays, or from a table that repeats names."""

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


def _parts(values: Any) -> list[Any] | None:
    if isinstance(values, Mapping):
        return list(cast(Mapping[Any, Any], values).values())
    return (
        list(cast(Any, values))
        if isinstance(values, list | tuple) or np.ndim(values) == 3
        else None
    )


def is_ragged(values: Any) -> bool:
    """Arrays of one shape have always been taken for vectors."""
    if not isinstance(values, Mapping | list | tuple):
        return False
    try:
        shapes = {np.shape(each) for each in _parts(values) or ()}
    except ValueError:
        return False
    return len(shapes) > 1 and 2 in map(len, shapes)


def load_rows(
    values: Any,
    names: Sequence[str],
    seed: int,
    columns: Sequence[str] | None,
    dropped: Sequence[str],
    name_column: str | None = None,
    encoding: str | None = None,
) -> tuple[list[Floats], tuple[str, ...]]:
    if isinstance(values, str | os.PathLike) and os.path.isfile(cast(str, values)):
        from .value_file import read_rows

        return read_rows(Path(cast(str, values)), names, columns, dropped, name_column, encoding)
    if columns or (parts := _parts(values)) is None:
        flat, notes = load_values(values, names, seed, columns=columns, dropped=dropped)
        return list(flat[:, None]), notes
    tables = [np.atleast_2d(real_numbers(part)) for part in parts]
    if isinstance(values, Mapping):
        keys = [str(key) for key in cast(Any, values)]
        tables = [tables[place] for place in rows_by_name(keys, names, dropped)]
    if len(tables) != len(names):
        raise InputError(
            f"got rows for {len(tables):,} agents, and there are {len(names):,}. Give each its own."
        )
    width = tables[0].shape[-1]
    sound = [
        each.shape[1:] == (width,) and each.size and np.isfinite(each).all() for each in tables
    ]
    if odd := [name for name, fine in zip(names, sound, strict=True) if not fine]:
        raise InputError(
            f"the rows of agent {comma_list(odd)} will not do. Give each agent one row or more of "
            f"{width} finite numbers."
        )
    return tables, ()
