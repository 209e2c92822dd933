"""An agent's random numbers. Each draw is recorded, and each can be dictated instead.

Dictating draws is the one mechanism behind explicit perturbations, twins and replay.
"""

import hashlib
import itertools
import math
from collections import Counter, deque
from collections.abc import Callable, Iterable, Sequence
from numbers import Integral
from typing import Any, NamedTuple, TypeVar

import numpy as np

from ..basics.errors import RunError
from ..basics.randomness import DISTRIBUTIONS, derived_seed, uniform_draw
from .mistakes import InterfaceMisuse, unknown_neighbour
from .sending import Shape, shape_of

Item = TypeVar("Item")

_DIGIT_BITS = 48
"""A residue is recorded as its digits in this many bits each, which floats hold exactly."""


def residue_digits(whole: int, modulus: int) -> list[float]:
    shifts = range(0, (modulus - 1).bit_length(), _DIGIT_BITS)
    return [float((whole >> shift) % (1 << _DIGIT_BITS)) for shift in shifts]


def residue_from(digits: list[float]) -> int:
    return sum(int(digit) << at * _DIGIT_BITS for at, digit in enumerate(digits))


class StreamKeys(NamedTuple):
    """What one agent's draws come from. Each key is a one-way hash of the seed."""

    own: int
    secret: bytes
    """For residues. It is apart from ``own``, which two draws give away."""
    neighbours: Sequence[str]
    pairs: Sequence[int]
    """The key that it has in common with each neighbour."""
    public: "StreamKeys | None" = None

    def shared_with(self, neighbour: str, method: str) -> int:
        if self.public is None:
            return self.own
        try:
            return self.pairs[self.neighbours.index(neighbour)]
        except ValueError:
            raise unknown_neighbour(f"random.{method}() got", neighbour, self.neighbours) from None


