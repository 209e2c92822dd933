"""A number that is an array over the trials, and acts as one float does.

A bare array would not do: ``+=`` would change a message that is under way, and numpy's sums would
run over the trials. Whatever cannot be done for all trials alike raises ``Unbatchable``.

The entries are always floats. Two subclasses mark those that would be Python's integers or bools in
a single run, where those would behave differently.
"""

import math
import operator
from collections.abc import Callable
from numbers import Integral, Real
from typing import Any

import numpy as np

from ...agents.stand_in import ResultT, StandIn
from ...basics.arrays import Floats
from ...network.messages import EXACT_INTEGER_LIMIT

LARGE_INTEGERS = "it counts in integers that floats do not hold"
"""The reason that ``Unbatchable`` gives, wherever such an integer turns up."""


class Unbatchable(BaseException):
    """The trials must run one by one. It is no Exception, so that a protocol does not catch it."""


def _is_operand(number: object) -> bool:
    """Whether arithmetic takes this. A TrialArray counts, since it is registered as Real."""
    # The exact types come first, because the test for Real is slow.
    return type(number) in (float, int) or isinstance(number, Real | np.bool_)


def _operand(number: Any) -> Any:
    """What numpy is given for an operand: its entries, or one float for all trials."""
    if type(number) is int and abs(number) >= EXACT_INTEGER_LIMIT:
        raise Unbatchable(LARGE_INTEGERS)
    return number.entries if isinstance(number, TrialArray) else float(number)


def _arithmetic(function: Any) -> tuple[Any, Any]:
    """Make an operator's method and its reflected one, such as ``__sub__`` and ``__rsub__``."""

    def forward(self: "TrialArray", other: Any) -> Any:
        if type(other) is TrialArray:
            return TrialArray(function(self.entries, other.entries))
        if type(other) is float:
            return TrialArray(function(self.entries, other))
        if _is_operand(other):
            return TrialArray(function(self.entries, _operand(other)))
        return NotImplemented

    def reflected(self: "TrialArray", other: Any) -> Any:
        if type(other) is float:
            return TrialArray(function(other, self.entries))
        if _is_operand(other):
            return TrialArray(function(_operand(other), self.entries))
        return NotImplemented

    return forward, reflected


def _comparison(function: Any) -> Any:
    """Make a comparison's method. Its 1 or 0 for each trial multiplies as a bool does."""

    def method(self: "TrialArray", other: Any) -> Any:
        if not _is_operand(other):
            return NotImplemented
        return BoolTrialArray(function(self.entries, _operand(other)).astype(np.float64))

    return method


def _elementwise(function: Any) -> Any:
    """Make the method for a function from a float to a float."""

    def method(self: "TrialArray") -> "TrialArray":
        return TrialArray(function(self.entries))

    return method


def _to_integers(function: Any) -> Any:
    """Make the method for a function from a float to an integer."""

    def method(self: "TrialArray") -> "TrialArray":
        return IntegerTrialArray(function(self.entries))

    return method


def _entry_by_entry(function: Callable[[float, Any], float]) -> Any:
    """Apply Python's own function to each entry, where numpy's may differ in the last bit."""
    return np.vectorize(function, otypes=[np.float64])


