"""Files that pass for a plain list of edges or a plain matrix, and are something else."""

import io
import json

import numpy as np
import pytest
from scipy import io as scipy_io

from edgeveil.basics.errors import InputError
from edgeveil.inputs.cautions import cautions_among
from edgeveil.inputs.graphs.source import load_topology

PATH, RING = "1-2 2-3 3-4", "1-2 1-4 2-3 3-4"
BUS = "{} {} {} 0 0 0 1 1 0 12.66 1 1.1 0.9"
BRANCH = "{} {} 0.1 0.2 0 0 0 0 0 0 {} -360 360"
BUSES = [BUS.format(bus, 1, 10 * bus) for bus in (1, 2, 3, 4)]
BRANCHES = [BRANCH.format(*row) for row in ((1, 2, 1), (2, 3, 1), (3, 4, 1), (4, 1, 0))]
CASE = "function mpc = feeder\nmpc.bus = [ % kW\n{};\n];\nmpc.branch = [\n{};\n];\n".format(
    ";\n".join(BUSES), ";\n".join(BRANCHES)
)


@pytest.fixture
def doubts(read):
    return lambda *file, **options: "; ".join(cautions_among(read(*file, **options).notes))


def ring_with(heading, on, off):
    return f"from,to,{heading}\n1,2,{on}\n2,3,{on}\n3,4,{on}\n4,1,{off}\n"


def ring_as(start, edge, end, on, off):
    ends = ((1, 2, on), (2, 3, on), (3, 4, on), (4, 1, off))
    return start + "".join(edge.format(*fields) for fields in ends) + end


def matlab(variables):
    scipy_io.savemat(stream := io.BytesIO(), variables)
    return stream.getvalue()


@pytest.mark.parametrize(
    "text",
    [
        ring_with("weight", 0.5, 0),
        ring_with("Weight", 2, "inf"),
        ring_with("in_service", "True", "False"),
        ring_with("In Service", "yes", "no"),
        ring_with("BR_STATUS", "1.0", "0.0"),
        ring_with("status", "closed", "OPEN"),
        ring_with("status", "in service", "out of service"),
        ring_with("out_of_service", 0, 1),
        ring_with("normally open", "", "Y"),
        "from;to;km;active\n1;2;0,5;1\n2;3;0;1\n3;4;1,5;1\n4;1;2;0\n",
        "pipe,from,to,status\na,1,2,Open\nb,2,3,Open\nc,3,4,Open\nd,4,1,Closed\n",
        "1 2 1\n2 3 1\n3 4 1\n4 1 0\n1 3 0\n",
        "1;2;0,5\n2;3;0,5\n3;4;1\n4;1;0,0\n",
        ring_as("", "{} {} {{'weight': {}}}\n", "", 2, 0.0),
        ring_as("", '{{"from": {}, "to": {}, "in_service": {}}}\n', "", "true", "false"),
        ring_as("*Vertices 4\n*Edges\n", "{} {} {}\n", "", 1, 0),
        ring_as("graph [", " edge [ source {} target {} weight {} ]", "]", 1, 0),
        ring_as(
            "<gexf><graph>", '<edge source="{}" target="{}" weight="{}"/>', "</graph></gexf>", 1, 0
        ),
        ring_as(
            '<graphml><key id="k" for="edge" attr.name="status"/><graph>',
            '<edge source="{}" target="{}"><data key="k">{}</data></edge>',
            "</graph></graphml>",
            1,
            0,
        ),
        json.dumps({"links": [[1, 2, 1], [2, 3, 1], [3, 4, 1], [4, 1, 0]]}),
        "\n".join(BRANCHES),
        CASE,
        matlab({"mpc": {"bus": np.loadtxt(BUSES), "branch": np.loadtxt(BRANCHES)}}),
        *(
            ",1,2,3,4\n1,0,2,x,x\n2,2,0,3,x\n3,x,3,0,1\n4,x,x,1,0\n".replace("x", mark)
            for mark in ("-1", "Inf", "-inf", "-9999", "99999", "1e9")
        ),
    ],
)
def test_what_is_no_link_is_left_out_and_said(edges, doubts, text):
    assert edges(text) == PATH
    assert "no link" in doubts(text)


