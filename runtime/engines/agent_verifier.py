"""Verify a log with the protocol's own code: the part that rounds and clocks have in common."""

from pathlib import Path

import numpy as np

from ...agents.deployment import value_shape
from ...agents.draws import Randomness
from ...agents.factory import make_agents
from ...agents.mistakes import ProtocolError
from ...basics.arrays import Floats
from ...basics.errors import message_of
from ...network.messages import Message, Messages, payload_columns, round_slices
from ...network.presence import Presence
from ...network.segments import AGENT_CHANGES, LINK_CHANGES, PUBLIC_DRAWS, Segment
from ...records.storage import DamagedLogError
from ..planning.plan import Plan
from .verifier import Mismatch, Verifier


class AgentVerifier(Verifier):
    """Drives the agents themselves, with no tasks. The log says what they drew and what arrived.

    A subclass supplies ``_replay_round``, for rounds or for clocks.
    """

    def __init__(self, plan: Plan) -> None:
        super().__init__(plan)
        # These streams have no keys, so they can only give the draws that the log dictates.
        self._streams = [Randomness(None, value_shape(plan.dimension)) for _ in plan.values]
        self.agents = make_agents(
            plan.deployment, plan.values, self._streams, cipher_seed=plan.seed
        )
        self.presence = Presence.whole(plan.topology) if plan.deployment.changing else None
        self._acting = 0
        """The agent to blame for an exception."""

    def check(self, logged: Segment) -> None:
        self._dictate_draws(logged)
        self._update_presence(logged)
        # A round without states is the one that the run failed in: only some agents sent.
        finished = bool(len(logged.states))
        try:
            self._replay_round(logged, finished=finished)
            states = self._state_rows(logged.states.values.shape[1]) if finished else None
        except Mismatch:
            raise
        except Exception as error:
            # The code fails where the logged run did not, which is a difference like any other.
            name = self._topology.names[self._acting]
            failure = ProtocolError(name, logged.start, error, self._plan.deployment.protocol.kind)
            raise Mismatch(str(message_of(failure))) from error
        if states is not None:
            self._accept_states(logged, states)

    def _replay_round(self, logged: Segment, *, finished: bool) -> None:
        """Let the agents send and receive for one round, and compare what they send with the log.

        ``finished`` is false for a round that the run failed in.
        """
        raise NotImplementedError

    def _dictate_draws(self, logged: Segment) -> None:
        """Load each agent's private and public streams with its draws of this round."""
        for agent, rows in round_slices(logged.draws.agents):
            _dictate(self._streams[agent], logged.draws.values[rows])
        if public_draws := logged.extras.get(PUBLIC_DRAWS):
            for agent, rows in round_slices(public_draws.agents):
                _dictate(self._streams[agent].public, public_draws.values[rows])

    def _update_presence(self, logged: Segment) -> None:
        """Where the network changes, apply this round's logged changes of agents and links."""
        if self.presence is None:
            return
        if missing_tables := {AGENT_CHANGES, LINK_CHANGES} - logged.extras.keys():
            raise DamagedLogError(
                Path(min(missing_tables)), f"the part for round {logged.start} is missing"
            )
        self.presence = self.presence.after(
            logged.extras[AGENT_CHANGES], logged.extras[LINK_CHANGES]
        )

    def _state_rows(self, width: int) -> Floats:
        """Give the states as the log has them: a flat row for each agent, NaN if it is absent."""
        if self.presence is None:
            return np.array([agent.state() for agent in self.agents]).reshape(len(self.agents), -1)
        states = np.full((len(self.agents), width), np.nan)
        for number in np.flatnonzero(self.presence.agents).tolist():
            states[number] = np.ravel(self.agents[number].state())
        return states

    def _compare_messages(self, logged: Messages, sent: list[Message]) -> None:
        """Require each logged message to equal its entry in ``sent``, where None is silence."""
        if silent_rows := [row for row, message in enumerate(sent) if message is None]:
            first_silent = silent_rows[0]
            # An earlier row may differ too, and the first difference is the one to report.
            self._compare_messages(logged[:first_silent], sent[:first_silent])
            raise self._message_mismatch(logged, first_silent, "the agent would not send it")
        if sent:
            self._compare_payloads(logged, payload_columns(sent))


def _dictate(stream: Randomness, draws: Floats) -> None:
    """Make these the stream's next draws, and drop its note of past ones, which nobody collects."""
    stream.unlogged_draws.clear()
    stream.dictate(draws[:, 0].tolist())
