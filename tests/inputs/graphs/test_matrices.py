import pytest

from edgeveil.basics.errors import InputError

BANNER = "%%MatrixMarket matrix"


@pytest.mark.parametrize(
    "text",
    [
        "0 1 0\n1 0 1\n0 1 0\n",
        "1,1,0\n1,1,1\n0,1,1\n",
        "0;0,5;0\n0,5;0;2,5\n0;2,5;0\n",
        "0 4 0\n4 0 7\n0 7 0\n",
        "1 -1 0\n-1 2 -1\n0 -1 1\n",
        "FALSE,TRUE,FALSE\nTRUE,FALSE,TRUE\nFALSE,TRUE,FALSE\n",
        "Adjacency of the test bed\n0 1 0\n1 0 1\n0 1 0\n",
        "Adjacency,,\n0,1,0\n1,0,1\n0,1,0\n",
        "0,1,2\n0,1,0\n1,0,1\n0,1,0\n",
        ",0,1,2\n0,0,1,0\n1,1,0,1\n2,0,1,0\n",
        "[[0, 1, 0], [1, 0, 1], [0, 1, 0]]",
    ],
)
def test_a_bare_matrix_numbers_its_agents_from_zero(edges, text):
    assert edges(text) == "0-1 1-2"


@pytest.mark.parametrize(
    "text",
    [
        ",a,b,c\na,0,1,0\nb,1,0,1\nc,0,1,0\n",
        "from/to,a,b,c\na,0,1,0\nb,1,0,1\nc,0,1,0\n",
        "a b c\na 0 1 0\nb 1 0 1\nc 0 1 0\n",
        "\ta\tb\tc\na\t\t1\t\nb\t1\t\t1\nc\t\t1\t\n",
        ",a,b,c\na,-,1,0\nb,1,-,1\nc,0,1,-\n",
        ",c,a,b\na,0,0,1\nb,1,1,0\nc,0,0,1\n",
        "a,b,c\n0,1,0\n1,0,1\n0,1,0\n",
        "a,0,1,0\nb,1,0,1\nc,0,1,0\n",
        ",V1,V2,V3\na,0,1,0\nb,1,0,1\nc,0,1,0\n",
        "Links,,,\n,a,b,c\na,0,1,0\nb,1,0,1\nc,0,1,0\n",
    ],
)
def test_a_labelled_matrix_is_aligned_by_its_labels(edges, text):
    assert edges(text) == "a-b b-c"


def test_rows_send_and_the_note_offers_the_transpose(edges, notes):
    text = "0 1 0\n0 0 1\n1 0 0\n"
    assert edges(text) == "0>1 1>2 2>0"
    assert "rows send" in notes(text)
    assert "--transpose" in notes(text)


def test_a_symmetric_matrix_keeps_both_links_when_read_as_directed(edges, notes):
    assert edges("0 1\n1 0\n", directed=True) == "0>1 1>0"
    assert "merged" not in notes("0 1\n1 0\n")


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("0 1\n1 2\n", "0-1 1-2"),
        ("0 1\n1 2\n2 0\n", "0-1 0-2 1-2"),
        ("0 1 1\n1 2 1\n2 0 1\n", "0-1 0-2 1-2"),
        ("1 2 0.5\n2 3 0.5\n3 1 0.5\n", "1-2 1-3 2-3"),
        ("from,to,weight\n0,1,1\n1,0,1\n0,1,0\n", "0-1"),
    ],
)
def test_a_short_edge_list_is_not_taken_for_a_matrix(edges, text, expected):
    assert edges(text) == expected


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("0 1 2\n2 0 1\n1 2 0\n", "matrix or a list"),
        ("1 2 5 5\n2 3 5 5\n3 4 5 5\n4 1 5 5\n", "matrix or a list"),
        ("1.1 1.2\n1.2 1.3\n", "matrix or a list"),
        ("0 1 0 1\n1 0 1 0\n0 1 0 1\n", "3 rows of 4"),
        ("0 1 0\n1 0\n0 1 0\n", "2 to 3 cells"),
        ("0,1,0,0\n1,1,0\n0,1,0,1\n0,0,1,0\n", "row 2, column 4"),
        ("0 1 1 1\n1 0 nan 1\n1 1 0 1\n1 1 1 0\n", "row 2, column 3"),
        (",a,b,c\na,0,x,0\nb,1,0,1\nc,0,1,0\n", "row 1, column 2"),
        (",a,a,c\na,0,1,0\na,1,0,1\nc,0,1,0\n", "label a more than once"),
        (",a,b\na,0,1\nb,1,0\nTotal,1,1\n", "differ in Total"),
        (",a,b,d\na,0,1,0\nb,1,0,1\nc,0,1,0\n", "different labels: c, d"),
        (f"{BANNER} coordinate pattern general\n3 3 2\n1 2\n", "promises 2"),
        (f"{BANNER} coordinate pattern general\n3 3 1\n0 2\n", "line 3"),
        (f"{BANNER} coordinate pattern general\n3 4 1\n1 2\n", "square"),
    ],
)
def test_a_doubtful_matrix_is_refused_with_its_cause(read, text, cause):
    with pytest.raises(InputError, match=cause):
        read(text)


def test_edge_columns_settle_a_square_table(edges):
    assert edges("0 1 2\n2 0 1\n1 2 3\n", edge_columns=["1", "2"]) == "0-1 0-2 1-2"


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        (f"{BANNER} coordinate pattern symmetric\n% note\n3 3 2\n2 1\n3 2\n", "1-2 2-3"),
        ("%MatrixMarket matrix coordinate pattern symmetric\n3 3 1\n2 1\n", "1-2"),
        (f"{BANNER} coordinate real general\n3 3 2\n1 2 0.5\n2 3 0\n", "1>2"),
        (f"{BANNER} coordinate integer general\n3 3 2\n1 2 5\n2 1 7\n", "1-2"),
        (f"{BANNER} coordinate complex hermitian\n2 2 1\n2 1 0 1\n", "1-2"),
        (f"{BANNER} array real general\n2 2\n0\n1\n0\n0\n", "2>1"),
        (f"{BANNER} array real symmetric\n3 3\n0\n0\n1\n0\n1\n0\n", "1-3 2-3"),
        (f"{BANNER} array real skew-symmetric\n3 3\n1\n0\n1\n", "1-2 2-3"),
    ],
)
def test_matrix_market_counts_from_one_in_every_layout(edges, text, expected):
    assert edges(text) == expected
