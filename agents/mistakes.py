"""Say what went wrong in a protocol's code, in its author's terms and with their line."""

import traceback
from collections.abc import Sequence
from pathlib import Path

from ..basics.errors import EdgeveilError, RunError
from ..basics.text import comma_list, suggestion
from .inspection import assigning_lines, codes_of, returning_lines, users_classes


class ProtocolError(RunError):
    """A protocol's code raised an exception, which is this one's ``__cause__``."""

    def __init__(
        self, agent: str | None, round: int, cause: BaseException, kind: type | None = None
    ) -> None:
        where = "in finding the right answer for" if agent is None else f"at agent {agent!r} in"
        what = (
            str(cause) if isinstance(cause, InterfaceMisuse) else f"{type(cause).__name__}: {cause}"
        )
        place = "" if kind is None else place_of(kind, cause)
        super().__init__(f"the protocol failed {where} round {round}: {what}{place}")
        self.__cause__ = cause


class InterfaceMisuse(EdgeveilError, ValueError, TypeError):
    """A use of the interface that cannot work."""

    source = ""
    """If it shows only afterwards: the method that returned it, or ``state``."""

    def found_in(self, source: str) -> "InterfaceMisuse":
        self.source = source
        return self


def unknown_neighbour(action: str, name: object, neighbours: Sequence[str]) -> InterfaceMisuse:
    hint = suggestion(str(name), neighbours)
    if not isinstance(name, str) and str(name) in neighbours:
        hint = f" Names are text: write {str(name)!r}."
    known = comma_list([repr(each) for each in neighbours])
    return InterfaceMisuse(f"{action} {name!r}, which is not one of its neighbours {known}.{hint}")


def place_of(kind: type, cause: BaseException) -> str:
    codes = list(codes_of(users_classes(kind)))
    files = {code.co_filename for code in codes}
    frames = traceback.extract_tb(cause.__traceback__)
    found = [(each.filename, each.lineno or 0) for each in frames if each.filename in files][-1:]
    source = cause.source if isinstance(cause, InterfaceMisuse) else ""
    if source == "state":
        later = [code for code in codes if code.co_name != "start"]
        for chosen in (later, codes):
            found = found or [
                (c.co_filename, n) for c in chosen for n in assigning_lines(c, source)
            ]
    elif source and getattr(method := getattr(kind, source), "__code__", None) in codes:
        found = [(method.__code__.co_filename, line) for line in returning_lines(method)]
    lines = " or ".join(str(line) for file, line in found if file == found[0][0])
    return f" ({Path(found[0][0]).name}, line {lines})" if found else ""
