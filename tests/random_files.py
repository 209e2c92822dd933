"""Mutate sample files: any bytes must give a result or an InputError, in bounded time and memory.

python tests/random_files.py COUNT [FIRST_SEED]
"""

import functools
import gzip
import io
import random
import re
import sys
import tempfile
import traceback
import warnings
import zipfile
from collections import Counter
from pathlib import Path

import numpy as np
import openpyxl
from scipy import io as scipy_io
from scipy import sparse

from edgeveil.basics.errors import InputError
from edgeveil.inputs.graphs.source import load_topology
from edgeveil.inputs.values.request import ValueRequest
from edgeveil.inputs.values.value_file import read_rows, read_values

MOST_SECONDS, MOST_BYTES = 10, 3 << 30
AGENTS = ["1", "2", "3"]
TEXTS = [
    ("", "# directed\nSource,Target,Type,weight\n1,2,Directed,0\n2,3,Undirected,0.5\n"),
    ("", "Lines;2024\nfrom;to;in_service;km\n1;2;True;0,5\n2;3;False;1\n3;1;True;2\n"),
    ("", "% sym\n% 3 3 3\n1 2 0.5\n2 3 0\n3 1 7\n1 4 2\n"),
    ("", "1 2 {'weight': 0}\n2 3 {'weight': 2}\n"),
    ("", "5 3\n0 1\n1 2\n2 1e+05\n"),
    ("", '"from" "to"\n"1" 1 2\n"2" 2 3\n'),
    ("", "u,v,start,end\n1,2,10,20\n2,3,20,30\n"),
    ("", 'node,neighbors\n1,"2,3"\n2,"[1, 3]"\n3,1\n'),
    ("", "1 2 4\n2 1 3\n3 2 4\n4 1 3\n"),
    ("", ";1;2;3\n1;0;1;-1\n2;1;0;0,5\n3;inf;1;0\n"),
    ("", '"V1" "V2" "V3"\n"1" 0 1 0\n"2" 1 0 1\n"3" 0 1 0\n'),
    ("", "0,1,2\n.5,.5,0\n.5,0,.5\n0,.5,.5\n"),
    ("", "id,x,y\n1,0,0\n2,1.5,0\n3,1,1\n"),
    ("", "name lat lon\n1 60 10\n2 60.01 10\n3 60 10.01\n"),
    ("", 'Loads,2024\nid,bus,pay\n1,3,"$1,000.50"\n2,2,$3\n3,1,($4)\n'),
    ("", "bus\tvalue\n1\t1,5 kW\n2\t-9999 kW\n3\t7 kW\n"),
    (".adjlist", "node neighbours\n1: 2 3\n2: 3\n3\n"),
    (".sif", "1 pp 2 3\n2 pd 3\n"),
    (".gal", "3\n1 1\n2\n2 2\n1 3\n3 1\n2\n"),
    (".graph", "3 2\n2\n1 3\n2\n"),
    (".tgf", "1 a\n2 b\n3 c\n#\n1 2\n2 3 x\n"),
    (".mtx", "%%MatrixMarket matrix coordinate real symmetric\n3 3 2\n2 1 1\n3 2 4\n"),
    (".net", '*Vertices 2\n1 "a" 0.1 0.2\n*Arcslist\n1 2\n*Edges\n1 2 0\n*Matrix\n0 1\n1 0\n'),
    (".gml", "graph [ node [ id 1 x 1 y 2 ] edge [ source 1 target 2 weight 0 ] ]"),
    (".dot", 'digraph g { 1 [pos="1,2"]; 1:p -> {2 <3>} [weight=2] subgraph s { a=b; "4" } }'),
    (
        ".graphml",
        '<graphml><key id="w" for="edge" attr.name="weight"/><graph><node id="1"/>'
        '<edge source="1" target="2"><data key="w">0</data></edge>'
        '<edge source="2" target="3"><data key="w">1</data></edge></graph></graphml>',
    ),
    (".json", '{"nodes": [{"id": 1, "v": 2}, {"id": 2, "v": 3}], "links": [[1, 2, 0], [2, 1]]}'),
    (".json", '{"1": [2, 3], "2": [1, 3], "3": [1, 2]}'),
    (".json", '[{"id": 1, "x": 0, "y": 1}, {"id": 2, "x": 1, "y": 1}, {"id": 3, "x": 2, "y": 0}]'),
    (
        ".m",
        "function mpc = c\nmpc.bus = [\n1 3 0;\n2 1 5; % kW\n3 4 ...\n7;\n];\nmpc.branch = [\n"
        "1 2 1 1 0 0 0 0 0 0 1;\n2 3 1 1 0 0 0 0 0 0 0;\n];\nmpc.bus(:, PD) = 0;\n",
    ),
]
PIECES = [bytes([byte]) for byte in b"\n\t ,;\"'#%*[](){}<>:=-.$0129ae\0\xff"]
PIECES += b"nan inf 1e999 1e308 -1 99999 4294967295 1e+05 status weight x y from to id".split()
PIECES += [b"", "²".encode(), "٣".encode()]
TOKEN = re.compile(rb"[\w.+-]+")


