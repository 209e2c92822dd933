"""Measure everything in docs/performance.md. ``python benchmarks/run_all.py [SECTION...]``

Set POWER_GRID to KONECT's file ``out.opsahl-powergrid`` to include the power grid.
"""

import os
import platform
import re
import shlex
import sys
import warnings
from collections.abc import Callable, Iterator

import many_trials
import rates
import sweep_speedup
from commands import cost_of

import edgeveil
from edgeveil.agents.built_in import BUILT_IN
from edgeveil.basics.cores import usable_cores

Row = tuple[str, str, str]
"""What was measured, the figure, and how it stands to its target."""

VALUES = "--values normal:50,10 --seed 1"


def against(ratio: float, target: float, of: str) -> str:
    return f"{ratio:.2f}× {of}; target {target:g}×{'' if ratio >= target else ', MISSED'}"


def rate(per_second: float) -> str:
    return f"{round(per_second, 3 - len(str(int(per_second)))):,.0f} messages/s"


def command(name: str, arguments: str, seconds: float = 0, gigabytes: float = 0) -> Row:
    cost = cost_of(arguments)
    rounds = re.search(r"after ([\d,]+ rounds)", cost.output)
    limits = [(cost.seconds, seconds, "s"), (cost.gigabytes, gigabytes, "GB")]
    targets = [
        f"under {most} {unit}{', MISSED' * (got > most)}" for got, most, unit in limits if most
    ]
    figure = f"{cost.seconds:.1f} s, {cost.gigabytes:.2f} GB" + (f", {rounds[1]}" if rounds else "")
    return name, figure, "; ".join(targets)


def tasks() -> Iterator[Row]:
    found = rates.task_rates()
    yield "SimPy, a Store for each link", rate(found["simpy stores"]), ""
    yield "SimPy, tuned to one wake-up a round", rate(found["simpy tuned"]), ""
    yield "Mesa, lock-step, no links or time", rate(found["mesa"]), ""
    idle = found["other: trio"]
    yield "trio's switches alone", rate(idle), f"{idle / found['mesa']:.2f}× Mesa"
    for name, key, target, peer, peer_name in (
        ("Tasks, no latency or log", "tasks bare", 0.4, "mesa", "Mesa"),
        ("Tasks, no log", "tasks", 5, "simpy stores", "SimPy with links"),
        ("Tasks, every message logged", "tasks logged", 2.5, "simpy tuned", "tuned SimPy"),
        ("Tasks, edge-async", "other: async", 1.6, "simpy tuned", "tuned SimPy"),
    ):
        yield name, rate(found[key]), against(found[key] / found[peer], target, peer_name)
    large = found["other: 10,000"]
    yield "Tasks, 10,000 agents", rate(large), against(large / found["tasks"], 0.5, "1,000 agents")
    replay = found["replay"]
    yield "Replay of that log", rate(replay), against(replay / found["tasks logged"], 1, "the run")


def arrays() -> Iterator[Row]:
    for agents, rounds, target in (
        (1000, 100_000, 0.8),
        (200_000, 1500, 1.4),
        (1_000_000, 500, 1.4),
    ):
        found = rates.array_rates(agents, rounds)
        yield f"Bare scipy loop, {agents:,} agents", rate(found["scipy"]), ""
        ratio = found["arrays"] / found["scipy"]
        yield f"Arrays, {agents:,} agents", rate(found["arrays"]), against(ratio, target, "scipy")
    found = rates.array_replay_rates()
    yield "Arrays, every message logged", rate(found["arrays logged"]), ""
    ratio = found["replay"] / found["arrays logged"]
    yield "Replay of that log", rate(found["replay"]), against(ratio, 1, "the run")


def trials() -> Iterator[Row]:
    found = many_trials.measure()
    yield "10,000 trials by hand, in numpy", f"{found['numpy']:.2f} s", ""
    slower = found["edgeveil"] / found["numpy"]
    target = f"{slower:.1f} times slower; at most 5{', MISSED' * (slower > 5)}"
    yield "10,000 trials of the example protocol", f"{found['edgeveil']:.2f} s", target
    line = f"trials --graph karate {VALUES} --count 10000 --rounds 200"
    yield command("The same as a command", f"{line} --protocol {many_trials.PROTOCOL}", gigabytes=1)


