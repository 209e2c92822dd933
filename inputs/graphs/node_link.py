"""Graphs in JSON: node-link as networkx, D3, Cytoscape and graphology write it."""

from ...basics.errors import InputError
from ..files.json_data import Json, Numeral, json_text
from ..files.numerals import count_of
from ..files.problems import quoted
from .edge_header import named_ends
from .listed_graph import GraphBuilder, ListedGraph, numbered
from .neighbour_lists import lists_graph
from .weights import WeightRequest

Record = dict[str, Json]
_ONE_WAY = {
    **dict.fromkeys(("true", "1", "directed"), True),
    **dict.fromkeys(("false", "0", "undirected"), False),
}


def node_link_graph(document: Record, wanted: WeightRequest | None) -> ListedGraph:
    lists = [
        (name, list(map(json_text, each)))
        for name, each in document.items()
        if isinstance(each, list)
    ]
    named = [other for _, others in lists for other in others]
    if len(lists) == len(document) and named and all(document) and set(named) <= set(document):
        return lists_graph(lists, wanted, ["read each key as an agent, with its neighbours"])
    graph = _unwrapped(document)
    builder = GraphBuilder(wanted)
    nodes = _nodes(graph.get("nodes", graph.get("vertices")))
    key = next((key for key in ("id", "key") if any(key in node for node in nodes)), None)
    names = _node_names(nodes, key, builder)
    for name, node in zip(names, nodes, strict=True):
        builder.declare(name, node.get("label", node.get("name") if key else None))
        builder.place(name, _coordinates(node))
    links = _links(graph, names)
    ends = [end for link in links for end in _ends(link)]
    named = _end_names(ends, names, keyed=key is not None, notes=builder.notes)
    for link, tail, head in zip(links, named[::2], named[1::2], strict=True):
        builder.weighted |= "weight" in link or "value" in link
        builder.connect(tail, head, _direction(link), link)
    # In graphology's mixed graphs, edges are directed unless marked otherwise.
    return builder.graph(graph.get("type") == "mixed" or _direction(graph))


def _lowered(record: Record) -> Record:
    """Lower-case keys, and members of the wrappers that some tools put around attributes."""
    flat = {key.strip().lower(): value for key, value in record.items()}
    for wrapper in ("data", "attributes", "position", "options"):
        if isinstance(inner := flat.get(wrapper), dict):
            flat = {key.lower(): value for key, value in inner.items()} | flat
    return flat


def _unwrapped(document: Record) -> Record:
    graph = _lowered(document)
    for wrapper in ("graph", "elements"):
        if "nodes" not in graph and isinstance(inner := graph.get(wrapper), dict):
            graph |= _lowered(inner)
    return graph


def _direction(record: Record) -> bool | None:
    if (word := record.get("directed")) is not None:
        if json_text(word).lower() not in _ONE_WAY:
            raise InputError(f'"directed" is {quoted(json_text(word))}. Write true or false.')
        return _ONE_WAY[json_text(word).lower()]
    if isinstance(undirected := record.get("undirected"), bool):
        return not undirected
    kind = json_text(record.get("type")).lower()
    return _ONE_WAY[kind] if kind in ("directed", "undirected") else None


def _nodes(nodes: Json) -> list[Record]:
    if isinstance(nodes, dict):
        return [_record(node) | {"id": name} for name, node in nodes.items()]
    if not isinstance(nodes, list | None):
        raise InputError('its "nodes" are not a list. Give a list of objects with an "id".')
    return [_lowered(node) if isinstance(node, dict) else {"id": node} for node in nodes or []]


def _record(value: Json) -> Record:
    return _lowered(value) if isinstance(value, dict) else {}


def _node_names(nodes: list[Record], key: str | None, builder: GraphBuilder) -> list[str]:
    if key or not nodes:
        return [json_text(node.get(key or "id")) for node in nodes]
    names = [json_text(node.get("name", node.get("label"))) for node in nodes]
    if all(names) and len(set(names)) == len(names):
        builder.notes.append("nodes have no id, so agents are known by their distinct names")
        return names
    builder.notes.append("nodes have no id or distinct names, so agents are numbered from 0")
    return numbered(len(nodes), 0)


def _coordinates(node: Record) -> dict[str, object]:
    place = node.get("pos")
    return {"x": place[0], "y": place[1]} if isinstance(place, list) and place[1:] else dict(node)


def _links(graph: Record, names: list[str]) -> list[Record]:
    given = [links for key in ("links", "edges") if isinstance(links := graph.get(key), list)]
    if len(given) == 2 and all(given) and given[0] != given[1]:
        raise InputError('it has both "links" and "edges". Keep one.')
    if given:
        return [_link(link) for link in max(given, key=len)]
    rows = graph.get("adjacency")
    if isinstance(rows, list) and len(rows) == len(names):
        return [
            _record(entry) | {"source": name, "target": _neighbour(entry)}
            for name, row in zip(names, rows, strict=True)
            for entry in (row if isinstance(row, list) else [None])
        ]
    raise InputError('it has no list of "links" or "edges". Export node-link JSON.')


def _neighbour(entry: Json) -> Json:
    return entry.get("id") if isinstance(entry, dict) else None


def _link(link: Json) -> Record:
    if isinstance(link, list):
        # Of several further items, none is known to be the weight.
        items = [*link[:2], link[2:]] if len(link) > 3 else link
        return dict(zip(("source", "target", "weight"), items, strict=False))
    return _record(link)


def _ends(link: Record) -> list[Json]:
    keys = ["source", "target"]
    if "source" not in link and (places := named_ends(list(link), vague=True)):
        keys = [list(link)[place] for place in places]
    ends = [link.get(key) for key in keys]
    # D3 replaces each end with its node once a layout has run.
    return [end.get("id", end.get("index")) if isinstance(end, dict) else end for end in ends]


def _end_names(ends: list[Json], names: list[str], *, keyed: bool, notes: list[str]) -> list[str]:
    """Ends are ids, or places in the list of nodes as D3 and networkx 1 have them."""
    spelled, known = list(map(json_text, ends)), set(names)
    places = [count_of(end) if isinstance(end, Numeral) else None for end in ends]
    placed = [names[place] for place in places if place is not None and place < len(names)]
    if len(placed) < len(ends):
        if names and not keyed and not known.issuperset(filter(None, spelled)):
            raise InputError('its links match no node\'s name or place. Give every node an "id".')
        return spelled
    if placed == spelled or (keyed and known.issuperset(spelled)):
        return spelled
    if keyed and not known.isdisjoint(spelled):
        raise InputError(
            "its links could refer to nodes by id or by place in the list, and some match no id. "
            "Declare every node, and write ids in the links."
        )
    notes.append("links refer to places in the list of nodes, counted from 0")
    return placed
