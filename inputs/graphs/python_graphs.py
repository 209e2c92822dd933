"""Make topologies from Python objects: matrices, lists of edges and networkx graphs.

An object's type says what it is, so nothing is guessed about its layout. The objects are never
changed. Agents are known by the text of their nodes, or by their row numbers from 0.
"""

from collections.abc import Hashable, Mapping, Sequence
from dataclasses import replace
from typing import Any, cast

import numpy as np

from ...basics.arrays import Floats, Ints
from ...basics.errors import InputError
from ...basics.phrases import option
from ...basics.text import comma_list, counted
from ...network.topology import Topology, build_topology
from ..cautions import caution
from ..files.names import repeated_names
from .absent_entries import find_no_link_entries
from .listed_graph import ListedGraph
from .weights import EdgeAttributes, ListedWeights, WeightRequest, no_weights_error, parse_weight


def from_topology(topology: Topology, weight_request: WeightRequest | None) -> Topology:
    """Give a finished topology back, with its weights only if they are asked for."""
    if not weight_request:
        return topology if topology.weights is None else replace(topology, weights=None)
    if topology.weights is None:
        raise no_weights_error()
    # The weights may have been set by hand, so they go through the same checks as any others.
    weights = ListedWeights(topology.senders, topology.receivers, topology.weights, one_way=True)
    return weights.attach_to(topology)


def from_matrix(matrix: Any, weight_request: WeightRequest | None) -> Topology:
    """Link row i to column j wherever a numpy or scipy matrix has an entry that is not 0.

    The network is directed if some link lacks its reverse. Unequal weights alone do not make it so.
    """
    if matrix.ndim != 2 or matrix.shape[0] != matrix.shape[1]:
        raise InputError(
            f"an adjacency matrix must be square, and this one has shape {matrix.shape}. "
            "To give edges, pass a list of pairs."
        )
    notes: list[str] = []
    if matrix.dtype.kind in "OSU":
        matrix = _as_numbers(matrix)
    if (
        matrix.shape == (2, 2)
        and matrix.dtype.kind in "iu"
        and not weight_request
        and matrix.max() > 1
    ):
        notes.append(
            caution("read this 2 × 2 array as a matrix; for two edges, pass its .tolist()")
        )
    if isinstance(cast(object, matrix), np.ndarray) and matrix.dtype.kind in "if":
        matrix = _zero_no_link_entries(matrix, notes, weighted=bool(weight_request))
    linked = matrix != 0
    directed = bool((linked != linked.T).sum())
    if directed:
        notes.append("rows send to columns; transpose reverses that")
    tails, heads = linked.nonzero()
    # A symmetric matrix holds each edge twice, and its upper triangle is enough.
    needed = directed | (tails <= heads)
    topology = build_topology(
        list(map(str, range(matrix.shape[0]))),
        tails[needed],
        heads[needed],
        directed=directed,
        source="matrix",
        notes=notes,
    )
    if not weight_request:
        return topology
    weight_request.require_no_column()
    values = _entries_as_floats(matrix, tails, heads)
    return ListedWeights(tails, heads, values, one_way=True).attach_to(topology)


def _as_numbers(matrix: Any) -> Floats:
    """Convert a matrix of text or of objects, in which even ``"0"`` would differ from 0."""
    try:
        if not np.equal(matrix.astype(np.object_), cast(Any, None)).any():
            return matrix.astype(np.float64)
    except (TypeError, ValueError):
        pass
    raise InputError(
        "an adjacency matrix must hold numbers, with 0 for no link. To give edges, pass a list of "
        "pairs."
    )


def _zero_no_link_entries(matrix: Any, notes: list[str], *, weighted: bool) -> Any:
    """Give the dense matrix with 0 in place of marks for "no link", such as infinity or -9999."""
    candidates = (matrix != 0) & ~np.isnan(matrix) & ~np.eye(len(matrix), dtype=np.bool_)
    entries = np.asarray(matrix)[candidates].astype(np.float64)
    no_link = find_no_link_entries(entries, len(matrix), notes, weighted=weighted)
    if no_link.any():
        matrix = np.array(matrix)
        matrix[candidates] = np.where(no_link, 0, entries)
    # Where weights are asked for, a NaN is refused later.
    if np.isnan(matrix).any() and not weighted:
        notes.append(caution("read NaN entries as links; write 0 for no link"))
    return matrix


def _entries_as_floats(matrix: Any, rows: Ints, columns: Ints) -> Floats:
    """Look up entries of a dense or sparse matrix. Those that are no real numbers become NaN."""
    # Not all of scipy's sparse formats can be indexed.
    indexable = matrix.tocsr() if hasattr(matrix, "tocsr") else matrix
    entries = np.asarray(indexable[rows, columns]).ravel() if len(rows) else np.empty(0)
    values = entries if entries.dtype.kind in "biuf" else list(map(parse_weight, entries))
    return np.array(values, dtype=np.float64)


