"""Turn bytes into text with plain line ends, however an editor or spreadsheet saved them.

The encoding is the first of these that applies: that of a byte-order mark, the one that the user
asks for, UTF-16 if the zero bytes show it, the one that XML declares, UTF-8, and Windows-1252.
"""

import codecs
import contextlib
import re
from pathlib import Path

from ...basics.errors import InputError
from ...basics.phrases import option
from ..cautions import caution
from .problems import naming_source, quoted
from .unpacking import read_bytes

# UTF-32 comes first, as its little-endian mark begins with UTF-16's.
_BYTE_ORDER_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8",
}
_XML_ENCODING = re.compile(rb"""\s*<\?xml[^>]{0,100}encoding\s*=\s*["']([\w.-]{1,30})["']""")
"""Matches ``<?xml version="1.0" encoding="latin2"?>``, and captures the encoding."""
_BINARY_CHARACTER = re.compile("[\x00-\x06\x0e-\x19\ud800-\udfff]")
"""Control characters and lone surrogates, which no text has."""
_ADVICE_BY_SIGNATURE = {
    b"\xd0\xcf\x11\xe0": "an .xls or password-protected workbook. Save it as .xlsx or CSV",
    b"\x89HDF": "an HDF5 file. Save the table as CSV or .npy",
    b"PAR1\x15": "a Parquet file. Save the table as CSV",
    b"%PDF-": "a PDF document. Save the table as CSV",
    b"\x80\x04\x95": "a pickle, which could run code and is never loaded. Save it as CSV",
    b"\x80\x05\x95": "a pickle, which could run code and is never loaded. Save it as CSV",
}
"""The first bytes of formats that are not read, but are common enough to get their own advice."""

_UTF16_SAMPLE_BYTES = 4096
"""How much of a file is searched for zero bytes. Any size that covers some lines would do."""
_UTF16_ZERO_IMBALANCE = 4
"""In UTF-16, one byte of each pair is zero over this many times as often as the other.

A rough choice: near 1, binary files would pass for UTF-16, and a very large factor would fail on
the few characters, such as U+4E00, whose other byte is zero.
"""
_UTF16_BYTES_PER_ZERO = 16
"""UTF-16 has more than one zero in this many bytes.

ASCII text has one in two. This rough choice leaves room for names in other scripts, which have
none, while a stray zero in another encoding does not count.
"""
_SURROGATE_ESCAPE_BASE = 0xDC00
"""Python's ``surrogateescape`` turns a byte that it cannot decode into this code plus the byte."""


def read_text(path: Path) -> str:
    """Read the text of a file, with ``\\n`` for every line end."""
    with naming_source(path.name or str(path)):
        text, _notes = decode(read_bytes(path))
        return text


def decode(data: bytes, requested_encoding: str | None = None) -> tuple[str, list[str]]:
    """Give the text, and a caution if its encoding was guessed or is not the requested one."""
    for signature, advice in _ADVICE_BY_SIGNATURE.items():
        if data.startswith(signature):
            raise InputError(f"this is {advice}.")
    notes: list[str] = []
    if requested_encoding and not data.startswith(tuple(_BYTE_ORDER_MARKS)):
        text = _decode_as_requested(data, requested_encoding, notes)
    elif encoding := _detect_encoding(data):
        try:
            text = data.decode(encoding)
        except (ValueError, LookupError):
            raise InputError(
                f"the file looks like {encoding} text, but is not. Save it as UTF-8."
            ) from None
    else:
        text = _decode_utf8_or_windows(data, notes)
    if _BINARY_CHARACTER.search(text):
        raise InputError("this is neither text nor a known binary format. Save it as UTF-8 CSV.")
    # Joined files carry byte-order marks in the middle, and DOS tools end a file with Ctrl-Z.
    text = text.replace("\ufeff", "").rstrip("\x1a")
    # Python's csv module writes \r\r\n on Windows, if the file was opened without newline="".
    return text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n"), notes


def check_encoding(name: str) -> None:
    """Refuse a name that is no text encoding. That includes other codecs, such as ``rot13``."""
    try:
        # Four bytes are a whole number of characters even in UTF-32.
        b"\0\0\0\0".decode(name)
    except (LookupError, ValueError):
        raise InputError(
            f"there is no encoding {quoted(name)}. Give one such as cp1251, latin2 or shift_jis."
        ) from None


def _decode_as_requested(data: bytes, encoding: str, notes: list[str]) -> str:
    """Decode with the user's encoding, unless that is a code page and the bytes are valid UTF-8.

    One option serves both the network's file and the values' file. If only one of them is in the
    code page, the other's names would be garbled and match no agent. Text in a code page is hardly
    ever valid UTF-8 by accident.
    """
    if not data.isascii() and not codecs.lookup(encoding).name.startswith("utf"):
        with contextlib.suppress(UnicodeDecodeError):
            text = data.decode()
            notes.append(caution(f"it is valid UTF-8, so read as that and not as {encoding}"))
            return text
    try:
        return data.decode(encoding)
    except ValueError:
        raise InputError(
            f"it is not {encoding} text. Give another " + option("encoding") + "."
        ) from None


def _decode_utf8_or_windows(data: bytes, notes: list[str]) -> str:
    """Decode as UTF-8, and take any bytes that are not valid UTF-8 for Windows-1252.

    That is what Excel's plain "CSV" is in western countries. The rest stays UTF-8, so that a file
    which was joined from both kinds keeps all its names.
    """
    try:
        return data.decode()
    except UnicodeDecodeError:
        note = "not UTF-8, so read as Windows-1252; for another code page, pass "
        notes.append(caution(note + option("encoding")))
        return data.decode(errors="surrogateescape").translate(_windows_1252_table())


def _detect_encoding(data: bytes) -> str | None:
    """Give the encoding that a byte-order mark, zero bytes or an XML declaration shows, if any."""
    for mark, encoding in _BYTE_ORDER_MARKS.items():
        if data.startswith(mark):
            return encoding
    if encoding := _detect_unmarked_utf16(data[:_UTF16_SAMPLE_BYTES]):
        return encoding
    declared = _XML_ENCODING.match(data)
    # A declaration that could be read as ASCII is not in UTF-16, whatever it claims, and UTF-8 is
    # the default anyway. Punycode is not an encoding of files, and is very slow on long ones.
    if declared and not declared[1].lower().startswith((b"utf", b"us-ascii", b"punycode")):
        return declared[1].decode()
    return None


def _detect_unmarked_utf16(sample: bytes) -> str | None:
    """Recognise UTF-16 without a byte-order mark, which would otherwise be refused as binary.

    Every second byte of its digits and commas is zero: ``1,2`` is ``31 00 2C 00 32 00``.
    """
    even_zeros = sample[0::2].count(0)
    odd_zeros = sample[1::2].count(0)
    fewer, more = sorted((even_zeros, odd_zeros))
    if more > _UTF16_ZERO_IMBALANCE * fewer and more > len(sample) // _UTF16_BYTES_PER_ZERO:
        return "utf-16-le" if odd_zeros > even_zeros else "utf-16-be"
    return None


def _windows_1252_table() -> dict[int, str]:
    """Map each byte that ``surrogateescape`` has escaped to its character in Windows-1252.

    Python's codec refuses five bytes that Windows lets through. They keep their own code here.
    """
    return {
        _SURROGATE_ESCAPE_BASE + byte: bytes([byte]).decode("cp1252", "ignore") or chr(byte)
        for byte in range(128, 256)
    }
