"""Messages are written for the command line. In Python, their flags become keywords."""

import re
from collections.abc import Generator
from contextlib import contextmanager

_SWITCHES = "directed|each-curious|largest-component|measure|rows|same-values|spread|transpose"
_WORDS = {
    "record": "all|none|first:\\w+",
    "engine": "auto|tasks|arrays",
    "weights": "given|metropolis",
    "edge-columns": r"\d+,\d+",
    "protocol": r"edge[\w-]*|FILE\.py:Class",
}
_OTHERS = (
    "agent|calibrate|count|curious|delta|detect|encoding|epsilon|graph|horizon|know"
    "|know-value|max-rounds|name-column|out|possible|radius|repeats|rounds|run|scheduler|seed"
    "|sensitivity|swap|tap|tol|value-column|values|weight-column|workers"
)
_NUMBER = r"-?\d+(?:\.\d+)?(?:e[-+]?\d+)?"
_PIECES = re.compile(
    # A command to type, and the user's own text, stay as they are.
    r"`edgeveil [^`]*`|`\w+ --[^`]*`|(?<!\w)'[^']*'(?!\w)"
    rf"|(?<![\w/-])--(?:set (?P<key>\w+)=(?P<to>{_NUMBER}|\w+)|(?P<flag>[a-z]+(?:-[a-z]+)*)"
    rf"(?: (?P<value>{'|'.join(_WORDS.values())}|{_NUMBER}|[A-Z]\b)(?![\w,]\w))?)"
)

_on_command_line = False


@contextmanager
def in_flags() -> Generator[None]:
    """For the command line, and for what is stored or passed on to be said later."""
    global _on_command_line
    before, _on_command_line = _on_command_line, True
    try:
        yield
    finally:
        _on_command_line = before


def in_keywords(message: str) -> str:
    return message if _on_command_line else _PIECES.sub(_keyword, message)


def _keyword(found: re.Match[str]) -> str:
    if found["key"]:
        return f'settings={{"{found["key"]}": {_literal(found["to"])}}}'
    flag, value = found["flag"] or "", found["value"]
    name, rest = flag.replace("-", "_"), f" {value}" if value else ""
    if flag in ("undirected", "no-retransmit"):
        return f"{flag.removeprefix('un').removeprefix('no-')}=False{rest}"
    if re.fullmatch(_SWITCHES, flag):
        return f"{name}=True{rest}"
    if flag not in _WORDS and not re.fullmatch(_OTHERS, flag):
        return found[0]
    if value and value.isupper():
        return f"{name}={value}"
    fits = value and re.fullmatch(_WORDS.get(flag, _NUMBER), value)
    return f"{name}={_literal(value)}" if fits else f"`{name}`{rest}"


def _literal(word: str) -> str:
    if word in ("true", "false"):
        return word.title()
    return word if re.fullmatch(_NUMBER, word) else f'"{word}"'
