"""A table of rows gives the model that its columns suggest, or says what it did otherwise."""

import io
import json
import warnings

import numpy as np
import openpyxl
import pandas as pd
import pytest

import edgeveil
from edgeveil.basics.errors import EdgeveilWarning, InputError

SITES = ["ash", "birch", "cedar"]
RING = [["ash", "birch"], ["birch", "cedar"], ["cedar", "ash"]]
PATIENTS = pd.DataFrame(
    {
        "site": SITES * 3,
        "one": 1,
        "age": [70, 34, 38, 51, 66, 45, 29, 58, 62],
        "pressure": [134, 132, 128, 141, 150, 127, 119, 139, 137],
    }
)
SICK = np.array([1, 1, 0, 0, 1, 0, 0, 1, 0])


def pooled_fit(table):
    numbers = table.drop(columns="site").to_numpy(float)
    return pytest.approx(np.linalg.lstsq(numbers[:, :-1], numbers[:, -1])[0], rel=1e-7)


def fit(values, **options):
    return edgeveil.simulate(RING, values, protocol="least-squares", seed=1, **options)


def read(values, **options):
    """Give each site's rows as lists, and all the warnings as one text."""
    with warnings.catch_warnings(record=True, action="always") as caught:
        summary = edgeveil.graph(RING, values=values, rows=True, **options)
    return [rows.tolist() for rows in summary.values], "; ".join(str(w.message) for w in caught)


def rows_of(table):
    return [table[table.site == site].drop(columns="site").to_numpy().tolist() for site in SITES]


def as_workbook(table):
    book = openpyxl.Workbook()
    book.active.append(["These patients are made up."])
    sheet = book.create_sheet("Patients")
    for row in (table.columns, *table.astype(object).where(table.notna(), None).to_numpy()):
        sheet.append(list(row))
    book.save(stream := io.BytesIO())
    return stream.getvalue()


@pytest.fixture(params=["csv", "xlsx", "json", "json by agent", "frame", "index", "frames"])
def given(request, saved):
    """A table as values, in each form that has headings."""

    def by_site(table):
        return {site: rows.drop(columns="site") for site, rows in table.groupby("site")}

    def records_by_site(table):
        parts = by_site(table).items()
        return json.dumps(
            {site: json.loads(rows.to_json(orient="records")) for site, rows in parts}
        )

    return {
        "csv": lambda table: saved(table.to_csv(index=False)),
        "xlsx": lambda table: saved(as_workbook(table)),
        "json": lambda table: saved(table.to_json(orient="records")),
        "json by agent": lambda table: saved(records_by_site(table)),
        "frame": lambda table: table,
        "index": lambda table: table.set_index("site"),
        "frames": by_site,
    }[request.param]


def test_a_yes_no_response_is_fitted_and_a_stored_run_names_its_columns(saved, tmp_path):
    table = PATIENTS.assign(outcome=np.where(SICK, "yes", "no"))
    fit(saved(table.to_csv(index=False)), out=tmp_path / "run")

    run = edgeveil.Run(tmp_path / "run")

    assert run.answer == pooled_fit(PATIENTS.assign(outcome=SICK))
    assert run.to_dict()["model"] == {"response": "outcome", "features": ["one", "age", "pressure"]}
    assert dict(run.lines())["Response"] == "outcome"
    assert f"age = {run.answer[1]:.6g}" in dict(run.lines())["Coefficients"]


def test_a_frames_headings_name_a_fit_and_arrays_go_by_number():
    assert fit(PATIENTS).to_dict()["model"] == {"response": "pressure", "features": ["one", "age"]}
    assert fit(rows_of(PATIENTS)).to_dict()["model"]["response"] == "column 3"
    assert edgeveil.simulate("ring:3", [1, 2, 6], seed=1).to_dict()["model"] is None


@pytest.mark.parametrize("pair", [("Yes", "NO"), ("TRUE", "FALSE"), ("y", "n"), (True, False)])
def test_plain_answers_are_one_and_zero(given, pair):
    table = PATIENTS.assign(outcome=np.where(SICK, *pair))
    assert read(given(table)) == (rows_of(PATIENTS.assign(outcome=SICK)), "")


@pytest.mark.parametrize(
    ("heading", "cells", "reason"),
    [
        ("outcome", np.where(SICK, "case", "control"), "two words"),
        ("outcome", ["yes", "no", "unsure"] * 3, "holds text"),
        ("sex", "F", "holds text"),
        ("weight", None, "is empty"),
        ("id", range(9), "looks like an id"),
        ("patient_id", range(100, 190, 10), "looks like an id"),
        ("PatientID", range(9), "looks like an id"),
    ],
)
def test_no_column_is_passed_over_without_a_warning(given, heading, cells, reason):
    rows, said = read(given(PATIENTS.assign(**{heading: cells})))
    assert rows == rows_of(PATIENTS)
    assert f"'{heading}'" in said
    assert reason in said
    assert "the last column read is" in said


def test_choosing_the_columns_ends_the_warning_and_may_keep_an_id(given):
    table = PATIENTS.assign(patient_id=range(9), ward="east")
    chosen = ["one", "patient_id", "pressure"]
    assert read(given(table), value_column=chosen) == (rows_of(table[["site", *chosen]]), "")


