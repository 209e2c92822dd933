"""Files that would give another network than the one meant, if they were read as they stand."""

import io

import numpy as np
import pytest
from scipy import io as scipy_io

from edgeveil.basics.errors import InputError
from edgeveil.inputs.cautions import cautions_among

PATH = "1-2 2-3 3-4"
# A hundredth of a degree of latitude is 1.11 km, so only successive agents are within 1.5 km.
DEGREES = "1,48.1010,11.5010\n2,48.1110,11.5020\n3,48.1210,11.5030\n4,48.1310,11.5040\n"
GAINS = "gain 1 2 -63.5\ngain 2 3 -73.5\ngain 3 4 -83.5\n"
NOISES = "noise 1 -100.2 4.0\nnoise 2 -101 4.0\n"
MIDDLE = {"edge_columns": ["2", "3"]}
BUS = np.array([[bus, 1, 10 * bus, 0, 0, 0, 1, 1, 0, 12, 1, 1.1, 0.9] for bus in (1, 2, 3, 4)])
# The last branch is a transformer, whose ratio is 1. The four last columns are a solver's flows.
BRANCH = np.array(
    [
        [bus, bus + 1, 0.1, 0.2, 0, 0, 0, 0, bus == 3, 0, 1, -360, 360, 1, bus == 1, -1, 0]
        for bus in (1, 2, 3)
    ]
)


@pytest.fixture
def doubts(read):
    return lambda *file, **options: "; ".join(cautions_among(read(*file, **options).notes))


def matlab(variables):
    scipy_io.savemat(stream := io.BytesIO(), variables)
    return stream.getvalue()


def source(**matrices):
    lines = ["function mpc = solved"]
    for name, matrix in matrices.items():
        rows = ";\n".join(" ".join(f"{number:g}" for number in row) for row in matrix)
        lines.append(f"mpc.{name.replace('_', '.')} = [\n{rows};\n];")
    return "\n".join(lines)


@pytest.mark.parametrize(
    "text",
    [
        DEGREES,
        "Ort,Breite,Länge\n" + DEGREES,
        "-122.41 37.77\n-122.42 37.78\n-122.43 37.79\n",
        '{"a": [-33.86, 151.2], "b": [-33.87, 151.2]}',
    ],
)
def test_unknown_columns_in_the_range_of_degrees_are_doubted(doubts, text):
    assert "head them latitude and longitude" in doubts(text, radius=1.5)


def test_headings_settle_whether_positions_are_degrees(doubts, edges, read):
    on_globe = "id,latitude,longitude\n" + DEGREES
    on_plane = "id,x,y\n" + DEGREES
    assert edges(on_globe, radius=1.5) == PATH
    assert read(on_plane, radius=1.5).links == 4 * 3
    assert doubts(on_globe, radius=1.5) == doubts(on_plane, radius=1.5) == ""


def test_positions_beyond_the_range_of_degrees_need_no_headings(doubts):
    assert doubts("a 100 200\nb 101 200\nc 102 200\n", radius=1) == ""


def test_a_third_coordinate_is_not_taken_for_names_in_silence(doubts, read):
    points = "0.5 100 200\n1.5 100 200\n2.5 100 200\n"
    assert "column 1 may be a coordinate" in doubts(points, radius=1)
    assert read("x y z\n" + points, radius=1).links == 2 * 2


def test_positions_without_the_name_column_say_which_they_used(doubts, notes):
    text = "mote,x,y\na,0,0\nb,1,0\nc,2,0\n"
    options = {"radius": 1, "name_column": "detector"}
    assert "headed 'detector'; agents are named by column 1 ('mote')" in notes(text, **options)
    assert doubts(text, **options) == ""
    assert "headed 'detector'" in doubts("x,y,detecter\n0,0,7\n1,0,8\n2,0,9\n", **options)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (GAINS + NOISES, "'noise' seem to be no edges: line 4"),
        (NOISES + GAINS, "'noise' seem to be no edges: line 1"),
        ("kind mote peer dB\n" + GAINS + NOISES, "no edges: line 5"),
        ("v 1 0.5\nv 2 0.7\ne 1 2\ne 2 3\n", "'v' seem to be no edges"),
    ],
)
def test_a_kind_of_row_with_measurements_for_ends_is_refused(read, text, words):
    with pytest.raises(InputError, match=words):
        read(text, **MIDDLE)


def test_rows_of_another_kind_can_be_commented_out(doubts, edges):
    text = GAINS + NOISES.replace("noise", "# noise")
    assert edges(text, **MIDDLE) == PATH
    assert doubts(text, **MIDDLE) == ""


@pytest.mark.parametrize("top", ["", "p graph 4 3\n"])
def test_kinds_of_row_that_all_pass_for_edges_are_doubted(doubts, top):
    assert "'n', 'e'" in doubts(top + "n 1 3\nn 2 4\ne 1 2\ne 2 3\ne 3 4\n", **MIDDLE)


def test_headed_ends_say_that_every_kind_of_row_is_an_edge(doubts, edges):
    text = "type from to\nroad 1 2\nrail 2 3\nroad 3 4\n"
    assert edges(text, **MIDDLE) == PATH
    assert doubts(text, **MIDDLE) == ""


@pytest.mark.parametrize(
    "text", ["from,to\n1,2\n2,3\n3,-1\n", "from,to,dB\na,b,1\nb,c,1\na,-100.2,4\nb,-99.5,4\n"]
)
def test_measurements_among_the_agents_are_doubted_without_a_column_of_kinds(doubts, text):
    assert "as the names of agents, first on line 4" in doubts(text)


def test_dimacs_is_recognised_however_it_is_spaced(read):
    with pytest.raises(InputError, match="DIMACS"):
        read("\nc\ta path\n\np  edge\t3 2\ne 1 2\ne 2 3\n", **MIDDLE)


RENUMBERED = {"bus": BUS[:3], "branch": BRANCH[:2]}
SOLVED = {"bus": BUS, "branch": BRANCH, "order": {"state": "e", "int": RENUMBERED}}


@pytest.mark.parametrize(
    "content",
    [
        matlab({"mpc": SOLVED}),
        matlab(SOLVED),
        source(bus=BUS, branch=BRANCH, order_int_bus=BUS[:3], order_int_branch=BRANCH[:2]),
    ],
    ids=["struct", "variables", "source"],
)
def test_a_solved_case_is_read_in_its_own_numbering_without_a_warning(
    doubts, edges, values, content
):
    assert edges(content) == PATH
    assert doubts(content) == ""
    assert values(content, "1234", columns=["Pd"]) == [10, 20, 30, 40]


def test_a_case_in_the_solvers_numbering_says_so(doubts):
    case = RENUMBERED | {"order": {"state": "i", "ext": {"bus": BUS, "branch": BRANCH}}}
    assert "int2ext" in doubts(matlab({"mpc": case}))


def test_branches_exported_with_matpowers_headings_are_switched_only_by_their_status(doubts, edges):
    header = "F_BUS,T_BUS,BR_R,BR_X,BR_B,RATE_A,RATE_B,RATE_C,TAP,SHIFT,BR_STATUS\n"
    rows = "1,2,1,1,0,0,0,0,0,0,1\n2,3,1,1,0,0,0,0,1,0,1\n3,4,1,1,0,0,0,0,0,0,1\n"
    assert doubts(header + rows) == ""
    assert edges(header + rows + "4,1,1,1,0,0,0,0,0,0,0\n") == PATH
