"""Take the headings and cells out of Python objects that label their columns.

Those are the frames of pandas, polars and pyarrow, structured arrays, and lists of dicts. A dict or
a pandas Series that is one agent's value labels its entries in the same way. Objects are known by
what they can do, so that none of those libraries has to be installed.
"""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple, cast

import numpy as np

from ...basics.errors import InputError
from ...basics.text import comma_list
from ..files.names import keys_in_order


class HeadedCells(NamedTuple):
    """A table from Python. Its headings and cells are still the user's objects."""

    headings: list[Any]
    rows: list[Sequence[Any]]


def is_pandas(values: Any, ndim: int) -> bool:
    """Tell whether this is a pandas Series, with 1 dimension, or a DataFrame, with 2."""
    return hasattr(values, "iloc") and values.ndim == ndim


def frame_cells(values: Any) -> HeadedCells | None:
    """Give the cells of a frame, a structured array or a list of dicts, and otherwise None."""
    if is_pandas(values, 2):
        return HeadedCells(list(values.columns), values.to_numpy(dtype=object).tolist())
    if hasattr(values, "iter_rows"):
        return HeadedCells(list(values.columns), list(values.iter_rows()))
    if hasattr(values, "to_pydict"):
        columns = [column.to_pylist() for column in values.columns]
        return HeadedCells(list(values.schema.names), list(zip(*columns, strict=True)))
    if fields := getattr(getattr(values, "dtype", None), "names", None):
        return HeadedCells(list(fields), np.ravel(values).tolist())
    records = cast(Sequence[Any], values) if isinstance(values, list | tuple) else ()
    if records and all(isinstance(record, Mapping) for record in records):
        headings = keys_in_order(records)
        return HeadedCells(headings, [[record.get(key) for key in headings] for record in records])
    return None


def agent_cells(part: Any) -> HeadedCells | None:
    """Give the cells of one agent's value if they are labelled, and otherwise None.

    A Series or a dict of numbers is one row, and a dict of equally long lists holds columns.
    """
    if not is_pandas(part, 1) and not isinstance(part, Mapping):
        return frame_cells(part)
    pairs = list(cast(Any, part).items())
    headings = [heading for heading, _ in pairs]
    entries = [entry for _, entry in pairs]
    if all(map(np.ndim, entries)) and len(set(map(len, entries))) == 1:
        return HeadedCells(headings, list(zip(*entries, strict=True)))
    return HeadedCells(headings, [entries])


def in_same_order(part: HeadedCells, model: HeadedCells, owner: str) -> list[Sequence[Any]]:
    """Give an agent's rows with their columns in the order of the ``model``'s headings.

    Numbers that differ from the model's are no headings: a Series that was cut from a longer one
    keeps its old row numbers. Those cells stay in their order.
    """
    if part.headings == model.headings:
        return part.rows
    column_by_heading = {heading: column for column, heading in enumerate(part.headings)}
    are_distinct = len(column_by_heading) == len(part.headings) == len(model.headings)
    if are_distinct and set(column_by_heading) == set(model.headings):
        columns = [column_by_heading[heading] for heading in model.headings]
        return [[row[column] for column in columns] for row in part.rows]
    if not any(isinstance(heading, str) for heading in (*part.headings, *model.headings)):
        return part.rows
    raise InputError(
        f"agent {comma_list([owner])} has the columns {comma_list(list(map(str, part.headings)))}, "
        f"and another has {comma_list(list(map(str, model.headings)))}. Give every agent the same "
        "headings, each once."
    )


def label_text(label: Any) -> str:
    """Spell a key or an index's label as the name of an agent.

    numpy's numbers are spelt as Python's, since a grid's node ``(0, 1)`` must not turn into
    ``(np.int64(0), np.int64(1))``.
    """
    if isinstance(label, bytes):
        return label.decode(errors="replace")
    if type(label) is tuple:
        items = cast(tuple[Any, ...], label)
        return str(tuple(cast(Any, x).item() if isinstance(x, np.generic) else x for x in items))
    return str(cast(object, label))
