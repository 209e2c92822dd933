"""Read a graph from a JSON object, as networkx, D3, Cytoscape and graphology write it.

The usual form is *node-link*: ``{"nodes": [{"id": "a"}, {"id": "b"}], "links": [{"source": "a",
"target": "b"}]}``. The tools differ in their keys, in the objects that they wrap around attributes,
and in whether an edge refers to a node by its id or by its index in the list.
"""

from ...basics.errors import InputError
from ..files.json_data import Json, Numeral, json_text
from ..files.numerals import parse_count
from ..files.problems import quoted
from .end_headings import find_end_headings
from .graph_builder import GraphBuilder
from .listed_graph import ListedGraph, numbered_names
from .neighbour_lists import NeighbourLists, neighbour_lists_graph
from .weights import WeightRequest

_JsonObject = dict[str, Json]

_ONE_WAY_WORDS = {
    **dict.fromkeys(("true", "1", "directed"), True),
    **dict.fromkeys(("false", "0", "undirected"), False),
}


def node_link_graph(document: _JsonObject, weight_request: WeightRequest | None) -> ListedGraph:
    """Read an object in node-link form, or one that maps each agent to its neighbours."""
    if lists := _as_neighbour_lists(document):
        notes = ["read each key as an agent, with its neighbours"]
        return neighbour_lists_graph(lists, weight_request, notes)
    graph = _unwrap_graph(document)
    builder = GraphBuilder(weight_request)
    nodes = _read_nodes(graph.get("nodes", graph.get("vertices")))
    id_key = next((key for key in ("id", "key") if any(key in node for node in nodes)), None)
    names = _name_nodes(nodes, id_key, builder.notes)
    for name, node in zip(names, nodes, strict=True):
        # Beside an id, a node's "name" is only a label.
        builder.declare_node(name, node.get("label", node.get("name") if id_key else None))
        builder.place_node(name, _coordinate_attributes(node))
    edges = _read_edges(graph, names)
    ends = [end for edge in edges for end in _edge_ends(edge)]
    end_names = _resolve_ends(ends, names, builder.notes, nodes_have_ids=id_key is not None)
    for edge, tail, head in zip(edges, end_names[::2], end_names[1::2], strict=True):
        builder.has_weights |= "weight" in edge or "value" in edge
        builder.add_edge(tail, head, _stated_direction(edge), edge)
    # In graphology's mixed graphs, edges are directed unless marked otherwise.
    return builder.build(one_way=graph.get("type") == "mixed" or _stated_direction(graph))


def _as_neighbour_lists(document: _JsonObject) -> NeighbourLists | None:
    """Recognise ``{"a": ["b"], "b": ["a"]}``, in which every value is a list of the keys."""
    lists = [
        (agent, list(map(json_text, neighbours)))
        for agent, neighbours in document.items()
        if isinstance(neighbours, list)
    ]
    if len(lists) < len(document) or "" in document:
        return None
    listed_names = {name for _, neighbours in lists for name in neighbours}
    return lists if listed_names and listed_names <= set(document) else None


def _flatten(value: Json) -> _JsonObject:
    """Give an object with lower-case keys, and with wrapped attributes lifted to the top.

    Cytoscape's ``{"data": {"id": "a"}}`` then has an ``id``. Anything but an object gives ``{}``.
    """
    if not isinstance(value, dict):
        return {}
    flat = {key.strip().lower(): member for key, member in value.items()}
    for wrapper in ("data", "attributes", "position", "options"):
        if isinstance(inner := flat.get(wrapper), dict):
            flat = {key.lower(): member for key, member in inner.items()} | flat
    return flat


def _unwrap_graph(document: _JsonObject) -> _JsonObject:
    """Lift the nodes and edges to the top, if they are inside ``graph`` or ``elements``."""
    graph = _flatten(document)
    for wrapper in ("graph", "elements"):
        if "nodes" not in graph:
            graph |= _flatten(graph.get(wrapper))
    return graph


def _stated_direction(graph_or_edge: _JsonObject) -> bool | None:
    """Tell whether ``directed``, ``undirected`` or ``type`` says one-way. None if none says."""
    if (directed := graph_or_edge.get("directed")) is not None:
        word = json_text(directed)
        if word.lower() not in _ONE_WAY_WORDS:
            raise InputError(f'"directed" is {quoted(word)}. Write true or false.')
        return _ONE_WAY_WORDS[word.lower()]
    if isinstance(undirected := graph_or_edge.get("undirected"), bool):
        return not undirected
    # A type may be anything, such as "cable" or 1, so only these two words count.
    type_name = json_text(graph_or_edge.get("type")).lower()
    return _ONE_WAY_WORDS[type_name] if type_name in ("directed", "undirected") else None