def written(write, *content, **named):
    write(stream := io.BytesIO(), *content, **named)
    return stream.getvalue()


@functools.cache
def samples():
    case = {"bus": np.arange(1.0, 4).repeat(13).reshape(3, 13), "branch": np.ones((2, 13))}
    case["branch"][:, 1] = 2, 3
    # The header of a .mat file holds the time of writing.
    matlab = [
        b"MATLAB".ljust(116) + written(scipy_io.savemat, variables)[116:]
        for variables in ({"mpc": case}, {"A": sparse.eye_array(3)}, {"x": np.arange(3.0)})
    ]
    book = openpyxl.Workbook()
    for row in (["from", "to", "status"], [1, 2, 1], [2, 3, "=A2"], [3, 1, 0]):
        book.active.append(row)
    return [
        *((suffix, text.encode()) for suffix, text in TEXTS),
        *((".mat", data) for data in matlab),
        (".npy", written(np.save, np.eye(3)[::-1])),
        (".xlsx", written(book.save)),
    ]


def mutated(data, chance):
    for _ in range(chance.choice((1, 1, 2, 3, 6))):
        start, lines = chance.randrange(len(data) + 1), data.split(b"\n")
        stop, kind = start + chance.randrange(8), chance.randrange(8)
        if kind < 2:
            data = data[:start] + chance.choice(PIECES) + data[stop:]
        elif kind < 4 and (token := TOKEN.search(data, start)):
            data = data[: token.start()] + chance.choice(PIECES) + data[token.end() :]
        elif kind == 4:
            data = data[:start] + chance.randbytes(1) + data[start + 1 :]
        elif kind == 5:
            # Long runs find patterns that backtrack, and work that is quadratic.
            data = data[:start] + data[start:stop] * chance.choice((2, 3, 50, 5000)) + data[stop:]
        elif kind == 6:
            lines.insert(chance.randrange(len(lines)), chance.choice(lines))
            del lines[chance.randrange(len(lines))]
            data = b"\n".join(lines)
        else:
            data = data[:start] + chance.choice((b"", chance.choice(TEXTS)[1].encode()[start:]))
    return data


def mutated_sheet(data, chance):
    """A changed byte of a zip archive would only fail its checksum."""
    with zipfile.ZipFile(io.BytesIO(data)) as old, zipfile.ZipFile(out := io.BytesIO(), "w") as new:
        for name in old.namelist():
            part = old.read(name)
            new.writestr(name, mutated(part, chance) if "worksheets" in name else part)
    return out.getvalue()


def check(seed, folder):
    """How many readings of this seed's file gave a result, and how many a refusal."""
    chance = random.Random(seed)
    suffix, data = chance.choice(samples())
    data = (mutated_sheet if suffix == ".xlsx" else mutated)(data, chance)
    path = folder / f"input{chance.choice((suffix, suffix, ''))}"
    path.write_bytes(gzip.compress(data) if chance.random() < 0.05 else data)
    options = chance.choice(
        ({"weighted": True}, {"radius": 2.0}, {"edge_columns": ["1", "2"]}, {"encoding": "cp932"})
    )
    columns, key = chance.choice((None, ["3"])), chance.choice((None, None, "1"))

    def network(**options):
        topology = load_topology(path, 0, **options)
        assert len(set(topology.names)) == topology.agents > 0
        assert topology.weights is None or np.isfinite(topology.weights).all()

    def values():
        assert np.isfinite(read_values(path, ValueRequest(AGENTS, (), columns, key))[0]).all()

    outcomes = Counter()
    for read in (
        network,
        lambda: network(**options),
        values,
        lambda: read_rows(path, ValueRequest(AGENTS, (), columns, key, holds_rows=True)),
    ):
        try:
            read()
            outcomes["read"] += 1
        except InputError:
            outcomes["refused"] += 1
    return outcomes


def main(count, first=0):
    import resource
    import signal

    def give_up(*_):
        # Readers turn a library's Exception into a refusal, and must not catch this.
        sys.exit(f"it took more than {MOST_SECONDS} s")

    warnings.simplefilter("error")
    resource.setrlimit(resource.RLIMIT_DATA, (MOST_BYTES, MOST_BYTES))
    signal.signal(signal.SIGALRM, give_up)
    outcomes, failed = Counter(), 0
    with tempfile.TemporaryDirectory() as folder:
        for seed in range(first, first + count):
            signal.alarm(MOST_SECONDS)
            try:
                outcomes += check(seed, Path(folder))
            except (Exception, SystemExit) as error:
                failed += 1
                place = traceback.extract_tb(error.__traceback__)[
                    -1 - isinstance(error, SystemExit)
                ]
                print(f"seed {seed}: {error!r} at {place.filename}:{place.lineno}", flush=True)
    signal.alarm(0)
    print(f"{count - failed:,} of {count:,} files pass; readings: {dict(outcomes)}")
    return int(failed > 0)


if __name__ == "__main__":
    sys.exit(main(*map(int, sys.argv[1:])))
