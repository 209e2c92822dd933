"""Helpers that several test files share."""

import contextlib
import io
import json
import math
import sys
from pathlib import Path
from types import SimpleNamespace
from unittest import mock

import networkx as nx
import numpy as np
import pyarrow.parquet as pq
import pytest
from hypothesis import strategies as st

import edgeveil
from edgeveil.cli import heartbeat
from edgeveil.cli.main import main

ROOT = Path(__file__).parent.parent
EXAMPLES = ROOT / "examples"
INPUTS = ROOT.parent / "shared" / "inputs"
COMMAND = [sys.executable, "-m", "edgeveil"]
needs_inputs = pytest.mark.skipif(not INPUTS.is_dir(), reason="the public inputs are absent")

PAPER_VALUES = [7, 3, 1, -2, -15]
U_EDGES = [(1, 2), (2, 3), (3, 5), (1, 5), (4, 5)]


def cli(*arguments):
    """Run the command line in this process."""
    out, err = io.StringIO(), io.StringIO()
    redirected = contextlib.redirect_stdout(out), contextlib.redirect_stderr(err)
    # On a busy machine any command may be long, and its heartbeat would be in what tests compare.
    quiet = mock.patch.object(heartbeat, "FIRST_S", math.inf)
    with redirected[0], redirected[1], quiet, pytest.raises(SystemExit) as ended:
        main([str(argument) for argument in arguments])
    result = SimpleNamespace(status=ended.value.code, out=out.getvalue(), err=err.getvalue())
    result.json = lambda: json.loads(result.out)
    return result


def balanced_digraph(random, agents, cycles):
    """Cycles that share no link, each through an agent already reached."""
    graph = nx.DiGraph()
    graph.add_node(0)
    while len(graph) < agents:
        fresh = range(len(graph), min(agents, len(graph) + int(random.integers(1, 4))))
        nx.add_cycle(graph, [int(random.integers(len(graph))), *fresh])
    for _ in range(cycles):
        ring = random.permutation(agents)[: random.integers(2, agents + 1)].tolist()
        if not any(graph.has_edge(a, b) for a, b in zip(ring, np.roll(ring, -1), strict=True)):
            nx.add_cycle(graph, ring)
    return graph


@st.composite
def cases(draw, most_agents=7):
    """A random balanced digraph with values, a seed, a coalition and taps."""
    seed = draw(st.integers(0, 2**32))
    random = np.random.default_rng(seed)
    agents = int(random.integers(3, most_agents + 1))
    graph = balanced_digraph(random, agents, int(random.integers(0, 4)))
    share = random.choice([0, 0.3, 0.7, 1])
    return SimpleNamespace(
        graph=graph,
        values=random.normal(5, 10, agents),
        seed=seed,
        curious=random.permutation(agents)[: random.integers(1, 3)].tolist(),
        tap=[link for link in graph.edges if random.random() < share],
    )


def laplacian(graph):
    heard = nx.to_numpy_array(graph, weight=None).T
    return np.diag(heard.sum(axis=1)) - heard


def rows(source, **filters):
    return list(edgeveil.log(source, **filters))


def files_of(folder):
    return {
        str(path.relative_to(folder)): path.read_bytes()
        for path in sorted(Path(folder).rglob("*"))
        if path.is_file()
    }


def numbers_in(folder):
    """Every number in every file, read without edgeveil."""
    found = set()

    def collect(item):
        if isinstance(item, dict | list):
            for inner in item.values() if isinstance(item, dict) else item:
                collect(inner)
        elif isinstance(item, int | float):
            found.add(item)

    for path in folder.rglob("*.*"):
        if path.suffix == ".parquet":
            collect(pq.read_table(path).to_pydict())
        else:
            lines = path.read_text().splitlines() if path.suffix == ".jsonl" else [path.read_text()]
            collect([json.loads(line) for line in lines])
    return found
