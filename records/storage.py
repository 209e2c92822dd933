"""Write and read the two kinds of file in a log: JSON manifests and Parquet tables.

A file is whole or absent, however the writer ends. A table is read only if its checksum matches.
Checksums detect damage, not forgery: whoever can alter a file can alter its checksum. A *private*
file or folder can be read by its owner only.
"""

import hashlib
import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any, TypeVar, cast

import msgspec
import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from ..basics.arrays import Bools, Floats
from ..basics.errors import InputError, RunError
from ..basics.phrases import Phrase, option
from .stored_settings import decode_settings, encode_settings

FORMAT_VERSION = 2
"""The format of runs and views. Version 1 only lacks some fields, so it opens as it is."""

_CHECKSUM_DIGITS = 16
"""These 64 bits of SHA-256 are ample against accidents, and short enough for a file's name."""

ManifestT = TypeVar("ManifestT")

# pyarrow's types are incomplete, so it is used through untyped names.
_arrow: Any = pa
_parquet: Any = pq


class DamagedLogError(RunError):
    """A stored file is missing or is not what was written."""

    def __init__(self, path: Path, fault: str) -> None:
        super().__init__(
            f"{path} is damaged: {fault}. Restore it from a copy, or run again with the same seed."
        )


def make_folder(path: Path, private: bool = False) -> Path:
    """Create the folder unless it exists, and give its path."""
    path.mkdir(mode=0o700 if private else 0o777, exist_ok=True)
    return path


def claim_folder(path: Path) -> Path:
    """Create a folder for output, or take an empty one. Nothing is ever overwritten."""
    try:
        occupied = path.exists() and (not path.is_dir() or any(path.iterdir()))
        if not occupied:
            path.mkdir(parents=True, exist_ok=True)
            return path
    except OSError as error:
        raise InputError(
            f"cannot create {path}: {error.strerror}. Choose another " + option("out") + "."
        ) from None
    raise InputError(
        f"{path} already holds something, and it is never overwritten. "
        "Choose a new or empty folder with " + option("out") + "."
    )


def write_whole(path: Path, data: bytes | memoryview, private: bool = False) -> None:
    """Write under another name and rename, so that a crash or a full disk leaves no half file."""
    unfinished = path.with_name(f".{path.name}.tmp")
    flags = os.O_WRONLY | os.O_CREAT | os.O_TRUNC | getattr(os, "O_BINARY", 0)
    try:
        with open(os.open(unfinished, flags, 0o600 if private else 0o666), "wb") as file:
            file.write(data)
            # Without a sync, a power cut could leave the new name on a file that is still empty.
            file.flush()
            os.fsync(file.fileno())
        unfinished.replace(path)
    finally:
        unfinished.unlink(missing_ok=True)


def write_manifest(path: Path, manifest: object, private: bool = False) -> None:
    """Write a msgspec struct as indented JSON."""
    if settings := getattr(manifest, "settings", None):
        manifest = msgspec.structs.replace(cast(Any, manifest), settings=encode_settings(settings))
    encoded = msgspec.json.encode(manifest, enc_hook=_encode_phrase)
    write_whole(path, msgspec.json.format(encoded) + b"\n", private=private)


def _encode_phrase(value: object) -> str:
    """Store a ``Phrase`` as the command line words it. msgspec refuses subclasses of ``str``."""
    if isinstance(value, Phrase):
        return str(value)
    raise TypeError(f"Encoding objects of type {type(value).__name__} is unsupported")


class _VersionOnly(msgspec.Struct):
    """The one field that a manifest of any version, even a future one, is sure to agree on."""

    format_version: int = 1


def read_manifest(
    path: Path, manifest_class: type[ManifestT], newest_version: int = FORMAT_VERSION
) -> ManifestT:
    """Read a manifest. Its version is read first, so that a newer format is not called damaged."""
    data = _read_bytes(path)
    try:
        version = msgspec.json.decode(data, type=_VersionOnly).format_version
        if version > newest_version:
            raise InputError(
                f"{path} has format version {version}, and this edgeveil reads up to version "
                f"{newest_version}. Upgrade edgeveil to open it."
            )
        manifest = msgspec.json.decode(data, type=manifest_class)
    except (msgspec.DecodeError, UnicodeDecodeError) as error:
        raise DamagedLogError(path, str(error)) from None
    settings: dict[str, Any] = getattr(manifest, "settings", {})
    try:
        settings.update(decode_settings(settings))
    except (TypeError, ValueError):
        raise DamagedLogError(path, "a setting cannot be read") from None
    return manifest


def _read_bytes(path: Path) -> bytes:
    try:
        return path.read_bytes()
    except OSError as error:
        raise DamagedLogError(path, f"it cannot be read ({error.strerror})") from None


