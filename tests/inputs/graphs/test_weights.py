import io
import json
from dataclasses import replace
from fractions import Fraction

import networkx as nx
import numpy as np
import openpyxl
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import io as scipy_io
from scipy import sparse

from edgeveil.basics.errors import InputError
from edgeveil.inputs.graphs.source import largest_component, load_topology

BANNER = "%%MatrixMarket matrix"
PATH = {"12": 0.5, "21": 0.5, "23": 2, "32": 2}
MATRIX = np.array([[0.5, 0.25, 0, 0], [0, 0, 2, 0], [-3, 1.125, 0, 7], [0.1, 0, 0, 0]])


@pytest.fixture
def load(saved):
    """Text or bytes are a file's content; anything else is passed as it is."""

    def topology(source, **options):
        graph = saved(source) if isinstance(source, str | bytes) else source
        return load_topology(graph, 0, **{"weighted": True} | options)

    return topology


def by_link(topology):
    return {"".join(topology.ends(link)): topology.weights[link] for link in range(topology.links)}


def dense(topology):
    return topology.matrix(topology.weights).toarray()


def binary(write, content):
    stream = io.BytesIO()
    write(stream, content)
    return stream.getvalue()


def write_workbook(stream, rows):
    book = openpyxl.Workbook()
    for row in rows:
        book.active.append(row)
    book.save(stream)


def xml(kind, declarations, first, second):
    edges = f'<edge source="1" target="2" {first}</edge><edge source="2" target="3" {second}</edge>'
    if kind == "gexf":
        declarations = f'<attributes class="edge">{declarations}</attributes>'
        return f"<gexf><graph>{declarations}{edges}</graph></gexf>"
    return f"<graphml>{declarations}<graph>{edges}</graph></graphml>"


def as_json(data):
    return lambda graph, path: path.write_text(json.dumps(data(graph)))


WRITERS = {
    "graphml": nx.write_graphml,
    "gexf": nx.write_gexf,
    "gml": nx.write_gml,
    "pajek": nx.write_pajek,
    "edgelist": nx.write_edgelist,
    "weighted-edgelist": nx.write_weighted_edgelist,
    "node-link": as_json(nx.node_link_data),
    "adjacency": as_json(nx.adjacency_data),
    "cytoscape": as_json(nx.cytoscape_data),
}


@pytest.mark.parametrize("directed", [False, True])
@pytest.mark.parametrize("kind", WRITERS)
def test_the_weights_that_networkx_writes_read_back_exactly(load, tmp_path, kind, directed):
    graph = nx.gnm_random_graph(12, 40, seed=3, directed=directed)
    weights = np.random.default_rng(0).normal(size=40).tolist()
    nx.set_edge_attributes(graph, dict(zip(graph.edges, weights, strict=True)), "weight")
    WRITERS[kind](graph, path := tmp_path / "graph")

    topology = load(path, directed=directed)

    assert np.array_equal(dense(topology), nx.to_numpy_array(graph))
    assert not any("ignored the weights" in note for note in topology.notes)
    assert np.array_equal(dense(load(graph)), nx.to_numpy_array(graph))
    assert load(path, directed=directed, weighted=False).weights is None


