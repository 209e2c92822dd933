"""An agent: a protocol object with its own value, draws and keys, and nothing of anyone else's.

It does no I/O. An engine moves what it sends, and hands it the arrivals.
"""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple, cast

from ..network.ciphers import Cipher
from ..network.messages import Inbox, Message, as_message, is_large_integer
from .mistakes import InterfaceMisuse, unknown_neighbour
from .protocol import Protocol, Sealed
from .sending import numbers_in, shape_of, state_numbers

Outgoing = list[Message | None]
"""A message for each of an agent's out-links, or None for silence."""


class Neighbourhood(NamedTuple):
    """An agent's neighbours at some moment, as its protocol is told them."""

    in_neighbours: tuple[str, ...]
    out_neighbours: tuple[str, ...]
    degrees: tuple[int, ...]
    weights: dict[str, float]
    standing: tuple[str, ...] = ()
    """In a network that changes: all who are linked with it, in this round or in another."""


class Agent:
    """``reached`` names the far ends of all its out-links, whether or not they are there now.

    ``trusted`` code sends only floats, tuples of floats and bytes while its state is a float.
    """

    __slots__ = (
        "_exact_integers",
        "_plain",
        "_reached",
        "_standing",
        "_unchecked",
        "_unreachable",
        "_weights",
        "_weights_given",
        "protocol",
        "random",
        "shape",
        "started",
    )

    def __init__(
        self, protocol: Protocol, reached: tuple[str, ...], trusted: bool, exact_integers: bool
    ) -> None:
        self.protocol: Any = protocol
        self.random, self.shape, self.started = protocol.random, protocol.random.shape, False
        self._reached, self._exact_integers = reached, exact_integers
        self._unchecked = trusted and not self.shape
        self._unreachable: Sequence[int] = ()
        self._plain = type(self) is Agent
        """Whether one number for all needs no more than copying."""
        self._standing: tuple[str, ...] = ()
        self._weights: object = None
        self._weights_given: object = None

    def settle(self, around: Neighbourhood, with_weights: bool) -> None:
        protocol = self.protocol
        protocol.in_neighbours, protocol.out_neighbours, protocol.neighbour_degrees = around[:3]
        if with_weights:
            protocol.weights = self._weights = around.weights

    def meet(self, around: Neighbourhood) -> None:
        """The network has changed. An agent that has not started yet starts now."""
        protocol, before = self.protocol, self._standing
        # Weights that the protocol has replaced or changed are its own from then on.
        ours = protocol.__dict__.get("weights", ()) is self._weights
        self.settle(around, ours and (not self.started or self._weights == self._weights_given))
        self._weights_given = dict(around.weights)
        self._standing, reachable = around.standing, set(around.out_neighbours)
        self._unreachable = [at for at, name in enumerate(self._reached) if name not in reachable]
        self._plain = False
        if not self.started:
            self.start()
        elif before != around.standing:
            for name in [name for name in before if name not in around.standing]:
                protocol.neighbour_left(name)
            for name in [name for name in around.standing if name not in before]:
                protocol.neighbour_joined(name)

    def start(self) -> None:
        protocol, random = self.protocol, self.random
        random.starting, self.started = protocol, True
        protocol.start()
        random.starting = None
        self.shape = random.shape = shape_of(protocol.state, self.shape)

    def addressed(self, outgoing: Any, round: int, method: str) -> Outgoing:
        """What the protocol's ``method`` returned, in the form that its receivers get."""
        names = self._reached
        try:
            if type(outgoing) is float or outgoing is None:
                messages: Outgoing = [outgoing] * len(names)
            elif not isinstance(outgoing, dict):
                messages = [self.frozen(outgoing)] * len(names)
            elif self._unchecked:
                messages = list(map(cast(Any, outgoing).get, names))
            else:
                messages = self._one_by_one(cast(Any, outgoing))
        except InterfaceMisuse as mistake:
            raise InterfaceMisuse(f"{method}() returned {mistake}").found_in(method) from None
        for at in self._unreachable:
            messages[at] = None
        return messages

    def _one_by_one(self, outgoing: dict[str, Message]) -> Outgoing:
        if strangers := outgoing.keys() - self._reached:
            name = next(name for name in outgoing if name in strangers)
            if name in self.protocol.in_neighbours:
                raise InterfaceMisuse(
                    f"a message for {name!r}, whose link runs towards this agent only."
                )
            raise unknown_neighbour("a message for", name, self._reached)
        found = map(outgoing.get, self._reached)
        return [
            each if each is None or type(each) is float else self.frozen(each) for each in found
        ]

    def send(self, round: int) -> Outgoing:
        outgoing = self.protocol.send(round)
        if type(outgoing) is float and self._plain:
            return [outgoing] * len(self._reached)
        return self.addressed(outgoing, round, "send")

    def receive(self, round: int, messages: Inbox) -> None:
        self.protocol.receive(round, messages)

    def hearing(self) -> Callable[[str, Message], Any]:
        """What takes a single message, where there are no rounds."""
        return self.protocol.receive

    def state(self) -> Any:
        state = self.protocol.state
        return (
            state if type(state) is float and not self.shape else state_numbers(state, self.shape)
        )

    def frozen(self, message: Any) -> Message:
        """Plain numbers or bytes that nobody can alter, and that lead back to no agent."""
        return message if type(message) is bytes else as_message(self.numbers(message), self.shape)

    def numbers(self, message: Any) -> Sequence[float]:
        numbers = numbers_in(message)
        if numbers is message or int not in map(type, numbers):
            return numbers
        # Small ones have always arrived as floats, but would spoil arithmetic with large ones.
        self.random.counts_exactly |= any(map(is_large_integer, numbers))
        exact = self._exact_integers and self.random.counts_exactly
        return numbers if exact else list(map(float, numbers))