def test_a_mark_in_an_array_is_no_link():
    matrix = np.array([[0, 2, np.inf], [2, 0, 1], [np.inf, 1, 0]])
    assert load_topology(matrix, 0).links == load_topology(matrix, 0, weighted=True).links == 4


def test_an_agent_whose_links_are_all_absent_stays(read):
    assert not read("from,to,weight\na,b,1\nb,c,0\n").connected


def test_a_weight_of_zero_one_way_makes_a_one_way_link(edges):
    assert edges("a b 1\nb a 0\nb c 1\nc b 0\nc a 1\na c 0\n") == "a>b b>c c>a"


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (ring_with("status", "built", "planned"), "out of service"),
        (ring_with("usable", "TRUE", "FALSE"), "out of service"),
        (ring_with("type", "line", "open tie"), "out of service"),
        (ring_with("weight", 2, "NA"), "without a weight"),
        (ring_with("capacity", 5, 0), "weight 0"),
        (ring_with("weight", 5, -1), "negative"),
        ("1 2 0\n2 3 10\n3 4 20\n4 1 30\n", "weight 0"),
        ("1 2 .1 1\n2 3 .2 1\n3 4 .1 1\n4 1 .3 0\n1 2 .1 1\n", "out of service"),
        (",1,2,3,4\n1,0,1,0,-1\n2,1,0,1,0\n3,0,1,0,1\n4,-1,0,1,0\n", "negative"),
        ("graph { 1 -- 2 -- 3 -- 4; 4 -- 1 [weight=0] }", "weight 0"),
    ],
)
def test_a_link_that_may_be_none_is_kept_and_doubted(edges, doubts, text, cause):
    assert edges(text) == RING
    assert cause in doubts(text)


@pytest.mark.parametrize(
    "text",
    [
        "1 2\n2 3\n3 4\n4 1\n",
        ring_with("status", 1, 1),
        ring_with("time", 5, 0),
        "1 2 .1 .2 0\n2 3 .1 .2 0\n3 4 .1 .2 0\n4 1 .1 .2 0\n1 2 .1 .2 0\n2 3 .1 .2 0\n",
        "node1,node2,start,end\n1,2,10,20\n2,3,20,30\n3,4,30,40\n4,1,40,50\n",
        "u,v,valid_from,valid_to\n1,2,10,20\n2,3,20,30\n3,4,30,40\n4,1,40,50\n",
        'node,neighbors\n1,"2,4"\n2,"1,3"\n3,"2,4"\n4,"1,3"\n',
        'id,x,adjacent\n1,7,"[2, 4]"\n2,8,[3]\n3,9,[4]\n4,5,[]\n',
        "1\t2;4\n2\t1;3\n3\t2;4\n4\t1;3\n",
        'neighbours,node\n"2, 4",1\n"2, 4",3\n',
        "1,2 4\n2,1 3\n3,2 4\n4,1 3\n",
        "node,neighbour1,neighbour2\n1,2,4\n2,1,3\n3,2,4\n4,1,3\n",
        '{"1": [2, 4], "2": [1, 3], "3": [2, 4], "4": [1, 3]}',
        '[{"id": 1, "peers": [2, 4]}, {"id": 2, "peers": [3]}, {"id": 3, "peers": [4]}]',
        "4\n1 2\n2 4\n2 2\n1 3\n3 2\n2 4\n4 2\n1 3\n",
        "0 4 shapes ID\n1 2\n2 4\n2 2\n1 3\n3 2\n2 4\n4 2\n1 3\n",
        "4 4\n2 4\n1 3\n2 4\n1 3\n",
        "1 Old mill\n2 Dam\n3 Weir\n4 Pond\n#\n1 2 feeds\n2 3\n3 4\n4 1\n",
        '"from" "to"\n"1" 1 2\n"2" 2 3\n"5" 3 4\n"7" 4 1\n',
        '"V1"\t"V2"\n"1"\t1\t2\n"2"\t2\t3\n"3"\t3\t4\n"4"\t4\t1\n',
        '"V1" "V2" "V3" "V4"\n"1" 0 1 0 1\n"2" 1 0 1 0\n"3" 0 1 0 1\n"4" 1 0 1 0\n',
        '"","X1","X2","X3","X4"\n"1",.4,.3,0,.3\n"2",.3,.4,.3,0\n"3",0,.3,.4,.3\n"4",.3,0,.3,.4\n',
        "1,2,3,4\n.4,.3,0,.3\n.3,.4,.3,0\n0,.3,.4,.3\n.3,0,.3,.4\n",
        "1,.4,.3,0,.3\n2,.3,.4,.3,0\n3,0,.3,.4,.3\n4,.3,0,.3,.4\n",
        '"who" "whom"\n"1" 1 2\n"2" 2 3\n"3" 3 4\n"4" 4 1\n',
        "0 4 shapes ID\n1 2 0.5\n2 3 0.5\n3 4 1\n4 1 1\n",
        "Source,Survey\nRevised,today\nwho,whom,km\n1,2,5\n2,3,5\n3,4,5\n4,1,6\n",
        "Year,2024\n,1,2,3,4\n1,0,1,0,1\n2,1,0,1,0\n3,0,1,0,1\n4,1,0,1,0\n",
        "Source,Survey\nYear,2024\nfrom,to,km\n1,2,5\n2,3,5\n3,4,5\n4,1,6\n",
    ],
)
def test_a_ring_that_is_clear_reads_without_a_doubt(edges, doubts, text):
    assert edges(text) == RING
    assert doubts(text) == ""


