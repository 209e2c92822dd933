import pytest

from edgeveil.basics.errors import InputError
from edgeveil.inputs.files.names import natural_order


@pytest.mark.parametrize(
    "text",
    [
        "1 2\n2 3\n",
        "1\t2\n2 3\n",
        "1 2\t7\n2 3\t9\n",
        "  1   2  \n\n 2 3",
        "1,2\n2,3\n",
        "1, 2\n2, 3\n",
        '"1" ; "2" \n"2" ; "3" \n',
        "1|2\n2|3\n",
        "1;2;0,5\n2;3;1,5\n",
        "Lines, as built\n1;2;0,5\n2;3;1,5\n",
        "1 2 0,5\n2 3 1,5\n",
        "1 2 {'weight': 3, 'kind': 'a b'}\n2 3 {}\n",
        "1 2 # first, of two\n2 3\n",
        "1 2\n2 3 0.5\n",
        "1 -- 2\n2 -- 3\n",
        "sep=;\nfrom;to\n1;2\n2;3\n",
        "SOURCE,TARGET\n1,2\n2,3\n",
        "left,right\n1,2\n2,3\n",
        "u v\n1 2\n2 3\n",
        "source,target\n1,2\nsource,target\n2,3\n",
        "Plant network,,\n,,\nline,from,to\nx,1,2\ny,2,3\n,,\n",
        "Lines from north to south\nfrom to\n1 2\n2 3\n",
        "Plant network\nleft,right\n1,2\n2,3\n",
        "The network of the plant\n1 2\n2 3\n",
        ",,\n,1,2\n,2,3\n",
        ",source,target\n0,1,2\n1,2,3\n",
        "#,from,to\n1,1,2\n2,2,3\n",
        "% id fbus tbus r\n7 1 2 0.1\n8 2 3 0.1\n",
        "name,bus0,bus1\nx,1,2\ny,2,3\n",
        "start_time,end_time,src,dst\n5,6,1,2\n7,8,2,3\n",
        "From Name,From Number,To Name,To Number\nx,1,x,2\nx,2,y,3\n",
        "3\n1 2\n2 3\n",
        "3 3 2\n1 2\n2 3\n",
        "3 2\n1 2 0.5\n2 3 0.5\n",
        "% sym unweighted\n% 2 3 3\n1 2 1\n2 3 1\n",
        "1 2\n2 1\n2 3\n3 2\n",
        "1.000000000000000000e+00 2.000000000000000000e+00\n2.000000000000000000e+00 3.0000000e+00",
    ],
)
def test_a_path_reads_the_same_however_it_is_written(edges, text):
    assert edges(text) == "1-2 2-3"


@pytest.mark.parametrize("separator", [" ", ",", "\t"])
@pytest.mark.parametrize(
    "names",
    [
        ["NA", "nan", "null"],
        ["007", "7", "1e3", "1000"],
        ["true", "false", "None"],
        ["1", "1.0", "2"],
    ],
)
def test_names_are_text_whatever_they_spell(read, names, separator):
    rows = [separator.join(pair) for pair in zip(names, names[1:] + names[:1], strict=True)]
    assert sorted(read("\n".join(rows)).names) == sorted(names)


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("New York,Los Angeles\nLos Angeles,Reno\n", "Los Angeles-New York Los Angeles-Reno"),
        ("Bus 1\tBus 2\nBus 2\tBus 3\n", "Bus 1-Bus 2 Bus 2-Bus 3"),
        ('"a b" c\nc d\n', "a b-c c-d"),
        ('"a, b",c\nc,d\n', "a, b-c c-d"),
        ("from,to\na,#b\n#b,c\n", "#b-a #b-c"),
        ('1,2\n2,"1,2"\n2,3\n', "1-2 1,2-2 2-3"),
        ("from,to\n[red,b\nb,(c\n", "(c-b [red-b"),
        ("u v\nv w\n", "u-v v-w"),
        ("n1,n2\nn3,n4\n", "n1-n2 n3-n4"),
        ("node1,node2\nann,bob\nbob,cy\n", "ann-bob bob-cy"),
        ("a,b,weight\na,c,1\nc,b,2\n", "a-c b-c"),
        ("hub,1\n2,3\n3,4\n", "1-hub 2-3 3-4"),
        ("a,b\nb,c\nstart,end\n", "a-b b-c end-start"),
        ("% bip unweighted\n1 1\n1 2\n2 2\n", "L1-R1 L1-R2 L2-R2"),
    ],
)
def test_no_name_is_split_and_no_edge_is_taken_for_a_header(edges, text, expected):
    assert edges(text) == expected


@pytest.mark.parametrize(
    ("comment", "directed"),
    [
        ("# Directed graph (each unordered pair of nodes is saved once)", True),
        ("# Undirected graph: roads.txt", False),
        ("% asym posweighted", True),
        ("# directed: false", False),
        ("# this graph is not directed", False),
        ("# films directed by women", False),
        ("# directed at first, now undirected", False),
        ("Directed network of pipes", True),
    ],
)
def test_comments_declare_the_direction(read, comment, directed):
    assert read(f"{comment}\n1 2\n2 3\n").directed is directed


def test_a_type_column_may_mix_directions(edges):
    assert edges("Source,Target,Type\na,b,Directed\nb,c,Undirected\n") == "a>b b>c c>b"


