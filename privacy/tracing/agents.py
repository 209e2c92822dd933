"""Agents whose values and draws are traced, and whose encryption is ideal."""

import math
from collections import Counter
from collections.abc import Callable, Collection, Iterable
from dataclasses import dataclass, field
from itertools import compress
from typing import Any, NamedTuple, NoReturn, cast

import numpy as np

from ...agents.agent import Agent, Outgoing
from ...agents.blocks.encryption import IdealCiphertext
from ...agents.draws import Randomness, StreamKeys
from ...agents.protocol import Sealed
from ...agents.sending import Shape, numbers_in, state_numbers
from ...network.messages import Inbox, Message, as_message
from ...network.segments import Samples
from .trace import NOBODY, NOISE, OPEN, ROUNDING, SEALED, WEIGHT
from .traced import Tape, TapeOwner, Traced, Undecidable, shared_memory


class TracedDraw(NamedTuple):
    """Where a secret stands among an agent's draws, so that a twin can dictate another."""

    secret: int
    agent: int
    place: int
    scale: float
    mean: float
    deviation: float
    distribution: str


@dataclass(frozen=True, eq=False)
class KnownDraws:
    """What an attack knows of the draws."""

    draws: dict[int, list[float]]
    """Those of the observer's own agents."""
    public: list[Samples]
    receivers: list[list[list[str]]] | None = None
    """Where every link is seen: for each agent, whom each of its sendings went to."""
    agreed: dict[object, float] = field(default_factory=dict[object, float])
    centred: bool = True
    """Whether all other draws stand at their means. If not, they are left to chance."""


class SecretRegistry:
    """The secrets of one trace. Unless it ``traces``, they stay plain numbers."""

    def __init__(
        self, number_of: Callable[[str], int], traces: bool, known_draws: "KnownDraws | None"
    ) -> None:
        self.tape, self.number_of, self.traces, self.known_draws = (
            Tape(),
            number_of,
            traces,
            known_draws,
        )
        self.rows: list[list[float]] = []
        self.draws: list[TracedDraw] = []
        self.pairs: dict[object, tuple[int, Traced, float, float, str]] = {}
        self.chose = self.inferred = False
        """Whether a choice was left to chance, and whether one was read off a view."""
        self.choices_show = True
        """Whether each choice named the one receiver of its agent's next message."""

    def agreed(self) -> dict[object, float]:
        """The draws that the observer's own agents have in common with their neighbours."""
        own = self.known_draws.draws if self.known_draws else {}
        return {
            key: made.value + self.rows[row][-1]
            for key, (row, made, *_) in self.pairs.items()
            if any(agent in own for agent in self.rows[row][3:5])
        }

    def secret(
        self,
        tape_owner: TapeOwner,
        kind: int,
        value: float,
        deviation: float,
        knowers: tuple[int, int],
    ) -> Any:
        if not self.traces or not deviation:
            return value
        made = tape_owner.secret(value, is_weight=kind >= WEIGHT)
        self.rows.append([made.node, kind, abs(deviation), *knowers, 0.0])
        return made


