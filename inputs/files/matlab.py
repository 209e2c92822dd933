"""Read the numeric variables of a .mat file, including the fields of plain structs.

``scipy.io.loadmat`` allocates whatever a header claims, and a damaged file can crash the
interpreter inside it. So versions 5 to 7 are read here, with every size checked against the
bytes present; version 4, which scipy reads in plain Python, is left to scipy.

After its header, a file of version 5 to 7 is a sequence of *elements*. Each has a tag, which gives
its data type and size, and then its content. A variable is an element of type "matrix", perhaps
inside a compressed one. Its content is a sequence of elements again, here called its *parts*: the
flags, the shape, the name, and then the data. The numbers below are fixed by that format.

Any exception here means a damaged file, and ``read_matlab`` reports it as such.
"""

import io
import math
import struct
import warnings
import zlib
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from ...basics.errors import InputError
from ...basics.limits import check_size
from .numpy_files import Sparse, expand_index_pointers
from .problems import refusing_damaged
from .unpacking import check_unpacked, unpacked_limit

_HEADER_BYTES = 128
_VERSION_FIELD = slice(124, 128)
"""The header ends with the version and the letters MI, both in the byte order of the file."""
_VERSION_5_MARKS = (b"\0\1IM", b"\1\0MI")
_VERSION_7_3_MARKS = (b"\0\2IM", b"\2\0MI")

_TAG_BYTES = 8
"""The size of a tag. Elements are also padded to a multiple of it."""
_SMALL_ELEMENT_BYTES = 4
"""Content of up to this size may be stored in the second half of its own tag."""

# These are the data types of elements.
_DTYPE_BY_DATA_TYPE = {
    1: "i1",
    2: "u1",
    3: "i2",
    4: "u2",
    5: "i4",
    6: "u4",
    7: "f4",
    9: "f8",
    12: "i8",
    13: "u8",
    16: "u1",
}
_MATRIX_TYPE = 14
_COMPRESSED_TYPE = 15

# A variable's flags have its class in the lowest byte, and single bits above that.
_CLASS_MASK = 0xFF
_STRUCT_CLASS = 2
_SPARSE_CLASS = 5
_NUMBER_CLASSES = range(6, 16)
_COMPLEX_FLAG = 0x800
_LOGICAL_FLAG = 0x200

_MAX_DIMENSIONS = 64
"""numpy's own limit. A damaged file could otherwise give a shape with millions of entries."""


class _MatElement(NamedTuple):
    data_type: int
    content: memoryview


def is_matlab(data: bytes, suffix: str) -> bool:
    """Tell whether this is a .mat file of any version.

    Version 4 has no signature, so it needs the suffix. It starts with a small 32-bit integer, whose
    zero bytes tell it from a text matrix that is named .mat, unless that text is in UTF-32.
    """
    if data[_VERSION_FIELD] in (*_VERSION_5_MARKS, *_VERSION_7_3_MARKS):
        return True
    has_byte_order_mark = data.startswith(b"\xff\xfe")
    return suffix == ".mat" and b"\0\0" in data[:4] and not has_byte_order_mark


def read_matlab(data: bytes) -> dict[str, Any]:
    """Give the dense arrays and ``Sparse`` matrices by name, as ``A`` or ``mpc.bus``."""
    if data[_VERSION_FIELD] in _VERSION_7_3_MARKS:
        raise InputError("this is a version 7.3 .mat file. In MATLAB, save it with '-v7'.")
    with refusing_damaged(".mat file"):
        # Later versions start with text, which has no zero bytes.
        return _read_version_4(data) if b"\0" in data[:4] else _read_version_5(data)


def _read_version_5(data: bytes) -> dict[str, Any]:
    """Read a file of version 5, 6 or 7, which share one layout."""
    byte_order = "<" if data[_HEADER_BYTES - 2 : _HEADER_BYTES] == b"IM" else ">"
    variables: dict[str, Any] = {}
    unpacked_bytes = 0
    for element in _split_elements(memoryview(data)[_HEADER_BYTES:], byte_order):
        if element.data_type == _COMPRESSED_TYPE:
            # One byte past the limit is enough to refuse the file, without unpacking the rest.
            allowed_bytes = unpacked_limit(len(data)) - unpacked_bytes
            unpacked = zlib.decompressobj().decompress(element.content, allowed_bytes + 1)
            unpacked_bytes += len(unpacked)
            check_unpacked(unpacked_bytes, len(data))
            element = next(_split_elements(memoryview(unpacked), byte_order))
        if element.data_type == _MATRIX_TYPE:
            variables.update(_read_variable(element.content, byte_order, prefix=""))
    return variables


