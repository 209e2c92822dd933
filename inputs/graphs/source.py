"""Turn whatever the user gave as a network into a topology."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import replace
from os import PathLike
from pathlib import Path
from typing import Any, cast

import numpy as np
from scipy import sparse

from ...basics.errors import InputError
from ...basics.randomness import derived_seed
from ...basics.text import comma_list, counted, suggestion
from ...network.topology import Topology, build_topology
from ..cautions import caution
from ..files.names import repeated
from .absent_links import marked_entries
from .generators import GENERATORS, generate, names_generator
from .listed_graph import ListedGraph
from .weights import EdgeAttributes, WeightRequest, Weights, no_weights_error, weight_of


def load_topology(
    graph: Any,
    seed: int,
    *,
    directed: bool | None = None,
    edge_columns: Sequence[str] | None = None,
    transpose: bool = False,
    weighted: bool = False,
    weight_column: str | None = None,
    encoding: str | None = None,
    radius: float | None = None,
    name_column: str | None = None,
) -> Topology:
    """A topology from a file, a recipe, a networkx graph, a matrix or a list of edges.

    It has weights only with ``weighted``, which ``weight_column`` implies.
    """
    column = None if weight_column is None else weight_column.strip()
    if column == "":
        raise InputError("--weight-column is empty. Give a heading, a number or an attribute.")
    wanted = WeightRequest(column) if weighted or column else None
    recipe = isinstance(graph, str) and names_generator(graph) and not os.path.isfile(graph)
    if radius is not None and (recipe or edge_columns or not isinstance(graph, str | PathLike)):
        raise InputError("--radius needs a file of positions as the graph, and no --edge-columns.")
    if isinstance(graph, str) and recipe:
        topology = generate(graph, derived_seed(seed, "graph"), wanted)
    elif isinstance(graph, str | PathLike):
        from .graph_file import read_topology

        topology = read_topology(
            _file(Path(cast(str, graph))),
            directed=directed,
            edge_columns=edge_columns,
            wanted=wanted,
            encoding=encoding,
            radius=radius,
            name_column=name_column,
        )
    elif isinstance(graph, Topology):
        topology = _from_topology(graph, wanted)
    elif isinstance(graph, np.ndarray) or sparse.issparse(graph):
        topology = _from_matrix(graph, wanted)
    elif isinstance(graph, list | tuple):
        topology = _from_edges(cast(Sequence[Any], graph), bool(directed), wanted)
    elif hasattr(graph, "is_directed"):
        topology = _from_networkx(graph, wanted)
    else:
        given = "was given" if graph is None else f"can be made of a {type(graph).__name__}"
        raise InputError(
            f"no network {given}. Pass --graph with a file or one of {', '.join(GENERATORS)}; "
            "from Python, a networkx graph, a list of edges or a matrix works too."
        )
    if transpose or directed not in (None, topology.directed):
        tails, heads = topology.senders, topology.receivers
        if transpose:
            tails, heads = heads, tails
        rebuilt = build_topology(
            topology.names,
            tails,
            heads,
            directed=topology.directed if directed is None else directed,
            source=topology.source,
            positions=topology.positions,
        )
        notes = (*topology.notes, "reversed every link") if transpose else topology.notes
        weights, topology = topology.weights, replace(rebuilt, notes=notes)
        if weights is not None:
            topology = Weights(tails, heads, weights, True).laid_on(topology)
    return topology


def largest_component(topology: Topology) -> tuple[Topology, list[str]]:
    """The largest strongly connected part, and the names of the agents left out."""
    if topology.connected:
        return topology, []
    kept = np.zeros(topology.agents, dtype=np.bool_)
    kept[topology.components()[0]] = True
    dropped = topology.named(np.flatnonzero(~kept))
    note = f"kept the largest component, leaving out {counted(len(dropped), 'agent')}"
    return replace(topology.restricted_to(kept), notes=(*topology.notes, note)), dropped


def _file(path: Path) -> Path:
    if not path.suffix and len(path.parts) == 1 and not path.exists():
        raise InputError(
            f"{str(path)!r} is neither a file nor a generator.{suggestion(str(path), GENERATORS)} "
            f"The generators are {', '.join(GENERATORS)}."
        )
    return path


def _from_topology(topology: Topology, wanted: WeightRequest | None) -> Topology:
    if not wanted:
        return topology if topology.weights is None else replace(topology, weights=None)
    if topology.weights is None:
        raise no_weights_error()
    # Its links are settled, but it may have been given its weights by hand.
    return Weights(topology.senders, topology.receivers, topology.weights, True).laid_on(topology)


def _from_matrix(matrix: Any, wanted: WeightRequest | None) -> Topology:
    if matrix.ndim != 2 or matrix.shape[0] != matrix.shape[1]:
        raise InputError(
            f"an adjacency matrix must be square, and this one has shape {matrix.shape}. "
            "To give edges, pass a list of pairs."
        )
    notes: list[str] = []
    if isinstance(cast(object, matrix), np.ndarray) and matrix.dtype.kind in "if":
        proper = (matrix != 0) & ~np.isnan(matrix) & ~np.eye(len(matrix), dtype=np.bool_)
        given = np.asarray(matrix)[proper].astype(np.float64)
        if (marked := marked_entries(given, len(matrix), bool(wanted), notes)).any():
            matrix = np.array(matrix)
            matrix[proper] = np.where(marked, 0, given)
        if np.isnan(matrix).any() and not wanted:
            notes.append(caution("read NaN entries as links; write 0 for no link"))
    pattern = matrix != 0
    directed = bool((pattern != pattern.T).sum())
    tails, heads = pattern.nonzero()
    once = directed | (tails <= heads)
    topology = build_topology(
        list(map(str, range(matrix.shape[0]))),
        tails[once],
        heads[once],
        directed=directed,
        source="matrix",
        notes=notes + ["rows send to columns; transpose reverses that"] * directed,
    )
    if not wanted:
        return topology
    wanted.refuse_column()
    rows = matrix.tocsr() if hasattr(matrix, "tocsr") else matrix
    entries = np.asarray(rows[tails, heads]).ravel() if len(tails) else np.empty(0)
    values = entries if entries.dtype.kind in "biuf" else list(map(weight_of, entries))
    return Weights(tails, heads, np.array(values, dtype=np.float64), True).laid_on(topology)


def _from_edges(edges: Sequence[Any], directed: bool, wanted: WeightRequest | None) -> Topology:
    pairs = [edge[:2] if _is_triple(edge) else edge for edge in edges] if wanted else edges
    if not pairs or any(isinstance(pair, str) or np.shape(pair) != (2,) for pair in pairs):
        raise InputError(
            'a list of edges must hold pairs, such as [["a", "b"], ["b", "c"]], or with '
            'weights = "given" (--weights given) triples, such as [["a", "b", 0.5]].'
        )
    numbers: dict[str, int] = {}
    ends = np.array([numbers.setdefault(str(end), len(numbers)) for pair in pairs for end in pair])
    graph = ListedGraph(list(numbers), ends[::2], ends[1::2], directed)
    if wanted:
        attributes = (_attributes(edge, wanted) for edge in edges)
        graph.weigh(EdgeAttributes(wanted, attributes).weights(graph.notes))
    return graph.topology("edges", None)


def _is_triple(edge: Any) -> bool:
    return isinstance(edge, list | tuple | np.ndarray) and len(cast(Sequence[Any], edge)) == 3


def _attributes(edge: Any, wanted: WeightRequest) -> Mapping[Any, object]:
    """The third item is the weight, or attributes as in networkx's ``edges(data=True)``."""
    if not _is_triple(edge):
        return {}
    if isinstance(edge[2], Mapping):
        return edge[2]
    return {"3" if wanted.column == "3" else "weight": edge[2]}


