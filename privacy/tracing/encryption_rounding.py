"""What a trace does where a real run would round a number before it encrypts it.

Paillier encrypts whole numbers, so a real run rounds each number, and cuts each factor to a
multiple of 1 / FACTOR_UNIT. A trace cannot follow rounding. An audit ignores it, a second run on
floats checks that this was fair, and an attack treats it as noise. The ``Paillier`` block finds one
of these classes as ``random.ideal``, and passes its numbers and factors through it.
"""

from collections.abc import Callable
from typing import Any

from ...agents.blocks.encryption import FACTOR_UNIT


class Unrounded:
    """Rounds nothing. This is for an audit, whose verdict is about real numbers."""

    used = False
    """Whether the agent has encrypted anything, so that the audit must check the rounding."""

    def number(self, number: Any) -> Any:
        """What is encrypted in place of this number."""
        self.used = True
        return number

    def factor(self, factor: Any) -> Any:
        """What a ciphertext is multiplied by in place of this factor."""
        return factor


class Rounded(Unrounded):
    """Rounds as a real run does. A run on floats uses it to see whether rounding matters."""

    def number(self, number: Any) -> Any:
        return float(round(number))

    def factor(self, factor: Any) -> Any:
        """Cut a float as a real run does. A traced factor cannot be cut, and stays as it is."""
        return int(factor * FACTOR_UNIT) / FACTOR_UNIT if type(factor) is float else factor


class Blurred(Rounded):
    """Adds unknown errors in place of rounding, so that an attack's error bars allow for it.

    Each number gets a fresh error, and one that lasts for all the agent's numbers. The same number
    is always rounded the same way, so seeing it many times must not average the error away.
    """

    def __init__(self, new_error: Callable[[], Any]) -> None:
        self._new_error = new_error
        self._lasting_error: Any = None

    def number(self, number: Any) -> Any:
        if self._lasting_error is None:
            self._lasting_error = self._new_error()
        return number + self._lasting_error + self._new_error()
