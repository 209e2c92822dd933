"""Drive agents through rounds in lock step: all of them send, and then all of them receive.

This is the one loop over agents outside the task engine. It has no links, clocks or tasks, and
never looks inside a message, so it serves any kind of number: floats in a replay or an attack,
arrays over trials in a batch, and traced numbers in an audit. The caller says who is there in each
round and which messages arrive.
"""

from collections.abc import Container, Iterable, Sequence
from typing import Any, Generic, TypeVar

import numpy as np

from ...agents.agent import Agent, Outgoing
from ...agents.deployment import Deployment
from ...network.presence import Presence

AgentT = TypeVar("AgentT", bound=Agent)


class LockStep(Generic[AgentT]):
    """``numbers`` says which agents of the network these are, if they are not all of them.

    Wherever a ``presence`` is taken, None stands for a network that never changes.
    """

    def __init__(
        self, deployment: Deployment, agents: Sequence[AgentT], numbers: Iterable[int] | None = None
    ) -> None:
        topology = deployment.topology
        numbers = range(topology.agents) if numbers is None else numbers
        self.agents = dict(zip(numbers, agents, strict=True))
        self.acting = 0
        """The agent whose code was called last, which is the one to blame for an exception."""
        self._deployment = deployment
        self._first_out_links: list[int] = topology.first_out_link.tolist()
        self._sender_names = topology.named(topology.senders)
        self._receivers: list[int] = topology.receivers.tolist()
        self._last_told: dict[int, Presence] = {}

    def run_round(
        self, round: int, presence: Presence | None = None, lost: Container[int] = ()
    ) -> Outgoing:
        """One whole round, in which messages on the ``lost`` links do not arrive.

        Gives what was sent on each link, lost or not, with None for silence.
        """
        sent = self.send(round, presence)
        arrivals = enumerate(sent)
        if lost:
            arrivals = ((link, message) for link, message in arrivals if link not in lost)
        self.receive(round, arrivals, presence)
        return sent

    def present(self, presence: Presence | None) -> Iterable[int]:
        """The numbers of those of our agents that take part in a round."""
        if presence is None:
            return self.agents.keys()
        numbers: list[int] = np.flatnonzero(presence.agents).tolist()
        return [number for number in numbers if number in self.agents]

    def prepare(self, number: int, presence: Presence | None = None) -> AgentT:
        """The agent, once it has started and has been told of any change among its neighbours."""
        self.acting = number
        agent = self.agents[number]
        if presence is not None and self._last_told.get(number) is not presence:
            self._last_told[number] = presence
            agent.update_neighbours(self._deployment.neighbourhood(number, presence))
        if not agent.started:
            agent.start()
        return agent

    def send(
        self, round: int, presence: Presence | None = None, senders: Iterable[int] | None = None
    ) -> Outgoing:
        """The message on each link, or None. Unless ``senders`` are named, all present send."""
        first_out_links = self._first_out_links
        sent: Outgoing = [None] * len(self._receivers)
        for number in self.present(presence) if senders is None else senders:
            outgoing = self.prepare(number, presence).send(round)
            sent[first_out_links[number] : first_out_links[number + 1]] = outgoing
        return sent

    def receive(
        self, round: int, arrivals: Iterable[tuple[int, Any]], presence: Presence | None = None
    ) -> None:
        """Hand each agent its inbox. ``arrivals`` pairs a link with its message, or with None.

        They must come in the order of the links. Protocols add messages up in the order of their
        inbox, and floats added in another order would not give the task engine's bits.
        """
        receivers, sender_names = self._receivers, self._sender_names
        inboxes: dict[int, dict[str, Any]] = {number: {} for number in self.agents}
        for link, message in arrivals:
            if message is not None:
                inboxes[receivers[link]][sender_names[link]] = message
        for number in self.present(presence):
            self.acting = number
            self.agents[number].receive(round, inboxes[number])

    def states(self, presence: Presence | None = None) -> list[Any]:
        """The state of each agent that is present, in plain numbers."""
        states: list[Any] = []
        for number in self.present(presence):
            self.acting = number
            states.append(self.agents[number].state())
        return states
