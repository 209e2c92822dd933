"""Built-in protocols have nothing that a user's lacks, and a subclass nothing that may mislead."""

import ast
import inspect
import re

import pytest

import edgeveil
from edgeveil import protocols
from edgeveil.agents import blocks
from edgeveil.agents.built_in import BUILT_IN
from support import EXAMPLES, ROOT, U_EDGES, rows

KINDS = {name: kind for name, (kind, _) in BUILT_IN.items()}
PAGES = [ROOT / "docs" / name for name in ("building-blocks.md", "own-protocol.md")]
MANUAL = "".join(page.read_text("utf-8") for page in PAGES)


def documented(name):
    return re.search(rf"`(\w+\.)*{name}\b", MANUAL)


@pytest.mark.parametrize("name", KINDS)
def test_a_protocols_file_shows_its_whole_rule(name):
    kind = KINDS[name]
    assert getattr(protocols, kind.__name__) is kind
    assert documented(kind.__name__)
    assert "receive" in vars(kind)
    assert "send" in vars(kind) or "tick" in vars(kind)
    assert kind.__mro__.index(edgeveil.Protocol) <= 2


@pytest.mark.parametrize("name", KINDS)
def test_every_block_that_a_built_in_protocol_uses_is_offered(name):
    used = set()
    for node in ast.walk(ast.parse(inspect.getsource(inspect.getmodule(KINDS[name])))):
        if isinstance(node, ast.ImportFrom) and "blocks" in (node.module or ""):
            used |= {alias.name for alias in node.names}
        if isinstance(node, ast.Attribute) and getattr(node.value, "id", "") == "blocks":
            used.add(node.attr)
    assert used
    assert used <= set(blocks.__all__) <= set(dir(protocols))


def test_every_block_and_hook_is_in_the_manual():
    bases = (edgeveil.Protocol, edgeveil.AsyncProtocol)
    hooks = [name for base in bases for name in (*vars(base), *base.__annotations__)]
    names = [name for name in (*blocks.__all__, *hooks) if not name.startswith("_")]
    assert [name for name in names if not documented(name)] == []


@pytest.mark.parametrize("name", KINDS)
@pytest.mark.slow
def test_an_unchanged_subclass_runs_as_its_parent_does(name):
    options = {"values": [1, 2, 3, 4, 9], "seed": 2, "loss": 0.1, "tol": 1e-3}
    if KINDS[name].takes_rows:
        options["values"] = [[1, 2], [2, 3], [3, 7], [4, 8], [5, 9]]
    child = type("Child", (KINDS[name],), {})
    ours, theirs = (
        edgeveil.simulate(U_EDGES, protocol=protocol, **options) for protocol in (name, child)
    )
    assert theirs.settings == ours.settings
    assert theirs.trajectory().tobytes() == ours.trajectory().tobytes()
    assert rows(theirs) == rows(ours)
    assert edgeveil.replay(theirs, protocol=child).verified


def test_a_built_in_class_is_the_built_in_protocol():
    run = edgeveil.simulate("paper", protocol=protocols.Edge, engine="arrays")
    assert run.to_dict()["protocol"] == "edge"
    assert edgeveil.replay(run).verified


class Unmasked(protocols.Edge):
    def send(self, round):
        self.sent = dict.fromkeys(self.out_neighbours, self.state)
        return self.sent


def test_a_subclass_gets_no_shortcut():
    with pytest.raises(edgeveil.InputError, match="array engine cannot serve"):
        edgeveil.simulate("paper", protocol=Unmasked, engine="arrays")
    options = {"graph": "ring:5", "curious": 0}
    assert edgeveil.audit(protocol=protocols.Edge, **options).exposed == []
    assert edgeveil.audit(protocol=Unmasked, **options).exposed == ["1", "2", "3", "4"]
    run = edgeveil.simulate(values=[1, 2, 3, 4, 9], protocol=Unmasked, seed=1, **options)
    attack = edgeveil.attack(run.view("curious"), protocol=Unmasked)
    assert list(attack.recovered.values()) == pytest.approx([2, 3, 4, 9])


def test_a_subclass_takes_given_perturbations_unless_it_draws_by_itself():
    class Drawing(protocols.Edge):
        def start(self):
            super().start()
            self.random.uniform()

    child = type("Child", (protocols.Edge,), {})
    run = edgeveil.simulate(scenario=EXAMPLES / "paper.toml", protocol=child)
    assert run.trajectory()[1] == pytest.approx([-15.9875, 9.85, -21.05, -7.8375, 29.025])
    with pytest.raises(edgeveil.InputError, match="draws in its own way"):
        edgeveil.simulate(scenario=EXAMPLES / "paper.toml", protocol=Drawing)


def test_the_manuals_subclass_runs():
    names = {}
    exec(re.search(r"```python\n(.*?)```", PAGES[0].read_text("utf-8"), re.DOTALL)[1], names)
    run = edgeveil.simulate("ring:4", [1, 2, 3, 6], protocol=names["OneForAll"])
    assert run.states == pytest.approx([3] * 4)
    assert len({row["value"] for row in rows(run, round=0)}) == 4
