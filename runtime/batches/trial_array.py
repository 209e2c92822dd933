"""A number that is an array over the trials, and acts as one float does.

A bare array would not do: ``+=`` would change a message that is under way, and numpy's sums would
run over the trials. Whatever cannot be done for all trials alike raises ``Unbatchable``.
"""

import math
import operator
from collections.abc import Callable
from numbers import Integral, Real
from typing import Any

import numpy as np

from ...network.messages import FLOATS_HOLD

INTEGERS = "it counts in integers that floats do not hold"
_PLAIN = (float, int)


class Unbatchable(BaseException):
    """The trials must run one by one. Not an Exception, so that a protocol cannot catch it."""


def _is_plain(number: object) -> bool:
    return isinstance(number, Real | np.bool_)


def _entries(number: Any) -> Any:
    if type(number) is int and abs(number) >= FLOATS_HOLD:
        raise Unbatchable(INTEGERS)
    return number.each if isinstance(number, TrialArray) else float(number)


def _arithmetic(function: Any) -> tuple[Any, Any]:
    def forward(self: "TrialArray", other: Any) -> Any:
        if type(other) is TrialArray:
            return TrialArray(function(self.each, other.each))
        if type(other) in _PLAIN or _is_plain(other):
            return TrialArray(function(self.each, _entries(other)))
        return NotImplemented

    def backward(self: "TrialArray", other: Any) -> Any:
        if type(other) in _PLAIN or _is_plain(other):
            return TrialArray(function(_entries(other), self.each))
        return NotImplemented

    return forward, backward


def _comparison(function: Any) -> Any:
    """Its result is a 1 or a 0 for each trial, which counts and multiplies as a bool does."""

    def compared(ours: Any, theirs: Any) -> Any:
        return function(ours, theirs).astype(np.float64)

    def method(self: "TrialArray", other: Any) -> Any:
        found = _arithmetic(compared)[0](self, other)
        return found if found is NotImplemented else BoolTrialArray(found.each)

    return method


def _elementwise(function: Any) -> Any:
    def method(self: "TrialArray") -> "TrialArray":
        return TrialArray(function(self.each))

    return method


def _whole(function: Any) -> Any:
    def method(self: "TrialArray") -> "TrialArray":
        return IntegerTrialArray(function(self.each))

    return method


def _in_python(function: Callable[[float, Any], float]) -> Any:
    """numpy's own loop may differ in the last bit."""
    return np.vectorize(function, otypes=[np.float64])


def _alike(convert: Callable[[float], Any], action: str) -> Any:
    def method(self: "TrialArray") -> Any:
        entries = self.each != 0 if convert is bool else self.each
        if not (entries == entries[0]).all():
            raise Unbatchable(f"it {action} a number that differs between trials")
        return convert(float(self.each[0]))

    return method


class TrialArray:
    __slots__ = ("each",)

    def __init__(self, each: Any) -> None:
        self.each = each

    __add__, __radd__ = _arithmetic(np.add)
    __sub__, __rsub__ = _arithmetic(np.subtract)
    __mul__, __rmul__ = _arithmetic(np.multiply)
    __truediv__, __rtruediv__ = _arithmetic(np.divide)
    __floordiv__, __rfloordiv__ = _arithmetic(np.floor_divide)
    __mod__, __rmod__ = _arithmetic(np.remainder)
    __pow__, __rpow__ = _arithmetic(_in_python(math.pow))
    __lt__, __le__ = _comparison(operator.lt), _comparison(operator.le)
    __gt__, __ge__ = _comparison(operator.gt), _comparison(operator.ge)
    __eq__, __ne__ = _comparison(operator.eq), _comparison(operator.ne)
    __neg__, __pos__, __abs__ = map(_elementwise, (np.negative, np.positive, np.abs))
    __floor__, __ceil__, __trunc__ = map(_whole, (np.floor, np.ceil, np.trunc))
    # numpy's functions call these on objects.
    exp, log, sqrt, rint = map(_elementwise, (np.exp, np.log, np.sqrt, np.rint))
    sin, cos, tanh = map(_elementwise, (np.sin, np.cos, np.tanh))
    __bool__, __hash__ = _alike(bool, "branches on"), _alike(hash, "looks up")
    __float__ = _alike(float, "needs a float, as math's functions and arrays of floats do, for")
    __int__ = _alike(int, "takes int() of")
    _rounded = _whole(np.rint)

    def __round__(self, digits: int | None = None) -> "TrialArray":
        return (
            self._rounded() if digits is None else TrialArray(_in_python(round)(self.each, digits))
        )

    def __copy__(self) -> "TrialArray":
        return self

    def __deepcopy__(self, _: object) -> "TrialArray":
        return self

    def __format__(self, form: str) -> str:
        # Good for printing, but no way back to a plain number.
        return f"≈{format(self.each[0], form)}"


Real.register(TrialArray)  # pyright: ignore[reportUnknownMemberType, reportAttributeAccessIssue]


def _in_integers(name: str) -> Any:
    def method(self: "IntegerTrialArray", *others: Any) -> Any:
        found = getattr(TrialArray, name)(self, *others)
        whole = all(isinstance(each, IntegerTrialArray | Integral) for each in others)
        return IntegerTrialArray(found.each) if whole and found is not NotImplemented else found

    return method


class IntegerTrialArray(TrialArray):
    """What would be Python's integers, which have no −0 and no last digit that is rounded."""

    __slots__ = ()

    def __init__(self, each: Any) -> None:
        if not np.abs(each).max() < FLOATS_HOLD:
            raise Unbatchable(INTEGERS)
        super().__init__(each + 0.0)

    __add__, __radd__, __sub__, __rsub__, __mul__, __rmul__, __pow__, __rpow__, __neg__, __abs__ = (
        map(
            _in_integers,
            (
                f"__{name}__"
                for name in (
                    "add",
                    "radd",
                    "sub",
                    "rsub",
                    "mul",
                    "rmul",
                    "pow",
                    "rpow",
                    "neg",
                    "abs",
                )
            ),
        )
    )
    __floordiv__, __mod__ = map(_in_integers, ("__floordiv__", "__mod__"))


class BoolTrialArray(IntegerTrialArray):
    __slots__ = ()

    def __add__(self, other: Any) -> Any:
        if isinstance(other, BoolTrialArray | bool | np.bool_):
            raise Unbatchable("it adds two comparisons, which Python and numpy do differently")
        return super().__add__(other)


def entries_of(number: Any, count: int) -> Any:
    return number.each if isinstance(number, TrialArray) else np.full(count, float(number))
