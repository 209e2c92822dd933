"""Read GraphML and GEXF as a stream. networkx's readers refuse a graph that mixes directions.

The two formats are alike enough for one reader. Each declares an attribute once, with an id and a
*title*, and its nodes and edges then give values by that id::

    GraphML  <key id="d0" for="edge" attr.name="weight"/>
             <edge source="a" target="b"><data key="d0">2</data></edge>
    GEXF     <attributes class="edge"><attribute id="0" title="km"/></attributes>
             <edge source="a" target="b"><attvalues><attvalue for="0" value="2"/></attvalues></edge>
"""

import math
from typing import NamedTuple, NoReturn
from xml.parsers import expat

from ...basics.errors import InputError
from ..cautions import caution
from ..files.problems import quoted
from .graph_builder import GraphBuilder
from .listed_graph import ListedGraph
from .weights import EdgeAttributes, WeightRequest

_ONE_WAY_WORDS = {
    **dict.fromkeys(("directed", "true", "1"), True),
    **dict.fromkeys(("undirected", "mutual", "false", "0"), False),
}

_MAX_DEPTH = 200
"""A rough bound, far above real files. Each element searches the open ones, so depth costs time."""

_FOREIGN = "foreign"
"""This replaces the tag of any element inside ``<data>``, where tools keep their own markup."""


def xml_graph(text: str, weight_request: WeightRequest | None) -> ListedGraph:
    """Read the one graph in a GraphML or GEXF file."""
    builder = GraphBuilder(weight_request)
    if builder.edge_attributes:
        reader = _WeightedXmlReader(builder, builder.edge_attributes)
    else:
        reader = _XmlGraphReader(builder)
    parser = expat.ParserCreate()
    parser.buffer_text = True
    parser.StartElementHandler = reader.start_element
    parser.EndElementHandler = reader.end_element
    parser.CharacterDataHandler = reader.add_text
    parser.EntityDeclHandler = _refuse_declarations
    parser.AttlistDeclHandler = _refuse_declarations
    # XML allows nothing before its declaration, not even a blank line.
    stripped = text.lstrip()
    try:
        parser.Parse(stripped, True)
    except expat.ExpatError as error:
        line = error.lineno + text.count("\n", 0, len(text) - len(stripped))
        raise InputError(
            f"line {line} is not valid XML ({expat.ErrorString(error.code)}). "
            "Correct it, or export the file again."
        ) from None
    return reader.build_graph()


def _refuse_declarations(*_: object) -> NoReturn:
    """Refuse entities and default attributes, by which a tiny file can expand to gigabytes."""
    raise InputError(
        "it declares XML entities or defaults, which can exhaust the memory. Remove its DOCTYPE."
    )


def _parse_direction(word: str | None, *, default: bool | None) -> bool | None:
    """Tell whether a word such as ``directed`` means one-way, or give the default without one."""
    # Gephi writes "mixed" where each edge states its own direction.
    if word is None or word == "mixed":
        return default
    if word.strip().casefold() not in _ONE_WAY_WORDS:
        raise InputError(f"{quoted(word)} is no direction. Write directed or undirected.")
    return _ONE_WAY_WORDS[word.strip().casefold()]


class _OpenNode(NamedTuple):
    """A node whose end tag is still to come, with the values so far by their lower-case titles."""

    name: str
    values: dict[str, object]


