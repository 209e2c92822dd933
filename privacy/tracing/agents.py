"""Agents whose values and draws are traced, and whose encryption is ideal.

Nothing is really encrypted in a trace. Each number that is sent carries a *lock* instead, which
says who could read it (see ``trace.py``).
"""

from collections.abc import Callable, Sequence
from functools import cached_property
from itertools import compress
from typing import Any, NamedTuple, cast

import numpy as np

from ...agents.agent import Outgoing
from ...agents.blocks.encryption import IdealCiphertext
from ...agents.protocol import Sealed
from ...agents.sending import numbers_in, state_numbers
from ...agents.stand_in import StandInAgent, flatten
from ...network.messages import Inbox, Message
from .draws import TracingRandomness
from .trace import NO_NODE, OPEN, SEALED
from .traced import TapeOwner, Traced, Undecidable

_LARGEST_CONSTANT = 1e308
"""Constants are clipped to about the largest float, since Python's integers can be larger."""


class MessageRow(NamedTuple):
    """One number of a message. ``SentNumbers`` holds the same as columns, and explains them."""

    node: int
    value: float
    lock: int
    place: int


class TracedMessage(NamedTuple):
    """What travels over a link in a trace: the receiver's message, and the tracer's rows for it."""

    message: Message
    rows: list[MessageRow]


class TracingAgent(StandInAgent):
    """An agent that wraps all that it sends in a ``TracedMessage``, and unwraps what arrives."""

    stand_in = Traced
    sealed_rounds = 0
    """The number of first rounds in which everything is sealed."""
    _seals_everything = False
    """Whether the round in which the agent is sending is one of those."""

    @cached_property
    def _stream(self) -> TracingRandomness:
        return cast(TracingRandomness, self.random)

    @cached_property
    def tape_owner(self) -> TapeOwner:
        return self._stream.tape_owner

    def address_messages(self, outgoing: Any, round: int, method: str) -> Outgoing:
        """Turn what the protocol returned into a ``TracedMessage`` or None for each out-link."""
        self._seals_everything = round < self.sealed_rounds
        # Agent lets floats, and all that trusted code sends, bypass ``frozen``. Here every message
        # needs its rows, so trust is withdrawn and each float is put in a tuple.
        self._unchecked = False
        if type(outgoing) is float:
            outgoing = (outgoing,)
        elif isinstance(outgoing, dict):
            outgoing = {
                name: (message,) if type(message) is float else message
                for name, message in cast(Any, outgoing).items()
            }
        messages = super().address_messages(outgoing, round, method)
        if any(messages):
            self._stream.note_sending(compress(self._receiver_names, messages))
        return messages

    def frozen(self, message: Any) -> Message:
        """Wrap one message with a row for each of its numbers, the sealed ones first."""
        if not self._seals_everything:
            if type(message) is Traced:
                return TracedMessage(message, [self._row(message, OPEN, 0)])
            if type(message) is IdealCiphertext:
                key_owner = self._stream.registry.agent_number(message.owner)
                return TracedMessage(message, [self._row(message.number, key_owner, 0)])
        sealed, clear = self._sealed_and_clear(message)
        rows = [self._row(x, SEALED, place) for place, x in enumerate(sealed, -len(sealed))]
        rows += [self._row(x, OPEN, place) for place, x in enumerate(clear)]
        # A message without any number is a mistake, which ``numbers_in`` puts into words.
        numbers = sealed + clear or list(numbers_in(message))
        return TracedMessage(self.pack(numbers), rows)

    def _sealed_and_clear(self, message: Any) -> tuple[list[Any], list[Any]]:
        """Split a message's numbers into those that are sealed and those that go in the clear."""
        parts = cast(Any, message if type(message) is tuple and message else (message,))
        if type(parts[0]) is Sealed:
            return flatten(parts[0].secret, _constants_in), flatten(parts[1:], _constants_in)
        numbers = flatten(parts, _constants_in)
        return (numbers, []) if self._seals_everything else ([], numbers)

    def _row(self, number: Any, lock: int, place: int) -> MessageRow:
        """Describe a number that the agent sends, which must be a constant or its own."""
        if type(number) is not Traced:
            value = float(min(max(number, -_LARGEST_CONSTANT), _LARGEST_CONSTANT))
            return MessageRow(NO_NODE, value, lock, place)
        if number.tape_owner is not self.tape_owner:
            raise self.tape_owner.shared_memory_refusal()
        return MessageRow(number.node, number.value, lock, place)

    def adopted(self, message: Any) -> Message:
        """Copy a message that has arrived, with this agent as the owner of its traced numbers."""
        message_type = type(cast(object, message))
        if message_type is Traced:
            return Traced(message.node, message.value, message.is_weight, self.tape_owner)
        if message_type is tuple:
            return tuple(map(self.adopted, message))
        if message_type is IdealCiphertext:
            return IdealCiphertext(message.owner, self.adopted(message.number))
        if message_type is np.ndarray and message.dtype == np.object_:
            return np.frompyfunc(self.adopted, 1, 1)(message)
        return message

    def receive(self, round: int, messages: Inbox) -> None:
        inbox = {sender: self.adopted(traced.message) for sender, traced in messages.items()}
        self.protocol.receive(round, inbox)

    def message_handler(self) -> Callable[[str, Message], Any]:
        """Give the function that hands the protocol one message, where there are no rounds."""
        return lambda sender, traced: self.protocol.receive(sender, self.adopted(traced.message))

    def state(self) -> Any:
        """The state in plain floats, for the stopping rule. Reading it leaves the tape alone."""
        state = self.protocol.state
        if type(state) is Traced:
            return self._checked_value(state)
        values = np.frompyfunc(self._checked_value, 1, 1)(np.array(state, np.object_))
        return state_numbers(values, self.shape)

    def _checked_value(self, number: Any) -> Any:
        """The plain value of a number in the state, which must be a constant or the agent's own."""
        if type(number) is not Traced:
            return number
        if number.tape_owner is not self.tape_owner:
            raise self.tape_owner.shared_memory_refusal()
        return number.value


def _constants_in(part: Any) -> Sequence[float]:
    """The numbers in a part of a message that is not traced."""
    if isinstance(part, bytes | IdealCiphertext):
        raise Undecidable(
            "it sends bytes, or a Paillier ciphertext that is not a whole message by itself"
        )
    return numbers_in(part)
