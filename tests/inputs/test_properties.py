import contextlib
import io

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import io as scipy_io
from scipy import sparse

from edgeveil.basics.errors import InputError
from edgeveil.inputs.graphs.graph_file import read_topology
from edgeveil.inputs.graphs.source import load_topology
from edgeveil.inputs.values.request import ValueRequest
from edgeveil.inputs.values.value_file import read_values

pytestmark = pytest.mark.filterwarnings("error")


def binary(write, content):
    stream = io.BytesIO()
    write(stream, content)
    return stream.getvalue()


SAMPLES = {
    "edges": b"# directed\nSource,Target,Type\n1,2,Directed\n2,3,Undirected\n",
    "spaced": b"% sym\n% 3 3 3\n1 2 0.5\n2 3 {}\n3 1 7\n1 4 2\n",
    "matrix": b";1;2;3\n1;0;1;0\n2;1;0;0,5\n3;0;1;0\n",
    "market": b"%%MatrixMarket matrix coordinate real symmetric\n3 3 2\n2 1 1\n3 2 4\n",
    "pajek": b'*Vertices 2\n1 "a" 0.1 0.2\n*Arcslist\n1 2\n*Edges\n1: 1 2\n*Matrix\n0 1\n1 0\n',
    "gml": b'graph [ directed 1 node [ id 1 label "a" x 1 y 2 ] edge [ source 1 target 2 ] ]',
    "dot": b'digraph g { 1 [pos="1,2"]; 1:p -> {2 <3>} subgraph s { a=b; "4" } }',
    "xml": b'<graphml><graph><node id="1"><data key="x">1</data></node>'
    b'<edge source="1" target="2"/></graph></graphml>',
    "json": b'{"nodes": [{"id": 1, "v": 2}, {"id": 2, "v": 3}], "links": [[1, 2]]}',
    "values": b"Loads\nbus\tvalue\n1\t1,5\n2\t1.000,5\n3\t7\n",
    "npy": binary(np.save, np.eye(3)),
    # The header of a .mat file holds the time of writing.
    "mat": b"MATLAB".ljust(116) + binary(scipy_io.savemat, {"s": {"A": sparse.eye_array(3)}})[116:],
}
PIECES = [bytes([byte]) for byte in b'\n\t ,;"#%*[]{}<>:-.0129ae\0\xff'] + [b"", b"nan", b"1e999"]
EDITS = st.lists(
    st.tuples(st.integers(0, 500), st.integers(0, 6), st.sampled_from(PIECES)), max_size=4
)
CELLS = st.sampled_from(["", "0", "1", "2", "3", "0.5", "1,5", "a", "b", "NA", "from", "to", "id"])


@pytest.fixture(scope="module")
def path(tmp_path_factory):
    return tmp_path_factory.mktemp("generated") / "input"


def check_read_or_refused(path, data):
    path.write_bytes(data)
    with contextlib.suppress(InputError):
        topology = read_topology(path)
        assert len(set(topology.names)) == topology.agents > 0
        assert all(topology.names)
        assert (topology.senders != topology.receivers).all()
    with contextlib.suppress(InputError):
        weighted = load_topology(path, 0, weighted=True)
        assert weighted.weights.shape == (weighted.links,)
        assert np.isfinite(weighted.weights).all()
    with contextlib.suppress(InputError):
        table, _ = read_values(path, ValueRequest(["1", "2", "3"]))
        assert len(table) == 3
        assert np.isfinite(table).all()


@given(st.binary(max_size=200))
def test_any_bytes_yield_a_result_or_our_own_error(path, data):
    check_read_or_refused(path, data)


@pytest.mark.parametrize("kind", SAMPLES)
@settings(max_examples=60)
@given(edits=EDITS)
@pytest.mark.slow
def test_a_damaged_file_yields_a_result_or_our_own_error(path, kind, edits):
    data = SAMPLES[kind]
    for place, length, piece in edits:
        start = place % len(data)
        data = data[:start] + piece + data[start + length :]
    check_read_or_refused(path, data)


@settings(max_examples=200)
@given(st.lists(st.lists(CELLS, max_size=5), max_size=5), st.sampled_from(" ,;\t"))
def test_any_small_table_yields_a_result_or_our_own_error(path, rows, separator):
    check_read_or_refused(path, "\n".join(map(separator.join, rows)).encode())


@settings(max_examples=200)
@given(
    st.lists(st.tuples(st.integers(1, 6), st.integers(1, 6)), min_size=1, max_size=6),
    st.sampled_from(["", "bus"]),
    st.sampled_from(["{} {}", "{},{}", "{};{};0,5", "{}\t{}\t1"]),
)
def test_an_edge_list_is_read_exactly_or_refused(path, pairs, prefix, row):
    named = [(f"{prefix}{tail}", f"{prefix}{head}") for tail, head in pairs]
    path.write_text("\n".join(row.format(*pair) for pair in named))
    with contextlib.suppress(InputError):
        topology = read_topology(path, directed=True)
        if any("adjacency matrix" in note for note in topology.notes):
            assert {name for pair in named for name in pair} == {"1"}
        else:
            links = {topology.ends(link) for link in range(topology.links)}
            assert links == {(tail, head) for tail, head in named if tail != head}


@given(st.lists(st.floats(allow_nan=False, allow_infinity=False), min_size=3, max_size=3))
def test_values_read_back_to_the_last_bit(path, numbers):
    path.write_text("".join(f"{name},{x!r}\n" for name, x in zip("cab", numbers, strict=True)))
    assert read_values(path, ValueRequest(["c", "a", "b"]))[0].ravel().tolist() == numbers
