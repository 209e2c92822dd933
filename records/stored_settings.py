"""Turn a protocol's settings into JSON and back, so that replay gets them as they were.

JSON has no infinity, tuples, sets or bytes, and its keys are text. Each of those is stored as an
object with one key that names its kind, such as ``{"python tuple": [1, 2]}``.
"""

import base64
import math
from collections.abc import Callable, Mapping
from typing import Any, cast

from ..agents.settings import Settings
from ..basics.errors import InputError

_MAX_DECIMAL_BITS = 14_000
"""A larger integer is stored in hexadecimal. Python refuses to read decimal integers of more than
4,300 digits, which is about 14,280 bits."""

_HUGE_INTEGER = "hexadecimal integer"
_NOT_FINITE = "python float"
_BYTES = "python bytes"
_PAIRS = "python dict"
_COLLECTIONS = {"python tuple": tuple, "python set": set, "python frozenset": frozenset}
_DECODERS: dict[str, Callable[[Any], Any]] = {
    _HUGE_INTEGER: lambda digits: int(digits, 16),
    _NOT_FINITE: float,
    _BYTES: bytes.fromhex,
    _PAIRS: dict,
    **_COLLECTIONS,
}


def encode_settings(settings: Settings) -> dict[str, Any]:
    """Give the settings as plain JSON data, or refuse one that would not come back as it is."""
    encoded: dict[str, Any] = {}
    for key, setting in settings.items():
        try:
            encoded[key] = _encode(setting)
        except (TypeError, UnicodeEncodeError, RecursionError) as error:
            cause = str(error) if isinstance(error, TypeError) else "it is not plain data"
            raise InputError(
                f"the setting {key!r} cannot be stored in the log, because {cause}. Use Python's "
                "own numbers, text, lists, tuples, sets and dicts. From numpy, call .tolist()."
            ) from None
    return encoded


def decode_settings(encoded: Mapping[str, Any]) -> dict[str, Any]:
    """Undo ``encode_settings``."""
    return {key: _decode(setting) for key, setting in encoded.items()}


def _encode(value: Any) -> Any:
    # The type checker would narrow `value` to containers of unknown items.
    items: Any = value
    if value is None or isinstance(value, bool):
        return value
    if isinstance(value, str):
        # This gives plain text for a subclass, and refuses half of a surrogate pair.
        return value.encode().decode()
    if isinstance(value, int):
        return {_HUGE_INTEGER: hex(value)} if value.bit_length() > _MAX_DECIMAL_BITS else int(value)
    if isinstance(value, float):
        return float(value) if math.isfinite(value) else {_NOT_FINITE: str(float(value))}
    if isinstance(value, bytes):
        return {_BYTES: value.hex()}
    if isinstance(value, list):
        return [_encode(item) for item in items]
    if isinstance(value, dict):
        if all(isinstance(key, str) and key not in _DECODERS for key in items):
            return {_encode(key): _encode(item) for key, item in items.items()}
        return {_PAIRS: [[_encode(key), _encode(item)] for key, item in items.items()]}
    for kind, collection in _COLLECTIONS.items():
        if items.__class__ == collection:
            # A set's order differs between processes, and a seed must give the same file.
            ordered = items if collection is tuple else sorted(items, key=repr)
            return {kind: [_encode(item) for item in ordered]}
    raise TypeError(f"it holds an object of the type {type(items).__name__}")


def _decode(value: Any) -> Any:
    if isinstance(value, list):
        return [_decode(item) for item in cast(list[Any], value)]
    if not isinstance(value, dict):
        return value
    decoded = decode_settings(cast(dict[str, Any], value))
    if len(decoded) == 1 and (kind := next(iter(decoded))) in _DECODERS:
        return _DECODERS[kind](decoded[kind])
    return decoded


def settings_for_output(settings: Settings) -> dict[str, Any]:
    """Give the settings as ``--json`` prints them: with lists, text keys, and null for infinity."""
    return _plain(dict(settings))


def _plain(value: Any) -> Any:
    items: Any = value
    if isinstance(value, dict):
        return {str(key): _plain(item) for key, item in items.items()}
    if isinstance(value, list | tuple):
        return [_plain(item) for item in items]
    if isinstance(value, set | frozenset):
        return _plain(sorted(items, key=repr))
    if isinstance(value, bytes):
        return base64.b64encode(value).decode()
    return None if isinstance(value, float) and not math.isfinite(value) else value