@pytest.mark.parametrize(
    ("text", "columns"),
    [
        ("who,whom,start,end\n1,2,10,20\n2,3,20,30\n3,4,30,40\n4,1,40,50\n", "1,2"),
        ("a,b,from,to\n1,2,9:00,9:30\n2,3,9:30,9:40\n3,4,9:00,9:10\n4,1,8:00,8:10\n", "1,2"),
        ("round,who,whom\n1,1,2\n1,2,3\n2,3,4\n2,4,1\n", "2,3"),
        ("2024-01-01 1 2\n2024-01-01 2 3\n2024-01-02 3 4\n2024-01-03 4 1\n", "2,3"),
        ("1 1 2\n1 2 3\n1 3 4\n2 4 1\n2 2 3\n3 1 2\n", "2,3"),
        ("0.5 1 2\n0.7 2 3\n1.5 3 4\n2 4 1\n", "2,3"),
        ("1 pp 2\n1 pp 4\n3 pd 2\n3 pp 4\n", "1,3"),
        ("9 x 1 2\n8 x 2 3\n7 y 3 4\n6 y 4 1\n5 y 2 3\n", "3,4"),
    ],
)
def test_columns_that_are_no_agents_are_refused_and_the_remedy_works(edges, text, columns):
    with pytest.raises(InputError, match="edge_columns"):
        edges(text)
    assert edges(text, edge_columns=columns.split(",")) == RING


@pytest.mark.parametrize(
    "text",
    [
        "1: 2, 4\n2: 1, 3\n3: 2, 4\n4: 1, 3\n",
        "1: 2 4\n2: 3\n3: 4\n",
        "node n1 n2\n1 2 4\n2 3 1\n3 4 2\n4 3\n",
    ],
)
def test_the_remedy_for_lists_of_neighbours_works(edges, text):
    with pytest.raises(InputError, match="adjlist"):
        edges(text)
    assert edges(text, "ring.adjlist", directed=False) == RING


def test_a_full_table_of_neighbours_is_not_cut_to_two_columns(edges):
    assert edges("1 2 4\n2 1 3\n3 2 4\n4 1 3\n") == RING


def test_nearest_neighbours_under_counting_ids_are_no_matrix(read):
    text = "0 1 2 3\n1 2 3 4\n2 3 4 0\n3 4 0 1\n4 0 1 2\n"
    with pytest.raises(InputError, match="adjlist"):
        read(text)
    assert read(text, "near.adjlist", directed=True).links == 15


