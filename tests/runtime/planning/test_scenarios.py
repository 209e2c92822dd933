import math

import networkx as nx
import numpy as np
import pytest

import edgeveil
from support import EXAMPLES, rows

LOPSIDED = nx.DiGraph([(0, 1), (1, 2), (2, 0), (0, 2)])


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"graph": [(0, 1), (2, 3)]}, r"not connected.*\{0, 1\}; \{2, 3\}.*largest_component"),
        (
            {"graph": LOPSIDED, "values": [1, 2, 3]},
            r"unbalanced at agents 0 \(1 in, 2 out\).*async",
        ),
        ({"graph": "path:2", "values": [1, 2]}, "fewer than three"),
        ({"graph": None}, "no network"),
        ({"values": None}, "no values"),
        ({"values": [1, 2, 3]}, "none for 3"),
        ({"values": [1, 2, 3, 4, 5]}, "5 values for 4 agents"),
        ({"values": [1, math.nan, 3, 4]}, "agent 1 is NaN"),
        ({"values": "1,2,inf,4"}, "agent 2 is NaN or infinite"),
        ({"values": [1e200, 1, 1, 1]}, "another unit"),
        ({"values": np.ma.array([1, 2, 3, 4], mask=[0, 1, 0, 0])}, "agent 1 is NaN"),
        ({"values": "nromal:0,1"}, "Did you mean 'normal'"),
        ({"value_column": 2}, "picks from a file"),
        ({"curious": 1, "observers": [{"name": "curious", "curious": 0}]}, "two observers"),
        ({"latency": 1e308}, "not a latency"),
        ({"settings": {"sigma": 1e200}, "rounds": 2}, "below 1e"),
        ({"curious": 9}, "no agent '9'"),
        ({"tap": "0:2"}, "no link from '0' to '2'"),
        ({"tap": "0"}, "Write A:B"),
        ({"settings": {"epsilon1": 0}}, "epsilon1 = 0"),
        ({"settings": {"epsilon2": 0.5}}, "below 0.5"),
        ({"settings": {"epsilon2": -1}}, "above 0"),
        ({"settings": {"sigma": "big"}}, "finite number"),
        ({"settings": {"sigam": 1}}, "Did you mean 'sigma'"),
        ({"settings": {"averaging": "fast"}}, "standard, momentum"),
        ({"graph": "cycle:4", "settings": {"averaging": "momentum"}}, "one way"),
        ({"protocol": "plain", "settings": {"sealed": True}}, "no setting 'sealed'"),
        ({"protocol": "egde"}, "Did you mean 'edge'"),
        ({"protocol": "absent.py:Thing"}, "cannot read absent.py"),
        ({"protocol": "plain", "perturbations": {"0:1": 1}}, "no perturbations"),
        ({"perturbations": {"0:1": "x"}}, "link '0:1'"),
        ({"latancy": 1}, "Did you mean 'latency'"),
        ({"sigma": 1}, "under `settings`"),
        ({"latency": "exp:-1"}, "not a latency"),
        ({"loss": 1.5}, "share from 0 to 1"),
        ({"loss": 0.9, "burst": 2}, "Set burst to"),
        ({"rounds": 0}, "cannot use rounds"),
        ({"record": "some"}, "first:K"),
        ({"engine": "fast"}, "auto, tasks or arrays"),
        ({"observers": [{"name": "../up", "tap": "all"}]}, "names a folder"),
        ({"observers": [{"name": "a", "taps": "all"}]}, "Did you mean 'tap'"),
        ({"outages": [{"links": ["0:1"], "start": 5, "end": 2}]}, "not after its start"),
    ],
)
def test_bad_input_names_its_cause_and_writes_nothing(tmp_path, options, words):
    with pytest.raises(edgeveil.InputError, match=words):
        edgeveil.simulate(
            **{"graph": "ring:4", "values": range(4), **options}, out=tmp_path / "run"
        )
    assert not (tmp_path / "run").exists()


@pytest.mark.parametrize("name", ["paper", "observers", "faults"])
def test_the_examples_converge_from_any_folder(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert edgeveil.simulate(scenario=EXAMPLES / f"{name}.toml").converged


def test_options_override_the_file_and_settings_merge():
    run = edgeveil.simulate(scenario=EXAMPLES / "paper.toml", rounds=3, settings={"epsilon1": 2})
    assert (run.rounds, run.settings["epsilon1"], run.settings["sigma"]) == (3, 2, 10)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
@pytest.mark.parametrize("newline", ["\n", "\r\n", "\r"])
def test_a_scenario_reads_as_saved_and_takes_awkward_names(tmp_path, encoding, newline):
    lines = [
        'graph = [["a:b", "é,f"], ["é,f", "c"], ["c", "a:b"]]',
        'values = {"a:b" = 1, "é,f" = 2, c = 6}',
        'curious = ["é,f"]',
        'tap = [["a:b", "c"]]',
    ]
    (tmp_path / "s.toml").write_bytes(newline.join(lines).encode(encoding))
    run = edgeveil.simulate(scenario=tmp_path / "s.toml")
    assert run.view("curious").manifest.values == {"é,f": [2]}
    assert {(row["sender"], row["receiver"]) for row in rows(run.view("eavesdropper"))} == {
        ("a:b", "c")
    }
