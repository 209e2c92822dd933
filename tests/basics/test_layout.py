import os
import subprocess
import sys

import pytest
from hypothesis import given
from hypothesis import strategies as st

from edgeveil.basics.columns import table_lines
from edgeveil.basics.layout import (
    Section,
    as_html,
    as_text,
    display_width,
    reflowed,
    sentences,
    terminal_width,
    wrapped,
)
from edgeveil.basics.phrases import option
from edgeveil.basics.progress import ERASE, live_line
from edgeveil.report.tables import render_table

CELLS = [
    ["name", "idea", "note"],
    ["edge", "masks on every link that cancel in the total", ""],
    ["plain", "no masks", "exact"],
]


@pytest.fixture
def columns(monkeypatch):
    return lambda width: monkeypatch.setenv("COLUMNS", str(width))


@pytest.mark.parametrize(("text", "width"), [("72", 72), ("0", None), ("-5", None), ("x", None)])
def test_columns_gives_the_width_if_it_is_a_positive_number(columns, text, width):
    columns(text)
    assert terminal_width() == width


def test_piped_output_takes_the_width_of_the_terminal_that_errors_go_to():
    termios = pytest.importorskip("termios")
    ours, theirs = os.openpty()
    termios.tcsetwinsize(theirs, (24, 57))
    code = "from edgeveil.basics.layout import terminal_width; print(terminal_width())"
    printed = subprocess.check_output([sys.executable, "-c", code], stderr=theirs, text=True)
    os.close(ours)
    os.close(theirs)
    assert printed == "57\n"


@given(st.lists(st.text("ab-,東", min_size=1, max_size=12), min_size=1), st.integers(4, 40))
def test_wrapping_keeps_every_word_whole_and_only_a_lone_word_sticks_out(words, width):
    lines = wrapped(" ".join(words), width, later="  ")
    assert " ".join(lines).split() == words
    assert all(len(line) + line.count("東") <= width or " " not in line for line in lines)


def test_wide_letters_count_double_and_accents_not_at_all():
    assert [display_width(text) for text in ("abc", "東京", "e\u0301", "ε")] == [3, 4, 1, 1]
    assert as_text([Section("", [("東京", "x"), ("Rome", "y")])]) == "東京  x\nRome  y"
    assert render_table([["a", "b"], ["東京", "x"]], "table") == "a     b\n東京  x"


def test_texts_wrap_beside_their_labels_or_go_below_them_where_that_is_cramped(columns):
    sections = [Section("Title", [("Exactly", "the value of agent 11, a leaf")])]
    assert as_text(sections) == "Title\n  Exactly  the value of agent 11, a leaf"
    columns(36)
    assert as_text(sections) == "Title\n  Exactly  the value of agent 11, a\n           leaf"
    columns(28)
    assert as_text(sections) == "Title\n  Exactly\n    the value of agent 11, a\n    leaf"


def test_sections_are_set_apart_unless_nested_and_empty_ones_vanish():
    sections = [Section("A"), Section("B", [("x", "y")], nested=True), *sentences("C", ["z"])]
    assert as_text(sections + sentences("D", [])) == "A\n  B\n    x  y\n\nC\n  z"


def test_options_read_as_flags_or_keywords_and_names_stay_text():
    sections = [Section("", [("<b>\x1b", "give " + option("rounds", 5))])]
    assert as_text(sections) == "<b>\\x1b  give --rounds 5"
    assert as_text(sections, keywords=True) == "<b>\\x1b  give rounds=5"
    assert "&lt;b&gt;\\x1b</th>" in as_html(sections)
    assert "give rounds=5</td>" in as_html(sections)


def test_paragraphs_are_filled_anew_and_formulas_stay_on_their_own_lines():
    text = "one two three\nfour\n\n    x = a\n    y = b + c + d"
    assert reflowed(text, None) == text
    assert reflowed(text, 12) == "one two\nthree four\n\n    x = a\n    y = b +\n      c + d"


def test_a_live_line_stops_at_a_word_before_the_last_column(columns):
    columns(18)
    assert live_line("following round 12") == ERASE + "following round"


def test_a_table_wraps_its_cells_and_then_falls_back_to_blocks(columns):
    columns(40)
    assert render_table(CELLS, "table").splitlines() == [
        "name   idea                        note",
        "",
        "edge   masks on every link that",
        "       cancel in the total",
        "",
        "plain  no masks                    exact",
    ]
    columns(29)
    assert render_table(CELLS, "table").split("\n\n") == [
        "name\n  edge\nidea\n  masks on every link that\n  cancel in the total",
        "name\n  plain\nidea\n  no masks\nnote\n  exact",
    ]


@pytest.mark.parametrize("format", ["csv", "markdown", "latex", "html"])
def test_formats_for_files_never_wrap(columns, format):
    unwrapped = render_table(CELLS, format)
    columns(20)
    assert render_table(CELLS, format) == unwrapped


def test_a_late_row_that_is_too_wide_for_the_columns_becomes_a_block(columns):
    columns(34)
    rows = [["a", "b"], ["x" * 24, "y" * 24]]
    lines = list(table_lines(["from", "to"], rows, measured=1))
    assert lines == ["from  to", "a     b", "from  " + "x" * 24, "to    " + "y" * 24]
