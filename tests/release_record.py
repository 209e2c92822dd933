"""What each release promises, as data. ``python tests/release_record.py`` stores the newest.

Run it once, at the commit that is released. What it stored is never made again.
"""

import inspect
import json
import shutil
import tempfile
from dataclasses import dataclass
from pathlib import Path

import typer.main

import edgeveil
from edgeveil.agents.draws import Randomness
from edgeveil.cli.main import app
from support import EXAMPLES, ROOT, cli

FIXTURES = ROOT / "tests" / "fixtures"
KITE = {
    "graph": [[0, 1], [1, 2], [2, 0], [0, 3]],
    "values": [7.25, 3.1, -1.7, 12.3],
    "curious": [0],
    "tap": ["1:2", "2:1"],
    "seed": 11,
}
STORM = {
    "latency": "uniform:0,2",
    "loss": 0.2,
    "duplicate": 0.1,
    "outages": [{"links": ["1:2"], "start": 2, "end": 9}],
    "agents": [{"name": 1, "slow": 2, "pauses": [[4, 8]]}, {"name": 2, "pauses": [[3, 8]]}],
}
ROWS = [[[1, 2.5, 4.1], [1, 0.5, 1.2]], [[1, -1.5, -0.7]], [[1, 3.0, 5.5]], [[1, 1.0, 1.4]]]
TRIALS = {"graph": "ring:5", "values": "normal:50,10", "count": 4, "rounds": 6, "seed": 3}


@dataclass(frozen=True)
class Release:
    folder: Path
    scenarios: dict

    @property
    def promises(self):
        return json.loads((self.folder / "promises.json").read_text())

    def own_code(self, scenario):
        """The user's protocol that a stored run needs, or None if it used a built-in one."""
        protocol = self.scenarios[scenario].get("protocol", "")
        return protocol if ".py:" in protocol else None


def _on_the_kite(protocols):
    return {name: KITE | {"protocol": name} for name in protocols.split()}


FIRST = Release(
    FIXTURES / "release-1",
    _on_the_kite(
        "edge edge-continuous edge-async plain plain-continuous mo-murray manitara scda "
        "rezazadeh-kia huang nozari gupta wang ruan"
    )
    | {
        "sealed": KITE | {"settings": {"sealed": True, "averaging": "momentum"}},
        "faulty": KITE | STORM,
        "faulty-async": KITE | STORM | {"protocol": "edge-async", "settings": {"sealed": True}},
        "vector": KITE | {"values": [[7.25, 1], [3.1, 2], [-1.7, 4], [12.3, 8]]},
        "own": KITE
        | {"protocol": f"{FIXTURES}/release-1/own_protocol.py:Own", "settings": {"sealed": True}},
    },
)
SECOND = Release(
    FIXTURES / "release-2",
    _on_the_kite("edge edge-async edge-flow edge-modular muffliato gopa opac gao-wang pdmm gossip")
    | {
        "altafini": KITE | {"protocol": "altafini", "tol": 1e-3},
        "encrypted-ratio": KITE | {"protocol": "encrypted-ratio", "tol": 1e-3},
        "least-squares": KITE | {"protocol": "least-squares", "values": ROWS, "rows": True},
        "gradient-tracking": KITE
        | {"protocol": "gradient-tracking", "values": ROWS, "rows": True, "tol": 1e-3},
        "weights": KITE | {"weights": "metropolis"},
        "arrays": KITE | {"engine": "arrays"},
        "schedule": KITE | {"protocol": "edge-flow", "schedule": 0.7},
        "churn": KITE
        | {"protocol": "edge-flow", "loss": 0.1, "detect": 2}
        | {"agents": [{"name": 3, "stop": 6}, {"name": 2, "start": 3}]},
        "own": KITE | {"protocol": f"{FIXTURES}/release-2/own_protocol.py:Own"},
        "own-async": KITE | {"protocol": f"{FIXTURES}/release-2/own_protocol.py:OwnAsync"},
    },
)
RELEASES = [FIRST, SECOND]


def parameters_of(function):
    """The name, kind and default of each. A caller never sees the name of ``**options``."""
    return [
        [
            "options" if parameter.kind is parameter.VAR_KEYWORD else parameter.name,
            parameter.kind.name,
            None if parameter.default is parameter.empty else repr(parameter.default),
        ]
        for parameter in inspect.signature(function).parameters.values()
    ]


def signatures():
    """The parameters of each public function, and the bases of each public class."""
    public = {name: getattr(edgeveil, name) for name in edgeveil.__all__}
    return {
        name: [base.__name__ for base in item.__mro__]
        if isinstance(item, type)
        else parameters_of(item)
        for name, item in public.items()
        if callable(item)
    }


