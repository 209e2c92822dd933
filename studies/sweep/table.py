"""A sweep's tidy table: one row for each trial, and its CSV and Parquet forms."""

import csv
import io
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, cast

import pyarrow as pa
import pyarrow.parquet as pq

from ...basics.text import printable, spreadsheet_text
from .design import grid_point, repeat_seed
from .folder import SweepManifest
from .trial import Results

Row = dict[str, Any]

RUN_COLUMNS = {
    "agents": "int64",
    "links": "int64",
    "converged": "bool",
    "rounds": "int64",
    "messages": "int64",
    "max_error": "float64",
}
OBSERVER_COLUMNS = {
    "recovered": "int64",
    "sums": "int64",
    "estimated": "int64",
    "estimate_error": "float64",
    "estimate_ratio": "float64",
    "decided": "bool",
}


def grid_column(key: str) -> str:
    """Name the column of a grid's key, with a prefix if a result has that name.

    So ``scenario.rounds`` holds the rounds that were asked for, and ``rounds`` those that were run.
    """
    return f"scenario.{key}" if key == "seed" or key in RUN_COLUMNS else key


def result_columns(observers: Iterable[str]) -> dict[str, str]:
    """Give the numeric columns for a sweep with these observers, each with its Arrow type."""
    return RUN_COLUMNS | {
        f"{name}.{column}": arrow_type
        for name in observers
        for column, arrow_type in OBSERVER_COLUMNS.items()
    }


def tidy_rows(manifest: SweepManifest, finished: Mapping[int, Results]) -> list[Row]:
    """Make a row of each trial. All rows have the same columns, with None where none applies."""
    in_order = [finished[trial] for trial in range(manifest.trials)]
    observers = dict.fromkeys(name for results in in_order for name in results.get("observers", ()))
    columns = [*result_columns(observers), "error", "warning"]
    rows: list[Row] = []
    for trial, results in enumerate(in_order):
        point_number, repeat = divmod(trial, manifest.repeats)
        point = grid_point(manifest.grid, point_number)
        flat_results = results | {
            f"{name}.{column}": value
            for name, learnt in results.get("observers", {}).items()
            for column, value in learnt.items()
        }
        row: Row = {grid_column(key): label for key, label in point.items()}
        row["repeat"] = repeat
        row["seed"] = repeat_seed(cast(int, point.get("seed", manifest.seed)), repeat)
        rows.append(row | {column: flat_results.get(column) for column in columns})
    return rows


def observers_in(rows: Sequence[Row]) -> list[str]:
    """Name the table's observers, each of which has one column ``NAME.decided``."""
    return [column.removesuffix(".decided") for column in rows[0] if column.endswith(".decided")]


def as_csv(rows: Sequence[Row]) -> bytes:
    """Encode the rows as CSV, in which no text can act as a spreadsheet's formula."""

    def cell(value: Any) -> Any:
        return spreadsheet_text(printable(value)) if isinstance(value, str) else value

    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(map(cell, rows[0]))
    writer.writerows(map(cell, row.values()) for row in rows)
    return text.getvalue().encode()


def as_parquet(rows: Sequence[Row]) -> memoryview:
    """Encode the rows as Parquet. A result's column keeps its type even if it is all empty."""
    arrow: Any = pa
    parquet: Any = pq
    observers = observers_in(rows)
    arrow_types = (
        result_columns(observers)
        | {f"{name}.attack_error": "float64" for name in observers}
        | {"error": "string", "warning": "string"}
    )
    columns: dict[str, Any] = {}
    for name in rows[0]:
        values = [row[name] for row in rows]
        try:
            columns[name] = arrow.array(values, type=arrow_types.get(name))
        except (pa.ArrowException, OverflowError):
            # A key such as `latency` may list both numbers and text.
            texts = [None if value is None else str(value) for value in values]
            columns[name] = arrow.array(texts)
        if pa.types.is_null(columns[name].type):
            # A column of the type null could not be read together with another file's.
            columns[name] = columns[name].cast(pa.string())
    sink = pa.BufferOutputStream()
    parquet.write_table(arrow.table(columns), sink)
    return memoryview(sink.getvalue())
