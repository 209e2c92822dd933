"""Verify the log of a run in rounds, by driving its agents in lock step."""

import numpy as np

from ...network.segments import Segment
from ..planning.plan import Plan
from .agent_verifier import AgentVerifier
from .lock_step import LockStep


class RoundVerifier(AgentVerifier):
    """Replays rounds with no links at all. The log says who took part, and what arrived."""

    def __init__(self, plan: Plan) -> None:
        super().__init__(plan)
        self._lock_step = LockStep(plan.deployment, self.agents)

    def _replay_round(self, logged: Segment, *, finished: bool) -> None:
        try:
            self._send_and_deliver(logged, finished=finished)
        finally:
            self._acting = self._lock_step.acting

    def _send_and_deliver(self, logged: Segment, *, finished: bool) -> None:
        """Let the agents send, check that against the log, and deliver what it says arrived."""
        round = logged.start
        messages = logged.messages
        # In the round that a run failed in, only some agents got as far as sending.
        senders = None if finished else np.unique(self._topology.senders[messages.links]).tolist()
        sent = self._lock_step.send(round, self.presence, senders)
        self._compare_messages(messages, [sent[link] for link in messages.links.tolist()])
        if not finished:
            return
        rows_per_link = np.bincount(messages.links, minlength=len(sent))
        silent_in_log: list[int] = np.flatnonzero(rows_per_link == 0).tolist()
        self._refuse_unlogged(logged, [link for link in silent_in_log if sent[link] is not None])
        # What was sent has just been shown equal to what the log holds, so it stands in for that.
        delivered_links: list[int] = messages.links[messages.delivered].tolist()
        arrivals = zip(delivered_links, map(sent.__getitem__, delivered_links), strict=True)
        self._lock_step.receive(round, arrivals, self.presence)
