"""Get a file's bytes, unpacking it where needed without letting it flood the memory.

A few kilobytes can unpack to gigabytes (a *zip bomb*). So the size that a compressed file may
unpack to depends on its own size, and is checked before the unpacked bytes are kept.
"""

import bz2
import gzip
import io
import lzma
import zipfile
from pathlib import Path

from ...basics.errors import InputError
from ...basics.limits import MAX_FILE_BYTES
from .problems import refusing_damaged

MAX_EXPANSION = 100
"""How many times its own size a file may unpack to.

A rough choice between ordinary tables, which pack by far less, and a bomb, for which gzip alone
reaches about a thousand.
"""
ALWAYS_UNPACKED_BYTES = 32 << 20
"""Any file may unpack to 32 MiB, which harms no machine.

Without this allowance, a modest adjacency matrix that is nearly all zeros would count as a bomb.
"""
PACKED_SUFFIXES = (".gz", ".bz2", ".xz")

_CHUNK_BYTES = 1 << 20
"""How much is read between checks of the size. 1 MiB makes both the checks and the excess small."""


def read_bytes(path: Path) -> bytes:
    """Read the content of a plain, gzip, bzip2 or xz file."""
    try:
        if path.is_dir():
            raise InputError("this is a folder. Name a file inside it.")
        with path.open("rb") as stream:
            _check_file_size(path.stat().st_size)
            data = _read_up_to(stream, MAX_FILE_BYTES)
    except InputError:
        # An InputError is a ValueError too, and must not be reworded below.
        raise
    except FileNotFoundError:
        raise InputError(f"there is no file at {str(path)!r}. Check the path.") from None
    except (OSError, ValueError) as error:
        reason = getattr(error, "strerror", None) or error
        raise InputError(f"cannot read the file ({reason}). Check the path.") from None
    _check_file_size(len(data))
    with refusing_damaged("compressed file"):
        return _decompress(data)


def unpacked_limit(packed_bytes: int) -> int:
    """Give the most bytes that a compressed file of this size may unpack to."""
    return min(MAX_FILE_BYTES, max(ALWAYS_UNPACKED_BYTES, MAX_EXPANSION * packed_bytes))


def check_unpacked(unpacked_bytes: int, packed_bytes: int) -> None:
    """Refuse a compressed file that unpacks to more than its size allows."""
    limit = unpacked_limit(packed_bytes)
    if unpacked_bytes > limit:
        raise InputError(
            f"it unpacks to more than {limit >> 20:,} MiB, the limit for a compressed file of "
            "its size. If you trust it, unpack it first or save it without compression."
        )


def open_archive(data: bytes) -> zipfile.ZipFile:
    """Open a zip archive, once it is known to be safe to unpack.

    The sizes that its members declare can be trusted, as ``zipfile`` stops each member there. That
    bounds the memory only for stored and deflated members, so other methods are refused.
    """
    with refusing_damaged("zip archive or workbook"):
        archive = zipfile.ZipFile(io.BytesIO(data))
    members = archive.infolist()
    check_unpacked(sum(member.file_size for member in members), len(data))
    if any(member.compress_type > zipfile.ZIP_DEFLATED for member in members):
        raise InputError("this zip archive uses an unusual compression. Unpack it first.")
    return archive


def _decompress(data: bytes) -> bytes:
    """Unpack bytes that start with the signature of gzip, bzip2 or xz. Others stay as they are."""
    if data.startswith(b"\x1f\x8b"):
        stream = gzip.GzipFile(fileobj=io.BytesIO(data))
    elif data.startswith(b"BZh") and data[4:10] == b"1AY&SY":
        # Text could start with "BZh" too, so the signature of the first block must follow.
        stream = bz2.BZ2File(io.BytesIO(data))
    elif data.startswith(b"\xfd7zXZ\0"):
        stream = lzma.LZMAFile(io.BytesIO(data))  # noqa: SIM115
    else:
        return data
    with stream:
        # Measure before keeping anything, so that a bomb costs no memory.
        unpacked_bytes = 0
        while chunk := stream.read(_CHUNK_BYTES):
            unpacked_bytes += len(chunk)
            check_unpacked(unpacked_bytes, len(data))
        stream.seek(0)
        return stream.read()


def _read_up_to(stream: io.BufferedIOBase, limit: int) -> bytes:
    """Read a stream until it ends or has passed the limit. A pipe has no size to check first."""
    buffer = io.BytesIO()
    while buffer.tell() <= limit and (chunk := stream.read(_CHUNK_BYTES)):
        buffer.write(chunk)
    return buffer.getvalue()


def _check_file_size(size: int) -> None:
    if size > MAX_FILE_BYTES:
        raise InputError(
            f"the file is larger than the limit of {MAX_FILE_BYTES >> 20:,} MiB. "
            "Use a smaller network, or a part of this one."
        )