def test_lines_from_counting_buses_are_no_matrix(edges):
    assert edges("1 2 0.1 0.2\n2 3 0.1 0.3\n3 4 0.2 0.1\n") == PATH


def test_a_matrix_with_a_gap_is_not_read_as_edges_between_fractions(read):
    with pytest.raises(InputError, match="adjacency matrix"):
        read("0,1,2,3\n.5,.5,0,0\n.5,0,NA,0\n0,.5,0,.5\n0,0,.5,.5\n", directed=False)


def test_a_line_of_sif_may_name_several_agents(edges):
    assert edges("1 pp 2 4\n3 pp 2 4\n", "ring.sif") == RING


@pytest.mark.parametrize("first", ["6 5", "# 6 5", "6 6 5"])
def test_a_count_line_adds_the_agents_without_edges(read, first):
    topology = read(f"{first}\n0 1\n1 2\n2 3\n3 4\n4 0\n")
    assert (list(topology.names), topology.links) == (list("012345"), 10)


def test_r_writes_one_id_in_two_ways(edges):
    assert edges("from,to\n7,1e+05\n100000,9\n") == "7-100000 9-100000"


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("dam,mill\nMILL,weir\nweir,dam\n", "'mill' and 'MILL'"),
        ("Bus 1,Bus 2\nBus 2,bus1\n", "different agents"),
        ("1,2\n2,01\n", "different agents"),
        ("from,to\na,b\nb,NA\n", "gap"),
        ('source,target\na,"b,c"\nb,c\nc,d\n', "list several"),
        ("1 alpha\n2 beta\n3 gamma\n", "labels"),
        ("1 10 20\n2 30 45\n3 15 25\n4 50 60\n", "coordinates"),
        ("5 9\n1 2\n2 3\n", "header or a count"),
        ("6 4\n1 2\n2 3\n3 4\n4 1\n", "counts agents"),
    ],
)
def test_what_may_be_no_agent_is_doubted(doubts, text, cause):
    assert cause in doubts(text)


@pytest.mark.parametrize(
    "text",
    [
        "id,x,y\n1,0,0\n2,0.1,0\n3,0.1,0.1\n4,0,0.1\n",
        "1 0.2 0.2\n2 0.3 0.2\n3 0.3 0.3\n4 0.2 0.3\n",
        "Lab;2024\nmote;X (m);Y (m);Z (m)\n1;0;0;0\n2;0,1;0;0\n3;0,1;0;0,1\n4;0;0;0,1\n",
        '"x" "y"\n"1" 0 0\n"2" 0.1 0\n"3" 0.1 0.1\n"4" 0 0.1\n',
        "name,lat,lon\n1,60,10\n2,60,10.0016\n3,60.0008,10.0016\n4,60.0008,10\n",
    ],
)
def test_positions_need_a_radius_and_then_give_a_sensor_network(edges, text):
    with pytest.raises(InputError, match="radius=R"):
        edges(text)
    assert edges(text, radius=0.1) == RING


def test_a_case_keeps_every_bus_and_is_never_run(read, doubts, values):
    changed = CASE + "mpc.branch(4, BR_STATUS) = 1;\n"
    assert "line 14 changes the branch matrix" in doubts(changed)
    assert "changes" not in doubts(CASE + "mpc.branch(:, [BR_R BR_X]) = 0;\n")
    assert read(CASE.replace("];", f"{BUS.format(5, 1, 0)};\n];", 1)).agents == 5
    assert read(CASE.replace("4 1 40", "4 4 40")).links == 4
    assert values(CASE, "1234", columns=["Pd"]) == [10, 20, 30, 40]


def test_an_encoding_names_the_code_page(read, doubts):
    data = "Омск,Уфа\nУфа,Тула\n".encode("cp1251")
    assert "--encoding" in doubts(data)
    assert list(read(data, encoding="cp1251").names) == ["Омск", "Тула", "Уфа"]
    assert doubts(data, encoding="cp1251") == ""
