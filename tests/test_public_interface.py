"""The public functions explain themselves: typed keywords, and docstrings whose examples run."""

import doctest
import inspect
import re
import typing

import pytest

import edgeveil
from edgeveil.runtime.planning.scenario import Scenario

# A sweep's own table has keywords of its own: `grid` and `repeats`.
SCENARIO_KEYS = set(Scenario.__struct_fields__) - {"sweep"}
ABOUT_FILES = {
    *("graph", "directed", "transpose", "largest_component", "edge_columns", "weights"),
    *("weight_column", "radius", "encoding", "values", "value_column", "name_column", "rows"),
    "missing",
}
KEYS_OFFERED = {
    "simulate": SCENARIO_KEYS,
    "simulate_async": SCENARIO_KEYS,
    "trials": SCENARIO_KEYS,
    "sweep": SCENARIO_KEYS,
    "compare": SCENARIO_KEYS - {"protocol", "engine"},
    "audit": SCENARIO_KEYS - {"max_rounds", "record", "engine"},
    "graph": ABOUT_FILES | {"seed"},
}
FUNCTIONS = [name for name in edgeveil.__all__ if inspect.isfunction(getattr(edgeveil, name))]


def section(docstring, title):
    """The text under one heading of a docstring in numpy's style."""
    match = re.search(rf"^{title}\n-+\n(.*?)(?=^\w+\n-+\n|\Z)", docstring, re.M | re.S)
    return match[1] if match else ""


@pytest.mark.parametrize(("name", "keys"), KEYS_OFFERED.items())
def test_the_keywords_are_the_scenarios_keys_with_the_types_that_simulate_has(name, keys):
    hints = typing.get_type_hints(getattr(edgeveil, name))
    of_simulate = typing.get_type_hints(edgeveil.simulate)
    assert {key: hints[key] for key in hints.keys() & SCENARIO_KEYS} == {
        key: of_simulate[key] for key in keys
    }


@pytest.mark.parametrize("name", sorted(KEYS_OFFERED.keys() - {"simulate_async"}))
def test_a_misspelt_keyword_is_refused_with_a_suggestion(name):
    with pytest.raises(edgeveil.InputError, match="Did you mean 'curious'"):
        getattr(edgeveil, name)(graph="paper", curios=1)


def test_a_key_that_a_function_has_no_use_for_is_still_taken():
    assert edgeveil.graph("ring:5", protocol="gupta", loss=0.1).to_networkx().order() == 5


@pytest.mark.parametrize("name", FUNCTIONS)
def test_a_function_documents_its_parameters_and_its_result(name):
    function = getattr(edgeveil, name)
    docstring = inspect.getdoc(function)
    headings = re.findall(r"^\S.*", section(docstring, "Parameters"), re.M)
    documented = {word.strip("* ") for heading in headings for word in heading.split(",")}
    parameters = set(inspect.signature(function).parameters) - {"unknown"}
    # The scenario's keys are explained once, in simulate.
    inherited = KEYS_OFFERED.get(name, set()) if name != "simulate" else set()
    assert parameters - inherited <= documented <= parameters
    assert section(docstring, "Returns").strip()


@pytest.mark.parametrize("name", [*FUNCTIONS, "Protocol", "AsyncProtocol", "Run", "View"])
def test_the_example_in_a_docstring_gives_what_it_shows(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    examples = section(inspect.getdoc(getattr(edgeveil, name)), "Examples")
    names = {"edgeveil": edgeveil, "__name__": __name__}
    parsed = doctest.DocTestParser().get_doctest(examples, names, name, None, 0)
    outcome = doctest.DocTestRunner(optionflags=doctest.ELLIPSIS).run(parsed)
    assert outcome.attempted
    assert not outcome.failed