class TracingRandomness(Randomness):
    __slots__ = (
        "_calls",
        "chosen",
        "dictating",
        "ideal",
        "number",
        "registry",
        "sendings",
        "tape_owner",
    )
    tape_owner: TapeOwner
    number: int
    registry: SecretRegistry

    def __init__(self, keys: StreamKeys | None, shape: Shape) -> None:
        super().__init__(keys, shape)
        self._calls: Counter[str] = Counter()
        self.dictating, self.sendings = False, 0
        self.chosen: list[Any] = []
        """What it chose since it last sent."""

    def noise(self, deviation: Any = 1.0, distribution: str = "normal", shape: Any = None) -> Any:
        deviation = np.asarray(deviation, np.float64) if np.ndim(deviation) else float(deviation)
        drawn = super().noise(deviation, distribution, shape)
        return self._each(drawn, deviation, distribution, None)

    def pair_noise(
        self, neighbour: str, deviation: Any = 1.0, distribution: str = "normal", shape: Any = None
    ) -> Any:
        deviation = np.asarray(deviation, np.float64)
        drawn = super().pair_noise(neighbour, deviation, distribution, shape)
        self._calls[neighbour] += 1
        pair = (neighbour, "noise", self._calls[neighbour])
        return self._each(drawn, deviation, distribution, pair)

    def uniform(self, low: Any = 0.0, high: Any = 1.0) -> Any:
        if Traced in (type(low), type(high)) and not self.dictating:
            least, most = _value_of(low), _value_of(high)
            share = (super().uniform(least, most) - least) / (most - least or 1)
            return low + (high - low) * self._weight(share, 0.0, 1.0, None)
        low, high = float(low), float(high)
        return self._weight(super().uniform(low, high), low, high, None)

    def shared(self, neighbour: str, number: int, low: float, high: float) -> Any:
        low, high = float(low), float(high)
        drawn = super().shared(neighbour, number, low, high)
        return self._weight(drawn, low, high, (neighbour, "weight", number))

    def choice(self, items: Iterable[Any]) -> Any:
        registry, items = self.registry, items if isinstance(items, Collection) else list(items)
        chosen = super().choice(items)
        if self.dictating:
            return chosen
        if registry.known_draws and registry.known_draws.receivers:
            coming = registry.known_draws.receivers[self.number][self.sendings : self.sendings + 1]
            if all(type(item) is str for item in items) and all(
                len(names) == 1 and names[0] in items for names in coming
            ):
                registry.inferred = True
                return coming[0][0] if coming else chosen
        registry.chose = True
        self.chosen.append(chosen)
        return chosen

    def rounding_error(self) -> Any:
        return self.registry.secret(self.tape_owner, ROUNDING, 0.0, 0.3, (NOBODY, NOBODY))

    def residue(self, modulus: int) -> NoReturn:
        raise Undecidable("it draws residues, and only real numbers are followed")

    def _weight(self, drawn: float, low: float, high: float, pair: Any) -> Any:
        if self.dictating and pair is None:
            return drawn
        span = (high - low) / math.sqrt(12)
        return self._secret(
            WEIGHT, drawn, low / 2 + high / 2, span, "uniform", pair, self._count - 1
        )

    def _each(self, drawn: Any, deviation: Any, distribution: str, pair: Any) -> Any:
        if not np.ndim(drawn):
            size = float(deviation)
            return self._secret(
                NOISE, float(drawn), 0.0, size, distribution, pair and (*pair, 0), self._count - 1
            )
        sizes, first = (
            np.broadcast_to(deviation, drawn.shape).ravel().tolist(),
            self._count - drawn.size,
        )
        secrets = [
            self._secret(
                NOISE, each, 0.0, sizes[at], distribution, pair and (*pair, at), first + at
            )
            for at, each in enumerate(drawn.ravel().tolist())
        ]
        return np.array(secrets).reshape(drawn.shape)

    def _secret(
        self,
        kind: int,
        drawn: float,
        mean: float,
        deviation: float,
        shape: str,
        pair: Any,
        place: int,
    ) -> Any:
        registry = self.registry
        partner = NOBODY if pair is None else registry.number_of(pair[0])
        key, value = pair and (frozenset((self.number, partner)), *pair[1:]), drawn
        if registry.known_draws and not self.dictating:
            value = registry.known_draws.agreed.get(
                key, mean if registry.known_draws.centred else drawn
            )
        if key not in registry.pairs:
            # A view holds a pair's draw only if the observer's own agent has made it too.
            knowers = (self.number, NOBODY if registry.known_draws else partner)
            made = registry.secret(self.tape_owner, kind, value, deviation, knowers)
            row, scale = len(registry.rows) - 1, 1.0
            if key and type(made) is Traced:
                registry.pairs[key] = (row, made, mean, deviation, shape)
        else:
            row, first, first_mean, first_deviation, first_shape = registry.pairs[key]
            if shape != first_shape:
                raise registry.tape.refusal("it gives a pair's noise two distributions")
            made, scale = (
                Traced(first.node, first.value, first.is_weight, self.tape_owner),
                deviation / first_deviation,
            )
            if (mean, scale) != (first_mean, 1):
                made = (made - first_mean) * scale + mean
            if self.dictating and scale:
                registry.rows[row][4] = self.number
                registry.rows[row][-1] = (drawn - made.value) / scale
        if type(made) is Traced:
            registry.draws.append(
                TracedDraw(row, self.number, place, scale, mean, deviation, shape)
            )
        return made


class TracedMessage(NamedTuple):
    """A message, and for each of its numbers the node, the value, the lock and the place."""

    message: Message
    rows: list[tuple[int, float, int, int]]