class _XmlGraphReader:
    """Receives expat's events, and reports nodes and edges to a ``GraphBuilder``."""

    def __init__(self, builder: GraphBuilder) -> None:
        self._builder = builder
        self._has_graph = False
        self._graph_one_way: bool | None = None
        # A node may hold a graph of its own, so these are stacks, with the innermost last.
        self._open_tags: list[str] = []
        self._open_graphs_one_way: list[bool | None] = []
        self._open_nodes: list[_OpenNode] = []
        self._node_titles: dict[str, str] = {}
        self._edge_titles: dict[str, str] = {}
        # This is the key of the latest <data>, or the class of GEXF's latest <attributes>.
        self._key_or_class = ""
        self._text_pieces: list[str] = []

    def build_graph(self) -> ListedGraph:
        """Give the graph, once the whole file has been parsed."""
        return self._builder.build(one_way=self._graph_one_way)

    def start_element(self, tag: str, attributes: dict[str, str]) -> None:
        """Handle a start tag, whatever its namespace. Unknown elements are ignored."""
        tag = tag.rpartition(":")[2].lower()
        if not self._open_tags and tag not in ("graphml", "gexf"):
            raise InputError(f"this is XML ({quoted(tag)}), but not GraphML or GEXF. Export one.")
        if len(self._open_tags) > _MAX_DEPTH:
            raise InputError("its elements nest too deeply. Export a flat graph.")
        if "data" in self._open_tags or self._open_tags[-1:] == [_FOREIGN]:
            # Nodes in a tool's own markup are no agents. Only yEd's coordinates are of use.
            if tag == "geometry" and self._open_nodes and "y" in attributes:
                self._builder.place_node(self._open_nodes[-1].name, dict(attributes), y_down=True)
            tag = _FOREIGN
        elif tag == "edge":
            self._start_edge(attributes)
        elif tag == "node":
            node_id = attributes.get("id", "").strip()
            name = self._builder.declare_node(node_id, attributes.get("label"))
            self._open_nodes.append(_OpenNode(name, values={}))
        elif tag == "graph":
            self._start_graph(attributes)
        elif tag == "hyperedge":
            raise InputError("it has hyperedges. Replace each with edges between two agents.")
        elif tag in ("key", "attribute"):
            self._declare_attribute(attributes)
        elif tag in ("data", "attributes"):
            self._key_or_class = attributes.get("key") or attributes.get("class", "")
            self._text_pieces = []
        elif tag == "attvalue":
            key = attributes.get("for") or attributes.get("id", "")
            if "edge" in self._open_tags:
                self._note_edge_value(key, attributes.get("value"))
            elif self._open_nodes:
                self._keep_node_value(key, attributes.get("value"))
        elif tag == "position" and self._open_nodes:
            self._open_nodes[-1].values.update(attributes)
        self._open_tags.append(tag)

    def add_text(self, text: str) -> None:
        """Collect the text of a ``<data>``, which expat may deliver in pieces."""
        if self._open_tags[-1] == "data":
            self._text_pieces.append(text)

    def end_element(self, _: str) -> None:
        """Handle an end tag, at which a value or a node is complete."""
        tag = self._open_tags.pop()
        if tag == "data" and self._open_tags[-1] == "node":
            self._keep_node_value(self._key_or_class, "".join(self._text_pieces).strip())
        elif tag == "data" and self._open_tags[-1] == "edge":
            self._note_edge_value(self._key_or_class, "".join(self._text_pieces))
        elif tag == "node":
            name, values = self._open_nodes.pop()
            self._builder.has_labels |= values.get("label") not in (None, "", name)
            self._builder.place_node(name, values)
        elif tag == "graph":
            self._open_graphs_one_way.pop()

    def _declare_attribute(self, declaration: dict[str, str]) -> None:
        """Remember an attribute's title by its id: for nodes, for edges, or else for both."""
        key = declaration.get("id", "")
        title = declaration.get("attr.name") or declaration.get("title", "")
        applies_to = (declaration.get("for"), self._key_or_class)
        if "node" not in applies_to:
            self._edge_titles[key] = title
        if "edge" in applies_to:
            self._builder.has_weights |= title.casefold() == "weight"
        else:
            self._node_titles[key] = title.casefold()

    def _note_edge_value(self, key: str, value: str | None) -> None:
        """Let the builder see a value of the current edge, which may say that it is no link."""
        self._builder.note_if_absent(self._edge_titles.get(key) or key, value)

    def _keep_node_value(self, key: str, value: str | None) -> None:
        """Keep a value of the current node, which may be its label or a coordinate."""
        self._open_nodes[-1].values[self._node_titles.get(key) or key.casefold()] = value

    def _start_graph(self, attributes: dict[str, str]) -> None:
        """Take a graph's default direction. A nested graph merges into the one around it."""
        word = attributes.get("edgedefault") or attributes.get("defaultedgetype")
        if self._open_graphs_one_way:
            note = caution("flattened nested graphs; the nodes that hold them are agents too")
            if note not in self._builder.notes:
                self._builder.notes.append(note)
            one_way = _parse_direction(word, default=self._open_graphs_one_way[-1])
            self._open_graphs_one_way.append(one_way)
            return
        if self._has_graph:
            raise InputError("it holds several graphs. Save the one you want in its own file.")
        self._has_graph = True
        self._graph_one_way = _parse_direction(word, default=None)
        self._open_graphs_one_way.append(self._graph_one_way)
        if attributes.get("mode") == "dynamic":
            self._builder.notes.append(caution("ignored the times: every edge is always present"))

    def _start_edge(self, attributes: dict[str, str]) -> None:
        """Add an edge, with its own direction or else that of the innermost graph."""
        word = attributes.get("directed" if self._open_tags[0] == "graphml" else "type")
        default = self._open_graphs_one_way[-1] if self._open_graphs_one_way else None
        self._builder.has_weights |= "weight" in attributes
        self._builder.add_edge(
            attributes.get("source", "").strip(),
            attributes.get("target", "").strip(),
            _parse_direction(word, default=default),
        )
        self._builder.note_if_absent("weight", attributes.get("weight"))