def building_blocks():
    """What authors of protocols call or override, by its dotted name, with its parameters."""
    offered = {name: item for name, item in vars(edgeveil.protocols).items() if name[0] != "_"}
    offered |= {"Protocol": edgeveil.Protocol, "AsyncProtocol": edgeveil.AsyncProtocol}
    fitting = "SETTINGS configure_fitting scaled unscaled gradient best_fit least_mask"
    documented = {
        "fitting": (offered["fitting"], fitting),
        "random": (Randomness, "noise pair_noise uniform shared choice residue public"),
        "Residues": (offered["Residues"], "of counts digits mean_from"),
    }
    for name, item in offered.items():
        if isinstance(item, type) and name not in documented:
            documented[name] = item, " ".join(key for key in vars(item) if key[0] != "_")
    for name, (owner, members) in documented.items():
        offered |= {f"{name}.{member}": getattr(owner, member) for member in members.split()}
    return {
        name: parameters_of(item) if callable(item) else []
        for name, item in sorted(offered.items())
    }


def flags():
    commands = typer.main.get_command(app).commands
    return {
        name: [flag for option in command.params for flag in (*option.opts, *option.secondary_opts)]
        for name, command in commands.items()
    }


def key_paths(data, within=""):
    if isinstance(data, list):
        return {path for item in data for path in key_paths(item, within)}
    if not isinstance(data, dict):
        return set()
    paths = {f"{within}{key}" for key in data}
    return paths.union(*(key_paths(value, f"{within}{key}.") for key, value in data.items()))


def json_keys(folder):
    """The keys that each command prints, nested ones as ``outer.inner``."""
    run, watched = folder / "run", ("--curious", 5, "--tap", "all")
    (folder / "sweep.toml").write_text(
        'graph = "paper"\ncurious = [5]\nseed = 1\n[sweep.grid]\nloss = [0, 0.1]\n'
    )
    noisy = ("--graph", "ring:4", "--protocol", "muffliato", "--rounds", 3, "--delta", 1e-5)
    commands = {
        "run": (EXAMPLES / "paper.toml", "--set", "sealed=true", "--out", run),
        "replay": (run, "--curious", 1),
        "log": (run, "--round", 0),
        "graph": ("--graph", "paper"),
        "attack": (run / "views" / "curious", "--score", run),
        "twin": (run, "--view", "curious", "--agent", 1, "--value", 9, "--out", folder / "twin"),
        "audit": ("--graph", "paper", "--curious", 5, "--spread"),
        "audit survey": ("--graph", "path:4"),
        "audit code survey": ("--graph", "path:4", "--protocol", "plain"),
        "audit blind": ("--graph", "paper", "--tap", "all"),
        "audit run": ("--run", run),
        "audit rows": (EXAMPLES / "clinics.toml", "--curious", "north"),
        "audit draws": ("--graph", "ring:4", "--protocol", "gossip", "--curious", 0, "--rounds", 2),
        "audit epsilon": (*noisy, "--curious", 0, "--measure", "--count", 100),
        "audit calibrate": (*noisy, "--curious", 0, "--calibrate", "sigma", "--epsilon", 1),
        "audit matrix": (*noisy, "--each-curious", "--out", folder / "matrix"),
        "report": (run,),
        "paper": ("--out", folder / "paper"),
        "compare": ("--graph", "paper", "--protocol", "edge,plain", "--seed", 1, *watched),
        "compare repeats": ("--graph", "paper", "--protocol", "edge", "--seed", 1, "--repeats", 2),
        "sweep": (folder / "sweep.toml", "--workers", 1, "--out", folder / "sweep"),
        "trials": ("--graph", "paper", "--count", 2, "--seed", 1, *watched, "--out", folder / "t"),
        "protocols": (),
        "protocols one": ("edge",),
    }
    return {
        name: sorted(key_paths(cli(name.split()[0], *arguments, "--json").json()))
        for name, arguments in commands.items()
    }


def seeded_trials():
    trials = edgeveil.trials(**TRIALS)
    return {"seeds": list(trials.seeds), "states": trials.states.tolist()}


def store(release):
    with tempfile.TemporaryDirectory() as scratch:
        runs, results = Path(scratch) / "runs", {}
        for name, scenario in release.scenarios.items():
            run = edgeveil.simulate(**scenario, out=runs / name)
            attack = edgeveil.attack(*run.views.values(), protocol=release.own_code(name))
            results[name] = {"recovered": list(attack.recovered), "rounds": run.rounds}
        edgeveil.sweep(release.folder / "sweep.toml", out=runs / "sweep", workers=1)
        shutil.make_archive(release.folder / "runs", "xztar", runs, owner="nobody", group="nogroup")
        promises = {
            "runs": results,
            "signatures": signatures(),
            "building blocks": building_blocks(),
            "flags": flags(),
            "json": json_keys(Path(scratch)),
            "trials": seeded_trials(),
        }
    sections = (
        f' "{section}": {{\n'
        + ",\n".join(f"  {json.dumps(key)}: {json.dumps(item)}" for key, item in items.items())
        + "\n }"
        for section, items in promises.items()
    )
    (release.folder / "promises.json").write_text("{\n" + ",\n".join(sections) + "\n}\n")


if __name__ == "__main__":
    store(RELEASES[-1])