def from_edges(
    edges: Sequence[Any], weight_request: WeightRequest | None, *, directed: bool
) -> Topology:
    """Read pairs such as ``["a", "b"]``, or triples with a weight if weights are asked for."""
    pairs = edges
    if weight_request:
        pairs = [edge[:2] if _is_triple(edge) else edge for edge in edges]
    if not pairs or not all(map(_is_pair, pairs)):
        raise InputError(
            'a list of edges must hold pairs, such as [["a", "b"], ["b", "c"]], or with '
            'weights = "given" (' + option("weights", "given") + ") triples, such as "
            '[["a", "b", 0.5]]. For a matrix, pass a numpy array.'
        )
    _require_plain_ends([end for pair in pairs for end in pair])
    numbers: dict[str, int] = {}
    ends = np.array([numbers.setdefault(str(end), len(numbers)) for pair in pairs for end in pair])
    graph = ListedGraph(list(numbers), ends[::2], ends[1::2], one_way=directed)
    if weight_request:
        attributes = (_third_item_as_attributes(edge, weight_request) for edge in edges)
        graph.set_weights(EdgeAttributes(weight_request, attributes).weights(graph.notes))
    return graph.to_topology("edges", directed=None)


def _is_pair(edge: Any) -> bool:
    """Whether this is two ends. An end may be a tuple, as the nodes of networkx's grids are."""
    if isinstance(edge, list | tuple):
        ends = cast(Sequence[Any], edge)
        return len(ends) == 2 and all(isinstance(end, Hashable) for end in ends)
    return np.shape(edge) == (2,)


def _require_plain_ends(ends: Sequence[Any]) -> None:
    """Refuse ends that would silently become other agents than were meant."""
    text_by_end: dict[Any, str] = {}
    for end in ends:
        if end is None or end != end:
            raise InputError("an edge has None or NaN as an end. Leave such edges out.")
        if (first_text := text_by_end.setdefault(end, str(end))) != str(end):
            raise InputError(
                f"one node is written both {first_text} and {end}, and agents are known by that "
                "text. Give all ends one type, as with int()."
            )


def _is_triple(edge: Any) -> bool:
    return isinstance(edge, list | tuple | np.ndarray) and len(cast(Sequence[Any], edge)) == 3


def _third_item_as_attributes(edge: Any, weight_request: WeightRequest) -> Mapping[Any, object]:
    """Give an edge's attributes, from a bare weight or as in networkx's ``edges(data=True)``."""
    if not _is_triple(edge):
        return {}
    if isinstance(edge[2], Mapping):
        return edge[2]
    # The user may ask for a bare weight as column 3, as in a file.
    name = "3" if weight_request.column == "3" else "weight"
    return {name: edge[2]}


def from_networkx(graph: Any, weight_request: WeightRequest | None) -> Topology:
    """Convert a networkx graph. Agents keep the order of its nodes, and ``pos`` places them."""
    names = [str(node) for node in graph]
    if clashes := repeated_names(names):
        raise InputError(
            f"several nodes are written {comma_list(clashes)}, and agents are known by that text. "
            "Rename them with networkx.relabel_nodes."
        )
    numbers = {node: number for number, node in enumerate(graph)}
    pairs = [(numbers[tail], numbers[head]) for tail, head in graph.edges()]
    tails, heads = np.array(pairs, dtype=np.int64).reshape(-1, 2).T
    notes: list[str] = []
    weights = None
    if weight_request:
        edge_attributes = (attributes for _, _, attributes in graph.edges(data=True))
        values = EdgeAttributes(weight_request, edge_attributes).weights(notes)
        weights = ListedWeights(tails, heads, values, one_way=graph.is_directed())
    elif zeros := _count_zero_weights(graph):
        notes.append(
            caution(f"kept {counted(zeros, 'edge')} of weight 0; remove any that are no links")
        )
    topology = build_topology(
        names,
        tails,
        heads,
        directed=graph.is_directed(),
        source=str(graph.name or "graph"),
        notes=notes,
        positions=_networkx_positions(graph),
    )
    return weights.attach_to(topology) if weights else topology


def _count_zero_weights(graph: Any) -> int:
    """Count the edges of a networkx graph that the user may have meant as no links."""
    weighted_edges = graph.edges(data="weight")
    return sum(parse_weight(weight) == 0 for *_, weight in weighted_edges if weight is not None)


def _networkx_positions(graph: Any) -> Floats | None:
    """Give the coordinates for drawing, if every node has a ``pos`` of two numbers."""
    points = [point for _, point in graph.nodes(data="pos")]
    if points and all(np.shape(point) == (2,) for point in points):
        return np.array(points, dtype=float)
    return None