class _WeightedXmlReader(_XmlGraphReader):
    """Also collects the values that may be weights, which a reading without them need not pay for.

    An edge's *record* holds those values by title, as ``EdgeAttributes`` keeps them.
    """

    def __init__(self, builder: GraphBuilder, edge_attributes: EdgeAttributes) -> None:
        super().__init__(builder)
        self._edge_attributes = edge_attributes
        self._is_gexf = False
        self._weight_titles: dict[str, str] = {}
        # This is the edge attribute to which a <default> would belong.
        self._title_being_declared: str | None = None
        self._default_record: dict[str, float] = {}
        self._open_records: list[dict[str, float]] = []

    def build_graph(self) -> ListedGraph:
        """Give the graph with its weights. Only GEXF defines a missing weight as 1."""
        return self._builder.build(
            one_way=self._graph_one_way, weight_defaults_to_one=self._is_gexf
        )

    def start_element(self, tag: str, attributes: dict[str, str]) -> None:
        """Also follow the declarations of edge attributes, and the values that stand in tags."""
        super().start_element(tag, attributes)
        tag = self._open_tags[-1]
        key = attributes.get("id", "")
        self._is_gexf = self._open_tags[0] == "gexf"
        if tag == "edge":
            self._open_records.append(self._edge_attributes.records[-1])
            if "weight" in attributes:
                self._record_value("weight", attributes["weight"])
        elif tag in ("key", "attribute"):
            self._title_being_declared = None
            applies_to = attributes.get("for", "all") if tag == "key" else self._key_or_class
            if applies_to in ("edge", "all"):
                title = attributes.get("attr.name") or attributes.get("title") or key
                self._weight_titles[key] = title
                self._title_being_declared = title
        elif tag == "default":
            self._text_pieces = []
        elif tag == "attvalue" and self._open_records:
            key = attributes.get("for") or key
            self._record_value(self._weight_titles.get(key, key), attributes.get("value", ""))

    def add_text(self, text: str) -> None:
        """Also collect the text of an attribute's ``<default>``."""
        if self._open_tags[-1] in ("data", "default"):
            self._text_pieces.append(text)

    def end_element(self, _: str) -> None:
        """Also store a finished value or default, and complete an edge with the defaults."""
        tag = self._open_tags[-1]
        super().end_element(tag)
        if tag == "data" and self._open_tags[-1] == "edge":
            title = self._weight_titles.get(self._key_or_class, self._key_or_class)
            self._record_value(title, "".join(self._text_pieces))
        elif tag == "default" and self._title_being_declared:
            default = {self._title_being_declared: "".join(self._text_pieces)}
            self._default_record |= self._edge_attributes.pick_candidates(default)
        elif tag == "edge":
            record = self._open_records.pop()
            for title, value in self._default_record.items():
                record.setdefault(title, value)

    def _record_value(self, title: str, text: str) -> None:
        """Put a value into the current edge's record, if its title may mean the weight."""
        record = self._open_records[-1]
        for weight in self._edge_attributes.pick_candidates({title: text}).values():
            # An edge whose weight changes with time has no one weight.
            record[title] = weight if record.get(title, weight) == weight else math.nan