class TracingAgent(Agent):
    phase = 0
    """The first rounds, in which everything is sealed."""

    @property
    def tape_owner(self) -> TapeOwner:
        return cast(TracingRandomness, self.random).tape_owner

    def addressed(self, outgoing: Any, round: int, method: str) -> Outgoing:
        self._unchecked, self._sealing = False, round < self.phase
        if type(outgoing) is float:
            outgoing = (outgoing,)
        elif isinstance(outgoing, dict):
            outgoing = {j: (x,) if type(x) is float else x for j, x in cast(Any, outgoing).items()}
        messages, random = super().addressed(outgoing, round, method), cast(Any, self.random)
        if any(messages):
            random.sendings += 1
            while random.chosen:
                chosen, reached = random.chosen.pop(), compress(self._reached, messages)
                random.registry.choices_show &= type(chosen) is str and [*reached] == [chosen]
        return messages

    def frozen(self, message: Any) -> Message:
        if type(message) is Traced and not self._sealing:
            return TracedMessage(message, [self._row(message, OPEN, 0)])
        if type(message) is IdealCiphertext and not self._sealing:
            return TracedMessage(
                message, [self._row(message.number, self._number_of(message.owner), 0)]
            )
        parts = cast(Any, message if type(message) is tuple and message else (message,))
        marked = type(parts[0]) is Sealed
        secret, clear = _numbers(parts[0].secret if marked else ()), _numbers(parts[marked:])
        if self._sealing and not marked:
            secret, clear = clear, secret
        rows = [self._row(each, SEALED, at) for at, each in enumerate(secret, -len(secret))]
        rows += [self._row(each, OPEN, at) for at, each in enumerate(clear)]
        numbers = [*secret, *clear] or numbers_in(message)
        if Traced in map(type, numbers) and self.shape and len(numbers) > 1:
            array = np.array(numbers, np.object_)
            return TracedMessage(
                array.reshape(self.shape) if array.size == math.prod(self.shape) else array, rows
            )
        plain = numbers if Traced in map(type, numbers) else self.numbers(numbers)
        return TracedMessage(as_message(plain, self.shape), rows)

    def _number_of(self, name: str) -> int:
        return cast(TracingRandomness, self.random).registry.number_of(name)

    def _row(self, number: Any, lock: int, place: int) -> tuple[int, float, int, int]:
        if type(number) is not Traced:
            return -1, float(min(max(number, -1e308), 1e308)), lock, place
        if number.tape_owner is not self.tape_owner:
            raise shared_memory(self.tape_owner)
        return number.node, number.value, lock, place

    def adopted(self, message: Any) -> Message:
        """A message that has arrived, as numbers of this agent's own."""
        kind = type(cast(object, message))
        if kind is Traced:
            return Traced(message.node, message.value, message.is_weight, self.tape_owner)
        if kind is tuple:
            return tuple(map(self.adopted, message))
        if kind is IdealCiphertext:
            return IdealCiphertext(message.owner, self.adopted(message.number))
        if kind is np.ndarray and message.dtype == np.object_:
            return np.frompyfunc(self.adopted, 1, 1)(message)
        return message

    def receive(self, round: int, messages: Inbox) -> None:
        adopted = {sender: self.adopted(traced.message) for sender, traced in messages.items()}
        self.protocol.receive(round, adopted)

    def hearing(self) -> Callable[[str, Message], Any]:
        return lambda sender, envelope: self.protocol.receive(
            sender, self.adopted(envelope.message)
        )

    def state(self) -> Any:
        state = self.protocol.state
        if type(state) is Traced:
            return self._own(state)
        return state_numbers(
            np.frompyfunc(self._own, 1, 1)(np.array(state, np.object_)), self.shape
        )

    def _own(self, number: Any) -> Any:
        if type(number) is Traced and number.tape_owner is not self.tape_owner:
            raise shared_memory(self.tape_owner)
        return _value_of(number)


def _value_of(number: Any) -> Any:
    return number.value if type(number) is Traced else number


def _numbers(message: Any) -> list[Any]:
    if type(message) is Traced:
        return [message]
    if isinstance(message, bytes | IdealCiphertext):
        raise Undecidable("it sends bytes, or a ciphertext that is sealed or beside other numbers")
    items: Any = message.ravel().tolist() if hasattr(message, "ravel") else message
    if isinstance(items, tuple | list):
        return [number for item in cast(Any, items) for number in _numbers(item)]
    return [*numbers_in(items)]
