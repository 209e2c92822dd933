"""Take the agents' values, or their rows of data, from Python objects.

Whatever has labels is joined by them: a mapping or a Series by its keys, a frame by its index or a
column of names, and the agents' own frames by their headings. Only what has no labels, such as a
list or an array, follows the agents' order. No message here quotes a value.
"""

from collections.abc import ItemsView, Iterator, Mapping, Sequence, ValuesView
from collections.abc import Set as AbstractSet
from dataclasses import replace
from typing import TYPE_CHECKING, Any, cast

import numpy as np

from ...basics.arrays import Floats
from ...basics.errors import InputError
from ...basics.phrases import option
from ...basics.text import comma_list, counted
from ..cautions import caution
from ..files.names import is_in_natural_order
from ..files.problems import naming_source
from .agent_rows import AgentRows, AgentVectors
from .joining import (
    EXAMPLE_NAMES,
    check_finite,
    check_missing_rule_without_names,
    rows_by_name,
    stack_rows,
    with_zeros,
)
from .python_tables import (
    HeadedCells,
    agent_cells,
    frame_cells,
    in_same_order,
    is_pandas,
    label_text,
)
from .request import ValueRequest

if TYPE_CHECKING:
    from .layout import TableLayout

# The readers of tables are imported inside functions, so that a run on a plain list starts quickly.

_NETWORKX_VIEWS = ("NodeDataView", "DegreeView")
"""The classes whose items are pairs of a node and its value, though they are no mappings."""


def plain_values(values: Any) -> Any:
    """Give the same values in a form that can be read twice and pickled, with all their labels.

    Views such as ``loads.items()`` and networkx's ``graph.nodes(data="kw")`` become dicts.
    """
    # An xarray keeps its labels in pandas indexes. Without any, it is a plain array.
    if hasattr(values, "coords") and len(values.indexes):
        if hasattr(values, "data_vars"):
            return values.to_dataframe()
        if values.ndim <= 2:
            return values.to_pandas()
        if values.ndim == 3 and values.dims[0] in values.indexes:
            return {part[values.dims[0]].item(): part.to_pandas() for part in values}
    if type(values).__name__.endswith(_NETWORKX_VIEWS) or isinstance(values, ItemsView | Mapping):
        return dict(cast(Any, values))
    if isinstance(values, AbstractSet):
        raise InputError(
            "a set has no order, so it cannot say whose each value is. Give a list in the "
            "agents' order, or a dict by agent."
        )
    if isinstance(values, Iterator | ValuesView):
        return list(cast(Iterator[Any], values))
    return values


def python_values(values: Any, request: ValueRequest, notes: list[str]) -> Floats:
    """Give a row of finite numbers for each agent."""
    if isinstance(values, AgentVectors):
        return _one_row_per_agent(values.numbers, request.names)
    values = plain_values(values)
    keys, parts = _split_by_agent(values, request)
    if layout := _labelled_layout(values, keys, parts, request, notes):
        from .value_table import table_values

        return table_values(layout, request, notes)
    _refuse_column_options(request)
    parts = _aligned(parts, keys or request.names)[1] if _has_labels(parts) else parts
    if keys is None:
        check_missing_rule_without_names(request)
        notes += _caution_about_pairs(parts, request) + _caution_about_order(request.names)
        return _one_row_per_agent(real_numbers(parts or values), request.names)
    with naming_source("values"):
        row_by_agent = rows_by_name(keys, request)
        rows = [real_numbers(parts[row]).ravel().tolist() for row in row_by_agent.values()]
        return with_zeros(stack_rows(rows, list(row_by_agent)), row_by_agent, request, notes)


def python_rows(values: Any, request: ValueRequest, notes: list[str]) -> AgentRows:
    """Give each agent one row or more of finite numbers. A flat list gives each agent one."""
    values = plain_values(values)
    if isinstance(values, AgentRows):
        return values
    if is_pandas(values, 1) and values.dtype.kind in "biuf":
        values = values.to_frame()
    keys, parts = _split_by_agent(values, request)
    if layout := _labelled_layout(values, keys, parts, request, notes):
        from .value_table import table_rows

        return table_rows(layout, request, notes)
    if keys is None and not parts:
        return AgentRows(list(python_values(values, request, notes)[:, None]))
    _refuse_column_options(request)
    if keys is None:
        _require_part_per_agent(parts, request)
        notes += _caution_about_order(request.names)
    else:
        parts = [parts[row] for row in rows_by_name(keys, request).values()]
    tables = [np.atleast_2d(real_numbers(part)) for part in parts]
    _require_same_width(tables, request.names)
    return AgentRows(_complete_tables(tables, request, notes))