def test_pairs_listed_both_ways_among_others_need_an_option(edges):
    text = "a b\nb a\nb c\n"
    with pytest.raises(InputError, match="directed=True or directed=False"):
        edges(text)
    assert edges(text, directed=True) == "a>b b>a b>c"
    assert edges(text, directed=False) == "a-b b-c"


def test_an_option_overrides_the_file_and_says_so(edges, notes):
    assert edges("# directed\na b\nc b\n", directed=False) == "a-b b-c"
    assert "as asked" in notes("# directed\na b\nc b\n", directed=False)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("", "empty"),
        ("# nothing\n", "only comments"),
        ("source,target\n", "no edges"),
        ("a\nb\nc\n", "one column"),
        ("a,b\nb,\nb,c\n", "line 2 lacks one end"),
        ("a,b\nb;c\nc,d\n", "line 2 lacks one end"),
        ('a,b\n"b,c\nc,d\n', "line 2 has a quote"),
        ("from,to\na,b\nSmith, J,b\nb,c\n", "line 3 has more cells"),
        ("Reno Tulsa\nNew York Omaha\nTulsa Waco\n", "line 2 has more words"),
        ("4 3\n1 2\n2 3\n3 4\n", "count the agents"),
        ("source,target\nsource,a\na,target\n", "header or an edge"),
        ("1 2 3\n2 3\n3 4\n4 1\n", "lists of neighbours"),
        ("x,a,b\ny,b,c\nz,c,d\nw,d,a\n", "which columns"),
        ("1 1 2\n2 2 3\n3 3 4\n4 2 5\n", "which columns"),
        ("20 1 2\n20 2 3\n40 3 1\n", "which columns"),
        ("branch,here,there\n1,2,3\n2,3,1\n3,1,2\n4,4,4\n", "which columns"),
        ("(0, 0) (0, 1)\n(0, 1) (1, 1)\n", "name in brackets"),
        ("1: 2\n2: 3\n3: 1\n", "lists of neighbours"),
        ("a likes b\nb likes c\n", "which columns"),
        ("Bus 1 Bus 2\nBus 2 Bus 3\n", "which columns"),
        ("cable,here,there\nx,1,2\ny,2,3\n", "1 \\('cable'\\), 2 \\('here'\\)"),
        ("0.1 0.7\n0.3 0.9\n0.5 0.2\n", "measurements"),
        ("source,target,tags\na,b,x;y\nb,c,x;z\nd;e;f\n", "mix separators"),
        ("Source,Target,Type\na,b,Directed\nb,c,\n", "line 3 does not say"),
        ("c a graph\np edge 2 1\ne 1 2\n", "DIMACS"),
    ],
)
def test_a_doubtful_list_is_refused_with_its_cause(read, text, cause):
    with pytest.raises(InputError, match=cause):
        read(text)


@pytest.mark.parametrize("columns", [["2", "3"], ["HERE", "there"], ["here", "3"]])
def test_edge_columns_take_names_or_numbers(edges, columns):
    assert edges("cable,here,there\nx,1,2\ny,2,3\n", edge_columns=columns) == "1-2 2-3"


@pytest.mark.parametrize(
    ("columns", "cause"),
    [(["frm", "to"], "Did you mean 'from'"), (["1"], "two columns"), (["1", "from"], "twice")],
)
def test_wrong_edge_columns_are_refused(read, columns, cause):
    with pytest.raises(InputError, match=cause):
        read("from,to\na,b\n", edge_columns=columns)


@pytest.mark.parametrize(
    ("text", "note"),
    [
        ("a b\na b\nb c\n", "merged 1 parallel edge"),
        ("a a\na b\n", "dropped 1 self-loop"),
        ("a b 2\nb c 3\n", "ignored weights"),
        ("Plant\na,b\nb,c\n", "1 title row"),
        ("a b\n#b d\nb c\n", "1 comment line from line 2"),
        ("who,whom\na,b\nb,c\n", "if it is a header"),
        ("# Nodes: 3 Edges: 9\n1 2\n2 3\n", "counts 9 edges"),
        ("from,to\n1,2\n2,3\nExported,2024\n", "if it is a footer"),
        ("1 2\n2 3\n", "not as a matrix"),
    ],
)
def test_the_notes_tell_what_was_merged_ignored_or_assumed(notes, text, note):
    assert note in notes(text)


def test_the_numbered_headings_of_a_data_frame_are_no_edge(edges):
    assert edges(",0,1\n0,5,6\n1,6,7\n2,7,8\n", edge_columns=["2", "3"]) == "5-6 6-7 7-8"


def test_neighbour_lists_are_read_by_their_extension(read, edges):
    assert edges("1 2 3\n2 3\n3\n4\n", "g.adjlist") == "1-2 1-3 2-3"
    assert read("1 2 3\n2 3\n3\n4\n", "g.adjlist").agents == 4


@pytest.mark.parametrize(
    "names", [["-3", "1", "2", "10"], ["007", "7", "a", "B", "bus2", "Bus10"], ["2", "9" * 5000]]
)
def test_natural_order_reads_digits_as_numbers(names):
    backwards = names[::-1]
    assert [backwards[place] for place in natural_order(backwards)] == names
