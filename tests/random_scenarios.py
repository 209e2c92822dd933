"""Seeded random mixes of graphs, protocols and faults. ``python tests/random_scenarios.py 2000``

Safety is checked amid the faults, and progress after they heal. One seed reproduces a failure:
``python tests/random_scenarios.py 1 SEED``.
"""

import sys
import traceback
from collections import Counter
from concurrent.futures import ProcessPoolExecutor

import networkx as nx
import numpy as np

import edgeveil
import random_changes
from edgeveil.runtime.engines.tasks import make_agent_verifier
from support import balanced_digraph

SUM_KEEPING = ("edge", "edge-continuous", "plain", "gupta")
UNDIRECTED = ("gupta", "mo-murray", "scda", "nozari", "huang", "wang")
PROTOCOLS = (*["edge", "edge-async"] * 6, *SUM_KEEPING, *SUM_KEEPING, *UNDIRECTED, "manitara")


def scenario_of(seed):
    """The scenario without faults, and the faults."""
    random = np.random.default_rng(seed)
    protocol, agents = str(random.choice(PROTOCOLS)), int(random.integers(3, 9))
    graph = balanced_digraph(random, agents, int(random.integers(0, 5)))
    settings = {}
    if protocol.startswith("edge") and random.random() < 0.2:
        settings["sealed"] = True
    if protocol == "edge" and random.random() < 0.3:
        settings["averaging"] = "momentum"
    if protocol in UNDIRECTED or "averaging" in settings:
        graph = graph.to_undirected().to_directed()
    if protocol == "edge-async":
        graph.add_edges_from(random.permutation(agents)[:2].tolist() for _ in range(agents // 2))
    links = list(graph.edges)
    shape = (agents, 2) if random.random() < 0.15 else agents
    unit = 10.0 ** random.integers(-12, 13) if protocol.startswith(("edge", "plain")) else 1
    calm = {
        "graph": graph,
        "values": unit * random.normal(5, 10, shape),
        "protocol": protocol,
        "settings": settings,
        "curious": [int(random.integers(agents))],
        "tap": [link for link in links if random.random() < 0.4],
        "seed": seed,
    }
    return calm, faults_of(random, agents, links)


def faults_of(random, agents, links):
    def window():
        start = float(random.uniform(0, 30))
        return start, start + float(random.choice([3, 30, 300]) * random.uniform(0.1, 1))

    def link():
        return links[random.integers(len(links))]

    start, end = window()
    cut = {"isolate": random.permutation(agents)[: agents // 2], "one_way": random.random() < 0.5}
    options = {
        "latency": str(random.choice(["0.4", "uniform:0,3", "exp:1.5", "lognormal:0.5,1"])),
        "loss": float(random.choice([0.05, 0.3, 0.7])),
        "burst": float(random.uniform(2.5, 6)),
        "duplicate": float(random.uniform(0, 0.4)),
        "links": [{"link": link(), "latency": "exp:4", "loss": 0.5}],
        "outages": [{"start": start, "end": end, **(cut if start < 20 else {"links": [link()]})}],
        "agents": [{"name": 1, "slow": float(random.uniform(0.5, 4)), "pauses": [window()]}],
        "drops": [{"link": link(), "round": int(random.integers(3))}],
    }
    return {key: value for key, value in options.items() if random.random() < 0.5}


def totals_with_flight(run):
    """For each span of an edge-async run: mass and weight in the agents and on the links."""
    verifier = make_agent_verifier(run.plan())
    agents = {agent.protocol.name: agent.protocol for agent in verifier.agents}
    for segment in run.record.segments():
        for logged in segment.single_rounds():
            verifier.check(logged)
            mass = sum(agent.mass for agent in agents.values())
            weight = sum(agent.weight for agent in agents.values())
            for receiver in agents.values():
                for name in receiver.in_neighbours:
                    sender, heard = agents[name], receiver.heard.get(name, (0.0,) * 6)
                    flying = [a - b for a, b in zip(sender.released, heard[1:], strict=True)]
                    mass, weight = mass + flying[1] + flying[2], weight + flying[3] + flying[4]
                    unbooked = sender.scrambled - receiver.scrambled
                    scrambling = sender.sent[receiver.name]
                    mass = mass + unbooked * run.settings["epsilon1"] * scrambling
            yield mass, weight


def check(seed):
    calm, faults = scenario_of(seed)
    run = edgeveil.simulate(**calm, **faults)
    values, protocol = calm["values"], calm["protocol"]
    total, span = values.sum(axis=0), np.ptp(values, axis=0).max()
    assert run.converged, run.failure
    if protocol not in ("huang", "nozari"):
        assert np.abs(run.states - values.mean(axis=0)).max() <= 1.001e-9 * span
    if protocol == "edge-async":
        for mass, weight in totals_with_flight(run):
            assert np.abs(mass - total).max() < 1e-10 * span
            assert np.abs(weight - len(values)).max() < 1e-12
    else:
        assert run.states.tobytes() == edgeveil.simulate(**calm, record="none").states.tobytes()
    if protocol in SUM_KEEPING:
        assert np.abs(run.trajectory().sum(axis=1) - total).max() < 1e-10 * span
    replayed = edgeveil.replay(run)
    assert replayed.verified and replayed.complete and replayed.messages == run.messages
    check_attack(run, calm)
    return protocol


def check_attack(run, calm):
    """An attack finds what the component rule allows, and is right within its bounds."""
    found = edgeveil.attack(*run.views.values())
    truth = dict(zip(run.agents, calm["values"], strict=True))
    for name, value in found.recovered.items():
        assert np.abs(value - truth[name]).max() <= found.errors[name]
    for group in found.sums:
        assert np.abs(group.value - sum(truth[name] for name in group.agents)).max() <= group.error
    if calm["protocol"].startswith("edge"):
        hidden = nx.DiGraph(calm["graph"])
        hidden.remove_edges_from([] if calm["settings"].get("sealed") else calm["tap"])
        hidden.remove_nodes_from(calm["curious"])
        learnt = [[name] for name in found.recovered] + [group.agents for group in found.sums]
        parts = [sorted(map(str, part)) for part in nx.weakly_connected_components(hidden)]
        assert all(group in parts for group in learnt)
        # Without rounds, agents may agree just after a fault heals, before a view can show it.
        faults = run.plan().faults
        calm_enough = run.rounds > faults.healed_at_s + 2 * max(faults.hop_s, 8)
        if calm["protocol"] != "edge-async" or calm_enough:
            assert len(learnt) == len(parts), found.notes


def outcome(seed):
    try:
        return random_changes.check(seed, faults_of) if seed % 2 else check(seed)
    except Exception:
        print(f"seed {seed} fails:\n{traceback.format_exc()}", flush=True)
        return "FAILED"


if __name__ == "__main__":
    count, first = int(sys.argv[1]), int(sys.argv[2]) if len(sys.argv) > 2 else 0
    with ProcessPoolExecutor() as pool:
        outcomes = Counter(pool.map(outcome, range(first, first + count), chunksize=5))
    print(f"{count - outcomes['FAILED']:,} of {count:,} scenarios pass: {dict(outcomes)}")
    sys.exit(1 if outcomes["FAILED"] else 0)
