"""Read Graphviz's DOT language, such as ``digraph { a -> b -> {c d} [weight=2] }``.

A *group* is what stands on one side of an arrow: a node, or all the nodes in a subgraph's braces.
An arrow joins every node on its left to every node on its right. pygraphviz would need Graphviz's C
library, and no library would apply our limit on the edges that groups stand for.
"""

import itertools
import math

from ...basics.errors import InputError
from ..cautions import caution
from ..files.numerals import any_number
from ..files.problems import line_at
from .dot_tokens import tokenise_dot
from .graph_builder import GraphBuilder
from .listed_graph import ListedGraph
from .weights import WeightRequest

_NodeSet = dict[str, None]
"""Names of nodes, in a dict that serves as a set which keeps its order."""
_WeightRecord = dict[str, float]
"""The attributes of one edge that may be its weight, as ``EdgeAttributes`` keeps them."""

_LAYOUT_EDGES_CAUTION = caution(
    "kept what has weight 0 or is invisible, as in DOT those steer the layout; "
    "remove the edges that are no links"
)

_MAX_DEPTH = 100
"""Each level of subgraphs takes four calls, so this stays well within Python's limit of 1000."""

_MAX_GROUP_EDGES = 2_000_000
"""The edges that a file may stand for, beyond one for each of its characters.

Two groups multiply, so a short file could otherwise stand for billions. The size is a rough choice:
it allows two groups of over a thousand nodes, and keeps the work to seconds.
"""


def dot_graph(text: str, weight_request: WeightRequest | None) -> ListedGraph:
    """Read the one graph in a DOT file. It is directed if it is a ``digraph``."""
    return _DotParser(text, weight_request).parse_graph()