@pytest.mark.parametrize(
    "source",
    [
        "1 2 0.5\n2 3 2\n",
        "1 2 0,5\n2 3 2\n",
        "1 -- 2 0.5\n2 -- 3 2\n",
        "from;to;weight\n3;2;2\n1;2;0,5\n",
        "from to w\n1 2 0.5\n2 3 2\n1 2 .50\n3 3\n",
        "1 2 0.5\n2 1 0.5\n2 3 2\n3 2 2\n",
        "1 2 {'km': 9, 'weight': np.float64(0.5)}\n# note\n2 3 {'weight': 2, 'kind': 'a b'}\n",
        "Source,Target,Type,Weight,book\n1,2,Undirected,0.5,7\n2,3,Undirected,2,7\n",
        "from,to,value,weight\n1,2,8,0.5\n2,3,9,2\n",
        "from,to,km,W\n1,2,8,0.5\n2,3,9,2\n",
        "id,from,to,name,gain\n7,1,2,x,0.5\n8,2,3,y,2\n",
        ",source,target,gain\n0,1,2,0.5\n1,2,3,2\n",
        'from,to,weight\n1,2,"0,5"\nfrom,to,weight\n2,3,2\n',
        "[[1, 2, 0.5], [2, 3, 2]]",
        '[{"from": 1, "to": 2, "weight": 0.5}, {"weight": 2, "from": 2, "to": 3}]',
        '{"links": [[1, 2, 0.5], [2, 3, "2"]]}',
        binary(np.save, np.array([[1, 2, 0.5], [2, 3, 2], [3, 2, 2], [2, 1, 0.5]])),
        binary(scipy_io.savemat, {"edges": np.array([[1, 2, 0.5], [2, 3, 2]])}),
        binary(write_workbook, [["from", "to", "weight"], [1, 2, 0.5], [2, 3, 2]]),
        f"{BANNER} coordinate real symmetric\n3 3 2\n2 1 0.5\n3 2 2\n",
        f"{BANNER} array real symmetric\n3 3\nnan\n0.5\n0\n0\n2\n0\n",
        "*Vertices 3\n*Edges\n1 2 0.5 c Blue\n2 3 2\n",
        "*Vertices 3\n*Matrix\n0 0.5 0\n0.5 0 2\n0 2 0\n",
        "graph { 1 -- 2 [weight=0.5]; edge [weight=2]; node [weight=9]; 2 -- 3 }",
        "graph { edge [weight=2]; { edge [weight=.5]; 1 -- 2 } 2 -- 3 }",
        "graph { subgraph s { edge [weight=2] } 1 -- 2 [weight=0.5]; subgraph s { 2 -- 3 } }",
        "strict graph { 1 -- 2 -- 3 [weight=2]; 2 -- 1 [weight=0.5]; 3 -- 2 [color=red] }",
        xml(
            "graphml",
            '<key id="k" attr.name="weight"><default>2</default></key>'
            '<key id="n" for="node" attr.name="weight"><default>9</default></key>',
            '><data key="k"> 0.5 </data>',
            ">",
        ),
        xml(
            "gexf",
            '<attribute id="0" title="weight"><default>2</default></attribute>',
            '><attvalues><attvalue for="0" value="0.5"/></attvalues>',
            ">",
        ),
        [[1, 2, 0.5], [3, 2, 2]],
        [("1", "2", Fraction(1, 2)), ("2", "3", np.int8(2))],
        [(1, 2, {"weight": 0.5}), (2, 3, {"weight": 2})],
        nx.MultiGraph([(2, 3, {"weight": 2}), (1, 2, {"weight": 0.5}), (1, 2, {"weight": 0.5})]),
    ],
    ids=lambda source: "binary" if isinstance(source, bytes) else None,
)
def test_a_weighted_path_reads_the_same_however_it_is_given(load, source):
    assert by_link(load(source)) == PATH


@pytest.mark.parametrize(
    ("source", "column"),
    [
        ("from,to,weight,Gain\n1,2,8,0.5\n2,3,9,2\n", "gain"),
        ("1 2 8 0.5\n2 3 9 2\n", "4"),
        ("# u v km gain\n1 2 8 0.5\n2 3 9 2\n", "gain"),
        ("graph [ edge [ source 1 target 2 Gain 0.5 ] edge [ source 2 target 3 Gain 2 ] ]", "Gain"),
        ("graph { 1 -- 2 [len=0.5, weight=9]; 2 -- 3 [len=2] }", "len"),
        (
            xml(
                "gexf",
                '<attribute id="0" title="gain"><default>2</default></attribute>',
                'weight="9"><attvalue for="0" value="0.5"/>',
                ">",
            ),
            "gain",
        ),
        (nx.Graph([(1, 2, {"gain": 0.5, "weight": 9}), (2, 3, {"gain": 2})]), "gain"),
        ([[1, 2, 0.5], [2, 3, 2]], "3"),
    ],
)
def test_a_named_column_or_attribute_implies_weights(load, source, column):
    assert by_link(load(source, weighted=False, weight_column=column)) == PATH


