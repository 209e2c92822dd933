"""Each mistake that people make when they type a scenario gets advice about that mistake."""

import pytest

import edgeveil

START = 'graph = "ring:4"\nvalues = "1,2,3,4"\n'


def run_file(tmp_path, text):
    path = tmp_path / "scenario.toml"
    path.write_text(text, "utf-8")
    return edgeveil.simulate(scenario=path)


@pytest.mark.parametrize(
    ("typed", "advice", "mended"),
    [
        ('rounds = "5"', "without quotes, as in rounds = 100", "rounds = 5"),
        ('loss = "0.2"', "without quotes, as in loss = 0.2", "loss = 0.2"),
        ('transpose = "true"', "true or false, without quotes", "transpose = true"),
        ("rounds = 1e1", "whole number", "rounds = 10"),
        ("protocol = plain", "Text needs quotes", 'protocol = "plain"'),
        ("tap = [0:1]", "Text needs quotes", 'tap = ["0:1"]'),
        ("protocol = “plain”", "straight quotes", 'protocol = "plain"'),
        ('protocol = "plain', "quote is not closed", 'protocol = "plain"'),
        ("transpose = True", "small letters", "transpose = true"),
        ("seed = None", "Remove the line", ""),
        ("seed =", "needs a value", "seed = 1"),
        ("loss = 0,2", "decimal with a point", "loss = 0.2"),
        ("loss = .2", "both sides of a point", "loss = 0.2"),
        ("loss = 20%", "0.2 for 20%", "loss = 0.2"),
        ("curious = 0, 1", "square brackets", "curious = [0, 1]"),
        ("curious = (0, 1)", "square brackets", "curious = [0, 1]"),
        ("curious = [0, 1\nseed = 1", "not closed", "curious = [0, 1]\nseed = 1"),
        ("curious = [0, 1", "not closed", "curious = [0, 1]"),
        ("seed = 007", "cannot start with 0", "seed = 7"),
        ("seed: 1", "not a colon", "seed = 1"),
        ('settings = {"sigma": 9}', "not a colon", "settings = {sigma = 9}"),
        ("seed 1", "equals sign between", "seed = 1"),
        ("--seed 1", "dashes", "seed = 1"),
        ("[settings]\nsigma = 9\nseed = 1", "above the first", "seed = 1\n[settings]\nsigma = 9"),
        ("// a note", "comment with #", "# a note"),
        ("seed = 1\nseed = 2", "each key once", "seed = 2"),
        (
            "[[observers]]\nname = 'a'\ncurious = 0\nseed = 1",
            "above the first",
            "seed = 1\n[[observers]]\nname = 'a'\ncurious = 0",
        ),
    ],
)
def test_the_advice_names_the_mistake_and_following_it_works(tmp_path, typed, advice, mended):
    with pytest.raises(edgeveil.InputError, match=advice):
        run_file(tmp_path, START + typed + "\n")
    assert run_file(tmp_path, START + mended + "\n").average == 2.5


@pytest.mark.parametrize("path", [r"Users\Me\edges.csv", r"data\net.csv", r"data\table.csv"])
def test_a_windows_path_needs_single_quotes_even_where_toml_accepts_it(tmp_path, path):
    file = tmp_path.joinpath(*path.split("\\"))
    file.parent.mkdir(parents=True)
    file.write_text("a,b\nb,c\n")
    with pytest.raises(edgeveil.InputError, match=r"backslash.*single quotes"):
        run_file(tmp_path, f'graph = "{path}"\nvalues = "1,2,3"\n')
    assert run_file(tmp_path, f"graph = '{path}'\nvalues = \"1,2,3\"\n").average == 2


def test_the_refusal_does_not_quote_a_line_of_values(tmp_path):
    with pytest.raises(edgeveil.InputError) as refusal:
        run_file(tmp_path, 'graph = "ring:3"\nvalues = 4711, 2, 3\n')
    assert "4711" not in str(refusal.value)
