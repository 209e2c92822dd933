"""10,000 trials of the example protocol, beside the same by hand in batched numpy."""

from pathlib import Path

import networkx as nx
import numpy as np
import rates

import edgeveil

PROTOCOL = f"{Path(__file__).parent.parent / 'examples' / 'pairwise_masks.py'}:PairwiseMasks"
COUNT, ROUNDS = 10_000, 200


def by_hand() -> np.ndarray:
    random, graph = np.random.default_rng(1), nx.karate_club_graph()
    laplacian = nx.laplacian_matrix(graph, weight=None).toarray()
    mixing = np.eye(len(graph)) - laplacian / (laplacian.diagonal().max() + 1)
    incidence = nx.incidence_matrix(graph.to_directed(), oriented=True).toarray()
    states = random.normal(50, 10, (len(graph), COUNT))
    average, errors = states.mean(axis=0), np.empty((ROUNDS, COUNT))
    for round in range(ROUNDS):
        if round:
            states = mixing @ states
        else:
            states = states + incidence @ random.normal(0, 100, (incidence.shape[1], COUNT))
        errors[round] = np.abs(states - average).max(axis=0)
    return errors.T


def ours() -> np.ndarray:
    options = {"protocol": PROTOCOL, "count": COUNT, "rounds": ROUNDS, "seed": 1}
    return edgeveil.trials("karate", "normal:50,10", **options).errors


def measure() -> dict[str, float]:
    found = rates.best_times({"numpy": by_hand, "edgeveil": ours})
    means = [errors.mean(axis=0) for _, errors in found.values()]
    assert np.allclose(*means, rtol=0.05), "the two give other errors"
    return {name: seconds for name, (seconds, _) in found.items()}