def _read_nodes(nodes: Json) -> list[_JsonObject]:
    """Give an object for each node, from a list of objects, a list of ids, or an object by id."""
    if isinstance(nodes, dict):
        return [_flatten(node) | {"id": name} for name, node in nodes.items()]
    if not isinstance(nodes, list | None):
        raise InputError('its "nodes" are not a list. Give a list of objects with an "id".')
    return [_flatten(node) if isinstance(node, dict) else {"id": node} for node in nodes or []]


def _name_nodes(nodes: list[_JsonObject], id_key: str | None, notes: list[str]) -> list[str]:
    """Name the agents by id, or else by their names if those all differ, or else by index."""
    if not nodes:
        return []
    if id_key:
        return [json_text(node.get(id_key)) for node in nodes]
    names = [json_text(node.get("name", node.get("label"))) for node in nodes]
    if all(names) and len(set(names)) == len(names):
        notes.append("nodes have no id, so agents are known by their distinct names")
        return names
    notes.append("nodes have no id or distinct names, so agents are numbered from 0")
    return numbered_names(len(nodes), first=0)


def _coordinate_attributes(node: _JsonObject) -> dict[str, object]:
    """Give x and y from networkx's ``"pos": [1, 2]``, or else all attributes, to be searched."""
    point = node.get("pos")
    if isinstance(point, list) and len(point) > 1:
        return {"x": point[0], "y": point[1]}
    return dict(node)


def _read_edges(graph: _JsonObject, names: list[str]) -> list[_JsonObject]:
    """Give an object for each edge, from ``links``, ``edges`` or networkx's ``adjacency``."""
    lists = [edges for key in ("links", "edges") if isinstance(edges := graph.get(key), list)]
    if len(lists) == 2 and all(lists) and lists[0] != lists[1]:
        raise InputError('it has both "links" and "edges". Keep one.')
    if lists:
        return [_edge_object(edge) for edge in max(lists, key=len)]
    rows = graph.get("adjacency")
    if not isinstance(rows, list) or len(rows) != len(names):
        raise InputError('it has no list of "links" or "edges". Export node-link JSON.')
    # Row k lists the neighbours of node k, as objects with an id. Anything else becomes an edge
    # without a target, which the builder refuses.
    edges_from_rows: list[_JsonObject] = []
    for name, row in zip(names, rows, strict=True):
        neighbours: list[Json] = row if isinstance(row, list) else [None]
        for neighbour in neighbours:
            target = neighbour.get("id") if isinstance(neighbour, dict) else None
            edges_from_rows.append(_flatten(neighbour) | {"source": name, "target": target})
    return edges_from_rows


def _edge_object(edge: Json) -> _JsonObject:
    """Give an edge as a flat object, even if it is written as a list such as ``["a", "b", 2]``."""
    if not isinstance(edge, list):
        return _flatten(edge)
    # Of several further items, none is known to be the weight. As a list they are no number.
    items = [*edge[:2], edge[2:]] if len(edge) > 3 else edge
    return dict(zip(("source", "target", "weight"), items, strict=False))


def _edge_ends(edge: _JsonObject) -> list[Json]:
    """Give an edge's ``source`` and ``target``, or a like pair such as ``from`` and ``to``."""
    end_keys = ["source", "target"]
    if "source" not in edge:
        keys = list(edge)
        if pair := find_end_headings(keys, allow_vague=True):
            end_keys = [keys[pair.tail], keys[pair.head]]
    ends = [edge.get(key) for key in end_keys]
    # D3 replaces each end with its node once a layout has run.
    return [end.get("id", end.get("index")) if isinstance(end, dict) else end for end in ends]


def _resolve_ends(
    ends: list[Json], names: list[str], notes: list[str], *, nodes_have_ids: bool
) -> list[str]:
    """Give the agent at each end, deciding for the whole file whether ends are ids or indices.

    D3 and networkx 1 write ``"source": 0`` for the first node in the list. Read as an id, that
    would add an agent named 0. Ids win where all ends match one, and a partial match is refused.
    """
    as_ids = list(map(json_text, ends))
    known_names = set(names)
    indices = [parse_count(end) if isinstance(end, Numeral) else None for end in ends]
    as_indices = [names[index] for index in indices if index is not None and index < len(names)]
    if len(as_indices) < len(ends):
        if names and not nodes_have_ids and not known_names.issuperset(filter(None, as_ids)):
            raise InputError('its links match no node\'s name or place. Give every node an "id".')
        return as_ids
    if as_indices == as_ids or (nodes_have_ids and known_names.issuperset(as_ids)):
        return as_ids
    if nodes_have_ids and not known_names.isdisjoint(as_ids):
        raise InputError(
            "its links could refer to nodes by id or by place in the list, and some match no id. "
            "Declare every node, and write ids in the links."
        )
    notes.append("links refer to places in the list of nodes, counted from 0")
    return as_indices
