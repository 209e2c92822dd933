"""GML. networkx keys nodes by label, and refuses parallel edges and any text beyond ASCII."""

import html
import re

from ...basics.errors import InputError
from ..files.problems import line_at, quoted
from .listed_graph import GraphBuilder, ListedGraph
from .weights import WeightRequest

_TOKEN = re.compile(r'"(?:[^"\\]|\\"(?!\s*[\n\]])|\\)*+"|#[^\n]*|[\[\]"]|[^\s\[\]"]+')
_KEY = re.compile(r"[^\W\d][\w.:-]*")
_ONE_WAY = {"1": True, "true": True, "0": False, "false": False}
_MAX_DEPTH = 200


def gml_graph(text: str, wanted: WeightRequest | None) -> ListedGraph:
    builder = GraphBuilder(wanted)
    path: list[str] = []
    records: list[dict[str, str]] = [{}]
    graphs: list[dict[str, str]] = []
    key: str | None = None
    for found in _TOKEN.finditer(text):
        token = found[0]
        if token[0] == "#":
            continue
        if key is None and token == "]" and path:
            record = records.pop()
            if path == ["graph"]:
                graphs.append(record)
            elif path == ["graph", "node", "graphics"]:
                records[-1] = record | records[-1]
            elif path == ["graph", "node"]:
                name = builder.declare(record.get("id", record.get("label")), record.get("label"))
                builder.place(name, dict(record), y_down="yfiles" in _creator(records))
            elif path == ["graph", "edge"]:
                builder.weighted |= "weight" in record or "value" in record
                ends = record.get("source"), record.get("target")
                builder.connect(*ends, _direction(record), record)
            path.pop()
            if len(graphs) > 1:
                raise InputError("it holds several graphs. Save the one you want in its own file.")
        elif key is None and _KEY.fullmatch(token):
            key = token.lower()
        elif key is None or token in ("]", '"') or len(path) > _MAX_DEPTH:
            raise InputError(
                f"line {line_at(text, found.start())} is not valid GML. "
                "Check the quotes and brackets before it."
            )
        elif token == "[":
            path.append(key)
            records.append({})
            key = None
        else:
            if key in ("id", "source", "target") and key in records[-1] and len(path) == 2:
                line = line_at(text, found.start())
                raise InputError(f"line {line} gives a second {key}. Keep one.")
            # A repeated key makes a list, and its last item must not pass for the weight.
            listed = wanted and key in records[-1] and key != "directed" and path[-1:] == ["edge"]
            records[-1][key] = "" if listed else _unquoted(token)
            key = None
    if path or key or not graphs:
        raise InputError("its graph [ ... ] is missing or cut short. Export the file again.")
    return builder.graph(bool(_direction(graphs[0])))


def _creator(records: list[dict[str, str]]) -> str:
    return records[0].get("creator", "")[:100].lower()


def _unquoted(token: str) -> str:
    if token[0] != '"':
        return token
    try:
        return html.unescape(token[1:-1]).strip()
    except ValueError:
        return token[1:-1].strip()


def _direction(record: dict[str, str]) -> bool | None:
    word = record.get("directed")
    if word is not None and word.lower() not in _ONE_WAY:
        raise InputError(f"{quoted(word)} is no direction. Write directed 1 or directed 0.")
    return None if word is None else _ONE_WAY[word.lower()]
