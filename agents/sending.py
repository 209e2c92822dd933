"""Turn what a protocol returns or holds into plain numbers, or say why that cannot be done.

Errors about a message are worded to follow "send() returned", which ``Agent`` puts before them.
"""

from collections.abc import Sequence
from typing import Any, cast

import numpy as np

from .mistakes import InterfaceMisuse

Shape = tuple[int, ...]
"""The shape of a state, as numpy gives it. A single number has the shape ``()``."""


def shape_of(state: Any, otherwise: Shape) -> Shape:
    """The shape of a state, or ``otherwise`` if it is not made of numbers or is ragged.

    Axes of length one do not count, so an array of one number is a number.
    """
    if type(state) is float:
        return ()
    # Arrays have __float__, and so do numbers that are traced or stand for many trials.
    if not (hasattr(state, "__float__") or isinstance(state, list | tuple)):
        return otherwise
    try:
        return tuple(length for length in np.shape(cast(Any, state)) if length != 1)
    except ValueError:
        return otherwise


def state_numbers(state: Any, shape: Shape) -> Any:
    """Copy a state into a float or an array of floats, and refuse one that has changed its shape.

    It must be a copy, because the protocol may go on to change its own in place.
    """
    type_name = type(state).__name__
    try:
        numbers = np.array(state, np.float64) if shape or np.ndim(state) else float(state)
    except (TypeError, ValueError, OverflowError):
        raise InterfaceMisuse(
            f"self.state must hold the numbers of the agent's estimate, and is now a {type_name}."
        ).found_in("state") from None
    new_shape = shape_of(numbers, otherwise=())
    if new_shape != shape:
        raise InterfaceMisuse(
            f"self.state must keep its first shape, {describe_shape(shape)}, and is now "
            f"{describe_shape(new_shape)}. Only start() may give it another."
        ).found_in("state")
    return np.reshape(numbers, shape) if shape else float(np.ravel(numbers)[0])


def describe_shape(shape: Shape) -> str:
    return f"an array of shape {shape}" if shape else "one number"


def numbers_in(message: Any) -> Sequence[float]:
    """A message's numbers in a row, as floats and Python integers.

    A tuple of floats comes back as the same object, which tells callers that it needs no work.
    """
    if type(message) is float:
        return (message,)
    if type(message) is tuple and set(map(type, cast(Any, message))) == {float}:
        return cast(Any, message)
    numbers = _flatten(message)
    if not numbers:
        type_name = type(cast(object, message)).__name__
        raise InterfaceMisuse(
            f"an empty {type_name}, which holds no number. To send nothing, return None."
        )
    return numbers


def _flatten(part: Any) -> list[float]:
    """List the numbers in nested tuples, lists and arrays, and refuse anything else."""
    part_type = type(cast(object, part))
    if part_type is float or part_type is int:
        return [part]
    if isinstance(part, tuple | list):
        return [number for item in cast(Any, part) for number in _flatten(item)]
    array = np.ravel(part)
    # numpy's letters stand for float, bool, signed integer, unsigned integer and object.
    if array.dtype.kind in "fb":
        return array.astype(np.float64, copy=False).tolist()
    if array.dtype.kind in "iu":
        return array.tolist()
    if isinstance(part, np.ndarray) and array.dtype.kind == "O":
        return _flatten(array.tolist())
    raise InterfaceMisuse(
        f"{part_type.__name__}, and a message must be a number, a tuple or array of numbers, "
        "or bytes."
    )
