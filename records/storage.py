"""Files that are whole or absent: JSON manifests and checksummed Parquet tables."""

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
from ..basics.phrases import Phrase

FORMAT_VERSION = 2
"""Of runs and views. Version 1 lacks only what later runs may have, so it opens as it is."""

_HEX = "hexadecimal integer"

Manifest = TypeVar("Manifest")


class DamagedLogError(RunError):
    """A stored file is missing or is not what was written."""

    def __init__(self, path: Path, fault: str) -> None:
        super().__init__(
            f"{path} is damaged: {fault}. Restore it from a copy, or run again with the same seed."
        )


def make_folder(path: Path, private: bool = False) -> Path:
    path.mkdir(mode=0o700 if private else 0o777, exist_ok=True)
    return path


def claim_folder(path: Path) -> Path:
    """Create a folder for output, or take an empty one. Nothing is ever overwritten."""
    try:
        taken = path.exists() and (not path.is_dir() or any(path.iterdir()))
        if not taken:
            path.mkdir(parents=True, exist_ok=True)
            return path
    except OSError as error:
        raise InputError(f"cannot create {path}: {error.strerror}. Choose another --out.") from None
    raise InputError(
        f"{path} already holds something, and it is never overwritten. "
        "Choose a new or empty folder with --out."
    )


def write_whole(path: Path, data: bytes | memoryview, private: bool = False) -> None:
    """Write under another name and rename, so that a crash or a full disk leaves no half file."""
    unfinished = path.with_name(f".{path.name}.tmp")
    flags = os.O_WRONLY | os.O_CREAT | os.O_TRUNC | getattr(os, "O_BINARY", 0)
    try:
        with open(os.open(unfinished, flags, 0o600 if private else 0o666), "wb") as file:
            file.write(data)
            # Or a power cut could leave the new name on a file that is still empty.
            file.flush()
            os.fsync(file.fileno())
        unfinished.replace(path)
    finally:
        unfinished.unlink(missing_ok=True)


def write_manifest(path: Path, manifest: object, private: bool = False) -> None:
    if settings := getattr(manifest, "settings", None):
        manifest = msgspec.structs.replace(
            cast(Any, manifest), settings={k: _short(v) for k, v in settings.items()}
        )
    encoded = msgspec.json.encode(manifest, enc_hook=_encode_phrase)
    write_whole(path, msgspec.json.format(encoded) + b"\n", private)


def _encode_phrase(value: object) -> str:
    """Store a ``Phrase`` as the command line words it. msgspec refuses subclasses of ``str``."""
    if isinstance(value, Phrase):
        return str(value)
    raise TypeError(f"Encoding objects of type {type(value).__name__} is unsupported")


def _short(setting: Any) -> Any:
    """JSON's readers refuse integers of more than 4,300 digits."""
    return (
        {_HEX: hex(setting)} if type(setting) is int and setting.bit_length() > 14_000 else setting
    )


class _Versioned(msgspec.Struct):
    format_version: int = 1


def read_manifest(path: Path, kind: type[Manifest], newest: int = FORMAT_VERSION) -> Manifest:
    data = _read(path)
    try:
        version = msgspec.json.decode(data, type=_Versioned).format_version
        if version > newest:
            raise InputError(
                f"{path} has format version {version}, and this edgeveil reads up to version "
                f"{newest}. Upgrade edgeveil to open it."
            )
        manifest = msgspec.json.decode(data, type=kind)
        settings: Any = getattr(manifest, "settings", {})
        settings |= {
            k: int(settings[k][_HEX], 16)
            for k, v in settings.items()
            if type(v) is dict and _HEX in v
        }
        return manifest
    except (msgspec.DecodeError, UnicodeDecodeError) as error:
        raise DamagedLogError(path, str(error)) from None


def _read(path: Path) -> bytes:
    try:
        return path.read_bytes()
    except OSError as error:
        raise DamagedLogError(path, f"it cannot be read ({error.strerror})") from None


