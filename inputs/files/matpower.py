"""Read the tables of a MATPOWER case, from its .m source or its .mat file.

A *case* is MATPOWER's model of a power grid. Its matrix ``bus`` has a row for each node, ``branch``
has one for each line or transformer, and ``dcline`` one for each DC line. The columns have fixed
meanings and no headings, so MATPOWER's names for them are added here.

The source is MATLAB code, and is never run. Only matrices that are written out are read, as in
``mpc.branch = [1 2 0.01 ...; 2 3 0.02 ...];``. A statement that changes one later gives a note.
"""

import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from ...basics.errors import InputError
from ..cautions import caution
from .problems import line_at
from .table import Table, build_table, cell_text

_HEADINGS = {
    "bus": "bus_i type Pd Qd Gs Bs area Vm Va baseKV zone Vmax Vmin",
    "branch": "fbus tbus r x b rateA rateB rateC ratio angle status angmin angmax",
    "dcline": "fbus tbus status",
}
_MIN_COLUMNS = 11
"""A branch's status is in column 11. A narrower array is not a case's, whatever its name."""

# The possessive quantifiers (*+ and ++) never backtrack, which keeps the search linear in time.
_STATEMENT_START = r"(?:^|;)[ \t]*+(?:\w++\.)?(?P<name>bus|branch|dcline)[ \t]*+"
_WRITTEN_MATRIX = re.compile(
    _STATEMENT_START + r"=[ \t]*+\[(?P<rows>[^\]\[]*+)(?P<bracket>\]?)[ \t]*+(?P<rest>[^;\n]?)",
    re.MULTILINE,
)
"""``mpc.bus = [...]``. Anything in ``rest``, such as ``* 2``, computes with the matrix."""
_CHANGE_OF_MATRIX = re.compile(
    _STATEMENT_START + r"(?P<target>\([^=\n;]{0,200}=|=[ \t]*+[^\[])", re.MULTILINE
)
"""An assignment to a part, as ``mpc.bus(:, PD) =``, or of anything but a written matrix."""
_IMPEDANCE_COLUMNS = re.compile(r"\(:, ?\[?(?:BR_[RXB][ ,]*)+\]?\) *=")
"""A target such as ``(:, [BR_R BR_X]) =``."""
_BRANCH_MATRIX = re.compile(r"^[ \t]*+(?:\w++\.)?branch[ \t]*+=[ \t]*+\[", re.MULTILINE)
_WORKING_COPY = re.compile(r"(?:^|\.)order\.(?:int|ext)\.branch$")
"""A solver renumbers the buses, and keeps the branches in the other numbering under ``order``."""


def is_case_source(text: str) -> bool:
    """Tell whether text is the source of a case, by a line such as ``mpc.branch = [``."""
    # The plain search is much faster, and rules out nearly every other file.
    return "branch" in text and bool(_BRANCH_MATRIX.search(text))


def case_in_source(text: str) -> dict[str, Table]:
    """Read the matrices that a case's source writes out, by name."""
    code = _strip_comments(text)
    case: dict[str, Table] = {}
    for matrix in _WRITTEN_MATRIX.finditer(code):
        name = matrix["name"]
        first_line = line_at(code, matrix.start("rows"))
        if name in case or not matrix["bracket"] or matrix["rest"]:
            raise InputError(
                f"the {name} matrix on line {first_line} is repeated, computed or cut short, and "
                "the file is never run. In MATPOWER, write it out with savecase."
            )
        # In MATLAB, both a line end and a semicolon end a row.
        rows = (
            (line_number, row.replace(",", " ").split())
            for line_number, line in enumerate(matrix["rows"].split("\n"), first_line)
            for row in line.split(";")
        )
        case[name] = _table_with_headings(name, rows, delimiter=" ")
    _note_changes(case, code)
    if "branch" not in case:
        raise InputError("its branch matrix is commented out. Restore it.")
    return case


