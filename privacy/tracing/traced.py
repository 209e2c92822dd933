"""Numbers that note on a tape how they depend on the secrets."""

import math
import operator
from collections.abc import Callable
from numbers import Real
from typing import Any


class Undecidable(BaseException):
    """No verdict can be reached. Not an Exception, so that a protocol cannot catch it."""


class Tape:
    """Node n is weight · parent + weight · parent, in four entries. A secret has no parent."""

    __slots__ = ("count", "entries", "first_order", "mixed", "obstacle", "settled", "smooth")

    def __init__(self) -> None:
        self.entries: list[float] = []
        self.count = 0
        self.first_order = False
        """Whether secrets were multiplied, so that the weights are only slopes at these draws."""
        self.mixed: list[int] = []
        """Where a secret weight meets another number: twice the node, plus the weight's side."""
        self.settled: list[int] = []
        """Secret weights that were rounded or compared. They are structure."""
        self.smooth = False
        """Whether values may be multiplied too, as a fit on rows must."""
        self.obstacle: Undecidable | None = None

    def refusal(self, why: str) -> Undecidable:
        """It is kept, since a bare ``except`` would swallow it."""
        self.obstacle = self.obstacle or Undecidable(why)
        return self.obstacle


class TapeOwner:
    """One agent's memory. A number passes from one to another only in a message."""

    __slots__ = ("tape",)

    def __init__(self, tape: Tape) -> None:
        self.tape = tape

    def made(self, entries: tuple[float, ...], value: float, is_weight: bool) -> "Traced":
        tape = self.tape
        tape.entries += entries
        tape.count += 1
        return Traced(tape.count - 1, value, is_weight, self)

    def secret(self, value: float, is_weight: bool) -> "Traced":
        return self.made((-1, 0.0, -1, 0.0), value, is_weight)


def shared_memory(tape_owner: TapeOwner) -> Undecidable:
    return tape_owner.tape.refusal(
        "it reads another agent's number that no message brought, so agents share memory"
    )


def _plainly(operation: Callable[..., Any], action: str) -> Callable[..., Any]:
    def method(*operands: Any) -> Any:
        return operation(*(x.settled(action) if type(x) is Traced else x for x in operands))

    return method


def _whole_quotient(above: float, below: float) -> float:
    return above // below


def _smooth(function: Callable[[float], float], slope: Callable[[float], float]) -> Any:
    def method(self: "Traced") -> "Traced":
        return self.bent(function(self.value), slope(self.value))

    return method


