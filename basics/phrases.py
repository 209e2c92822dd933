"""Messages that name an option, which is a flag on the command line and a keyword in Python.

Write ``"Give " + option("rounds", 50) + "."``. The result reads ``Give --rounds 50.`` wherever it
is used as text, and ``in_python`` turns it into ``Give rounds=50.`` Errors and warnings do that
themselves. Join phrases with ``+`` or ``joined``: an f-string keeps only the flags.
"""

import json
from collections.abc import Callable, Iterable, Mapping
from typing import Any, cast

_NEGATIVE_FLAGS = {"directed": "undirected"}
"""The switches that are not turned off by ``--no-``."""


class Phrase(str):
    """Text as the command line words it, which also carries its wording for Python."""

    python: str

    def __new__(cls, command_line: str, python: str) -> "Phrase":
        phrase = super().__new__(cls, command_line)
        phrase.python = python
        return phrase

    def __reduce__(self) -> tuple[Any, ...]:
        """Keep both wordings through pickling, as when a worker sends an error back."""
        return Phrase, (str(self), self.python)

    def __add__(self, other: str) -> "Phrase":
        return Phrase(f"{self}{other}", self.python + in_python(other))

    def __radd__(self, other: str) -> "Phrase":
        return Phrase(f"{other}{self}", other + self.python)


def in_python(text: str) -> str:
    """The text with keywords in place of its flags."""
    return text.python if isinstance(text, Phrase) else text


def joined(separator: str, texts: Iterable[str]) -> Phrase:
    """Like ``separator.join(texts)``, but it keeps both wordings."""
    listed = list(texts)
    return Phrase(separator.join(listed), separator.join(map(in_python, listed)))


def edited(text: str, edit: Callable[[str], str]) -> str:
    """Apply a function of plain text, such as ``printable``, to both wordings."""
    return Phrase(edit(str(text)), edit(text.python)) if isinstance(text, Phrase) else edit(text)


def placeholder(name: str) -> Phrase:
    """A value that the reader is to fill in, such as the ``R`` of ``--radius R``."""
    return Phrase(name, name)


def option(keyword: str, value: object = None) -> Phrase:
    """An option, by its keyword in Python, with or without a value.

    >>> for example in (
    ...     option("max_rounds"),
    ...     option("record", "all"),
    ...     option("retransmit", False),
    ...     option("radius", placeholder("R")),
    ...     option("settings", {"sealed": True}),
    ... ):
    ...     print(example, "|", in_python(example))
    --max-rounds | `max_rounds`
    --record all | record="all"
    --no-retransmit | retransmit=False
    --radius R | radius=R
    --set sealed=true | settings={"sealed": True}
    """
    flag = "set" if keyword == "settings" else keyword.replace("_", "-")
    if value is None:
        return Phrase(f"--{flag}", f"`{keyword}`")
    if isinstance(value, bool):
        switch = flag if value else _NEGATIVE_FLAGS.get(flag, f"no-{flag}")
        return Phrase(f"--{switch}", f"{keyword}={value}")
    if isinstance(value, Mapping):
        pairs = cast(Mapping[str, object], value).items()
        flags = " ".join(f"--{flag} {key}={_as_typed(item)}" for key, item in pairs)
        items = ", ".join(f"{_as_literal(key)}: {_as_literal(item)}" for key, item in pairs)
        return Phrase(flags, f"{keyword}={{{items}}}")
    return Phrase(f"--{flag} {_as_typed(value)}", f"{keyword}={_as_literal(value)}")


def _as_typed(value: object) -> str:
    """Write a value as one would type it after a flag. A float keeps every digit that it needs."""
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, float):
        return f"{value:g}" if float(f"{value:g}") == value else repr(float(value))
    return str(value)


def _as_literal(value: object) -> str:
    """Write a value as one would in Python."""
    if isinstance(value, Phrase):
        return value.python
    if isinstance(value, str):
        return json.dumps(value, ensure_ascii=False)
    return _as_typed(value) if isinstance(value, float) else str(value)
