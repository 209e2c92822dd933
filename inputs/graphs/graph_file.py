"""Read a topology from a file, going by its content rather than its name.

``read_contents`` opens the file as text, sheets, arrays or a MATPOWER case. This module picks the
part that holds the network and the reader for it, and makes the checks that all formats share.
"""

from collections.abc import Sequence
from pathlib import Path
from typing import Any, cast

import numpy as np

from ...basics.errors import InputError
from ...basics.limits import check_size
from ...basics.phrases import option
from ...network.topology import Topology
from ..cautions import caution
from ..files.contents import Contents, choose_part, read_contents
from ..files.delimited import split_table
from ..files.json_data import Json, json_table, looks_like_json, parse_json
from ..files.numpy_files import Sparse
from ..files.problems import naming_source
from ..files.table import Table, array_table
from ..files.units import UNCOMPUTED
from .adjacency import MAX_SMALL_SQUARE, complex_weights_error, settle_square, unlabelled_graph
from .edge_header import find_clear_header_row
from .edge_list import edge_list_graph, neighbour_table_graph
from .hints import FIRST_TWO_COLUMNS_OPTION
from .list_formats import list_format_graph, read_adjlist, read_sif
from .listed_graph import ListedGraph
from .matrix_table import matrix_graph
from .node_link import node_link_graph
from .positions import has_coordinate_header, is_numbered_positions, positions_graph
from .power_case import case_graph
from .signatures import find_format_reader
from .spellings import spelling_cautions
from .weights import WeightRequest, no_weights_error

# Where several sheets or variables could hold the network, one with such a name is taken.
_SHEET_NAMES = ("edges", "links", "lines", "branches", "branch", "edgelist", "adjacency", "network")
_POSITION_NAMES = ("positions", "pos", "coordinates", "xy", "nodes", "sensors")
_ARRAY_NAMES = ("adjacency", "a", "adj", "adjacencymatrix", "network", "edges", "branch")


def read_topology(
    path: Path,
    *,
    directed: bool | None = None,
    edge_columns: Sequence[str] | None = None,
    weight_request: WeightRequest | None = None,
    encoding: str | None = None,
    radius: float | None = None,
    name_column: str | None = None,
) -> Topology:
    """Read the network in a file, with agents in natural order and a note for each assumption.

    With a ``radius``, the file lists the agents' positions, and not their edges.
    """
    source = path.name or str(path)
    with naming_source(source):
        contents = read_contents(path, encoding)
        if radius is None:
            graph = _read_graph(contents, edge_columns or None, weight_request)
        elif weight_request:
            raise no_weights_error("a table of positions")
        else:
            graph = positions_graph(_find_positions_table(contents), radius, name_column)
        if UNCOMPUTED in graph.names:
            raise InputError(
                "an agent is named by a formula with no saved result. "
                "Open the file in a spreadsheet, and save it."
            )
        if not graph.names:
            raise InputError("it lists no agents. Check that this is the file of the network.")
        check_size("it", len(graph.names), len(graph.tails))
        graph.notes = [*contents.notes, *graph.notes, *spelling_cautions(graph.names)]
        return graph.to_topology(source, directed=directed)


def _find_positions_table(contents: Contents) -> Table:
    """Give the sheet, array or text that lists positions, as a table with a row for each agent."""
    notes = contents.notes
    if contents.sheets:
        return choose_part(contents.sheets, "sheet", has_coordinate_header, _POSITION_NAMES, notes)
    if contents.arrays:
        array = choose_part(contents.arrays, "variable", _is_table, _POSITION_NAMES, notes)
        if _is_table(array) and not isinstance(array, Sparse):
            return array_table(array)
    elif looks_like_json(contents.text, contents.suffix):
        document = parse_json(contents.text)
        if isinstance(document, list):
            return json_table(document)
        # An object such as {"a": [0, 1], "b": [2, 3]} maps each agent to its point.
        if isinstance(document, dict) and all(isinstance(item, list) for item in document.values()):
            points = cast(dict[str, list[Json]], document)
            return json_table([[name, *point] for name, point in points.items()])
    elif contents.text and not find_format_reader(contents.text, contents.suffix):
        return split_table(contents.text)
    raise InputError(
        "it is no table of positions. Give one, or leave out " + option("radius") + "."
    )


def _read_graph(
    contents: Contents, edge_columns: Sequence[str] | None, weight_request: WeightRequest | None
) -> ListedGraph:
    """Read the edges from whichever of a MATPOWER case, sheets, arrays or text the file holds."""
    if contents.case:
        return case_graph(contents.case, edge_columns, weight_request)
    if contents.sheets:
        sheet = choose_part(
            contents.sheets, "sheet", _has_edge_header, _SHEET_NAMES, contents.notes
        )
        return _table_graph(sheet, edge_columns, weight_request)
    if contents.arrays:
        fits = _is_table if edge_columns else _is_square
        array = choose_part(contents.arrays, "variable", fits, _ARRAY_NAMES, contents.notes)
        return _array_graph(array, edge_columns, contents.first_number, weight_request)
    return _text_graph(contents.text, contents.suffix, edge_columns, weight_request)


