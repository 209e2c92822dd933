"""The tables of a MATPOWER case, from its .m source or its .mat file. The source is never run."""

import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from ...basics.errors import InputError
from ..cautions import caution
from .problems import line_at
from .table import Table, cell_text, table_of

_HEADINGS = {
    "bus": "bus_i type Pd Qd Gs Bs area Vm Va baseKV zone Vmax Vmin",
    "branch": "fbus tbus r x b rateA rateB rateC ratio angle status angmin angmax",
    "dcline": "fbus tbus status",
}
_FIELD = r"(?:^|;)[ \t]*+(?:\w++\.)?(bus|branch|dcline)[ \t]*+"
_MATRIX = re.compile(_FIELD + r"=[ \t]*+\[([^\]\[]*+)(\]?)[ \t]*+([^;\n]?)", re.MULTILINE)
_CHANGE = re.compile(_FIELD + r"(\([^=\n;]{0,200}=|=[ \t]*+[^\[])", re.MULTILINE)
_IMPEDANCES = re.compile(r"\(:, ?\[?(?:BR_[RXB][ ,]*)+\]?\) *=")
_BRANCHES = re.compile(r"^[ \t]*+(?:\w++\.)?branch[ \t]*+=[ \t]*+\[", re.MULTILINE)


def is_case_source(text: str) -> bool:
    return "branch" in text and bool(_BRANCHES.search(text))


def case_in_source(text: str) -> dict[str, Table]:
    code = _without_comments(text)
    case: dict[str, Table] = {}
    for found in _MATRIX.finditer(code):
        name, first = found[1], line_at(code, found.start(2))
        if name in case or not found[3] or found[4]:
            raise InputError(
                f"the {name} matrix on line {first} is repeated, computed or cut short, and the "
                "file is never run. In MATPOWER, write it out with savecase."
            )
        rows = (
            (number, row.replace(",", " ").split())
            for number, line in enumerate(found[2].split("\n"), first)
            for row in line.split(";")
        )
        case[name] = _headed(name, rows, " ")
    for found in _CHANGE.finditer(code):
        # Many feeders convert their impedances from ohms, which leaves the links as they are.
        if (table := case.get(found[1])) is not None and not any(
            note.startswith(caution("")) for note in table.notes
        ):
            harmless = _IMPEDANCES.match(found[2])
            if harmless and table.notes:
                continue
            note = (
                f"line {line_at(code, found.start(1))} changes the {found[1]} matrix, but the file "
                "is never run, so read it as listed; MATPOWER's savecase writes the result"
            )
            case[found[1]] = replace(table, notes=(note if harmless else caution(note),))
    if "branch" not in case:
        raise InputError("its branch matrix is commented out. Restore it.")
    return case


def case_in_arrays(arrays: Mapping[str, Any]) -> dict[str, Table]:
    """Empty, unless there is one case, whose branches reach the column of status."""
    found = [name for name in arrays if name.rpartition(".")[2] == "branch"]
    case: dict[str, Table] = {}
    for name in _HEADINGS if len(found) == 1 else ():
        array: Any = arrays.get(found[0].removesuffix("branch") + name)
        real = isinstance(array, np.ndarray)
        matrix: Any = array
        if real and matrix.ndim == 2 and matrix.shape[1] > 10 and matrix.dtype.kind in "iuf":
            rows = (list(map(cell_text, row.tolist())) for row in matrix)
            case[name] = _headed(name, enumerate(rows, 1), "")
    return case if {"bus", "branch"} <= set(case) else {}


def _without_comments(text: str) -> str:
    """With every line in its place, so that messages can name it."""
    lines: list[str] = []
    depth, held = 0, list[str]()
    for line in text.split("\n"):
        depth = max(0, depth + (line.strip() == "%{") - (line.strip() == "%}"))
        code, continued, _ = ("" if depth else line.partition("%")[0]).partition("...")
        held.append(code)
        if not continued:
            lines += [" ".join(held)] + [""] * (len(held) - 1)
            held = []
    return "\n".join(lines + held)


def _headed(name: str, rows: Iterable[tuple[int, Sequence[str]]], delimiter: str) -> Table:
    filled = [(line, cells) for line, cells in rows if cells]
    header = _HEADINGS[name].split()
    width = len(filled[0][1]) if filled else len(header)
    for line, cells in filled:
        if len(cells) != width:
            raise InputError(f"line {line} differs in length from the first {name} row. Mend it.")
    header = [*header, *(f"column{place + 1}" for place in range(len(header), width))]
    return table_of([(0, header[:width]), *filled], delimiter)
