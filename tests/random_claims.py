"""Compare what attacks and audits claim with real runs. ``python tests/random_claims.py 2000``

Each seed gives a built-in protocol, a small network, observers, and a mix of faults and changes.
Unless the scenario is refused, these must hold:

- Nothing crashes: not the run, an attack, the audit, or the printing of any of them.
- Each recovered value, sum and combination is true within its stated error, which is small.
- No agent that the audit calls hidden is recovered, even with the secret settings.

One seed reproduces a failure: ``python tests/random_claims.py 1 SEED``.
"""

import json
import sys
import traceback
import warnings
from collections import Counter
from concurrent.futures import ProcessPoolExecutor

import numpy as np

import edgeveil
from edgeveil.agents.built_in import BUILT_IN
from support import balanced_digraph

WITH_MOST_SHORTCUTS = ("edge", "edge-modular", "gupta", "edge-async", "edge-continuous")
PROTOCOLS = (*BUILT_IN, *WITH_MOST_SHORTCUTS * 2, *WITH_MOST_SHORTCUTS[:2] * 3)
SMALL_FOR_A_VALUE = 1e-3
SMALL_FOR_A_SUM = 2e-2
"""The largest errors that may be stated, as shares of the largest value. A sum may have this much
for each member, since a run that stops at a loose tolerance leaves it few digits."""
AUDITED_ROUNDS = 12
"""An audit follows only so many rounds of a longer run, to stay quick."""
QUICK_SETTINGS = {"edge-continuous": {"step": 0.2, "t0": 0.4}, "encrypted-ratio": {"steps": 4}}
"""These shorten protocols whose first phase would outlast most of the runs."""


def scenario_of(seed):
    """Give the keywords of ``simulate`` for this seed."""
    random = np.random.default_rng(seed)
    protocol = str(random.choice(PROTOCOLS))
    kind = BUILT_IN[protocol].protocol_class
    count = int(random.integers(3, 7))
    graph = balanced_digraph(random, count, int(random.integers(0, 3)))
    if kind.needs == "undirected" or random.random() < 0.4:
        graph = graph.to_undirected().to_directed()
    elif kind.needs == "connected":
        graph.add_edge(*random.permutation(count)[:2].tolist())
    links = list(graph.edges)
    return {
        "graph": graph,
        "values": values_of(random, kind, count),
        "protocol": protocol,
        "settings": QUICK_SETTINGS.get(protocol, {}) | settings_of(random, kind, graph),
        "observers": observers_of(random, count, links),
        "seed": seed,
        **length_of(random, protocol),
        **faults_of(random, kind, count, links),
    }


def values_of(random, kind, count):
    if kind.takes_rows:
        return {
            agent: random.normal(0, 1, (int(random.integers(1, 4)), 2)) for agent in range(count)
        }
    is_vector = kind.takes_vectors and random.random() < 0.15
    shape = (count, 2) if is_vector else count
    # Values of very different sizes test the allowances for rounding.
    sizes = 10 ** random.uniform(-3, 0, shape) if random.random() < 0.2 else 1
    return sizes * random.normal(5, 10, shape)


def settings_of(random, kind, graph):
    settings = {}
    if "sealed" in kind.defaults and random.random() < 0.4:
        settings["sealed"] = not kind.defaults["sealed"]
    if "distribution" in kind.defaults and random.random() < 0.2:
        settings["distribution"] = str(random.choice(["uniform", "laplace"]))
    if "modulus" in kind.defaults and random.random() < 0.3:
        settings |= {"modulus": int(random.choice([2**24, 10**9 + 7])), "resolution": 1e-4}
    runs_both_ways = all(graph.has_edge(receiver, sender) for sender, receiver in graph.edges)
    if "averaging" in kind.defaults and runs_both_ways and random.random() < 0.15:
        settings["averaging"] = "momentum"
    return settings


def observers_of(random, count, links):
    """Give a coalition, an eavesdropper whose taps may start late or end, or both."""
    coalition = random.permutation(count)[: random.integers(1, count - 1, endpoint=True)].tolist()
    share = random.choice([0.4, 0.8, 1, 1])
    taps = [link for link in links if random.random() < share] or links[:1]
    eavesdropper = {"name": "eavesdropper", "tap": taps}
    if random.random() < 0.15:
        eavesdropper["start"] = int(random.integers(1, 4))
    if random.random() < 0.15:
        eavesdropper["end"] = eavesdropper.get("start", 0) + int(random.integers(1, 8))
    curious = {"name": "curious", "curious": coalition[:3]}
    both = [curious, eavesdropper] if random.random() < 0.5 else [eavesdropper, curious]
    return [[curious], [eavesdropper], both][random.integers(3)]


def length_of(random, protocol):
    """Give a fixed short run, or a run to the end. Encryption is too slow for long ones."""
    if protocol in ("ruan", "encrypted-ratio") or random.random() < 0.7:
        return {"rounds": int(random.choice([1, 2, 3, 5, 8, AUDITED_ROUNDS]))}
    return {"tol": float(random.choice([1e-3, 1e-9])), "max_rounds": 120}