class Traced:
    """``is_weight`` if it depends only on ``uniform`` draws and secret settings."""

    __slots__ = ("is_weight", "node", "tape_owner", "value")

    def __init__(self, node: int, value: float, is_weight: bool, tape_owner: TapeOwner) -> None:
        self.node, self.value, self.is_weight, self.tape_owner = node, value, is_weight, tape_owner

    def _with(self, weight: float, other: "Traced", others: float, value: float) -> "Traced":
        if other.tape_owner is not self.tape_owner:
            raise shared_memory(self.tape_owner)
        if self.is_weight is not other.is_weight:
            self.tape_owner.tape.mixed.append(2 * self.tape_owner.tape.count + other.is_weight)
        entries = (self.node, weight, other.node, others)
        return self.tape_owner.made(entries, value, self.is_weight and other.is_weight)

    def _times(self, weight: float, value: float) -> "Traced":
        return self.tape_owner.made((self.node, weight, -1, 0.0), value, self.is_weight)

    def __add__(self, other: Any) -> Any:
        if type(other) is Traced:
            return self._with(1.0, other, 1.0, self.value + other.value)
        if type(other) is float or isinstance(other, Real):
            return Traced(self.node, self.value + float(other), self.is_weight, self.tape_owner)
        return NotImplemented

    def __sub__(self, other: Any) -> Any:
        if type(other) is Traced:
            return self._with(1.0, other, -1.0, self.value - other.value)
        return self + -other

    def __rsub__(self, other: Any) -> Any:
        return -self + other

    def __neg__(self) -> "Traced":
        return self._times(-1.0, -self.value)

    def __pos__(self) -> "Traced":
        return self

    def __mul__(self, other: Any) -> Any:
        if type(other) is Traced:
            self._leave_linear(self.is_weight or other.is_weight, "multiplies values or noise")
            return self._with(other.value, other, self.value, self.value * other.value)
        if type(other) is float or type(other) is int or isinstance(other, Real):
            return self._times(float(other), self.value * float(other))
        return NotImplemented

    def __truediv__(self, other: Any) -> Any:
        if type(other) is Traced:
            self._leave_linear(other.is_weight, "divides by a value or by noise")
            ratio = self.value / other.value
            return self._with(1 / other.value, other, -ratio / other.value, ratio)
        if isinstance(other, Real):
            return self._times(1 / float(other), self.value / float(other))
        return NotImplemented

    def __rtruediv__(self, other: Any) -> Any:
        self._leave_linear(self.is_weight, "divides by a value or by noise")
        return other * self.bent(1 / self.value, -1 / self.value**2)

    def __pow__(self, exponent: Any) -> Any:
        power = float(exponent)
        self._leave_linear(self.is_weight, "takes a power of a value or of noise")
        return self.bent(self.value**power, power and power * self.value ** (power - 1))

    def __rpow__(self, base: Any) -> Any:
        return (self * math.log(base)).exp()

    def bent(self, value: float, slope: float) -> "Traced":
        self._leave_linear(self.is_weight, "applies a function to a value or to noise")
        return self._times(slope, value)

    def _leave_linear(self, allowed: bool, action: str) -> None:
        if not (allowed or self.tape_owner.tape.smooth):
            raise self.tape_owner.tape.refusal(f"it {action}, which is not linear")
        self.tape_owner.tape.first_order = True

    def settled(self, action: str) -> float:
        """The plain number, for a step that has no slope."""
        if not self.is_weight:
            raise self.tape_owner.tape.refusal(
                f"it {action} a number that depends on values or noise"
            )
        self.tape_owner.tape.settled.append(self.node)
        return self.value

    def __copy__(self) -> "Traced":
        return self

    def __deepcopy__(self, _: object) -> "Traced":
        return self

    def __format__(self, form: str) -> str:
        # Good for printing, but no way back to a plain number.
        return f"≈{format(self.value, form)}"

    __radd__ = __add__
    __rmul__ = __mul__
    # numpy's functions call these on objects.
    exp = _smooth(math.exp, math.exp)
    sin = _smooth(math.sin, math.cos)
    cos = _smooth(math.cos, lambda x: -math.sin(x))
    tanh = _smooth(math.tanh, lambda x: 1 - math.tanh(x) ** 2)
    __lt__, __le__ = _plainly(operator.lt, "compares"), _plainly(operator.le, "compares")
    __gt__, __ge__ = _plainly(operator.gt, "compares"), _plainly(operator.ge, "compares")
    __eq__, __bool__ = _plainly(operator.eq, "compares"), _plainly(bool, "branches on")
    __round__, __int__ = _plainly(round, "rounds"), _plainly(int, "rounds")
    __floor__, __ceil__ = _plainly(math.floor, "rounds"), _plainly(math.ceil, "rounds")
    __trunc__, rint = _plainly(math.trunc, "rounds"), _plainly(round, "rounds")
    __mod__ = _plainly(operator.mod, "rounds")
    __floordiv__ = _plainly(_whole_quotient, "rounds")
    __abs__, __hash__ = _plainly(abs, "takes the size of"), _plainly(hash, "looks up")
    __float__ = _plainly(float, "needs a float, as math's functions and arrays of floats do, for")
    hex = _plainly(float.hex, "reads the bits of")

    def sqrt(self) -> Any:
        return self**0.5
