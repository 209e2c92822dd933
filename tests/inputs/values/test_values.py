import pytest

from edgeveil.basics.errors import InputError
from edgeveil.inputs.values.request import ValueRequest
from edgeveil.inputs.values.source import load_values
from edgeveil.inputs.values.value_file import read_values


@pytest.mark.parametrize(
    "text",
    [
        "1.5\n-2\n3000\n",
        "load\n1.5\n-2\n3e3\n",
        "1.5,-2,3000\n",
        "1.5 −2 3000\n",
        "c,3000\na,1.5\nb,-2\n",
        "c 3000\na 1,5\nb -2\n",
        "Agent , Value\n c , 3000\n\na,1.5\nb,-2\n,\n",
        "Loads in 2024\n\nname,region,kW\nc,R1,3000\na,R2,1.5\nb,R1,-2\n",
        "Exported,2024\nname,kW\nc,3000\na,1.5\nb,-2\n",
        "kW,who\n3000,c\n1.5,a\n-2,b\n",
        "name,2024\nc,3000\na,1.5\nb,-2\n",
        "id,name,kW\n1,c,3000\n2,a,1.5\n3,b,-2\n",
        "name,x,value\nc,1,3000\na,2,1.5\nb,3,-2\n",
        ",0\nc,3000\na,1.5\nb,-2\n",
        ",name,kW\n0,c,3000\n1,a,1.5\n2,b,-2\n",
        "c;3.000,0\na;1,5\nb;-2\n",
        "c;3 000\na;1,5\nb;-2\n",
        'c,"3,000"\na,1.5\nb,-2\n',
        'c,3000\na,"1,5"\nb,-2\n',
        "c\t3'000\na\t1.5\nb\t-2\n",
        "c,a,b\n3000,1.5,-2\n",
        "[1.5, -2, 3000]",
        '{"c": 3000, "a": 1.5, "b": "-2"}',
        '{"values": {"c": 3000, "a": 1.5, "b": -2}}',
        '{"c": {"kW": 3000}, "a": {"kW": 1.5}, "b": {"kW": -2}}',
        '{"agent": ["c", "a", "b"], "kW": [3000, 1.5, -2]}',
        '[["c", 3000], ["a", 1.5], ["b", -2]]',
        '[{"id": "c", "kW": 3000}, {"kW": 1.5, "id": "a"}, {"id": "b", "kW": -2}]',
    ],
)
def test_values_reach_their_agents_however_they_are_written(values, text):
    assert values(text) == [1.5, -2, 3000]


@pytest.mark.parametrize(
    "text",
    [
        "3,1\n1,2\n2,3\n",
        "3.0 1\n1.0 2\n2.0 3\n",
        "Knoten;Last\n3;1\n1;2\n2;3\n",
        "value,bus\n1,3\n2,1\n3,2\n",
        ",bus,load\n1,3,1\n2,1,2\n3,2,3\n",
    ],
)
def test_a_column_of_numeric_ids_is_not_taken_for_values(values, text):
    assert values(text, "123") == [2, 3, 1]


def test_names_that_look_like_gaps_or_numbers_are_joined_as_text(values):
    assert values("NA,1\nnan,2\n007,3\n7,4\n", ["7", "007", "nan", "NA"]) == [4, 3, 2, 1]


def test_bare_numbers_follow_the_natural_order_and_say_so(saved):
    table, notes = read_values(saved("5\n6\n7\n"), ValueRequest(["10", "1", "2"]))
    assert table.tolist() == [[7], [5], [6]]
    assert "natural order: 1, 2, 10" in notes[0]


@pytest.mark.parametrize("text", ["1\n2\n3\n", "1\n3\n", "a,1\nb,n/a\nc,3\n", "c,3\na,1\n"])
def test_agents_left_out_need_no_value_and_may_have_one(values, text):
    assert values(text, "ac", dropped=["b"]) == [1, 3]