@pytest.mark.parametrize(
    "source",
    [
        MATRIX,
        MATRIX.astype(object),
        sparse.coo_array(MATRIX),
        sparse.csc_matrix(MATRIX),
        sparse.dia_array(MATRIX),
        binary(np.savetxt, MATRIX),
        binary(np.save, MATRIX),
        binary(sparse.save_npz, sparse.csc_array(MATRIX)),
        binary(scipy_io.savemat, {"A": MATRIX}),
        binary(scipy_io.savemat, {"A": sparse.csc_array(MATRIX)}),
        binary(scipy_io.mmwrite, MATRIX),
        binary(scipy_io.mmwrite, sparse.coo_array(MATRIX)),
        binary(write_workbook, MATRIX.tolist()),
        json.dumps(MATRIX.tolist()),
        ";d;a;b;c\na;0;0,5;0,25;0\nb;0;0;0;2\nc;7;-3;1,125;0\nd;0;0,1;0;0\n",
        "*Vertices 4\n*Matrix\n" + binary(np.savetxt, MATRIX).decode(),
    ],
    ids=lambda source: type(source).__name__,
)
def test_a_matrix_entry_weighs_the_link_from_its_row_to_its_column(load, source):
    hollow = MATRIX - np.diag(MATRIX.diagonal())

    assert np.array_equal(dense(load(source)), hollow)
    assert np.array_equal(dense(load(source, transpose=True)), hollow.T)
    assert np.array_equal(dense(load(source, directed=False)), np.where(hollow, hollow, hollow.T))
    assert "an agent's own weight" in " ".join(load(source).notes)
    with pytest.raises(InputError, match="nothing to pick"):
        load(source, weight_column="3")


@pytest.mark.parametrize(
    "source",
    [
        np.array([[0, 2], [-2, 0]]),
        ",0,1\n0,0,2\n1,-2,0\n",
        "from,to,weight\n0,1,2\n1,0,-2\n",
        "graph { 0 -- 1 [weight=2]; 1 -- 0 [weight=-2] }",
        f"{BANNER} coordinate real skew-symmetric\n2 2 1\n2 1 -2\n",
        [[0, 1, 2], [1, 0, -2]],
    ],
)
def test_each_direction_of_an_undirected_pair_keeps_its_own_weight(load, source):
    topology = load(source)

    assert not topology.directed
    assert topology.weights.tolist() == [2, -2]
    assert "each link keeps its own" in topology.notes[-1]
    assert load(source, transpose=True).weights.tolist() == [-2, 2]
    assert load(source, directed=True).weights.tolist() == [2, -2]


@pytest.mark.parametrize(
    ("source", "options", "expected"),
    [
        ("a b 0\nb c -1\n", {"directed": True}, {"bc": -1}),
        (
            "# directed\na b 1\nb a 2\nb c 3\n",
            {"directed": False},
            {"ab": 1, "ba": 2, "bc": 3, "cb": 3},
        ),
        ("*Vertices 3\n*Arcs\n1 2 5\n*Edgeslist\n2 3\n", {}, {"12": 5, "23": 1, "32": 1}),
        ("*Vertices 3\n*Matrix\n0 5 0 0 0 0 0 0 0\n*Arcs\n2 3\n", {}, {"12": 5, "23": 1}),
        ("*Vertices 3 1\n*Matrix\n4 5\n", {}, {"12": 4, "13": 5, "21": 4, "31": 5}),
        ("% bip posweighted\n1 1 4\n", {}, {"L1R1": 4, "R1L1": 4}),
        ("digraph { a -> { b -> c [weight=3] } [weight=2] }", {}, {"ab": 2, "ac": 2, "bc": 3}),
        ("from;to;weight;km\na;b;1,125;0,5\n", {"directed": True}, {"ab": 1.125}),
        (np.zeros((1, 1)), {}, {}),
    ],
)
def test_weights_follow_the_links_that_are_made(load, source, options, expected):
    assert by_link(load(source, **options)) == expected