def epsilons() -> Iterator[Row]:
    asked = "audit --graph karate --delta 1e-5 --protocol"
    for protocol in ("muffliato", "gopa"):
        yield command(f"ε on karate, {protocol}", f"{asked} {protocol} --curious 0", seconds=10)
    yield command("The matrix, muffliato", f"{asked} muffliato --each-curious", seconds=170)
    calibrating = "--calibrate sigma_eta --epsilon 1"
    yield command("A calibration, gopa", f"{asked} gopa --curious 0 {calibrating}", seconds=60)
    yield command("A measurement", f"{asked} muffliato --curious 0 --measure", seconds=60)


def large() -> Iterator[Row]:
    in_tasks = f"{VALUES} --engine tasks --latency exp:0.01"
    yield command(
        "Tasks, 100,000 agents, 10 rounds",
        f"run --graph regular:100000,8 {in_tasks} --rounds 10 --record none",
        gigabytes=3,
    )
    for rounds in (200, 2000):
        yield command(
            "Tasks, 1,000 agents, log and taps on",
            f"run --graph regular:1000,8 {in_tasks} --rounds {rounds} --tap all --curious 0",
        )
    yield command(
        "Arrays, a million agents, all tapped",
        f"run --graph regular:1000000,8 {VALUES} --rounds 100 --record first:2 --tap all",
        seconds=30,
        gigabytes=3,
    )
    yield command(
        "A slow ring, 100,000 agents, 5 rounds", f"run --graph ring:100000 {VALUES} --rounds 5"
    )
    modular = f"run --graph regular:1000,8 {VALUES} --protocol edge-modular"
    yield command("edge-modular, 1,000 agents", modular, seconds=60)
    if "POWER_GRID" in os.environ:
        grid = f"run --graph {shlex.quote(os.path.abspath(os.environ['POWER_GRID']))} {VALUES}"
        yield command("Power grid, the paper's rule", f"{grid} --record none", seconds=60)
        yield command("Power grid, momentum", f"{grid} --record none --set averaging=momentum")


def audits() -> Iterator[Row]:
    yield command("Rule, a million links", "audit --graph regular:125000,8 --curious 0,1 --tap all")
    yield command("Survey, a million links", "audit --graph barabasi:500000,1")
    for protocol in (name for name, (kind, _) in BUILT_IN.items() if not kind.takes_rows):
        limit = 30 if protocol in ("wang", "ruan", "gao-wang", "altafini") else 10
        for observer in ("--curious 0", "--tap all"):
            line = f"audit --graph karate --protocol {protocol} {observer}"
            yield command(f"Karate, {protocol}, {observer}", line, seconds=limit)
    large = "audit --graph regular:200,6 --protocol mo-murray --curious 0"
    yield command("mo-murray, 200 agents", large, seconds=120, gigabytes=1)
    for rounds in (500, 1000, 2000, 4000):
        line = f"audit --graph karate --protocol huang --curious 0 --horizon {rounds}"
        yield command(f"Karate, huang, {rounds:,} rounds", line)


def sealing() -> Iterator[Row]:
    for protocol in ("edge", "edge-continuous", "edge-async"):
        options = rates.options_for(200, protocol=protocol, engine="tasks", record="all")
        jobs = {
            str(sealed): lambda sealed=sealed, options=options: edgeveil.simulate(
                **options, settings={"sealed": sealed}
            )
            for sealed in (False, True)
        }
        (clear_s, clear), (sealed_s, sealed) = rates.best_times(jobs).values()
        sizes = [
            sum(part.sizes().sum() for part in run.record.messages()) for run in (clear, sealed)
        ]
        more = f"{sizes[1] / sizes[0] - 1:+.1%} bytes, {sealed_s / clear_s - 1:+.0%} time"
        yield f"Sealing {protocol}, 200 agents", more, ""


def sweeps() -> Iterator[Row]:
    comparing = f"compare --graph karate {VALUES} --curious 0 --tap all"
    yield command("All protocols compared on karate", comparing, seconds=120)
    found = sweep_speedup.measure()
    figure = f"{found['one_worker_s']:.0f} s on one core, {found['two_workers_s']:.0f} s on two"
    yield f"Sweep of {found['trials']} trials", figure, against(found["speedup"], 1.7, "one core")


SECTIONS: dict[str, Callable[[], Iterator[Row]]] = {
    section.__name__: section
    for section in (tasks, arrays, trials, large, audits, epsilons, sealing, sweeps)
}

if __name__ == "__main__":
    warnings.simplefilter("ignore", edgeveil.EdgeveilWarning)
    print(f"{usable_cores()} cores, {platform.machine()}, Python {platform.python_version()}")
    for name in sys.argv[1:] or SECTIONS:
        print(f"\n| {name} | Measured | Target |\n|---|---|---|")
        for row in SECTIONS[name]():
            print(f"| {' | '.join(row)} |", flush=True)