def checksum(data: bytes | memoryview) -> str:
    return hashlib.sha256(data).hexdigest()[:16]


def encode_table(columns: Mapping[str, Any]) -> memoryview:
    """Parquet bytes. A two-dimensional array becomes a column of lists, unless it is one wide."""
    arrays: dict[str, Any] = {name: arrow_column(column) for name, column in columns.items()}
    table: Any = cast(Any, pa).table(arrays)
    counting = [field.name for field in table.schema if pa.types.is_integer(field.type)]
    sink = pa.BufferOutputStream()
    parquet: Any = pq
    parquet.write_table(
        table,
        sink,
        compression="lz4",
        use_dictionary=False,
        write_statistics=False,
        column_encoding=dict.fromkeys(counting, "DELTA_BINARY_PACKED"),
    )
    return memoryview(sink.getvalue())


def arrow_column(column: Any, nulls: bool = False) -> Any:
    """With ``nulls``, NaN becomes null: to databases, NaN is larger than every number."""
    arrow: Any = pa
    if isinstance(column, arrow.Array):
        return column
    if isinstance(column, list):
        return arrow.array(column, type=pa.string())
    if column.dtype == object:
        return arrow.array(column, type=pa.binary())
    # Built from the buffer: pyarrow.array would first import pandas, where that is installed.
    flat = np.ascontiguousarray(column).ravel()
    present = bitmap(~missing) if nulls and (missing := np.isnan(flat)).any() else None
    kind = arrow.from_numpy_dtype(flat.dtype)
    array = arrow.Array.from_buffers(kind, len(flat), [present, arrow.py_buffer(flat)])
    if column.ndim == 1 or column.shape[1] == 1:
        return array
    return arrow.FixedSizeListArray.from_arrays(array, column.shape[1])


def bitmap(flags: Bools) -> Any:
    return cast(Any, pa).py_buffer(np.packbits(flags, bitorder="little"))


def read_checked(path: Path, expected: str) -> bytes:
    data = _read(path)
    if checksum(data) != expected:
        raise DamagedLogError(path, "its checksum does not match")
    return data


def read_table(path: Path, expected: str, skip: tuple[str, ...] = ()) -> dict[str, Any]:
    """The columns of a table, once its checksum is the expected one."""
    file: Any = pq.ParquetFile(pa.BufferReader(read_checked(path, expected)))
    names = [name for name in file.schema_arrow.names if name not in skip]
    table = file.read(names, use_threads=False)
    return {name: _numpy(table[name].combine_chunks()) for name in names}


def _numpy(column: Any) -> Any:
    """None for text or lists that are null throughout."""
    kind, count = column.type, len(column)
    if pa.types.is_fixed_size_list(kind):
        return _numpy(column.flatten()).reshape(count, kind.list_size)
    if pa.types.is_integer(kind) or pa.types.is_floating(kind):
        letter = "f" if pa.types.is_floating(kind) else "i"
        present, data = column.buffers()
        numbers = np.frombuffer(data or b"", f"{letter}{kind.bit_width // 8}")[column.offset :][
            :count
        ]
        if not column.null_count:
            return numbers
        flags = np.unpackbits(np.frombuffer(present, np.uint8), bitorder="little")
        return np.where(flags[column.offset :][:count], numbers, np.nan)
    if column.null_count == count:
        return None
    if pa.types.is_list(kind):
        lengths = np.diff(_numpy(column.offsets))
        rows = np.full((count, int(lengths.max())), np.nan)
        rows[np.arange(rows.shape[1]) < lengths[:, None]] = _numpy(column.flatten())
        return rows
    listed = column.to_pylist()
    return listed if pa.types.is_string(kind) else np.array(listed, dtype=np.object_)


def as_rows(column: Floats) -> Floats:
    """Undo the flattening of a column that is one wide."""
    return column[:, None] if column.ndim == 1 else column