def test_repeated_entries_of_a_sparse_matrix_add_up_as_in_scipy(load):
    matrix = sparse.coo_array(([0.5, 0.5, 3], ([0, 0, 1], [1, 1, 2])), shape=(3, 3))

    assert by_link(load(binary(sparse.save_npz, matrix))) == {"01": 1, "12": 3}
    assert by_link(load(matrix)) == {"01": 1, "12": 3}


@pytest.mark.parametrize(
    ("source", "note"),
    [
        ("from,to,km\na,b,5\n", "only further one that holds numbers"),
        ("from,to,km,weight\na,b,5,6\n", "ignored other data in column 3 ('km')"),
        ("a;b;0,5\nb;c;2\n", "column 3 with decimal commas"),
        ("0;0,5\n0,5;0\n", "the matrix with decimal commas"),
        ("graph [ edge [ source 1 target 2 value 4 ] ]", "attribute 'value'"),
        (xml("gexf", "", 'weight="3">', ">"), "default weight, 1, for 1 edge"),
        ("graph { a -- b [weight=3]; b -- c }", "default weight, 1, for 1 edge"),
        ("0 1\n1 0\n", "every weight is 1"),
    ],
)
def test_the_notes_tell_what_was_assumed_about_weights(load, source, note):
    assert note in "; ".join(load(source).notes)


@pytest.mark.parametrize(
    ("source", "cause"),
    [
        ("a b\nb c\n", "has no weights"),
        ("graph { a -- b }", "has no weights"),
        ("*Vertices 2\n*Edges\n1 2\n", "has no weights"),
        (xml("gexf", "", ">", ">"), "has no weights"),
        (f"{BANNER} coordinate pattern general\n2 2 1\n1 2\n", "only a pattern"),
        ([["a", "b"]], "has no weights"),
        (nx.path_graph(3), "has no weights"),
        ("from,to,id\na,b,1\n", r"one of 3 \('id'\)"),
        ("from,to,r,x\na,b,1,2\n", r"one of 3 \('r'\), 4 \('x'\)"),
        (nx.Graph([(1, 2, {"km": 3, "kind": "x"})]), "`weight_column` with one of km\\."),
        (nx.Graph([(1, 2, {"w": 3, "value": 4})]), "one of w, value"),
        ("from,to,weight\na,b,1\nb,c,\n", "weight on line 3"),
        ("from,to,weight\na,b,1\nb,c,2 kg\n", "weight on line 3"),
        ("a b 1\nb c 1e999\n", "weight on line 2"),
        ("a b {'weight': 1}\nb c {'weight': nan}\n", "line 2"),
        ("a b {'weight': 1}\nb c {}\n", "from 'b' to 'c'"),
        ("from,to,weight\na,b,0,5\nb,c,1,5\nc,d,2\n", "line 2 has 4 cells"),
        ("from to weight km\na b 1 5\nb c 7\nc d 1 5\n", "line 3 has 3 cells"),
        ("a;b;1,125\nb;c;2\n", "comma or the point"),
        (";a;b\na;0;2\nb;1.125;0\n", r"in the matrix \(see line 3\)"),
        (xml("graphml", "", '><data key="weight">1</data>', ">"), "from '2' to '3'"),
        (xml("gexf", "", 'weight="1,5">', ">"), "from '1' to '2'"),
        (
            xml(
                "gexf",
                "",
                '><attvalue for="weight" value="1"/><attvalue for="weight" value="2"/>',
                ">",
            ),
            "from '1' to '2'",
        ),
        ("graph [ edge [ source 1 target 2 weight 1 weight 2 ] ]", "from '1' to '2'"),
        ("graph { 1 -- 2 [weight=0,5] }", "from '1' to '2'"),
        ('{"links": [[1, 2, 0, 0.5]]}', "from '1' to '2'"),
        ('{"links": [{"source": 1, "target": 2, "weight": true}]}', "from '1' to '2'"),
        ("*Vertices 2\n*Edges\n1 2 x\n", "from '1' to '2'"),
        (nx.Graph([(1, 2, {"weight": 10**400})]), "from '1' to '2'"),
        (np.array([[0, np.nan], [1, 0]]), "from '0' to '1'"),
        (np.array([[0, 1j], [1, 0]]), "real number"),
        (binary(scipy_io.savemat, {"A": np.array([[0, 1j], [1j, 0]])}), "complex"),
        (f"{BANNER} coordinate complex general\n2 2 1\n1 2 0 1\n", "complex"),
        ("a b 1\nb c 1\na b 2\n", "from 'a' to 'b' have different weights, 1.0 and 2.0"),
        ("*Vertices 2\n*Edges\n1 2 4\n*Arcs\n2 1 5\n", "from '2' to '1' have different"),
        (nx.MultiGraph([(1, 2, {"weight": 1}), (2, 1, {"weight": 2})]), "different weights"),
    ],
    ids=lambda case: "binary" if isinstance(case, bytes) else None,
)
def test_doubtful_weights_are_refused_only_when_asked_for(load, source, cause):
    with pytest.raises(InputError, match=cause):
        load(source)
    assert load(source, weighted=False).weights is None