def test_a_column_that_counts_the_rows_is_read_with_a_warning(given):
    table = PATIENTS.assign(day=[3, 1, 2, 4, 5, 6, 9, 8, 7])
    rows, said = read(given(table))
    assert rows == rows_of(table)
    assert "('day') seems only to number the rows" in said


@pytest.mark.parametrize("heading", ["label", "lipid"])
def test_a_heading_that_only_resembles_an_id_is_data(given, heading):
    table = PATIENTS.assign(**{heading: SICK})
    assert read(given(table)) == (rows_of(table), "")


GAPPY = PATIENTS.assign(age=PATIENTS.age.mask(PATIENTS.index.isin([1, 4, 5])))


def test_gaps_are_refused_with_their_count_and_heading_and_the_remedy_works(given):
    with pytest.raises(InputError, match=r"3 rows of 9 .*'age'.*missing=\"drop\""):
        read(given(GAPPY))
    rows, said = read(given(GAPPY), missing="drop")
    assert rows == rows_of(GAPPY.dropna())
    assert "left out 3 rows of 9" in said


def test_a_fit_without_incomplete_rows_is_numpys(saved):
    file = saved(GAPPY.to_csv(index=False, na_rep="NA"))
    with pytest.raises(InputError, match="line 3, line 6, line 7"):
        fit(file)
    with pytest.warns(EdgeveilWarning, match="left out 3 rows"):
        assert fit(file, missing="drop").answer == pooled_fit(GAPPY.dropna())


def test_gaps_in_arrays_are_located_and_can_be_dropped():
    with pytest.raises(InputError, match="column 2: row 1 of agent birch, row 2 of agent birch"):
        read(rows_of(GAPPY))
    assert read(rows_of(GAPPY), missing="drop")[0] == rows_of(GAPPY.dropna())


@pytest.mark.parametrize("missing", [None, "drop"])
def test_dropping_is_neither_advised_nor_done_if_an_agent_would_have_no_row(given, missing):
    table = PATIENTS.assign(age=PATIENTS.age.mask(PATIENTS.site == "birch"))
    with pytest.raises(InputError, match="No complete row is left for agent birch") as refusal:
        read(given(table), missing=missing)
    assert "drop" not in str(refusal.value)


def test_a_cell_that_cannot_be_read_is_never_dropped(saved):
    file = saved("site,x,y\nash,1,2\nbirch,<77,3\nbirch,<77,4\nbirch,2,5\ncedar,3,4\n")
    with pytest.raises(InputError, match=r"agent birch is .*line 3, column 2 \('x'\)") as refusal:
        read(file, missing="drop")
    assert "77" not in str(refusal.value)


def test_a_gap_does_not_hide_a_columns_decimal_mark_and_a_nameless_row_is_incomplete(saved):
    file = saved("site;x;y\nash;1.250;2\nash;;3\n;7;7\nbirch;0,5;3\ncedar;3;4\n")
    assert read(file, missing="drop")[0] == [[[1250, 2]], [[0.5, 3]], [[3, 4]]]


def test_zeros_are_neither_advised_nor_given_in_place_of_rows(given):
    table = PATIENTS[PATIENTS.site != "birch"]
    with pytest.raises(InputError) as refusal:
        read(given(table))
    assert "zero" not in str(refusal.value)
    with pytest.raises(InputError, match="zeros would count as data"):
        read(given(table), missing="zero")


def test_agents_frames_are_joined_by_heading():
    frames = dict(list(PATIENTS.groupby("site")))
    frames["birch"] = frames["birch"][["pressure", "age", "site", "one"]]
    assert read(frames) == (rows_of(PATIENTS), "")
    assert read(list(frames.values())) == (rows_of(PATIENTS), "")
    frames["birch"] = frames["birch"].rename(columns={"age": "weight"})
    with pytest.raises(InputError, match=r"agent birch has the columns .*weight"):
        read(frames)


def test_a_level_of_a_multi_index_names_the_agents():
    assert read(PATIENTS.set_index("site", append=True)) == (rows_of(PATIENTS), "")


def test_numbered_sites_in_a_frame_are_asked_for():
    table = PATIENTS.assign(site=[2, 0, 1] * 3)
    options = {"values": table, "protocol": "least-squares"}
    with pytest.raises(InputError, match="name_column"):
        edgeveil.graph("ring:3", **options)
    rows = edgeveil.graph("ring:3", name_column="site", **options).values
    assert [own.tolist() for own in rows] == np.roll(rows_of(PATIENTS), -1, axis=0).tolist()


def test_a_first_row_with_a_gap_is_not_taken_for_the_header(saved):
    text = "site,x,y\n{}\nash,1,2\nbirch,3,4\ncedar,5,6\n"
    with pytest.raises(InputError, match=r"1 row of 4 .*'site'.*line 2"):
        read(saved(text.format(",7,8")))
    with pytest.raises(InputError, match="no agent Ash"):
        read(saved(text.format("Ash,,8")))


def test_answers_are_not_taken_for_names(saved):
    with pytest.raises(InputError, match="add a column of names") as refusal:
        read(saved("x,sick\n1.5,yes\n2.5,no\n3.5,no\n4.5,yes\n"))
    assert "yes" not in str(refusal.value)
