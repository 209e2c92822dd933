"""The grid, low-bits and same-values attacks on random runs: none may recover a wrong value.

``python tests/random_readings.py COUNT [FIRST]``
"""

import sys
import warnings
from collections import Counter

import numpy as np

import edgeveil
from support import balanced_digraph

PROTOCOLS = {"edge": 3, "edge-async": 12, "edge-continuous": 40, "edge-modular": 3}
"""With enough rounds to see the first open messages."""
ATTACKS = ("grid", "low bits", "same values")


def outcome(attack, seed):
    """Counts of what was recovered. Whatever is wrong raises."""
    random = np.random.default_rng([seed, ATTACKS.index(attack)])
    agents, columns = int(random.choice([3, 3, 4, 5, 8])), int(random.choice([1, 1, 2]))
    graph = balanced_digraph(random, agents, int(random.integers(0, 3)))
    protocol = str(random.choice(list(PROTOCOLS), p=[0.5, 0.2, 0.15, 0.15]))
    decimals = random.choice([0, 0, 1, 2, 4, 7, None, None])
    values = random.normal(random.choice([0, 50, 1e4]), random.choice([1, 30]), (agents, columns))
    values = values if decimals is None else values.round(decimals)
    options = {"protocol": protocol, "rounds": PROTOCOLS[protocol], "settings": {}}
    options["tap"] = [
        link for link in graph.edges if random.random() < 0.9 + 0.1 * (seed % 2)
    ] or "all"
    asked, runs = {}, 1
    if protocol != "edge-modular":
        options["settings"]["distribution"] = str(random.choice(["normal", "uniform", "laplace"]))
        options["settings"]["sigma"] = float(random.choice([0.01, 10, 1000, 1e5]))
    if attack == "low bits":
        possible = [[0, 1], range(101), np.arange(-20, 21) / 10][seed % 3]
        values, asked = random.choice(possible, values.shape), {"possible": possible}
        if seed % 4 < 2:
            options |= {"tap": None, "curious": 0}
            options["settings"]["sealed"] = bool(seed % 2) or protocol == "edge-modular"
    if attack == "same values":
        asked, runs = {"same_values": True}, 2 + seed % 2
    with warnings.catch_warnings(action="ignore", category=edgeveil.EdgeveilWarning):
        made = [edgeveil.simulate(graph, values, seed=9 * seed + k, **options) for k in range(runs)]
        found = edgeveil.attack(*(view for run in made for view in run.views.values()), **asked)
    truth = dict(zip(made[0].topology.names, made[0].value_rows, strict=True))
    for name, value in found.recovered.items():
        assert np.abs(value - truth[name]).max() <= found.errors[name], (attack, seed, name)
    for group in found.sums:
        total = sum(truth[name] for name in group.agents)
        assert np.abs(group.value - total).max() <= group.error, (attack, seed, group)
    if attack == "grid" and decimals is None:
        assert not found.recovered, (attack, seed)
    if protocol == "edge-modular":
        observers = {key: options.get(key) for key in ("tap", "curious")}
        verdict = edgeveil.audit(graph, values=values, protocol=protocol, **observers)
        # Given the possible values, a unanimous sum gives its members away. The audit must have
        # withdrawn its claim for just those.
        allowed = ("exposed", "undecided") if "possible" in asked else ("exposed",)
        assert all(verdict.grades[name] in allowed for name in found.recovered), (attack, seed)
    return Counter({"runs": runs, "values": agents, "recovered": len(found.recovered)})


if __name__ == "__main__":
    count, first = int(sys.argv[1]), int(sys.argv[2]) if len(sys.argv) > 2 else 0
    for each in ATTACKS:
        counts = sum((outcome(each, seed) for seed in range(first, first + count)), Counter())
        print(f"{each}: none wrong in {count:,} cases; {dict(counts)}", flush=True)