def _note_changes(case: dict[str, Table], code: str) -> None:
    """Give a note to each matrix of the case that the code goes on to change.

    After ``mpc.bus(:, PD) = mpc.bus(:, PD) / 1e3``, the loads as listed are not the case's, so that
    is a caution. Many cases convert their impedances from ohms, which leaves the links as they
    are, and is a plain note. A matrix keeps one note: its first caution, or else its first note.
    """
    cautioned: set[str] = set()
    for change in _CHANGE_OF_MATRIX.finditer(code):
        name = change["name"]
        if name not in case or name in cautioned:
            continue
        harmless = _IMPEDANCE_COLUMNS.match(change["target"])
        if harmless and case[name].notes:
            continue
        note = (
            f"line {line_at(code, change.start('name'))} changes the {name} matrix, but the file "
            "is never run, so read it as listed; MATPOWER's savecase writes the result"
        )
        if not harmless:
            note = caution(note)
            cautioned.add(name)
        case[name] = replace(case[name], notes=(note,))


def case_in_arrays(arrays: Mapping[str, Any]) -> dict[str, Table]:
    """Give the case among a .mat file's arrays, or nothing unless there is exactly one.

    A case is a pair of wide arrays such as ``mpc.bus`` and ``mpc.branch``, in one struct or none.
    The copies that a solver leaves in it, such as ``mpc.order.int.branch``, are no further cases.
    """
    branch_names = [
        name
        for name in arrays
        if name.rpartition(".")[2] == "branch" and not _WORKING_COPY.search(name)
    ]
    if len(branch_names) != 1:
        return {}
    struct_prefix = branch_names[0].removesuffix("branch")
    case: dict[str, Table] = {}
    for name in _HEADINGS:
        matrix: Any = arrays.get(struct_prefix + name)
        if _can_be_case_matrix(matrix):
            rows = (list(map(cell_text, row.tolist())) for row in matrix)
            case[name] = _table_with_headings(name, enumerate(rows, 1), delimiter="")
    if "bus" not in case or "branch" not in case:
        return {}
    # MATPOWER holds order.ext only while the case itself is in the solver's numbering.
    if f"{struct_prefix}order.ext.branch" in arrays:
        note = caution(
            "the case was saved after ext2int, so its buses are renumbered; for their own "
            "numbers, save it after int2ext"
        )
        return {name: replace(table, notes=(note,)) for name, table in case.items()}
    return case


def _can_be_case_matrix(array: Any) -> bool:
    """Tell whether this is a dense, real matrix with enough columns."""
    is_dense = isinstance(array, np.ndarray)
    matrix: Any = array
    if not is_dense or matrix.ndim != 2:
        return False
    return matrix.shape[1] >= _MIN_COLUMNS and matrix.dtype.kind in "iuf"


def _strip_comments(text: str) -> str:
    """Remove MATLAB's comments, and join the lines that ``...`` continues.

    A comment runs from ``%`` to the line's end, or from a line ``%{`` to a line ``%}``, and those
    blocks may nest. Blank lines make up for the joined ones, so that messages can name a line.
    """
    lines: list[str] = []
    unfinished: list[str] = []
    block_depth = 0
    for line in text.split("\n"):
        if line.strip() == "%{":
            block_depth += 1
        elif line.strip() == "%}" and block_depth:
            block_depth -= 1
        uncommented = "" if block_depth else line.partition("%")[0]
        code, continuation_mark, _ = uncommented.partition("...")
        unfinished.append(code)
        if not continuation_mark:
            lines.append(" ".join(unfinished))
            lines += [""] * (len(unfinished) - 1)
            unfinished = []
    return "\n".join(lines + unfinished)


def _table_with_headings(
    name: str, rows: Iterable[tuple[int, Sequence[str]]], delimiter: str
) -> Table:
    """Make a table of a matrix's numbered rows, below MATPOWER's names for its columns.

    A solved case has further columns of results, which are headed ``column14`` and so on.
    """
    filled_rows = [(line, cells) for line, cells in rows if cells]
    header = _HEADINGS[name].split()
    width = len(filled_rows[0][1]) if filled_rows else len(header)
    for line, cells in filled_rows:
        if len(cells) != width:
            raise InputError(f"line {line} differs in length from the first {name} row. Mend it.")
    header += [f"column{column + 1}" for column in range(len(header), width)]
    return build_table([(0, header[:width]), *filled_rows], delimiter)
