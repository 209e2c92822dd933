"""Encryption rounds, and ideal encryption does not. Each use of a trace has its way with that."""

from collections.abc import Callable
from typing import Any

from ...agents.blocks.encryption import FACTOR_UNIT


class Unrounded:
    """For an audit, which speaks of real numbers."""

    used = False

    def number(self, number: Any) -> Any:
        self.used = True
        return number

    def factor(self, factor: Any) -> Any:
        return factor


class Rounded(Unrounded):
    """As in a run, to see whether that matters."""

    def number(self, number: Any) -> Any:
        return float(round(number))

    def factor(self, factor: Any) -> Any:
        return int(factor * FACTOR_UNIT) / FACTOR_UNIT if type(factor) is float else factor


class Blurred(Rounded):
    """For an attack's bars. One number is always rounded alike, so a part of the error stays."""

    def __init__(self, error: Callable[[], Any]) -> None:
        self._error = error
        self._lasting: Any = None

    def number(self, number: Any) -> Any:
        if self._lasting is None:
            self._lasting = self._error()
        return number + self._lasting + self._error()
