"""A phrase reads as flags on the command line, and as keywords in Python."""

import copy
import doctest
import pickle

import numpy as np
import pytest

from edgeveil.basics import phrases
from edgeveil.basics.errors import EdgeveilWarning, InputError, message_of
from edgeveil.basics.phrases import edited, in_python, joined, option, placeholder
from edgeveil.basics.text import printable

ADVICE = "Give " + option("rounds", 50) + "."


def wordings(text):
    return str(text), in_python(text)


def test_the_examples_in_the_docstrings_give_what_they_show():
    outcome = doctest.testmod(phrases)
    assert outcome.attempted
    assert not outcome.failed


@pytest.mark.parametrize(
    ("keyword", "value", "flag", "python"),
    [
        ("value_column", None, "--value-column", "`value_column`"),
        ("rounds", 0, "--rounds 0", "rounds=0"),
        ("rounds", 1, "--rounds 1", "rounds=1"),
        ("each_curious", True, "--each-curious", "each_curious=True"),
        ("directed", False, "--undirected", "directed=False"),
        ("tol", 1e-6, "--tol 1e-06", "tol=1e-06"),
        ("tol", 0.123456789, "--tol 0.123456789", "tol=0.123456789"),
        ("tol", np.float64(0.123456789), "--tol 0.123456789", "tol=0.123456789"),
        ("agent", 'Zoë "Z"', '--agent Zoë "Z"', r'agent="Zoë \"Z\""'),
        ("seed", placeholder("N"), "--seed N", "seed=N"),
        (
            "settings",
            {"sigma": 10.0, "averaging": "momentum"},
            "--set sigma=10 --set averaging=momentum",
            'settings={"sigma": 10, "averaging": "momentum"}',
        ),
    ],
)
def test_an_option_is_worded_both_ways(keyword, value, flag, python):
    assert wordings(option(keyword, value)) == (flag, python)


def test_adding_text_on_either_side_keeps_both_wordings():
    assert wordings(ADVICE) == ("Give --rounds 50.", "Give rounds=50.")
    assert wordings(ADVICE + option("seed")) == ("Give --rounds 50.--seed", "Give rounds=50.`seed`")


def test_joining_keeps_both_wordings_even_from_an_iterator():
    choices = joined(" or ", iter([option("seed", 1), "nothing"]))
    assert wordings(choices) == ("--seed 1 or nothing", "seed=1 or nothing")


def test_an_edit_applies_to_both_wordings():
    assert wordings(edited(ADVICE, str.upper)) == ("GIVE --ROUNDS 50.", "GIVE ROUNDS=50.")
    assert wordings(printable(ADVICE + "\n")) == (r"Give --rounds 50.\n", r"Give rounds=50.\n")
    assert edited("plain", str.upper) == "PLAIN"


def test_a_users_text_that_looks_like_a_flag_is_left_alone():
    assert in_python("no agent --rounds. " + ADVICE) == "no agent --rounds. Give rounds=50."


def test_an_f_string_keeps_only_the_flags():
    assert in_python(f"Then: {ADVICE}") == "Then: Give --rounds 50."


def test_a_copied_or_pickled_phrase_keeps_both_wordings():
    assert wordings(copy.deepcopy(ADVICE)) == wordings(ADVICE)
    assert wordings(pickle.loads(pickle.dumps(ADVICE))) == wordings(ADVICE)


@pytest.mark.parametrize("problem_class", [InputError, EdgeveilWarning])
def test_a_problem_shows_keywords_and_still_has_its_flags(problem_class):
    problem = pickle.loads(pickle.dumps(problem_class(ADVICE)))
    assert str(problem) == "Give rounds=50."
    assert wordings(message_of(problem)) == wordings(ADVICE)
