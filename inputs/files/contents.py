"""Open a file as text, as sheets or as arrays, whichever its bytes show it to be.

Files are often misnamed, so the first bytes decide the format. The suffix is only a hint, for the
few formats that have no signature. Nothing here knows whether the file holds a network or values.
"""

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
from .names import compose_accents
from .numpy_files import read_npy, read_npz
from .problems import quoted
from .table import Table, fold_heading
from .unpacking import PACKED_SUFFIXES, open_archive, read_bytes
from .workbook import read_sheets

Part = TypeVar("Part")

_NPY_SIGNATURE = b"\x93NUMPY"
_ZIP_SIGNATURE = b"PK\x03\x04"
_TAR_SIGNATURE = b"ustar"
_TAR_SIGNATURE_OFFSET = 257
"""Where the POSIX tar header has its signature."""


@dataclass
class Contents:
    """What a file holds, in the form that suits its format.

    One of ``text``, ``sheets``, ``arrays`` and ``case`` is filled, except that a MATPOWER case
    from a .mat file comes with all of that file's ``arrays``.
    """

    suffix: str
    """In lower case, and without that of the compression: ``.csv`` for ``edges.CSV.gz``."""
    text: str = ""
    sheets: dict[str, Table] = field(default_factory=dict[str, Table])
    arrays: dict[str, Any] = field(default_factory=dict[str, Any])
    case: dict[str, Table] = field(default_factory=dict[str, Table])
    """The matrices of a MATPOWER case (a model of a power grid), with headings."""
    first_number: int = 0
    """The number of an array's first row in the program that wrote it: 1 in MATLAB, 0 in numpy."""
    notes: list[str] = field(default_factory=list[str])


def read_contents(path: Path, encoding: str | None = None) -> Contents:
    """Read a file, unpack it if it is compressed, and parse it as far as its format allows."""
    data = read_bytes(path)
    unpacked_path = Path(path.stem) if path.suffix.lower() in PACKED_SUFFIXES else path
    suffix = unpacked_path.suffix.lower()
    if data.startswith(_NPY_SIGNATURE):
        return Contents(suffix, arrays={"array": read_npy(data)})
    if is_matlab(data, suffix):
        arrays = read_matlab(data)
        if not arrays:
            raise InputError(
                "it holds no numeric array. In MATLAB, save one, such as adjacency(G) for a graph."
            )
        return Contents(suffix, arrays=arrays, case=case_in_arrays(arrays), first_number=1)
    if data.startswith(_ZIP_SIGNATURE):
        return _read_zip(data, suffix)
    if _is_tar(data):
        raise InputError("this is a tar archive. Unpack it, and name the file inside.")
    text, notes = decode(data, encoding)
    if is_case_source(text):
        return Contents(suffix, case=case_in_source(text))
    return Contents(suffix, text=compose_accents(text), notes=notes)


def _read_zip(data: bytes, suffix: str) -> Contents:
    """Read an .npz file or an .xlsx workbook. Both are zip archives, with different members."""
    with open_archive(data) as archive:
        members = archive.namelist()
        if members and all(name.endswith(".npy") for name in members):
            return Contents(suffix, arrays=read_npz(archive))
        if "[Content_Types].xml" in members:
            return Contents(suffix, sheets=read_sheets(archive, data))
    raise InputError("this zip archive is no .xlsx workbook. Unpack it, or save it as .xlsx.")


def _is_tar(data: bytes) -> bool:
    """Tell whether this is a tar archive.

    Text could have the word ``mustard`` at the signature's place, but not the zero bytes that pad
    a tar header before it.
    """
    has_signature = data.startswith(_TAR_SIGNATURE, _TAR_SIGNATURE_OFFSET)
    return has_signature and b"\0" in data[:_TAR_SIGNATURE_OFFSET]


def choose_part(
    parts: Mapping[str, Part],
    noun: str,
    fits: Callable[[Part], bool],
    usual_names: Collection[str],
    notes: list[str],
) -> Part:
    """Choose which of a file's sheets or variables to read. ``noun`` says which they are.

    A workbook with the sheets ``About`` and ``Lines`` should be read from the only one that
    ``fits``, and not from the first. If several fit, or none, the one with one of the
    ``usual_names`` is taken, with a caution. If that does not settle it, the file is refused.
    """
    if len(parts) == 1:
        return next(iter(parts.values()))
    fitting = [name for name, part in parts.items() if fits(part)]
    candidates = fitting or list(parts)
    if len(fitting) == 1:
        best_names = fitting
    else:
        # A field of a MATLAB struct, such as mpc.branch, goes by the last part of its name.
        best_names = [
            name for name in candidates if fold_heading(name.rpartition(".")[2]) in usual_names
        ]
    if len(best_names) != 1:
        raise InputError(
            f"it is unclear which {noun} to read: {comma_list(candidates)}. "
            f"Put all that is needed in one, and name only that {next(iter(usual_names))!r}."
        )
    (best_name,) = best_names
    other_names = [name for name in parts if name != best_name]
    note = f"read the {noun} {quoted(best_name)}; passed over {comma_list(other_names)}"
    notes.append(note if len(fitting) == 1 else caution(note))
    return parts[best_name]
