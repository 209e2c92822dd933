"""Read a table's numbers exactly, with one decimal mark for all that belong together."""

from collections.abc import Callable, Collection, Sequence

import numpy as np

from ...basics.arrays import Floats
from ...basics.errors import InputError
from ..cautions import caution
from .numerals import numbers
from .problems import quoted
from .table import Table
from .units import UNCOMPUTED, without_unit

_MULTIPLES = ("k", "K", "M", "bn", "$ k", "$ K", "$ M", "€ k", "£ k")


def column_numbers(
    table: Table,
    column: int,
    name_columns: Collection[int | None],
    notes: list[str],
    *,
    units: bool = False,
) -> Floats:
    """A column's numbers. Other columns may show its decimal mark, unless they hold names."""
    words = table.spelled(table.column(column))
    if UNCOMPUTED in words:
        raise InputError(
            f"{table.where(words.index(UNCOMPUTED))}, column {column + 1} has a formula with no "
            "saved result. Open the file in a spreadsheet, and save it."
        )
    words, unit = without_unit(words) if units else (words, "")
    if unit == "%":
        notes.append(caution(f"read column {column + 1} in per cent, without dividing by 100"))
    elif unit:
        note = f"read column {column + 1} in the unit {quoted(unit)}, which all its cells share"
        notes.append(caution(f"{note}, without multiplying") if unit in _MULTIPLES else note)
    usual = ["."] if unit in ("$", "£", "US$") and table.delimiter != ";" else []
    return exact_numbers(
        words,
        table.delimiter,
        f"column {column + 1}",
        table.where,
        notes,
        lambda: _marks_elsewhere(table, (column, *name_columns)) or usual,
    )


def exact_numbers(
    words: Sequence[str],
    delimiter: str,
    part: str,
    where: Callable[[int], str],
    notes: list[str],
    marks_elsewhere: Callable[[], list[str]] = list,
) -> Floats:
    """If some words are no finite number, they come back as NaN, for the caller to refuse."""
    point = numbers(words, ".")
    suspect = delimiter == ";" or any("," in word for word in words)
    # A spreadsheet that writes decimal commas separates its cells with semicolons or tabs.
    comma = numbers(words, ",") if suspect or delimiter == "\t" else point
    if (bad := ~np.isfinite(point) & ~np.isfinite(comma)).any():
        return np.where(bad, np.nan, np.where(np.isfinite(point), point, comma))
    if np.array_equal(point, comma):
        return point
    fitting = [mark for mark, values in ((".", point), (",", comma)) if np.isfinite(values).all()]
    if len(fitting) == 2:
        fitting = marks_elsewhere() or (fitting if suspect else ["."])
    if len(fitting) != 1:
        raise InputError(
            f"it is unclear whether the comma or the point marks decimals in {part} "
            f"(see {where(int((point != comma).argmax()))}). Use one mark and no thousands "
            "separators; to show that three digits are decimals, add a zero."
        )
    if fitting == [","]:
        notes.append(f"read {part} with decimal commas")
    elif any("," in word for word in words):
        notes.append(f"read the commas in {part} as thousands separators")
    return point if fitting == ["."] else comma


def _marks_elsewhere(table: Table, skipped: Collection[int | None]) -> list[str]:
    """The decimal marks that the other columns can only be read with."""
    marks: set[str] = set()
    for column in range(table.width):
        if column not in skipped:
            words = table.spelled(np.unique(table.column(column)[:1000]))
            point, comma = (np.isfinite(numbers(words, mark)) for mark in ".,")
            if point.all() != comma.all():
                marks.add("." if point.all() else ",")
    return sorted(marks)
