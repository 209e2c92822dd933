"""Python integers of any size stay exact, in settings, in messages and in the log."""

from dataclasses import replace

import numpy as np
import pyarrow.parquet as pq
import pytest

import edgeveil
from edgeveil.protocols import Plain
from edgeveil.records.message_table import encode_messages
from support import cli, rows

PRIME = 2**61 - 1
SOURCE = """import edgeveil
class Echo(edgeveil.protocols.Plain):
    defaults = {**edgeveil.protocols.AVERAGING_SETTINGS, "modulus": 7, "size": 1.0}
    def send(self, round): return self.settings["modulus"], self.settings["size"]
    def receive(self, round, messages): pass
"""


def carried(message, values=(1, 2, 3), **options):
    """The run, and the message as it arrived."""
    got = []

    class Carrier(Plain):
        defaults = {**Plain.defaults, "sealed": False}
        scrambling_rounds = 1

        def send(self, round):
            return message

        def receive(self, round, messages):
            got.extend(messages.values())

    run = edgeveil.simulate("ring:3", values, protocol=Carrier, rounds=1, curious=0, **options)
    assert edgeveil.replay(run, protocol=Carrier).verified
    return run, got[0], Carrier


@pytest.mark.parametrize("sealed", [False, True])
@pytest.mark.parametrize(
    "message",
    [PRIME, -PRIME, (3, PRIME), (PRIME, 0.5, 3), (0.25, -(7**6000)), np.array([PRIME, 1])],
    ids=range(6),
)
def test_integers_arrive_and_are_listed_as_they_were_sent(message, sealed):
    run, got, _ = carried(message, settings={"sealed": sealed})
    sent = message.tolist() if isinstance(message, np.ndarray) else message
    sent, got = (
        list(message) if isinstance(message, tuple | list) else message for message in (sent, got)
    )
    assert got == sent
    assert np.array_equal(
        np.vectorize(type)(np.array(got, object)), np.vectorize(type)(np.array(sent, object))
    )
    assert rows(run.view("curious"))[0]["value"] == sent
    assert edgeveil.write_report(run).is_file()


def test_small_integers_arrive_as_the_floats_that_they_always_were():
    assert [type(number) for number in carried((1, 2))[1]] == [float, float]


def test_among_vectors_small_integers_join_the_floats_and_large_ones_stay_exact():
    assert carried((1, 2), np.eye(3))[1].dtype == np.float64
    assert carried((PRIME, 2), np.eye(3))[1].tolist() == [PRIME, 2]


def test_a_ciphertext_does_not_tell_a_small_mask_from_a_large_one():
    lengths = {
        len(rows(carried((mask, PRIME), settings={"sealed": True})[0])[0]["ciphertext"])
        for mask in (0, 1, PRIME, 2**256 - 1)
    }
    assert len(lengths) == 1


def test_replay_notices_a_forged_last_digit():
    run, _, protocol = carried(PRIME)
    (segment,) = run.record.segments()
    assert pq.read_table(run.record.parts[0].path)["integers"][0].as_py() == str(PRIME)
    digits = segment.messages.integers.copy()
    digits[3] = str(PRIME - 1)
    run.record.parts[0].path.unlink()
    run.record.append(
        segment, encode_messages(replace(segment.messages, integers=digits), run.topology)
    )
    assert "last digits differ" in edgeveil.replay(run.log, protocol=protocol).difference


def test_a_setting_may_have_more_digits_than_json_readers_take():
    kind = type("Huge", (Plain,), {"defaults": {**Plain.defaults, "modulus": 7}})
    run = edgeveil.simulate("paper", protocol=kind, settings={"modulus": 2**20000}, tap="all")
    assert (
        run.settings["modulus"] == run.view("eavesdropper").manifest.settings["modulus"] == 2**20000
    )
    assert "20,001 bits" in repr(run)


@pytest.mark.parametrize("number", [PRIME, 2**521 - 1])
@pytest.mark.slow
def test_a_setting_reaches_the_agent_and_the_log_exactly(tmp_path, number):
    (tmp_path / "echo.py").write_text(SOURCE)
    protocol, log = f"{tmp_path / 'echo.py'}:Echo", tmp_path / "run"
    options = ("--graph", "paper", "--protocol", protocol, "--rounds", 1, "--out", log)
    result = cli("run", *options, "--set", f"modulus={number}", "--set", f"size={PRIME}", "--json")
    assert result.json()["settings"]["modulus"] == edgeveil.Run(log).settings["modulus"] == number
    assert cli("log", log, "--json").json()["rows"][0]["value"] == [number, PRIME]
    assert f"{number} {PRIME}" in cli("log", log).out
    assert f"{number}, {PRIME}" in cli("log", log, "--format", "csv").out
    assert cli("replay", log, "--protocol", protocol).status == 0
    grid = {"settings.modulus": [number, number + 1]}
    swept = edgeveil.sweep(
        graph="paper", protocol=protocol, rounds=1, grid=grid, workers=1, out=tmp_path / "sweep"
    )
    for result in (swept, edgeveil.sweep(out=tmp_path / "sweep")):
        assert [row["settings.modulus"] for row in result.rows] == [number, number + 1]
