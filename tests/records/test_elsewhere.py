"""Logs on other machines: another CPU's last bits, other readers of Parquet, and Windows."""

import json
import math
import os
import platform
import subprocess

import duckdb
import numpy as np
import pandas as pd
import polars as pl
import pytest

import edgeveil
from support import COMMAND, cli, rows


class Powers(edgeveil.Protocol):
    """``other_cpu`` stands for a library whose powers differ by that share."""

    defaults = {"sealed": False}
    needs, exact, scrambling_rounds, other_cpu = "undirected", False, 3, 0.0

    def send(self, round):
        return self.state + math.pow(0.5, round) * (1 + Powers.other_cpu)

    def receive(self, round, messages):
        self.state += 0.3 * sum(state - self.state for state in messages.values())


@pytest.mark.parametrize("sealed", [False, True])
def test_last_bits_pass_with_a_word_and_a_small_forgery_does_not(monkeypatch, sealed):
    options = {"protocol": Powers, "settings": {"sealed": sealed}, "rounds": 9, "seed": 1}
    run = edgeveil.simulate("ring:4", [0.1, 0.2, 0.3, 0.4], **options)
    assert edgeveil.replay(run, protocol=Powers).to_dict()["rounding"] == 0

    monkeypatch.setattr(Powers, "other_cpu", 2.0**-51)
    replayed = edgeveil.replay(run, protocol=Powers, curious=0)
    assert replayed.verified
    assert list(replayed.views) == ["curious"]
    assert 0 < replayed.to_dict()["rounding"] < 1e-15
    assert "only to rounding" in str(replayed)

    monkeypatch.setattr(Powers, "other_cpu", 1e-11)
    assert not edgeveil.replay(run, protocol=Powers).verified


@pytest.mark.skipif(platform.libc_ver()[0] != "glibc", reason="switches off glibc's fused steps")
@pytest.mark.slow
def test_a_log_replays_without_this_cpus_fused_arithmetic(tmp_path):
    edgeveil.simulate("paper", protocol="rezazadeh-kia", rounds=3000, seed=1, out=tmp_path / "run")
    plain = os.environ | {"GLIBC_TUNABLES": "glibc.cpu.hwcaps=-AVX2,-FMA,-FMA4"}
    command = [*COMMAND, "replay", tmp_path / "run", "--json"]
    report = json.loads(subprocess.run(command, env=plain, capture_output=True, check=True).stdout)
    assert report["verified"]
    assert report["rounding"] < 1e-14


def test_a_run_names_what_made_it():
    made_with = json.loads((edgeveil.simulate("paper").log / "run.json").read_text())["made_with"]
    assert made_with["numpy"] == np.__version__
    assert platform.machine() in made_with["platform"]


@pytest.mark.parametrize("values", [[1, 2, 3, 4], [[1, 2], [3, 4], [5, 6], [7, 9]]])
def test_a_sealed_lossy_runs_parts_are_one_table_to_pandas_duckdb_and_polars(values):
    run = edgeveil.simulate(
        "ring:4", values, settings={"sealed": True}, loss=0.3, rounds=600, seed=1
    )
    folder, listed = run.log / "messages", rows(run)
    assert len(list(folder.iterdir())) > 1
    lost = sum(row["delivered_at"] is None for row in listed)
    sealed = sum(bool(row.get("ciphertext")) for row in listed)
    assert min(lost, sealed) > 0
    expected = (len(listed), lost, len(listed) - lost, sealed)

    counts = "count(*), count_if(lost), count_if(delivered_at >= 0), count(ciphertext)"
    assert duckdb.sql(f"select {counts} from '{folder}/*.parquet'").fetchall() == [expected]
    for table in (pd.read_parquet(folder), pl.read_parquet(folder / "*.parquet")):
        arrived = (table["delivered_at"] >= 0).sum()
        texts = sum(text is not None for text in table["ciphertext"])
        assert (len(table), table["lost"].sum(), arrived, texts) == expected


@pytest.mark.parametrize("name", ["aux", "CON", "nul.txt", "com1"])
def test_no_view_gets_a_name_that_windows_reserves(name):
    with pytest.raises(edgeveil.InputError, match="on Windows"):
        edgeveil.simulate("paper", observers=[{"name": name, "curious": [1]}])


@pytest.mark.slow
def test_redirected_output_is_utf8_under_an_old_code_page(tmp_path):
    (tmp_path / "net.csv").write_text("source,target\n東京,Łódź\n東京,Oslo\n", "utf-8")
    command = ["audit", "--graph", tmp_path / "net.csv", "--curious", "東京"]
    old = os.environ | {"PYTHONIOENCODING": "cp1252"}
    printed = subprocess.run([*COMMAND, *command], env=old, capture_output=True, check=True).stdout
    assert "Łódź" in printed.decode()
    assert printed.decode().splitlines() == cli(*command).out.splitlines()
