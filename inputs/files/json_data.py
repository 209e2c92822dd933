"""Parse JSON so that numbers keep their spelling and no repeated key is lost.

A number may be an agent's name, and ``7`` and ``7.0`` are then two agents. So numbers stay text
until a reader knows what they are for.
"""

import json
import re
from typing import cast

from ...basics.errors import InputError
from ...basics.text import comma_list
from .names import compose_accents, keys_in_order, repeated_names
from .table import MAX_PADDING_FACTOR, Table, build_table

_START_OF_JSON = re.compile(
    r"""\s*(?:
        \{\s*["}]                   # an object
      | \[\s*(?:
            [\[{"\]]                # a list of lists, objects or strings, or an empty one
          | -?[0-9][^\]]*\]\s*\Z    # a list of numbers, if it is the whole text
        )
    )""",
    re.VERBOSE,
)
_SPACE = re.compile(r"\s*")


class Numeral(str):
    """A JSON number, as written."""

    __slots__ = ()


Json = dict[str, "Json"] | list["Json"] | str | bool | None


def looks_like_json(text: str, suffix: str) -> bool:
    """Tell whether a file is meant as JSON, by its suffix or by how it starts.

    A bracket alone is not enough: ``[1] [2]`` is an edge between two agents with odd names.
    """
    return suffix in (".json", ".jsonl", ".ndjson") or bool(_START_OF_JSON.match(text))


def parse_json(text: str) -> Json:
    """Parse one document, or give a list of them where the file has several (JSON Lines)."""
    decoder = json.JSONDecoder(
        parse_int=Numeral,
        parse_float=Numeral,
        parse_constant=Numeral,
        object_pairs_hook=_object_without_repeats,
    )
    documents: list[Json] = []
    offset = 0
    try:
        while (space := _SPACE.match(text, offset)) and space.end() < len(text):
            document, offset = decoder.raw_decode(text, space.end())
            documents.append(document)
    except json.JSONDecodeError as error:
        raise InputError(
            f"line {error.lineno}, column {error.colno} is not valid JSON ({error.msg}). "
            "Correct it; JSON allows no comments, single quotes or trailing commas."
        ) from None
    except RecursionError:
        raise InputError("its JSON nests too deeply. Export the file again.") from None
    return documents[0] if len(documents) == 1 else documents


def _object_without_repeats(pairs: list[tuple[str, Json]]) -> dict[str, Json]:
    """Build an object, but refuse ``{"a": 1, "a": 2}``, of which Python would keep only the 2."""
    members = dict(pairs)
    if len(members) < len(pairs):
        keys = comma_list(repeated_names(key for key, _ in pairs))
        raise InputError(f"the key {keys} is repeated in one object. Keep one.")
    return members


def json_text(value: Json) -> str:
    """Spell a JSON value as the text of a cell, or as an agent's name.

    The list ``[0, 1]`` becomes ``(0, 1)``, since networkx writes the tuples that name a grid's
    nodes as lists. Whatever is nested deeper becomes a mere placeholder.
    """
    if isinstance(value, list):
        return f"({', '.join(item if isinstance(item, str) else '...' for item in value)})"
    if isinstance(value, dict):
        return "{}"
    if isinstance(value, str):
        return compose_accents(value.strip())
    return "" if value is None else str(value).lower()


def json_table(rows: list[Json]) -> Table:
    """Make a table from a list of scalars, of lists, or of objects whose keys become the header."""
    if rows and all(isinstance(row, dict) for row in rows):
        table = _table_of_records(cast(list[dict[str, Json]], rows))
    else:
        lists = (row if isinstance(row, list) else [row] for row in rows)
        # A table drops empty rows, so a null must stay a word, or later values would move up.
        cells = ([json_text(cell) or "null" for cell in row] for row in lists)
        table = build_table(enumerate(cells, 1))
    if not len(table):
        raise InputError("its JSON list is empty. Check that it was saved in full.")
    return table


def _table_of_records(records: list[dict[str, Json]]) -> Table:
    """Make a table with a column for every key. The header is row 0, and objects count from 1."""
    header = keys_in_order(records)
    # If each object had keys of its own, the table would grow with the square of the file.
    if len(header) * len(records) > MAX_PADDING_FACTOR * sum(map(len, records)):
        raise InputError("its objects have different keys. Give each the same ones.")
    rows = [[json_text(record.get(key)) for key in header] for record in records]
    return build_table(enumerate([header, *rows]))
