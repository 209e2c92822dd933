"""Turn what a protocol returns or holds into plain numbers, or say why that cannot be done."""

from collections.abc import Sequence
from typing import Any, cast

import numpy as np

from .mistakes import InterfaceMisuse

Shape = tuple[int, ...]

_FORMS = "a message must be a number, a tuple or array of numbers, or bytes"


def shape_of(state: Any, otherwise: Shape) -> Shape:
    """Axes of length one do not count, so an array of one number is a number."""
    if type(state) is float:
        return ()
    try:
        # What has __float__ is a number, also one that is traced or stands for many trials.
        numeric = hasattr(state, "__float__") or isinstance(state, list | tuple)
        return tuple(n for n in np.shape(cast(Any, state)) if n != 1) if numeric else otherwise
    except ValueError:
        return otherwise


def state_numbers(state: Any, shape: Shape) -> Any:
    """A copy of the state, which the protocol may go on to change in place."""
    kind = type(state).__name__
    try:
        numbers = np.array(state, np.float64) if shape or np.ndim(state) else float(state)
    except (TypeError, ValueError, OverflowError):
        problem = f"self.state must hold the numbers of the agent's estimate, and is now a {kind}."
        raise InterfaceMisuse(problem).found_in("state") from None
    if (now := shape_of(numbers, ())) != shape:
        raise InterfaceMisuse(
            f"self.state must keep its first shape, {describe_shape(shape)}, and is now "
            f"{describe_shape(now)}. Only start() may give it another."
        ).found_in("state")
    return np.reshape(numbers, shape) if shape else float(np.ravel(numbers)[0])


def describe_shape(shape: Shape) -> str:
    return f"an array of shape {shape}" if shape else "one number"


def numbers_in(message: Any) -> Sequence[float]:
    """A message's numbers in a row, as floats and Python integers."""
    if type(message) is float:
        return (message,)
    if type(message) is tuple and set(map(type, cast(Any, message))) == {float}:
        return cast(Any, message)
    numbers = _flattened(message)
    if not numbers:
        kind = type(cast(object, message)).__name__
        raise InterfaceMisuse(
            f"an empty {kind}, which holds no number. To send nothing, return None."
        )
    return numbers


def _flattened(piece: Any) -> list[float]:
    kind = type(cast(object, piece))
    if kind is float or kind is int:
        return [piece]
    if isinstance(piece, tuple | list):
        return [number for item in cast(Any, piece) for number in _flattened(item)]
    array = np.ravel(piece)
    if array.dtype.kind in "fb":
        return array.astype(np.float64, copy=False).tolist()
    if array.dtype.kind in "iu":
        return array.tolist()
    if isinstance(piece, np.ndarray) and array.dtype.kind == "O":
        return _flattened(array.tolist())
    raise InterfaceMisuse(f"{kind.__name__}, and {_FORMS}.")
