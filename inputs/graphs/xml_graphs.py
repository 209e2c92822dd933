"""GraphML and GEXF, streamed. networkx refuses a graph that mixes directions."""

import math
from typing import NoReturn
from xml.parsers import expat

from ...basics.errors import InputError
from ..cautions import caution
from ..files.problems import quoted
from .listed_graph import GraphBuilder, ListedGraph
from .weights import EdgeAttributes, WeightRequest

_ONE_WAY = {
    **dict.fromkeys(("directed", "true", "1"), True),
    **dict.fromkeys(("undirected", "mutual", "false", "0"), False),
}
_MAX_DEPTH = 200


def xml_graph(text: str, wanted: WeightRequest | None) -> ListedGraph:
    builder = GraphBuilder(wanted)
    reader = _WeightReader(builder, builder.attributes) if builder.attributes else _Reader(builder)
    parser = expat.ParserCreate()
    parser.buffer_text = True
    parser.StartElementHandler = reader.start
    parser.EndElementHandler = reader.end
    parser.CharacterDataHandler = reader.characters
    parser.EntityDeclHandler = parser.AttlistDeclHandler = _refuse_declarations
    stripped = text.lstrip()
    try:
        parser.Parse(stripped, True)
    except expat.ExpatError as error:
        line = error.lineno + text.count("\n", 0, len(text) - len(stripped))
        raise InputError(
            f"line {line} is not valid XML ({expat.ErrorString(error.code)}). "
            "Correct it, or export the file again."
        ) from None
    return reader.graph()


def _refuse_declarations(*_: object) -> NoReturn:
    raise InputError(
        "it declares XML entities or defaults, which can exhaust the memory. Remove its DOCTYPE."
    )


def _direction(word: str | None, default: bool | None) -> bool | None:
    # Gephi writes "mixed" where each edge states its own direction.
    if word is None or word == "mixed":
        return default
    if word.strip().casefold() not in _ONE_WAY:
        raise InputError(f"{quoted(word)} is no direction. Write directed or undirected.")
    return _ONE_WAY[word.strip().casefold()]


class _Reader:
    def __init__(self, builder: GraphBuilder) -> None:
        self.builder = builder
        self.one_way: bool | None = None
        self._open: list[str] = []
        self._defaults: list[bool | None] = []
        self._nodes: list[tuple[str, dict[str, object]]] = []
        self._titles: dict[str, str] = {}
        self._edge_titles: dict[str, str] = {}
        self._graphs = 0
        self._key = ""
        self._text: list[str] = []

    def graph(self) -> ListedGraph:
        return self.builder.graph(self.one_way)

    def start(self, tag: str, attributes: dict[str, str]) -> None:
        tag = tag.rpartition(":")[2].lower()
        if not self._open and tag not in ("graphml", "gexf"):
            raise InputError(f"this is XML ({quoted(tag)}), but not GraphML or GEXF. Export one.")
        if len(self._open) > _MAX_DEPTH:
            raise InputError("its elements nest too deeply. Export a flat graph.")
        if "data" in self._open or self._open[-1:] == ["foreign"]:
            # Tools keep their own markup inside data, and its nodes are not agents.
            if tag == "geometry" and self._nodes and "y" in attributes:
                self.builder.place(self._nodes[-1][0], dict(attributes), y_down=True)
            tag = "foreign"
        elif tag == "edge":
            self._start_edge(attributes)
        elif tag == "node":
            name = self.builder.declare(attributes.get("id", "").strip(), attributes.get("label"))
            self._nodes.append((name, {}))
        elif tag == "graph":
            self._start_graph(attributes)
        elif tag == "hyperedge":
            raise InputError("it has hyperedges. Replace each with edges between two agents.")
        elif tag in ("key", "attribute"):
            title = attributes.get("attr.name") or attributes.get("title", "")
            if attributes.get("for") != "node" and self._key != "node":
                self._edge_titles[attributes.get("id", "")] = title
            if "edge" in (attributes.get("for"), self._key):
                self.builder.weighted |= title.casefold() == "weight"
            else:
                self._titles[attributes.get("id", "")] = title.casefold()
        elif tag in ("data", "attributes"):
            self._key, self._text = attributes.get("key") or attributes.get("class", ""), []
        elif tag == "attvalue" and "edge" in self._open:
            self._describe(
                attributes.get("for") or attributes.get("id", ""), attributes.get("value")
            )
        elif tag == "attvalue" and self._nodes:
            self._keep(attributes.get("for") or attributes.get("id", ""), attributes.get("value"))
        elif tag == "position" and self._nodes:
            self._nodes[-1][1].update(attributes)
        self._open.append(tag)

    def characters(self, text: str) -> None:
        if self._open[-1] == "data":
            self._text.append(text)

    def end(self, _: str) -> None:
        tag = self._open.pop()
        if tag == "data" and self._open[-1] == "node":
            self._keep(self._key, "".join(self._text).strip())
        elif tag == "data" and self._open[-1] == "edge":
            self._describe(self._key, "".join(self._text))
        elif tag == "node":
            name, attributes = self._nodes.pop()
            self.builder.labelled |= attributes.get("label") not in (None, "", name)
            self.builder.place(name, attributes)
        elif tag == "graph":
            self._defaults.pop()

    def _describe(self, key: str, value: str | None) -> None:
        self.builder.describe(self._edge_titles.get(key) or key, value)

    def _keep(self, key: str, value: str | None) -> None:
        self._nodes[-1][1][self._titles.get(key) or key.casefold()] = value

    def _start_graph(self, attributes: dict[str, str]) -> None:
        word = attributes.get("edgedefault") or attributes.get("defaultedgetype")
        if self._defaults:
            note = caution("flattened nested graphs; the nodes that hold them are agents too")
            if note not in self.builder.notes:
                self.builder.notes.append(note)
            self._defaults.append(_direction(word, self._defaults[-1]))
            return
        self._graphs += 1
        if self._graphs > 1:
            raise InputError("it holds several graphs. Save the one you want in its own file.")
        self.one_way = _direction(word, None)
        self._defaults.append(self.one_way)
        if attributes.get("mode") == "dynamic":
            self.builder.notes.append(caution("ignored the times: every edge is always present"))

    def _start_edge(self, attributes: dict[str, str]) -> None:
        word = attributes.get("directed" if self._open[0] == "graphml" else "type")
        self.builder.weighted |= "weight" in attributes
        self.builder.connect(
            attributes.get("source", "").strip(),
            attributes.get("target", "").strip(),
            _direction(word, self._defaults[-1] if self._defaults else None),
        )
        self.builder.describe("weight", attributes.get("weight"))


