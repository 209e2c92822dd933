import errno
import json
import shutil
import signal
import struct
import subprocess
import time
from dataclasses import replace

import numpy as np
import pytest

import edgeveil
from edgeveil.records import parts
from edgeveil.records.message_table import encode_messages
from edgeveil.records.view_writer import ViewWriter
from support import COMMAND, ROOT, cli, files_of, numbers_in, rows

VALUES = np.array([11.125, 23.0625, 37.03125, 41.5625, 59.8125]) + 1 / 7
SEED = 987654321987


@pytest.mark.parametrize("protocol", ["edge", "edge-continuous", "edge-async"])
def test_what_is_on_disk_holds_exactly_each_information_set(tmp_path, protocol):
    options = {"protocol": protocol, "curious": 0, "tap": "all", "seed": SEED}
    run = edgeveil.simulate("ring:5", VALUES, out=tmp_path / "run", **options)
    gain, draws = run.settings.get("epsilon1") or run.settings["c1"], run.draws()
    own = {gain, VALUES[0], *draws.of(0)}
    others = {SEED, run.secrets.tolerance, *VALUES[1:], *draws.values} - own
    assert own | others <= numbers_in(run.log / "private")
    assert numbers_in(run.view("curious").path) & (own | others) == own
    for secret in (run.log / "private", run.view("curious").path):
        assert secret.stat().st_mode & 0o077 == 0
    everything = rows(run)
    assert rows(run.view("eavesdropper")) == everything
    involved = [row for row in everything if "0" in (row["sender"], row["receiver"])]
    assert rows(run.view("curious")) == involved
    shutil.rmtree(run.view("curious").path)
    shutil.rmtree(run.log / "private")
    assert not numbers_in(run.log) & (own | others)


def test_a_view_of_fixed_rounds_does_not_tell_whether_the_error_was_below_the_private_tolerance():
    options = {"protocol": "plain", "curious": 0, "tol": 1e-3, "rounds": 30}
    run = edgeveil.simulate("ring:5", VALUES, **options)
    added = edgeveil.replay(run, curious=1).views["curious-2"]
    stopping = edgeveil.simulate("ring:5", VALUES, **options | {"rounds": None})
    whole = edgeveil.simulate("ring:5", VALUES, protocol="edge-modular", curious=0, rounds=60)

    assert run.converged
    assert not run.view("curious").manifest.converged and not added.manifest.converged
    assert stopping.view("curious").manifest.converged and whole.view("curious").manifest.converged


def test_a_log_records_its_fixed_rounds_and_given_settings_and_a_twin_claims_neither():
    fixed = edgeveil.simulate("ring:5", VALUES, curious=0, rounds=9, settings={"sigma": 50})
    free = edgeveil.simulate("ring:5", VALUES, curious=0)
    twin = edgeveil.twin(free, agent=2, value=1).run

    facts = [(run.secrets.fixed_rounds, run.secrets.given_settings) for run in (fixed, free, twin)]
    assert facts == [(9, ("sigma",)), (0, ()), (None, None)]


def test_a_tap_reads_its_direction_and_its_rounds_only():
    observers = [{"name": "brief", "tap": ["1:2"], "start": 2, "end": 5}]
    seen = rows(edgeveil.simulate("ring:5", VALUES, observers=observers).view("brief"))
    assert [(row["round"], row["sender"], row["receiver"]) for row in seen] == [
        (round, "1", "2") for round in (2, 3, 4)
    ]


def test_a_failing_tap_fails_the_run(monkeypatch):
    monkeypatch.setattr(ViewWriter, "append", lambda *_: 1 / 0)
    with pytest.raises(ZeroDivisionError):
        edgeveil.simulate("karate", "normal:0,1", tap="0:1")


@pytest.mark.parametrize("protocol", ["edge", "edge-async"])
def test_views_added_by_replay_equal_live_ones(protocol):
    options = {"protocol": protocol, "seed": 1, "loss": 0.2, "settings": {"sealed": True}}
    watchers = {"curious": [0, 2], "tap": ["3:4"]}
    live = edgeveil.simulate("ring:5", VALUES, **options, **watchers)
    later = edgeveil.simulate("ring:5", VALUES, **options)
    assert list(edgeveil.replay(later, **watchers).views) == ["curious", "eavesdropper"]
    assert files_of(later.log / "views") == files_of(live.log / "views")
    assert list(edgeveil.replay(later, curious=1).views) == ["curious-2"]


@pytest.mark.parametrize(("record", "kept"), [("first:3", 3), ("none", 0)])
def test_record_limits_the_log_and_the_views_but_not_the_run(record, kept):
    run = edgeveil.simulate("ring:5", VALUES, record=record, tap="all", seed=1)
    assert len(rows(run)) == len(rows(run.view("eavesdropper"))) == 10 * kept
    assert run.states.tolist() == edgeveil.simulate("ring:5", VALUES, seed=1).states.tolist()
    replayed = edgeveil.replay(run)
    assert (replayed.verified, replayed.complete) == (True, False)


@pytest.mark.parametrize("engine", ["tasks", "arrays"])
def test_replay_names_the_first_forged_message_and_adds_no_view(engine):
    run = edgeveil.simulate("ring:5", VALUES)
    (segment,) = run.record.segments()
    values = segment.messages.values.copy()
    values[[43, 70]] = np.nextafter(values[[43, 70]], 1e9)
    run.record.parts[0].path.unlink()
    forged = encode_messages(replace(segment.messages, values=values), run.topology)
    run.record.append(segment, forged)
    result = cli("replay", run.log, "--tap", "all", "--engine", engine)
    assert result.status == 1
    assert "round 4, message from '1' to '2'" in result.out
    assert not list((run.log / "views").iterdir())