def is_ragged(values: Any) -> bool:
    """Tell whether the agents' values differ in shape, and at least one is a 2-D array.

    Such values can only be meant as rows of data. Arrays that all have one shape do not count,
    since they could be ordinary values.
    """
    if isinstance(values, Mapping):
        values = list(cast(Mapping[Any, Any], values).values())
    if not isinstance(values, list | tuple):
        return False
    try:
        shapes = {np.shape(part) for part in cast(Sequence[Any], values)}
    except ValueError:
        # One agent's own rows differ in length. Loading the values will refuse that.
        return False
    return len(shapes) > 1 and any(len(shape) == 2 for shape in shapes)


def _split_by_agent(values: Any, request: ValueRequest) -> tuple[list[str] | None, list[Any]]:
    """Give the names in a mapping or a Series, or else None, and each agent's part.

    An array or a frame has no parts, except for a 3-D array of rows.
    """
    if isinstance(values, dict) or is_pandas(values, 1):
        pairs = list(cast(Any, values).items())
        keys = [label_text(key) for key, _ in pairs]
        if not request.known_names.issuperset(keys):
            from .name_column import match_spellings

            keys = match_spellings(keys, request.known_names)
        return keys, [part for _, part in pairs]
    has_tables = request.holds_rows and getattr(values, "ndim", None) == 3
    has_parts = has_tables or isinstance(cast(object, values), list | tuple)
    parts: list[Any] = list(values) if has_parts else []
    # The rows that were taken from a frame keep their labels as their names.
    if parts and all(is_pandas(part, 1) for part in parts):
        keys = [label_text(part.name) for part in parts]
        if set(keys) == set(request.names):
            return keys, parts
    return None, parts


def _has_labels(parts: list[Any]) -> bool:
    """Tell whether some agent's part labels its columns. Plain numbers are passed over quickly."""
    return any(not isinstance(part, float | int) and agent_cells(part) for part in parts)


def _labelled_layout(
    values: Any, keys: list[str] | None, parts: list[Any], request: ValueRequest, notes: list[str]
) -> "TableLayout | None":
    """Lay out a frame, or the agents' labelled parts, as one table. Anything else gives None."""
    has_column_dicts = bool(parts) and isinstance(parts[0], Mapping) and _is_table(parts[0])
    cells = None if has_column_dicts else frame_cells(values)
    if cells is None and not _has_labels(parts):
        return None
    from .frame_layout import cells_layout, frame_layout

    if cells is not None:
        return frame_layout(cells, values.index if is_pandas(values, 2) else None, request, notes)
    refuse_name_column(request)
    if keys is None:
        check_missing_rule_without_names(request)
        _require_part_per_agent(parts, request)
    owners = keys or request.names
    headings, tables = _aligned(parts, owners)
    # An agent's frame of several rows is one long vector, unless agents hold rows.
    if not request.holds_rows and any(len(table) != 1 for table in tables):
        return None
    # Keys that are the same as text must be refused before their rows are pooled.
    rows_by_name(owners, request)
    row_names = [owner for owner, table in zip(owners, tables, strict=True) for _ in table]
    rows = [row for table in tables for row in table]
    layout = cells_layout(HeadedCells(headings, rows), request, row_names)
    return layout if keys else replace(layout, outside_names="their order")


def _is_table(part: Any) -> bool:
    cells = agent_cells(part)
    return cells is not None and len(cells.rows) > 1