def checksum(data: bytes | memoryview) -> str:
    return hashlib.sha256(data).hexdigest()[:_CHECKSUM_DIGITS]


def encode_table(columns: Mapping[str, Any]) -> memoryview:
    """Give the bytes of a Parquet file with these columns, each as ``arrow_column`` takes it."""
    table = _arrow.table({name: arrow_column(column) for name, column in columns.items()})
    # Rounds, links and agents mostly count upwards, so their differences pack into a few bits.
    integer_columns = [field.name for field in table.schema if pa.types.is_integer(field.type)]
    sink = pa.BufferOutputStream()
    _parquet.write_table(
        table,
        sink,
        compression="lz4",
        use_dictionary=False,
        write_statistics=False,
        column_encoding=dict.fromkeys(integer_columns, "DELTA_BINARY_PACKED"),
    )
    return memoryview(sink.getvalue())


def arrow_column(column: Any, *, nan_as_null: bool = False) -> Any:
    """Turn a list of text, or a numpy array of bytes or of numbers, into an Arrow array.

    A two-dimensional array becomes a column of lists, unless it is one wide. Use ``nan_as_null``
    where NaN means "none": databases skip nulls, but take NaN to be larger than every number.
    """
    if isinstance(column, _arrow.Array):
        return column
    if isinstance(column, list):
        return _arrow.array(column, type=pa.string())
    if column.dtype == object:
        return _arrow.array(column, type=pa.binary())
    flat = np.ascontiguousarray(column).ravel()
    validity = None
    if nan_as_null and (is_nan := np.isnan(flat)).any():
        validity = bitmap(~is_nan)
    # It is built from the buffer, because pyarrow.array would first import pandas, which is slow.
    arrow_type = _arrow.from_numpy_dtype(flat.dtype)
    array = _arrow.Array.from_buffers(arrow_type, len(flat), [validity, _arrow.py_buffer(flat)])
    if column.ndim == 1 or column.shape[1] == 1:
        return array
    return _arrow.FixedSizeListArray.from_arrays(array, column.shape[1])


def bitmap(flags: Bools) -> Any:
    """Pack booleans into an Arrow buffer, eight to a byte."""
    return _arrow.py_buffer(np.packbits(flags, bitorder="little"))


def read_checked(path: Path, expected_checksum: str) -> bytes:
    """Give a file's bytes, or raise ``DamagedLogError`` if they have another checksum."""
    data = _read_bytes(path)
    if checksum(data) != expected_checksum:
        raise DamagedLogError(path, "its checksum does not match")
    return data


def read_table(path: Path, expected_checksum: str, skip: tuple[str, ...] = ()) -> dict[str, Any]:
    """Give a Parquet file's columns by name, but for those to ``skip``."""
    file = _parquet.ParquetFile(pa.BufferReader(read_checked(path, expected_checksum)))
    names = [name for name in file.schema_arrow.names if name not in skip]
    table = file.read(names, use_threads=False)
    return {name: _from_arrow(table[name].combine_chunks()) for name in names}


def _from_arrow(column: Any) -> Any:
    """Turn an Arrow array into a numpy array, or into a list if it holds text.

    Lists of numbers become rows, padded with NaN. A column of text, bytes or lists that is null
    throughout gives None.
    """
    arrow_type = column.type
    count = len(column)
    if pa.types.is_fixed_size_list(arrow_type):
        return _from_arrow(column.flatten()).reshape(count, arrow_type.list_size)
    if pa.types.is_integer(arrow_type) or pa.types.is_floating(arrow_type):
        return _numbers_from_arrow(column)
    if column.null_count == count:
        return None
    if pa.types.is_list(arrow_type):
        lengths = np.diff(_from_arrow(column.offsets))
        rows = np.full((count, int(lengths.max())), np.nan)
        rows[np.arange(rows.shape[1]) < lengths[:, None]] = _from_arrow(column.flatten())
        return rows
    items = column.to_pylist()
    return items if pa.types.is_string(arrow_type) else np.array(items, dtype=np.object_)


def _numbers_from_arrow(column: Any) -> Any:
    """Read a column of numbers straight from its buffers, with NaN for null."""
    letter = "f" if pa.types.is_floating(column.type) else "i"
    dtype = f"{letter}{column.type.bit_width // 8}"
    validity, data = column.buffers()
    # An Arrow array may be a slice of longer buffers.
    entries = slice(column.offset, column.offset + len(column))
    numbers = np.frombuffer(data or b"", dtype)[entries]
    if not column.null_count:
        return numbers
    is_valid = np.unpackbits(np.frombuffer(validity, np.uint8), bitorder="little")
    return np.where(is_valid[entries], numbers, np.nan)


def as_rows(column: Floats) -> Floats:
    """Give a stored column two axes again. One that was one wide was stored flat."""
    return column[:, None] if column.ndim == 1 else column
