import re

import pytest

import edgeveil
from support import EXAMPLES, ROOT, cli, rows

MASKS = f"{EXAMPLES / 'pairwise_masks.py'}:PairwiseMasks"


class Averaging(edgeveil.Protocol):
    def send(self, round):
        return self.state

    def receive(self, round, messages):
        self.state += sum(value - self.state for value in messages.values()) / (self.max_degree + 1)


class Fragile(Averaging):
    def receive(self, round, messages):
        if (self.name, round) in (("2", 3), ("4", 4)):
            raise KeyError("oops")
        super().receive(round, messages)


@pytest.mark.slow
def test_the_how_to_pages_code_is_the_example_and_its_usage_runs(tmp_path, monkeypatch):
    page = (ROOT / "docs" / "own-protocol.md").read_text("utf-8")
    protocol, usage = re.findall(r"```python\n(.*?)```", page, re.DOTALL)[:2]
    assert protocol in (EXAMPLES / "pairwise_masks.py").read_text()
    monkeypatch.chdir(tmp_path)
    names = {}
    exec(protocol + usage, names)
    assert names["verdict"].exposed == list(names["found"].recovered) == ["11"]
    assert names["second"].matches


def test_a_file_runs_replays_and_is_never_loaded_by_its_log(tmp_path):
    log = tmp_path / "run"
    options = ("--graph", "ring:4", "--values", "1,2,3,6", "--curious", 0, "--set", "sealed=true")
    assert cli("run", *options, "--protocol", MASKS, "--out", log).status == 0
    refused = cli("replay", log)
    assert refused.status == 2
    assert "--protocol FILE.py:Class" in refused.err
    assert cli("replay", log, "--protocol", MASKS, "--json").json()["verified"]
    assert b"pairwise_masks" not in (log / "run.json").read_bytes()


def test_an_object_is_copied_for_each_agent():
    class Counting(Averaging):
        def __init__(self, step):
            self.step, self.sent = step, []

        def send(self, round):
            self.sent.append(round)
            return (self.state, self.step * len(self.sent))

        def receive(self, round, messages):
            super().receive(round, {name: message[0] for name, message in messages.items()})

    prototype = Counting(10)
    run = edgeveil.simulate("ring:4", [1, 2, 3, 6], protocol=prototype)
    assert run.states == pytest.approx([3] * 4)
    assert {row["value"][1] for row in rows(run, round=2)} == {30}
    assert prototype.sent == []


def test_changing_a_vector_in_place_alters_no_message():
    run = edgeveil.simulate("ring:4", [[1, 0], [2, 0], [3, 0], [6, 8]], protocol=Averaging)
    assert rows(run, round=0, link="3:0")[0]["value"] == [6, 8]
    assert run.states[0] == pytest.approx([3, 2])


def test_the_first_exception_names_agent_and_round_and_keeps_traceback_and_log(tmp_path):
    with pytest.raises(edgeveil.ProtocolError, match=r"agent '2' in round 3: KeyError") as raised:
        edgeveil.simulate("path:9", range(9), protocol=Fragile, out=tmp_path / "run")
    assert isinstance(raised.value.__cause__, KeyError)
    assert "oops" in (tmp_path / "run" / "private" / "traceback.txt").read_text()
    replayed = edgeveil.replay(tmp_path / "run", protocol=Fragile)
    assert (replayed.verified, replayed.complete, replayed.messages) == (True, False, 4 * 16)


def test_an_exception_after_the_last_round_does_not_count():
    assert edgeveil.simulate("path:9", range(9), protocol=Fragile, rounds=3).failure is None


def test_replay_with_other_code_warns_and_names_the_first_difference():
    class Other(Averaging):
        def send(self, round):
            return self.state + (round == 2 and self.name == "1")

    run = edgeveil.simulate("ring:4", [1, 2, 3, 6], protocol=Averaging)
    with pytest.warns(edgeveil.EdgeveilWarning, match="not that of the recorded"):
        replayed = edgeveil.replay(run, protocol=Other)
    assert replayed.difference.startswith("round 2, message from '1' to '0'")


@pytest.mark.parametrize(
    "attributes",
    [{"defaults": ["a"]}, {"secret": "a"}, {"needs": "balance"}, {"scrambling_rounds": "1"}],
)
def test_a_mistaken_class_attribute_is_named(attributes):
    with pytest.raises(edgeveil.InputError, match=rf"Odd\.{next(iter(attributes))} must be"):
        edgeveil.simulate("ring:3", [1, 2, 3], protocol=type("Odd", (Averaging,), attributes))


def test_a_protocol_that_never_moves_is_stopped_early():
    idle = type("Idle", (Averaging,), {"receive": lambda *_: None})
    with pytest.warns(edgeveil.EdgeveilWarning, match="assigns self.state"):
        assert edgeveil.simulate("ring:3", [1, 2, 3], protocol=idle).rounds < 1000