class Randomness:
    """One agent's private stream. Without keys, it gives only the draws dictated to it."""

    __slots__ = (
        "_count",
        "_dictated",
        "_keys",
        "_pair_calls",
        "counts_exactly",
        "fresh",
        "opened",
        "shape",
        "starting",
    )

    ideal: Any = None
    """In an audit, where encryption is only pretended: what stands in for its rounding."""

    def __init__(self, keys: StreamKeys | None, shape: Shape) -> None:
        self._keys, self._count, self.shape = keys, 0, shape
        self._dictated: deque[float] | None = None
        self._pair_calls: Counter[str] | None = None
        self.fresh: list[float] = []
        """The draws that the engine has not yet collected for the log."""
        self.opened: Randomness | None = None
        """The public stream, once it is in use."""
        self.starting: Any = None
        """The protocol while it starts, when its state may still change shape."""
        self.counts_exactly = False
        """Whether its agent deals in integers that floats may not hold."""

    @property
    def public(self) -> "Randomness":
        """A stream that all agents and observers know: everyone's k-th draw is the same."""
        if self.opened is None:
            self.opened = Randomness(self._keys and self._keys.public, self.shape)
        self.opened.shape = self._shape(None)
        return self.opened

    def noise(
        self, deviation: Any = 1.0, distribution: str = "normal", shape: int | Shape | None = None
    ) -> Any:
        """Noise of mean 0, shaped like the state unless ``shape`` is given."""
        return self._noises(deviation, distribution, self._shape(shape), self._chance)

    def pair_noise(
        self,
        neighbour: str,
        deviation: Any = 1.0,
        distribution: str = "normal",
        shape: int | Shape | None = None,
    ) -> Any:
        """Noise that both ends know, as if agreed beforehand: their k-th calls give the same."""
        calls = self._pair_calls = self._pair_calls or Counter()
        calls[neighbour] += 1
        chance_of, numbers = self._pair_chances(neighbour, calls[neighbour]), itertools.count()
        return self._noises(
            deviation, distribution, self._shape(shape), lambda: chance_of(next(numbers))
        )

    def uniform(self, low: float = 0.0, high: float = 1.0) -> float:
        """One number for secret structure, such as a weight. The auditor holds it fixed."""
        value = self._next_dictated()
        return self._kept(low + (high - low) * self._chance() if math.isnan(value) else value)

    def shared(self, neighbour: str, number: int, low: float, high: float) -> float:
        """Like ``uniform``, but the neighbour gets the same for the same ``number``."""
        value = self._dictated.popleft() if self._dictated else math.nan
        if math.isnan(value):
            value = low + (high - low) * self._shared_chance(neighbour, number)
        return self._kept(value)

    def choice(self, items: Iterable[Item]) -> Item:
        """One of them, each as likely."""
        # A set's order differs from one process to the next.
        listed = sorted(items, key=repr) if isinstance(items, set | frozenset) else list(items)
        if not listed:
            raise InterfaceMisuse(
                "random.choice() got nothing to choose from. Check for that first."
            )
        place = self._next_dictated()
        return listed[
            int(self._kept(len(listed) * self._chance() // 1 if math.isnan(place) else place))
        ]

    def residue(self, modulus: int) -> int:
        """A Python integer, uniform from 0 up to below ``modulus``, from a cryptographic stream."""
        given: object = modulus
        if not isinstance(given, Integral) or modulus < 1:
            raise InterfaceMisuse(
                f"random.residue() needs a whole number from 1, and got {modulus!r}."
            )
        self.counts_exactly, bits = True, (int(modulus) - 1).bit_length()
        whole = 0 if self._dictated else self._below(int(modulus), bits)
        digits = residue_digits(whole, int(modulus))
        return residue_from(
            [self._kept(self._next_dictated() if self._dictated else each) for each in digits]
        )

    def dictate(self, values: Iterable[float]) -> None:
        """Make these the next draws. NaN leaves a draw to chance."""
        if self._dictated is None:
            self._dictated = deque()
        self._dictated.extend(values)

    def _shape(self, asked: Any) -> Shape:
        if asked is not None:
            return tuple(np.ravel(asked).astype(np.int64).tolist())
        return self.shape if self.starting is None else shape_of(self.starting.state, self.shape)

    def _noises(
        self, deviation: Any, distribution: str, shape: Shape, next_chance: Callable[[], float]
    ) -> Any:
        if distribution not in DISTRIBUTIONS:
            raise InterfaceMisuse(
                f"noise cannot be {distribution!r}. Choose {', '.join(DISTRIBUTIONS)}."
            )
        if shape:
            sizes: list[float] = np.broadcast_to(deviation, shape).ravel().tolist()
            drawn = [self._noises(size, distribution, (), next_chance) for size in sizes]
            return np.array(drawn).reshape(shape)
        value = self._dictated.popleft() if self._dictated else math.nan
        if math.isnan(value):
            value = deviation * self._unit_noise(distribution, next_chance())
        return self._kept(value)

    def _next_dictated(self) -> float:
        return self._dictated.popleft() if self._dictated else math.nan

    def _kept(self, value: float) -> float:
        if type(value) is not float and np.ndim(value):
            raise InterfaceMisuse(
                "this draw is one number, and got an array as an argument. Give noise() a `shape`."
            )
        self._count += 1
        self.fresh.append(value)
        return value

    def _chance(self) -> float:
        return uniform_draw((self._keys or self._known_keys()).own, self._count)

    def _shared_chance(self, neighbour: str, number: int) -> float:
        return uniform_draw(
            (self._keys or self._known_keys()).shared_with(neighbour, "shared"), number
        )

    def _pair_chances(self, neighbour: str, call: int) -> Callable[[int], float]:
        key = self._keys and self._keys.shared_with(neighbour, "pair_noise")
        stream = derived_seed(key or 0, f"noise/{call}")
        return lambda number: self._known_keys() and uniform_draw(stream, number)

    def _unit_noise(self, distribution: str, chance: float) -> float:
        return float(DISTRIBUTIONS[distribution](chance))

    def _below(self, modulus: int, bits: int) -> int:
        """By rejection, so that every residue is exactly as likely."""
        attempt, whole = 0, modulus
        while whole >= modulus and bits:
            source = b"%s/%d/%d" % (self._known_keys().secret, self._count, attempt)
            whole = int.from_bytes(hashlib.shake_256(source).digest(bits // 8 + 1)) % (1 << bits)
            attempt += 1
        return whole

    def _known_keys(self) -> StreamKeys:
        if self._keys is None:
            raise RunError("the protocol draws more random numbers than were recorded")
        return self._keys
