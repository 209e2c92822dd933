"""Which column holds the values, and which the names."""

import io

import openpyxl
import pytest

from edgeveil.basics.errors import InputError
from edgeveil.inputs.cautions import cautions_among
from edgeveil.inputs.values.request import ValueRequest
from edgeveil.inputs.values.value_file import read_rows, read_values


@pytest.fixture
def cautions(saved):
    def said(content, names="abc", columns=None):
        request = ValueRequest(list(names), value_columns=columns)
        return "; ".join(cautions_among(read_values(saved(content), request)[1]))

    return said


@pytest.mark.parametrize(
    "cells",
    [
        ("$1,500", "-$2", "$30"),
        ("$1,500.00", "($2.00)", "$30.00"),
        ("1.500,00 €", "-2,00 €", "30,00 €"),
        ("EUR 1500", "EUR -2", "EUR 30"),
        ("1500 kWh", "−2 kWh", "30kWh"),
        ("1500°C", "-2°C", "30°C"),
        ("1500 m3/h", "-2 m3/h", "30 m3/h"),
        ("1500%", "-2%", "30 %"),
    ],
)
def test_a_shared_unit_is_read_and_never_passed_over_for_a_grade(values, cells):
    rows = list(zip("abc", cells, strict=True))
    graded = "name\tgrade\tpay\n" + "".join(f"{name}\t1\t{cell}\n" for name, cell in rows)
    with pytest.raises(InputError, match="'pay'"):
        values(graded)
    assert values(graded, columns=["pay"]) == [1500, -2, 30]
    assert values("".join(f"{name}\t{cell}\n" for name, cell in rows)) == [1500, -2, 30]


@pytest.mark.parametrize("cells", [("77 kW", "77 MW", "77 kW"), ("$77", "€77", "$77")])
def test_mixed_units_are_refused(values, cells):
    with pytest.raises(InputError, match="same unit") as refusal:
        values("name,pay\na,{}\nb,{}\nc,{}\n".format(*cells))
    assert "77" not in str(refusal.value)


@pytest.mark.parametrize("cell", ["", "n/a", "<77", "77-78", "77 per hour"])
def test_a_column_that_cannot_be_read_is_not_passed_over_in_silence(cautions, cell):
    said = cautions(f"name,year,pay\na,2020,{cell}\nb,2021,{cell}\nc,2022,{cell}\n")
    assert "'pay'" in said
    assert "77" not in said


@pytest.mark.parametrize("columns", [None, ["pay"]])
def test_formulas_without_results_are_refused(values, columns):
    book = openpyxl.Workbook()
    for row in (["name", "age", "pay"], *([name, 30, "=B2*2"] for name in "abc")):
        book.active.append(row)
    book.save(stream := io.BytesIO())
    with pytest.raises(InputError, match="formula"):
        values(stream.getvalue(), columns=columns)
    assert values(stream.getvalue(), columns=["age"]) == [30, 30, 30]


@pytest.mark.parametrize("code", ["-666666666", "-9999", "-999.9", "-99", "99999", "9.96921e36"])
def test_a_code_for_missing_gets_a_caution_but_is_not_quoted(cautions, code):
    for text in (f"a,5\nb,{code}\nc,7\n", f'{{"a": 5, "b": {code}, "c": 7}}'):
        assert "agent b " in cautions(text)
        assert "99" not in cautions(text)


@pytest.mark.parametrize(
    "text",
    [
        "a,999\nb,850\nc,1200\n",
        "a,-99\nb,-80\nc,-70\n",
        "name,zone,day,kW\na,R1,2024-01-01,1\nb,R1,,2\nc,R2,,3\n",
    ],
)
def test_ordinary_values_raise_no_caution(cautions, text):
    assert cautions(text) == ""


@pytest.mark.parametrize("heading", ["id,bus", "id,site", "node,bus"])
def test_two_columns_that_could_be_the_names_need_an_option(values, saved, heading):
    text = f"{heading},kW\n1,3,30\n2,1,10\n3,2,20\n"
    with pytest.raises(InputError, match="name_column"):
        values(text, "123", columns=["kW"])
    assert values(text, "123", name_column="2") == [10, 20, 30]
    with pytest.raises(InputError, match="name_column"):
        read_rows(saved(text), ValueRequest("123", value_columns=["kW"], holds_rows=True))
    rows, _ = read_rows(saved(text), ValueRequest("123", name_column="2", holds_rows=True))
    assert [table.item() for table in rows.tables] == [10, 20, 30]


def test_ids_that_match_no_agent_never_give_way_to_row_order_in_silence(values, cautions):
    with pytest.raises(InputError, match="few or none"):
        values("meter,value\n103,1\n101,2\n102,3\n", "123")
    assert "'meter'" in cautions("kW,meter\n1.5,103\n2,101\n3,102\n", "123", columns=["kW"])
    assert "natural order" in cautions("1\n2\n3\n")
    assert cautions("1\n2\n3\n", "123") == ""


@pytest.mark.parametrize(
    ("text", "columns"),
    [
        ('"who" "kW"\n"1" "c" 3\n"2" "a" 1\n"3" "b" 2\n', None),
        ('"name"\t"kW"\n"1"\t"c"\t3\n"2"\t"a"\t1\n"3"\t"b"\t2\n', ["kW"]),
        ('"P","kW"\n"c",9,3\n"a",9,1\n"b",9,2\n', ["kW"]),
        ("Source,Survey\nRows,3\nPlace,kW\nc,3\na,1\nb,2\n", None),
        (
            "Source,Survey\nPlace,Code,2021,2022\nC land,c,9,3\nA land,a,9,1\nB land,b,9,2\n",
            ["2022"],
        ),
    ],
)
def test_tables_from_r_and_below_titles_are_read(values, text, columns):
    assert values(text, columns=columns) == [1, 2, 3]


def test_rows_have_units_and_codes_too(saved):
    rows, notes = read_rows(
        saved("name,kW\na,1 kW\na,-9999 kW\nb,2 kW\n"), ValueRequest("ab", holds_rows=True)
    )
    assert [table.ravel().tolist() for table in rows.tables] == [[1, -9999], [2]]
    assert "agent a " in cautions_among(notes)[0]