def _aligned(parts: list[Any], owners: Sequence[str]) -> tuple[list[Any], list[Any]]:
    """Give the first headings that a part has, and each part's rows with columns in that order."""
    labelled = list(map(agent_cells, parts))
    model = next(filter(None, labelled))
    tables = [
        in_same_order(cells, model, owner) if cells else np.atleast_2d(real_numbers(part)).tolist()
        for cells, part, owner in zip(labelled, parts, owners, strict=True)
    ]
    for table, owner in zip(tables, owners, strict=True):
        if any(len(row) != len(model.headings) for row in table):
            raise InputError(
                f"agent {comma_list([owner])} does not have "
                f"{counted(len(model.headings), 'column')}. Give every agent equally many."
            )
    return model.headings, tables


def refuse_name_column(request: ValueRequest) -> None:
    """Refuse a column of names for values that have none, unless the positions have it."""
    if request.name_column is not None and not request.positions_have_name_column:
        raise _no_columns_error("name_column")


def _refuse_column_options(request: ValueRequest) -> None:
    refuse_name_column(request)
    if request.value_columns:
        raise _no_columns_error("value_column")


def _no_columns_error(keyword: str) -> InputError:
    return InputError(
        option(keyword) + " picks from a file or a data frame, and these values are neither. "
        "Remove it."
    )


def _caution_about_pairs(parts: list[Any], request: ValueRequest) -> list[str]:
    """Give a caution, or none, about vectors such as ``(2, 0.5)`` that may be agent and value."""
    if not parts or any(type(part) is not tuple or len(cast(Any, part)) != 2 for part in parts):
        return []
    if {label_text(first) for first, _ in parts} != set(request.names):
        return []
    return [caution("read the pairs as vectors; if they are agent and value, pass dict(pairs)")]


def _caution_about_order(names: Sequence[str]) -> list[str]:
    """Give a caution, or none, if numbered agents are not in the order of their numbers.

    networkx lists nodes as they were added, so the first value need not go to agent 0.
    """
    if not all(map(str.isdecimal, names)) or is_in_natural_order(names):
        return []
    note = (
        "the values have no names, so they follow the network's order, which is "
        f"{comma_list(names, EXAMPLE_NAMES)}; give a dict by agent to be sure"
    )
    return [caution(note)]


def real_numbers(values: Any) -> Floats:
    """Copy anything array-like into an array of floats, with NaN for a masked entry.

    Complex numbers are refused, since numpy would drop their imaginary parts.
    """
    try:
        if not np.iscomplexobj(values):
            return np.array(np.ma.filled(np.ma.asarray(values, dtype=np.float64), np.nan))
    except (TypeError, ValueError, OverflowError):
        pass
    raise InputError(
        "the values must be real numbers, and every agent needs equally many. To name the "
        "agents, give a dict with their names as keys."
    )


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


def _require_part_per_agent(parts: list[Any], request: ValueRequest) -> None:
    if len(parts) != len(request.names):
        raise InputError(
            f"got rows for {len(parts):,} agents, and there are {len(request.names):,}. "
            "Give each its own."
        )


def _require_same_width(tables: list[Floats], names: Sequence[str]) -> None:
    """Refuse unless every agent has one row or more, as long as the first agent's."""
    width = tables[0].shape[-1]
    odd_agents = [
        name
        for name, table in zip(names, tables, strict=True)
        if table.shape[1:] != (width,) or not table.size
    ]
    if odd_agents:
        raise InputError(
            f"the rows of agent {comma_list(odd_agents)} will not do. Give each agent one row or "
            f"more of {width} finite numbers."
        )


def _complete_tables(tables: list[Floats], request: ValueRequest, notes: list[str]) -> list[Floats]:
    """Refuse the rows that hold NaN or infinity, or leave them out if the user asked for that."""
    from .gaps import complete_rows

    owners = [name for name, table in zip(request.names, tables, strict=True) for _ in table]
    ends = np.cumsum(list(map(len, tables)))
    start_by_agent = dict(zip(request.names, [0, *ends.tolist()], strict=False))

    def where(row: int) -> str:
        return f"row {row - start_by_agent[owners[row]] + 1} of agent {owners[row]}"

    is_complete = complete_rows(~np.isfinite(np.vstack(tables)), [], where, owners, request, notes)
    kept_by_agent = np.split(is_complete, ends[:-1])
    return [table[kept] for table, kept in zip(tables, kept_by_agent, strict=True)]
