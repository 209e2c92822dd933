"""Read a table's numbers exactly, with one decimal mark for all that belong together.

The *decimal mark* is the point or the comma, and the other of the two may separate thousands. So
``1,250`` is 1.25 or 1250, and one cell cannot tell which. A column is read with the mark under
which all its cells are numbers. If both marks fit and disagree, other columns may settle it.
Otherwise the file is refused, since a wrong guess would be off by a factor of a thousand.
"""

from collections.abc import Callable, Collection, Sequence

import numpy as np

from ...basics.arrays import Floats
from ...basics.errors import InputError
from ..cautions import caution
from .numerals import numbers
from .problems import quoted
from .table import SAMPLE_ROWS, Table
from .units import UNCOMPUTED, without_unit

_MULTIPLIER_UNITS = ("k", "K", "M", "bn", "$ k", "$ K", "$ M", "€ k", "£ k")
"""Units as in ``5k`` or ``$2M``, which the user may expect to be multiplied out."""
_DECIMAL_POINT_CURRENCIES = ("$", "£", "US$")


def column_numbers(
    table: Table,
    column: int,
    name_columns: Collection[int | None],
    notes: list[str],
    *,
    units: bool = False,
) -> Floats:
    """Read one column's numbers, with NaN for a cell that is no finite number.

    Other columns may show its decimal mark, except the ``name_columns``: an agent named ``1.2``
    says nothing about how numbers are written. With ``units``, a unit that every cell shares is
    dropped, so that ``5 kW`` is 5.
    """
    words = table.spelled(table.column(column))
    if UNCOMPUTED in words:
        raise InputError(
            f"{table.where(words.index(UNCOMPUTED))}, column {column + 1} has a formula with no "
            "saved result. Open the file in a spreadsheet, and save it."
        )
    unit = ""
    if units:
        words, unit = without_unit(words)
    if unit:
        notes.append(_note_on_unit(unit, column))

    def marks_elsewhere() -> list[str]:
        marks = _marks_of_other_columns(table, skipped=(column, *name_columns))
        # $1,500 is fifteen hundred dollars, unless semicolons suggest a decimal-comma country.
        if not marks and unit in _DECIMAL_POINT_CURRENCIES and table.delimiter != ";":
            return ["."]
        return marks

    part = f"column {column + 1}"
    return exact_numbers(words, table.delimiter, part, table.where, notes, marks_elsewhere)


def _note_on_unit(unit: str, column: int) -> str:
    """Say that a unit was dropped. It is a caution if the unit might have scaled the numbers."""
    if unit == "%":
        return caution(f"read column {column + 1} in per cent, without dividing by 100")
    note = f"read column {column + 1} in the unit {quoted(unit)}, which all its cells share"
    return caution(f"{note}, without multiplying") if unit in _MULTIPLIER_UNITS else note


def exact_numbers(
    words: Sequence[str],
    delimiter: str,
    part: str,
    where: Callable[[int], str],
    notes: list[str],
    marks_elsewhere: Callable[[], list[str]] = list,
) -> Floats:
    """Read words that share one decimal mark, and refuse them if the mark cannot be told.

    ``1,250`` beside ``0,5`` is 1.25, and beside ``0.5`` it is 1250. If the words leave it open,
    ``marks_elsewhere`` is asked which marks the rest of the file needs. For messages, ``part``
    names the words together ("column 2"), and ``where`` locates one by its index ("line 7").

    A word that is no finite number under either mark comes back as NaN, for the caller to refuse.
    """
    has_commas = any("," in word for word in words)
    # A spreadsheet that writes decimal commas separates its cells with semicolons or tabs. Tabs
    # are as common with decimal points, so they alone cast no doubt on a number such as 1.250.
    point_is_doubtful = has_commas or delimiter == ";"
    by_point = numbers(words, ".")
    by_comma = numbers(words, ",") if point_is_doubtful or delimiter == "\t" else by_point

    unreadable = ~np.isfinite(by_point) & ~np.isfinite(by_comma)
    if unreadable.any():
        return np.where(unreadable, np.nan, np.where(np.isfinite(by_point), by_point, by_comma))
    if np.array_equal(by_point, by_comma):
        return by_point

    readings = {".": by_point, ",": by_comma}
    possible_marks = [mark for mark, values in readings.items() if np.isfinite(values).all()]
    if len(possible_marks) == 2:
        if marks := marks_elsewhere():
            possible_marks = marks
        elif not point_is_doubtful:
            possible_marks = ["."]
    if len(possible_marks) != 1:
        raise InputError(
            f"it is unclear whether the comma or the point marks decimals in {part} "
            f"(see {where(int((by_point != by_comma).argmax()))}). Use one mark and no thousands "
            "separators; to show that three digits are decimals, add a zero."
        )
    (mark,) = possible_marks
    if mark == ",":
        notes.append(f"read {part} with decimal commas")
    elif has_commas:
        notes.append(f"read the commas in {part} as thousands separators")
    return readings[mark]


def _marks_of_other_columns(table: Table, skipped: Collection[int | None]) -> list[str]:
    """List the decimal marks that some column needs, because the other mark cannot read it.

    In ``a;1,250;0,5`` the last column needs the comma, and so the middle one is 1.25.
    """
    marks: set[str] = set()
    for column in range(table.width):
        if column in skipped:
            continue
        words = table.spelled(np.unique(table.column(column)[:SAMPLE_ROWS]))
        point_fits = np.isfinite(numbers(words, ".")).all()
        comma_fits = np.isfinite(numbers(words, ",")).all()
        if point_fits != comma_fits:
            marks.add("." if point_fits else ",")
    return sorted(marks)
