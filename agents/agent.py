"""An agent: one protocol object, wrapped so that an engine can drive it safely.

The wrapper tells the protocol who its neighbours are, checks what it returns, and turns that into
one message for each out-link. Messages are *frozen* on the way: copied into plain numbers that
nobody can alter and that lead back to no agent, so agents cannot share memory by accident.

An agent does no I/O. An engine moves what it sends, and hands it the arrivals. Audits and batches
of trials subclass ``Agent`` to carry their own kinds of number.
"""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple, cast

from ..basics.errors import message_of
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
    """The in-degree of each in-neighbour."""
    weights: dict[str, float]
    """The weight of the link from each in-neighbour."""
    linked: tuple[str, ...] = ()
    """In a network that changes, all who have a link with the agent, even one that the schedule
    leaves idle in this round. A neighbour has joined or left only when this changes."""


class Agent:
    """Stands between an engine and one protocol object.

    ``receivers`` names the far ends of all its out-links, whether or not a link is up just now.
    ``trusted`` code is known to address only neighbours, and to send only floats, tuples of floats
    and bytes while its state is a float, so its dicts of messages need no checking or copying.
    Without ``exact_integers``, every integer in a message is rounded to a float.
    """

    __slots__ = (
        "_absent_links",
        "_exact_integers",
        "_given_weights",
        "_given_weights_copy",
        "_linked",
        "_receiver_names",
        "_repeats_floats",
        "_unchecked",
        "protocol",
        "random",
        "shape",
        "started",
    )

    def __init__(
        self, protocol: Protocol, receivers: tuple[str, ...], trusted: bool, exact_integers: bool
    ) -> None:
        self.protocol: Any = protocol
        self.random = protocol.random
        self.shape = protocol.random.shape
        """The shape of the state, which is fixed once the protocol has started."""
        self.started = False
        self._receiver_names = receivers
        self._exact_integers = exact_integers
        self._unchecked = trusted and not self.shape
        self._absent_links: Sequence[int] = ()
        """The positions, among its out-links, of those that are not there just now."""
        self._repeats_floats = type(self) is Agent
        """Whether a float can go on every link as it is. Subclasses seal or trace it first, and
        in a network that changes some links must stay silent."""
        self._linked: tuple[str, ...] = ()
        self._given_weights: object = None
        """The very dict that the protocol was last given as ``weights``."""
        self._given_weights_copy: object = None
        """What that dict held then, to show whether the protocol has edited it."""

    def set_neighbours(self, neighbourhood: Neighbourhood, *, with_weights: bool) -> None:
        """Write the neighbourhood into the protocol's attributes."""
        protocol = self.protocol
        protocol.in_neighbours = neighbourhood.in_neighbours
        protocol.out_neighbours = neighbourhood.out_neighbours
        protocol.neighbour_degrees = neighbourhood.degrees
        if with_weights:
            protocol.weights = neighbourhood.weights
            self._given_weights = neighbourhood.weights

    def update_neighbours(self, neighbourhood: Neighbourhood) -> None:
        """Tell the protocol that the network has changed, and who has left or joined.

        An agent that has not started yet starts instead, with these neighbours as its first.
        """
        self.set_neighbours(neighbourhood, with_weights=self._weights_are_untouched())
        self._given_weights_copy = dict(neighbourhood.weights)
        reachable = set(neighbourhood.out_neighbours)
        self._absent_links = [
            position for position, name in enumerate(self._receiver_names) if name not in reachable
        ]
        self._repeats_floats = False
        linked_before = self._linked
        self._linked = neighbourhood.linked
        if not self.started:
            self.start()
        elif linked_before != neighbourhood.linked:
            for name in linked_before:
                if name not in neighbourhood.linked:
                    self.protocol.neighbour_left(name)
            for name in neighbourhood.linked:
                if name not in linked_before:
                    self.protocol.neighbour_joined(name)

    def _weights_are_untouched(self) -> bool:
        """Whether ``weights`` is as we left it. Once replaced or edited, it is the protocol's."""
        if self.protocol.__dict__.get("weights", ()) is not self._given_weights:
            return False
        return not self.started or self._given_weights == self._given_weights_copy

    def start(self) -> None:
        """Call the protocol's ``start``, and fix the shape that it leaves the state in."""
        protocol = self.protocol
        self.started = True
        self.random.starting_protocol = protocol
        protocol.start()
        self.random.starting_protocol = None
        self.shape = shape_of(protocol.state, self.shape)
        self.random.shape = self.shape

    def address_messages(self, outgoing: Any, round: int, method: str) -> Outgoing:
        """Turn what the protocol's ``method`` returned into a frozen message for each out-link.

        ``outgoing`` is None, one message for all, or a dict by receiver. The ``round`` matters
        only to subclasses that seal.
        """
        receivers = self._receiver_names
        try:
            if type(outgoing) is float or outgoing is None:
                messages: Outgoing = [outgoing] * len(receivers)
            elif not isinstance(outgoing, dict):
                messages = [self.frozen(outgoing)] * len(receivers)
            elif self._unchecked:
                messages = list(map(cast(Any, outgoing).get, receivers))
            else:
                messages = self._freeze_by_receiver(cast(Any, outgoing))
        except InterfaceMisuse as mistake:
            explained = InterfaceMisuse(f"{method}() returned " + message_of(mistake))
            raise explained.found_in(method) from None
        for position in self._absent_links:
            messages[position] = None
        return messages

    def _freeze_by_receiver(self, outgoing: dict[str, Message]) -> Outgoing:
        """Freeze a dict's messages in the order of the links, and refuse any for a stranger."""
        if strangers := outgoing.keys() - self._receiver_names:
            name = next(name for name in outgoing if name in strangers)
            if name in self.protocol.in_neighbours:
                raise InterfaceMisuse(
                    f"a message for {name!r}, whose link runs towards this agent only."
                )
            raise unknown_neighbour("a message for", name, self._receiver_names)
        return [
            message if message is None or type(message) is float else self.frozen(message)
            for message in map(outgoing.get, self._receiver_names)
        ]

    def send(self, round: int) -> Outgoing:
        """Ask the protocol for this round's messages, and give one for each out-link."""
        outgoing = self.protocol.send(round)
        # One float for all is by far the commonest message, so it skips the general path.
        if type(outgoing) is float and self._repeats_floats:
            return [outgoing] * len(self._receiver_names)
        return self.address_messages(outgoing, round, "send")

    def receive(self, round: int, messages: Inbox) -> None:
        self.protocol.receive(round, messages)

    def message_handler(self) -> Callable[[str, Message], Any]:
        """The function that takes a sender and one message, for a protocol without rounds.

        The engine fetches it once, so that an arrival costs no call to this wrapper.
        """
        return self.protocol.receive

    def state(self) -> Any:
        """The protocol's estimate, as a float or as an array that later rounds cannot change."""
        state = self.protocol.state
        if type(state) is float and not self.shape:
            return state
        return state_numbers(state, self.shape)

    def frozen(self, message: Any) -> Message:
        """Copy one message into plain numbers or bytes, in the form that its receiver gets."""
        return message if type(message) is bytes else as_message(self.numbers(message), self.shape)

    def numbers(self, message: Any) -> Sequence[float]:
        """A message's numbers in a row, with its integers either kept or turned into floats.

        Integers arrive as floats until their sender shows that it needs more than a float holds.
        From then on small ones stay integers too, since one float would round the receiver's sum.
        """
        numbers = numbers_in(message)
        if numbers is message or int not in map(type, numbers):
            return numbers
        self.random.uses_large_integers |= any(map(is_large_integer, numbers))
        keeps_integers = self._exact_integers and self.random.uses_large_integers
        return numbers if keeps_integers else list(map(float, numbers))