def _text_graph(
    text: str, suffix: str, edge_columns: Sequence[str] | None, weight_request: WeightRequest | None
) -> ListedGraph:
    """Read text as a format with a signature, else as JSON, else as rows of cells."""
    if reader := find_format_reader(text, suffix):
        graph = reader(text, weight_request)
    elif looks_like_json(text, suffix):
        document = parse_json(text)
        if not isinstance(document, dict):
            rows: list[Json] = document if isinstance(document, list) else [document]
            return _table_graph(json_table(rows), edge_columns, weight_request)
        graph = node_link_graph(document, weight_request)
    elif edge_columns:
        return _table_graph(split_table(text), edge_columns, weight_request)
    else:
        return _plain_text_graph(text, suffix, weight_request)
    if edge_columns:
        graph.notes.append(
            caution("ignored " + option("edge_columns") + ", as this format has no columns")
        )
    return graph


def _plain_text_graph(text: str, suffix: str, weight_request: WeightRequest | None) -> ListedGraph:
    """Read rows of cells about which the user has said nothing.

    The formats that list neighbours are tried first, because each would pass for an edge list too.
    """
    if graph := list_format_graph(text, suffix, weight_request):
        return graph
    table = split_table(text)
    notes = list(table.notes)
    if suffix == ".adjlist":
        return neighbour_table_graph(read_adjlist(table, notes), table, weight_request, notes)
    if suffix == ".sif":
        notes.append("read as SIF; ignored the names of the relations in column 2")
        return neighbour_table_graph(read_sif(table), table, weight_request, notes)
    return _table_graph(table, edge_columns=None, weight_request=weight_request)


def _has_edge_header(table: Table) -> bool:
    return find_clear_header_row(table) is not None


def _table_graph(
    table: Table, edge_columns: Sequence[str] | None, weight_request: WeightRequest | None
) -> ListedGraph:
    """Read a table as an adjacency matrix if it is one, and otherwise as an edge list.

    Headings overrule the shape: ``from,to,km`` above three rows of numbers is square only by
    chance. A table of positions goes to the reader of edge lists, which refuses it with advice.
    """
    may_be_matrix = not (edge_columns or _has_edge_header(table) or is_numbered_positions(table))
    if may_be_matrix and (graph := matrix_graph(table, weight_request)):
        return graph
    return edge_list_graph(table, edge_columns, weight_request)


def _is_table(array: Any) -> bool:
    """Tell whether an array has several rows and columns. MATLAB stores even scalars as 1×1."""
    return len(array.shape) == 2 and min(array.shape) > 1


def _is_square(array: Any) -> bool:
    return _is_table(array) and array.shape[0] == array.shape[1]


def _array_graph(
    array: Any,
    edge_columns: Sequence[str] | None,
    first_number: int,
    weight_request: WeightRequest | None,
) -> ListedGraph:
    """Read an array from numpy or MATLAB as a matrix if it is square, and otherwise as edges.

    A matrix's agents are numbered from ``first_number``, as the program that saved it counts.
    """
    shape: tuple[int, ...] = array.shape
    is_sparse = isinstance(array, Sparse)
    if len(shape) != 2 or not min(shape) or shape[1] < 2 or (is_sparse and shape[0] != shape[1]):
        raise InputError(
            f"its array has shape {shape}. Save a square matrix, or two columns of edges."
        )
    if is_sparse:
        return unlabelled_graph(array, first_number, weight_request)
    if array.dtype.kind == "U":
        return _table_graph(array_table(array), edge_columns, weight_request)
    array = _as_real_numbers(array, weighted=bool(weight_request))
    rows, columns = shape
    if not edge_columns:
        if rows == columns and (rows > MAX_SMALL_SQUARE or settle_square(array) == "matrix"):
            return unlabelled_graph(array, first_number, weight_request)
        if rows == 2 and columns > 2 and (array == np.floor(array)).all():
            return _edge_per_column_graph(array, weight_request)
    check_size("it", agents=0, links=rows)
    if not np.isfinite(array[:, :2]).all() and not edge_columns:
        raise InputError("its first two columns hold NaN or infinity. Give every edge two ends.")
    return edge_list_graph(array_table(array), edge_columns, weight_request)


def _as_real_numbers(array: Any, *, weighted: bool) -> Any:
    """Turn booleans into 0 and 1, and complex entries into magnitudes, which show the links."""
    if array.dtype.kind == "b":
        return array.astype(np.uint8)
    if array.dtype.kind == "c":
        if weighted:
            raise complex_weights_error()
        return np.abs(array)
    return array


def _edge_per_column_graph(array: Any, weight_request: WeightRequest | None) -> ListedGraph:
    """Read a row of tails above a row of heads, such as ``0 1 2 3 / 1 2 3 0``.

    An array of two rows and three columns is refused, because it could as well hold two edges,
    one in each row, with their weights.
    """
    if array.shape[1] == 3:
        raise InputError(
            "its 2×3 array could hold an edge in each row or in each column. "
            "For rows, pass " + FIRST_TWO_COLUMNS_OPTION + "; for columns, save it transposed."
        )
    graph = edge_list_graph(array_table(array.T), edge_columns=None, weight_request=weight_request)
    graph.notes.insert(0, "read each column of the two rows as an edge")
    return graph
