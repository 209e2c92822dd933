"""What is common to the numbers that stand in for a float while a protocol's own code runs.

There are two kinds of *stand-in*. A ``Traced`` records how it was computed, for an audit, and a
``TrialArray`` holds one entry for each of many trials. Both take the same operations: a float's
arithmetic, comparisons and rounding, and numpy's exp, log, sqrt, sin, cos, tanh and rint. Where a
stand-in cannot do justice to one, it refuses with an exception that a protocol cannot catch.

Each kind writes its own arithmetic, which is the hot loop. tests/agents/test_stand_ins.py runs one
list of operations on both, so that they stay in step.
"""

import math
from collections.abc import Callable, Iterable
from typing import Any, ClassVar, Self, TypeVar, cast

import numpy as np

from ..network.messages import Message, as_message
from .agent import Agent

ResultT = TypeVar("ResultT")


class StandIn:
    """A number that takes a float's place. Like a float, it never changes once it is made."""

    __slots__ = ()

    def shown_value(self) -> float:
        """The float that is shown when a protocol prints this number."""
        raise NotImplementedError

    def converted(self, convert: Callable[[float], ResultT], action: str) -> ResultT:
        """Apply a function that needs one plain float, or refuse if that would lose something.

        ``action`` is for the refusal, where it fills the gap in "it ... a number that".
        """
        raise NotImplementedError

    def __bool__(self) -> bool:
        return self.converted(bool, "branches on")

    def __hash__(self) -> int:
        return self.converted(hash, "looks up")

    def __float__(self) -> float:
        return self.converted(
            float, "converts to a plain float (as math's functions and float arrays do)"
        )

    def __copy__(self) -> Self:
        return self

    def __deepcopy__(self, _: object) -> Self:
        return self

    def __format__(self, spec: str) -> str:
        # The "≈" keeps code from parsing the text, which would give it a plain number unnoticed.
        return f"≈{format(self.shown_value(), spec)}"


def flatten(message: Any, other_numbers: Callable[[Any], Iterable[Any]]) -> list[Any]:
    """List the numbers of a message or state, however its tuples, lists and arrays are nested.

    Stand-ins are listed as they are. ``other_numbers`` gets every other part, such as a float or
    bytes, and gives its numbers or refuses it.
    """
    if isinstance(message, StandIn):
        return [message]
    is_array = isinstance(cast(object, message), np.ndarray)
    parts: Any = message.ravel().tolist() if is_array else message
    if isinstance(parts, tuple | list):
        return [number for part in cast(Any, parts) for number in flatten(part, other_numbers)]
    return list(other_numbers(parts))


class StandInAgent(Agent):
    """An agent whose messages may hold stand-ins of the class ``stand_in``."""

    stand_in: ClassVar[type[StandIn]]

    def pack(self, numbers: list[Any]) -> Message:
        """Give flattened numbers the form in which a real run's receiver would get them.

        As in ``as_message``, one number travels alone, and several are a tuple, or an array where
        states are arrays.
        """
        if self.stand_in not in map(type, numbers):
            return as_message(self.numbers(numbers), self.shape)
        if len(numbers) == 1:
            return numbers[0]
        if not self.shape:
            return tuple(numbers)
        array = np.array(numbers, np.object_)
        array.flags.writeable = False
        return array.reshape(self.shape) if array.size == math.prod(self.shape) else array
