"""Read a topology from a file, going by its content rather than its name."""

import re
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any, cast

import numpy as np

from ...basics.errors import InputError
from ...basics.limits import check_size
from ...network.topology import Topology
from ..cautions import caution
from ..files.contents import Contents, choose_part, read_contents
from ..files.delimited import split_table
from ..files.json_data import Json, json_table, looks_like_json, parse_json
from ..files.numpy_files import Sparse
from ..files.problems import naming
from ..files.table import Table, array_table
from ..files.units import UNCOMPUTED
from .adjacency import bare_graph, check_real, clear_reading
from .dot import dot_graph
from .edge_header import clear_header_row
from .edge_list import edge_list_graph, neighbour_lists_graph
from .gml import gml_graph
from .listed_graph import ListedGraph
from .matrix_market import matrix_market_graph
from .matrix_table import matrix_graph
from .neighbour_lists import interaction_lists, laid_out_graph, row_lists
from .node_link import node_link_graph
from .pajek import pajek_graph
from .positions import header_row, lists_positions, positions_graph
from .power_case import case_graph
from .spellings import spelling_doubts
from .weights import WeightRequest, no_weights_error
from .xml_graphs import xml_graph

_Reader = Callable[[str, WeightRequest | None], ListedGraph]

_COMMENTS = r"(?:\s+|[#%][^\n]*|//[^\n]*|/\*.*?\*/)*+"
_GML_PAIR = rf'\w++\s++(?:"[^"]*"|[^\s\["]++){_COMMENTS}'
_DOT_TITLE = rf'{_COMMENTS}(?:"[^"]*"|[^\s{{,]++)?{_COMMENTS}'
_FORMATS: tuple[tuple[str, _Reader], ...] = (
    (r"\s*%+\s*MatrixMarket", matrix_market_graph),
    (r"\s*<(?:\?xml|!--|!DOCTYPE|(?:\w+:)?(?:graphml|gexf|html)\b)", xml_graph),
    (rf"{_COMMENTS}\*\s*(?:vertices|network|edges|arcs|partition|vector)\b", pajek_graph),
    (rf"{_COMMENTS}(?:{_GML_PAIR}){{0,20}}graph\s*\[", gml_graph),
    (rf"{_COMMENTS}(?:strict\s+)?(?:di)?graph\b{_DOT_TITLE}\{{", dot_graph),
)
_BY_SUFFIX = {
    ".graphml": xml_graph,
    ".gexf": xml_graph,
    ".gml": gml_graph,
    ".dot": dot_graph,
    ".gv": dot_graph,
}
_UNSUPPORTED = {
    r"(?:c(?: [^\n]*)?\n)*+p (?:edge|sp|col|max|min|tw) \d+ \d+": "DIMACS",
    r"\s*dl\b[\s,]+n\s*=": "UCINET DL",
    r"\s*nodedef>": "GDF",
    r"\s*\(tlp ": "Tulip",
    r"\s*\[,1\]": "a matrix as R prints it, rather than from write.table",
    r"\s*LEDA\.GRAPH": "LEDA",
    _COMMENTS + r"function\s+\w+\s*=": "MATLAB source without a MATPOWER branch matrix",
}
_SHEET_NAMES = ("edges", "links", "lines", "branches", "branch", "edgelist", "adjacency", "network")
_POSITION_NAMES = ("positions", "pos", "coordinates", "xy", "nodes", "sensors")
_ARRAY_NAMES = ("adjacency", "a", "adj", "adjacencymatrix", "network", "edges", "branch")


def read_topology(
    path: Path,
    *,
    directed: bool | None = None,
    edge_columns: Sequence[str] | None = None,
    wanted: WeightRequest | None = None,
    encoding: str | None = None,
    radius: float | None = None,
    name_column: str | None = None,
) -> Topology:
    """The network in a file, with agents in natural order and a note for each assumption."""
    source = path.name or str(path)
    with naming(source):
        contents = read_contents(path, encoding)
        if radius is None:
            graph = _graph(contents, edge_columns or None, wanted)
        elif wanted:
            raise no_weights_error("a table of positions")
        else:
            graph = positions_graph(_positions(contents), radius, name_column)
        if UNCOMPUTED in graph.names:
            raise InputError(
                "an agent is named by a formula with no saved result. "
                "Open the file in a spreadsheet, and save it."
            )
        if not graph.names:
            raise InputError("it lists no agents. Check that this is the file of the network.")
        check_size("it", len(graph.names), len(graph.tails))
        graph.notes[:0] = contents.notes
        graph.notes += spelling_doubts(graph.names)
        return graph.topology(source, directed)


def _positions(contents: Contents) -> Table:
    notes, text = contents.notes, contents.text
    if contents.sheets:
        return choose_part(
            contents.sheets, "sheet", lambda s: header_row(s) is not None, _POSITION_NAMES, notes
        )
    if contents.arrays:
        array = choose_part(contents.arrays, "variable", _is_table, _POSITION_NAMES, notes)
        if _is_table(array) and not isinstance(array, Sparse):
            return array_table(array)
    elif looks_like_json(text, contents.suffix):
        document = parse_json(text)
        if isinstance(document, list):
            return json_table(document)
        if isinstance(document, dict) and all(isinstance(at, list) for at in document.values()):
            return json_table([[key, *cast(list[Json], at)] for key, at in document.items()])
    elif text and not _structured_reader(text, contents.suffix):
        return split_table(text)
    raise InputError("it is no table of positions. Give one, or leave out --radius.")


