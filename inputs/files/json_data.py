"""Parse JSON so that numbers keep their spelling and no repeated key is lost."""

import json
import re
from typing import cast

from ...basics.errors import InputError
from ...basics.text import comma_list
from .names import composed, repeated
from .table import Table, table_of

_START = re.compile(r'\s*(?:\{\s*["}]|\[\s*(?:[\[{"\]]|-?[0-9][^\]]*\]\s*\Z))')
_SPACE = re.compile(r"\s*")


class Numeral(str):
    """A JSON number, as written."""

    __slots__ = ()


Json = dict[str, "Json"] | list["Json"] | str | bool | None


def looks_like_json(text: str, suffix: str) -> bool:
    return suffix in (".json", ".jsonl", ".ndjson") or bool(_START.match(text))


def parse_json(text: str) -> Json:
    """One document, or a list of them where the file has one a line."""
    decoder = json.JSONDecoder(
        parse_int=Numeral, parse_float=Numeral, parse_constant=Numeral, object_pairs_hook=_object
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


def _object(pairs: list[tuple[str, Json]]) -> dict[str, Json]:
    members = dict(pairs)
    if len(members) < len(pairs):
        keys = comma_list(repeated(key for key, _ in pairs))
        raise InputError(f"the key {keys} is repeated in one object. Keep one.")
    return members


def json_text(value: Json) -> str:
    """A scalar as a cell or a name. A flat list is a tuple, as networkx writes grid nodes."""
    if isinstance(value, list):
        return f"({', '.join(item if isinstance(item, str) else '...' for item in value)})"
    if isinstance(value, dict):
        return "{}"
    if isinstance(value, str):
        return composed(value.strip())
    return "" if value is None else str(value).lower()


def json_table(rows: list[Json]) -> Table:
    """A table from a list of scalars, of lists, or of objects whose keys become the header."""
    if rows and all(isinstance(row, dict) for row in rows):
        records = cast(list[dict[str, Json]], rows)
        header = list(dict.fromkeys(key for record in records for key in record))
        if len(header) * len(records) > 100 * sum(map(len, records)):
            raise InputError("its objects have different keys. Give each the same ones.")
        cells = [header, *([json_text(record.get(key)) for key in header] for record in records)]
        table = table_of(enumerate(cells))
    else:
        lists = (row if isinstance(row, list) else [row] for row in rows)
        table = table_of(
            enumerate(([json_text(cell) or "null" for cell in row] for row in lists), 1)
        )
    if not len(table):
        raise InputError("its JSON list is empty. Check that it was saved in full.")
    return table
