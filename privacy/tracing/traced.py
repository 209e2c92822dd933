"""Numbers that note on a tape how they depend on the secrets.

Sums, and products with constants, are recorded exactly. What else is allowed depends on the number:

- A *secret weight* depends only on ``uniform`` draws and secret settings. It may multiply anything
  and go through smooth functions; the tape then holds slopes, and is right only to first order. It
  may also be rounded or compared. That *settles* it: the observer is taken to know it.
- Any other traced number depends on values or noise, and must be used linearly. Otherwise
  ``Undecidable`` is raised, since slopes could miss a leak. Only a fit on rows is let off this rule
  for smooth operations, because it could not be written without them.
"""

import math
import operator
from collections.abc import Callable
from numbers import Real
from typing import Any

from ...agents.stand_in import ResultT, StandIn
from .trace import NO_NODE

ENTRIES_PER_NODE = 4
"""On the tape a node is its first parent, that one's factor, its second parent and its factor."""
_APPLIES_A_FUNCTION = "applies a function to a value or to noise"


_MOST_COMPARISONS_AT_MEANS = 50_000
"""A loop such as ``while random.uniform() < 0.9`` never ends if every draw is at its mean. An
attack cannot follow code that compares unknown draws anyway, so this only has to stop it within a
second."""


class Undecidable(BaseException):
    """No verdict can be reached. It is no Exception, so that a protocol does not catch it."""


class Tape:
    """The record of all arithmetic on the traced numbers of one run."""

    __slots__ = (
        "allows_smooth",
        "count",
        "draws_at_means",
        "entries",
        "first_order",
        "obstacle",
        "opaque_steps",
        "secret_weight_entries",
        "settled",
    )

    def __init__(self) -> None:
        self.entries: list[float] = []
        """The current round's nodes. The list is flat, which spares an object for each node."""
        self.count = 0
        """How many nodes have been made in all rounds, which is the next node's number."""
        self.first_order = False
        """Whether a step was not linear, so that the factors are only slopes at these draws."""
        self.opaque_steps = 0
        """How many steps were not linear, or turned a traced number into text."""
        self.secret_weight_entries: list[int] = []
        """Where a secret weight was combined with a number that is none.

        Each entry is the flat index into ``Trace.weights`` of the factor on the secret weight.
        """
        self.settled: list[int] = []
        """The nodes of secret weights that were rounded or compared."""
        self.allows_smooth = False
        """Whether values and noise may go through products and smooth functions too."""
        self.draws_at_means = False
        """Whether unknown draws stand at their means, as in an attack, and are not random."""
        self.obstacle: Undecidable | None = None
        """The first refusal, which the tracer raises again in case a bare ``except`` hid it."""

    def refusal(self, reason: str) -> Undecidable:
        """Note that the code cannot be followed, and give the exception to raise."""
        if self.obstacle is None:
            self.obstacle = Undecidable(reason)
        return self.obstacle


class TapeOwner:
    """One agent's handle on the tape, which marks each traced number as that agent's.

    A number changes owner only in a message. So if two owners' numbers meet, the agents share
    memory, which is a channel that no view would show.
    """

    __slots__ = ("tape",)

    def __init__(self, tape: Tape) -> None:
        self.tape = tape

    def new_node(self, entries: tuple[float, ...], value: float, is_weight: bool) -> "Traced":
        """Write a node's parents and factors to the tape, and give its traced number."""
        tape = self.tape
        tape.entries += entries
        tape.count += 1
        return Traced(tape.count - 1, value, is_weight, self)

    def new_secret(self, value: float, is_weight: bool) -> "Traced":
        """Write a node without parents to the tape, and give its traced number."""
        return self.new_node((NO_NODE, 0.0, NO_NODE, 0.0), value, is_weight)

    def shared_memory_refusal(self) -> Undecidable:
        """The exception to raise when this agent holds another agent's number."""
        return self.tape.refusal(
            "it reads another agent's number that no message brought, so agents share memory"
        )


def _settling(operation: Callable[..., Any], action: str) -> Callable[..., Any]:
    """Make the method for an operation without a slope, which settles its traced operands."""

    def method(*operands: Any) -> Any:
        return operation(*(x.settle(action) if type(x) is Traced else x for x in operands))

    return method


def _floor_divide(dividend: float, divisor: float) -> float:
    return dividend // divisor


def _smooth(function: Callable[[float], float], derivative: Callable[[float], float]) -> Any:
    """Make the method for a smooth function, which records its slope at the number's value."""

    def method(self: "Traced") -> "Traced":
        return self.linearised(function(self.value), derivative(self.value))

    return method