@pytest.mark.parametrize("columns", [["Q", "p"], ["3", "2"]])
def test_several_columns_give_vector_states(values, columns):
    assert values("name,P,Q\nb,1,2\na,3,4\n", "ab", columns=columns) == [4, 3, 2, 1]


def test_json_lists_give_vector_states(values):
    assert values('{"b": [1, 2], "a": [3, 4]}', "ab") == [3, 4, 1, 2]


def test_another_column_may_show_the_decimal_mark(values):
    assert values("a;1,250;0,5\nb;2,500;0,25\n", "ab", columns=["2"]) == [1.25, 2.5]
    assert values("a;1.250;0,5\nb;2.500;0,25\n", "ab", columns=["2"]) == [1250, 2500]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("a,77\nb,77\n", "no value for agent c"),
        ("a,77\nb,77\nc,77\nb,77\n", "several values for agent b"),
        ("a,77\nb,77\nc,77\nd,77\n", "no agent d"),
        ("d,77\na,77\nb,77\nc,77\n", "no agent d"),
        ("x,77\ny,77\nz,77\n", "no agent x, y, z"),
        ("a,77\nb,\nc,77\n", "agent b is empty"),
        ("a,77\nb,77 kW\nc,77\n", "agent b .*line 2"),
        ("a,nan\nb,77\nc,1e777\n", "agent a, c"),
        ("77\n77\n", "2 values for 3 agents \\(none for c\\)"),
        ("77\nNaN\n77\n", "agent b"),
        ("name,P,Q\na,77,77\nb,77,77\nc,77,77\n", "2 \\('P'\\), 3 \\('Q'\\)"),
        ("name,id\na,77\nb,78\nc,79\n", "seems to name agents"),
        ("77,5\n77,25\n77\n", "decimal commas"),
        ("a;77,125\nb;77,250\nc;77\n", "marks decimals"),
        ("a;77.125\nb;77.250\nc;77\n", "marks decimals"),
        ("a;77.5\nb;77,5\nc;77\n", "marks decimals"),
        ("name,kW\na,77\nb,77,777.5\nc,77\n", "line 3 has 3 cells"),
        ("77 kW,1\n77.5 kW,2\n77.7 kW,3\n", "few or none of the agents"),
        ('{"a": 77, "a": 77, "b": 77, "c": 77}', "key a is repeated"),
        ('{"a": 77, "b": true, "c": null}', "agent b, c"),
        ('{"a": [77, 77], "b": [77], "c": [77, 77]}', "agent b does not have 2"),
    ],
)
def test_a_refusal_names_the_cause_but_no_value(values, text, cause):
    with pytest.raises(InputError, match=cause) as refusal:
        values(text)
    assert "77" not in str(refusal.value)


def test_ids_that_match_no_agent_are_not_replaced_by_row_order(values):
    with pytest.raises(InputError, match="column 1 names few or none"):
        values("103 0.5\n101 0.6\n102 0.7\n", "123", columns=["2"])


@pytest.mark.parametrize("text", ["value\n1,5\n2,5\n3,5\n", "1,000\n2,000\n3,000\n"])
def test_one_column_with_commas_is_not_taken_for_ids_and_values(values, text):
    with pytest.raises(InputError, match="decimal commas"):
        values(text, "123")


def test_ids_counted_from_one_are_not_shifted_onto_agents_counted_from_zero(values):
    with pytest.raises(InputError, match="count from 0"):
        values("1 0.5\n2 0.6\n3 0.7\n", "012")


def test_ids_that_match_no_agent_do_not_become_part_of_a_vector_state(values):
    with pytest.raises(InputError, match="which column"):
        values("[[103, 0.5], [101, 0.6], [102, 0.7]]")


def test_a_mapping_is_joined_in_the_order_of_the_agents():
    given = {"b": [2.0], "x": [9.0], "a": [1.0]}
    assert load_values(given, ValueRequest(["a", "b"], dropped=["x"]), seed=0)[0].tolist() == [
        [1],
        [2],
    ]
    with pytest.raises(InputError, match=r"^values: .*no agent x"):
        load_values(given, ValueRequest(["a", "b"]), seed=0)