def faults_of(random, kind, count, links):
    """Give a few faults and changes, most of them early, when the masks are under way."""

    def link():
        return links[random.integers(len(links))]

    def moment():
        return float(random.choice([0.5, 0.5, 1, 1.5, 2, 3, random.uniform(0.1, 8)]))

    def sometimes(share, options):
        return options if random.random() < share else {}

    # What the protocol says that it cannot bear is tried seldom, since it is only refused.
    change_share = 0.25 if kind.tolerates_change else 0.02
    start = moment()
    outage = {"links": [link()], "start": float(random.choice([0, start]))}
    outage |= sometimes(0.6, {"end": start + moment()})
    lives = [
        sometimes(change_share, {"start": moment()}),
        sometimes(change_share / 3, {"start": start, "stop": start + moment()}),
        sometimes(0.25, {"stop": moment()}),
    ]
    lives[0] |= sometimes(0.15, {"slow": 2.5, "pauses": [(start, start + moment())]})
    names = random.permutation(count).tolist()
    # A message is lost for good if its link dies, or its sender leaves, before it is sent again.
    last_words = [(sender, receiver) for sender, receiver in links if sender == names[2]]
    dropped = [link(), *outage["links"], last_words[0]]
    drops = [{"link": each, "round": int(random.choice([0, 0, 1, 2]))} for each in dropped]
    return {
        "agents": [
            {"name": name, **life} for name, life in zip(names, lives, strict=False) if life
        ],
        **sometimes(0.2, {"latency": str(random.choice(["0.4", "uniform:0,3", "exp:1.5"]))}),
        **sometimes(0.2, {"loss": float(random.choice([0.05, 0.3]))}),
        **sometimes(0.1, {"duplicate": 0.3}),
        **sometimes(0.35, {"drops": drops}),
        **sometimes(0.25 if kind.tolerates_loss else 0.02, {"retransmit": False}),
        **sometimes(0.2, {"outages": [outage]}),
        **sometimes(0.7, {"detect": float(random.choice([0, 0.5, 3]))}),
        **sometimes(change_share * 0.7, {"schedule": schedule_of(random, links)}),
    }


def schedule_of(random, links):
    """Give a chance for each link, or two rounds in turn: all links, and a balanced part."""
    two_way = [(a, b) for a, b in links if (b, a) in links]
    if len(two_way) == len(links) and random.random() < 0.6:
        return float(random.uniform(0.3, 0.9))
    kept = {frozenset(link) for link in two_way if random.random() < 0.4}
    part = [link for link in two_way if frozenset(link) in kept]
    return [part, links] if random.random() < 0.7 else [links, part]


def check(seed):
    """Check one scenario, and count what came of it."""
    scenario = scenario_of(seed)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", edgeveil.EdgeveilWarning)
        try:
            run = edgeveil.simulate(**scenario)
        except edgeveil.InputError as refusal:
            if isinstance(refusal, edgeveil.ProtocolError):
                raise
            return Counter(refused=1)
        # An attack that sees a contradiction in an honest run has misread it.
        warnings.filterwarnings("error", "the views hold numbers")
        return check_claims(run, scenario["values"])


def check_claims(run, values):
    show(run)
    is_whole = run.rounds <= AUDITED_ROUNDS
    verdict = edgeveil.audit(run=run, horizon=None if is_whole else AUDITED_ROUNDS)
    show(verdict)
    hidden = {name for name, grade in verdict.grades.items() if grade == "hidden"}
    counts = Counter(runs=1, hidden=len(hidden))
    kind = run.plan().deployment.protocol.kind
    secrets = {key: run.settings[key] for key in kind.secret if key in run.settings}
    for know in [{}, secrets] if secrets else [{}]:
        found = edgeveil.attack(*run.views.values(), know=know)
        show(found)
        check_numbers(found, values)
        assert not hidden & found.recovered.keys(), f"hidden, yet recovered:\n{verdict}\n{found}"
        counts.update(
            values=len(found.recovered), sums=len(found.sums), combinations=len(found.combinations)
        )
    return counts


def show(result):
    assert str(result)
    json.dumps(result.to_dict())


def check_numbers(found, values):
    """Compare each exact claim with the values that went into the run."""
    for name, value in found.recovered.items():
        error = found.errors[name]
        check_number(name, value, values[int(name)], error, SMALL_FOR_A_VALUE * abs(values).max())
    for names, value, error in found.sums:
        truth = sum(values[int(name)] for name in names)
        check_number(names, value, truth, error, SMALL_FOR_A_SUM * len(names) * abs(values).max())
    for weights, value, error in found.combinations:
        truth = sum(weight * column_of(values, place) for place, weight in weights.items())
        # One column of a vector is listed here even if it is only estimated.
        largest = np.inf if len(weights) == 1 else SMALL_FOR_A_SUM * abs(values).max()
        check_number(weights, value, truth, error, largest)


def column_of(values, place):
    """Read a place such as ``3``, or ``3#2`` for the second column of a vector."""
    name, _, column = place.partition("#")
    return values[int(name), int(column) - 1] if column else values[int(name)]


def check_number(what, claimed, truth, error, largest_error):
    claim = f"{what} is said to be {claimed} ± {error:.2g}, and is {truth}"
    assert np.abs(claimed - truth).max() <= error, f"wrong: {claim}"
    assert error <= largest_error, f"vague: {claim}"


def outcome(seed):
    try:
        return check(seed)
    except Exception:
        print(f"seed {seed} fails:\n{traceback.format_exc()}", flush=True)
        return Counter(failed=1)


if __name__ == "__main__":
    count, first = int(sys.argv[1]), int(sys.argv[2]) if len(sys.argv) > 2 else 0
    with ProcessPoolExecutor() as pool:
        totals = sum(pool.map(outcome, range(first, first + count), chunksize=5), Counter())
    print(f"{count - totals['failed']:,} of {count:,} scenarios pass: {dict(totals)}")
    sys.exit(1 if totals["failed"] else 0)
