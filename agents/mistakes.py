"""Say what went wrong in a protocol's code, in its author's terms and with their line.

Some mistakes show only after the author's code has returned, such as a message that is not a
number. No traceback then leads to their line, so we look for it in their bytecode.
"""

import traceback
from collections.abc import Sequence
from pathlib import Path
from types import CodeType
from typing import NamedTuple

from ..basics.errors import EdgeveilError, RunError, message_of
from ..basics.text import comma_list, suggestion
from .inspection import assigning_lines, reachable_code, returning_lines, users_classes


class ProtocolError(RunError):
    """A protocol's code raised an exception, or misused the interface.

    The message names the agent, the round and the line of your code. The original exception is
    this one's ``__cause__``. The run's log up to that point still replays.
    """

    def __init__(
        self, agent: str | None, round: int, cause: BaseException, kind: type | None = None
    ) -> None:
        """``agent`` is None if ``right_answer`` failed. ``kind`` is the protocol's class."""
        where = "in finding the right answer for" if agent is None else f"at agent {agent!r} in"
        problem = exception_text(cause)
        if not isinstance(cause, InterfaceMisuse):
            problem = f"{type(cause).__name__}: " + problem
        location = "" if kind is None else source_location(kind, cause)
        super().__init__(f"the protocol failed {where} round {round}: " + problem + location)
        self.__cause__ = cause


class InterfaceMisuse(EdgeveilError, ValueError, TypeError):
    """A protocol used the interface in a way that cannot work, such as by sending text."""

    source = ""
    """For a mistake that shows only afterwards: the name of the method that returned the wrong
    thing, or ``"state"`` if the state holds it."""

    def found_in(self, source: str) -> "InterfaceMisuse":
        """Set ``source``, and give this error back to be raised."""
        self.source = source
        return self


def exception_text(error: BaseException) -> str:
    """The text of any exception from a user's code. One of ours keeps both of its wordings."""
    return message_of(error) if isinstance(error, EdgeveilError) else str(error)


def unknown_neighbour(action: str, name: object, neighbours: Sequence[str]) -> InterfaceMisuse:
    """The error for naming an agent that is no neighbour. ``action`` begins its sentence."""
    hint = suggestion(str(name), neighbours)
    if not isinstance(name, str) and str(name) in neighbours:
        hint = f" Names are text: write {str(name)!r}."
    known = comma_list([repr(neighbour) for neighbour in neighbours])
    return InterfaceMisuse(f"{action} {name!r}, which is not one of its neighbours {known}.{hint}")


class _SuspectLine(NamedTuple):
    file: str
    line: int


def source_location(protocol_class: type, cause: BaseException) -> str:
    """Where in the user's code an exception arose, as `` (mine.py, line 7 or 9)``, or nothing."""
    suspects = _suspect_lines(protocol_class, cause)
    if not suspects:
        return ""
    file = suspects[0].file
    lines = " or ".join(str(suspect.line) for suspect in suspects if suspect.file == file)
    return f" ({Path(file).name}, line {lines})"


def _suspect_lines(protocol_class: type, cause: BaseException) -> list[_SuspectLine]:
    """The user's lines that may be to blame: a method's returns, or the traceback's last one."""
    codes = list(reachable_code(users_classes(protocol_class)))
    source = cause.source if isinstance(cause, InterfaceMisuse) else ""
    if source and source != "state":
        method = getattr(protocol_class, source)
        if getattr(method, "__code__", None) in codes:
            file = method.__code__.co_filename
            return [_SuspectLine(file, line) for line in returning_lines(method)]
    users_files = {code.co_filename for code in codes}
    for frame in reversed(traceback.extract_tb(cause.__traceback__)):
        if frame.filename in users_files:
            return [_SuspectLine(frame.filename, frame.lineno or 0)]
    if source == "state":
        # start() may give the state any shape, so it is suspected last.
        later_codes = [code for code in codes if code.co_name != "start"]
        return _state_assignments(later_codes) or _state_assignments(codes)
    return []


def _state_assignments(codes: Sequence[CodeType]) -> list[_SuspectLine]:
    return [
        _SuspectLine(code.co_filename, line)
        for code in codes
        for line in assigning_lines(code, "state")
    ]
