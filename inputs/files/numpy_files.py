"""Read the arrays in .npy and .npz files, without trusting their headers.

Nothing is ever unpickled. An array is a view of the file's own bytes, so a header that claims
a huge shape allocates nothing. A ``ValueError`` here is reported to the user as a damaged file.
"""

import io
import math
import warnings
import zipfile
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.lib import format as npy

from ...basics.arrays import Ints
from ...basics.errors import InputError
from ...basics.limits import check_size
from .problems import refusing_damaged

_TEXT_DTYPE_KINDS = "US"
_REAL_DTYPE_KINDS = "biuf"
"""numpy's letters for booleans, signed and unsigned integers, and floats."""


@dataclass(frozen=True)
class Sparse:
    """The stored entries of a sparse matrix: ``values[k]`` stands at ``rows[k], columns[k]``."""

    shape: tuple[int, int]
    rows: Ints
    columns: Ints
    values: Any

    def __post_init__(self) -> None:
        """Refuse a matrix that is too large, or whose indices do not fit its values and shape."""
        check_size("it", max(self.shape), len(self.values))
        for indices, size in zip((self.rows, self.columns), self.shape, strict=True):
            if indices.shape != self.values.shape or ((indices < 0) | (indices >= size)).any():
                raise ValueError("entries lie outside the matrix")


def expand_index_pointers(pointers: Any, stored_entries: int) -> Ints:
    """Give each entry's row, from the pointers to where the rows of a CSR matrix start.

    The pointers ``[0, 2, 2, 3]`` give ``[0, 0, 2]``. For a CSC matrix, these are its columns.
    """
    counts = np.diff(np.asarray(pointers, dtype=np.int64))
    # The largest count is checked too, because the sum of huge counts could overflow.
    if counts.max(initial=0) > stored_entries or counts.sum() > stored_entries:
        raise ValueError("more entries are counted than stored")
    return np.repeat(np.arange(len(counts)), counts)


def read_npy(data: bytes) -> Any:
    """Read the array of a .npy file, which must hold real numbers or text."""
    stream = io.BytesIO(data)
    with refusing_damaged(".npy file"), warnings.catch_warnings():
        warnings.simplefilter("ignore")
        is_version_1 = npy.read_magic(stream) == (1, 0)
        read_header = npy.read_array_header_1_0 if is_version_1 else npy.read_array_header_2_0
        shape, fortran_order, dtype = read_header(stream)
        if dtype.kind not in _REAL_DTYPE_KINDS + _TEXT_DTYPE_KINDS or not dtype.itemsize:
            raise InputError(
                "its array holds objects, records or complex numbers, and nothing is ever "
                "unpickled. Save a plain array of real numbers."
            )
        # Only a square array can be an adjacency matrix, with an agent for each row.
        if len(shape) > 1 and len(set(shape)) == 1:
            check_size("it", shape[0])
        if min(shape, default=0) < 0:
            raise ValueError("negative size")
        flat = np.frombuffer(data, dtype, count=math.prod(shape), offset=stream.tell())
        array = flat.reshape(shape, order="F" if fortran_order else "C")
        if dtype.kind in _TEXT_DTYPE_KINDS:
            # Invalid code points only fail once they are turned into Python's strings.
            return np.array(array.astype(str).tolist(), dtype=str)
        return array


def read_npz(archive: zipfile.ZipFile) -> dict[str, Any]:
    """Give the arrays by name, or the one matrix that ``scipy.sparse.save_npz`` wrote."""
    with refusing_damaged(".npz file"):
        arrays = {
            member.removesuffix(".npy"): read_npy(archive.read(member))
            for member in archive.namelist()
        }
        is_sparse_matrix = {"format", "shape", "data"} <= set(arrays)
        return {"matrix": _assemble_sparse(arrays)} if is_sparse_matrix else arrays


def _assemble_sparse(arrays: dict[str, Any]) -> Sparse:
    """Put a matrix together from the arrays in which scipy saves its COO, CSR or CSC layout."""
    layout = str(arrays["format"])
    values = arrays["data"].astype(np.float64).ravel()
    if layout == "coo":
        rows, columns = arrays["coords"] if "coords" in arrays else (arrays["row"], arrays["col"])
    elif layout == "csr":
        rows = expand_index_pointers(arrays["indptr"], len(values))
        columns = arrays["indices"]
    elif layout == "csc":
        columns = expand_index_pointers(arrays["indptr"], len(values))
        rows = arrays["indices"]
    else:
        raise InputError("its sparse layout is unusual. Save the matrix after .tocsr().")
    height, width = map(int, arrays["shape"])
    return Sparse((height, width), rows.astype(np.int64), columns.astype(np.int64), values)
