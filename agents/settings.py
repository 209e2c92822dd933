"""A protocol's settings: reading what the user gave, and checking ranges.

A setting's entry in ``Protocol.defaults`` also says how to read it, since the command line gives
only text. A value such as ``1.0`` is the default and gives the type. A tuple lists the choices, the
default first. A bare type such as ``float`` leaves the default to the protocol's ``configure``.
"""

import math
import re
from collections.abc import Mapping
from decimal import Decimal
from numbers import Integral
from typing import Any, cast

from ..basics.errors import InputError
from ..basics.text import suggestion

Settings = Mapping[str, Any]

_LARGEST_NUMBER = 1e120
"""Larger numbers are refused. The bound is rough: it leaves room to square a number, and to add up
many squares, before floats overflow at 1e308."""
_LOGARITHM_SLACK = 1e-12
"""A logarithm may round to just above a whole number, as log(125, 5) does, and would then be
rounded up too far. This is well above that error, and far below any difference that matters."""
_BOOLEAN_WORDS = {"true": True, "yes": True, "1": True, "false": False, "no": False, "0": False}


def read_settings(protocol: str, defaults: Settings, given: Settings) -> dict[str, Any]:
    """Lay the user's settings over the defaults. One whose default is a type may stay unset."""
    for key in given:
        if key not in defaults:
            known = f"Its settings are {', '.join(defaults)}." if defaults else "It has none."
            raise InputError(
                f"{protocol} has no setting {key!r}.{suggestion(str(key), defaults)} {known}"
            )
    settings: dict[str, Any] = {}
    for key, default in defaults.items():
        if key in given:
            settings[key] = _read_setting(key, given[key], default)
        elif not isinstance(default, type):
            settings[key] = default[0] if isinstance(default, tuple) else default
    return settings


def _read_setting(key: str, value: Any, default: Any) -> Any:
    """Convert a value to the type of its default. Other types than these pass unchanged."""
    if isinstance(default, tuple):
        choices = {str(choice): choice for choice in cast(tuple[Any, ...], default)}
        if str(value) not in choices:
            raise InputError(f"{key} cannot be {value!r}. Choose one of {', '.join(choices)}.")
        return choices[str(value)]
    setting_type: Any = default if isinstance(default, type) else default.__class__
    if setting_type is bool:
        if str(value).lower() not in _BOOLEAN_WORDS:
            raise InputError(f"{key} cannot be {value!r}. Give true or false.")
        return _BOOLEAN_WORDS[str(value).lower()]
    if setting_type is int:
        return _read_integer(key, value)
    if issubclass(setting_type, int | float):
        return _read_real(key, value)
    return value


def _read_integer(key: str, value: Any) -> int:
    """Read an integer of any size, or a float such as ``1e6`` that is a whole number."""
    integer = _exact_integer(value)
    if integer is not None:
        return integer
    number = finite_number(key, value)
    if number != int(number):
        raise InputError(f"{key} cannot be {value!r}. Give a whole number.")
    return int(number)


def _read_real(key: str, value: Any) -> float:
    """Read a float, but keep an integer that a float would round, such as a large modulus."""
    integer = _exact_integer(value)
    if integer is not None and abs(integer) < _LARGEST_NUMBER and float(integer) != integer:
        return integer
    return finite_number(key, value)


def _exact_integer(value: Any) -> int | None:
    """The value as an integer if it was given as one or in digits, and otherwise None."""
    if isinstance(value, str) and re.fullmatch(r"\s*[-+]?[0-9]+\s*", value):
        # int() alone refuses text with several thousand digits.
        return int(Decimal(value))
    return int(value) if not isinstance(value, bool) and isinstance(value, Integral) else None


def finite_number(what: str, value: Any) -> float:
    """Read a float of a usable size. The error for anything else calls it ``what``."""
    try:
        number = math.nan if isinstance(value, bool) else float(value)
    except (TypeError, ValueError, OverflowError):
        number = math.nan
    if not abs(number) < _LARGEST_NUMBER:
        raise InputError(
            f"{what} cannot be {value!r}. Give a finite number, below {_LARGEST_NUMBER:g}."
        )
    return number


def require_between(
    settings: Settings, key: str, low: float, high: float = math.inf, why: str = ""
) -> None:
    """Refuse a setting that is not strictly between two bounds. Call this from ``configure``.

    Parameters
    ----------
    settings, key
        The settings, and the name of the one to check.
    low, high
        The bounds, which are themselves refused.
    why
        Words to follow "is out of range" in the message, such as ``" for s = 0.8"``.

    Raises
    ------
    InputError
        If the setting is out of range.
    """
    value = settings[key]
    if low < value < high:
        return
    bounds = f"above {low:g}"
    if high < math.inf:
        bounds += f" and below {high:.6g}"
    # An integer may be too large to be formatted as a float.
    shown = f"{Decimal(value):.6g}" if type(value) is int else f"{value:g}"
    raise InputError(f"{key} = {shown} is out of range" + why + f". Set it {bounds}.")


def power_above(size: float, base: int = 10) -> float:
    """Round a size up to a power of the base, so that a public setting tells little about it.

    Parameters
    ----------
    size
        A positive number, often a private one such as the values' range.
    base
        The base of the power.

    Returns
    -------
    float
        The least power that is not below ``size``: 100.0 for 37, and for 100.
    """
    exponent = math.ceil(math.log(size, base) - _LOGARITHM_SLACK)
    # Parsing gives the float nearest to a power of ten on every machine, and ** need not.
    return float(f"1e{exponent}") if base == 10 else float(base) ** exponent