def _graph(
    contents: Contents, columns: Sequence[str] | None, wanted: WeightRequest | None
) -> ListedGraph:
    if contents.case:
        return case_graph(contents.case, columns, wanted)
    if contents.sheets:
        sheet = choose_part(contents.sheets, "sheet", _names_ends, _SHEET_NAMES, contents.notes)
        return _table_graph(sheet, columns, wanted)
    if contents.arrays:
        fits = _is_table if columns else _is_square
        array = choose_part(contents.arrays, "variable", fits, _ARRAY_NAMES, contents.notes)
        return _array_graph(array, columns, contents.first_number, wanted)
    text = contents.text
    if reader := _structured_reader(text, contents.suffix):
        graph = reader(text, wanted)
    elif looks_like_json(text, contents.suffix):
        document = parse_json(text)
        if not isinstance(document, dict):
            rows: list[Json] = document if isinstance(document, list) else [document]
            return _table_graph(json_table(rows), columns, wanted)
        graph = node_link_graph(document, wanted)
    elif columns:
        return _table_graph(split_table(text), columns, wanted)
    else:
        return _text_graph(text, contents.suffix, wanted)
    if columns:
        graph.notes.append(caution("ignored --edge-columns, as this format has no columns"))
    return graph


def _text_graph(text: str, suffix: str, wanted: WeightRequest | None) -> ListedGraph:
    if graph := laid_out_graph(text, suffix, wanted):
        return graph
    table = split_table(text)
    notes = list(table.notes)
    if suffix == ".adjlist":
        return neighbour_lists_graph(row_lists(table, notes), table, wanted, notes)
    if suffix == ".sif":
        notes.append("read as SIF; ignored the names of the relations in column 2")
        return neighbour_lists_graph(interaction_lists(table), table, wanted, notes)
    return _table_graph(table, None, wanted)


def _structured_reader(text: str, suffix: str) -> _Reader | None:
    flags = re.IGNORECASE | re.DOTALL
    for start, reader in _FORMATS:
        if re.match(start, text, flags):
            return reader
    for start, name in _UNSUPPORTED.items():
        if re.match(start, text, flags):
            raise InputError(f"this is {name}, which is not read. Export an edge list or GraphML.")
    if re.search(r"^\*vertices\s+\d", text[:10_000], re.IGNORECASE | re.MULTILINE):
        return pajek_graph
    return _BY_SUFFIX.get(suffix)


def _names_ends(table: Table) -> bool:
    return clear_header_row(table) is not None


def _table_graph(
    table: Table, columns: Sequence[str] | None, wanted: WeightRequest | None
) -> ListedGraph:
    matrix = (
        None
        if columns or _names_ends(table) or lists_positions(table)
        else matrix_graph(table, wanted)
    )
    return matrix or edge_list_graph(table, columns, wanted)


def _is_table(array: Any) -> bool:
    return len(array.shape) == 2 and min(array.shape) > 1


def _is_square(array: Any) -> bool:
    return _is_table(array) and array.shape[0] == array.shape[1]


def _array_graph(
    array: Any, columns: Sequence[str] | None, first: int, wanted: WeightRequest | None
) -> ListedGraph:
    shape: tuple[int, ...] = array.shape
    sparse = isinstance(array, Sparse)
    if len(shape) != 2 or not min(shape) or shape[1] < 2 or (sparse and shape[0] != shape[1]):
        raise InputError(
            f"its array has shape {shape}. Save a square matrix, or two columns of edges."
        )
    if sparse:
        return bare_graph(array, first, wanted)
    if array.dtype.kind == "U":
        return _table_graph(array_table(array), columns, wanted)
    check_real(wanted is not None and array.dtype.kind == "c")
    if array.dtype.kind in "bc":
        array = np.abs(array) if array.dtype.kind == "c" else array.astype(np.uint8)
    if shape[0] == shape[1] and not columns and (shape[0] > 3 or clear_reading(array) == "matrix"):
        return bare_graph(array, first, wanted)
    if shape[0] == 2 < shape[1] and not columns and (array == np.floor(array)).all():
        if shape[1] == 3:
            raise InputError(
                "its 2×3 array could hold an edge in each row or in each column. "
                "For rows, pass --edge-columns 1,2; for columns, save it transposed."
            )
        graph = edge_list_graph(array_table(array.T), None, wanted)
        graph.notes.insert(0, "read each column of the two rows as an edge")
        return graph
    check_size("it", 0, shape[0])
    if not np.isfinite(array[:, :2]).all() and not columns:
        raise InputError("its first two columns hold NaN or infinity. Give every edge two ends.")
    return edge_list_graph(array_table(array), columns, wanted)
