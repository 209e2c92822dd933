"""Verify a log with the array engine, which is far quicker than the agents' code on large runs."""

import numpy as np

from ...agents.dictation import DictatedDraws
from ...network.messages import Columns
from ...network.segments import Segment
from ..planning.plan import Plan
from .arrays import ArrayNetwork
from .verifier import Verifier


class ArrayVerifier(Verifier):
    """Recomputes each round on arrays from the run's recorded ``draws``."""

    def __init__(self, plan: Plan, draws: DictatedDraws) -> None:
        super().__init__(plan)
        self._network = ArrayNetwork(plan)
        self._draws = draws

    def check(self, logged: Segment) -> None:
        # On fault-free links, every link carries one message in every round.
        if len(logged.messages) < self._topology.links:
            all_links = np.arange(self._topology.links)
            self._refuse_unlogged(logged, np.setdiff1d(all_links, logged.messages.links))
        with np.errstate(all="ignore"):
            recomputed = self._network.step(logged.start, self._draws, time_s=0.0)
        self._compare_payloads(logged.messages, Columns(recomputed.messages.values))
        self._accept_states(logged, recomputed.states.values)