def test_replay_takes_its_draws_from_the_log_and_not_from_the_seed():
    run = edgeveil.simulate("ring:5", VALUES, seed=1)
    secrets = run.log / "private" / "secrets.json"
    secrets.write_text(json.dumps(json.loads(secrets.read_text()) | {"seed": 2}))
    assert edgeveil.replay(run.log).verified


@pytest.mark.parametrize("folder", ["messages", "private/draws", "views/curious/messages"])
def test_a_damaged_part_is_named(folder):
    run = edgeveil.simulate("ring:5", VALUES, curious=0)
    (part,) = (run.log / folder).iterdir()
    part.write_bytes(part.read_bytes()[:-20] + struct.pack("20x"))
    with pytest.raises(edgeveil.RunError, match=part.name):
        edgeveil.replay(run.log)


@pytest.mark.parametrize("which", [0, -1])
def test_a_missing_part_is_noticed(which):
    run = edgeveil.simulate("karate", "normal:0,1", rounds=60)
    run.record.parts[which].path.unlink()
    with pytest.raises(edgeveil.RunError, match="is missing"):
        edgeveil.replay(run.log)


def test_a_newer_format_is_refused_by_name():
    run = edgeveil.simulate("ring:5", VALUES)
    (run.log / "run.json").write_text('{"format_version": 3, "anything": []}')
    with pytest.raises(edgeveil.InputError, match="format version 3"):
        edgeveil.replay(run.log)


def test_an_occupied_folder_is_never_overwritten(tmp_path):
    (tmp_path / "thesis.tex").write_text("precious")
    for out in (tmp_path, tmp_path / "thesis.tex"):
        with pytest.raises(edgeveil.InputError, match="never overwritten"):
            edgeveil.simulate("ring:5", VALUES, out=out)
    assert files_of(tmp_path) == {"thesis.tex": b"precious"}


@pytest.mark.skipif(not hasattr(signal, "SIGKILL"), reason="there are no POSIX signals")
@pytest.mark.parametrize(("blow", "status"), [(9, -9), (signal.SIGINT, 130)])
@pytest.mark.slow
def test_a_killed_process_leaves_a_log_that_replays_and_says_it_is_incomplete(
    tmp_path, blow, status
):
    options = "--graph ring:200 --values normal:0,1 --tap all --engine tasks --record all --out run"
    with subprocess.Popen(
        [*COMMAND, "run", *options.split()],
        cwd=tmp_path,
        stderr=subprocess.PIPE,
        text=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.default_int_handler),
    ) as process:
        while len(list(tmp_path.glob("run/messages/*.parquet"))) < 2 and process.poll() is None:
            time.sleep(0.01)
        process.send_signal(blow)
        complaint = process.communicate()[1]
    assert process.returncode == status
    assert "Traceback" not in complaint
    result = cli("replay", tmp_path / "run", "--json").json()
    assert (result["verified"], result["complete"]) == (True, False)
    assert result["messages"] >= 20_000
    assert "Incomplete" in cli("replay", tmp_path / "run").out
    attack = edgeveil.attack(tmp_path / "run/views/eavesdropper")
    assert len(attack.estimates) == 200


def test_a_full_disk_is_explained_and_leaves_a_log_that_replays(tmp_path, monkeypatch):
    write, room = parts.write_whole, iter(range(8))

    def write_until_full(path, data, private=False):
        if next(room, None) is None:
            raise OSError(errno.ENOSPC, "No space left on device")
        write(path, data, private)

    with monkeypatch.context() as patch, pytest.raises(edgeveil.RunError, match="No space left"):
        patch.setattr(parts, "write_whole", write_until_full)
        edgeveil.simulate("karate", "normal:0,1", out=tmp_path)
    replayed = edgeveil.replay(tmp_path)
    assert (replayed.verified, replayed.complete, replayed.messages > 0) == (True, False, True)


def test_the_stored_version_1_log_and_its_views_open_whole():
    stored = ROOT / "tests" / "fixtures" / "log-v1"
    replayed = edgeveil.replay(stored)
    assert (replayed.verified, replayed.complete) == (True, True)
    assert edgeveil.Run(stored).trajectory()[1] == pytest.approx(
        [-15.9875, 9.85, -21.05, -7.8375, 29.025]
    )
    attack = edgeveil.attack(stored / "views" / "curious", stored / "views" / "eavesdropper")
    assert list(attack.recovered.values()) == pytest.approx([7, 3, 1, -2])


def test_the_stored_version_1_log_of_a_sealed_lossy_asynchronous_run_opens_whole():
    stored = ROOT / "tests" / "fixtures" / "log-v1-async"
    assert edgeveil.replay(stored).verified
    attack = edgeveil.attack(stored / "views" / "curious")
    assert attack.recovered == {"0": pytest.approx([1, 2]), "2": pytest.approx([5, 9])}


def test_a_killed_run_without_rounds_tells_its_virtual_time():
    run = edgeveil.simulate("ring:5", VALUES, protocol="edge-async", pace=0.5, rounds=6)
    manifest = run.log / "run.json"
    killed = json.loads(manifest.read_text()) | {"status": "running", "result": None}
    manifest.write_text(json.dumps(killed))
    assert "after 3 s of virtual time" in repr(edgeveil.Run(run.log))
