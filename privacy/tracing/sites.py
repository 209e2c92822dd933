"""The places in a protocol's code that draw, so that each is treated by what it is for."""

import sys
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple


class DrawSite(NamedTuple):
    """One call of ``choice``, ``uniform`` or ``shared`` in the code, however often it runs."""

    file: str
    line: int
    calls: tuple[tuple[int, int], ...]
    """The calls within that file that led here, each as its function's first line and its offset.

    So a helper that draws a partner for one caller and a mask for another has two sites.
    """

    def location(self) -> str:
        return f"({Path(self.file).name}, line {self.line})"


def calling_site() -> DrawSite:
    """The site that called the function which calls this one."""
    frame = caller = sys._getframe(2)  # pyright: ignore[reportPrivateUsage]
    file = caller.f_code.co_filename
    calls: list[tuple[int, int]] = []
    while frame is not None and frame.f_code.co_filename == file:
        calls.append((frame.f_code.co_firstlineno, frame.f_lasti))
        frame = frame.f_back
    return DrawSite(file, caller.f_lineno, tuple(calls))


class SiteRoles(NamedTuple):
    """The sites that one trace treats specially."""

    noise: frozenset[DrawSite] = frozenset()
    """Their choices among numbers are secrets. The observer is taken to know all other choices."""
    redrawn: DrawSite | None = None
    """Its draws come out otherwise than in the run, to see what they affect."""


@dataclass(eq=False)
class SitesSeen:
    """The sites that have drawn so far in one trace, in the order of their first draws."""

    known_choices: dict[DrawSite, bool] = field(default_factory=dict[DrawSite, bool])
    """Those whose choices the observer is taken to know, and whether any was among numbers."""
    weights: dict[DrawSite, list[int]] = field(default_factory=dict[DrawSite, list[int]])
    """Those of ``uniform`` and ``shared``, each with the indices of the secrets that it drew."""
