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

_OFFER, _ANSWER = 0.0, 1.0


class Gossip(AsyncProtocol):
    needs = "undirected"
    takes_weights = tolerates_change = False

    def start(self) -> None:
        self.given = dict.fromkeys(self.out_neighbours, 0.0 * self.value)
        self.taken = dict(self.given)
        self.served = dict.fromkeys(self.out_neighbours, 0.0)
        self.partner: str | None = None
        self.turn = 0.0

    def tick(self) -> Message:
        if self.partner is None and self.out_neighbours:
            self.partner, self.turn = self.random.choice(self.out_neighbours), self.turn + 1
        return {self.partner: (_OFFER, self.turn, self.state)} if self.partner else None

    def receive(self, sender: str, message: Message) -> Message:
        kind, turn = message[:2]
        amount: Any = message[2:] if np.ndim(self.value) else message[2]
        if kind == _OFFER and turn > self.served[sender]:
            self.served[sender] = turn
            self.taken[sender] = self.taken[sender] + (amount - self.state) / 2
        elif kind == _ANSWER and (sender, turn) == (self.partner, self.turn):
            self.given[sender], self.partner = amount, None
        self.state = total(self.taken.values(), self.value) - total(self.given.values())
        if kind == _OFFER:
            return {sender: (_ANSWER, self.served[sender], self.taken[sender])}
        return None

    def neighbour_left(self, name: str) -> None:
        self.partner = None if name == self.partner else self.partner