@pytest.mark.parametrize(
    ("source", "column", "cause"),
    [
        ("from,to,gain\na,b,1\n", "gian", "Did you mean 'gain'"),
        ("from,to,gain\na,b,1\n", "2", "holds an end"),
        ("from,to,gain\na,b,1\n", " ", "is empty"),
        ("graph { a -- b [weight=2] }", "wieght", "Did you mean 'weight'"),
        ("graph { a -- b [len=2]; b -- c }", "len", "from 'b' to 'c'"),
    ],
)
def test_a_wrong_weight_column_is_refused(load, source, column, cause):
    with pytest.raises(InputError, match=cause):
        load(source, weight_column=column)


def test_triples_need_weights_to_be_asked_for(load):
    with pytest.raises(InputError, match='weights = "given"'):
        load([["a", "b", 2]], weighted=False)
    with pytest.raises(InputError, match="from 'b' to 'c'"):
        load([["a", "b", 2], ["b", "c"]])


def test_a_topology_keeps_its_weights_only_if_they_are_asked_for(load):
    topology = load(MATRIX)

    again = load(topology, weight_column="any")

    assert (by_link(again), again.notes) == (by_link(topology), topology.notes)
    assert load(topology, weighted=False).weights is None
    with pytest.raises(InputError, match="has no weights"):
        load(replace(topology, weights=None))


def test_the_largest_component_keeps_its_weights(load):
    assert by_link(largest_component(load([[0, 9, 7], [1, 2, 0.5], [2, 3, 2]]))[0]) == PATH


def test_karate_is_the_only_recipe_with_weights():
    topology = load_topology("karate", 0, weighted=True)

    assert np.array_equal(dense(topology), nx.to_numpy_array(nx.karate_club_graph()))
    with pytest.raises(InputError, match="'ring:5' has no weights"):
        load_topology("ring:5", 0, weighted=True)


@given(
    st.dictionaries(
        st.permutations("abcde").map(lambda p: p[0] + p[1]), st.integers(-3, 3), min_size=1
    ),
    st.booleans(),
    st.booleans(),
)
def test_weights_change_no_link_and_each_link_has_its_own(listed, directed, transpose):
    options = {"directed": directed, "transpose": transpose}
    expected = listed if directed else {pair[::-1]: listed[pair] for pair in listed} | listed

    topology = load_topology(
        [[*pair, listed[pair]] for pair in listed], 0, weighted=True, **options
    )

    assert by_link(topology) == {
        pair[:: -1 if transpose else 1]: expected[pair] for pair in expected
    }
    plain = load_topology([list(pair) for pair in listed], 0, **options)
    assert (plain.matrix() != topology.matrix()).nnz == 0
