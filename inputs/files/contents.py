"""Open a file by its content: as text, as sheets or as arrays."""

from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, TypeVar

from ...basics.errors import InputError
from ...basics.text import comma_list
from ..cautions import caution
from .decoding import decode
from .matlab import is_matlab, read_matlab
from .matpower import case_in_arrays, case_in_source, is_case_source
from .names import composed
from .numpy_files import read_npy, read_npz
from .problems import quoted
from .table import Table, folded
from .unpacking import PACKED_SUFFIXES, open_archive, read_bytes
from .workbook import read_sheets

Part = TypeVar("Part")


@dataclass
class Contents:
    """One of ``text``, ``sheets``, ``arrays`` and ``case`` is filled; a case may have arrays."""

    suffix: str
    text: str = ""
    sheets: dict[str, Table] = field(default_factory=dict[str, Table])
    arrays: dict[str, Any] = field(default_factory=dict[str, Any])
    case: dict[str, Table] = field(default_factory=dict[str, Table])
    """The matrices of a MATPOWER case, with headings."""
    first_number: int = 0
    """What the program that wrote the file calls the first row."""
    notes: list[str] = field(default_factory=list[str])


def read_contents(path: Path, encoding: str | None = None) -> Contents:
    data = read_bytes(path)
    suffix = (Path(path.stem) if path.suffix.lower() in PACKED_SUFFIXES else path).suffix.lower()
    if data.startswith(b"\x93NUMPY"):
        return Contents(suffix, arrays={"array": read_npy(data)})
    if is_matlab(data, suffix):
        if not (arrays := read_matlab(data)):
            raise InputError(
                "it holds no numeric array. In MATLAB, save one, such as adjacency(G) for a graph."
            )
        return Contents(suffix, arrays=arrays, case=case_in_arrays(arrays), first_number=1)
    if data.startswith(b"PK\x03\x04"):
        with open_archive(data) as archive:
            members = archive.namelist()
            if members and all(name.endswith(".npy") for name in members):
                return Contents(suffix, arrays=read_npz(archive))
            if "[Content_Types].xml" in members:
                return Contents(suffix, sheets=read_sheets(archive, data))
        raise InputError("this zip archive is no .xlsx workbook. Unpack it, or save it as .xlsx.")
    if data[257:262] == b"ustar" and b"\0" in data[:257]:
        raise InputError("this is a tar archive. Unpack it, and name the file inside.")
    text, notes = decode(data, encoding)
    if is_case_source(text):
        return Contents(suffix, case=case_in_source(text))
    return Contents(suffix, text=composed(text), notes=notes)


def choose_part(
    parts: Mapping[str, Part],
    noun: str,
    fits: Callable[[Part], bool],
    usual_names: Collection[str],
    notes: list[str],
) -> Part:
    """The one sheet or variable that fits; of several, the one with a customary name."""
    if len(parts) == 1:
        return next(iter(parts.values()))
    fitting = [name for name, part in parts.items() if fits(part)]
    usual = [name for name in fitting or parts if folded(name.rpartition(".")[2]) in usual_names]
    found = fitting if len(fitting) == 1 else usual
    if len(found) != 1:
        raise InputError(
            f"it is unclear which {noun} to read: {comma_list(fitting or list(parts))}. "
            f"Put all that is needed in one, and name only that {next(iter(usual_names))!r}."
        )
    others = [name for name in parts if name != found[0]]
    note = f"read the {noun} {quoted(found[0])}; passed over {comma_list(others)}"
    notes.append(note if fitting == found else caution(note))
    return parts[found[0]]
