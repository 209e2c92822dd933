"""Turn bytes into text with plain line ends, however an editor or spreadsheet saved them."""

import codecs
import contextlib
import re
from pathlib import Path

from ...basics.errors import InputError
from ..cautions import caution
from .problems import naming, quoted
from .unpacking import read_bytes

# UTF-32 comes first, as its little-endian mark begins with UTF-16's.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)
_DECLARED = re.compile(rb"""\s*<\?xml[^>]{0,100}encoding\s*=\s*["']([\w.-]{1,30})["']""")
_BINARY = re.compile("[\x00-\x06\x0e-\x19\ud800-\udfff]")
_OTHER_FORMATS = {
    b"\xd0\xcf\x11\xe0": "an .xls or password-protected workbook. Save it as .xlsx or CSV",
    b"\x89HDF": "an HDF5 file. Save the table as CSV or .npy",
    b"PAR1\x15": "a Parquet file. Save the table as CSV",
    b"%PDF-": "a PDF document. Save the table as CSV",
    b"\x80\x04\x95": "a pickle, which could run code and is never loaded. Save it as CSV",
    b"\x80\x05\x95": "a pickle, which could run code and is never loaded. Save it as CSV",
}


def read_text(path: Path) -> str:
    """The text of a file, with ``\\n`` ending every line."""
    with naming(path.name or str(path)):
        return decode(read_bytes(path))[0]


def decode(data: bytes, asked: str | None = None) -> tuple[str, list[str]]:
    """The text, and a note if its encoding had to be guessed."""
    for start, advice in _OTHER_FORMATS.items():
        if data.startswith(start):
            raise InputError(f"this is {advice}.")
    notes: list[str] = []
    if asked and not any(data.startswith(mark) for mark, _ in _MARKS):
        text = _decoded_as(data, asked, notes)
    elif encoding := _marked_encoding(data):
        try:
            text = data.decode(encoding)
        except (ValueError, LookupError):
            raise InputError(
                f"the file looks like {encoding} text, but is not. Save it as UTF-8."
            ) from None
    else:
        try:
            text = data.decode()
        except UnicodeDecodeError:
            text = data.decode(errors="surrogateescape").translate(_windows_1252())
            note = "not UTF-8, so read as Windows-1252; for another code page, pass --encoding"
            notes.append(caution(note))
    if _BINARY.search(text):
        raise InputError("this is neither text nor a known binary format. Save it as UTF-8 CSV.")
    # Joined files carry marks in the middle, and DOS tools end a file with Ctrl-Z.
    text = text.replace("\ufeff", "").rstrip("\x1a")
    return text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n"), notes


def check_encoding(name: str) -> None:
    try:
        b"\0\0\0\0".decode(name)
    except (LookupError, ValueError):
        raise InputError(
            f"there is no encoding {quoted(name)}. Give one such as cp1251, latin2 or shift_jis."
        ) from None


def _decoded_as(data: bytes, asked: str, notes: list[str]) -> str:
    # One option serves two files, and text in a code page is hardly ever valid UTF-8.
    if not data.isascii() and not codecs.lookup(asked).name.startswith("utf"):
        with contextlib.suppress(UnicodeDecodeError):
            text = data.decode()
            notes.append(caution(f"it is valid UTF-8, so read as that and not as {asked}"))
            return text
    try:
        return data.decode(asked)
    except ValueError:
        raise InputError(f"it is not {asked} text. Give another --encoding.") from None


def _marked_encoding(data: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    even, odd = data[0:4096:2].count(0), data[1:4096:2].count(0)
    if max(even, odd) > max(4 * min(even, odd), min(len(data), 4096) // 16):
        return "utf-16-le" if odd > even else "utf-16-be"
    declared = _DECLARED.match(data)
    if declared and not declared[1].lower().startswith((b"utf", b"us-ascii", b"punycode")):
        return declared[1].decode()
    return None


def _windows_1252() -> dict[int, str]:
    """For the bytes that are not UTF-8; Python's codec refuses five that Windows lets through."""
    return {
        0xDC00 + byte: bytes([byte]).decode("cp1252", "ignore") or chr(byte)
        for byte in range(128, 256)
    }