class Traced(StandIn):
    """A float ``value``, with the ``node`` of the tape that says how it depends on the secrets.

    ``is_weight`` says whether it is a secret weight. The arithmetic is an audit's hot loop, so it
    tests for exact types before it asks ``isinstance(other, Real)``, which is slow.
    """

    __slots__ = ("is_weight", "node", "tape_owner", "value")

    def __init__(self, node: int, value: float, is_weight: bool, tape_owner: TapeOwner) -> None:
        self.node = node
        self.value = value
        self.is_weight = is_weight
        self.tape_owner = tape_owner

    def _combined(
        self, slope: float, other: "Traced", other_slope: float, value: float
    ) -> "Traced":
        """Record a result with this ``value``, and these slopes towards its two operands."""
        owner = self.tape_owner
        if other.tape_owner is not owner:
            raise owner.shared_memory_refusal()
        if self.is_weight is not other.is_weight:
            weight_side = 1 if other.is_weight else 0
            owner.tape.secret_weight_entries.append(2 * owner.tape.count + weight_side)
        entries = (self.node, slope, other.node, other_slope)
        return owner.new_node(entries, value, self.is_weight and other.is_weight)

    def _scaled(self, slope: float, value: float) -> "Traced":
        """Record a result with this ``value``, which depends on this number alone."""
        return self.tape_owner.new_node((self.node, slope, NO_NODE, 0.0), value, self.is_weight)

    def __add__(self, other: Any) -> Any:
        if type(other) is Traced:
            return self._combined(1.0, other, 1.0, self.value + other.value)
        if type(other) is float or isinstance(other, Real):
            # A constant changes no slope, so the sum needs no node of its own.
            return Traced(self.node, self.value + float(other), self.is_weight, self.tape_owner)
        return NotImplemented

    def __sub__(self, other: Any) -> Any:
        if type(other) is Traced:
            return self._combined(1.0, other, -1.0, self.value - other.value)
        return self + -other

    def __rsub__(self, other: Any) -> Any:
        return -self + other

    def __neg__(self) -> "Traced":
        return self._scaled(-1.0, -self.value)

    def __pos__(self) -> "Traced":
        return self

    def __mul__(self, other: Any) -> Any:
        if type(other) is Traced:
            self._note_nonlinear("multiplies values or noise", self.is_weight or other.is_weight)
            return self._combined(other.value, other, self.value, self.value * other.value)
        if type(other) is float or type(other) is int or isinstance(other, Real):
            return self._scaled(float(other), self.value * float(other))
        return NotImplemented

    def __truediv__(self, other: Any) -> Any:
        if type(other) is Traced:
            self._note_nonlinear("divides by a value or by noise", other.is_weight)
            ratio = self.value / other.value
            return self._combined(1 / other.value, other, -ratio / other.value, ratio)
        if isinstance(other, Real):
            return self._scaled(1 / float(other), self.value / float(other))
        return NotImplemented

    def __rtruediv__(self, other: Any) -> Any:
        self._note_nonlinear("divides by a value or by noise", self.is_weight)
        return other * self.linearised(1 / self.value, -1 / self.value**2)

    def __pow__(self, exponent: Any) -> Any:
        power = float(exponent)
        self._note_nonlinear("takes a power of a value or of noise", self.is_weight)
        value = self.value**power
        slope = power * self.value ** (power - 1) if power else 0.0
        return self.linearised(value, slope)

    def __rpow__(self, base: Any) -> Any:
        return (self * math.log(base)).exp()

    def __rfloordiv__(self, other: Any) -> Any:
        return other // self.settle("rounds")

    def __rmod__(self, other: Any) -> Any:
        return other % self.settle("rounds")

    def linearised(self, value: float, slope: float) -> "Traced":
        """Record a smooth function of this number, given its value and its slope here."""
        self._note_nonlinear(_APPLIES_A_FUNCTION, self.is_weight)
        return self._scaled(slope, value)

    def _note_nonlinear(self, action: str, by_weight: bool) -> None:
        """Mark the tape as first order, or refuse a step that is not linear in values and noise.

        ``by_weight`` says that the step would be linear if the secret weights were constants.
        """
        tape = self.tape_owner.tape
        if not (by_weight or tape.allows_smooth):
            raise tape.refusal(
                f"it {action}, which is not linear: an audit can follow only sums and multiples"
            )
        tape.first_order = True
        tape.opaque_steps += 1

    def settle(self, action: str) -> float:
        """Give the plain float for a step that has no slope. Only a secret weight allows that."""
        tape = self.tape_owner.tape
        if not self.is_weight:
            raise tape.refusal(f"it {action} a number that depends on values or noise")
        if tape.draws_at_means and len(tape.settled) >= _MOST_COMPARISONS_AT_MEANS:
            raise tape.refusal("it is steered by secret draws, which no view holds")
        tape.settled.append(self.node)
        return self.value

    def converted(self, convert: Callable[[float], ResultT], action: str) -> ResultT:
        return convert(self.settle(action))

    def shown_value(self) -> float:
        self.tape_owner.tape.opaque_steps += 1
        return self.value

    def __repr__(self) -> str:
        return format(self)

    __radd__ = __add__
    __rmul__ = __mul__
    __lt__ = _settling(operator.lt, "compares")
    __le__ = _settling(operator.le, "compares")
    __gt__ = _settling(operator.gt, "compares")
    __ge__ = _settling(operator.ge, "compares")
    __eq__ = _settling(operator.eq, "compares")
    # Python drops the inherited hash from a class that defines __eq__.
    __hash__ = StandIn.__hash__
    __round__ = _settling(round, "rounds")
    __int__ = _settling(int, "rounds")
    __floor__ = _settling(math.floor, "rounds")
    __ceil__ = _settling(math.ceil, "rounds")
    __trunc__ = _settling(math.trunc, "rounds")
    __mod__ = _settling(operator.mod, "rounds")
    __floordiv__ = _settling(_floor_divide, "rounds")
    __abs__ = _settling(abs, "takes the size of")
    hex = _settling(float.hex, "reads the bits of")

    # On an object, numpy's functions call the method of the same name.
    rint = _settling(round, "rounds")
    exp = _smooth(math.exp, math.exp)
    sin = _smooth(math.sin, math.cos)
    cos = _smooth(math.cos, lambda x: -math.sin(x))
    tanh = _smooth(math.tanh, lambda x: 1 - math.tanh(x) ** 2)

    def sqrt(self) -> Any:
        return self**0.5

    def log(self) -> "Traced":
        # The refusal comes first, or a negative value would be reported as a domain error.
        self._note_nonlinear(_APPLIES_A_FUNCTION, self.is_weight)
        return self._scaled(value=math.log(self.value), slope=1 / self.value)


def plain_value(number: Any) -> Any:
    """A number's value, traced or not. The tape takes no note, so no protocol may be given it."""
    return number.value if type(number) is Traced else number
