"""Turn whatever the user gave as a network into a topology.

This module tells files, recipes and Python objects apart, and hands each to its reader. It then
applies the options that hold for all of them: the direction, and the reversal of every link.
"""

import os
from collections.abc import Mapping, Sequence
from dataclasses import replace
from os import PathLike
from pathlib import Path
from typing import Any, cast

import numpy as np
from scipy import sparse

from ...basics.errors import InputError
from ...basics.phrases import option
from ...basics.randomness import derived_seed
from ...basics.text import counted, suggestion
from ...network.topology import Topology, build_topology
from .generators import GENERATORS, generate, is_graph_recipe
from .python_graphs import from_edges, from_matrix, from_networkx, from_topology
from .weights import ListedWeights, WeightRequest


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
    """Make a topology from a file, a recipe, a networkx graph, a matrix or a list of edges.

    The keywords are the scenario's keys. The result has weights only with ``weighted``, which
    ``weight_column`` implies. ``directed=None`` leaves the direction to the source. Only random
    recipes use the ``seed``.
    """
    weight_request = _weight_request(weight_column, weighted=weighted)
    # A file that happens to be named like a recipe wins over the recipe.
    is_recipe = isinstance(graph, str) and is_graph_recipe(graph) and not os.path.isfile(graph)
    is_file = isinstance(graph, str | PathLike) and not is_recipe
    if radius is not None and (edge_columns or not is_file):
        raise InputError(
            option("radius")
            + " needs a file of positions as the graph, and no "
            + option("edge_columns")
            + "."
        )
    if is_recipe:
        topology = generate(cast(str, graph), derived_seed(seed, "graph"), weight_request)
    elif is_file:
        # A run on a recipe need not wait for all the readers to be imported.
        from .graph_file import read_topology

        path = Path(cast(str, graph))
        _check_not_a_misspelt_recipe(path)
        topology = read_topology(
            path,
            directed=directed,
            edge_columns=edge_columns,
            weight_request=weight_request,
            encoding=encoding,
            radius=radius,
            name_column=name_column,
        )
    else:
        topology = _from_python_object(graph, weight_request, directed=bool(directed))
    if directed is None:
        directed = topology.directed
    if transpose or directed != topology.directed:
        topology = _reorient(topology, directed=directed, transpose=transpose)
    return topology


def largest_component(topology: Topology) -> tuple[Topology, list[str]]:
    """Give the largest strongly connected part, and the names of the agents that it leaves out."""
    if topology.connected:
        return topology, []
    kept = np.zeros(topology.agents, dtype=np.bool_)
    kept[topology.components()[0]] = True
    dropped = topology.named(np.flatnonzero(~kept))
    note = f"kept the largest component, leaving out {counted(len(dropped), 'agent')}"
    return replace(topology.restricted_to(kept), notes=(*topology.notes, note)), dropped


def _weight_request(weight_column: str | None, *, weighted: bool) -> WeightRequest | None:
    """Combine the two options on weights. None means that neither asks for them."""
    column = None if weight_column is None else weight_column.strip()
    if column == "":
        raise InputError(
            option("weight_column") + " is empty. Give a heading, a number or an attribute."
        )
    return WeightRequest(column) if weighted or column else None


def _check_not_a_misspelt_recipe(path: Path) -> None:
    """Refuse a bare word such as ``rnig:10``, for which "no such file" would be no help."""
    if not path.suffix and len(path.parts) == 1 and not path.exists():
        raise InputError(
            f"{str(path)!r} is neither a file nor a generator.{suggestion(str(path), GENERATORS)} "
            f"The generators are {', '.join(GENERATORS)}."
        )


def _from_python_object(
    graph: Any, weight_request: WeightRequest | None, *, directed: bool
) -> Topology:
    """Convert an object by its type. Only a list of edges has no direction of its own."""
    if isinstance(graph, Topology):
        return from_topology(graph, weight_request)
    if isinstance(graph, np.ndarray) or sparse.issparse(graph):
        return from_matrix(graph, weight_request)
    if isinstance(graph, list | tuple):
        return from_edges(cast(Sequence[Any], graph), weight_request, directed=directed)
    # This recognises a networkx graph without the cost of importing networkx.
    if hasattr(graph, "is_directed") and hasattr(graph, "adj"):
        return from_networkx(graph, weight_request)
    if hasattr(graph, "columns"):
        raise InputError(
            "a data frame may hold edges or a matrix, so say which: pass "
            "networkx.from_pandas_edgelist(frame) or networkx.from_pandas_adjacency(frame)."
        )
    if isinstance(graph, Mapping):
        raise InputError(
            "to make a network of each agent's neighbours, pass networkx.Graph(mapping)."
        )
    problem = "was given" if graph is None else f"can be made of a {type(graph).__name__}"
    raise InputError(
        f"no network {problem}. Pass "
        + option("graph")
        + f" with a file or one of {', '.join(GENERATORS)}; "
        "from Python, a networkx graph, a list of edges or a matrix works too."
    )


def _reorient(topology: Topology, *, directed: bool, transpose: bool) -> Topology:
    """Rebuild a topology as directed or undirected, with every link reversed if ``transpose``.

    Each weight stays with its link. A reverse link that is added takes the same weight.
    """
    tails = topology.senders
    heads = topology.receivers
    notes = topology.notes
    if transpose:
        tails, heads = heads, tails
        notes = (*notes, "reversed every link")
    rebuilt = build_topology(
        topology.names,
        tails,
        heads,
        directed=directed,
        source=topology.source,
        positions=topology.positions,
    )
    rebuilt = replace(rebuilt, notes=notes)
    if topology.weights is None:
        return rebuilt
    return ListedWeights(tails, heads, topology.weights, one_way=True).attach_to(rebuilt)