class _WeightReader(_Reader):
    """Also follows the edges' attributes, which a reading without weights need not pay for."""

    def __init__(self, builder: GraphBuilder, attributes: EdgeAttributes) -> None:
        super().__init__(builder)
        self._attributes = attributes
        self._is_gexf = False
        self._names: dict[str, str] = {}
        self._declaring: str | None = None
        self._fallbacks: dict[str, float] = {}
        self._edges: list[dict[str, float]] = []

    def graph(self) -> ListedGraph:
        return self.builder.graph(self.one_way, default_is_one=self._is_gexf)

    def start(self, tag: str, attributes: dict[str, str]) -> None:
        super().start(tag, attributes)
        tag, key = self._open[-1], attributes.get("id", "")
        self._is_gexf = self._open[0] == "gexf"
        if tag == "edge":
            self._edges.append(self._attributes.records[-1])
            if "weight" in attributes:
                self._give("weight", attributes["weight"])
        elif tag in ("key", "attribute"):
            self._declaring = None
            if (attributes.get("for", "all") if tag == "key" else self._key) in ("edge", "all"):
                name = attributes.get("attr.name") or attributes.get("title") or key
                self._names[key] = self._declaring = name
        elif tag == "default":
            self._text = []
        elif tag == "attvalue" and self._edges:
            key = attributes.get("for") or key
            self._give(self._names.get(key, key), attributes.get("value", ""))

    def characters(self, text: str) -> None:
        if self._open[-1] in ("data", "default"):
            self._text.append(text)

    def end(self, _: str) -> None:
        tag = self._open[-1]
        super().end(tag)
        if tag == "data" and self._open[-1] == "edge":
            self._give(self._names.get(self._key, self._key), "".join(self._text))
        elif tag == "default" and self._declaring:
            self._fallbacks |= self._attributes.sifted({self._declaring: "".join(self._text)})
        elif tag == "edge":
            record = self._edges.pop()
            record |= self._fallbacks | record

    def _give(self, name: str, text: str) -> None:
        record = self._edges[-1]
        for weight in self._attributes.sifted({name: text}).values():
            # An edge whose weight changes with time has no one weight.
            record[name] = weight if record.get(name, weight) == weight else math.nan
