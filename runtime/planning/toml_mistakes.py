"""Say what is wrong with a line of TOML that someone typed, and how to write it.

Python's parser names only the place where it gave up. The advice comes from the look of that line,
which is never quoted, because it may hold private values.
"""

import re
import tomllib

WINDOWS_PATH = (
    "In double quotes a backslash starts an escape. Put a Windows path in single quotes, as in "
    r"'C:\data\net.csv', or write it with forward slashes."
)

_VALUE = r"(?:=|[\[,])\s*"
"""What stands before a value: an equals sign, or the start of an item in a list."""
_ADVICE_BY_PATTERN = {
    r"[“”„‘’]": 'Use straight quotes, as in graph = "karate". A word processor has curled them.',
    r"^\s*(//|;|%)": "Start a comment with #.",
    r"^\s*--": 'Leave out the dashes of a flag, and write an equals sign: graph = "karate".',
    r'^\s*[\w.-]+\s*:|\{\s*""\s*:': "Write an equals sign after a key, and not a colon.",
    r"^\s*\w+\s+[^=\s][^=]*$": "Write an equals sign between a key and its value.",
    r"=\s*$": "A key needs a value. Give one, or remove the line.",
    _VALUE + r"(True|TRUE|False|FALSE|yes|no)\b": "Write true or false, in small letters.",
    _VALUE + r"(None|null|NULL)\b": "TOML has no empty value. Remove the line.",
    r"\d\s*%": "Write a share as a number from 0 to 1, such as 0.2 for 20%.",
    r"=\s*\(": "Write a list in square brackets, as in [1, 2].",
    r'=\s*(""|[-+\d.]+)\s*,[^}]*$': (
        "Write a list in square brackets, as in [1, 2], and a decimal with a point, as in 0.2."
    ),
    _VALUE + r"[-+]?(\.\d|\d+\.(?!\d))": "Write digits on both sides of a point, as in 0.5.",
    _VALUE + r"[-+]?0\d+\b": 'A number cannot start with 0. If it is a name, write it as "007".',
    r"""(?<!")"(?!")|'""": "A quote is not closed. Put one at each end of the text.",
    _VALUE + r"(?!true\b|false\b)([^\W\d]|\.+/|/|\d+:)": (
        'Text needs quotes, as in graph = "karate".'
    ),
}
"""The first pattern that fits a line gives the advice. Each quoted text is first cut to ``""``."""

_QUOTED = re.compile(r""""[^"]*"|'[^']*'""")
_REPEATS = ("Cannot overwrite", "Cannot declare", "Cannot mutate", "Duplicate")
"""How the parser's complaints begin if a key or a table is defined twice."""


def advice_on_toml(text: str, error: tomllib.TOMLDecodeError) -> str | None:
    """Give advice on the line at which the parser gave up, or None if its look suggests nothing."""
    complaint = str(error)
    if complaint.startswith(_REPEATS):
        return (
            "Give each key once. For several tables of one name, head each with double brackets, "
            "as in [[observers]]."
        )
    # Before Python 3.14, the error has its place only in its text.
    place = re.search(r"at line (\d+)", complaint)
    lines = text.split("\n")
    line = lines[int(place[1]) - 1] if place else lines[-1]
    if any(quoted[0] == '"' and "\\" in quoted for quoted in _QUOTED.findall(line)):
        return WINDOWS_PATH
    if _has_open_bracket(lines[: int(place[1]) - 1] if place else lines) and (
        not place or re.match(r"\s*[\w.-]+\s*=", line)
    ):
        return "A list above is not closed. End it with a square bracket."
    bare_line = _without_text(line)
    fitting = (
        advice for pattern, advice in _ADVICE_BY_PATTERN.items() if re.search(pattern, bare_line)
    )
    return next(fitting, None)


def _without_text(line: str) -> str:
    """Empty a line's quoted texts and drop its comment, so that only its syntax remains."""
    return _QUOTED.sub('""', line).partition("#")[0]


def _has_open_bracket(lines: list[str]) -> bool:
    syntax = "".join(map(_without_text, lines))
    return syntax.count("[") > syntax.count("]")
