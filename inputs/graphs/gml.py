"""Read GML, such as ``graph [ node [ id 1 ] node [ id 2 ] edge [ source 1 target 2 ] ]``.

A file is pairs of a key and a value, and a value may be a *block* of more pairs in brackets.
networkx's reader keys nodes by label, and refuses parallel edges and any text beyond ASCII.
"""

import html
import re

from ...basics.errors import InputError
from ..files.problems import line_at, quoted
from .graph_builder import GraphBuilder
from .listed_graph import ListedGraph
from .weights import WeightRequest

_GmlBlock = dict[str, str]
"""A block's plain values by their keys in lower case, without the blocks inside it."""

_TOKEN = re.compile(r'"(?:[^"\\]|\\"(?!\s*[\n\]])|\\)*+"|#[^\n]*|[\[\]"]|[^\s\[\]"]+')
"""A string, a comment, a bracket or stray quote, or a bare word.

A backslash escapes a quote, except at the end of a line or block, where it may end a Windows path.
"""
_KEY = re.compile(r"[^\W\d][\w.:-]*")
_ONE_WAY_WORDS = {"1": True, "true": True, "0": False, "false": False}

_MAX_DEPTH = 200
"""A rough bound on nested blocks. Real files have a few levels, so only a broken one meets it."""

_MAX_CREATOR_LENGTH = 100
"""The creator's name is searched again for each node, so this rough bound keeps that quick."""


def gml_graph(text: str, weight_request: WeightRequest | None) -> ListedGraph:
    """Read the one graph in a GML file. It is undirected unless it says ``directed 1``."""
    builder = GraphBuilder(weight_request)
    # The path holds the keys of the open blocks, such as ["graph", "node"]. The blocks start with
    # one more, for the pairs at the top of the file.
    path: list[str] = []
    open_blocks: list[_GmlBlock] = [{}]
    graph_block: _GmlBlock | None = None
    # This is the key that waits for its value, if any.
    key: str | None = None
    for match in _TOKEN.finditer(text):
        token = match[0]
        if token[0] == "#":
            continue
        if key is None and token == "]" and path:
            block = open_blocks.pop()
            if path != ["graph"]:
                _close_block(block, path, open_blocks, builder)
            elif graph_block is None:
                graph_block = block
            else:
                raise InputError("it holds several graphs. Save the one you want in its own file.")
            path.pop()
        elif key is None and _KEY.fullmatch(token):
            key = token.lower()
        elif key is None or token in ("]", '"') or len(path) > _MAX_DEPTH:
            raise InputError(
                f"line {line_at(text, match.start())} is not valid GML. "
                "Check the quotes and brackets before it."
            )
        elif token == "[":
            path.append(key)
            open_blocks.append({})
            key = None
        else:
            is_repeat = key in open_blocks[-1]
            if is_repeat and key in ("id", "source", "target") and len(path) == 2:
                line = line_at(text, match.start())
                raise InputError(f"line {line} gives a second {key}. Keep one.")
            # A repeated key makes a list, and its last item must not pass for the weight.
            is_list = is_repeat and weight_request and key != "directed" and path[-1:] == ["edge"]
            open_blocks[-1][key] = "" if is_list else _unquote(token)
            key = None
    if path or key or graph_block is None:
        raise InputError("its graph [ ... ] is missing or cut short. Export the file again.")
    return builder.build(one_way=bool(_stated_direction(graph_block)))


def _close_block(
    block: _GmlBlock, path: list[str], outer_blocks: list[_GmlBlock], builder: GraphBuilder
) -> None:
    """Report a finished node or edge to the builder. Blocks at other paths are ignored."""
    if path == ["graph", "node", "graphics"]:
        # The coordinates in here count as the node's own, unless it has those too.
        outer_blocks[-1] = block | outer_blocks[-1]
    elif path == ["graph", "node"]:
        name = builder.declare_node(block.get("id", block.get("label")), block.get("label"))
        creator = outer_blocks[0].get("creator", "")[:_MAX_CREATOR_LENGTH]
        builder.place_node(name, dict(block), y_down="yfiles" in creator.lower())
    elif path == ["graph", "edge"]:
        builder.has_weights |= "weight" in block or "value" in block
        builder.add_edge(block.get("source"), block.get("target"), _stated_direction(block), block)


def _unquote(token: str) -> str:
    """Give a value's text, without quotes and with entities such as ``&amp;`` decoded."""
    if token[0] != '"':
        return token
    try:
        return html.unescape(token[1:-1]).strip()
    except ValueError:
        # A numeric entity may have more digits than Python converts.
        return token[1:-1].strip()


def _stated_direction(block: _GmlBlock) -> bool | None:
    """Tell whether a graph or an edge says that it is directed, or give None if it does not say."""
    word = block.get("directed")
    if word is None:
        return None
    if word.lower() not in _ONE_WAY_WORDS:
        raise InputError(f"{quoted(word)} is no direction. Write directed 1 or directed 0.")
    return _ONE_WAY_WORDS[word.lower()]