class Seals(NamedTuple):
    """One agent's ciphers."""

    sealers: list[Cipher]
    openers: dict[str, Cipher]
    phase: int
    """The first rounds, in which everything is sealed."""
    label: Callable[[int], int]


class SealingAgent(Agent):
    """A sealed message travels as a tuple of the ciphertext and any numbers in the clear."""

    __slots__ = ("seals",)
    seals: Seals

    def frozen(self, message: Any) -> Message:
        parts = cast(Any, message if type(message) is tuple and message else (message,))
        if type(parts[0]) is not Sealed:
            return super().frozen(message)
        return Sealed(self.numbers(parts[0].secret), parts[1:] and self.numbers(parts[1:]))

    def addressed(self, outgoing: Any, round: int, method: str) -> Outgoing:
        messages, (sealers, _, phase, label) = (
            super().addressed(outgoing, round, method),
            self.seals,
        )
        for at, message in enumerate(messages):
            if round < phase and message is not None and type(message) is not Sealed:
                if type(message) is bytes:
                    problem = f"only numbers can be sealed, and {method}() returned bytes."
                    raise InterfaceMisuse(problem).found_in(method)
                message = Sealed(numbers_in(message))
            if type(message) is Sealed:
                messages[at] = (sealers[at].seal(message.secret, label(round)), *message.clear)
        return messages

    def receive(self, round: int, messages: Inbox) -> None:
        super().receive(round, {j: self._opened(j, each, round) for j, each in messages.items()})

    def hearing(self) -> Callable[[str, Message], Any]:
        return lambda sender, message: self.protocol.receive(sender, self._opened(sender, message))

    def _opened(self, sender: str, message: Any, round: int = 0) -> Message:
        parts: Any = message
        if type(message) is not tuple or type(parts[0]) is not bytes:
            return parts
        numbers = self.seals.openers[sender].open(parts[0], self.seals.label(round))
        return as_message(numbers + parts[1:], self.shape)