class _DotParser:
    """A recursive-descent parser that looks one token ahead, and reports to a ``GraphBuilder``.

    ``members`` collects the nodes that the enclosing block mentions, since that block may be a
    group. ``depth`` counts the subgraphs around it.
    """

    def __init__(self, text: str, weight_request: WeightRequest | None) -> None:
        self._text = text
        self._tokens = tokenise_dot(text)
        self._next_token = next(self._tokens)
        self._builder = GraphBuilder(weight_request)
        self._subgraph_members: dict[str, _NodeSet] = {}
        self._arrow = "--"
        self._work_done = 0
        self._has_dir_attribute = False
        # These are the defaults that `edge [...]` has set in each open block, outermost first,
        # and in each named subgraph, which may be opened again.
        self._open_defaults: list[_WeightRecord] = [{}]
        self._subgraph_defaults: dict[str, _WeightRecord] = {}
        # This is None unless the graph is strict.
        self._strict_records: dict[tuple[str, str], _WeightRecord] | None = None

    def parse_graph(self) -> ListedGraph:
        """Parse the whole file: ``[strict] (graph | digraph) [name] { ... }``."""
        if self._accept("strict"):
            self._strict_records = {}
        if self._accept("digraph"):
            self._arrow = "->"
        else:
            self._expect("graph")
        if self._next_is("name"):
            self._parse_name()
        self._parse_block({}, depth=0)
        self._accept(";")
        if self._next_is("strict", "graph", "digraph"):
            raise InputError("it holds several graphs. Save the one you want in its own file.")
        self._expect("end")
        if self._has_dir_attribute:
            self._builder.notes.append(
                caution(f"ignored dir=, which only draws; links follow {self._arrow}")
            )
        return self._builder.build(one_way=self._arrow == "->", weight_defaults_to_one=True)

    def _next_is(self, *symbols: str) -> bool:
        return self._next_token.symbol in symbols

    def _accept(self, *symbols: str) -> bool:
        """Consume the next token if it is one of these, and tell whether it was."""
        if accepted := self._next_is(*symbols):
            self._next_token = next(self._tokens)
        return accepted

    def _expect(self, symbol: str) -> str:
        """Consume the next token and give its text, or refuse the file if it is another symbol."""
        token = self._next_token
        if not self._accept(symbol):
            expected = {"name": "a name", "end": "the end of the file"}.get(symbol, repr(symbol))
            raise InputError(
                f"line {line_at(self._text, token.offset)} is not valid DOT: expected {expected}. "
                "Check the braces, and put quotes around names with punctuation."
            )
        return token.text

    def _parse_name(self) -> str:
        """Parse a name, which may be written in parts: ``"New " + "York"``."""
        parts = [self._expect("name")]
        while self._accept("+"):
            parts.append(self._expect("name"))
        return "".join(parts)

    def _parse_block(self, members: _NodeSet, depth: int) -> None:
        """Parse the statements between braces. Of the defaults, only those for edges are kept."""
        if depth > _MAX_DEPTH:
            raise InputError("its subgraphs nest too deeply. Export a flat graph.")
        self._expect("{")
        while not self._accept("}"):
            if self._next_is("end"):
                self._expect("}")
            elif self._accept("edge"):
                self._update_records([self._open_defaults[-1]], self._parse_attributes())
            elif self._accept("graph", "node"):
                self._parse_attributes()
            elif not self._accept(";", ","):
                self._parse_statement(members, depth)

    def _parse_statement(self, members: _NodeSet, depth: int) -> None:
        """Parse one group, or a chain such as ``a -> {b c} -> d``, with any attributes after it."""
        is_node_statement = self._next_is("name")
        tails = self._parse_group(members, depth)
        records: list[_WeightRecord] = []
        while self._next_is("--", "->"):
            is_node_statement = False
            self._expect(self._arrow)
            heads = self._parse_group(members, depth)
            self._count_work(len(tails) * len(heads))
            for tail, head in itertools.product(tails, heads):
                self._builder.add_edge(tail, head)
                if edge_attributes := self._builder.edge_attributes:
                    # The attributes follow the whole chain, so each record is filled in below.
                    edge_attributes.records[-1] = self._start_record(tail, head)
                    records.append(edge_attributes.records[-1])
            tails = heads
        attributes = self._parse_attributes()
        self._update_records(records, attributes)
        if is_node_statement and tails:
            self._describe_node(tails[0], attributes)

    def _describe_node(self, name: str, attributes: dict[str, str]) -> None:
        """Keep a position such as ``pos="1,2!"``, and notice a label that is not the name."""
        x, _, rest = attributes.get("pos", "").rstrip("!").partition(",")
        self._builder.place_node(name, {"x": x, "y": rest.partition(",")[0]})
        # In a label, \N stands for the node's name.
        self._builder.has_labels |= attributes.get("label", name) not in (name, "\\N")

    def _start_record(self, tail: str, head: str) -> _WeightRecord:
        """Give a new edge's record, filled with the defaults of the open blocks.

        In a strict graph, a repeat is the same edge, so it gets that edge's record to update.
        """
        record = {name: value for block in self._open_defaults for name, value in block.items()}
        if self._strict_records is None:
            return record
        pair = (head, tail) if self._arrow == "--" and head < tail else (tail, head)
        return self._strict_records.setdefault(pair, record)

    def _update_records(self, records: list[_WeightRecord], attributes: dict[str, str]) -> None:
        """Copy the attributes that may be weights into each record, if weights are asked for."""
        if records and self._builder.edge_attributes:
            candidates = self._builder.edge_attributes.pick_candidates(attributes)
            if any(key[:1].isdigit() and not value for key, value in attributes.items()):
                # An unquoted 0,5 has fallen apart into a 0 and an attribute named 5.
                candidates = dict.fromkeys(candidates, math.nan)
            for record in records:
                record.update(candidates)

    def _count_work(self, items: int) -> None:
        """Count edges or nodes that are about to be made, and refuse a file that makes too many."""
        self._work_done += items
        if self._work_done > _MAX_GROUP_EDGES + len(self._text):
            raise InputError(
                f"its groups in braces stand for more than {_MAX_GROUP_EDGES:,} edges. "
                "Write the network as a list of edges."
            )

    def _parse_group(self, members: _NodeSet, depth: int) -> list[str]:
        """Give the nodes on one side of an arrow, and add them to the enclosing block's members."""
        is_subgraph = self._next_is("subgraph", "{")
        nodes = self._parse_subgraph(depth) if is_subgraph else self._parse_node_list()
        members |= nodes
        return list(nodes)

    def _parse_subgraph(self, depth: int) -> _NodeSet:
        """Give the nodes of ``{a b}`` or ``subgraph s {a b}``, with any that s had before."""
        nodes: _NodeSet = {}
        defaults: _WeightRecord = {}
        if self._accept("subgraph") and self._next_is("name"):
            title = self._parse_name()
            nodes = self._subgraph_members.setdefault(title, {})
            self._count_work(len(nodes))
            if self._builder.edge_attributes:
                defaults = self._subgraph_defaults.setdefault(title, defaults)
        if self._next_is("{"):
            self._open_defaults.append(defaults)
            self._parse_block(nodes, depth + 1)
            self._open_defaults.pop()
        return nodes

    def _parse_node_list(self) -> _NodeSet:
        """Give the nodes in ``a`` or ``a, b``. A statement such as ``rankdir=LR`` has none."""
        nodes: _NodeSet = {}
        while not nodes or (self._accept(",") and self._next_is("name")):
            name = self._parse_name()
            if self._accept("="):
                self._parse_name()
                break
            # A port, as in a:north, only says where on the node the edge is drawn.
            while self._accept(":"):
                self._parse_name()
            if not name:
                raise InputError("a node has an empty name. Give every node one.")
            self._builder.add_agent(name)
            nodes[name] = None
        return nodes

    def _parse_attributes(self) -> dict[str, str]:
        """Parse any lists such as ``[weight=2, color=red]``, and notice those that need a note."""
        attributes: dict[str, str] = {}
        while self._accept("["):
            while not self._accept("]"):
                key = self._parse_name()
                attributes[key] = self._parse_name() if self._accept("=") else ""
                self._accept(",", ";")
        self._builder.has_weights |= "weight" in attributes
        self._has_dir_attribute |= "dir" in attributes
        may_be_only_for_layout = (
            any_number(attributes.get("weight", "")) == 0 or attributes.get("style") == "invis"
        )
        if may_be_only_for_layout and _LAYOUT_EDGES_CAUTION not in self._builder.notes:
            self._builder.notes.append(_LAYOUT_EDGES_CAUTION)
        return attributes
