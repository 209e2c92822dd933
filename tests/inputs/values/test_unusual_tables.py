"""Tables that list only some agents, have a column for each, or share an option with positions."""

import pandas as pd
import pytest

import edgeveil
from edgeveil.basics.errors import EdgeveilWarning, InputError

FEEDER = [[1, 2], [2, 3], [3, 4], [4, 5]]


def read(values, graph=FEEDER, **options):
    summary = edgeveil.graph(graph, values=values, **options).to_dict()
    return list(summary["first_values"].values())


@pytest.mark.parametrize(
    "source",
    [
        "Bus,kW\n4,5\n2,3\n",
        "Name,Bus,kW\nhouse_a,2,3\nhouse_b,4,5\n",
        '{"4": 5, "2": 3}',
        '[{"bus": 4, "kW": 5}, {"bus": 2, "kW": 3}]',
        {4: 5, 2: 3},
        pd.Series({4: 5, 2: 3}),
        pd.DataFrame({"kW": {4: 5, 2: 3}}),
        pd.DataFrame({"bus": [4, 2], "kW": [5, 3]}),
    ],
)
def test_agents_that_are_not_listed_get_zero_on_request(saved, source):
    values = saved(source) if isinstance(source, str) else source
    with pytest.raises(InputError, match=r'no value for agent 1, 3, 5.*missing="zero"'):
        read(values)
    with pytest.warns(EdgeveilWarning, match="gave 0 to 3 agents of 5"):
        assert read(values, missing="zero") == [0, 3, 0, 5, 0]


@pytest.mark.parametrize("text", ["kW,site\n3,2\n5,4\n", "id,bus,kW\n1,2,3.5\n2,4,5.5\n"])
def test_a_short_list_is_not_joined_by_a_column_that_fits_by_chance(saved, text):
    with pytest.raises(InputError, match="could each name the agents"):
        read(saved(text), missing="zero")


@pytest.mark.parametrize("text", ["bus,kW\n2,3\n9,5\n", "bus,kW\n2,3\n2,5\n", "3\n5\n"])
def test_zeros_are_advised_only_where_they_would_work(saved, text):
    with pytest.raises(InputError) as refusal:
        read(saved(text))
    assert "missing=" not in str(refusal.value)
    with pytest.raises(InputError):
        read(saved(text), missing="zero")


def test_an_empty_cell_is_not_taken_for_zero(saved):
    with pytest.raises(InputError, match="agent 4 is empty"):
        read(saved("bus,kW\n2,3.5\n4,\n"), missing="zero")


@pytest.mark.parametrize("values", ["normal:0,1", "1,2,3,4,5", [1, 2, 3, 4, 5]])
@pytest.mark.parametrize(("missing", "cause"), [("zero", "no names"), ("drop", "several rows")])
def test_a_rule_that_cannot_apply_is_refused(values, missing, cause):
    with pytest.raises(InputError, match=cause):
        read(values, missing=missing)


def test_a_column_of_yes_and_no_is_averaged_only_if_there_are_no_numbers(values):
    assert values("name,smokes\nb,no\na,yes\nc,Yes\n") == [1, 0, 1]
    assert values('{"b": false, "a": true, "c": true}') == [1, 0, 1]
    assert values("name,smokes,age\nb,no,40\na,yes,30\nc,yes,50\n") == [30, 40, 50]


@pytest.mark.parametrize(
    ("text", "names"),
    [
        ("time,c,a,b\n2024-01-01,5,1,3\n2024-01-02,6,2,4\n", "abc"),
        ("Exported,2024\nc,a,b\n5,1,3\n6,2,4\n", "abc"),
        ("c\ta\tb\n1\t5\t1\t3\n2\t6\t2\t4\n", "abc"),
        ("hour,9,7,8\n0,5,1,3\n1,6,2,4\n", "789"),
        ('[{"c": 5, "a": 1, "b": 3}, {"a": 2, "b": 4, "c": 6}]', "abc"),
    ],
)
def test_a_column_for_each_agent_gives_each_a_vector(values, text, names):
    assert values(text, names) == [1, 2, 3, 4, 5, 6]


def test_a_time_series_says_how_it_was_read_and_may_lose_incomplete_rows(saved):
    ring = [["a", "b"], ["b", "c"]]
    file = saved("time,c,a,b\n0:00,5,1,3\n0:30,,9,9\n1:00,6,2,4\n")
    with pytest.raises(InputError, match=r'1 row of 3 .*line 3.*missing="drop"'):
        read(file, ring)
    with pytest.raises(InputError, match=r"column for each agent\. Leave out `value_column`"):
        read(file, ring, value_column="a")
    with pytest.warns(EdgeveilWarning) as caught:
        assert read(file, ring, missing="drop") == [[1, 2], [3, 4], [5, 6]]
    assert any("column for each agent" in str(warning.message) for warning in caught)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("a,b,c,dd\n1,2,3,4\n", "no agent dd"),
        ("a;b;c;d\n1;2;3;4;5\n", "more cells"),
        ("day,A,B,C,D\nMon,1,2,3,4\n", "no agent A, B"),
        ("day,a,b,c,d\nMon,1,2,3,4\nTotal,1,2,3,4\n", "line 3 sums up"),
    ],
)
def test_a_stray_column_or_row_among_the_agents_columns_is_refused(values, text, cause):
    with pytest.raises(InputError, match=cause):
        values(text, "abcd", missing="zero")


POSITIONS = "sensor_id,x,y\n12,0,0\n11,1,0\n13,0,1\n"


@pytest.mark.parametrize("heading", ["sensor_id", "detector"])
def test_a_name_column_need_be_in_only_one_of_the_two_files(saved, heading):
    positions = saved(POSITIONS, "positions.csv")
    speeds = saved("detector,speed\n13,40\n11,60\n12,50\n", "speeds.csv")
    assert read(speeds, positions, radius=2, name_column=heading) == [60, 50, 40]


def test_a_name_column_that_neither_file_has_is_refused(saved):
    positions = saved(POSITIONS, "positions.csv")
    speeds = saved("detector,speed\n13,40\n11,60\n12,50\n", "speeds.csv")
    with pytest.raises(InputError, match="no column 'detecter'"):
        read(speeds, positions, radius=2, name_column="detecter")
    with pytest.raises(InputError, match="name_column"):
        read([1, 2, 3], positions, radius=2, name_column="detecter")
