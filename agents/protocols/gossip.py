"""Boyd, Ghosh, Prabhakar and Shah (2006): on its tick, an agent averages with a random neighbour.

It offers its state. The neighbour takes half the difference, and answers with all that it has ever
taken from this agent. An offer is repeated until it is answered, so exchanges that overlap, or
whose messages are lost or doubled, keep the sum.
"""

from typing import Any

import numpy as np

from ...network.messages import Message
from ..blocks import total
from ..protocol import AsyncProtocol

# A message is one of these two tags, the number of the offer, and an amount.
_OFFER = 0.0
_ANSWER = 1.0


class Gossip(AsyncProtocol):
    """Random pairs of neighbours average their two states, with no privacy.

    The state is always the value, plus all that the agent has taken, less all that it has given.
    """

    needs = "undirected"
    takes_weights = False
    tolerates_change = False

    def start(self) -> None:
        self.given = dict.fromkeys(self.out_neighbours, 0.0 * self.value)
        """The total that each neighbour has reported taking from this agent."""
        self.taken = dict(self.given)
        """The total that this agent has taken from each neighbour."""
        self.served = dict.fromkeys(self.out_neighbours, 0.0)
        """The number of each neighbour's latest offer that this agent has taken up."""
        self.partner: str | None = None
        """The neighbour whose answer this agent is waiting for."""
        self.turn = 0.0
        """The number of this agent's latest offer."""

    def tick(self) -> Message:
        """Make an offer to a random neighbour, or repeat the one that is still unanswered."""
        if self.partner is None and self.out_neighbours:
            self.partner = self.random.choice(self.out_neighbours)
            self.turn += 1
        return {self.partner: (_OFFER, self.turn, self.state)} if self.partner else None

    def receive(self, sender: str, message: Message) -> Message:
        """Take up a new offer, or book the awaited answer. Answer every offer, even a repeat."""
        tag, turn = message[:2]
        amount: Any = message[2:] if np.ndim(self.value) else message[2]
        if tag == _OFFER and turn > self.served[sender]:
            self.served[sender] = turn
            self.taken[sender] = self.taken[sender] + (amount - self.state) / 2
        elif tag == _ANSWER and sender == self.partner and turn == self.turn:
            self.given[sender] = amount
            self.partner = None
        self.state = total(self.taken.values(), self.value) - total(self.given.values())
        if tag == _OFFER:
            return {sender: (_ANSWER, self.served[sender], self.taken[sender])}
        return None

    def neighbour_left(self, name: str) -> None:
        """Stop waiting for an answer that will never come."""
        if name == self.partner:
            self.partner = None