class TrialArray(StandIn):
    """One number of a protocol's code, with its value in each trial as ``entries``."""

    __slots__ = ("entries",)

    def __init__(self, entries: Any) -> None:
        self.entries = entries

    __add__, __radd__ = _arithmetic(np.add)
    __sub__, __rsub__ = _arithmetic(np.subtract)
    __mul__, __rmul__ = _arithmetic(np.multiply)
    __truediv__, __rtruediv__ = _arithmetic(np.divide)
    __floordiv__, __rfloordiv__ = _arithmetic(np.floor_divide)
    __mod__, __rmod__ = _arithmetic(np.remainder)
    __pow__, __rpow__ = _arithmetic(_entry_by_entry(math.pow))
    __lt__ = _comparison(operator.lt)
    __le__ = _comparison(operator.le)
    __gt__ = _comparison(operator.gt)
    __ge__ = _comparison(operator.ge)
    __eq__ = _comparison(operator.eq)
    __ne__ = _comparison(operator.ne)
    # Python drops the inherited hash from a class that defines __eq__.
    __hash__ = StandIn.__hash__
    __neg__ = _elementwise(np.negative)
    __pos__ = _elementwise(np.positive)
    __abs__ = _elementwise(np.abs)
    __floor__ = _to_integers(np.floor)
    __ceil__ = _to_integers(np.ceil)
    __trunc__ = _to_integers(np.trunc)

    # On an object, numpy's functions call the method of the same name.
    exp = _elementwise(np.exp)
    log = _elementwise(np.log)
    sqrt = _elementwise(np.sqrt)
    rint = _elementwise(np.rint)
    sin = _elementwise(np.sin)
    cos = _elementwise(np.cos)
    tanh = _elementwise(np.tanh)

    def __round__(self, digits: int | None = None) -> "TrialArray":
        if digits is None:
            return IntegerTrialArray(np.rint(self.entries))
        return TrialArray(_entry_by_entry(round)(self.entries, digits))

    def __int__(self) -> int:
        return self.converted(int, "takes int() of")

    def converted(self, convert: Callable[[float], ResultT], action: str) -> ResultT:
        """Convert the number if all trials have the same. A branch needs only the same truth."""
        compared = self.entries != 0 if convert is bool else self.entries
        if not (compared == compared[0]).all():
            raise Unbatchable(f"it {action} a number that differs between trials")
        return convert(float(self.entries[0]))

    def shown_value(self) -> float:
        return self.entries[0]


Real.register(TrialArray)  # pyright: ignore[reportUnknownMemberType, reportAttributeAccessIssue]


def _keeping_integers(operation: Any) -> Any:
    """Wrap a method of TrialArray, so that its result is an integer if all its operands are."""

    def method(self: "IntegerTrialArray", *others: Any) -> Any:
        result = operation(self, *others)
        if result is NotImplemented:
            return result
        if all(isinstance(other, IntegerTrialArray | Integral) for other in others):
            return IntegerTrialArray(result.entries)
        return result

    return method


class IntegerTrialArray(TrialArray):
    """A number that would be a Python integer in a single run, such as the result of ``round``.

    Integers are never rounded, so it refuses to grow beyond those that floats hold exactly.
    """

    __slots__ = ()

    def __init__(self, entries: Any) -> None:
        if not np.abs(entries).max() < EXACT_INTEGER_LIMIT:
            raise Unbatchable(LARGE_INTEGERS)
        # Adding 0 turns −0.0, which integers do not have, into 0.0.
        super().__init__(entries + 0.0)

    __add__ = _keeping_integers(TrialArray.__add__)
    __radd__ = _keeping_integers(TrialArray.__radd__)
    __sub__ = _keeping_integers(TrialArray.__sub__)
    __rsub__ = _keeping_integers(TrialArray.__rsub__)
    __mul__ = _keeping_integers(TrialArray.__mul__)
    __rmul__ = _keeping_integers(TrialArray.__rmul__)
    __pow__ = _keeping_integers(TrialArray.__pow__)
    __rpow__ = _keeping_integers(TrialArray.__rpow__)
    __floordiv__ = _keeping_integers(TrialArray.__floordiv__)
    __mod__ = _keeping_integers(TrialArray.__mod__)
    __neg__ = _keeping_integers(TrialArray.__neg__)
    __abs__ = _keeping_integers(TrialArray.__abs__)


class BoolTrialArray(IntegerTrialArray):
    """The result of a comparison, with a 1 or a 0 for each trial."""

    __slots__ = ()

    def __add__(self, other: Any) -> Any:
        # True + True is 2 in Python and True in numpy, and we cannot tell which a run would have.
        if isinstance(other, BoolTrialArray | bool | np.bool_):
            raise Unbatchable("it adds two comparisons, which Python and numpy do differently")
        return super().__add__(other)


def entries_by_trial(number: Any, trials: int) -> Floats:
    """A number's value in each trial. A plain number is the same in all of them."""
    return number.entries if isinstance(number, TrialArray) else np.full(trials, float(number))