class LinkCiphers(NamedTuple):
    """What one agent needs to seal its messages, and to open those that it receives."""

    outgoing: list[Cipher]
    """A cipher for each out-link, in the order of the links."""
    incoming: dict[str, Cipher]
    """A cipher for each in-neighbour."""
    sealed_rounds: int
    """The number of first rounds in which every message is sealed, marked or not."""
    label_for_round: Callable[[int], int]
    """Gives the number that ties a ciphertext to its round."""


class SealingAgent(Agent):
    """An agent that really encrypts its sealed messages, so that a tap sees only ciphertext.

    A sealed message travels as a tuple of the ciphertext and any numbers that stay in the clear.
    """

    __slots__ = ("ciphers",)
    ciphers: LinkCiphers

    def frozen(self, message: Any) -> Message:
        """As ``Agent.frozen``, but a message marked by ``Protocol.seal`` keeps its mark."""
        parts = cast(Any, message if type(message) is tuple and message else (message,))
        if type(parts[0]) is not Sealed:
            return super().frozen(message)
        secret = self.numbers(parts[0].secret)
        clear = self.numbers(parts[1:]) if len(parts) > 1 else ()
        return Sealed(secret, clear)

    def address_messages(self, outgoing: Any, round: int, method: str) -> Outgoing:
        """Address the messages, and encrypt what is marked or falls in a sealed round."""
        messages = super().address_messages(outgoing, round, method)
        ciphers = self.ciphers
        seals_everything = round < ciphers.sealed_rounds
        for position, message in enumerate(messages):
            if seals_everything and message is not None and type(message) is not Sealed:
                if type(message) is bytes:
                    problem = f"only numbers can be sealed, and {method}() returned bytes."
                    raise InterfaceMisuse(problem).found_in(method)
                message = Sealed(numbers_in(message))
            if type(message) is Sealed:
                label = ciphers.label_for_round(round)
                ciphertext = ciphers.outgoing[position].seal(message.secret, label)
                messages[position] = (ciphertext, *message.clear)
        return messages

    def receive(self, round: int, messages: Inbox) -> None:
        decrypted = {
            sender: self._decrypt(sender, message, round) for sender, message in messages.items()
        }
        super().receive(round, decrypted)

    def message_handler(self) -> Callable[[str, Message], Any]:
        return lambda sender, message: self.protocol.receive(sender, self._decrypt(sender, message))

    def _decrypt(self, sender: str, message: Any, round: int = 0) -> Message:
        """The message as it was before sealing. One that was never sealed passes through."""
        parts: Any = message
        if type(message) is not tuple or type(parts[0]) is not bytes:
            return parts
        secret = self.ciphers.incoming[sender].open(parts[0], self.ciphers.label_for_round(round))
        return as_message(secret + parts[1:], self.shape)
