"""A tape that a test writes by hand, with no protocol and no network behind it."""

import numpy as np
import pytest

from edgeveil.privacy.inference.exact import ObservationMatrix
from edgeveil.privacy.inference.kalman import run_filter
from edgeveil.privacy.tracing.jacobians import Jacobians
from edgeveil.privacy.tracing.trace import (
    NOBODY,
    NOISE,
    OPEN,
    VALUE,
    SentNumbers,
    Trace,
    TracedSecrets,
)


class HandTape:
    """Each method that makes a number gives its node. Values must come before all other nodes.

    The observer sees everything that is sent, and knows the secrets whose deviation is 0.
    """

    def __init__(self):
        self._parents = []
        self._weights = []
        self._round_starts = [0]
        self._secrets = []
        self._sent = []

    def _node(self, parents, weights):
        self._parents.append(parents)
        self._weights.append(weights)
        return len(self._parents) - 1

    def _secret(self, kind, deviation):
        node = self._node((-1, -1), (0, 0))
        self._secrets.append((node, kind, deviation))
        return node

    def value(self, deviation=1.0):
        return self._secret(VALUE, deviation)

    def noise(self, deviation=1.0):
        return self._secret(NOISE, deviation)

    def add(self, left, right):
        return self._node((left, right), (1, 1))

    def subtract(self, left, right):
        return self._node((left, right), (1, -1))

    def times(self, weight, node):
        return self._node((node, -1), (weight, 0))

    def send(self, *nodes):
        self._sent += [(len(self._round_starts) - 1, node) for node in nodes]

    def next_round(self):
        self._round_starts.append(len(self._parents))

    @property
    def seen(self):
        return np.ones(len(self._sent), bool)

    @property
    def deviations(self):
        return np.array([deviation for _, _, deviation in self._secrets], float)

    def trace(self):
        nodes, kinds, _ = map(np.array, zip(*self._secrets, strict=True))
        knowers = np.full((len(nodes), 2), NOBODY)
        offsets = np.zeros(len(nodes))
        sent_rounds, sent_nodes = np.array(self._sent, int).reshape(-1, 2).T
        zeros = np.zeros(len(sent_nodes), int)
        locks = np.full(len(sent_nodes), OPEN)
        return Trace(
            np.array(self._parents),
            np.array(self._weights, float),
            np.array([*self._round_starts, len(self._parents)]),
            TracedSecrets(nodes, kinds, self.deviations, knowers, offsets),
            SentNumbers(sent_rounds, zeros, sent_nodes, zeros, locks, zeros, self.seen, zeros),
            dimension=1,
            first_order=False,
            structure=np.zeros(len(nodes), bool),
            chose=False,
        )

    def jacobians(self):
        return Jacobians(self.trace())

    def round_jacobians(self):
        return list(self.jacobians().through(self.seen, len(self._round_starts)))

    def posterior(self, **options):
        rounds = len(self._round_starts)
        return run_filter(self.jacobians(), self.seen, self.deviations, rounds, **options)

    def matrix(self, rounds=None):
        rounds = rounds or len(self._round_starts)
        return ObservationMatrix(self.trace(), self.seen, self.deviations, rounds)


@pytest.fixture
def tape():
    return HandTape()
