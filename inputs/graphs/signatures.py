"""Recognise the formats that have a grammar of their own, by how their text starts.

A format's *signature* is a pattern for its first words, such as ``digraph G {``. It counts for more
than the file's suffix, which is often missing or wrong. Text with no signature is read as a table.
"""

import re
from collections.abc import Callable

from ...basics.errors import InputError
from .dot import dot_graph
from .gml import gml_graph
from .listed_graph import ListedGraph
from .matrix_market import matrix_market_graph
from .pajek import pajek_graph
from .weights import WeightRequest
from .xml_graphs import xml_graph

FormatReader = Callable[[str, WeightRequest | None], ListedGraph]

_MAX_GML_PREAMBLE = 20
"""The pairs such as ``Creator "yFiles"`` that may precede GML's ``graph [``. Tools write a few.

This rough bound keeps the pattern from running through a whole edge list, which is pairs too.
"""

_PAJEK_PREAMBLE_CHARACTERS = 10_000
"""How far down ``*Vertices`` may stand, below free text. It is a rough bound of a few pages."""

# The quantifiers *+ and ++ never backtrack, so that no file can make these patterns slow.
_COMMENTS = r"(?:\s+|[#%][^\n]*|//[^\n]*|/\*.*?\*/)*+"
_GML_PAIR = rf'\w++\s++(?:"[^"]*"|[^\s\["]++){_COMMENTS}'
_DOT_TITLE = rf'{_COMMENTS}(?:"[^"]*"|[^\s{{,]++)?{_COMMENTS}'
_READERS_BY_SIGNATURE: dict[str, FormatReader] = {
    r"\s*%+\s*MatrixMarket": matrix_market_graph,
    r"\s*<(?:\?xml|!--|!DOCTYPE|(?:\w+:)?(?:graphml|gexf|html)\b)": xml_graph,
    rf"{_COMMENTS}\*\s*(?:vertices|network|edges|arcs|partition|vector)\b": pajek_graph,
    rf"{_COMMENTS}(?:{_GML_PAIR}){{0,{_MAX_GML_PREAMBLE}}}graph\s*\[": gml_graph,
    rf"{_COMMENTS}(?:strict\s+)?(?:di)?graph\b{_DOT_TITLE}\{{": dot_graph,
}
_READERS_BY_SUFFIX: dict[str, FormatReader] = {
    ".graphml": xml_graph,
    ".gexf": xml_graph,
    ".gml": gml_graph,
    ".dot": dot_graph,
    ".gv": dot_graph,
}
_UNSUPPORTED_BY_SIGNATURE = {
    r"(?:\s|c(?:[ \t][^\n]*)?\n)*+p\s+(?:edges?|sp|col|max|min|asn|tw)\s+\d+[ \t]+\d+": "DIMACS",
    r"\s*dl\b[\s,]+n\s*=": "UCINET DL",
    r"\s*nodedef>": "GDF",
    r"\s*\(tlp ": "Tulip",
    r"\s*\[,1\]": "a matrix as R prints it, rather than from write.table",
    r"\s*LEDA\.GRAPH": "LEDA",
    _COMMENTS + r"function\s+\w+\s*=": "MATLAB source without a MATPOWER branch matrix",
}


def find_format_reader(text: str, suffix: str) -> FormatReader | None:
    """Give the reader for this text, or None if neither a signature nor the suffix names one.

    Known formats that have no reader are refused here. Otherwise DIMACS's ``p edge 3 2 / e 1 2 /
    e 2 3`` would be read as a table, with agents named ``p`` and ``e``.
    """
    flags = re.IGNORECASE | re.DOTALL
    for signature, reader in _READERS_BY_SIGNATURE.items():
        if re.match(signature, text, flags):
            return reader
    for signature, name in _UNSUPPORTED_BY_SIGNATURE.items():
        if re.match(signature, text, flags):
            raise InputError(f"this is {name}, which is not read. Export an edge list or GraphML.")
    preamble = text[:_PAJEK_PREAMBLE_CHARACTERS]
    if re.search(r"^\*vertices\s+\d", preamble, re.IGNORECASE | re.MULTILINE):
        return pajek_graph
    return _READERS_BY_SUFFIX.get(suffix)