def _split_elements(data: memoryview, byte_order: str) -> Iterator[_MatElement]:
    """Go through a sequence of elements, without copying their contents."""
    offset = 0
    while offset < len(data):
        data_type, size = struct.unpack_from(byte_order + "II", data, offset)
        offset += _TAG_BYTES
        # A small element has its size in the upper 16 bits of the type, which are otherwise zero.
        if small_size := data_type >> 16:
            content = data[offset - _SMALL_ELEMENT_BYTES : offset][:small_size]
            yield _MatElement(data_type & 0xFFFF, content)
            continue
        if not data_type or offset + size > len(data):
            raise ValueError("the element is cut short")
        yield _MatElement(data_type, data[offset : offset + size])
        padding = 0 if data_type == _COMPRESSED_TYPE else -size % _TAG_BYTES
        offset += size + padding


def _next_numbers(parts: Iterator[_MatElement], byte_order: str) -> Any:
    """Take a variable's next part, as a flat array of numbers."""
    part = next(parts)
    return np.frombuffer(part.content, byte_order + _DTYPE_BY_DATA_TYPE[part.data_type])


def _read_variable(content: memoryview, byte_order: str, prefix: str) -> Iterator[tuple[str, Any]]:
    """Give the names and arrays that one variable holds: itself, or the fields of a struct.

    Text, cell arrays, objects, arrays of structs and empty arrays give nothing. A field has no
    name of its own, and gets the ``prefix`` as its name.
    """
    if not content:
        return
    parts = _split_elements(content, byte_order)
    flags = int(_next_numbers(parts, byte_order)[0])
    array_class = flags & _CLASS_MASK
    if array_class not in (_STRUCT_CLASS, _SPARSE_CLASS, *_NUMBER_CLASSES):
        return
    shape: list[int] = _next_numbers(parts, byte_order)[:_MAX_DIMENSIONS].tolist()
    name = prefix + bytes(next(parts).content).decode("latin-1")
    if not name or min(shape) <= 0:
        return
    if array_class == _STRUCT_CLASS:
        if math.prod(shape) == 1:
            yield from _read_fields(parts, byte_order, name)
    elif array_class == _SPARSE_CLASS:
        yield name, _read_sparse(parts, byte_order, shape, flags)
    else:
        # Only a square array can be an adjacency matrix, with an agent for each row.
        if shape[0] == shape[-1]:
            check_size("it", shape[0])
        yield name, _read_entries(parts, byte_order, flags).reshape(shape, order="F")


def _read_fields(
    parts: Iterator[_MatElement], byte_order: str, struct_name: str
) -> Iterator[tuple[str, Any]]:
    """Give the arrays in a struct's fields. Their names come first, padded to one length."""
    name_length = int(_next_numbers(parts, byte_order)[0])
    padded_names = next(parts).content
    for start, field in zip(range(0, len(padded_names), name_length), parts, strict=True):
        padded_name = bytes(padded_names[start : start + name_length])
        field_name = padded_name.partition(b"\0")[0].decode("latin-1")
        yield from _read_variable(field.content, byte_order, prefix=f"{struct_name}.{field_name}")


def _read_entries(parts: Iterator[_MatElement], byte_order: str, flags: int) -> Any:
    """Read an array's entries. A complex one stores all real parts, and then all imaginary ones."""
    real = _next_numbers(parts, byte_order)
    return real + 1j * _next_numbers(parts, byte_order) if flags & _COMPLEX_FLAG else real


def _read_sparse(
    parts: Iterator[_MatElement], byte_order: str, shape: list[int], flags: int
) -> Sparse:
    """Read a sparse matrix: each entry's row, where each column starts, and the entries."""
    check_size("it", max(shape))
    rows = _next_numbers(parts, byte_order).astype(np.int64)
    columns = expand_index_pointers(_next_numbers(parts, byte_order), len(rows))
    # The rows and the values may have spare room after the last entry.
    entries = len(columns)
    if flags & _LOGICAL_FLAG:
        # MATLAB labels the bytes of a logical matrix as doubles. All are true, so none is read.
        values = np.ones(entries)
    else:
        values = _read_entries(parts, byte_order, flags)[:entries]
    height, width = shape
    return Sparse((height, width), rows[:entries], columns, values)


def _read_version_4(data: bytes) -> dict[str, Any]:
    """Read the numeric variables of a version 4 file with scipy, whose warnings count as damage."""
    from scipy import io as scipy_io

    stream: Any = io.BytesIO(data)
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        warnings.simplefilter("ignore", DeprecationWarning)
        loaded: dict[str, Any] = scipy_io.loadmat(stream)
    variables: dict[str, Any] = {}
    for name, value in loaded.items():
        if hasattr(value, "tocoo"):
            matrix = value.tocoo()
            variables[name] = Sparse(matrix.shape, matrix.row, matrix.col, matrix.data)
        elif value.dtype.kind in "iufc" and value.size:
            variables[name] = value
    return variables