def _from_networkx(graph: Any, wanted: WeightRequest | None) -> Topology:
    names = [str(node) for node in graph]
    if clashes := repeated(names):
        raise InputError(
            f"several nodes are written {comma_list(clashes)}, and agents are known by that text. "
            "Rename them with networkx.relabel_nodes."
        )
    numbers = {node: number for number, node in enumerate(graph)}
    ends = np.array([(numbers[a], numbers[b]) for a, b in graph.edges()], dtype=np.int64).reshape(
        -1, 2
    )
    places = [place for _, place in graph.nodes(data="pos")]
    placed = bool(places) and all(np.shape(place) == (2,) for place in places)
    notes: list[str] = []
    weights = None
    if wanted:
        attributes = (attributes for _, _, attributes in graph.edges(data=True))
        values = EdgeAttributes(wanted, attributes).weights(notes)
        weights = Weights(ends[:, 0], ends[:, 1], values, graph.is_directed())
    elif zeros := sum(
        weight_of(each) == 0 for *_, each in graph.edges(data="weight") if each is not None
    ):
        notes.append(
            caution(f"kept {counted(zeros, 'edge')} of weight 0; remove any that are no links")
        )
    topology = build_topology(
        names,
        ends[:, 0],
        ends[:, 1],
        directed=graph.is_directed(),
        source=str(graph.name or "graph"),
        notes=notes,
        positions=np.array(places, dtype=float) if placed else None,
    )
    return weights.laid_on(topology) if weights else topology
